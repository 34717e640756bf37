//! SCCP messages (ITU-T Q.713), connectionless and connection-oriented.

mod address;
mod layout;
#[cfg(test)]
mod tests;

pub use address::{Address, GlobalTitle};
use layout::{Fixed, Layout, Parameter};

use super::parts::{self, Pointers};
use crate::carrier::{Error, ErrorKind, Reader, Writer, codes};

codes! {
    /// The type of a message.
    MessageType(u8) {
        CR = 1 "Connection request",
        CC = 2 "Connection confirm",
        CREF = 3 "Connection refused",
        RLSD = 4 "Released",
        RLC = 5 "Release complete",
        DT1 = 6 "Data form 1",
        DT2 = 7 "Data form 2",
        AK = 8 "Data acknowledgement",
        UDT = 9 "Unitdata",
        UDTS = 10 "Unitdata service",
        ED = 11 "Expedited data",
        EA = 12 "Expedited data acknowledgement",
        RSR = 13 "Reset request",
        RSC = 14 "Reset confirmation",
        ERR = 15 "Protocol data unit error",
        IT = 16 "Inactivity test",
        XUDT = 17 "Extended unitdata",
        XUDTS = 18 "Extended unitdata service",
        LUDT = 19 "Long unitdata",
        LUDTS = 20 "Long unitdata service",
    }
}

/// The place of an XUDT or LUDT among the segments of one user message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Segmentation {
    /// Whether it is the first segment.
    pub first: bool,
    /// Whether the user asked for delivery in sequence.
    pub in_sequence: bool,
    /// How many segments follow, up to 15.
    pub remaining: u8,
    /// The same in all segments of a message.
    pub reference: u32,
}

impl Segmentation {
    /// A segment that is delivered in sequence.
    pub const fn new(first: bool, remaining: u8, reference: u32) -> Self {
        Self { first, in_sequence: true, remaining, reference }
    }
}

/// A message of any type. Fields that its type does not have are ignored in encoding.
///
/// Flow control (sequence numbers, credit) and importance are not kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message<'a> {
    /// Its type. Of an unknown type, all that follows is in `data`.
    pub kind: MessageType,
    /// The receiver's local reference for the connection.
    pub destination_reference: Option<u32>,
    /// The sender's local reference for the connection.
    pub source_reference: Option<u32>,
    /// The protocol class, with the message handling in its high half.
    pub protocol_class: u8,
    /// The return, release, refusal, reset or error cause.
    pub cause: u8,
    /// The hop counter of the extended and long messages.
    pub hop_counter: u8,
    /// The called party, for [`Address::decode`]; empty if absent.
    pub called: &'a [u8],
    /// The calling party, likewise.
    pub calling: &'a [u8],
    /// Whether the user message goes on in the connection's next data message.
    pub more_data: bool,
    /// Its place in a segmented connectionless message.
    pub segmentation: Option<Segmentation>,
    /// The user's data; empty if absent.
    pub data: &'a [u8],
}

impl<'a> Message<'a> {
    /// A message with nothing in it yet.
    pub const fn new(kind: MessageType) -> Self {
        Self {
            kind,
            destination_reference: None,
            source_reference: None,
            protocol_class: if matches!(kind, MessageType::CR | MessageType::CC) { 2 } else { 0 },
            cause: 0,
            hop_counter: 15,
            called: &[],
            calling: &[],
            more_data: false,
            segmentation: None,
            data: &[],
        }
    }

    /// A UDT. Change its `kind` for an XUDT or LUDT.
    pub const fn unitdata(called: &'a [u8], calling: &'a [u8], data: &'a [u8]) -> Self {
        Self { called, calling, data, ..Self::new(MessageType::UDT) }
    }

    /// A DT1 on the connection that the receiver knows by `reference`.
    pub const fn data_form_1(reference: u32, data: &'a [u8]) -> Self {
        Self { destination_reference: Some(reference), data, ..Self::new(MessageType::DT1) }
    }

    /// Reads a message.
    pub fn decode(bytes: &'a [u8]) -> Result<Self, Error> {
        let mut reader = Reader::new(bytes);
        let mut message = Self::new(MessageType(reader.u8("SCCP message type")?));
        let Some(layout) = Layout::of(message.kind) else {
            return Ok(Self { data: reader.rest(), ..message });
        };
        for &field in layout.fixed {
            message.set_fixed(field, reader.le(field.width(), field.name())?);
        }
        for &parameter in layout.variable {
            let width = layout.length_width(parameter);
            let value =
                parts::variable(&mut reader, layout.pointer_width, width, parameter.name())?;
            message.set(parameter, value)?;
        }
        if !layout.optional.is_empty()
            && let Some(mut part) = parts::follow(&mut reader, layout.pointer_width, OPTIONAL)?
        {
            while let Some((code, value)) = parts::next_optional(&mut part, OPTIONAL)? {
                if let Some(&known) = layout.optional.iter().find(|&&known| known as u8 == code) {
                    message.set(known, value)?;
                }
            }
        }
        Ok(message)
    }

