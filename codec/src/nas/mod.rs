//! The non-access stratum: what a handset and the core network say to each other.
//!
//! [`cs`] has call control and mobility management of TS 24.008. The rest is EPS (TS 24.301) and
//! 5GS (TS 24.501), of which the identities, the ciphering algorithm and the containers are read,
//! and with [`Pdu::details`] the causes, the S-TMSI and the sessions.
//!
//! ```
//! use sostrace_codec::nas::{Container, Message, Pdu, System};
//!
//! # fn main() -> Result<(), sostrace_codec::carrier::Error> {
//! let mut buffer = [0; 64];
//! let sent = Message::downlink(System::Eps, Container::lpp(System::Eps, &[0x90, 0], &[1, 2]));
//! let length = sent.encode_protected(0xdead_beef, 7, &mut buffer)?;
//!
//! let pdu = Pdu::decode(System::Eps, &buffer[..length])?;
//! assert!(pdu.may_be_ciphered());
//! // It reads as a plain message, so the cipher is the null one.
//! assert_eq!(pdu.message()?.lpp(), Some(&[0x90, 0][..]));
//! # Ok(())
//! # }
//! ```

mod cause;
pub mod cs;
mod details;
mod elements;
mod eps;
mod five_gs;
mod identity;
mod message;
#[cfg(test)]
mod tests;

pub use cause::Cause;
pub use details::{Details, Session};
pub use identity::Identities;
pub use message::{Container, Message, MessageType};

use crate::carrier::{Error, Reader};

/// Which system's NAS a message belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum System {
    /// EPS, in S1AP.
    Eps,
    /// 5GS, in NGAP.
    FiveGs,
}

const EPS_MOBILITY: u8 = 0x07;
const EPS_SESSION: u8 = 0x02;
const FIVE_GS_MOBILITY: u8 = 0x7e;
const FIVE_GS_SESSION: u8 = 0x2e;
const PROTECTED_AND_CIPHERED: u8 = 2;
/// EPS security header types from this one on are the four-octet Service Request.
const SERVICE_REQUEST: u8 = 12;

/// An EPS or 5GS message as it travels: plain, or behind a security header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pdu<'a> {
    system: System,
    security_header: u8,
    sequence: Option<u8>,
    inner: Reader<'a>,
}

impl<'a> Pdu<'a> {
    /// Reads the security header, if there is one.
    pub fn decode(system: System, bytes: &'a [u8]) -> Result<Self, Error> {
        const FIELD: &str = "NAS protocol discriminator";
        let mut reader = Reader::new(bytes);
        let first = reader.u8(FIELD)?;
        let security_header = match (system, first) {
            (System::Eps, _) if first & 15 == EPS_MOBILITY => first >> 4,
            (System::Eps, _) if first & 15 == EPS_SESSION => 0,
            (System::FiveGs, FIVE_GS_MOBILITY) => reader.u8("NAS security header type")? & 15,
            (System::FiveGs, FIVE_GS_SESSION) => 0,
            _ => return Err(Error::invalid(FIELD, 0, "mobility or session management", first)),
        };
        if !(1..SERVICE_REQUEST).contains(&security_header) {
            return Ok(Self { system, security_header, sequence: None, inner: Reader::new(bytes) });
        }
        reader.take(4, "NAS message authentication code")?;
        let sequence = Some(reader.u8("NAS sequence number")?);
        Ok(Self { system, security_header, sequence, inner: reader })
    }

    /// The security header type; 0 for a plain message.
    pub const fn security_header(&self) -> u8 {
        self.security_header
    }

    /// The sequence number of a protected message.
    pub const fn sequence(&self) -> Option<u8> {
        self.sequence
    }

    /// Whether the header says "ciphered", as it also does under the null algorithm.
    pub const fn may_be_ciphered(&self) -> bool {
        matches!(self.security_header, 2 | 4)
    }

    /// What follows the security header.
    pub const fn inner(&self) -> &'a [u8] {
        self.inner.rest()
    }

    /// Reads the inner message as plain text.
    ///
    /// This is strict: the type must be known, and its elements must fill the message exactly.
    /// So where [`Self::may_be_ciphered`] holds, an error means that a real cipher is in use.
    /// Random octets pass less than once in 1,000 times, and next to never as a container.
    pub fn message(&self) -> Result<Message<'a>, Error> {
        match self.system {
            System::Eps if self.security_header >= SERVICE_REQUEST => {
                Ok(Message::new(MessageType::EPS_SERVICE_REQUEST))
            }
            System::Eps => eps::read(self.inner),
            System::FiveGs => five_gs::read(self.inner, true),
        }
    }

    /// Reads what the inner message says of the registration and of a session.
    pub fn details(&self) -> Result<Details, Error> {
        match self.system {
            System::Eps if self.security_header >= SERVICE_REQUEST => Ok(Details::default()),
            System::Eps => details::read_eps(self.inner),
            System::FiveGs => details::read_five_gs(self.inner),
        }
    }
}
