//! What the fuzz targets have found, each with the right value.

use sostrace_codec::gtp;
use sostrace_codec::nas::{self, System, cs};

fn octets(text: &str) -> Vec<u8> {
    hex::decode(text.replace(' ', "")).unwrap()
}

fn nas_message(system: System, bytes: &[u8]) -> nas::Message<'_> {
    nas::Pdu::decode(system, bytes).and_then(|pdu| pdu.message()).unwrap()
}

#[test]
fn call_control_ignores_elements_of_other_message_types() {
    // A cause, a calling and a called number, and an emergency category.
    let elements = "0802e0ff 5c028121 5e028143 2e0104";
    for (header, expected) in [
        ("030e", (None, None, Some(4))),
        ("0305", (None, Some(34), None)),
        ("032d", (Some(127), None, None)),
    ] {
        let bytes = octets(&[header, elements].concat());
        let message = cs::Message::decode(&bytes).unwrap();
        let called = message.called.and_then(|number| number.to_number());
        assert_eq!((message.cause, called, message.emergency_category), expected, "{header}");
    }
}

#[test]
fn an_imsi_in_the_place_of_an_imeisv_names_nobody() {
    let bytes = octets("075e 2308 0910100000000010");
    assert_eq!(nas_message(System::Eps, &bytes).identities, nas::Identities::default());
}

#[test]
fn a_security_mode_complete_is_written_with_the_registration_that_it_replays() {
    let bytes = octets("7e005e 710013 7e00417c 000d 0100f110f0ff00000000000010");
    let message = nas_message(System::FiveGs, &bytes);
    assert_eq!(
        (message.identities.imsi, message.emergency),
        ("001010000000001".parse().ok(), true)
    );
    let mut buffer = [0; 64];
    let length = message.encode(&mut buffer).unwrap();
    assert_eq!(buffer[..length], bytes);
}

#[test]
fn a_gtp_echo_is_written_with_a_teid_only_if_it_has_one() {
    for echo in ["48010008 000000ac 00000100", "40010004 00000100"] {
        let (bytes, mut buffer) = (octets(echo), [0; 16]);
        let length = gtp::Message::decode(&bytes).unwrap().encode(&mut buffer).unwrap();
        assert_eq!(buffer[..length], bytes);
    }
}
