//! The typed values of headers that hold no address.

use std::fmt;
use std::net::IpAddr;

use super::{Method, Params, scan};

/// A host with an optional port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HostPort<'a>(&'a str);

impl<'a> HostPort<'a> {
    pub(super) fn new(text: &'a str) -> Self {
        Self(text.trim_ascii())
    }

    fn parts(self) -> (&'a str, Option<&'a str>) {
        if let Some(bracketed) = self.0.strip_prefix('[') {
            let (host, rest) = scan::cut(bracketed, b']');
            return (host, rest.and_then(|rest| scan::cut(rest, b':').1));
        }
        let last_colon = self.0.bytes().rposition(|byte| byte == b':');
        match last_colon.map(|at| (&self.0[..at], &self.0[at + 1..])) {
            // Some stacks leave the brackets off an IPv6 address.
            Some((host, _)) if host.contains(':') && self.0.parse::<IpAddr>().is_ok() => {
                (self.0, None)
            }
            Some((host, port)) => (host.trim_ascii_end(), Some(port)),
            None => (self.0, None),
        }
    }

    /// Both as written.
    pub fn as_str(self) -> &'a str {
        self.0
    }

    /// The host; an IPv6 address without its brackets.
    pub fn host(self) -> &'a str {
        self.parts().0
    }

    /// The host, if it is an IP address.
    pub fn ip(self) -> Option<IpAddr> {
        self.host().parse().ok()
    }

    /// The port, if one is given.
    pub fn port(self) -> Option<u16> {
        scan::decimal(self.parts().1?.trim_ascii_start())
    }

    /// Whether host and port are the same. No port is not the same as the default port.
    pub fn is_equivalent(self, other: HostPort<'_>) -> bool {
        let same_ip = || self.ip().is_some_and(|ip| Some(ip) == other.ip());
        self.port() == other.port() && (self.host().eq_ignore_ascii_case(other.host()) || same_ip())
    }
}

impl fmt::Display for HostPort<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.0)
    }
}

/// One hop of Via.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Via<'a> {
    /// Such as `UDP`.
    pub transport: &'a str,
    /// Where the hop wants its responses.
    pub sent_by: HostPort<'a>,
    /// Its parameters.
    pub params: Params<'a>,
}

impl<'a> Via<'a> {
    pub(super) fn parse(text: &'a str) -> Option<Self> {
        let (hop, params) = scan::cut(text, b';');
        let after_version = scan::cut(scan::cut(hop, b'/').1?, b'/').1?;
        let (transport, sent_by) = first_word(after_version.trim_ascii_start())?;
        Some(Self { transport, sent_by: HostPort::new(sent_by), params: Params::new(params) })
    }

    /// The `branch` that names the transaction.
    pub fn branch(self) -> Option<&'a str> {
        self.params.get("branch")
    }
}

/// The value of CSeq.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct CSeq<'a> {
    /// The sequence number.
    pub number: u32,
    /// The method of the request.
    pub method: Method<'a>,
}

impl<'a> CSeq<'a> {
    pub(super) fn parse(text: &'a str) -> Option<Self> {
        let (number, method) = first_word(text)?;
        Some(Self { number: scan::decimal(number)?, method: Method::new(method) })
    }
}

fn first_word(text: &str) -> Option<(&str, &str)> {
    let (word, rest) = text.split_at(text.bytes().position(|byte| byte.is_ascii_whitespace())?);
    Some((word, rest.trim_ascii_start()))
}

/// A token or media type with parameters: the value of Event, Subscription-State or Content-Type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Parameterized<'a> {
    /// What stands before the parameters.
    pub value: &'a str,
    /// The parameters.
    pub params: Params<'a>,
}

impl<'a> Parameterized<'a> {
    /// Splits a header value at its first `;`.
    pub fn parse(text: &'a str) -> Self {
        let (value, params) = scan::cut(text, b';');
        Self { value: value.trim_ascii(), params: Params::new(params) }
    }

    /// Whether the value is `expected`, in any case and with any space around a `/`.
    pub fn is(self, expected: &str) -> bool {
        let found = self.value.bytes().filter(|byte| !byte.is_ascii_whitespace());
        found
            .map(|byte| byte.to_ascii_lowercase())
            .eq(expected.bytes().map(|byte| byte.to_ascii_lowercase()))
    }
}

/// The value of Geolocation-Error (RFC 6442).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct GeolocationError<'a> {
    /// Such as 100, "cannot process location".
    pub code: u16,
    /// The text for people.
    pub text: Option<&'a str>,
}

impl<'a> GeolocationError<'a> {
    pub(super) fn parse(text: &'a str) -> Option<Self> {
        let Parameterized { value, params } = Parameterized::parse(text);
        Some(Self { code: scan::decimal(value)?, text: params.get("code") })
    }
}

/// One value of Resource-Priority (RFC 4412).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ResourcePriority<'a> {
    /// Such as `esnet`.
    pub namespace: &'a str,
    /// The level within the namespace.
    pub priority: &'a str,
}

impl<'a> ResourcePriority<'a> {
    pub(super) fn parse(text: &'a str) -> Option<Self> {
        text.split_once('.').map(|(namespace, priority)| Self { namespace, priority })
    }

    /// The level from 0 (lowest) to 4, if this is one of the `esnet` values of RFC 7135.
    pub fn esnet(self) -> Option<u8> {
        let is_esnet = self.namespace.eq_ignore_ascii_case("esnet") && self.priority.len() == 1;
        scan::decimal(self.priority).filter(|&level| is_esnet && level <= 4)
    }
}

/// The value of P-Charging-Vector (RFC 7315).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ChargingVector<'a> {
    /// All its parameters, `icid-value` among them.
    pub params: Params<'a>,
}

impl<'a> ChargingVector<'a> {
    /// The `icid-value` that all legs of a call share.
    pub fn icid(self) -> Option<&'a str> {
        self.params.get("icid-value").filter(|icid| !icid.is_empty())
    }

    /// The originating network.
    pub fn orig_ioi(self) -> Option<&'a str> {
        self.params.get("orig-ioi")
    }

    /// The terminating network.
    pub fn term_ioi(self) -> Option<&'a str> {
        self.params.get("term-ioi")
    }
}
