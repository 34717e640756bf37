use sostrace_codec::ss7::m3ua;
use sostrace_codec::ss7::mtp3::{Service, Transfer};

use super::build::*;
use super::*;

fn unitdata(data: &[u8]) -> Vec<u8> {
    behind(&format!("09 00 030a0c 07 1206 001104 2103 02 4291 {:02x}", data.len()), data)
}

/// M3UA packets from point code 101 (side 0) to 102, or back.
fn link(units: impl IntoIterator<Item = (u8, Vec<u8>)>) -> Capture {
    let mut tsns = [0; 2];
    Capture::of(units.into_iter().map(|(side, unit)| {
        let mut buffer = [0; 300];
        let transfer =
            Transfer::new(Service::SCCP, (101 + side).into(), (102 - side).into(), &unit);
        let length = m3ua::encode(&transfer, &mut buffer).unwrap();
        tsns[usize::from(side)] += 1;
        sctp([1 + side, 2 - side], &chunk(tsns[usize::from(side)], WHOLE, 0, &buffer[..length]))
    }))
}

#[test]
fn every_way_to_carry_mtp3_in_every_variant() {
    let isup = octets("0100 0c 0200 028090");
    for label in ["02400000", "020000 010000 00", "0200 0100 00"] {
        for (service, unit, message) in
            [(3, unitdata(&tcap(1)), tcap(1)), (5, isup.clone(), isup.clone())]
        {
            let mtp3 = behind(&format!("8{service} {label}"), &unit);
            let size = mtp3.len();
            let adapted = |header: String| {
                Capture::of([sctp([1, 2], &chunk(1, WHOLE, 0, &behind(&header, &mtp3)))])
            };
            for capture in [
                Capture::on(link_type::MTP3, [mtp3.clone()]),
                Capture::on(
                    link_type::MTP2,
                    [[behind(&format!("8182 {size:02x}"), &mtp3), vec![0xff; 2]].concat()],
                ),
                Capture::on(
                    link_type::MTP2_WITH_HEADER,
                    [behind(&format!("00010000 01800280 {size:02x}00"), &mtp3)],
                ),
                adapted(format!("01000b01 {:08x} 00000001 00000001 00", size + 17)),
                adapted(format!("01000601 {:08x} 0300{:04x}", size + 12, size + 4)),
            ] {
                let found = capture.read();
                let OwnedMessage { source, destination, .. } =
                    found.has_only(&[&message]).messages[0];
                assert_eq!(
                    (source.point_code, destination.point_code),
                    (Some(1), Some(2)),
                    "{label}"
                );
            }
        }
    }
}

#[test]
fn sua() {
    let message =
        behind("01000701 0000002e 01030010 00020002 80020008 00000007 010b0016", &tcap(1));
    let found = Capture::of([sctp([1, 2], &chunk(1, WHOLE, 0, &message))]).read();
    assert_eq!(found.has_only(&[&tcap(1)]).messages[0].destination.point_code, Some(7));
}

#[test]
fn users_are_told_by_content_and_a_malformed_one_by_its_subsystem() {
    let others = ["e203c70100", "000130"].map(|text| (0, unitdata(&octets(text))));
    let returned = [&[0x0a], &unitdata(&tcap(2))[1..]].concat();
    let units = [unitdata(&tcap(1)), unitdata(&ranap(1)), unitdata(b"junk"), returned]
        .map(|unit| (0, unit));
    let found = link(units.into_iter().chain(others)).read();
    assert_eq!(found.each(|it| it.protocol), [Protocol::Tcap, Protocol::Ranap, Protocol::Tcap]);
    assert_eq!(found.messages[0].destination.global_title, Some(123));
    found
        .counts(Content::Other("ANSI TCAP"), 1)
        .counts(Content::Other("BSSAP"), 1)
        .warns("undelivered");
}

fn segments(message: &[u8]) -> [(u8, Vec<u8>); 3] {
    std::array::from_fn(|index| {
        let unit = behind("11 01 0f 0406080e 024206 024291 06", &message[index * 6..][..6]);
        (0, [unit, octets(&format!("1004 {} 010000 00", ["c2", "41", "40"][index]))].concat())
    })
}

#[test]
fn segments_in_any_order_and_with_one_missing() {
    let parts = segments(&tcap(1));
    let read = |order: &[usize]| {
        link(order.iter().map(|&index| parts[index].clone())).after(4000, [udp(&rtp())]).read()
    };
    read(&[0, 1, 2]).has_only(&[&tcap(1)]);
    read(&[2, 0, 0, 1]).has_only(&[&tcap(1)]);
    assert_eq!(read(&[0, 2]).has(&[&tcap(1)[..6]]).messages[0].cut, Some(LossReason::Gap));
    assert_eq!(read(&[1, 2]).has(&[]).reasons(), [LossReason::Gap]);
}

