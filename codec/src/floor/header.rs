//! The RTCP APP header of a floor control message.

use std::fmt;

use super::HEADER;
use crate::carrier::{Error, Reader, Writer};

const APP: u8 = 204;
const WANTS_ACK: u8 = 0x10;

/// A floor control protocol.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// OMA's talk burst control protocol, whose packets have the name `PoC1`.
    Tbcp,
    /// 3GPP's mission critical push-to-talk, whose packets have the name `MCPT`.
    Mcptt,
}

impl Dialect {
    fn name(self) -> &'static [u8; 4] {
        match self {
            Self::Tbcp => b"PoC1",
            Self::Mcptt => b"MCPT",
        }
    }

    pub(super) fn of_packet(packet: &[u8]) -> Option<Self> {
        let name = packet.get(8..HEADER).filter(|_| packet[1] == APP)?;
        [Self::Tbcp, Self::Mcptt].into_iter().find(|own| own.name() == name)
    }
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Tbcp => "TBCP",
            Self::Mcptt => "MCPTT",
        })
    }
}

/// What a message is, in either dialect.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// A member asks for the floor.
    Request,
    /// The server gives it the floor.
    Granted,
    /// The server tells the others who has the floor.
    Taken,
    /// The server refuses a request.
    Deny,
    /// A member gives up the floor, or its request.
    Release,
    /// The server says that the floor is free.
    Idle,
    /// The server tells a talker to stop.
    Revoke,
    /// The answer to a message that wants one.
    Ack,
    /// A member asks for its place in the queue.
    QueueRequest,
    /// The server gives that place.
    QueuePosition,
    /// TBCP's end of a session over a standing dialog.
    Disconnect,
    /// TBCP's start of one.
    Connect,
    /// MCPTT's word that one of several talkers has stopped.
    ReleaseMultiTalker,
    /// Any other subtype, in its four low bits.
    Other(u8),
}

impl Kind {
    /// The kinds of a dialect, by their subtypes.
    fn table(dialect: Dialect) -> impl Iterator<Item = (u8, Self)> {
        use Kind::*;
        let shared = (0..).zip([Request, Granted, Taken, Deny, Release, Idle, Revoke]);
        let own: &[(u8, Self)] = match dialect {
            Dialect::Tbcp => &[(7, Ack), (11, Disconnect), (15, Connect)],
            Dialect::Mcptt => &[(10, Ack), (15, ReleaseMultiTalker)],
        };
        shared.chain([(8, QueueRequest), (9, QueuePosition)]).chain(own.iter().copied())
    }

    /// Its name, without the "Talk Burst" or "Floor" before it.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Request => "Request",
            Self::Granted => "Granted",
            Self::Taken => "Taken",
            Self::Deny => "Deny",
            Self::Release => "Release",
            Self::Idle => "Idle",
            Self::Revoke => "Revoke",
            Self::Ack => "Ack",
            Self::QueueRequest => "Queue Position Request",
            Self::QueuePosition => "Queue Position",
            Self::Disconnect => "Disconnect",
            Self::Connect => "Connect",
            Self::ReleaseMultiTalker => "Release Multi Talker",
            Self::Other(_) => "other floor message",
        }
    }
}

/// What every floor control message starts with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Header {
    /// Its protocol.
    pub dialect: Dialect,
    /// What it is.
    pub kind: Kind,
    /// Whether its receiver is to acknowledge it.
    pub wants_ack: bool,
    /// Its sender's SSRC.
    pub ssrc: u32,
}

impl Header {
    /// The header of a message that wants no acknowledgement.
    pub const fn new(dialect: Dialect, kind: Kind, ssrc: u32) -> Self {
        Self { dialect, kind, wants_ack: false, ssrc }
    }

    /// Reads the header alone, as of a message that is cut short.
    pub fn decode(bytes: &[u8]) -> Result<Self, Error> {
        Self::read(&mut Reader::new(bytes)).map(|(header, _)| header)
    }

    /// The header, and the length of its message in octets.
    pub(super) fn read(reader: &mut Reader<'_>) -> Result<(Self, usize), Error> {
        let packet = reader.rest();
        let (first, packet_type) = (reader.u8("subtype")?, reader.u8("packet type")?);
        let words = reader.u16("length")?;
        let (ssrc, name) = (reader.be(4, "SSRC")?, reader.be(4, "name")?);
        if first >> 6 != 2 {
            return Err(Error::invalid("version", 0, "2", first >> 6));
        } else if packet_type != APP {
            return Err(Error::invalid("packet type", 1, "204", packet_type));
        } else if words < 2 {
            return Err(Error::invalid("length", 2, "at least 2", words));
        }
        let dialect = Dialect::of_packet(packet);
        let dialect = dialect.ok_or(Error::invalid("name", 8, "PoC1 or MCPT", name))?;
        let subtype = first & 0x0f;
        let known = Kind::table(dialect).find(|(own, _)| *own == subtype);
        let kind = known.map_or(Kind::Other(subtype), |(_, kind)| kind);
        let header = Self { dialect, kind, wants_ack: first & WANTS_ACK != 0, ssrc };
        Ok((header, 4 * (usize::from(words) + 1)))
    }

    pub(super) fn write(
        &self,
        buffer: &mut [u8],
        data: impl FnOnce(&mut Writer<'_>) -> Result<(), Error>,
    ) -> Result<usize, Error> {
        let mut writer = Writer::new(buffer);
        let subtype = match (self.kind, Kind::table(self.dialect).find(|own| own.1 == self.kind)) {
            (Kind::Other(subtype), _) | (_, Some((subtype, _))) => subtype,
            (kind, None) => {
                let other =
                    if self.dialect == Dialect::Tbcp { Dialect::Mcptt } else { Dialect::Tbcp };
                let found = Kind::table(other).find(|own| own.1 == kind).map_or(0, |own| own.0);
                return Err(Error::invalid("subtype", 0, "a message of this dialect", found));
            }
        };
        let wants_ack = if self.wants_ack { WANTS_ACK } else { 0 };
        writer.put(&[0x80 | wants_ack | writer.fit(subtype, 4, "subtype")?, APP], "subtype")?;
        let length = writer.reserve(2, "length")?;
        writer.be(self.ssrc, 4, "SSRC")?;
        writer.put(self.dialect.name(), "name")?;
        data(&mut writer)?;
        writer.pad()?;
        writer.patch_be(length, writer.length() / 4 - 1)?;
        Ok(writer.length())
    }
}
