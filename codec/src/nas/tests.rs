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

fn details(system: System, text: &str) -> Details {
    let bytes = octets(text);
    damage(&bytes, |bytes| _ = Pdu::decode(system, bytes).and_then(|pdu| pdu.details()));
    Pdu::decode(system, &bytes).unwrap().details().unwrap()
}

#[test]
fn an_accept_gives_the_temporary_identity_and_the_address() {
    let attach = "0742 01 21 0600 00f110 0001 0018 5201c1 0109 0403736f73 0d03 0000000000000007 0a2d0002 \
                  500b f6 00f110 8001 02 c0000007";
    let attach = details(System::Eps, attach);
    let bearer = attach.session.unwrap();
    assert_eq!(attach.s_tmsi, Some(0x02_c000_0007));
    assert_eq!((bearer.id, bearer.transaction), (5, 1));
    assert_eq!((bearer.ipv4, bearer.interface_id), (Some([10, 45, 0, 2].into()), Some(7)));

    let registration = details(System::FiveGs, "7e0042 0121 77000b f2 00f110 ca fe01 00000009");
    assert_eq!(registration.s_tmsi, Some(0xfe01_0000_0009));
    let session =
        "7e0068 01 001e 2e0501c2 11 0009 010006313101 01ff01 06 060001060001 2905 010a2d0003 1205";
    let session = details(System::FiveGs, session).session.unwrap();
    assert_eq!((session.id, session.ipv4), (5, Some([10, 45, 0, 3].into())));
}

#[test]
fn the_request_type_tells_an_emergency_session() {
    for (system, text, emergency) in [
        (System::Eps, "0202d0 14", true),
        (System::Eps, "0202d0 36", true),
        (System::Eps, "0202d0 11", false),
        (System::FiveGs, "7e0067 01 0006 2e0501c1ffff 1205 83", true),
        (System::FiveGs, "7e0067 01 0006 2e0501c1ffff 1205 84", true),
        (System::FiveGs, "7e0067 01 0006 2e0501c1ffff 1205 81", false),
    ] {
        assert_eq!(details(system, text).session.unwrap().emergency, emergency, "{text}");
    }
}

#[test]
fn causes_are_put_in_words() {
    for (system, text, expected) in [
        (System::Eps, "0744 05", "EMM cause #5 (IMEI not accepted)"),
        (
            System::Eps,
            "0744 13 780004 0201d11b",
            "EMM cause #19 (ESM failure), ESM cause #27 (missing or unknown APN)",
        ),
        (System::Eps, "0202d1 c8", "ESM cause #200"),
        (System::FiveGs, "7e0044 6f", "5GMM cause #111 (protocol error, unspecified)"),
        (System::FiveGs, "7e0068 01 0005 2e0501c326 1205", "5GSM cause #38 (network failure)"),
        (
            System::FiveGs,
            "7e0068 01 0006 2e0501c1ffff 1205 585a",
            "5GMM cause #90 (payload was not forwarded)",
        ),
    ] {
        let Details { cause, session, .. } = details(system, text);
        let causes = cause.into_iter().chain(session.and_then(|own| own.cause));
        assert_eq!(Vec::from_iter(causes.map(|own| own.to_string())).join(", "), expected);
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
