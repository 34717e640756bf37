use std::io::{self, Read, Write};
use std::ops::ControlFlow;
use std::sync::mpsc;

use super::build::*;
use super::*;

fn two_messages() -> Capture {
    Capture::of([udp(&sip(1)), udp(&sip(2))])
}

#[test]
fn pcap_in_each_byte_order_and_resolution() {
    let packet = udp(&sip(1));
    let length = packet.len() as u32;
    for (magic, ticks, extra) in [(0xa1b2c3d4, 5, 0), (0xa1b23c4d, 5000, 0), (0xa1b2cd34, 5, 8)] {
        for order in [u32::to_be_bytes, u32::to_le_bytes] {
            let head = [magic, 0, 0, 0, 65535, 101, 9, ticks, length, length].map(order);
            let found = Found::in_file([head.as_flattened(), &vec![0; extra], &packet].concat());
            assert_eq!(found.has_only(&[&sip(1)]).messages[0].time, Duration::new(9, 5000));
        }
    }
}

fn block(kind: u32, body: &[u8]) -> Vec<u8> {
    let size = (12 + body.len().next_multiple_of(4)) as u32;
    let padding = vec![0; body.len().wrapping_neg() % 4];
    [&kind.to_be_bytes(), &size.to_be_bytes(), body, &padding, &size.to_be_bytes()].concat()
}

#[test]
fn pcapng_with_two_sections_and_every_kind_of_packet_block() {
    let lengths = |packet: &[u8]| format!("{0:08x} {0:08x}", packet.len());
    let (framed, raw) = (ethernet(&udp(&sip(3))), [4, 5].map(|number| udp(&sip(number))));
    let big_endian = [
        block(0x0a0d0d0a, &octets("1a2b3c4d 00010000 ffffffffffffffff")),
        block(1, &octets("00650000 00000000")),
        // 1,024 ticks a second, and 100 s to add.
        block(1, &octets("00010000 00000000 00090001 8a000000 000e0008 0000000000000064")),
        block(4, &[0; 4]),
        block(6, &behind(&format!("00000001 0000000000000600 {}", lengths(&framed)), &framed)),
        block(0xbad, &[0; 4]),
        block(3, &behind(&format!("{:08x}", raw[0].len()), &raw[0])),
        block(2, &behind(&format!("00000000 0000000000000001 {}", lengths(&raw[1])), &raw[1])),
    ];
    let found = Found::in_file([two_messages().file(Format::Pcapng), big_endian.concat()].concat());
    found.has_only(&[&sip(1), &sip(2), &sip(3), &sip(4), &sip(5)]);
    assert_eq!(found.each(|message| message.frame.number), [1, 2, 3, 5, 6]);
    assert_eq!(found.messages[2].time, Duration::from_millis(101_500));
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn zstd(bytes: &[u8]) -> Vec<u8> {
    ruzstd::encoding::compress_to_vec(bytes, ruzstd::encoding::CompressionLevel::Fastest)
}

#[test]
fn compressed_files_may_have_several_members() {
    let file = two_messages().file(Format::Pcap);
    let (first, second) = file.split_at(100);
    let skippable = octets("502a4d18 02000000 abcd");
    for packed in [[gzip(first), gzip(second), vec![]], [zstd(first), skippable, zstd(second)]] {
        let found = Found::in_file(packed.concat());
        assert_eq!(found.has_only(&[&sip(1), &sip(2)]).summary.warnings, []);
    }
}

#[test]
fn a_compressed_file_that_breaks_off_is_read_as_far_as_it_goes() {
    let file = Capture::of((0..3000).map(|number| udp(&sip(number)))).file(Format::Pcap);
    for packed in [gzip(&file), zstd(&file)] {
        let found = Found::in_file(packed[..packed.len() - 50].to_vec());
        assert!(found.warns("cannot be read to its end").messages.len() > 2000);
    }
}

#[test]
fn a_file_that_ends_anywhere_gives_what_precedes_the_end() {
    for format in [Format::Pcap, Format::Pcapng] {
        let (one, both) = (Capture::of([udp(&sip(1))]).file(format), two_messages().file(format));
        for length in one.len() + 1..both.len() {
            let found = Found::in_file(both[..length].to_vec());
            assert_eq!(found.warns("ends in the middle").summary.warnings[0].frame.number, 2);
            assert_eq!(found.messages[0].bytes, sip(1));
            for message in &found.messages[1..] {
                assert!(sip(2).starts_with(&message.bytes));
                assert_eq!(message.cut.is_some(), message.bytes != sip(2));
            }
        }
    }
}

#[test]
fn damage_in_the_middle_is_named() {
    let file = two_messages().file(Format::Pcap);
    Found::in_file([&file[..], &[0xff; 40]].concat()).warns("claims 4294967295 octets");
    Found::in_file([&file[..], &[0; 4000]].concat()).warns("zeros").has_only(&[&sip(1), &sip(2)]);
}

#[test]
fn what_is_no_capture_is_described() {
    for (content, words) in [
        (vec![], "it is empty"),
        (b"INVITE sip:a SIP/2.0\r\n".to_vec(), "it is SIP text"),
        (b"Notes from the lab\n".to_vec(), "seems to be text"),
        (b"PK\x03\x04....".to_vec(), "a zip archive; unpack it first"),
        (gzip(b"%PDF-1.7"), "a PDF document"),
        (gzip(&gzip(b"")), "compressed twice"),
        (b"snoop\0\0\0\0\0\0\x02".to_vec(), "a snoop capture; convert it with `editcap"),
        (octets("0000000000f15365 0204 0060 0000 004e"), "an ERF capture"),
        (octets("d4c3b2a1 0200"), "ends in the middle of a pcap header"),
        (octets("00ff00ff"), "the unknown octets 00ff00ff"),
    ] {
        let error = Trace::open(vec![input(content)]).unwrap_err().to_string();
        assert!(error.starts_with("test is not a pcap") && error.contains(words), "{error}");
    }
    let error = Trace::open(vec![Input::file("no such file")]).unwrap_err().to_string();
    assert!(error.starts_with("cannot read no such file: "), "{error}");
}

/// A pipe that would block for ever unless the first message has been handed on.
struct Pipe {
    parts: Vec<Vec<u8>>,
    handed_on: mpsc::Receiver<()>,
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.parts.len() == 1 {
            self.handed_on.try_recv().expect("the reader asked for more than the frame in hand");
        }
        let part = self.parts.pop().ok_or(io::ErrorKind::BrokenPipe)?;
        buffer[..part.len()].copy_from_slice(&part);
        Ok(part.len())
    }
}

