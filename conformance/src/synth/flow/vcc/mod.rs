//! VCC: calls that are anchored in the CCCF, and their transfers between the IMS and CS domains.

mod handover;
mod leg;
mod origination;
mod transfer;

pub use handover::{A_HANDOVER_FAULTS, B_HANDOVER_FAULTS, C_HANDOVER_FAULTS, D_HANDOVER_FAULTS};
pub use origination::{CS_FAULTS, IMS_FAULTS};
pub use transfer::{A_FAULTS, B_FAULTS, C_FAULTS, D_FAULTS};

use sostrace_codec::identity::E164;
use sostrace_codec::map::LcsEvent;

use super::setup::{self, Answered};
use super::{access, control_plane, polling};
use crate::synth::Fault;
use crate::synth::call::{Call, WayToPsap};
use crate::synth::caller::literal;
use crate::synth::message::sip::Side;
use crate::synth::message::{http, map};
use crate::synth::network::Node;
use crate::vocabulary::step::*;
use leg::{NewLeg, ScriptedLeg};

pub const POLL_FAULTS: &[Fault] =
    &[Fault::at(LP_1, "vcc-query-to-other-lrf"), Fault::at(LP_4, "vcc-locate-at-old-node")];

pub const CS_POLL_FAULTS: &[Fault] = &[Fault::at(EF_CP_2A, "vcc-locate-at-old-node.slg")];

/// The number and the URI at which every caller reaches the CCCF for a transfer.
const VDN: &str = "99930000112";
const VDI: &str = "sip:vdi@cccf.ims.example.net";

/// A call as the CCCF holds it.
struct Anchored {
    access: ScriptedLeg,
    /// The leg to the PSAP, unless a fault has lost it.
    remote: Option<Answered>,
    /// An access leg that a fault has kept.
    stale: Option<ScriptedLeg>,
}

type Origination = fn(&mut Call) -> Option<Anchored>;
/// Brings a new access leg as far as the CCCF, unless a fault stops it.
type Transfer = fn(&mut Call) -> Option<NewLeg>;

pub fn ims(call: &mut Call) {
    run(call, origination::in_ims, &[]);
}

pub fn cs(call: &mut Call) {
    run(call, origination::in_cs, &[]);
}

pub fn a(call: &mut Call) {
    lose_sim(call);
    run(call, origination::in_ims, &[transfer::a]);
}

pub fn b(call: &mut Call) {
    run(call, origination::in_ims, &[transfer::b]);
}

pub fn c(call: &mut Call) {
    lose_sim(call);
    run(call, origination::in_cs, &[transfer::c]);
}

pub fn d(call: &mut Call) {
    run(call, origination::in_cs, &[transfer::d]);
}

pub fn chain(call: &mut Call) {
    run(call, origination::in_ims, &[transfer::b, transfer::d, transfer::a, transfer::c]);
}

pub fn behind_mgcf(call: &mut Call) {
    call.delivery = WayToPsap::Isup;
    run(call, origination::in_cs, &[transfer::d, transfer::b]);
}

pub fn without_sim(call: &mut Call) {
    call.caller.sim = None;
    run(call, origination::in_cs, &[transfer::d, transfer::b]);
}

fn lose_sim(call: &mut Call) {
    if call.breaks("vcc-needs-sim") {
        call.caller.sim = None;
    }
}

/// The PSAP polls once after the origination, and once after each transfer.
fn run(call: &mut Call, originate: Origination, transfers: &[Transfer]) {
    let Some(mut anchored) = originate(call) else { return };
    poll(call, &anchored);
    for transfer in transfers {
        call.wait_about(15.0);
        let before = call.serving;
        match transfer(call) {
            Some(new) => {
                anchored = handover::complete(call, anchored, new);
                call.former = Some(before.node);
            }
            None => call.serving = before,
        }
        poll(call, &anchored);
    }
    hang_up(call, anchored);
}

fn poll(call: &mut Call, anchored: &Anchored) {
    call.wait_about(15.0);
    call.place = call.place.next();
    if call.former.is_some() && call.breaks("vcc-query-to-other-lrf") {
        http::query(call, Node::OtherLrf).answer(call, None);
    } else if call.former.is_some() && call.breaks("vcc-locate-at-old-node.slg") {
        control_plane::poll_in_vain(call);
    } else if anchored.remote.as_ref().is_some_and(|remote| remote.subscription.is_some()) {
        polling::poll(call);
    }
}

fn hang_up(call: &mut Call, Anchored { access, mut remote, stale }: Anchored) {
    call.wait(20.0);
    let side = setup::last_words(call);
    let first = remote.take_if(|_| side == Side::Callee);
    let side = if remote.is_none() && first.is_none() { Side::Caller } else { side };
    first.into_iter().for_each(|remote| remote.release(call, side));
    access.release(call, side);
    remote.into_iter().for_each(|remote| remote.release(call, side));
    stale.into_iter().for_each(|stale| stale.release(call, Side::Callee));
}

/// The packet bearer, and a registration if the caller has a SIM.
fn enter_ims(call: &mut Call, is_emergency: bool) {
    access::attach(call);
    access::complete_registration(call, is_emergency);
}

/// A number that leads nowhere.
fn wrong_number() -> E164 {
    literal("99938888888")
}

/// The MSC reports an Emergency Setup to the GMLC, which returns `number`. Gives what the MSC gets.
fn report_origination(
    call: &mut Call,
    has_estimate: bool,
    number: Option<E164>,
    suffix: &str,
) -> Option<E164> {
    let report = map::report(call, LcsEvent::EmergencyCallOrigination, call.place, has_estimate);
    call.serving.is_announced = true;
    if call.breaks_as("report-unanswered", suffix) {
        call.wait(super::TIMEOUT);
        return None;
    }
    let second = number.filter(|_| call.breaks_as("vcc-both-routing-keys", suffix));
    report.acknowledge(call, number, second);
    number
}
