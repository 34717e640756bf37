//! Properties of every `synth` flow, spread over taps of which one has its clock shifted.

use std::collections::BTreeSet;
use std::net::IpAddr;
use std::time::Duration;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sostrace::synth::{Drive, Flow, Synth};
use sostrace::tracking::{Model, Polling};
use sostrace::{CallReport, Checker, Endpoint, OwnedMessage, Profile, Protocol, Severity, Tap};

use super::shift;
use crate::support::{Recording, outlines};

/// Which tap a message passes.
type Layout = fn(&OwnedMessage) -> u32;

fn by_domain(message: &OwnedMessage) -> u32 {
    match message.protocol {
        Protocol::Sip | Protocol::Isup => 0,
        Protocol::Map | Protocol::Tcap | Protocol::Diameter | Protocol::Gtp => 1,
        Protocol::Mlp | Protocol::Held | Protocol::Lost => 2,
        _ => 3,
    }
}

/// Every pair of nodes has a tap of its own. All UEs count as one node.
fn by_link(message: &OwnedMessage) -> u32 {
    let host = |end: &Endpoint| match end.ip {
        Some(IpAddr::V4(ip)) if !ip.is_private() => u32::from(ip.octets()[3]),
        _ => 0,
    };
    let (one, other) = (host(&message.source), host(&message.destination));
    one.min(other) << 8 | one.max(other)
}

/// As `by_domain`, with the two directions of each link apart.
fn by_direction(message: &OwnedMessage) -> u32 {
    2 * by_domain(message) + u32::from(message.source.ip < message.destination.ip)
}

fn seed() -> u64 {
    std::env::var("PROPTEST_RNG_SEED").map_or(112, |seed| seed.parse().unwrap())
}

/// Each case has its own numbers, so that a new flow or fault leaves the others' alone.
fn random_for(name: &str) -> ChaCha8Rng {
    let mix = |seed: u64, octet| seed.wrapping_mul(31).wrapping_add(u64::from(octet));
    ChaCha8Rng::seed_from_u64(name.bytes().fold(seed(), mix))
}

fn record_briefly(synth: Synth) -> Recording {
    let model = Model::new(1.0, 1.0, Polling::Exponential).unwrap();
    let short = Drive::new(model, 6, Duration::from_secs(20)).unwrap();
    Recording::synth(synth.drive(short).unwrap_or(synth).rtp(Duration::ZERO).seed(seed()))
}

fn taps(recording: &Recording, layout: Layout) -> Vec<u32> {
    Vec::from_iter(BTreeSet::from_iter(recording.messages.iter().map(layout)))
}

/// The calls, with one tap's clock ahead by `millis`, and all taps merged by their own times.
fn judge(recording: &Recording, layout: Layout, tap: u32, millis: i64) -> Vec<CallReport> {
    let mut checker = Checker::new(Profile::default());
    for number in taps(recording, layout) {
        checker.add_tap(&Tap::new(number, number.to_string()));
    }
    let mut recording = recording.clone();
    for message in &mut recording.messages {
        message.tap = layout(message);
        if message.tap == tap {
            message.time = shift(message.time, millis);
        }
    }
    recording.messages.sort_by_key(|message| message.time);
    recording.judge_with(checker)
}

/// Small shifts turn other orders round than large ones.
fn some_millis(random: &mut ChaCha8Rng) -> i64 {
    let (least, most) = *[(1, 50), (50, 500), (500, 2000), (2000, 2000)].choose(random).unwrap();
    random.random_range(least..=most) * [-1, 1].choose(random).unwrap()
}

#[test]
fn shifting_one_tap_never_faults_or_splits_a_correct_call() {
    let mut wrong = Vec::new();
    for flow in Flow::all().filter(|flow| flow.suite() != Some(sostrace::Suite::Ptt)) {
        let (name, mut random) = (flow.name(), random_for(flow.name()));
        let calls = if name == "mix" { 3 } else { 1 };
        let recording = record_briefly(Synth::new(name).unwrap().calls(calls));
        let layouts: [(_, Layout, _); 3] =
            [("domain", by_domain, 4), ("link", by_link, 1), ("direction", by_direction, 1)];
        for (kind, layout, count) in layouts {
            for &tap in taps(&recording, layout).choose_multiple(&mut random, count) {
                let millis = some_millis(&mut random);
                let found = outlines(&judge(&recording, layout, tap, millis));
                if found != vec!["pass"; calls as usize] {
                    wrong.push(format!("{name}, {kind} {tap} by {millis} ms: {found:?}"));
                }
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

/// Each call's verdict, with the weight of each fault and the node that it blames. Where the offsets
/// leave an order open, one fault may show under either of two rules or steps.
fn blame(calls: &[CallReport]) -> Vec<String> {
    let of_call = |call: &CallReport| {
        let faults = call.findings.iter().filter(|own| own.severity > Severity::Note);
        let node = |index: usize| call.nodes[index].address.clone();
        let faults = Vec::from_iter(faults.map(|own| (own.severity, own.blamed.map(node))));
        format!("{} {faults:?}", call.verdict)
    };
    calls.iter().map(of_call).collect()
}

/// Each seed tries a third of the faults.
#[test]
fn a_fault_is_still_found_with_one_tap_shifted() {
    let (mut tried, mut wrong) = (BTreeSet::new(), Vec::new());
    for flow in Flow::all().filter(|flow| flow.suite() != Some(sostrace::Suite::Ptt)) {
        for fault in flow.faults().filter(|fault| tried.insert(fault.name())) {
            let (name, mut random) = (fault.name(), random_for(fault.name()));
            if !random.random_ratio(1, 3) {
                continue;
            }
            let recording = record_briefly(Synth::new(flow.name()).unwrap().fault(name).unwrap());
            let tap = *taps(&recording, by_domain).choose(&mut random).unwrap();
            let millis = some_millis(&mut random);
            let found = judge(&recording, by_domain, tap, millis);
            if blame(&found) != blame(&recording.judge()) {
                let found = outlines(&found);
                wrong.push(format!("{} {name}, tap {tap} by {millis} ms: {found:?}", flow.name()));
            }
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
