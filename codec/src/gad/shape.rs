//! The horizontal part of a position, in degrees and metres.

use alloc::vec::Vec;
use core::fmt;

#[allow(unused_imports, reason = "needed only where `std` is not linked")]
use super::float::Float;
use super::scale::Metres;
use super::{Error, Octets, coding, within};

/// The mean radius of the WGS 84 ellipsoid.
const EARTH_RADIUS: f64 = 6_371_008.8;

/// No distance on Earth is longer, which keeps infinities out of every quantity.
pub(super) const MAX_METRES: f64 = 40_000_000.0;

/// A point on the WGS 84 ellipsoid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    pub(super) latitude: f64,
    pub(super) longitude: f64,
}

impl Point {
    /// The point at these degrees; north and east are positive.
    pub fn new(latitude: f64, longitude: f64) -> Result<Self, Error> {
        Ok(Self {
            latitude: within("latitude", -90.0, 90.0, latitude)?,
            longitude: within("longitude", -180.0, 180.0, longitude)?,
        })
    }

    /// Degrees north.
    pub const fn latitude(self) -> f64 {
        self.latitude
    }

    /// Degrees east.
    pub const fn longitude(self) -> f64 {
        self.longitude
    }

    /// The great-circle distance in metres, within 0.6% of the distance on the ellipsoid.
    pub fn distance_to(self, other: Self) -> f64 {
        let (ours, theirs) = (self.unit_vector(), other.unit_vector());
        let chord = ours.iter().zip(theirs).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt();
        2.0 * EARTH_RADIUS * (chord / 2.0).min(1.0).asin()
    }

    fn unit_vector(self) -> [f64; 3] {
        let (north, across) = self.latitude.to_radians().sin_cos();
        let (east, front) = self.longitude.to_radians().sin_cos();
        [across * front, across * east, north]
    }
}

impl fmt::Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let north = if self.latitude < 0.0 { 'S' } else { 'N' };
        let east = if self.longitude < 0.0 { 'W' } else { 'E' };
        write!(f, "{:.6} {north} {:.6} {east}", self.latitude.abs(), self.longitude.abs())
    }
}

/// Three or more vertices. The first is not repeated at the end.
#[derive(Clone, Debug)]
pub struct Polygon(pub(super) Vertices);

#[derive(Clone, Debug)]
pub(super) enum Vertices {
    Coded(Octets),
    Listed(Vec<Point>),
}

impl Polygon {
    /// The polygon with these vertices. TS 23.032 has room for 15; the XML formats for any number.
    pub fn new(vertices: Vec<Point>) -> Result<Self, Error> {
        match vertices.len() {
            count @ ..3 => Err(Error::TooFewPoints(count)),
            _ => Ok(Self(Vertices::Listed(vertices))),
        }
    }

    /// The vertices, in order.
    pub fn vertices(&self) -> impl Iterator<Item = Point> + Clone {
        let (coded, listed) = match &self.0 {
            Vertices::Coded(octets) => (Some(octets), &[][..]),
            Vertices::Listed(vertices) => (None, &vertices[..]),
        };
        coded.into_iter().flat_map(coding::points).chain(listed.iter().copied())
    }

    /// The mean of the vertices, taken in space so that the 180th meridian is no edge.
    fn centre(&self) -> Point {
        let add = |[x, y, z]: [f64; 3], [a, b, c]: [f64; 3]| [x + a, y + b, z + c];
        let [x, y, z] = self.vertices().map(Point::unit_vector).fold([0.0; 3], add);
        Point { latitude: z.atan2(x.hypot(y)).to_degrees(), longitude: y.atan2(x).to_degrees() }
    }
}

impl PartialEq for Polygon {
    fn eq(&self, other: &Self) -> bool {
        self.vertices().eq(other.vertices())
    }
}

