//! Framing of HTTP/1.1 messages in a stream (RFC 9112), the carrier of MLP and HELD.
//!
//! ```
//! use sostrace_codec::http::{Framing, Start, frame};
//!
//! let stream = b"POST /mlp HTTP/1.1\r\nContent-Length: 4\r\n\r\n<a/>GET /";
//! let Framing::Complete(message) = frame(stream)? else { panic!("the request is whole") };
//! assert_eq!(message.head().start(), Start::Request { method: "POST", target: "/mlp" });
//! assert_eq!(*message.body(), *b"<a/>");
//! assert_eq!(&stream[message.length()..], b"GET /");
//! # Ok::<(), sostrace_codec::http::Error>(())
//! ```

use std::borrow::Cow;

use httparse::Status;

/// The most header fields that a head may have.
pub const MAX_HEADERS: usize = 128;

/// Why a buffer does not start with an HTTP/1.x message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The start line or a header field breaks the grammar.
    #[error("the HTTP head has an invalid {0}")]
    Head(&'static str),
    /// The head has more than [`MAX_HEADERS`] fields.
    #[error("the HTTP head has more than {MAX_HEADERS} fields")]
    TooManyHeaders,
    /// Content-Length is no number, or is given with different values.
    #[error("the HTTP Content-Length is not one number")]
    ContentLength,
    /// The chunk that starts at this offset of the message is malformed.
    #[error("the HTTP chunk at offset {0} is malformed")]
    Chunk(usize),
}

fn head_error(error: httparse::Error) -> Error {
    Error::Head(match error {
        httparse::Error::TooManyHeaders => return Error::TooManyHeaders,
        httparse::Error::HeaderName => "header name",
        httparse::Error::HeaderValue => "header value",
        httparse::Error::NewLine => "line ending",
        httparse::Error::Status => "status",
        httparse::Error::Token => "method or target",
        httparse::Error::Version => "version",
    })
}

/// The start line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Start<'a> {
    /// A request line.
    Request {
        /// Such as `POST`.
        method: &'a str,
        /// The request target.
        target: &'a str,
    },
    /// A status line.
    Response {
        /// The status code.
        status: u16,
    },
}

/// How the end of a body is marked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BodyLength {
    /// It has this many octets.
    Fixed(usize),
    /// It comes in chunks.
    Chunked,
    /// It ends when the connection closes.
    UntilClose,
}

/// The start line and the header fields.
#[derive(Clone, Copy, Debug)]
pub struct Head<'a> {
    raw: &'a [u8],
    start: Start<'a>,
    body_length: BodyLength,
}

impl<'a> Head<'a> {
    /// Reads the head at the start of `buffer`, or gives `None` if it needs more octets.
    ///
    /// A response to HEAD ends with its head, whatever that says: frame one with this alone.
    pub fn parse(buffer: &'a [u8]) -> Result<Option<Self>, Error> {
        let mut fields = [httparse::EMPTY_HEADER; MAX_HEADERS];
        let text = buffer.trim_ascii_start();
        let (progress, start, fields) = if b"HTTP/".starts_with(&text[..text.len().min(5)]) {
            let mut response = httparse::Response::new(&mut fields);
            let progress = httparse::ParserConfig::default()
                .allow_spaces_after_header_name_in_responses(true)
                .allow_obsolete_multiline_headers_in_responses(true)
                .allow_multiple_spaces_in_response_status_delimiters(true)
                .parse_response(&mut response, buffer);
            let status = response.code.unwrap_or_default();
            (progress, Start::Response { status }, response.headers)
        } else {
            let mut request = httparse::Request::new(&mut fields);
            let progress = request.parse(buffer);
            let method = request.method.unwrap_or_default();
            let target = request.path.unwrap_or_default();
            (progress, Start::Request { method, target }, request.headers)
        };
        let Status::Complete(length) = progress.map_err(head_error)? else { return Ok(None) };
        Ok(Some(Self { raw: &buffer[..length], start, body_length: body_length(start, fields)? }))
    }

