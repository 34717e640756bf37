use super::*;
use crate::carrier::Bcd;
use crate::carrier::testing::{damage, encoded, octets};

fn initial_address(bytes: &[u8]) -> Option<InitialAddress<'_>> {
    InitialAddress::of(&Message::decode(bytes).ok()?)
}

#[test]
fn itu_initial_address() {
    let bytes = octets(
        "0100 01 0020010a00 020a 08 8410994926000001 0a08 0413992969020010 c005 0603102143
         c103 2d6507 00",
    );
    let calling = Number { indicators: 0x13, ..Number::international(Bcd::new("999296200001")) };
    let iam = InitialAddress {
        calling: Some(calling),
        generic: Some((6, Number::new(3, Bcd::new("1234")))),
        generic_digits: Some((13, Bcd::new("567"))),
        ..InitialAddress::new(1, Number::international(Bcd::new("99946200001")))
    };
    assert_eq!(initial_address(&bytes), Some(iam));
    assert_eq!(encoded(|buffer| iam.encode(buffer)), bytes);
    assert_eq!(encoded(|buffer| Message::decode(&bytes)?.encode(buffer)), bytes);
    damage(&bytes, |bytes| _ = initial_address(bytes));
}

#[test]
fn ansi_initial_address_is_told_from_itu_with_the_same_fifth_octet() {
    let ansi = octets("0100 01 002001e0 030600 038090a2 04 83101901");
    let itu = octets("0100 01 002001e003 0200 04 031019f1");
    for bytes in [ansi, itu] {
        let iam = initial_address(&bytes).unwrap();
        assert_eq!((iam.category, iam.called.digits), (224, Bcd::new("911")));
    }
}

#[test]
fn the_other_messages_of_a_call() {
    for (text, message, cause) in [
        ("0201 06 1514 00", Message::address_complete(258), None),
        ("0201 07 1514 00", Message::connect(258), None),
        ("0201 09 00", Message::answer(258), None),
        ("0201 0c 0200 028090", Message::release(258, 16), Some(16)),
        ("0201 10 00", Message::release_complete(258), None),
    ] {
        let bytes = octets(text);
        assert_eq!(Message::decode(&bytes), Ok(message));
        assert_eq!(message.cause(), cause);
        assert_eq!(encoded(|buffer| message.encode(buffer)), bytes);
    }
}

#[test]
fn an_optional_parameter_must_fit() {
    let error = Message::decode(&octets("0100 09 01 1105 00")).unwrap_err();
    assert_eq!(error.to_string(), "ISUP optional part at octet 6: needs 5 octets, but 1 are left");
}
