//! Calls in a network without an LRF: LoST, location by value and by reference, failover, REFER and
//! the callback.

use sostrace_codec::sip::{Method, Name};

use super::setup::hang_up;
use super::{TIMEOUT, access};
use crate::synth::Fault;
use crate::synth::call::{Call, WayToPsap};
use crate::synth::message::http;
use crate::synth::message::sip::{self, Dialog, Document, Request, Response, Side};
use crate::synth::network::Node;
use crate::vocabulary::step::*;

pub const FAULTS: &[Fault] = &[
    Fault::at(CS_2, "service-urn-misspelt"),
    Fault::at(CS_2, "service-urn-rewritten"),
    Fault::at(CS_12, "lost-ignored"),
    Fault::at(CS_12, "location-dropped"),
    Fault::at(CS_12, "location-altered"),
    Fault::at(CS_12, "location-missing"),
    Fault::at(CS_12, "callback-number-lost"),
    Fault::at(CS_13, "call-refused"),
    Fault::at(CS_13, "call-refused.psap"),
    Fault::at(CS_13, "call-refused.silence"),
    Fault::at(CS_13, "call-refused.challenge"),
    Fault::at(CS_13, "call-declined"),
    Fault::at(CS_13, "call-redirected"),
    Fault::at(CS_13, "call-abandoned"),
    Fault::at(CS_13, "answer-not-relayed"),
    Fault::at(CS_13, "answered-without-psap"),
    Fault::anywhere("location-altered.update"),
    Fault::anywhere("geolocation-424-unasked"),
    Fault::anywhere("additional-data-invalid"),
];

pub const FAILOVER_FAULTS: &[Fault] = &[Fault::at(CS_13, "branch-unanswered")];
pub const REFERENCE_FAULTS: &[Fault] = &[Fault::at(LP_9, "location-uri-dead")];
pub const CALLBACK_FAULTS: &[Fault] = &[Fault::anywhere("callback-refused")];

/// The P-CSCF's refusals, by the name of their fault.
const REFUSALS: [(&str, u16, &str); 3] = [
    ("call-refused", 403, "Forbidden"),
    ("call-refused.challenge", 407, "Proxy Authentication Required"),
    ("call-redirected", 380, "Alternative Service"),
];

pub fn by_lost(call: &mut Call) {
    let Some(invite) = dial(call) else { return };
    if call.breaks("answered-without-psap") {
        return answer_without_psap(call, &invite);
    }
    let at_psap = route(call, invite);
    if call.breaks("call-refused.psap") {
        at_psap.refuse(call, &Response::new(503, "Service Unavailable"));
    } else if call.breaks("call-declined") {
        at_psap.refuse(call, &Response::new(486, "Busy Here"));
    } else if call.breaks("call-refused.silence") {
        call.wait(20.0);
        at_psap.refuse_for_holder(call, &Response::new(408, "Request Timeout"));
    } else if call.breaks("call-abandoned") {
        let at_psap = at_psap.trying(call);
        call.wait(20.0);
        at_psap.cancel(call);
    } else if call.breaks("answer-not-relayed") {
        let media = call.media_address(call.psap);
        at_psap.respond_to_sender(call, &Response::answer(sip::sdp(media)));
        call.wait(TIMEOUT);
    } else {
        let mut dialog = answer(call, &at_psap);
        if at_psap.document.is_some() {
            update_location(call, &mut dialog);
        }
        send_faulty_update(call, &mut dialog);
        hang_up(call, dialog);
    }
}

fn update_location(call: &mut Call, dialog: &mut Dialog) {
    call.wait_about(5.0);
    call.place = call.place.next();
    let update = dialog.request(call, Side::Caller, Method::Update);
    let mut update = access::with_location(call, update).deliver_to(call, Some(Node::Ecscf));
    if let Some(document) =
        update.document.as_mut().filter(|_| call.breaks("location-altered.update"))
    {
        document.text = http::presence(call.place.next()).to_string();
    }
    update.deliver(call).respond(call, &Response::ok());
}

/// An UPDATE without a location, for the faults that need one.
fn send_faulty_update(call: &mut Call, dialog: &mut Dialog) {
    if call.breaks("geolocation-424-unasked") {
        let refusal =
            Response::new(424, "Bad Location Information").with(Name::GeolocationError, "100");
        dialog.request(call, Side::Caller, Method::Update).deliver(call).respond(call, &refusal);
    } else if call.breaks("additional-data-invalid") {
        let mut update = dialog.request(call, Side::Caller, Method::Update);
        update.document = Some(Document {
            media_type: "application/EmergencyCallData.ProviderInfo+xml",
            id: Some("provider@ue.example.net"),
            text: "<EmergencyCallData.ProviderInfo>".into(),
        });
        let block = "<cid:provider@ue.example.net>;purpose=EmergencyCallData.ProviderInfo";
        update.with(Name::CallInfo, block).deliver(call).respond(call, &Response::ok());
    }
}

