//! LoST (RFC 5222): the `findService` query by which a location is mapped to a PSAP.
//!
//! See [`xml`](crate::xml) for how documents are read, and for what allocates. Service boundaries,
//! location validation and the `listServices` queries are not read.
//!
//! ```
//! use sostrace_codec::lost::Message;
//!
//! let document = br#"<findServiceResponse xmlns="urn:ietf:params:xml:ns:lost1">
//!   <mapping expires="NO-EXPIRATION" lastUpdated="2026-01-01T00:00:00Z" source="ecrf.example" sourceId="1">
//!     <service>urn:service:sos</service><uri>sip:psap@example.net</uri>
//!   </mapping></findServiceResponse>"#;
//! let Message::Response(response) = Message::parse(document)? else { panic!("it is a response") };
//! assert_eq!(response.mappings[0].uris, ["sip:psap@example.net"]);
//! # Ok::<(), sostrace_codec::xml::Error>(())
//! ```

use std::borrow::Cow;
use std::fmt;

use crate::pidf::Location;
use crate::xml::{DECLARATION, Document, Element, Error, ErrorKind, Faults, Tags};

const NAMESPACE: (&str, Option<&str>) = ("xmlns", Some("urn:ietf:params:xml:ns:lost1"));

/// A LoST document.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Message<'a> {
    /// `findService`.
    Request(Request<'a>),
    /// `findServiceResponse`.
    Response(Response<'a>),
    /// `errors`, with the name of each, such as `notFound`.
    Errors(Vec<Cow<'a, str>>),
    /// `redirect`, with the server to ask instead.
    Redirect(Cow<'a, str>),
}

/// Asks who serves a location.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Request<'a> {
    /// The location, once for each profile. Only `position` and `civic` are used.
    pub locations: Vec<Location<'a>>,
    /// The service URN.
    pub service: Cow<'a, str>,
    /// What is wrong with the document.
    pub faults: Faults,
}

/// Says who serves it.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Response<'a> {
    /// At least one, in a valid document.
    pub mappings: Vec<Mapping<'a>>,
    /// What is wrong with the document.
    pub faults: Faults,
}

/// One provider of a service.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mapping<'a> {
    /// The server that is the authority for it.
    pub source: Cow<'a, str>,
    /// Its name among that server's mappings.
    pub source_id: Cow<'a, str>,
    /// When it last changed.
    pub last_updated: Cow<'a, str>,
    /// A time, `NO-CACHE` or `NO-EXPIRATION`.
    pub expires: Cow<'a, str>,
    /// The service URN, which may be more general than the one asked for.
    pub service: Cow<'a, str>,
    /// Where the provider is reached, one URI for each scheme.
    pub uris: Vec<Cow<'a, str>>,
}

impl<'a> Message<'a> {
    /// The media type of these documents.
    pub const MEDIA_TYPE: &'static str = "application/lost+xml";

    /// Reads a document. It fails only if that is not well formed, or is none of these messages.
    pub fn parse(document: &'a [u8]) -> Result<Self, Error> {
        let document = Document::parse(document)?;
        let root = document.root();
        Ok(match root.name() {
            "findService" => Self::Request(Request::read(root, document.faults())),
            "findServiceResponse" => Self::Response(Response::read(root, document.faults())),
            "errors" => Self::Errors(root.children().map(Element::lent_name).collect()),
            "redirect" => Self::Redirect(root.required_attribute("target")?),
            other => return Err(root.invalid("findService or an answer to it", other)),
        })
    }
}

impl<'a> Request<'a> {
    /// A request for this service at this location.
    pub fn new(service: impl Into<Cow<'a, str>>, location: Location<'a>) -> Self {
        Self { locations: vec![location], service: service.into(), faults: Faults::default() }
    }

    fn read(root: Element<'_, 'a>, mut faults: Faults) -> Self {
        faults.keep(root.required("location"));
        let locations = root.children_named("location");
        let locations = locations.map(|own| Location::read_bare(own, &mut faults)).collect();
        let service = faults.tolerate(root.required("service")).map(Element::text);
        Self { locations, service: service.unwrap_or_default(), faults }
    }

    fn write(&self, out: &mut impl fmt::Write) -> fmt::Result {
        let [gml, shapes] = Location::SHAPE_NAMESPACES;
        out.element("findService", &[NAMESPACE, gml, shapes], |out| {
            for (index, location) in self.locations.iter().enumerate() {
                let profile = if location.position.is_some() { "geodetic-2d" } else { "civic" };
                let id = format!("location{index}");
                out.element("location", &[("id", Some(&id)), ("profile", Some(profile))], |out| {
                    location.write_bare(out)
                })?;
            }
            out.leaf("service", &[], &self.service)
        })
    }
}

