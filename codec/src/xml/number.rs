//! The numbers in shapes.

use std::f64::consts::TAU;

use super::{Element, Error, ErrorKind};
use crate::gad::{self, Point};

#[derive(Clone, Copy)]
pub(crate) enum Axis {
    Latitude,
    Longitude,
}

impl Axis {
    /// The letters of the positive and the negative hemisphere.
    pub const fn letters(self) -> [char; 2] {
        match self {
            Self::Latitude => ['N', 'S'],
            Self::Longitude => ['E', 'W'],
        }
    }
}

/// How a format may write a coordinate.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Notation {
    /// Decimal degrees.
    Decimal,
    /// Also degrees, minutes and seconds, with a sign or with a hemisphere's letter at either end.
    Sexagesimal,
    /// Also those three with nothing between them, as in `301628.3`.
    Packed,
}

fn degrees(text: &str, axis: Axis, notation: Notation) -> Option<f64> {
    if notation == Notation::Decimal {
        return text.parse().ok().filter(|degrees: &f64| degrees.is_finite());
    }
    let marked = |letter: char| {
        let is_letter = |c: char| c.eq_ignore_ascii_case(&letter);
        text.strip_suffix(is_letter).or_else(|| text.strip_prefix(is_letter))
    };
    let [positive, negative] = axis.letters();
    let (sign, text) = match marked(negative).or_else(|| text.strip_prefix('-')) {
        Some(rest) => (-1.0, rest),
        None => (1.0, marked(positive).or_else(|| text.strip_prefix('+')).unwrap_or(text)),
    };
    let is_separator = |c: char| c.is_ascii_whitespace() || ":°'\"".contains(c);
    let mut words = text.split(is_separator).filter(|word| !word.is_empty());
    let unsigned = |word: &str| {
        word.starts_with(|c: char| c.is_ascii_digit() || c == '.')
            .then(|| word.parse::<f64>().ok())?
    };
    let first = words.next()?;
    let is_packed =
        notation == Notation::Packed && first.bytes().take_while(u8::is_ascii_digit).count() > 4;
    let (whole, minutes, seconds) = match (unsigned(first)?, words.next(), words.next()) {
        (packed, None, _) if is_packed => {
            ((packed / 10_000.0).floor(), (packed / 100.0).floor() % 100.0, packed % 100.0)
        }
        (whole, minutes, seconds) => {
            (whole, minutes.map_or(Some(0.0), unsigned)?, seconds.map_or(Some(0.0), unsigned)?)
        }
    };
    // Rounding makes some senders write 60 seconds.
    (words.next().is_none() && minutes < 60.0 && seconds <= 60.0)
        .then_some(sign * (whole + minutes / 60.0 + seconds / 3600.0))
}

/// The degrees that the last digit of a point's coordinates stands for. A sender may leave trailing
/// zeros out, so the finer of the two counts.
pub(crate) fn text_step<'t>(coordinates: impl Iterator<Item = &'t str>) -> Option<f64> {
    let step = |text: &str| {
        if let Some(step) = step_with_exponent(text) {
            return Some(step);
        }
        let is_separator = |c: char| !c.is_ascii_digit() && c != '.';
        let words = text.split(is_separator).filter(|word| !word.is_empty());
        let (place, last) = words.take(3).enumerate().last()?;
        let (whole, fraction) = last.split_once('.').unwrap_or((last, ""));
        let is_packed = place == 0 && whole.len() > 4;
        let unit = [1.0, 60.0, 3600.0][if is_packed { 2 } else { place }];
        Some(0.1_f64.powi(fraction.len().min(15) as i32) / unit)
    };
    coordinates.take(2).filter_map(step).reduce(f64::min)
}

/// The same for a number such as `6.37E1`. An `E` at either end is the hemisphere.
fn step_with_exponent(text: &str) -> Option<f64> {
    let number = text.trim_matches(|c: char| c.is_ascii_alphabetic() || c.is_ascii_whitespace());
    let (mantissa, exponent) = number.split_once(['e', 'E'])?;
    let decimals = mantissa.split_once('.').map_or(0, |(_, fraction)| fraction.len().min(15));
    Some(10_f64.powi(i32::from(exponent.parse::<i8>().ok()?) - decimals as i32))
}

