//! Strings that borrow the input, wherever and however they stand in it.

use std::borrow::Cow;
use std::fmt::{self, Write};

use bitvec::prelude::{BitSlice, Msb0};

use super::per;
use super::schema::Alphabet;
use super::span::{Form, Span};

/// An OCTET STRING. Build one with `into()` from a slice or an array.
///
/// It is a plain slice, except where unaligned PER shifts it, PER fragments it (from 16K on) or
/// BER sends it in segments. [`as_slice`](Self::as_slice) tells; the other methods always work.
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
        bitslice(self.0, self.len() * 8)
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

fn bitslice(span: Span<'_>, bits: usize) -> Option<&BitSlice<u8, Msb0>> {
    let whole = match span.form {
        Form::UnalignedPer | Form::AlignedPer => per::Reader::resume(span).is_contiguous(bits),
        form => form == Form::Plain,
    };
    let start = usize::from(span.shift);
    BitSlice::try_from_slice(span.bytes).ok()?.get(start..start + bits).filter(|_| whole)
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

/// A BIT STRING. Bit 0 is the first on the wire: the most significant of the first octet.
#[derive(Clone, Copy, Default)]
pub struct Bits<'a>(pub(super) Span<'a>);

impl<'a> Bits<'a> {
    /// The first `len` bits of `octets`, or all of them if there are fewer.
    #[inline]
    pub const fn new(octets: &'a [u8], len: usize) -> Self {
        let most = octets.len().saturating_mul(8);
        Self(Span::plain(octets, if len < most { len } else { most }))
    }

    /// The number of bits.
    #[inline]
    pub fn len(&self) -> usize {
        self.0.len as usize
    }

    /// Whether it has no bits.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether bit `index` is there and is 1.
    pub fn is_set(&self, index: usize) -> bool {
        self.octets().nth(index / 8).is_some_and(|octet| octet & (0x80 >> (index % 8)) != 0)
    }

    /// Each bit in turn.
    pub fn iter(&self) -> impl Iterator<Item = bool> + use<'a> {
        let bits = |octet: u8| (0..8).map(move |bit| octet & (0x80 >> bit) != 0);
        self.octets().flat_map(bits).take(self.len())
    }

    /// The bits as octets, the last one padded with zeros.
    pub fn octets(&self) -> impl ExactSizeIterator<Item = u8> + Clone + use<'a> {
        self.0.octets(self.len())
    }

    /// The bits as a number whose least significant bit is the last, if there are at most 64.
    #[inline]
    pub fn to_u64(&self) -> Option<u64> {
        let Span { bytes, gaps, len, shift, form } = self.0;
        if len <= per::MAX_WIDTH && gaps == 0 && matches!(form, Form::Plain | Form::UnalignedPer) {
            return Some(per::window(bytes, shift.into()).unbounded_shr(64 - len));
        }
        let padded = || self.octets().fold(0, |number, octet| number << 8 | u64::from(octet));
        (self.len() <= 64).then(|| padded() >> (self.len().wrapping_neg() % 8))
    }

    /// The bits, unless they are fragmented or segmented.
    pub fn as_bitslice(&self) -> Option<&'a BitSlice<u8, Msb0>> {
        bitslice(self.0, self.len())
    }
}

impl PartialEq for Bits<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len() && self.octets().eq(other.octets())
    }
}

impl Eq for Bits<'_> {}

/// Ones and zeros.
impl fmt::Display for Bits<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.iter().try_for_each(|bit| f.write_char(if bit { '1' } else { '0' }))
    }
}

impl fmt::Debug for Bits<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "'{self}'B")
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
