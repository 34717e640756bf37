//! Strings in the constructed form (X.690 8.6.4, 8.7.3).

use super::header::Header;
use crate::asn1::error::Problem;
use crate::asn1::schema::Tag;

const MAX_NESTING: u32 = 8;

/// The bits of a primitive BIT STRING's contents.
#[inline]
pub fn bit_count(contents: &[u8]) -> Result<usize, Problem> {
    match contents {
        [0] => Ok(0),
        [unused @ 0..8, octets @ ..] if !octets.is_empty() => {
            Ok(octets.len() * 8 - usize::from(*unused))
        }
        _ => Err(Problem::Malformed {
            expected: "a count of 0 to 7 unused bits",
            found: "none, or more than there are",
        }),
    }
}

/// Checks the contents of a constructed string, and returns how many bits they hold.
pub fn measure(contents: &[u8], of_bits: bool) -> Result<usize, Problem> {
    measure_nested(contents, of_bits, MAX_NESTING, 0)
}

fn measure_nested(
    mut rest: &[u8],
    of_bits: bool,
    levels: u32,
    mut total: usize,
) -> Result<usize, Problem> {
    let expected = Tag::universal(if of_bits { 3 } else { 4 });
    let too_deep = Problem::Limit { expected: "at most 8 levels of string segments" };
    let levels = levels.checked_sub(1).ok_or(too_deep)?;
    while !rest.is_empty() {
        let header = Header::read(rest)?;
        let (end, after) = header.extent(rest)?;
        let contents = &rest[header.size..end];
        if header.tag != expected {
            return Err(Problem::Tag { expected: Some(expected), found: header.tag });
        }
        if !total.is_multiple_of(8) {
            let (expected, found) = ("unused bits only in the last segment", "another segment");
            return Err(Problem::Malformed { expected, found });
        }
        total = match (header.constructed, of_bits) {
            (true, _) => measure_nested(contents, of_bits, levels, total)?,
            (false, true) => total + bit_count(contents)?,
            (false, false) => total + contents.len() * 8,
        };
        rest = &rest[after..];
    }
    Ok(total)
}

/// The octets of a constructed string that [`measure`] has accepted.
#[derive(Clone)]
pub struct Segments<'a> {
    segment: std::slice::Iter<'a, u8>,
    rest: &'a [u8],
    of_bits: bool,
}

impl<'a> Segments<'a> {
    pub fn new(contents: &'a [u8], of_bits: bool) -> Self {
        Self { segment: [].iter(), rest: contents, of_bits }
    }
}

impl Iterator for Segments<'_> {
    type Item = u8;

    fn next(&mut self) -> Option<u8> {
        while self.segment.len() == 0 {
            // A constructed segment is entered by passing over its header alone.
            let header = Header::read(self.rest).ok()?;
            let len = header.len.filter(|_| !header.constructed).unwrap_or(0);
            let (contents, rest) = self.rest.get(header.size..)?.split_at_checked(len)?;
            self.segment = contents.get(usize::from(self.of_bits)..).unwrap_or_default().iter();
            self.rest = rest;
        }
        self.segment.next().copied()
    }
}
