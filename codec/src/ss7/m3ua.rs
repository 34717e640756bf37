//! M3UA's DATA message (RFC 4666 section 3.3.1).

use super::Variant;
use super::mtp3::{Service, Transfer};
use super::sigtran::{Class, Header, find_parameter};
use crate::carrier::{Error, Writer};

const DATA: u8 = 1;
const PROTOCOL_DATA: u16 = 0x0210;
/// Drafts of the RFC, still met in old captures, carry a whole MTP3 message under this tag.
const DRAFT_PROTOCOL_DATA: u16 = 0x0002;
const FIELD: &str = "M3UA protocol data";

/// Reads a message. One that is not DATA gives `None`.
pub fn decode(bytes: &[u8]) -> Result<Option<Transfer<'_>>, Error> {
    let (header, body) = Header::split(bytes)?;
    if (header.class, header.kind) != (Class::M3UA, DATA) {
        return Ok(None);
    }
    let (tag, mut data) = find_parameter(body, &[PROTOCOL_DATA, DRAFT_PROTOCOL_DATA], FIELD)?;
    if tag == DRAFT_PROTOCOL_DATA {
        return Transfer::decode(data.rest(), Variant::Itu).map(Some);
    }
    Ok(Some(Transfer {
        origin: data.be(4, FIELD)?,
        destination: data.be(4, FIELD)?,
        service: Service(data.u8(FIELD)?),
        network: data.u8(FIELD)?,
        priority: data.u8(FIELD)?,
        link_selection: data.u8(FIELD)?,
        data: data.rest(),
    }))
}

/// Writes a DATA message.
pub fn encode(transfer: &Transfer, buffer: &mut [u8]) -> Result<usize, Error> {
    let mut writer = Writer::new(buffer);
    writer.put(&[1, 0, Class::M3UA.0, DATA], "M3UA header")?;
    let message_length = writer.reserve(4, "M3UA message length")?;
    let start = writer.length();
    writer.put(&PROTOCOL_DATA.to_be_bytes(), FIELD)?;
    let data_length = writer.reserve(2, FIELD)?;
    writer.be(transfer.origin, 4, FIELD)?;
    writer.be(transfer.destination, 4, FIELD)?;
    let Transfer { service, network, priority, link_selection, .. } = *transfer;
    writer.put(&[service.0, network, priority, link_selection], FIELD)?;
    writer.put(transfer.data, FIELD)?;
    writer.patch_be(data_length, writer.length() - start)?;
    writer.pad()?;
    writer.patch_be(message_length, writer.length())?;
    Ok(writer.length())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::carrier::testing::{damage, encoded, octets};

    #[test]
    fn data_in_both_directions() {
        let bytes = octets("01000101 0000001c 02100011 00000405 000004c8 03020000 aa000000");
        let transfer = Transfer::new(Service::SCCP, 0x405, 0x4c8, &[0xaa]);
        assert_eq!(decode(&bytes), Ok(Some(transfer)));
        assert_eq!(decode(&bytes[..25]), Ok(Some(transfer)), "padding left out");
        assert_eq!(encoded(|buffer| encode(&transfer, buffer)), bytes);
        damage(&bytes, |bytes| _ = decode(bytes));
    }

    #[test]
    fn errors_name_field_and_offset() {
        let error = decode(&octets("01000101 00000010 02100020 00000405")).unwrap_err();
        assert_eq!(
            error.to_string(),
            "SIGTRAN parameter at octet 12: needs 28 octets, but 4 are left"
        );
        let error = decode(&octets("01000101 00000010 00060008 00000001")).unwrap_err();
        assert_eq!(error.to_string(), "M3UA protocol data at octet 16: is missing");
    }
}
