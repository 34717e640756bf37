//! A checked stretch of the input, from which a string or a list is read on demand.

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

    /// Its first `bits` bits as octets, the last one padded with zeros.
    pub fn octets(self, bits: usize) -> SpanOctets<'a> {
        let source = match self.form {
            Form::Plain => Source::Plain(self.bytes.iter()),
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
    Plain(std::slice::Iter<'a, u8>),
    Packed(per::Reader<'a>),
    #[cfg(feature = "map")]
    Segments(super::ber::Segments<'a>),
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
