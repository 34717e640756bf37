use super::*;
use crate::carrier::Bcd;
use crate::carrier::testing::{damage, encoded, octets};

const ANSWER: &str = "01000048 4080000c 01000027 00000001 00000002
    000002bd c000000e 000028af 21f30000
    00000129 40000014 0000012a 4000000c 00001081
    0000014e 4000000e 0001c000 02010000";

#[test]
fn an_answer_in_both_directions() {
    let bytes = octets(ANSWER);
    let header = Header::request(Application::SLG, Command::PROVIDE_LOCATION, 1, 2).answer();
    let address = "192.0.2.1".parse().unwrap();
    let written = encoded(|buffer| {
        header.encode(buffer, |avps| {
            avps.digits(AvpCode::MSISDN, Bcd::new("123"))?;
            avps.group(AvpCode::EXPERIMENTAL_RESULT, |result| {
                result.u32(AvpCode::EXPERIMENTAL_RESULT_CODE, 4225)
            })?;
            avps.address(AvpCode::MIP_HOME_AGENT_ADDRESS, address)
        })
    });
    assert_eq!(written, bytes);

    let message = Message::decode(&bytes).unwrap();
    assert_eq!((message.header, message.result_code()), (header, Some(4225)));
    let get = |code| message.avps.get(code).unwrap();
    assert_eq!(get(AvpCode::MSISDN).as_digits(), Bcd::new("123"));
    assert_eq!(get(AvpCode::MIP_HOME_AGENT_ADDRESS).as_address(), Some(address));
    assert_eq!(message.avps.get(AvpCode::new(701, 0)), None, "the vendor is part of the name");
    assert_eq!(encoded(|buffer| message.encode(buffer)), bytes);
    damage(&bytes, |bytes| _ = Message::decode(bytes));
}

#[test]
fn a_fault_in_a_group_is_named_and_what_precedes_it_is_readable() {
    let bytes = octets(&ANSWER.replace("4000000c", "40000010"));
    assert_eq!(
        Message::decode(&bytes).unwrap_err().to_string(),
        "Experimental-Result-Code at octet 52: needs 8 octets, but 4 are left"
    );
    let cut = Message::decode_partly(&bytes[..40]).unwrap();
    assert_eq!(cut.avps.map(|avp| avp.code()).collect::<Vec<_>>(), [AvpCode::MSISDN]);
}

#[test]
fn the_m_flag_is_left_off_where_the_standard_forbids_it() {
    let mut buffer = [0; 128];
    let header = Header::request(Application::SLG, Command::LOCATION_REPORT, 1, 1);
    let written = header.encode(&mut buffer, |avps| {
        avps.u32(AvpCode::LOCATION_EVENT, 0)?;
        avps.u32(AvpCode::LRR_FLAGS, 0)?;
        avps.text(AvpCode::ORIGIN_HOST, "mme")?;
        avps.text(AvpCode::PRODUCT_NAME, "mme")
    });
    let avps = Message::decode(&buffer[..written.unwrap()]).unwrap().avps;
    assert_eq!(avps.map(|avp| avp.flags()).collect::<Vec<_>>(), [0xC0, 0x80, 0x40, 0x00]);
}
