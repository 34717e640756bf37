//! SIP and tel URIs, reduced to what can be compared.

use std::fmt;

use smol_str::{SmolStr, StrExt, ToSmolStr};
use sostrace_codec::sip::Uri;

use super::Number;

/// Whom a SIP or tel URI names, without what only says how to get there.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Target {
    pub user: SmolStr,
    /// In lower case; empty in a tel URI.
    pub host: SmolStr,
    pub number: Option<Number>,
}

impl Target {
    pub fn parse(text: &str) -> Option<Self> {
        Self::of(Uri::new(text.trim().trim_matches(['<', '>'])))
    }

    /// None for a URI that names no one, such as a service URN.
    pub fn of(uri: Uri<'_>) -> Option<Self> {
        let (user, host) = match uri.as_sip() {
            Some(sip) => (sip.user(), normal_host(sip.host_port().host())),
            None => (Some(uri.as_tel()?.number()), SmolStr::default()),
        };
        let user = user.map(|user| user.unescape()).unwrap_or_default();
        let user = &user[..user.bytes().position(|byte| byte == b';').unwrap_or(user.len())];
        Some(Self { user: user.into(), host, number: Number::parse(user) })
    }

    pub fn is(&self, other: &Self) -> bool {
        match (self.number, other.number) {
            // A short code such as 911 means something else at each host.
            (Some(own), Some(theirs)) if own.is_subscriber_length() => own.matches(theirs),
            _ => self.user == other.user && self.host == other.host,
        }
    }

    /// As `is`, but a bare host also stands for each of its users.
    pub fn leads_to(&self, other: &Self) -> bool {
        let bare = self.user.is_empty() || other.user.is_empty();
        self.is(other) || (bare && self.host == other.host)
    }
}

impl fmt::Display for Target {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.user.as_str(), self.host.as_str()) {
            (user, "") => write!(f, "tel:{user}"),
            ("", host) => write!(f, "sip:{host}"),
            (user, host) => write!(f, "sip:{user}@{host}"),
        }
    }
}

pub fn normal_host(host: &str) -> SmolStr {
    let ipv6 = host
        .contains(':')
        .then(|| host.trim_matches(['[', ']']).parse::<std::net::Ipv6Addr>().ok());
    match ipv6.flatten() {
        Some(address) => address.to_smolstr(),
        None if host.bytes().any(|byte| byte.is_ascii_uppercase()) => {
            host.to_ascii_lowercase_smolstr()
        }
        None => host.into(),
    }
}
