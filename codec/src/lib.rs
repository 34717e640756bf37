//! Zero-copy codecs for the signalling that locates an emergency caller: LPP, MAP and SIP, and the
//! protocols that carry them.
//!
//! A decoded message borrows its input, and encoders write into the caller's buffer; neither
//! allocates. What a later release adds is kept and re-encoded. Errors name the field, the offset,
//! and what was expected and found.
//!
//! # LPP: ask for an early fix, and read one
//!
//! ```
//! # #[cfg(feature = "lpp")] {
//! use std::time::Duration;
//! use sostrace_codec::lpp::{Initiator, LppMessage, RequestLocationInformationR9Ies};
//! use sostrace_codec::{Codec, gad::Position};
//!
//! let (time, early) = (Duration::from_secs(30), Duration::from_secs(4));
//! let request = RequestLocationInformationR9Ies::with_early_fix(time, early)?;
//! let mut buffer = [0; 64];
//! let length =
//!     LppMessage::in_transaction(Initiator::LocationServer, 1, false, request).encode(&mut buffer)?;
//!
//! let sent = LppMessage::decode(&buffer[..length])?;
//! assert_eq!(sent.request_location_information().unwrap().early_fix_time(), Some(early));
//!
//! let answer = LppMessage::decode(b"\x90\x02\x28\x43\x05\x00\x00\x01\xf1\xc7\x2c\xa0\x38\x01\x80")?;
//! let fix = answer.provide_location_information().unwrap();
//! assert!(fix.early_fix().is_some());
//! assert_eq!(Position::try_from(fix.estimate().unwrap())?.centre().latitude().round(), 45.0);
//! # }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # MAP: ask for active reports, inside TCAP
//!
//! ```
//! # #[cfg(feature = "map")] {
//! use sostrace_codec::map::{self, Argument, LocationEstimateType, ProvideSubscriberLocationArg};
//! use sostrace_codec::{Codec, asn1::Scratch, identity::Imsi, tcap::TcMessage};
//!
//! let imsi = "001010000000001".parse::<Imsi>()?.to_tbcd();
//! let wanted = LocationEstimateType::InitiateActiveReport;
//! let mut request = ProvideSubscriberLocationArg::emergency(wanted, b"\x91\x99\x21".into());
//! request.imsi = Some(imsi[..].into());
//!
//! let mut room = [0; 256];
//! let scratch = &mut Scratch::new(&mut room);
//! let invoke = [Argument::ProvideSubscriberLocation(request).invoke(1, scratch)?];
//! let bytes = TcMessage::begin(&[0, 0, 0, 1], map::ENQUIRY_CONTEXT, &invoke, scratch)?.to_vec()?;
//!
//! let component = TcMessage::decode(&bytes)?.components().iter().next().unwrap();
//! assert_eq!(Argument::of(&component)?, Some(Argument::ProvideSubscriberLocation(request)));
//! # }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A report goes the same way, from `SubscriberLocationReportArg::active_report`. The code points of
//! active reporting are this project's, not 3GPP's.
//!
//! # SIP: read an emergency INVITE
//!
//! ```
//! # #[cfg(feature = "sip")] {
//! use sostrace_codec::sip::Message;
//!
//! let invite = Message::parse(b"INVITE urn:service:sos.fire SIP/2.0\r\n\
//!     Geolocation: <https://lis.example.net/357yc6s64>\r\n\
//!     P-Access-Network-Info: 3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=0010100070019B01\r\n\r\n")?;
//!
//! assert!(invite.request_uri().and_then(|uri| uri.as_service()).unwrap().is_sos());
//! assert_eq!(invite.geolocations().next().unwrap().uri().scheme(), Some("https"));
//! let cell = invite.access_networks().find_map(|network| network.cell()).unwrap();
//! assert_eq!(cell.ecgi().unwrap().to_string(), "001-01-0019B01");
//! # }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Features
//!
//! | Feature | Adds |
//! |---|---|
//! | `lpp`, `map`, `sip` (the default) | LPP; MAP and TCAP; SIP and `xml` |
//! | `ranap`, `lcsap`, `s1ap`, `ngap`, `ulp` | the ASN.1 carriers |
//! | `ss7`, `diameter`, `gtp`, `nas`, `http` | the other carriers |
//! | `xml` | PIDF-LO, HELD, LoST and MLP |
//! | `sbi` | the JSON and multipart bodies of 5G's location services |
//! | `floor` | push-to-talk's floor control: TBCP and MCPTT |
//! | `all-protocols` | all of these |
//! | `serde` | JER (X.697), both ways |
//! | `arbitrary` | random legal values of every message |
//! | `generate` | messages that a node acts on, and mutations of them, for fuzzing |
//!
//! [`gad`] (positions) and [`identity`] (IMSI, IMEI, E.164, cells) are always there.
//!
//! With no feature but `lpp`, the crate is `no_std` and needs only `alloc`.
#![warn(missing_docs)]
#![cfg_attr(not(any(test, feature = "std")), no_std)]

#[cfg_attr(not(any(test, feature = "std")), macro_use, allow(unused_imports))]
extern crate alloc;

// ASN.1: the runtimes and the protocols generated on them.
#[cfg(feature = "ap")]
pub mod ap;
#[cfg(feature = "asn1")]
pub mod asn1;
#[cfg(feature = "lcsap")]
pub mod lcsap;
#[cfg(feature = "lpp")]
pub mod lpp;
#[cfg(feature = "map")]
pub mod map;
#[cfg(feature = "ngap")]
pub mod ngap;
#[cfg(feature = "ranap")]
pub mod ranap;
#[cfg(feature = "s1ap")]
pub mod s1ap;
#[cfg(feature = "map")]
pub mod tcap;
#[cfg(feature = "ulp")]
pub mod ulp;

#[cfg(feature = "asn1")]
pub use asn1::Codec;

// Positions, identities and text protocols.
mod ascii;
pub mod gad;
#[cfg(feature = "xml")]
pub mod held;
#[cfg(feature = "http")]
pub mod http;
pub mod identity;
#[cfg(feature = "xml")]
pub mod lost;
#[cfg(feature = "xml")]
pub mod mlp;
#[cfg(feature = "xml")]
pub mod pidf;
#[cfg(feature = "sbi")]
pub mod sbi;
#[cfg(test)]
mod seeded;
#[cfg(feature = "sip")]
pub mod sip;
#[cfg(feature = "xml")]
pub mod xml;

#[cfg(feature = "generate")]
pub mod generate;

// Binary carriers.
#[cfg(any(
    feature = "ss7",
    feature = "diameter",
    feature = "gtp",
    feature = "nas",
    feature = "floor"
))]
pub mod carrier;
#[cfg(feature = "diameter")]
pub mod diameter;
#[cfg(feature = "floor")]
pub mod floor;
#[cfg(feature = "gtp")]
pub mod gtp;
#[cfg(feature = "nas")]
pub mod nas;
#[cfg(feature = "ss7")]
pub mod ss7;
