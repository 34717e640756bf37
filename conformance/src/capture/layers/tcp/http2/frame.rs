//! HTTP/2's frames (RFC 9113), and finding one in a connection that began before the capture.

use super::hpack;

pub const PREFACE: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
pub const HEADER: usize = 9;
/// So many octets show whether a frame starts, unless it is a header block.
pub const TELLING: usize = HEADER + 8;
/// The largest frame that a peer need not have agreed to.
const USUAL_SIZE: usize = 1 << 14;

pub const DATA: u8 = 0;
pub const HEADERS: u8 = 1;
const PRIORITY: u8 = 2;
pub const RST_STREAM: u8 = 3;
const SETTINGS: u8 = 4;
pub const PUSH_PROMISE: u8 = 5;
const PING: u8 = 6;
pub const GOAWAY: u8 = 7;
const WINDOW_UPDATE: u8 = 8;
pub const CONTINUATION: u8 = 9;

/// The error code of a stream that was not processed, and may be tried again.
pub const REFUSED_STREAM: u32 = 7;

pub const END_STREAM: u8 = 0x01;
const ACK: u8 = 0x01;
pub const END_HEADERS: u8 = 0x04;
const PADDED: u8 = 0x08;
const HAS_PRIORITY: u8 = 0x20;

#[derive(Clone, Copy, Debug)]
pub struct Header {
    /// The length of the payload.
    pub length: usize,
    pub kind: u8,
    pub flags: u8,
    pub stream: u32,
}

impl Header {
    /// The header at the start of `bytes`, if it is whole and keeps the rules of its type.
    pub fn read(bytes: &[u8]) -> Option<Self> {
        let [a, b, c, kind, flags, stream @ ..] = *bytes.first_chunk::<HEADER>()?;
        let length = u32::from_be_bytes([0, a, b, c]) as usize;
        let stream = u32::from_be_bytes(stream) & 0x7fff_ffff;
        let is_valid = match kind {
            DATA | HEADERS | PUSH_PROMISE | CONTINUATION => stream != 0,
            PRIORITY => stream != 0 && length == 5,
            RST_STREAM => stream != 0 && length == 4,
            SETTINGS => stream == 0 && length.is_multiple_of(6),
            PING => stream == 0 && length == 8,
            GOAWAY => stream == 0 && length >= 8,
            WINDOW_UPDATE => length == 4,
            _ => length <= USUAL_SIZE,
        };
        is_valid.then_some(Self { length, kind, flags, stream })
    }

    pub fn has(self, flag: u8) -> bool {
        self.flags & flag != 0
    }

    /// The body or the header block in as much of the payload as there is.
    pub fn content(self, payload: &[u8]) -> Option<&[u8]> {
        let is_padded = self.has(PADDED) && self.kind != CONTINUATION;
        let padding = if is_padded { usize::from(*payload.first()?) } else { 0 };
        let start = usize::from(is_padded)
            + match self.kind {
                HEADERS if self.has(HAS_PRIORITY) => 5,
                PUSH_PROMISE => 4,
                _ => 0,
            };
        payload.get(start..self.length.checked_sub(padding)?.min(payload.len()))
    }

    /// Whether it has a known type, no flag that this lacks, and a stream that a client opened.
    fn is_usual(self) -> bool {
        let flags = match self.kind {
            DATA => END_STREAM | PADDED,
            HEADERS => END_STREAM | END_HEADERS | PADDED | HAS_PRIORITY,
            CONTINUATION => END_HEADERS,
            SETTINGS | PING => ACK,
            PRIORITY | RST_STREAM | GOAWAY | WINDOW_UPDATE => 0,
            _ => return false,
        };
        self.flags & !flags == 0 && (self.stream == 0 || self.stream % 2 == 1)
    }

    /// Whether its content is that of a message's first frames.
    fn starts_message(self, payload: &[u8]) -> bool {
        let Some(content) = self.content(payload) else { return false };
        match self.kind {
            DATA => matches!(
                content.trim_ascii_start(),
                [b'{', b'"' | b'\n' | b'\r' | b' ', ..] | [b'-', b'-', ..] | [b'[', b'{', ..]
            ),
            HEADERS => {
                let is_whole = self.has(END_HEADERS) && payload.len() == self.length;
                hpack::starts_with_pseudo_header(content) && (!is_whole || hpack::is_block(content))
            }
            _ => false,
        }
    }
}

/// Whether frames start here, or `None` if more octets will tell. Every header in `bytes` must be a
/// usual one, and either a message starts or the last frame ends with them.
pub fn starts(bytes: &[u8]) -> Option<bool> {
    match walk(bytes) {
        None => Some(false),
        Some(Walked { has_message: true, .. } | Walked { is_whole: true, .. }) => Some(true),
        Some(_) => (bytes.len() >= TELLING).then_some(false),
    }
}

/// Where the first frames of a message start, in octets that begin inside a frame.
pub fn find(bytes: &[u8]) -> Option<usize> {
    // A frame of less than 64 KiB starts with a zero.
    memchr::memchr_iter(0, bytes).find(|&at| {
        let rest = &bytes[at..];
        Header::read(rest).is_some_and(|first| matches!(first.kind, DATA | HEADERS))
            && walk(rest).is_some_and(|walked| walked.has_message)
    })
}

struct Walked {
    has_message: bool,
    is_whole: bool,
}

fn walk(mut bytes: &[u8]) -> Option<Walked> {
    /// More frames than this add no evidence, and would make a search quadratic.
    const ENOUGH: usize = 8;
    let mut walked = Walked { has_message: false, is_whole: false };
    for _ in 0..ENOUGH {
        if bytes.first().is_some_and(|&first| first != 0) {
            return None;
        }
        if bytes.len() < HEADER {
            break;
        }
        let header = Header::read(bytes).filter(|header| header.is_usual())?;
        let (payload, rest) = bytes[HEADER..].split_at(header.length.min(bytes.len() - HEADER));
        walked.has_message |= header.starts_message(payload);
        walked.is_whole = rest.is_empty() && payload.len() == header.length;
        bytes = rest;
    }
    Some(walked)
}
