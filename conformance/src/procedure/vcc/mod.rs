//! VCC: calls that a CCCF anchors, and their transfers between the IMS and the CS domain.

pub mod access;
mod circuit;
pub mod continuity;
pub mod handover;
pub mod origination;
mod transfer;

use transfer::{Leg, Transfer};

use super::judge::Judge;
use super::routing::{Hop, Purpose, Routing};
use super::sip::Transactions;
use crate::event::{Event, Method, Number, Target, Token};
use crate::network::Role;

/// The CCCF's two legs at the start of the call.
#[derive(Clone, Copy)]
pub struct Anchor<'a> {
    pub incoming: Hop<'a>,
    pub outgoing: Hop<'a>,
}

/// What the capture shows of voice call continuity in a call.
pub struct Vcc<'a> {
    anchor: Option<Anchor<'a>>,
    vdns: Vec<Number>,
    vdis: Vec<Target>,
    /// The CS leg that the call began on.
    circuit: Option<circuit::CircuitLeg<'a>>,
    /// The first captured hop of the MGCF's INVITE for such a call.
    gateway_invite: Option<Hop<'a>>,
    /// The access leg that the call began on.
    first_leg: Leg<'a>,
    /// The Call-ID between the CCCF and the PSAP.
    remote_leg: Option<Token>,
    transfers: Vec<Transfer<'a>>,
}

impl<'a> Vcc<'a> {
    /// Also tells `routing` which of the caller's ordinary INVITEs are part of the call.
    pub fn recognise(judge: &Judge<'a>, routing: &mut Routing<'a>) -> Self {
        let accepts = || {
            judge
                .events()
                .filter_map(|event| event.sip()?.accept())
                .filter(|accept| accept.offers_transfer())
                .take(8)
        };
        let vdns = accepts()
            .filter_map(|accept| accept.vdn)
            .chain(judge.profile.vcc.vdn.iter().copied())
            .collect();
        let vdis = accepts()
            .filter_map(|accept| accept.vdi.as_deref().cloned())
            .chain(judge.profile.vcc.vdi.iter().cloned())
            .collect();
        let mut circuits = circuit::legs(judge, routing);
        // In a capture that starts mid-call, any message of a dialog shows the call to be there.
        let in_dialog = |event: &&Event| {
            event.sip().is_some_and(|sip| {
                sip.in_dialog
                    && sip.method != Method::Register
                    && routing.of_leg(sip.call_id).next().is_none()
            })
        };
        let first_invite = routing
            .with(Purpose::Setup)
            .next()
            .map(Hop::request)
            .or_else(|| judge.events().find(in_dialog));
        let is_vdn = |key: &Number| judge.network.is_vdn(*key);
        let begins_call = |leg: &circuit::CircuitLeg<'a>| {
            leg.is_emergency()
                && !leg.routing_keys().iter().any(is_vdn)
                && first_invite.is_none_or(|invite| leg.start().precedes(invite))
        };
        let circuit = circuits.iter().position(begins_call).map(|place| circuits.remove(place));

