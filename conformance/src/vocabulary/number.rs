//! Telephone numbers, which nodes write in national or in international form.

use std::fmt;
use std::num::NonZeroU8;

const MAX_DIGITS: u8 = 19;
/// Shorter numbers are short codes, which have no other form.
const SUBSCRIBER_DIGITS: u32 = 7;
/// A country code, and the digit that some countries put before mobile numbers.
const MAX_PREFIX_DIGITS: u32 = 4;

/// A string of decimal digits. It is packed, since many events hold one or an `Option` of one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(Rust, packed)]
pub struct Number {
    value: u64,
    digits: NonZeroU8,
}

impl Number {
    /// Reads digits with an optional `+` and the visual separators of RFC 3966.
    pub fn parse(text: &str) -> Option<Self> {
        Self::from_characters(text.trim().bytes())
    }

    pub fn from_characters(characters: impl Iterator<Item = u8>) -> Option<Self> {
        let (mut value, mut digits) = (0, 0);
        for (index, character) in characters.enumerate() {
            match character {
                b'0'..=b'9' if digits < MAX_DIGITS => {
                    value = value * 10 + u64::from(character - b'0');
                    digits += 1;
                }
                b'+' if index == 0 => {}
                b'-' | b'.' | b'(' | b')' | b' ' => {}
                _ => return None,
            }
        }
        Some(Self { value, digits: NonZeroU8::new(digits)? })
    }

    pub fn from_global_title(value: u64) -> Self {
        Self { value, digits: NonZeroU8::MIN.saturating_add(significant_digits(value) as u8 - 1) }
    }

    /// Whether both are the same number, one perhaps without its country code.
    pub fn matches(self, other: Self) -> bool {
        let (short, long) = (self.value.min(other.value), self.value.max(other.value));
        let length = significant_digits(short);
        if length < SUBSCRIBER_DIGITS {
            return self == other;
        }
        significant_digits(long) - length <= MAX_PREFIX_DIGITS && ends_with(long, short, length)
    }

    /// Whether `tail` is this number with some leading digits left off.
    pub fn ends_with(self, tail: Self) -> bool {
        tail.digits <= self.digits && ends_with(self.value, tail.value, tail.digits().into())
    }

    /// Of two forms of one number, the one that has the country code.
    pub fn fuller_form(self, other: Self) -> Self {
        if other.value > self.value { other } else { self }
    }

    pub fn digits(self) -> u8 {
        self.digits.get()
    }

    /// Equal for numbers that match.
    pub fn last_digits(self) -> u64 {
        self.value % 10_u64.pow(SUBSCRIBER_DIGITS)
    }

    /// Whether it is long enough to name one subscriber.
    pub fn is_subscriber_length(self) -> bool {
        significant_digits(self.value) >= 4
    }
}

fn significant_digits(value: u64) -> u32 {
    value.checked_ilog10().map_or(1, |log| log + 1)
}

fn ends_with(value: u64, tail: u64, length: u32) -> bool {
    10_u64.checked_pow(length).map_or(value, |modulus| value % modulus) == tail
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:01$}", { self.value }, usize::from(self.digits()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn number(text: &str) -> Number {
        Number::parse(text).unwrap()
    }

    #[test]
    fn national_and_international_forms_match() {
        for other in ["0170 1234567", "1701234567", "0049-170-1234567"] {
            assert!(number("+491701234567").matches(number(other)), "{other}");
            assert_eq!(number("+491701234567").last_digits(), number(other).last_digits());
        }
        assert!(!number("+491701234567").matches(number("+441701234567")));
        assert!(!number("+491701234567").matches(number("1234567")));
    }

    #[test]
    fn short_codes_match_only_themselves() {
        assert!(number("000").matches(number("000")));
        assert!(!number("000").matches(number("0")));
        assert!(!number("112").matches(number("49112")));
    }

    #[test]
    fn leading_zeros_are_kept_and_other_text_is_refused() {
        assert_eq!(number("0012").to_string(), "0012");
        for text in ["", "+", "alice", "1+2", "12345678901234567890"] {
            assert_eq!(Number::parse(text), None, "{text}");
        }
    }
}
