//! HELD (RFC 5985), with the device identities of RFC 6155, as used to dereference (RFC 6753).
//!
//! See [`xml`](crate::xml) for how documents are read, and for what allocates.
//!
//! ```
//! use sostrace_codec::held::{Message, ResponseTime};
//!
//! let document = br#"<locationRequest xmlns="urn:ietf:params:xml:ns:geopriv:held"
//!     responseTime="emergencyDispatch"><device><uri>tel:+15550100</uri></device></locationRequest>"#;
//! let Message::Request(request) = Message::parse(document)? else { panic!("it is a request") };
//! assert_eq!(request.response_time, Some(ResponseTime::EmergencyDispatch));
//! assert_eq!(request.number().unwrap().as_str(), "15550100");
//! # Ok::<(), sostrace_codec::xml::Error>(())
//! ```

use std::borrow::Cow;
use std::fmt;
use std::net::IpAddr;
use std::time::Duration;

use crate::gad::Position;
use crate::identity::{E164, Imei, Imsi};
use crate::pidf::Presence;
use crate::xml::{DECLARATION, Document, Element, Error, ErrorKind, Faults, Tags, keywords};

const NAMESPACE: (&str, Option<&str>) = ("xmlns", Some("urn:ietf:params:xml:ns:geopriv:held"));
const IDENTITY_NAMESPACE: (&str, Option<&str>) =
    ("xmlns", Some("urn:ietf:params:xml:ns:geopriv:held:id"));

/// A HELD document. It is shown as XML.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Message<'a> {
    /// A `locationRequest`.
    Request(Request<'a>),
    /// A `locationResponse`, or the bare PIDF-LO that a dereference may return.
    Response(Response<'a>),
    /// An `error`.
    Error(Failure<'a>),
}

/// A request for a location. The default asks for any type, as an HTTP GET nearly does.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Request<'a> {
    /// How long the client is prepared to wait. It is only advice.
    pub response_time: Option<ResponseTime>,
    /// The types of location that are wanted, in order of preference.
    pub location_types: Vec<LocationType>,
    /// Whether only those types will do.
    pub exact: bool,
    /// Who is to be located, where that is not the sender or the target of the URI.
    pub device: Vec<(Identifier, Cow<'a, str>)>,
    /// What is wrong with the document. Writing ignores this.
    pub faults: Faults,
}

/// How long a client is prepared to wait.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ResponseTime {
    /// As long as suits the routing of an emergency call.
    EmergencyRouting,
    /// As long as suits the dispatch of responders.
    EmergencyDispatch,
    /// This long, in whole milliseconds.
    Within(Duration),
}

keywords! {
    /// A type of location.
    LocationType {
        Any "any",
        Geodetic "geodetic",
        Civic "civic",
        Uri "locationURI",
    }
}

keywords! {
    /// A way to name a device by one value (RFC 6155 3).
    Identifier {
        Ip "ip",
        Mac "mac",
        UdpPort "udpport",
        TcpPort "tcpport",
        SctpPort "sctpport",
        DccpPort "dccpport",
        Nai "nai",
        Uri "uri",
        Fqdn "fqdn",
        Msisdn "msisdn",
        Imsi "imsi",
        Imei "imei",
        Min "min",
        Mdn "mdn",
        Duid "duid",
    }
}

/// A location by value, by reference, or both.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Response<'a> {
    /// The location by value. Its faults are moved to [`faults`](Self::faults).
    pub presence: Option<Presence<'a>>,
    /// The location URIs.
    pub uris: Vec<Cow<'a, str>>,
    /// When those expire, as an XML date and time.
    pub expires: Option<Cow<'a, str>>,
    /// What is wrong with the document. Writing ignores this.
    pub faults: Faults,
}

/// An error answer.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failure<'a> {
    /// Such as `locationUnknown`.
    pub code: Cow<'a, str>,
    /// The first explanation for people.
    pub message: Option<Cow<'a, str>>,
}

impl<'a> Message<'a> {
    /// The media type of these documents.
    pub const MEDIA_TYPE: &'static str = "application/held+xml";

    /// Reads a document.
    pub fn parse(document: &'a [u8]) -> Result<Self, Error> {
        let document = Document::parse(document)?;
        let root = document.root();
        Ok(match root.name() {
            "locationRequest" => Self::Request(Request::read(root, document.faults())),
            "locationResponse" => {
                Self::Response(Response::read(root, root.child("presence"), document.faults()))
            }
            "presence" => Self::Response(Response::read(root, Some(root), document.faults())),
            "error" => Self::Error(Failure {
                code: root.required_attribute("code")?,
                message: root.child_text("message"),
            }),
            other => return Err(root.invalid("locationRequest, locationResponse or error", other)),
        })
    }
}

impl<'a> Request<'a> {
    /// The values of the device's identifiers of one kind.
    pub fn identifiers(&self, kind: Identifier) -> impl Iterator<Item = &str> {
        self.device.iter().filter(move |(found, _)| *found == kind).map(|(_, value)| &**value)
    }

    /// The device's IMSI.
    pub fn imsi(&self) -> Option<Imsi> {
        self.identifiers(Identifier::Imsi).find_map(|text| text.parse().ok())
    }

    /// The device's IMEI, given as such or as its URN.
    pub fn imei(&self) -> Option<Imei> {
        let as_urn = || self.identifiers(Identifier::Uri).find_map(|uri| Imei::from_urn(uri).ok());
        self.identifiers(Identifier::Imei).find_map(|text| text.parse().ok()).or_else(as_urn)
    }

