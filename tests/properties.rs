//! What must not change a verdict.

use std::collections::BTreeSet;
use std::net::IpAddr;
use std::time::Duration;

use proptest::prelude::*;
use proptest::test_runner::Config;
use sostrace::{
    Address, CallReport, Checker, Frame, Loss, LossReason, OwnedMessage, Profile, Protocol, Verdict,
};

use crate::support::{AsText, Recording, expectations, outline, outlines};

fn recordings(prefixes: &[&str]) -> Vec<(String, Recording)> {
    let names = prefixes.iter().flat_map(|prefix| expectations(prefix)).map(|(name, _)| name);
    names.map(|name| (name.clone(), Recording::of(&name))).collect()
}

fn single_calls() -> Vec<(String, Recording)> {
    recordings(&["pass-", "fail-", "warn-"])
}

fn link(own: &OwnedMessage) -> (Protocol, Address, Address) {
    let (one, other) = (own.source.address(), own.destination.address());
    (own.protocol, one.min(other), one.max(other))
}

fn assert_no_fault(name: &str, change: &str, recording: &Recording) {
    for call in recording.judge() {
        assert_eq!(outline(&call), call.verdict.to_string(), "{name} {change}");
    }
}

#[test]
fn reading_ahead_changes_no_report() {
    for (name, recording) in recordings(&[""]) {
        let mut checker = Checker::new(Profile::default());
        let (mut lookahead, mut readings) = (checker.lookahead(), Default::default());
        for (place, batch) in recording.messages.chunks(40).enumerate() {
            let has_time = place % 2 == 0;
            batch.iter().for_each(|own| lookahead.read(&own.get(), has_time, &mut readings));
            batch.iter().for_each(|own| checker.feed_read(&own.get(), &mut readings));
        }
        checker.advance(recording.end);
        let calls: Vec<_> = checker.finish().collect();
        assert_eq!(format!("{calls:?}"), format!("{:?}", recording.judge()), "{name}");
    }
}

#[test]
fn removing_one_or_two_links_never_faults_a_correct_call() {
    for (name, recording) in recordings(&["pass-"]) {
        let links: Vec<_> =
            recording.messages.iter().map(link).collect::<BTreeSet<_>>().into_iter().collect();
        for (place, one) in links.iter().enumerate() {
            for other in &links[place..] {
                let rest = recording.clone().without(|own| [*one, *other].contains(&link(own)));
                assert_no_fault(&name, &format!("without {one:?} and {other:?}"), &rest);
            }
        }
    }
}

#[test]
fn a_tap_at_one_node_or_on_one_protocol_never_faults_a_correct_call() {
    for (name, recording) in recordings(&["pass-"]) {
        for kept in recording.messages.iter().map(link).collect::<BTreeSet<_>>() {
            let only =
                |keep: &dyn Fn(&OwnedMessage) -> bool| recording.clone().without(|own| !keep(own));
            assert_no_fault(&name, &format!("with only {kept:?}"), &only(&|own| link(own) == kept));
            assert_no_fault(
                &name,
                &format!("with only {}", kept.0),
                &only(&|own| link(own).0 == kept.0),
            );
            assert_no_fault(
                &name,
                &format!("without {}", kept.0),
                &only(&|own| link(own).0 != kept.0),
            );
            for node in [kept.1, kept.2] {
                let at_node = only(&|own| link(own).1 == node || link(own).2 == node);
                assert_no_fault(&name, &format!("at {node}"), &at_node);
            }
        }
    }
}

#[test]
fn starting_or_ending_the_capture_anywhere_never_faults_a_correct_call() {
    for (name, recording) in recordings(&["pass-"]) {
        for place in 1..recording.messages.len() {
            let (early, late) = recording.messages.split_at(place);
            let frame = late[0].frame.number;
            let end = early[place - 1].time;
            assert_no_fault(
                &name,
                &format!("up to frame {frame}"),
                &Recording { messages: early.to_vec(), end },
            );
            assert_no_fault(
                &name,
                &format!("from frame {frame}"),
                &Recording { messages: late.to_vec(), ..recording },
            );
        }
    }
}

