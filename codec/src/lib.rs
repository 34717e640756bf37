//! Zero-copy codecs for the signalling that locates an emergency caller.
#![warn(missing_docs)]

// ASN.1: the runtimes and the protocols generated on them.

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
