use super::*;
use crate::carrier::testing::{damage, encoded, octets};

/// Messages with the values that tshark reads in them.
fn examples() -> Vec<(&'static str, Kind, Content<'static>)> {
    let none = Content::default();
    let session = Session { kind: 3, uri: Some(b"sip:s"), ..Session::default() };
    vec![
        (
            "80cc0006 00000001 506f4331 66020001 6708 0000000200000003 0000",
            Kind::Request,
            Content { priority: Some(1), timestamp: Some(2 << 32 | 3), ..none },
        ),
        (
            "81cc0004 00000001 506f4331 6502001e 64020003",
            Kind::Granted,
            Content { duration: Some(30), participants: Some(3), ..none },
        ),
        (
            "92cc0007 00000001 506f4331 00000009 01057369703a61 020141 0000 64020003",
            Kind::Taken,
            Content {
                talker_ssrc: Some(9),
                talker: Some(b"sip:a"),
                talker_name: Some(b"A"),
                participants: Some(3),
                ..none
            },
        ),
        (
            "83cc0003 00000001 506f4331 01026e6f",
            Kind::Deny,
            Content { cause: Some(1), phrase: Some(b"no"), ..none },
        ),
        (
            "84cc0003 00000001 506f4331 251d0000",
            Kind::Release,
            Content { last_rtp: Some(9501), ..none },
        ),
        ("84cc0003 00000001 506f4331 00008000", Kind::Release, none),
        ("85cc0002 00000001 506f4331", Kind::Idle, none),
        (
            "86cc0003 00000001 506f4331 00020005",
            Kind::Revoke,
            Content { cause: Some(2), retry_after: Some(5), ..none },
        ),
        (
            "87cc0003 00000001 506f4331 90000000",
            Kind::Ack,
            Content { acknowledged: Some(18), ..none },
        ),
        (
            "89cc0003 00000001 506f4331 01000200",
            Kind::QueuePosition,
            Content { priority: Some(1), queue_position: Some(2), ..none },
        ),
        (
            "8fcc0007 00000001 506f4331 a0000300 01057369703a61 01057369703a73 0000",
            Kind::Connect,
            Content { talker: Some(b"sip:a"), session: Some(session), ..none },
        ),
        (
            "81cc0007 00000001 4d435054 00020500 01020008 0d028400 0e06000000090000",
            Kind::Granted,
            Content {
                priority: Some(5),
                duration: Some(8),
                indicator: Some(0x8400),
                talker_ssrc: Some(9),
                ..none
            },
        ),
        (
            "82cc0005 00000001 4d435054 04057369703a6100 08020007",
            Kind::Taken,
            Content { talker: Some(b"sip:a"), sequence: Some(7), ..none },
        ),
        (
            "93cc0004 00000001 4d435054 020400016e6f0000",
            Kind::Deny,
            Content { cause: Some(1), phrase: Some(b"no"), ..none },
        ),
        (
            "89cc0003 00000001 4d435054 03020201",
            Kind::QueuePosition,
            Content { queue_position: Some(2), priority: Some(1), ..none },
        ),
        (
            "8acc0003 00000001 4d435054 0c020400",
            Kind::Ack,
            Content { acknowledged: Some(4), ..none },
        ),
    ]
}

#[test]
fn each_kind_is_read_and_written() {
    for (hex, kind, content) in examples() {
        let bytes = octets(hex);
        let message = Message::decode(&bytes).unwrap();
        assert_eq!((message.header.kind, message.content().unwrap()), (kind, content), "{hex}");
        assert_eq!(encoded(|buffer| message.header.encode(&content, buffer)), bytes, "{hex}");
        assert_eq!(encoded(|buffer| message.encode(buffer)), bytes, "{hex}");
    }
}

#[test]
fn a_datagram_may_hold_other_rtcp_and_several_messages() {
    let bytes = octets("80c90001 00000001 85cc0002 00000001 4d435054 82cc0002 00000001 4d435054");
    let kinds =
        Message::all_in(&bytes).map(|own| own.map(|own| (own.header.kind, own.is_protected)));
    assert_eq!(Vec::from_iter(kinds), [Ok((Kind::Idle, false)), Ok((Kind::Taken, false))]);
}

#[test]
fn the_trailer_of_srtcp_marks_a_message_as_protected() {
    let bytes = octets("81cc0003 00000001 4d435054 ffffffff 80000001 0102030405060708090a");
    assert!(Message::decode(&bytes).unwrap().is_protected);
}

#[test]
fn unknown_and_long_fields_and_rtcp_padding_are_passed_over() {
    let bytes = octets("a1cc0006 00000001 4d435054 c800020102000000 01020008 00000004");
    assert_eq!(Message::decode(&bytes).unwrap().content().unwrap().duration, Some(8));
}

#[test]
fn errors_name_the_field_and_its_place() {
    let error = |hex| Message::decode(&octets(hex)).and_then(|own| own.content().map(drop));
    let long_field = error("81cc0003 00000001 4d435054 01090008").unwrap_err();
    assert_eq!(long_field.to_string(), "field at octet 14: needs 9 octets, but 2 are left");
    assert_eq!(error("81cc0004 00000001 506f4331 6502001e").unwrap_err().field(), "data");
    let connect = Header::new(Dialect::Mcptt, Kind::Connect, 1);
    assert_eq!(connect.encode(&Content::default(), &mut [0; 64]).unwrap_err().field(), "subtype");
}

#[test]
fn what_is_read_from_a_damaged_message_is_written_to_the_same_header() {
    for (hex, ..) in examples() {
        damage(&octets(hex), |bytes| {
            for message in Message::all_in(bytes).flatten() {
                _ = message.content();
                let mut buffer = [0; 64];
                let length = message.encode(&mut buffer).unwrap();
                assert_eq!(Header::decode(&buffer[..length]), Ok(message.header));
            }
        });
    }
}
