//! The extension additions of a SEQUENCE (X.691 19.7 to 19.9).

use super::reader::Open;
use super::{Reader, Writer};
use crate::asn1::span::Span;
use crate::asn1::{Extensions, UnknownExtension};

/// The additions that are left to read. The sender's bitmap may be shorter or longer than ours.
pub struct Additions<'a> {
    /// Bit `n` stands for known addition `n`.
    known: u64,
    unknown: u32,
    open: Option<Open>,
    pub extensions: Extensions<'a>,
}

impl<'a> Reader<'a> {
    /// Reads the bitmap of a type with `known` additions, at most 56.
    pub fn additions(&mut self, known: u32) -> Additions<'a> {
        let span = self.span(known);
        let len = self.bitmap_length();
        let ours = len.min(known);
        let known = self.bits(ours).reverse_bits().unbounded_shr(64 - ours);
        let unknown = (ours..len).map(|_| u32::from(self.boolean())).sum();
        Additions {
            known,
            unknown,
            open: None,
            extensions: Extensions((unknown > 0).then_some(span)),
        }
    }

    pub(super) fn bitmap_length(&mut self) -> u32 {
        if self.boolean() { self.short_length() } else { self.bits(6) as u32 + 1 }
    }

    /// Enters the next known addition; after the last, passes over the unknown ones.
    pub fn next_addition(&mut self, additions: &mut Additions<'a>) -> Option<u32> {
        if let Some(open) = additions.open.take() {
            self.close(open);
        }
        if additions.known == 0 {
            for _ in 0..core::mem::take(&mut additions.unknown) {
                self.opaque();
            }
            return None;
        }
        let index = additions.known.trailing_zeros();
        additions.known &= additions.known - 1;
        additions.open = Some(self.open());
        Some(index)
    }

    /// The additions of a type of which none is known.
    pub fn unknown_additions(&mut self) -> Extensions<'a> {
        let mut additions = self.additions(0);
        self.next_addition(&mut additions);
        additions.extensions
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
        let len = unknown.0.map_or(0, |span| Reader::resume(span).bitmap_length());
        self.bitmap_length(len.max(known.len() as u32));
        self.flags(known);
        if !unknown.is_empty() {
            let mut present = unknown.iter().map(|extension| extension.index).peekable();
            for index in known.len() as u32..len {
                self.boolean(present.next_if_eq(&index).is_some());
            }
        }
    }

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
