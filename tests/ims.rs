//! The IMS suite: how it is switched on, and that it faults no correct node.

use std::collections::BTreeSet;

use sostrace::synth::{Flow, Synth};
use sostrace::{CallReport, OwnedMessage, Rule, Suite};

use crate::support::{AsText, Recording, checker, outline, outlines, run, run_with};

fn flows() -> impl Iterator<Item = (&'static str, Recording)> {
    let names = Flow::all().filter(|flow| flow.suite() == Some(Suite::Ims)).map(Flow::name);
    names.map(|name| (name, Recording::synth(Synth::new(name).unwrap())))
}

fn faulty(flow: &str, fault: &str) -> Synth {
    Synth::new(flow).unwrap().fault(fault).unwrap()
}

fn judge(recording: &Recording) -> Vec<CallReport> {
    recording.judge_with(checker(Some(Suite::Ims)))
}

fn assert_no_fault(case: &str, recording: &Recording) {
    for call in judge(recording) {
        assert_eq!(outline(&call), call.verdict.to_string(), "{case}");
    }
}

#[test]
fn the_suite_runs_by_flag_or_by_profile_and_is_mentioned_once_otherwise() {
    let capture = faulty("ims", "ims-to-not-urn").calls(2).write(Vec::new()).unwrap();
    let plain = run_with(&["check", "-"], &capture);
    assert_eq!((plain.status, plain.out.matches("--suite ims").count()), (0, 1));

    let folder = tempfile::tempdir().unwrap();
    let profile = folder.path().join("ims.toml");
    std::fs::write(&profile, "suites = [\"ims\"]").unwrap();
    for options in [["--suite", "IMS"], ["--profile", profile.to_str().unwrap()]] {
        let run = run_with(&["check", options[0], options[1], "-"], &capture);
        assert_eq!((run.status, run.out.contains("--suite ims")), (1, false));
        assert!(run.out.contains("TS 24.229, clause 5.1.6.8.3"), "{}", run.out);
    }
    let wrong = run(&["check", "--suite", "volte", "-"]);
    assert!(wrong.status == 2 && wrong.err.contains("`ims`"), "{}", wrong.err);
}

#[test]
fn a_plain_sip_call_is_not_pointed_to_the_suite() {
    let (_, mut recording) = flows().last().unwrap();
    for message in &mut recording.messages {
        if message.protocol == sostrace::Protocol::Sip {
            message.replace("P-Access-Network-Info", "X-Access");
            message.replace("+sip.instance", "x-instance");
        }
    }
    assert_eq!(recording.judge()[0].summary.suggested_suite, None);
}

#[test]
fn no_rule_of_the_suite_runs_without_it() {
    for flow in Flow::all().filter(|flow| flow.suite() == Some(Suite::Ims)) {
        for fault in flow.faults() {
            assert_eq!(fault.rule().suite(), Some(Suite::Ims), "{}", fault.name());
            let calls = Recording::synth(faulty(flow.name(), fault.name())).judge();
            let mut findings = calls.iter().flat_map(|call| &call.findings);
            assert!(findings.all(|own| own.rule.suite().is_none()), "{}", fault.name());
        }
    }
    assert!(
        Rule::all()
            .all(|rule| rule.name().starts_with("ims-") == (rule.suite() == Some(Suite::Ims)))
    );
}

#[test]
fn no_start_end_or_choice_of_links_faults_a_correct_call() {
    let link =
        |own: &OwnedMessage| BTreeSet::from([own.source.address(), own.destination.address()]);
    for (name, whole) in flows() {
        for place in 1..whole.messages.len() {
            let (early, late) = whole.messages.split_at(place);
            let case = format!("{name} cut at frame {}", late[0].frame.number);
            assert_no_fault(
                &case,
                &Recording { messages: early.to_vec(), end: early[place - 1].time },
            );
            assert_no_fault(&case, &Recording { messages: late.to_vec(), end: whole.end });
        }
        let links = Vec::from_iter(BTreeSet::from_iter(whole.messages.iter().map(link)));
        for tapped in 1..1_u32 << links.len() {
            let is_tapped =
                |own: &OwnedMessage| tapped >> links.binary_search(&link(own)).unwrap() & 1 == 1;
            let part = whole.clone().without(|own| !is_tapped(own));
            // Where the first PSAP's refusal is all that shows of the answer, the call is refused.
            let has = |text: &str| part.messages.iter().any(|own| own.text().contains(text));
            let is_answered = part.messages.iter().any(|own| {
                own.bytes.starts_with(b"SIP/2.0 200") && own.text().contains(" INVITE\r\n")
            });
            if is_answered || !has("SIP/2.0 503") {
                assert_no_fault(&format!("{name} with {tapped:b} of {links:?}"), &part);
            }
        }
    }
}

#[test]
fn an_ordinary_registration_counts_however_old_until_it_runs_out() {
    for (age, expected) in [(3000, "fail, ims-preferred-identity-missing at IMS-5"), (4000, "pass")]
    {
        let mut recording =
            Recording::synth(faulty("ims-unaware", "ims-routing-not-allowed.update"));
        recording.messages.retain(|own| !own.text().contains("UPDATE"));
        for message in &mut recording.messages {
            if message.text().contains("REGISTER") {
                message.time -= std::time::Duration::from_secs(age);
            } else if message.protocol == sostrace::Protocol::Sip {
                message.replace("P-Preferred-Identity", "X-Identity");
                message.replace("INVITE tel:112", "INVITE urn:service:sos");
                message.replace("To: <tel:112>", "To: <urn:service:sos>");
            }
        }
        assert_eq!(outlines(&judge(&recording)), [expected], "after {age} s");
    }
}

#[test]
fn each_18x_is_judged_and_none_may_assert_the_caller() {
    let (_, whole) = flows().next().unwrap();
    let caller = judge(&whole)[0].identities.msisdn.clone().unwrap();
    let is_ringing = |own: &OwnedMessage| own.bytes.starts_with(b"SIP/2.0 180");
    let from_ecscf = whole.messages.iter().rposition(is_ringing).unwrap() - 1;
    let mut second = whole.messages[from_ecscf].clone();
    second.replace("180 Ringing", "183 Session Progress");
    second.replace("P-Asserted-Identity: ", &format!("P-Asserted-Identity: <tel:+{caller}>, "));
    let mut recording = whole.clone();
    recording.messages.insert(from_ecscf + 1, second);
    assert_eq!(outlines(&judge(&recording)), ["fail, ims-answer-not-asserted at IMS-13"]);
}
