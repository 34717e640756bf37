//! The private traits between the generated types and the two runtimes.

use super::Error;
use super::error::Problem;
use super::schema::{Member, Type};
use super::span::Span;

/// BER or PER.
///
/// Readers and writers note their first fault and then do harmless work, so that generated code is
/// a straight line with no `?` in it.
pub trait Rules: Clone {
    type Reader<'a>: Clone;
    type Writer<'w>;

    /// Reads a whole message.
    fn decode<'a, T: Wire<'a, Rules = Self>>(bytes: &'a [u8]) -> Result<T, Error>;

    /// Runs `write` to make a whole message, and returns its length.
    fn encode(
        buffer: &mut [u8],
        of: &'static Type,
        write: impl FnOnce(&mut Self::Writer<'_>),
    ) -> Result<usize, Error>;

    /// A reader for data that was checked before.
    fn resume(span: Span<'_>) -> Self::Reader<'_>;
}

/// A type with a descriptor of its own.
pub trait Wire<'a>: Copy + Default {
    type Rules: Rules;
    /// The same type with another lifetime.
    type Borrowing<'b>: Wire<'b>;
    const TYPE: &'static Type;

    /// The types are large, and are built where they stay only as long as nothing borrows them on
    /// the way: a value that was lent to a call is copied whole when it is returned.
    fn read(r: &mut <Self::Rules as Rules>::Reader<'a>) -> Self;

    fn write(&self, w: &mut <Self::Rules as Rules>::Writer<'_>);
}

/// What a list or a protocol IE can hold. Strings and integers take their constraints from `member`.
pub trait Element<'a>: Copy + Default {
    type Rules: Rules;

    fn read_as(r: &mut <Self::Rules as Rules>::Reader<'a>, member: &'static Member) -> Self;

    fn write_as(&self, w: &mut <Self::Rules as Rules>::Writer<'_>, member: &'static Member);
}

impl<'a, T: Wire<'a>> Element<'a> for T {
    type Rules = T::Rules;

    #[inline]
    fn read_as(r: &mut <T::Rules as Rules>::Reader<'a>, _: &'static Member) -> Self {
        Self::read(r)
    }

    #[inline]
    fn write_as(&self, w: &mut <T::Rules as Rules>::Writer<'_>, _: &'static Member) {
        self.write(w);
    }
}

/// The default of a type with many members. It is out of line and in a tuple so that LLVM still
/// builds the members in place: it does so only for a value with few uses, whose address stays local.
#[inline(never)]
#[cfg_attr(not(any(feature = "lpp", feature = "map", feature = "ulp")), allow(dead_code))]
pub fn blank<T: Default>() -> (T,) {
    (T::default(),)
}

pub const TOO_LONG: Problem = Problem::Limit { expected: "a message of at most 16 MiB" };
