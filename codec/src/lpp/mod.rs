//! The LTE Positioning Protocol (TS 37.355, Release 18), in unaligned PER. Start at [`LppMessage`].

mod body;
mod generated;
mod timing;

pub use generated::*;

use crate::asn1::schema::{Encoding, Protocol};

static PROTOCOL: Protocol = Protocol { encoding: Encoding::UnalignedPer, tables: &[] };
