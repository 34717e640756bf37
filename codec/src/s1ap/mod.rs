//! S1AP (TS 36.413), between the eNB and the MME.
//!
//! [`ie`] has the IEs that identify and locate a caller; [`crate::ap`] shows how to read and write them.

mod generated;

pub use generated::*;

crate::ap::protocol!(S1ap, S1apPdu, "S1AP-PDU", 3, PLAIN_BODY);