impl<'a> Response<'a> {
    /// A response with one mapping.
    pub fn new(mapping: Mapping<'a>) -> Self {
        Self { mappings: vec![mapping], faults: Faults::default() }
    }

    fn read(root: Element<'_, 'a>, mut faults: Faults) -> Self {
        let mappings = root.children_named("mapping");
        let mappings: Vec<_> = mappings.map(|own| Mapping::read(own, &mut faults)).collect();
        if mappings.is_empty() {
            faults.defects.push(root.error(ErrorKind::Missing("mapping")));
        }
        Self { mappings, faults }
    }

    fn write(&self, out: &mut impl fmt::Write) -> fmt::Result {
        out.element("findServiceResponse", &[NAMESPACE], |out| {
            self.mappings.iter().try_for_each(|mapping| mapping.write(out))?;
            let source = self.mappings.first().map(|mapping| &*mapping.source);
            out.element("path", &[], |out| out.leaf("via", &[("source", source)], ""))
        })
    }
}

impl<'a> Mapping<'a> {
    fn read(mapping: Element<'_, 'a>, faults: &mut Faults) -> Self {
        let mut attribute =
            |name| faults.tolerate(mapping.required_attribute(name)).unwrap_or_default();
        Self {
            source: attribute("source"),
            source_id: attribute("sourceId"),
            last_updated: attribute("lastUpdated"),
            expires: attribute("expires"),
            service: mapping.child_text("service").unwrap_or_default(),
            uris: mapping.children_named("uri").map(Element::text).collect(),
        }
    }

    fn write(&self, out: &mut impl fmt::Write) -> fmt::Result {
        let attributes = [
            ("expires", Some(&*self.expires)),
            ("lastUpdated", Some(&*self.last_updated)),
            ("source", Some(&*self.source)),
            ("sourceId", Some(&*self.source_id)),
        ];
        out.element("mapping", &attributes, |out| {
            out.leaf("service", &[], &self.service)?;
            self.uris.iter().try_for_each(|uri| out.leaf("uri", &[], uri))
        })
    }
}

/// Writes the document. The `source` of `errors` and `redirect` is not kept, and is written as
/// `lost.invalid`.
impl fmt::Display for Message<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SOURCE: (&str, Option<&str>) = ("source", Some("lost.invalid"));
        f.write_str(DECLARATION)?;
        match self {
            Self::Request(request) => request.write(f),
            Self::Response(response) => response.write(f),
            Self::Errors(names) => f.element("errors", &[NAMESPACE, SOURCE], |f| {
                let is_name = |name: &&Cow<'_, str>| {
                    !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphabetic())
                };
                names.iter().filter(is_name).try_for_each(|name| f.leaf(name, &[], ""))
            }),
            Self::Redirect(target) => {
                f.leaf("redirect", &[NAMESPACE, ("target", Some(target)), SOURCE], "")
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gad::{Point, Position};
    use crate::pidf::CivicAddress;

    #[test]
    fn a_request_gives_its_point_whatever_the_prefixes() {
        let document = br#"<findService xmlns="urn:ietf:params:xml:ns:lost1"
            xmlns:p2="http://www.opengis.net/gml"><location id="a" profile="geodetic-2d">
            <p2:Point srsName="urn:ogc:def:crs:EPSG::4326"><p2:pos>48.2 -16.3</p2:pos></p2:Point>
            </location><service>urn:service:sos.fire</service></findService>"#;
        let Ok(Message::Request(request)) = Message::parse(document) else { panic!() };
        let centre = request.locations[0].position.as_ref().unwrap().centre();
        assert_eq!((centre.latitude(), centre.longitude()), (48.2, -16.3));
        assert_eq!(request.service, "urn:service:sos.fire");
        assert!(request.faults.is_empty(), "{:?}", request.faults);
    }

    #[test]
    fn what_is_written_reads_the_same() {
        let circle = Position::circle(Point::new(1.5, 2.5).unwrap(), 30.0).unwrap();
        let address = CivicAddress::new([("country", "AT"), ("A3", "Graz")]);
        let uris = vec!["sip:a&b@example.net".into()];
        for message in [
            Message::Request(Request::new("urn:service:sos", Location::at(circle))),
            Message::Request(Request::new("urn:service:sos", Location::at_address(address))),
            Message::Response(Response::new(Mapping { uris, ..Mapping::default() })),
            Message::Errors(vec!["notFound".into()]),
            Message::Redirect("other.example".into()),
        ] {
            assert_eq!(Message::parse(message.to_string().as_bytes()).unwrap(), message);
        }
    }

    #[test]
    fn a_response_without_a_mapping_has_a_defect() {
        let Ok(Message::Response(response)) = Message::parse(b"<findServiceResponse/>") else {
            panic!()
        };
        assert!(response.faults.defects[0].to_string().contains("mapping"));
        assert!(Message::parse(b"<listServices/>").is_err());
    }
}