fn judge_with_gap(recording: &Recording, place: usize) -> Vec<CallReport> {
    let mut rest = recording.clone();
    let OwnedMessage { frame, time, source, destination, .. } = rest.messages.remove(place);
    let mut checker = Checker::new(Profile::default());
    checker.lose(&Loss::new(frame, time, source, destination, LossReason::Gap));
    rest.judge_with(checker)
}

#[test]
fn a_call_that_lost_a_map_message_in_a_gap_does_not_pass() {
    // Not the call with terminateActiveReport, which no verdict needs.
    for (name, recording) in recordings(&["pass-polling", "pass-active.pcap"]) {
        let messages = recording.messages.iter().enumerate();
        for (place, lost) in
            messages.filter(|(_, own)| matches!(own.protocol, Protocol::Map | Protocol::Tcap))
        {
            let calls = judge_with_gap(&recording, place);
            let frame = lost.frame.number;
            assert!(
                calls.iter().any(|call| call.verdict == Verdict::Inconclusive),
                "{name} frame {frame}"
            );
        }
    }
}

#[test]
fn a_message_that_is_lost_in_a_gap_or_cut_short_never_faults_a_correct_call() {
    for (name, recording) in recordings(&["pass-"]) {
        for (place, lost) in recording.messages.iter().enumerate() {
            let head = lost.get();
            for call in judge_with_gap(&recording, place) {
                assert_eq!(
                    outline(&call),
                    call.verdict.to_string(),
                    "{name} with frame {} lost",
                    head.frame.number
                );
            }
            let mut cut = recording.clone();
            cut.messages[place].bytes.truncate(lost.bytes.len() * 2 / 3);
            cut.messages[place].cut = Some(LossReason::CutShort);
            assert_no_fault(&name, &format!("with frame {} cut", head.frame.number), &cut);
        }
    }
}

#[test]
fn a_cut_message_that_the_verdict_needs_makes_the_call_inconclusive() {
    for frame in [8, 16, 18, 19, 20, 27, 36, 44, 48, 88] {
        let mut recording = Recording::of("pass-polling.pcap");
        let message = recording.frame(frame);
        message.bytes.truncate(message.bytes.len() * 2 / 3);
        message.cut = Some(LossReason::CutShort);
        let verdicts: Vec<_> = recording.judge().iter().map(|call| call.verdict).collect();
        assert_eq!(verdicts, [Verdict::Inconclusive], "frame {frame}");
    }
}

#[test]
fn a_snap_length_never_faults_a_correct_call_nor_lets_it_pass() {
    for (name, recording) in recordings(&["pass-"]) {
        for length in [40, 100, 160, 250, 400, 500, 600] {
            let mut cut = recording.clone();
            for own in cut.messages.iter_mut().filter(|own| own.bytes.len() > length) {
                own.bytes.truncate(length);
                own.cut = Some(LossReason::CutShort);
            }
            // Short messages that no longer join the rest may pass as a call of their own.
            let worst = outlines(&cut.judge())
                .into_iter()
                .filter(|outline| outline != "pass")
                .collect::<BTreeSet<_>>();
            assert!(
                worst.iter().all(|outline| outline == "inconclusive"),
                "{name} cut to {length}: {worst:?}"
            );
            let is_any_cut = cut.messages.iter().any(|own| own.cut.is_some());
            assert!(
                !is_any_cut || !worst.is_empty() || cut.judge().is_empty(),
                "{name} cut to {length} passes"
            );
        }
    }
}

#[test]
fn a_fault_in_whole_messages_stands_beside_cut_ones() {
    let mut recording = Recording::of("fail-polling--answer-other-area.pcap");
    for own in recording.messages.iter_mut().filter(|own| own.bytes.len() > 600) {
        own.bytes.truncate(600);
        own.cut = Some(LossReason::CutShort);
    }
    assert_eq!(outlines(&recording.judge()), ["fail, answer-other-area at CS-10"]);
}

