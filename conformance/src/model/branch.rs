//! One hop of the call's INVITE that is no question to the LRF: where it goes, its answer and its ACK.

use super::Scene;
use super::routing::{Hop, Routing, goes_to};
use super::transaction::{Transaction, Transactions};
use crate::event::{Event, Method, Target};
use crate::message::Endpoint;
use crate::vocabulary::Timer;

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
    /// The same for a LoST answer.
    pub ignored_mapping: Option<(&'a Event, &'a [Target])>,
    /// Whether its answer can only come from a later hop that is captured, and has to be sought there.
    pub waits_for_later_hop: bool,
    /// The questions to the LRF, if the call got no further than these.
    pub pending_questions: Vec<&'a Event>,
    pub is_cancelled: bool,
    pub rings: bool,
    /// Whether its sender went on to another node, or was answered by one.
    pub is_replaced: bool,
    /// Its sender's other try, if this one got neither ringing nor an answer in its time.
    pub stand_in: Option<&'a Event>,
    /// Whether its receiver may be an LRF, for all that the capture shows.
    pub may_ask_lrf: bool,
    /// The error with which its sender gave up on the call.
    pub given_up: Option<&'a Event>,
    /// The final response that its receiver has to pass on, and the caller's CANCEL that may cross it.
    pub later_answer: Option<&'a Event>,
    pub cancel: Option<&'a Event>,
    /// Whether an ACK shows that the caller got the 2xx.
    pub is_confirmed: bool,
    /// Whether the call's release shows that it was answered.
    pub is_released: bool,
    pub ack: Option<&'a Event>,
    /// Whether the ACK has to pass this hop.
    pub is_on_ack_path: bool,
    /// The node nearest to the PSAP that had the ACK, or else should have sent it.
    pub ack_holder: Option<&'a Endpoint>,
}

impl<'a> Branch<'a> {
    pub fn request(&self) -> Option<&'a Event> {
        Some(self.hop?.request())
    }

    pub fn transaction(&self) -> Option<Transaction<'a>> {
        Some(self.hop?.transaction)
    }

    pub fn is_later_refusal(&self) -> bool {
        self.later_answer.and_then(Event::sip).is_some_and(|sip| sip.status >= Some(300))
    }

    /// Its response that passes `later_answer` on.
    pub fn passed_on(&self) -> Option<&'a Event> {
        let own = self.transaction()?;
        own.success().or(own.response.filter(|_| self.is_later_refusal() && !self.is_cancelled))
    }

    pub fn is_answered(&self) -> bool {
        self.transaction().is_some_and(|own| own.success().is_some())
    }

    pub(super) fn of(
        scene: &Scene<'a>,
        sip: &Transactions<'a>,
        routing: &Routing<'a>,
        hop: &Hop<'a>,
    ) -> Self {
        let request = hop.request();
        let is_taken =
            hop.transaction.provisional.is_some() && routing.is_to_known_psap(scene, hop);
        let ack = ack_at_receiver(scene, sip, routing, hop);
        // The ACK bypasses a proxy that did not record its route. It also bypasses a receiver whose
        // 200 OK has another node's Contact: that is a proxy, and the hop after it is not captured.
        let passes_sender = hop.is_origin()
            || hop.invite.record_routed
            || acks(scene, sip, routing, hop).any(|ack| ack.request.to() == request.from());
        let is_sent_elsewhere =
            acks(scene, sip, routing, hop).any(|ack| ack.request.from() == request.from());
        let contact = hop.accept().and_then(|accept| accept.contact);
        let bypasses_receiver =
            contact.is_some() && contact != request.destination().ip && !hop.is_origin();
        let onward = || routing.downstream(hop).filter(|next| !next.is_question);

        let was_answered = |other: &Hop<'a>| other.transaction.success().is_some();
        let refusal_upstream = routing.upstream(hop).filter(|own| own.transaction.is_refused());
        let has_branch = |own: &&Transaction<'a>| own.sip.branch == hop.transaction.sip.branch;
        let lacks_ack = ack.is_none() && hop.is_last() && was_answered(hop);
        let way = if lacks_ack { routing.way_to(hop) } else { Vec::new() };
        let last_acknowledged =
            way.iter().rfind(|own| ack_at_receiver(scene, sip, routing, own).is_some());
        let in_leg = |own: &&Hop<'a>| own.leg() == hop.leg();
        Self {
            hop: Some(*hop),
            to_psap: Some(request)
                .filter(|_| routing.reaches_psap(scene, hop))
                .into_iter()
                .collect(),
            ignored_mapping: ignored_mapping(scene, routing, hop),
            waits_for_later_hop: onward().next().is_some(),
            is_cancelled: routing.is_cancelled(sip, hop),
            rings: hop.transaction.ringing.is_some() || is_taken,
            is_replaced: routing
                .siblings(hop)
                .any(|other| hop.is_retried_by(other) || was_answered(other)),
            stand_in: stand_in(scene, routing, hop).filter(|_| onward().next().is_none()),
            may_ask_lrf: hop.invite.service.is_emergency()
                && !routing.is_to_known_psap(scene, hop)
                && !routing.hops.iter().any(|earlier| earlier.is_retried_by(hop)),
            given_up: refusal_upstream.and_then(|own| own.transaction.response),
            later_answer: later_answer(routing, hop),
            cancel: sip.on_leg(hop.leg(), Method::Cancel).find(has_branch).map(|own| own.request),
            is_confirmed: confirming_ack(scene, sip, routing, hop).is_some(),
            is_released: sip.on_leg(hop.leg(), Method::Bye).next().is_some(),
            ack,
            is_on_ack_path: hop.is_last()
                && (ack.is_some() || (passes_sender && !is_sent_elsewhere && !bypasses_receiver)),
            ack_holder: (last_acknowledged.filter(in_leg).map(|own| own.request().destination()))
                .or(way.iter().find(in_leg).map(|first| first.request().source())),
            ..Self::default()
        }
    }

    pub(super) fn compare_with_lrf(
        &mut self,
        scene: &Scene<'a>,
        routing: &Routing<'a>,
        hop: &Hop<'a>,
    ) {
        let Some(question) = routing.question_before(hop) else { return };
        // The 487 to its own CANCEL is no answer that the E-CSCF waited for.
        let answer =
            question.transaction.response.filter(|_| question.transaction.status() != Some(487));
        let Some(answer) = answer.filter(|answer| answer.precedes(hop.request())) else {
            self.open_question = Some(question.request());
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

/// A 2xx is passed on at once. A refusal is, when no other branch is open or shows signs of life.
fn later_answer<'a>(routing: &Routing<'a>, hop: &Hop<'a>) -> Option<&'a Event> {
    let next = || routing.downstream(hop).filter(|next| routing.just_before(next).is_some());
    let refusal = || {
        let finals: Option<Vec<&Event>> = next().map(|own| own.transaction.response).collect();
        let last = finals?.into_iter().max_by_key(|own| own.sequence)?;
        let is_error = last.sip()?.status.is_some_and(|status| status >= 400 && status != 487);
        let goes_on = hop.transaction.last_provisional.is_some_and(|own| last.precedes(own));
        (is_error && !goes_on && next().any(|own| !own.is_question)).then_some(last)
    };
    next().find_map(|own| own.transaction.success()).or_else(refusal)
}

/// An ACK that only a 2xx to this INVITE can have led to, whether or not that is captured.
pub(super) fn confirming_ack<'a>(
    scene: &Scene<'a>,
    sip: &Transactions<'a>,
    routing: &Routing<'a>,
    hop: &Hop<'a>,
) -> Option<&'a Event> {
    let is_new = |ack: &&Transaction<'a>| ack.sip.branch != hop.transaction.sip.branch;
    let ack = acks(scene, sip, routing, hop).find(is_new)?;
    (!hop.transaction.is_refused()).then_some(ack.request)
}

