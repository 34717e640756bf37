//! What the ASN.1 protocols share: [`Codec`], errors, borrowed strings and lazy lists.
//!
//! | ASN.1 | Rust |
//! |---|---|
//! | `SEQUENCE` | a struct with public fields; `new` takes the mandatory ones |
//! | `OPTIONAL`, extension addition | `Option`; `NULL OPTIONAL` is a `bool` |
//! | `CHOICE`, `ENUMERATED` | an enum; if extensible, with an `Unrecognized` variant |
//! | `INTEGER` | the smallest integer type that holds its range |
//! | `OCTET STRING` | `[u8; N]` if it has one size of at most 8, else [`Octets`] |
//! | `BIT STRING` | an integer if it has one size of at most 56 and no named bits, else [`Bits`] |
//! | character strings, `UTCTime` | [`Text`] |
//! | `SEQUENCE OF` | [`List`] |
//! | extensions of a later release | [`Extensions`], kept and re-encoded |
//!
//! The types only borrow; [`Encoded`] owns a value of any of them. Bit strings go to and from
//! [`bitvec`]'s `BitSlice`. With the feature `map`, object identifiers and opaque BER go to and from
//! the types of `asn1_rs`. Both crates are re-exported here in the versions that fit.

#[cfg(feature = "map")]
pub(crate) mod ber;
mod bits;
mod codec;
mod encoded;
pub(crate) mod error;
mod extensions;
#[cfg(any(feature = "serde", feature = "arbitrary"))]
pub(crate) mod jer;
mod list;
mod oid;
#[cfg(feature = "map")]
pub(crate) mod opaque;
pub(crate) mod per;
pub(crate) mod schema;
pub(crate) mod show;
mod span;
mod strings;
pub(crate) mod trace;
pub(crate) mod wire;

#[cfg(feature = "map")]
pub use asn1_rs;
pub use bits::Bits;
pub use bitvec;
pub use codec::{Codec, Enumerated, MAX_MESSAGE_LEN, Scratch};
pub use encoded::Encoded;
pub use error::{Error, ErrorKind, Offset};
pub use extensions::{Extensions, UnknownExtension};
#[cfg(any(feature = "serde", feature = "arbitrary"))]
pub use jer::Jer;
pub use list::{Lazy, List, ListIter};
pub use oid::ObjectIdentifier;
pub use schema::Type;
pub use strings::{Octets, Text};
pub use trace::{Field, Step, Value};

/// What generated code is written in.
#[allow(unused_imports, reason = "each protocol needs another part of it")]
pub(crate) mod prelude {
    pub(crate) use super::schema::{
        Alphabet, Entry, Kind, Member, Range, Shape, Size, Table, Tag, Type,
    };
    pub(crate) use super::show::{debug, display};
    pub(crate) use super::wire::{Wire, blank};
    pub(crate) use super::{
        Bits, Enumerated, Extensions, Lazy, List, ObjectIdentifier, Octets, Text, UnknownExtension,
    };
}
