//! Finds the emergency calls in a packet capture and judges them step by step.
//!
//! A [`Checker`] takes timestamped [`Message`]s from any source and gives a [`CallReport`] for each
//! emergency call; its documentation checks a message from memory. [`capture::Trace`] reads
//! messages out of capture files, and the checker is a [`Sink`](capture::Sink) for it:
//!
//! ```no_run
//! use sostrace::capture::{Input, Trace};
//! use sostrace::{Checker, Profile};
//!
//! let mut checker = Checker::new(Profile::default());
//! Trace::open(vec![Input::file("lab.pcap")])?.read(&mut checker)?;
//! for call in checker.finish() {
//!     println!("{}: {}", call.identities, call.verdict);
//!     for finding in &call.findings {
//!         println!("  frame {}: {}", finding.frames[0].number, finding.message());
//!     }
//! }
//! # Ok::<(), sostrace::capture::CaptureError>(())
//! ```
//!
//! The default feature `cli` builds the `sostrace` command; a library's user can turn it off.
#![warn(missing_docs)]

pub mod capture;
pub mod dissect;
#[doc(hidden)]
pub mod json_values;
#[doc(hidden)]
pub mod listing;
#[doc(hidden)]
pub mod lookahead;
#[doc(hidden)]
pub mod manual;
pub mod report;
#[doc(hidden)]
pub mod sip_text;
pub mod synth;
#[doc(hidden)]
pub mod text;
pub mod tracking;

mod call;
mod checker;
mod clocks;
mod engine;
mod event;
mod limits;
mod message;
mod model;
mod network;
mod procedure;
mod profile;
mod settings;
mod tap;
mod vocabulary;

pub use checker::Checker;
pub use message::{
    Address, Endpoint, Frame, Http, Loss, LossReason, Message, OwnedMessage, Protocol, Timestamp,
    UnknownProtocol,
};
pub use profile::{Profile, ProfileError};
#[doc(no_inline)]
pub use report::{CallReport, Finding, Verdict};
/// The codecs, in the version that this crate's API uses.
pub use sostrace_codec as codec;
pub use tap::Tap;
pub use vocabulary::{Rule, Severity, Suite, UnknownSuite};
