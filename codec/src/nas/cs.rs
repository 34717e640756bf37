//! Call control, and the mobility management messages that name a caller (TS 24.008).

use super::Identities;
use super::elements::Elements;
use super::identity::Form;
use crate::carrier::{Bcd, Error, Reader, Writer, codes};

codes! {
    /// The protocol discriminator in the high octet, and the message type in the low one.
    MessageType(u16) {
        ALERTING = 0x0301 "Alerting",
        CALL_PROCEEDING = 0x0302 "Call Proceeding",
        PROGRESS = 0x0303 "Progress",
        SETUP = 0x0305 "Setup",
        CONNECT = 0x0307 "Connect",
        CALL_CONFIRMED = 0x0308 "Call Confirmed",
        EMERGENCY_SETUP = 0x030e "Emergency Setup",
        CONNECT_ACKNOWLEDGE = 0x030f "Connect Acknowledge",
        DISCONNECT = 0x0325 "Disconnect",
        RELEASE_COMPLETE = 0x032a "Release Complete",
        RELEASE = 0x032d "Release",
        IMSI_DETACH_INDICATION = 0x0501 "IMSI Detach Indication",
        LOCATION_UPDATING_REQUEST = 0x0508 "Location Updating Request",
        IDENTITY_REQUEST = 0x0518 "Identity Request",
        IDENTITY_RESPONSE = 0x0519 "Identity Response",
        CM_SERVICE_ACCEPT = 0x0521 "CM Service Accept",
        CM_SERVICE_REJECT = 0x0522 "CM Service Reject",
        CM_SERVICE_REQUEST = 0x0524 "CM Service Request",
        PAGING_RESPONSE = 0x0627 "Paging Response",
        GPRS_ATTACH_REQUEST = 0x0801 "GPRS Attach Request",
        GPRS_SERVICE_REQUEST = 0x080c "GPRS Service Request",
        GPRS_AUTHENTICATION_RESPONSE = 0x0813 "Authentication and Ciphering Response",
        GPRS_IDENTITY_RESPONSE = 0x0816 "GPRS Identity Response",
    }
}

codes! {
    /// What a CM Service Request asks for.
    ServiceType(u8) {
        CALL = 1 "Mobile originating call",
        EMERGENCY_CALL = 2 "Emergency call",
        SHORT_MESSAGE = 4 "Short message",
        SUPPLEMENTARY_SERVICE = 8 "Supplementary service",
        LOCATION_SERVICES = 11 "Location services",
    }
}

const CALL_CONTROL: u8 = 3;
const MOBILITY: u8 = 5;

const BEARER_CAPABILITY: u8 = 0x04;
const CAUSE: u8 = 0x08;
const IMEISV: u8 = 0x23;
const EMERGENCY_CATEGORY: u8 = 0x2e;
const CALLING_NUMBER: u8 = 0x5c;
const CALLED_NUMBER: u8 = 0x5e;

const MANDATORY: &str = "NAS mandatory element";
const IDENTITY: &str = "NAS mobile identity";

/// A message. Fields that its type does not have are ignored in encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message<'a> {
    /// Its type.
    pub kind: MessageType,
    /// Names a call among those of one connection.
    pub transaction: u8,
    /// Whether it goes to the side that started the transaction.
    pub to_originator: bool,
    /// What a CM Service Request asks for.
    pub service: Option<ServiceType>,
    /// The sender's identities.
    pub identities: Identities,
    /// The called party's number.
    pub called: Option<Bcd<'a>>,
    /// The calling party's number.
    pub calling: Option<Bcd<'a>>,
    /// The services that an Emergency Setup asks for: police in bit 0, ambulance, fire, and so on.
    pub emergency_category: Option<u8>,
    /// The cause value of a clearing message or a CM Service Reject.
    pub cause: Option<u8>,
}

impl<'a> Message<'a> {
    /// A message with nothing in it yet.
    pub fn new(kind: MessageType) -> Self {
        Self {
            kind,
            transaction: 0,
            to_originator: false,
            service: None,
            identities: Identities::default(),
            called: None,
            calling: None,
            emergency_category: None,
            cause: None,
        }
    }

