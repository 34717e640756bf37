//! The tolerant splitting that all typed headers share.

use std::str::FromStr;

use memchr::memchr2;

pub(super) use crate::ascii::strip_prefix;

/// The letters, the digits and some more ASCII characters.
pub(super) struct Class([bool; 256]);

impl Class {
    pub const fn alphanumeric_or(others: &[u8]) -> Self {
        let (mut members, mut index) = ([false; 256], 0);
        while index < members.len() {
            members[index] = (index as u8).is_ascii_alphanumeric();
            index += 1;
        }
        Self(members).or(others)
    }

    pub const fn or(&self, mut others: &[u8]) -> Self {
        let mut members = self.0;
        while let [other, rest @ ..] = others {
            (members[*other as usize], others) = (true, rest);
        }
        Self(members)
    }

    #[inline]
    pub fn has(&self, byte: u8) -> bool {
        self.0[usize::from(byte)]
    }

    /// How many of its members `bytes` starts with.
    #[inline]
    pub fn run(&self, bytes: &[u8]) -> usize {
        bytes.iter().position(|&byte| !self.has(byte)).unwrap_or(bytes.len())
    }
}

pub(super) static TOKEN: Class = Class::alphanumeric_or(b"-.!%*_+`'~");

#[inline]
pub(super) fn is_token(byte: u8) -> bool {
    TOKEN.has(byte)
}

/// A number of digits alone: `str::parse` would also take a sign.
pub(super) fn decimal<T: FromStr>(text: &str) -> Option<T> {
    text.as_bytes().first()?.is_ascii_digit().then(|| text.parse().ok())?
}

/// `memchr` for what is near: inline, since its call costs more than the search.
#[inline(always)]
pub(super) fn find_near<const N: usize>(needles: [u8; N], bytes: &[u8]) -> Option<usize> {
    let Some(last) = bytes.last_chunk() else {
        return bytes.iter().position(|byte| needles.iter().any(|needle| needle == byte));
    };
    for (index, block) in bytes.as_chunks().0.iter().enumerate() {
        if let Some(at) = find_in_block(needles, block) {
            return Some(index * BLOCK + at);
        }
    }
    find_in_block(needles, last).map(|at| bytes.len() - BLOCK + at)
}

const BLOCK: usize = size_of::<u128>();

/// Has no early exit, so that it compiles to vector instructions.
#[inline(always)]
fn find_in_block<const N: usize>(needles: [u8; N], block: &[u8; BLOCK]) -> Option<usize> {
    let mut hits = [0; BLOCK];
    for (hit, byte) in hits.iter_mut().zip(block) {
        let is_needle = needles.iter().fold(false, |any, needle| any | (needle == byte));
        *hit = if is_needle { u8::MAX } else { 0 };
    }
    let hits = u128::from_le_bytes(hits);
    (hits != 0).then(|| hits.trailing_zeros() as usize / 8)
}

/// `==` for what is short: inline, and without `memcmp`, which is slow on an empty slice.
#[inline(always)]
pub(super) fn is_same(one: &[u8], other: &[u8]) -> bool {
    fn by_words<const N: usize>(one: &[u8], other: &[u8]) -> bool {
        let mut words = one.as_chunks::<N>().0.iter().zip(other.as_chunks::<N>().0);
        words.all(|(one, other)| one == other) && one.last_chunk::<N>() == other.last_chunk()
    }
    one.len() == other.len()
        && match one.len() {
            16.. => by_words::<16>(one, other),
            8.. => by_words::<8>(one, other),
            4.. => by_words::<4>(one, other),
            _ => one.iter().zip(other).all(|(one, other)| one == other),
        }
}

/// The text before the first ASCII `separator`, and the text after it if there is one.
#[inline]
pub(super) fn cut(text: &str, separator: u8) -> (&str, Option<&str>) {
    cut_at(text, find_near([separator], text.as_bytes()))
}

/// As [`cut`], passing over quoted strings and angle brackets.
pub(super) fn cut_outside(text: &str, separator: u8) -> (&str, Option<&str>) {
    cut_at(text, find_outside(text.as_bytes(), separator))
}

#[inline]
fn cut_at(text: &str, at: Option<usize>) -> (&str, Option<&str>) {
    at.map_or((text, None), |at| (&text[..at], Some(&text[at + 1..])))
}

fn find_outside(bytes: &[u8], separator: u8) -> Option<usize> {
    let mut at = 0;
    loop {
        at += find_near([separator, b'"', b'<'], &bytes[at..])?;
        at += match bytes[at] {
            b'"' => quoted_length(&bytes[at..])?,
            b'<' => find_near([b'>'], &bytes[at..])? + 1,
            _ => return Some(at),
        };
    }
}

/// The length, with both quotes, of the quoted string that `bytes` starts with.
pub(super) fn quoted_length(bytes: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        at += memchr2(b'"', b'\\', bytes.get(at..)?)?;
        if bytes[at] == b'"' {
            return Some(at + 1);
        }
        at += 2;
    }
}

/// The trimmed, non-empty pieces between separators that stand outside quotes and brackets.
pub(super) fn split_outside(text: &str, separator: u8) -> impl Iterator<Item = &str> + Clone {
    let mut rest = Some(text);
    std::iter::from_fn(move || {
        loop {
            let piece;
            (piece, rest) = cut_outside(rest?, separator);
            let piece = piece.trim_ascii();
            if !piece.is_empty() {
                return Some(piece);
            }
        }
    })
}

/// `text` without the `open` and `close` around it, if it has both.
pub(super) fn unwrap(text: &str, open: char, close: char) -> &str {
    text.strip_prefix(open).and_then(|inner| inner.strip_suffix(close)).unwrap_or(text)
}

/// Where `inner`, which was sliced from `outer`, starts in it.
pub(super) fn offset_in(outer: &[u8], inner: &[u8]) -> usize {
    inner.as_ptr().addr().saturating_sub(outer.as_ptr().addr()).min(outer.len())
}

/// The longest start of `bytes` that is UTF-8.
pub(super) fn utf8_prefix(bytes: &[u8]) -> &str {
    std::str::from_utf8(bytes)
        .unwrap_or_else(|_| bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_octet_that_differs_is_seen_at_any_place_and_length() {
        for length in 0..3 * BLOCK {
            let plain = vec![b'a'; length];
            assert_eq!(find_near([b':', b';'], &plain), None);
            assert!(is_same(&plain, &plain.clone()) && !is_same(&plain, &vec![b'a'; length + 1]));
            for at in 0..length {
                let mut marked = plain.clone();
                marked[at] = b';';
                assert!(!is_same(&plain, &marked), "{at} of {length}");
                marked[at + 1..].fill(b':');
                assert_eq!(find_near([b':', b';'], &marked), Some(at), "{length}");
            }
        }
    }
}
