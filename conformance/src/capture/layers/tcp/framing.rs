//! What a stream carries, and where its messages start and end.

use memchr::{memchr_iter, memmem, memrchr};
use sostrace_codec::ulp::UlpPdu;
use sostrace_codec::{Codec, sip};

use super::http2::frame as http2;
use crate::capture::layers::recognise::{self, DIAMETER_HEADER, ULP_HEADER};
use crate::capture::layers::websocket::{self, NoHeader};
use crate::capture::layers::{hep, tls};
use crate::capture::limits;

/// What a connection carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::capture::layers) enum Carried {
    /// Too little has been seen to tell.
    Unknown,
    Sip,
    Diameter,
    Ulp,
    Http,
    Http2,
    Hep,
    WebSocket,
    Tls,
    /// TLS that cannot be decrypted.
    Ciphered,
    /// Something else, by its name.
    Foreign(&'static str),
}

impl Carried {
    pub(super) const OTHER: Self = Self::Foreign("other TCP");
    pub(super) const OTHER_WEBSOCKET: Self = Self::Foreign("WebSocket");

    #[inline]
    pub(super) fn is_reassembled(self) -> bool {
        !matches!(self, Self::Ciphered | Self::Foreign(_))
    }
}

/// Whether some octets start a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Start {
    Of(Carried),
    /// More octets will tell.
    Maybe,
    No,
}

const HTTP_STARTS: [&str; 9] =
    ["HTTP/1.", "POST ", "GET ", "PUT ", "HEAD ", "DELETE ", "PATCH ", "CONNECT ", "OPTIONS "];

fn starts_like_http(bytes: &[u8]) -> bool {
    HTTP_STARTS.iter().any(|start| bytes.starts_with(start.as_bytes()))
}

pub(super) fn identify(bytes: &[u8]) -> Start {
    let is_sip = sip::starts_like_sip(bytes);
    Start::Of(match bytes {
        _ if is_sip == Some(true) => Carried::Sip,
        _ if is_sip.is_none() && !hep::starts(bytes) => return Start::Maybe,
        _ if starts_like_http(bytes) => Carried::Http,
        _ if hep::starts(bytes) => Carried::Hep,
        _ if tls::record_length(bytes).is_some() => Carried::Tls,
        _ if websocket::starts_sip(bytes) => Carried::WebSocket,
        _ if recognise::diameter_length(bytes).is_some() => Carried::Diameter,
        [..=0x0f, ..] if recognise::ulp_length(bytes).is_some() => Carried::Ulp,
        _ if recognise::ulp_length(bytes) == Some(bytes.len()) => Carried::Ulp,
        _ if bytes.starts_with(b"PRI * HTTP/2") => Carried::Http2,
        [0, ..] if http2::starts(bytes) == Some(true) => Carried::Http2,
        [0, ..] if http2::starts(bytes).is_none() => return Start::Maybe,
        _ if bytes.starts_with(b"SSH-") => Carried::Foreign("SSH"),
        _ if recognise::has_sip_method(bytes) && recognise::has_sip_headers(bytes) => Carried::Sip,
        [1, ..] if bytes.len() < DIAMETER_HEADER => return Start::Maybe,
        [0x81 | 0x82, ..] if bytes.len() < websocket::TELLING => return Start::Maybe,
        _ if bytes.len() < ULP_HEADER => return Start::Maybe,
        _ => return Start::No,
    })
}

/// Whether reading may begin with this segment. HTTP/2's frames seldom keep to segments.
pub(super) fn may_start_in(segment: &[u8]) -> bool {
    identify(segment) != Start::No || http2::find(segment).is_some()
}

/// Like [`identify`], where nothing says that a message starts here. ULP's header is a few small
/// numbers, as are parts of a TLS hello, so the whole message has to decode.
pub(super) fn identify_midway(bytes: &[u8]) -> Start {
    match (identify(bytes), recognise::ulp_length(bytes)) {
        (Start::Of(Carried::Ulp), Some(length)) => match bytes.get(..length).map(UlpPdu::decode) {
            Some(Ok(_)) => Start::Of(Carried::Ulp),
            Some(Err(_)) => Start::No,
            None => Start::Maybe,
        },
        (start, _) => start,
    }
}

/// Like [`identify`], for a first line whose end will never come.
pub(super) fn identify_unfinished(bytes: &[u8]) -> Start {
    match identify(bytes) {
        Start::Maybe if recognise::has_sip_method(bytes) => Start::Of(Carried::Sip),
        Start::Maybe if starts_like_http(bytes) => Start::Of(Carried::Http),
        start => start,
    }
}

/// What lies at a place where a message should start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Frame {
    /// So many octets of keep-alives.
    Padding(usize),
    Whole(usize),
    Partial {
        at_least: usize,
        length: Option<usize>,
        ends_with_empty_line: bool,
    },
    Junk,
}

