//! CS: the SIP side of call setup. `locate` has CS-4 to CS-10, and `delivery` CS-15.

use std::fmt::Write;

use super::judge::Judge;
use super::query::{self, Queries};
use super::routing::{Hop, LrfSign, Purpose, Routing};
use super::rule::{rules, source};
use super::sip::{Transaction, Transactions};
use super::step::*;
use super::wait::{Seconds, Wait};
use crate::event::{Event, Fact, Method, Signal, Target};
use crate::message::Address;
use crate::network::{Interface, Link, Role};
use crate::report::StepStatus;

rules! {
    /// The LRF answers the INVITE with a 300 that names the PSAP, or with an error. While it
    /// locates the caller it has the time of that request, and a margin more.
    LRF_UNANSWERED = "lrf-unanswered", Error, Context, "CS-11",
        "the LRF does not answer the E-CSCF", source::SETUP;
    /// An E-CSCF may route by default when the LRF is silent, but not before the profile's
    /// `lrf-wait` has passed.
    ROUTED_TOO_EARLY = "routed-before-lrf-answer", Error, Context, "CS-12",
        "the call is routed before the LRF had its time to answer", source::SETUP;
    /// The INVITE has to name one of the LRF's Contacts in Route or in its Request-URI. Once a
    /// PSAP that the LRF named has failed, any other may be tried.
    INVITE_TO_OTHER_PSAP = "invite-to-other-psap", Error, Context, "CS-12",
        "the call goes to a PSAP that the LRF did not name", source::SETUP;
    /// A provisional response from the PSAP stops the timer; the 100 of a proxy before it does not.
    /// A refusal is an answer, and a cancelled INVITE needs none.
    INVITE_UNANSWERED = "invite-unanswered", Error, Context, "CS-13",
        "the emergency INVITE is not answered", source::SETUP;
    /// Each 200 OK needs its ACK. It is looked for only where the route set leads it over a
    /// captured link.
    ACK_MISSING = "ack-missing", Error, Context, "CS-14",
        "the 200 OK is not acknowledged", "RFC 3261, section 13.2.2.4";
}

/// What the other procedures need to know of the setup.
#[derive(Default)]
pub struct Setup<'a> {
    /// The INVITE that reached the PSAP that took the call.
    pub psap_invite: Option<&'a Event>,
    /// The LRF's answer.
    pub redirect: Option<&'a Event>,
    /// The captured hop that is nearest to the PSAP.
    pub last_hop: Option<Hop<'a>>,
    /// Whether the PSAP is behind a gateway to ISUP.
    pub leaves_sip: bool,
}

/// CS-1 to CS-3, and CS-12.
pub fn judge_routing<'a>(judge: &mut Judge<'a>, routing: &Routing<'a>) -> Setup<'a> {
    let Some(first) = routing.with(Purpose::Setup).next() else { return Setup::default() };
    judge.uses("CS");
    judge_bearer(judge, first.request());
    judge.mark(CS_2, StepStatus::NotCaptured);
    for hop in routing.with(Purpose::Setup) {
        let request = hop.request();
        if hop.lrf.is_some() {
            judge.saw(CS_3, request);
            judge.cast_both(request, Role::ECscf, Role::Lrf);
        } else if routing.reaches_psap(judge, hop) && !(hop.is_origin() && hop.leg() == first.leg())
        {
            judge.saw(CS_12, request);
            judge_destination(judge, routing, hop);
        } else {
            judge.saw(CS_2, request);
        }
    }
    cast_path(judge, routing, first);
    if first.invite.names_cell {
        judge.record.early_locations.push("the cell in the INVITE (B.1)");
    }
    let last_hop = routing.psap_hop().copied();
    let psap_invite =
        last_hop.filter(|hop| routing.reaches_psap(judge, hop)).map(|hop| hop.request());
    let leaves_sip = psap_invite.is_some_and(|invite| judge_gateway(judge, invite));
    if !judge.has_seen(CS_12) && psap_invite.is_none() {
        judge.mark(CS_12, StepStatus::NotCaptured);
    }
    let redirect = routing.lrf_question().and_then(|question| question.transaction.response);
    Setup { psap_invite, redirect, last_hop, leaves_sip }
}

