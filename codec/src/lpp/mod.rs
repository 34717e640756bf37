//! The LTE Positioning Protocol (TS 37.355, Release 18), in unaligned PER. Start at [`LppMessage`].
//!
//! Every type of the standard is here, under its own name in camel case: `OTDOA-MeasQuality` is
//! [`OtdoaMeasQuality`]. A type that the standard leaves unnamed has its parent's name and then its
//! member's. Few are needed at first:
//!
//! | For | See |
//! |---|---|
//! | The body of a message | The getters of [`LppMessage`], each also as `_mut` |
//! | A location request and its deadlines | [`RequestLocationInformationR9Ies`], [`Qos`] |
//! | An estimate, early or final | [`ProvideLocationInformationR9Ies`], [`LocationCoordinates`] |
//! | Measurements | [`AGnssProvideLocationInformation`], [`OtdoaProvideLocationInformation`], [`EcidProvideLocationInformation`] |
//! | Capabilities and assistance data | [`ProvideCapabilitiesR9Ies`], [`ProvideAssistanceDataR9Ies`] |
//! | Failures | [`ErrorR9Ies`], [`AbortR9Ies`] |
//!
//! [`Error`] is the message body of that name. What decoding and encoding fail with is
//! [`asn1::Error`](crate::asn1::Error).

mod body;
mod generated;
mod timing;

pub use generated::*;

use crate::asn1::schema::{Encoding, Protocol};

static PROTOCOL: Protocol = Protocol { encoding: Encoding::UnalignedPer, tables: &[] };
