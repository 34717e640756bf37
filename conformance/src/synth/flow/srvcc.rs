//! SRVCC: a call that the EATF anchors moves from LTE to an MSC.

use std::net::SocketAddr;

use sostrace_codec::gtp::SrvccCause;
use sostrace_codec::sip::{Cell, Method, Name};

use super::setup::{self, Answered, Offered};
use super::{TIMEOUT, access};
use crate::synth::Fault;
use crate::synth::call::Call;
use crate::synth::caller::literal;
use crate::synth::message::isup::{Circuit, NORMAL_CLEARING};
use crate::synth::message::sip::{self, Dialog, Request, Response, Side};
use crate::synth::message::sv::{self, Tunnel};
use crate::synth::network::Node;
use crate::vocabulary::step::*;

pub const FAULTS: &[Fault] = &[
    Fault::at(SRVCC_3, "srvcc-emergency-flag-missing"),
    Fault::at(SRVCC_4, "srvcc-sv-unanswered"),
    Fault::at(SRVCC_4, "srvcc-handover-refused"),
    Fault::at(SRVCC_4, "srvcc-response-incomplete"),
    Fault::at(SRVCC_4, "srvcc-response-incomplete.teid"),
    Fault::at(SRVCC_5, "srvcc-imei-wrong"),
    Fault::at(SRVCC_5, "srvcc-imei-wrong.other"),
    Fault::at(SRVCC_6, "srvcc-update-missing"),
    Fault::at(SRVCC_6, "srvcc-update-missing.unanswered"),
    Fault::at(SRVCC_6, "srvcc-update-wrong-media"),
    Fault::at(SRVCC_7, "srvcc-transfer-failed"),
    Fault::at(SRVCC_7, "srvcc-transfer-failed.silent"),
    Fault::at(SRVCC_7, "ack-missing.transfer"),
    Fault::at(SRVCC_8, "srvcc-sv-unanswered.complete"),
    Fault::at(SRVCC_8, "srvcc-failed-after-handover"),
    Fault::at(SRVCC_9, "srvcc-old-leg-dropped-first"),
    Fault::at(SRVCC_9, "srvcc-psap-leg-lost"),
    Fault::at(SRVCC_9, "srvcc-old-leg-kept"),
];

pub const SIM_FAULTS: &[Fault] = &[Fault::at(SRVCC_3, "srvcc-mei-missing")];

pub const RETURN_FAULTS: &[Fault] = &[
    Fault::at(SRVCC_11, "srvcc-sv-unanswered.cancel"),
    Fault::at(SRVCC_11, "srvcc-not-taken-back"),
    Fault::at(SRVCC_11, "srvcc-not-taken-back.media"),
    Fault::at(SRVCC_11, "srvcc-not-taken-back.released"),
];

const E_STN_SR: &str = "99930000911";
/// Seconds for which the EATF keeps the old leg, in case the UE comes back.
const RELEASE_DELAY: f64 = 4.0;

/// An answered call as the EATF holds it.
struct Anchored {
    old: Option<Dialog>,
    /// Where the UE takes RTP.
    ue_media: Option<SocketAddr>,
    new: Option<Dialog>,
    remote: Option<Answered>,
}

pub fn answered(call: &mut Call) {
    let mut anchored = Anchored::set_up(call, false);
    anchored.hand_over(call);
    anchored.hang_up(call);
}

/// The EATF also keeps the Call-ID.
pub fn without_sim(call: &mut Call) {
    call.caller.sim = None;
    let mut anchored = Anchored::set_up(call, true);
    anchored.hand_over(call);
    anchored.hang_up(call);
}

pub fn while_ringing(call: &mut Call) {
    let (invite, offered) = dial(call, false);
    offered.ring(call);
    invite.respond(call, &Response::ringing());
    call.wait_about(2.0);
    let tunnel = Tunnel::request(call, |_, _| {});
    tunnel.accept(call, |_, _| {});
    let new = msc_invite(call);
    tunnel.complete(call, None, true);
    let remote = Some(offered.answer(call));
    let mut anchored = Anchored { old: None, ue_media: invite.media, new: None, remote };
    anchored.switch_to(call, &new);
    call.wait(RELEASE_DELAY);
    invite.refuse(call, &Response::new(480, "Temporarily Unavailable"));
    anchored.hang_up(call);
}

pub fn cancelled(call: &mut Call) {
    let mut anchored = Anchored::set_up(call, false);
    let tunnel = Tunnel::request(call, |_, _| {});
    let invite = msc_invite(call);
    tunnel.accept(call, |_, _| {});
    anchored.switch_to(call, &invite);
    let is_answered = !call.breaks("srvcc-sv-unanswered.cancel");
    tunnel.cancel(call, is_answered);
    if let Some(new) = anchored.new.take() {
        bye_for(call, new, "Q.850;cause=31", None);
    }
    anchored.take_back(call, invite.media);
    anchored.hang_up(call);
}

