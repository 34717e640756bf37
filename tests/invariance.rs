//! Seeded properties over every flow and fault of `synth`.

use std::collections::BTreeSet;
use std::time::Duration;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use sostrace::report::StepStatus;
use sostrace::synth::{Flow, Synth};
use sostrace::{CallReport, Frame, OwnedMessage, Protocol, Verdict};
use sostrace_codec::tcap::TcMessage;
use sostrace_codec::{Codec, diameter, gtp, sip};

use crate::support::{Recording, call_flows};

/// Each flow, correct and with each of its faults.
fn cases() -> impl Iterator<Item = (String, Recording)> {
    call_flows().flat_map(|flow| {
        let correct = Synth::new(flow.name()).unwrap();
        let faulty = flow.faults().map(move |own| (own.name(), correct.fault(own.name()).unwrap()));
        let all = [("no fault", correct)].into_iter().chain(faulty);
        all.map(|(fault, synth)| (format!("{} with {fault}", flow.name()), Recording::synth(synth)))
    })
}

/// The verdict, and of each finding the rule, the step and the frames of its first occurrence.
fn findings(calls: &[CallReport]) -> Vec<(Verdict, Vec<String>)> {
    let of_call = |call: &CallReport| {
        let findings = call.findings.iter().map(|own| {
            let frames = Vec::from_iter(own.evidence.iter().map(|cited| cited.frame));
            format!("{} {:?} {frames:?}", own.rule.name(), own.step)
        });
        (call.verdict, findings.collect())
    };
    calls.iter().map(of_call).collect()
}

/// What the messages of a transaction share, and whether this one is its final answer.
fn transaction(own: &OwnedMessage) -> Option<(String, bool)> {
    match own.protocol {
        Protocol::Sip => {
            let message = sip::Message::parse(&own.bytes).ok()?;
            let id = (message.call_id()?, message.cseq()?, message.vias().next()?.branch());
            Some((format!("{id:?}"), message.status().is_some_and(|status| status >= 200)))
        }
        Protocol::Map | Protocol::Tcap => {
            let message = TcMessage::decode(&own.bytes).ok()?;
            let id = message.dtid().or(message.otid())?.to_cow().into_owned();
            let asker = if message.dtid().is_some() { own.destination } else { own.source };
            Some((format!("{id:?} {:?}", asker.ip), message.dtid().is_some()))
        }
        Protocol::Gtp => {
            let header = gtp::Message::decode(&own.bytes).ok()?.header();
            let is_answer = header.kind.0 % 2 == 0;
            header.kind.is_sv().then(|| (format!("Sv {:?}", header.sequence), is_answer))
        }
        Protocol::Diameter => {
            let header = diameter::Message::decode(&own.bytes).ok()?.header;
            Some((header.end_to_end.to_string(), !header.is_request()))
        }
        _ => None,
    }
}

#[test]
fn repeating_an_answered_transaction_changes_no_finding() {
    let mut random = ChaCha8Rng::seed_from_u64(112);
    let mut repeated_in_all = 0;
    for (name, recording) in cases() {
        let transactions = Vec::from_iter(recording.messages.iter().map(transaction));
        let mut repeated = recording.clone();
        for (answer, own) in recording.messages.iter().zip(&transactions) {
            let Some((id, true)) = own else { continue };
            let request = transactions.iter().position(|own| *own == Some((id.clone(), false)));
            let Some(request) = request.map(|index| &recording.messages[index]) else { continue };
            // SIP retransmits for seconds. A TCAP id may serve a new query by then.
            let pause = if answer.protocol == Protocol::Sip { 150..500 } else { 3..8 };
            let mut time = answer.time;
            for mut copy in
                (0..random.random_range(0..10)).flat_map(|_| [request.clone(), answer.clone()])
            {
                time += Duration::from_millis(random.random_range(pause.clone()));
                copy.time = time;
                copy.frame = Frame::new(0, 10_000 + repeated.messages.len() as u64);
                repeated.messages.extend(Some(copy).filter(|_| time < recording.end));
            }
        }
        repeated_in_all += repeated.messages.len() - recording.messages.len();
        repeated.messages.sort_by_key(|own| own.time);
        assert_eq!(findings(&repeated.judge()), findings(&recording.judge()), "{name}");
    }
    assert!(repeated_in_all > 10_000);
}

