use std::fmt::{self, Write};

use super::{Error, Writer};

const SYMBOLS: &[u8; 16] = b"0123456789*#abcf";

/// Borrowed digits: packed two to an octet as they came off the wire, or text that is to be packed.
///
/// The codes 10 to 15 read as `*`, `#`, `a`, `b`, `c` and `f`. Two values are equal when their
/// digits are.
///
/// ```
/// use sostrace_codec::carrier::Bcd;
///
/// assert_eq!(Bcd::from_tbcd(&[0x11, 0xf2]), Bcd::new("112"));
/// ```
#[derive(Clone, Copy)]
pub struct Bcd<'a>(Form<'a>);

#[derive(Clone, Copy)]
enum Form<'a> {
    /// The half-octets `start..end`, the low one of each octet first.
    Packed {
        octets: &'a [u8],
        start: usize,
        end: usize,
    },
    Text(&'a [u8]),
}

impl<'a> Bcd<'a> {
    /// The digits of `text`. Encoding refuses a character that is no digit.
    pub const fn new(text: &'a str) -> Self {
        Self(Form::Text(text.as_bytes()))
    }

    /// The digits of a TBCD string, without the fillers at its end.
    pub fn from_tbcd(octets: &'a [u8]) -> Self {
        Self::packed(octets, 0, octets.len() * 2).without_fillers()
    }

    /// The half-octets `start..end` of `octets`, as far as they exist.
    pub(crate) fn packed(octets: &'a [u8], start: usize, end: usize) -> Self {
        let end = end.min(octets.len() * 2);
        Self(Form::Packed { octets, start: start.min(end), end })
    }

    /// Digits whose last half-octet is padding if their number is `odd`.
    pub(crate) fn with_parity(octets: &'a [u8], odd: bool) -> Self {
        Self::packed(octets, 0, (octets.len() * 2).saturating_sub(odd.into()))
    }

    /// Drops the codes 15 at the end: TBCD's filler and ISUP's end-of-pulsing signal.
    pub fn without_fillers(self) -> Self {
        let kept = self.digits().rposition(|digit| digit != b'f').map_or(0, |last| last + 1);
        Self(match self.0 {
            Form::Packed { octets, start, .. } => Form::Packed { octets, start, end: start + kept },
            Form::Text(text) => Form::Text(&text[..kept]),
        })
    }

    /// The number of digits.
    pub const fn len(&self) -> usize {
        match self.0 {
            Form::Packed { start, end, .. } => end - start,
            Form::Text(text) => text.len(),
        }
    }

    /// Whether there are no digits.
    pub const fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The digits as ASCII characters.
    pub fn digits(&self) -> impl DoubleEndedIterator<Item = u8> + ExactSizeIterator + use<'a> {
        let form = self.0;
        (0..self.len()).map(move |index| match form {
            Form::Packed { octets, start, .. } => {
                let at = start + index;
                SYMBOLS[usize::from(octets[at / 2] >> (at % 2 * 4) & 15)]
            }
            Form::Text(text) => text[index],
        })
    }

    /// The digits read as a decimal number, if they are one and it fits.
    pub fn to_number(&self) -> Option<u64> {
        self.digits().next()?;
        self.digits().try_fold(0u64, |number, digit| {
            number.checked_mul(10)?.checked_add(char::from(digit).to_digit(10)?.into())
        })
    }

    pub(crate) const fn is_odd(&self) -> bool {
        self.len() % 2 == 1
    }

    /// Packs the digits behind an optional `first` half-octet, and fills the last with `filler`.
    pub(crate) fn write(
        &self,
        writer: &mut Writer,
        first: Option<u8>,
        filler: u8,
        field: &'static str,
    ) -> Result<(), Error> {
        let mut low = first;
        for digit in self.digits() {
            let code = SYMBOLS.iter().position(|&symbol| symbol == digit);
            let invalid = || Error::invalid(field, writer.length(), "a digit's character", digit);
            let code = code.ok_or_else(invalid)? as u8;
            match low.take() {
                Some(low) => writer.u8(code << 4 | low, field)?,
                None => low = Some(code),
            }
        }
        low.map_or(Ok(()), |low| writer.u8(filler << 4 | low, field))
    }

    pub(crate) fn write_tbcd(&self, writer: &mut Writer, field: &'static str) -> Result<(), Error> {
        self.write(writer, None, 15, field)
    }
}

impl PartialEq for Bcd<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.digits().eq(other.digits())
    }
}

impl Eq for Bcd<'_> {}

impl fmt::Display for Bcd<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.digits().try_for_each(|digit| f.write_char(digit.into()))
    }
}

impl fmt::Debug for Bcd<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\"{self}\"")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_decimal_digits_that_fit_are_a_number() {
        assert_eq!(Bcd::from_tbcd(&[0x21, 0xf3]).to_number(), Some(123));
        for text in ["", "1*2", "99999999999999999999"] {
            assert_eq!(Bcd::new(text).to_number(), None);
        }
    }

    #[test]
    fn a_plus_sign_is_refused() {
        let error =
            Bcd::new("12+").write_tbcd(&mut Writer::new(&mut [0; 4]), "number").unwrap_err();
        assert_eq!(error.to_string(), "number at octet 1: expected a digit's character, found 43");
    }
}
