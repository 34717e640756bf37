//! RANAP (TS 25.413), between the RNC and the core network.
//!
//! [`ie`] has the IEs that identify and locate a caller; [`crate::ap`] shows how to read and write them.

mod generated;

pub use generated::*;

crate::ap::protocol!(Ranap, RanapPdu, "RANAP-PDU", 4, BODY_WITH_EXTENSIONS);