impl Frame {
    pub const HEAD: Self = Self::Partial { at_least: 0, length: None, ends_with_empty_line: true };

    /// A message of `length` octets, of which `available` are there.
    pub fn sized(length: usize, available: usize) -> Self {
        if length <= available {
            return Self::Whole(length);
        }
        Self::Partial { at_least: length, length: Some(length), ends_with_empty_line: false }
    }

    pub const fn needing(at_least: usize) -> Self {
        Self::Partial { at_least, length: None, ends_with_empty_line: false }
    }
}

/// Frames every protocol but HTTP, which depends on the requests before.
pub(super) fn frame(carried: Carried, bytes: &[u8]) -> Frame {
    let number = |octets: &[u8]| octets.iter().fold(0, |sum, &octet| sum << 8 | usize::from(octet));
    let (length, shortest) = match (carried, bytes) {
        (Carried::Sip, _) => return frame_sip(bytes),
        (Carried::WebSocket, _) => return frame_websocket(bytes),
        (Carried::Http2, _) => return frame_http2(bytes),
        (Carried::Tls, [_, _, _, _, _, ..]) => {
            (tls::record_length(bytes).unwrap_or(0), tls::HEADER)
        }
        (Carried::Diameter, [1, _, _, _, ..]) => (number(&bytes[1..4]), 20),
        (Carried::Ulp, [_, _, ..=3, ..]) => (number(&bytes[..2]), ULP_HEADER),
        (Carried::Hep, [_, _, _, _, _, _, ..]) if hep::starts(bytes) => {
            (number(&bytes[4..6]), hep::HEADER)
        }
        _ if bytes.len() < hep::HEADER => return Frame::needing(bytes.len() + 1),
        _ => return Frame::Junk,
    };
    if length < shortest { Frame::Junk } else { Frame::sized(length, bytes.len()) }
}

fn frame_sip(bytes: &[u8]) -> Frame {
    match sip::frame(bytes) {
        sip::Framing::KeepAlive(length) => Frame::Padding(length),
        sip::Framing::Complete(length) | sip::Framing::PartialBody(length) => {
            Frame::sized(length, bytes.len())
        }
        sip::Framing::PartialHead => Frame::HEAD,
        sip::Framing::BadLength(_) | sip::Framing::NotSip => Frame::Junk,
    }
}

fn frame_http2(bytes: &[u8]) -> Frame {
    match http2::Header::read(bytes) {
        _ if bytes.len() < http2::HEADER => Frame::needing(http2::HEADER),
        _ if bytes.starts_with(&http2::PREFACE[..http2::HEADER]) => {
            Frame::sized(http2::PREFACE.len(), bytes.len())
        }
        Some(header) => Frame::sized(http2::HEADER + header.length, bytes.len()),
        None => Frame::Junk,
    }
}

fn frame_websocket(bytes: &[u8]) -> Frame {
    match websocket::Header::read(bytes) {
        Ok(header) => Frame::sized(header.length, bytes.len()),
        Err(NoHeader::TooFew) => Frame::needing(bytes.len() + 1),
        Err(NoHeader::Invalid) => Frame::Junk,
    }
}

pub(super) fn has_empty_line(bytes: &[u8]) -> bool {
    memchr_iter(b'\n', bytes).any(|at| matches!(bytes[at + 1..], [b'\n', ..] | [b'\r', b'\n', ..]))
}

/// Whether a segment is plainly nothing but whole SIP or Diameter messages.
pub(super) fn is_whole_messages(carried: Carried, mut bytes: &[u8]) -> bool {
    let is_plain = match carried {
        Carried::Sip => {
            (bytes.starts_with(b"SIP/2.0 ") || recognise::has_sip_method(bytes))
                && recognise::has_sip_headers(bytes)
        }
        Carried::Diameter => recognise::diameter_length(bytes).is_some(),
        _ => false,
    };
    while is_plain && !bytes.is_empty() {
        let (Frame::Whole(length) | Frame::Padding(length)) = frame(carried, bytes) else { break };
        bytes = &bytes[length..];
    }
    is_plain && bytes.is_empty()
}

/// Whether octets between two messages are too little to be a malformed message themselves.
pub(super) fn is_stray(carried: Carried, bytes: &[u8]) -> bool {
    match carried {
        Carried::Sip => {
            sip::starts_like_sip(bytes) != Some(true) && !recognise::has_sip_headers(bytes)
        }
        Carried::Hep => true,
        _ => false,
    }
}

/// Where the next message starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Found {
    At(usize, Carried),
    /// None is in sight, but one may prove to start from here on.
    NotBefore(usize),
}

