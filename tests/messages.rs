//! MAP dialogues and SIP headers that are a small edit away from a `synth` flow.

use std::time::Duration;

use sostrace::synth::Flow;
use sostrace::{Frame, OwnedMessage, Protocol};
use sostrace_codec::asn1::Scratch;
use sostrace_codec::tcap::{Abort, AbortReason, DialoguePdu, External, TcMessage};
use sostrace_codec::{Codec, map};

use crate::support::{AsText, call_flows, flow, outlines};

fn is_map(message: &OwnedMessage) -> bool {
    matches!(message.protocol, Protocol::Map | Protocol::Tcap)
}

fn set_context_version(message: &mut OwnedMessage, version: u8) {
    for context in [map::GATEWAY_CONTEXT, map::ENQUIRY_CONTEXT].map(|own| own.as_bytes()) {
        if let Some(at) = message.bytes.windows(context.len()).position(|own| own == context) {
            message.bytes[at + context.len() - 1] = version;
        }
    }
}

/// What comes before `begin` if its sender first tries version 4: that Begin, and the Abort.
fn refused_attempt(begin: &OwnedMessage) -> Option<[OwnedMessage; 2]> {
    let decoded = TcMessage::decode(&begin.bytes).ok().filter(|own| own.dtid().is_none())?;
    let (mut room, id) = ([0; 256], decoded.otid()?.to_cow());
    let response = DialoguePdu::accept(decoded.application_context()?);
    let cause = External::new_dialogue(&response, &mut Scratch::new(&mut room)).unwrap();
    let mut abort = Abort::new((&*id).into());
    abort.reason = Some(AbortReason::UAbortCause(cause));

    let (mut attempt, mut refusal) = (begin.clone(), begin.clone());
    set_context_version(&mut attempt, 4);
    refusal.bytes = TcMessage::Abort(abort).to_vec().unwrap();
    (refusal.source, refusal.destination) = (begin.destination, begin.source);
    for (own, lead) in [(&mut attempt, 3), (&mut refusal, 2)] {
        own.time -= Duration::from_millis(lead);
        own.frame = Frame::new(0, 1000 * lead + own.frame.number);
    }
    Some([attempt, refusal])
}

#[test]
fn an_operation_that_is_repeated_in_another_context_version_counts_once() {
    let mut attempts = 0;
    for name in call_flows().map(Flow::name) {
        let (plain, mut repeated) = (flow(name), flow(name));
        repeated.messages.extend(
            plain.messages.iter().filter(|own| is_map(own)).filter_map(refused_attempt).flatten(),
        );
        attempts += repeated.messages.len() - plain.messages.len();
        repeated.messages.sort_by_key(|own| own.time);
        let calls = repeated.judge();
        assert_eq!(outlines(&calls), ["pass"], "{name}");
        assert_eq!(calls[0].steps, plain.judge()[0].steps, "{name}");
    }
    assert!(attempts > 100);
}

#[test]
fn a_location_operation_is_answered_in_version_3_only() {
    let mut recording = flow("vcc-cs");
    for own in recording.messages.iter_mut().filter(|own| is_map(own)).take(2) {
        set_context_version(own, 2);
    }
    assert_eq!(outlines(&recording.judge()), ["pass, map-wrong-context at VCC-CS-5"]);
}

fn with_invites(old: &str, new: &str) -> Vec<String> {
    let mut recording = flow("polling-pidf-lo");
    let invites = recording.messages.iter_mut().filter(|own| own.bytes.starts_with(b"INVITE "));
    invites.for_each(|own| own.replace(old, new));
    outlines(&recording.judge())
}

fn with_call_info(value: &str) -> Vec<String> {
    with_invites("\r\nGeolocation:", &format!("\r\nCall-Info: {value}\r\nGeolocation:"))
}

#[test]
fn a_folded_call_info_weighs_the_same() {
    for space in ["", "\r\n "] {
        let dangling =
            format!("<cid:none@example.net>{space};purpose=EmergencyCallData.ProviderInfo");
        assert_eq!(with_call_info(&dangling), ["fail, invalid-emergency-header at CS-2"]);
    }
}

#[test]
fn additional_data_by_reference_needs_its_provider_too() {
    let block = |kind| format!("<https://example.net/{kind}>;purpose=EmergencyCallData.{kind}");
    assert_eq!(
        with_call_info(&block("Comment")),
        ["pass, additional-data-without-provider at CS-2"]
    );
    assert_eq!(with_call_info(&["Comment", "ProviderInfo"].map(block).join(", ")), ["pass"]);
}

#[test]
fn a_part_is_what_its_header_names_it_for() {
    let location = "<cid:location@ue.example.net>;purpose=EmergencyCallData.ProviderInfo";
    assert_eq!(with_call_info(location), ["pass, additional-data-invalid at CS-2"]);
    assert_eq!(
        with_invites("application/pidf+xml", "text/plain"),
        ["fail, invalid-emergency-header at CS-2"]
    );
}
