//! A checked stretch of the input, from which a string or a list is read on demand.

use bitvec::field::BitField;
use bitvec::prelude::{BitSlice, Msb0};

use super::per;

#[derive(Clone, Copy, Default)]
pub struct Span<'a> {
    /// The input from the octet in which the stretch starts.
    pub bytes: &'a [u8],
    /// The PER fragment headers ahead, packed by the cursor.
    pub gaps: u64,
    /// How many items it holds: octets, bits, characters or elements.
    pub len: u32,
    /// The bits of the first octet that come before it.
    pub shift: u8,
    pub form: Form,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Form {
    /// Exactly `bytes`.
    #[default]
    Plain,
    /// At most nine octets, which stand in `gaps` and `shift`.
    Inline,
    UnalignedPer,
    AlignedPer,
    /// The contents of a constructed BER OCTET STRING.
    #[cfg(feature = "map")]
    OctetSegments,
    /// The contents of a constructed BER BIT STRING.
    #[cfg(feature = "map")]
    BitSegments,
}

impl<'a> Span<'a> {
    #[inline]
    pub const fn plain(bytes: &'a [u8], len: usize) -> Self {
        // Encoders refuse anything near the saturated length.
        let len = if len > u32::MAX as usize { u32::MAX } else { len as u32 };
        Self { bytes, gaps: 0, len, shift: 0, form: Form::Plain }
    }

    /// A copy of at most nine octets, which is the longest identity.
    pub fn inline(octets: &[u8]) -> Self {
        let mut padded = [0; 9];
        padded[..octets.len()].copy_from_slice(octets);
        let [first @ .., shift] = padded;
        let (gaps, len) = (u64::from_be_bytes(first), octets.len() as u32);
        Self { bytes: &[], gaps, len, shift, form: Form::Inline }
    }

    /// Its first `bits` bits, if they stand in the input in one piece.
    pub fn bitslice(self, bits: usize) -> Option<&'a BitSlice<u8, Msb0>> {
        let whole = match self.form {
            Form::UnalignedPer | Form::AlignedPer => per::Reader::resume(self).is_contiguous(bits),
            form => form == Form::Plain,
        };
        let start = usize::from(self.shift);
        BitSlice::try_from_slice(self.bytes).ok()?.get(start..start + bits).filter(|_| whole)
    }

    /// Its first `bits` bits as octets, the last one padded with zeros.
    pub fn octets(self, bits: usize) -> SpanOctets<'a> {
        let source = match self.form {
            Form::Plain => Source::Plain(self.bytes.iter()),
            Form::Inline => {
                let mut octets = [self.shift; 9];
                octets[..8].copy_from_slice(&self.gaps.to_be_bytes());
                Source::Inline(octets.into_iter())
            }
            Form::UnalignedPer | Form::AlignedPer => Source::Packed(per::Reader::resume(self)),
            #[cfg(feature = "map")]
            Form::OctetSegments | Form::BitSegments => Source::Segments(super::ber::Segments::new(
                self.bytes,
                self.form == Form::BitSegments,
            )),
        };
        SpanOctets { source, bits }
    }
}

#[derive(Clone)]
pub struct SpanOctets<'a> {
    source: Source<'a>,
    bits: usize,
}

#[derive(Clone)]
enum Source<'a> {
    Plain(core::slice::Iter<'a, u8>),
    Inline(core::array::IntoIter<u8, 9>),
    Slice(&'a BitSlice<u8, Msb0>),
    Packed(per::Reader<'a>),
    #[cfg(feature = "map")]
    Segments(super::ber::Segments<'a>),
}

impl<'a> From<&'a BitSlice<u8, Msb0>> for SpanOctets<'a> {
    fn from(bits: &'a BitSlice<u8, Msb0>) -> Self {
        Self { source: Source::Slice(bits), bits: bits.len() }
    }
}

impl Iterator for SpanOctets<'_> {
    type Item = u8;

    fn next(&mut self) -> Option<u8> {
        let width = self.bits.min(8);
        if width == 0 {
            return None;
        }
        self.bits -= width;
        let octet = match &mut self.source {
            Source::Plain(octets) => *octets.next()?,
            Source::Inline(octets) => octets.next()?,
            Source::Slice(bits) => {
                let (first, rest) = bits.split_at(width);
                *bits = rest;
                first.load_be::<u8>() << (8 - width)
            }
            Source::Packed(reader) => (reader.bits(width as u32) << (8 - width)) as u8,
            #[cfg(feature = "map")]
            Source::Segments(segments) => segments.next()?,
        };
        Some(octet & (0xff << (8 - width)))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let len = self.bits.div_ceil(8);
        (len, Some(len))
    }
}

impl ExactSizeIterator for SpanOctets<'_> {}
