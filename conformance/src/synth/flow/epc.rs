//! The standard's flows in the EPC: NI-LR with the MME's own positioning, MT-LR, and handovers.

use sostrace_codec::diameter::{Application, AvpCode, AvpWriter, Command};
use sostrace_codec::nas::System;

use super::control_plane::{self, Request};
use super::setup::{self, Answered};
use super::{LOCATION_TIMEOUT, bearer};
use crate::synth::Fault;
use crate::synth::call::Call;
use crate::synth::message::diameter::{self, DiameterTransaction, Written};
use crate::synth::message::http;
use crate::synth::message::lcsap::Correlation;
use crate::synth::message::lpp::{Body, Carrier, Message};
use crate::synth::network::{DOMAIN, Node};
use crate::vocabulary::step::*;

pub const INDUCED_FAULTS: &[Fault] = &[
    Fault::at(NI_LR, "slg-report-without-identity"),
    Fault::at(NI_LR, "slg-report-without-imei"),
    Fault::at(NI_LR, "slg-report-other-position"),
    Fault::at(NI_LR, "slg-report-other-position.dropped"),
    Fault::at(NI_LR, "region-shrunk.report"),
    Fault::at(NI_LR, "slg-report-missing"),
    Fault::at(NI_LR, "report-unanswered.release"),
    Fault::at(EF_CP_5B, "answer-without-estimate.lcsap"),
    Fault::at(EF_CP_2A, "slg-other-client"),
];

pub const ANSWER_FAULTS: &[Fault] = &[Fault::at(EPC_HO_2, "lcsap-abort-unanswered")];

pub const SOURCE_FAULTS: &[Fault] = &[
    Fault::at(EPC_HO_3, "report-unanswered.handover"),
    Fault::at(EPC_HO_3, "handover-without-target"),
    Fault::at(EPC_HO_4, "handover-reported-twice"),
    Fault::at(EPC_HO_5, "handover-locate-at-old-node"),
];

pub const TARGET_FAULTS: &[Fault] = &[
    Fault::at(EPC_HO_2, "handover-positioning-kept"),
    Fault::at(EPC_HO_4, "report-unanswered.handover"),
    Fault::at(EPC_HO_4, "handover-report-has-estimate"),
    Fault::at(EPC_HO_5, "handover-locate-at-old-node"),
];

pub const TO_5GC_FAULTS: &[Fault] = &[Fault::at(EPC_HO_3, "handover-without-amf")];

const ORIGINATION: u32 = 0;
const RELEASE: u32 = 1;
const HANDOVER: u32 = 3;
const HANDOVER_TO_5GC: u32 = 7;
const AMF_INSTANCE: &str = "5a1e0000-0000-4000-8000-000000000001";
/// An uncertainty code: within 1.2 km.
const COARSE: u8 = 50;

/// The MME locates the caller from the cell at the attach, and again when the PSAP asks.
pub fn induced(call: &mut Call) {
    let Some(mut connection) = bearer::for_emergency(call, System::Eps) else { return };
    let caller = call.caller;
    let session = Correlation::request(call, &caller, COARSE, true);
    let mut fix = Some(call.place).filter(|_| !call.breaks("answer-without-estimate.lcsap"));
    match fix {
        Some(_) => session.respond(call, fix),
        None => session.fail_silently(call),
    }
    if call.breaks("slg-report-other-position") {
        fix = Some(call.place.next());
    } else if call.breaks("region-shrunk.report") {
        fix = Some(call.place.scaled(0.1));
    } else if call.breaks("slg-report-other-position.dropped") {
        fix = None;
    }
    if !call.breaks("slg-report-missing") {
        report(call, ORIGINATION, |avps| {
            fix.map_or(Ok(()), |fix| control_plane::estimate(avps, fix))
        });
    }
    let answered = setup::without_locating(call);
    poll(call);
    answered.hang_up(call);
    connection.release_session(call);
    report(call, RELEASE, |_| Ok(()));
    connection.release(call);
}

/// The old MME aborts its positioning and names the new one, which the GMLC asks for the same query.
pub fn handover_in_answer(call: &mut Call) {
    let Some(mut connection) = bearer::for_emergency(call, System::Eps) else { return };
    let answered = begin(call);
    let query = http::query(call, Node::Lrf);
    let request = Request::alone(call);
    if let Some(session) = request.correlation {
        let lpp = Message::new(1, false, Body::Request { time: 16, early: None });
        Carrier::Lcsap(session).send(call, false, lpp.encode());
        connection.routing_id = session.0;
        connection.send_lpp(call, false, lpp.encode());
    }
    call.wait_about(2.0);
    // The call has to outlast the E-SMLC's time to answer.
    let talk = if call.will_break("lcsap-abort-unanswered") { LOCATION_TIMEOUT } else { 0.0 };
    abort(call, request.correlation);
    request.exchange.answer(call, |avps| name(avps, Node::OtherMme));
    arrive(call);
    let found = Request::alone(call).complete(call, Some(call.place.final_fix()));
    query.answer(call, found);
    call.wait(talk);
    end(call, answered);
}

