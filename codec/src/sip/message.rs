//! A parsed message: its start line, an index of its headers, and its body.

use std::fmt;

use super::encoding::TRANSFER_ENCODING;
use super::field::{Fields, Values, text_of};
use super::framing::line_breaks;
use super::{DecodedBody, Header, Method, Name, StartLine, Uri, scan};

/// The input does not start with anything like a request line or a status line.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("offset {offset}: expected a SIP request line or status line")]
#[non_exhaustive]
pub struct NotSip {
    /// Where the first line starts.
    pub offset: usize,
}

/// Where the fields of one name are, as offsets into the message. All zero if there is none.
#[derive(Clone, Copy, Default)]
struct Entry {
    value_start: u32,
    value_end: u32,
    /// The end of the last field of this name, if it is not the only one.
    repeats_end: u32,
}

/// A SIP message that borrows its octets. Headers are found in one pass and read on demand.
#[derive(Clone)]
pub struct Message<'a> {
    /// The whole input, with whatever follows the message.
    pub(super) input: &'a [u8],
    /// The start line, without its line break.
    pub(super) line: &'a [u8],
    /// The whole header fields, without the empty line.
    pub(super) fields: &'a [u8],
    /// All that follows the empty line, if that is there.
    pub(super) after_head: Option<&'a [u8]>,
    pub(super) decoded: Option<&'a DecodedBody>,
    /// Whether a field is Content-Transfer-Encoding, which has no place in the index.
    pub(super) has_transfer_encoding: bool,
    /// The input up to the end of the fields, as far as it is UTF-8.
    text: &'a str,
    start: StartLine<'a>,
    index: [Entry; Name::ALL.len()],
}

impl<'a> Message<'a> {
    /// Reads the message at the start of `input`, however malformed or cut short it is.
    ///
    /// A header line that the end of the input cuts is left out, so that no value is taken for
    /// whole when it is not.
    pub fn parse(input: &'a [u8]) -> Result<Self, NotSip> {
        let offset = line_breaks(input);
        let indexable = input.get(offset..input.len().min(u32::MAX as usize)).unwrap_or_default();
        let line_length = scan::find_near([b'\n'], indexable).map_or(indexable.len(), |at| at + 1);
        let (line, rest) = indexable.split_at(line_length);
        let line = line.strip_suffix(b"\n").unwrap_or(line);
        let line = line.strip_suffix(b"\r").unwrap_or(line);
        let start = StartLine::parse(scan::utf8_prefix(line)).ok_or(NotSip { offset })?;

        let mut index = [Entry::default(); Name::ALL.len()];
        let position = |part| scan::offset_in(input, part);
        let mut fields = Fields { rest };
        let mut has_transfer_encoding = false;
        while let Some(header) = fields.next() {
            let Some(name) = header.known_name() else {
                has_transfer_encoding |= header.name.eq_ignore_ascii_case(TRANSFER_ENCODING);
                continue;
            };
            let entry = &mut index[name as usize];
            if entry.value_start == 0 {
                entry.value_start = position(header.raw_value()) as u32;
                entry.value_end = entry.value_start + header.raw_value().len() as u32;
            } else {
                entry.repeats_end = position(fields.rest) as u32;
            }
        }
        Ok(Self {
            input,
            line,
            fields: &rest[..rest.len() - fields.rest.len()],
            after_head: fields.body().map(|body| &input[position(body)..]),
            decoded: None,
            has_transfer_encoding,
            text: scan::utf8_prefix(&input[..position(fields.rest)]),
            start,
            index,
        })
    }

    /// The request line or status line.
    pub fn start_line(&self) -> StartLine<'a> {
        self.start
    }

    /// The method of a request. That of a response is in its [`cseq`](Self::cseq).
    pub fn method(&self) -> Option<Method<'a>> {
        match self.start {
            StartLine::Request { method, .. } => Some(method),
            StartLine::Response { .. } => None,
        }
    }

    /// The Request-URI of a request.
    pub fn request_uri(&self) -> Option<Uri<'a>> {
        match self.start {
            StartLine::Request { uri, .. } => Some(uri),
            StartLine::Response { .. } => None,
        }
    }

    /// The status code of a response.
    pub fn status(&self) -> Option<u16> {
        match self.start {
            StartLine::Request { .. } => None,
            StartLine::Response { status, .. } => Some(status),
        }
    }

    /// Every header field, in order.
    pub fn headers(&self) -> impl Iterator<Item = Header<'a>> + Clone + use<'a> {
        Fields { rest: self.fields }
    }

    /// The value of the first field of this name, as [`Header::value`] gives it.
    #[inline]
    pub fn header(&self, name: Name) -> Option<&'a str> {
        let entry = self.index[name as usize];
        let span = entry.value_start as usize..entry.value_end as usize;
        (span.start != 0)
            .then(|| self.text.get(span.clone()).unwrap_or_else(|| text_of(&self.input[span])))
    }

    /// The value of the first field of any name, which is searched for.
    pub fn header_named(&self, name: &str) -> Option<&'a str> {
        match Name::lookup(name) {
            Some(known) => self.header(known),
            None => {
                let found =
                    self.headers().find(|own| own.name.eq_ignore_ascii_case(name.as_bytes()));
                found.map(|own| own.value())
            }
        }
    }

    /// The values of all fields of this name.
    pub fn values(&self, name: Name) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        let entry = self.index[name as usize];
        let later = self.input.get(entry.value_end as usize..entry.repeats_end as usize);
        let later = later.and_then(|own| Some(&own[scan::find_near([b'\n'], own)? + 1..]));
        Values { name, first: self.header(name), later: later.unwrap_or_default() }
    }

    /// The comma-separated items of all fields of this name.
    pub fn items(&self, name: Name) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        let (mut values, mut rest) = (self.values(name), None);
        std::iter::from_fn(move || {
            loop {
                let item;
                (item, rest) = scan::cut_outside(rest.or_else(|| values.next())?, b',');
                if !item.trim_ascii().is_empty() {
                    return Some(item.trim_ascii());
                }
            }
        })
    }

    /// The body: what Content-Length covers, or without a usable one the rest of the input.
    pub fn body(&self) -> &'a [u8] {
        let rest = self.after_head.unwrap_or_default();
        self.content_length().and_then(|length| rest.get(..length)).unwrap_or(rest)
    }

    /// Whether the input ends before the head or the body does.
    pub fn is_cut_short(&self) -> bool {
        self.after_head.is_none_or(|rest| self.content_length().is_some_and(|n| n > rest.len()))
    }

    /// The input up to the end of this message.
    pub fn as_bytes(&self) -> &'a [u8] {
        let beyond = self.after_head.map_or(0, |rest| rest.len() - self.body().len());
        &self.input[..self.input.len() - beyond]
    }
}

/// Two messages are equal if their octets are.
impl PartialEq for Message<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.as_bytes() == other.as_bytes()
    }
}

impl Eq for Message<'_> {}

impl fmt::Debug for Message<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Message(\"{}\")", self.as_bytes().escape_ascii())
    }
}
