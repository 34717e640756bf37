//! Floor control in push-to-talk: OMA's TBCP and 3GPP's MCPTT (TS 24.380, clause 8).
//!
//! Each message is one RTCP APP packet, and a datagram may hold several. TBCP is read as public
//! dissectors read it, and has not been held against OMA's own text.
//!
//! ```
//! use sostrace_codec::floor::{Content, Dialect, Header, Kind, Message};
//!
//! let mut granted = Content::default();
//! granted.duration = Some(30);
//! let mut buffer = [0; 64];
//! let length = Header::new(Dialect::Mcptt, Kind::Granted, 7).encode(&granted, &mut buffer)?;
//!
//! let message = Message::decode(&buffer[..length])?;
//! assert_eq!((message.header.kind, message.content()?), (Kind::Granted, granted));
//! # Ok::<(), sostrace_codec::carrier::Error>(())
//! ```

mod header;
mod mcptt;
mod tbcp;
#[cfg(test)]
mod tests;

pub use header::{Dialect, Header, Kind};

use crate::carrier::{Error, Reader, Writer};

/// The octets before a message's data.
const HEADER: usize = 12;

/// One floor control message. Its data is kept as it is, so unknown fields are encoded again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message<'a> {
    /// What it is, and whose.
    pub header: Header,
    /// Its fields, without RTCP's padding.
    pub data: &'a [u8],
    /// Whether SRTCP's trailer follows it, so that `data` may be ciphered.
    pub is_protected: bool,
}

/// What a message says. Each kind has only some of these, and the others are not written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Content<'a> {
    /// The priority that is asked for, granted, or held in the queue.
    pub priority: Option<u16>,
    /// When a TBCP request was made, as NTP time.
    pub timestamp: Option<u64>,
    /// The seconds for which the floor is granted. In TBCP, 0 is unknown and 65535 endless.
    pub duration: Option<u16>,
    /// The number of members, in TBCP.
    pub participants: Option<u16>,
    /// The SSRC of the talker's RTP.
    pub talker_ssrc: Option<u32>,
    /// The URI of the talker, or of the one who invites in a Connect.
    pub talker: Option<&'a [u8]>,
    /// That member's name, in TBCP.
    pub talker_name: Option<&'a [u8]>,
    /// The reason of a Deny, a Revoke, or TBCP's acknowledgement of a Connect.
    pub cause: Option<u16>,
    /// That reason in words.
    pub phrase: Option<&'a [u8]>,
    /// The seconds before a talker whom TBCP has stopped may ask again.
    pub retry_after: Option<u16>,
    /// The sequence number of the last RTP packet, in a TBCP Release.
    pub last_rtp: Option<u16>,
    /// The place in the queue. Not queued is 0 in TBCP and 254 in MCPTT.
    pub queue_position: Option<u16>,
    /// The subtype of the message that is acknowledged.
    pub acknowledged: Option<u8>,
    /// MCPTT's message sequence number.
    pub sequence: Option<u16>,
    /// MCPTT's Floor Indicator.
    pub indicator: Option<u16>,
    /// The session that a TBCP Connect is for.
    pub session: Option<Session<'a>>,
}

/// What TBCP's Connect tells of a session.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Session<'a> {
    /// 1 is one to one, 2 ad hoc, 3 prearranged and 4 chat.
    pub kind: u8,
    /// The additional indications.
    pub indications: u8,
    /// The session's URI.
    pub uri: Option<&'a [u8]>,
    /// The group's name.
    pub group_name: Option<&'a [u8]>,
    /// The group's URI.
    pub group: Option<&'a [u8]>,
}

impl Content<'_> {
    /// Whether the Floor Indicator has the bit for dual floor or for multi-talker.
    pub fn allows_several_talkers(&self) -> bool {
        self.indicator.is_some_and(|bits| bits & (0x0200 | 0x0080) != 0)
    }
}

impl<'a> Message<'a> {
    /// Reads the message that `bytes` starts with.
    pub fn decode(bytes: &'a [u8]) -> Result<Self, Error> {
        let mut reader = Reader::new(bytes);
        let (header, length) = Header::read(&mut reader)?;
        let mut data = reader.take(length - HEADER, "data")?;
        let is_protected = reader.rest().len() >= 4 && !is_rtcp(reader.rest());
        if bytes[0] & 0x20 != 0 && !is_protected {
            let padding = data.last().copied().unwrap_or_default();
            let kept = data.len().checked_sub(padding.into()).filter(|_| padding > 0);
            let wrong = Error::invalid("padding", length - 1, "a count within the data", padding);
            data = &data[..kept.ok_or(wrong)?];
        }
        Ok(Self { header, data, is_protected })
    }

    /// The messages of a datagram. Its other RTCP packets are passed over.
    pub fn all_in(datagram: &'a [u8]) -> impl Iterator<Item = Result<Self, Error>> {
        let next = |packet: &&'a [u8]| packet.get(rtcp_length(packet)?..);
        let packets = std::iter::successors(Some(datagram), next).take_while(|own| is_rtcp(own));
        packets.filter(|packet| Dialect::of_packet(packet).is_some()).map(Self::decode)
    }

    /// Reads its fields. Unknown ones are passed over, as are MCPTT's of a wrong length.
    pub fn content(&self) -> Result<Content<'a>, Error> {
        let reader = Reader::at(self.data, HEADER);
        match self.header.dialect {
            Dialect::Tbcp => tbcp::read(self.header.kind, reader),
            Dialect::Mcptt => mcptt::read(reader),
        }
    }

    /// Writes it with its data as it is, and without SRTCP's trailer.
    pub fn encode(&self, buffer: &mut [u8]) -> Result<usize, Error> {
        self.header.write(buffer, |writer| writer.put(self.data, "data"))
    }
}

impl Header {
    /// Writes a message with this header and content.
    pub fn encode(&self, content: &Content<'_>, buffer: &mut [u8]) -> Result<usize, Error> {
        self.write(buffer, |writer: &mut Writer<'_>| match self.dialect {
            Dialect::Tbcp => tbcp::write(self.kind, content, writer),
            Dialect::Mcptt => mcptt::write(content, writer),
        })
    }
}

fn is_rtcp(bytes: &[u8]) -> bool {
    matches!(bytes, [0x80..=0xbf, 200..=207, _, _, ..])
}

fn rtcp_length(packet: &[u8]) -> Option<usize> {
    let [_, _, high, low] = *packet.first_chunk()?;
    Some(4 * (usize::from(u16::from_be_bytes([high, low])) + 1))
}