    fn set_fixed(&mut self, field: Fixed, value: u32) {
        match field {
            Fixed::DestinationReference => self.destination_reference = Some(value),
            Fixed::SourceReference => self.source_reference = Some(value),
            Fixed::ProtocolClass => self.protocol_class = value as u8,
            Fixed::Cause => self.cause = value as u8,
            Fixed::HopCounter => self.hop_counter = value as u8,
            Fixed::MoreData => self.more_data = value & 1 != 0,
            Fixed::FlowControl => {}
        }
    }

    fn set(&mut self, parameter: Parameter, mut value: Reader<'a>) -> Result<(), Error> {
        match parameter {
            Parameter::Called => self.called = value.rest(),
            Parameter::Calling => self.calling = value.rest(),
            Parameter::Data => self.data = value.rest(),
            Parameter::Segmentation => {
                let octet = value.u8(parameter.name())?;
                self.segmentation = Some(Segmentation {
                    first: octet & 0x80 != 0,
                    in_sequence: octet & 0x40 != 0,
                    remaining: octet & 15,
                    reference: value.le(3, parameter.name())?,
                });
            }
        }
        Ok(())
    }

    /// Writes the message.
    pub fn encode(&self, buffer: &mut [u8]) -> Result<usize, Error> {
        let mut writer = Writer::new(buffer);
        writer.u8(self.kind.0, "SCCP message type")?;
        match Layout::of(self.kind) {
            Some(layout) => self.write_parts(&layout, &mut writer)?,
            None => writer.put(self.data, Parameter::Data.name())?,
        }
        Ok(writer.length())
    }

    fn write_parts(&self, layout: &Layout, writer: &mut Writer) -> Result<(), Error> {
        for &field in layout.fixed {
            let missing = Error::new(field.name(), writer.length(), ErrorKind::Missing);
            writer.le(self.fixed(field).ok_or(missing)?, field.width(), field.name())?;
        }
        let count = layout.variable.len() + usize::from(!layout.optional.is_empty());
        let mut pointers = Pointers::reserve(writer, count, layout.pointer_width)?;
        for &parameter in layout.variable {
            pointers.point(writer, parameter.name())?;
            self.write(parameter, layout.length_width(parameter), writer)?;
        }
        let mut present = layout.optional.iter().filter(|&&each| self.has(each)).peekable();
        if present.peek().is_none() {
            return Ok(());
        }
        pointers.point(writer, OPTIONAL)?;
        for &parameter in present {
            writer.u8(parameter as u8, parameter.name())?;
            self.write(parameter, 1, writer)?;
        }
        writer.u8(0, OPTIONAL)
    }

    fn fixed(&self, field: Fixed) -> Option<u32> {
        match field {
            Fixed::DestinationReference => self.destination_reference,
            Fixed::SourceReference => self.source_reference,
            Fixed::ProtocolClass => Some(self.protocol_class.into()),
            Fixed::Cause => Some(self.cause.into()),
            Fixed::HopCounter => Some(self.hop_counter.into()),
            Fixed::MoreData => Some(self.more_data.into()),
            Fixed::FlowControl => Some(0),
        }
    }

    fn has(&self, parameter: Parameter) -> bool {
        match parameter {
            Parameter::Called => !self.called.is_empty(),
            Parameter::Calling => !self.calling.is_empty(),
            Parameter::Data => !self.data.is_empty(),
            Parameter::Segmentation => self.segmentation.is_some(),
        }
    }

    fn write(&self, parameter: Parameter, width: usize, writer: &mut Writer) -> Result<(), Error> {
        let name = parameter.name();
        let length = writer.reserve(width, name)?;
        match (parameter, self.segmentation) {
            (Parameter::Called, _) => writer.put(self.called, name)?,
            (Parameter::Calling, _) => writer.put(self.calling, name)?,
            (Parameter::Data, _) => writer.put(self.data, name)?,
            (Parameter::Segmentation, None) => {}
            (Parameter::Segmentation, Some(segment)) => {
                let flags = u8::from(segment.first) << 7 | u8::from(segment.in_sequence) << 6;
                writer.u8(flags | writer.fit(segment.remaining, 4, name)?, name)?;
                writer.le(segment.reference, 3, name)?;
            }
        }
        writer.patch_le(length, writer.length() - length.at - width)
    }
}

const OPTIONAL: &str = "SCCP optional part";
