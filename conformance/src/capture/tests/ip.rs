//! Link layers, tunnels, IP and UDP.

use std::io::Write;

use super::build::*;
use super::*;

const MACS: &str = "020000000002 020000000001";

fn link_layers(packet: &[u8]) -> Vec<(u16, Vec<u8>)> {
    use link_type::*;
    let ethernet_with = |tags: &str| (ETHERNET, format!("{MACS} {tags}"));
    let headers = [
        (NULL, "02000000".into()),
        (LOOP, "00000002".into()),
        (RAW_BSD, String::new()),
        (IPV4, String::new()),
        (PPP, "ff03 0021".into()),
        (CISCO_HDLC, "0f00 0800".into()),
        (LINUX_SLL, "0000 0001 0006 0200000000010000 0800".into()),
        (LINUX_SLL2, "0800 0000 00000001 0001 00 06 0200000000010000".into()),
        (EXPORTED_PDU, "000c0004 69700000 00000000".into()),
        ethernet_with("0800"),
        ethernet_with("88a8 0001 8100 0002 0800"),
        ethernet_with("8864 1100 0001 0000 0021"),
        ethernet_with("05dc aaaa03 000000 0800"),
        ethernet_with("8847 00001040 00002140"),
        ethernet_with(&format!("8847 00002140 00000000 {MACS} 0800")),
        ethernet_with("8847 00002140 440000000002 020000000001 0800"),
    ];
    // What follows the packet is a frame check sequence.
    headers.map(|(link, header)| (link, [&behind(&header, packet)[..], b"FCS!"].concat())).into()
}

#[test]
fn every_link_layer() {
    for (link, frame) in link_layers(&udp(&sip(1))) {
        Capture::on(link, [frame]).read().has_only(&[&sip(1)]);
    }
    Capture::on(105, [sip(1)]).read().has_only(&[]).counts(Content::UnknownLink(105), 1);
}

fn esp(vector: usize, check: usize, next: u8, payload: &[u8]) -> Vec<u8> {
    let padding = (payload.len() + 2).wrapping_neg() % 4;
    let mut packet = behind("00001001 00000001", &[&vec![0x77; vector], payload].concat());
    packet.extend((1..=padding as u8).chain([padding as u8, next]).chain(vec![0xc3; check]));
    packet
}

pub(super) fn tunnels(packet: &[u8]) -> Vec<Vec<u8>> {
    let outer = |protocol, payload: &[u8]| ipv4([8, 9], protocol, payload);
    let over_udp = |payload: &[u8]| outer(17, &datagram(payload));
    let frame = ethernet(packet);
    let nat_traversal = esp(0, 12, 4, packet);
    vec![
        outer(4, packet),
        ipv6(0, &behind("0400 010400000000", packet)),
        outer(51, &behind("0404 0000 00000001 00000001 000000000000000000000000", packet)),
        outer(47, &behind("0000 0800", packet)),
        outer(47, &behind("b000 6558 00000000 00000001 00000002", &frame)),
        outer(47, &behind("0000 88be", &frame)),
        outer(47, &behind("1000 88be 00000001 1000000100000000", &frame)),
        outer(47, &behind("1000 22eb 00000001 200000010000000000000000", &frame)),
        outer(47, &behind("1000 22eb 00000001 200000010000000000000001 0000000000000000", &frame)),
        outer(97, &behind("3000", &frame)),
        outer(137, &behind("00002140", packet)),
        over_udp(&gtp_u(packet)),
        over_udp(&behind(
            &format!("34ff {:04x} 00000001 00000085 01100900", packet.len() + 8),
            packet,
        )),
        over_udp(&behind("08000000 00000100", &frame)),
        over_udp(&behind("01006558 00000100 00000000", &frame)),
        over_udp(&behind("0100000101", &frame)),
        outer(50, &esp(0, 12, 4, packet)),
        outer(50, &esp(8, 16, 4, packet)),
        over_udp(&gtp_u(&outer(50, &esp(0, 16, 4, packet)))),
        outer(
            17,
            &behind(&format!("1194 1194 {:04x} 0000", nat_traversal.len() + 8), &nat_traversal),
        ),
    ]
}

#[test]
fn every_tunnel_gives_the_inner_addresses() {
    for packet in tunnels(&udp(&sip(1))) {
        let found = Capture::of([packet]).read();
        assert_eq!(
            found.has_only(&[&sip(1)]).messages[0].source,
            "192.0.2.1:12345".parse::<std::net::SocketAddr>().unwrap().into()
        );
    }
}

