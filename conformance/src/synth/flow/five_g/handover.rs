//! 5G-HO: the caller leaves the AMF. Only the services are captured.

use serde_json::json;

use super::lmf::{Method, Session};
use super::{Amf, EMERGENCY};
use crate::synth::Fault;
use crate::synth::call::Call;
use crate::synth::flow::{control_plane, setup};
use crate::synth::message::http;
use crate::synth::message::sbi::{self, without};
use crate::synth::network::{DOMAIN, Node};
use crate::vocabulary::step::*;

pub const HANDOVER_FAULTS: &[Fault] = &[
    Fault::at(FIVE_G_HO_2, "amf-handover-no-target"),
    Fault::at(FIVE_G_HO_3, "amf-handover-old-node-asked"),
];

pub const EPS_FAULTS: &[Fault] = &[Fault::at(FIVE_G_HO_2, "amf-handover-mme-incomplete")];

/// The handover comes during positioning. The GMLC asks the target for the same query.
pub fn to_amf(call: &mut Call) {
    let [source, mut target] = [Node::Amf, Node::OtherAmf].map(|node| Amf { node, radio: None });
    source.announce(call, None);
    let answered = setup::without_locating(call);
    call.wait_about(2.0);
    let query = http::query(call, Node::Lrf);
    let (request, _) = source.ask(call);
    let session = Session::open(call, &source, EMERGENCY, Method::Lpp);
    call.wait_about(2.0);
    session.request.reset(call);
    call.place = call.place.next();
    let id = sbi::instance(target.node);
    request.respond(call, 200, &json!({"targetServingNode": id}));
    let named =
        if call.breaks("amf-handover-no-target") { json!({}) } else { json!({"servingNode": id}) };
    target.notify(call, "HANDOVER", named);
    let fix = target.locate(call, Method::Lpp);
    query.answer(call, fix);
    if call.breaks("amf-handover-old-node-asked") {
        call.wait_about(2.0);
        let query = http::query(call, Node::Lrf);
        source.ask(call).0.refuse(call, 403, "USER_UNKNOWN");
        query.answer(call, None);
    }
    call.wait_about(4.0);
    answered.hang_up(call);
    target.release(call);
}

/// The handover comes between two queries, and the second is served over SLg.
pub fn to_eps(call: &mut Call) {
    let mut source = Amf { node: Node::Amf, radio: None };
    source.announce(call, None);
    let answered = setup::without_locating(call);
    source.poll(call, Method::Cell);
    let mut target = json!({"targetMmeName": Node::Mme.host(), "targetMmeRealm": DOMAIN});
    if call.breaks("amf-handover-mme-incomplete") {
        target = without(target, &["targetMmeRealm"]);
    }
    source.notify(call, "HANDOVER", target);
    call.place = call.place.next();
    call.wait_about(5.0);
    control_plane::poll_by_cell(call);
    call.wait_about(4.0);
    answered.hang_up(call);
}
