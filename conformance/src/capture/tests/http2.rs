//! HTTP/2, and the services of a 5G core on it and on HTTP/1.1.

use super::build::*;
use super::*;

const PREFACE: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";
const PATH: &str = "/nlmf-loc/v1/determine-location";
const ASK: &[u8] = br#"{"externalClientType":"EMERGENCY_SERVICES","correlationID":"1"}"#;
const TELL: &[u8] = br#"{"locationEstimate":{"shape":"POINT","point":{"lat":1,"lon":2}}}"#;
const OK: u8 = 0x88;

fn frame(kind: u8, flags: u8, stream: u32, payload: &[u8]) -> Vec<u8> {
    behind(&format!("{:06x} {kind:02x} {flags:02x} {stream:08x}", payload.len()), payload)
}

/// A POST whose path is added to the table.
fn post(path: &str) -> Vec<u8> {
    behind(&format!("83 86 44 {:02x}", path.len()), path.as_bytes())
}

fn message(stream: u32, block: &[u8], body: &[u8]) -> Vec<u8> {
    [frame(1, 4, stream, block), frame(0, 1, stream, body)].concat()
}

fn read(size: usize, sent: &[(usize, Vec<u8>)]) -> Found {
    let mut tcp = Tcp::new();
    Capture::of(sent.iter().flat_map(|(side, bytes)| tcp.split(*side, size, bytes))).read()
}

fn heads(found: &Found) -> Vec<String> {
    found.each(|message| match message.get().http {
        Some(Http::Operation { method, target }) => {
            format!("{} {}", method.unwrap_or("?"), target.unwrap_or("?"))
        }
        Some(Http::Response(status)) => status.to_string(),
        other => format!("{other:?}"),
    })
}

#[test]
fn interleaved_streams_with_continuation_padding_and_priority_in_segments_of_any_size() {
    let block = post(PATH);
    let client = [
        PREFACE.to_vec(),
        frame(4, 0, 0, &[]),
        frame(1, 0x28, 1, &[&[2, 0, 0, 0, 0, 16], &block[..9], &[0, 0]].concat()),
        frame(9, 4, 1, &block[9..]),
        frame(0, 0, 1, &ASK[..10]),
        message(3, &[0x83, 0xbe], b"{}"),
        frame(0xf0, 0, 0, b"an extension"),
        frame(0, 9, 1, &[&[3], &ASK[10..], &[0; 3]].concat()),
    ];
    let trailers = frame(1, 5, 1, b"\x00\x01a\x01b");
    let server = [frame(1, 5, 3, &[0x89]), frame(1, 4, 1, &[OK]), frame(0, 0, 1, TELL), trailers];
    for size in [1, 7, 1400] {
        let found = read(size, &[(0, client.concat()), (1, server.concat())]);
        found.has_only(&[b"{}", ASK, b"", TELL]);
        let post = format!("POST {PATH}");
        assert_eq!(heads(&found), [&post, &post, "204", "200"]);
        let [a, b, c, d] = found.each(|it| it.connection.unwrap())[..] else { panic!() };
        assert!(a == c && b == d && a != b);
    }
}

#[test]
fn huffman_coded_requests_of_rfc_7541_share_a_table() {
    // Appendix C.4 and C.6, with a path that the first block adds and the third refers to.
    let first = [octets("8286 8441 8cf1 e3c2 e5f2 3a6b a0ab 90f4 ff"), post(PATH)].concat();
    let second = octets("8286 bf58 86a8 eb10 649c bf bf");
    let redirect = octets("4882 6402 5885 aec3 771a 4b");
    let found = read(
        1400,
        &[
            (0, [frame(1, 5, 1, &first), frame(1, 5, 3, &second)].concat()),
            (1, [frame(1, 5, 1, &redirect), frame(1, 5, 3, &[0xbf])].concat()),
        ],
    );
    assert_eq!(heads(&found), [&format!("POST {PATH}"), &format!("GET {PATH}"), "302", "302"]);
}

#[test]
fn a_connection_that_began_before_the_capture_is_read_from_inside_a_frame() {
    // An unknown name adds an entry too, which moves the path from 62 to 63.
    let adding = [&post(PATH)[..], b"\x7f\x10\x01x\xd0"].concat();
    let client = [
        message(101, &[0x83, 0xc5], ASK)[30..].to_vec(),
        message(103, &[0x83, 0xc5], ASK),
        message(105, &adding, ASK),
        message(107, &[0x83, 0xbf], ASK),
    ];
    let server = [message(103, &[0xc1], TELL), message(105, b"\x0f\x32\x03409", b"{}")];
    let found = read(1400, &[(0, client.concat()), (1, server.concat())]);
    found.has(&[ASK, ASK, ASK, TELL, b"{}"]);
    let post = format!("POST {PATH}");
    assert_eq!(heads(&found), ["POST ?", &post, &post, "Some(UnknownStatus)", "409"]);
}

#[test]
fn a_gap_cuts_the_open_message_and_no_stale_entry_is_believed() {
    let mut tcp = Tcp::new();
    let other = "/namf-loc/v1/imsi-001010000000001/provide-pos-info";
    let first = tcp.send(0, &[frame(1, 4, 1, &post(PATH)), frame(0, 0, 1, &ASK[..10])].concat());
    tcp.send(0, &[frame(0, 1, 1, &ASK[10..]), message(3, &post(other), ASK)].concat());
    let found = Capture::of([first, tcp.send(0, &message(5, &[0x83, 0xbe], ASK))]).read();
    found.has(&[&ASK[..10], ASK]);
    assert_eq!(found.each(|it| it.cut), [Some(LossReason::Gap), None]);
    assert_eq!(heads(&found)[1], "POST ?");
    assert_eq!(found.reasons(), [LossReason::Gap]);
}

