use proptest::prelude::*;

use super::build::*;
use super::*;

/// A connection with its handshake, and the frames that `rest` makes on it.
fn connection(rest: impl FnOnce(&mut Tcp) -> Vec<Vec<u8>>) -> Capture {
    let mut tcp = Tcp::new();
    Capture::of(tcp.handshake()).after(0, rest(&mut tcp))
}

#[test]
fn each_protocol_in_segments_of_every_size() {
    let keep_alive = b"\r\n\r\n".to_vec();
    for (protocol, first, between, second) in [
        (Protocol::Sip, sip(1), keep_alive, sip(2)),
        (Protocol::Diameter, diameter(1), vec![], diameter(2)),
        (Protocol::Ulp, ulp(1), vec![], ulp(2)),
    ] {
        let stream = [&between[..], &first, &between, &second].concat();
        for size in 1..=stream.len() {
            let with_handshake = connection(|tcp| tcp.split(0, size, &stream));
            for capture in [with_handshake, Capture::of(Tcp::new().split(0, size, &stream))] {
                let found = capture.read();
                found.has_only(&[&first, &second]).counts(Content::Other("other TCP"), 0);
                assert_eq!(found.each(|it| (it.protocol, it.connection)), [(protocol, Some(1)); 2]);
            }
        }
    }
}

proptest! {
    #[test]
    fn any_order_overlap_and_repetition_gives_each_message_once(
        size in 20..200usize,
        order in Just((0..30usize).collect::<Vec<_>>()).prop_shuffle(),
        overlap in 0..30usize,
    ) {
        let stream = [sip(1), sip(2), sip(3)].concat();
        let capture = connection(|tcp| {
            let starts = order.iter().chain(&order[..5]).map(|index| index * size);
            let segment = |start: usize| {
                let mut tcp = tcp.clone();
                tcp.next[0] = tcp.next[0].wrapping_add(start as u32);
                tcp.send(0, &stream[start..stream.len().min(start + size + overlap)])
            };
            starts.filter(|&start| start < stream.len()).map(segment).collect()
        });
        let mut found = capture.read();
        found.messages.sort_by(|a, b| a.bytes.cmp(&b.bytes));
        found.has_only(&[&sip(1), &sip(2), &sip(3)]);
    }
}

#[test]
fn without_a_handshake_the_first_segments_may_be_out_of_order() {
    let parts = Tcp::new().split(0, 40, &sip(1));
    for order in [[1, 0, 2], [2, 0, 1], [2, 1, 0]] {
        Capture::of(order.map(|index| parts[index].clone())).read().has_only(&[&sip(1)]);
    }
    let mut tcp = Tcp::new();
    let (first, second) = (tcp.send(0, &sip(1)), tcp.send(0, &sip(2)));
    Capture::of([second, first]).read().has_only(&[&sip(2), &sip(1)]);
}

#[test]
fn a_capture_that_starts_within_a_message_finds_the_next() {
    for (first, second) in [(sip(1), sip(2)), (diameter(1), diameter(2))] {
        let stream = [&first[25..], &second].concat();
        let found = Capture::of(Tcp::new().split(0, 60, &stream)).read();
        assert_eq!(found.has(&[&second]).reasons(), [LossReason::Gap]);
    }
}

#[test]
fn a_gap_within_a_body_cuts_that_message_alone() {
    let stream = [sip(1), sip(2)].concat();
    let found = connection(|tcp| {
        let parts = [&stream[..90], &stream[90..95], &stream[95..]].map(|part| tcp.send(0, part));
        vec![parts[0].clone(), parts[2].clone()]
    })
    .read();
    assert_eq!(found.has(&[&stream[..90], &sip(2)]).reasons(), []);
    assert_eq!(found.each(|message| message.cut), [Some(LossReason::Gap), None]);
}

#[test]
fn a_lost_message_is_a_loss_over_its_time_and_holds_no_other_back() {
    let mut tcp = Tcp::new();
    let [first, _, third] = [1, 2, 3].map(|number| tcp.send(0, &sip(number)));
    let found = Capture::of([first]).after(999, [third]).after(3500, [udp(&rtp())]).read();
    assert_eq!(found.has(&[&sip(1), &sip(3)]).reasons(), [LossReason::Gap]);
    assert_eq!(found.clocks[1], found.messages[1].time);
    let Loss { frame, since, until, source, .. } = found.losses[0];
    assert_eq!(
        (frame.number, since, until, source.port),
        (2, START, START + Duration::from_secs(1), 40000)
    );
}

#[test]
fn a_gap_that_only_an_acknowledgement_shows() {
    let found = connection(|tcp| {
        let [first, _] = [1, 2].map(|number| tcp.send(0, &diameter(number)));
        vec![first, tcp.send(1, &[])]
    })
    .read();
    assert_eq!(found.has(&[&diameter(1)]).reasons(), [LossReason::Gap]);
}

#[test]
fn an_early_acknowledgement_a_keep_alive_and_a_missed_fin_are_no_gaps() {
    let capture = connection(|tcp| {
        let (data, acknowledgement) = (tcp.send(0, &sip(1)), tcp.send(1, &[]));
        tcp.next[0] = tcp.next[0].wrapping_sub(1);
        let keep_alive = tcp.send(0, &[0]);
        tcp.segment(0, Tcp::FIN, &[]);
        vec![acknowledgement, data, keep_alive, tcp.send(1, &[])]
    });
    capture.read().has_only(&[&sip(1)]).counts(Content::Overhead, 6);
}

