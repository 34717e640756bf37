//! Bodies and their MIME parts (RFC 2046, RFC 5621).

use std::sync::LazyLock;

use memchr::memchr;
use memchr::memmem::Finder;

use super::field::Fields;
use super::{DecodedBody, Message, Name, Parameterized, Sdp, Uri, scan};

/// How many multipart bodies may stand one inside another. A deeper one is a defect, and not opened.
pub const MAX_NESTING: usize = 8;

/// A body, or one part of a multipart body.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part<'a> {
    pub(super) content_type: Option<&'a str>,
    pub(super) id: Option<&'a str>,
    pub(super) disposition: Option<&'a str>,
    pub(super) body: &'a [u8],
}

impl<'a> Part<'a> {
    /// A part to write.
    pub const fn new(content_type: &'a str, body: &'a [u8]) -> Self {
        Self { content_type: Some(content_type), id: None, disposition: None, body }
    }

    /// The same with a Content-ID, given without angle brackets.
    #[must_use]
    pub const fn with_id(self, id: &'a str) -> Self {
        Self { id: Some(id), ..self }
    }

    /// The same with a Content-Disposition.
    #[must_use]
    pub const fn with_disposition(self, disposition: &'a str) -> Self {
        Self { disposition: Some(disposition), ..self }
    }

    /// Its Content-Type.
    pub fn content_type(&self) -> Option<Parameterized<'a>> {
        self.content_type.map(Parameterized::parse)
    }

    /// Whether it has this media type, such as `application/pidf+xml`.
    pub fn is(&self, media_type: &str) -> bool {
        self.content_type().is_some_and(|found| found.is(media_type))
    }

    /// Its Content-ID, without angle brackets.
    pub fn id(&self) -> Option<&'a str> {
        self.id
    }

    /// Its Content-Disposition.
    pub fn disposition(&self) -> Option<Parameterized<'a>> {
        self.disposition.map(Parameterized::parse)
    }

    /// Its content. To undo an encoding, see [`Message::decode_body`].
    pub fn body(&self) -> &'a [u8] {
        self.body
    }

    /// Whether it is `multipart/*`.
    pub fn is_multipart(&self) -> bool {
        self.content_type.is_some_and(|found| {
            let rest = scan::strip_prefix(found.trim_ascii_start(), "multipart");
            rest.is_some_and(|rest| matches!(rest.trim_ascii_start().as_bytes(), [] | [b'/', ..]))
        })
    }

    /// The part itself, then the parts inside it, depth first.
    pub fn with_descendants(self) -> impl Iterator<Item = Part<'a>> + Clone {
        Walk::from(Some(self)).map(|(part, _)| part)
    }

    pub(super) fn sections(&self) -> Option<Sections<'a>> {
        let content_type = self.is_multipart().then(|| self.content_type())??;
        let boundary = content_type.params.get("boundary").filter(|b| !b.is_empty())?;
        let mut sections =
            Sections { boundary: boundary.as_bytes(), rest: Some(self.body), closed: false };
        // What stands before the first delimiter is a preamble.
        sections.next();
        Some(sections)
    }

    /// Reads what stands between two delimiters, and tells whether its head ends as it should.
    pub(super) fn parse(section: &'a [u8]) -> (Self, bool) {
        let mut part = Self { content_type: None, id: None, disposition: None, body: section };
        let mut fields = Fields { rest: section };
        let is_header = |name: &[u8]| name.iter().copied().all(scan::is_token);
        while let Some(header) = fields.next().filter(|h| h.value.is_some() && is_header(h.name)) {
            match header.known_name() {
                Some(Name::ContentType) => part.content_type = Some(header.value()),
                Some(Name::ContentId) => part.id = Some(scan::unwrap(header.value(), '<', '>')),
                Some(Name::ContentDisposition) => part.disposition = Some(header.value()),
                _ => {}
            }
            part.body = fields.rest;
        }
        let body = Fields { rest: part.body }.body();
        (Self { body: body.unwrap_or(part.body), ..part }, body.is_some() || part.body.is_empty())
    }
}

/// A part and the parts inside it, depth first, each with the number of parts around it.
#[derive(Clone)]
struct Walk<'a> {
    root: Option<Part<'a>>,
    open: [Option<Sections<'a>>; MAX_NESTING],
    depth: usize,
}

