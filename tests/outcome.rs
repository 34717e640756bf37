//! Whether the caller reached help: recorded calls, and what can be varied in them.

use std::time::Duration;

use serde_json::Value;
use sostrace::capture::{WriteOptions, Writer};
use sostrace::report::{Outcome, Party, Role};
use sostrace::synth::Flow;
use sostrace::{CallReport, Checker, OwnedMessage, Profile, Protocol, Severity, Verdict};

use crate::support::{
    AsText, Recording, call_flows, faulty, flow, flow_with, only_call, root, run,
};

fn recorded(name: &str) -> Recording {
    Recording::of(&format!("../recorded/{name}.pcap"))
}

/// Each warning and error, with the address of the node that it blames.
fn faults(call: &CallReport) -> Vec<(&str, &str)> {
    let grave = call.findings.iter().filter(|own| own.severity > Severity::Note);
    grave.map(|own| (own.rule.name(), &*call.nodes[own.blamed.unwrap()].address)).collect()
}

fn is_from(message: &OwnedMessage, address: &str) -> bool {
    message.source.address().to_string() == address
}

const UE: &str = "10.0.0.1";
const PCSCF: &str = "192.0.2.23";
const ECSCF: &str = "192.0.2.25";

#[test]
fn each_recorded_call_gets_its_verdict_outcome_and_location() {
    let expected = std::fs::read(root().join("vectors/recorded/expected.json")).unwrap();
    let expected: Value = serde_json::from_slice(&expected).unwrap();
    for (name, expected) in expected.as_object().unwrap() {
        let report = run(&["check", "--format", "json", &format!("../recorded/{name}")]).json();
        let calls = report["calls"].as_array().unwrap();
        let outcomes = Value::from_iter(calls.iter().map(|own| own["summary"]["outcome"].clone()));
        assert_eq!(outcomes, expected["outcomes"], "{name}");
        let verdict = if expected["verdict"] == "fail" { "fail" } else { "pass" };
        assert_eq!(report["verdict"], verdict, "{name}");
        if let Some(frames) = expected["frames"].as_array() {
            let [finding] = &calls[0]["findings"].as_array().unwrap()[..] else { panic!("{name}") };
            assert!(frames.iter().any(|own| finding["frames"].as_array().unwrap().contains(own)));
        }
        if let Some(place) = expected["location"].as_array() {
            let given = &calls[0]["summary"]["location"];
            assert_eq!([&given["latitude"], &given["longitude"]], [&place[0], &place[1]], "{name}");
        }
    }
}

#[test]
fn the_text_report_tells_what_happened() {
    for name in ["ok-held-lost-byref", "ok-refer", "ok-pbx-extensions", "bad-psap-dead-408"] {
        insta::assert_snapshot!(name, run(&["check", &format!("../recorded/{name}.pcap")]).out);
    }
    let verbose = run(&["check", "--verbose", "../recorded/bad-200-dropped.pcap"]).out;
    insta::assert_snapshot!("verbose", verbose);
}

#[test]
fn a_finding_blames_the_node_at_fault() {
    for (fault, node) in [
        ("call-refused", PCSCF),
        ("answer-not-relayed", ECSCF),
        ("location-dropped", ECSCF),
        ("service-urn-rewritten", PCSCF),
        ("service-urn-misspelt", UE),
    ] {
        assert_eq!(faults(&only_call(&faulty("lost", fault))), [(fault, node)]);
    }
    // The E-CSCF gives the 408, and the PSAP's silence is why.
    let call = only_call(&faulty("lost", "call-refused.silence"));
    assert_eq!(call.findings[0].blamed, call.summary.path.last().copied());
}

#[test]
fn a_node_that_only_receives_or_carries_a_message_is_not_blamed() {
    let roles = |flow, fault| {
        let call = only_call(&faulty(flow, fault));
        call.findings[0].blamed.map(|node| call.nodes[node].roles.clone())
    };
    assert_eq!(roles("polling", "first-location-missing"), Some(vec![Role::Gmlc, Role::Lrf]));
    assert_eq!(roles("early-fix", "final-fix-missing"), None);
    assert_eq!(roles("early-fix", "early-fix-late"), None);
    assert_eq!(roles("early-fix-supl", "early-fix-late"), Some(vec![Role::Ue]));
}

