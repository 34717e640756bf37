//! The SIP side of call setup: each INVITE on its way to a PSAP, its answer and its ACK.

use super::branch::{Branch, ack_at_receiver};
use super::routing::{Hop, Purpose, Routing};
use super::srvcc::Srvcc;
use super::transaction::Transactions;
use super::vcc::Vcc;
use super::{Exchange, Scene};
use crate::event::{Event, Fact};
use crate::vocabulary::Timer;

/// The call's INVITEs, from the caller to the PSAP.
pub struct Setup<'a> {
    pub bearer: Option<Exchange<'a>>,
    /// The INVITE on each hop up to the E-CSCF.
    pub invites: Vec<&'a Event>,
    pub branches: Vec<Branch<'a>>,
    /// The captured hop that is nearest to the PSAP, with its 200 OK and its ACK.
    pub last_hop: Option<Hop<'a>>,
    pub answered: Option<&'a Event>,
    pub acknowledged: Option<&'a Event>,
    /// That hop's INVITE, if its receiver is the PSAP or a gateway to it.
    pub psap_invite: Option<&'a Event>,
    /// The gateway's IAM to a PSAP in the circuit-switched network.
    pub gateway_iam: Option<&'a Event>,
}

/// A setup whose SIP is not captured.
impl Default for Setup<'_> {
    fn default() -> Self {
        let (bearer, invites, last_hop, answered, acknowledged, psap_invite, gateway_iam) =
            Default::default();
        let branches = vec![Branch::default()];
        Self {
            bearer,
            invites,
            branches,
            last_hop,
            answered,
            acknowledged,
            psap_invite,
            gateway_iam,
        }
    }
}

impl<'a> Setup<'a> {
    pub fn of(
        scene: &Scene<'a>,
        sip: &Transactions<'a>,
        routing: &Routing<'a>,
        vcc: &Vcc<'a>,
        srvcc: &Srvcc<'a>,
    ) -> Option<Self> {
        let first = routing.with(Purpose::Setup).next()?;
        let is_bearer = |event: &&Event| {
            matches!(event.fact, Fact::BearerRequest) && event.precedes(first.request())
        };
        let last_hop = routing.psap_hop();
        let psap_invite = last_hop.filter(|hop| routing.reaches_psap(scene, hop)).map(Hop::request);
        let is_onward = |event: &&Event| {
            event.is_iam()
                && psap_invite
                    .is_some_and(|invite| scene.follows_within(Timer::PassOn, invite, event))
                && !vcc.has_iam(event)
        };
        let mut setup = Self {
            bearer: scene.events().rfind(is_bearer).map(|request| scene.exchange(request)),
            invites: Vec::new(),
            branches: Vec::new(),
            last_hop: last_hop.copied(),
            answered: last_hop.and_then(|hop| hop.transaction.success()),
            acknowledged: last_hop.and_then(|hop| ack_at_receiver(scene, sip, routing, hop)),
            psap_invite,
            gateway_iam: scene.events().find(is_onward),
        };
        for hop in routing.towards_psap() {
            let mut branch = Branch::of(scene, sip, routing, hop);
            if srvcc.has_replaced(hop) {
                (branch.is_replaced, branch.later_answer) = (true, None);
            }
            let is_callers_own = hop.is_origin() && hop.leg() == first.leg();
            if branch.to_psap.is_empty() || is_callers_own {
                setup.invites.push(hop.request());
            } else {
                branch.compare_with_lrf(scene, routing, hop);
            }
            if psap_invite.is_some_and(|invite| invite.is(hop.request())) {
                branch.to_psap.extend(setup.gateway_iam);
            }
            setup.branches.push(branch);
        }
        if setup.branches.iter().all(|branch| branch.to_psap.is_empty()) {
            setup.note_unrouted(routing);
        }
        Some(setup)
    }

    /// For a call of which no INVITE to a PSAP is captured.
    fn note_unrouted(&mut self, routing: &Routing<'a>) {
        for branch in &mut self.branches {
            branch.pending_questions = routing.questions().map(Hop::request).collect();
        }
        let unused_redirect =
            routing.lrf_question().and_then(|question| question.transaction.response);
        if self.branches.is_empty() {
            self.branches.push(Branch::default());
        }
        self.branches[0].unused_redirect = unused_redirect;
    }
}
