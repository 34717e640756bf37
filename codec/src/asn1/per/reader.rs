//! Reading PER.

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
    cache: u64,
    cached: u32,
    /// Stands after the cached bits.
    cursor: Cursor,
    bytes: &'a [u8],
    aligned: bool,
    fault: Option<(Problem, u32)>,
}

/// An open type being read: where reading goes on after it.
#[derive(Clone, Copy)]
pub struct Open {
    after: Cursor,
    octets: u32,
}

impl<'a> Reader<'a> {
    #[inline]
    pub fn new(bytes: &'a [u8], aligned: bool) -> Self {
        let cursor = Cursor::new(0, bytes.len().min(MAX_MESSAGE_LEN) as u32 * 8, 0);
        let mut reader = Self { cache: 0, cached: 0, cursor, bytes, aligned, fault: None };
        if bytes.len() > MAX_MESSAGE_LEN {
            reader.fail(TOO_LONG, 0);
        }
        reader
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
    fn position(&self) -> u32 {
        self.cursor.position - self.cached
    }

    pub fn offset(&self) -> Offset {
        Offset::Bit(self.position() as usize)
    }

    #[inline]
    pub fn fault(&self) -> Option<(Problem, Offset)> {
        self.fault.map(|(problem, bit)| (problem, Offset::Bit(bit as usize)))
    }

    #[inline]
    pub fn has_failed(&self) -> bool {
        self.fault.is_some()
    }

    /// Notes a fault in the last `back` bits, unless there was one before.
    #[cold]
    pub fn fail(&mut self, problem: Problem, back: u32) {
        self.fault.get_or_insert((problem, self.position().saturating_sub(back)));
        self.uncache();
        self.cursor.end = self.cursor.position;
    }

    #[cold]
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
    fn uncache(&mut self) {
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
            return self.refill(count);
        }
        self.take_cached(count)
    }

    #[inline]
    fn take_cached(&mut self, count: u32) -> u64 {
        let value = self.cache >> 1 >> (63 - count);
        self.cache <<= count;
        self.cached -= count;
        value
    }

    #[inline(never)]
    fn refill(&mut self, count: u32) -> u64 {
        self.uncache();
        let available = self.cursor.contiguous().min(MAX_WIDTH);
        if count > available {
            return self.bits_across_gap(count);
        }
        self.cache = window(self.bytes, self.cursor.position);
        self.cached = available;
        self.cursor.position += available;
        self.take_cached(count)
    }

    #[cold]
    fn bits_across_gap(&mut self, count: u32) -> u64 {
        let mut cursor = self.cursor;
        let value = cursor.take(self.bytes, count);
        match value {
            Some(_) => self.cursor = cursor,
            None => self.fail_truncated(count, "bit", 1),
        }
        value.unwrap_or(0)
    }

    #[inline]
    pub fn boolean(&mut self) -> bool {
        self.bits(1) != 0
    }

