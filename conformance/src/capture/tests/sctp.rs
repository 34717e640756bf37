use super::build::*;
use super::*;

fn whole(hosts: [u8; 2], tsn: u32, payload: &[u8]) -> Vec<u8> {
    sctp(hosts, &chunk(tsn, WHOLE, 0, payload))
}

fn sack(tsn: u32) -> Vec<u8> {
    octets(&format!("03000010 {tsn:08x} 0000ffff 00000000"))
}

#[test]
fn bundles_and_retransmissions_across_the_wrap() {
    let data = |tsn: u32, number| chunk(tsn, WHOLE, 46, &diameter(number));
    let bundles = [
        [sack(1), data(u32::MAX, 1), data(0, 2)].concat(),
        [data(0, 2), data(1, 3)].concat(),
        data(0, 2),
    ];
    let found = Capture::of(bundles.map(|chunks| sctp([1, 2], &chunks))).read();
    found.has_only(&[&diameter(1), &diameter(2), &diameter(3)]).counts(Content::Duplicate, 1);
}

#[test]
fn a_multi_homed_peer_keeps_its_first_address() {
    let frames = [([1, 2], 1, 1), ([3, 4], 1, 1), ([3, 4], 2, 2), ([1, 2], 3, 3)];
    let found =
        Capture::of(frames.map(|(hosts, tsn, number)| whole(hosts, tsn, &diameter(number)))).read();
    found.has_only(&[&diameter(1), &diameter(2), &diameter(3)]);
    assert_eq!(found.each(|message| message.source.ip), [Some([192, 0, 2, 1].into()); 3]);
}

#[test]
fn a_sack_ties_the_two_directions_of_separate_paths_together() {
    let data = |tsn: u32, number| chunk(tsn, WHOLE, 46, &diameter(number));
    let frames = [
        sctp([1, 2], &data(700_000, 1)),
        sctp([4, 3], &[sack(700_000), data(900_000, 2)].concat()),
        sctp([1, 2], &[sack(900_000), data(700_001, 3)].concat()),
        sctp([4, 3], &sack(700_001)),
    ];
    let found = Capture::of(frames).read();
    found.has_only(&[&diameter(1), &diameter(2), &diameter(3)]);
    assert_eq!(found.messages[1].source, found.messages[0].destination);
}

#[test]
fn tools_that_repeat_tags_and_tsns_lose_nothing() {
    let frames = [([1, 2], 1), ([1, 2], 2), ([3, 4], 3)];
    let found =
        Capture::of(frames.map(|(hosts, number)| whole(hosts, 0, &diameter(number)))).read();
    found.has_only(&[&diameter(1), &diameter(2), &diameter(3)]);
    assert_eq!(found.messages[2].source.ip, Some([192, 0, 2, 3].into()));
}

fn fragmented(message: &[u8]) -> [Vec<u8>; 3] {
    let parts = [(2, &message[..40]), (0, &message[40..80]), (1, &message[80..])];
    std::array::from_fn(|index| {
        sctp([1, 2], &chunk(index as u32, parts[index].0, 0, parts[index].1))
    })
}

#[test]
fn fragments_in_any_order() {
    let parts = fragmented(&sip(1));
    for order in [[0, 1, 2], [2, 0, 1], [1, 2, 0]] {
        let found = Capture::of(order.map(|index| parts[index].clone())).read();
        assert_eq!(found.has_only(&[&sip(1)]).messages[0].earlier_frames.len(), 2);
    }
}

#[test]
fn interleaved_fragments() {
    let part = |tsn: u32, flags: u8, message: u32, number: u32, bytes: &[u8]| {
        sctp(
            [1, 2],
            &behind(
                &format!("40{flags:02x}0024 {tsn:08x} 00010000 {message:08x} {number:08x}"),
                bytes,
            ),
        )
    };
    let (a, b) = (diameter(1), diameter(2));
    let frames = [
        part(1, 2, 1, 46, &a[..16]),
        part(2, 2, 2, 46, &b[..16]),
        part(3, 1, 1, 1, &a[16..]),
        part(4, 1, 2, 1, &b[16..]),
    ];
    Capture::of(frames).read().has_only(&[&a, &b]);
}

#[test]
fn a_missing_fragment_cuts_or_loses_the_message() {
    let [first, middle, last] = fragmented(&sip(1));
    let found = Capture::of([first, last.clone()]).after(4000, [udp(&rtp())]).read();
    assert_eq!(found.has(&[&sip(1)[..40]]).messages[0].cut, Some(LossReason::Gap));
    let found = Capture::of([middle, last]).after(4000, [udp(&rtp())]).read();
    assert_eq!(found.has(&[]).reasons(), [LossReason::Gap]);
}

