//! Reading PER.

use core::hint::cold_path;

use super::cursor::{Cursor, Length, window};
use super::{MAX_WIDTH, Per, UNBOUNDED, width};
use crate::asn1::error::Problem;
use crate::asn1::list::{Held, Items};
use crate::asn1::schema::{Alphabet, Kind, Member, Range, Size};
use crate::asn1::span::{Form, Span};
use crate::asn1::strings::Characters;
use crate::asn1::wire::{Element, TOO_LONG, Wire};
use crate::asn1::{Bits, Enumerated, Lazy, List, MAX_MESSAGE_LEN, Octets, Offset, Text};

const BAD_LENGTH: Problem =
    Problem::Malformed { expected: "a length determinant", found: "a reserved form" };

/// After a fault every read gives zero.
#[derive(Clone, Copy)]
pub struct Reader<'a> {
    /// The next `cached` bits, at the top.
    pub(super) cache: u64,
    pub(super) cached: u32,
    /// Stands after the cached bits.
    pub(super) cursor: Cursor,
    bytes: &'a [u8],
    aligned: bool,
    fault: Option<(Problem, Offset)>,
}

impl<'a> Reader<'a> {
    #[inline]
    pub fn new(bytes: &'a [u8], aligned: bool) -> Self {
        let too_long: bool = bytes.len() > MAX_MESSAGE_LEN;
        let cursor = Cursor::new(0, if too_long { 0 } else { bytes.len() as u32 * 8 }, 0);
        let fault = too_long.then_some((TOO_LONG, Offset::Bit(0)));
        Self { cache: 0, cached: 0, cursor, bytes, aligned, fault }
    }

    #[inline]
    pub fn resume(span: Span<'a>) -> Self {
        let mut reader = Self::new(span.bytes, span.form == Form::AlignedPer);
        reader.cursor = Cursor::new(span.shift.into(), reader.cursor.end, span.gaps);
        reader
    }

    /// A reader for the aligned encoding that `octets` holds.
    pub fn within(octets: Octets<'a>) -> Self {
        let mut reader = Self { aligned: true, ..Self::resume(octets.0) };
        let mut end = reader.cursor;
        if end.skip(reader.bytes, octets.0.len.saturating_mul(8)).is_some() {
            reader.cursor.end = end.position;
        }
        reader
    }

    #[inline]
    pub(super) fn position(&self) -> u32 {
        self.cursor.position - self.cached
    }

    pub fn offset(&self) -> Offset {
        Offset::Bit(self.position() as usize)
    }

    #[inline(always)]
    pub fn fault(&self) -> Option<(Problem, Offset)> {
        self.fault
    }

    #[inline]
    pub fn has_failed(&self) -> bool {
        self.fault.is_some()
    }

    /// Notes a fault in the last `back` bits, unless there was one before.
    #[cold]
    #[inline(never)]
    pub fn fail(&mut self, problem: Problem, back: u32) {
        let offset: Offset = Offset::Bit(self.position().saturating_sub(back) as usize);
        self.fault.get_or_insert((problem, offset));
        self.uncache();
        self.cursor.end = self.cursor.position;
    }

    #[cold]
    #[inline(never)]
    fn fail_truncated(&mut self, bits: u32, unit: &'static str, unit_bits: u32) {
        let left = (self.cursor.end.saturating_sub(self.position()) / unit_bits) as usize;
        self.fail(Problem::Truncated { needed: (bits / unit_bits) as usize, left, unit }, 0);
    }

    /// Checks that only padding is left.
    #[inline]
    pub fn finish(&mut self) {
        let rest = self.bytes.get(self.position().div_ceil(8) as usize..).unwrap_or_default();
        if self.bytes.is_empty() {
            self.fail_truncated(8, "octet", 8);
        } else if rest.iter().any(|&octet| octet != 0) {
            self.fail(Problem::Trailing(rest.len()), 0);
        }
    }

    #[inline]
    pub(super) fn uncache(&mut self) {
        self.cursor.position -= self.cached;
        self.cached = 0;
    }

    #[inline]
    pub fn is_contiguous(&self, bits: usize) -> bool {
        bits <= (self.cursor.contiguous() + self.cached) as usize
    }

    /// `count` bits, at most [`MAX_WIDTH`], as a number.
    #[inline]
    pub fn bits(&mut self, count: u32) -> u64 {
        if count > self.cached {
            cold_path();
            self.refill(count);
        }
        self.take_cached(count)
    }

    /// The next `count` bits, at least one, if they are cached.
    #[inline]
    pub(super) fn peek(&self, count: u32) -> Option<u64> {
        (count <= self.cached).then_some(self.cache >> (64 - count))
    }

    #[inline]
    fn take_cached(&mut self, count: u32) -> u64 {
        let value = self.cache >> 1 >> (63 - count);
        self.cache <<= count;
        self.cached -= count;
        value
    }

