//! What must change no finding, whatever the messages are.
//!
//! Messages name times and addresses too, and the checker compares these with the capture's. So a
//! script that is moved is held against one that is moved elsewhere, and not against itself.

use std::net::IpAddr;
use std::time::Duration;

use sostrace::{CallReport, Endpoint};

use super::script::Script;

/// Further than any time stamp in a message.
const FAR: Duration = Duration::from_secs(1000 * 86_400);
/// The year 2096. The checker's arithmetic may saturate on much later times.
const LATEST: Duration = Duration::from_secs(4_000_000_000);

/// Checks the one property that `number` picks. `calls` is what the script has given.
pub fn assert_one(script: &Script, calls: &[CallReport], number: u16) {
    let amount = number / 4 + 1;
    match number % 4 {
        0 => assert!(
            format!("{:?}", script.judge().finished) == format!("{calls:?}"),
            "a second run gives another report"
        ),
        1 => assert_alike("keeping messages and looking early", calls, &watched(script)),
        2 if script.clone().times().all(|time| *time < LATEST) => {
            let later = FAR + Duration::from_millis(amount.into());
            assert_alike("a shift in time", &shifted(script, FAR), &shifted(script, later));
        }
        _ => assert_alike("renaming addresses", &renamed(script, 0), &renamed(script, amount)),
    }
}

fn watched(script: &Script) -> Vec<CallReport> {
    let mut other = script.clone();
    other.options.keeps_messages ^= true;
    other.options.is_live ^= true;
    other.judge().finished
}

fn shifted(script: &Script, delay: Duration) -> Vec<CallReport> {
    let mut other = script.clone();
    other.times().for_each(|time| *time += delay);
    other.judge().finished
}

/// Distinct addresses stay distinct, and `mask` changes their order.
fn renamed(script: &Script, mask: u16) -> Vec<CallReport> {
    let rename = |endpoint: &mut Endpoint| {
        endpoint.ip = endpoint.ip.map(|ip| match ip {
            IpAddr::V4(ip) => IpAddr::V4((ip.to_bits() ^ (1 << 26) ^ u32::from(mask)).into()),
            IpAddr::V6(ip) => IpAddr::V6((ip.to_bits() ^ (1 << 100) ^ u128::from(mask)).into()),
        });
        endpoint.point_code = endpoint.point_code.map(|code| code ^ (1 << 20) ^ u32::from(mask));
    };
    let mut other = script.clone();
    let of_messages = other.messages.iter_mut().map(|own| [&mut own.source, &mut own.destination]);
    let of_losses = other.losses.iter_mut().map(|own| [&mut own.source, &mut own.destination]);
    of_messages.chain(of_losses).flatten().for_each(rename);
    other.judge().finished
}

fn assert_alike(change: &str, one: &[CallReport], other: &[CallReport]) {
    assert_eq!(outlines(one), outlines(other), "{change} changes the findings");
}

/// For each call its first frame and its verdict, and the rule and the step of each finding.
fn outlines(calls: &[CallReport]) -> Vec<String> {
    let outline = |call: &CallReport| {
        let findings = call.findings.iter().map(|own| (own.rule.name(), own.step));
        let mut findings = Vec::from_iter(findings);
        findings.sort_unstable();
        format!("from frame {}: {} {findings:?}", call.first_frame.number, call.verdict)
    };
    let mut outlines = Vec::from_iter(calls.iter().map(outline));
    outlines.sort_unstable();
    outlines
}

#[cfg(test)]
mod tests {
    use super::super::tests::script;
    use super::*;

    #[test]
    fn each_property_holds_for_a_faulty_call() {
        let script = script("fail-polling--no-ack.pcap");
        (4000..4004).for_each(|number| assert_one(&script, &script.judge().finished, number));
    }

    #[test]
    #[should_panic = "a second run gives another report"]
    fn another_report_is_noticed() {
        let other = script("fail-polling--no-ack.pcap").judge().finished;
        assert_one(&script("pass-polling.pcap"), &other, 0);
    }

    #[test]
    #[should_panic = "changes the findings"]
    fn a_shift_away_from_the_time_stamps_is_noticed() {
        let script = script("pass-polling.pcap");
        assert_alike("it", &script.judge().finished, &shifted(&script, FAR));
    }
}
