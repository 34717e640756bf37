//! The numbers in shapes.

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

/// Reads decimal degrees, or degrees, minutes and seconds apart or packed (`301628.3`), with a
/// sign or with a hemisphere's letter at either end.
fn degrees(text: &str, axis: Axis) -> Option<f64> {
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
    let (whole, minutes, seconds) = match (unsigned(first)?, words.next(), words.next()) {
        (packed, None, _) if first.bytes().take_while(u8::is_ascii_digit).count() > 4 => {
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

impl Element<'_, '_> {
    /// Its text as a finite number.
    pub fn number(self) -> Result<f64, Error> {
        let text = self.text();
        text.parse()
            .ok()
            .filter(|number: &f64| number.is_finite())
            .ok_or_else(|| self.invalid("a number", &text))
    }

    /// Its text as a percentage, to the nearest whole one.
    pub fn percent(self) -> Result<u8, Error> {
        let percent = Some(self.number()?).filter(|percent| (0.0..=100.0).contains(percent));
        percent
            .map(|percent| percent.round() as u8)
            .ok_or_else(|| self.invalid("0 to 100", &self.text()))
    }

    /// The point at these coordinates, which stand in this element.
    pub fn point(self, latitude: &str, longitude: &str) -> Result<Point, Error> {
        let latitude = degrees(latitude, Axis::Latitude)
            .ok_or_else(|| self.invalid("a latitude", latitude))?;
        let longitude = degrees(longitude, Axis::Longitude)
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
            assert!((degrees(text, Axis::Latitude).unwrap() + 33.255).abs() < 1e-9, "{text}");
        }
        assert_eq!(degrees("-0 30 00", Axis::Longitude), Some(-0.5));
        for text in ["", "--56.1", "33 15 18E", "-33 15 18S", "33 60 00N", "1 2 3 4", "NaN", "inf"]
        {
            assert_eq!(degrees(text, Axis::Latitude), None, "{text}");
        }
    }
}