#[test]
fn a_pipe_is_read_without_waiting_for_more() {
    for format in [Format::Pcap, Format::Pcapng] {
        let (one, both) = (Capture::of([udp(&sip(1))]).file(format), two_messages().file(format));
        let mut parts = vec![both[one.len()..].to_vec()];
        parts.extend(one.iter().rev().map(|&byte| vec![byte]));
        let (sender, handed_on) = mpsc::channel();
        let trace = Trace::open(vec![Input::new("pipe", Pipe { parts, handed_on })]).unwrap();
        let summary = trace.read(&mut |_: &Message| sender.send(()).unwrap()).unwrap();
        assert_eq!(summary.frames, 2);
        assert!(summary.warnings[0].message.contains("broken pipe"));
    }
}

#[test]
fn the_sink_can_stop_the_reading() {
    struct Impatient;
    impl Sink for Impatient {
        fn message(&mut self, _: &Message) {}
        fn clock(&mut self, time: Timestamp) -> ControlFlow<()> {
            if time > START { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        }
    }
    let trace = Trace::open(vec![input(two_messages().file(Format::Pcap))]).unwrap();
    let summary = trace.read(&mut Impatient).unwrap();
    assert_eq!((summary.frames, summary.stopped), (1, true));
}

#[test]
fn rotated_files_in_any_order_continue_each_other() {
    let folder = tempfile::tempdir().unwrap();
    let whole = Capture::of(Tcp::new().split(0, 40, &sip(1)));
    let inputs = whole.frames.iter().enumerate().rev().map(|(index, frame)| {
        let path = folder.path().join(index.to_string());
        let part = Capture { frames: vec![frame.clone()], ..whole.clone() };
        std::fs::write(&path, gzip(&part.file(Format::Pcapng))).unwrap();
        Input::file(path)
    });
    let trace = Trace::open(inputs.collect()).unwrap();
    let (progress, mut found) = (trace.progress(), Found::default());
    trace.read(&mut found).unwrap();
    let message = &found.has_only(&[&sip(1)]).messages[0];
    assert_eq!(
        (message.frame, &message.earlier_frames[..]),
        (Frame::new(0, 1), &[1, 2].map(|file| Frame::new(file, 1))[..])
    );
    assert_eq!(Some(progress.read()), progress.total());
}

#[test]
fn two_taps_whose_clocks_differ_give_each_message_once() {
    let packet = |number: u16| ipv4_with([1, 2], 17, number, 0, &datagram(&sip(number.into())));
    let near = Capture::of([packet(1)]).after(2000, [packet(3)]);
    let far = Capture::of([]).after(900, [packet(1), packet(2)]);
    let found = Found::in_inputs([near, far].map(|tap| input(tap.file(Format::Pcap))).into());
    found.has_only(&[&sip(1), &sip(2), &sip(3)]).counts(Content::Duplicate, 1);
    assert_eq!(found.each(|message| message.frame.file), [0, 1, 0]);
}

#[test]
fn the_summary_is_json() {
    let found = Capture::of([udp(&sip(1)), udp(&rtp())]).read();
    let expected = serde_json::json!({
        "files": ["test"], "frames": 2, "first": 1_700_000_000.0, "last": 1_700_000_000.001, "stopped": false,
        "accounts": [
            {"content": "signalling", "frames": 1, "examples": [{"file": 0, "frame": 1}]},
            {"content": "other", "detail": "RTP", "frames": 1, "examples": [{"file": 0, "frame": 2}]},
        ],
        "messages": {"sip": 1}, "losses": {}, "warnings": [],
    });
    assert_eq!(serde_json::to_value(&found.summary).unwrap(), expected);
}