    /// Caches at least `count` bits, which the caller must take at once.
    #[inline(never)]
    fn refill(&mut self, count: u32) {
        self.uncache();
        let available = self.cursor.contiguous().min(MAX_WIDTH);
        if count > available {
            return self.refill_across_gap(count);
        }
        self.cache = window(self.bytes, self.cursor.position);
        self.cached = available;
        self.cursor.position += available;
    }

    #[cold]
    #[inline(never)]
    fn refill_across_gap(&mut self, count: u32) {
        let mut cursor = self.cursor;
        let value = cursor.take(self.bytes, count);
        match value {
            Some(_) => self.cursor = cursor,
            None => self.fail_truncated(count, "bit", 1),
        }
        (self.cache, self.cached) = (value.unwrap_or(0).unbounded_shl(64 - count), count);
    }

    #[inline]
    pub fn boolean(&mut self) -> bool {
        self.bits(1) != 0
    }

    #[inline]
    pub(super) fn skip(&mut self, bits: u32, unit: &'static str, unit_bits: u32) {
        if bits <= self.cached {
            self.take_cached(bits);
            return;
        }
        self.uncache();
        if bits <= self.cursor.contiguous() {
            self.cursor.position += bits;
        } else {
            self.skip_across_gaps(bits, unit, unit_bits);
        }
    }

    #[cold]
    #[inline(never)]
    fn skip_across_gaps(&mut self, bits: u32, unit: &'static str, unit_bits: u32) {
        let mut cursor = self.cursor;
        match cursor.skip(self.bytes, bits) {
            Some(()) => self.cursor = cursor,
            None => self.fail_truncated(bits, unit, unit_bits),
        }
    }

    #[inline]
    fn align(&mut self) {
        if self.aligned {
            self.bits(self.position().wrapping_neg() % 8);
        }
    }

    /// A constrained whole number as a bit field, which is all that unaligned PER has.
    #[inline]
    pub fn field(&mut self, min: i64, max: i64) -> i64 {
        let count = width(max.abs_diff(min));
        let offset = self.bits(count);
        self.checked(offset, min, max, count)
    }

    #[inline]
    fn checked(&mut self, offset: u64, min: i64, max: i64, back: u32) -> i64 {
        let value = min.wrapping_add_unsigned(offset);
        if offset > max.abs_diff(min) {
            self.fail_range(value, min, max, back);
            return min;
        }
        value
    }

    #[cold]
    #[inline(never)]
    fn fail_range(&mut self, found: i64, min: i64, max: i64, back: u32) {
        self.fail(Problem::Range { range: Range::new(min, max), found }, back);
    }

    /// A constrained whole number in either variant (X.691 11.5).
    fn whole(&mut self, min: i64, max: i64) -> i64 {
        let greatest = max.abs_diff(min);
        if !self.aligned || greatest < 255 {
            return self.field(min, max);
        }
        let most = width(greatest).div_ceil(8);
        let octets = if most <= 2 { most } else { self.field(1, most.into()) as u32 };
        self.align();
        let offset = self.bits(octets * 8);
        self.checked(offset, min, max, octets * 8)
    }

    pub fn integer(&mut self, range: Range) -> i64 {
        if !(range.extensible && self.boolean()) {
            return self.whole(range.min, range.max);
        }
        let (value, bits) = self.counted_octets(8);
        (value << (64 - bits)) as i64 >> (64 - bits)
    }

    /// A number of 1 to `most` octets after their count, and its width.
    fn counted_octets(&mut self, most: u32) -> (u64, u32) {
        let octets = self.short_length();
        if !(1..=most).contains(&octets) {
            self.fail(Problem::Size { size: Size::new(1, most), found: octets as usize }, 8);
            return (0, 8);
        }
        ((0..octets).fold(0, |value, _| value << 8 | self.bits(8)), octets * 8)
    }

    /// The position of an enumeration value or an alternative, counted on through the extensions.
    #[inline]
    pub fn index(&mut self, root: u32, extensible: bool) -> u32 {
        if extensible && self.boolean() {
            return root + self.normally_small();
        }
        self.field(0, i64::from(root) - 1) as u32
    }

    #[inline]
    pub fn enumerated<E: Enumerated + Default>(&mut self, root: u32, extensible: bool) -> E {
        E::from_number(self.index(root, extensible) as i32).unwrap_or_default()
    }

    fn normally_small(&mut self) -> u32 {
        if self.boolean() { self.counted_octets(3).0 as u32 } else { self.bits(6) as u32 }
    }

    #[inline(always)]
    pub(super) fn determinant(&mut self) -> Length {
        self.align();
        Length::read(|| Some(self.bits(8))).unwrap_or_else(|| {
            self.fail(BAD_LENGTH, 8);
            Length::Last(0)
        })
    }

