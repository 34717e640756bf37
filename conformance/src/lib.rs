//! Finds the emergency calls in a packet capture and judges them step by step.
#![warn(missing_docs)]

pub mod capture;
pub mod dissect;
#[doc(hidden)]
pub mod text;
pub mod tracking;

mod message;

pub use message::{Address, Endpoint, Frame, Http, Loss, LossReason, Message, Protocol, Timestamp};
