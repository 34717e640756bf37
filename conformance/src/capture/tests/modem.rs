//! Modem logs, HEP's time stamps, and MAP components that stand alone.

use sostrace_codec::Codec;
use sostrace_codec::tcap::TcMessage;

use super::build::*;
use super::*;

const DOWNLINK: &str = "0768 01 0002 4838 650107";
const UPLINK: &str = "0769 01 0002 4838 650107";
const UPLINK_5G: &str = "7e0067 03 0002 4838 240107";

fn gsmtap(header: &str, nas: &str) -> Vec<u8> {
    let payload = behind(header, &octets(nas));
    ipv4([1, 2], 17, &behind(&format!("3419 1279 {:04x} 0000", 8 + payload.len()), &payload))
}

fn version_2(subtype: u8, nas: &str) -> Vec<u8> {
    gsmtap(&format!("02041200 0000 0000 00000000 {subtype:02x}000000"), nas)
}

#[test]
fn nas_in_each_gsmtap_header() {
    let metadata = "0000000c 0000000069564000 00000000 00020004 00000000 fffe";
    for (header, nas, protocol) in [
        ("02041200 0000 0000 00000000 00000000".into(), UPLINK, Protocol::NasEps),
        (format!("03071200 0000 0000 00000000 00000000 {:024}", 0), UPLINK, Protocol::NasEps),
        (format!("0300 0009 0404 0000 {metadata}"), UPLINK, Protocol::NasEps),
        (format!("0300 0009 0504 0000 {metadata}"), UPLINK_5G, Protocol::Nas5gs),
        (format!("0300 0009 0504 0000 {metadata} 0000"), UPLINK_5G, Protocol::Nas5gs),
        ("0300 0002 0504 0000".into(), UPLINK_5G, Protocol::Nas5gs),
    ] {
        let on_other_port = udp(&behind(&header, &octets(nas)));
        for packet in [gsmtap(&header, nas), on_other_port] {
            let found = Capture::of([packet]).read();
            assert_eq!(found.has_only(&[&octets(nas)]).messages[0].protocol, protocol);
        }
    }
}

#[test]
fn the_handset_sends_what_is_marked_or_known_as_uplink() {
    let marked = gsmtap("02041200 4000 0000 00000000 00000000", "0760 6f");
    let found = Capture::of([version_2(0, DOWNLINK), version_2(0, UPLINK), marked]).read();
    assert_eq!(found.each(|message| message.source.ip.is_some()), [false, true, true]);
    assert_eq!(found.messages[0].destination, found.messages[1].source);
}

#[test]
fn a_message_that_is_logged_plain_and_protected_is_read_once() {
    let (null_cipher, ciphered) = (format!("27 01020304 05 {UPLINK}"), "27 01020304 06 9d9d9d9d");
    let log = [(0, UPLINK), (1, &null_cipher), (1, ciphered), (0, DOWNLINK)];
    let found = Capture::of(log.map(|(subtype, nas)| version_2(subtype, nas))).read();
    found.has_only(&[&octets(UPLINK), &octets(DOWNLINK)]).counts(Content::Duplicate, 2);
    Capture::of([version_2(1, ciphered)]).read().has_only(&[&octets(ciphered)]);
}

#[test]
fn ip_in_udp_is_read_and_other_gsmtap_is_named() {
    let rrc = gsmtap("02040d00 0000 0000 00000000 01000000", "2810");
    let found = Capture::of([udp(&udp(&sip(1))), udp(&ipv6(17, &datagram(&sip(2)))), rrc]).read();
    found.has_only(&[&sip(1), &sip(2)]).counts(Content::Other("GSMTAP without NAS"), 1);
}

#[test]
fn hep_messages_take_their_own_times_unless_the_clock_is_wrong() {
    let mirrored = |time: Timestamp, number| {
        let (seconds, fraction) = (time.as_secs(), time.subsec_micros());
        let mut packet = super::ip::hep(15, &sip(number));
        packet.extend(octets(&format!("00000009000a {seconds:08x} 0000000a000a {fraction:08x}")));
        packet[5] += 20;
        udp(&packet)
    };
    let [first, second] = [300, 100].map(|lag| START - Duration::from_millis(lag));
    let wrong = START - Duration::from_secs(3600);
    let found = Capture::of([mirrored(second, 2), mirrored(first, 1), mirrored(wrong, 3)])
        .after(0, [udp(&sip(4))])
        .read();
    found.has_only(&[&sip(1), &sip(2), &sip(3), &sip(4)]);
    assert_eq!(found.each(|it| it.time)[..3], [first, second, START + Duration::from_millis(2)]);
}

#[test]
fn a_bare_map_invoke_and_its_result_share_a_transaction() {
    let exported = |from: u8, to: u8, component: &str| {
        let addresses = format!("00140004 c00002{from:02x} 00150004 c00002{to:02x}");
        octets(&format!("000c0008 67736d5f6d617000 {addresses} 00000000 {component}"))
    };
    let frames = [(1, 2, "a106 020107 020153"), (2, 1, "a203 020107"), (2, 1, "a203 020108")];
    let found =
        Capture::on(link_type::EXPORTED_PDU, frames.map(|it| exported(it.0, it.1, it.2))).read();
    let ids = found.each(|message| match TcMessage::decode(&message.bytes).unwrap() {
        TcMessage::Begin(begin) => begin.otid.to_cow().into_owned(),
        TcMessage::End(end) => end.dtid.to_cow().into_owned(),
        other => panic!("{other:?}"),
    });
    assert!(ids[0] == ids[1] && ids[0] != ids[2]);
}
