//! The checker, fed with a call of `vectors/` or of `synth`, after some edits to its messages.

mod damage;
mod edit;
mod invariance;
mod script;

use std::sync::LazyLock;

use arbitrary::{Arbitrary, Unstructured};
use sostrace::capture::Summary;
use sostrace::tracking::Effort;
use sostrace::{CallReport, OwnedMessage, Severity, Verdict};

use crate::lot::Lot;
use crate::output::render;
use crate::vectors;
use damage::Damage;
use edit::Edit;
use script::{Options, Script};

static CAPTURES: LazyLock<Vec<Vec<OwnedMessage>>> = LazyLock::new(vectors::calls);

/// After more edits, little of a call is left to judge.
const MOST_EDITS: usize = 12;

#[derive(Arbitrary)]
struct Scenario {
    capture: u8,
    options: Options,
    /// Stands in the place of the edits, and leaves the call as correct as it was. There is only one,
    /// since several can leave no trace of a hop.
    damage: Option<Damage>,
}

/// Judges the sequence of events that the input describes.
pub fn check(input: &[u8]) {
    let lot = Lot::of(input);
    let mut input = Unstructured::new(input);
    let Ok(Scenario { capture: number, options, damage }) = input.arbitrary() else {
        return;
    };
    let mut script = Script::of(capture(number), options);
    match &damage {
        Some(damage) => damage::apply(&mut script, damage),
        None => edits(input).for_each(|edit| edit.apply(&mut script)),
    }

    let reports = script.judge();
    for call in reports.early.iter().chain(&reports.finished) {
        assert_consistent(call, options.strict, script.messages.len() as u64);
    }
    if damage.is_some() {
        damage::assert_adds_no_fault(&reports.finished, || Script::of(capture(number), options));
    }
    if lot.is_one_in(8) {
        invariance::assert_one(&script, &reports.finished, lot.number());
    }
    if lot.is_shown() {
        reports.finished.iter().for_each(|call| _ = Effort::of(call));
        render(&reports.finished, &Summary::default());
    }
}

fn edits(mut input: Unstructured<'_>) -> impl Iterator<Item = Edit> {
    let next = move || if input.is_empty() { None } else { input.arbitrary().ok() };
    std::iter::from_fn(next).take(MOST_EDITS)
}

fn capture(number: u8) -> &'static [OwnedMessage] {
    &CAPTURES[usize::from(number) % CAPTURES.len()]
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

#[cfg(test)]
mod tests {
    use super::*;

    /// The unchanged script of a capture in `vectors/`.
    pub fn script(name: &str) -> Script {
        let path = vectors::captures().into_iter().find(|path| path.ends_with(name)).unwrap();
        Script::of(&vectors::record(&path), Options::default())
    }
}
