//! The bits of each type of shape (TS 23.032 clause 7).

use core::fmt;
use core::ops::Deref;

use super::{Error, within};

pub(super) const MAX_VERTICES: usize = 15;
const MAX_OCTETS: usize = 1 + 6 * MAX_VERTICES;

/// A type of shape. Its discriminant is its code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// Ellipsoid point.
    Point = 0,
    /// Ellipsoid point with uncertainty circle.
    Circle = 1,
    /// Ellipsoid point with uncertainty ellipse.
    Ellipse = 3,
    /// Polygon.
    Polygon = 5,
    /// Ellipsoid point with altitude.
    PointWithAltitude = 8,
    /// Ellipsoid point with altitude and uncertainty ellipsoid.
    Ellipsoid = 9,
    /// Ellipsoid arc.
    Arc = 10,
    /// High accuracy ellipsoid point with uncertainty ellipse.
    HighAccuracyEllipse = 11,
    /// High accuracy ellipsoid point with altitude and uncertainty ellipsoid.
    HighAccuracyEllipsoid = 12,
    /// High accuracy ellipsoid point with scalable uncertainty ellipse.
    ScalableEllipse = 13,
    /// High accuracy ellipsoid point with altitude and scalable uncertainty ellipsoid.
    ScalableEllipsoid = 14,
}

/// A coded field of a shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Field {
    /// 1 for a southern latitude.
    South,
    /// Degrees of latitude: unsigned, or signed in a high-accuracy shape.
    Latitude,
    /// Degrees of longitude, signed.
    Longitude,
    /// 1 if the altitude is a depth.
    Depth,
    /// Altitude: unsigned, or signed in a high-accuracy shape.
    Altitude,
    /// The radius of a circle, or the width of an arc.
    Uncertainty,
    /// Uncertainty along the major axis.
    SemiMajor,
    /// Uncertainty along the minor axis.
    SemiMinor,
    /// Orientation of the major axis.
    Orientation,
    /// Uncertainty of the altitude.
    AltitudeUncertainty,
    /// Confidence; in a high-accuracy ellipsoid the horizontal one.
    Confidence,
    /// Confidence in the altitude.
    VerticalConfidence,
    /// Inner radius of an arc.
    InnerRadius,
    /// Offset angle of an arc.
    OffsetAngle,
    /// Included angle of an arc.
    IncludedAngle,
    /// 1 if the horizontal uncertainties use the extended range.
    ExtendedRange,
    /// 1 if the uncertainty of the altitude uses the extended range.
    VerticalExtendedRange,
}

impl Field {
    /// Its name in words.
    pub const fn name(self) -> &'static str {
        match self {
            Self::South => "sign of latitude",
            Self::Latitude => "latitude",
            Self::Longitude => "longitude",
            Self::Depth => "direction of altitude",
            Self::Altitude => "altitude",
            Self::Uncertainty => "uncertainty",
            Self::SemiMajor => "semi-major axis",
            Self::SemiMinor => "semi-minor axis",
            Self::Orientation => "orientation of major axis",
            Self::AltitudeUncertainty => "uncertainty of altitude",
            Self::Confidence => "confidence",
            Self::VerticalConfidence => "vertical confidence",
            Self::InnerRadius => "inner radius",
            Self::OffsetAngle => "offset angle",
            Self::IncludedAngle => "included angle",
            Self::ExtendedRange => "uncertainty range",
            Self::VerticalExtendedRange => "vertical uncertainty range",
        }
    }
}

/// A field's place: the spare bits before it, its width, and the codes that it may have.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub field: Field,
    spare: u8,
    bits: u8,
    pub least: i32,
    pub most: i32,
}

const fn unsigned(field: Field, bits: u8) -> Slot {
    Slot { field, spare: 0, bits, least: 0, most: (1 << bits) - 1 }
}

const fn signed(field: Field, bits: u8) -> Slot {
    Slot { field, spare: 0, bits, least: i32::MIN >> (32 - bits), most: i32::MAX >> (32 - bits) }
}

const fn seven(field: Field) -> Slot {
    Slot { spare: 1, ..unsigned(field, 7) }
}

const fn angle(field: Field) -> Slot {
    Slot { most: 179, ..unsigned(field, 8) }
}