fn judge_bearer<'a>(judge: &mut Judge<'a>, invite: &Event) {
    let mut earlier = judge.events().rev().filter(|event| event.precedes(invite));
    if let Some(request) = earlier.find(|event| matches!(event.fact, Fact::BearerRequest)) {
        judge.saw(CS_1, request);
        judge.allow(CS_1, judge.exchange(request).reply);
        judge.cast(request.destination(), Role::Ggsn);
    }
}

fn cast_path<'a>(judge: &mut Judge<'a>, routing: &Routing<'a>, first: &Hop<'a>) {
    if first.is_origin() && !judge.has_seen(VCC_CS_7) && !judge.has_seen(VCC_CS_8) {
        judge.cast(first.request().source(), Role::Ue);
        let is_proxy =
            |next: &Hop<'a>| first.is_continued_by(next) && !routing.reaches_psap(judge, next);
        let asks_lrf =
            routing.hops.iter().any(|next| next.lrf.is_some() && first.is_continued_by(next));
        if !asks_lrf && routing.hops.iter().any(is_proxy) {
            judge.cast(first.request().destination(), Role::PCscf);
        }
    }
    if routing.lrf_question().is_none()
        && let Some(hop) =
            routing.psap_hop().filter(|hop| judge.step_of(hop.request()) == Some(CS_12))
        && routing.hops.iter().any(|earlier| earlier.is_continued_by(hop))
    {
        judge.cast(hop.request().source(), Role::ECscf);
    }
}

/// Takes up the ISUP leg to a PSAP behind an MGCF, and returns whether there is one.
fn judge_gateway<'a>(judge: &mut Judge<'a>, invite: &'a Event) -> bool {
    let onward = |event: &&Event| {
        matches!(&event.fact, Fact::Circuit(circuit) if matches!(circuit.signal, Signal::InitialAddress { .. }))
            && invite.precedes(event)
            && event.time.saturating_sub(invite.time) <= judge.timers.pass_on
            && !judge.is_taken(event)
    };
    let Some(iam) = judge.events().find(onward) else {
        judge.cast(invite.destination(), Role::Psap);
        return false;
    };
    judge.saw(CS_12, iam);
    judge.cast(invite.destination(), Role::Mgcf);
    judge.cast_both(iam, Role::Mgcf, Role::Psap);
    true
}

fn judge_destination<'a>(judge: &mut Judge<'a>, routing: &Routing<'a>, hop: &Hop<'a>) {
    let Some(question) = routing.question_before(hop) else { return };
    let (asked, request) = (question.request(), hop.request());
    let answer = question.transaction.response.filter(|answer| answer.precedes(request));
    // The 487 to its own CANCEL is no answer that the E-CSCF waited for.
    let Some(answer) = answer.filter(|_| question.transaction.status() != Some(487)) else {
        let patience = judge.timers.lrf_wait;
        if question.lrf == Some(LrfSign::Certain)
            && request.time < asked.time.saturating_add(patience)
        {
            let expected = format_args!(
                "the LRF's answer, or a wait of {} s",
                Seconds(patience.as_secs_f64())
            );
            let found =
                format_args!("the INVITE after {} s", Seconds(request.seconds_after(asked)));
            judge.fault(&ROUTED_TOO_EARLY, CS_12, &[request, asked], expected, found);
        }
        return;
    };
    let Some(contacts) = question.redirect().filter(|contacts| !contacts.is_empty()) else {
        return;
    };
    let failed_before = |earlier: &Hop<'a>| {
        earlier.is_retried_by(hop)
            && answer.precedes(earlier.request())
            && earlier.transaction.success().is_none()
            && goes_to(judge, earlier, contacts) != Some(false)
    };
    if goes_to(judge, hop, contacts) == Some(false) && !routing.hops.iter().any(failed_before) {
        let named = hop.invite.targets().last().map_or(request.to().to_string(), Target::to_string);
        judge.fault(
            &INVITE_TO_OTHER_PSAP,
            CS_12,
            &[request, answer],
            alternatives(contacts),
            named,
        );
    }
}

