//! URIs: SIP (RFC 3261 19.1), tel (RFC 3966), service URNs (RFC 5031) and `cid:` (RFC 2392).

use std::fmt;

use super::{Escaped, HostPort, Name, scan};
use crate::identity::E164;

/// Beyond this many parameters or headers, two URIs must list them alike to be equivalent.
const MAX_UNORDERED: usize = 64;

/// A URI of any scheme, taken apart on demand. `==` compares the text; see [`Uri::is_equivalent`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Uri<'a>(&'a str);

impl<'a> Uri<'a> {
    /// Takes any text as a URI.
    pub const fn new(text: &'a str) -> Self {
        Self(text)
    }

    /// The URI as written.
    pub const fn as_str(self) -> &'a str {
        self.0
    }

    /// The scheme as written, without its colon.
    pub fn scheme(self) -> Option<&'a str> {
        let (scheme, rest) = scan::cut(self.0, b':');
        rest.map(|_| scheme)
    }

    /// Its parts, if it is a `sip:` or `sips:` URI.
    pub fn as_sip(self) -> Option<SipUri<'a>> {
        let plain = scan::strip_prefix(self.0, "sip:");
        let rest = plain.or_else(|| scan::strip_prefix(self.0, "sips:"))?;
        Some(SipUri::parse(rest, plain.is_none()))
    }

    /// Its parts, if it is a `tel:` URI.
    pub fn as_tel(self) -> Option<TelUri<'a>> {
        scan::strip_prefix(self.0, "tel:").map(|rest| TelUri::parse(scan::cut(rest, b'?').0))
    }

    /// The service, if it is a `urn:service:` URN.
    pub fn as_service(self) -> Option<ServiceUrn<'a>> {
        let rest = scan::strip_prefix(self.0, "urn:service:")?;
        Some(ServiceUrn(rest.split([';', '?']).next().unwrap_or(rest)))
    }

    /// The Content-ID that it names, if it is a `cid:` URL.
    pub fn as_cid(self) -> Option<Escaped<'a>> {
        scan::strip_prefix(self.0, "cid:").map(Escaped)
    }

    /// The number of a tel URI, or the user of a SIP URI read as one.
    ///
    /// A SIP URI without `@` counts if its host starts with `+`, as some LRFs write an ESQK.
    pub fn subscriber(self) -> Option<TelUri<'a>> {
        let Some(sip) = self.as_sip() else { return self.as_tel() };
        let host = Some(sip.host_port.host()).filter(|host| host.starts_with('+'));
        sip.user.or(host).map(TelUri::parse)
    }

    /// The digits of [`subscriber`](Self::subscriber), if it is a decimal number.
    pub fn number(self) -> Option<E164> {
        self.subscriber()?.digits()
    }

    /// The value of a parameter of a SIP or tel URI; empty for a bare flag.
    pub fn param(self, name: &str) -> Option<Escaped<'a>> {
        let params = self.as_sip().map(|sip| sip.params).or_else(|| Some(self.as_tel()?.params))?;
        find(pairs(params, ';'), name)
    }

    /// The names and values of the headers embedded after `?`.
    pub fn headers(self) -> impl Iterator<Item = (Escaped<'a>, Escaped<'a>)> + Clone {
        pairs(self.0.get(self.without_headers().0.len() + 1..).unwrap_or_default(), '&')
    }

    /// The value of the first embedded header of this name, in full or compact form.
    pub fn header(self, name: Name) -> Option<Escaped<'a>> {
        let is_named = |found: Escaped<'_>| {
            found.eq_ignore_case(name.as_str()) || Name::lookup(found.0) == Some(name)
        };
        self.headers().find(|&(found, _)| is_named(found)).map(|(_, value)| value)
    }

    /// The URI without its embedded headers: where a request to it is sent.
    pub fn without_headers(self) -> Self {
        match self.as_sip() {
            Some(sip) => Self(&self.0[..self.0.len() - sip.headers.map_or(0, |h| h.len() + 1)]),
            None => Self(scan::cut(self.0, b'?').0),
        }
    }

    /// Whether both name the same resource, by RFC 3261 19.1.4, RFC 3966 4 and RFC 5031 3.
    pub fn is_equivalent(self, other: Uri<'_>) -> bool {
        if let (Some(ours), Some(theirs)) = (self.as_sip(), other.as_sip()) {
            return ours.is_equivalent(theirs);
        }
        if let (Some(ours), Some(theirs)) = (self.as_tel(), other.as_tel()) {
            return ours.dialled().eq(theirs.dialled())
                && agree(ours.params, theirs.params, ';', |_| true);
        }
        if self.as_service().is_some() {
            return self.0.eq_ignore_ascii_case(other.0);
        }
        let (ours, theirs) = (scan::cut(self.0, b':'), scan::cut(other.0, b':'));
        ours.0.eq_ignore_ascii_case(theirs.0) && ours.1 == theirs.1
    }
}

