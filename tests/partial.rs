//! A capture that starts or ends at any frame of any `synth` flow.

use std::collections::BTreeSet;

use sostrace::synth::{Flow, Synth};
use sostrace::{CallReport, Protocol, Verdict};

use crate::support::{AsText, Recording, call_flows, outline};

/// Each flow with a seed of its own.
fn recordings() -> impl Iterator<Item = (&'static str, Recording)> {
    let names = call_flows().map(Flow::name);
    (112..)
        .zip(names)
        .map(|(seed, own)| (own, Recording::synth(Synth::new(own).unwrap().seed(seed))))
}

/// The identities in a call's report, and the Call-IDs, ESQKs and IMRNs in the text of its messages.
fn keys(call: &CallReport, recording: &Recording) -> BTreeSet<String> {
    let own = &call.identities;
    let mut keys =
        BTreeSet::from_iter([&own.imsi, &own.msisdn, &own.imei].into_iter().flatten().cloned());
    for message in &recording.messages {
        let is_text = matches!(message.protocol, Protocol::Sip | Protocol::Mlp | Protocol::Held);
        if is_text && call.joins.iter().any(|join| join.frame == message.frame) {
            let text = message.text();
            let numbers = text.split(|c: char| !c.is_ascii_alphanumeric());
            let numbers = numbers.filter(|own| own.len() >= 11 && own.starts_with("999"));
            let call_ids = text.lines().filter(|line| line.starts_with("Call-ID:"));
            keys.extend(numbers.chain(call_ids).map(str::to_owned));
        }
    }
    keys
}

/// What is wrong with the reports on a part of one correct call.
fn complaints(flow: &str, part: &Recording, most_calls: usize) -> Vec<String> {
    let calls = part.judge();
    let mut complaints = Vec::from_iter((calls.len() > most_calls).then(|| "a split".to_owned()));
    for (place, call) in calls.iter().enumerate() {
        if outline(call) != call.verdict.to_string() {
            complaints.push(outline(call));
        }
        let is_bare = flow == "early-fix-bare";
        if call.verdict == Verdict::Pass && !is_bare && keys(call, part).is_empty() {
            complaints.push("a fragment passes".into());
        }
        for other in &calls[..place] {
            let shared = &keys(call, part) & &keys(other, part);
            complaints.extend(shared.first().map(|key| format!("two calls share {key}")));
        }
    }
    complaints
}

fn assert_no_complaint(most_calls: usize, part: impl Fn(&Recording, usize) -> Recording) {
    let mut all = Vec::new();
    for (flow, recording) in recordings() {
        for place in 1..recording.messages.len() {
            let frame = recording.messages[place].frame.number;
            let complaints = complaints(flow, &part(&recording, place), most_calls);
            all.extend(complaints.iter().map(|own| format!("{flow} at frame {frame}: {own}")));
        }
    }
    assert!(all.is_empty(), "{all:#?}");
}

#[test]
fn a_late_start_faults_no_call_and_splits_none_whose_parts_share_a_key() {
    assert_no_complaint(usize::MAX, |whole, place| Recording {
        messages: whole.messages[place..].to_vec(),
        end: whole.end,
    });
}

#[test]
fn an_early_end_faults_no_call_and_splits_none() {
    assert_no_complaint(1, |whole, place| Recording {
        messages: whole.messages[..place].to_vec(),
        end: whole.messages[place - 1].time,
    });
}
