//! The writer and the excerpts, against the reader.

use std::net::SocketAddr;

use super::build::*;
use super::*;
use crate::capture::file::Files;
use crate::capture::write::{Options, Writer};

const PLAIN: Options = Options {
    format: Format::Pcap,
    ipv6: false,
    sip_segment: None,
    sccp_segment: None,
    mirror: false,
    exported: false,
};
pub(super) const AWKWARD: Options =
    Options { sip_segment: Some(300), sccp_segment: Some(7), ..PLAIN };
pub(super) const VARIANTS: [Options; 5] = [
    PLAIN,
    AWKWARD,
    Options { format: Format::Pcapng, ipv6: true, ..PLAIN },
    Options { mirror: true, ..PLAIN },
    Options { mirror: true, ipv6: true, ..AWKWARD },
];

/// The protocol, the connection, whether it goes back, and the bytes of each message of a flow.
fn flow() -> Vec<(Protocol, Option<u64>, bool, Vec<u8>)> {
    let long_sip =
        [b"MESSAGE sip:a SIP/2.0\r\nl: 4000\r\n\r\n".to_vec(), vec![b'x'; 4000]].concat();
    let long_diameter =
        behind("01000bd4 c080000c 01000027 00000001 00000002 00000001 40000bc0", &[b'1'; 3000]);
    vec![
        (Protocol::Sip, None, false, sip(1)),
        (Protocol::Sip, None, true, long_sip),
        (Protocol::Ranap, Some(1), false, ranap(1)),
        (Protocol::Ranap, Some(2), false, ranap(2)),
        (Protocol::Ranap, Some(1), true, ranap(3)),
        (Protocol::Ranap, Some(1), false, ranap(4)),
        (Protocol::Tcap, None, false, tcap(1)),
        (Protocol::Isup, None, true, octets("0100 09 00")),
        (Protocol::Diameter, None, false, long_diameter),
        (Protocol::Gtp, None, false, octets("32140006 00000001 00010000 1405")),
        (Protocol::Ulp, Some(3), false, ulp(1)),
        (Protocol::Ulp, Some(3), true, ulp(2)),
        (Protocol::Mlp, Some(4), false, b"<svc_init/>".to_vec()),
        (Protocol::Mlp, Some(4), true, vec![]),
        (Protocol::Held, Some(5), false, vec![]),
        (Protocol::Held, Some(5), true, b"<locationResponse/>".to_vec()),
        (Protocol::Sip, None, false, sip(2)),
    ]
}

fn write(options: Options) -> Vec<u8> {
    let ends: [SocketAddr; 2] = ["192.0.2.1:0", "192.0.2.2:0"].map(|text| text.parse().unwrap());
    let mut writer = Writer::new(Vec::new(), options);
    let mut time = START;
    for (protocol, connection, back, bytes) in flow() {
        time += Duration::from_secs(4);
        let (source, destination) = (ends[usize::from(back)], ends[usize::from(!back)]);
        let message = Message::new(Frame::default(), time, source, destination, protocol, &bytes);
        let http = back.then_some(Http::Response(200)).filter(|_| connection >= Some(4));
        writer.message(&Message { connection, http, ..message }).unwrap();
    }
    writer.rtp(time, ends[0], ends[1], 1).unwrap();
    (1..=3).for_each(|connection| writer.close(time, connection).unwrap());
    writer.finish().unwrap()
}

pub(super) fn frames(options: Options) -> Vec<Vec<u8>> {
    let mut frames = Vec::new();
    let _ =
        Files::open(vec![input(write(options))], &Default::default()).unwrap().for_each(|given| {
            if let crate::capture::file::Given::Frame(record) = given {
                frames.push(record.bytes.to_vec());
            }
            std::ops::ControlFlow::Continue(())
        });
    frames
}

#[test]
fn what_is_written_is_read_back_in_every_form() {
    for options in VARIANTS.into_iter().chain([Options { exported: true, ..PLAIN }]) {
        let found = Found::in_file(write(options));
        let expected: Vec<_> =
            flow().into_iter().map(|(protocol, _, _, bytes)| (protocol, bytes)).collect();
        assert_eq!(found.each(|it| (it.protocol, it.bytes.clone())), expected, "{options:?}");
        assert!(found.summary.losses.is_empty() && found.summary.warnings.is_empty());
        let iu = &found.each(|message| message.connection)[2..6];
        assert!(options.exported || (iu[0] != iu[1] && iu[2..] == [iu[0]; 2]));
    }
}

#[test]
fn a_frame_that_is_left_out_never_goes_unnoticed_in_the_middle_of_a_connection() {
    let all = frames(AWKWARD);
    let whole = Capture::on(link_type::ETHERNET, all.clone()).read();
    let has_successor = |kept: &OwnedMessage| {
        matches!(kept.protocol, Protocol::Sip | Protocol::Ranap | Protocol::Ulp | Protocol::Mlp)
    };
    for message in
        whole.messages[..whole.messages.len() - 1].iter().filter(|kept| has_successor(kept))
    {
        for frame in message.earlier_frames.iter().chain([&message.frame]) {
            let mut rest = all.clone();
            rest.remove(frame.number as usize - 1);
            let found = Capture::on(link_type::ETHERNET, rest).read();
            assert!(
                !found.summary.losses.is_empty(),
                "frame {} of {:?}",
                frame.number,
                (message.protocol, message.frame)
            );
        }
    }
}

#[test]
fn an_excerpt_reads_by_itself_without_losses() {
    for options in VARIANTS {
        let file = write(options);
        let mut wanted = Found::in_file(file.clone()).messages;
        // Leave out one SIP message and one Iu connection, from the middle of their streams.
        wanted.retain(|message| message.bytes.len() < 4000 && message.bytes != ranap(2));
        let frames: Vec<_> = wanted
            .iter()
            .flat_map(|it| it.earlier_frames.iter().copied().chain([it.frame]))
            .collect();
        let mut excerpt = Vec::new();
        let copied =
            Trace::open(vec![input(file)]).unwrap().copy_frames(frames.clone(), &mut excerpt);
        assert_eq!(copied.unwrap(), frames.len() as u64);

        let found = Found::in_file(excerpt);
        found.has_only(&wanted.iter().map(|message| &message.bytes[..]).collect::<Vec<_>>());
        assert_eq!(found.each(|it| it.time), wanted.iter().map(|it| it.time).collect::<Vec<_>>());
        assert_eq!(found.messages[2].connection, found.messages[3].connection);
    }
}
