//! Voice call continuity: calls that a CCCF anchors, and their transfers between the IMS and the CS
//! domain.

pub mod access;
pub mod anchor;
pub mod circuit;
pub mod continuity;
pub mod handover;
pub mod origination;
pub mod transfer;
pub mod update;

use foldhash::HashSet;

use super::Scene;
use super::routing::{Hop, Purpose, Routing};
use super::transaction::Transactions;
use crate::event::{Event, Method, Number, Target, Token};
use crate::vocabulary::Procedure;
use access::Access;
use anchor::Anchor;
use circuit::CircuitLeg;
use handover::Handover;
use origination::{CircuitOrigination, ImsOrigination};
use transfer::{AccessLeg, Transfer};

#[derive(Default)]
pub struct Vcc<'a> {
    pub from_ims: Option<ImsOrigination<'a>>,
    pub from_circuit: Option<CircuitOrigination<'a>>,
    pub transfers: Vec<Transfer<'a>>,
    pub anchor: Option<Anchor<'a>>,
    /// The CS leg that the call began on.
    pub circuit: Option<CircuitLeg<'a>>,
    /// The first captured hop of the MGCF's INVITE for such a call.
    pub gateway_invite: Option<Hop<'a>>,
    /// Whether there were more CS legs than the limit.
    pub is_truncated: bool,
    vdns: Vec<Number>,
    vdis: Vec<Target>,
    /// The access leg that the call began on.
    first_leg: AccessLeg<'a>,
    /// The Call-ID between the CCCF and the PSAP.
    remote_leg: Option<Token>,
}

impl<'a> Vcc<'a> {
    pub fn is_empty(&self) -> bool {
        self.from_ims.is_none() && self.from_circuit.is_none() && self.transfers.is_empty()
    }