#[test]
fn the_path_of_each_answered_flow_ends_at_its_psap() {
    for name in call_flows().map(Flow::name) {
        let CallReport { summary, nodes, .. } = only_call(&flow(name));
        match name {
            "early-fix-bare" => assert_eq!(summary.outcome, Outcome::Unknown),
            "cancelled" => assert_eq!(summary.outcome, Outcome::Cancelled),
            _ => {
                assert_eq!(summary.outcome, Outcome::Answered, "{name}");
                assert!(summary.psap.is_some_and(|own| nodes[own].roles == [Role::Psap]), "{name}");
                let fails_over = matches!(name, "failover" | "ims");
                assert_eq!(summary.also_tried.len(), usize::from(fails_over), "{name}");
                assert!(summary.hang_up.is_some_and(|own| own.by != Party::Network), "{name}");
            }
        }
    }
}

#[test]
fn a_missing_ack_is_the_fault_of_the_last_node_that_had_it() {
    for (senders, blamed) in
        [(&[UE, PCSCF, ECSCF][..], UE), (&[PCSCF, ECSCF], PCSCF), (&[ECSCF], ECSCF)]
    {
        let recording = flow("lost").without(|own| {
            own.bytes.starts_with(b"ACK ") && senders.iter().any(|node| is_from(own, node))
        });
        assert_eq!(faults(&only_call(&recording)), [("ack-missing", blamed)]);
    }
}

#[test]
fn a_silent_node_gets_no_role() {
    for name in ["ok-failover-timeout", "bad-psap-dead-408", "bad-403", "ok-fork-one-forwards"] {
        let call = only_call(&recorded(name));
        let with = |role| call.nodes.iter().filter(|node| node.roles.contains(&role)).count();
        let psaps = usize::from(call.summary.outcome == Outcome::Answered);
        assert_eq!((with(Role::Lrf), with(Role::Psap)), (0, psaps), "{name}");
    }
}

#[test]
fn one_captured_hop_is_enough_for_the_outcome() {
    for (fault, outcome, verdict) in [
        (None, Outcome::Answered, Verdict::Pass),
        (Some("call-refused.psap"), Outcome::Refused, Verdict::Fail),
        (Some("call-declined"), Outcome::Refused, Verdict::Pass),
        (Some("call-abandoned"), Outcome::Cancelled, Verdict::Fail),
    ] {
        for ends in [[UE, PCSCF], [PCSCF, ECSCF]] {
            let call = only_call(&flow_with("lost", fault).without(|own| {
                let nodes = [own.source, own.destination].map(|end| end.address().to_string());
                !nodes.iter().all(|node| ends.contains(&&**node))
            }));
            assert_eq!(
                (call.summary.outcome, call.verdict),
                (outcome, verdict),
                "{fault:?} {ends:?}"
            );
            assert!(call.summary.location.is_none(), "the PSAP's hop is not captured");
            assert!(fault.is_some() || call.summary.psap.is_none());
        }
    }
}

#[test]
fn privacy_excuses_a_dropped_location_or_number() {
    for fault in ["location-dropped", "callback-number-lost", "location-missing"] {
        let mut recording = faulty("lost", fault);
        let invites = recording.messages.iter_mut().filter(|own| own.bytes.starts_with(b"INVITE "));
        invites.for_each(|own| own.replace("Max-Forwards", "Privacy: id\r\nMax-Forwards"));
        assert_eq!(faults(&only_call(&recording)), [], "{fault}");
    }
}

#[test]
fn privacy_excuses_no_altered_location_nor_a_proxy_that_claims_it() {
    for (fault, senders) in
        [("location-altered", &[UE, PCSCF, ECSCF][..]), ("location-dropped", &[ECSCF])]
    {
        let mut recording = faulty("lost", fault);
        let sent = recording
            .messages
            .iter_mut()
            .filter(|own| senders.iter().any(|node| is_from(own, node)));
        sent.for_each(|own| own.replace("Max-Forwards", "Privacy: id\r\nMax-Forwards"));
        assert_eq!(faults(&only_call(&recording)), [(fault, ECSCF)]);
    }
}

#[test]
fn no_node_is_blamed_for_a_change_across_a_link_that_is_not_captured() {
    let is_between = |own: &OwnedMessage| {
        let ends = [own.source, own.destination].map(|end| end.address().to_string());
        ends.iter().all(|node| [PCSCF, ECSCF].contains(&&**node))
    };
    let call = only_call(&faulty("lost", "location-altered").without(is_between));
    let [finding] = &call.findings[..] else { panic!("{:?}", call.findings) };
    assert_eq!((finding.rule.name(), finding.blamed), ("location-altered", None));
}

