use super::*;
use crate::carrier::Bcd;
use crate::carrier::testing::{damage, encoded, octets};
use crate::ss7::Variant;

#[track_caller]
fn both_ways(text: &str, message: Message) {
    let bytes = octets(text);
    assert_eq!(Message::decode(&bytes), Ok(message));
    assert_eq!(encoded(|buffer| message.encode(buffer)), bytes);
    damage(&bytes, |bytes| _ = Message::decode(bytes));
}

#[test]
fn connectionless_messages() {
    let udt = Message::unitdata(&[0x42, 6], &[0x42, 7], &[0xaa]);
    both_ways("09 00 030507 024206 024207 01aa", udt);
    both_ways(
        "0a 01 030507 024206 024207 01aa",
        Message { kind: MessageType::UDTS, cause: 1, ..udt },
    );
    let segmentation = Some(Segmentation::new(true, 2, 1));
    let xudt = Message { kind: MessageType::XUDT, segmentation, ..udt };
    both_ways("11 00 0f 04060809 024206 024207 01aa 1004c2010000 00", xudt);
    let ludt = Message { kind: MessageType::LUDT, ..xudt };
    both_ways("13 00 0f 0700080009000a00 024206 024207 0100aa 1004c2010000 00", ludt);
}

#[test]
fn connection_oriented_messages() {
    let from = |kind| Message { source_reference: Some(1), ..Message::new(kind) };
    let both = |kind| Message { destination_reference: Some(2), ..from(kind) };
    let request = Message { called: &[0x42, 0x8e], data: &[0xaa], ..from(MessageType::CR) };
    both_ways("01 010000 02 0204 02428e 0f01aa 00", request);
    both_ways("02 020000 010000 02 00", both(MessageType::CC));
    both_ways(
        "06 020000 01 01 01aa",
        Message { more_data: true, ..Message::data_form_1(2, &[0xaa]) },
    );
    both_ways("04 020000 010000 03 00", Message { cause: 3, ..both(MessageType::RLSD) });
    both_ways("05 020000 010000", both(MessageType::RLC));
}

#[test]
fn an_unknown_type_is_kept() {
    both_ways("7f 0102", Message { data: &[1, 2], ..Message::new(MessageType(0x7f)) });
}

#[test]
fn data_that_is_too_long_is_refused() {
    let error = Message::data_form_1(1, &[0; 256]).encode(&mut [0; 300]).unwrap_err();
    assert_eq!(error.to_string(), "SCCP data at octet 6: 256 is more than the greatest value, 255");
}

#[test]
fn addresses() {
    let located = |code| Address { point_code: Some(code), ..Address::local(8) };
    for (variant, text, address) in [
        (Variant::Itu, "12 91 001104 2103", Address::global(Bcd::new("123"), 0x91)),
        (Variant::Itu, "43 0201 08", located(0x0102)),
        (Variant::Japan, "43 02f1 08", located(0xf102)),
        (Variant::Ansi, "c3 08 030201", located(0x01_0203)),
    ] {
        let bytes = octets(text);
        assert_eq!(Address::decode(&bytes, variant), Ok(address));
        assert_eq!(encoded(|buffer| address.encode(variant, buffer)), bytes);
        damage(&bytes, |bytes| _ = Address::decode(bytes, variant));
    }
}
