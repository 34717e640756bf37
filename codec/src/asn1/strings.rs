//! Strings that borrow the input, wherever and however they stand in it.

use alloc::borrow::Cow;
use alloc::string::ToString;
use alloc::vec::Vec;
use core::fmt::{self, Write};

use bitvec::prelude::{BitSlice, Msb0};

use super::per;
use super::schema::Alphabet;
use super::span::{Form, Span};
use crate::{gad, identity};

/// An OCTET STRING. Build one with `into()` from a slice, an array, or the octets of an identity or
/// a shape.
///
/// It is a plain slice, except where unaligned PER shifts it, PER fragments it (from 16K on), BER
/// sends it in segments, or it holds an identity by value. [`as_slice`](Self::as_slice) tells; the other methods always work.
#[derive(Clone, Copy, Default)]
pub struct Octets<'a>(pub(super) Span<'a>);

impl<'a> Octets<'a> {
    /// These octets.
    #[inline]
    pub const fn new(octets: &'a [u8]) -> Self {
        Self(Span::plain(octets, octets.len()))
    }

    /// The number of octets.
    #[inline]
    pub fn len(&self) -> usize {
        self.0.len as usize
    }

    /// Whether it has no octets.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The octets, if they stand in the input as they are.
    #[inline]
    pub fn as_slice(&self) -> Option<&'a [u8]> {
        (self.0.form == Form::Plain).then_some(self.0.bytes)
    }

    /// Its bits, unless it is fragmented or segmented.
    pub fn as_bitslice(&self) -> Option<&'a BitSlice<u8, Msb0>> {
        self.0.bitslice(self.len() * 8)
    }

    /// Each octet in turn.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = u8> + Clone + use<'a> {
        self.0.octets(self.len() * 8)
    }

    /// Copies the octets to the start of `buffer` and returns that part, if they fit.
    pub fn copy_to<'b>(&self, buffer: &'b mut [u8]) -> Option<&'b [u8]> {
        let target = buffer.get_mut(..self.len())?;
        match self.as_slice() {
            Some(octets) => target.copy_from_slice(octets),
            None => target.iter_mut().zip(self.iter()).for_each(|(slot, octet)| *slot = octet),
        }
        Some(target)
    }

    /// The octets, copied only if [`as_slice`](Self::as_slice) cannot lend them.
    pub fn to_cow(&self) -> Cow<'a, [u8]> {
        self.as_slice().map_or_else(|| self.iter().collect(), Cow::Borrowed)
    }
}

impl<'a> From<&'a [u8]> for Octets<'a> {
    #[inline]
    fn from(octets: &'a [u8]) -> Self {
        Self::new(octets)
    }
}

impl<'a, const N: usize> From<&'a [u8; N]> for Octets<'a> {
    fn from(octets: &'a [u8; N]) -> Self {
        Self::new(octets)
    }
}

impl<'a> From<&'a Vec<u8>> for Octets<'a> {
    fn from(octets: &'a Vec<u8>) -> Self {
        Self::new(octets)
    }
}

impl<'a> From<&'a gad::Octets> for Octets<'a> {
    fn from(shape: &'a gad::Octets) -> Self {
        Self::new(shape)
    }
}

impl<'a> From<&'a identity::Octets> for Octets<'a> {
    fn from(octets: &'a identity::Octets) -> Self {
        Self::new(octets)
    }
}

/// Holds a copy, so the identity needs no variable of its own.
impl From<identity::Octets> for Octets<'_> {
    fn from(octets: identity::Octets) -> Self {
        Self(Span::inline(&octets))
    }
}

/// Its TBCD form, by value.
impl From<identity::Imsi> for Octets<'_> {
    fn from(imsi: identity::Imsi) -> Self {
        imsi.to_tbcd().into()
    }
}

/// Its `AddressString` as an international ISDN number, by value.
impl From<identity::E164> for Octets<'_> {
    fn from(number: identity::E164) -> Self {
        number.to_address_string().into()
    }
}

impl PartialEq for Octets<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl Eq for Octets<'_> {}

/// Lower-case hexadecimal.
impl fmt::Display for Octets<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().try_for_each(|octet| write!(f, "{octet:02x}"))
    }
}

impl fmt::Debug for Octets<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "'{self}'H")
    }
}

/// A character string or a `UTCTime`. Build one with `into()` from a `&str`.
///
/// PER packs characters into fewer than 8 bits, so a decoded one cannot be lent as a `&str`.
#[derive(Clone, Copy)]
pub struct Text<'a>(pub(super) Characters<'a>);

#[derive(Clone, Copy)]
pub(super) enum Characters<'a> {
    Built(&'a str),
    Packed(Span<'a>, Alphabet),
}

impl<'a> Text<'a> {
    /// This text.
    pub const fn new(text: &'a str) -> Self {
        Self(Characters::Built(text))
    }

    /// Each character in turn.
    pub fn chars(&self) -> impl Iterator<Item = char> + Clone + use<'a> {
        let (built, span, alphabet) = match self.0 {
            Characters::Built(text) => (text, Span::default(), Alphabet::Ia5),
            Characters::Packed(span, alphabet) => ("", span, alphabet),
        };
        let mut reader = per::Reader::resume(span);
        let packed = (0..span.len)
            .filter_map(move |_| alphabet.character(reader.bits(alphabet.width()) as u8));
        built.chars().chain(packed.map(char::from))
    }
}

impl Default for Text<'_> {
    fn default() -> Self {
        Self::new("")
    }
}

impl<'a> From<&'a str> for Text<'a> {
    fn from(text: &'a str) -> Self {
        Self::new(text)
    }
}

impl PartialEq for Text<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.chars().eq(other.chars())
    }
}

impl Eq for Text<'_> {}

impl fmt::Display for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.chars().try_for_each(|character| f.write_char(character))
    }
}

impl fmt::Debug for Text<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_string().fmt(f)
    }
}
