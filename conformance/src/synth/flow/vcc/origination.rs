//! VCC-IMS and VCC-CS: the CCCF anchors a new call, and begins the leg to the PSAP.

use sostrace_codec::map::LocationEstimateType::InitialLocation;
use sostrace_codec::sip::{Method, Name};

use super::leg::{self, NewLeg};
use super::{Anchored, enter_ims, report_origination};
use crate::synth::Fault;
use crate::synth::call::Call;
use crate::synth::flow::access;
use crate::synth::flow::setup::{self, Offered};
use crate::synth::flow::subscription::Subscription;
use crate::synth::message::sip::{self, Request};
use crate::synth::network::Node;
use crate::vocabulary::step::*;

pub const IMS_FAULTS: &[Fault] = &[
    Fault::at(VCC_IMS_2, "register-unanswered"),
    Fault::at(VCC_IMS_5, "vcc-outgoing-leg-says-vcc"),
    Fault::at(VCC_IMS_5, "vcc-outgoing-leg-no-emergency"),
    Fault::at(VCC_IMS_6, "vcc-lrf-before-anchor"),
    Fault::at(VCC_IMS_12, "vcc-answered-before-psap"),
    Fault::at(CS_12, "invite-to-other-psap"),
    Fault::at(CS_14, "ack-missing"),
];

pub const CS_FAULTS: &[Fault] = &[
    Fault::at(VCC_CS_5, "report-unanswered"),
    Fault::at(VCC_CS_5, "vcc-both-routing-keys"),
    Fault::at(VCC_CS_6, "vcc-not-for-imrn"),
    Fault::at(VCC_CS_7, "vcc-not-for-imrn.invite"),
    Fault::at(VCC_CS_8, "vcc-outgoing-leg-no-emergency"),
    Fault::at(VCC_CS_8, "vcc-imrn-lost"),
    Fault::at(CS_12, "invite-to-other-psap"),
    Fault::at(CS_14, "ack-missing"),
];

const OPTION_TAG: &str = "vcc";

pub(super) fn in_ims(call: &mut Call) -> Option<Anchored> {
    enter_ims(call, true);
    let invite = access::emergency_invite(call).with(Name::Supported, OPTION_TAG);
    let invite = access::dial(call, &invite);
    let is_lrf_asked = call.breaks("vcc-lrf-before-anchor");
    if is_lrf_asked {
        let query = setup::ask_lrf(call, &invite);
        setup::redirect_to_psap(call, &query);
    }
    let leg = NewLeg::through_ecscf(call, &invite, &sip::uri(call, Node::Cccf));

    let mut outgoing = outgoing_leg(call, &leg);
    for name in [Name::PAccessNetworkInfo, Name::PChargingVector] {
        outgoing = outgoing.with(name, invite.header(name).unwrap_or_default());
    }
    if call.breaks("vcc-outgoing-leg-says-vcc") {
        outgoing = outgoing.with(Name::Supported, OPTION_TAG);
    }
    let outgoing = outgoing.forward(call, Node::Ecscf).trying(call);
    let offered = if is_lrf_asked {
        let subscription = Subscription::open(call, &outgoing);
        setup::route_as_told(call, outgoing).watched_by(subscription)
    } else {
        setup::route(call, outgoing, Some(InitialLocation))
    };
    Some(connect(call, leg, offered))
}

pub(super) fn in_cs(call: &mut Call) -> Option<Anchored> {
    leg::call_msc(call, None);
    let Some(imrn) = report_origination(call, true, Some(call.caller.imrn), "") else {
        return leg::give_up(call);
    };
    let leg = NewLeg::through_mgcf(call, imrn, "vcc-not-for-imrn")?;
    let mut outgoing = outgoing_leg(call, &leg);
    if !call.breaks("vcc-imrn-lost") {
        outgoing = outgoing.with(Name::HistoryInfo, format!("<tel:+{imrn}>;index=1"));
    }
    let outgoing = outgoing.forward(call, Node::Ecscf).trying(call);
    let offered = setup::route(call, outgoing, None);
    Some(connect(call, leg, offered))
}

/// The CCCF's own INVITE, not yet sent.
fn outgoing_leg(call: &mut Call, leg: &NewLeg) -> Request {
    let is_emergency = !call.breaks("vcc-outgoing-leg-no-emergency");
    let to = if is_emergency { access::SOS.into() } else { sip::uri(call, call.psap) };
    let mut invite =
        Request::new(call, Method::Invite, Node::Cccf, &access::public_identity(call), &to);
    invite.media = leg.invite.media;
    access::vouch_for(call, invite)
}

/// The PSAP answers the CCCF, and then the CCCF the caller.
fn connect(call: &mut Call, leg: NewLeg, offered: Offered) -> Anchored {
    let (access, remote) = if call.breaks("vcc-answered-before-psap") {
        let own_media = call.media_address(Node::Cccf);
        (leg.answer(call, own_media), offered.answer(call))
    } else {
        let remote = offered.answer(call);
        (leg.answer(call, remote.media), remote)
    };
    Anchored { access, remote: Some(remote), stale: None }
}
