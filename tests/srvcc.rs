//! SRVCC in networks and captures that differ from the `synth` flows.

use std::net::{IpAddr, Ipv4Addr};
use std::time::Duration;

use sostrace::report::{Outcome, Party};
use sostrace::synth::Synth;
use sostrace::{OwnedMessage, Protocol};

use crate::support::{
    AsText, Recording, faulty, flow, flow_with, only_call, outline, outlines, run, run_with,
};

const FLOWS: [&str; 5] =
    ["srvcc", "srvcc-no-sim", "srvcc-ringing", "srvcc-cancelled", "srvcc-isup"];
const TRANSFER: &str = "INVITE tel:+99930000911";

fn starts(message: &OwnedMessage, text: &str) -> bool {
    message.bytes.starts_with(text.as_bytes())
}

fn touches(message: &OwnedMessage, node: Option<IpAddr>) -> bool {
    [message.source.ip, message.destination.ip].contains(&node)
}

/// The MSC's INVITE as it reaches the EATF.
fn arrival(recording: &Recording) -> OwnedMessage {
    recording.messages.iter().rfind(|own| starts(own, TRANSFER)).unwrap().clone()
}

fn is_on_new_leg(message: &OwnedMessage) -> bool {
    message.text().contains("<tel:+99930000911>")
}

#[test]
fn the_summary_tells_the_transfer_and_who_really_hung_up() {
    for name in FLOWS {
        let recording = flow(name);
        let summary = only_call(&recording).summary;
        let transfers =
            Vec::from_iter(summary.transfers.iter().map(|own| (own.procedure, own.completed)));
        assert_eq!(transfers, [("SRVCC", name != "srvcc-cancelled")], "{name}");
        assert_eq!(summary.transfers[0].called_off, name == "srvcc-cancelled");
        assert_eq!(summary.outcome, Outcome::Answered, "{name}");
        let hang_up = summary.hang_up.unwrap();
        assert!(
            hang_up.at.after > Duration::from_secs(40) && hang_up.by != Party::Network,
            "{name}"
        );
    }
    let refused = Synth::new("srvcc").unwrap().fault("srvcc-transfer-failed").unwrap();
    let report = run_with(&["check", "-"], &refused.write(Vec::new()).unwrap()).out;
    let line = report.lines().find(|line| line.starts_with("  transfer ")).unwrap();
    assert!(line.contains("to CS by SRVCC, after") && line.ends_with("failed with 480"), "{line}");
}

#[test]
fn a_tap_at_any_one_node_faults_no_call() {
    for name in FLOWS {
        let whole = flow(name);
        let mut nodes = Vec::from_iter(whole.messages.iter().map(|own| own.source.ip));
        nodes.sort_unstable();
        nodes.dedup();
        for node in nodes {
            let part =
                whole.clone().without(|own| own.protocol != Protocol::Gtp && !touches(own, node));
            for call in part.judge() {
                assert_eq!(outline(&call), call.verdict.to_string(), "{name} at {node:?}");
            }
        }
    }
}

#[test]
fn the_eatfs_faults_are_found_without_sv() {
    for fault in [
        "srvcc-imei-wrong",
        "srvcc-imei-wrong.other",
        "srvcc-update-missing",
        "srvcc-psap-leg-lost",
    ] {
        let whole = faulty("srvcc", fault);
        let sip = whole.clone().without(|own| own.protocol == Protocol::Gtp);
        assert_eq!(outlines(&sip.judge()), outlines(&whole.judge()), "{fault}");
    }
}

#[test]
fn the_e_cscf_may_be_the_eatf() {
    for (fault, expected) in [
        (None, "pass"),
        (Some("srvcc-update-missing"), "fail, srvcc-update-missing at SRVCC-6"),
        (Some("srvcc-old-leg-dropped-first"), "fail, srvcc-old-leg-dropped-first at SRVCC-9"),
    ] {
        let whole = flow_with("srvcc", fault);
        let eatf = arrival(&whole).destination.ip;
        let ecscf = whole.messages.iter().find(|own| own.destination.ip == eatf).unwrap().source.ip;
        let mut joined = whole.without(|own| touches(own, eatf) && touches(own, ecscf));
        for end in
            joined.messages.iter_mut().flat_map(|own| [&mut own.source, &mut own.destination])
        {
            end.ip = if end.ip == eatf { ecscf } else { end.ip };
        }
        let call = only_call(&joined);
        assert_eq!((outline(&call).as_str(), call.summary.transfers.len()), (expected, 1));
    }
}

