//! LCS-AP (TS 29.171), between the MME and the E-SMLC.
//!
//! [`ie`] has every IE; [`crate::ap`] shows how to read and write them.

mod generated;

pub use generated::*;

crate::ap::protocol!(LcsAp, LcsApPdu, "LCS-AP-PDU", 3, BODY_WITH_EXTENSIONS);