/// Where on the ground a target is. Lengths are metres; angles are degrees clockwise from north.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Shape {
    /// A point with no stated uncertainty.
    Point(Point),
    /// A circle.
    Circle {
        /// Its centre.
        centre: Point,
        /// Its radius.
        radius: f64,
    },
    /// An ellipse.
    Ellipse {
        /// Its centre.
        centre: Point,
        /// Half its major axis.
        semi_major: f64,
        /// Half its minor axis. Real nodes do not always keep this the shorter one.
        semi_minor: f64,
        /// The direction of its major axis.
        orientation: f64,
    },
    /// A sector of a ring.
    Arc {
        /// The centre of the ring, usually an antenna.
        centre: Point,
        /// The inner radius.
        inner_radius: f64,
        /// The outer radius.
        outer_radius: f64,
        /// Where the sector starts.
        start_angle: f64,
        /// How wide it is.
        opening_angle: f64,
    },
    /// A polygon.
    Polygon(Polygon),
}

impl Shape {
    pub(super) fn check(&self) -> Result<(), Error> {
        let length = |field, metres: f64| within(field, 0.0, MAX_METRES, metres);
        let direction = |field, degrees: f64| within(field, -360.0, 360.0, degrees);
        match *self {
            Self::Point(_) | Self::Polygon(_) => {}
            Self::Circle { radius, .. } => _ = length("radius", radius)?,
            Self::Ellipse { semi_major, semi_minor, orientation, .. } => {
                length("semi-major axis", semi_major)?;
                length("semi-minor axis", semi_minor)?;
                direction("orientation", orientation)?;
            }
            Self::Arc { inner_radius, outer_radius, start_angle, opening_angle, .. } => {
                within(
                    "outer radius",
                    length("inner radius", inner_radius)?,
                    MAX_METRES,
                    outer_radius,
                )?;
                direction("start angle", start_angle)?;
                within("opening angle", 0.0, 360.0, opening_angle)?;
            }
        }
        Ok(())
    }

    pub(super) fn centre(&self) -> Point {
        match *self {
            Self::Point(centre)
            | Self::Circle { centre, .. }
            | Self::Ellipse { centre, .. }
            | Self::Arc { centre, .. } => centre,
            Self::Polygon(ref polygon) => polygon.centre(),
        }
    }

    pub(super) fn reach(&self) -> Option<f64> {
        match *self {
            Self::Point(_) => None,
            Self::Circle { radius, .. } | Self::Arc { outer_radius: radius, .. } => Some(radius),
            Self::Ellipse { semi_major, semi_minor, .. } => Some(semi_major.max(semi_minor)),
            Self::Polygon(ref polygon) => {
                let centre = polygon.centre();
                polygon.vertices().map(|vertex| vertex.distance_to(centre)).reduce(f64::max)
            }
        }
    }

    /// The semi-major and semi-minor axes and the orientation of an ellipse around the shape.
    pub(crate) fn axes(&self) -> (f64, f64, f64) {
        match *self {
            Self::Ellipse { semi_major, semi_minor, orientation, .. } => {
                (semi_major, semi_minor, orientation)
            }
            _ => self.reach().map_or((0.0, 0.0, 0.0), |radius| (radius, radius, 0.0)),
        }
    }
}

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.centre().fmt(f)?;
        match self {
            Self::Point(_) => Ok(()),
            Self::Circle { radius, .. } => write!(f, ", circle of {radius:.1} m"),
            Self::Ellipse { semi_major, semi_minor, orientation, .. } => {
                let (major, minor) = (Metres(*semi_major), Metres(*semi_minor));
                write!(f, ", ellipse of {major} by {minor} at {orientation:.0}°")
            }
            Self::Arc { inner_radius, outer_radius, start_angle, opening_angle, .. } => {
                write!(
                    f,
                    ", arc from {inner_radius:.1} m to {outer_radius:.1} m, {opening_angle:.0}° wide from {start_angle:.0}°"
                )
            }
            Self::Polygon(polygon) => {
                write!(f, ", polygon of {} points", polygon.vertices().count())
            }
        }
    }
}
