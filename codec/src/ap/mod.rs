//! The message frame that RANAP, LCS-AP, S1AP and NGAP share: a procedure and its protocol IEs.
//!
//! Decoding a [`Pdu`] checks the frame. An IE's value is decoded when it is asked for, so IEs and
//! procedures that this crate does not know are carried along and re-encoded.
//!
//! ```
//! # #[cfg(feature = "ranap")] {
//! use sostrace_codec::Codec;
//! use sostrace_codec::ap::{MessageKind, ProtocolIe};
//! use sostrace_codec::asn1::Scratch;
//! use sostrace_codec::ranap::{Event, RanapPdu, ReportArea, RequestType, ie, procedure};
//!
//! let request = RequestType::new(Event::ChangeOfServicearea, ReportArea::ServiceArea);
//! let mut room = [0; 64];
//! let ies = [ProtocolIe::new(ie::RequestType, &request, &mut Scratch::new(&mut room))?];
//! let pdu = RanapPdu::new(MessageKind::Initiating, procedure::LOCATION_REPORTING_CONTROL, &ies);
//! let bytes = pdu.to_vec()?;
//! assert_eq!(bytes, b"\x00\x11\x40\x08\x00\x00\x01\x00\x39\x40\x01\x10");
//!
//! assert_eq!(RanapPdu::decode(&bytes)?.ie(ie::RequestType)?, Some(request));
//! # }
//! # Ok::<(), sostrace_codec::asn1::Error>(())
//! ```

mod ie;
pub(crate) mod pdu;

pub use ie::{Criticality, Ie, ProtocolIe};
pub(crate) use ie::{PROTOCOL_EXTENSION, PROTOCOL_IE};
pub(crate) use pdu::{ApplicationProtocol, MESSAGE_KINDS};
pub use pdu::{MessageKind, Pdu};

/// What generated code needs beside the ASN.1 prelude.
pub(crate) mod prelude {
    pub(crate) use super::ie::Sealed;
    pub(crate) use super::{Criticality, Ie, ProtocolIe};
    pub(crate) use crate::asn1::per::{Per, Reader, Writer};
}

/// Declares a protocol's marker type and PDU from the tables that were generated for it.
macro_rules! protocol {
    ($marker:ident, $pdu:ident, $name:literal, $kinds:literal, $body:ident) => {
        use $crate::ap::pdu::$body as BODY;
        use $crate::asn1::schema;

        /// Tells this protocol's PDUs and IEs from those of the others.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub struct $marker;

        use $marker as Marker;

        #[doc = concat!("`", $name, "`")]
        pub type $pdu<'a> = $crate::ap::Pdu<'a, $marker>;

        static PROTOCOL: schema::Protocol = schema::Protocol {
            encoding: schema::Encoding::AlignedPer,
            tables: &[(schema::Table::Procedures, PROCEDURES), (schema::Table::Ies, IES)],
        };

        static PDU: schema::Type = schema::Type {
            name: $name,
            protocol: &PROTOCOL,
            shape: schema::Shape::Choice {
                members: $crate::ap::MESSAGE_KINDS.split_at($kinds).0,
                root: $kinds,
                extensible: true,
            },
        };

        impl $crate::ap::ApplicationProtocol for $marker {
            const PDU: &'static schema::Type = &PDU;
            const BODY: &'static schema::Member = &BODY;
            const CRITICALITIES: &'static [(u8, $crate::ap::Criticality)] = CRITICALITIES;
        }
    };
}

pub(crate) use protocol;
