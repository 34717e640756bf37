//! Identifier and length octets.

use asn1_rs::{FromBer, Length};

use crate::asn1::error::Problem;
use crate::asn1::schema::Tag;

pub const END_OF_CONTENTS: Tag = Tag::universal(0);
const UNTERMINATED: Problem =
    Problem::Malformed { expected: "end-of-contents octets", found: "the end of the data" };

#[derive(Clone, Copy)]
pub struct Header {
    pub tag: Tag,
    pub constructed: bool,
    /// The octets of the header itself.
    pub size: usize,
    /// The octets of the contents; `None` in the indefinite form.
    pub len: Option<usize>,
}

impl Header {
    /// The usual header: one octet each for tag and length.
    #[inline]
    pub fn short(bytes: &[u8]) -> Option<Self> {
        let [identifier, len @ ..0x80] = *bytes.first_chunk()? else { return None };
        (identifier & 0x1f != 0x1f).then_some(Self {
            tag: Tag(u32::from(identifier & 0xc0) << 24 | u32::from(identifier & 0x1f)),
            constructed: identifier & 0x20 != 0,
            size: 2,
            len: Some(len.into()),
        })
    }

    pub fn read(bytes: &[u8]) -> Result<Self, Problem> {
        if let Some(header) = Self::short(bytes) {
            return Ok(header);
        }
        let malformed = |found| Problem::Malformed { expected: "a tag and a length", found };
        let (rest, header) = asn1_rs::Header::from_ber(bytes).map_err(|error| match error {
            asn1_rs::Err::Incomplete(_) => malformed("the end of the data"),
            _ => malformed("octets that are neither"),
        })?;
        // The crate would let a longer tag number wrap around.
        if header.raw_tag().is_some_and(|raw| raw.len() > 5) {
            return Err(Problem::Limit { expected: "a tag number of at most 28 bits" });
        }
        Ok(Self {
            tag: Tag(u32::from(bytes[0] & 0xc0) << 24 | header.tag().0),
            constructed: header.is_constructed(),
            size: bytes.len() - rest.len(),
            len: match header.length() {
                Length::Definite(len) => Some(len),
                Length::Indefinite => None,
            },
        })
    }

    /// Of the element that starts `bytes` with this header: where its contents end, and where it does.
    pub fn extent(&self, bytes: &[u8]) -> Result<(usize, usize), Problem> {
        let left = bytes.len() - self.size;
        match self.len {
            Some(needed) if needed > left => {
                Err(Problem::Truncated { needed, left, unit: "octet" })
            }
            Some(len) => Ok((self.size + len, self.size + len)),
            None => indefinite_extent(bytes, self.size),
        }
    }
}

/// Counts the open elements instead of recursing, so that no nesting exhausts the stack.
fn indefinite_extent(bytes: &[u8], mut at: usize) -> Result<(usize, usize), Problem> {
    let mut open = 1_usize;
    loop {
        let rest = &bytes[at..];
        if rest.starts_with(&[0, 0]) {
            at += 2;
            open -= 1;
            if open == 0 {
                return Ok((at - 2, at));
            }
            continue;
        }
        if rest.len() < 2 {
            return Err(UNTERMINATED);
        }
        let header = Header::read(rest)?;
        if header.len.is_some() {
            at += header.extent(rest)?.1;
        } else {
            at += header.size;
            open += 1;
        }
    }
}
