//! Diameter messages (RFC 6733), with the codes of SLg, SLh, S6a and Cx.
//!
//! ```
//! use sostrace_codec::diameter::{Application, AvpCode, Command, Header, Message};
//!
//! # fn main() -> Result<(), sostrace_codec::carrier::Error> {
//! let mut buffer = [0; 128];
//! let header = Header::request(Application::SLG, Command::PROVIDE_LOCATION, 1, 1);
//! let length = header.encode(&mut buffer, |avps| {
//!     avps.text(AvpCode::USER_NAME, "001010000000001")?;
//!     avps.group(AvpCode::LCS_QOS, |qos| qos.u32(AvpCode::HORIZONTAL_ACCURACY, 18))
//! })?;
//!
//! let message = Message::decode(&buffer[..length])?;
//! let accuracy = message.avps.at(&[AvpCode::LCS_QOS, AvpCode::HORIZONTAL_ACCURACY]);
//! assert_eq!(accuracy.and_then(|avp| avp.as_u32()), Some(18));
//! # Ok(())
//! # }
//! ```

mod avp;
mod dictionary;
#[cfg(test)]
mod tests;

pub use avp::{Avp, AvpWriter, Avps};
pub use dictionary::{Application, AvpCode, Command, Format};

use crate::carrier::{Error, Reader, Writer};

const REQUEST: u8 = 0x80;
const PROXIABLE: u8 = 0x40;
const ERROR: u8 = 0x20;
const RETRANSMITTED: u8 = 0x10;
const LENGTH: &str = "Diameter message length";

/// The header of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Header {
    /// The command flags.
    pub flags: u8,
    /// The command code.
    pub command: Command,
    /// The application.
    pub application: Application,
    /// Pairs a request with its answer on one connection.
    pub hop_by_hop: u32,
    /// Stays the same across relays and retransmissions.
    pub end_to_end: u32,
}

impl Header {
    /// The octets of a header.
    pub const LENGTH: usize = 20;

    /// The header of a proxiable request.
    pub const fn request(
        application: Application,
        command: Command,
        hop_by_hop: u32,
        end_to_end: u32,
    ) -> Self {
        Self { flags: REQUEST | PROXIABLE, command, application, hop_by_hop, end_to_end }
    }

    /// The header of the answer to this request.
    pub const fn answer(self) -> Self {
        Self { flags: self.flags & PROXIABLE, ..self }
    }

    /// Whether the message is a request.
    pub const fn is_request(&self) -> bool {
        self.flags & REQUEST != 0
    }

    /// Whether it is an answer that reports a protocol error.
    pub const fn is_error(&self) -> bool {
        self.flags & ERROR != 0
    }

    /// Whether it is a request that may have been sent before.
    pub const fn is_retransmitted(&self) -> bool {
        self.flags & RETRANSMITTED != 0
    }

    /// Reads a header and the length of its message. The AVPs need not be there.
    pub fn decode(bytes: &[u8]) -> Result<(Self, usize), Error> {
        let mut reader = Reader::new(bytes);
        let version = reader.u8("Diameter version")?;
        if version != 1 {
            return Err(Error::invalid("Diameter version", 0, "1", version));
        }
        let length = reader.be(3, LENGTH)?;
        if (length as usize) < Self::LENGTH {
            return Err(Error::invalid(LENGTH, 1, "at least 20", length));
        }
        let header = Self {
            flags: reader.u8("Diameter command flags")?,
            command: Command(reader.be(3, "Diameter command code")?),
            application: Application(reader.be(4, "Diameter application id")?),
            hop_by_hop: reader.be(4, "Diameter hop-by-hop identifier")?,
            end_to_end: reader.be(4, "Diameter end-to-end identifier")?,
        };
        Ok((header, length as usize))
    }

    /// Writes a message with this header and the AVPs that `avps` adds.
    pub fn encode(
        &self,
        buffer: &mut [u8],
        avps: impl FnOnce(&mut AvpWriter) -> Result<(), Error>,
    ) -> Result<usize, Error> {
        let mut writer = Writer::new(buffer);
        writer.u8(1, "Diameter version")?;
        let length = writer.reserve(3, LENGTH)?;
        writer.u8(self.flags, "Diameter command flags")?;
        writer.be(self.command.0, 3, "Diameter command code")?;
        writer.be(self.application.0, 4, "Diameter application id")?;
        writer.be(self.hop_by_hop, 4, "Diameter hop-by-hop identifier")?;
        writer.be(self.end_to_end, 4, "Diameter end-to-end identifier")?;
        let mut body = AvpWriter(writer);
        avps(&mut body)?;
        let AvpWriter(mut writer) = body;
        writer.patch_be(length, writer.length())?;
        Ok(writer.length())
    }
}

/// A message.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message<'a> {
    /// Its header.
    pub header: Header,
    /// Its AVPs.
    pub avps: Avps<'a>,
}

impl<'a> Message<'a> {
    /// Reads a message and checks the lengths of its AVPs, in the groups that we know too.
    pub fn decode(bytes: &'a [u8]) -> Result<Self, Error> {
        let (_, length) = Header::decode(bytes)?;
        Reader::new(bytes).take(length, "Diameter message")?;
        let message = Self::decode_partly(bytes)?;
        message.avps.check()?;
        Ok(message)
    }

    /// Reads a message that may be damaged or cut short: its AVPs end at the first fault.
    pub fn decode_partly(bytes: &'a [u8]) -> Result<Self, Error> {
        let (header, length) = Header::decode(bytes)?;
        let mut body = Reader::new(&bytes[..length.min(bytes.len())]);
        body.take(Header::LENGTH, "Diameter header")?;
        Ok(Self { header, avps: Avps(body) })
    }

    /// The Result-Code of an answer, or else its Experimental-Result-Code.
    pub fn result_code(&self) -> Option<u32> {
        let experimental = [AvpCode::EXPERIMENTAL_RESULT, AvpCode::EXPERIMENTAL_RESULT_CODE];
        self.avps.get(AvpCode::RESULT_CODE).or_else(|| self.avps.at(&experimental))?.as_u32()
    }

    /// Writes the message.
    pub fn encode(&self, buffer: &mut [u8]) -> Result<usize, Error> {
        self.header.encode(buffer, |avps| self.avps.clone().try_for_each(|avp| avps.avp(&avp)))
    }
}
