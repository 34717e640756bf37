//! Writing BER into a caller's buffer.

use std::iter::once;

use super::header::CONSTRUCTED;
use super::{BAD_OBJECT_IDENTIFIER, Ber};
use crate::asn1::error::{Problem, Trail};
use crate::asn1::schema::{Kind, Member, Range, Size, Tag};
use crate::asn1::wire::{TOO_LONG, Wire};
use crate::asn1::{Bits, Extensions, List, MAX_MESSAGE_LEN, ObjectIdentifier, Octets};

/// Each value is written with the tag that was last set.
pub struct Writer<'w> {
    buffer: &'w mut [u8],
    written: usize,
    tag: Tag,
    trail: Trail,
    fault: Option<(Problem, Trail)>,
}

/// An element being written: where its contents start.
pub struct Open(usize);

impl<'w> Writer<'w> {
    #[inline]
    pub fn new(buffer: &'w mut [u8]) -> Self {
        let len = buffer.len().min(MAX_MESSAGE_LEN);
        let (buffer, trail) = (&mut buffer[..len], Trail::default());
        Self { buffer, written: 0, tag: Tag::universal(16), trail, fault: None }
    }

    #[inline]
    pub fn finish(&self) -> Result<usize, &(Problem, Trail)> {
        self.fault.as_ref().map_or(Ok(self.written), Err)
    }

