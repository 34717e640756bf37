//! What validation finds wrong with a message.

use std::fmt;

use super::Name;
use crate::pidf::Presence;
use crate::xml::Excerpt;

/// One way in which a message breaks a standard. Its text quotes the message only in escaped form.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Defect<'a> {
    /// The part of the message that has it.
    pub place: Place<'a>,
    /// Where it is, in octets from the start of the input.
    pub offset: usize,
    /// Whose rules it breaks.
    pub scope: Scope,
    /// What is wrong.
    pub kind: DefectKind<'a>,
}

/// A part of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place<'a> {
    /// The request line or status line.
    StartLine,
    /// A header with a known name.
    Header(Name),
    /// Another header, by its name as written.
    OtherHeader(&'a str),
    /// The head as a whole.
    Head,
    /// The body.
    Body,
}

/// Whose rules a defect breaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scope {
    /// What every element needs of RFC 3261: the message is invalid as in RFC 4475 3.1.2.
    Core,
    /// What emergency calls add: the Geolocation headers, Resource-Priority, Priority, Call-Info,
    /// P-Access-Network-Info, service URNs and IMEI URNs.
    Emergency,
    /// Any other extension, such as tel URIs, P-Asserted-Identity or Event.
    Extension,
    /// The MIME structure of the body.
    Body,
}

/// What is wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DefectKind<'a> {
    /// The text breaks the grammar, or a number is out of range.
    #[non_exhaustive]
    Syntax {
        /// What should stand here.
        expected: &'static str,
        /// The text from here to the end of the value.
        found: &'a str,
    },
    /// The octets are not UTF-8.
    NotUtf8,
    /// A line ends without a carriage return. Only the first is reported.
    BareLineFeed,
    /// The input ends before the empty line that ends the head.
    HeadCutShort,
    /// The input ends before the body that Content-Length announces.
    #[non_exhaustive]
    BodyCutShort {
        /// The value of Content-Length.
        declared: usize,
        /// The octets that are there.
        found: usize,
    },
    /// A header that this message needs is not there.
    Missing,
    /// A header that may stand once is repeated.
    Repeated,
    /// CSeq names another method than the request line.
    MethodMismatch,
    /// This `cid:` URL names no body part.
    DanglingCid(&'a str),
    /// This cell identity has none of the layouts known for its access type.
    CellIdentity(&'a str),
    /// A multipart body has no `boundary` parameter.
    NoBoundary,
    /// A multipart body has no part that its boundary opens.
    NoParts,
    /// A multipart body has no closing delimiter.
    NoClosingBoundary,
    /// No empty line follows the headers of a part.
    PartHeadNotEnded,
    /// Multipart bodies are nested deeper than [`MAX_NESTING`](super::MAX_NESTING).
    NestedTooDeep,
    /// This `cid:` URL of Geolocation names a part that is no location object.
    NotALocation(&'a str),
    /// A body is not in this encoding, which its head names.
    BadEncoding(&'static str),
    /// A body has an encoding that [`Message::decode_body`](super::Message::decode_body) lacks.
    UnknownEncoding,
    /// A body decodes to more than [`MAX_DECODED_LEN`](super::MAX_DECODED_LEN) octets.
    DecodesTooLong,
}

impl fmt::Display for Defect<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at offset {}: {}", self.place, self.offset, self.kind)
    }
}

impl fmt::Display for Place<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::StartLine => f.write_str("start line"),
            Self::Header(name) => name.fmt(f),
            Self::OtherHeader(name) => write!(f, "header {}", Excerpt(name)),
            Self::Head => f.write_str("head"),
            Self::Body => f.write_str("body"),
        }
    }
}

impl fmt::Display for DefectKind<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Syntax { expected, found: "" } => write!(f, "expected {expected}, found the end"),
            Self::Syntax { expected, found } => {
                write!(f, "expected {expected}, found {}", Excerpt(found))
            }
            Self::NotUtf8 => f.write_str("the text is not UTF-8"),
            Self::BareLineFeed => f.write_str("a line ends with LF, not CRLF"),
            Self::HeadCutShort => {
                f.write_str("the message ends before the empty line after its headers")
            }
            Self::BodyCutShort { declared, found } => {
                write!(f, "{declared} octets of body are announced, but {found} follow")
            }
            Self::Missing => f.write_str("the header is missing"),
            Self::Repeated => f.write_str("the header may stand only once"),
            Self::MethodMismatch => f.write_str("the method is not that of the request line"),
            Self::DanglingCid(cid) => write!(f, "{} names no body part", Excerpt(cid)),
            Self::CellIdentity(cell) => {
                write!(f, "{} is no cell identity of this access type", Excerpt(cell))
            }
            Self::NoBoundary => f.write_str("the multipart type has no boundary parameter"),
            Self::NoParts => f.write_str("the boundary opens no part of the multipart body"),
            Self::NoClosingBoundary => f.write_str("the multipart body has no closing boundary"),
            Self::PartHeadNotEnded => f.write_str("no empty line follows the headers of a part"),
            Self::NotALocation(cid) => {
                write!(f, "{} names a part that is not {}", Excerpt(cid), Presence::MEDIA_TYPE)
            }
            Self::BadEncoding(coding) => write!(f, "it is declared as {coding}, and is not"),
            Self::UnknownEncoding => f.write_str(
                "it is not read: its encoding is none of gzip, deflate, base64 and quoted-printable",
            ),
            Self::DecodesTooLong => {
                write!(f, "it is not read: it decodes to more than {} octets", super::MAX_DECODED_LEN)
            }
            Self::NestedTooDeep => {
                write!(f, "multipart bodies nest more than {} deep", super::MAX_NESTING)
            }
        }
    }
}
