//! Percent-escaped parts of URIs.

use std::borrow::Cow;
use std::fmt;

/// A part of a URI as it is written. It compares by what it stands for, so `%61` equals `a`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Escaped<'a>(pub(super) &'a str);

impl<'a> Escaped<'a> {
    /// The text with its escapes.
    pub fn as_str(self) -> &'a str {
        self.0
    }

    /// The octets that it stands for. A `%` that starts no escape stands for itself.
    pub fn bytes(self) -> impl Iterator<Item = u8> + Clone {
        let mut rest = self.0.as_bytes();
        std::iter::from_fn(move || {
            let (byte, length) = escape_at(rest).map_or((*rest.first()?, 1), |byte| (byte, 3));
            rest = &rest[length..];
            Some(byte)
        })
    }

    /// The text that it stands for. Allocates if it has escapes.
    pub fn unescape(self) -> Cow<'a, str> {
        if !self.0.contains('%') {
            return Cow::Borrowed(self.0);
        }
        Cow::Owned(String::from_utf8_lossy(&self.bytes().collect::<Vec<_>>()).into_owned())
    }

    /// Whether it stands for `text`, in any ASCII case.
    pub fn eq_ignore_case(self, text: &str) -> bool {
        self.lowercase().eq(text.bytes().map(|byte| byte.to_ascii_lowercase()))
    }

    pub(super) fn lowercase(self) -> impl Iterator<Item = u8> {
        self.bytes().map(|byte| byte.to_ascii_lowercase())
    }
}

/// The octet of the `%XX` that `bytes` starts with.
pub(super) fn escape_at(bytes: &[u8]) -> Option<u8> {
    let &[b'%', high, low, ..] = bytes else { return None };
    Some((char::from(high).to_digit(16)? << 4 | char::from(low).to_digit(16)?) as u8)
}

impl PartialEq for Escaped<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.bytes().eq(other.bytes())
    }
}

impl Eq for Escaped<'_> {}

impl PartialEq<&str> for Escaped<'_> {
    fn eq(&self, other: &&str) -> bool {
        self.bytes().eq(other.bytes())
    }
}

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.0)
    }
}
