//! The scales on which uncertainties are coded (TS 23.032 6.2 to 6.4).

use core::fmt;

#[allow(unused_imports, reason = "needed only where `std` is not linked")]
use super::float::Float;
use super::{Error, Field, within};

/// How far a code may understate a distance, so that one rounded for display gets its code back.
const SLACK: f64 = 0.995;

/// The last code of the extended range says only "more than 200 m". It reads as the least such
/// number, so that it differs from the code before it and is written again as it came.
pub(super) const ABOVE_EXTENDED_RANGE: f64 = Scale::EXTENDED.ceiling.next_up();

/// `metres = factor * (base ^ code - 1)`, up to a ceiling.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    factor: f64,
    base: f64,
    last_code: i32,
    ceiling: f64,
}

impl Scale {
    pub const HORIZONTAL: Self =
        Self { factor: 10.0, base: 1.1, last_code: 127, ceiling: f64::MAX };
    pub const VERTICAL: Self =
        Self { factor: 45.0, base: 1.025, last_code: 127, ceiling: f64::MAX };
    pub const HIGH_ACCURACY: Self =
        Self { factor: 0.3, base: 1.02, last_code: 255, ceiling: f64::MAX };
    /// Code 254 is 200 m, and 255 is anything more.
    pub const EXTENDED: Self = Self { factor: 0.3, base: 1.02594, last_code: 255, ceiling: 200.0 };

    pub fn metres(self, code: i32) -> f64 {
        let ceiling = if code == self.last_code { self.ceiling.next_up() } else { self.ceiling };
        (self.factor * (self.base.powi(code) - 1.0)).min(ceiling)
    }

    /// The least code that covers `metres`.
    pub fn code(self, field: Field, metres: f64) -> Result<i32, Error> {
        if metres > self.ceiling {
            return Ok(self.last_code);
        }
        let needed = metres * SLACK;
        if needed > self.metres(self.last_code) {
            within(field.name(), 0.0, self.metres(self.last_code).floor(), metres)?;
        }
        Ok((needed / self.factor + 1.0).log(self.base).ceil().min(self.last_code.into()) as i32)
    }
}

/// An uncertainty as people read it.
pub(super) struct Metres(pub f64);

impl fmt::Display for Metres {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0 == ABOVE_EXTENDED_RANGE {
            return write!(f, "more than {:.0} m", self.0);
        }
        write!(f, "{:.1} m", self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_scales_give_the_tables_of_the_standard() {
        for (scale, code, metres, tolerance) in [
            (Scale::HORIZONTAL, 20, 57.3, 0.05),
            (Scale::HORIZONTAL, 100, 138_000.0, 500.0),
            (Scale::VERTICAL, 127, 990.5, 0.05),
            (Scale::HIGH_ACCURACY, 255, 46.49129, 1e-5),
            (Scale::EXTENDED, 253, 195.12396, 1e-5),
            (Scale::EXTENDED, 254, 200.0, 0.0),
        ] {
            assert!((scale.metres(code) - metres).abs() <= tolerance, "{code}");
        }
    }

    #[test]
    fn every_code_comes_back_from_its_distance() {
        for scale in [Scale::HORIZONTAL, Scale::VERTICAL, Scale::HIGH_ACCURACY, Scale::EXTENDED] {
            for code in 0..=scale.last_code {
                assert_eq!(scale.code(Field::Uncertainty, scale.metres(code)), Ok(code));
            }
        }
        assert_eq!(Scale::EXTENDED.code(Field::Uncertainty, 201.0), Ok(255));
        assert!(Scale::HORIZONTAL.code(Field::Uncertainty, 2e6).is_err());
    }
}