/// The longest unfinished line that is kept in case it is a start line.
const LINE: usize = 1024;
/// The same, where it is the start of a segment.
const FIRST_LINE: usize = 8192;

/// With `doubts_ulp`, a header alone does not show ULP.
pub(super) fn seek(carried: Carried, bytes: &[u8], doubts_ulp: bool) -> Found {
    let is_unknown = carried == Carried::Unknown;
    let start = if doubts_ulp { identify_midway(bytes) } else { identify(bytes) };
    let may_be_ulp = start == Start::Maybe && recognise::ulp_length(bytes).is_some();
    match start {
        Start::Of(found) if is_unknown || found == carried => return Found::At(0, found),
        Start::Maybe if !may_be_ulp && bytes.len() <= FIRST_LINE => return Found::NotBefore(0),
        _ => {}
    }
    let candidates: &[Carried] = if is_unknown {
        &[Carried::Sip, Carried::Http, Carried::Diameter, Carried::Http2]
    } else {
        &[carried]
    };
    let found = candidates.iter().filter_map(|&each| Some((find(each, bytes)?, each)));
    if let Some((offset, found)) = found.min_by_key(|found| found.0) {
        return Found::At(offset, found);
    }
    let line = memrchr(b'\n', bytes).map_or(0, |at| at + 1).max(bytes.len().saturating_sub(LINE));
    Found::NotBefore(match carried {
        _ if may_be_ulp => 0,
        Carried::Sip | Carried::Http => line,
        Carried::Unknown if recognise::is_text(bytes) => line,
        Carried::Diameter | Carried::Hep => bytes.len().saturating_sub(DIAMETER_HEADER - 1),
        Carried::Http2 => bytes.len().saturating_sub(http2::TELLING - 1),
        Carried::Tls => bytes.len().saturating_sub(tls::HEADER - 1),
        _ => bytes.len(),
    })
}

/// Where the next message starts behind one that starts `bytes` and cannot be framed.
pub(super) fn seek_after_start(carried: Carried, bytes: &[u8]) -> Option<usize> {
    let is_text = matches!(carried, Carried::Sip | Carried::Http);
    let own_line = is_text && find(carried, bytes) == Some(0);
    let from = if own_line { memchr_iter(b'\n', bytes).next()? + 1 } else { usize::from(!is_text) };
    Some(from + find(carried, &bytes[from..])?)
}

fn find(carried: Carried, bytes: &[u8]) -> Option<usize> {
    match carried {
        Carried::Sip => find_start_line(bytes, b"SIP/2.0", recognise::has_sip_method),
        Carried::Http => find_start_line(bytes, b"HTTP/1.1", starts_like_http),
        Carried::Diameter => memchr_iter(1, bytes).find(|&at| {
            let length = recognise::diameter_length(&bytes[at..]);
            length.is_some_and(|length| length % 4 == 0 && length <= limits::MESSAGE_SIZE)
        }),
        Carried::Ulp => (0..bytes.len())
            .find(|&at| recognise::ulp_length(&bytes[at..]) == Some(bytes.len() - at)),
        Carried::Http2 => http2::find(bytes),
        Carried::Hep => memmem::find(bytes, hep::MAGIC),
        Carried::WebSocket => websocket::find_message(bytes),
        Carried::Tls => tls::find_record(bytes),
        _ => None,
    }
}

/// Finds a request or status line by its version. A body need not end its last line before it.
fn find_start_line(
    bytes: &[u8],
    version: &[u8],
    starts_request: fn(&[u8]) -> bool,
) -> Option<usize> {
    const LONGEST_METHOD: usize = "SUBSCRIBE".len();
    memmem::find_iter(bytes, version).find_map(|at| {
        let after = &bytes[at + version.len()..];
        let start = match after {
            [b' ', b'1'..=b'6', b'0'..=b'9', b'0'..=b'9', b' ' | b'\r' | b'\n', ..] => at,
            [b'\r' | b'\n', ..] => {
                let before = bytes[..at].strip_suffix(b" ")?;
                let target = memchr::memrchr2(b' ', b'\n', before)?;
                (target.saturating_sub(LONGEST_METHOD)..target)
                    .find(|&it| starts_request(&bytes[it..]))?
            }
            _ => return None,
        };
        is_followed_by_header(after).then_some(start)
    })
}

/// This tells a message's start line from a status line that a body quotes, as a NOTIFY's does.
fn is_followed_by_header(line: &[u8]) -> bool {
    let line = &line[..line.len().min(LINE)];
    let Some(end) = memchr::memchr(b'\n', line) else { return true };
    let mut next =
        line[end + 1..].iter().skip_while(|byte| byte.is_ascii_alphanumeric() || **byte == b'-');
    next.find(|&&byte| byte != b' ').is_none_or(|&byte| byte == b':')
}
