//! The tolerant splitting that all typed headers share.

use std::str::FromStr;

use memchr::{memchr, memchr2, memchr3};

pub(super) use crate::ascii::strip_prefix;

pub(super) fn is_token(byte: u8) -> bool {
    byte.is_ascii_alphanumeric()
        || matches!(byte, b'-' | b'.' | b'!' | b'%' | b'*' | b'_' | b'+' | b'`' | b'\'' | b'~')
}

/// A number of digits alone: `str::parse` would also take a sign.
pub(super) fn decimal<T: FromStr>(text: &str) -> Option<T> {
    text.as_bytes().first()?.is_ascii_digit().then(|| text.parse().ok())?
}

/// `memchr` for what is near: a word at a time and inline, since its call costs more than that.
#[inline]
pub(super) fn find_near(needle: u8, bytes: &[u8]) -> Option<usize> {
    const ONES: u64 = u64::MAX / 0xFF;
    let (words, tail) = bytes.as_chunks::<8>();
    for (index, word) in words.iter().enumerate() {
        let differences = u64::from_le_bytes(*word) ^ (ONES * u64::from(needle));
        let zeros = differences.wrapping_sub(ONES) & !differences & (ONES << 7);
        if zeros != 0 {
            return Some(index * 8 + zeros.trailing_zeros() as usize / 8);
        }
    }
    tail.iter().position(|&byte| byte == needle).map(|at| words.len() * 8 + at)
}

/// The text before the first ASCII `separator`, and the text after it if there is one.
#[inline]
pub(super) fn cut(text: &str, separator: u8) -> (&str, Option<&str>) {
    cut_at(text, find_near(separator, text.as_bytes()))
}

/// As [`cut`], passing over quoted strings and angle brackets.
pub(super) fn cut_outside(text: &str, separator: u8) -> (&str, Option<&str>) {
    cut_at(text, find_outside(text.as_bytes(), separator))
}

fn cut_at(text: &str, at: Option<usize>) -> (&str, Option<&str>) {
    at.map_or((text, None), |at| (&text[..at], Some(&text[at + 1..])))
}

fn find_outside(bytes: &[u8], separator: u8) -> Option<usize> {
    let first = find_near(separator, bytes)?;
    let mut at = match memchr2(b'"', b'<', &bytes[..first]) {
        Some(opening) => opening,
        None => return Some(first),
    };
    loop {
        at += match bytes[at] {
            b'"' => quoted_length(&bytes[at..])?,
            b'<' => memchr(b'>', &bytes[at..])? + 1,
            _ => return Some(at),
        };
        at += memchr3(separator, b'"', b'<', &bytes[at..])?;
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
