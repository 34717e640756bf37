//! Zero-copy codecs for the signalling that locates an emergency caller.
#![warn(missing_docs)]

// ASN.1: the runtimes and the protocols generated on them.
#[cfg(feature = "ap")]
pub mod ap;
#[cfg(feature = "asn1")]
pub mod asn1;
#[cfg(feature = "lcsap")]
pub mod lcsap;
#[cfg(feature = "lpp")]
pub mod lpp;
#[cfg(feature = "map")]
pub mod map;
#[cfg(feature = "ngap")]
pub mod ngap;
#[cfg(feature = "ranap")]
pub mod ranap;
#[cfg(feature = "s1ap")]
pub mod s1ap;
#[cfg(feature = "map")]
pub mod tcap;
#[cfg(feature = "ulp")]
pub mod ulp;

#[cfg(feature = "asn1")]
pub use asn1::Codec;

// Positions, identities and text protocols.
mod ascii;
pub mod gad;
#[cfg(feature = "xml")]
pub mod held;
#[cfg(feature = "http")]
pub mod http;
pub mod identity;
#[cfg(feature = "xml")]
pub mod mlp;
#[cfg(feature = "xml")]
pub mod pidf;
#[cfg(test)]
mod seeded;
#[cfg(feature = "sip")]
pub mod sip;
#[cfg(feature = "xml")]
pub mod xml;

// Binary carriers.
#[cfg(any(feature = "ss7", feature = "diameter", feature = "gtp", feature = "nas"))]
pub mod carrier;
#[cfg(feature = "diameter")]
pub mod diameter;
#[cfg(feature = "gtp")]
pub mod gtp;
#[cfg(feature = "nas")]
pub mod nas;
#[cfg(feature = "ss7")]
pub mod ss7;
