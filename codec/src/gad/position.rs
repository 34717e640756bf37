//! The one position type.

use core::fmt;

use super::scale::{ABOVE_EXTENDED_RANGE, Metres};
use super::shape::MAX_METRES;
use super::{Error, Field, Kind, Octets, Point, Shape, coding, within};

/// A shape on the ground, with an altitude and a confidence where they are known.
///
/// An ellipsoid is an ellipse with an altitude and its uncertainty; a sphere is such a circle, and
/// a prism such a polygon. The last code of altitude and of inner radius stands for that much or
/// more; for that of uncertainty see [`is_uncertainty_unbounded`](Self::is_uncertainty_unbounded).
///
/// Two positions are equal if their quantities are, however they were coded.
#[derive(Clone, Debug)]
pub struct Position {
    pub(super) shape: Shape,
    pub(super) altitude: Option<f64>,
    pub(super) vertical_uncertainty: Option<f64>,
    pub(super) confidence: Option<u8>,
    pub(super) vertical_confidence: Option<u8>,
    pub(super) octets: Option<Octets>,
    pub(super) text_step: Option<f32>,
}

impl Position {
    /// The position of this shape, whose lengths and angles must make sense.
    pub fn new(shape: Shape) -> Result<Self, Error> {
        shape.check()?;
        Ok(Self::of(shape))
    }

    /// A circle with a radius in metres.
    pub fn circle(centre: Point, radius: f64) -> Result<Self, Error> {
        Self::new(Shape::Circle { centre, radius })
    }

    pub(super) fn of(shape: Shape) -> Self {
        Self {
            shape,
            altitude: None,
            vertical_uncertainty: None,
            confidence: None,
            vertical_confidence: None,
            octets: None,
            text_step: None,
        }
    }

    /// The same at this many metres above the ellipsoid, give or take `uncertainty`.
    pub fn with_altitude(self, altitude: f64, uncertainty: Option<f64>) -> Result<Self, Error> {
        let altitude = Some(within("altitude", -MAX_METRES, MAX_METRES, altitude)?);
        let check = |metres| within(Field::AltitudeUncertainty.name(), 0.0, MAX_METRES, metres);
        Ok(Self {
            altitude,
            vertical_uncertainty: uncertainty.map(check).transpose()?,
            octets: None,
            ..self
        })
    }

    /// The same with a confidence in percent, where 0 means that none is known.
    pub fn with_confidence(self, percent: u8) -> Result<Self, Error> {
        Ok(Self { confidence: known(Field::Confidence, percent)?, octets: None, ..self })
    }

    /// The same with a separate confidence in the altitude.
    pub fn with_vertical_confidence(self, percent: u8) -> Result<Self, Error> {
        Ok(Self {
            vertical_confidence: known(Field::VerticalConfidence, percent)?,
            octets: None,
            ..self
        })
    }

    /// Reads any shape of TS 23.032. The length must be that of the shape; spare bits are ignored.
    pub fn from_octets(octets: &[u8]) -> Result<Self, Error> {
        Octets::read(octets).map(Self::from)
    }

    /// Reads MAP's `Ext-GeographicalInformation`, which allows only five shapes (TS 29.002 17.7.13).
    ///
    /// Beside an `Add-GeographicalInformation` it may be a placeholder of one octet: read that
    /// other parameter instead, with [`from_octets`](Self::from_octets).
    pub fn from_ext_geographical_information(octets: &[u8]) -> Result<Self, Error> {
        let octets = Octets::read(octets)?;
        match octets.kind() {
            kind if kind.is_ext_geographical_information() => Ok(octets.into()),
            kind => Err(Error::NotAllowed { kind, place: "Ext-GeographicalInformation" }),
        }
    }

    /// The octets that it was read from, or else its coding as [`kind`](Self::kind).
    pub fn to_octets(&self) -> Result<Octets, Error> {
        self.to_octets_as(self.kind())
    }

    /// Its coding as this type of shape, which drops what that type has no field for.
    ///
    /// Coordinates are cut down to their code. Uncertainties are rounded up, and any shape can be
    /// given as the circle or ellipse around it.
    pub fn to_octets_as(&self, kind: Kind) -> Result<Octets, Error> {
        self.octets
            .filter(|octets| octets.kind() == kind)
            .map_or_else(|| coding::encode(self, kind), Ok)
    }

