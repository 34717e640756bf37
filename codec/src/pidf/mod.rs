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

mod namespace;
mod read;
mod ring;
mod shape;
mod write;

use std::borrow::Cow;

use crate::gad::{Position, Velocity};
use crate::xml::{Document, Error, Faults};
#[cfg(any(test, feature = "arbitrary"))]
pub(crate) use ring::crosses_itself;

/// A presence document with its locations. It is shown as XML.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Presence<'a> {
    /// The URI of the target.
    pub entity: Cow<'a, str>,
    /// One for each `geopriv` element, by precedence (RFC 5491 3, rule 8): those of devices, of
    /// tuples, then of persons, each in the document's order.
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

    /// The geodetic location that has precedence.
    pub fn position(&self) -> Option<&Position> {
        self.locations.iter().find_map(|location| location.position.as_ref())
    }

    /// The civic location that has precedence.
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
}
