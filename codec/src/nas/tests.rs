use super::*;
use crate::carrier::Bcd;
use crate::carrier::testing::{damage, encoded, octets};

fn imsi() -> Identities {
    Identities { imsi: "001017179700001".parse().ok(), imei: None }
}

fn imei() -> Identities {
    Identities { imsi: None, imei: "00440837800001".parse().ok() }
}

#[test]
fn circuit_switched_messages() {
    use cs::{Message, MessageType as M, ServiceType};
    let request = Message {
        service: Some(ServiceType::EMERGENCY_CALL),
        ..Message::new(M::CM_SERVICE_REQUEST)
    };
    for (text, message) in [
        ("0524 72 035758a6 080910101797070010", Message { identities: imsi(), ..request }),
        ("0524 72 035758a6 080a40043887000001", Message { identities: imei(), ..request }),
        (
            "0519 080a40043887000001",
            Message { identities: imei(), ..Message::new(M::IDENTITY_RESPONSE) },
        ),
        (
            "030e 0401a0 2e0104",
            Message { emergency_category: Some(4), ..Message::new(M::EMERGENCY_SETUP) },
        ),
        (
            "0305 0401a0 5e038111f2",
            Message { called: Some(Bcd::new("112")), ..Message::new(M::SETUP) },
        ),
        ("9307", Message { transaction: 1, to_originator: true, ..Message::new(M::CONNECT) }),
        (
            "738925 02e091",
            Message { transaction: 9, cause: Some(17), ..Message::new(M::DISCONNECT) },
        ),
        ("032d 0802e090", Message { cause: Some(16), ..Message::new(M::RELEASE) }),
    ] {
        let bytes = octets(text);
        assert_eq!(Message::decode(&bytes), Ok(message));
        assert_eq!(encoded(|buffer| message.encode(buffer)), bytes);
        damage(&bytes, |bytes| _ = Message::decode(bytes));
    }
    assert_eq!(Message::decode(&octets("034e 0401a0")), Ok(Message::new(M::EMERGENCY_SETUP)));
}

fn read(system: System, bytes: &[u8]) -> Result<Message<'_>, Error> {
    Pdu::decode(system, bytes)?.message()
}

#[test]
fn packet_switched_messages() {
    use MessageType as M;
    let naming = |kind, identities| Message { identities, ..Message::new(kind) };
    let emergency = |kind, identities| Message { emergency: true, ..naming(kind, identities) };
    let command = |kind| Message { ciphering_algorithm: Some(2), ..Message::new(kind) };
    let lpp = |system| Container::lpp(system, &[0x90, 0], &[1, 2]);
    for (text, message) in [
        (
            "0741 76 080910101797070010 02f0f0 00040201d014",
            emergency(M::EPS_ATTACH_REQUEST, imsi()),
        ),
        (
            "0741 76 080b40043887000001 02f0f0 00040201d014",
            emergency(M::EPS_ATTACH_REQUEST, imei()),
        ),
        ("0756 080910101797070010", naming(M::EPS_IDENTITY_RESPONSE, imsi())),
        ("075d 22 00 02f0f0", command(M::EPS_SECURITY_MODE_COMMAND)),
        ("075e 2309 0340043887000001f1", naming(M::EPS_SECURITY_MODE_COMPLETE, imei())),
        ("0768 01 00029000 65020102", Message::downlink(System::Eps, lpp(System::Eps))),
        (
            "7e0041 7c 000d 0100f110f0ff00001797070010",
            emergency(M::FIVE_GS_REGISTRATION_REQUEST, imsi()),
        ),
        ("7e005c 0008 0b40043887000001", naming(M::FIVE_GS_IDENTITY_RESPONSE, imei())),
        ("7e005d 22 00 02f0f0", command(M::FIVE_GS_SECURITY_MODE_COMMAND)),
        ("7e005e 770009 0540043887000001f1", naming(M::FIVE_GS_SECURITY_MODE_COMPLETE, imei())),
        ("7e0067 03 00029000 24020102", Message::uplink(System::FiveGs, lpp(System::FiveGs))),
    ] {
        let (bytes, system) = (octets(text), message.kind.system());
        assert_eq!(read(system, &bytes), Ok(message));
        assert_eq!(encoded(|buffer| message.encode(buffer)), bytes);
        let protected = encoded(|buffer| message.encode_protected(1, 2, buffer));
        assert_eq!(read(system, &protected), Ok(message));
        damage(&protected, |bytes| _ = read(system, bytes));
    }
}

#[test]
fn a_concealed_suci_names_nobody() {
    let bytes = octets("7e005c 000d 0100f110f0ff01011797070010");
    assert_eq!(read(System::FiveGs, &bytes).unwrap().identities, Identities::default());
}

#[test]
fn lpp_is_found_among_multiple_payloads() {
    let bytes = octets("7e0067 0f 000e 02 000202aa 0007 13 24020102 9000");
    let container = read(System::FiveGs, &bytes).unwrap().container;
    assert_eq!(container, Some(Container::lpp(System::FiveGs, &[0x90, 0], &[1, 2])));
}

#[test]
fn ciphertext_seldom_reads_as_plain_text() {
    let mut state = 1u64;
    let mut random = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 56) as u8
    };
    for (system, header) in [(System::Eps, "27 00000000 00"), (System::FiveGs, "7e02 00000000 00")]
    {
        let header = octets(header);
        let plain = (0..100_000).filter(|round| {
            let mut bytes = header.clone();
            bytes.extend((0..8 + round % 40).map(|_| random()));
            read(system, &bytes).is_ok()
        });
        assert!(plain.count() < 100);
    }
}