    /// Also tells `routing` which of the caller's ordinary INVITEs are part of the call.
    pub fn of(scene: &'a Scene<'a>, sip: &Transactions<'a>, routing: &mut Routing<'a>) -> Self {
        let (mut circuits, is_truncated) = circuit::legs(scene, routing);
        // In a capture that starts mid-call, any message of a dialog shows the call to be there.
        let is_in_unknown_dialog = |event: &&Event| {
            event.sip().is_some_and(|sip| {
                sip.in_dialog
                    && sip.method != Method::Register
                    && routing.purpose_of(sip.call_id).is_none()
            })
        };
        let first_invite = routing.with(Purpose::Setup).next().map(Hop::request);
        let first_sip = first_invite.or_else(|| scene.events().find(is_in_unknown_dialog));
        let begins_call = |leg: &CircuitLeg<'a>| {
            leg.is_emergency()
                && !leg.routing_keys().iter().any(|key| scene.network.is_vdn(*key))
                && first_sip.is_none_or(|first| leg.start().precedes(first))
        };
        let circuit = circuits.iter().position(begins_call).map(|index| circuits.remove(index));
        let mut vcc = Self { circuit, is_truncated, ..Self::default() };
        vcc.learn_transfer_targets(scene);
        vcc.find_legs(scene, routing);
        vcc.transfers = transfer::find(scene, routing, &vcc, circuits, first_sip);
        vcc.from_circuit = CircuitOrigination::of(scene, routing, &vcc);
        vcc.from_ims = ImsOrigination::of(scene, sip, routing, &vcc);
        let mut old = vcc.first_leg;
        for index in 0..vcc.transfers.len() {
            let (transfer, next) = (&vcc.transfers[index], vcc.transfers.get(index + 1));
            let access = Access::of(scene, routing, &vcc, transfer);
            let context =
                handover::HandoverScene { scene, sip, routing, vcc: &vcc, transfer, old, next };
            let handover =
                if access.is_on_track { context.handover() } else { Handover::default() };
            old = if handover.has_moved { transfer.leg } else { old };
            (vcc.transfers[index].access, vcc.transfers[index].handover) = (access, handover);
        }
        vcc
    }

    /// The VDNs and VDIs of the call's 200 OKs and of the profile.
    fn learn_transfer_targets(&mut self, scene: &Scene<'a>) {
        for accept in scene.events().filter_map(|event| event.sip()?.accept()) {
            let is_new_vdn =
                |vdn: &Number| !scene.budget.bound(self.vdns.iter()).any(|own| own == vdn);
            self.vdns.extend(accept.vdn.filter(is_new_vdn));
            let is_new_vdi =
                |vdi: &&Target| !scene.budget.bound(self.vdis.iter()).any(|own| own == *vdi);
            self.vdis.extend(accept.vdi.as_deref().filter(is_new_vdi).cloned());
        }
        self.vdns.extend(&scene.settings.vcc.vdn);
        self.vdis.extend_from_slice(&scene.settings.vcc.vdi);
    }

    /// The anchor, the first access leg and the remote leg.
    fn find_legs(&mut self, scene: &Scene<'a>, routing: &mut Routing<'a>) {
        self.anchor = self.find_anchor(scene, routing);
        if let Some(Anchor { incoming, outgoing }) = self.anchor {
            routing.assign(incoming.leg(), Purpose::Setup);
            routing.assign(outgoing.leg(), Purpose::Setup);
        }
        self.gateway_invite = self.find_gateway_invite(scene, routing);
        if let Some(invite) = self.gateway_invite {
            routing.assign(invite.leg(), Purpose::Setup);
        }
        let offers_transfer =
            |hop: &&Hop<'a>| hop.accept().is_some_and(|accept| accept.offers_transfer());
        let access = self.anchor.map(|anchor| anchor.incoming).or(self.gateway_invite);
        let access =
            access.as_ref().or(routing.with(Purpose::Setup).find(offers_transfer)).map(Hop::leg);
        let outgoing = self.anchor.as_ref().map(|anchor| &anchor.outgoing);
        let towards_psap = outgoing.or(routing.lrf_question()).or(routing.psap_hop());
        self.remote_leg = towards_psap.map(Hop::leg).filter(|leg| Some(*leg) != access);
        self.first_leg = AccessLeg { call_id: access, circuit: self.circuit };
    }

    /// The CS legs whose report is a step of VCC: the call's first, and those of procedure B.
    pub fn legs_with_reports(&self) -> impl Iterator<Item = CircuitLeg<'a>> {
        let in_b = self.transfers.iter().filter(|transfer| transfer.procedure == Procedure::VccB);
        self.circuit.into_iter().chain(in_b.filter_map(|transfer| transfer.leg.circuit))
    }

    pub fn has_report(&self, event: &Event) -> bool {
        self.legs_with_reports().any(|leg| leg.report.is_some_and(|(own, _)| own.request.is(event)))
    }

    pub fn has_iam(&self, event: &Event) -> bool {
        let mut legs = self.transfers.iter().filter_map(|own| own.leg.circuit).chain(self.circuit);
        legs.any(|leg| leg.iam.is_some_and(|iam| iam.event.is(event)))
    }

    /// The sequence numbers of the BYEs and NOTIFYs that are steps of a transfer.
    pub fn messages_of_transfers(&self) -> HashSet<u64> {
        let handovers = self.transfers.iter().map(|transfer| &transfer.handover);
        let messages =
            handovers.flat_map(|own| own.old_releases.iter().chain(&own.notice.messages));
        messages.map(|message| message.sequence).collect()
    }

    fn is_vdn(&self, number: Number) -> bool {
        self.vdns.iter().any(|vdn| vdn.matches(number))
    }

    fn is_vdi(&self, target: &Target) -> bool {
        self.vdis.iter().any(|vdi| vdi.is(target))
            || target.number.is_some_and(|number| self.is_vdn(number))
    }

    pub fn is_at_cccf(&self, hop: &Hop<'a>) -> bool {
        self.anchor.is_some_and(|anchor| hop.has_receiver_of(&anchor.incoming))
    }
}
