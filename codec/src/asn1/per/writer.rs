//! Writing PER into a caller's buffer.

use core::hint::cold_path;

use super::{FRAGMENT, MAX_WIDTH, Per, UNBOUNDED, width};
use crate::asn1::error::{Problem, Trail};
use crate::asn1::list::Held;
use crate::asn1::schema::{Alphabet, Kind, Member, Range, Size};
use crate::asn1::wire::{Element, TOO_LONG, Wire};
use crate::asn1::{Bits, Lazy, List, MAX_MESSAGE_LEN, Octets, Text, UnknownExtension};

/// The greatest extension index that the reader takes.
const MAX_EXTENSION: i64 = 0xff_ffff;

pub struct Writer<'w> {
    /// The `pending` bits that are not in the buffer yet, at the bottom.
    cache: u64,
    pending: u32,
    buffer: &'w mut [u8],
    written: usize,
    aligned: bool,
    trail: Trail,
    fault: Option<(Problem, Trail)>,
}

/// An open type being written: the bit at which its length goes.
pub struct Open(usize);

impl<'w> Writer<'w> {
    #[inline]
    pub fn new(buffer: &'w mut [u8], aligned: bool) -> Self {
        let len = buffer.len().min(MAX_MESSAGE_LEN);
        let (buffer, trail) = (&mut buffer[..len], Trail::default());
        Self { cache: 0, pending: 0, buffer, written: 0, aligned, trail, fault: None }
    }

    /// Pads to whole octets, of which there is at least one, and returns their number.
    #[inline]
    pub fn finish(&mut self) -> Result<usize, &(Problem, Trail)> {
        self.pad_from(0);
        self.fault.as_ref().map_or(Ok(self.written), Err)
    }

    pub fn problem(&self) -> Option<Problem> {
        self.fault.map(|fault| fault.0)
    }

    #[cold]
    #[inline(never)]
    pub fn fail(&mut self, problem: Problem) {
        self.fault.get_or_insert((problem, self.trail));
    }

    #[cold]
    #[inline(never)]
    fn fail_full(&mut self) {
        let len = self.buffer.len();
        let problem = if len == MAX_MESSAGE_LEN { TOO_LONG } else { Problem::BufferTooSmall(len) };
        self.fault.get_or_insert((problem, Trail::default()));
    }

    #[cold]
    #[inline(never)]
    fn fail_range(&mut self, found: i64, min: i64, max: i64) {
        self.fail(Problem::Range { range: Range::new(min, max), found });
    }

    /// A group is present without this mandatory member of it.
    #[cold]
    #[inline(never)]
    pub fn missing(&mut self) {
        self.fail(Problem::Missing);
    }

    #[inline]
    pub fn enter(&mut self) {
        self.trail.enter();
    }

    /// Says which member is written next.
    #[inline]
    pub fn at(&mut self, index: u16) -> &mut Self {
        self.trail.at(index);
        self
    }

    #[inline]
    pub fn leave(&mut self) {
        self.trail.leave();
    }

    #[inline]
    pub(super) fn position(&self) -> usize {
        self.written * 8 + self.pending as usize
    }

    /// `value` in `count` bits, at most 56, which must hold it.
    #[inline]
    pub fn bits(&mut self, value: u64, count: u32) {
        if self.pending + count > 64 {
            cold_path();
            self.flush();
        }
        self.cache = self.cache << count | value;
        self.pending += count;
    }

    /// Inverts a bit that has been written.
    #[cfg(any(feature = "serde", feature = "arbitrary"))]
    pub(super) fn flip(&mut self, bit: usize) {
        if bit < self.written * 8 {
            self.buffer[bit / 8] ^= 0x80 >> (bit % 8);
        } else if let Some(from_end) = self.position().checked_sub(bit + 1) {
            self.cache ^= 1 << from_end;
        }
    }

    /// Moves the whole pending octets to the buffer.
    #[inline(never)]
    fn flush(&mut self) {
        let word = self.cache.unbounded_shl(64 - self.pending).to_be_bytes();
        let octets = self.pending as usize / 8;
        self.pending %= 8;
        let room = self.buffer.get_mut(self.written..).unwrap_or_default();
        if let Some(chunk) = room.first_chunk_mut() {
            *chunk = word;
        } else if let Some(part) = room.get_mut(..octets) {
            part.copy_from_slice(&word[..octets]);
        } else {
            return self.fail_full();
        }
        self.written += octets;
    }

    #[inline]
    pub fn boolean(&mut self, value: bool) {
        self.bits(value.into(), 1);
    }

    #[inline]
    pub fn flags(&mut self, flags: &[bool]) {
        let value = flags.iter().fold(0, |value, &flag| value << 1 | u64::from(flag));
        self.bits(value, flags.len() as u32);
    }

