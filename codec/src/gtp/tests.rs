use super::*;
use crate::carrier::testing::{damage, encoded, octets};

#[track_caller]
fn both_ways(text: &str, header: Header, session: Session) {
    let bytes = octets(text);
    let message = Message::decode(&bytes).unwrap();
    assert_eq!((message.header(), message.session()), (header, Ok(session)));
    assert_eq!(encoded(|buffer| session.encode(header, buffer)), bytes);
    assert_eq!(encoded(|buffer| message.encode(buffer)), bytes);
    damage(&bytes, |bytes| _ = Message::decode(bytes).map(|message| message.session()));
}

fn caller() -> Session<'static> {
    Session {
        imsi: "001016585400001".parse().ok(),
        msisdn: "999279500001".parse().ok(),
        imei: "00440837800001".parse().ok(),
        apn: Some(Apn::new("sos")),
        control_teid: Some(0x51c3_9e46),
        node: "192.0.2.160".parse().ok(),
        ..Session::default()
    }
}

#[test]
fn create_pdp_context() {
    both_ways(
        "32100051 00000000 9e460000 0200016185450000f1 0ffc 1051c39e46 1151c39e46 1405 800002f121
         83000403736f73 850004c00002a0 850004c00002a0 86000791992997050010 8700040123921f
         9a00080044807308001010",
        Header::new(MessageType::CREATE_PDP_CONTEXT_REQUEST, 0, Some(0x9e46)),
        Session { data_teid: Some(0x51c3_9e46), ..caller() },
    );
    let (ipv4, ipv6) = ("10.45.0.2".parse().ok(), "2001:db8::1".parse().ok());
    both_ways(
        "3211001f 00000007 00010000 0180 800016f18d 0a2d0002 20010db8000000000000000000000001",
        Header::new(MessageType::CREATE_PDP_CONTEXT_RESPONSE, 7, Some(1)),
        Session { cause: Some(128), ipv4, ipv6, ..Session::default() },
    );
}

#[test]
fn create_session() {
    both_ways(
        "4820004d 00000000 00000100 01000800 00016185450000f1 4c000600 992997050010
         4b000800 0044807308001010 52000100 06 57000900 8a51c39e46c00002a0 47000400 03736f73
         4f000500 010a2d0002",
        Header::new(MessageType::CREATE_SESSION_REQUEST, 0, Some(1)),
        Session { ipv4: "10.45.0.2".parse().ok(), ..caller() },
    );
}

#[track_caller]
fn sv_both_ways(text: &str, header: Header, sv: Sv) {
    let bytes = octets(text);
    let message = Message::decode(&bytes).unwrap();
    assert!(header.kind.is_sv());
    assert_eq!((message.header(), message.sv()), (header, Ok(sv)));
    assert_eq!(encoded(|buffer| sv.encode(header, buffer)), bytes);
    damage(&bytes, |bytes| _ = Message::decode(bytes).map(|message| message.sv()));
}

#[test]
fn srvcc_request_and_response() {
    let request = Sv {
        imsi: "001014280600003".parse().ok(),
        imei: "00440868900003".parse().ok(),
        msisdn: "999225700003".parse().ok(),
        flags: Sv::EMERGENCY,
        node: "192.0.2.128".parse().ok(),
        control_teid: Some(0x0986_8c30),
        source_container: Some(&[1, 1, 0]),
        target_cell: crate::identity::Cgi::from_octets(&octets("00f110100101d0")).ok(),
        ..Sv::default()
    };
    sv_both_ways(
        "48190052 00000000 1fed4b00 01000800 00014182600000f3 4b000800 0044808609003010 3c000100 01
         4a000400 c0000280 3b000400 09868c30 4c000600 992952070030 34000400 03010100
         3a000700 00f110100101d0",
        Header::new(MessageType::PS_TO_CS_REQUEST, 0, Some(0x1f_ed4b)),
        request,
    );
    sv_both_ways(
        "481a0013 09868c30 1fed4b00 02000200 5e00 38000100 07",
        Header::new(MessageType::PS_TO_CS_RESPONSE, 0x0986_8c30, Some(0x1f_ed4b)),
        Sv { cause: Some(94), srvcc_cause: Some(SrvccCause::NO_RADIO_RESOURCES), ..Sv::default() },
    );
}

#[test]
fn a_container_may_be_longer_than_its_length_octet_says() {
    let sv = Sv { target_container: Some(&[7; 300]), ..Sv::default() };
    let header = Header::new(MessageType::PS_TO_CS_RESPONSE, 1, Some(1));
    let bytes = encoded(|buffer| sv.encode(header, buffer));
    assert_eq!((bytes[16], Message::decode(&bytes).unwrap().sv()), (255, Ok(sv)));
}

#[test]
fn user_data_follows_the_extension_headers() {
    let bytes = octets("34ff000a 00000001 00000085 01100900 4500");
    assert_eq!(Header::decode(&bytes), Ok((Header::new(MessageType::G_PDU, 1, None), 16..18)));
    damage(&bytes, |bytes| _ = Message::decode(bytes));
}

#[test]
fn an_apn_shows_its_labels_escaped() {
    assert_eq!(Apn::from_labels(b"\x03sos\x02a\x1b").to_string(), "sos.a\\x1b");
    assert_eq!(Apn::from_labels(b"\x03SOS\x01b"), Apn::new("sos.b"));
}