/// A branch of a parallel fork that is cancelled once another answers has done no wrong.
fn stand_in<'a>(scene: &Scene<'a>, routing: &Routing<'a>, hop: &Hop<'a>) -> Option<&'a Event> {
    let Transaction { request, provisional, response, .. } = hop.transaction;
    let is_mute = provisional.is_none() && response.is_none();
    let stands_in = |other: &&Hop<'a>| {
        let has_waited = hop.is_retried_by(other)
            && hop.is_open_at(other.request())
            && !scene.is_within(Timer::LrfWait, request, other.request());
        has_waited
            || (is_mute && (hop.is_retried_by(other) || other.transaction.success().is_some()))
    };
    let is_silent = !hop.rings_or_answers() && matches!(hop.transaction.status(), None | Some(487));
    routing
        .siblings(hop)
        .filter(|other| !other.has_receiver_of(hop))
        .find(stands_in)
        .filter(|_| is_silent)
        .map(Hop::request)
}

/// Once the PSAP that LoST named has been tried, any other may be.
fn ignored_mapping<'a>(
    scene: &Scene<'a>,
    routing: &Routing<'a>,
    hop: &Hop<'a>,
) -> Option<(&'a Event, &'a [Target])> {
    let (answer, targets) = routing.mapping_before(hop)?;
    let goes_elsewhere = |own: &Hop<'a>| {
        let mut hops = [own].into_iter().chain(routing.downstream(own));
        hops.all(|next| goes_to(scene, next, targets) == Some(false))
    };
    // On one host, the next node's INVITE has the same sender as that of the node that asked.
    let is_askers = routing.upstream(hop).is_none_or(|own| own.request().precedes(answer));
    let has_lrf = routing.question_before(hop).is_some_and(|own| own.redirect().is_some());
    (is_askers && !has_lrf && goes_elsewhere(hop) && routing.siblings(hop).all(goes_elsewhere))
        .then_some((answer, targets))
}

/// The ACKs to the 2xx of this hop's INVITE, on any hop.
fn acks<'a, 's>(
    scene: &'s Scene<'a>,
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
    let all = scene.budget.bound(sip.on_leg(hop.leg(), Method::Ack));
    all.filter(move |ack| ack.sip.cseq == own.cseq && !is_local(ack.sip.branch))
}

pub(super) fn ack_at_receiver<'a>(
    scene: &Scene<'a>,
    sip: &Transactions<'a>,
    routing: &Routing<'a>,
    hop: &Hop<'a>,
) -> Option<&'a Event> {
    hop.transaction.success()?;
    let arriving =
        acks(scene, sip, routing, hop).filter(|ack| ack.request.to() == hop.request().to());
    Some(arriving.min_by_key(|ack| ack.sip.vias.abs_diff(hop.transaction.sip.vias))?.request)
}
