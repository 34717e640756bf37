//! SIP messages (RFC 3261) and the headers of emergency calls.

mod framing;

pub use framing::{Framing, frame, starts_like_sip};
