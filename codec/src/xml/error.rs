//! What can be wrong with an XML document.

use std::fmt;

/// A fault in a document, with its place. Its text quotes the document only in escaped form.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub struct Error {
    /// The local names of the elements around the fault, joined by `/`.
    pub path: String,
    /// Where it is, in octets from the start of the document as UTF-8.
    pub offset: usize,
    /// What is wrong.
    pub kind: ErrorKind,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let path = if self.path.is_empty() { "document" } else { &self.path };
        write!(f, "{} at offset {}: {}", path.escape_debug(), self.offset, self.kind)
    }
}

/// What is wrong with a document.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ErrorKind {
    /// It is not well-formed XML, for this reason.
    #[error("not well-formed XML: {}", .0.escape_debug())]
    NotWellFormed(String),
    /// Its octets are not in the encoding that it declares.
    #[error("the text is not in the declared encoding")]
    Encoding,
    /// It ends before its root element does.
    #[error("the document ends before its root element does")]
    CutShort,
    /// Its elements are nested deeper than [`MAX_DEPTH`](super::MAX_DEPTH).
    #[error("elements nest more than {} deep", super::MAX_DEPTH)]
    TooDeep,
    /// It refers to this entity, which is never expanded.
    #[error("the entity {} is not one of XML's own, and is never expanded", Excerpt(.0))]
    Entity(String),
    /// This element or attribute is not there.
    #[error("{0} is missing")]
    Missing(&'static str),
    /// An element or a value is not what the format allows.
    #[error("expected {expected}, found {}", Excerpt(.found))]
    #[non_exhaustive]
    Invalid {
        /// What should stand here.
        expected: &'static str,
        /// What does.
        found: String,
    },
    /// An element has the right name in the wrong namespace.
    #[error("expected the namespace {expected}, found {}", Excerpt(.found))]
    #[non_exhaustive]
    Namespace {
        /// The namespace that the standard gives it.
        expected: &'static str,
        /// The one that it has; empty for none.
        found: String,
    },
    /// The numbers of a shape make no position.
    #[error(transparent)]
    Position(#[from] crate::gad::Error),
}

/// What is wrong with a document that could be read all the same.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Faults {
    /// Faults that cost content: a location or another value is missing from the result, or
    /// would be for a receiver that heeds namespaces.
    pub defects: Vec<Error>,
    /// Departures from the standard whose meaning is still plain, so that nothing is missing.
    pub deviations: Vec<Error>,
}

impl Faults {
    /// Whether there is no fault of either sort.
    pub fn is_empty(&self) -> bool {
        self.defects.is_empty() && self.deviations.is_empty()
    }

    /// The value, or else nothing and a defect.
    pub(crate) fn keep<T>(&mut self, outcome: Result<T, Error>) -> Option<T> {
        outcome.map_err(|defect| self.defects.push(defect)).ok()
    }

    /// The value, or else a deviation and the one that stands in the wrong place.
    pub(crate) fn or_misplaced<T>(
        &mut self,
        proper: Result<T, Error>,
        misplaced: Option<T>,
    ) -> Result<T, Error> {
        match misplaced {
            Some(misplaced) => Ok(self.tolerate(proper).unwrap_or(misplaced)),
            None => proper,
        }
    }

    /// The value, or else nothing and a deviation.
    pub(crate) fn tolerate<T>(&mut self, outcome: Result<T, Error>) -> Option<T> {
        outcome.map_err(|deviation| self.deviations.push(deviation)).ok()
    }
}

/// Shows the start of untrusted text, quoted and escaped.
pub(crate) struct Excerpt<'a>(pub &'a str);

impl fmt::Display for Excerpt<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MAX_CHARACTERS: usize = 60;
        match self.0.char_indices().nth(MAX_CHARACTERS) {
            Some((end, _)) => write!(f, "{:?}...", &self.0[..end]),
            None => write!(f, "{:?}", self.0),
        }
    }
}
