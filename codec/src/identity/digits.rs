//! Short strings of decimal digits, and their TBCD form.

use core::fmt;
use core::ops::{Deref, RangeInclusive};

use super::Error;

const CAPACITY: usize = 16;
pub(super) const FILLER: u8 = 0xF;

/// What one kind of identity asks of its digits.
pub(super) struct Kind {
    pub name: &'static str,
    pub lengths: RangeInclusive<usize>,
    pub expected: &'static str,
}

/// ASCII digits, padded with zero octets so that the derived order is that of the text.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Digits([u8; CAPACITY]);

impl Digits {
    fn from_values(kind: &Kind, values: impl Iterator<Item = u8>) -> Result<Self, Error> {
        let mut digits = [0; CAPACITY];
        let mut found = 0;
        for value in values {
            if value > 9 {
                return Err(Error::Digit { identity: kind.name, index: found });
            }
            if let Some(slot) = digits.get_mut(found) {
                *slot = b'0' + value;
            }
            found += 1;
        }
        if !kind.lengths.contains(&found) {
            return Err(Error::Length { identity: kind.name, expected: kind.expected, found });
        }
        Ok(Self(digits))
    }

    pub fn from_ascii(kind: &Kind, text: impl Iterator<Item = u8>) -> Result<Self, Error> {
        Self::from_values(kind, text.map(|byte| byte.wrapping_sub(b'0')))
    }

    /// Any run of fillers may end the string: some nodes pad to a fixed size.
    pub fn from_tbcd(kind: &Kind, octets: &[u8]) -> Result<Self, Error> {
        let nibbles = || octets.iter().flat_map(|octet| [octet & 0xF, octet >> 4]);
        let padding = nibbles().rev().take_while(|&nibble| nibble == FILLER).count();
        Self::from_values(kind, nibbles().take(octets.len() * 2 - padding))
    }

    pub fn truncated(mut self, length: usize) -> Self {
        self.0[length..].fill(0);
        self
    }

    pub fn as_str(&self) -> &str {
        let length = self.0.iter().position(|&byte| byte == 0).unwrap_or(CAPACITY);
        core::str::from_utf8(&self.0[..length]).unwrap_or_default()
    }

    /// `prefix`, then the digits two to an octet.
    pub fn to_tbcd(self, prefix: Option<u8>) -> Octets {
        let pairs = self.as_str().as_bytes().chunks(2).map(|pair| {
            let high = pair.get(1).map_or(FILLER, |digit| digit - b'0');
            high << 4 | (pair[0] - b'0')
        });
        let mut out = Octets { octets: [0; 9], length: 0 };
        for (slot, octet) in out.octets.iter_mut().zip(prefix.into_iter().chain(pairs)) {
            *slot = octet;
            out.length += 1;
        }
        out
    }
}

/// The octets of an identity of varying length, held inline. Dereferences to `[u8]`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Octets {
    octets: [u8; 9],
    length: u8,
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
