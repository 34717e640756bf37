//! SUA (RFC 3868), read as the SCCP messages that it stands for.

use super::sccp::{self, Address, GlobalTitle, MessageType, Segmentation};
use super::sigtran::{Class, Header, parameter};
use crate::carrier::{Bcd, Error, Reader};

/// A connectionless or connection-oriented message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message<'a> {
    /// Its SCCP counterpart, without addresses.
    pub sccp: sccp::Message<'a>,
    /// The source address.
    pub source: Option<Address<'a>>,
    /// The destination address.
    pub destination: Option<Address<'a>>,
}

impl<'a> Message<'a> {
    /// Reads a message. One of a management class gives `None`.
    pub fn decode(bytes: &'a [u8]) -> Result<Option<Self>, Error> {
        let (header, mut body) = Header::split(bytes)?;
        let Some(kind) = counterpart(header) else { return Ok(None) };
        let mut message = Self { sccp: sccp::Message::new(kind), source: None, destination: None };
        while !body.is_empty() {
            let (tag, value) = parameter(&mut body)?;
            message.take(tag, value)?;
        }
        Ok(Some(message))
    }

    fn take(&mut self, tag: u16, mut value: Reader<'a>) -> Result<(), Error> {
        let sccp = &mut self.sccp;
        match tag {
            0x0102 => self.source = Some(address(value)?),
            0x0103 => self.destination = Some(address(value)?),
            0x0104 => sccp.source_reference = Some(value.be(4, "SUA source reference")?),
            0x0105 => sccp.destination_reference = Some(value.be(4, "SUA destination reference")?),
            0x0106 => sccp.cause = value.be(4, "SUA cause")? as u8,
            0x0107 => sccp.more_data = value.be(4, "SUA sequence number")? & 0x100 != 0,
            0x010b => sccp.data = value.rest(),
            0x0115 => sccp.protocol_class = value.be(4, "SUA protocol class")? as u8,
            0x0117 => {
                let octet = value.u8("SUA segmentation")?;
                let reference = value.be(3, "SUA segmentation")?;
                sccp.segmentation = Some(Segmentation::new(octet >= 0x80, octet & 0x7f, reference));
            }
            _ => {}
        }
        Ok(())
    }
}

fn counterpart(header: Header) -> Option<MessageType> {
    use MessageType as M;
    let kinds: &[M] = match header.class {
        Class::SUA_CONNECTIONLESS => &[M::XUDT, M::XUDTS],
        Class::SUA_CONNECTION => {
            &[M::CR, M::CC, M::CREF, M::RLSD, M::RLC, M::RSC, M::RSR, M::DT1, M::AK, M::ERR, M::IT]
        }
        _ => &[],
    };
    kinds.get(usize::from(header.kind.checked_sub(1)?)).copied()
}

fn address(mut reader: Reader<'_>) -> Result<Address<'_>, Error> {
    const ROUTE_ON_GLOBAL_TITLE: u16 = 1;
    let route_on_subsystem = reader.u16("SUA routing indicator")? != ROUTE_ON_GLOBAL_TITLE;
    let mut address = Address { route_on_subsystem, ..Address::default() };
    reader.u16("SUA address indicator")?;
    while !reader.is_empty() {
        match parameter(&mut reader)? {
            (0x8001, value) => address.global_title = Some(global_title(value)?),
            (0x8002, mut value) => address.point_code = Some(value.be(4, "SUA point code")?),
            (0x8003, mut value) => address.subsystem = Some(value.be(4, "SUA subsystem")? as u8),
            _ => {}
        }
    }
    Ok(address)
}

fn global_title(mut reader: Reader<'_>) -> Result<GlobalTitle<'_>, Error> {
    const FIELD: &str = "SUA global title";
    reader.take(4, FIELD)?;
    let count = reader.u8(FIELD)?;
    Ok(GlobalTitle {
        translation_type: Some(reader.u8(FIELD)?),
        numbering_plan: Some(reader.u8(FIELD)?),
        nature_of_address: Some(reader.u8(FIELD)?),
        digits: Bcd::packed(reader.rest(), 0, count.into()),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::carrier::testing::{damage, octets};

    #[test]
    fn connectionless_data_with_a_global_title() {
        let bytes = octets(
            "01000701 00000030 01020020 00010005 8001000e 00000004 03000104 21030000
             80030008 00000091 010b0006 62000000",
        );
        let message = Message::decode(&bytes).unwrap().unwrap();
        assert_eq!(message.source, Some(Address::global(Bcd::new("123"), 0x91)));
        assert_eq!((message.sccp.kind, message.sccp.data), (MessageType::XUDT, &[0x62, 0][..]));
        damage(&bytes, |bytes| _ = Message::decode(bytes));
    }

    #[test]
    fn connection_data_with_more_to_come() {
        let bytes =
            octets("01000808 00000020 01070008 00000100 01050008 01020304 010b0005 aa000000");
        let sccp = Message::decode(&bytes).unwrap().unwrap().sccp;
        let expected = sccp::Message::data_form_1(0x0102_0304, &[0xaa]);
        assert_eq!(sccp, sccp::Message { more_data: true, ..expected });
    }
}