#[test]
fn unrelated_traffic_changes_no_finding() {
    // What other subscribers do at the same nodes: a mix, without its emergency calls.
    let mix = Recording::synth(Synth::new("mix").unwrap().calls(6).seed(911).rtp(Duration::ZERO));
    let in_calls: BTreeSet<Frame> =
        mix.judge().iter().flat_map(|call| &call.joins).map(|join| join.frame).collect();
    let ordinary = mix.without(|own| in_calls.contains(&own.frame));
    assert!(ordinary.messages.len() > 100 && ordinary.judge().is_empty());

    let mut random = ChaCha8Rng::seed_from_u64(112);
    for (name, recording) in cases() {
        let (mut busy, delay) =
            (recording.clone(), Duration::from_millis(random.random_range(0..20_000)));
        busy.messages.extend(ordinary.messages.iter().cloned().map(|mut own| {
            own.time += delay;
            own.frame = Frame::new(1, own.frame.number);
            own.connection = own.connection.map(|id| id + 1_000_000);
            own
        }));
        busy.messages.retain(|own| own.time <= recording.end);
        busy.messages.sort_by_key(|own| own.time);
        assert_eq!(findings(&busy.judge()), findings(&recording.judge()), "{name}");
    }
}

#[test]
fn no_required_step_vanishes_with_one_message() {
    // The steps that a correct call may leave out, with the flows in which it may.
    let optional = [
        ("", "CS-1 EF-2 EF-PERIODIC-3"),
        ("active", "CS-9"),
        ("srvcc", "SRVCC-8"),
        ("srvcc-cancelled", "SRVCC-4"),
        ("vcc-chain", "CS-7 CS-8 CS-9"),
        ("two-requests", "EF-CP-8 EF-CP-9"),
        ("epc-handover", "EF-CP-8 EF-CP-9 EPC-HO-2 EPC-HO-5"),
        ("vcc", "VCC-IMS-2 VCC-IMS-6 VCC-CS-4 VCC-CS-5 VCC-CS-9 VCC-B-2 VCC-B-3 VCC-D-2 VCC-D-4"),
        ("5g", "5G-NI-2 5G-NI-3 5G-NI-4 5G-NI-5 5G-NI-6 5G-MT-2 5G-MT-5"),
        // After a handover, the old AMF awaits nothing and the next nodes may not be tapped.
        ("5g-handover", "5G-NI-7 5G-MT-6 5G-HO-3"),
        ("vcc", "LP-2 LP-3 LP-5 LP-6 LP-7"),
    ];
    let is_optional = |flow: &Flow, step: &str| {
        let mut own = optional.iter().filter(|(flows, _)| flow.name().starts_with(flows));
        own.any(|(_, steps)| steps.split(' ').any(|own| own == step))
    };
    let steps = |calls: &[CallReport]| -> BTreeSet<&str> {
        calls.iter().flat_map(|call| &call.steps).map(|own| own.step).collect()
    };
    let mut vanished = Vec::new();
    for flow in call_flows() {
        let recording = Recording::synth(Synth::new(flow.name()).unwrap());
        let whole = steps(&recording.judge());
        for index in 0..recording.messages.len() {
            let mut rest = recording.clone();
            let frame = rest.messages.remove(index).frame.number;
            let calls = rest.judge();
            let has_begun = |step: &&&str| {
                let procedure = step.trim_end_matches(|c: char| !c.is_ascii_uppercase());
                calls.iter().any(|call| call.procedures.contains(&procedure))
            };
            let left = steps(&calls);
            let gone = Vec::from_iter(
                whole.difference(&left).filter(has_begun).filter(|own| !is_optional(flow, own)),
            );
            // The report names the step that hanging up has cut off.
            let findings = || calls.iter().flat_map(|call| &call.findings);
            let is_named = |step: &&&str| findings().any(|own| own.step == Some(**step));
            if !gone.iter().all(is_named) && calls.iter().all(|call| call.verdict == Verdict::Pass)
            {
                vanished.push(format!("{} without frame {frame}: {gone:?}", flow.name()));
            }
        }
    }
    assert!(vanished.is_empty(), "{vanished:#?}");
}

#[test]
fn an_answer_shows_that_its_request_was_not_captured() {
    for (flow, request, answer) in [
        ("polling", "CS-4", "CS-5"),
        ("polling", "CS-6", "CS-10"),
        ("polling", "CS-7", "CS-9"),
        ("polling", "LP-11", "LP-12"),
        ("early-fix", "EF-CP-2a", "EF-CP-6b"),
    ] {
        let recording = Recording::synth(Synth::new(flow).unwrap());
        let step = |call: &CallReport, name| {
            call.steps.iter().find(|own| own.step == name).cloned().unwrap()
        };
        let whole = &recording.judge()[0];
        let frames = step(whole, request).frames;
        let [call] = &recording.without(|own| frames.contains(&own.frame)).judge()[..] else {
            panic!("{request}")
        };
        assert_eq!((call.verdict, &call.findings[..]), (Verdict::Pass, &[][..]), "{request}");
        assert_eq!(step(call, request).status, StepStatus::NotCaptured, "{request}");
        assert_eq!(step(call, answer).frames, step(whole, answer).frames, "{answer}");
    }
}
