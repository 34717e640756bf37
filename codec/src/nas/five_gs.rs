//! Plain 5GS messages (TS 24.501 clause 8).

use super::elements::Elements;
use super::identity::{Form, write_imeisv};
use super::{Container, FIVE_GS_MOBILITY, FIVE_GS_SESSION, Message, MessageType};
use crate::carrier::{Error, Reader, Writer};

const ADDITIONAL_INFORMATION: u8 = 0x24;
const REPLAYED_MESSAGE: u8 = 0x71;
const IMEISV: u8 = 0x77;
const EMERGENCY_REGISTRATION: u8 = 4;
const TYPE: &str = "NAS message type";
const IDENTITY: &str = "NAS mobile identity";
const MULTIPLE_PAYLOADS: u8 = 15;
pub(super) const TRANSPORT_ELEMENTS: Elements =
    Elements { fixed: &[(0x12, 1), (0x58, 1), (0x59, 1)], extended: true };

/// A session message stands alone only in an exported PDU, never behind a security header.
pub(super) fn read_header(reader: &mut Reader) -> Result<MessageType, Error> {
    let at = reader.offset();
    match *reader.take(3, "NAS header")? {
        [FIVE_GS_MOBILITY, 0, kind @ (65..=72 | 76..=82 | 84..=95 | 100..=109)] => {
            Ok(MessageType(u16::from_be_bytes([FIVE_GS_MOBILITY, kind])))
        }
        [FIVE_GS_MOBILITY, 0, kind] => Err(Error::invalid(TYPE, at + 2, "a known one", kind)),
        [FIVE_GS_SESSION, ..] if at == 0 => {
            Ok(MessageType(u16::from_be_bytes([FIVE_GS_SESSION, reader.u8(TYPE)?])))
        }
        ref other => {
            let found = u16::from_be_bytes([other[0], other[1]]);
            Err(Error::invalid("NAS header", at, "that of a plain message", found))
        }
    }
}

/// Reads a message, and if it is the `outermost`, the identities of the one that it replays.
pub(super) fn read(mut reader: Reader<'_>, outermost: bool) -> Result<Message<'_>, Error> {
    use MessageType as M;
    let mut message = Message::new(read_header(&mut reader)?);
    match message.kind {
        M::FIVE_GS_REGISTRATION_REQUEST => {
            message.emergency = reader.u8("NAS registration type")? & 7 == EMERGENCY_REGISTRATION;
            message.identities.read(Form::FiveGs, reader.prefixed(2, IDENTITY)?.rest());
        }
        M::FIVE_GS_SERVICE_REQUEST => {
            message.emergency = matches!(reader.u8("NAS service type")? >> 4, 3 | 4);
        }
        M::FIVE_GS_IDENTITY_RESPONSE => {
            message.identities.read(Form::FiveGs, reader.prefixed(2, IDENTITY)?.rest());
        }
        M::FIVE_GS_SECURITY_MODE_COMMAND => {
            message.ciphering_algorithm = Some(reader.u8("NAS security algorithms")? >> 4);
        }
        M::FIVE_GS_SECURITY_MODE_COMPLETE => {
            Elements { fixed: &[], extended: true }.walk(reader, |id, value| {
                if id == IMEISV {
                    message.identities.read_imeisv(Form::FiveGs, value.rest());
                } else if id == REPLAYED_MESSAGE
                    && outermost
                    && let Ok(replayed) = read(value, false)
                {
                    message.identities.imsi = replayed.identities.imsi;
                    message.emergency = replayed.emergency;
                }
            })?;
        }
        M::FIVE_GS_UL_NAS_TRANSPORT | M::FIVE_GS_DL_NAS_TRANSPORT => {
            message.container = Some(read_container(reader)?);
        }
        _ => {}
    }
    Ok(message)
}

fn read_container(mut reader: Reader<'_>) -> Result<Container<'_>, Error> {
    let kind = reader.u8("NAS container type")? & 15;
    let payload = reader.prefixed(2, "NAS container")?;
    let mut container = Container { kind, payload: payload.rest(), additional_information: &[] };
    TRANSPORT_ELEMENTS.walk(reader, |id, value| {
        if id == ADDITIONAL_INFORMATION {
            container.additional_information = value.rest();
        }
    })?;
    if kind == MULTIPLE_PAYLOADS {
        return Ok(lpp_entry(payload)?.unwrap_or(container));
    }
    Ok(container)
}

/// The first LPP message in a container of multiple payloads.
fn lpp_entry(mut entries: Reader<'_>) -> Result<Option<Container<'_>>, Error> {
    const FIELD: &str = "NAS payload container entry";
    for _ in 0..entries.u8(FIELD)? {
        let mut entry = entries.prefixed(2, FIELD)?;
        let head = entry.u8(FIELD)?;
        let mut routing = &[][..];
        for _ in 0..head >> 4 {
            if let (ADDITIONAL_INFORMATION, value) = (entry.u8(FIELD)?, entry.prefixed(1, FIELD)?) {
                routing = value.rest();
            }
        }
        let lpp = Container::lpp(super::System::FiveGs, entry.rest(), routing);
        if head & 15 == lpp.kind {
            return Ok(Some(lpp));
        }
    }
    Ok(None)
}

pub(super) fn write(message: &Message, writer: &mut Writer) -> Result<(), Error> {
    use MessageType as M;
    let identities = message.identities;
    writer.put(&[FIVE_GS_MOBILITY, 0, message.kind.0 as u8], TYPE)?;
    match message.kind {
        M::FIVE_GS_REGISTRATION_REQUEST => {
            let kind = if message.emergency { EMERGENCY_REGISTRATION } else { 1 };
            writer.u8(0x78 | kind, "NAS registration type")?;
            writer.prefixed(2, IDENTITY, |writer| identities.write(Form::FiveGs, writer))
        }
        M::FIVE_GS_IDENTITY_RESPONSE => {
            writer.prefixed(2, IDENTITY, |writer| identities.write(Form::FiveGs, writer))
        }
        M::FIVE_GS_SECURITY_MODE_COMMAND => message.write_algorithms(writer),
        M::FIVE_GS_SECURITY_MODE_COMPLETE => write_security_mode_complete(message, writer),
        M::FIVE_GS_UL_NAS_TRANSPORT | M::FIVE_GS_DL_NAS_TRANSPORT => {
            message.write_container(ADDITIONAL_INFORMATION, writer)
        }
        _ => Err(message.unwritable()),
    }
}

/// The IMSI and the emergency stand in a replayed Registration Request.
fn write_security_mode_complete(message: &Message, writer: &mut Writer) -> Result<(), Error> {
    if let Some(imei) = message.identities.imei {
        writer.u8(IMEISV, IDENTITY)?;
        writer.prefixed(2, IDENTITY, |writer| write_imeisv(imei, Form::FiveGs, writer))?;
    }
    if message.identities.imsi.is_none() && !message.emergency {
        return Ok(());
    }
    let replayed = Message { kind: MessageType::FIVE_GS_REGISTRATION_REQUEST, ..*message };
    writer.u8(REPLAYED_MESSAGE, "NAS message container")?;
    writer.prefixed(2, "NAS message container", |writer| write(&replayed, writer))
}