#[test]
fn copies_through_any_tunnel_are_dropped_but_a_retransmission_is_not() {
    let copies = tunnels(&udp(&sip(1)));
    let count = copies.len() as u64;
    let found = Capture::of([udp(&sip(1))]).after(0, copies).after(480, [udp(&sip(1))]).read();
    found.has_only(&[&sip(1), &sip(1)]).counts(Content::Duplicate, count);
}

#[test]
fn esp_in_transport_mode_is_read_and_a_cipher_is_one_loss_a_second() {
    let segment = &Tcp::new().send(0, &sip(2))[20..];
    let plain = [esp(0, 12, 17, &datagram(&sip(1))), esp(0, 12, 6, segment)];
    Capture::of(plain.map(|it| ipv4([1, 2], 50, &it))).read().has_only(&[&sip(1), &sip(2)]);

    let ciphered = || vec![ipv4([1, 2], 50, &[0x9d; 200]); 10];
    let found = Capture::of(ciphered()).after(1000, ciphered()).read();
    assert_eq!(found.counts(Content::Ciphered, 20).reasons(), [LossReason::Ciphered; 2]);
    assert!(found.losses[0].until >= START + Duration::from_millis(9));
}

#[test]
fn fragments_in_any_order_with_copies() {
    let parts = fragments(17, 7, 48, &datagram(&sip(1)));
    let order = [2, 0, 2, 1, 1, 0].map(|index| parts[index].clone());
    let found = Capture::of(order).read();
    found.has_only(&[&sip(1)]).counts(Content::Signalling, 3).counts(Content::Duplicate, 3);
    assert_eq!(found.messages[0].earlier_frames, [1, 2].map(|number| Frame::new(0, number)));
}

#[test]
fn fragments_of_ipv6_and_fragments_inside_fragments() {
    let whole = datagram(&sip(1));
    let parts = [("11000001 00000009", &whole[..64]), ("11000040 00000009", &whole[64..])];
    Capture::of(parts.map(|(head, part)| ipv6(44, &behind(head, part))))
        .read()
        .has_only(&[&sip(1)]);

    let inner = fragments(17, 7, 64, &whole);
    let outer =
        (20..).zip(&inner).flat_map(|(id, it)| fragments(17, id, 56, &datagram(&gtp_u(it))));
    Capture::of(outer).read().has_only(&[&sip(1)]).counts(Content::Signalling, 4);
}

#[test]
fn a_sender_that_never_changes_its_identification() {
    let packets = [1, 2, 3].map(|number| fragments(17, 1, 64, &datagram(&sip(number))));
    Capture::of(packets.concat()).read().has_only(&[&sip(1), &sip(2), &sip(3)]);
}

#[test]
fn a_missing_fragment_cuts_or_loses_signalling_and_nothing_else() {
    let without = |payload: &[u8], missing| {
        let mut parts = fragments(17, 7, 48, &datagram(payload));
        parts.remove(missing);
        Capture::of(parts).after(4000, [udp(&rtp())]).read()
    };
    let found = without(&sip(1), 1);
    assert_eq!(found.has(&[&sip(1)[..40]]).messages[0].cut, Some(LossReason::Gap));
    assert!(found.clocks[0] < START + Duration::from_secs(1), "given up before the clock moved on");
    assert_eq!(without(&sip(1), 0).counts(Content::Gap, 2).reasons(), [LossReason::Gap]);
    without(&rtp(), 0).has_only(&[]);
    without(&rtp(), 1).has_only(&[]).counts(Content::Other("RTP"), 4);
}

#[test]
fn a_missing_fragment_of_the_last_segment_is_a_loss() {
    for missing in [0, 1] {
        let mut parts = fragments(6, 7, 48, &Tcp::new().send(0, &sip(1))[20..]);
        parts.remove(missing);
        assert_eq!(Capture::of(parts).read().has(&[]).reasons(), [LossReason::Gap]);
    }
}

