//! Every rule is tripped, and its diagnostic is kept as a snapshot.

use std::time::Duration;

use sostrace::report::{Renderer, Text};
use sostrace::synth::{Flow, Synth};
use sostrace::{LossReason, OwnedMessage, Protocol, Rule};

use crate::support::{AsText, Recording, checker};

type Alteration = fn(&mut Recording);

/// The rules about what a capture lacks, each with a correct flow and what is done to it.
const PARTIAL_CAPTURES: &[(&str, &str, Alteration)] = &[
    ("step-awaited", "polling", |recording| {
        recording.messages.truncate(first(recording, "SIP/2.0 300"));
        recording.end = recording.messages.last().unwrap().time;
    }),
    ("step-unreadable", "polling", |recording| {
        let at = first(recording, "<eme_lia");
        recording.messages[at].bytes.truncate(150);
        recording.messages[at].cut = Some(LossReason::CutShort);
    }),
    ("setup-not-captured", "polling", |recording| {
        recording.messages.drain(..first(recording, "<eme_lir"));
    }),
    ("caller-unknown", "early-fix-s1ap", |recording| {
        let at = first(recording, "INVITE urn:service:sos");
        recording.messages.drain(..at);
        recording.messages.retain(|own| own.protocol == Protocol::S1ap);
    }),
    ("vcc-kind-unknown", "vcc-b", |recording| {
        recording.messages.retain(|own| matches!(own.protocol, Protocol::Sip | Protocol::Isup));
    }),
    ("ptt-session-unknown", "ptt-tbcp", |recording| {
        let sip = recording.messages.iter_mut().filter(|own| own.protocol == Protocol::Sip);
        sip.for_each(|own| own.replace(";isfocus", ""));
    }),
    ("limit-reached", "polling", |recording| {
        let at = first(recording, "INVITE urn:service:sos");
        let invite = recording.messages[at].clone();
        recording.messages.splice(at..at, (1..=300).map(|number| another_attempt(&invite, number)));
    }),
];

fn first(recording: &Recording, text: &str) -> usize {
    recording.messages.iter().position(|own| own.text().contains(text)).unwrap()
}

fn another_attempt(invite: &OwnedMessage, number: u64) -> OwnedMessage {
    let mut attempt = invite.clone();
    attempt.replace("z9hG4bK", &format!("z9hG4bK{number}."));
    attempt.time -= Duration::from_micros(301 - number);
    attempt
}

/// The first fault for this rule, or else a partial capture.
fn case(rule: &Rule) -> Option<Recording> {
    let fault = Flow::all().find_map(|flow| {
        let fault = flow.faults().find(|fault| fault.rule() == rule)?;
        Some(Recording::synth(Synth::new(flow.name()).unwrap().fault(fault.name()).unwrap()))
    });
    fault.or_else(|| {
        let (_, flow, alter) = PARTIAL_CAPTURES.iter().find(|case| case.0 == rule.name())?;
        let mut recording = Recording::synth(Synth::new(flow).unwrap());
        alter(&mut recording);
        Some(recording)
    })
}

/// The paragraph of the text report that is about this rule.
fn diagnostic(recording: &Recording, rule: &Rule) -> Option<String> {
    let mut report = Vec::new();
    let mut text = Text::new(&mut report, Vec::new());
    recording.judge_with(checker(rule.suite())).iter().for_each(|call| text.call(call).unwrap());
    let (report, mark) = (String::from_utf8(report).unwrap(), format!("[{}]", rule.name()));
    report.split("\n\n").find(|paragraph| paragraph.contains(&mark)).map(str::to_owned)
}

#[test]
fn every_rule_is_tripped() {
    for rule in Rule::all() {
        let name = rule.name();
        let recording = case(rule).unwrap_or_else(|| panic!("`{name}` needs a fault in synth"));
        let diagnostic =
            diagnostic(&recording, rule).unwrap_or_else(|| panic!("`{name}` is not tripped"));
        insta::with_settings!({ snapshot_path => "snapshots/rules", prepend_module_to_snapshot => false, omit_expression => true }, {
            insta::assert_snapshot!(name, diagnostic);
        });
    }
}
