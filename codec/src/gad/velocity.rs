//! Velocities (TS 23.032 clause 8).

use core::fmt;

#[allow(unused_imports, reason = "needed only where `std` is not linked")]
use super::float::Float;
use super::{Error, within};

const HAS_VERTICAL: u8 = 0x10;
const HAS_UNCERTAINTY: u8 = 0x20;
const DOWNWARD: u8 = 0x02;
const UNSPECIFIED: u8 = 255;

/// A velocity. Its codes are its quantities: whole degrees and whole kilometres an hour.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Velocity {
    pub(super) bearing: u16,
    pub(super) speed: u16,
    /// Whether it is downward, and the speed.
    pub(super) vertical: Option<(bool, u8)>,
    /// The horizontal code, and the vertical one if there is a vertical speed.
    pub(super) uncertainty: Option<(u8, u8)>,
}

impl Velocity {
    /// A horizontal velocity: degrees clockwise from north, and km/h.
    pub fn new(bearing: u16, speed: u16) -> Result<Self, Error> {
        Ok(Self {
            bearing: within("bearing", 0.0, 359.0, bearing)?,
            speed,
            vertical: None,
            uncertainty: None,
        })
    }

    /// The same with a vertical speed in km/h.
    #[must_use]
    pub fn with_vertical(self, downward: bool, speed: u8) -> Self {
        Self { vertical: Some((downward, speed)), ..self }
    }

    /// The same with the uncertainty of the horizontal speed in km/h, where 255 is "not specified".
    #[must_use]
    pub fn with_uncertainty(self, horizontal: u8) -> Self {
        Self {
            uncertainty: Some((horizontal, self.uncertainty.map_or(UNSPECIFIED, |codes| codes.1))),
            ..self
        }
    }

    /// The same for the vertical speed. A velocity that has none gets one of 0.
    #[must_use]
    pub fn with_vertical_uncertainty(self, vertical: u8) -> Self {
        let horizontal = self.uncertainty.map_or(UNSPECIFIED, |codes| codes.0);
        Self {
            vertical: self.vertical.or(Some((false, 0))),
            uncertainty: Some((horizontal, vertical)),
            ..self
        }
    }

    /// Reads any of the four types. The length must be that of the type.
    pub fn from_octets(octets: &[u8]) -> Result<Self, Error> {
        let first = *octets.first().ok_or(Error::Empty)?;
        let (what, expected) = match first >> 4 {
            0 => ("a horizontal velocity", 4),
            1 => ("a horizontal and vertical velocity", 5),
            2 => ("a horizontal velocity with uncertainty", 5),
            3 => ("a horizontal and vertical velocity with uncertainty", 7),
            reserved => return Err(Error::ReservedVelocity(reserved)),
        };
        if octets.len() != expected {
            return Err(Error::Length { what, expected, found: octets.len() });
        }
        let velocity = Self::new(
            u16::from_be_bytes([first & 1, octets[1]]),
            u16::from_be_bytes([octets[2], octets[3]]),
        )?;
        let climbing = |speed| velocity.with_vertical(first & DOWNWARD != 0, speed);
        Ok(match octets[4..] {
            [speed, horizontal, vertical] => {
                climbing(speed).with_uncertainty(horizontal).with_vertical_uncertainty(vertical)
            }
            [speed] if first & HAS_VERTICAL != 0 => climbing(speed),
            [horizontal] => velocity.with_uncertainty(horizontal),
            _ => velocity,
        })
    }

    /// Writes its octets at the start of `buffer`, and gives them.
    pub fn to_octets(self, buffer: &mut [u8; 7]) -> &[u8] {
        let [first, bearing] = self.bearing.to_be_bytes();
        let first = first
            | self
                .vertical
                .map_or(0, |(downward, _)| HAS_VERTICAL | if downward { DOWNWARD } else { 0 })
            | self.uncertainty.map_or(0, |_| HAS_UNCERTAINTY);
        let optional = [
            self.vertical.map(|(_, speed)| speed),
            self.uncertainty.map(|(horizontal, _)| horizontal),
            self.vertical.and(self.uncertainty).map(|(_, vertical)| vertical),
        ];
        let octets = [first, bearing]
            .into_iter()
            .chain(self.speed.to_be_bytes())
            .chain(optional.into_iter().flatten());
        let length = buffer.iter_mut().zip(octets).map(|(slot, octet)| *slot = octet).count();
        &buffer[..length]
    }

    /// Degrees clockwise from north.
    pub const fn bearing(self) -> u16 {
        self.bearing
    }

    /// The horizontal speed in km/h.
    pub const fn speed(self) -> u16 {
        self.speed
    }

    /// The horizontal speed in metres a second, as MLP and PIDF-LO have it.
    pub fn metres_per_second(self) -> f64 {
        f64::from(self.speed) / 3.6
    }

    /// The horizontal velocity nearest to a heading in degrees and a speed in metres a second.
    pub fn from_metres_per_second(heading: f64, speed: f64) -> Result<Self, Error> {
        let bearing = within("bearing", -360.0, 360.0, heading)?.rem_euclid(360.0) as u16 % 360;
        Self::new(bearing, (within("speed", 0.0, f64::INFINITY, speed)? * 3.6).round() as u16)
    }

    /// The vertical speed in km/h; upward is positive.
    pub fn vertical_speed(self) -> Option<i16> {
        self.vertical.map(|(downward, speed)| i16::from(speed) * if downward { -1 } else { 1 })
    }

    /// The uncertainty of the horizontal speed in km/h, if it is specified.
    pub fn uncertainty(self) -> Option<u8> {
        self.uncertainty.map(|codes| codes.0).filter(|&code| code != UNSPECIFIED)
    }

    /// The uncertainty of the vertical speed in km/h, if it is specified.
    pub fn vertical_uncertainty(self) -> Option<u8> {
        self.uncertainty.map(|codes| codes.1).filter(|&code| code != UNSPECIFIED)
    }
}

impl fmt::Display for Velocity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let margin = |f: &mut fmt::Formatter<'_>, code: Option<u8>| {
            code.map_or(Ok(()), |speed| write!(f, " ± {speed} km/h"))
        };
        write!(f, "bearing {}°, {} km/h", self.bearing, self.speed)?;
        margin(f, self.uncertainty())?;
        let Some((downward, speed)) = self.vertical else { return Ok(()) };
        write!(f, ", {} {speed} km/h", if downward { "down" } else { "up" })?;
        margin(f, self.vertical_uncertainty())
    }
}
