//! CID: the cell identity at emergency registration.

use sostrace_codec::diameter::{Application, AvpCode, AvpWriter, Command};
use sostrace_codec::sip::{Cell, Name};

use super::{access, setup};
use crate::synth::Fault;
use crate::synth::call::Call;
use crate::synth::caller::{Place, TRACKING_AREA, literal};
use crate::synth::message::diameter::{DiameterTransaction, Written};
use crate::synth::message::sip;
use crate::synth::network::Node;
use crate::vocabulary::step::*;

pub const FAULTS: &[Fault] = &[
    Fault::at(CID_2, "cid-not-marked"),
    Fault::at(CID_2, "cid-roaming"),
    Fault::at(CID_3, "cid-unanswered"),
    Fault::at(CID_6, "cid-not-marked.cx"),
    Fault::at(CID_7, "cid-unanswered.cx"),
    Fault::at(CID_7, "cid-hss-other-cell"),
    Fault::at(CID_7, "cid-hss-other-cell.none"),
    Fault::at(CID_8, "cid-register-other-cell"),
    Fault::at(CID_8, "cid-register-other-cell.none"),
    Fault::at(CID_9, "register-unanswered"),
    Fault::at(CID_11, "cid-invite-other-cell"),
    Fault::at(CID_11, "cid-invite-other-cell.none"),
];

const EMERGENCY_INDICATION: u32 = 1;
const REGISTRATION: u32 = 1;
const USER_DATA_NOT_AVAILABLE: u32 = 0;

pub fn at_registration(call: &mut Call) {
    if call.breaks("cid-roaming") {
        call.place.plmn = literal("999-99");
    }
    let stored = notify(call);
    let register = access::register(call, true);
    let assigned = assign(call, stored);

    let mut at_pcscf = pass_on(call, "cid-register-other-cell", assigned);
    if call.breaks("register-unanswered") {
        call.wait(super::TIMEOUT);
        at_pcscf = None;
    } else {
        let mut inner = access::registered(call, &register);
        if let Some(cell) = at_pcscf {
            inner = inner.with(Name::PAccessNetworkInfo, access_network(cell));
        }
        register.respond_to_sender(call, &inner);
        register.respond_for_holder(call, &access::registered(call, &register));
    }

    let invite = access::invite(call, access::SOS);
    let mut invite = access::enter(call, &invite);
    if let Some(cell) = pass_on(call, "cid-invite-other-cell", at_pcscf) {
        invite = invite.with(Name::PAccessNetworkInfo, access_network(cell));
    }
    let invite = invite.forward(call, Node::Ecscf).trying(call);
    let answered = setup::route_by_default(call, &invite).answer(call);
    call.wait_about(20.0);
    answered.hang_up(call);
}

/// The cell as a node passes it on, which by a fault is another or none.
fn pass_on(call: &mut Call, rule: &str, cell: Option<Place>) -> Option<Place> {
    let cell = if call.breaks(rule) { cell.map(Place::next) } else { cell };
    cell.filter(|_| !call.breaks_as(rule, ".none"))
}

/// CID-2 and CID-3. Gives what the HSS has stored.
fn notify(call: &mut Call) -> Option<Place> {
    let (imsi, cell, is_marked) = (call.caller.imsi(), call.place, !call.breaks("cid-not-marked"));
    let request = DiameterTransaction::request(
        call,
        [Node::Mme, Node::Hss],
        (Application::S6A, Command::NOTIFY),
        |avps| {
            imsi.iter().try_for_each(|imsi| avps.text(AvpCode::USER_NAME, imsi.as_str()))?;
            mark(avps, is_marked)?;
            location(avps, Some(cell))
        },
    );
    if !call.breaks("cid-unanswered") {
        request.answer(call, |_| Ok(()));
    }
    is_marked.then_some(cell)
}

/// CID-6 and CID-7. Gives what the S-CSCF is told.
fn assign(call: &mut Call, stored: Option<Place>) -> Option<Place> {
    let is_marked = !call.breaks("cid-not-marked.cx");
    let request = request_assignment(call, is_marked);
    if call.breaks("cid-unanswered.cx") {
        call.wait(5.0);
        return None;
    }
    let cell = pass_on(call, "cid-hss-other-cell", stored.filter(|_| is_marked));
    request.answer(call, |avps| location(avps, cell));
    cell
}

pub fn request_assignment(call: &mut Call, is_emergency: bool) -> DiameterTransaction {
    let (identity, server) = (access::private_identity(call), sip::uri(call, Node::Scscf));
    DiameterTransaction::request(
        call,
        [Node::Scscf, Node::Hss],
        (Application::CX, Command::SERVER_ASSIGNMENT),
        |avps| {
            avps.text(AvpCode::USER_NAME, &identity)?;
            avps.text(AvpCode::PUBLIC_IDENTITY, &format!("sip:{identity}"))?;
            avps.text(AvpCode::SERVER_NAME, &server)?;
            avps.u32(AvpCode::SERVER_ASSIGNMENT_TYPE, REGISTRATION)?;
            avps.u32(AvpCode::USER_DATA_ALREADY_AVAILABLE, USER_DATA_NOT_AVAILABLE)?;
            mark(avps, is_emergency)
        },
    )
}

fn mark(avps: &mut AvpWriter, is_emergency: bool) -> Written {
    if is_emergency { avps.u32(AvpCode::EMERGENCY_SERVICES, EMERGENCY_INDICATION) } else { Ok(()) }
}

fn location(avps: &mut AvpWriter, cell: Option<Place>) -> Written {
    let Some(cell) = cell else { return Ok(()) };
    avps.group(AvpCode::EPS_LOCATION_INFORMATION, |location| {
        location.group(AvpCode::MME_LOCATION_INFORMATION, |mme| {
            mme.octets(AvpCode::E_UTRAN_CELL_GLOBAL_IDENTITY, &cell.ecgi().to_octets())?;
            let area = [&cell.plmn.to_octets()[..], &TRACKING_AREA.to_be_bytes()].concat();
            mme.octets(AvpCode::TRACKING_AREA_IDENTITY, &area)
        })
    })
}

fn access_network(cell: Place) -> String {
    format!(
        "3GPP-E-UTRAN-FDD;{};network-provided",
        Cell::Eutran { tac: TRACKING_AREA, ecgi: cell.ecgi() }
    )
}
