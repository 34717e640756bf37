//! What belongs to a call, and whether the capture holds its beginning.

use super::CallModel;
use super::routing::Purpose;
use crate::event::{Event, Fact, Method, ReportEvent, Signal};
use crate::vocabulary::{Interface, Procedure};

pub fn is_sure_of(call: &CallModel<'_>, event: &Event) -> bool {
    let is_cut = event.cut.is_some();
    match &event.fact {
        Fact::Sip(sip) => match call.routing.purpose_of(sip.call_id) {
            Some(purpose) => purpose != Purpose::Unrelated,
            None => sip.invite().is_none_or(|invite| invite.emergency),
        },
        // These two name their call, whereas an answer in MAP or Diameter names only its request.
        Fact::Answer(answer) => {
            answer.request.is_none() && matches!(event.interface, Interface::Le | Interface::Sls)
        }
        Fact::Circuit(circuit) => {
            is_cut && !matches!(circuit.signal, Signal::Answer | Signal::Release)
        }
        Fact::Locate(locate) => locate.client.may_be_emergency(),
        Fact::Report(_) if event.interface == Interface::Nl2 => true,
        Fact::Report(report) if call.scene.original_of(event).is_some() => {
            report.client.may_be_emergency()
        }
        Fact::RoutingQuery => is_cut || event.interface == Interface::Slh,
        Fact::Talk(talk) => !talk.is_voice(),
        Fact::Other => is_cut || event.is_undecodable(),
        Fact::Query(_) | Fact::MappingQuery(_) | Fact::Push(_) => true,
        Fact::Lpp(_) | Fact::CipheredNas => true,
        Fact::SessionStart(_) | Fact::SessionEnd { .. } => true,
        _ => is_cut,
    }
}

pub fn shows_start(call: &CallModel<'_>) -> bool {
    if let Some(session) = &call.talk {
        return !session.dialogs.is_empty();
    }
    if call.setup.is_some() || call.cell.is_some() || !call.bearers.requests.is_empty() {
        return true;
    }
    // What follows may also come in the middle of a call, as a dialog without its INVITE shows.
    let is_in_dialog = |event: &Event| {
        event.sip().is_some_and(|sip| matches!(sip.method, Method::Invite | Method::Bye))
            && is_sure_of(call, event)
    };
    let is_transferred = call.vcc.transfers.iter().any(|transfer| {
        matches!(transfer.procedure, Procedure::VccB | Procedure::VccD)
            && !transfer.access.first.is_empty()
    });
    if is_transferred || call.scene.all_events.iter().any(is_in_dialog) {
        return false;
    }
    let begins = |event: &Event| {
        event.sip().is_some_and(|sip| sip.is_request(Method::Register))
            || event.report().is_some_and(|report| report.event == ReportEvent::Origination)
    };
    let is_set_up_on_circuit = call.vcc.circuit.is_some_and(|leg| leg.setup.is_some());
    // A capture of positioning alone is judged from its request on.
    let is_positioned = call.positioning.has_request()
        || !call.control_plane.rounds.is_empty()
        || call.five_g.has_request();
    let is_followed_over_map = call.locatings.iter().any(|locating| locating.request.is_some())
        || call.reporting.changes.iter().any(|change| change.report.is_some());
    call.scene.events().any(begins)
        || is_set_up_on_circuit
        || (is_positioned && !is_followed_over_map)
}

/// Whether nothing tells whose messages these are, so that they may be a part of another call.
pub fn is_fragment(call: &CallModel<'_>) -> bool {
    let stands_alone = |event: &Event| match &event.fact {
        // SIP and SUPL give the UE's address.
        Fact::Sip(sip) => sip.invite().is_some() || sip.is_request(Method::Register),
        Fact::Talk(_) => true,
        Fact::Lpp(lpp) => lpp.is_bare || event.interface == Interface::Supl,
        _ => false,
    };
    call.scene.caller.is_anonymous()
        && call.bearers.requests.is_empty()
        && !call.scene.all_events.iter().any(stands_alone)
}