#[test]
fn a_segment_that_comes_after_it_was_given_up_is_still_read() {
    let mut tcp = Tcp::new();
    let [first, second, third] = [1, 2, 3].map(|number| tcp.send(0, &ulp(number)));
    let found = Capture::of([first, third]).after(6000, [second.clone(), second]).read();
    found.has(&[&ulp(1), &ulp(3), &ulp(2)]).counts(Content::Duplicate, 1);
}

#[test]
fn an_answer_releases_what_waits_behind_a_gap_before_itself() {
    let found = connection(|tcp| {
        let [first, _, third] = [1, 2, 3].map(|number| tcp.send(0, &ulp(number)));
        vec![first, third, tcp.send(1, &ulp(4))]
    })
    .read();
    found.has(&[&ulp(1), &ulp(3), &ulp(4)]);
}

#[test]
fn a_gap_in_another_protocol_is_no_loss() {
    let query = behind("21000000 03", b"select @@version_comment limit 1");
    let frames = |tcp: &mut Tcp| {
        let [first, _, third] = [(); 3].map(|()| tcp.send(0, &query));
        vec![first, third]
    };
    for capture in [connection(frames), Capture::of(frames(&mut Tcp::new()))] {
        capture.read().has_only(&[]).counts(Content::Other("other TCP"), 2);
    }
}

#[test]
fn tls_is_ciphered() {
    let record = behind("17 0303 0020", &[0x9d; 32]);
    let found =
        connection(|tcp| vec![tcp.send(0, &record), tcp.send(0, &record), tcp.send(1, &record)])
            .read();
    assert_eq!(found.counts(Content::Ciphered, 3).reasons(), [LossReason::Ciphered; 2]);
}

#[test]
fn malformed_messages_are_handed_on_and_those_after_them_too() {
    let with_length =
        |length| String::from_utf8(sip(1)).unwrap().replace(": 20", length).into_bytes();
    let wrong_version = [&[2], &diameter(1)[1..]].concat();
    for (good, bad) in
        [(sip(2), with_length(": 900")), (sip(2), with_length(": x")), (diameter(2), wrong_version)]
    {
        let messages = [&good[..], &bad, &good];
        connection(|tcp| messages.map(|it| tcp.send(0, it)).into()).read().has_only(&messages);
    }
    let short = with_length(": 5");
    let found = connection(|tcp| vec![tcp.send(0, &[&short[..], &sip(2)].concat())]).read();
    found.has_only(&[&short[..short.len() - 15], &sip(2)]).warns("belong to no message");
}

#[test]
fn the_snap_length_cuts_each_message() {
    let found =
        connection(|tcp| [1, 2].map(|number| tcp.send(0, &sip(number))).into()).snapped(130).read();
    found.has(&[&sip(1)[..90], &sip(2)[..90]]).counts(Content::CutShort, 2);
    assert_eq!(found.each(|message| message.cut), [Some(LossReason::CutShort); 2]);

    let found = connection(|tcp| vec![tcp.send(0, &sip(1))]).snapped(40).read();
    assert_eq!(found.reasons(), [LossReason::CutShort]);
}

#[test]
fn a_message_that_stalls_is_handed_on_cut() {
    let found =
        connection(|tcp| vec![tcp.send(0, &sip(1)[..90])]).after(9000, [udp(&rtp())]).read();
    assert_eq!(
        Vec::from_iter(found.each(|message| message.cut).into_iter().zip(found.clocks.clone())),
        [(Some(LossReason::Gap), found.messages[0].time)]
    );
}

#[test]
fn a_connection_between_the_same_sockets_gets_a_new_id_and_a_copy_does_not() {
    let frames = |first: u32, number| {
        let mut tcp = Tcp { next: [first, 1], ..Tcp::new() };
        [tcp.handshake(), vec![tcp.send(0, &sip(number))]].concat()
    };
    let capture = Capture::of(frames(5, 1))
        .after(0, frames(5, 1))
        .after(0, frames(900, 2))
        .after(1000, frames(900, 3));
    let found = capture.read();
    assert_eq!(
        found.has_only(&[&sip(1), &sip(2), &sip(3)]).each(|it| it.connection),
        [1, 2, 3].map(Some)
    );
}

#[test]
fn a_tool_that_never_advances_the_sequence_number_loses_nothing() {
    let found = Capture::of([1, 2, 2].map(|number| Tcp::new().send(0, &sip(number)))).read();
    found.has_only(&[&sip(1), &sip(2)]).warns("one sequence number and different data");
}

#[test]
fn acknowledgements_show_the_loss_of_the_only_data_in_a_direction() {
    let mut tcp = Tcp::new();
    let (request, answer, acknowledgement) =
        (tcp.send(0, &sip(1)), tcp.send(1, &sip(2)), tcp.send(0, &[]));
    let found = Capture::of([request.clone(), acknowledgement.clone()]).read();
    assert_eq!(found.has(&[&sip(1)]).reasons(), [LossReason::Gap]);
    assert_eq!(found.losses[0].source.ip, Some([192, 0, 2, 2].into()));
    Capture::of([request, acknowledgement, answer]).read().has_only(&[&sip(1), &sip(2)]);
}