#[test]
fn the_path_of_an_answered_call_never_ends_at_a_node_that_refused() {
    let recording = flow("failover");
    let whole = only_call(&recording);
    let answerer = &whole.nodes[whole.summary.psap.unwrap()].address;
    let touches = |own: &OwnedMessage| {
        is_from(own, answerer) || own.destination.address().to_string() == *answerer
    };
    let CallReport { summary, nodes, .. } = only_call(&recording.without(touches));
    assert_eq!((summary.outcome, summary.psap, summary.location), (Outcome::Answered, None, None));
    assert_eq!(nodes[*summary.path.last().unwrap()].address, ECSCF);
    assert_eq!(summary.also_tried[0].status, Some(503));
}

#[test]
fn a_lost_query_for_another_place_is_another_calls() {
    let mut recording = faulty("lost", "lost-ignored");
    let query =
        recording.messages.iter_mut().find(|own| own.text().contains("<findService ")).unwrap();
    let text = query.text();
    let position = text.split_once("<gml:pos>").unwrap().1.split_once('<').unwrap().0;
    query.replace(position, "80.5 10.5");
    assert_eq!(faults(&only_call(&recording)), []);
}

fn callback_refused_after(minutes: u64) -> Recording {
    let mut recording = faulty("called-back", "callback-refused");
    let start = recording.messages.iter().position(|own| own.text().contains("psap-callback"));
    let delay = Duration::from_secs(60 * minutes);
    recording.messages[start.unwrap()..].iter_mut().for_each(|own| own.time += delay);
    recording.end += delay;
    recording
}

#[test]
fn cut_keeps_a_late_callback() {
    let folder = tempfile::tempdir().unwrap();
    let [whole, excerpt] =
        ["whole.pcap", "call.pcapng"].map(|name| folder.path().join(name).display().to_string());
    let mut writer = Writer::new(Vec::new(), WriteOptions::default());
    for own in callback_refused_after(5).without(|own| own.protocol != Protocol::Sip).messages {
        writer.message(&own.get()).unwrap();
    }
    std::fs::write(&whole, writer.finish().unwrap()).unwrap();
    assert_eq!(run(&["cut", "--call", "1", "-o", &excerpt, &whole]).status, 0);
    assert!(run(&["check", &excerpt]).out.contains("warning[callback-refused]"));
}

#[test]
fn a_callback_belongs_to_the_call_for_thirty_minutes() {
    for (minutes, expected) in [(0, 1), (5, 1), (29, 1), (31, 0)] {
        let recording = callback_refused_after(minutes);
        let calls = recording.judge_with(Checker::new(Profile::default()).await_callbacks(true));
        let [call] = &calls[..] else { panic!("{minutes}: {} calls", calls.len()) };
        assert_eq!(
            (call.summary.callbacks.len(), faults(call).len()),
            (expected, expected),
            "{minutes}"
        );
        assert_eq!(call.summary.outcome, Outcome::Answered);
    }
}

#[test]
fn an_agent_that_hides_the_caller_does_not_make_a_second_call() {
    let mut recording = recorded("ok-b2bua-named-user");
    let first =
        recording.messages.iter().find(|own| own.bytes.starts_with(b"INVITE ")).unwrap().text();
    let call_id =
        first.lines().find(|line| line.starts_with("Call-ID")).unwrap().to_owned() + "\r\n";
    for message in recording.messages.iter_mut().filter(|own| !own.text().contains(&call_id)) {
        message.replace("alice", "anonymous");
        message.replace("P-Asserted-Identity", "X-Removed");
        message.replace("P-Charging-Vector", "X-Removed");
    }
    assert_eq!(only_call(&recording).summary.outcome, Outcome::Answered);
}

#[test]
fn the_hang_up_after_a_referral_is_that_of_the_new_leg() {
    let call = only_call(&flow("referred"));
    let [transfer] = call.summary.transfers[..] else { panic!("{:?}", call.summary.transfers) };
    assert!(transfer.completed && call.nodes[transfer.to.unwrap()].roles == [Role::Psap]);
    let hang_up = call.summary.hang_up.unwrap();
    assert!(hang_up.at.after > transfer.at.after + Duration::from_secs(5));
    assert_ne!(hang_up.by, Party::Network);
    assert_eq!(call.summary.locations.len(), 2);
}