/// The E-CSCF answers as a back-to-back agent, and its own INVITE is refused.
fn answer_without_psap(call: &mut Call, incoming: &Request) {
    let dialog = answer(call, incoming);
    let from = access::public_identity(call);
    let outgoing = Request::new(call, Method::Invite, Node::Ecscf, &from, access::SOS);
    let at_psap = access::with_location(call, outgoing).forward(call, call.psap);
    at_psap.refuse(call, &Response::new(503, "Service Unavailable"));
    hang_up(call, dialog);
}

pub fn with_failover(call: &mut Call) {
    let Some(invite) = dial(call) else { return };
    let first = route(call, invite.clone());
    if call.breaks("branch-unanswered") {
        call.wait(4.0);
    } else {
        first.refuse_sender(call, &Response::new(503, "Service Unavailable"));
    }
    call.psap = call.psap.other_psap();
    let second = invite.forward(call, call.psap);
    let dialog = answer(call, &second);
    hang_up(call, dialog);
}

pub fn by_reference(call: &mut Call) {
    call.delivery = WayToPsap::SipWithUri;
    let uri = format!("<{}>", http::location_uri(call, Node::Lis));
    let invite = access::invite(call, access::SOS).with(Name::Geolocation, uri);
    let at_psap = access::dial(call, &invite).forward(call, call.psap);
    let dialog = answer(call, &at_psap);
    let query = http::query(call, Node::Lis);
    match call.breaks("location-uri-dead") {
        true => query.respond_with(call, 404, String::new()),
        false => query.answer(call, Some(call.place)),
    }
    hang_up(call, dialog);
}

pub fn referred(call: &mut Call) {
    let Some(at_psap) = dial(call).map(|invite| route(call, invite)) else { return };
    let mut first = answer(call, &at_psap);
    call.wait_about(8.0);
    call.psap = call.psap.other_psap();
    let target = sip::uri(call, call.psap);
    let mut refer = first.request(call, Side::Callee, Method::Refer);
    refer.refer_to = Some(target.clone());
    refer.deliver(call).respond(call, &Response::new(202, "Accepted"));
    let invite = access::invite(call, &target);
    let invite = access::with_location(call, invite);
    let at_psap = access::dial(call, &invite).forward(call, call.psap);
    let second = answer(call, &at_psap);
    first.bye(call, Side::Callee);
    hang_up(call, second);
}

pub fn called_back(call: &mut Call) {
    by_lost(call);
    call.wait_about(20.0);
    let (from, to) = (sip::uri(call, call.psap), access::public_identity(call));
    let mut invite = Request::new(call, Method::Invite, call.psap, &from, &to);
    invite.media = Some(call.media_address(call.psap));
    let at_pcscf = invite.with(Name::Priority, "psap-callback").forward(call, Node::Pcscf);
    if call.breaks("callback-refused") {
        return at_pcscf.refuse(call, &Response::new(403, "Forbidden"));
    }
    let media = call.media_address(Node::Ue);
    let at_ue = at_pcscf.trying(call).forward(call, Node::Ue);
    let mut dialog = at_ue.accept(call, &Response::answer(sip::sdp(media)));
    dialog.ack(call);
    hang_up(call, dialog);
}

/// The INVITE as the E-CSCF holds it, unless the P-CSCF refuses it.
fn dial(call: &mut Call) -> Option<Request> {
    let service =
        if call.breaks("service-urn-misspelt") { "urn:services:sos" } else { access::SOS };
    let mut invite = access::invite(call, service);
    if !call.breaks("location-missing") {
        invite = access::with_location(call, invite);
    }
    let mut at_pcscf = access::enter(call, &invite);
    if let Some((_, status, reason)) = REFUSALS.into_iter().find(|own| call.breaks(own.0)) {
        at_pcscf.refuse(call, &Response::new(status, reason));
        call.wait(5.0);
        return None;
    }
    if call.breaks("service-urn-rewritten") {
        at_pcscf.uri = "urn:service:counseling".into();
    }
    Some(at_pcscf.forward(call, Node::Ecscf).trying(call))
}

/// The E-CSCF asks LoST, and sends the INVITE on.
fn route(call: &mut Call, mut invite: Request) -> Request {
    let (place, named) = (call.place.early_fix(), sip::uri(call, call.psap));
    http::find_service(call, access::SOS, place, &named);
    if call.breaks("lost-ignored") {
        call.psap = call.psap.other_psap();
    }
    if call.breaks("location-dropped") {
        invite = invite.without(Name::Geolocation).without(Name::GeolocationRouting);
        invite.document = None;
    }
    if let Some(document) = invite.document.as_mut().filter(|_| call.breaks("location-altered")) {
        document.text = http::presence(place.next()).to_string();
    }
    if call.breaks("callback-number-lost") {
        invite = invite.with(Name::PAssertedIdentity, format!("<tel:+{}>", call.caller.imrn));
    }
    invite.forward(call, call.psap)
}

fn answer(call: &mut Call, invite: &Request) -> Dialog {
    invite.respond(call, &Response::ringing());
    call.wait_about(1.0);
    let media = call.media_address(call.psap);
    let mut dialog = invite.accept(call, &Response::answer(sip::sdp(media)));
    dialog.ack(call);
    invite.media.inspect(|&own| call.talk([own, media]));
    dialog
}
