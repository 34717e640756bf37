//! Finds the transfers of an anchored call, and tells which procedure each follows.

use super::Vcc;
use super::circuit::CircuitLeg;
use crate::event::{Event, Signal, Token};
use crate::network::{Interface, Link};
use crate::procedure::judge::Judge;
use crate::procedure::routing::{Hop, Purpose, Routing};
use crate::procedure::step::*;

/// A transfer procedure, with the steps that all four have.
#[derive(PartialEq, Eq)]
pub struct Kind {
    pub procedure: &'static str,
    pub first: Step,
    pub invite: Step,
    pub update: Step,
    pub lrf: Step,
    pub answer: Option<Step>,
    pub release: Step,
}

pub static A: Kind = Kind {
    procedure: "VCC-A",
    first: VCC_A_1,
    invite: VCC_A_4,
    update: VCC_A_5,
    lrf: VCC_A_6,
    answer: Some(VCC_A_8),
    release: VCC_A_9,
};
pub static B: Kind = Kind {
    procedure: "VCC-B",
    first: VCC_B_1,
    invite: VCC_B_5,
    update: VCC_B_6,
    lrf: VCC_B_7,
    answer: Some(VCC_B_9),
    release: VCC_B_10,
};
pub static C: Kind = Kind {
    procedure: "VCC-C",
    first: VCC_C_1,
    invite: VCC_C_2,
    update: VCC_C_3,
    lrf: VCC_C_4,
    answer: None,
    release: VCC_C_6,
};
pub static D: Kind = Kind {
    procedure: "VCC-D",
    first: VCC_D_1,
    invite: VCC_D_5,
    update: VCC_D_7,
    lrf: VCC_D_8,
    answer: None,
    release: VCC_D_10,
};

/// An access leg: its SIP dialog with the CCCF, and in the CS domain what lies before the MGCF.
#[derive(Clone, Copy, Default)]
pub struct Leg<'a> {
    pub call_id: Option<Token>,
    pub circuit: Option<CircuitLeg<'a>>,
}

pub struct Transfer<'a> {
    pub kind: &'static Kind,
    /// It is taken for A, and may be B.
    pub is_ambiguous: bool,
    pub leg: Leg<'a>,
    start: &'a Event,
}

impl<'a> Transfer<'a> {
    pub fn start(&self) -> &'a Event {
        self.start
    }

    pub fn is_to_circuit(&self) -> bool {
        self.kind == &A || self.kind == &B
    }
}

pub fn find<'a>(
    judge: &Judge<'a>,
    routing: &mut Routing<'a>,
    vcc: &Vcc<'a>,
    circuits: Vec<CircuitLeg<'a>>,
    first_invite: Option<&Event>,
) -> Vec<Transfer<'a>> {
    let is_mid_call = |event: &Event| match first_invite {
        Some(invite) => invite.precedes(event),
        // The INVITE that the first CS leg leads to is no transfer, whether or not it is an anchor's.
        None => vcc
            .circuit
            .is_none_or(|leg| event.time.saturating_sub(leg.latest().time) > judge.timers.pass_on),
    };
    let is_anchored = vcc.anchor.is_some()
        || vcc.first_leg.call_id.is_some()
        || !judge.profile.vcc.vdn.is_empty();
    let is_vdn = |number| vcc.is_vdn(number) || vcc.vdns.is_empty() && judge.network.is_vdn(number);

    // The first hop of each later leg, and whether that leg is meant for the CCCF.
    let mut invites: Vec<(Hop<'a>, bool)> = Vec::new();
    for hop in routing.hops.iter().filter(|hop| {
        hop.purpose == Purpose::Transfer
            || hop.purpose == Purpose::Unrelated && is_mid_call(hop.request())
    }) {
        let names_cccf =
            hop.invite.targets().chain(&hop.invite.to).any(|target| vcc.is_vdi(target))
                || hop.invite.called().is_some_and(is_vdn);
        let is_for_cccf = hop.purpose == Purpose::Transfer
            || names_cccf
            || vcc.is_at_cccf(hop) && !hop.is_bridged;
        // A border controller's leg stands for the one that it continues.
        let continued = invites.iter().position(|(earlier, _)| {
            earlier.leg() == hop.leg()
                || routing.of_leg(earlier.leg()).any(|last| {
                    routing.bridged_to(last).is_some_and(|next| next.leg() == hop.leg())
                        && !vcc.is_at_cccf(last)
                })
        });
        match continued {
            Some(place) if invites[place].0.leg() == hop.leg() => invites[place].1 |= is_for_cccf,
            Some(place) => invites[place] = (*hop, invites[place].1 || is_for_cccf),
            None => invites.push((*hop, is_for_cccf)),
        }
    }

    let mut transfers = Vec::new();
    for circuit in circuits.into_iter().filter(|leg| is_mid_call(leg.start())) {
        let follows = |(hop, _): &(Hop<'a>, bool)| {
            hop.purpose == Purpose::Unrelated
                && circuit.start().precedes(hop.request())
                && hop.request().time.saturating_sub(circuit.latest().time) <= judge.timers.pass_on
                && hop.invite.called().is_some()
        };
        let invite = invites.iter().position(follows).map(|place| invites.remove(place));
        let reaches_cccf = invite.is_some_and(|(_, is_for_cccf)| is_for_cccf);
        let names_vdn = circuit
            .parts()
            .filter_map(|part| part.called())
            .chain(circuit.routing_keys().iter().copied())
            .any(is_vdn);
        let is_emergency_setup =
            circuit.setup.is_some_and(|setup| *setup.signal == Signal::EmergencySetup);
        // A report alone may be an SGSN's, which is legal at any time.
        let is_b = is_emergency_setup
            || circuit.report.is_some() && (circuit.is_emergency() || reaches_cccf);
        if names_vdn || reaches_cccf || is_b && is_anchored {
            let msc = circuit.iam.map(|iam| iam.event.from());
            let shows_reports = msc.is_some_and(|msc| judge.covers(Link::at(Interface::Lg, msc)));
            let leg = Leg { call_id: invite.map(|(hop, _)| hop.leg()), circuit: Some(circuit) };
            let is_ambiguous = !is_b && circuit.setup.is_none() && !shows_reports;
            transfers.push(Transfer {
                kind: if is_b { &B } else { &A },
                is_ambiguous,
                leg,
                start: circuit.start(),
            });
        }
    }
    for (hop, _) in invites.into_iter().filter(|(_, is_for_cccf)| *is_for_cccf) {
        let names_vdi =
            hop.invite.targets().any(|target| vcc.vdis.iter().any(|vdi| vdi.is(target)));
        let kind = match hop.invite.called() {
            _ if hop.purpose == Purpose::Transfer => &D,
            Some(_) if !names_vdi => &A,
            _ => &C,
        };
        let leg = Leg { call_id: Some(hop.leg()), circuit: None };
        transfers.push(Transfer { kind, is_ambiguous: kind == &A, leg, start: hop.request() });
    }
    for call_id in transfers.iter().filter_map(|transfer| transfer.leg.call_id) {
        routing.assign(call_id, Purpose::Transfer);
    }
    transfers.sort_by_key(|transfer| transfer.start.sequence);
    transfers
}
