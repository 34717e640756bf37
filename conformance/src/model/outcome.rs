//! Whether the caller reached help, judged on the caller's side of the captured path.

use std::cmp::Reverse;

use super::Scene;
use super::branch::confirming_ack;
use super::routing::{Hop, Purpose, Routing};
use super::srvcc::Srvcc;
use super::transaction::Transactions;
use super::vcc::Vcc;
use crate::event::{Event, Method};
use crate::vocabulary::Timer;
use crate::vocabulary::summary::Outcome;

/// How the caller's INVITE ended.
pub struct Reach<'a> {
    /// Unknown also while no final response has come.
    pub outcome: Outcome,
    /// The caller's first INVITE, and the one that decides.
    pub first: Hop<'a>,
    pub decisive: Hop<'a>,
    /// The final response, the CANCEL, or the ACK to a 2xx that is not captured.
    pub end: Option<&'a Event>,
    /// The hop on which the call was answered, refused or stuck.
    pub furthest: Hop<'a>,
    pub refusal: Option<Refused<'a>>,
    /// Whether the caller cancelled after too long without ringing.
    pub is_abandoned: bool,
    /// The hop nearest to the caller on which it rang.
    pub rang_on: Option<Hop<'a>>,
    /// If a back-to-back agent has answered the caller, and each of its own INVITEs is refused.
    pub hidden_refusal: Option<Refused<'a>>,
}

/// A final response other than 2xx.
#[derive(Clone, Copy)]
pub struct Refused<'a> {
    pub status: u16,
    /// As the caller got it, and as it was first given.
    pub received: &'a Event,
    pub first_given: &'a Event,
    /// The first response that had the status which the caller got.
    pub first_alike: &'a Event,
    /// The INVITE whose silence made the giver give up.
    pub silent: Option<&'a Event>,
    /// Whether the INVITE passed one link twice.
    pub has_looped: bool,
    /// Whether a proxy got it, which may have gone on to another node unseen.
    pub is_at_proxy: bool,
}

impl Refused<'_> {
    /// Whether it asks for the INVITE again, with credentials or a longer session interval.
    pub fn is_challenge(&self) -> bool {
        matches!(self.status, 401 | 407 | 422)
    }
}

impl<'a> Reach<'a> {
    /// None where no INVITE is captured, or only the question to the LRF.
    pub fn of(
        scene: &Scene<'a>,
        sip: &Transactions<'a>,
        routing: &Routing<'a>,
        vcc: &Vcc<'a>,
        srvcc: &Srvcc<'a>,
    ) -> Option<Self> {
        let first = *routing.towards_psap().find(|hop| routing.upstream(hop).is_none())?;
        let decisive = decisive_try(routing, &first);
        let transaction = decisive.transaction;
        let cancel = cancel_of(sip, &decisive);
        let ack = confirming_ack(scene, sip, routing, &decisive);
        let is_handed_over = vcc.transfers.iter().any(|own| decisive.is_open_at(own.start));
        let is_replaced = srvcc.has_replaced(&decisive);
        let cancel_on_circuit = srvcc.cancel(sip).filter(|_| is_replaced);
        let (refusal, furthest) = follow_down(sip, routing, &decisive);
        let (outcome, end) = match transaction.status() {
            Some(..300) => (Outcome::Answered, transaction.response),
            None if ack.is_some() => (Outcome::Answered, ack),
            _ if cancel_on_circuit.is_some() => (Outcome::Cancelled, cancel_on_circuit),
            _ if is_handed_over || is_replaced => {
                let answer = routing.psap_hop().and_then(|hop| hop.transaction.success());
                (if answer.is_some() { Outcome::Answered } else { Outcome::Unknown }, answer)
            }
            _ if cancel.is_some() => (Outcome::Cancelled, cancel),
            Some(300..400) => (Outcome::Redirected, transaction.response),
            Some(_) => (Outcome::Refused, transaction.response),
            None => (Outcome::Unknown, None),
        };
        let is_abandoned = cancel.filter(|_| outcome == Outcome::Cancelled).is_some_and(|cancel| {
            let tries = routing.siblings(&decisive).chain([&decisive]);
            !scene.is_within(Timer::Ringing, decisive.request(), cancel)
                && !tries.filter_map(|own| own.transaction.ringing).any(|own| own.precedes(cancel))
        });
        let refusal = refusal.filter(|_| matches!(outcome, Outcome::Refused | Outcome::Redirected));
        let rang_on =
            routing.way_to(&furthest).into_iter().find(|hop| hop.transaction.ringing.is_some());
        let onward = routing.downstream(&furthest).filter(|next| !next.is_question);
        let is_alone = outcome == Outcome::Answered
            && furthest.is_bridged
            && onward.clone().all(|next| next.transaction.status() >= Some(400));
        let hidden_refusal = onward
            .clone()
            .next_back()
            .filter(|_| is_alone)
            .and_then(|last| follow_down(sip, routing, last).0);
        Some(Self {
            outcome,
            first,
            decisive,
            end,
            furthest,
            refusal,
            is_abandoned,
            rang_on,
            hidden_refusal,
        })
    }
}

