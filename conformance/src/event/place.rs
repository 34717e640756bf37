//! Where a caller is: a street address, an area of the radio network, or a document's locations.

use std::fmt;

use smallvec::SmallVec;
use smol_str::SmolStr;

use sostrace_codec::identity::{Cgi, Ecgi, Ncgi, Sai};

use sostrace_codec::pidf::{CivicAddress, Location};

use super::Point;

/// A service area or a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Area {
    Sai(Sai),
    Cgi(Cgi),
    Ecgi(Ecgi),
    Ncgi(Ncgi),
}

impl Area {
    /// MAP's cellIdOrSai for a caller on Iu, where it is an SAI even if sai-Present is left out.
    pub fn as_sai(self) -> Option<Sai> {
        match self {
            Self::Sai(sai) => Some(sai),
            Self::Cgi(cell) => Sai::from_octets(&cell.to_octets()).ok(),
            _ => None,
        }
    }
}

impl fmt::Display for Area {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sai(area) => write!(f, "SAI {area}"),
            Self::Cgi(cell) => write!(f, "CGI {cell}"),
            Self::Ecgi(cell) => write!(f, "ECGI {cell}"),
            Self::Ncgi(cell) => write!(f, "NCGI {cell}"),
        }
    }
}

/// A street address, as the names and values of its fields.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Civic(Vec<(SmolStr, SmolStr)>);

impl Civic {
    /// RFC 5139 and RFC 6848 define fewer fields than this.
    const MOST_FIELDS: usize = 48;

    /// Whether `other` says all that this does.
    pub fn is_kept_in(&self, other: &Self) -> bool {
        self.0.iter().all(|field| other.0.contains(field))
    }
}

impl From<&CivicAddress<'_>> for Civic {
    fn from(address: &CivicAddress<'_>) -> Self {
        let fields = address.fields.iter().filter(|(_, value)| !value.is_empty());
        let field = |(name, value): &(_, _)| (SmolStr::new(name), SmolStr::new(value));
        Self(fields.take(Self::MOST_FIELDS).map(field).collect())
    }
}

/// As on an envelope, with the other fields after it by their names.
impl fmt::Display for Civic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const LINES: [&[&str]; 4] =
            [&["PRD", "RD", "STS", "POD", "HNO", "HNS"], &["PC", "A3"], &["A1"], &["country"]];
        let value = |name: &&str| self.0.iter().find(|own| own.0 == **name).map(|own| &*own.1);
        let lines = LINES.map(|names| Vec::from_iter(names.iter().filter_map(value)).join(" "));
        let others = self.0.iter().filter(|own| !LINES.iter().any(|line| line.contains(&&*own.0)));
        let parts = (lines.into_iter().filter(|line| !line.is_empty()))
            .chain(others.map(|(name, value)| format!("{name} {value}")));
        f.write_str(&Vec::from_iter(parts).join(", "))
    }
}

/// A location by value: the shapes and the street address of one document.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Whereabouts {
    pub points: SmallVec<[Point; 1]>,
    pub civic: Option<Civic>,
}

impl Whereabouts {
    const MOST_POINTS: usize = 8;

    pub fn add(&mut self, locations: &[Location<'_>]) {
        let points = locations.iter().filter_map(Point::of_pidf);
        self.points.extend(points.take(Self::MOST_POINTS - self.points.len()));
        let civic = || locations.iter().find_map(|own| own.civic.as_ref().map(Civic::from));
        self.civic = self.civic.take().or_else(civic);
    }

    pub fn is_empty(&self) -> bool {
        self.points.is_empty() && self.civic.is_none()
    }
}

impl fmt::Display for Whereabouts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let points = self.points.iter().map(Point::to_string);
        let parts = points.chain(self.civic.iter().map(Civic::to_string));
        f.write_str(&Vec::from_iter(parts).join("; "))
    }
}