/// None where neither the INVITE nor its address tells where it goes.
fn goes_to(judge: &Judge<'_>, hop: &Hop<'_>, contacts: &[Target]) -> Option<bool> {
    let request = hop.request();
    let node = judge.profile.node(request.destination());
    let is_receiver = |contact: &Target| {
        contact.host.parse().map(Address::Ip) == Ok(request.to())
            || node.is_some_and(|node| node.has_host(&contact.host))
    };
    // The dialled number stays in the Request-URI, and names no PSAP.
    let is_dialled =
        |target: &&Target| target.number.is_some_and(|n| judge.profile.is_emergency_number(n));
    let names = |target: &Target| contacts.iter().any(|contact| contact.leads_to(target));
    let names_other_user =
        |contact: &Target| hop.invite.targets().any(|own| own.host == contact.host);
    if hop.invite.targets().any(names)
        || contacts.iter().any(|contact| is_receiver(contact) && !names_other_user(contact))
    {
        return Some(true);
    }
    let is_located = |contact: &Target| {
        contact.host.parse::<std::net::IpAddr>().is_ok()
            || judge.profile.nodes.iter().any(|node| node.has_host(&contact.host))
    };
    let can_tell =
        hop.invite.targets().any(|target| !is_dialled(&target)) || contacts.iter().all(is_located);
    can_tell.then_some(false)
}

pub fn alternatives(contacts: &[Target]) -> String {
    contacts.iter().fold(String::new(), |mut text, contact| {
        let _ = write!(text, "{}{contact}", if text.is_empty() { "" } else { " or " });
        text
    })
}

/// CS-11, CS-13 and CS-14.
pub fn judge_answers<'a>(
    judge: &mut Judge<'a>,
    sip: &Transactions<'a>,
    routing: &Routing<'a>,
    queries: &Queries<'a>,
) {
    let mut lrf_stalled = false;
    for question in routing.with(Purpose::Setup).filter(|hop| hop.lrf.is_some()) {
        let (request, response) = (question.request(), question.transaction.response);
        if is_cancelled(sip, routing, question) {
            judge.allow(CS_11, response);
            continue;
        }
        let wait = Wait::answer(CS_11, &LRF_UNANSWERED, request, query::timer(judge, request));
        let inner = queries.iter().find(|query| query.request.sequence == request.sequence);
        lrf_stalled |=
            judge.expect_after(inner.and_then(|query| query.inner), wait, response).stalled;
        if let Some(redirect) = response.filter(|_| !judge.has_seen(CS_12)) {
            let span = (redirect.time, redirect.time.saturating_add(judge.timers.pass_on));
            judge.confirm_absence(CS_12, Link::at(Interface::Sip, request.from()), redirect, span);
        }
    }
    // The hops nearest the PSAP first: those before them only wait for them.
    let is_unrouted = lrf_stalled && !judge.has_seen(CS_12);
    let mut stalled = false;
    for hop in routing.with(Purpose::Setup).rev().filter(|hop| hop.lrf.is_none()) {
        if hop.is_last() && !is_unrouted && !(stalled && hop.is_bridged) {
            stalled |= judge_answer(judge, sip, routing, hop);
        } else {
            judge.allow(CS_13, hop.transaction.response);
        }
        if let Some(success) = hop.transaction.success() {
            judge_ack(judge, sip, routing, hop, success);
        }
    }
}