fn request(reference: u8) -> (u8, Vec<u8>) {
    (
        0,
        behind(
            &format!("01 {reference:02x}0000 02 0204 02428e 0f0e"),
            &[ranap(0), vec![0]].concat(),
        ),
    )
}

fn confirm(to: u8, from: u8) -> (u8, Vec<u8>) {
    (1, octets(&format!("02 {to:02x}0000 {from:02x}0000 02 00")))
}

fn data_form(side: u8, to: u8, more: bool, data: &[u8]) -> (u8, Vec<u8>) {
    (side, behind(&format!("06 {to:02x}0000 {:02x} 01 {:02x}", u8::from(more), data.len()), data))
}

fn data(side: u8, to: u8) -> (u8, Vec<u8>) {
    data_form(side, to, false, &ranap(1))
}

#[track_caller]
fn connections<const N: usize>(units: [(u8, Vec<u8>); N]) -> Vec<u64> {
    link(units).read().each(|message| message.connection.unwrap())
}

#[test]
fn both_directions_of_a_connection_have_one_id_though_the_references_cross() {
    let units = [
        request(1),
        request(2),
        confirm(1, 2),
        confirm(2, 1),
        data(0, 2),
        data(1, 1),
        data(0, 1),
        data(1, 2),
    ];
    assert_eq!(connections(units), [1, 2, 1, 1, 2, 2]);
}

#[test]
fn a_reference_that_is_used_again_is_a_new_connection() {
    let released = (1, octets("04 010000 020000 00 00"));
    assert_eq!(
        connections([request(1), confirm(1, 2), released, request(1), confirm(1, 2), data(0, 2)]),
        [1, 2, 2]
    );
    assert_eq!(
        connections([request(1), confirm(1, 2), request(1), confirm(1, 2), data(0, 2)]),
        [1, 2, 2]
    );
}

#[test]
fn without_the_setup_references_are_paired_only_if_there_is_no_other_way() {
    assert_eq!(
        connections([data(0, 2), data(1, 1), data(0, 2), data(1, 5), data(0, 6)]),
        [1, 1, 1, 3, 3]
    );
    assert_eq!(connections([data(0, 2), data(0, 4), data(1, 1)]), [1, 2, 3]);
    assert_eq!(connections([request(1), data(1, 1), data(0, 2)]), [1, 1, 1]);
    let inactivity_test = (0, octets("10 020000 010000 02 0000 00"));
    assert_eq!(connections([data(0, 2), data(0, 4), inactivity_test, data(1, 1)]), [1, 2, 1]);
}

#[test]
fn data_is_joined_and_a_malformed_message_on_a_connection_is_handed_on() {
    let message = ranap(1);
    let parts = [data_form(0, 2, true, &message[..5]), data_form(0, 2, false, &message[5..])];
    let units = [request(1), confirm(1, 2)]
        .into_iter()
        .chain(parts)
        .chain([data_form(1, 1, false, b"junk")]);
    link(units).read().has_only(&[&ranap(0), &message, b"junk"]);
}

#[test]
fn a_message_cut_anywhere_is_cut_or_lost() {
    let capture = link([(0, unitdata(&tcap(1)))]);
    let data_start = 20 + 12 + 16 + 24 + 17;
    for length in 20..data_start + tcap(1).len() {
        let found = capture.clone().snapped(length).read();
        found.counts(Content::CutShort, 1);
        match length.checked_sub(data_start).filter(|&kept| kept > 0) {
            Some(kept) => assert!(found.has(&[&tcap(1)[..kept]]).messages[0].cut.is_some()),
            None => assert_eq!(found.has(&[]).reasons(), [LossReason::CutShort], "{length}"),
        }
    }
}

#[test]
fn a_malformed_carrier_is_a_warning_and_a_loss() {
    let found = link([(0, octets("09 00 03 50 60 024206"))]).read();
    found.warns("SCCP calling party address at octet 4").counts(Content::Malformed, 1);
    assert_eq!(found.losses[0].source.point_code, Some(101));
}

#[test]
fn data_that_lacks_a_segment_is_lost_and_not_malformed() {
    let message = ranap(1);
    let parts = [(true, &message[..5]), (true, &message[5..9]), (false, &message[9..])];
    let units = [request(1), confirm(1, 2)].into_iter();
    let whole = link(units.chain(parts.map(|(more, part)| data_form(0, 2, more, part))));
    for missing in [2, 3] {
        let mut capture = whole.clone();
        capture.frames.remove(missing);
        assert!(capture.read().has(&[&ranap(0)]).reasons().contains(&LossReason::Gap));
    }
}
