//! The information elements of GTPv2-C (TS 29.274 clause 8).

use std::net::Ipv4Addr;

use super::session::{imeisv, ip_address};
use super::{Apn, MessageType, Session};
use crate::carrier::{Error, Reader, Writer};
use crate::identity::{E164, Imei, Imsi};

pub(super) const IMSI: u8 = 1;
pub(super) const CAUSE: u8 = 2;
const APN: u8 = 71;
pub(super) const MEI: u8 = 75;
pub(super) const MSISDN: u8 = 76;
const PDN_ADDRESS: u8 = 79;
const RAT_TYPE: u8 = 82;
const F_TEID: u8 = 87;

pub(super) const ELEMENT: &str = "GTPv2 information element";
const HAS_IPV4: u8 = 0x80;
const HAS_IPV6: u8 = 0x40;

/// The type and value of the next element of instance 0. The other instances mean something else.
pub(super) fn next_element<'a>(body: &mut Reader<'a>) -> Result<Option<(u8, Reader<'a>)>, Error> {
    while !body.is_empty() {
        let kind = body.u8(ELEMENT)?;
        let length = body.u16(ELEMENT)?;
        let instance = body.u8(ELEMENT)? & 15;
        let value = body.part(length.into(), ELEMENT)?;
        if instance == 0 {
            return Ok(Some((kind, value)));
        }
    }
    Ok(None)
}

pub(super) fn read(mut body: Reader<'_>) -> Result<Session<'_>, Error> {
    let mut session = Session::default();
    while let Some((kind, mut value)) = next_element(&mut body)? {
        let octets = value.rest();
        match kind {
            IMSI => session.imsi = Imsi::from_tbcd(octets).ok(),
            CAUSE => session.cause = Some(value.u8("GTPv2 cause")?),
            APN => session.apn = Some(Apn::from_labels(octets)),
            MEI => session.imei = Imei::from_tbcd(octets).ok(),
            MSISDN => session.msisdn = E164::from_tbcd(octets).ok(),
            PDN_ADDRESS => read_addresses(&mut session, value)?,
            F_TEID => {
                let size = if value.u8("GTPv2 F-TEID")? & HAS_IPV4 == 0 { 16 } else { 4 };
                session.control_teid = Some(value.be(4, "GTPv2 F-TEID")?);
                session.node = value.rest().get(..size).and_then(ip_address);
            }
            _ => {}
        }
    }
    Ok(session)
}

fn read_addresses(session: &mut Session, mut value: Reader) -> Result<(), Error> {
    const FIELD: &str = "GTPv2 PDN address";
    let kind = value.u8(FIELD)? & 7;
    // A prefix length precedes the IPv6 address.
    let ipv6 = if matches!(kind, 2 | 3) { value.take(17, FIELD)?.last_chunk() } else { None };
    let ipv4 = if matches!(kind, 1 | 3) { value.take(4, FIELD)?.first_chunk() } else { None };
    session.set_addresses(ipv4, ipv6);
    Ok(())
}

pub(super) fn write(
    session: &Session,
    kind: MessageType,
    writer: &mut Writer,
) -> Result<(), Error> {
    const EUTRAN: u8 = 6;
    const S11_MME: u8 = 10;
    const S11_SGW: u8 = 11;
    let request = kind == MessageType::CREATE_SESSION_REQUEST;
    put(writer, CAUSE, session.cause.map(|cause| [cause, 0]))?;
    put(writer, IMSI, session.imsi.map(Imsi::to_tbcd))?;
    put(writer, MSISDN, session.msisdn.map(E164::to_tbcd))?;
    put(writer, MEI, session.imei.map(imeisv))?;
    put(writer, RAT_TYPE, request.then_some([EUTRAN]))?;
    if let Some(teid) = session.control_teid {
        let node = session.node.unwrap_or(Ipv4Addr::UNSPECIFIED.into());
        let family = if node.is_ipv4() { HAS_IPV4 } else { HAS_IPV6 };
        element(writer, F_TEID, |writer| {
            writer.u8(family | if request { S11_MME } else { S11_SGW }, ELEMENT)?;
            writer.be(teid, 4, ELEMENT)?;
            writer.ip(node, ELEMENT)
        })?;
    }
    if let Some(apn) = session.apn {
        element(writer, APN, |writer| apn.write(writer))?;
    }
    if session.ipv4.is_some() || session.ipv6.is_some() {
        element(writer, PDN_ADDRESS, |writer| write_addresses(session, writer))?;
    }
    Ok(())
}

fn write_addresses(session: &Session, writer: &mut Writer) -> Result<(), Error> {
    writer.u8(u8::from(session.ipv6.is_some()) << 1 | u8::from(session.ipv4.is_some()), ELEMENT)?;
    if let Some(ipv6) = session.ipv6 {
        writer.u8(64, ELEMENT)?;
        writer.ip(ipv6.into(), ELEMENT)?;
    }
    session.ipv4.map_or(Ok(()), |ipv4| writer.ip(ipv4.into(), ELEMENT))
}

pub(super) fn put(
    writer: &mut Writer,
    kind: u8,
    value: Option<impl AsRef<[u8]>>,
) -> Result<(), Error> {
    let Some(value) = value else { return Ok(()) };
    element(writer, kind, |writer| writer.put(value.as_ref(), ELEMENT))
}

pub(super) fn element(
    writer: &mut Writer,
    kind: u8,
    value: impl FnOnce(&mut Writer) -> Result<(), Error>,
) -> Result<(), Error> {
    writer.u8(kind, ELEMENT)?;
    let length = writer.reserve(2, ELEMENT)?;
    writer.u8(0, ELEMENT)?;
    let start = writer.length();
    value(writer)?;
    writer.patch_be(length, writer.length() - start)
}