    #[cfg(any(feature = "serde", feature = "arbitrary"))]
    pub(super) fn written(&mut self) -> &mut [u8] {
        &mut self.buffer[..self.written]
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
    pub fn tagged(&mut self, tag: Tag) -> &mut Self {
        self.tag = tag;
        self
    }

    #[inline]
    fn raw(&mut self, octets: &[u8]) {
        match self.buffer.get_mut(self.written..self.written + octets.len()) {
            Some(room) => {
                room.copy_from_slice(octets);
                self.written += octets.len();
            }
            None => self.fail_full(),
        }
    }

    #[cold]
    #[inline(never)]
    fn raw_out_of_line(&mut self, octets: &[u8]) {
        self.raw(octets);
    }

    #[inline]
    fn class_and_number(&self) -> (u8, u32) {
        ((self.tag.0 >> 24) as u8 & 0xc0, self.tag.0 & Tag::MAX_NUMBER)
    }

    /// The identifier octets, and one octet of length.
    #[inline]
    fn header(&mut self, form: u8, len: u8) {
        let (class, number) = self.class_and_number();
        if number < 0x1f {
            self.raw(&[class | form | number as u8, len]);
        } else {
            // The generator refuses tag numbers above 127.
            self.raw(&[class | form | 0x1f, number as u8, len]);
        }
    }

    /// Starts a constructed element.
    #[inline]
    pub fn open(&mut self) -> Open {
        self.header(CONSTRUCTED, 0);
        Open(self.written)
    }

    #[inline]
    pub fn close(&mut self, Open(start): Open) {
        let len = self.written - start;
        match self.buffer.get_mut(start.wrapping_sub(1)) {
            Some(length) if len < 0x80 => *length = len as u8,
            _ => self.insert_long_length(start, len),
        }
    }

    #[cold]
    #[inline(never)]
    fn insert_long_length(&mut self, start: usize, len: usize) {
        let octets = len.to_be_bytes();
        let octets = &octets[len.leading_zeros() as usize / 8..];
        self.raw(octets);
        if self.fault.is_none() {
            self.buffer[start..self.written].rotate_right(octets.len());
            self.buffer[start - 1] = 0x80 | octets.len() as u8;
        }
    }

    /// Starts a primitive element with one octet each of tag and length, if it can be one and
    /// fits, and returns the room for its contents.
    #[inline(always)]
    fn short_primitive(&mut self, len: usize) -> Option<&mut [u8]> {
        let (class, number) = self.class_and_number();
        if number >= 0x1f || len >= 0x80 {
            return None;
        }
        let end: usize = self.written + 2 + len;
        let [identifier, length, room @ ..] = self.buffer.get_mut(self.written..end)? else {
            return None;
        };
        (*identifier, *length, self.written) = (class | number as u8, len as u8, end);
        Some(room)
    }

    #[inline(always)]
    fn primitive(&mut self, contents: &[u8]) {
        match self.short_primitive(contents.len()) {
            Some(room) => copy(room, contents),
            None => self.long_primitive(contents),
        }
    }

    #[cold]
    #[inline(never)]
    fn long_primitive(&mut self, contents: &[u8]) {
        self.header(0, contents.len() as u8);
        let start = self.written;
        self.raw(contents);
        if contents.len() >= 0x80 {
            self.close(Open(start));
        }
    }

    fn primitive_from(&mut self, contents: impl Iterator<Item = u8>) {
        self.header(0, 0);
        let start = self.written;
        contents.for_each(|octet| self.raw(&[octet]));
        self.close(Open(start));
    }

    #[inline]
    pub(super) fn check_size(&mut self, found: usize, size: Size) {
        if !size.contains(found) {
            self.fail(Problem::Size { size, found });
        }
    }

    #[inline]
    pub fn null(&mut self) {
        self.header(0, 0);
    }

    #[inline]
    pub fn integer(&mut self, value: i64, range: Range) {
        if !range.contains(value) {
            self.fail(Problem::Range { range, found: value });
        }
        self.number(value);
    }

    /// An ENUMERATED, or an INTEGER that is in its range.
    #[inline]
    pub fn number(&mut self, value: i64) {
        match i8::try_from(value) {
            Ok(small) => self.primitive(&small.to_be_bytes()),
            Err(_) => self.wide_number(value),
        }
    }

    #[inline(never)]
    fn wide_number(&mut self, value: i64) {
        let redundant = ((value ^ (value >> 63)).leading_zeros() - 1) / 8;
        self.primitive(&value.to_be_bytes()[redundant as usize..]);
    }

    #[inline(always)]
    pub fn octets(&mut self, octets: &Octets<'_>, size: Size) {
        match octets.as_slice() {
            Some(plain) if size.contains(plain.len()) => self.primitive(plain),
            _ => self.unusual_octets(octets, size),
        }
    }

    #[cold]
    #[inline(never)]
    fn unusual_octets(&mut self, octets: &Octets<'_>, size: Size) {
        self.check_size(octets.len(), size);
        match octets.as_slice() {
            Some(plain) => self.primitive(plain),
            None => self.primitive_from(octets.iter()),
        }
    }

    #[inline(always)]
    pub fn array(&mut self, octets: &[u8]) {
        self.primitive(octets);
    }

    pub fn bit_string(&mut self, bits: &Bits<'_>, size: Size) {
        self.check_size(bits.len(), size);
        let unused = (bits.len().wrapping_neg() % 8) as u8;
        if let Some(octets @ [.., last]) = bits.plain_octets()
            && let Some([count, room @ .., end]) = self.short_primitive(1 + octets.len())
        {
            (*count, *end) = (unused, last & 0xff << unused);
            if !room.is_empty() {
                copy(room, &octets[..room.len()]);
            }
        } else {
            self.any_bit_string(bits, unused);
        }
    }

    #[inline(never)]
    fn any_bit_string(&mut self, bits: &Bits<'_>, unused: u8) {
        self.primitive_from(once(unused).chain(bits.octets()));
    }

    pub fn object_identifier(&mut self, id: &ObjectIdentifier<'_>) {
        if !id.is_valid() {
            self.fail(BAD_OBJECT_IDENTIFIER);
        }
        self.primitive(id.as_bytes());
    }

    /// An open type, as it is.
    pub fn opaque(&mut self, encoding: &[u8]) {
        if encoding.is_empty() {
            self.fail(Problem::Missing);
        }
        self.raw(encoding);
    }

    #[inline]
    pub fn unknown_additions(&mut self, unknown: &Extensions<'_>) {
        if let Some(span) = &unknown.0 {
            self.raw_out_of_line(span.bytes);
        }
    }

    pub fn list<'a, T: Wire<'a, Rules = Ber>>(&mut self, list: &List<'a, T>, member: &Member) {
        let Kind::List(size, element) = member.kind else { return };
        self.check_size(list.len(), size);
        let open = self.open();
        self.enter();
        list.visit(|index, value| {
            value.write(self.at(index).tagged(element.tag.unwrap_or(Tag::END)))
        });
        self.leave();
        self.close(open);
    }
}

/// Most strings are a few octets, which two overlapping moves copy faster than a call does.
#[inline(always)]
fn copy(room: &mut [u8], octets: &[u8]) {
    match octets.len() {
        4..8 => copy_ends::<4>(room, octets),
        8..=16 => copy_ends::<8>(room, octets),
        _ => room.copy_from_slice(octets),
    }
}

#[inline(always)]
fn copy_ends<const N: usize>(room: &mut [u8], octets: &[u8]) {
    if let (Some(to), Some(from)) = (room.first_chunk_mut::<N>(), octets.first_chunk()) {
        *to = *from;
    }
    if let (Some(to), Some(from)) = (room.last_chunk_mut::<N>(), octets.last_chunk()) {
        *to = *from;
    }
}
