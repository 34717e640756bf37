//! The information elements of GTPv1-C (TS 29.060 clause 7.7).

use super::session::{imeisv, ip_address};
use super::{Apn, MessageType, Session};
use crate::carrier::{Error, Reader, Writer};
use crate::identity::{E164, Imei, Imsi};

const CAUSE: u8 = 1;
const IMSI: u8 = 2;
const REORDERING_REQUIRED: u8 = 8;
const SELECTION_MODE: u8 = 15;
const DATA_TEID: u8 = 16;
const CONTROL_TEID: u8 = 17;
const NSAPI: u8 = 20;
const CHARGING_ID: u8 = 127;
const END_USER_ADDRESS: u8 = 128;
const APN: u8 = 131;
const GSN_ADDRESS: u8 = 133;
const MSISDN: u8 = 134;
const QOS_PROFILE: u8 = 135;
const IMEI: u8 = 154;

const ELEMENT: &str = "GTP information element";

/// The size of an element that has no length field.
const fn fixed_size(kind: u8) -> Option<usize> {
    Some(match kind {
        1 | 8 | 11 | 13..=15 | 19..=21 | 23 | 24 | 29 => 1,
        25..=28 => 2,
        12 => 3,
        4 | 5 | 16 | 17 | 127 => 4,
        18 => 5,
        3 => 6,
        2 => 8,
        22 => 9,
        9 => 28,
        _ => return None,
    })
}

pub(super) fn read(mut body: Reader<'_>) -> Result<Session<'_>, Error> {
    let mut session = Session::default();
    while !body.is_empty() {
        let at = body.offset();
        let kind = body.u8(ELEMENT)?;
        let mut value = match fixed_size(kind) {
            Some(size) => body.part(size, ELEMENT)?,
            None if kind >= 0x80 => body.prefixed(2, ELEMENT)?,
            None => return Err(Error::invalid(ELEMENT, at, "a type of known size", kind)),
        };
        let octets = value.rest();
        match kind {
            CAUSE => session.cause = Some(value.u8(ELEMENT)?),
            IMSI => session.imsi = Imsi::from_tbcd(octets).ok(),
            DATA_TEID => session.data_teid = Some(value.be(4, ELEMENT)?),
            CONTROL_TEID => session.control_teid = Some(value.be(4, ELEMENT)?),
            END_USER_ADDRESS => {
                value.take(2, "GTP end user address")?;
                let both = value.rest();
                let ipv4 = both.first_chunk().filter(|_| both.len() != 16);
                session.set_addresses(ipv4, both.last_chunk());
            }
            APN => session.apn = Some(Apn::from_labels(octets)),
            GSN_ADDRESS => session.node = session.node.or(ip_address(octets)),
            MSISDN => session.msisdn = E164::from_address_string(octets).ok(),
            IMEI => session.imei = Imei::from_tbcd(octets).ok(),
            _ => {}
        }
    }
    Ok(session)
}

/// Writes the elements in the order of their types, as the standard demands.
pub(super) fn write(
    session: &Session,
    kind: MessageType,
    writer: &mut Writer,
) -> Result<(), Error> {
    let request = kind == MessageType::CREATE_PDP_CONTEXT_REQUEST;
    let accepted = kind == MessageType::CREATE_PDP_CONTEXT_RESPONSE && session.data_teid.is_some();
    let imsi = session.imsi.map(|imsi| {
        let (digits, mut octets) = (imsi.to_tbcd(), [0xff; 8]);
        octets[..digits.len()].copy_from_slice(&digits);
        octets
    });
    put(writer, CAUSE, session.cause.map(|cause| [cause]))?;
    put(writer, IMSI, imsi)?;
    put(writer, REORDERING_REQUIRED, accepted.then_some([0xfe]))?;
    put(writer, SELECTION_MODE, request.then_some([0xfc]))?;
    put(writer, DATA_TEID, session.data_teid.map(u32::to_be_bytes))?;
    put(writer, CONTROL_TEID, session.control_teid.map(u32::to_be_bytes))?;
    put(
        writer,
        NSAPI,
        (request || kind == MessageType::DELETE_PDP_CONTEXT_REQUEST).then_some([5]),
    )?;
    put(writer, CHARGING_ID, session.data_teid.filter(|_| accepted).map(u32::to_be_bytes))?;
    if request || session.ipv4.is_some() || session.ipv6.is_some() {
        element(writer, END_USER_ADDRESS, |writer| write_addresses(session, writer))?;
    }
    if let Some(apn) = session.apn {
        element(writer, APN, |writer| apn.write(writer))?;
    }
    // Once for signalling and once for user data.
    for node in [session.node; 2].into_iter().flatten() {
        element(writer, GSN_ADDRESS, |writer| writer.ip(node, ELEMENT))?;
    }
    put(writer, MSISDN, session.msisdn.map(E164::to_address_string))?;
    put(writer, QOS_PROFILE, (request || accepted).then_some([0x01, 0x23, 0x92, 0x1f]))?;
    put(writer, IMEI, session.imei.map(imeisv))
}

fn write_addresses(session: &Session, writer: &mut Writer) -> Result<(), Error> {
    let kind = match (session.ipv4, session.ipv6) {
        (_, None) => 0x21,
        (None, Some(_)) => 0x57,
        (Some(_), Some(_)) => 0x8d,
    };
    writer.put(&[0xf1, kind], ELEMENT)?;
    let addresses = [session.ipv4.map(Into::into), session.ipv6.map(Into::into)];
    addresses.into_iter().flatten().try_for_each(|address| writer.ip(address, ELEMENT))
}

fn put(writer: &mut Writer, kind: u8, value: Option<impl AsRef<[u8]>>) -> Result<(), Error> {
    value
        .map_or(Ok(()), |value| element(writer, kind, |writer| writer.put(value.as_ref(), ELEMENT)))
}

fn element(
    writer: &mut Writer,
    kind: u8,
    value: impl FnOnce(&mut Writer) -> Result<(), Error>,
) -> Result<(), Error> {
    writer.u8(kind, ELEMENT)?;
    if kind < 0x80 { value(writer) } else { writer.prefixed(2, ELEMENT, value) }
}