impl fmt::Display for Uri<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.0)
    }
}

/// The parts of a `sip:` or `sips:` URI.
#[derive(Clone, Copy, Debug)]
pub struct SipUri<'a> {
    secure: bool,
    user: Option<&'a str>,
    password: Option<&'a str>,
    host_port: HostPort<'a>,
    params: &'a str,
    headers: Option<&'a str>,
}

impl<'a> SipUri<'a> {
    fn parse(text: &'a str, secure: bool) -> Self {
        let (userinfo, rest) = match scan::cut(text, b'@') {
            (userinfo, Some(rest)) if !embeds_header(userinfo) => {
                (Some(scan::cut(userinfo, b':')), rest)
            }
            _ => (None, text),
        };
        let (rest, headers) = scan::cut(rest, b'?');
        let (host_port, params) = scan::cut(rest, b';');
        Self {
            secure,
            user: userinfo.map(|(user, _)| user),
            password: userinfo.and_then(|(_, password)| password),
            host_port: HostPort::new(host_port),
            params: params.unwrap_or_default(),
            headers,
        }
    }

    /// Whether the scheme is `sips`.
    pub fn is_secure(self) -> bool {
        self.secure
    }

    /// The user, with any `;` parameters that stand before the `@`.
    pub fn user(self) -> Option<Escaped<'a>> {
        self.user.map(Escaped)
    }

    /// The password.
    pub fn password(self) -> Option<Escaped<'a>> {
        self.password.map(Escaped)
    }

    /// The host and the port.
    pub fn host_port(self) -> HostPort<'a> {
        self.host_port
    }

    /// The names and values of its parameters; the value of a bare flag is empty.
    pub fn params(self) -> impl Iterator<Item = (Escaped<'a>, Escaped<'a>)> + Clone {
        pairs(self.params, ';')
    }

    fn is_equivalent(self, other: SipUri<'_>) -> bool {
        let must_be_in_both = |name: Escaped<'_>| {
            ["user", "ttl", "method", "maddr", "transport"].iter().any(|n| name.eq_ignore_case(n))
        };
        self.secure == other.secure
            && self.user() == other.user()
            && self.password() == other.password()
            && self.host_port.is_equivalent(other.host_port)
            && agree(self.params, other.params, ';', must_be_in_both)
            && agree(
                self.headers.unwrap_or_default(),
                other.headers.unwrap_or_default(),
                '&',
                |_| true,
            )
    }
}

/// A user may hold `?`, but `?Route=` before an `@` is an embedded header that was not escaped.
fn embeds_header(userinfo: &str) -> bool {
    scan::cut(userinfo, b'?')
        .1
        .and_then(|rest| rest.split_once('='))
        .is_some_and(|(name, _)| name.len() > 1 && Name::lookup(name).is_some())
}

/// A telephone number with its parameters.
#[derive(Clone, Copy, Debug)]
pub struct TelUri<'a> {
    number: &'a str,
    params: &'a str,
}

impl<'a> TelUri<'a> {
    fn parse(text: &'a str) -> Self {
        let (number, params) = scan::cut(text, b';');
        Self { number, params: params.unwrap_or_default() }
    }

    /// The number as written, with its `+` and visual separators.
    pub fn number(self) -> Escaped<'a> {
        Escaped(self.number)
    }

    /// Whether the number starts with `+`.
    pub fn is_global(self) -> bool {
        self.number().bytes().next() == Some(b'+')
    }

    /// The digits, if the number is decimal and not too long.
    pub fn digits(self) -> Option<E164> {
        E164::from_ascii(self.number().bytes()).ok()
    }

    /// The value of a parameter such as `phone-context`; empty for a bare flag.
    pub fn param(self, name: &str) -> Option<Escaped<'a>> {
        find(pairs(self.params, ';'), name)
    }

    fn dialled(self) -> impl Iterator<Item = u8> {
        self.number().lowercase().filter(|byte| !b"-.()".contains(byte))
    }
}

/// The service that a `urn:service:` URN names, such as `sos.fire`. It is shown as the whole URN.
#[derive(Clone, Copy, Debug)]
pub struct ServiceUrn<'a>(&'a str);

impl<'a> ServiceUrn<'a> {
    /// The URN of a service such as `sos.fire`.
    pub const fn new(service: &'a str) -> Self {
        Self(service)
    }