    /// A length of something that no real message makes long enough to fragment.
    pub(super) fn short_length(&mut self) -> u32 {
        let Length::Last(len) = self.determinant() else {
            self.fail(Problem::Limit { expected: "a length below 16K" }, 8);
            return 0;
        };
        len
    }

    /// The size that applies, once the extension bit is read.
    #[inline]
    fn effective(&mut self, size: Size) -> Size {
        if size.extensible && self.boolean() { Size::ANY } else { size }
    }

    /// The length of a string or list, without its extension bit.
    #[inline(always)]
    pub fn length(&mut self, size: Size) -> u32 {
        if size.max < UNBOUNDED && !self.aligned {
            let count = width((size.max - size.min).into());
            let len = size.min + self.bits(count) as u32;
            return self.checked_length(len, size, count);
        }
        self.aligned_or_unbounded_length(size)
    }

    #[inline(never)]
    fn aligned_or_unbounded_length(&mut self, size: Size) -> u32 {
        if size.max < UNBOUNDED {
            return self.whole(size.min.into(), size.max.into()) as u32;
        }
        let len = self.short_length();
        self.checked_length(len, size, 8)
    }

    #[inline]
    fn checked_length(&mut self, len: u32, size: Size, back: u32) -> u32 {
        if !size.contains(len as usize) {
            self.fail(Problem::Size { size, found: len as usize }, back);
            return 0;
        }
        len
    }

    /// What follows, as the start of `len` items.
    #[inline(always)]
    pub(super) fn span(&self, len: u32) -> Span<'a> {
        let position: u32 = self.position();
        Span {
            bytes: self.bytes.get(position as usize / 8..).unwrap_or_default(),
            gaps: self.cursor.packed_gaps(position),
            len,
            shift: (position % 8) as u8,
            form: if self.aligned { Form::AlignedPer } else { Form::UnalignedPer },
        }
    }

    /// The `len` octets that follow, as a plain slice where that is possible.
    pub(super) fn octets_ahead(&self, len: u32) -> Octets<'a> {
        let span = self.span(len);
        match span.bytes.get(..len as usize) {
            Some(plain) if span.shift == 0 && self.is_contiguous(plain.len() * 8) => plain.into(),
            _ => Octets(span),
        }
    }

    pub fn octets(&mut self, size: Size) -> Octets<'a> {
        let size = self.effective(size);
        if size.max >= UNBOUNDED {
            let octets = self.opaque();
            self.checked_length(octets.0.len, size, 0);
            return octets;
        }
        let len = self.length(size);
        if len > 0 && (size.min != size.max || len > 2) {
            self.align();
        }
        let octets = self.octets_ahead(len);
        self.skip(len * 8, "octet", 8);
        octets
    }

    pub fn array<const N: usize>(&mut self) -> [u8; N] {
        if N > 2 {
            self.align();
        }
        core::array::from_fn(|_| self.bits(8) as u8)
    }

    pub fn bit_string(&mut self, size: Size) -> Bits<'a> {
        let size = self.effective(size);
        let len = self.length(size);
        if len > 0 && (size.min != size.max || len > 16) {
            self.align();
        }
        let bits = Bits::decoded(self.span(len));
        self.skip(len, "bit", 1);
        bits
    }

    /// A BIT STRING of exactly `len` bits, as a number.
    #[inline]
    pub fn fixed_bits(&mut self, len: u32) -> u64 {
        if len > 16 {
            self.align();
        }
        self.bits(len)
    }

    pub fn text(&mut self, size: Size, alphabet: Alphabet) -> Text<'a> {
        let size = self.effective(size);
        let len = self.length(size);
        let text = Text(Characters::Packed(self.span(len), alphabet));
        for _ in 0..len {
            let code = self.bits(alphabet.width()) as u8;
            if alphabet.character(code).is_none() {
                self.fail(Problem::Character(code.into()), alphabet.width());
                break;
            }
        }
        text
    }

    #[inline(never)]
    pub fn lazy<T: Wire<'a, Rules = Per>>(&mut self) -> Lazy<'a, T> {
        let span = self.span(0);
        T::read(self);
        Lazy(Held::Encoded(span))
    }

    #[inline(never)]
    fn list_start(&mut self, size: Size) -> Span<'a> {
        let len: u32 = self.length(size);
        self.span(len)
    }

    #[inline(never)]
    pub fn list<T: Element<'a, Rules = Per>>(&mut self, member: &Member) -> List<'a, T> {
        let Kind::List(size, element) = member.kind else { return List::default() };
        let span: Span<'a> = self.list_start(size);
        for _ in 0..span.len {
            T::read_as(self, element);
            if self.has_failed() {
                break;
            }
        }
        List(Items::Encoded(span, element))
    }
}
