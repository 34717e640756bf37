//! NI-LR, MT-LR and handovers in the EPC: what the standards allow beside the flows of `synth`.

use std::time::Duration;

use sostrace::{OwnedMessage, Protocol};
use sostrace_codec::diameter::{AvpCode, Command, Message};

use crate::support::{Recording, faulty, flow, outlines};

const ORIGINATION: u32 = 0;
const RELEASE: u32 = 1;
const HANDOVER: u32 = 3;

fn diameter(own: &OwnedMessage) -> Option<Message<'_>> {
    Message::decode(&own.bytes).ok().filter(|_| own.protocol == Protocol::Diameter)
}

fn is_report(own: &OwnedMessage, event: u32) -> bool {
    diameter(own).and_then(|own| own.avps.get(AvpCode::LOCATION_EVENT)?.as_u32()) == Some(event)
}

fn is_location_request(own: &OwnedMessage) -> bool {
    diameter(own).is_some_and(|own| {
        own.header.command == Command::PROVIDE_LOCATION && own.header.is_request()
    })
}

fn is_abort(own: &OwnedMessage) -> bool {
    own.protocol == Protocol::Lcsap && own.bytes[1] == 3
}

/// Without the report of this event and its answer.
fn without_report(recording: Recording, event: u32) -> Recording {
    let id = |own: &OwnedMessage| diameter(own).map(|own| own.header.end_to_end);
    let gone = id(recording.messages.iter().find(|own| is_report(own, event)).unwrap());
    recording.without(|own| id(own) == gone)
}

fn remove_avps(own: &mut OwnedMessage, codes: &[AvpCode]) {
    let (message, mut buffer) = (diameter(own).unwrap(), [0; 2048]);
    let mut kept = message.avps.clone().filter(|avp| !codes.contains(&avp.code()));
    let length = message.header.encode(&mut buffer, |avps| kept.try_for_each(|avp| avps.avp(&avp)));
    own.bytes = buffer[..length.unwrap()].to_vec();
}

#[test]
fn each_report_is_optional() {
    for (name, event) in [
        ("epc-ni-lr", RELEASE),
        ("epc-handover", ORIGINATION),
        ("epc-handover-source", HANDOVER),
        ("epc-handover-target", HANDOVER),
        ("epc-handover-target", ORIGINATION),
    ] {
        assert_eq!(outlines(&without_report(flow(name), event).judge()), ["pass"], "{name}");
    }
}

#[test]
fn no_report_is_missing_where_slg_is_not_captured() {
    let recording = faulty("epc-ni-lr", "slg-report-missing");
    assert_eq!(outlines(&recording.judge()), ["pass, slg-report-missing at NI-LR"]);
    assert_eq!(outlines(&recording.without(|own| diameter(own).is_some()).judge()), ["pass"]);
}

#[test]
fn any_one_interface_alone_passes() {
    for name in ["epc-ni-lr", "epc-handover", "epc-handover-source", "epc-handover-target"] {
        for protocol in [Protocol::Diameter, Protocol::Lcsap] {
            let calls = flow(name).without(|own| own.protocol != protocol).judge();
            let has_fault = outlines(&calls).iter().any(|own| own.contains(','));
            assert!(!calls.is_empty() && !has_fault, "{name} {protocol}: {:?}", outlines(&calls));
        }
    }
}

#[test]
fn a_caller_without_a_subscription_is_reported_by_imei() {
    let mut recording = flow("epc-ni-lr");
    for own in recording.messages.iter_mut().filter(|own| is_report(own, ORIGINATION)) {
        remove_avps(own, &[AvpCode::USER_NAME, AvpCode::MSISDN]);
    }
    assert_eq!(outlines(&recording.judge()), ["pass"]);
}

#[test]
fn the_abort_and_the_handover_each_end_lpp_in_nas() {
    let is_slg = |own: &OwnedMessage| diameter(own).is_some();
    let is_sls = |own: &OwnedMessage| own.protocol == Protocol::Lcsap;
    // Nothing but the two may end the wait.
    let whole = flow("epc-handover").without(|own| {
        matches!(own.protocol, Protocol::Sip | Protocol::Mlp) || is_report(own, RELEASE)
    });
    assert_eq!(outlines(&whole.clone().without(is_slg).judge()), ["pass"]);
    assert_eq!(outlines(&whole.clone().without(is_sls).judge()), ["pass"]);
    let neither = whole.without(|own| is_slg(own) || is_sls(own)).judge();
    assert!(outlines(&neither)[0].starts_with("fail, "), "{:?}", outlines(&neither));
}

#[test]
fn the_positioning_for_another_client_is_not_judged() {
    let mut unanswered = flow("epc-handover")
        .without(|own| !matches!(own.protocol, Protocol::S1ap | Protocol::Lcsap) || is_abort(own));
    assert!(outlines(&unanswered.judge())[0].starts_with("fail, "));
    // The IE LCS-Client-Type, from emergency to value-added services.
    for own in unanswered.messages.iter_mut().filter(|own| own.protocol == Protocol::Lcsap) {
        if let Some(at) = own.bytes.windows(5).position(|ie| matches!(ie, [0, 8, _, 1, 0])) {
            own.bytes[at + 4] = 0x10;
        }
    }
    assert_eq!(outlines(&unanswered.judge()), ["pass"]);
}

#[test]
fn a_request_that_crosses_the_news_may_go_to_the_old_node() {
    let mut recording = faulty("epc-handover-source", "handover-locate-at-old-node");
    let report = recording.messages.iter().position(|own| is_report(own, HANDOVER)).unwrap();
    let request = recording.messages.iter().rposition(is_location_request).unwrap();
    let gap = recording.messages[request].time - recording.messages[report].time;
    let query = request - 1;
    recording.messages[query..].iter_mut().for_each(|own| own.time -= gap - Duration::from_secs(1));
    assert_eq!(outlines(&recording.judge_moved()), ["pass"]);
}

#[test]
fn nodes_behind_one_diameter_agent_are_told_apart_by_name() {
    let behind_agent = |mut recording: Recording| {
        let first = recording.messages.iter().find(|own| is_report(own, ORIGINATION)).unwrap();
        let (agent, gmlc) = (first.source, first.destination);
        for own in recording.messages.iter_mut().filter(|own| diameter(own).is_some()) {
            *if own.source.ip == gmlc.ip { &mut own.destination } else { &mut own.source } = agent;
        }
        outlines(&recording.judge())
    };
    for name in ["epc-handover", "epc-handover-source", "epc-handover-target"] {
        assert_eq!(behind_agent(flow(name)), ["pass"], "{name}");
    }
    assert_eq!(
        behind_agent(faulty("epc-handover-target", "handover-locate-at-old-node")),
        ["pass, handover-locate-at-old-node at EPC-HO-5"]
    );
}

#[test]
fn another_gmlc_may_take_over_after_the_handover() {
    let mut recording = flow("epc-handover-target");
    let report = recording.messages.iter().position(|own| is_report(own, HANDOVER)).unwrap();
    let (new_mme, other) = (recording.messages[report].source.ip, "192.0.2.200".parse().ok());
    for own in recording.messages.iter_mut().filter(|own| diameter(own).is_some()) {
        if own.source.ip == new_mme {
            own.destination.ip = other;
        } else if own.destination.ip == new_mme {
            own.source.ip = other;
        }
    }
    assert_eq!(outlines(&recording.judge()), ["pass"]);
}
