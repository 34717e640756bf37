//! Writing BER into a caller's buffer.

use super::{BAD_OBJECT_IDENTIFIER, Ber};
use crate::asn1::error::{Problem, Trail};
use crate::asn1::schema::{Kind, Member, Range, Size, Tag};
use crate::asn1::wire::{TOO_LONG, Wire};
use crate::asn1::{Bits, Extensions, List, MAX_MESSAGE_LEN, ObjectIdentifier, Octets};

const CONSTRUCTED: u8 = 0x20;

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
    pub fn fail(&mut self, problem: Problem) {
        self.fault.get_or_insert((problem, self.trail));
    }

    #[cold]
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

    /// The identifier octets, and one octet of length.
    #[inline]
    fn header(&mut self, form: u8, len: u8) {
        let (class, number) = ((self.tag.0 >> 24) as u8 & 0xc0, self.tag.0 & Tag::MAX_NUMBER);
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

    fn insert_long_length(&mut self, start: usize, len: usize) {
        let octets = len.to_be_bytes();
        let octets = &octets[len.leading_zeros() as usize / 8..];
        self.raw(octets);
        if self.fault.is_none() {
            self.buffer[start..self.written].rotate_right(octets.len());
            self.buffer[start - 1] = 0x80 | octets.len() as u8;
        }
    }

    #[inline]
    fn primitive(&mut self, contents: &[u8]) {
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
    pub fn number(&mut self, value: i64) {
        match i8::try_from(value) {
            Ok(small) => self.primitive(&small.to_be_bytes()),
            Err(_) => {
                let redundant = ((value ^ (value >> 63)).leading_zeros() - 1) / 8;
                self.primitive(&value.to_be_bytes()[redundant as usize..]);
            }
        }
    }

    pub fn octets(&mut self, octets: &Octets<'_>, size: Size) {
        self.check_size(octets.len(), size);
        match octets.as_slice() {
            Some(plain) => self.primitive(plain),
            None => self.primitive_from(octets.iter()),
        }
    }

    #[inline]
    pub fn array(&mut self, octets: &[u8]) {
        self.primitive(octets);
    }

    pub fn bit_string(&mut self, bits: &Bits<'_>, size: Size) {
        self.check_size(bits.len(), size);
        let unused = (bits.len().wrapping_neg() % 8) as u8;
        self.primitive_from(std::iter::once(unused).chain(bits.octets()));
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
            self.raw(span.bytes);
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
