use flate2::{Compress, Compression, FlushCompress};
use proptest::prelude::*;

use super::build::*;
use super::*;

const TEXT: u8 = 0x81;

/// A client masks its frames.
fn frame(side: usize, first: u8, payload: &[u8]) -> Vec<u8> {
    let (flag, mask) = if side == 0 { (0x80, &[0x37, 0xfa, 0x21, 0x3d][..]) } else { (0, &[][..]) };
    let length = match payload.len() {
        short @ ..126 => format!("{:02x}", flag | short),
        medium @ ..0x10000 => format!("{:02x}{medium:04x}", flag | 126),
        long => format!("{:02x}{long:016x}", flag | 127),
    };
    let masked = payload.iter().enumerate().map(|(at, it)| it ^ mask.get(at % 4).unwrap_or(&0));
    [vec![first], octets(&length), mask.to_vec(), masked.collect()].concat()
}

/// A connection whose server has answered with these further header lines.
fn opened(headers: &str) -> (Tcp, Vec<Vec<u8>>) {
    let mut tcp = Tcp::new();
    let mut packets = tcp.handshake();
    let response = format!("HTTP/1.1 101 Switching\r\nUpgrade: WebSocket\r\n{headers}\r\n");
    packets.push(tcp.send(0, b"GET / HTTP/1.1\r\nUpgrade: websocket\r\n\r\n"));
    packets.push(tcp.send(1, response.as_bytes()));
    (tcp, packets)
}

#[test]
fn messages_of_each_length_in_segments_of_any_size() {
    // Without Content-Length, the end of the WebSocket message is that of the body.
    let sized = |size| [&b"MESSAGE sip:a SIP/2.0\r\n\r\n"[..], &vec![b'x'; size]].concat();
    let messages = [sip(1), sized(200), sized(70_000)];
    for (side, size) in [(0, 3), (1, 3), (0, 1400), (1, 1400)] {
        let (mut tcp, mut packets) = opened("Sec-WebSocket-Protocol: sip\r\n");
        let stream: Vec<_> = messages.iter().flat_map(|it| frame(side, TEXT, it)).collect();
        packets.extend(tcp.split(side, size, &stream));
        let (start, rest) = packets.split_at(5);
        let mut capture = Capture::of(start.to_vec());
        capture.frames.extend(rest.iter().map(|packet| (capture.time, packet.clone())));
        capture.read().has_only(&[&messages[0], &messages[1], &messages[2]]);
    }
}

#[test]
fn fragments_are_joined_around_control_frames() {
    let (mut tcp, mut packets) = opened("");
    let message = sip(1);
    let parts: [(u8, &[u8]); 5] = [
        (0x02, &message[..9]),
        (0x89, b"ping"),
        (0x00, &message[9..40]),
        (0x80, &message[40..]),
        (TEXT, b"\r\n\r\n"),
    ];
    packets.extend(parts.map(|(first, part)| tcp.send(0, &frame(0, first, part))));
    let found = Capture::of(packets).read();
    found.has_only(&[&message]).counts(Content::Signalling, 3);
    assert_eq!(found.messages[0].earlier_frames, [Frame::new(0, 6), Frame::new(0, 8)]);
}

#[test]
fn a_message_whose_last_fragment_never_comes_is_cut() {
    let (mut tcp, mut packets) = opened("");
    packets.push(tcp.send(0, &frame(0, 0x01, &sip(1)[..40])));
    let found = Capture::of(packets).read();
    assert_eq!(found.has(&[&sip(1)[..40]]).messages[0].cut, Some(LossReason::CutShort));
}

#[test]
fn sip_is_found_without_the_handshake_and_after_a_gap() {
    let mut tcp = Tcp::new();
    let mut packets: Vec<_> = (1..=3).map(|it| tcp.send(0, &frame(0, TEXT, &sip(it)))).collect();
    packets.push(tcp.send(1, &frame(1, TEXT, &sip(4))));
    Capture::of(packets.clone()).read().has_only(&[&sip(1), &sip(2), &sip(3), &sip(4)]);
    packets.remove(1);
    let found = Capture::of(packets).read();
    assert_eq!(found.has(&[&sip(1), &sip(3), &sip(4)]).reasons(), [LossReason::Gap]);
}

#[test]
fn other_subprotocols_are_no_signalling() {
    for headers in ["", "Sec-WebSocket-Protocol: chat\r\n"] {
        let (mut tcp, mut packets) = opened(headers);
        packets.extend([0, 1].map(|side| tcp.send(side, &frame(side, TEXT, &[b'{'; 40]))));
        Capture::of(packets).read().has_only(&[]).counts(Content::Other("WebSocket"), 2);
    }
}

/// Messages that are compressed with one context, or each with its own.
fn compressed(messages: &[Vec<u8>], keeps_context: bool) -> Vec<Vec<u8>> {
    let parameter = if keeps_context { "" } else { "; client_no_context_takeover" };
    let (mut tcp, mut packets) =
        opened(&format!("Sec-WebSocket-Extensions: permessage-deflate{parameter}\r\n"));
    let mut deflater = Compress::new(Compression::best(), false);
    for message in messages {
        if !keeps_context {
            deflater.reset();
        }
        let mut packed = Vec::with_capacity(message.len() + 64);
        deflater.compress_vec(message, &mut packed, FlushCompress::Sync).unwrap();
        packets.push(tcp.send(0, &frame(0, 0xc1, &packed[..packed.len() - 4])));
    }
    packets
}

#[test]
fn compressed_messages_are_read_or_else_reported_as_lost() {
    for keeps_context in [true, false] {
        let mut packets = compressed(&[sip(1), sip(2), sip(3)], keeps_context);
        Capture::of(packets.clone()).read().has_only(&[&sip(1), &sip(2), &sip(3)]);
        packets.remove(6);
        let found = Capture::of(packets).read();
        match keeps_context {
            true => assert_eq!(found.has(&[&sip(1)]).reasons(), [LossReason::Gap; 2]),
            false => assert_eq!(found.has(&[&sip(1), &sip(3)]).reasons(), [LossReason::Gap]),
        }
    }
}

#[test]
fn a_message_that_inflates_beyond_the_limit_is_cut() {
    let found = Capture::of(compressed(&[[sip(1), vec![b'x'; 3 << 20]].concat()], true)).read();
    assert_eq!(found.warns("not read whole").messages[0].cut, Some(LossReason::OverLimit));
    assert!(found.messages[0].bytes.len() < 2 << 20);
}

proptest! {
    #[test]
    fn damaged_frames_leave_the_messages_before_them_alone(
        edits in prop::collection::vec(any::<(bool, prop::sample::Index, u8)>(), 1..6),
    ) {
        let mut packets = compressed(&[sip(1), sip(2), sip(3)], true);
        for (is_last, place, octet) in edits {
            let payload = &mut packets[6 + usize::from(is_last)][40..];
            payload[place.index(payload.len())] = octet;
        }
        prop_assert_eq!(&Capture::of(packets).read().messages[0].bytes, &sip(1));
    }
}
