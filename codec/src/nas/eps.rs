//! Plain EPS messages (TS 24.301 clause 8).

use super::elements::Elements;
use super::identity::{Form, write_imeisv};
use super::{Container, EPS_MOBILITY, EPS_SESSION, Message, MessageType};
use crate::carrier::{Error, Reader, Writer};

const ADDITIONAL_INFORMATION: u8 = 0x65;
const IMEISV: u8 = 0x23;
const EMERGENCY_ATTACH: u8 = 6;
const TYPE: &str = "NAS message type";
const MANDATORY: &str = "NAS mandatory element";

/// The format of a mandatory element. Two half-octets count as one `V(1)`.
#[derive(Clone, Copy)]
enum Format {
    V(usize),
    Lv,
    LvE,
}

type Layout = (&'static [Format], &'static [(u8, usize)]);

/// The mandatory elements of a message, and its optional ones that have no length field.
fn layout(protocol: u8, kind: u8) -> Option<Layout> {
    use Format::*;
    const ACCEPT: &[(u8, usize)] = &[(0x13, 5), (0x17, 1), (0x53, 1), (0x59, 1), (0x5a, 1)];
    const REQUEST: &[(u8, usize)] =
        &[(0x13, 5), (0x17, 1), (0x19, 3), (0x52, 5), (0x55, 4), (0x5c, 2)];
    const BEARER: &[(u8, usize)] = &[(0x32, 1), (0x58, 1)];
    Some(match (protocol, kind) {
        (EPS_MOBILITY, 65) => (&[V(1), Lv, Lv, LvE], REQUEST),
        (EPS_MOBILITY, 66) => (&[V(2), Lv, LvE], ACCEPT),
        (EPS_MOBILITY, 67) => (&[LvE], &[]),
        (EPS_MOBILITY, 69 | 73) => (&[V(1)], ACCEPT),
        (EPS_MOBILITY, 72 | 76) => (&[V(1), Lv], REQUEST),
        (EPS_MOBILITY, 68 | 75 | 77 | 85 | 92 | 95 | 96) => (&[V(1)], &[]),
        (EPS_MOBILITY, 70 | 74 | 79 | 81 | 84 | 94) => (&[], &[]),
        (EPS_MOBILITY, 78) => (&[V(1)], &[(0x5b, 1)]),
        (EPS_MOBILITY, 80 | 83 | 86 | 98 | 99) => (&[Lv], &[]),
        (EPS_MOBILITY, 82) => (&[V(17), Lv], &[]),
        (EPS_MOBILITY, 93) => (&[V(2), Lv], &[(0x55, 4), (0x56, 4)]),
        (EPS_MOBILITY, 97) => (&[], &[(0x46, 1), (0x47, 7)]),
        (EPS_MOBILITY, 100) => (&[V(1)], &[(0x61, 1), (0x62, 1)]),
        (EPS_MOBILITY, 104 | 105) => (&[V(1), LvE], &[]),
        (EPS_SESSION, 193) => (&[Lv, Lv, Lv], BEARER),
        (EPS_SESSION, 197 | 212) => (&[V(1), Lv, Lv], BEARER),
        (EPS_SESSION, 214) => (&[V(1), Lv], BEARER),
        (EPS_SESSION, 194 | 198 | 201 | 202 | 206 | 217 | 218 | 220 | 233 | 234) => (&[], BEARER),
        (EPS_SESSION, 195 | 199 | 203 | 205 | 208..=211 | 213 | 215 | 232) => (&[V(1)], &[]),
        (EPS_SESSION, 219) => (&[Lv], &[]),
        (EPS_SESSION, 235) => (&[LvE], &[]),
        _ => return None,
    })
}

fn read_header(reader: &mut Reader) -> Result<[u8; 2], Error> {
    const FIELD: &str = "NAS protocol discriminator";
    let at = reader.offset();
    let protocol = match reader.u8(FIELD)? {
        EPS_MOBILITY => EPS_MOBILITY,
        first if first & 15 == EPS_SESSION => reader.u8("NAS transaction").map(|_| EPS_SESSION)?,
        first => return Err(Error::invalid(FIELD, at, "that of a plain message", first)),
    };
    Ok([protocol, reader.u8(TYPE)?])
}

/// A message, split by the layout of its type.
pub(super) struct Parts<'a> {
    pub(super) kind: MessageType,
    pub(super) mandatory: [&'a [u8]; 4],
    optional: Reader<'a>,
    elements: Elements,
}

