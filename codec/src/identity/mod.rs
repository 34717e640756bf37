//! The identities of callers and cells, in their text and octet forms.
//!
//! Every type here is `Copy`, and only `to_bits` allocates. With their features on, the cells and
//! service areas of the ASN.1 protocols convert to these with `TryFrom`, and back with `From`.
//!
//! ```
//! use sostrace_codec::identity::{Imei, Imsi, Sai};
//!
//! let imsi = Imsi::from_tbcd(&[0x00, 0x01, 0x01, 0x00, 0x00, 0x00, 0x00, 0xF1])?;
//! assert_eq!(imsi.as_str(), "001010000000001");
//!
//! let imei: Imei = "urn:gsma:imei:90420156-025763-0".parse()?;
//! assert_eq!(imei.as_str(), "90420156025763");
//!
//! let sai = Sai::from_octets(&[0x00, 0xF1, 0x10, 0x10, 0x01, 0x02, 0x8D])?;
//! assert_eq!(sai.to_string(), "001-01-1001-028D");
//! assert!(imsi.belongs_to(sai.plmn()));
//! # Ok::<(), sostrace_codec::identity::Error>(())
//! ```

#[cfg(feature = "asn1")]
mod asn1;
#[cfg(feature = "asn1")]
mod bits;
mod cell;
mod digits;
#[cfg(any(test, feature = "arbitrary"))]
mod generate;
mod subscriber;

pub use cell::{Cgi, Ecgi, Ncgi, Plmn, Sai};
pub use digits::Octets;
pub use subscriber::{E164, Imei, Imsi};

/// Why text or octets are not the identity asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There are too many or too few digits or octets.
    #[error("{identity}: expected {expected}, found {found}")]
    #[non_exhaustive]
    Length {
        /// The kind of identity.
        identity: &'static str,
        /// The lengths that it may have, with their unit.
        expected: &'static str,
        /// The length that it has.
        found: usize,
    },
    /// A character or nibble is not a digit.
    #[error("{identity}: digit {} is not valid", .index + 1)]
    #[non_exhaustive]
    Digit {
        /// The kind of identity.
        identity: &'static str,
        /// Which digit, from 0.
        index: usize,
    },
    /// The text has another layout, or a number does not fit its field.
    #[error("{identity}: expected {expected}")]
    #[non_exhaustive]
    Form {
        /// The kind of identity.
        identity: &'static str,
        /// What it should look like.
        expected: &'static str,
    },
}

/// `Debug` as `Name(text)`, and with the `serde` feature the text as the serialized form.
macro_rules! known_by_text {
    ($($name:ident),*) => {$(
        impl core::fmt::Debug for $name {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                write!(f, "{}({self})", stringify!($name))
            }
        }

        #[cfg(feature = "serde")]
        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        #[cfg(feature = "serde")]
        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
            }
        }
    )*};
}

known_by_text!(Imsi, Imei, E164, Plmn, Sai, Cgi, Ecgi, Ncgi);
