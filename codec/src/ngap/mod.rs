//! NGAP (TS 38.413), between the NG-RAN node and the AMF.
//!
//! [`ie`] has the IEs that identify and locate a caller; [`crate::ap`] shows how to read and write them.

mod generated;

pub use generated::*;

crate::ap::protocol!(Ngap, NgapPdu, "NGAP-PDU", 3, PLAIN_BODY);