impl Kind {
    /// Every type of shape.
    pub(crate) const ALL: [Self; 11] = [
        Self::Point,
        Self::Circle,
        Self::Ellipse,
        Self::Polygon,
        Self::PointWithAltitude,
        Self::Ellipsoid,
        Self::Arc,
        Self::HighAccuracyEllipse,
        Self::HighAccuracyEllipsoid,
        Self::ScalableEllipse,
        Self::ScalableEllipsoid,
    ];

    /// Whether its coordinates have 32 bits.
    pub const fn is_high_accuracy(self) -> bool {
        self as u8 >= Self::HighAccuracyEllipse as u8
    }

    /// Whether MAP's `Ext-GeographicalInformation` can hold it.
    pub(crate) const fn is_ext_geographical_information(self) -> bool {
        matches!(self, Self::Point | Self::Circle | Self::Ellipse | Self::Ellipsoid | Self::Arc)
    }

    const fn name(self) -> &'static str {
        match self {
            Self::Point => "a point",
            Self::Circle => "a point with uncertainty circle",
            Self::Ellipse => "a point with uncertainty ellipse",
            Self::Polygon => "a polygon",
            Self::PointWithAltitude => "a point with altitude",
            Self::Ellipsoid => "a point with altitude and uncertainty ellipsoid",
            Self::Arc => "an arc",
            Self::HighAccuracyEllipse => "a high-accuracy ellipse",
            Self::HighAccuracyEllipsoid => "a high-accuracy ellipsoid",
            Self::ScalableEllipse => "a high-accuracy ellipse with scalable uncertainty",
            Self::ScalableEllipsoid => "a high-accuracy ellipsoid with scalable uncertainty",
        }
    }

    /// The fields after the first octet, for a shape of this many points.
    pub(super) fn slots(self, points: usize) -> impl Iterator<Item = Slot> + Clone {
        use Field::*;
        const POINT: &[Slot] = &[unsigned(South, 1), unsigned(Latitude, 23), signed(Longitude, 24)];
        const FINE_POINT: &[Slot] = &[signed(Latitude, 32), signed(Longitude, 32)];
        const ALTITUDE: &[Slot] = &[unsigned(Depth, 1), unsigned(Altitude, 15)];
        const FINE_ALTITUDE: &[Slot] =
            &[Slot { spare: 2, least: -64_000, most: 1_280_000, ..signed(Altitude, 22) }];
        const AXES: &[Slot] = &[seven(SemiMajor), seven(SemiMinor), angle(Orientation)];
        const FINE_AXES: &[Slot] =
            &[unsigned(SemiMajor, 8), unsigned(SemiMinor, 8), angle(Orientation)];
        const RADIUS: &[Slot] = &[seven(Uncertainty)];
        const BAND: &[Slot] = &[
            unsigned(InnerRadius, 16),
            seven(Uncertainty),
            angle(OffsetAngle),
            angle(IncludedAngle),
        ];
        const VERTICAL: &[Slot] = &[seven(AltitudeUncertainty)];
        const FINE_VERTICAL: &[Slot] =
            &[unsigned(AltitudeUncertainty, 8), seven(VerticalConfidence)];
        const SCALABLE_VERTICAL: &[Slot] = &[
            unsigned(AltitudeUncertainty, 8),
            unsigned(VerticalExtendedRange, 1),
            unsigned(VerticalConfidence, 7),
        ];
        const CONFIDENCE: &[Slot] = &[seven(Confidence)];
        const SCALABLE_CONFIDENCE: &[Slot] = &[unsigned(ExtendedRange, 1), unsigned(Confidence, 7)];

        let groups: &[&[Slot]] = match self {
            Self::Point | Self::Polygon => &[POINT],
            Self::Circle => &[POINT, RADIUS],
            Self::Ellipse => &[POINT, AXES, CONFIDENCE],
            Self::PointWithAltitude => &[POINT, ALTITUDE],
            Self::Ellipsoid => &[POINT, ALTITUDE, AXES, VERTICAL, CONFIDENCE],
            Self::Arc => &[POINT, BAND, CONFIDENCE],
            Self::HighAccuracyEllipse => &[FINE_POINT, FINE_AXES, CONFIDENCE],
            Self::HighAccuracyEllipsoid => {
                &[FINE_POINT, FINE_ALTITUDE, FINE_AXES, CONFIDENCE, FINE_VERTICAL]
            }
            Self::ScalableEllipse => &[FINE_POINT, FINE_AXES, SCALABLE_CONFIDENCE],
            Self::ScalableEllipsoid => {
                &[FINE_POINT, FINE_ALTITUDE, FINE_AXES, SCALABLE_CONFIDENCE, SCALABLE_VERTICAL]
            }
        };
        core::iter::repeat_n(groups, points).flatten().copied().flatten().copied()
    }

    fn length(self, points: usize) -> usize {
        1 + self.slots(points).map(|slot| usize::from(slot.spare + slot.bits)).sum::<usize>() / 8
    }

    fn check_points(self, points: usize) -> Result<usize, Error> {
        match self {
            Self::Polygon => {
                within("number of points", 3.0, MAX_VERTICES as f64, points as f64).map(|_| points)
            }
            _ => Ok(1),
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl Slot {
    fn check(self, code: i32) -> Result<i32, Error> {
        within(self.field.name(), self.least.into(), self.most.into(), code)
    }
}

/// The octets of a valid shape, held inline. Dereferences to `[u8]`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Octets {
    octets: [u8; MAX_OCTETS],
    length: u8,
    kind: Kind,
    points: u8,
}

impl Octets {
    pub(super) fn read(input: &[u8]) -> Result<Self, Error> {
        let first = *input.first().ok_or(Error::Empty)?;
        let kind = Kind::ALL.into_iter().find(|&kind| kind as u8 == first >> 4);
        let mut shape =
            Self::blank(kind.ok_or(Error::ReservedShape(first >> 4))?, usize::from(first & 0xF))?;
        if input.len() != shape.len() {
            return Err(Error::Length {
                what: shape.kind.name(),
                expected: shape.len(),
                found: input.len(),
            });
        }
        shape.octets[..input.len()].copy_from_slice(input);
        shape
            .slots()
            .zip(shape.codes())
            .try_for_each(|(slot, (_, code))| slot.check(code).map(drop))?;
        Ok(shape)
    }

    /// Asks `code` for each field in order. `points` matters only for a polygon.
    pub(super) fn build(
        kind: Kind,
        points: usize,
        mut code: impl FnMut(Slot) -> Result<i32, Error>,
    ) -> Result<Self, Error> {
        let mut shape = Self::blank(kind, points)?;
        shape.octets[0] = (kind as u8) << 4 | if kind == Kind::Polygon { shape.points } else { 0 };
        let mut position = 8;
        for slot in shape.slots() {
            let code = slot.check(code(slot)?)?;
            position += usize::from(slot.spare);
            for bit in (0..slot.bits).rev() {
                shape.octets[position / 8] |= ((code >> bit & 1) as u8) << (7 - position % 8);
                position += 1;
            }
        }
        Ok(shape)
    }

    fn blank(kind: Kind, points: usize) -> Result<Self, Error> {
        let points = kind.check_points(points)?;
        Ok(Self {
            octets: [0; MAX_OCTETS],
            length: kind.length(points) as u8,
            kind,
            points: points as u8,
        })
    }

    fn slots(&self) -> impl Iterator<Item = Slot> + Clone + use<> {
        self.kind.slots(self.points.into())
    }

    /// The type of shape.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// Every field with its code, in order; for a polygon, those of each point in turn.
    pub fn codes(&self) -> impl Iterator<Item = (Field, i32)> + Clone {
        self.slots().scan(8, |end: &mut usize, slot| {
            let start = *end + usize::from(slot.spare);
            *end = start + usize::from(slot.bits);
            let window = self.octets[start / 8..end.div_ceil(8)]
                .iter()
                .fold(0, |sum, &octet| sum << 8 | u32::from(octet));
            let topmost = window >> (end.next_multiple_of(8) - *end) << (32 - slot.bits);
            let code = match slot.least < 0 {
                true => topmost as i32 >> (32 - slot.bits),
                false => (topmost >> (32 - slot.bits)) as i32,
            };
            Some((slot.field, code))
        })
    }

    /// The code of a field, if this type of shape has it.
    pub fn code(&self, field: Field) -> Option<i32> {
        self.codes().find(|&(found, _)| found == field).map(|(_, code)| code)
    }
}

impl Deref for Octets {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.octets[..usize::from(self.length)]
    }
}

impl AsRef<[u8]> for Octets {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

impl fmt::Debug for Octets {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Octets({:02X?})", &**self)
    }
}
