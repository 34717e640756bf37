/// Why a carrier's message could not be read or written, and where.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{field} at octet {offset}: {kind}")]
pub struct Error {
    field: &'static str,
    offset: usize,
    kind: ErrorKind,
}

impl Error {
    pub(crate) const fn new(field: &'static str, offset: usize, kind: ErrorKind) -> Self {
        Self { field, offset, kind }
    }

    pub(crate) fn invalid(
        field: &'static str,
        offset: usize,
        expected: &'static str,
        found: impl Into<u64>,
    ) -> Self {
        Self::new(field, offset, ErrorKind::Invalid { expected, found: found.into() })
    }

    /// The field at fault.
    pub const fn field(&self) -> &'static str {
        self.field
    }

    /// Its distance in octets from the start of the message.
    pub const fn offset(&self) -> usize {
        self.offset
    }

    /// What is wrong with it.
    pub const fn kind(&self) -> ErrorKind {
        self.kind
    }
}

/// What is wrong with a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ErrorKind {
    /// It runs past the end of what holds it.
    #[error("needs {needed} octets, but {available} are left")]
    Truncated {
        /// The octets that it takes.
        needed: usize,
        /// The octets that are there.
        available: usize,
    },
    /// It has a value that it may not have.
    #[error("expected {expected}, found {found}")]
    Invalid {
        /// What it may be.
        expected: &'static str,
        /// What it is.
        found: u64,
    },
    /// The value is more than the field can hold.
    #[error("{found} is more than the greatest value, {max}")]
    TooLarge {
        /// The greatest value that fits.
        max: u64,
        /// The value given.
        found: u64,
    },
    /// The message must have it, and does not.
    #[error("is missing")]
    Missing,
    /// The caller's buffer ends before it.
    #[error("does not fit in the buffer")]
    BufferFull,
}
