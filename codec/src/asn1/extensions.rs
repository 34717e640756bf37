//! What a later release added, kept so that it can be re-encoded.

use core::fmt;

use super::span::{Form, Span};
use super::{Octets, per};

/// The extension additions of a SEQUENCE that this crate does not know.
// In PER the span starts at the bitmap's length, and its `len` is the number of known additions.
#[derive(Clone, Copy, Default)]
pub struct Extensions<'a>(pub(super) Option<Span<'a>>);

impl<'a> Extensions<'a> {
    /// Whether there are none.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    /// Each in turn. BER does not number them, so there they are one item that holds them all.
    pub fn iter(&self) -> impl Iterator<Item = UnknownExtension<'a>> + Clone + use<'a> {
        let elements = self.0.filter(|span| span.form == Form::Plain);
        let open_types = self.0.filter(|span| span.form != Form::Plain);
        let elements = elements.map(|span| UnknownExtension::new(0, Octets(span)));
        elements.into_iter().chain(open_types.into_iter().flat_map(per::unknown_additions))
    }
}

impl PartialEq for Extensions<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl Eq for Extensions<'_> {}

impl fmt::Debug for Extensions<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

/// An extension addition or a CHOICE alternative that this crate does not know.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnknownExtension<'a> {
    /// Its position after the extension marker, from 0.
    pub index: u32,
    /// Its encoding.
    pub encoding: Octets<'a>,
}

impl<'a> UnknownExtension<'a> {
    /// The extension at `index`.
    pub const fn new(index: u32, encoding: Octets<'a>) -> Self {
        Self { index, encoding }
    }
}
