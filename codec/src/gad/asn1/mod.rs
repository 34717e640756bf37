//! Conversions to and from the ASN.1 protocols, which carry the codes of TS 23.032 as members.
//!
//! Each protocol only says which member holds which code; both directions follow from that.

#[cfg(feature = "lcsap")]
mod lcsap;
#[cfg(feature = "lpp")]
mod lpp;
#[cfg(feature = "ranap")]
mod ranap;
#[cfg(all(test, feature = "lcsap", feature = "lpp", feature = "ranap", feature = "ulp"))]
mod tests;
#[cfg(feature = "ulp")]
mod ulp;

use super::{Error, Field, Kind, Octets, Position, Velocity};
use crate::asn1::Enumerated;

/// Every code that a shape or a velocity may have.
#[derive(Clone, Copy, Default)]
struct Codes {
    south: i32,
    latitude: i32,
    longitude: i32,
    depth: i32,
    altitude: i32,
    uncertainty: i32,
    semi_major: i32,
    semi_minor: i32,
    orientation: i32,
    /// The orientation in steps of two degrees, as RANAP and LCS-AP's ordinary ellipse have it.
    half_orientation: i32,
    altitude_uncertainty: i32,
    confidence: i32,
    vertical_confidence: i32,
    inner_radius: i32,
    offset_angle: i32,
    included_angle: i32,
    extended: i32,
    vertical_extended: i32,
    bearing: i32,
    speed: i32,
    downward: i32,
    vertical_speed: i32,
    speed_uncertainty: i32,
    vertical_speed_uncertainty: i32,
}

/// The optional parts of a type of velocity.
#[derive(Clone, Copy, PartialEq)]
struct Parts {
    vertical: bool,
    uncertainty: bool,
}

impl Codes {
    fn of(carrier: &impl Carrier) -> Self {
        let mut codes = Self::default();
        carrier.give(&mut codes);
        Self { orientation: codes.orientation + 2 * codes.half_orientation, ..codes }
    }

    fn field(&mut self, field: Field) -> &mut i32 {
        match field {
            Field::South => &mut self.south,
            Field::Latitude => &mut self.latitude,
            Field::Longitude => &mut self.longitude,
            Field::Depth => &mut self.depth,
            Field::Altitude => &mut self.altitude,
            Field::Uncertainty => &mut self.uncertainty,
            Field::SemiMajor => &mut self.semi_major,
            Field::SemiMinor => &mut self.semi_minor,
            Field::Orientation => &mut self.orientation,
            Field::AltitudeUncertainty => &mut self.altitude_uncertainty,
            Field::Confidence => &mut self.confidence,
            Field::VerticalConfidence => &mut self.vertical_confidence,
            Field::InnerRadius => &mut self.inner_radius,
            Field::OffsetAngle => &mut self.offset_angle,
            Field::IncludedAngle => &mut self.included_angle,
            Field::ExtendedRange => &mut self.extended,
            Field::VerticalExtendedRange => &mut self.vertical_extended,
        }
    }

    fn position(mut self, kind: Kind) -> Result<Position, Error> {
        Octets::build(kind, 1, |slot| Ok(*self.field(slot.field))).map(Position::from)
    }

    fn velocity(self, parts: Parts) -> Result<Velocity, Error> {
        let mut velocity = Velocity::new(self.bearing as u16, self.speed as u16)?;
        if parts.vertical {
            velocity = velocity.with_vertical(self.downward != 0, self.vertical_speed as u8);
        }
        if parts.uncertainty {
            velocity = velocity.with_uncertainty(self.speed_uncertainty as u8);
        }
        if parts.vertical && parts.uncertainty {
            velocity = velocity.with_vertical_uncertainty(self.vertical_speed_uncertainty as u8);
        }
        Ok(velocity)
    }

    fn of_velocity(velocity: Velocity) -> (Self, Parts) {
        let (downward, vertical_speed) = velocity.vertical.unwrap_or_default();
        let (horizontal, vertical) = velocity.uncertainty.unwrap_or_default();
        let codes = Self {
            bearing: velocity.bearing.into(),
            speed: velocity.speed.into(),
            downward: downward.into(),
            vertical_speed: vertical_speed.into(),
            speed_uncertainty: horizontal.into(),
            vertical_speed_uncertainty: vertical.into(),
            ..Self::default()
        };
        (
            codes,
            Parts {
                vertical: velocity.vertical.is_some(),
                uncertainty: velocity.uncertainty.is_some(),
            },
        )
    }
}

/// A member that holds one code.
trait Code {
    fn to_code(self) -> i32;
    fn from_code(code: i32) -> Self;
}

macro_rules! integer_codes {
    ($($int:ty),*) => {$(
        impl Code for $int {
            fn to_code(self) -> i32 {
                self.try_into().unwrap_or(i32::MAX)
            }

            fn from_code(code: i32) -> Self {
                code as Self
            }
        }
    )*};
}

integer_codes!(u8, u16, u32, i32);

impl Code for bool {
    fn to_code(self) -> i32 {
        self.into()
    }

    fn from_code(code: i32) -> Self {
        code != 0
    }
}

impl<T: Enumerated + Default> Code for T {
    fn to_code(self) -> i32 {
        self.number()
    }

    fn from_code(code: i32) -> Self {
        Self::from_number(code).unwrap_or_default()
    }
}

/// A type whose members hold codes.
trait Carrier {
    fn give(&self, codes: &mut Codes);
    fn take(codes: &Codes) -> Self;
}

