//! Bit strings.

use alloc::borrow::Cow;
use core::fmt::{self, Write};

use bitvec::prelude::{BitSlice, BitVec, Msb0};

use super::per;
use super::span::{Form, Span};

/// A BIT STRING. Bit 0 is the first on the wire: the most significant of the first octet.
///
/// Build one with `into()` from a `BitSlice`, and read it as one with [`to_cow`](Self::to_cow).
///
/// ```
/// use sostrace_codec::asn1::Bits;
/// use sostrace_codec::asn1::bitvec::prelude::*;
///
/// let gps_and_galileo = bits![u8, Msb0; 1, 0, 0, 1];
/// let bitmap = Bits::from(gps_and_galileo);
/// assert_eq!(bitmap.to_cow().iter_ones().collect::<Vec<_>>(), [0, 3]);
/// assert_eq!(bitmap, Bits::new(&[0x90], 4));
/// ```
#[derive(Clone, Copy)]
pub struct Bits<'a>(Source<'a>);

#[derive(Clone, Copy)]
enum Source<'a> {
    Span(Span<'a>),
    /// Safe code cannot get at the octets under a `BitSlice`, so it is held as it is.
    Slice(&'a BitSlice<u8, Msb0>),
}

impl<'a> Bits<'a> {
    /// The first `len` bits of `octets`, or all of them if there are fewer.
    #[inline]
    pub const fn new(octets: &'a [u8], len: usize) -> Self {
        let most = octets.len().saturating_mul(8);
        Self::decoded(Span::plain(octets, if len < most { len } else { most }))
    }

    #[inline]
    pub(super) const fn decoded(span: Span<'a>) -> Self {
        Self(Source::Span(span))
    }

    /// The number of bits.
    #[inline]
    pub fn len(&self) -> usize {
        match self.0 {
            Source::Span(span) => span.len as usize,
            Source::Slice(bits) => bits.len(),
        }
    }

    /// Whether it has no bits.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether bit `index` is there and is 1.
    pub fn is_set(&self, index: usize) -> bool {
        match self.as_bitslice() {
            Some(bits) => bits.get(index).is_some_and(|bit| *bit),
            None => self.iter().nth(index) == Some(true),
        }
    }

    /// Each bit in turn.
    pub fn iter(&self) -> impl Iterator<Item = bool> + use<'a> {
        let bits = |octet: u8| (0..8).map(move |bit| octet & (0x80 >> bit) != 0);
        self.octets().flat_map(bits).take(self.len())
    }

    /// The bits as octets, the last one padded with zeros.
    pub fn octets(&self) -> impl ExactSizeIterator<Item = u8> + Clone + use<'a> {
        match self.0 {
            Source::Span(span) => span.octets(self.len()),
            Source::Slice(bits) => bits.into(),
        }
    }

    /// The bits as a number whose least significant bit is the last, if there are at most 64.
    #[inline]
    pub fn to_u64(&self) -> Option<u64> {
        if let Source::Span(Span { bytes, gaps: 0, len, shift, form }) = self.0
            && len <= per::MAX_WIDTH
            && matches!(form, Form::Plain | Form::UnalignedPer)
        {
            return Some(per::window(bytes, shift.into()).unbounded_shr(64 - len));
        }
        let padded = || self.octets().fold(0, |number, octet| number << 8 | u64::from(octet));
        (self.len() <= 64).then(|| padded() >> (self.len().wrapping_neg() % 8))
    }

    /// The octets that hold the bits, unless those are shifted, in pieces or a `BitSlice`. The
    /// last one may have other bits after them.
    #[cfg(feature = "map")]
    #[inline]
    pub(super) fn plain_octets(&self) -> Option<&'a [u8]> {
        let Source::Span(Span { bytes, form: Form::Plain, .. }) = self.0 else { return None };
        bytes.get(..self.len().div_ceil(8))
    }

    /// The bits, unless they are fragmented or segmented.
    pub fn as_bitslice(&self) -> Option<&'a BitSlice<u8, Msb0>> {
        match self.0 {
            Source::Span(span) => span.bitslice(self.len()),
            Source::Slice(bits) => Some(bits),
        }
    }

    /// The bits, copied only if [`as_bitslice`](Self::as_bitslice) cannot lend them.
    pub fn to_cow(&self) -> Cow<'a, BitSlice<u8, Msb0>> {
        self.as_bitslice().map_or_else(|| Cow::Owned(self.iter().collect()), Cow::Borrowed)
    }
}

impl Default for Bits<'_> {
    #[inline]
    fn default() -> Self {
        Self::decoded(Span::default())
    }
}

impl<'a> From<&'a BitSlice<u8, Msb0>> for Bits<'a> {
    fn from(bits: &'a BitSlice<u8, Msb0>) -> Self {
        Self(Source::Slice(bits))
    }
}

impl<'a> From<&'a BitVec<u8, Msb0>> for Bits<'a> {
    fn from(bits: &'a BitVec<u8, Msb0>) -> Self {
        bits.as_bitslice().into()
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