    fn skip(&mut self, bits: u32, unit: &'static str, unit_bits: u32) {
        if bits <= self.cached {
            self.take_cached(bits);
            return;
        }
        self.uncache();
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

    #[inline]
    fn determinant(&mut self) -> Length {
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
    fn effective(&mut self, size: Size) -> Size {
        if size.extensible && self.boolean() { Size::ANY } else { size }
    }

    /// The length of a string or list, without its extension bit.
    pub fn length(&mut self, size: Size) -> u32 {
        if size.max < UNBOUNDED && !self.aligned {
            let count = width((size.max - size.min).into());
            let len = size.min + self.bits(count) as u32;
            return self.checked_length(len, size, count);
        }
        if size.max < UNBOUNDED {
            return self.whole(size.min.into(), size.max.into()) as u32;
        }
        let len = self.short_length();
        self.checked_length(len, size, 8)
    }

    fn checked_length(&mut self, len: u32, size: Size, back: u32) -> u32 {
        if !size.contains(len as usize) {
            self.fail(Problem::Size { size, found: len as usize }, back);
            return 0;
        }
        len
    }

    /// What follows, as the start of `len` items.
    #[inline]
    pub(super) fn span(&self, len: u32) -> Span<'a> {
        let mut cursor = self.cursor;
        cursor.position -= self.cached;
        Span {
            bytes: self.bytes.get(cursor.position as usize / 8..).unwrap_or_default(),
            gaps: cursor.packed_gaps(),
            len,
            shift: (cursor.position % 8) as u8,
            form: if self.aligned { Form::AlignedPer } else { Form::UnalignedPer },
        }
    }

    /// The `len` octets that follow, as a plain slice where that is possible.
    fn octets_ahead(&self, len: u32) -> Octets<'a> {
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

    /// Enters an open type.
    pub fn open(&mut self) -> Open {
        match self.determinant() {
            Length::Last(octets) if self.is_contiguous(octets as usize * 8) => {
                let (start, mut after) = (self.position(), self.cursor);
                after.position = start + octets * 8;
                self.cached = self.cached.min(octets * 8);
                (self.cursor.position, self.cursor.end) = (start + self.cached, after.position);
                Open { after, octets }
            }
            length => self.open_across_gaps(length),
        }
    }

    #[cold]
    fn open_across_gaps(&mut self, length: Length) -> Open {
        self.uncache();
        let mut inside = self.cursor;
        let octets = match length {
            Length::Last(octets) => {
                self.skip(octets * 8, "octet", 8);
                octets
            }
            Length::Fragment(octets) => self.skip_fragments(octets, &mut inside),
        };
        self.uncache();
        let after = self.cursor;
        if !self.has_failed() {
            self.cursor = inside;
            self.cursor.end = after.position;
        }
        Open { after, octets }
    }

    #[cold]
    fn skip_fragments(&mut self, first: u32, inside: &mut Cursor) -> u32 {
        if inside.open_fragment(first * 8).is_none() {
            self.fail(Problem::Limit { expected: "at most 3 nested values of 16K or more" }, 8);
        }
        let (mut total, mut length) = (0, Length::Fragment(first));
        loop {
            let (Length::Fragment(octets) | Length::Last(octets)) = length;
            self.skip(octets * 8, "octet", 8);
            total += octets;
            if matches!(length, Length::Last(_)) {
                return total;
            }
            length = self.determinant();
        }
    }

    /// Enters an open type that ends too soon, to read what there is of it.
    pub(super) fn open_cut(&mut self) {
        if let Length::Fragment(octets) = self.determinant() {
            self.uncache();
            self.cursor.open_fragment(octets * 8);
        }
    }

    /// Leaves an open type, passing over its padding.
    #[inline]
    pub fn close(&mut self, open: Open) {
        if !self.has_failed() {
            self.cached = 0;
            self.cursor = open.after;
        }
    }

    /// The contents of an open type.
    pub fn opaque(&mut self) -> Octets<'a> {
        let open = self.open();
        let octets = self.octets_ahead(open.octets);
        self.close(open);
        octets
    }

    #[inline]
    pub fn optional<T: Wire<'a, Rules = Per>>(&mut self, slot: &mut Option<T>) {
        *slot = Some(T::default());
        if let Some(value) = slot {
            value.read(self);
        }
    }

    #[inline(never)]
    pub fn lazy<T: Wire<'a, Rules = Per>>(&mut self) -> Lazy<'a, T> {
        let span = self.span(0);
        T::default().read(self);
        Lazy(Held::Encoded(span))
    }

    #[inline(never)]
    pub fn list<T: Element<'a, Rules = Per>>(&mut self, member: &Member) -> List<'a, T> {
        let Kind::List(size, element) = member.kind else { return List::default() };
        let len = self.length(size);
        let span = self.span(len);
        // Only the faults matter here, so one value can take every element.
        let mut checked = T::default();
        for _ in 0..len {
            checked.read_as(self, element);
            if self.has_failed() {
                break;
            }
        }
        List(Items::Encoded(span, element))
    }
}
