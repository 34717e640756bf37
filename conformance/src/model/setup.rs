//! The SIP side of call setup: each INVITE on its way to a PSAP, its answer and its ACK.

use std::net::IpAddr;

use super::routing::{Hop, LrfSign, Purpose, Routing};
use super::transaction::{Transaction, Transactions};
use super::vcc::Vcc;
use super::{Exchange, Scene};
use crate::event::{Event, Fact, Method, Target};
use crate::message::Address;
use crate::vocabulary::Timer;

/// The default stands for a setup whose SIP is not captured.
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

/// An INVITE that is no question to the LRF, between two nodes.
#[derive(Default)]
pub struct Branch<'a> {
    pub hop: Option<Hop<'a>>,
    /// The INVITE if it goes to a PSAP, and then a gateway's IAM.
    pub to_psap: Vec<&'a Event>,
    /// The LRF's answer, if the capture shows nothing that the E-CSCF did with it.
    pub unused_redirect: Option<&'a Event>,
    /// The question to the LRF that was still open when the INVITE left.
    pub open_question: Option<&'a Event>,
    /// The LRF's answer and its Contacts, if the INVITE goes to none of them.
    pub ignored_redirect: Option<(&'a Event, &'a [Target])>,
    /// Whether its answer can only come from a later hop that is captured, and has to be sought there.
    pub waits_for_later_hop: bool,
    /// The questions to the LRF, if the call got no further than these.
    pub pending_questions: Vec<&'a Event>,
    pub is_cancelled: bool,
    pub rings: bool,
    /// Whether its sender went on to another PSAP.
    pub is_replaced: bool,
    /// Whether the call's release shows that it was answered.
    pub is_released: bool,
    pub ack: Option<&'a Event>,
    /// Whether the ACK has to pass this hop.
    pub is_on_ack_path: bool,
}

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
            acknowledged: last_hop.and_then(|hop| ack_at_receiver(sip, routing, hop)),
            psap_invite,
            gateway_iam: scene.events().find(is_onward),
        };
        for hop in routing.with(Purpose::Setup).filter(|hop| hop.lrf.is_none()) {
            let mut branch = Branch::of(scene, sip, routing, hop);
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
        // A back-to-back agent has no answer to give while its outgoing leg has none.
        let mut is_unanswered = false;
        for branch in setup.branches.iter_mut().rev() {
            let Some(hop) = branch.hop.filter(Hop::is_last) else { continue };
            branch.waits_for_later_hop = hop.is_bridged && is_unanswered;
            is_unanswered |=
                hop.transaction.response.is_none() && !branch.is_cancelled && !branch.is_replaced;
        }
        Some(setup)
    }

    /// For a call of which no INVITE to a PSAP is captured.
    fn note_unrouted(&mut self, routing: &Routing<'a>) {
        let questions = || routing.with(Purpose::Setup).filter(|hop| hop.lrf.is_some());
        for branch in &mut self.branches {
            branch.pending_questions = questions().map(Hop::request).collect();
        }
        let unused_redirect =
            routing.lrf_question().and_then(|question| question.transaction.response);
        if self.branches.is_empty() {
            self.branches.push(Branch::default());
        }
        self.branches[0].unused_redirect = unused_redirect;
    }
}