        let mut vcc = Self {
            anchor: None,
            vdns,
            vdis,
            circuit,
            gateway_invite: None,
            first_leg: Leg::default(),
            remote_leg: None,
            transfers: Vec::new(),
        };
        vcc.anchor = vcc.find_anchor(judge, routing);
        if let Some(Anchor { incoming, outgoing }) = vcc.anchor {
            routing.assign(incoming.leg(), Purpose::Setup);
            routing.assign(outgoing.leg(), Purpose::Setup);
        }
        vcc.gateway_invite = vcc.find_gateway_invite(judge, routing);
        if let Some(invite) = vcc.gateway_invite {
            routing.assign(invite.leg(), Purpose::Setup);
        }
        let offers_transfer =
            |hop: &&Hop<'a>| hop.accept().is_some_and(|accept| accept.offers_transfer());
        let access = vcc
            .anchor
            .map(|anchor| anchor.incoming.leg())
            .or(vcc.gateway_invite.map(|hop| hop.leg()))
            .or(routing.with(Purpose::Setup).find(offers_transfer).map(Hop::leg));
        let towards_psap = vcc
            .anchor
            .as_ref()
            .map(|anchor| &anchor.outgoing)
            .or(routing.lrf_question())
            .or(routing.psap_hop());
        vcc.remote_leg = towards_psap.map(Hop::leg).filter(|leg| Some(*leg) != access);
        vcc.first_leg = Leg { call_id: access, circuit };
        vcc.transfers = transfer::find(judge, routing, &vcc, circuits, first_invite);
        vcc
    }

    /// A border controller begins a new leg too, so the node with the surest sign of VCC wins.
    fn find_anchor(&self, judge: &Judge<'a>, routing: &Routing<'a>) -> Option<Anchor<'a>> {
        let bridges =
            routing.hops.iter().filter(|hop| hop.is_bridged && hop.purpose != Purpose::Transfer);
        let anchors = bridges.filter_map(|incoming| {
            Some(Anchor { incoming: *incoming, outgoing: *routing.bridged_to(incoming)? })
        });
        let is_calls = |anchor: &Anchor<'a>| {
            let is_emergency = |hop: &Hop<'a>| hop.purpose == Purpose::Setup;
            is_emergency(&anchor.incoming)
                || is_emergency(&anchor.outgoing)
                || self.is_for_imrn(&anchor.incoming)
        };
        let rated =
            anchors.filter(is_calls).map(|anchor| (self.signs(judge, routing, &anchor), anchor));
        let signed = rated.filter(|(signs, _)| signs.contains(&true));
        signed
            .reduce(|best, next| if next.0 > best.0 { next } else { best })
            .map(|(_, anchor)| anchor)
    }

    fn find_gateway_invite(&self, judge: &Judge<'a>, routing: &Routing<'a>) -> Option<Hop<'a>> {
        let follows = |leg: &circuit::CircuitLeg<'a>, hop: &Hop<'a>| {
            let (request, last) = (hop.request(), leg.latest());
            last.precedes(request) && request.time.saturating_sub(last.time) <= judge.timers.pass_on
        };
        let is_it = |hop: &&Hop<'a>| match (self.anchor, &self.circuit) {
            (Some(anchor), circuit) => {
                hop.leg() == anchor.incoming.leg() && (circuit.is_some() || !hop.invite.emergency)
            }
            (None, Some(leg)) => {
                !hop.invite.emergency && !leg.routing_keys().is_empty() && follows(leg, hop)
            }
            (None, None) => false,
        };
        routing.hops.iter().find(is_it).copied()
    }

    /// Whether the call began in the IMS, and a CCCF anchors it.
    pub fn is_from_ims(&self) -> bool {
        self.first_leg.call_id.is_some() && self.circuit.is_none() && self.gateway_invite.is_none()
    }

    fn is_for_imrn(&self, hop: &Hop<'a>) -> bool {
        let is_called =
            |number: Number| hop.invite.called().is_some_and(|called| called.matches(number));
        self.circuit.is_some_and(|leg| leg.routing_keys().iter().copied().any(is_called))
    }

    /// The signs that a back-to-back agent is a CCCF, the surest first.
    fn signs(
        &self,
        judge: &Judge<'a>,
        routing: &Routing<'a>,
        Anchor { incoming, outgoing }: &Anchor<'a>,
    ) -> [bool; 5] {
        let is_named = |hop: &Hop<'a>| {
            let names = |target: &Target| self.vdis.iter().any(|vdi| vdi.host == target.host);
            hop.invite.routes.last().is_some_and(names)
        };
        let offers = |hop: &Hop<'a>| {
            hop.accept().is_some_and(|accept| accept.offers_transfer() || accept.supports_vcc)
        };
        let goes_back = outgoing.request().to() == incoming.request().from();
        let is_behind_lrf = routing.question_before(incoming).is_some_and(|question| {
            question.redirect().is_some_and(|contacts| {
                contacts
                    .iter()
                    .any(|contact| incoming.invite.targets().any(|own| own.leads_to(contact)))
            })
        });
        let drops_tag = !outgoing.invite.supports_vcc && !is_behind_lrf && !incoming.is_origin();
        let was_circuit = self.circuit.is_some_and(|leg| {
            !leg.routing_keys().is_empty() && leg.start().precedes(incoming.request())
        });
        [
            judge.profile.casts(incoming.request().destination(), Role::Cccf),
            offers(incoming) && !offers(outgoing),
            is_named(incoming),
            self.is_for_imrn(incoming) || was_circuit && !incoming.invite.emergency,
            incoming.invite.supports_vcc && (goes_back || drops_tag),
        ]
    }

    fn is_vdn(&self, number: Number) -> bool {
        self.vdns.iter().any(|vdn| vdn.matches(number))
    }

    fn is_vdi(&self, target: &Target) -> bool {
        self.vdis.iter().any(|vdi| vdi.is(target))
            || target.number.is_some_and(|number| self.is_vdn(number))
    }

    fn is_at_cccf(&self, hop: &Hop<'a>) -> bool {
        self.anchor.is_some_and(|anchor| hop.has_receiver_of(&anchor.incoming))
    }
}

/// Returns the transfers that moved the caller.
pub fn judge_transfers<'a, 'b>(
    judge: &mut Judge<'a>,
    sip: &Transactions<'a>,
    routing: &Routing<'a>,
    vcc: &'b Vcc<'a>,
) -> Vec<&'b Transfer<'a>> {
    let mut moves: Vec<&Transfer<'a>> = Vec::new();
    for (place, transfer) in vcc.transfers.iter().enumerate() {
        judge.uses(transfer.kind.procedure);
        let next = vcc.transfers.get(place + 1).map(Transfer::start);
        if access::judge(judge, routing, vcc, transfer) {
            let old = moves.last().map_or(vcc.first_leg, |last| last.leg);
            let handover = handover::Handover { vcc, sip, routing, transfer, old, next };
            if handover.judge(judge) {
                moves.push(transfer);
            }
        }
    }
    moves
}
