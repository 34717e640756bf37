use proptest::prelude::*;

use super::build::*;
use super::*;
use crate::capture::limits;

/// Frames that all have the same time, so that nothing expires.
fn at_once(frames: impl IntoIterator<Item = Vec<u8>>) -> Found {
    let frames = frames.into_iter().map(|frame| (START, frame)).collect();
    Capture { frames, ..Capture::of([]) }.read()
}

#[test]
fn tunnel_depth() {
    let nested = |depth| {
        Capture::of([(0..depth).fold(udp(&sip(1)), |inner, _| ipv4([8, 9], 4, &inner))]).read()
    };
    nested(limits::TUNNEL_DEPTH).has_only(&[&sip(1)]);
    nested(limits::TUNNEL_DEPTH + 1)
        .warns("deeper than the limit of 8")
        .counts(Content::OverLimit, 1);
}

#[test]
fn a_message_that_is_too_long_is_cut_and_the_next_is_read() {
    let head = format!("MESSAGE sip:a SIP/2.0\r\nl: {}\r\n\r\n", limits::MESSAGE_SIZE);
    let stream = [head.into_bytes(), vec![b'x'; limits::MESSAGE_SIZE], sip(1)].concat();
    let found = at_once(Tcp::new().split(0, 1400, &stream));
    assert_eq!(found.warns("1 MiB").each(|it| it.cut), [Some(LossReason::OverLimit), None]);
}

#[test]
fn an_absurd_length_does_not_swallow_the_connection() {
    let (mut tcp, head) = (Tcp::new(), b"MESSAGE sip:a SIP/2.0\r\nl: 999999999\r\n\r\n");
    at_once([tcp.send(0, head), tcp.send(0, &sip(1))]).has(&[head, &sip(1)]);
}

#[test]
fn an_http_head_with_too_many_fields_loses_a_body_that_comes_apart() {
    let head = format!("POST / HTTP/1.1\r\n{}Content-Length: 11\r\n\r\n", "X: y\r\n".repeat(128));
    let mut tcp = Tcp::new();
    let found = at_once([tcp.send(0, head.as_bytes()), tcp.send(0, b"<svc_init/>")]);
    assert_eq!(found.warns("more than 128 fields").reasons(), [LossReason::Gap]);
}

#[test]
fn a_decompression_bomb_is_cut() {
    let bomb = ip::zlib(&[sip(1), vec![0; 2 * limits::MESSAGE_SIZE]].concat());
    let found = Capture::of([udp(&ip::hep(16, &bomb))]).read();
    assert_eq!(found.warns("1 MiB").messages[0].bytes.len(), limits::MESSAGE_SIZE + 1);
}

#[test]
fn a_zstd_window_that_is_too_large_is_refused() {
    let error = Trace::open(vec![input(octets("28b52ffd 00 a8 010000"))]).unwrap_err().to_string();
    assert!(error.contains("window has 2048 MiB, and the limit is 100 MiB"), "{error}");
}

#[test]
fn too_many_fragments() {
    let part = |tsn| sctp([1, 2], &chunk(tsn, if tsn == 0 { 2 } else { 0 }, 46, &diameter(1)));
    let found = at_once((0..limits::FRAGMENTS as u32).map(part));
    assert_eq!(found.warns("1024 fragments").each(|it| it.cut), [Some(LossReason::OverLimit)]);
}

#[test]
fn too_much_that_is_unfinished() {
    let start = datagram(&[sip(1), vec![b'x'; 60_000]].concat());
    let found = at_once((0..400).map(|id| ipv4_with([1, 2], 17, id, 0x2000, &start[..56_000])));
    assert_eq!(found.warns("limit of 16 MiB").messages[0].cut, Some(LossReason::OverLimit));
}

#[test]
fn too_many_connections_do_not_cost_the_one_that_signals() {
    let mut signalling = Tcp { port: 0, ..Tcp::new() };
    let (first, last) = (signalling.send(0, &sip(1)), signalling.send(0, &sip(2)));
    let scan =
        (1..=limits::FLOWS as u16 + 1).map(|port| Tcp { port, ..Tcp::new() }.segment(0, 2, &[]));
    let found = at_once([first].into_iter().chain(scan).chain([last]));
    assert_eq!(
        found.warns("limit of 50000 TCP connections").each(|it| it.connection),
        [Some(1); 2]
    );
}

#[test]
fn too_many_gaps_are_given_up_early_and_all_reported() {
    let count = 3 * limits::GAPS;
    let found = at_once(
        (0..=count as u32).map(|index| sctp([1, 2], &chunk(2 * index, WHOLE, 0, &diameter(1)))),
    );
    assert_eq!((found.messages.len(), found.losses.len()), (count + 1, count));
}

fn samples() -> Vec<Vec<u8>> {
    let mut frames = written::frames(written::AWKWARD);
    frames.extend(ip::tunnels(&udp(&ip::hep(15, &sip(1)))).iter().map(|packet| ethernet(packet)));
    frames
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(200))]

    #[test]
    fn damaged_frames_are_still_all_counted(
        changes in prop::collection::vec(any::<(prop::sample::Index, u8, u8)>(), 1..300),
        swaps in prop::collection::vec(any::<[prop::sample::Index; 2]>(), 0..20),
        snap_length in 0..600usize,
    ) {
        let mut frames = samples();
        let count = frames.len();
        for (frame, at, value) in changes {
            let frame = &mut frames[frame.index(count)];
            let at = usize::from(at) % frame.len();
            frame[at] = value;
        }
        swaps.iter().for_each(|[a, b]| frames.swap(a.index(count), b.index(count)));
        let found = Capture::on(link_type::ETHERNET, frames).snapped(snap_length).read();
        prop_assert_eq!(found.summary.frames, count as u64);
    }

    #[test]
    fn a_damaged_file_is_refused_or_read(changes in prop::collection::vec(any::<(u8, u8)>(), 1..6), ng: bool) {
        let whole = Capture::of([udp(&sip(1)), udp(&sip(2))]).file(if ng { Format::Pcapng } else { Format::Pcap });
        let mut file = whole.clone();
        changes.into_iter().for_each(|(at, value)| file[usize::from(at)] = value);
        match Trace::open(vec![input(file.clone())]) {
            Err(error) => prop_assert!(file != whole && !error.to_string().is_empty()),
            Ok(_) => {
                let summary = Found::in_file(file.clone()).summary;
                let accounted: u64 = summary.accounts.iter().map(|own| own.frames).sum();
                prop_assert_eq!(accounted, summary.frames);
                // A pcapng block of an unknown type is legal, and is passed over.
                let is_told = !summary.warnings.is_empty() || (ng && file != whole);
                prop_assert!(summary.frames == 2 || is_told, "{summary:?}");
            }
        }
    }
}
