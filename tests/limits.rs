//! What a user is told at each limit of `docs/limits.md`. The reader's buffers and tables have
//! their tests beside its code.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use sostrace::OwnedMessage;

use crate::support::{Recording, Run, outlines, run_with};

const RAW_IP: u32 = 101;

/// A pcap file whose frames are a millisecond apart.
fn pcap(packets: impl IntoIterator<Item = Vec<u8>>) -> Vec<u8> {
    let words =
        |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>();
    let mut file = words(&[0xa1b2_c3d4, 0x0004_0002, 0, 0, 65535, RAW_IP]);
    for (packet, place) in packets.into_iter().zip(0..) {
        let length = packet.len() as u32;
        file.extend(words(&[1_767_261_600, place * 1000, length, length]));
        file.extend(packet);
    }
    file
}

fn ip(protocol: u8, payload: &[u8]) -> Vec<u8> {
    let [high, low] = (20 + payload.len() as u16).to_be_bytes();
    let header = [0x45, 0, high, low, 0, 0, 0, 0, 64, protocol, 0, 0, 192, 0, 2, 1, 192, 0, 2, 2];
    [&header, payload].concat()
}

fn udp(payload: &str) -> Vec<u8> {
    let header = [5060, 5060, 8 + payload.len() as u16, 0].map(u16::to_be_bytes);
    ip(17, &[header.as_flattened(), payload.as_bytes()].concat())
}

fn invite(number: u32, content_type: &str, body: &str) -> String {
    format!(
        "INVITE urn:service:sos SIP/2.0\r\nVia: SIP/2.0/UDP 192.0.2.1;branch=z9hG4bK{number}\r\n\
         Max-Forwards: 70\r\nFrom: <tel:+999200000001>;tag=1\r\nTo: <urn:service:sos>\r\n\
         Call-ID: 1@192.0.2.1\r\nCSeq: {number} INVITE\r\nContact: <sip:192.0.2.1>\r\n\
         Content-Type: {content_type}\r\nContent-Length: {}\r\n\r\n{body}",
        body.len()
    )
}

fn check(file: &[u8]) -> Run {
    run_with(&["check", "-"], file)
}

fn decode(protocol: &str, message: impl AsRef<[u8]>) -> Run {
    run_with(&["decode", "--as", protocol, "--file", "-"], message.as_ref())
}

#[track_caller]
fn assert_says(run: &Run, status: i32, words: &str) {
    assert!(run.out.contains(words) || run.err.contains(words), "{}{}", run.out, run.err);
    assert_eq!(run.status, status);
}

#[test]
fn too_many_invites_make_a_call_inconclusive() {
    let invites = |count| check(&pcap((1..=count).map(|n| udp(&invite(n, "text/plain", "")))));
    assert!(!invites(256).out.contains("limit-reached"));
    let run = invites(257);
    assert_eq!(run.status, 3);
    insta::assert_snapshot!(run.out);
}

/// What `limit-reached` has found when a message comes again from so many hosts.
fn limits_of_flood(capture: &str, is_it: fn(&OwnedMessage) -> bool, hosts: u32) -> Vec<String> {
    let mut recording = Recording::of(capture);
    let at = recording.messages.iter().rposition(is_it).unwrap();
    let original = recording.messages[at].clone();
    let copies = (1..hosts).map(|host| {
        let mut copy = original.clone();
        copy.source.ip = Some(std::net::Ipv4Addr::from_bits(0x0a00_0000 + host).into());
        copy.time += std::time::Duration::from_millis(3000) * host;
        copy
    });
    recording.messages.splice(at + 1..at + 1, copies);
    let calls = recording.judge();
    let findings = calls.iter().flat_map(|call| &call.findings);
    let limits: Vec<_> = findings
        .filter(|own| own.rule.name() == "limit-reached")
        .map(|own| own.found.clone())
        .collect();
    assert!(limits.is_empty() || !outlines(&calls).contains(&"pass".into()));
    limits
}

#[test]
fn a_flood_that_is_too_costly_to_pair_makes_a_call_inconclusive() {
    let flood =
        |hosts| limits_of_flood("pass-polling.pcap", |own| own.bytes.starts_with(b"ACK "), hosts);
    assert_eq!(flood(300), [""; 0]);
    assert_eq!(flood(1000), ["its messages are too many and too close together to pair"]);
}

