//! GTP: the headers of versions 1 and 2 (TS 29.060, 29.274, 29.281), the identities that the
//! messages for PDP contexts and sessions carry, and SRVCC's messages on Sv (TS 29.280).

mod session;
mod sv;
#[cfg(test)]
mod tests;
mod v1;
mod v2;

pub use session::{Apn, Session};
pub use sv::{SrvccCause, Sv};

use crate::carrier::{Error, Reader, Writer, codes};

codes! {
    /// The version in the high octet, and the message type in the low one.
    MessageType(u16) {
        ECHO_REQUEST = 0x101 "Echo Request",
        ECHO_RESPONSE = 0x102 "Echo Response",
        CREATE_PDP_CONTEXT_REQUEST = 0x110 "Create PDP Context Request",
        CREATE_PDP_CONTEXT_RESPONSE = 0x111 "Create PDP Context Response",
        UPDATE_PDP_CONTEXT_REQUEST = 0x112 "Update PDP Context Request",
        UPDATE_PDP_CONTEXT_RESPONSE = 0x113 "Update PDP Context Response",
        DELETE_PDP_CONTEXT_REQUEST = 0x114 "Delete PDP Context Request",
        DELETE_PDP_CONTEXT_RESPONSE = 0x115 "Delete PDP Context Response",
        ERROR_INDICATION = 0x11a "Error Indication",
        END_MARKER = 0x1fe "End Marker",
        G_PDU = 0x1ff "G-PDU",
        V2_ECHO_REQUEST = 0x201 "Echo Request",
        V2_ECHO_RESPONSE = 0x202 "Echo Response",
        PS_TO_CS_REQUEST = 0x219 "SRVCC PS to CS Request",
        PS_TO_CS_RESPONSE = 0x21a "SRVCC PS to CS Response",
        PS_TO_CS_COMPLETE_NOTIFICATION = 0x21b "SRVCC PS to CS Complete Notification",
        PS_TO_CS_COMPLETE_ACKNOWLEDGE = 0x21c "SRVCC PS to CS Complete Acknowledge",
        PS_TO_CS_CANCEL_NOTIFICATION = 0x21d "SRVCC PS to CS Cancel Notification",
        PS_TO_CS_CANCEL_ACKNOWLEDGE = 0x21e "SRVCC PS to CS Cancel Acknowledge",
        CS_TO_PS_REQUEST = 0x21f "SRVCC CS to PS Request",
        CREATE_SESSION_REQUEST = 0x220 "Create Session Request",
        CREATE_SESSION_RESPONSE = 0x221 "Create Session Response",
        MODIFY_BEARER_REQUEST = 0x222 "Modify Bearer Request",
        MODIFY_BEARER_RESPONSE = 0x223 "Modify Bearer Response",
        DELETE_SESSION_REQUEST = 0x224 "Delete Session Request",
        DELETE_SESSION_RESPONSE = 0x225 "Delete Session Response",
        CREATE_BEARER_REQUEST = 0x25f "Create Bearer Request",
        CREATE_BEARER_RESPONSE = 0x260 "Create Bearer Response",
        UPDATE_BEARER_REQUEST = 0x261 "Update Bearer Request",
        UPDATE_BEARER_RESPONSE = 0x262 "Update Bearer Response",
        DELETE_BEARER_REQUEST = 0x263 "Delete Bearer Request",
        DELETE_BEARER_RESPONSE = 0x264 "Delete Bearer Response",
        RELEASE_ACCESS_BEARERS_REQUEST = 0x2aa "Release Access Bearers Request",
        RELEASE_ACCESS_BEARERS_RESPONSE = 0x2ab "Release Access Bearers Response",
        DOWNLINK_DATA_NOTIFICATION = 0x2b0 "Downlink Data Notification",
        DOWNLINK_DATA_NOTIFICATION_ACKNOWLEDGE = 0x2b1 "Downlink Data Notification Acknowledge",
        CS_TO_PS_RESPONSE = 0x2f0 "SRVCC CS to PS Response",
        CS_TO_PS_COMPLETE_NOTIFICATION = 0x2f1 "SRVCC CS to PS Complete Notification",
        CS_TO_PS_COMPLETE_ACKNOWLEDGE = 0x2f2 "SRVCC CS to PS Complete Acknowledge",
        CS_TO_PS_CANCEL_NOTIFICATION = 0x2f3 "SRVCC CS to PS Cancel Notification",
        CS_TO_PS_CANCEL_ACKNOWLEDGE = 0x2f4 "SRVCC CS to PS Cancel Acknowledge",
    }
}

impl MessageType {
    /// The version of GTP that it belongs to.
    pub const fn version(self) -> u8 {
        (self.0 >> 8) as u8
    }
}

const V1_EXTENSION: u8 = 0x04;
const V1_SEQUENCE: u8 = 0x02;
const V1_OPTIONAL_FIELDS: u8 = 0x07;
const V2_TEID: u8 = 0x08;

/// The header of a GTP-C or GTP-U message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Header {
    /// The version and type.
    pub kind: MessageType,
    /// The receiver's tunnel endpoint; 0 before it has given one.
    pub teid: u32,
    /// What pairs a response with its request.
    pub sequence: Option<u32>,
}