/// For each type: the members that hold a code, then after `+` those that are carriers themselves.
macro_rules! carriers {
    ($($name:ty { $($member:ident: $code:ident),* $(+ $($inner:ident),+)? })*) => {$(
        impl $crate::gad::asn1::Carrier for $name {
            fn give(&self, codes: &mut $crate::gad::asn1::Codes) {
                $(codes.$code = $crate::gad::asn1::Code::to_code(self.$member);)*
                $($($crate::gad::asn1::Carrier::give(&self.$inner, codes);)+)?
            }

            #[allow(clippy::needless_update, reason = "only some of the types have further members")]
            fn take(codes: &$crate::gad::asn1::Codes) -> Self {
                Self {
                    $($member: $crate::gad::asn1::Code::from_code(codes.$code),)*
                    $($($inner: $crate::gad::asn1::Carrier::take(codes),)+)?
                    ..Self::default()
                }
            }
        }
    )*};
}

/// The conversions of a choice of shapes, from the type of shape that each alternative is.
#[cfg(any(feature = "lpp", feature = "lcsap", feature = "ranap"))]
macro_rules! shapes {
    ($choice:ident, $vertex:ty, $($alternative:ident: $kind:ident,)*) => {
        impl TryFrom<&$choice<'_>> for $crate::gad::Position {
            type Error = $crate::gad::Error;

            fn try_from(shape: &$choice<'_>) -> Result<Self, Self::Error> {
                use $crate::gad::{Kind, Octets, asn1::Codes};
                match shape {
                    $($choice::$alternative(inner) => Codes::of(inner).position(Kind::$kind),)*
                    $choice::Polygon(list) => {
                        let (mut vertices, mut codes) = (list.iter(), Codes::default());
                        let octets = Octets::build(Kind::Polygon, list.len(), |slot| {
                            if slot.field == $crate::gad::Field::South {
                                codes = vertices.next().map_or(codes, |vertex| Codes::of(&vertex));
                            }
                            Ok(*codes.field(slot.field))
                        });
                        octets.map(Self::from)
                    }
                    _ => Err(Self::Error::Unsupported(stringify!($choice))),
                }
            }
        }

        impl<'a> $choice<'a> {
            /// The alternative for [`Position::kind`](crate::gad::Position::kind).
            ///
            /// A polygon borrows its points from `vertices`; no other shape touches that.
            pub fn from_position(
                position: &$crate::gad::Position,
                vertices: &'a mut alloc::vec::Vec<$vertex>,
            ) -> Result<Self, $crate::gad::Error> {
                use $crate::gad::{Field, Kind, asn1::{Carrier, Codes}};
                if position.kind() != Kind::Polygon {
                    return position.try_into();
                }
                let (start, mut codes) = (vertices.len(), Codes::default());
                for (field, code) in position.to_octets()?.codes() {
                    *codes.field(field) = code;
                    if field == Field::Longitude {
                        vertices.push(Carrier::take(&codes));
                    }
                }
                Ok(Self::Polygon(vertices[start..].into()))
            }
        }

        /// Any shape but a polygon, whose points need the room that `from_position` takes.
        impl TryFrom<&$crate::gad::Position> for $choice<'_> {
            type Error = $crate::gad::Error;

            fn try_from(position: &$crate::gad::Position) -> Result<Self, Self::Error> {
                use $crate::gad::{Error, Kind, asn1::{Carrier, Codes}};
                let (octets, mut codes) = (position.to_octets()?, Codes::default());
                octets.codes().for_each(|(field, code)| *codes.field(field) = code);
                codes.half_orientation = codes.orientation / 2;
                #[allow(unreachable_patterns, reason = "only RANAP lacks some types of shape")]
                let place = match octets.kind() {
                    $(Kind::$kind => return Ok(Self::$alternative(Carrier::take(&codes))),)*
                    Kind::Polygon => concat!(stringify!($choice), ", but through `from_position`,"),
                    _ => stringify!($choice),
                };
                Err(Error::NotAllowed { kind: octets.kind(), place })
            }
        }
    };
}

/// The conversions of a choice of velocities, from its four alternatives in the order of TS 23.032.
macro_rules! velocities {
    ($choice:ident: $plain:ident, $vertical:ident, $uncertain:ident, $both:ident) => {
        impl TryFrom<&$choice<'_>> for $crate::gad::Velocity {
            type Error = $crate::gad::Error;

            fn try_from(velocity: &$choice<'_>) -> Result<Self, Self::Error> {
                use $crate::gad::asn1::{Codes, Parts};
                let (codes, vertical, uncertainty) = match velocity {
                    $choice::$plain(inner) => (Codes::of(inner), false, false),
                    $choice::$vertical(inner) => (Codes::of(inner), true, false),
                    $choice::$uncertain(inner) => (Codes::of(inner), false, true),
                    $choice::$both(inner) => (Codes::of(inner), true, true),
                    _ => return Err(Self::Error::Unsupported(stringify!($choice))),
                };
                codes.velocity(Parts { vertical, uncertainty })
            }
        }

        impl From<$crate::gad::Velocity> for $choice<'_> {
            fn from(velocity: $crate::gad::Velocity) -> Self {
                use $crate::gad::asn1::{Carrier, Codes};
                let (codes, parts) = Codes::of_velocity(velocity);
                match (parts.vertical, parts.uncertainty) {
                    (false, false) => Self::$plain(Carrier::take(&codes)),
                    (true, false) => Self::$vertical(Carrier::take(&codes)),
                    (false, true) => Self::$uncertain(Carrier::take(&codes)),
                    (true, true) => Self::$both(Carrier::take(&codes)),
                }
            }
        }
    };
}

#[cfg(any(feature = "lpp", feature = "lcsap", feature = "ranap"))]
use shapes;
use {carriers, velocities};
