//! Text files as people save them, and text from a trace made safe to print.

use std::borrow::Cow;
use std::fmt;

/// A file is not text in an encoding that can be told from its bytes.
#[derive(Debug, thiserror::Error)]
#[error("line {line} is not valid {encoding}; save the file as UTF-8")]
pub struct EncodingError {
    line: usize,
    encoding: &'static str,
}

/// Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Line ends stay as they are.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, EncodingError> {
    let text = match bytes {
        [0xef, 0xbb, 0xbf, rest @ ..] => utf8(rest)?,
        [0xff, 0xfe, 0, 0, rest @ ..] => utf32(rest, u32::from_le_bytes)?,
        [0, 0, 0xfe, 0xff, rest @ ..] => utf32(rest, u32::from_be_bytes)?,
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes)?,
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes)?,
        // Without a mark, the zero half of each ASCII character gives UTF-16 away.
        [1..=127, 0, 1..=127, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0, 1..=127, 0, 1..=127, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => utf8(bytes)?,
    };
    Ok(text)
}

/// Whether a file that starts so is in UTF-16 or UTF-32.
pub fn is_wide(start: &[u8]) -> bool {
    matches!(
        start,
        [0xff, 0xfe, ..]
            | [0xfe, 0xff, ..]
            | [0, 0, 0xfe, 0xff, ..]
            | [1..=127, 0, 1..=127, 0, ..]
            | [0, 1..=127, 0, 1..=127, ..]
    )
}

/// Like [`decode`], but gives U+FFFD for the octets of a code page, which cannot be told.
pub fn decode_lossy(bytes: &[u8]) -> Cow<'_, str> {
    decode(bytes).unwrap_or_else(|_| {
        String::from_utf8_lossy(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes))
    })
}

/// A text that may be in a code page, for a reader that has no use for much of it.
pub struct Tolerant {
    /// The text, with LF for every kind of line end.
    pub text: String,
    is_in_code_page: bool,
}

impl Tolerant {
    /// Only damaged UTF-16 or UTF-32 is an error.
    pub fn decode(bytes: &[u8]) -> Result<Self, EncodingError> {
        let (text, is_in_code_page) = match decode(bytes) {
            Ok(text) => (text, false),
            Err(error) if is_wide(bytes) => return Err(error),
            Err(_) => (decode_lossy(bytes), true),
        };
        Ok(Self { text: text.replace("\r\n", "\n").replace('\r', "\n"), is_in_code_page })
    }

    /// Refuses a part of this line that is used, if it has a character that could not be told.
    pub fn check_used(&self, part: &str, line: usize) -> Result<(), EncodingError> {
        match self.is_in_code_page && part.contains(char::REPLACEMENT_CHARACTER) {
            true => Err(EncodingError { line, encoding: "UTF-8" }),
            false => Ok(()),
        }
    }
}

/// The lines of a text, whether they end with LF, CRLF or CR.
pub fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.lines().flat_map(|line| line.split('\r'))
}

fn fault_after(read: &[u8], encoding: &'static str) -> EncodingError {
    EncodingError { line: 1 + memchr::memchr_iter(b'\n', read).count(), encoding }
}

fn utf8(bytes: &[u8]) -> Result<Cow<'_, str>, EncodingError> {
    str::from_utf8(bytes)
        .map(Cow::Borrowed)
        .map_err(|error| fault_after(&bytes[..error.valid_up_to()], "UTF-8"))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<Cow<'_, str>, EncodingError> {
    let (units, odd) = bytes.as_chunks();
    collect(char::decode_utf16(units.iter().copied().map(unit)).map(Result::ok), odd, "UTF-16")
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<Cow<'_, str>, EncodingError> {
    let (units, odd) = bytes.as_chunks();
    collect(units.iter().copied().map(unit).map(char::from_u32), odd, "UTF-32")
}

fn collect(
    characters: impl Iterator<Item = Option<char>>,
    left_over: &[u8],
    encoding: &'static str,
) -> Result<Cow<'static, str>, EncodingError> {
    let mut text = String::new();
    for character in characters {
        text.push(character.ok_or_else(|| fault_after(text.as_bytes(), encoding))?);
    }
    if left_over.is_empty() { Ok(text.into()) } else { Err(fault_after(text.as_bytes(), encoding)) }
}

/// Displays text with control and direction characters escaped, so that it cannot steer a terminal.
#[derive(Clone, Copy, Debug)]
pub struct Printable<'a>(pub &'a str);

impl fmt::Display for Printable<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let steers = |c: char| {
            c.is_control()
                || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
        };
        let mut written = 0;
        for (at, found) in self.0.match_indices(steers) {
            write!(f, "{}{}", &self.0[written..at], found.escape_default())?;
            written = at + found.len();
        }
        f.write_str(&self.0[written..])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_marked_encoding_gives_the_same_text() {
        let text = "a = \"é\"\r\n";
        let marked = format!("\u{feff}{text}");
        let little: Vec<u8> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let wide: Vec<u8> = marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect();
        for bytes in [marked.as_bytes(), &little, &big, &little[2..], &big[2..], &wide] {
            assert_eq!(decode(bytes).unwrap(), text);
        }
    }

    #[test]
    fn a_code_page_is_refused_with_its_line() {
        let error = decode(b"a\nb\xe9\n").unwrap_err();
        assert_eq!(error.to_string(), "line 2 is not valid UTF-8; save the file as UTF-8");
    }

    #[test]
    fn terminal_controls_are_escaped() {
        assert_eq!(Printable("a\x1b[2J\u{202e}é\n").to_string(), "a\\u{1b}[2J\\u{202e}é\\n");
    }
}