/// The MSC has no SIP. The P-CSCF also ends the old leg, before the new one has come.
pub fn through_mgcf(call: &mut Call) {
    let mut anchored = Anchored::set_up(call, true);
    let tunnel = Tunnel::request(call, |_, _| {});
    tunnel.accept(call, |_, _| {});
    if let Some(old) = anchored.old.take() {
        bye_for(call, old, "SIP;cause=503", Some(Node::Pcscf));
    }
    let ends = [Node::Msc, Node::Mgcf];
    let circuit = Circuit::seize(call, ends, literal(E_STN_SR), call.caller.msisdn());
    let invite = transfer_invite(call, Node::Mgcf).forward(call, Node::Eatf).trying(call);
    anchored.switch_to(call, &invite);
    circuit.answer(call);
    tunnel.complete(call, None, true);
    anchored.hang_up(call);
    circuit.release(call, Side::Callee, NORMAL_CLEARING);
}

/// Gives the UE's INVITE as the EATF holds it, and the EATF's own at the PSAP.
fn dial(call: &mut Call, keeps_call_id: bool) -> (Request, Offered) {
    access::complete_registration(call, true);
    let invite = access::invite(call, access::SOS);
    let invite = access::dial(call, &invite).forward(call, Node::Eatf).trying(call);
    let from = access::public_identity(call);
    let mut outgoing = Request::new(call, Method::Invite, Node::Eatf, &from, access::SOS);
    outgoing = outgoing.with(Name::Contact, access::contact(call, sip::uri(call, Node::Eatf)));
    outgoing.media = invite.media;
    if keeps_call_id {
        outgoing.call_id.clone_from(&invite.call_id);
    }
    for name in [Name::PAssertedIdentity, Name::PChargingVector] {
        outgoing =
            invite.header(name).into_iter().fold(outgoing, |own, value| own.with(name, value));
    }
    let outgoing = outgoing.forward(call, Node::Ecscf).trying(call);
    (invite, setup::route(call, outgoing, None))
}

/// An INVITE to the E-STN-SR, not yet sent.
fn transfer_invite(call: &mut Call, sender: Node) -> Request {
    let (from, to) = (access::public_identity(call), format!("tel:+{E_STN_SR}"));
    let mut invite = Request::new(call, Method::Invite, sender, &from, &to);
    invite.media = Some(call.media_address(sender));
    access::vouch_for(call, invite)
}

/// SRVCC-5, as the EATF holds it.
fn msc_invite(call: &mut Call) -> Request {
    let access = format!("3GPP-GERAN;{};network-provided", Cell::Geran(sv::target_cell(call)));
    let mut invite = transfer_invite(call, Node::Msc).with(Name::PAccessNetworkInfo, access);
    let named = if call.breaks("srvcc-imei-wrong.other") { call.stranger() } else { call.caller };
    if !call.breaks("srvcc-imei-wrong") {
        let contact =
            call.posing_as(named, |call| access::contact(call, sip::uri(call, Node::Msc)));
        invite = invite.with(Name::Contact, contact);
    }
    invite.unrecorded = Some(Node::Icscf);
    invite.forward(call, Node::Icscf).trying(call).forward(call, Node::Eatf).trying(call)
}

/// A BYE from the caller's side with a Reason, which a proxy may send in the caller's place.
fn bye_for(call: &mut Call, mut dialog: Dialog, reason: &str, proxy: Option<Node>) {
    let bye = dialog.request(call, Side::Caller, Method::Bye).with(Name::Reason, reason);
    let bye = proxy.into_iter().fold(bye, Request::begun_by);
    bye.deliver(call).respond(call, &Response::ok());
}

impl Anchored {
    fn set_up(call: &mut Call, keeps_call_id: bool) -> Self {
        let (invite, offered) = dial(call, keeps_call_id);
        let remote = offered.answer(call);
        let mut old = invite.accept(call, &Response::answer(sip::sdp(remote.media)));
        old.ack(call);
        call.wait_about(10.0);
        Self { old: Some(old), ue_media: invite.media, new: None, remote: Some(remote) }
    }

