//! Finds the transfers of an anchored call, and tells which procedure each follows.

use super::Vcc;
use super::access::Access;
use super::circuit::CircuitLeg;
use super::handover::Handover;
use crate::event::{Event, Number, Signal, Token};
use crate::model::Scene;
use crate::model::routing::{Hop, Purpose, Routing};
use crate::vocabulary::Procedure::{self, VccA, VccB, VccC, VccD};
use crate::vocabulary::{Interface, Timer};

/// An access leg: its SIP dialog with the CCCF, and in the CS domain what lies before the MGCF.
#[derive(Clone, Copy, Default)]
pub struct AccessLeg<'a> {
    pub call_id: Option<Token>,
    pub circuit: Option<CircuitLeg<'a>>,
}

pub struct Transfer<'a> {
    pub procedure: Procedure,
    /// It is taken for A, and may be B.
    pub is_ambiguous: bool,
    pub leg: AccessLeg<'a>,
    pub start: &'a Event,
    pub access: Access<'a>,
    pub handover: Handover<'a>,
}

impl<'a> Transfer<'a> {
    fn new(procedure: Procedure, is_ambiguous: bool, leg: AccessLeg<'a>, start: &'a Event) -> Self {
        Self {
            procedure,
            is_ambiguous,
            leg,
            start,
            access: Access::default(),
            handover: Handover::default(),
        }
    }

    pub fn is_to_circuit(&self) -> bool {
        matches!(self.procedure, VccA | VccB)
    }
}

/// `first_sip` is the call's first INVITE, or else the first message of its dialog.
pub fn find<'a>(
    scene: &Scene<'a>,
    routing: &mut Routing<'a>,
    vcc: &Vcc<'a>,
    circuits: Vec<CircuitLeg<'a>>,
    first_sip: Option<&Event>,
) -> Vec<Transfer<'a>> {
    let is_mid_call = |event: &Event| match first_sip {
        Some(first) => first.precedes(event),
        // The INVITE that the first CS leg leads to is no transfer, whether or not it is an anchor's.
        None => vcc.circuit.is_none_or(|leg| !scene.is_within(Timer::PassOn, leg.latest(), event)),
    };
    let mut invites = later_legs(scene, routing, vcc, is_mid_call);
    let mut transfers = Vec::new();
    for circuit in circuits.into_iter().filter(|leg| is_mid_call(leg.start())) {
        let follows = |(hop, _): &(Hop<'a>, bool)| {
            hop.purpose == Purpose::Unrelated
                && circuit.start().precedes(hop.request())
                && scene.is_within(Timer::PassOn, circuit.latest(), hop.request())
                && hop.invite.called().is_some()
        };
        let invite = invites.iter().position(follows).map(|index| invites.remove(index));
        transfers.extend(to_circuit(scene, vcc, circuit, invite));
    }
    for (hop, _) in invites.into_iter().filter(|(_, is_for_cccf)| *is_for_cccf) {
        let names_vdi =
            hop.invite.targets().any(|target| vcc.vdis.iter().any(|vdi| vdi.is(target)));
        let procedure = match hop.invite.called() {
            _ if hop.purpose == Purpose::Transfer => VccD,
            Some(_) if !names_vdi => VccA,
            _ => VccC,
        };
        let leg = AccessLeg { call_id: Some(hop.leg()), circuit: None };
        transfers.push(Transfer::new(procedure, procedure == VccA, leg, hop.request()));
    }
    for call_id in transfers.iter().filter_map(|transfer| transfer.leg.call_id) {
        routing.assign(call_id, Purpose::Transfer);
    }
    transfers.sort_by_key(|transfer| transfer.start.sequence);
    transfers
}

/// A call that was given no VDN of its own may use that of another call.
fn is_any_vdn(scene: &Scene<'_>, vcc: &Vcc<'_>, number: Number) -> bool {
    vcc.is_vdn(number) || (vcc.vdns.is_empty() && scene.network.is_vdn(number))
}

/// The first hop of each SIP leg that begins during the call, and whether it is meant for the CCCF.
fn later_legs<'a>(
    scene: &Scene<'a>,
    routing: &Routing<'a>,
    vcc: &Vcc<'a>,
    is_mid_call: impl Fn(&Event) -> bool,
) -> Vec<(Hop<'a>, bool)> {
    let is_later = |hop: &&Hop<'a>| match hop.purpose {
        Purpose::Unrelated => is_mid_call(hop.request()),
        purpose => purpose == Purpose::Transfer,
    };
    let mut legs: Vec<(Hop<'a>, bool)> = Vec::new();
    for hop in routing.hops.iter().filter(is_later) {
        let is_for_cccf = hop.purpose == Purpose::Transfer
            || hop.invite.targets().chain(&hop.invite.to).any(|target| vcc.is_vdi(target))
            || hop.invite.called().is_some_and(|called| is_any_vdn(scene, vcc, called))
            || (vcc.is_at_cccf(hop) && !hop.is_bridged);
        // A border controller's leg stands for the one that it continues.
        let is_bridged_here = |last: &Hop<'a>| {
            !vcc.is_at_cccf(last)
                && routing.bridged_to(last).is_some_and(|next| next.leg() == hop.leg())
        };
        let is_continued = |(earlier, _): &&mut (Hop<'a>, bool)| {
            earlier.leg() == hop.leg() || routing.of_leg(earlier.leg()).any(is_bridged_here)
        };
        match legs.iter_mut().find(is_continued) {
            Some(leg) if leg.0.leg() == hop.leg() => leg.1 |= is_for_cccf,
            Some(leg) => *leg = (*hop, leg.1 || is_for_cccf),
            None => legs.push((*hop, is_for_cccf)),
        }
    }
    legs
}

/// None for a CS call of the subscriber that is no transfer.
fn to_circuit<'a>(
    scene: &Scene<'a>,
    vcc: &Vcc<'a>,
    circuit: CircuitLeg<'a>,
    invite: Option<(Hop<'a>, bool)>,
) -> Option<Transfer<'a>> {
    let is_anchored = vcc.first_leg.call_id.is_some() || !scene.settings.vcc.vdn.is_empty();
    let reaches_cccf = invite.is_some_and(|(_, is_for_cccf)| is_for_cccf);
    let called = circuit.parts().filter_map(|part| part.called());
    let names_vdn =
        called.chain(circuit.routing_keys().iter().copied()).any(|own| is_any_vdn(scene, vcc, own));
    // A report alone may be an SGSN's, which is legal at any time.
    let is_b = circuit.setup.is_some_and(|setup| *setup.signal == Signal::EmergencySetup)
        || (circuit.report.is_some() && (circuit.is_emergency() || reaches_cccf));
    let would_show_report = circuit.iam.is_some_and(|iam| {
        scene.speaks(iam.event.from(), Interface::Lg)
            || scene.settings.tapped.contains(&Interface::Lg)
    });
    let is_ambiguous = !is_b && circuit.setup.is_none() && !would_show_report;
    let leg = AccessLeg { call_id: invite.map(|(hop, _)| hop.leg()), circuit: Some(circuit) };
    (names_vdn || reaches_cccf || (is_b && is_anchored))
        .then(|| Transfer::new(if is_b { VccB } else { VccA }, is_ambiguous, leg, circuit.start()))
}
