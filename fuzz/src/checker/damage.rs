//! What a bad tap does to a capture. No single mishap may put a fault into a correct call.

use std::time::Duration;

use arbitrary::Arbitrary;
use sostrace::{CallReport, LossReason, Severity, Verdict};

use super::edit::{cut, place};
use super::script::Script;

#[derive(Arbitrary)]
pub enum Damage {
    /// A gap in a connection swallows a message.
    Lose {
        at: u8,
    },
    Cut {
        at: u8,
        length: u16,
    },
    EndAfter {
        at: u8,
    },
}

pub fn apply(script: &mut Script, damage: &Damage) {
    // Silence after an early end would show that an answer is missing.
    script.options.silence = 0;
    let messages = &mut script.messages;
    if messages.is_empty() {
        return;
    }
    match *damage {
        Damage::Lose { at } => {
            let at = place(at, messages);
            script.lose(at, LossReason::Gap, Duration::ZERO);
        }
        Damage::Cut { at, length } => {
            let at = place(at, messages);
            cut(&mut messages[at], length);
        }
        Damage::EndAfter { at } => messages.truncate(place(at, messages) + 1),
    }
}

/// `whole` gives the script before the damage. It is judged only if there is a fault to explain.
pub fn assert_adds_no_fault(calls: &[CallReport], whole: impl FnOnce() -> Script) {
    let added = faults(calls);
    if added.is_empty() {
        return;
    }
    let before = whole().judge().finished;
    let passed = !before.is_empty() && before.iter().all(|call| call.verdict == Verdict::Pass);
    assert!(
        !passed || !faults(&before).is_empty(),
        "damage has faulted a correct call: {added:#?}"
    );
}

fn faults(calls: &[CallReport]) -> Vec<String> {
    let findings = calls.iter().flat_map(|call| &call.findings);
    findings
        .filter(|own| own.severity != Severity::Note)
        .map(|own| format!("{} at {:?}: {}", own.rule.name(), own.step, own.message()))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::super::tests::script;
    use super::*;

    #[test]
    fn lost_acks_are_no_fault() {
        let mut damaged = script("pass-polling.pcap");
        while let Some(at) = damaged.messages.iter().position(|it| it.bytes.starts_with(b"ACK ")) {
            apply(&mut damaged, &Damage::Lose { at: at as u8 });
        }
        assert!(!damaged.losses.is_empty());
        assert_adds_no_fault(&damaged.judge().finished, || script("pass-polling.pcap"));
    }

    #[test]
    #[should_panic = "damage has faulted a correct call"]
    fn acks_that_vanish_without_a_loss_are_noticed() {
        let mut damaged = script("pass-polling.pcap");
        damaged.messages.retain(|own| !own.bytes.starts_with(b"ACK "));
        assert_adds_no_fault(&damaged.judge().finished, || script("pass-polling.pcap"));
    }
}