    /// The type of shape that it was read as, or else the ordinary one that fits it best.
    pub fn kind(&self) -> Kind {
        match (&self.octets, &self.shape) {
            (Some(octets), _) => octets.kind(),
            (_, Shape::Polygon(_)) => Kind::Polygon,
            (_, Shape::Arc { .. }) => Kind::Arc,
            (_, Shape::Point(_)) if self.altitude.is_some() => Kind::PointWithAltitude,
            (_, Shape::Point(_)) => Kind::Point,
            _ if self.vertical_uncertainty.is_some() => Kind::Ellipsoid,
            (_, Shape::Circle { .. }) => Kind::Circle,
            (_, Shape::Ellipse { .. }) => Kind::Ellipse,
        }
    }

    /// The raw code of a field, if the position was read from codes and has that field.
    pub fn code(&self, field: Field) -> Option<i32> {
        self.octets.as_ref()?.code(field)
    }

    /// The degrees that the last digit of its coordinates stands for, if it was read from text.
    pub fn text_step(&self) -> Option<f64> {
        self.text_step.map(f64::from)
    }

    /// The same, as read from text whose last digit stands for this many degrees.
    #[cfg(feature = "xml")]
    pub(crate) fn written_in_steps_of(self, degrees: Option<f64>) -> Self {
        Self { text_step: degrees.map(|degrees| degrees as f32), ..self }
    }

    /// The shape on the ground.
    pub fn shape(&self) -> &Shape {
        &self.shape
    }

    /// The point that the shape is given around; of a polygon, the mean of its vertices.
    pub fn centre(&self) -> Point {
        self.shape.centre()
    }

    /// The radius in metres of the circle around [`centre`](Self::centre) that holds the shape.
    pub fn horizontal_uncertainty(&self) -> Option<f64> {
        self.shape.reach()
    }

    /// Whether [`horizontal_uncertainty`](Self::horizontal_uncertainty) is only a lower bound:
    /// code 255 of the extended range means "more than 200 m" (TS 23.032 6.2b).
    pub fn is_uncertainty_unbounded(&self) -> bool {
        self.horizontal_uncertainty() == Some(ABOVE_EXTENDED_RANGE)
    }

    /// Metres above the WGS 84 ellipsoid.
    pub fn altitude(&self) -> Option<f64> {
        self.altitude
    }

    /// How many metres the altitude may be off, either way.
    pub fn vertical_uncertainty(&self) -> Option<f64> {
        self.vertical_uncertainty
    }

    /// The chance in percent that the target is inside the shape.
    pub fn confidence(&self) -> Option<u8> {
        self.confidence
    }

    /// The same for the altitude, where it is given apart.
    pub fn vertical_confidence(&self) -> Option<u8> {
        self.vertical_confidence
    }

    /// The horizontal distance between the centres, in metres.
    pub fn distance_to(&self, other: &Self) -> f64 {
        self.centre().distance_to(other.centre())
    }
}

fn known(field: Field, percent: u8) -> Result<Option<u8>, Error> {
    within(field.name(), 0.0, 100.0, percent).map(|percent| (percent > 0).then_some(percent))
}

impl From<Point> for Position {
    fn from(point: Point) -> Self {
        Self::of(Shape::Point(point))
    }
}

impl From<Octets> for Position {
    fn from(octets: Octets) -> Self {
        coding::decode(octets)
    }
}

impl PartialEq for Position {
    fn eq(&self, other: &Self) -> bool {
        let rest =
            |p: &Self| (p.altitude, p.vertical_uncertainty, p.confidence, p.vertical_confidence);
        self.shape == other.shape && rest(self) == rest(other)
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.shape.fmt(f)?;
        if let Some(altitude) = self.altitude {
            write!(f, ", altitude {altitude:.1} m")?;
        }
        if let Some(uncertainty) = self.vertical_uncertainty {
            write!(f, " ± {}", Metres(uncertainty))?;
        }
        if let Some(percent) = self.confidence {
            write!(f, ", confidence {percent}%")?;
        }
        self.vertical_confidence
            .map_or(Ok(()), |percent| write!(f, ", vertical confidence {percent}%"))
    }
}