    /// The start line.
    pub fn start(&self) -> Start<'a> {
        self.start
    }

    /// The octets that it takes, with the empty line that ends it.
    pub fn length(&self) -> usize {
        self.raw.len()
    }

    /// How the end of the body is marked.
    pub fn body_length(&self) -> BodyLength {
        self.body_length
    }

    /// The value of the first field of this name, if it is text.
    pub fn header(&self, name: &str) -> Option<&'a str> {
        self.raw.trim_ascii_start().split(|&byte| byte == b'\n').skip(1).find_map(|line| {
            let (found, rest) = line.split_at_checked(name.len())?;
            let value = rest.trim_ascii_start().strip_prefix(b":")?;
            let value = found.eq_ignore_ascii_case(name.as_bytes()).then_some(value)?;
            std::str::from_utf8(value.trim_ascii()).ok()
        })
    }
}

fn body_length(start: Start<'_>, fields: &[httparse::Header<'_>]) -> Result<BodyLength, Error> {
    let items = |name: &'static str| {
        let named = fields.iter().filter(move |field| field.name.eq_ignore_ascii_case(name));
        named.flat_map(|field| field.value.split(|&byte| byte == b',')).map(<[u8]>::trim_ascii)
    };
    let unmarked = match start {
        Start::Response { status: 100..=199 | 204 | 304 } => return Ok(BodyLength::Fixed(0)),
        Start::Response { .. } => BodyLength::UntilClose,
        Start::Request { .. } => BodyLength::Fixed(0),
    };
    if items("transfer-encoding").next_back().is_some_and(|c| c.eq_ignore_ascii_case(b"chunked")) {
        return Ok(BodyLength::Chunked);
    }
    let mut lengths = items("content-length").map(|digits| {
        let digits = std::str::from_utf8(digits).ok().filter(|text| !text.starts_with('+'));
        digits?.parse::<usize>().ok()
    });
    match lengths.next() {
        None => Ok(unmarked),
        Some(Some(first)) if lengths.all(|other| other == Some(first)) => {
            Ok(BodyLength::Fixed(first))
        }
        Some(_) => Err(Error::ContentLength),
    }
}

/// A message, or as much of one as a buffer holds.
#[derive(Clone, Copy, Debug)]
pub struct Message<'a> {
    head: Head<'a>,
    content: &'a [u8],
}

impl<'a> Message<'a> {
    /// The start line and the header fields.
    pub fn head(&self) -> &Head<'a> {
        &self.head
    }

    /// The octets that it takes in the stream.
    pub fn length(&self) -> usize {
        self.head.length() + self.content.len()
    }

    /// The body without its chunk framing. Allocates only to join two or more chunks.
    pub fn body(&self) -> Cow<'a, [u8]> {
        if self.head.body_length != BodyLength::Chunked {
            return Cow::Borrowed(self.content);
        }
        let mut body = Cow::Borrowed(&self.content[..0]);
        // `frame` has already reported a malformed chunk.
        let _ = walk_chunks(self.content, |chunk| match body.is_empty() {
            true => body = Cow::Borrowed(chunk),
            false => body.to_mut().extend_from_slice(chunk),
        });
        body
    }
}

/// What the start of a stream buffer holds.
#[derive(Clone, Copy, Debug)]
pub enum Framing<'a> {
    /// A whole message.
    Complete(Message<'a>),
    /// The start of a head.
    PartialHead,
    /// A head and the start of its body.
    PartialBody {
        /// What is there.
        message: Message<'a>,
        /// The message is not whole before the buffer has this length.
        at_least: usize,
    },
    /// A response that is whole if the connection closes here.
    UntilClose(Message<'a>),
}

/// Finds the end of the request or response at the start of `buffer`, without allocating.
pub fn frame(buffer: &[u8]) -> Result<Framing<'_>, Error> {
    let Some(head) = Head::parse(buffer)? else { return Ok(Framing::PartialHead) };
    let rest = &buffer[head.length()..];
    let needed = match head.body_length {
        BodyLength::Fixed(length) => length,
        BodyLength::Chunked => {
            walk_chunks(rest, |_| ()).map_err(|offset| Error::Chunk(head.length() + offset))?
        }
        BodyLength::UntilClose => return Ok(Framing::UntilClose(Message { head, content: rest })),
    };
    Ok(match rest.get(..needed) {
        Some(content) => Framing::Complete(Message { head, content }),
        None => Framing::PartialBody {
            message: Message { head, content: rest },
            at_least: head.length().saturating_add(needed),
        },
    })
}

