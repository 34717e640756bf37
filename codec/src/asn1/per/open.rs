//! Reading open types (X.691 11.2).

use super::Reader;
use super::cursor::{Cursor, LEVELS, Length};
use crate::asn1::Octets;
use crate::asn1::error::Problem;

/// An open type being read: how reading goes on after it.
pub struct Open {
    cache: u64,
    // Not a `Cursor`: copying one in wide moves would wait for the narrow stores just before.
    end: u32,
    position: u32,
    cached: u32,
    gaps: [u32; LEVELS],
    octets: u32,
}

impl<'a> Reader<'a> {
    /// Enters an open type.
    #[inline(never)]
    pub fn open(&mut self) -> Open {
        let octets: u32 = match self.determinant() {
            Length::Last(octets) => octets,
            length => return self.open_across_gaps(length),
        };
        let (bits, Cursor { position, end, gaps }) = (octets * 8, self.cursor);
        if let Some(cached) = self.cached.checked_sub(bits) {
            self.cached = bits;
            self.cursor.position -= cached;
            self.cursor.end = self.cursor.position;
            return Open { cache: self.cache << bits, end, position, cached, gaps, octets };
        }
        if !self.is_contiguous(bits as usize) {
            return self.open_across_gaps(Length::Last(octets));
        }
        self.cursor.end = self.position() + bits;
        Open { cache: 0, end, position: self.cursor.end, cached: 0, gaps, octets }
    }

    #[cold]
    #[inline(never)]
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
        let Cursor { position, end, gaps } = self.cursor;
        if !self.has_failed() {
            self.cursor = inside;
            self.cursor.end = position;
        }
        Open { cache: 0, end, position, cached: 0, gaps, octets }
    }

    #[cold]
    #[inline(never)]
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
    #[inline(never)]
    pub fn close(&mut self, open: &Open) {
        if !self.has_failed() {
            (self.cache, self.cached) = (open.cache, open.cached);
            self.cursor = Cursor { position: open.position, end: open.end, gaps: open.gaps };
        }
    }

    /// The contents of an open type.
    pub fn opaque(&mut self) -> Octets<'a> {
        let open = self.open();
        let octets = self.octets_ahead(open.octets);
        self.close(&open);
        octets
    }
}