pub fn handover_from_source(call: &mut Call) {
    let answered = begin(call);
    let target = Some(Node::OtherMme).filter(|_| !call.breaks("handover-without-target"));
    report(call, HANDOVER, |avps| target.map_or(Ok(()), |target| name(avps, target)));
    arrive(call);
    if call.breaks("handover-reported-twice") {
        report(call, HANDOVER, |avps| name(avps, Node::OtherMme));
    }
    poll(call);
    end(call, answered);
}

/// The new MME reports while the old one still locates the caller.
pub fn handover_from_target(call: &mut Call) {
    let answered = begin(call);
    let query = http::query(call, Node::Lrf);
    let request = Request::alone(call);
    call.wait_about(2.0);
    call.mme = Node::OtherMme;
    let fix = call.breaks("handover-report-has-estimate").then_some(call.place);
    report(call, HANDOVER, |avps| {
        fix.map_or(Ok(()), |fix| control_plane::estimate(avps, fix))?;
        name(avps, Node::OtherMme)
    });
    call.mme = Node::Mme;
    if call.breaks("handover-positioning-kept") {
        call.wait(15.0);
    } else {
        request.correlation.inspect(|session| session.abort(call));
    }
    let found = request.complete(call, None);
    query.answer(call, found);
    arrive(call);
    poll(call);
    end(call, answered);
}

pub fn handover_to_5gc(call: &mut Call) {
    let answered = begin(call);
    let amf = Some(AMF_INSTANCE).filter(|_| !call.breaks("handover-without-amf"));
    report(call, HANDOVER_TO_5GC, |avps| {
        amf.map_or(Ok(()), |amf| avps.text(AvpCode::AMF_INSTANCE_ID, amf))
    });
    answered.hang_up(call);
}

/// A report without a position, the call, and a first query.
fn begin(call: &mut Call) -> Answered {
    report(call, ORIGINATION, |_| Ok(()));
    let answered = setup::without_locating(call);
    poll(call);
    call.wait_about(5.0);
    answered
}

fn arrive(call: &mut Call) {
    (call.mme, call.place) = (Node::OtherMme, call.place.next());
}

fn end(call: &mut Call, answered: Answered) {
    answered.hang_up(call);
    report(call, RELEASE, |_| Ok(()));
}

fn poll(call: &mut Call) {
    call.wait_about(5.0);
    if call.mme == Node::OtherMme && call.breaks("handover-locate-at-old-node") {
        call.mme = Node::Mme;
        control_plane::poll_in_vain(call);
        call.mme = Node::OtherMme;
        return;
    }
    let query = http::query(call, Node::Lrf);
    let found = Request::alone(call).complete(call, Some(call.place.early_fix()));
    query.answer(call, found);
}

fn abort(call: &mut Call, session: Option<Correlation>) {
    let Some(session) = session else { return };
    session.abort(call);
    if !call.breaks("lcsap-abort-unanswered") {
        session.confirm_abort(call);
    }
}

fn name(avps: &mut AvpWriter, mme: Node) -> Written {
    avps.group(AvpCode::SERVING_NODE, |node| {
        node.text(AvpCode::MME_NAME, &mme.host())?;
        node.text(AvpCode::MME_REALM, DOMAIN)
    })
}

/// A Location-Report-Request of the caller's MME, and its answer.
fn report(call: &mut Call, event: u32, more: impl FnOnce(&mut AvpWriter) -> Written) {
    let (caller, command) = (call.caller, (Application::SLG, Command::LOCATION_REPORT));
    let has_identity = !call.breaks("slg-report-without-identity");
    let has_imei = has_identity && !call.breaks("slg-report-without-imei");
    let report = DiameterTransaction::request(call, [call.mme, Node::Lrf], command, |avps| {
        avps.u32(AvpCode::LOCATION_EVENT, event)?;
        if has_identity {
            diameter::subscriber(avps, &caller)?;
        }
        if has_imei {
            avps.text(AvpCode::IMEI, caller.imei.as_str())?;
        }
        more(avps)
    });
    let is_ignored = match event {
        RELEASE => call.breaks("report-unanswered.release"),
        HANDOVER => call.breaks("report-unanswered.handover"),
        _ => false,
    };
    if !is_ignored {
        report.answer(call, |_| Ok(()));
    }
}
