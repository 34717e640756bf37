//! A URI with a display name and parameters: the value of From, Contact, Route and their like.

use std::borrow::Cow;

use super::params::resolve_quoted_pairs;
use super::{Params, Uri, scan};
use crate::identity::Imei;

pub(super) const EMERGENCY_CALL_DATA: &str = "EmergencyCallData.";

/// A URI, with or without angle brackets, and the header parameters after it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Address<'a> {
    display_name: &'a str,
    uri: Uri<'a>,
    params: Params<'a>,
}

impl<'a> Address<'a> {
    /// Reads one item of a header, making the best of a malformed one.
    pub fn parse(text: &'a str) -> Self {
        let text = text.trim_ascii();
        let Some(open) = opening_bracket(text) else { return Self::without_brackets(text) };
        let (uri, rest) = scan::cut(&text[open + 1..], b'>');
        Self {
            display_name: text[..open].trim_ascii_end(),
            uri: Uri::new(uri.trim_ascii()),
            params: Params::new(rest.and_then(|rest| scan::cut(rest, b';').1)),
        }
    }

    /// Reads an item of a header that has no parameters, so that any belong to the URI.
    pub(super) fn parse_identity(text: &'a str) -> Self {
        match opening_bracket(text) {
            Some(_) => Self::parse(text),
            None => Self { display_name: "", uri: Uri::new(text), params: Params::default() },
        }
    }

    fn without_brackets(text: &'a str) -> Self {
        // No header parameter holds a bare `@`, so a `;` before one is part of the user.
        let unquoted = scan::cut(text, b'"').0;
        let host = unquoted.find('@').unwrap_or(0);
        let (rest_of_uri, params) = scan::cut(&text[host..], b';');
        let uri = Uri::new(text[..host + rest_of_uri.len()].trim_ascii_end());
        Self { display_name: "", uri, params: Params::new(params) }
    }

    /// The display name without its quotes. Allocates if it has backslash escapes.
    pub fn display_name(self) -> Option<Cow<'a, str>> {
        let name = Some(self.display_name).filter(|name| !name.is_empty())?;
        Some(resolve_quoted_pairs(scan::unwrap(name, '"', '"')))
    }

    /// The URI.
    pub fn uri(self) -> Uri<'a> {
        self.uri
    }

    /// The header parameters.
    pub fn params(self) -> Params<'a> {
        self.params
    }

    /// The `tag` of From or To.
    pub fn tag(self) -> Option<&'a str> {
        self.params.get("tag")
    }

    /// The preference `q` of a Contact, in thousandths.
    pub fn q(self) -> Option<u16> {
        thousandths(self.params.get("q")?)
    }

    /// The `expires` of a Contact, in seconds.
    pub fn expires(self) -> Option<u32> {
        scan::decimal(self.params.get("expires")?)
    }

    /// Whether a Contact marks an emergency registration.
    ///
    /// `sos` belongs to the URI, but in a Contact without brackets it reads as a header parameter:
    /// both count.
    pub fn has_sos(self) -> bool {
        self.uri.param("sos").is_some() || self.params.has("sos")
    }

    /// The `+sip.instance` of a Contact, without its quotes and brackets.
    pub fn instance(self) -> Option<&'a str> {
        self.params.get("+sip.instance").map(|instance| scan::unwrap(instance, '<', '>'))
    }

    /// The IMEI in [`instance`](Self::instance) (RFC 7255), even if the URN is not quite right.
    pub fn imei(self) -> Option<Imei> {
        let value = scan::strip_prefix(self.instance()?, Imei::URN_PREFIX)?;
        scan::cut(value, b';').0.parse().ok()
    }

    /// The `purpose` of a Call-Info.
    pub fn purpose(self) -> Option<&'a str> {
        self.params.get("purpose")
    }

    /// The kind of additional data that a Call-Info refers to, such as `ProviderInfo` (RFC 7852).
    pub fn emergency_call_data(self) -> Option<&'a str> {
        scan::strip_prefix(self.purpose()?, EMERGENCY_CALL_DATA)
    }
}

/// The `<` that opens the URI, as opposed to one in a display name or in a parameter.
fn opening_bracket(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    match bytes.first()? {
        b'<' => Some(0),
        b'"' => {
            let name = scan::quoted_length(bytes).unwrap_or(0);
            text[name..].find('<').map(|at| name + at).or_else(|| text.find('<'))
        }
        _ => match scan::find_near([b'<', b';'], bytes)? {
            at if bytes[at] == b'<' => Some(at),
            at if text[..at].contains(':') => None,
            _ => text.find('<'),
        },
    }
}

/// Reads a `qvalue`.
pub(super) fn thousandths(text: &str) -> Option<u16> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    if whole.len() != 1 || fraction.len() > 3 {
        return None;
    }
    let mut digits = whole.chars().chain(fraction.chars()).chain(std::iter::repeat('0')).take(4);
    digits.try_fold(0, |sum, c| Some(sum * 10 + c.to_digit(10)? as u16)).filter(|&q| q <= 1000)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bracket_in_a_quoted_parameter_opens_no_uri() {
        let contact = Address::parse(
            r#"sip:192.0.2.1;sos;+sip.instance="<urn:gsma:imei:90420156-025763-0;svn=01>";q=0.5"#,
        );
        assert_eq!(contact.uri().as_str(), "sip:192.0.2.1");
        assert_eq!(contact.imei().unwrap().as_str(), "90420156025763");
        assert_eq!((contact.has_sos(), contact.q()), (true, Some(500)));
    }

    #[test]
    fn the_uri_is_found_in_odd_and_broken_addresses() {
        for (text, uri) in [
            (r#""a <b>; \"c" <sip:u@h> ; tag = 1"#, "sip:u@h"),
            (r#""unclosed <sip:u@h>;tag=1"#, "sip:u@h"),
            ("A; B < sip:u@h >;tag=1", "sip:u@h"),
            ("sip:u;x=y@h;tag=1", "sip:u;x=y@h"),
            ("urn:service:sos ;TAG=1", "urn:service:sos"),
        ] {
            let address = Address::parse(text);
            assert_eq!((address.uri().as_str(), address.tag()), (uri, Some("1")), "{text}");
        }
        assert_eq!(Address::parse(r#""a \"b\"" <x:y>"#).display_name().unwrap(), r#"a "b""#);
    }
}