    /// SRVCC-3 to SRVCC-9.
    fn hand_over(&mut self, call: &mut Call) {
        let is_refused = ["srvcc-emergency-flag-missing", "srvcc-mei-missing"]
            .iter()
            .any(|fault| call.will_break(fault));
        let tunnel = Tunnel::request(call, |call, sv| {
            sv.flags = if call.breaks("srvcc-emergency-flag-missing") { 0 } else { sv.flags };
            sv.imei = sv.imei.filter(|_| !call.breaks("srvcc-mei-missing"));
        });
        if call.breaks("srvcc-sv-unanswered") {
            return call.wait(TIMEOUT);
        }
        if is_refused || call.breaks("srvcc-handover-refused") {
            return tunnel.refuse(call);
        }
        tunnel.accept(call, |call, sv| {
            sv.target_container =
                sv.target_container.filter(|_| !call.breaks("srvcc-response-incomplete"));
            sv.control_teid =
                sv.control_teid.filter(|_| !call.breaks("srvcc-response-incomplete.teid"));
        });
        if !call.breaks("srvcc-failed-after-handover") {
            self.transfer(call);
        }
        call.wait_about(0.3);
        let failure = self.new.is_none().then_some(SrvccCause::PERMANENT_LEG_ERROR);
        let is_answered = !call.breaks("srvcc-sv-unanswered.complete");
        tunnel.complete(call, failure, is_answered);
        if failure.is_some() {
            return;
        }
        let delay = if call.breaks("srvcc-old-leg-kept") { TIMEOUT } else { RELEASE_DELAY };
        call.wait(delay);
        self.old.take().into_iter().for_each(|old| old.bye(call, Side::Callee));
        if let Some(remote) = self.remote.take_if(|_| call.breaks("srvcc-psap-leg-lost")) {
            remote.release(call, Side::Caller);
        }
    }

    fn transfer(&mut self, call: &mut Call) {
        let is_misnamed =
            call.will_break("srvcc-imei-wrong") || call.will_break("srvcc-imei-wrong.other");
        let invite = msc_invite(call);
        if is_misnamed || call.breaks("srvcc-transfer-failed") {
            return invite.refuse(call, &Response::new(480, "Temporarily Unavailable"));
        }
        if call.breaks("srvcc-transfer-failed.silent") {
            return call.wait(2.0 * TIMEOUT);
        }
        if let Some(old) = self.old.take_if(|_| call.breaks("srvcc-old-leg-dropped-first")) {
            old.bye(call, Side::Callee);
        }
        self.switch_to(call, &invite);
    }

    /// SRVCC-6 and SRVCC-7.
    fn switch_to(&mut self, call: &mut Call, invite: &Request) {
        let Some(remote) = &mut self.remote else { return };
        let media =
            if call.breaks("srvcc-update-wrong-media") { self.ue_media } else { invite.media };
        if !call.breaks("srvcc-update-missing") {
            update(call, remote, media);
        }
        let mut new = invite.accept(call, &Response::answer(sip::sdp(remote.media)));
        if !call.breaks("ack-missing.transfer") {
            new.ack(call);
        }
        self.new = Some(new);
    }

    /// The SIP of SRVCC-11.
    fn take_back(&mut self, call: &mut Call, msc_media: Option<SocketAddr>) {
        let (Some(old), Some(remote)) = (&mut self.old, &mut self.remote) else { return };
        call.wait_about(0.4);
        let mut invite =
            old.request(call, Side::Caller, Method::Invite).with(Name::Reason, "SIP;cause=487");
        invite.media = self.ue_media;
        let invite = invite.deliver(call);
        let media = if call.breaks("srvcc-not-taken-back.media") { None } else { self.ue_media };
        if !call.breaks("srvcc-not-taken-back") {
            update(call, remote, media.or(msc_media));
        }
        invite.respond(call, &Response::answer(sip::sdp(remote.media)));
        old.ack(call);
        call.wait(RELEASE_DELAY);
        if let Some(old) = self.old.take_if(|_| call.breaks("srvcc-not-taken-back.released")) {
            old.bye(call, Side::Callee);
        }
    }

    fn hang_up(self, call: &mut Call) {
        call.wait(TIMEOUT);
        let (access, side) = (self.new.or(self.old), setup::last_words(call));
        let mut remote = self.remote;
        let is_psap_first = side == Side::Callee || access.is_none();
        let first = remote.take_if(|_| is_psap_first);
        let side = if first.is_some() { Side::Callee } else { Side::Caller };
        first.into_iter().for_each(|remote| remote.release(call, side));
        access.into_iter().for_each(|access| access.bye(call, side));
        remote.into_iter().for_each(|remote| remote.release(call, side));
    }
}

/// The EATF's re-INVITE to the PSAP.
fn update(call: &mut Call, remote: &mut Answered, media: Option<SocketAddr>) {
    let mut invite = remote.dialog.request(call, Side::Caller, Method::Invite);
    invite.media = media;
    let at_psap = invite.deliver(call);
    if !call.breaks("srvcc-update-missing.unanswered") {
        at_psap.respond(call, &Response::answer(sip::sdp(remote.media)));
        remote.dialog.ack(call);
        media.inspect(|&own| call.talk([own, remote.media]));
    }
}