/// The EPSG code that ends any spelling of a reference system or unit.
pub(crate) fn epsg_code(name: &str) -> &str {
    name.rsplit([':', '#', '/']).next().unwrap_or(name)
}

impl Element<'_, '_> {
    /// Its text as a finite number.
    pub fn number(self) -> Result<f64, Error> {
        let text = self.text();
        text.parse()
            .ok()
            .filter(|number: &f64| number.is_finite())
            .ok_or_else(|| self.invalid("a number", &text))
    }

    /// Its text, an angle in radians, as degrees. A full turn that is rounded up is still 360.
    pub fn radians(self) -> Result<f64, Error> {
        let (radians, text) = (self.number()?, self.text());
        let fraction = text.split_once('.').map_or("", |(_, fraction)| fraction);
        let decimals = fraction.trim_end_matches('0').len().min(15);
        let is_full_turn =
            (0.0..0.5 / 10_f64.powi(decimals as i32)).contains(&(radians.abs() - TAU));
        Ok(if is_full_turn { 360_f64.copysign(radians) } else { radians.to_degrees() })
    }

    /// Its text as a percentage, to the nearest whole one.
    pub fn percent(self) -> Result<u8, Error> {
        let percent = Some(self.number()?).filter(|percent| (0.0..=100.0).contains(percent));
        percent
            .map(|percent| percent.round() as u8)
            .ok_or_else(|| self.invalid("0 to 100", &self.text()))
    }

    /// The point at these coordinates, which stand in this element.
    pub fn point(
        self,
        latitude: &str,
        longitude: &str,
        notation: Notation,
    ) -> Result<Point, Error> {
        let latitude = degrees(latitude, Axis::Latitude, notation)
            .ok_or_else(|| self.invalid("a latitude", latitude))?;
        let longitude = degrees(longitude, Axis::Longitude, notation)
            .ok_or_else(|| self.invalid("a longitude", longitude))?;
        self.locate(Point::new(latitude, longitude))
    }

    /// Places a fault of a position at this element.
    pub fn locate<T>(self, outcome: Result<T, gad::Error>) -> Result<T, Error> {
        outcome.map_err(|fault| self.error(ErrorKind::Position(fault)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_step_is_that_of_the_last_digit() {
        for (point, step) in [
            (["33 15 18S", "7 00 01W"], 1.0 / 3600.0),
            (["-331518", "70001"], 1.0 / 3600.0),
            (["33 15 18.000S", "7 00 01.000W"], 0.001 / 3600.0),
            (["33 15.3S", "7 00.0W"], 0.1 / 60.0),
            (["48.2", "-16.3731"], 0.0001),
            (["6.3692649E1", "-1.0018e+2"], 0.000001),
            (["4.5E-4N", "E7.25"], 0.00001),
        ] {
            assert!((text_step(point.into_iter()).unwrap() / step - 1.0).abs() < 1e-9, "{point:?}");
        }
    }

    #[test]
    fn coordinates_read_in_every_notation() {
        for text in [
            "33 15 18.000S",
            "S33 15 18",
            "33:15:18s",
            "-33.255",
            "33.255 S",
            "-331518.0",
            "33 15.3S",
            "33°15'18\"S",
        ] {
            assert!(
                (degrees(text, Axis::Latitude, Notation::Packed).unwrap() + 33.255).abs() < 1e-9,
                "{text}"
            );
        }
        assert_eq!(degrees("-0 30 00", Axis::Longitude, Notation::Packed), Some(-0.5));
        for text in ["", "--56.1", "33 15 18E", "-33 15 18S", "33 60 00N", "1 2 3 4", "NaN", "inf"]
        {
            assert_eq!(degrees(text, Axis::Latitude, Notation::Packed), None, "{text}");
        }
    }
}
