//! JSON alone, or as the first part of `multipart/related` (TS 29.518 6.1.2.4).

use memchr::{memchr, memmem};

use super::Error;

/// RFC 2046 5.1.1.
const LONGEST_BOUNDARY: usize = 70;

/// A body, split into its JSON and its binary parts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Body<'a> {
    json: &'a [u8],
    parts: Vec<Part<'a>>,
}

/// A part of a multipart body.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Part<'a> {
    /// Its Content-Type; empty if it has none.
    pub content_type: &'a str,
    /// Its Content-Id without angle brackets; empty if it has none.
    pub id: &'a str,
    /// Its content.
    pub content: &'a [u8],
}

impl<'a> Part<'a> {
    /// The media type of NAS and of LPP.
    pub const NAS: &'static str = "application/vnd.3gpp.5gnas";
    /// The media type of NGAP's IEs, such as NRPPa.
    pub const NGAP: &'static str = "application/vnd.3gpp.ngap";

    /// A part to write.
    pub const fn new(content_type: &'a str, id: &'a str, content: &'a [u8]) -> Self {
        Self { content_type, id, content }
    }

    /// Reads what stands between two delimiters.
    fn parse(mut section: &'a [u8]) -> Option<Self> {
        let mut part = Self::new("", "", &[]);
        loop {
            let end = memchr(b'\n', section)?;
            let line = section[..end].trim_ascii();
            section = &section[end + 1..];
            if line.is_empty() {
                return Some(Self { content: section, ..part });
            }
            let (name, value) = str::from_utf8(line).ok()?.split_once(':')?;
            if name.trim().eq_ignore_ascii_case("content-type") {
                part.content_type = value.trim();
            } else if name.trim().eq_ignore_ascii_case("content-id") {
                part.id = without_brackets(value);
            }
        }
    }
}

impl<'a> Body<'a> {
    /// A body to write.
    pub fn new(json: &'a [u8], parts: impl IntoIterator<Item = Part<'a>>) -> Self {
        Self { json, parts: parts.into_iter().collect() }
    }

    /// Splits a body. It is multipart if it starts with a delimiter; the JSON is not looked at.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Error> {
        let Some((delimiter, mut rest)) = first_delimiter(bytes) else {
            return Ok(Self::new(bytes, []));
        };
        // A binary part may end in a CR of its own, so only the line ending in use is taken off.
        let has_crlf = rest.starts_with(b"\r");
        let mut parts = Vec::new();
        while !rest.starts_with(b"--") {
            let start = memchr(b'\n', rest).ok_or(Error::Unclosed)?;
            let is_delimiter = |&at: &usize| {
                let after = rest[at + delimiter.len()..].first();
                at > start
                    && rest[at - 1] == b'\n'
                    && after.is_none_or(|next| next.is_ascii_whitespace() || *next == b'-')
            };
            let end = memmem::find_iter(rest, delimiter).find(is_delimiter);
            let end = end.ok_or(Error::Unclosed)?;
            let section = rest.get(start + 1..end - 1).unwrap_or_default();
            let section = section.strip_suffix(b"\r").filter(|_| has_crlf).unwrap_or(section);
            parts.push(Part::parse(section).ok_or(Error::PartHead(parts.len() + 1))?);
            rest = &rest[end + delimiter.len()..];
        }
        let root = parts.iter().position(|part| part.content_type.contains("json")).unwrap_or(0);
        let json = if parts.is_empty() { &[] } else { parts.remove(root).content };
        Ok(Self { json, parts })
    }

    /// The boundary of a multipart body, as its first delimiter shows it.
    pub fn boundary(bytes: &[u8]) -> Option<&str> {
        str::from_utf8(&first_delimiter(bytes)?.0[2..]).ok()
    }

    /// The JSON.
    pub fn json(&self) -> &'a [u8] {
        self.json
    }

    /// The other parts.
    pub fn parts(&self) -> &[Part<'a>] {
        &self.parts
    }

    /// The part that a `contentId` names. Angle brackets on either side are ignored.
    pub fn part(&self, id: &str) -> Option<Part<'a>> {
        self.parts.iter().find(|part| part.id == without_brackets(id)).copied()
    }

    /// Writes it as a multipart body. `boundary` must not occur in any part.
    pub fn to_multipart(&self, boundary: &str) -> Vec<u8> {
        let mut body =
            format!("--{boundary}\r\nContent-Type: application/json\r\n\r\n").into_bytes();
        body.extend(self.json);
        for Part { content_type, id, content } in &self.parts {
            let head = format!("Content-Id: {id}\r\nContent-Type: {content_type}");
            body.extend(format!("\r\n--{boundary}\r\n{head}\r\n\r\n").bytes());
            body.extend(*content);
        }
        body.extend(format!("\r\n--{boundary}--\r\n").bytes());
        body
    }
}

/// The first delimiter, which a preamble may precede, and what follows it.
fn first_delimiter(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let text = match bytes.trim_ascii_start() {
        [b'{' | b'[' | b'<', ..] => return None,
        text @ [b'-', b'-', ..] => text,
        text => &text[memmem::find(text, b"\n--")? + 1..],
    };
    let delimiter = text[..memchr(b'\n', text)?].trim_ascii_end();
    let is_boundary = (1..=LONGEST_BOUNDARY).contains(&(delimiter.len() - 2))
        && delimiter.iter().all(|octet| (b' '..=b'~').contains(octet));
    is_boundary.then(|| text.split_at(delimiter.len()))
}

fn without_brackets(id: &str) -> &str {
    id.trim().trim_start_matches('<').trim_end_matches('>')
}