fn is_cancelled(sip: &Transactions<'_>, routing: &Routing<'_>, hop: &Hop<'_>) -> bool {
    let first = routing.of_leg(hop.leg()).next().unwrap_or(hop);
    // The caller's CANCEL need not be passed on before a provisional response has come.
    let by_caller = |cancel: &Transaction<'_>| cancel.sip.branch == first.transaction.sip.branch;
    let mut cancels = sip.on_leg(hop.leg(), Method::Cancel);
    hop.transaction.status() == Some(487)
        || hop.transaction.response.is_none() && cancels.any(by_caller)
}

/// Returns whether no answer is to be had from here on.
fn judge_answer<'a>(
    judge: &mut Judge<'a>,
    sip: &Transactions<'a>,
    routing: &Routing<'a>,
    hop: &Hop<'a>,
) -> bool {
    let (request, transaction) = (hop.request(), &hop.transaction);
    if is_cancelled(sip, routing, hop)
        || transaction.response.is_some() && transaction.provisional.is_some()
    {
        judge.allow(CS_13, transaction.response);
        return false;
    }
    let rings = transaction.provisional > Some(100)
        || transaction.provisional.is_some() && routing.reaches_psap(judge, hop);
    let link = Link::between(Interface::Sip, request.from(), request.to());
    let mut later =
        sip.with(Method::Ack).chain(sip.with(Method::Bye)).filter(|t| t.sip.call_id == hop.leg());
    if rings && let Some(loss) = judge.loss_on(link, request.time, judge.now) {
        judge.unreadable(CS_13, request, &loss);
    } else if rings && routing.hops.iter().any(|next| hop.is_retried_by(next)) {
        return false;
    } else if rings && !later.any(|sign| sign.sip.method == Method::Bye) {
        judge.still_awaits(CS_13, request, "the PSAP to answer the ringing call");
    } else if !rings {
        let timers = judge.timers;
        // Behind a proxy that has taken the call on, the LRF and the PSAP each have their time.
        let behind = timers.location_answer + timers.outer_step_margin;
        let is_behind = transaction.provisional.is_some() || hop.is_bridged;
        let timer = if is_behind { timers.answer + behind } else { timers.answer };
        let progress = judge
            .expect(Wait::answer(CS_13, &INVITE_UNANSWERED, request, timer), transaction.response);
        return progress.stalled || transaction.response.is_none();
    }
    true
}

fn judge_ack<'a>(
    judge: &mut Judge<'a>,
    sip: &Transactions<'a>,
    routing: &Routing<'a>,
    hop: &Hop<'a>,
    success: &'a Event,
) {
    let (request, own) = (hop.request(), hop.transaction.sip);
    let acks = || {
        // The ACK to a 3xx or an error stays on its hop, with the branch of its INVITE.
        let is_local = |branch| {
            let mut refused = routing.hops.iter().filter(|other| other.transaction.is_refused());
            branch != own.branch && refused.any(|other| other.transaction.sip.branch == branch)
        };
        sip.on_leg(hop.leg(), Method::Ack)
            .filter(move |ack| ack.sip.cseq == own.cseq && !is_local(ack.sip.branch))
    };
    let arrives = |node: Address| acks().filter(move |ack| ack.request.to() == node);
    let ack = arrives(request.to()).min_by_key(|ack| ack.sip.vias.abs_diff(own.vias));
    // A proxy that does not record the route is passed by, and so is one that only seems to be last.
    let sender_has_it =
        hop.is_origin() || hop.invite.record_routed || arrives(request.from()).next().is_some();
    let sent_elsewhere = acks().any(|ack| ack.request.from() == request.from());
    let contact = hop.accept().and_then(|accept| accept.contact);
    let is_passed_by = contact.is_some() && contact != request.destination().ip && !hop.is_origin();
    if hop.is_last() && (ack.is_some() || sender_has_it && !sent_elsewhere && !is_passed_by) {
        let wait = Wait::answer(CS_14, &ACK_MISSING, success, judge.timers.answer);
        judge.expect(wait, ack.map(|ack| ack.request));
    } else {
        judge.mark(CS_14, StepStatus::NotCaptured);
        judge.allow(CS_14, ack.map(|ack| ack.request));
    }
}
