//! The OMA Mobile Location Protocol, versions 3.0 to 3.5.
//!
//! All services share one [`Message`] type, whose [`Kind`] tells which fields matter. See
//! [`xml`](crate::xml) for how documents are read, and for what allocates.
//!
//! ```
//! use sostrace_codec::mlp::{Kind, Message};
//!
//! let document = b"<svc_result><eme_lia><eme_pos><msid>15550100</msid><pd><time>20260101100008</time>
//!     <shape><CircularArea><coord><X>33 15 00.000S</X><Y>70 52 30.000W</Y></coord>
//!     <radius>50</radius></CircularArea></shape></pd></eme_pos></eme_lia></svc_result>";
//! let answer = Message::parse(document)?;
//! assert_eq!(answer.kind, Kind::EmeLia);
//! assert_eq!(answer.msids().find_map(|msid| msid.number()).unwrap().as_str(), "15550100");
//! assert_eq!(answer.position().unwrap().to_string(), "33.250000 S 70.875000 W, circle of 50.0 m");
//! # Ok::<(), sostrace_codec::xml::Error>(())
//! ```

mod keyword;
mod message;
mod read;
mod reference;
mod shape;
mod time;
mod write;

pub use keyword::{Kind, LocationType, MsidType, ResponseRequirement, Trigger};
pub use message::{Client, Message, Msid, Outcome, Quality, Report, Time};