/// Of a node's tries: the one that is answered, or else the last that is open, or else the last.
fn decisive_try<'a>(routing: &Routing<'a>, first: &Hop<'a>) -> Hop<'a> {
    let others = routing.siblings(first).filter(|own| routing.upstream(own).is_none());
    let rank = |hop: &&Hop<'a>| {
        let still_rings = hop.transaction.response.is_none() && hop.rings_or_answers();
        (hop.transaction.success().is_some(), still_rings, hop.request().sequence)
    };
    *others.chain([first]).max_by_key(rank).unwrap_or(first)
}

/// The caller's CANCEL, or its BYE in the early dialog; or the 200 that shows there was one.
fn cancel_of<'a>(sip: &Transactions<'a>, hop: &Hop<'a>) -> Option<&'a Event> {
    let invite = hop.transaction.sip;
    let requests =
        sip.iter().map(|own| own.request).filter(|own| own.from() == hop.request().from());
    requests.chain(sip.strays.iter().copied()).filter(|event| hop.is_open_at(event)).find(|event| {
        event.sip().is_some_and(|own| {
            own.call_id == invite.call_id
                && match own.method {
                    Method::Cancel => own.cseq == invite.cseq,
                    // With no final response at all, a BYE shows that the 2xx was not captured.
                    Method::Bye => hop.transaction.is_refused() && own.from_tag == invite.from_tag,
                    _ => false,
                }
        })
    })
}

/// Follows a hop's fate to the node that decided it.
fn follow_down<'a>(
    sip: &Transactions<'a>,
    routing: &Routing<'a>,
    top: &Hop<'a>,
) -> (Option<Refused<'a>>, Hop<'a>) {
    let (mut hop, mut giver) = (*top, *top);
    for _ in 0..routing.hops.len() {
        let status = hop.transaction.status();
        let rank = |next: &&Hop<'a>| {
            let Hop { transaction, .. } = next;
            let has_same_end = status.is_some() && transaction.status() == status;
            // Of several that ended alike, the first to say so.
            let same_end =
                transaction.response.filter(|_| has_same_end).map(|own| Reverse(own.sequence));
            (transaction.success().is_some(), same_end, transaction.request.sequence)
        };
        let may_decide = |next: &&Hop<'a>| match hop.transaction.success() {
            Some(_) => next.rings_or_answers() && !next.transaction.is_refused(),
            // An LRF that has answered did not keep the call.
            None if next.is_question => {
                next.transaction.status().is_none_or(|own| Some(own) == status)
            }
            None => true,
        };
        let Some(&next) = routing.downstream(&hop).filter(may_decide).max_by_key(rank) else {
            break;
        };
        let is_passed_on = next.transaction.is_refused()
            && hop.transaction.response.is_some_and(|response| !next.is_open_at(response));
        let is_cancelled =
            || next.transaction.status() == Some(487) && cancel_of(sip, &next).is_some();
        if is_passed_on && giver.is(&hop) && !is_cancelled() {
            giver = next;
        }
        hop = next;
    }
    let refused = || {
        let way = routing.way_to(&giver);
        let repeats = |(index, own): (usize, &Hop<'a>)| {
            let is_same_link = |other: &Hop<'a>| {
                let (one, again) = (other.request(), own.request());
                // Nodes that share an address differ by their ports.
                let is_same_sender = one.from() == again.from()
                    && (one.from() != one.to() || one.source().port == again.source().port);
                is_same_sender && other.has_receiver_of(own)
            };
            way[..index].iter().any(is_same_link)
        };
        let is_silent = !hop.is(&giver) && !hop.rings_or_answers();
        Some(Refused {
            status: top.transaction.status().filter(|status| *status >= 300)?,
            received: top.transaction.response?,
            first_alike: (way
                .iter()
                .rfind(|own| own.transaction.status() == top.transaction.status()))
            .and_then(|own| own.transaction.response)?,
            first_given: giver.transaction.response?,
            silent: is_silent.then(|| hop.request()),
            is_at_proxy: !top.is_origin(),
            has_looped: way.iter().enumerate().any(repeats),
        })
    };
    (refused(), hop)
}

/// The PSAP's call back to the caller, on the PSAP's side of the captured path.
pub struct ReturnCall<'a> {
    pub hop: Hop<'a>,
    pub refusal: Option<Refused<'a>>,
}

pub fn callbacks<'a>(sip: &Transactions<'a>, routing: &Routing<'a>) -> Vec<ReturnCall<'a>> {
    let roots = || routing.with(Purpose::Callback).filter(|hop| routing.upstream(hop).is_none());
    let is_last_try =
        |hop: &&Hop<'a>| !roots().any(|next| next.leg() == hop.leg() && hop.is_retried_by(next));
    let callback = |hop: &Hop<'a>| {
        let is_refusal = |own: &Refused<'a>| own.status >= 400 && own.status != 487;
        ReturnCall { hop: *hop, refusal: follow_down(sip, routing, hop).0.filter(is_refusal) }
    };
    roots().filter(is_last_try).map(callback).collect()
}