/// Visits each chunk's data. Gives the length of the chunked body, which is a lower bound beyond
/// `content` when that is cut short, or else the offset of a malformed chunk.
fn walk_chunks<'a>(content: &'a [u8], mut visit: impl FnMut(&'a [u8])) -> Result<usize, usize> {
    let mut offset = 0;
    loop {
        let parsed = httparse::parse_chunk_size(&content[offset..]).map_err(|_| offset)?;
        let Status::Complete((line, size)) = parsed else { return Ok(content.len() + 1) };
        let start = offset + line;
        if size == 0 {
            return Ok(trailer_length(&content[start..]).map_or(content.len() + 1, |n| start + n));
        }
        let end =
            usize::try_from(size).ok().and_then(|size| start.checked_add(size)).ok_or(offset)?;
        visit(&content[start..end.min(content.len())]);
        let next = end.saturating_add(2);
        match content.get(end..next) {
            Some(b"\r\n") => offset = next,
            Some(_) => return Err(offset),
            None => return Ok(next),
        }
    }
}

fn trailer_length(trailer: &[u8]) -> Option<usize> {
    let mut length = 0;
    for line in trailer.split_inclusive(|&byte| byte == b'\n') {
        length += line.len();
        if matches!(line, b"\r\n" | b"\n") {
            return Some(length);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    const CHUNKED: &[u8] = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: gzip, Chunked\r\n\
        Content-Length: 1\r\n\r\n3;x=y\r\nabc\r\n2\r\nde\r\n0\r\nExpires: 0\r\n\r\n";

    #[test]
    fn chunks_are_joined_and_override_the_length() {
        let Ok(Framing::Complete(message)) = frame(CHUNKED) else { panic!("not complete") };
        assert_eq!(*message.body(), *b"abcde");
        assert_eq!(message.length(), CHUNKED.len());
        assert_eq!(message.head().header("content-length"), Some("1"));
    }

    #[test]
    fn every_prefix_asks_for_more_but_never_too_much() {
        for end in 0..CHUNKED.len() {
            match frame(&CHUNKED[..end]) {
                Ok(Framing::PartialHead) => {}
                Ok(Framing::PartialBody { message, at_least }) => {
                    assert!((end + 1..=CHUNKED.len()).contains(&at_least));
                    assert!(b"abcde".starts_with(&message.body()));
                }
                other => panic!("{end}: {other:?}"),
            }
        }
    }

    #[test]
    fn the_status_decides_whether_a_body_follows() {
        for status in [100, 204, 304] {
            let text = format!("HTTP/1.1 {status} X\r\nContent-Length: 9\r\n\r\n");
            assert!(matches!(frame(text.as_bytes()), Ok(Framing::Complete(_))));
        }
        assert!(matches!(frame(b"HTTP/1.0 200 OK\r\n\r\nabc"), Ok(Framing::UntilClose(_))));
        assert!(
            matches!(frame(b"GET / HTTP/1.1\r\n\r\nabc"), Ok(Framing::Complete(m)) if m.length() == 18)
        );
    }

    #[test]
    fn faults_are_named() {
        let fault = |bytes| frame(bytes).unwrap_err();
        assert_eq!(fault(b"INVITE sip:a SIP/2.0\r\n"), Error::Head("version"));
        assert_eq!(fault(b"PUT / HTTP/1.1\r\nContent-Length: 1, 2\r\n\r\n"), Error::ContentLength);
        assert_eq!(
            fault(b"PUT / HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n1\r\nabc"),
            Error::Chunk(46)
        );
    }
}