impl<'a> Parts<'a> {
    pub(super) fn read(mut reader: Reader<'a>) -> Result<Self, Error> {
        let [protocol, kind] = read_header(&mut reader)?;
        let unknown = Error::invalid(TYPE, reader.offset() - 1, "a known one", kind);
        let (mut formats, fixed) = layout(protocol, kind).ok_or(unknown)?;
        let kind = MessageType(u16::from_be_bytes([protocol, kind]));
        // Only the handset's Detach Request has an identity, which is longer than any other element.
        if kind == MessageType::EPS_DETACH_REQUEST && matches!(reader.rest(), [_, 4..=11, ..]) {
            formats = &[Format::V(1), Format::Lv];
        }
        let mut mandatory = [&[][..]; 4];
        for (value, format) in mandatory.iter_mut().zip(formats) {
            *value = match *format {
                Format::V(size) => reader.take(size, MANDATORY)?,
                Format::Lv => reader.prefixed(1, MANDATORY)?.rest(),
                Format::LvE => reader.prefixed(2, MANDATORY)?.rest(),
            };
        }
        Ok(Self { kind, mandatory, optional: reader, elements: Elements { fixed, extended: true } })
    }

    /// Visits the optional elements.
    pub(super) fn walk(&self, visit: impl FnMut(u8, Reader<'a>)) -> Result<(), Error> {
        self.elements.walk(self.optional, visit)
    }
}

pub(super) fn read(reader: Reader<'_>) -> Result<Message<'_>, Error> {
    let parts = Parts::read(reader)?;
    let mut message = Message::new(parts.kind);
    take_mandatory(&mut message, parts.mandatory[0], parts.mandatory[1]);
    parts.walk(|id, value| match &mut message.container {
        Some(container) if id == ADDITIONAL_INFORMATION => {
            container.additional_information = value.rest();
        }
        None if (message.kind, id) == (MessageType::EPS_SECURITY_MODE_COMPLETE, IMEISV) => {
            message.identities.read_imeisv(Form::Classic, value.rest());
        }
        _ => {}
    })?;
    Ok(message)
}

fn take_mandatory<'a>(message: &mut Message<'a>, first: &'a [u8], second: &'a [u8]) {
    use MessageType as M;
    let octet = first.first().copied().unwrap_or_default();
    match message.kind {
        M::EPS_ATTACH_REQUEST => {
            message.emergency = octet & 7 == EMERGENCY_ATTACH;
            message.identities.read(Form::Eps, second);
        }
        M::EPS_DETACH_REQUEST => message.identities.read(Form::Eps, second),
        M::EPS_IDENTITY_RESPONSE => message.identities.read(Form::Classic, first),
        M::EPS_SECURITY_MODE_COMMAND => message.ciphering_algorithm = Some(octet >> 4 & 7),
        M::EPS_DOWNLINK_GENERIC_NAS_TRANSPORT | M::EPS_UPLINK_GENERIC_NAS_TRANSPORT => {
            message.container =
                Some(Container { kind: octet, payload: second, additional_information: &[] });
        }
        _ => {}
    }
}

pub(super) fn write(message: &Message, writer: &mut Writer) -> Result<(), Error> {
    use MessageType as M;
    let identities = message.identities;
    writer.put(&message.kind.0.to_be_bytes(), TYPE)?;
    match message.kind {
        M::EPS_ATTACH_REQUEST => {
            let (attach, request) = if message.emergency { (EMERGENCY_ATTACH, 4) } else { (1, 1) };
            writer.u8(0x70 | attach, MANDATORY)?;
            writer.prefixed(1, MANDATORY, |writer| identities.write(Form::Eps, writer))?;
            writer.prefixed_bytes(1, &[0xf0, 0xf0], MANDATORY)?;
            // A PDN Connectivity Request for IPv4.
            writer.prefixed_bytes(2, &[EPS_SESSION, 1, 208, 0x10 | request], MANDATORY)
        }
        M::EPS_IDENTITY_RESPONSE => {
            writer.prefixed(1, MANDATORY, |writer| identities.write(Form::Classic, writer))
        }
        M::EPS_SECURITY_MODE_COMMAND => message.write_algorithms(writer),
        M::EPS_SECURITY_MODE_COMPLETE => identities.imei.map_or(Ok(()), |imei| {
            writer.u8(IMEISV, "NAS IMEISV")?;
            writer.prefixed(1, "NAS IMEISV", |writer| write_imeisv(imei, Form::Classic, writer))
        }),
        M::EPS_DOWNLINK_GENERIC_NAS_TRANSPORT | M::EPS_UPLINK_GENERIC_NAS_TRANSPORT => {
            message.write_container(ADDITIONAL_INFORMATION, writer)
        }
        _ => Err(message.unwritable()),
    }
}