#[test]
fn an_eatf_that_takes_the_media_itself_need_not_tell_the_psap() {
    let mut recording = faulty("srvcc", "srvcc-update-missing");
    let is_eatfs = |own: &&mut OwnedMessage| {
        starts(own, "INVITE urn:") && own.text().contains("@eatf.ims.example.net")
    };
    for invite in recording.messages.iter_mut().filter(is_eatfs) {
        invite.replace("c=IN IP4 10.0.0.1", "c=IN IP4 192.0.2.250");
    }
    assert_eq!(outline(&only_call(&recording)), "pass");
}

#[test]
fn another_eatf_than_the_anchor_may_refuse() {
    let mut recording = faulty("srvcc", "srvcc-transfer-failed");
    let (eatf, other) = (arrival(&recording).destination.ip, Ipv4Addr::new(192, 0, 2, 250));
    let on_new_leg = recording.messages.iter_mut().filter(|own| is_on_new_leg(own));
    for end in on_new_leg.flat_map(|own| [&mut own.source, &mut own.destination]) {
        end.ip = if end.ip == eatf { Some(other.into()) } else { end.ip };
    }
    assert_eq!(outline(&only_call(&recording)), "pass, srvcc-failed-after-handover at SRVCC-8");
}

#[test]
fn the_eatf_may_pass_on_the_psaps_refusal() {
    let whole = flow("srvcc");
    let since = arrival(&whole).time;
    let mut recording = whole.without(|own| {
        own.time > since && (own.protocol == Protocol::Gtp || own.text().contains(" BYE\r\n"))
    });
    for answer in recording.messages.iter_mut().filter(|own| own.time > since) {
        if starts(answer, "SIP/2.0 200") && answer.text().contains(" INVITE\r\n") {
            answer.replace("200 OK", "488 Not Acceptable Here");
        }
    }
    let call = only_call(&recording);
    assert_eq!((outline(&call).as_str(), call.summary.transfers[0].status), ("pass", Some(488)));
}

#[test]
fn a_cancelled_request_needs_no_response() {
    let is_response = |own: &OwnedMessage| own.protocol == Protocol::Gtp && own.bytes[1] == 26;
    assert_eq!(outline(&only_call(&flow("srvcc-cancelled").without(is_response))), "pass");
    let unanswered = only_call(&flow("srvcc").without(is_response));
    assert_eq!(outline(&unanswered), "fail, srvcc-sv-unanswered at SRVCC-4");
}

#[test]
fn the_flag_is_required_only_where_the_mme_must_know_of_the_emergency() {
    let unregistered = faulty("srvcc", "srvcc-emergency-flag-missing")
        .without(|own| own.text().contains(" REGISTER\r\n"));
    assert_eq!(outline(&only_call(&unregistered)), "pass");
}

#[test]
fn a_call_lasts_on_the_new_leg_though_the_old_one_had_the_psaps_call_id() {
    let mut recording = flow("srvcc-no-sim");
    let (late, pause) =
        (arrival(&recording).time + Duration::from_secs(20), Duration::from_secs(600));
    recording.messages.iter_mut().filter(|own| own.time > late).for_each(|own| own.time += pause);
    recording.end += pause;
    assert!(only_call(&recording).summary.hang_up.unwrap().at.after > pause);
}

#[test]
fn sv_is_listed_and_decoded() {
    let capture = Synth::new("srvcc").unwrap().write(Vec::new()).unwrap();
    assert!(run_with(&["list", "-"], &capture).out.contains("SRVCC PS to CS Complete Acknowledge"));
    let page = run_with(&["check", "--format", "html", "-"], &capture).out;
    assert!(["SRVCC PS to CS Request", "EATF"].iter().all(|own| page.contains(own)));
    let request = "4819001b00000000000001003c000100013b00040000000007340002000100";
    let tree = run(&["decode", "--as", "gtp", request]).out;
    assert!(
        ["SRVCC PS to CS Request", "emergency", "0x00000007"].iter().all(|own| tree.contains(own)),
        "{tree}"
    );
}

#[test]
fn the_eatfs_legs_show_a_transfer_while_ringing_without_the_mscs_leg() {
    let whole = flow("srvcc-ringing");
    let call = only_call(&whole.without(|own| own.protocol == Protocol::Gtp || is_on_new_leg(own)));
    assert_eq!((outline(&call), call.summary.outcome), ("pass".into(), Outcome::Answered));
}

#[test]
fn an_eatf_may_not_accept_the_msc_when_its_update_is_refused() {
    let mut recording = flow("srvcc");
    let is_update_answer = |own: &&mut OwnedMessage| {
        starts(own, "SIP/2.0 200") && own.text().contains("CSeq: 2 INVITE")
    };
    let answers = recording.messages.iter_mut().filter(is_update_answer);
    answers.for_each(|own| own.replace("200 OK", "488 Not Acceptable Here"));
    assert_eq!(outline(&only_call(&recording)), "fail, srvcc-update-missing at SRVCC-6");
}
