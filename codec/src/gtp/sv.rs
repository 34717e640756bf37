//! Sv, on which an MME or SGSN hands a voice call over to an MSC server (TS 29.280).

use std::net::IpAddr;

use super::session::{imeisv, ip_address};
use super::v2::{self, CAUSE, ELEMENT, IMSI, MEI, MSISDN, element, put};
use super::{Header, MessageType};
use crate::carrier::{Error, Reader, Writer, codes};
use crate::identity::{Cgi, E164, Imei, Imsi};

const STN_SR: u8 = 51;
const SOURCE_CONTAINER: u8 = 52;
const TARGET_CONTAINER: u8 = 53;
const EUTRAN_CONTEXT: u8 = 54;
const SRVCC_CAUSE: u8 = 56;
const TARGET_CELL: u8 = 58;
const TEID_C: u8 = 59;
const FLAGS: u8 = 60;
const IP_ADDRESS: u8 = 74;

codes! {
    /// Why a handover is refused, is cancelled, or has left the call without its new leg.
    SrvccCause(u8) {
        UNSPECIFIED = 1 "unspecified",
        CANCELLED_BY_SOURCE = 2 "handover cancelled by source system",
        TARGET_FAILURE = 3 "handover failure with target system",
        TARGET_NOT_ALLOWED = 4 "handover target not allowed",
        UNKNOWN_TARGET = 5 "unknown target ID",
        CELL_NOT_AVAILABLE = 6 "target cell not available",
        NO_RADIO_RESOURCES = 7 "no radio resources available in target cell",
        RADIO_FAILURE = 8 "failure in radio interface procedure",
        PERMANENT_LEG_ERROR = 9 "permanent session leg establishment error",
        TEMPORARY_LEG_ERROR = 10 "temporary session leg establishment error",
    }
}

impl MessageType {
    /// Whether it is one of Sv's own messages, whose elements [`Message::sv`](super::Message::sv) reads.
    pub const fn is_sv(self) -> bool {
        matches!(self.0, 0x219..=0x21f | 0x2f0..=0x2f4)
    }
}

/// What a message on Sv says of its handover.
///
/// An identity whose digits are not valid is left out, and the others are still read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sv<'a> {
    /// GTP's own cause, in a response or an acknowledgement.
    pub cause: Option<u8>,
    /// The cause of a refusal, a cancellation or a failure after the handover.
    pub srvcc_cause: Option<SrvccCause>,
    /// The subscriber's IMSI.
    pub imsi: Option<Imsi>,
    /// The handset's identity.
    pub imei: Option<Imei>,
    /// The C-MSISDN.
    pub msisdn: Option<E164>,
    /// The number that the MSC server calls for an ordinary call's transfer.
    pub stn_sr: Option<E164>,
    /// The first octet of Sv Flags; 0 without that element.
    pub flags: u8,
    /// The sender's tunnel endpoint.
    pub control_teid: Option<u32>,
    /// The sender's address for later messages.
    pub node: Option<IpAddr>,
    /// The MM context, if an MME sends one.
    pub eutran_context: Option<&'a [u8]>,
    /// What the source radio network tells the target.
    pub source_container: Option<&'a [u8]>,
    /// What the target radio network tells the source.
    pub target_container: Option<&'a [u8]>,
    /// The GERAN cell that the handset moves to.
    pub target_cell: Option<Cgi>,
}

impl<'a> Sv<'a> {
    /// The [`cause`](Self::cause) "Request accepted". Any other is a refusal.
    pub const ACCEPTED: u8 = 16;
    /// EmInd among the [`flags`](Self::flags): the session is an emergency call.
    pub const EMERGENCY: u8 = 0x01;
    /// STI among the [`flags`](Self::flags): the MSC server has begun the session transfer.
    pub const TRANSFER_STARTED: u8 = 0x04;

    /// Whether EmInd is set.
    pub const fn is_emergency(&self) -> bool {
        self.flags & Self::EMERGENCY != 0
    }

    pub(super) fn read(mut body: Reader<'a>) -> Result<Self, Error> {
        let mut sv = Self::default();
        while let Some((kind, mut value)) = v2::next_element(&mut body)? {
            let octets = value.rest();
            match kind {
                CAUSE => sv.cause = Some(value.u8("GTPv2 cause")?),
                SRVCC_CAUSE => sv.srvcc_cause = Some(SrvccCause(value.u8("SRVCC cause")?)),
                IMSI => sv.imsi = Imsi::from_tbcd(octets).ok(),
                MEI => sv.imei = Imei::from_tbcd(octets).ok(),
                MSISDN => sv.msisdn = E164::from_tbcd(octets).ok(),
                STN_SR => sv.stn_sr = E164::from_address_string(octets).ok(),
                FLAGS => sv.flags = value.u8("Sv flags")?,
                TEID_C => sv.control_teid = Some(value.be(4, "Sv TEID-C")?),
                IP_ADDRESS => sv.node = ip_address(octets),
                EUTRAN_CONTEXT => sv.eutran_context = Some(octets),
                SOURCE_CONTAINER => sv.source_container = Some(container(value)?),
                TARGET_CONTAINER => sv.target_container = Some(container(value)?),
                TARGET_CELL => sv.target_cell = Cgi::from_octets(octets).ok(),
                _ => {}
            }
        }
        Ok(sv)
    }

    /// Writes a message with these elements.
    pub fn encode(&self, header: Header, buffer: &mut [u8]) -> Result<usize, Error> {
        header.encode(buffer, |writer| {
            put(writer, CAUSE, self.cause.map(|cause| [cause, 0]))?;
            put(writer, IMSI, self.imsi.map(Imsi::to_tbcd))?;
            put(writer, SRVCC_CAUSE, self.srvcc_cause.map(|cause| [cause.0]))?;
            put(writer, MEI, self.imei.map(imeisv))?;
            put(writer, FLAGS, (self.flags != 0).then_some([self.flags]))?;
            if let Some(node) = self.node {
                element(writer, IP_ADDRESS, |writer| writer.ip(node, ELEMENT))?;
            }
            put(writer, TEID_C, self.control_teid.map(u32::to_be_bytes))?;
            put(writer, MSISDN, self.msisdn.map(E164::to_tbcd))?;
            put(writer, STN_SR, self.stn_sr.map(E164::to_address_string))?;
            put(writer, EUTRAN_CONTEXT, self.eutran_context)?;
            put_container(writer, SOURCE_CONTAINER, self.source_container)?;
            put_container(writer, TARGET_CONTAINER, self.target_container)?;
            put(writer, TARGET_CELL, self.target_cell.map(Cgi::to_octets))
        })
    }
}

/// Its own length octet stops at 255, so the element's length counts (clause 6.3).
fn container(mut value: Reader<'_>) -> Result<&[u8], Error> {
    value.u8("Sv transparent container")?;
    Ok(value.rest())
}

fn put_container(writer: &mut Writer, kind: u8, content: Option<&[u8]>) -> Result<(), Error> {
    let Some(content) = content else { return Ok(()) };
    element(writer, kind, |writer| {
        writer.u8(content.len().try_into().unwrap_or(u8::MAX), ELEMENT)?;
        writer.put(content, ELEMENT)
    })
}
