//! The header that all SIGTRAN adaptation layers share (RFC 4666 section 3.1).

use crate::carrier::{Error, ErrorKind, Reader, codes};

codes! {
    /// A message class. Those that carry user data each belong to one adaptation layer.
    Class(u8) {
        MANAGEMENT = 0 "Management",
        M3UA = 1 "M3UA transfer",
        NETWORK_MANAGEMENT = 2 "SS7 network management",
        ASP_STATE = 3 "ASP state maintenance",
        ASP_TRAFFIC = 4 "ASP traffic maintenance",
        IUA = 5 "Q.921/Q.931 boundary primitives",
        M2UA = 6 "MTP2 user adaptation",
        SUA_CONNECTIONLESS = 7 "SUA connectionless",
        SUA_CONNECTION = 8 "SUA connection-oriented",
        ROUTING_KEYS = 9 "Routing key management",
        INTERFACE_IDENTIFIERS = 10 "Interface identifier management",
        M2PA = 11 "M2PA",
    }
}

/// The common message header.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Header {
    /// The message class.
    pub class: Class,
    /// The message type within the class.
    pub kind: u8,
    /// The length of the message, this header included.
    pub length: usize,
}

impl Header {
    const LENGTH: usize = 8;

    /// Reads the header alone: the rest of the message need not be there.
    pub fn decode(bytes: &[u8]) -> Result<Self, Error> {
        let mut reader = Reader::new(bytes);
        let version = reader.u8("SIGTRAN version")?;
        if version != 1 {
            return Err(Error::invalid("SIGTRAN version", 0, "1", version));
        }
        reader.u8("SIGTRAN reserved octet")?;
        let class = Class(reader.u8("SIGTRAN message class")?);
        let kind = reader.u8("SIGTRAN message type")?;
        let length = reader.be(4, "SIGTRAN message length")?;
        if (length as usize) < Self::LENGTH {
            return Err(Error::invalid("SIGTRAN message length", 4, "at least 8", length));
        }
        Ok(Self { class, kind, length: length as usize })
    }

    /// The header and what follows it.
    pub(super) fn split(bytes: &[u8]) -> Result<(Self, Reader<'_>), Error> {
        let header = Self::decode(bytes)?;
        // Some senders count the last padding and do not send it.
        let unpadded = header.length - 3..header.length;
        let length = if unpadded.contains(&bytes.len()) { bytes.len() } else { header.length };
        let mut body = Reader::new(bytes).part(length, "SIGTRAN message")?;
        body.take(Self::LENGTH, "SIGTRAN header")?;
        Ok((header, body))
    }
}

/// The tag and value of the next parameter.
pub(super) fn parameter<'a>(reader: &mut Reader<'a>) -> Result<(u16, Reader<'a>), Error> {
    const LENGTH: &str = "SIGTRAN parameter length";
    let tag = reader.u16("SIGTRAN parameter tag")?;
    let at = reader.offset();
    let length = reader.u16(LENGTH)?;
    let size = length.checked_sub(4).ok_or(Error::invalid(LENGTH, at, "at least 4", length))?;
    let value = reader.part(size.into(), "SIGTRAN parameter")?;
    reader.skip_padding(size.into());
    Ok((tag, value))
}

/// The first parameter that has one of `tags`.
pub(super) fn find_parameter<'a>(
    mut reader: Reader<'a>,
    tags: &[u16],
    field: &'static str,
) -> Result<(u16, Reader<'a>), Error> {
    while !reader.is_empty() {
        let (tag, value) = parameter(&mut reader)?;
        if tags.contains(&tag) {
            return Ok((tag, value));
        }
    }
    Err(Error::new(field, reader.offset(), ErrorKind::Missing))
}
