//! The extension additions of a SEQUENCE (X.691 19.7 to 19.9).

use super::{Reader, Writer};
use crate::asn1::span::Span;
use crate::asn1::{Extensions, UnknownExtension};

/// Which additions follow. The sender's bitmap may be shorter or longer than ours.
pub struct Additions<'a> {
    /// The top bit stands for the first known addition.
    known: u64,
    unknown: u32,
    extensions: Extensions<'a>,
}

impl Additions<'_> {
    #[inline]
    pub fn has(&self, index: u32) -> bool {
        self.known & 1 << (63 - index) != 0
    }

    #[inline]
    pub fn has_unknown(&self) -> bool {
        self.unknown > 0
    }
}

impl<'a> Reader<'a> {
    /// Reads the bitmap of a type with `known` additions, at most 56.
    #[inline(never)]
    pub fn additions(&mut self, known: u32) -> Additions<'a> {
        // A long form of the length counts as more than 64 here.
        let len: u32 = self.peek(7).map_or(u32::MAX, |less_one| less_one as u32 + 1);
        if len > known {
            return self.any_additions(known);
        }
        self.bits(7);
        let known: u64 = self.bits(len) << (64 - len);
        Additions { known, unknown: 0, extensions: Extensions::default() }
    }

    /// The same for a bitmap that may be longer than ours.
    #[inline(never)]
    fn any_additions(&mut self, known: u32) -> Additions<'a> {
        let span = self.span(known);
        let len = self.bitmap_length();
        let ours = len.min(known);
        let known = self.bits(ours).unbounded_shl(64 - ours);
        let unknown = (ours..len).map(|_| u32::from(self.boolean())).sum();
        Additions { known, unknown, extensions: Extensions((unknown > 0).then_some(span)) }
    }

    pub(super) fn bitmap_length(&mut self) -> u32 {
        if self.boolean() { self.short_length() } else { self.bits(6) as u32 + 1 }
    }

    /// Passes over the unknown additions, which follow the known ones.
    #[inline(never)]
    pub fn pass_unknown(&mut self, additions: &Additions<'a>) -> Extensions<'a> {
        for _ in 0..additions.unknown {
            self.opaque();
        }
        additions.extensions
    }

    /// The additions of a type of which none is known.
    #[inline(never)]
    pub fn unknown_additions(&mut self) -> Extensions<'a> {
        let additions: Additions<'a> = self.any_additions(0);
        self.pass_unknown(&additions)
    }
}

pub fn unknown_additions(span: Span<'_>) -> impl Iterator<Item = UnknownExtension<'_>> + Clone {
    let mut bitmap = Reader::resume(span);
    let len = bitmap.bitmap_length();
    let mut values = bitmap;
    (0..len).for_each(|_| _ = values.boolean());
    (0..len)
        .filter(move |_| bitmap.boolean())
        .map(move |index| UnknownExtension::new(index, values.opaque()))
        .filter(move |extension| extension.index >= span.len)
}

impl Writer<'_> {
    /// Writes the extension bit, and returns it.
    #[inline]
    pub fn extended(&mut self, known: &[bool], unknown: &Extensions<'_>) -> bool {
        let extended = known.contains(&true) || !unknown.is_empty();
        self.boolean(extended);
        extended
    }

    /// Writes the bitmap.
    pub fn additions(&mut self, known: &[bool], unknown: &Extensions<'_>) {
        if !unknown.is_empty() {
            return self.longer_additions(known, unknown);
        }
        self.bitmap_length(known.len() as u32);
        self.flags(known);
    }

    #[cold]
    #[inline(never)]
    fn longer_additions(&mut self, known: &[bool], unknown: &Extensions<'_>) {
        let len = unknown.0.map_or(0, |span| Reader::resume(span).bitmap_length());
        self.bitmap_length(len.max(known.len() as u32));
        self.flags(known);
        let mut present = unknown.iter().map(|extension| extension.index).peekable();
        for index in known.len() as u32..len {
            self.boolean(present.next_if_eq(&index).is_some());
        }
    }

    #[inline]
    pub(super) fn bitmap_length(&mut self, len: u32) {
        if (1..=64).contains(&len) {
            self.bits((len - 1).into(), 7);
        } else {
            self.boolean(true);
            self.short_length(len as usize);
        }
    }

    /// Writes the unknown additions, which follow the known ones.
    #[inline]
    pub fn unknown_additions(&mut self, unknown: &Extensions<'_>) {
        if !unknown.is_empty() {
            self.each_unknown(unknown);
        }
    }

    #[cold]
    fn each_unknown(&mut self, unknown: &Extensions<'_>) {
        unknown.iter().for_each(|extension| self.opaque(&extension.encoding));
    }
}