#[test]
fn a_missing_tsn_is_a_loss_unless_it_comes_in_time() {
    let data = |tsn: u8| whole([1, 2], tsn.into(), &diameter(tsn));
    Capture::of([data(1), data(3)]).after(1000, [data(2)]).read().has_only(&[
        &diameter(1),
        &diameter(3),
        &diameter(2),
    ]);
    for shows_it in [data(3), sctp([2, 1], &sack(2))] {
        let found = Capture::of([data(1), shows_it]).read();
        assert_eq!(found.reasons(), [LossReason::Gap]);
        assert_eq!(found.losses[0].source.ip, Some([192, 0, 2, 1].into()));
    }
    let foreign = |tsn| sctp([1, 2], &chunk(tsn, WHOLE, 7, b"MEGACO/1 [192.0.2.1]\n"));
    Capture::of([foreign(1), foreign(3)]).read().has_only(&[]).counts(Content::Other("H.248"), 2);
}

#[test]
fn the_application_parts_are_told_apart_without_their_identifiers() {
    let s1ap = octets("000d400f 000002 0000 00 02 0001 0008 00 02 0001");
    let ngap = octets("002e400f 000002 000a 00 02 0001 0055 00 02 0001");
    let lcsap = octets("0001000b 000001 0002 00 04 00000001");
    for (message, protocol) in
        [(&s1ap, Protocol::S1ap), (&ngap, Protocol::Ngap), (&lcsap, Protocol::Lcsap)]
    {
        let malformed = &message[..9];
        let found = Capture::of([whole([1, 2], 1, message), whole([2, 1], 1, malformed)]).read();
        assert_eq!(found.has_only(&[message, malformed]).each(|it| it.protocol), [protocol; 2]);
    }
    Capture::of([sctp([1, 2], &chunk(1, WHOLE, 27, &s1ap))])
        .read()
        .counts(Content::Other("X2AP"), 1);
}

#[test]
fn the_snap_length_cuts_one_chunk_and_loses_the_next() {
    let bundle = [1, 2].map(|number| chunk(number.into(), WHOLE, 0, &diameter(number))).concat();
    let found = Capture::of([sctp([1, 2], &bundle)]).snapped(48 + 24).read();
    assert_eq!(found.has(&[&diameter(1)[..24]]).reasons(), [LossReason::CutShort]);
}

#[test]
fn the_way_back_on_a_second_path_is_the_same_association() {
    let frames = [
        whole([1, 2], 1, &diameter(1)),
        whole([3, 4], 2, &diameter(2)),
        whole([4, 3], 9, &diameter(3)),
    ];
    assert_eq!(Capture::of(frames).read().messages[2].source.ip, Some([192, 0, 2, 2].into()));
}

#[test]
fn a_trace_that_is_replayed_later_is_read_again() {
    let run = || {
        (0..40).map(|tsn| whole([1, 2], tsn, &diameter(1))).chain(Tcp::new().split(0, 50, &sip(1)))
    };
    assert_eq!(
        Capture::of(run()).after(1000, run()).after(100_000, run()).read().messages.len(),
        82
    );
}

#[test]
fn acknowledgements_show_the_loss_of_the_only_data_in_a_direction() {
    let (request, acknowledgement) =
        (whole([1, 2], 1, &diameter(1)), |tsn| sctp([1, 2], &sack(tsn)));
    for frames in [[request.clone(), acknowledgement(7)], [acknowledgement(6), acknowledgement(7)]]
    {
        let found = Capture::of(frames).read();
        assert_eq!(found.reasons(), [LossReason::Gap]);
        assert_eq!(found.losses[0].source.ip, Some([192, 0, 2, 2].into()));
    }
    let answer = whole([2, 1], 7, &diameter(2));
    Capture::of([acknowledgement(6), request.clone(), answer.clone()])
        .read()
        .has_only(&[&diameter(1), &diameter(2)]);
    Capture::of([request, acknowledgement(7), answer])
        .read()
        .has_only(&[&diameter(1), &diameter(2)]);
}

#[test]
fn the_first_acknowledgement_shows_a_loss_unless_the_capture_has_just_begun() {
    let after = |pause| Capture::of([udp(&rtp())]).after(pause, [sctp([1, 2], &sack(7))]).read();
    assert_eq!(after(500).reasons(), []);
    assert_eq!(after(1500).reasons(), [LossReason::Gap]);
}
