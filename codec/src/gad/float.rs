//! The mathematics that `core` lacks, for builds without `std`.

/// Where `std` is linked, `f64`'s own methods of these names are used instead.
#[allow(dead_code, reason = "another crate of the build may link `std`")]
pub(super) trait Float: Sized + Into<f64> {
    fn floor(self) -> f64 {
        libm::floor(self.into())
    }

    fn ceil(self) -> f64 {
        libm::ceil(self.into())
    }

    fn round(self) -> f64 {
        libm::round(self.into())
    }

    fn sqrt(self) -> f64 {
        libm::sqrt(self.into())
    }

    fn powi(self, exponent: i32) -> f64 {
        libm::pow(self.into(), exponent.into())
    }

    fn log(self, base: f64) -> f64 {
        libm::log(self.into()) / libm::log(base)
    }

    fn asin(self) -> f64 {
        libm::asin(self.into())
    }

    fn atan2(self, other: f64) -> f64 {
        libm::atan2(self.into(), other)
    }

    fn hypot(self, other: f64) -> f64 {
        libm::hypot(self.into(), other)
    }

    fn sin_cos(self) -> (f64, f64) {
        libm::sincos(self.into())
    }

    fn rem_euclid(self, divisor: f64) -> f64 {
        let remainder = self.into() % divisor;
        if remainder < 0.0 { remainder + divisor.abs() } else { remainder }
    }
}

impl Float for f64 {}
