use super::{Error, ErrorKind};

/// A bounded cursor that knows its offset in the whole message.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Reader<'a> {
    rest: &'a [u8],
    offset: usize,
}

impl<'a> Reader<'a> {
    #[inline]
    pub(crate) const fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes, offset: 0 }
    }

    /// For octets that lie `offset` into their message.
    pub(crate) const fn at(bytes: &'a [u8], offset: usize) -> Self {
        Self { rest: bytes, offset }
    }

    #[inline]
    pub(crate) const fn rest(&self) -> &'a [u8] {
        self.rest
    }

    #[inline]
    pub(crate) const fn offset(&self) -> usize {
        self.offset
    }

    #[inline]
    pub(crate) const fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    #[inline]
    pub(crate) fn take(&mut self, needed: usize, field: &'static str) -> Result<&'a [u8], Error> {
        let Some((taken, rest)) = self.rest.split_at_checked(needed) else {
            let kind = ErrorKind::Truncated { needed, available: self.rest.len() };
            return Err(Error::new(field, self.offset, kind));
        };
        self.rest = rest;
        self.offset += needed;
        Ok(taken)
    }

    /// The next `length` octets as a reader of their own.
    #[inline]
    pub(crate) fn part(&mut self, length: usize, field: &'static str) -> Result<Self, Error> {
        let offset = self.offset;
        Ok(Self { rest: self.take(length, field)?, offset })
    }

    /// A value behind a big-endian length of `width` octets.
    #[inline]
    pub(crate) fn prefixed(&mut self, width: usize, field: &'static str) -> Result<Self, Error> {
        let length = self.be(width, field)?;
        self.part(length as usize, field)
    }

    /// Skips the padding that rounds `length` up to four octets. Senders often omit the last.
    #[inline]
    pub(crate) fn skip_padding(&mut self, length: usize) {
        let padding = (length.wrapping_neg() % 4).min(self.rest.len());
        self.rest = &self.rest[padding..];
        self.offset += padding;
    }

    #[inline]
    pub(crate) fn u8(&mut self, field: &'static str) -> Result<u8, Error> {
        Ok(self.take(1, field)?[0])
    }

    #[inline]
    pub(crate) fn u16(&mut self, field: &'static str) -> Result<u16, Error> {
        Ok(self.be(2, field)? as u16)
    }

    /// A big-endian number of up to four octets.
    #[inline]
    pub(crate) fn be(&mut self, width: usize, field: &'static str) -> Result<u32, Error> {
        Ok(self.take(width, field)?.iter().fold(0, |sum, &octet| sum << 8 | u32::from(octet)))
    }

    /// A little-endian number of up to four octets.
    #[inline]
    pub(crate) fn le(&mut self, width: usize, field: &'static str) -> Result<u32, Error> {
        Ok(self.take(width, field)?.iter().rfold(0, |sum, &octet| sum << 8 | u32::from(octet)))
    }
}