#[test]
fn the_snap_length_cuts_signalling_and_does_not_matter_to_rtp() {
    let capture = Capture::of([udp(&sip(1)), udp(&rtp())]);
    for kept in [12, 60] {
        let found = capture.clone().snapped(28 + kept).read();
        assert_eq!(found.has(&[&sip(1)[..kept]]).messages[0].cut, Some(LossReason::CutShort));
        assert_eq!(
            found.counts(Content::CutShort, 1).counts(Content::Other("RTP"), 1).reasons(),
            []
        );
    }
    assert_eq!(
        capture.snapped(28).read().counts(Content::CutShort, 2).reasons(),
        [LossReason::CutShort]
    );
}

#[test]
fn datagrams_are_told_by_content() {
    let gtp = octets("32140006 00000001 00010000 1405");
    let echo = octets("32010004 00000000 00010000");
    let broken = b"IN VITE?\r\nCall-ID: 1\r\nCSeq: 1 INVITE\r\n\r\n".to_vec();
    let ssdp = b"NOTIFY * HTTP/1.1\r\nHost: 239.255.255.250\r\n\r\n".to_vec();
    let found =
        Capture::of([ssdp, gtp, echo, ulp(1), broken, b"\r\n\r\n".to_vec()].map(|it| udp(&it)))
            .read();
    assert_eq!(
        found.each(|message| message.protocol),
        [Protocol::Gtp, Protocol::Ulp, Protocol::Sip]
    );
    found.counts(Content::Overhead, 2).counts(Content::Other("other UDP"), 1);
}

#[test]
fn garbage_on_a_sip_flow_is_a_message_and_a_quote_in_icmp_is_not() {
    let garbage = [0xf0; 40];
    let quoted = ipv4([2, 1], 1, &behind("03030000 00000000", &udp(&sip(1))));
    Capture::of([udp(&garbage), udp(&sip(1)), quoted, udp(&garbage)])
        .read()
        .has_only(&[&sip(1), &garbage]);
}

pub(super) fn hep(kind: u8, payload: &[u8]) -> Vec<u8> {
    let addresses = "00000003000ac6336401 00000004000ac6336402 00000007000813c4 00000008000813c5";
    let chunks = behind(
        &format!("{addresses} 0000000b000701 000000{kind:02x}{:04x}", 6 + payload.len()),
        payload,
    );
    behind(&format!("48455033 {:04x}", 6 + chunks.len()), &chunks)
}

pub(super) fn zlib(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn hep_plain_compressed_and_over_tcp() {
    let over_tcp = Tcp::new().split(0, 70, &[hep(15, &sip(3)), hep(15, &sip(4))].concat());
    let found = Capture::of([udp(&hep(15, &sip(1))), udp(&hep(16, &zlib(&sip(2))))])
        .after(0, over_tcp)
        .read();
    found.has_only(&[&sip(1), &sip(2), &sip(3), &sip(4)]);
    let destination: std::net::SocketAddr = "198.51.100.2:5061".parse().unwrap();
    assert_eq!(found.each(|message| message.destination), [destination.into(); 4]);
}

#[test]
fn decrypted_tls_records_are_joined() {
    let record = |part: &[u8]| behind("000c0008 7369702e74637000 00180004 00000002 00000000", part);
    let stream = [sip(1), sip(2)].concat();
    Capture::on(link_type::EXPORTED_PDU, stream.chunks(50).map(record))
        .read()
        .has_only(&[&sip(1), &sip(2)]);
}

#[test]
fn a_private_link_type_is_lpp_once_it_plainly_is() {
    let (request, acknowledgement) = (octets("9030206020289c34b81806103e000000"), octets("2408"));
    let found = Capture::on(147, [vec![0x55; 30], request.clone(), acknowledgement.clone()]).read();
    found.has_only(&[&request, &acknowledgement]).counts(Content::UnknownLink(147), 1);
    assert_eq!(found.each(|message| message.protocol), [Protocol::Lpp; 2]);
}

#[test]
fn what_wireshark_exports_more_than_once_is_read_once() {
    let tags = "00140004 c0000201 00150004 c0000202 00180004 00000002 00000000";
    let record = |part: &[u8]| behind(&format!("000c0008 7369702e74637000 {tags}"), part);
    let message = |whole: &[u8]| behind(&format!("000c0004 73697000 {tags}"), whole);
    let first = record(&[&sip(1), &sip(2)[..50]].concat());
    let pdus = [first, message(&sip(1)), record(&sip(2)), message(&sip(2))];
    Capture::on(link_type::EXPORTED_PDU, pdus)
        .read()
        .has_only(&[&sip(1), &sip(2)])
        .counts(Content::Duplicate, 2);
}
