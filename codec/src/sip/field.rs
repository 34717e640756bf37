//! Splitting a head into its header fields.

use memchr::memchr;

use super::{Name, scan};

/// One header field, with its continuation lines.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header<'a> {
    pub(super) name: &'a [u8],
    /// `None` for a line without a colon.
    pub(super) value: Option<&'a [u8]>,
}

impl<'a> Header<'a> {
    /// The name as it is written.
    pub fn name(&self) -> &'a str {
        scan::utf8_prefix(self.name)
    }

    /// The name, if it is one that messages index.
    #[inline]
    pub fn known_name(&self) -> Option<Name> {
        self.value.and(Name::lookup(self.name))
    }

    /// The value, trimmed. Folded line breaks stay in it, and the typed headers read them as space.
    ///
    /// Of a value that is not UTF-8 this gives the address after a display name in another
    /// encoding, or else the part before the fault.
    pub fn value(&self) -> &'a str {
        text_of(self.raw_value())
    }

    /// The octets of the value, trimmed.
    pub fn raw_value(&self) -> &'a [u8] {
        self.value.unwrap_or_default()
    }
}

pub(super) fn text_of(value: &[u8]) -> &str {
    let readable = scan::utf8_prefix(value);
    if readable.len() == value.len() || readable.contains('<') {
        return readable;
    }
    memchr(b'<', value).map_or(readable, |at| scan::utf8_prefix(&value[at..]))
}

/// The fields before an empty line. A last line without a line break was cut, and is left unread.
#[derive(Clone)]
pub(super) struct Fields<'a> {
    pub rest: &'a [u8],
}

impl<'a> Fields<'a> {
    /// What follows the empty line, once the fields are read and if that line is there.
    pub fn body(&self) -> Option<&'a [u8]> {
        self.rest.strip_prefix(b"\r\n").or_else(|| self.rest.strip_prefix(b"\n"))
    }
}

impl<'a> Iterator for Fields<'a> {
    type Item = Header<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Header<'a>> {
        if matches!(self.rest, [b'\n', ..] | [b'\r', b'\n', ..]) {
            return None;
        }
        let mut end = scan::find_near([b'\n'], self.rest)? + 1;

        let colon = scan::find_near([b':', b'\n'], self.rest).filter(|&at| self.rest[at] == b':');
        while matches!(self.rest.get(end), Some(b' ' | b'\t')) {
            end += memchr(b'\n', &self.rest[end..])? + 1;
        }
        let field;
        (field, self.rest) = self.rest.split_at(end);
        Some(match colon.or_else(|| memchr(b':', field)) {
            Some(colon) => Header {
                name: field[..colon].trim_ascii_end(),
                value: Some(field[colon + 1..].trim_ascii_end().trim_ascii_start()),
            },
            None => Header { name: field.trim_ascii_end(), value: None },
        })
    }
}

/// The values of the fields of one name.
#[derive(Clone)]
pub(super) struct Values<'a> {
    pub name: Name,
    pub first: Option<&'a str>,
    /// The fields that follow the first, up to the last of this name.
    pub later: &'a [u8],
}

impl<'a> Values<'a> {
    fn next_repeat(&mut self) -> Option<&'a str> {
        let mut fields = Fields { rest: self.later };
        let found = fields.find(|header| header.known_name() == Some(self.name));
        self.later = fields.rest;
        found.map(|header| header.value())
    }
}

impl<'a> Iterator for Values<'a> {
    type Item = &'a str;

    #[inline]
    fn next(&mut self) -> Option<&'a str> {
        self.first.take().or_else(|| (!self.later.is_empty()).then(|| self.next_repeat())?)
    }
}
