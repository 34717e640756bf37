//! Recognising SIP, and finding where a message ends in a stream (RFC 3261 7.5, 18.3).

use memchr::memchr_iter;

use super::scan;

/// How much of a start line is searched for the version before giving up.
const MAX_START_LINE: usize = 8192;

/// Whether `bytes` starts with a SIP start line, after any empty lines.
///
/// Gives `None` while the first line is unfinished and could still be one. The test is loose
/// enough that a malformed message is still taken for SIP.
pub fn starts_like_sip(bytes: &[u8]) -> Option<bool> {
    let bytes = &bytes[line_breaks(bytes)..];
    let window = &bytes[..bytes.len().min(MAX_START_LINE)];
    let word = scan::TOKEN.run(window);
    match bytes.get(word) {
        None => return None,
        Some(b'/') if bytes[..word].eq_ignore_ascii_case(b"SIP") => {
            return bytes.get(word + 1).map(u8::is_ascii_digit);
        }
        Some(b' ' | b'\t') if word > 0 => {}
        Some(_) => return Some(false),
    }

    let Some(end) = scan::find_near([b'\n'], window) else {
        let is_text = window.iter().all(|byte| !byte.is_ascii_control() || b"\t\r".contains(byte));
        return (!is_text || window.len() == MAX_START_LINE).then_some(false);
    };
    let version = window[..end].trim_ascii_end().rsplit(u8::is_ascii_whitespace).next();
    Some(version.and_then(|word| word.get(..4)).is_some_and(|w| w.eq_ignore_ascii_case(b"SIP/")))
}

/// What the start of a stream buffer holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    /// This many octets of line breaks, which are keep-alives or padding.
    KeepAlive(usize),
    /// A whole message of this length. Without Content-Length it has no body.
    Complete(usize),
    /// The start of a head.
    PartialHead,
    /// A head and the start of a body; the whole message has this length.
    PartialBody(usize),
    /// A head of this length whose Content-Length is no number, so that its end is unknown.
    BadLength(usize),
    /// Something else than SIP.
    NotSip,
}

/// Finds the end of the message at the start of a stream buffer.
pub fn frame(buffer: &[u8]) -> Framing {
    let padding = line_breaks(buffer);
    if padding > 0 {
        return Framing::KeepAlive(padding);
    }
    match starts_like_sip(buffer) {
        Some(true) => {}
        Some(false) => return Framing::NotSip,
        None => return Framing::PartialHead,
    }
    let mut declared = None;
    let mut field_start = 0;
    let mut line_start = 0;
    for line_end in memchr_iter(b'\n', buffer) {
        let line = &buffer[line_start..line_end];
        if !matches!(line.first(), Some(b' ' | b'\t')) {
            declared = declared.or_else(|| content_length(&buffer[field_start..line_start]));
            field_start = line_start;
        }
        line_start = line_end + 1;
        if matches!(line, b"" | b"\r") {
            let length = declared.map_or(Some(0), decimal).and_then(|n| n.checked_add(line_start));
            return match length {
                Some(length) if length <= buffer.len() => Framing::Complete(length),
                Some(length) => Framing::PartialBody(length),
                None => Framing::BadLength(line_start),
            };
        }
    }
    Framing::PartialHead
}

/// The value of `field`, if it is Content-Length.
fn content_length(field: &[u8]) -> Option<&[u8]> {
    let name: &[u8] = match field.first()? | 0x20 {
        b'l' => b"l",
        b'c' => b"content-length",
        _ => return None,
    };
    let (found, rest) = field.split_at_checked(name.len())?;
    found.eq_ignore_ascii_case(name).then(|| rest.trim_ascii_start().strip_prefix(b":"))?
}

fn decimal(digits: &[u8]) -> Option<usize> {
    scan::decimal(std::str::from_utf8(digits.trim_ascii()).ok()?)
}

pub(super) fn line_breaks(bytes: &[u8]) -> usize {
    bytes.iter().take_while(|byte| matches!(byte, b'\r' | b'\n')).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    const MESSAGE: &[u8] =
        b"MESSAGE urn:service:sos SIP/2.0\r\nCall-ID: 1\r\nl :\r\n 4\r\n\r\nhelp";

    #[test]
    fn a_folded_compact_length_frames_the_message() {
        assert_eq!(frame(&[MESSAGE, MESSAGE].concat()), Framing::Complete(MESSAGE.len()));
        for end in 0..MESSAGE.len() {
            let in_body = end >= MESSAGE.len() - 4;
            let expected =
                if in_body { Framing::PartialBody(MESSAGE.len()) } else { Framing::PartialHead };
            assert_eq!(frame(&MESSAGE[..end]), expected, "{end}");
        }
    }

    #[test]
    fn other_stream_content_is_told_apart() {
        assert_eq!(frame(b"\r\n\r\nSIP/2.0"), Framing::KeepAlive(4));
        assert_eq!(frame(b"SIP/2.0 200 OK\n\nrest"), Framing::Complete(16));
        assert_eq!(frame(b"SIP/2.0 200 OK\r\nl: -1\r\n\r\n"), Framing::BadLength(25));
        for other in [&b"OPTIONS * HTTP/1.1\r\n"[..], b"\x80\x08rtp", b"Via: SIP/2.0\r\n", b"a \0"]
        {
            assert_eq!(frame(other), Framing::NotSip);
        }
    }
}
