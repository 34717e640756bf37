//! The first line of a message.

use std::fmt;

use super::{Uri, scan};

macro_rules! methods {
    ($($variant:ident $text:literal,)*) => {
        /// A request method. Case matters, so `invite` is [`Method::Other`].
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Method<'a> {
            $(#[doc = concat!("`", $text, "`")] $variant,)*
            /// Any other token.
            Other(&'a str),
        }

        impl<'a> Method<'a> {
            /// The method of this name.
            pub fn new(name: &'a str) -> Self {
                match name {
                    $($text => Self::$variant,)*
                    _ => Self::Other(name),
                }
            }

            /// Its name.
            pub const fn as_str(self) -> &'a str {
                match self {
                    $(Self::$variant => $text,)*
                    Self::Other(name) => name,
                }
            }
        }
    };
}

methods! {
    Ack "ACK",
    Bye "BYE",
    Cancel "CANCEL",
    Info "INFO",
    Invite "INVITE",
    Message "MESSAGE",
    Notify "NOTIFY",
    Options "OPTIONS",
    Prack "PRACK",
    Publish "PUBLISH",
    Refer "REFER",
    Register "REGISTER",
    Subscribe "SUBSCRIBE",
    Update "UPDATE",
}

impl fmt::Display for Method<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// A request line or a status line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StartLine<'a> {
    /// A request line.
    Request {
        /// The method.
        method: Method<'a>,
        /// The Request-URI.
        uri: Uri<'a>,
    },
    /// A status line.
    Response {
        /// The status code; 0 if it is no number of 16 bits.
        status: u16,
        /// The reason phrase.
        reason: &'a str,
    },
}

impl<'a> StartLine<'a> {
    pub(super) fn parse(line: &'a str) -> Option<Self> {
        let is_blank = |byte: u8| byte == b' ' || byte == b'\t';
        let line = line.trim_ascii_end();
        let (first, rest) = line.split_at(line.bytes().position(is_blank)?);
        let rest = rest.trim_ascii_start();
        if is_version(first) {
            let (status, reason) = scan::cut(rest, b' ');
            let status = scan::decimal(status).unwrap_or(0);
            return Some(Self::Response { status, reason: reason.unwrap_or_default() });
        }
        let uri = match rest.bytes().rposition(is_blank).map(|at| (&rest[..at], &rest[at + 1..])) {
            Some((uri, version)) if is_version(version) => uri.trim_ascii_end(),
            _ => rest,
        };
        let uri = Uri::new(scan::unwrap(uri, '<', '>'));
        let is_method = !first.is_empty() && first.bytes().all(scan::is_token);
        is_method.then(|| Self::Request { method: Method::new(first), uri })
    }
}

fn is_version(word: &str) -> bool {
    scan::strip_prefix(word, "SIP/").is_some()
}
