//! The checker, fed with a call of `vectors/` or of `synth`, after any number of edits to its messages.

mod edit;

use std::sync::LazyLock;
use std::time::Duration;

use arbitrary::{Arbitrary, Unstructured};
use sostrace::capture::Summary;
use sostrace::tracking::Effort;
use sostrace::{CallReport, Checker, Frame, OwnedMessage, Profile, Severity, Suite, Tap, Verdict};

use crate::output::render;
use crate::vectors;
use edit::{Edit, Script};

static CAPTURES: LazyLock<Vec<Vec<OwnedMessage>>> = LazyLock::new(vectors::calls);

#[derive(Arbitrary)]
struct Scenario {
    capture: u8,
    strict: bool,
    keeps_messages: bool,
    /// Released calls are looked at early, as on a pipe.
    is_live: bool,
    /// The seconds for which the capture goes on after its last message.
    silence: u8,
    runs_suites: bool,
    /// Reports take most of the time, so they are written for one value in 16.
    turn: u8,
}

/// Judges the sequence of events that the input describes.
pub fn check(input: &[u8]) {
    let mut input = Unstructured::new(input);
    let Ok(scenario) = Scenario::arbitrary(&mut input) else { return };
    let mut script = Script::of(capture(scenario.capture));
    while !input.is_empty()
        && let Ok(edit) = Edit::arbitrary(&mut input)
    {
        script.apply(&edit);
    }

    let calls = judge(&scenario, &script);
    for call in &calls {
        assert_consistent(call, scenario.strict, script.messages.len() as u64);
        Effort::of(call);
    }
    if scenario.turn.is_multiple_of(16) {
        render(&calls, &Summary::default());
    }
}

fn capture(number: u8) -> &'static [OwnedMessage] {
    &CAPTURES[usize::from(number) % CAPTURES.len()]
}

fn judge(scenario: &Scenario, script: &Script) -> Vec<CallReport> {
    let mut checker = Checker::new(Profile::default())
        .strict(scenario.strict)
        .keep_messages(scenario.keeps_messages);
    if scenario.runs_suites {
        checker = checker.with_suite(Suite::Ims).with_suite(Suite::Ptt);
    }
    if script.messages.iter().any(|own| own.tap != 0) {
        (0..edit::TAPS).for_each(|number| checker.add_tap(&Tap::new(number, "tap")));
    }
    let mut calls = Vec::new();
    script.losses.iter().for_each(|loss| checker.lose(loss));
    for (own, number) in script.messages.iter().zip(1..) {
        let mut message = own.get();
        (message.frame, message.earlier_frames) = (Frame::new(0, number), &[]);
        checker.feed(&message);
        calls.extend(checker.finished());
        if scenario.is_live && number % 8 == 0 {
            calls.extend(checker.released());
        }
    }
    let end = script.messages.last().map(|last| last.time).unwrap_or_default();
    checker.advance(end.saturating_add(Duration::from_secs(scenario.silence.into())));
    calls.extend(checker.finish());
    calls
}

fn assert_consistent(call: &CallReport, strict: bool, frames: u64) {
    let has = |severity| call.findings.iter().any(|finding| finding.severity == severity);
    let is_faulty = has(Severity::Error) || strict && has(Severity::Warning);
    assert_eq!(call.verdict == Verdict::Fail, is_faulty, "{:#?}", call.findings);
    for finding in &call.findings {
        assert!(!finding.frames.is_empty(), "{finding:#?}");
        assert!(finding.frames.iter().all(|frame| frame.number <= frames), "{finding:#?}");
    }
}
