//! How the new access leg of a transfer finds the CCCF.

use super::Vcc;
use super::circuit::{CircuitLeg, Misrouting};
use super::transfer::Transfer;
use crate::event::{Event, Number, Target};
use crate::model::Scene;
use crate::model::routing::{Hop, Routing};
use crate::model::transaction::Transaction;
use crate::vocabulary::{Procedure, Role};

#[derive(Default)]
pub struct Access<'a> {
    /// The UE's own Setup or INVITE.
    pub first: Vec<&'a Event>,
    pub has_no_sim: bool,
    /// The INVITE on each further hop towards the CCCF.
    pub invites: Vec<&'a Event>,
    /// In B: whether the GMLC's result lacks the call's VDN.
    pub lacks_vdn: bool,
    pub vdn: Option<Number>,
    pub is_iam_due: bool,
    pub misrouted_iam: Option<Misrouting<'a>>,
    pub misrouted_invite: Option<Misrouting<'a>>,
    /// In D: the question to the LRF, and the Contacts of its answer if the VDI is none of them.
    pub lrf_question: Option<Transaction<'a>>,
    pub other_contacts: Option<&'a [Target]>,
    pub vdi: Option<Target>,
    /// In D: the INVITE that reaches a PSAP.
    pub second_call: Option<&'a Event>,
    /// Whether the leg is on its way to the CCCF, as far as can be seen.
    pub is_on_track: bool,
}

impl<'a> Access<'a> {
    pub fn of(
        scene: &Scene<'a>,
        routing: &Routing<'a>,
        vcc: &Vcc<'a>,
        transfer: &Transfer<'a>,
    ) -> Self {
        let hops: Vec<&Hop<'a>> =
            transfer.leg.call_id.into_iter().flat_map(|leg| routing.of_leg(leg)).collect();
        let mut access = Self {
            has_no_sim: scene.has_no_sim(),
            vdn: vcc.vdns.first().copied(),
            vdi: vcc.vdis.first().cloned(),
            is_on_track: true,
            ..Self::default()
        };
        for hop in &hops {
            if hop.is_question && transfer.procedure == Procedure::VccD {
                access.lrf_question.get_or_insert(hop.transaction);
            } else if hop.is_origin() && !transfer.is_to_circuit() {
                access.first.push(hop.request());
            } else {
                access.invites.push(hop.request());
            }
        }
        match transfer.leg.circuit {
            Some(leg) => {
                access.follow_circuit(vcc, transfer.procedure, &leg, hops.first().copied())
            }
            None if transfer.procedure == Procedure::VccD => {
                access.follow_marked(scene, routing, vcc, &hops)
            }
            None => {}
        }
        access
    }

    fn follow_circuit(
        &mut self,
        vcc: &Vcc<'a>,
        procedure: Procedure,
        leg: &CircuitLeg<'a>,
        invite: Option<&Hop<'a>>,
    ) {
        self.first.extend(leg.setup.map(|setup| setup.event));
        let mut given = leg.setup.and_then(|setup| Some((setup.called()?, setup.event)));
        if procedure == Procedure::VccB {
            let result = leg.report.map(|(exchange, _)| exchange.result());
            let has_vdn =
                leg.routing_keys().iter().any(|key| vcc.vdns.is_empty() || vcc.is_vdn(*key));
            self.lacks_vdn = result.flatten().is_some() && !has_vdn;
            (self.is_on_track, given) = (result.is_none() || has_vdn, leg.given_number());
        }
        self.is_iam_due = self.is_on_track && invite.is_none();
        let mut given = given.or(self.vdn.map(|vdn| (vdn, leg.start())));
        let mut route = |message: &'a Event, called: Option<Number>| {
            let given = std::mem::replace(&mut given, called.map(|called| (called, message)))?;
            let is_right = |own: Number| {
                own.matches(given.0) || vcc.is_vdn(own) || leg.routing_keys().contains(&own)
            };
            let is_wrong = self.is_on_track && !called.is_some_and(is_right);
            self.is_on_track &= !is_wrong;
            is_wrong.then_some(Misrouting { message, called, given })
        };
        self.misrouted_iam = leg.iam.and_then(|iam| route(iam.event, iam.called()));
        self.misrouted_invite = invite.and_then(|hop| route(hop.request(), hop.invite.called()));
    }

    /// An emergency INVITE that is marked as a transfer.
    fn follow_marked(
        &mut self,
        scene: &Scene<'a>,
        routing: &Routing<'a>,
        vcc: &Vcc<'a>,
        hops: &[&Hop<'a>],
    ) {
        let psap = routing.psap_hop().filter(|hop| routing.reaches_psap(scene, hop));
        let is_to_psap = |hop: &&&Hop<'a>| {
            let request = hop.request();
            let is_known = psap.is_some_and(|psap| hop.has_receiver_of(psap))
                || scene.settings.names_as(request.destination(), Role::Psap)
                || (request.from() != request.to()
                    && scene.network.knows_as(request.to(), Role::Psap));
            let is_routed_out =
                vcc.anchor.is_some_and(|anchor| anchor.outgoing.request().to() == request.from())
                    && hop.transaction.success().is_some()
                    && !hop.invite.targets().any(|target| vcc.is_vdi(target));
            hop.is_last() && !vcc.is_at_cccf(hop) && !hop.is_bridged && (is_known || is_routed_out)
        };
        self.second_call = hops.iter().find(is_to_psap).map(|hop| hop.request());
        let question = hops.iter().find(|hop| hop.is_question);
        self.other_contacts =
            question.and_then(|hop| hop.redirect()).filter(|contacts| match vcc.vdis.is_empty() {
                true => self.second_call.is_some(),
                false => !contacts.iter().any(|contact| vcc.is_vdi(contact)),
            });
        let is_unguided = self.other_contacts.is_some()
            || question.is_some_and(|hop| hop.transaction.response.is_none());
        self.is_on_track = self.second_call.is_none()
            && (!is_unguided || hops.iter().any(|hop| vcc.is_at_cccf(hop)));
    }
}
