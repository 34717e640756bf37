//! Positions and velocities: the geographical area descriptions of TS 23.032.
//!
//! [`Position`] is the one position type of this crate. It speaks degrees and metres, and keeps
//! the codes that it was read from, so that it is written again exactly as it came. Reading and
//! writing octets never allocates.
//!
//! With their features on, the shapes and velocities of LPP, LCS-AP, RANAP and SUPL convert through
//! `TryFrom`. The way back is `From` for a velocity and `TryFrom` for a shape; a polygon needs
//! `from_position`.
//!
//! ```
//! use sostrace_codec::gad::{Field, Point, Position};
//!
//! let reported = Position::from_octets(&[0x10, 0xB0, 0x2A, 0x5C, 0x6B, 0x86, 0xD1, 0x14])?;
//! assert_eq!(reported.to_string(), "33.866343 S 151.209319 E, circle of 57.3 m");
//! assert_eq!(reported.code(Field::Uncertainty), Some(20));
//!
//! let expected = Position::circle(Point::new(-33.86635, 151.20932)?, 57.3)?;
//! assert!(expected.distance_to(&reported) < 5.0);
//! assert_eq!(expected.to_octets()?, reported.to_octets()?);
//! # Ok::<(), sostrace_codec::gad::Error>(())
//! ```

#[cfg(any(feature = "lcsap", feature = "lpp", feature = "ranap", feature = "ulp"))]
mod asn1;
mod coding;
mod float;
#[cfg(any(test, feature = "arbitrary"))]
mod generate;
mod layout;
mod position;
mod scale;
#[cfg(feature = "serde")]
mod serialize;
mod shape;
#[cfg(test)]
mod tests;
mod velocity;

pub use layout::{Field, Kind, Octets};
pub use position::Position;
pub use shape::{Point, Polygon, Shape};
pub use velocity::Velocity;

/// Why octets or numbers make no position or velocity.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There are no octets.
    #[error("the description is empty")]
    Empty,
    /// The type of shape is one that TS 23.032 reserves.
    #[error("octet 1: type of shape {0} is reserved")]
    ReservedShape(u8),
    /// The type of velocity is one that TS 23.032 reserves.
    #[error("octet 1: velocity type {0} is reserved")]
    ReservedVelocity(u8),
    /// There are more or fewer octets than the type has.
    #[error("expected {expected} octets for {what}, found {found}")]
    #[non_exhaustive]
    Length {
        /// The type that the first octet announces.
        what: &'static str,
        /// The length of that type.
        expected: usize,
        /// The length that is there.
        found: usize,
    },
    /// A code or a quantity is outside its range.
    #[error("{field}: expected {least} to {most}, found {found}")]
    #[non_exhaustive]
    Range {
        /// Which one.
        field: &'static str,
        /// The least that it may be.
        least: f64,
        /// The most that it may be.
        most: f64,
        /// What it is.
        found: f64,
    },
    /// A polygon has this many vertices, which is fewer than three.
    #[error("a polygon needs three points, and has {0}")]
    TooFewPoints(usize),
    /// The place where the position stands, or is to go, has no room for this type of shape.
    #[error("{place} cannot hold {kind}")]
    #[non_exhaustive]
    NotAllowed {
        /// The type of shape.
        kind: Kind,
        /// The parameter or protocol.
        place: &'static str,
    },
    /// The position lacks what the type of shape asked for needs.
    #[error("the position cannot be written as {0}")]
    NotConvertible(Kind),
    /// This choice has a legal alternative that does not convert: local coordinates, or one of a
    /// later release.
    #[error("{0} has an alternative that is not converted")]
    Unsupported(&'static str),
}

/// `found`, if it is within the bounds. NaN never is.
fn within<T: Copy + Into<f64>>(
    field: &'static str,
    least: f64,
    most: f64,
    found: T,
) -> Result<T, Error> {
    match (least..=most).contains(&found.into()) {
        true => Ok(found),
        false => Err(Error::Range { field, least, most, found: found.into() }),
    }
}
