//! SIP messages (RFC 3261) and the headers and bodies of emergency calls.
//!
//! [`Message::parse`] borrows its input and takes whatever starts like SIP, so that a malformed or
//! cut message can still be shown and judged; [`Message::defects`] is the strict pass. Parsing,
//! the typed headers and [`Writer`] never allocate. The few methods that do say so.
//!
//! ```
//! use sostrace_codec::sip::{Message, Method, Name, Writer};
//!
//! let mut buffer = [0; 1024];
//! let length = Writer::request(&mut buffer, Method::Invite, "urn:service:sos.fire")
//!     .via("UDP", "192.0.2.1:5060", "z9hG4bK74bf9")
//!     .address(Name::From, "tel:+15550100")
//!     .param("tag", "9fxced76sl")
//!     .address(Name::To, "urn:service:sos.fire")
//!     .header(Name::CallId, "3848276298@192.0.2.1")
//!     .cseq(1, Method::Invite)
//!     .address(Name::Geolocation, "https://lis.example.net/357yc6s64")
//!     .header(Name::PAccessNetworkInfo, "3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=0010100070019B01")
//!     .finish()?;
//!
//! let invite = Message::parse(&buffer[..length])?;
//! let service = invite.request_uri().and_then(|uri| uri.as_service()).unwrap();
//! assert!(service.is_sos());
//! let cell = invite.access_networks().find_map(|network| network.cell()).unwrap();
//! assert_eq!(cell.ecgi().unwrap().to_string(), "001-01-0019B01");
//! assert!(invite.defects().is_empty());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod access;
mod accessors;
mod address;
mod alternative;
mod body;
mod defect;
mod dialog;
mod encoding;
mod escape;
mod field;
mod framing;
#[cfg(any(test, feature = "arbitrary"))]
mod generate;
mod grammar;
mod message;
mod name;
mod params;
mod scan;
mod sdp;
mod start;
#[cfg(test)]
mod tests;
mod uri;
mod validate;
mod validator;
mod values;
mod write;

pub use access::{AccessNetwork, Cell};
pub use address::Address;
pub use alternative::AlternativeService;
pub use body::{MAX_NESTING, Part};
pub use defect::{Defect, DefectKind, Place, Scope};
pub use dialog::{Dialog, DialogInfo, DialogState, Participant};
pub use encoding::{DecodedBody, MAX_DECODED_LEN};
pub use escape::Escaped;
pub use field::Header;
pub use framing::{Framing, frame, starts_like_sip};
#[cfg(any(test, feature = "arbitrary"))]
pub use generate::LegalMessage;
pub use message::{Message, NotSip};
pub use name::Name;
pub use params::{Param, Params};
pub use sdp::{Media, Sdp};
pub use start::{Method, StartLine};
pub use uri::{ServiceUrn, SipUri, TelUri, Uri};
pub use validator::Validator;
pub use values::{
    CSeq, ChargingVector, GeolocationError, HostPort, Parameterized, ResourcePriority, Via,
};
pub use write::{UriBuilder, WriteError, Writer};
