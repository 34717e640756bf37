//! Finds the CCCF among a call's back-to-back agents.

use super::Vcc;
use super::circuit::CircuitLeg;
use crate::event::{Number, Target};
use crate::model::Scene;
use crate::model::routing::{Hop, Purpose, Routing};
use crate::vocabulary::{Role, Timer};

/// A CCCF's or an EATF's two legs at the start of the call.
#[derive(Clone, Copy)]
pub struct Anchor<'a> {
    pub incoming: Hop<'a>,
    pub outgoing: Hop<'a>,
}

impl<'a> Vcc<'a> {
    /// A border controller begins a new leg too, so the node with the surest sign of VCC wins.
    pub(super) fn find_anchor(
        &self,
        scene: &Scene<'a>,
        routing: &Routing<'a>,
    ) -> Option<Anchor<'a>> {
        let bridges =
            routing.hops.iter().filter(|hop| hop.is_bridged && hop.purpose != Purpose::Transfer);
        let anchors = bridges.filter_map(|incoming| {
            Some(Anchor { incoming: *incoming, outgoing: *routing.bridged_to(incoming)? })
        });
        let belongs_to_call = |anchor: &Anchor<'a>| {
            let is_emergency = |hop: &Hop<'a>| hop.purpose == Purpose::Setup;
            is_emergency(&anchor.incoming)
                || is_emergency(&anchor.outgoing)
                || self.is_for_imrn(&anchor.incoming)
        };
        let rated = anchors
            .filter(belongs_to_call)
            .map(|anchor| (self.signs(scene, routing, &anchor), anchor));
        let signed = rated.filter(|(signs, _)| signs.contains(&true));
        signed
            .reduce(|best, next| if next.0 > best.0 { next } else { best })
            .map(|(_, anchor)| anchor)
    }

    pub(super) fn find_gateway_invite(
        &self,
        scene: &Scene<'a>,
        routing: &Routing<'a>,
    ) -> Option<Hop<'a>> {
        let follows = |leg: &CircuitLeg<'a>, hop: &Hop<'a>| {
            scene.follows_within(Timer::PassOn, leg.latest(), hop.request())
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

    fn is_for_imrn(&self, hop: &Hop<'a>) -> bool {
        let is_called =
            |number: Number| hop.invite.called().is_some_and(|called| called.matches(number));
        self.circuit.is_some_and(|leg| leg.routing_keys().iter().copied().any(is_called))
    }

    /// The signs that a back-to-back agent is a CCCF, the surest first.
    fn signs(
        &self,
        scene: &Scene<'a>,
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
            scene.settings.names_as(incoming.request().destination(), Role::Cccf),
            offers(incoming) && !offers(outgoing),
            is_named(incoming),
            self.is_for_imrn(incoming) || (was_circuit && !incoming.invite.emergency),
            incoming.invite.supports_vcc && (goes_back || drops_tag),
        ]
    }
}
