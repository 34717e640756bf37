//! What the binary carriers (SS7, Diameter, GTP, NAS and floor control) share.
//!
//! Each has a `decode` that borrows its input and an `encode` that fills the start of the caller's
//! buffer and returns the number of octets written. Neither allocates.

// Each carrier uses a part of the helpers, and any carrier may be switched off.
#![cfg_attr(not(feature = "all-protocols"), allow(dead_code, unused_imports, unused_macros))]

mod bcd;
mod error;
mod reader;
mod writer;

pub use bcd::Bcd;
pub use error::{Error, ErrorKind};
pub(crate) use reader::Reader;
pub(crate) use writer::{Slot, Writer};

/// Defines a code point that keeps unknown values, with a constant and a name for each known one.
macro_rules! codes {
    ($(#[$doc:meta])* $name:ident($repr:ty) { $($constant:ident = $value:literal $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub $repr);

        impl $name {
            $(#[doc = $text] pub const $constant: Self = Self($value);)*

            /// The standard's name for it, if it is a known one.
            pub const fn name(self) -> Option<&'static str> {
                match self.0 {
                    $($value => Some($text),)*
                    _ => None,
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                match self.name() {
                    Some(name) => f.pad(name),
                    None => write!(f, "unknown ({})", self.0),
                }
            }
        }

        impl std::fmt::Debug for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                std::fmt::Display::fmt(self, f)
            }
        }
    };
}
pub(crate) use codes;

#[cfg(test)]
pub(crate) mod testing {
    /// The octets of a hex string that may hold spaces.
    pub(crate) fn octets(text: &str) -> Vec<u8> {
        hex::decode(text.split_whitespace().collect::<String>()).unwrap()
    }

    /// What `encode` writes, after checking that every smaller buffer is refused.
    pub(crate) fn encoded(encode: impl Fn(&mut [u8]) -> Result<usize, super::Error>) -> Vec<u8> {
        let mut buffer = vec![0xee; 8192];
        let length = encode(&mut buffer).unwrap();
        for short in 0..length {
            let error = encode(&mut vec![0; short]).unwrap_err();
            assert_eq!(error.kind(), super::ErrorKind::BufferFull);
        }
        buffer.truncate(length);
        buffer
    }

    /// Hands `read` every prefix of `bytes`, and `bytes` with each octet changed to each value.
    pub(crate) fn damage(bytes: &[u8], read: impl Fn(&[u8])) {
        for at in 0..bytes.len() {
            read(&bytes[..at]);
            let mut changed = bytes.to_vec();
            for value in 0..=u8::MAX {
                changed[at] = value;
                read(&changed);
            }
        }
    }
}