    #[inline]
    fn align(&mut self) {
        if self.aligned {
            self.bits(0, self.pending.wrapping_neg() % 8);
        }
    }

    /// Makes what was written since bit `start` one or more whole octets, and flushes.
    #[inline]
    fn pad_from(&mut self, start: usize) {
        let len = self.position().saturating_sub(start);
        self.bits(0, if len == 0 { 8 } else { (len.wrapping_neg() % 8) as u32 });
        self.flush();
    }

    /// A constrained whole number as a bit field, which is all that unaligned PER has.
    #[inline]
    pub fn field(&mut self, value: i64, min: i64, max: i64) {
        if value < min || value > max {
            return self.fail_range(value, min, max);
        }
        self.bits(value.abs_diff(min), width(max.abs_diff(min)));
    }

    /// A constrained whole number in either variant (X.691 11.5).
    #[inline]
    fn whole(&mut self, value: i64, min: i64, max: i64) {
        let greatest = max.abs_diff(min);
        if !self.aligned || greatest < 255 || value < min || value > max {
            return self.field(value, min, max);
        }
        self.aligned_whole(value.abs_diff(min), greatest);
    }

    #[inline(never)]
    fn aligned_whole(&mut self, offset: u64, greatest: u64) {
        let most: u32 = width(greatest).div_ceil(8);
        let octets = if most <= 2 { most } else { width(offset).div_ceil(8).max(1) };
        if most > 2 {
            self.field(octets.into(), 1, most.into());
        }
        self.align();
        self.bits(offset, octets * 8);
    }

    pub fn integer(&mut self, value: i64, range: Range) {
        let outside = range.extensible && !range.contains(value);
        self.bits(outside.into(), range.extensible.into());
        if outside {
            let magnitude = (value ^ (value >> 63)) as u64;
            self.counted_octets(value as u64, width(magnitude) / 8 + 1);
        } else {
            self.whole(value, range.min, range.max);
        }
    }

    fn counted_octets(&mut self, value: u64, octets: u32) {
        self.short_length(octets as usize);
        self.raw(value.to_be_bytes().into_iter().skip(8 - octets as usize));
    }

    /// The position of an enumeration value or an alternative, counted on through the extensions.
    #[inline]
    pub fn index(&mut self, index: i64, root: u32, extensible: bool) {
        let root = i64::from(root);
        if extensible && index >= root {
            return self.extension_index(index - root);
        }
        self.bits(0, extensible.into());
        self.field(index, 0, root - 1);
    }

    fn extension_index(&mut self, index: i64) {
        match index {
            0..64 => self.bits(0x80 | index as u64, 8),
            64..=MAX_EXTENSION => {
                self.bits(0b11, 2);
                self.counted_octets(index as u64, width(index as u64).div_ceil(8));
            }
            _ => self.fail_range(index, 0, MAX_EXTENSION),
        }
    }

    /// An alternative that comes after the `known` extensions.
    pub fn unknown_alternative(&mut self, unknown: &UnknownExtension<'_>, known: u32) {
        if unknown.index < known {
            return self.fail_range(unknown.index.into(), known.into(), MAX_EXTENSION);
        }
        self.extension_index(unknown.index.into());
        self.opaque(&unknown.encoding);
    }

    pub(super) fn short_length(&mut self, len: usize) {
        self.align();
        match len {
            0..0x80 => self.bits(len as u64, 8),
            0x80..0x4000 => self.bits(0x8000 | len as u64, 16),
            _ => self.fail(Problem::Limit { expected: "a length below 16K" }),
        }
    }

    /// Writes the extension bit of a size, and returns the size that applies if `len` is legal.
    fn effective(&mut self, len: usize, size: Size) -> Option<Size> {
        let inside = size.contains(len);
        if !inside && !size.extensible {
            self.fail(Problem::Size { size, found: len });
            return None;
        }
        self.bits((!inside).into(), size.extensible.into());
        Some(if inside { size } else { Size::ANY })
    }

    /// The length of a string or list. Returns the size that applies if `len` is legal.
    pub fn length(&mut self, len: usize, size: Size) -> Option<Size> {
        let size = self.effective(len, size)?;
        if size.max < UNBOUNDED {
            self.whole(len as i64, size.min.into(), size.max.into());
        } else {
            self.short_length(len);
        }
        Some(size)
    }

    fn raw(&mut self, octets: impl Iterator<Item = u8>) {
        octets.for_each(|octet| self.bits(octet.into(), 8));
    }

    pub fn octets(&mut self, octets: &Octets<'_>, size: Size) {
        let len = octets.len();
        let Some(size) = self.effective(len, size) else { return };
        if size.max >= UNBOUNDED {
            return self.opaque(octets);
        }
        self.whole(len as i64, size.min.into(), size.max.into());
        if len > 0 && (size.min != size.max || len > 2) {
            self.align();
        }
        self.raw(octets.iter());
    }