    /// The labels as written, joined by dots.
    pub const fn service(self) -> &'a str {
        self.0
    }

    /// Whether it is `service` or one of its sub-services, in any case.
    pub fn is_within(self, service: &str) -> bool {
        scan::strip_prefix(self.0, service)
            .is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    }

    /// Whether it is an emergency service.
    pub fn is_sos(self) -> bool {
        self.is_within("sos")
    }

    /// Whether it asks for a test call (RFC 6881).
    pub fn is_test(self) -> bool {
        self.is_within("test")
    }
}

impl fmt::Display for ServiceUrn<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "urn:service:{}", self.0)
    }
}

fn pairs(text: &str, separator: char) -> impl Iterator<Item = (Escaped<'_>, Escaped<'_>)> + Clone {
    text.split(separator).filter(|pair| !pair.is_empty()).map(|pair| {
        let (name, value) = scan::cut(pair, b'=');
        (Escaped(name.trim_ascii()), Escaped(value.unwrap_or_default()))
    })
}

fn find<'a>(
    mut pairs: impl Iterator<Item = (Escaped<'a>, Escaped<'a>)>,
    name: &str,
) -> Option<Escaped<'a>> {
    pairs.find(|(found, _)| found.eq_ignore_case(name)).map(|(_, value)| value)
}

/// Whether pairs of the same name have the same value, and neither list lacks a required name.
fn agree(
    ours: &str,
    theirs: &str,
    separator: char,
    required: impl Fn(Escaped<'_>) -> bool,
) -> bool {
    let covers = |one: &str, other: &str| {
        pairs(one, separator).nth(MAX_UNORDERED).is_none()
            && pairs(one, separator).all(|(name, value)| {
                let mut namesakes = pairs(other, separator)
                    .filter(|(n, _)| n.lowercase().eq(name.lowercase()))
                    .peekable();
                match namesakes.peek() {
                    Some(_) => namesakes.any(|(_, found)| found.lowercase().eq(value.lowercase())),
                    None => !required(name),
                }
            })
    };
    ours == theirs || (covers(ours, theirs) && covers(theirs, ours))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_user_may_hold_semicolons_and_question_marks() {
        let uri = Uri::new("sip:+1-555;cpc=x?y:pw@[2001:db8::1]:5070;%6Cr;sos?Subject=a%20b");
        let sip = uri.as_sip().unwrap();
        assert_eq!(sip.user().unwrap(), "+1-555;cpc=x?y");
        assert_eq!((sip.host_port().host(), sip.host_port().port()), ("2001:db8::1", Some(5070)));
        assert_eq!(uri.number().unwrap().as_str(), "1555");
        assert!(uri.param("lr").is_some() && uri.param("cpc").is_none());
        assert_eq!(uri.header(Name::Subject).unwrap().unescape(), "a b");
    }

    #[test]
    fn an_embedded_identity_is_read_however_it_is_escaped() {
        for identity in
            ["tel:%2B5550100", "sip:+5550100%3Bcpc%3Demergency", "sip:+5550100@lrf.example"]
        {
            let text = format!("sip:psap.example;lr?P-Asserted-Identity={identity}");
            let uri = Uri::new(&text);
            assert_eq!(uri.without_headers().as_str(), "sip:psap.example;lr");
            let embedded = uri.header(Name::PAssertedIdentity).unwrap().unescape();
            assert_eq!(Uri::new(&embedded).number().unwrap().as_str(), "5550100");
        }
    }

    #[test]
    fn equivalence_follows_each_scheme() {
        for (one, other, same) in [
            ("sip:%62ob@Host;transport=TCP;a=1", "SIP:bob@host;b;Transport=tcp", true),
            ("sip:[2001:db8::1]", "sip:[2001:DB8:0::1]", true),
            ("sip:h?a=1&b=2", "sip:h?b=2&a=1", true),
            ("sip:Bob@host", "sip:bob@host", false),
            ("sip:host", "sip:host:5060", false),
            ("sip:host", "sips:host", false),
            ("sip:host;user=phone", "sip:host", false),
            ("sip:host;a=1", "sip:host;a=2", false),
            ("sip:host?a=1", "sip:host", false),
            ("tel:+1-555-0100", "tel:+15550100", true),
            ("tel:+15550100", "tel:15550100", false),
            ("urn:service:sos", "URN:Service:SOS", true),
            ("http://a/B", "http://a/b", false),
        ] {
            assert_eq!(Uri::new(one).is_equivalent(Uri::new(other)), same, "{one} {other}");
            assert_eq!(Uri::new(other).is_equivalent(Uri::new(one)), same, "{other} {one}");
        }
    }

    #[test]
    fn sos_is_a_whole_label() {
        let is_sos = |text| Uri::new(text).as_service().unwrap().is_sos();
        assert!(is_sos("urn:service:SOS.ecall.manual") && is_sos("urn:service:sos"));
        assert!(!is_sos("urn:service:sossage") && !is_sos("urn:service:test.sos"));
    }
}
