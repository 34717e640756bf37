use super::build::*;
use super::*;

const MLP: &str =
    "<?xml version='1.0'?><!-- <a> --><!DOCTYPE svc_init [<!ENTITY a 'b'>]><svc_init></svc_init>";
const HELD: &str =
    "<h:locationResponse xmlns:h='urn:ietf:params:xml:ns:geopriv:held'></h:locationResponse>";

fn with_body(start: &str, body: impl AsRef<[u8]>) -> Vec<u8> {
    let head = format!("{start}\r\nContent-Length: {}\r\n\r\n", body.as_ref().len());
    [head.as_bytes(), body.as_ref()].concat()
}

fn post(body: impl AsRef<[u8]>) -> Vec<u8> {
    with_body("POST /where HTTP/1.1\r\nContent-Type: text/plain", body)
}

fn ok(body: impl AsRef<[u8]>) -> Vec<u8> {
    with_body("HTTP/1.1 200 OK", body)
}

/// Reads messages that take turns on one connection, in segments of `size`.
fn exchange(size: usize, messages: &[Vec<u8>]) -> Found {
    let mut tcp = Tcp::new();
    let capture = Capture::of(tcp.handshake());
    let turns = messages.iter().enumerate();
    capture.after(0, turns.flat_map(|(turn, message)| tcp.split(turn % 2, size, message))).read()
}

fn status(message: &OwnedMessage) -> Option<u16> {
    if let Some(Http::Response(status)) = message.get().http { Some(status) } else { None }
}

#[test]
fn locations_are_picked_out_by_their_root_and_their_responses_follow() {
    let messages = [
        post("<findService/>"),
        ok("<findServiceResponse/>"),
        post(MLP),
        [b"HTTP/1.1 100 Continue\r\n\r\n".to_vec(), with_body("HTTP/1.1 500 Oops", "")].concat(),
        b"HEAD / HTTP/1.1\r\n\r\n".to_vec(),
        b"HTTP/1.1 200 OK\r\nContent-Length: 500\r\n\r\n".to_vec(),
        post(MLP),
        ok("{}"),
    ];
    for size in [1, 7, 1400] {
        let found = exchange(size, &messages);
        found.has_only(&[MLP.as_bytes(), b"", MLP.as_bytes(), b"{}"]);
        assert_eq!(found.each(status), [None, Some(500), None, Some(200)]);
        assert_eq!(found.each(|it| it.protocol), [Protocol::Mlp; 4]);
        assert_eq!(found.messages[0].get().http, Some(Http::Request("/where")));
    }
}

#[test]
fn an_mlp_report_needs_no_envelope() {
    for report in ["<eme_lirep></eme_lirep>", "<emerep></emerep>", "<hlirep></hlirep>"] {
        let found = exchange(1400, &[post(report), ok("")]);
        found.has_only(&[report.as_bytes(), b""]);
        assert_eq!(found.each(|it| it.protocol), [Protocol::Mlp; 2]);
    }
}

#[test]
fn a_get_counts_if_it_asks_for_a_location_or_gets_one() {
    let get = |accept| format!("GET /ref HTTP/1.1\r\nAccept: {accept}\r\n\r\n").into_bytes();
    let missing = with_body("HTTP/1.1 404 Not Found", "");
    let found = exchange(30, &[get("*/*"), ok(HELD), get("application/pidf+xml"), missing]);
    found.has_only(&[b"", HELD.as_bytes(), b"", b""]).counts(Content::Other("HTTP"), 0);
    assert_eq!(
        found.each(|it| (it.source.port, status(it)))[..2],
        [(40000, None), (4321, Some(200))]
    );
    exchange(30, &[get("*/*"), ok("<presence/>")]).has_only(&[]);
}

#[test]
fn every_way_to_send_a_body() {
    let (first, second) = HELD.split_at(16);
    let chunks = format!("10\r\n{first}\r\n{:x}\r\n{second}\r\n0\r\n\r\n", second.len());
    for response in [
        format!("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n{chunks}").into(),
        format!("HTTP/1.0 200 OK\r\n\r\n{HELD}").into(),
        with_body("HTTP/1.1 200 OK\r\nContent-Encoding: deflate", ip::zlib(HELD.as_bytes())),
    ] {
        for size in [3, 1400] {
            exchange(size, &[post(MLP), response.clone()])
                .has_only(&[MLP.as_bytes(), HELD.as_bytes()]);
        }
    }
    let utf16: Vec<u8> = "\u{feff}<svc_init/>".encode_utf16().flat_map(u16::to_le_bytes).collect();
    exchange(1400, &[post(&utf16)]).has_only(&[&utf16]);
}

#[test]
fn a_response_without_a_length_is_cut_by_the_end_of_the_capture_and_whole_at_a_close() {
    let mut tcp = Tcp::new();
    let open =
        Capture::of([tcp.send(0, &post(MLP)), tcp.send(1, b"HTTP/1.0 200 OK\r\n\r\n<svc_result>")]);
    assert_eq!(open.read().each(|it| it.cut), [None, Some(LossReason::CutShort)]);
    open.after(0, [tcp.segment(1, Tcp::FIN, &[])])
        .read()
        .has_only(&[MLP.as_bytes(), b"<svc_result>"]);
}

#[test]
fn a_malformed_head_does_not_hide_the_document() {
    let request = with_body("POST / HTTP/1.1\r\nno colon", MLP);
    exchange(1400, &[request, ok("")]).has_only(&[MLP.as_bytes(), b""]);
}

#[test]
fn a_gap_is_a_loss_unless_the_connection_carries_other_things() {
    let lose_second_request = |body: &str| {
        let mut tcp = Tcp::new();
        let mut frames =
            [0, 1, 0, 1].map(|side| tcp.send(side, &[post(body), ok("")][side])).to_vec();
        frames.remove(2);
        Capture::of(frames).read().reasons()
    };
    assert_eq!(lose_second_request(MLP), [LossReason::Gap]);
    assert_eq!(lose_second_request("{}"), []);
}

#[test]
fn a_request_that_is_cut_before_its_root_is_a_loss() {
    let found = Capture::of([Tcp::new().send(0, &post(MLP))]).snapped(120).read();
    assert_eq!(found.has(&[]).reasons(), [LossReason::CutShort]);
}