    /// An OCTET STRING of a fixed size.
    pub fn array(&mut self, octets: &[u8]) {
        if octets.len() > 2 {
            self.align();
        }
        self.raw(octets.iter().copied());
    }

    pub fn bit_string(&mut self, bits: &Bits<'_>, size: Size) {
        let len = bits.len();
        let Some(size) = self.length(len, size) else { return };
        if len > 0 && (size.min != size.max || len > 16) {
            self.align();
        }
        if len <= (64 - self.pending).min(MAX_WIDTH) as usize
            && let Some(number) = bits.to_u64()
        {
            return self.bits(number, len as u32);
        }
        self.bits_by_octet(bits);
    }

    #[inline(never)]
    fn bits_by_octet(&mut self, bits: &Bits<'_>) {
        let mut left: usize = bits.len();
        for octet in bits.octets() {
            let count = left.min(8);
            self.bits(u64::from(octet) >> (8 - count), count as u32);
            left -= count;
        }
    }

    /// A BIT STRING of exactly `len` bits, from a number.
    #[inline]
    pub fn fixed_bits(&mut self, value: u64, len: u32) {
        if len > 16 {
            self.align();
        }
        self.field(i64::try_from(value).unwrap_or(i64::MAX), 0, (1 << len) - 1);
    }

    pub fn text(&mut self, text: &Text<'_>, size: Size, alphabet: Alphabet) {
        self.length(text.chars().count(), size);
        for character in text.chars() {
            match u8::try_from(character).ok().and_then(|character| alphabet.code(character)) {
                Some(code) => self.bits(code.into(), alphabet.width()),
                None => return self.fail(Problem::Character(character.into())),
            }
        }
    }

    /// Starts an open type, with room for a length of one octet.
    #[inline]
    pub fn open(&mut self) -> Open {
        self.align();
        let start = self.position();
        self.bits(0, 8);
        Open(start)
    }

    pub fn close(&mut self, open: Open) {
        self.pad_from(open.0 + 8);
        self.patch_length(open);
    }

    /// An open type with these contents.
    pub fn opaque(&mut self, octets: &Octets<'_>) {
        let open = self.open();
        self.raw(octets.iter());
        self.flush();
        self.patch_length(open);
    }

    /// Puts the length, and any fragment headers, among the flushed octets of an open type.
    #[inline]
    fn patch_length(&mut self, Open(at): Open) {
        match (self.position().saturating_sub(at) / 8).saturating_sub(1) {
            len @ 1..0x80 => self.set_octet(at, len as u8),
            len => self.patch_any_length(at, len),
        }
    }

    #[inline(never)]
    fn patch_any_length(&mut self, mut at: usize, mut left: usize) {
        while left >= FRAGMENT as usize && self.fault.is_none() {
            let blocks = (left / FRAGMENT as usize).min(4);
            self.set_octet(at, 0xc0 | blocks as u8);
            at += 8 + blocks * FRAGMENT as usize * 8;
            left -= blocks * FRAGMENT as usize;
            self.insert_octet(at);
        }
        if left >= 0x80 {
            self.insert_octet(at);
            self.set_octet(at, 0x80 | (left >> 8) as u8);
            at += 8;
        }
        if left > 0 {
            self.set_octet(at, left as u8);
        }
    }

    /// Makes room for 8 bits at bit `at`; at the very end they are zeros.
    fn insert_octet(&mut self, at: usize) {
        if at == self.position() {
            self.bits(0, 8);
        } else if self.written == self.buffer.len() {
            self.fail_full();
        } else if self.fault.is_none() {
            self.buffer.copy_within(at / 8..self.written, at / 8 + 1);
            self.written += 1;
        }
    }

    fn set_octet(&mut self, at: usize, octet: u8) {
        if let Some(pair) = self.buffer.get_mut(at / 8..).and_then(<[u8]>::first_chunk_mut) {
            let shift = 8 - at % 8;
            let kept = u16::from_be_bytes(*pair) & !(0xff << shift);
            *pair = (kept | u16::from(octet) << shift).to_be_bytes();
        }
    }

    #[inline(never)]
    pub fn lazy<'a, T: Wire<'a, Rules = Per>>(&mut self, lazy: &Lazy<'a, T>) {
        match lazy.0 {
            Held::Built(value) => value.write(self),
            Held::Encoded(_) => lazy.get().write(self),
        }
    }

    #[inline(never)]
    pub fn list<'a, T: Element<'a, Rules = Per>>(&mut self, list: &List<'a, T>, member: &Member) {
        let Kind::List(size, element) = member.kind else { return };
        if self.length(list.len(), size).is_some() {
            self.enter();
            list.visit(|index, value| value.write_as(self.at(index), element));
            self.leave();
        }
    }
}
