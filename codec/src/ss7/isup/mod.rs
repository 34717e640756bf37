//! ISUP messages (ITU-T Q.763, and ANSI's form of the IAM).
//!
//! [`Message`] frames every type; [`InitialAddress`] and [`Message::cause`] read what a call needs.

mod initial_address;
mod message_type;
#[cfg(test)]
mod tests;

pub use initial_address::{InitialAddress, Number};
use message_type::Layout;
pub use message_type::MessageType;

use super::parts::{self, Pointers};
use crate::carrier::{Error, Reader, Writer};

const OPTIONAL: &str = "ISUP optional part";
const CAUSE_INDICATORS: u8 = 0x12;

/// A message whose parts have been found and checked against its length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Message<'a> {
    circuit: u16,
    kind: MessageType,
    fixed: &'a [u8],
    variable: [&'a [u8]; 2],
    optional: Reader<'a>,
    layout: Layout,
}

impl<'a> Message<'a> {
    /// Reads a message from its circuit identification code on.
    pub fn decode(bytes: &'a [u8]) -> Result<Self, Error> {
        let mut reader = Reader::new(bytes);
        let circuit = reader.le(2, "ISUP circuit identification code")? as u16 & 0x3fff;
        let kind = MessageType(reader.u8("ISUP message type")?);
        let layout = Layout::of(kind, reader.rest());
        let fixed = reader.take(layout.fixed, "ISUP mandatory fixed part")?;
        let mut variable = [&[][..]; 2];
        for parameter in &mut variable[..layout.variable] {
            *parameter = parts::variable(&mut reader, 1, 1, "ISUP mandatory variable part")?.rest();
        }
        // ANSI's form of several messages ends where ITU's has a pointer.
        let mut optional = Reader::default();
        if layout.optional && !reader.is_empty() {
            optional = parts::follow(&mut reader, 1, OPTIONAL)?.unwrap_or_default();
        }
        let mut unchecked = optional;
        while parts::next_optional(&mut unchecked, OPTIONAL)?.is_some() {}
        Ok(Self { circuit, kind, fixed, variable, optional, layout })
    }

    fn new(circuit: u16, kind: MessageType, fixed: &'a [u8], variable: &'a [u8]) -> Self {
        let layout = Layout::of(kind, fixed);
        Self {
            circuit,
            kind,
            fixed,
            variable: [variable, &[]],
            optional: Reader::default(),
            layout,
        }
    }

    /// An ACM for a free subscriber.
    pub fn address_complete(circuit: u16) -> Self {
        Self::new(circuit, MessageType::ACM, &SUBSCRIBER_FREE, &[])
    }

    /// An ANM.
    pub fn answer(circuit: u16) -> Self {
        Self::new(circuit, MessageType::ANM, &[], &[])
    }

    /// A CON, which stands for an ACM and an ANM.
    pub fn connect(circuit: u16) -> Self {
        Self::new(circuit, MessageType::CON, &SUBSCRIBER_FREE, &[])
    }

    /// A REL by the user, with the low seven bits of `cause` as its Q.850 cause value.
    pub fn release(circuit: u16, cause: u8) -> Self {
        Self::new(circuit, MessageType::REL, &[], &CAUSES[usize::from(cause & 0x7f)])
    }

    /// An RLC.
    pub fn release_complete(circuit: u16) -> Self {
        Self::new(circuit, MessageType::RLC, &[], &[])
    }

    /// The circuit identification code.
    pub const fn circuit(&self) -> u16 {
        self.circuit
    }

    /// The message type.
    pub const fn kind(&self) -> MessageType {
        self.kind
    }

    /// The mandatory fixed part; for an unknown type, all that follows the type.
    pub const fn fixed(&self) -> &'a [u8] {
        self.fixed
    }

    /// The mandatory variable parameters.
    pub fn variable(&self) -> &[&'a [u8]] {
        &self.variable[..self.layout.variable]
    }

    /// The optional parameters, as codes and values.
    pub fn optional(&self) -> impl Iterator<Item = (u8, &'a [u8])> + use<'a> {
        let mut part = self.optional;
        std::iter::from_fn(move || parts::next_optional(&mut part, OPTIONAL).ok()?)
            .map(|(code, value)| (code, value.rest()))
    }

    /// The Q.850 cause value, of a message that has one.
    pub fn cause(&self) -> Option<u8> {
        let indicators = match self.kind {
            MessageType::REL | MessageType::CFN | MessageType::FRJ => self.variable[0],
            _ => self.optional().find(|&(code, _)| code == CAUSE_INDICATORS)?.1,
        };
        let skipped = if *indicators.first()? < 0x80 { 2 } else { 1 };
        indicators.get(skipped).map(|value| value & 0x7f)
    }

    /// Writes the message.
    pub fn encode(&self, buffer: &mut [u8]) -> Result<usize, Error> {
        let mut writer = Writer::new(buffer);
        let mut pointers = self.write_head(&mut writer)?;
        for parameter in self.variable() {
            pointers.point(&mut writer, "ISUP mandatory variable part")?;
            writer.prefixed_bytes(1, parameter, "ISUP mandatory variable part")?;
        }
        if self.optional().next().is_some() {
            pointers.point(&mut writer, OPTIONAL)?;
            for (code, value) in self.optional() {
                writer.u8(code, OPTIONAL)?;
                writer.prefixed_bytes(1, value, OPTIONAL)?;
            }
            writer.u8(0, OPTIONAL)?;
        }
        Ok(writer.length())
    }

    fn write_head(&self, writer: &mut Writer) -> Result<Pointers, Error> {
        const CIRCUIT: &str = "ISUP circuit identification code";
        writer.le(writer.fit(self.circuit, 14, CIRCUIT)?.into(), 2, CIRCUIT)?;
        writer.u8(self.kind.0, "ISUP message type")?;
        writer.put(self.fixed, "ISUP mandatory fixed part")?;
        Pointers::reserve(writer, self.layout.variable + usize::from(self.layout.optional), 1)
    }
}

/// Backward call indicators: no charge, an ordinary subscriber who is free, ISUP all the way.
const SUBSCRIBER_FREE: [u8; 2] = [0x15, 0x14];

/// The cause indicators for each cause value, so that a REL has something to borrow.
static CAUSES: [[u8; 2]; 128] = {
    let mut all = [[0x80; 2]; 128];
    let mut cause = 0;
    while cause < all.len() {
        all[cause][1] |= cause as u8;
        cause += 1;
    }
    all
};
