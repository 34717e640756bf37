//! PIDF-LO (RFC 4119), with the shapes of RFC 5491 and the civic addresses of RFC 5139.
//!
//! See [`xml`](crate::xml) for how documents are read, and for what allocates.
//!
//! ```
//! use sostrace_codec::gad::{Point, Position};
//! use sostrace_codec::pidf::{Location, Presence};
//!
//! let circle = Position::circle(Point::new(48.2085, 16.3731)?, 35.0)?;
//! let document = Presence::new("pres:caller@example.net", Location::at(circle.clone())).to_string();
//!
//! let presence = Presence::parse(document.as_bytes())?;
//! assert_eq!(presence.position(), Some(&circle));
//! assert!(presence.faults.is_empty());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod shape;
mod write;

use std::borrow::Cow;

use crate::gad::{Position, Velocity};
use crate::xml::{Document, Element, Error, ErrorKind, Faults};

/// A presence document with its locations. It is shown as XML.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Presence<'a> {
    /// The URI of the target.
    pub entity: Cow<'a, str>,
    /// One for each `geopriv` element, in order.
    pub locations: Vec<Location<'a>>,
    /// What is wrong with the document. Writing ignores this.
    pub faults: Faults,
}

/// The content of one `geopriv` element.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Location<'a> {
    /// The geodetic location, with the confidence of RFC 7459.
    pub position: Option<Position>,
    /// The civic location.
    pub civic: Option<CivicAddress<'a>>,
    /// The speed and heading of RFC 5962, if both are given.
    pub velocity: Option<Velocity>,
    /// How the location was found, such as `GPS` or `Cell`.
    pub method: Option<Cow<'a, str>>,
    /// When, as an XML date and time.
    pub timestamp: Option<Cow<'a, str>>,
    /// Whether it may be passed on.
    pub retransmission_allowed: Option<bool>,
    /// Until when it may be kept, as an XML date and time.
    pub retention_expiry: Option<Cow<'a, str>>,
}

/// A civic address.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CivicAddress<'a> {
    /// Its language tag.
    pub language: Option<Cow<'a, str>>,
    /// The names, such as `country`, `A1` or `HNO`, and the values of its elements.
    pub fields: Vec<(Cow<'a, str>, Cow<'a, str>)>,
}

impl<'a> CivicAddress<'a> {
    /// The address with these fields.
    pub fn new<T: Into<Cow<'a, str>>>(fields: impl IntoIterator<Item = (T, T)>) -> Self {
        Self {
            language: None,
            fields: fields.into_iter().map(|(name, value)| (name.into(), value.into())).collect(),
        }
    }

    /// The value of the first field of this name, in any case.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.fields
            .iter()
            .find(|(found, _)| found.eq_ignore_ascii_case(name))
            .map(|(_, value)| &**value)
    }

    fn read(address: Element<'_, 'a>, faults: &mut Faults) -> Self {
        if let Some(country) = address.child("country") {
            let code = country.text();
            if code.len() != 2 || !code.bytes().all(|byte| byte.is_ascii_uppercase()) {
                faults.deviations.push(country.invalid("two capital letters", &code));
            }
        }
        let fields = address.children().map(|field| (field.lent_name(), field.text())).collect();
        Self { language: address.attribute("lang"), fields }
    }
}

impl<'a> Presence<'a> {
    /// The media type of these documents.
    pub const MEDIA_TYPE: &'static str = "application/pidf+xml";

    /// A document with one location.
    pub fn new(entity: impl Into<Cow<'a, str>>, location: Location<'a>) -> Self {
        Self { entity: entity.into(), locations: vec![location], faults: Faults::default() }
    }

    /// Reads a document. It fails only if that is no well-formed `presence`: see [`faults`](Self::faults).
    pub fn parse(document: &'a [u8]) -> Result<Self, Error> {
        let document = Document::parse(document)?;
        let mut faults = document.faults();
        // Some location servers send their whole HELD response where PIDF-LO belongs.
        let presence = faults
            .or_misplaced(document.root_named("presence"), document.root().child("presence"))?;
        Ok(Self::read(presence, faults))
    }

