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

/// The identifier's bit for the constructed form.
pub const CONSTRUCTED: u8 = 0x20;
/// In place of the identifier's tag number: it follows in further octets.
pub const LONG_TAG: u8 = 0x1f;

/// The tag of an identifier of one octet.
#[inline]
pub fn short_tag(identifier: u8) -> Tag {
    Tag((u32::from(identifier) * 0x0100_0001) & 0xc000_001f)
}

impl Header {
    /// The usual headers: one octet of tag, and a length below 64K or an indefinite one.
    #[inline]
    fn usual(bytes: &[u8]) -> Option<Self> {
        let (&identifier, length) = bytes.split_first()?;
        let constructed: bool = identifier & CONSTRUCTED != 0;
        let (size, len): (usize, Option<usize>) = match *length {
            [len @ ..0x80, ..] => (2, Some(len.into())),
            [0x80, ..] if constructed => (2, None),
            [0x81, len, ..] => (3, Some(len.into())),
            [0x82, high, low, ..] => (4, Some(u16::from_be_bytes([high, low]).into())),
            _ => return None,
        };
        let header: Self = Self { tag: short_tag(identifier), constructed, size, len };
        (identifier & LONG_TAG != LONG_TAG).then_some(header)
    }

    #[inline]
    pub fn read(bytes: &[u8]) -> Result<Self, Problem> {
        Self::usual(bytes).map_or_else(|| Self::read_any(bytes), Ok)
    }

    fn read_any(bytes: &[u8]) -> Result<Self, Problem> {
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
