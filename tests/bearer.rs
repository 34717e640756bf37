//! The emergency bearer in S1AP and NGAP: what starts a call, what refuses it, and what joins it.

use std::time::Duration;

use sostrace::report::{JoinReason, Outcome};
use sostrace::synth::{Synth, Transport};
use sostrace::{OwnedMessage, Protocol};

use crate::support::{AsText, Recording, faulty, flow, outlines};

fn is_sip(own: &OwnedMessage) -> bool {
    own.protocol == Protocol::Sip
}

/// Changes the first message that has these octets.
fn patch(recording: &mut Recording, old: &[u8], new: &[u8]) {
    let mut places = recording.messages.iter_mut().filter_map(|own| {
        let at = own.bytes.windows(old.len()).position(|octets| octets == old)?;
        Some(&mut own.bytes[at..at + old.len()])
    });
    places.next().unwrap().copy_from_slice(new);
}

fn followed_by(mut first: Recording, second: &Recording, pause: Duration) -> Recording {
    let shift = first.messages.last().unwrap().time + pause - second.messages[0].time;
    first.messages.extend(second.messages.iter().cloned().map(|mut own| {
        own.time += shift;
        own.frame.number += 1000;
        own
    }));
    Recording { end: second.end + shift, ..first }
}

#[test]
fn a_refusal_is_the_outcome_with_its_cause_in_words() {
    for (name, fault, expected) in [
        ("emergency-attach", "bearer-refused", "Attach Reject: EMM cause #5 (IMEI not accepted)"),
        ("emergency-attach", "bearer-refused.authentication", "Authentication Reject: "),
        (
            "emergency-pdn",
            "bearer-refused.session",
            "PDN Connectivity Reject: ESM cause #27 (missing or unknown APN)",
        ),
        (
            "emergency-registration",
            "bearer-refused",
            "Registration Reject: 5GMM cause #5 (PEI not accepted)",
        ),
        (
            "emergency-registration",
            "bearer-refused.unforwarded",
            "DL NAS Transport: 5GMM cause #90 (payload was not forwarded)",
        ),
    ] {
        let [call] = &faulty(name, fault).judge()[..] else { panic!("{name} {fault}") };
        let refusal = call.summary.bearer_refusal.as_ref().unwrap();
        assert_eq!(format!("{}: {}", refusal.reject, refusal.causes), expected);
        assert_eq!(call.summary.outcome, Outcome::Refused);
        assert_eq!(call.findings[0].blamed, Some(refusal.node));
        assert!(call.identities.imsi.is_some() && call.procedures.is_empty());
    }
}

#[test]
fn the_bearer_alone_is_a_call_that_passes() {
    for name in ["emergency-attach", "emergency-pdn", "emergency-registration"] {
        let calls = flow(name).without(is_sip).judge();
        assert_eq!(outlines(&calls), ["pass"], "{name}");
        assert_eq!(calls[0].summary.outcome, Outcome::Unknown);
    }
}

#[test]
fn the_reject_of_an_ordinary_request_refuses_no_call() {
    let mut ordinary = faulty("emergency-pdn", "bearer-refused.session");
    patch(&mut ordinary, &[2, 2, 0xd0, 0x14], &[2, 2, 0xd0, 0x11]);
    assert!(ordinary.judge().is_empty());

    let mut of_other_request = faulty("emergency-pdn", "bearer-refused.session");
    patch(&mut of_other_request, &[2, 2, 0xd1], &[2, 3, 0xd1]);
    assert_eq!(outlines(&of_other_request.judge()), ["pass"]);
}

#[test]
fn the_try_after_a_refusal_or_a_release_is_a_call_of_its_own() {
    let (pause, good) = (Duration::from_secs(3), flow("emergency-attach"));
    let retried = followed_by(faulty("emergency-attach", "bearer-refused"), &good, pause);
    assert_eq!(outlines(&retried.judge()), ["fail, bearer-refused at NI-LR", "pass"]);
    let alone = good.without(is_sip);
    assert_eq!(outlines(&followed_by(alone.clone(), &alone, pause).judge()), ["pass", "pass"]);
}

#[test]
fn a_new_connection_joins_by_the_s_tmsi() {
    let [call] = &flow("emergency-pdn").without(is_sip).judge()[..] else { panic!() };
    assert!(call.joins.iter().any(|join| join.reason == JoinReason::TemporaryIdentity));
    assert!(call.identities.imsi.is_some() && call.identities.imei.is_some());
}

#[test]
fn an_invite_without_the_imei_joins_by_the_assigned_address() {
    for (name, ipv6) in [("emergency-attach", false), ("emergency-registration", true)] {
        let mut transport = Transport::default();
        transport.ipv6 = ipv6;
        let mut recording = Recording::synth(Synth::new(name).unwrap().transport(transport));
        for message in recording.messages.iter_mut().filter(|own| is_sip(own)) {
            message.replace("+sip.instance", "+other");
        }
        let [call] = &recording.judge()[..] else { panic!("{name}") };
        assert!(call.joins.iter().any(|join| join.reason == JoinReason::UeAddress), "{name}");
    }
}

#[test]
fn without_sip_the_release_of_the_context_ends_the_wait_for_a_fix() {
    for name in ["early-fix-s1ap", "early-fix-ngap"] {
        let mut cut = faulty(name, "positioning-cut-short").without(is_sip);
        cut.end += Duration::from_secs(700);
        assert_eq!(outlines(&cut.judge()), ["pass"], "{name}");
        cut.messages.truncate(cut.messages.len() - 2);
        assert_eq!(outlines(&cut.judge()), ["fail, final-fix-missing at EF-3"], "{name}");
    }
}