    /// The device's number: its MSISDN or MDN, or that of a tel or SIP URI.
    pub fn number(&self) -> Option<E164> {
        let numbers = self.identifiers(Identifier::Msisdn).chain(self.identifiers(Identifier::Mdn));
        numbers
            .filter_map(|text| text.parse().ok())
            .chain(self.identifiers(Identifier::Uri).filter_map(E164::from_uri))
            .next()
    }

    /// The device's IP address.
    pub fn ip(&self) -> Option<IpAddr> {
        self.identifiers(Identifier::Ip).find_map(|text| text.parse().ok())
    }

    fn read(request: Element<'_, 'a>, mut faults: Faults) -> Self {
        let response_time = request.attribute("responseTime").and_then(|text| {
            faults.keep(match &*text {
                "emergencyRouting" => Ok(ResponseTime::EmergencyRouting),
                "emergencyDispatch" => Ok(ResponseTime::EmergencyDispatch),
                _ => request
                    .read(&text, "a responseTime")
                    .map(|ms| ResponseTime::Within(Duration::from_millis(ms))),
            })
        });
        let wanted = request.child("locationType");
        let location_types = wanted.map_or_else(Vec::new, |wanted| {
            let known = |word| {
                LocationType::lookup(word).ok_or_else(|| wanted.invalid("a type of location", word))
            };
            faults
                .keep(wanted.text().split_ascii_whitespace().map(known).collect())
                .unwrap_or_default()
        });
        let identifiers = request.children_named("device").flat_map(Element::children);
        Self {
            response_time,
            location_types,
            exact: wanted
                .and_then(|wanted| wanted.attribute("exact"))
                .is_some_and(|text| text == "true" || text == "1"),
            device: identifiers
                .filter_map(|id| Some((Identifier::lookup(id.name())?, id.text())))
                .collect(),
            faults,
        }
    }

    fn write(&self, out: &mut impl fmt::Write) -> fmt::Result {
        let response_time = self.response_time.map(|time| match time {
            ResponseTime::EmergencyRouting => Cow::Borrowed("emergencyRouting"),
            ResponseTime::EmergencyDispatch => Cow::Borrowed("emergencyDispatch"),
            ResponseTime::Within(duration) => Cow::Owned(duration.as_millis().to_string()),
        });
        out.element(
            "locationRequest",
            &[NAMESPACE, ("responseTime", response_time.as_deref())],
            |out| {
                if let Some((first, others)) = self.location_types.split_first() {
                    out.element(
                        "locationType",
                        &[("exact", self.exact.then_some("true"))],
                        |out| {
                            out.write_str(first.as_str())?;
                            others.iter().try_for_each(|other| write!(out, " {other}"))
                        },
                    )?;
                }
                if self.device.is_empty() {
                    return Ok(());
                }
                out.element("device", &[IDENTITY_NAMESPACE], |out| {
                    self.device.iter().try_for_each(|(kind, value)| {
                        let version = (*kind == Identifier::Ip)
                            .then(|| if value.contains(':') { "6" } else { "4" });
                        out.leaf(kind.as_str(), &[("v", version)], value)
                    })
                })
            },
        )
    }
}

impl<'a> Response<'a> {
    /// A response with a location by value.
    pub fn new(presence: Presence<'a>) -> Self {
        Self { presence: Some(presence), ..Self::default() }
    }

    /// The first geodetic location.
    pub fn position(&self) -> Option<&Position> {
        self.presence.as_ref()?.position()
    }

    fn read(root: Element<'_, 'a>, presence: Option<Element<'_, 'a>>, mut faults: Faults) -> Self {
        let presence = presence.map(|presence| {
            let mut presence = Presence::read(presence, std::mem::take(&mut faults));
            faults = std::mem::take(&mut presence.faults);
            presence
        });
        let set = root.child("locationUriSet");
        let uris: Vec<_> = set
            .iter()
            .flat_map(|set| set.children_named("locationURI"))
            .map(Element::text)
            .collect();
        if presence.is_none() && uris.is_empty() {
            faults.defects.push(root.error(ErrorKind::Missing("presence or locationURI")));
        }
        let expires = set.and_then(|set| faults.tolerate(set.required_attribute("expires")));
        Self { presence, uris, expires, faults }
    }

    fn write(&self, out: &mut impl fmt::Write) -> fmt::Result {
        out.element("locationResponse", &[NAMESPACE], |out| {
            if !self.uris.is_empty() {
                out.element("locationUriSet", &[("expires", self.expires.as_deref())], |out| {
                    self.uris.iter().try_for_each(|uri| out.leaf("locationURI", &[], uri))
                })?;
            }
            self.presence.iter().try_for_each(|presence| presence.write(out))
        })
    }
}

impl<'a> Failure<'a> {
    /// An error with this code.
    pub fn new(code: impl Into<Cow<'a, str>>) -> Self {
        Self { code: code.into(), message: None }
    }
}

impl fmt::Display for Message<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(DECLARATION)?;
        match self {
            Self::Request(request) => request.write(f),
            Self::Response(response) => response.write(f),
            Self::Error(failure) => {
                f.element("error", &[NAMESPACE, ("code", Some(&failure.code))], |f| {
                    f.optional("message", failure.message.as_ref())
                })
            }
        }
    }
}