#[test]
fn a_caller_who_calls_again_makes_a_second_call() {
    for (name, recording) in recordings(&["pass-"]) {
        let last =
            recording.messages.iter().rev().find(|own| !own.text().contains("OPTIONS")).unwrap();
        let length = last.time - recording.messages[2].time;
        // While the first call is still known, and long after. Every key is used again.
        for pause in [20, 300] {
            let (delay, mut twice) = (length + Duration::from_secs(pause), recording.clone());
            twice.messages.extend(recording.messages.iter().cloned().map(|mut own| {
                own.time += delay;
                own.frame.number += 1000;
                own.connection = own.connection.map(|id| id + 1000);
                own
            }));
            twice.messages.sort_by_key(|own| own.time);
            twice.end += delay;
            assert_eq!(outlines(&twice.judge_moved()), ["pass", "pass"], "{name} after {pause} s");
        }
    }
}

proptest! {
    #![proptest_config(Config { cases: 4, failure_persistence: None, max_shrink_iters: 0, ..Config::default() })]

    #[test]
    fn duplicates_change_nothing(copies in prop::collection::vec(0..3_u32, 97)) {
        for (name, recording) in single_calls() {
            let mut repeated = Recording { messages: Vec::new(), ..recording };
            for (own, copies) in recording.messages.iter().zip(copies.iter().cycle()) {
                repeated.messages.extend((0..=*copies).map(|copy| {
                    let mut own = own.clone();
                    own.time += Duration::from_micros(50) * copy;
                    own.frame = Frame::new(copy, own.frame.number);
                    own
                }));
            }
            prop_assert_eq!(outlines(&repeated.judge()), outlines(&recording.judge()), "{}", name);
        }
    }

    #[test]
    fn addresses_and_ports_change_nothing(prefix: u64, port_mask in 1..1024_u16, code_mask in 1..4096_u32) {
        for (name, recording) in single_calls() {
            let mut moved = recording.clone();
            for endpoint in moved.messages.iter_mut().flat_map(|own| [&mut own.source, &mut own.destination]) {
                let Some(IpAddr::V4(ip)) = endpoint.ip else { unreachable!() };
                endpoint.ip = Some(IpAddr::V6((u128::from(prefix ^ u64::from(ip.to_bits())) << 64 | 1).into()));
                endpoint.port ^= port_mask;
                endpoint.point_code = endpoint.point_code.map(|code| code ^ code_mask);
            }
            prop_assert_eq!(outlines(&moved.judge()), outlines(&recording.judge()), "{}", name);
        }
    }

    #[test]
    fn other_calls_change_nothing(delays in prop::collection::vec(0..20_000_u64, 64)) {
        let (mut together, mut alone) = (Recording::default(), Vec::new());
        for (place, ((_, recording), delay)) in single_calls().into_iter().zip(delays).enumerate() {
            alone.extend(recording.judge().iter().map(|call| (call.identities.to_string(), outline(call))));
            for mut own in recording.messages {
                own.time += Duration::from_millis(delay);
                own.frame = Frame::new(place as u32, own.frame.number);
                own.connection = own.connection.map(|id| id + 1000 * place as u64);
                // Each capture has a network of its own.
                for endpoint in [&mut own.source, &mut own.destination] {
                    let Some(IpAddr::V4(ip)) = endpoint.ip else { unreachable!() };
                    endpoint.ip = Some(IpAddr::V4((ip.to_bits() ^ (place as u32) << 8).into()));
                    endpoint.point_code = endpoint.point_code.map(|code| code + 10_000 * place as u32);
                }
                if own.protocol == Protocol::Sip {
                    own.replace("10.45.0.2", &format!("10.45.{place}.2"));
                }
                together.messages.push(own);
            }
            together.end = together.end.max(recording.end);
        }
        together.messages.sort_by_key(|own| own.time);
        let mut mixed: Vec<_> = together.judge_moved().iter().map(|call| (call.identities.to_string(), outline(call))).collect();
        mixed.sort();
        alone.sort();
        prop_assert_eq!(mixed, alone);
    }
}
