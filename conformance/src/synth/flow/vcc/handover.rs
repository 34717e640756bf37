//! What every transfer ends in: the remote leg's update, the LRF's, and the old leg's release.

use std::net::SocketAddr;

use sostrace_codec::sip::Method;

use super::Anchored;
use super::leg::NewLeg;
use crate::synth::Fault;
use crate::synth::call::Call;
use crate::synth::flow::setup::Answered;
use crate::synth::message::sip::{self, Response, Side};
use crate::synth::network::Node;
use crate::vocabulary::step::*;

/// The same faults at the steps of each procedure.
macro_rules! faults {
    ($update:ident $lrf:ident $release:ident) => {
        &[
            Fault::at($update, "vcc-update-missing"),
            Fault::at($update, "vcc-update-missing.dropped"),
            Fault::at($update, "vcc-update-missing.unanswered"),
            Fault::at($update, "vcc-update-wrong-media"),
            Fault::at($lrf, "vcc-lrf-not-updated"),
            Fault::at($lrf, "notify-unanswered.update"),
            Fault::at($lrf, "vcc-anchor-lrf-lost"),
            Fault::at($release, "vcc-old-leg-dropped-first"),
            Fault::at($release, "vcc-old-leg-kept"),
            Fault::at($release, "vcc-psap-leg-lost"),
        ]
    };
}

pub const A_HANDOVER_FAULTS: &[Fault] = faults!(VCC_A_5 VCC_A_6 VCC_A_9);
pub const B_HANDOVER_FAULTS: &[Fault] = faults!(VCC_B_6 VCC_B_7 VCC_B_10);
pub const C_HANDOVER_FAULTS: &[Fault] = faults!(VCC_C_3 VCC_C_4 VCC_C_6);
pub const D_HANDOVER_FAULTS: &[Fault] = faults!(VCC_D_7 VCC_D_8 VCC_D_10);

pub(super) fn complete(call: &mut Call, anchored: Anchored, new: NewLeg) -> Anchored {
    let Anchored { access: old, remote: Some(mut remote), .. } = anchored else { return anchored };
    let media = if call.breaks("vcc-update-wrong-media") { old.media } else { new.invite.media };
    let mut old = Some(old);
    if let Some(old) = old.take_if(|_| call.breaks("vcc-old-leg-dropped-first")) {
        old.release(call, Side::Callee);
    }
    if let Some(media) = media.filter(|_| !call.breaks("vcc-update-missing")) {
        update(call, &mut remote, media);
    }
    let access = new.answer(call, remote.media);
    if let Some(old) = old.take_if(|_| !call.breaks("vcc-old-leg-kept")) {
        old.release(call, Side::Callee);
    }
    if let Some(subscription) = remote.subscription.take_if(|_| call.breaks("vcc-anchor-lrf-lost"))
    {
        subscription.end(call);
    }
    let mut remote = Some(remote);
    if let Some(remote) = remote.take_if(|_| call.breaks("vcc-psap-leg-lost")) {
        remote.release(call, Side::Caller);
    }
    Anchored { access, remote, stale: old }
}

/// The CCCF's re-INVITE, of which the E-CSCF tells the LRF as it passes.
fn update(call: &mut Call, remote: &mut Answered, media: SocketAddr) {
    let mut invite = remote.dialog.request(call, Side::Caller, Method::Invite);
    invite.media = Some(media);
    let at_ecscf = invite.deliver_to(call, Some(Node::Ecscf));
    if let Some(subscription) =
        remote.subscription.as_mut().filter(|_| !call.breaks("vcc-lrf-not-updated"))
    {
        subscription.update(call, media);
    }
    if call.breaks("vcc-update-missing.dropped") {
        return;
    }
    let at_far_end = at_ecscf.deliver(call);
    if call.breaks("vcc-update-missing.unanswered") {
        return;
    }
    at_far_end.respond(call, &Response::answer(sip::sdp(remote.media)));
    remote.dialog.ack(call);
    call.talk([media, remote.media]);
}