#[test]
fn a_reset_a_goaway_and_a_close_end_the_open_requests() {
    let mut tcp = Tcp::new();
    let requests = [1, 3, 5, 7].map(|stream| message(stream, &post(PATH), ASK)).concat();
    let found = Capture::of([
        tcp.send(0, &requests),
        tcp.send(1, &message(1, &[OK], TELL)),
        tcp.send(0, &[1, 3].map(|stream| frame(3, 0, stream, &[0, 0, 0, 8])).concat()),
        tcp.send(1, &frame(7, 0, 0, &[0, 0, 0, 5, 0, 0, 0, 0])),
        tcp.segment(1, Tcp::FIN, &[]),
    ])
    .read();
    let ids = found.each(|it| it.connection);
    let ended =
        found.each(|it| (it.get().http == Some(Http::Reset), it.source.port, it.connection));
    assert_eq!(ended[5..], [(true, 40000, ids[1]), (true, 4321, ids[3]), (true, 4321, ids[2])]);
}

#[test]
fn a_servers_reset_ends_a_request_only_if_it_refuses_the_stream() {
    for (code, is_ended) in [(2, false), (7, true)] {
        let mut tcp = Tcp::new();
        let frames = [
            tcp.send(0, &message(1, &post(PATH), ASK)),
            tcp.send(1, &frame(3, 0, 1, &[0, 0, 0, code])),
        ];
        let resets = Capture::of(frames).read().each(|it| it.get().http == Some(Http::Reset));
        assert_eq!(resets.contains(&true), is_ended);
    }
}

#[test]
fn other_traffic_is_no_signalling_but_held_in_it_is() {
    let held = b"<locationResponse/>";
    let found = read(
        1400,
        &[
            (0, [PREFACE, &frame(1, 5, 1, &[0x82, 0x85]), &frame(1, 5, 3, &[0x82, 0x84])].concat()),
            (1, message(1, &[OK], b"<html/>")),
            (1, message(3, &[OK], held)),
        ],
    );
    found.has_only(&[b"", held]).counts(Content::HTTP2, 2);
    assert_eq!(found.each(|it| it.protocol), [Protocol::Held; 2]);
}

#[test]
fn open_streams_and_bodies_are_bounded() {
    let requests = (0..=4096).map(|index| frame(1, 5, 2 * index + 1, &post(PATH)));
    let found = read(1400, &[(0, requests.collect::<Vec<_>>().concat())]);
    assert_eq!(found.warns("limit of 4096 open streams").reasons(), [LossReason::OverLimit]);

    let endless = [frame(1, 4, 1, &post(PATH)), frame(0, 0, 1, &[b' '; 16000]).repeat(80)].concat();
    let found = read(9000, &[(0, endless)]);
    assert_eq!(found.each(|it| it.cut), [Some(LossReason::OverLimit)]);
}

#[test]
fn services_over_http_1_are_paired_in_order() {
    let with_body = |start: &str, body: &[u8]| {
        [format!("{start}\r\nContent-Length: {}\r\n\r\n", body.len()).as_bytes(), body].concat()
    };
    let found = read(
        50,
        &[
            (0, with_body(&format!("POST {PATH} HTTP/1.1"), ASK)),
            (0, with_body("POST /callback HTTP/1.1", b"{}")),
            (1, with_body("HTTP/1.1 200 OK", TELL)),
            (1, with_body("HTTP/1.1 204 No Content", b"")),
        ],
    );
    found.has_only(&[ASK, b"{}", TELL, b""]);
    let ids = found.each(|it| it.connection);
    assert!(ids[..2] == ids[2..] && ids[0] != ids[1]);
}

#[test]
fn what_is_written_is_read_again_from_frames_and_from_exported_pdus() {
    use crate::capture::{WriteOptions, Writer};
    let [amf, lmf]: [std::net::SocketAddr; 2] =
        ["192.0.2.1:5000", "192.0.2.2:80"].map(|it| it.parse().unwrap());
    let long = "/nlmf-loc/v1/".repeat(30);
    let sent = [
        (1, [amf, lmf], Http::Operation { method: Some("POST"), target: Some(&long) }, ASK),
        (2, [amf, lmf], Http::Operation { method: Some("POST"), target: None }, ASK),
        (2, [lmf, amf], Http::Response(200), TELL),
        (1, [amf, lmf], Http::Reset, b""),
    ];
    for options in [WriteOptions::default(), WriteOptions::default().exported()] {
        let mut writer = Writer::new(Vec::new(), options);
        for (exchange, [from, to], http, body) in sent {
            let blank = Message::new(Frame::default(), START, from, to, Protocol::Sbi, body);
            writer
                .message(&Message { connection: Some(exchange), http: Some(http), ..blank })
                .unwrap();
        }
        let found = Found::in_file(writer.finish().unwrap());
        found.has_only(&sent.map(|it| it.3));
        assert!(
            found.messages.iter().zip(sent).all(|(read, sent)| read.get().http == Some(sent.2))
        );
    }
}
