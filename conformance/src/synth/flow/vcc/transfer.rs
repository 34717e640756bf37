//! The four ways in which a new access leg reaches the CCCF.

use super::leg::{self, NewLeg};
use super::{VDI, VDN, enter_ims, report_origination, wrong_number};
use crate::synth::Fault;
use crate::synth::call::Call;
use crate::synth::caller::literal;
use crate::synth::flow::{access, setup};
use crate::synth::network::DOMAIN;
use crate::vocabulary::step::*;

pub const A_FAULTS: &[Fault] = &[
    Fault::at(VCC_A_1, "vcc-needs-sim"),
    Fault::at(VCC_A_3, "vcc-not-for-vdn"),
    Fault::at(VCC_A_4, "vcc-not-for-vdn.invite"),
];

pub const B_FAULTS: &[Fault] = &[
    Fault::at(VCC_B_2, "vcc-report-has-estimate"),
    Fault::at(VCC_B_3, "report-unanswered.transfer"),
    Fault::at(VCC_B_3, "vcc-both-routing-keys.transfer"),
    Fault::at(VCC_B_3, "vcc-vdn-not-returned"),
    Fault::at(VCC_B_3, "vcc-vdn-not-returned.other"),
    Fault::at(VCC_B_4, "vcc-not-for-vdn"),
    Fault::at(VCC_B_5, "vcc-not-for-vdn.invite"),
];

pub const C_FAULTS: &[Fault] = &[Fault::at(VCC_C_1, "vcc-needs-sim")];

pub const D_FAULTS: &[Fault] =
    &[Fault::at(VCC_D_4, "vcc-vdi-not-returned"), Fault::at(VCC_D_5, "vcc-second-call")];

/// An ordinary CS call to the VDN.
pub(super) fn a(call: &mut Call) -> Option<NewLeg> {
    leg::call_msc(call, Some(VDN));
    NewLeg::through_mgcf(call, literal(VDN), "vcc-not-for-vdn")
}

/// An emergency CS call, for which the GMLC returns the VDN.
pub(super) fn b(call: &mut Call) -> Option<NewLeg> {
    leg::call_msc(call, None);
    let has_estimate = call.breaks("vcc-report-has-estimate");
    let number =
        if call.breaks("vcc-vdn-not-returned.other") { wrong_number() } else { literal(VDN) };
    let number = Some(number).filter(|_| !call.breaks("vcc-vdn-not-returned"));
    match report_origination(call, has_estimate, number, ".transfer") {
        Some(number) => NewLeg::through_mgcf(call, number, "vcc-not-for-vdn"),
        None => leg::give_up(call),
    }
}

/// An ordinary INVITE to the VDI.
pub(super) fn c(call: &mut Call) -> Option<NewLeg> {
    enter_ims(call, false);
    let invite = access::invite(call, VDI);
    let invite = access::dial(call, &invite);
    Some(NewLeg::through_ecscf(call, &invite, VDI))
}

/// An emergency INVITE that is marked as a transfer, for which the LRF returns the VDI.
pub(super) fn d(call: &mut Call) -> Option<NewLeg> {
    enter_ims(call, true);
    let mut invite = access::invite(call, &format!("sip:vcc-transfer@{DOMAIN}"));
    invite.uri = access::SOS.into();
    let invite = access::dial(call, &invite);
    let query = setup::ask_lrf(call, &invite);
    let is_taken_as_new = call.breaks("vcc-vdi-not-returned");
    if is_taken_as_new {
        setup::redirect_to_psap(call, &query);
    } else {
        setup::redirect(call, &query, VDI);
    }
    if is_taken_as_new || call.breaks("vcc-second-call") {
        setup::route_by_default(call, &invite).answer(call).hang_up(call);
        access::detach(call);
        return None;
    }
    Some(NewLeg::through_ecscf(call, &invite, VDI))
}