impl<'a> From<Option<Part<'a>>> for Walk<'a> {
    #[inline]
    fn from(root: Option<Part<'a>>) -> Self {
        Self { root, open: [const { None }; MAX_NESTING], depth: 0 }
    }
}

impl<'a> Iterator for Walk<'a> {
    type Item = (Part<'a>, usize);

    fn next(&mut self) -> Option<Self::Item> {
        let part = self.root.take().or_else(|| {
            loop {
                match self.open[self.depth.checked_sub(1)?].as_mut()?.next() {
                    Some(section) => return Some(Part::parse(section).0),
                    None => self.depth -= 1,
                }
            }
        })?;
        let around = self.depth;
        if let (Some(slot), Some(sections)) = (self.open.get_mut(around), part.sections()) {
            *slot = Some(sections);
            self.depth += 1;
        }
        Some((part, around))
    }
}

static DASHED_LINE: LazyLock<Finder<'static>> = LazyLock::new(|| Finder::new(b"\n--"));

/// What stands between the delimiters of a multipart body. The last may lack its delimiter.
#[derive(Clone)]
pub(super) struct Sections<'a> {
    boundary: &'a [u8],
    rest: Option<&'a [u8]>,
    /// Whether the closing delimiter has been met.
    pub closed: bool,
}

impl<'a> Iterator for Sections<'a> {
    type Item = &'a [u8];

    fn next(&mut self) -> Option<&'a [u8]> {
        let rest = self.rest.take().filter(|rest| !rest.trim_ascii().is_empty())?;
        let mut start = 0;
        while start < rest.len() {
            let end = memchr(b'\n', &rest[start..]).map_or(rest.len(), |at| start + at + 1);
            let tail = rest[start..end]
                .strip_prefix(b"--")
                .and_then(|line| line.strip_prefix(self.boundary));
            if let Some(mark @ (b"" | b"--")) = tail.map(<[u8]>::trim_ascii_end) {
                self.closed = !mark.is_empty();
                self.rest = (!self.closed).then(|| &rest[end..]);
                let section = rest[..start].strip_suffix(b"\n").unwrap_or(&rest[..start]);
                return Some(section.strip_suffix(b"\r").unwrap_or(section));
            }
            // From this line's break to the next line that may be a delimiter.
            let Some(distance) = DASHED_LINE.find(&rest[end - 1..]) else { break };
            start = end + distance;
        }
        Some(rest)
    }
}

impl<'a> Message<'a> {
    /// The body as a part, if it is not empty.
    pub fn content(&self) -> Option<Part<'a>> {
        Some(Part {
            body: Some(self.body()).filter(|body| !body.is_empty())?,
            content_type: self.header(Name::ContentType),
            id: self.header(Name::ContentId).map(|id| scan::unwrap(id, '<', '>')),
            disposition: self.header(Name::ContentDisposition),
        })
    }

    /// The body, then every part inside it, depth first. They are as they were sent, but after
    /// [`with_decoded_body`](Self::with_decoded_body).
    #[inline]
    pub fn parts(&self) -> impl Iterator<Item = Part<'a>> + Clone + use<'a> {
        self.walk().map(|(part, _)| part)
    }

    /// As [`parts`](Self::parts), with the number of parts around each.
    #[inline]
    pub(super) fn walk(&self) -> impl Iterator<Item = (Part<'a>, usize)> + Clone + use<'a> {
        let as_sent = self.content().filter(|_| self.decoded.is_none());
        let decoded = self.decoded.into_iter().flat_map(DecodedBody::walk);
        Walk::from(as_sent).chain(decoded)
    }

    /// The first of [`parts`](Self::parts) with this media type.
    pub fn part_of_type(&self, media_type: &str) -> Option<Part<'a>> {
        self.parts().find(|part| part.is(media_type))
    }

    /// The part that a `cid:` URL names.
    pub fn part_for(&self, cid: Uri<'_>) -> Option<Part<'a>> {
        let wanted = cid.as_cid()?;
        self.parts().find(|part| part.id.is_some_and(|id| wanted.eq_ignore_case(id)))
    }

    /// The session description, whether it is the body or a part of it.
    pub fn sdp(&self) -> Option<Sdp<'a>> {
        self.part_of_type(Sdp::MEDIA_TYPE).map(|part| Sdp::new(part.body))
    }
}