    /// Reads a message. Of a type with none of these fields, only the header is read.
    pub fn decode(bytes: &'a [u8]) -> Result<Self, Error> {
        let mut reader = Reader::new(bytes);
        let first = reader.u8("NAS protocol discriminator")?;
        let (protocol, mut transaction) = (first & 15, first >> 4 & 7);
        if transaction == 7 {
            transaction = reader.u8("NAS transaction identifier")? & 0x7f;
        }
        // The handset counts its messages in the two high bits.
        let mask = if matches!(protocol, CALL_CONTROL | MOBILITY) { 0x3f } else { 0xff };
        let kind =
            MessageType(u16::from_be_bytes([protocol, reader.u8("NAS message type")? & mask]));
        let mut message = Self { transaction, to_originator: first >= 0x80, ..Self::new(kind) };
        if protocol == CALL_CONTROL {
            message.read_call_control(reader)?;
        } else {
            message.read_mobility(reader)?;
        }
        Ok(message)
    }

    fn read_call_control(&mut self, mut reader: Reader<'a>) -> Result<(), Error> {
        use MessageType as M;
        const SIGNAL: (u8, usize) = (0x34, 1);
        match self.kind {
            M::DISCONNECT => {
                self.cause = after_head(reader.prefixed(1, "NAS cause")?).and_then(cause)
            }
            M::SETUP | M::EMERGENCY_SETUP | M::RELEASE | M::RELEASE_COMPLETE => {}
            _ => return Ok(()),
        }
        // A receiver ignores elements that the message type does not have.
        let kind = self.kind;
        Elements { fixed: &[SIGNAL], extended: false }.walk(reader, |id, value| match (kind, id) {
            (M::DISCONNECT | M::RELEASE | M::RELEASE_COMPLETE, CAUSE) => {
                self.cause = self.cause.or(after_head(value).and_then(cause));
            }
            (M::SETUP, CALLED_NUMBER) => self.called = after_head(value).map(Bcd::from_tbcd),
            (M::SETUP, CALLING_NUMBER) => self.calling = after_head(value).map(Bcd::from_tbcd),
            (M::EMERGENCY_SETUP, EMERGENCY_CATEGORY) => {
                self.emergency_category = value.rest().first().copied();
            }
            _ => {}
        })
    }

    fn read_mobility(&mut self, mut reader: Reader<'a>) -> Result<(), Error> {
        use MessageType as M;
        match self.kind {
            M::CM_SERVICE_REQUEST | M::PAGING_RESPONSE => {
                let service = ServiceType(reader.u8(MANDATORY)? & 15);
                self.service = (self.kind == M::CM_SERVICE_REQUEST).then_some(service);
                reader.prefixed(1, "NAS classmark")?;
            }
            M::GPRS_ATTACH_REQUEST => {
                reader.prefixed(1, "NAS network capability")?;
                reader.take(3, MANDATORY)?;
            }
            M::LOCATION_UPDATING_REQUEST => _ = reader.take(7, MANDATORY)?,
            M::IMSI_DETACH_INDICATION => _ = reader.u8(MANDATORY)?,
            M::IDENTITY_RESPONSE | M::GPRS_IDENTITY_RESPONSE => {}
            M::CM_SERVICE_REJECT => return reader.u8("NAS cause").map(|c| self.cause = Some(c)),
            M::GPRS_AUTHENTICATION_RESPONSE => {
                reader.u8(MANDATORY)?;
                return Elements { fixed: &[(0x22, 4)], extended: false }.walk(
                    reader,
                    |id, value| {
                        if id == IMEISV {
                            self.identities.read_imeisv(Form::Classic, value.rest());
                        }
                    },
                );
            }
            _ => return Ok(()),
        }
        self.identities.read(Form::Classic, reader.prefixed(1, IDENTITY)?.rest());
        Ok(())
    }

