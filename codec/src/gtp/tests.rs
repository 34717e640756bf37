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
