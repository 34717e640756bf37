//! The bodies of 5G's location services: JSON, alone or in `multipart/related` with LPP or NRPPa
//! (TS 29.515, 29.518 and 29.572).
//!
//! A body is read without its HTTP headers, which a capture that starts inside an HTTP/2
//! connection does not show. Binary parts are borrowed; reading the JSON allocates.
//!
//! ```
//! use sostrace_codec::sbi::{Message, Operation};
//!
//! let body = br#"{"locationEvent": "EMERGENCY_CALL_ORIGINATION", "supi": "imsi-001010000000001",
//!     "locationEstimate": {"shape": "POINT_UNCERTAINTY_CIRCLE",
//!                          "point": {"lat": 48.1, "lon": 11.5}, "uncertainty": 30}}"#;
//! let message = Message::parse(body)?;
//! assert_eq!(message.operation(None), Some(Operation::EventNotify));
//! assert_eq!(message.imsi().unwrap().as_str(), "001010000000001");
//! assert_eq!(message.estimate()?.unwrap().horizontal_uncertainty(), Some(30.0));
//! # Ok::<(), sostrace_codec::sbi::Error>(())
//! ```

mod body;
mod message;
mod operation;
mod shape;
#[cfg(test)]
mod tests;

pub use body::{Body, Part};
pub use message::{Message, UeId};
pub use operation::{Operation, is_service_path, may_concern_location};
pub use shape::geographic_area;

/// Why a body, or a member of it, cannot be read. Its text quotes the body only in escaped form.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The JSON is not well formed, for this reason and at this place.
    #[error("not well-formed JSON: {0}")]
    Json(String),
    /// A multipart body ends before its closing delimiter.
    #[error("the multipart body ends before its closing delimiter")]
    Unclosed,
    /// The headers of the part with this number, from 1, end in no empty line.
    #[error("part {0} of the multipart body has no empty line after its headers")]
    PartHead(usize),
    /// The member at this path is required, and is not there.
    #[error("{0} is missing")]
    Missing(String),
    /// A member has the wrong type, or is outside its range.
    #[error("{path}: expected {expected}, found {}", .found.escape_debug())]
    #[non_exhaustive]
    Invalid {
        /// The names of the members around it and its own, joined by dots.
        path: String,
        /// What should stand here.
        expected: String,
        /// The start of what does.
        found: String,
    },
    /// This `contentId` is no part's.
    #[error("contentId \"{}\" names no part of the body", .0.escape_debug())]
    NoPart(String),
}