#[test]
fn too_many_circuits_make_a_call_inconclusive() {
    let is_iam = |own: &OwnedMessage| own.protocol == sostrace::Protocol::Isup && own.bytes[2] == 1;
    assert_eq!(limits_of_flood("pass-vcc-b.pcap", is_iam, 60), [""; 0]);
    assert_eq!(limits_of_flood("pass-vcc-b.pcap", is_iam, 70), ["more than 64 Setups and IAMs"]);
}

#[test]
fn a_frame_that_is_too_large_ends_the_file() {
    let mut file = pcap([udp(&invite(1, "text/plain", ""))]);
    file.extend([0, 0, (4 << 20) + 1, (4 << 20) + 1].map(u32::to_le_bytes).as_flattened());
    assert_says(&check(&file), 3, "a frame claims 4194305 octets, and the limit is 4194304");
}

#[test]
fn a_compressed_file_is_read_as_a_stream_and_no_further_than_its_fault() {
    let mut bomb = GzEncoder::new(Vec::new(), Compression::fast());
    bomb.write_all(&[pcap([udp("")]), vec![0xff; 1 << 20]].concat()).unwrap();
    assert_says(&check(&bomb.finish().unwrap()), 3, "a frame claims 4294967295 octets");
}

#[test]
fn tunnels_nest_eight_deep() {
    let nested = |depth| {
        let packet = udp(&invite(1, "text/plain", ""));
        check(&pcap([(0..depth).fold(packet, |inner, _| ip(4, &inner))]))
    };
    assert_says(&nested(8), 3, "MSISDN 999200000001");
    assert_says(&nested(9), 3, "tunnels nest deeper than the limit of 8");
}

#[test]
fn multipart_bodies_nest_eight_deep() {
    let nested = |depth| {
        let innermost = ("text/plain".to_owned(), "help".to_owned());
        let (content_type, body) = (0..depth).fold(innermost, |(content_type, body), level| {
            let body =
                format!("--{level}\r\nContent-Type: {content_type}\r\n\r\n{body}\r\n--{level}--");
            (format!("multipart/mixed;boundary={level}"), body)
        });
        decode("sip", invite(1, &content_type, &body))
    };
    assert!(!nested(8).out.contains("defect"));
    assert_says(&nested(9), 0, "multipart bodies nest more than 8 deep");
}

#[test]
fn each_of_many_locations_finds_its_part() {
    let each = |count, line: fn(u32) -> String| (0..count).map(line).collect::<String>();
    let body = each(1000, |n| format!("--b\r\nContent-ID: <{n}@H>\r\n\r\nhere\r\n")) + "--b--";
    let locations = each(1001, |n| format!("\r\nGeolocation: <cid:{n}%40h>"));
    let run = decode("sip", invite(1, &format!("multipart/mixed;boundary=b{locations}"), &body));
    assert_eq!(run.out.matches("by value, in part").count(), 1000);
    assert_says(&run, 0, "there is no part 1000");
}

fn location_request(prolog: &str, content: &str) -> String {
    format!(
        "{prolog}<svc_init><eme_lir><msids><msid>1</msid></msids>{content}</eme_lir></svc_init>"
    )
}

#[test]
fn xml_elements_nest_64_deep() {
    let nested = |depth: usize| {
        decode("mlp", location_request("", &("<a>".repeat(depth - 2) + &"</a>".repeat(depth - 2))))
    };
    assert_says(&nested(64), 0, "eme_lir");
    assert_says(&nested(65), 1, "elements nest more than 64 deep");
}

#[test]
fn xml_entities_are_neither_expanded_nor_fetched() {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(b"5551234").unwrap();
    let external = format!("<!ENTITY key SYSTEM \"file://{}\">", file.path().display());
    for entities in ["<!ENTITY a \"555\"><!ENTITY key \"&a;1234\">", &external] {
        let prolog = format!("<!DOCTYPE svc_init [{entities}]>");
        let run = decode("mlp", location_request(&prolog, "<esrk>&key;</esrk>"));
        assert_says(&run, 1, "is not one of XML's own, and is never expanded");
        assert!(!run.out.contains("5551234"));
    }
}

#[test]
fn ber_has_limits_on_segments_integers_and_tags() {
    let segments = format!("62806880{}0401ff{}", "2480".repeat(9), "0000".repeat(11));
    for (message, words) in [
        (&segments[..], "at most 8 levels of string segments"),
        ("62154801016c10a10e0201010209010000000000000000", "an integer of at most 8 octets"),
        ("62079f818181810100", "a tag number of at most 28 bits"),
    ] {
        assert_says(&decode("TCMessage", message), 1, words);
    }
}