    /// Writes the message, with fixed values for the mandatory elements that it does not keep.
    ///
    /// All the named call control messages but Progress can be written, and so can the CM Service
    /// messages and the Identity Responses.
    pub fn encode(&self, buffer: &mut [u8]) -> Result<usize, Error> {
        const HEADER: &str = "NAS header";
        let mut writer = Writer::new(buffer);
        let [protocol, kind] = self.kind.0.to_be_bytes();
        let flag = u8::from(self.to_originator) << 7;
        writer.u8(flag | self.transaction.min(7) << 4 | protocol & 15, HEADER)?;
        if self.transaction >= 7 {
            writer.u8(0x80 | writer.fit(self.transaction, 7, HEADER)?, HEADER)?;
        }
        writer.u8(kind, HEADER)?;
        self.write_body(&mut writer)?;
        Ok(writer.length())
    }

    fn write_body(&self, writer: &mut Writer) -> Result<(), Error> {
        use MessageType as M;
        const NORMAL_CLEARING: u8 = 16;
        const CLASSMARK: [u8; 4] = [3, 0x57, 0x58, 0xa6];
        let identity = |writer: &mut Writer| {
            writer.prefixed(1, IDENTITY, |writer| self.identities.write(Form::Classic, writer))
        };
        match self.kind {
            M::SETUP | M::EMERGENCY_SETUP => self.write_setup(writer),
            M::DISCONNECT => write_cause(self.cause.unwrap_or(NORMAL_CLEARING), writer),
            M::RELEASE | M::RELEASE_COMPLETE => self.cause.map_or(Ok(()), |cause| {
                writer.u8(CAUSE, "NAS cause")?;
                write_cause(cause, writer)
            }),
            M::ALERTING | M::CALL_PROCEEDING | M::CALL_CONFIRMED | M::CONNECT => Ok(()),
            M::CONNECT_ACKNOWLEDGE | M::CM_SERVICE_ACCEPT => Ok(()),
            M::CM_SERVICE_REJECT => writer.u8(self.cause.unwrap_or_default(), "NAS cause"),
            M::CM_SERVICE_REQUEST => {
                let service = self.service.unwrap_or(ServiceType::CALL).0;
                writer.u8(0x70 | writer.fit(service, 4, "NAS service type")?, MANDATORY)?;
                writer.put(&CLASSMARK, MANDATORY)?;
                identity(writer)
            }
            M::IDENTITY_RESPONSE | M::GPRS_IDENTITY_RESPONSE => identity(writer),
            M(other) => {
                Err(Error::invalid("NAS message type", 1, "one that can be written", other))
            }
        }
    }

    fn write_setup(&self, writer: &mut Writer) -> Result<(), Error> {
        const NUMBER: &str = "NAS party number";
        const FULL_RATE_SPEECH: u8 = 0xa0;
        const UNKNOWN_TYPE_E164: u8 = 0x81;
        writer.put(&[BEARER_CAPABILITY, 1, FULL_RATE_SPEECH], "NAS bearer capability")?;
        if self.kind == MessageType::EMERGENCY_SETUP {
            let Some(category) = self.emergency_category else { return Ok(()) };
            return writer.put(&[EMERGENCY_CATEGORY, 1, category], "NAS emergency category");
        }
        for (id, number) in [(CALLING_NUMBER, self.calling), (CALLED_NUMBER, self.called)] {
            let Some(number) = number else { continue };
            writer.u8(id, NUMBER)?;
            writer.prefixed(1, NUMBER, |writer| {
                writer.u8(UNKNOWN_TYPE_E164, NUMBER)?;
                number.write_tbcd(writer, NUMBER)
            })?;
        }
        Ok(())
    }
}

/// What follows an element's first octet and that octet's extension, if it has one.
fn after_head(value: Reader<'_>) -> Option<&[u8]> {
    value.rest().get(if *value.rest().first()? < 0x80 { 2 } else { 1 }..)
}

fn cause(octets: &[u8]) -> Option<u8> {
    octets.first().map(|value| value & 0x7f)
}

fn write_cause(cause: u8, writer: &mut Writer) -> Result<(), Error> {
    writer.put(&[2, 0xe0, 0x80 | writer.fit(cause, 7, "NAS cause")?], "NAS cause")
}