impl<'a> Branch<'a> {
    pub fn request(&self) -> Option<&'a Event> {
        Some(self.hop?.request())
    }

    pub fn transaction(&self) -> Option<Transaction<'a>> {
        Some(self.hop?.transaction)
    }

    pub fn is_answered(&self) -> bool {
        self.transaction().is_some_and(|own| own.success().is_some())
    }

    fn of(scene: &Scene<'a>, sip: &Transactions<'a>, routing: &Routing<'a>, hop: &Hop<'a>) -> Self {
        let (request, provisional) = (hop.request(), hop.transaction.provisional);
        let reaches_psap = routing.reaches_psap(scene, hop);
        let rings = provisional > Some(100) || (provisional.is_some() && reaches_psap);
        let ack = ack_at_receiver(sip, routing, hop);
        // The ACK bypasses a proxy that did not record its route. It also bypasses a receiver whose
        // 200 OK has another node's Contact: that is a proxy, and the hop after it is not captured.
        let passes_sender = hop.is_origin()
            || hop.invite.record_routed
            || acks(sip, routing, hop).any(|ack| ack.request.to() == request.from());
        let is_sent_elsewhere =
            acks(sip, routing, hop).any(|ack| ack.request.from() == request.from());
        let contact = hop.accept().and_then(|accept| accept.contact);
        let bypasses_receiver =
            contact.is_some() && contact != request.destination().ip && !hop.is_origin();
        Self {
            hop: Some(*hop),
            to_psap: Some(request).filter(|_| reaches_psap).into_iter().collect(),
            waits_for_later_hop: !hop.is_last(),
            is_cancelled: routing.is_cancelled(sip, hop),
            rings,
            is_replaced: rings && routing.hops.iter().any(|next| hop.is_retried_by(next)),
            is_released: sip.on_leg(hop.leg(), Method::Bye).next().is_some(),
            ack,
            is_on_ack_path: hop.is_last()
                && (ack.is_some() || (passes_sender && !is_sent_elsewhere && !bypasses_receiver)),
            ..Self::default()
        }
    }

    fn compare_with_lrf(&mut self, scene: &Scene<'a>, routing: &Routing<'a>, hop: &Hop<'a>) {
        let Some(question) = routing.question_before(hop) else { return };
        // The 487 to its own CANCEL is no answer that the E-CSCF waited for.
        let answer =
            question.transaction.response.filter(|_| question.transaction.status() != Some(487));
        let Some(answer) = answer.filter(|answer| answer.precedes(hop.request())) else {
            self.open_question =
                Some(question.request()).filter(|_| question.lrf == Some(LrfSign::Certain));
            return;
        };
        let contacts = question.redirect().unwrap_or_default();
        let is_named_and_failed = |earlier: &Hop<'a>| {
            earlier.is_retried_by(hop)
                && answer.precedes(earlier.request())
                && earlier.transaction.success().is_none()
                && goes_to(scene, earlier, contacts) != Some(false)
        };
        let is_ignored = !contacts.is_empty()
            && goes_to(scene, hop, contacts) == Some(false)
            && !routing.hops.iter().any(is_named_and_failed);
        self.ignored_redirect = is_ignored.then_some((answer, contacts));
    }
}

/// The ACKs to the 2xx of this hop's INVITE, on any hop.
fn acks<'a, 's>(
    sip: &'s Transactions<'a>,
    routing: &'s Routing<'a>,
    hop: &'s Hop<'a>,
) -> impl Iterator<Item = &'s Transaction<'a>> {
    let own = hop.transaction.sip;
    // The ACK to a 3xx or an error stays on its hop, with the branch of its INVITE.
    let is_local = move |branch| {
        let mut refused = routing.hops.iter().filter(|other| other.transaction.is_refused());
        branch != own.branch && refused.any(|other| other.transaction.sip.branch == branch)
    };
    let all = sip.on_leg(hop.leg(), Method::Ack);
    all.filter(move |ack| ack.sip.cseq == own.cseq && !is_local(ack.sip.branch))
}

fn ack_at_receiver<'a>(
    sip: &Transactions<'a>,
    routing: &Routing<'a>,
    hop: &Hop<'a>,
) -> Option<&'a Event> {
    hop.transaction.success()?;
    let arriving = acks(sip, routing, hop).filter(|ack| ack.request.to() == hop.request().to());
    Some(arriving.min_by_key(|ack| ack.sip.vias.abs_diff(hop.transaction.sip.vias))?.request)
}

/// None where neither the INVITE nor its address tells where it goes.
fn goes_to(scene: &Scene<'_>, hop: &Hop<'_>, contacts: &[Target]) -> Option<bool> {
    let (request, settings) = (hop.request(), scene.settings);
    let node = settings.node(request.destination());
    let is_receiver = |contact: &Target| {
        contact.host.parse().map(Address::Ip) == Ok(request.to())
            || node.is_some_and(|node| node.has_host(&contact.host))
    };
    let is_contact = |target: &Target| contacts.iter().any(|contact| contact.leads_to(target));
    let names_other_user =
        |contact: &Target| hop.invite.targets().any(|own| own.host == contact.host);
    if hop.invite.targets().any(is_contact)
        || contacts.iter().any(|contact| is_receiver(contact) && !names_other_user(contact))
    {
        return Some(true);
    }
    // The dialled number stays in the Request-URI, and names no PSAP.
    let is_dialled =
        |target: &Target| target.number.is_some_and(|own| settings.is_emergency_number(own));
    let has_known_address = |contact: &Target| {
        contact.host.parse::<IpAddr>().is_ok()
            || settings.nodes.iter().any(|node| node.has_host(&contact.host))
    };
    (!hop.invite.targets().all(is_dialled) || contacts.iter().all(has_known_address))
        .then_some(false)
}