impl Header {
    /// A header.
    pub const fn new(kind: MessageType, teid: u32, sequence: Option<u32>) -> Self {
        Self { kind, teid, sequence }
    }

    /// Reads a header, and gives where its body lies. The body need not be there.
    #[inline]
    pub fn decode(bytes: &[u8]) -> Result<(Self, std::ops::Range<usize>), Error> {
        let mut reader = Reader::new(bytes);
        let flags = reader.u8("GTP flags")?;
        let kind = MessageType(u16::from_be_bytes([flags >> 5, reader.u8("GTP message type")?]));
        let length = reader.u16("GTP length")?;
        let mut header = Self::new(kind, 0, None);
        let uncounted = match flags >> 4 {
            3 => header.read_v1(flags, &mut reader).map(|()| 8)?,
            4 | 5 => header.read_v2(flags, &mut reader).map(|()| 4)?,
            _ => return Err(Error::invalid("GTP flags", 0, "those of version 1 or 2", flags)),
        };
        let body = reader.offset()..uncounted + usize::from(length);
        if body.start > body.end {
            return Err(Error::invalid("GTP length", 2, "at least the header's", length));
        }
        Ok((header, body))
    }

    #[inline]
    fn read_v1(&mut self, flags: u8, reader: &mut Reader) -> Result<(), Error> {
        const EXTENSION: &str = "GTP extension header";
        self.teid = reader.be(4, "GTP TEID")?;
        if flags & V1_OPTIONAL_FIELDS == 0 {
            return Ok(());
        }
        let sequence = reader.be(2, "GTP sequence number")?;
        self.sequence = (flags & V1_SEQUENCE != 0).then_some(sequence);
        reader.u8("GTP N-PDU number")?;
        while reader.u8(EXTENSION)? != 0 && flags & V1_EXTENSION != 0 {
            let empty = Error::invalid(EXTENSION, reader.offset(), "a length", 0u8);
            let size = (usize::from(reader.u8(EXTENSION)?) * 4).checked_sub(2).ok_or(empty)?;
            reader.take(size, EXTENSION)?;
        }
        Ok(())
    }

    fn read_v2(&mut self, flags: u8, reader: &mut Reader) -> Result<(), Error> {
        if flags & V2_TEID != 0 {
            self.teid = reader.be(4, "GTP TEID")?;
        }
        self.sequence = Some(reader.be(4, "GTP sequence number")? >> 8);
        Ok(())
    }

    fn encode(
        &self,
        buffer: &mut [u8],
        body: impl FnOnce(&mut Writer) -> Result<(), Error>,
    ) -> Result<usize, Error> {
        let mut writer = Writer::new(buffer);
        let [version, kind] = self.kind.0.to_be_bytes();
        let (flags, uncounted) = match (version, self.sequence) {
            (1, None) => (0x30, 8),
            (1, Some(_)) => (0x30 | V1_SEQUENCE, 8),
            (2, _) if self.kind <= MessageType::V2_ECHO_RESPONSE && self.teid == 0 => (0x40, 4),
            (2, _) => (0x40 | V2_TEID, 4),
            _ => return Err(Error::invalid("GTP version", 0, "1 or 2", version)),
        };
        writer.put(&[flags, kind], "GTP header")?;
        let length = writer.reserve(2, "GTP length")?;
        if flags != 0x40 {
            writer.be(self.teid, 4, "GTP TEID")?;
        }
        if version == 2 || self.sequence.is_some() {
            let width = usize::from(version) + 1;
            writer.be(self.sequence.unwrap_or(0), width, "GTP sequence number")?;
            writer.be(0, 4 - width, "GTP header")?;
        }
        body(&mut writer)?;
        writer.patch_be(length, writer.length() - uncounted)?;
        Ok(writer.length())
    }
}

/// A message of either version.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Message<'a> {
    header: Header,
    body: Reader<'a>,
}

impl<'a> Message<'a> {
    /// A message with a body that is already encoded, such as the packet in a G-PDU.
    pub const fn new(header: Header, body: &'a [u8]) -> Self {
        Self { header, body: Reader::new(body) }
    }

    /// Reads a message. Its information elements are read by [`Self::session`] or [`Self::sv`].
    pub fn decode(bytes: &'a [u8]) -> Result<Self, Error> {
        let (header, range) = Header::decode(bytes)?;
        let mut reader = Reader::new(bytes);
        reader.take(range.start, "GTP header")?;
        Ok(Self { header, body: reader.part(range.len(), "GTP body")? })
    }

    /// Its header.
    pub const fn header(&self) -> Header {
        self.header
    }

    /// Its information elements, or the packet in a G-PDU.
    pub const fn body(&self) -> &'a [u8] {
        self.body.rest()
    }

    /// What a GTP-C message says of its PDP context or session.
    pub fn session(&self) -> Result<Session<'a>, Error> {
        if self.header.kind.version() == 1 { v1::read(self.body) } else { v2::read(self.body) }
    }

    /// What a message on [Sv](MessageType::is_sv) says of its handover.
    pub fn sv(&self) -> Result<Sv<'a>, Error> {
        Sv::read(self.body)
    }

    /// Writes the message.
    pub fn encode(&self, buffer: &mut [u8]) -> Result<usize, Error> {
        self.header.encode(buffer, |writer| writer.put(self.body(), "GTP body"))
    }
}
