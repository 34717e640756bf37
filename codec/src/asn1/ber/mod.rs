//! Basic Encoding Rules (X.690). Every legal form is read; the shortest definite one is written.

#[cfg(any(feature = "serde", feature = "arbitrary"))]
mod from_jer;
mod header;
mod reader;
mod segments;
mod trace;
mod writer;

#[cfg(any(feature = "serde", feature = "arbitrary"))]
pub(super) use from_jer::from_jer;
pub(super) use header::Header;
pub use reader::Reader;
pub(super) use segments::Segments;
pub(super) use trace::trace;
pub use writer::Writer;

use super::Error;
use super::error::Problem;
use super::schema::{Shape, Tag, Type};
use super::span::Span;
use super::trace::locate;
use super::wire::{Rules, Wire};

const BAD_OBJECT_IDENTIFIER: Problem = Problem::Malformed {
    expected: "an object identifier",
    found: "no arc, an unfinished one or one above 128 bits",
};

#[derive(Clone)]
pub struct Ber;

impl Rules for Ber {
    type Reader<'a> = Reader<'a>;
    type Writer<'w> = Writer<'w>;

    #[inline]
    fn decode<'a, T: Wire<'a, Rules = Self>>(bytes: &'a [u8]) -> Result<T, Error> {
        let mut reader = Reader::new(bytes);
        if let Shape::Sequence { .. } = T::TYPE.shape {
            reader.expect(Tag::universal(16));
        }
        let result: Result<T, Error> = Ok(read_whole(&mut reader));
        let Some(fault) = reader.fault() else { return result };
        // It owns nothing, and a drop would make the optimiser copy it: see `Wire::read`.
        core::mem::forget(result);
        Err(locate(&T::TYPE.root(), T::TYPE.protocol, bytes, fault))
    }

    #[inline]
    fn encode(
        buffer: &mut [u8],
        of: &'static Type,
        write: impl FnOnce(&mut Writer<'_>),
    ) -> Result<usize, Error> {
        let mut writer = Writer::new(buffer);
        write(&mut writer);
        writer.finish().map_err(|(problem, trail)| trail.error(&of.root(), *problem))
    }

    #[inline]
    fn resume(span: Span<'_>) -> Reader<'_> {
        Reader::new(span.bytes)
    }
}

#[inline(never)]
fn read_whole<'a, T: Wire<'a, Rules = Ber>>(reader: &mut Reader<'a>) -> T {
    let value: T = T::read(reader);
    reader.finish();
    value
}
