//! The readers that lie too deep in a capture for its own target to reach: each input is put into
//! a file that is otherwise right.

use sostrace::json_values::Values;
use sostrace::sip_text;

use crate::capture;
use crate::lot::Lot;

/// In the first octet of a piece of a stream: the server sends it, and the capture lacks it.
pub const FROM_SERVER: u8 = 1;
const MISSING: u8 = 2;

/// A piece of the input of [`stream`].
pub fn piece(flags: u8, octets: &[u8]) -> Vec<u8> {
    [&[flags][..], &(octets.len() as u16).to_be_bytes(), octets].concat()
}

fn pieces(mut input: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    std::iter::from_fn(move || {
        let (&[flags, high, low], rest) = input.split_first_chunk()?;
        let own;
        (own, input) = rest.split_at(rest.len().min(u16::from_be_bytes([high & 0x7f, low]).into()));
        Some((flags, own))
    })
}

/// TLS and WebSocket. The first piece is a key log, and the others are a connection's segments.
pub fn stream(input: &[u8]) {
    let mut pieces = pieces(input);
    let keys = pieces.next().unwrap_or_default().1;
    let mut next = [1_u32; 2];
    let packets = pieces.filter_map(|(flags, data)| {
        let side = usize::from(flags & FROM_SERVER);
        let ports = if side == 0 { [0, 1, 0, 2] } else { [0, 2, 0, 1] };
        let numbers = [next[side], next[1 - side]].map(u32::to_be_bytes);
        next[side] += data.len() as u32;
        let rest = [0x50, 0x10, 0xff, 0xff, 0, 0, 0, 0];
        let segment = [&ports[..], numbers.as_flattened(), &rest, data].concat();
        (flags & MISSING == 0).then(|| ipv4(6, side, &segment))
    });
    capture::check(&pcapng(keys, packets));
}

/// HTTP/2. Each piece is a frame: an octet each of type, flags and stream, and then the payload.
/// The connection began before the capture.
pub fn http2(input: &[u8]) {
    let frames = pieces(input).flat_map(|(flags, frame)| match *frame {
        [kind, frame_flags, stream, ref payload @ ..] => {
            let [high, low] = (payload.len() as u16).to_be_bytes();
            piece(flags, &[&[0, high, low, kind, frame_flags, 0, 0, 0, stream], payload].concat())
        }
        _ => piece(flags, frame),
    });
    let ping = piece(0, b"\0\0\x08\x06\0\0\0\0\x0012345678");
    stream(&[piece(0, b""), ping, frames.collect()].concat());
}

/// Each piece is a datagram to the port of GSMTAP.
pub fn modem(input: &[u8]) {
    let datagram = |(_, data)| ipv4(17, 0, &[&[0, 1, 0x12, 0x79, 0, 0, 0, 0][..], data].concat());
    capture::check(&pcapng(b"", pieces(input).map(datagram)));
}

/// Text, as one of these: pasted SIP for `decode`, JSON for `encode`, a SIP log for `check`.
pub fn text(input: &[u8]) {
    match Lot::of(input).number() % 4 {
        0 => pasted_sip(input),
        1 => json_lines(input),
        _ => capture::check(input),
    }
}

fn pasted_sip(input: &[u8]) {
    for message in sip_text::messages(input) {
        let bytes = message.with_whole_body();
        assert!(sostrace_codec::sip::Message::parse(&bytes).is_ok() || !bytes.is_ascii());
    }
}

fn json_lines(input: &[u8]) {
    let (mut values, mut numbers) = (Values::default(), Vec::new());
    for (number, line) in (1..).zip(String::from_utf8_lossy(input).lines()) {
        numbers.extend(values.push(number, line.into()).iter().map(|value| value.0));
    }
    numbers.extend(values.finish().iter().map(|value| value.0));
    assert!(numbers.is_sorted_by(|one, other| one < other), "each value is given once, in order");
}

fn ipv4(protocol: u8, side: usize, payload: &[u8]) -> Vec<u8> {
    let [high, low] = (20 + payload.len() as u16).to_be_bytes();
    let [from, to] = [1 + side as u8, 2 - side as u8];
    let header =
        [0x45, 0, high, low, 0, 0, 0, 0, 64, protocol, 0, 0, 192, 0, 2, from, 192, 0, 2, to];
    [&header, payload].concat()
}

/// A file of IP packets, 0.1 s apart, behind a block of TLS secrets.
fn pcapng(keys: &[u8], packets: impl Iterator<Item = Vec<u8>>) -> Vec<u8> {
    let block = |kind: u32, head: &[u32], body: &[u8]| {
        let size = (12 + 4 * head.len() + body.len().next_multiple_of(4)) as u32;
        let mut block: Vec<_> =
            [kind, size].iter().chain(head).flat_map(|word| word.to_le_bytes()).collect();
        block.extend(body);
        block.resize(size as usize - 4, 0);
        block.extend(size.to_le_bytes());
        block
    };
    let mut file = block(0x0a0d_0d0a, &[0x1a2b_3c4d, 1, u32::MAX, u32::MAX], b"");
    file.extend(block(1, &[101, 0], b""));
    file.extend(block(10, &[0x544c_534b, keys.len() as u32], keys));
    for (index, packet) in (0..10_000).zip(packets) {
        let size = packet.len() as u32;
        file.extend(block(6, &[0, 0, index * 100_000, size, size], &packet));
    }
    file
}
