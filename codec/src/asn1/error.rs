//! Errors that name the field, the offset, and what was expected and found.

use alloc::borrow::ToOwned;
use alloc::boxed::Box;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt;

use super::Step;
use super::schema::{Kind, Member, Range, Shape, Size, Tag};

/// Why a value could not be decoded or encoded.
///
/// Its details are boxed: only a failure allocates.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
struct Details {
    kind: ErrorKind,
    root: &'static str,
    path: Vec<Step>,
    offset: Option<Offset>,
    expected: String,
    found: String,
}

/// The class of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The data ends before the value does.
    Truncated,
    /// The data breaks the encoding rules, or is of another type.
    Malformed,
    /// A value, size or character is outside its type's constraints.
    Constraint,
    /// The value is beyond a stated limit of this crate.
    Limit,
    /// The caller's buffer cannot hold the encoding.
    BufferTooSmall,
}

/// A place in an encoded message, counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Offset {
    /// In octets, for BER.
    Octet(usize),
    /// In bits, for PER.
    Bit(usize),
}

impl fmt::Display for Offset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Octet(octet) => write!(f, "octet {octet}"),
            Self::Bit(bit) => write!(f, "bit {bit} (octet {})", bit / 8),
        }
    }
}

impl Error {
    pub(crate) fn new(
        root: &'static str,
        path: &[Step],
        offset: Option<Offset>,
        (kind, expected, found): (ErrorKind, String, String),
    ) -> Self {
        Self(Box::new(Details { kind, root, path: path.to_vec(), offset, expected, found }))
    }

    /// For a value that a hand-written helper cannot put into `member`.
    #[cfg(any(feature = "lpp", feature = "map", feature = "ulp"))]
    pub(crate) fn refused(
        of: &super::Type,
        member: &'static str,
        expected: &str,
        found: String,
    ) -> Self {
        let problem = (ErrorKind::Constraint, expected.to_owned(), found);
        Self::new(of.name, &[Step::Member(member)], None, problem)
    }

    pub(super) fn expecting(mut self, expected: String) -> Self {
        self.0.expected = expected;
        self
    }

    /// Its class.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The way from the outermost type to the field at fault.
    pub fn steps(&self) -> &[Step] {
        &self.0.path
    }

    /// The same as text, such as `ProvideSubscriberLocation-Arg.lcs-ClientID.lcsClientType`.
    pub fn path(&self) -> String {
        self.0.path()
    }

    /// Where in the input decoding failed; `None` for an encoding error.
    pub fn offset(&self) -> Option<Offset> {
        self.0.offset
    }

    /// What should have been there.
    pub fn expected(&self) -> &str {
        &self.0.expected
    }

    /// What was there.
    pub fn found(&self) -> &str {
        &self.0.found
    }
}

impl Details {
    fn path(&self) -> String {
        self.path.iter().fold(self.root.to_owned(), |path, step| match step {
            Step::Index(_) => format!("{path}{step}"),
            _ => format!("{path}.{step}"),
        })
    }
}

impl fmt::Display for Details {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.path())?;
        if let Some(offset) = self.offset {
            write!(f, " at {offset}")?;
        }
        write!(f, ": expected {}, found {}", self.expected, self.found)
    }
}

/// What a reader or writer notes of its first fault, without allocating.
#[derive(Clone, Copy, Debug)]
pub enum Problem {
    Truncated { needed: usize, left: usize, unit: &'static str },
    Range { range: Range, found: i64 },
    Size { size: Size, found: usize },
    Character(u32),
    Tag { expected: Option<Tag>, found: Tag },
    Unknown(i64),
    Trailing(usize),
    Malformed { expected: &'static str, found: &'static str },
    Limit { expected: &'static str },
    Missing,
    BufferTooSmall(usize),
}

impl Problem {
    pub fn describe(self) -> (ErrorKind, String, String) {
        use ErrorKind::{BufferTooSmall, Constraint, Limit, Malformed, Truncated};
        match self {
            Self::Truncated { needed, left, unit } => {
                (Truncated, count(needed, unit), format!("only {left}"))
            }
            Self::Range { range, found } => {
                (Constraint, format!("a value in {}..{}", range.min, range.max), found.to_string())
            }
            Self::Size { size, found } => (Constraint, size_text(size), found.to_string()),
            Self::Character(code) => {
                (Constraint, "a permitted character".into(), format!("code {code:#04x}"))
            }
            Self::Tag { expected, found } => {
                let any = || "the tag of a member that may stand here".into();
                (Malformed, expected.map_or_else(any, |tag| tag.to_string()), found.to_string())
            }
            Self::Unknown(number) => {
                (Constraint, "a number that the type defines".into(), number.to_string())
            }
            Self::Trailing(octets) => {
                (Malformed, "the end of the message".into(), count(octets, "more octet"))
            }
            Self::Malformed { expected, found } => (Malformed, expected.into(), found.into()),
            Self::Limit { expected } => (Limit, expected.into(), "more".into()),
            Self::Missing => (Constraint, "a value for this mandatory field".into(), "none".into()),
            Self::BufferTooSmall(len) => {
                (BufferTooSmall, "a buffer that holds the encoding".into(), count(len, "octet"))
            }
        }
    }
}

fn count(number: usize, unit: &str) -> String {
    format!("{number} {unit}{}", if number == 1 { "" } else { "s" })
}

fn size_text(size: Size) -> String {
    match (size.min, size.max) {
        (min, u32::MAX) => format!("a size of at least {min}"),
        (min, max) if min == max => format!("a size of {min}"),
        (min, max) => format!("a size in {min}..{max}"),
    }
}

/// Where a writer is, as member and element numbers: cheap enough to keep while encoding.
#[derive(Clone, Copy, Default)]
pub struct Trail {
    indices: [u16; Self::DEPTH],
    depth: usize,
}

impl Trail {
    /// The generator refuses types that nest deeper.
    const DEPTH: usize = 32;

    #[inline]
    pub fn enter(&mut self) {
        self.depth += 1;
        self.at(u16::MAX);
    }

    #[inline]
    pub fn at(&mut self, index: u16) {
        self.indices[self.depth % Self::DEPTH] = index;
    }

    #[inline]
    pub fn leave(&mut self) {
        self.depth -= 1;
    }

    pub fn error(&self, root: &Member, problem: Problem) -> Error {
        let mut path = Vec::new();
        let mut kind = root.kind;
        for index in self.indices.iter().skip(1).take(self.depth).map(|&index| usize::from(index)) {
            let (step, inner) = match kind {
                Kind::List(_, element) => (Step::Index(index), element),
                Kind::Named(named) if !matches!(named.shape, Shape::Enumerated { .. }) => {
                    let Some(member) = named.members().get(index) else { break };
                    (Step::Member(member.name), member)
                }
                _ => break,
            };
            path.push(step);
            kind = inner.kind;
        }
        Error::new(root.name, &path, None, problem.describe())
    }
}
