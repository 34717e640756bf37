//! What the XML formats (PIDF-LO, MLP, HELD, LoST and SIP's XML bodies) have in common.
//!
//! Elements are matched by their local names, and PIDF-LO then checks their namespaces. A
//! DOCTYPE is skipped: nothing is ever fetched, and no entity is expanded but the five predefined ones and
//! character references. Documents may be UTF-8, UTF-16 with a byte order mark, or ISO-8859-1 if
//! they say so.
//!
//! Reading allocates an index of the elements and the lists in the result. Text is borrowed from
//! the input unless it holds a reference, CDATA or a comment, or the document is not UTF-8. Writing
//! goes through [`Display`](std::fmt::Display), into any buffer.
//!
//! ```
//! use sostrace_codec::xml::root_name;
//!
//! let mlp = br#"<?xml version="1.0"?><!DOCTYPE svc_init SYSTEM "MLP_SVC_INIT_310.DTD"><svc_init>"#;
//! assert_eq!(root_name(mlp), Some("svc_init"));
//! ```

mod document;
mod error;
#[cfg(any(test, feature = "arbitrary"))]
mod generate;
mod namespace;
mod number;
#[cfg(test)]
mod tests;
mod write;

pub(crate) use document::{Document, Element};
pub use document::{MAX_DEPTH, root_name};
#[cfg(feature = "sip")]
pub(crate) use error::Excerpt;
pub use error::{Error, ErrorKind, Faults};
pub(crate) use namespace::Namespaces;
pub(crate) use number::{Axis, Notation, epsg_code, text_step};
pub(crate) use write::{DECLARATION, Tags, keywords};