    pub(crate) fn read(presence: Element<'_, 'a>, mut faults: Faults) -> Self {
        let entity = faults.tolerate(presence.required_attribute("entity")).unwrap_or_default();
        let mut locations = Vec::new();
        for holder in presence.children() {
            let timestamp =
                holder.child("timestamp").and_then(|time| faults.keep(read_timestamp(time)));
            let in_status =
                holder.children_named("status").flat_map(|status| status.children_named("geopriv"));
            let itself = Some(holder).filter(|holder| holder.name() == "geopriv");
            for geopriv in holder.children_named("geopriv").chain(in_status).chain(itself) {
                locations.push(Location {
                    timestamp: timestamp.clone(),
                    ..Location::read(geopriv, &mut faults)
                });
            }
        }
        if locations.is_empty() {
            faults.defects.push(presence.error(ErrorKind::Missing("geopriv")));
        }
        Self { entity, locations, faults }
    }

    /// The first geodetic location.
    pub fn position(&self) -> Option<&Position> {
        self.locations.iter().find_map(|location| location.position.as_ref())
    }

    /// The first civic location.
    pub fn civic(&self) -> Option<&CivicAddress<'a>> {
        self.locations.iter().find_map(|location| location.civic.as_ref())
    }
}

impl<'a> Location<'a> {
    /// A geodetic location.
    pub fn at(position: Position) -> Self {
        Self { position: Some(position), ..Self::default() }
    }

    /// A civic location.
    pub fn at_address(address: CivicAddress<'a>) -> Self {
        Self { civic: Some(address), ..Self::default() }
    }

    fn read(geopriv: Element<'_, 'a>, faults: &mut Faults) -> Self {
        let rules = faults.tolerate(geopriv.required("usage-rules"));
        let rule = |name| rules?.child_text(name);
        let mut location = Self {
            method: geopriv.child_text("method"),
            retransmission_allowed: rule("retransmission-allowed")
                .map(|text| matches!(&*text, "true" | "1" | "yes")),
            retention_expiry: rule("retention-expiry"),
            ..Self::default()
        };
        if let Some(info) = faults.keep(geopriv.required("location-info")) {
            location.read_info(info, faults);
        }
        location
    }

    fn read_info(&mut self, info: Element<'_, 'a>, faults: &mut Faults) {
        if info.children().next().is_none() {
            faults.defects.push(info.error(ErrorKind::Missing("a location")));
        }
        // RFC 4119 wrapped its shapes in `gml:location`.
        let wrapped = info.children_named("location").flat_map(Element::children);
        for element in info.children().chain(wrapped) {
            match element.name() {
                "civicAddress" if self.civic.is_none() => {
                    self.civic = Some(CivicAddress::read(element, faults))
                }
                "Dynamic" => self.velocity = faults.keep(read_velocity(element)).flatten(),
                _ => {
                    let position =
                        shape::read(element, faults).and_then(|outcome| faults.keep(outcome));
                    self.position = self.position.take().or(position);
                }
            }
        }
        let confidence =
            info.child("confidence").filter(|confidence| confidence.text() != "unknown");
        if let Some(percent) = confidence.and_then(|confidence| faults.keep(confidence.percent())) {
            self.position =
                self.position.take().and_then(|position| position.with_confidence(percent).ok());
        }
    }
}

/// The bound matters because each location of a tuple gets a copy.
fn read_timestamp<'a>(timestamp: Element<'_, 'a>) -> Result<Cow<'a, str>, Error> {
    const LONGEST: usize = 64;
    let text = timestamp.text();
    if text.len() > LONGEST { Err(timestamp.invalid("a date and time", &text)) } else { Ok(text) }
}

fn read_velocity(dynamic: Element<'_, '_>) -> Result<Option<Velocity>, Error> {
    let (Some(speed), Some(heading)) = (dynamic.child("speed"), dynamic.child("heading")) else {
        return Ok(None);
    };
    // A second angle, of elevation, may follow the first.
    let angles = heading.text();
    let heading =
        heading.read(angles.split_ascii_whitespace().next().unwrap_or_default(), "an angle")?;
    dynamic.locate(Velocity::from_metres_per_second(heading, speed.number()?)).map(Some)
}
