//! Where a caller is: a point on the ground, or an area of the radio network.

use std::fmt;

use sostrace_codec::gad;
use sostrace_codec::identity::{Cgi, Ecgi, Ncgi, Sai};

use crate::vocabulary::report::Position;

/// The centre of a reported shape.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    pub centre: gad::Point,
    /// Horizontal, in metres.
    pub uncertainty: Option<f32>,
    /// Whether the shape says only that its uncertainty is more than that.
    pub is_unbounded: bool,
}

impl Point {
    pub fn metres_to(self, other: Self) -> f64 {
        self.centre.distance_to(other.centre)
    }
}

impl From<&gad::Position> for Point {
    fn from(position: &gad::Position) -> Self {
        let uncertainty = position.horizontal_uncertainty().map(|metres| metres as f32);
        Self {
            is_unbounded: position.is_uncertainty_unbounded(),
            centre: position.centre(),
            uncertainty,
        }
    }
}

impl From<Point> for Position {
    fn from(Point { is_unbounded, centre, uncertainty }: Point) -> Self {
        let (latitude, longitude) = (centre.latitude(), centre.longitude());
        Self { latitude, longitude, uncertainty_m: uncertainty, uncertainty_exceeded: is_unbounded }
    }
}

impl fmt::Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.centre.fmt(f)
    }
}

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
