//! MTP2 signal units (ITU-T Q.703), and the two ways to carry them over SCTP: M2PA (RFC 4165) and
//! M2UA (RFC 3331). Each reader gives the MTP3 message, or `None` for link maintenance.

use super::sigtran::{Class, Header, find_parameter};
use crate::carrier::{Error, Reader};

/// A length indicator of 63 stands for any greater length too.
const LONG: usize = 63;
/// Fill-in and link status units are shorter than this.
const SHORTEST_MESSAGE: usize = 3;

/// Reads a signal unit. The check bits of a long unit, if captured, stay at the end.
pub fn decode(bytes: &[u8]) -> Result<Option<&[u8]>, Error> {
    let mut reader = Reader::new(bytes);
    reader.take(2, "MTP2 sequence numbers")?;
    match usize::from(reader.u8("MTP2 length indicator")?) & LONG {
        ..SHORTEST_MESSAGE => Ok(None),
        LONG => Ok(Some(reader.rest())),
        length => reader.take(length, "MTP2 signalling information").map(Some),
    }
}

/// Reads a signal unit of a high-speed link, with the extended sequence numbers of annex A.
pub fn decode_extended(bytes: &[u8]) -> Result<Option<&[u8]>, Error> {
    let mut reader = Reader::new(bytes);
    reader.take(4, "MTP2 sequence numbers")?;
    match reader.le(2, "MTP2 length indicator")? as usize & 0x1ff {
        ..SHORTEST_MESSAGE => Ok(None),
        length => reader.take(length, "MTP2 signalling information").map(Some),
    }
}

/// Reads an M2PA message.
pub fn decode_m2pa(bytes: &[u8]) -> Result<Option<&[u8]>, Error> {
    let (header, mut body) = Header::split(bytes)?;
    body.take(8, "M2PA sequence numbers")?;
    // A User Data message with no data only acknowledges. Data starts with a priority octet.
    Ok(body.rest().get(1..).filter(|_| (header.class, header.kind) == (Class::M2PA, 1)))
}

/// Reads an M2UA message.
pub fn decode_m2ua(bytes: &[u8]) -> Result<Option<&[u8]>, Error> {
    const PROTOCOL_DATA: u16 = 0x0300;
    const PROTOCOL_DATA_WITH_PRIORITY: u16 = 0x0301;
    let (header, body) = Header::split(bytes)?;
    if (header.class, header.kind) != (Class::M2UA, 1) {
        return Ok(None);
    }
    let tags = [PROTOCOL_DATA, PROTOCOL_DATA_WITH_PRIORITY];
    let (tag, mut data) = find_parameter(body, &tags, "M2UA protocol data")?;
    if tag == PROTOCOL_DATA_WITH_PRIORITY {
        data.u8("M2UA priority")?;
    }
    Ok(Some(data.rest()))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::carrier::testing::octets;

    const MESSAGE: Result<Option<&[u8]>, Error> = Ok(Some(&[0x85, 1, 2]));

    #[test]
    fn each_form_gives_the_mtp3_message() {
        assert_eq!(decode(&octets("8182 03 850102 ffff")), MESSAGE);
        assert_eq!(decode_extended(&octets("01800280 0300 850102 ffff")), MESSAGE);
        assert_eq!(decode_m2pa(&octets("01000b01 00000014 00000001 00000002 00 850102")), MESSAGE);
        assert_eq!(decode_m2ua(&octets("01000601 00000010 03000007 85010200")), MESSAGE);
        assert_eq!(decode_m2ua(&octets("01000601 00000010 03010008 00850102")), MESSAGE);
    }

    #[test]
    fn link_maintenance_holds_no_message() {
        assert_eq!(decode(&octets("8182 01 02")), Ok(None));
        assert_eq!(decode_m2pa(&octets("01000b01 00000010 00000001 00000002")), Ok(None));
        assert_eq!(decode_m2pa(&octets("01000b02 00000014 00000001 00000002 00000004")), Ok(None));
        assert_eq!(decode_m2ua(&octets("01000602 00000008")), Ok(None));
    }
}
