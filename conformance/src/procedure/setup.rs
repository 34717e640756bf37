//! CS: call setup. CS-4 to CS-10 are in `locating`, and CS-15 shares `delivery` with ALR-5.

use std::time::Duration;

use super::delivery::{self, FIRST_LOCATION_MISSING, FIRST_LOCATION_TOO_EARLY};
use super::ims::network::LRF_WITHOUT_CONTACT;
use super::locating::{self, LocatingSteps};
use super::prelude::*;
use crate::event::{Event, Target};
use crate::model::branch::Branch;
use crate::model::routing::Hop;

rules! {
    /// The LRF answers the INVITE with a 300 that names the PSAP, or with an error. While it
    /// locates the caller it has the time of that request, and a margin more.
    LRF_UNANSWERED = "lrf-unanswered", Error, Context,
        "the LRF does not answer the E-CSCF", source::SETUP;
    /// The E-CSCF is left to route by default, without the LRF's PSAP and key.
    REDIRECT_WITHOUT_CONTACT = "redirect-without-contact", Warning, Cited,
        "the LRF's 300 names no PSAP", "TS 24.229, clause 5.12.2",
        excused_by(&[AgainstOffender(&LRF_WITHOUT_CONTACT)]);
    /// An E-CSCF may route by default when the LRF is silent, but not before the profile's
    /// `lrf-wait` has passed.
    ROUTED_TOO_EARLY = "routed-before-lrf-answer", Error, Context,
        "the call is routed before the LRF had its time to answer", source::SETUP;
    /// The INVITE has to name one of the LRF's Contacts in Route or in its Request-URI. Once a
    /// PSAP that the LRF named has failed, any other may be tried.
    INVITE_TO_OTHER_PSAP = "invite-to-other-psap", Error, Context,
        "the call goes to a PSAP that the LRF did not name", source::SETUP;
    /// The INVITE has to name the PSAP of the LoST answer that its sender has just got. Once that
    /// PSAP has been tried, any other may be.
    LOST_IGNORED = "lost-ignored", Error, Context,
        "the call goes to a PSAP that LoST did not name", "RFC 6881, section 9.3";
    /// A provisional response from the PSAP stops the timer; the 100 of any other node does not. A
    /// refusal is an answer. An INVITE that is cancelled, or replaced by another branch, needs none.
    INVITE_UNANSWERED = "invite-unanswered", Error, Context,
        "the emergency INVITE is not answered", source::SETUP;
    /// Forking and failover are legal, but a node that says nothing costs the caller time. Silence
    /// gives a node no role, so it may be a PSAP, a proxy or an LRF.
    BRANCH_UNANSWERED = "branch-unanswered", Warning, Context,
        "a node is silent, and the call goes another way", "RFC 3261, section 17.2.1";
    /// A node that gets the PSAP's 200 OK passes it on towards the caller. So it does with a refusal,
    /// unless it tries another branch. Otherwise the caller waits for nothing.
    ANSWER_NOT_RELAYED = "answer-not-relayed", Error, Context,
        "the PSAP's answer does not reach the caller", "RFC 3261, section 16.7";
    /// Each 200 OK needs its ACK. It is looked for only where the route set leads it over a
    /// captured link.
    ACK_MISSING = "ack-missing", Error, Context,
        "the 200 OK is not acknowledged", "RFC 3261, section 13.2.2.4",
        excused_by(&[InCall(&ANSWER_NOT_RELAYED)]);
}

const LOCATING: LocatingSteps = LocatingSteps {
    hss_query: CS_4,
    hss_answer: CS_5,
    request: CS_6,
    control: CS_7,
    positioning: CS_8,
    report: CS_9,
    result: CS_10,
};

pub fn machines<'a>() -> Vec<AnyMachine<'a>> {
    vec![invitation(), lrf_question(), branch(), first_location()]
}

fn invitation<'a>() -> AnyMachine<'a> {
    machine(Procedure::Cs, "the call", |call| &call.setup)
        .maybe(CS_1, Gn, ("SGSN", Ggsn), |it| {
            it.bearer.iter().flat_map(|own| [Some(own.request), own.reply]).flatten()
        })
        .then(CS_2, Sip, ("UE", "E-CSCF"), |it| it.invites.iter().copied())
        .end()
}

fn lrf_question<'a>() -> AnyMachine<'a> {
    machine(Procedure::Cs, "each question to the LRF", |call| {
        call.locatings.iter().filter(|it| it.is_setup)
    })
    .maybe(CS_3, Sip, (ECscf, Lrf), |it| it.query.map(|query| query.exchange.request))
    .sent_to(|it| it.gmlc.first().copied())
    .with(|machine| locating::rows(machine, &LOCATING))
    .answer(CS_11, CS_3, |it| it.query.and_then(|query| query.exchange.reply).or(it.stray_redirect))
    .with(|machine| locating::answer_timer(machine, &LOCATING, &LRF_UNANSWERED))
    .unless("the INVITE is cancelled", |it| it.query.is_some_and(|query| query.is_cancelled))
    .check(&REDIRECT_WITHOUT_CONTACT, |it| {
        let answer = it.query.and_then(|query| query.exchange.reply).or(it.stray_redirect)?;
        (it.answers_query && answer.sip()?.is_redirect_to_nowhere())
            .then(|| breach([answer], "a Contact", "none"))
    })
    .end()
}

fn branch<'a>() -> AnyMachine<'a> {
    machine(Procedure::Cs, "each hop of the INVITE", |call| {
        call.setup.iter().flat_map(|it| &it.branches)
    })
    .then(CS_12, Sip, ("E-CSCF", "PSAP"), |it| it.to_psap.iter().copied())
    .with_method(&[Method::Invite])
    .since(|it| it.unused_redirect)
    .sent_by(|it| it.unused_redirect.map(|redirect| redirect.to()))
    .not_within(Timer::LrfWait, &ROUTED_TOO_EARLY, |it| it.request().zip(it.open_question))
    .check(&INVITE_TO_OTHER_PSAP, |it| goes_elsewhere(it.hop?, it.ignored_redirect?))
    .check(&LOST_IGNORED, |it| goes_elsewhere(it.hop?, it.ignored_mapping?))
    .answer(CS_13, CS_12, |it| it.transaction()?.response)
    .since(Branch::request)
    .within(Timer::Answer, &INVITE_UNANSWERED)
    .or_within(Timer::BehindProxy, "a proxy has taken the call on", |it| {
        it.hop.is_some_and(|hop| hop.transaction.provisional.is_some() || hop.is_bridged)
    })
    .or_within(Timer::Endless, "the PSAP rings", |it| {
        it.rings || it.transaction().is_some_and(|own| own.provisional.and(own.response).is_some())
    })
    .outlasts(&[CS_11], |it| it.pending_questions.iter().copied())
    .unless("a later hop has to answer first", |it| it.waits_for_later_hop)
    .unless("the INVITE is cancelled", |it| it.is_cancelled)
    .unless("another node is tried, or answers", |it| it.is_replaced)
    .ended_by("its sender gives the call up", |it| it.given_up)
    .hidden_if("a BYE shows that the ringing call was answered", |it| it.rings && it.is_released)
    .hidden_if("an ACK shows that it was answered", |it| it.is_confirmed)
    .answer(CS_14, CS_13, |it| it.ack)
    .within(Timer::Answer, &ACK_MISSING)
    .owed_by(|it| it.ack_holder)
    .unless("the INVITE is refused", |it| it.transaction().is_some_and(|own| own.is_refused()))
    .hidden_if("the route set leads the ACK another way", |it| {
        it.is_answered() && !it.is_on_ack_path
    })
    .then(CS_13, Sip, ("a proxy", "the node before it"), Branch::passed_on)
    .aside("the final response passed on")
    .since(|it| it.later_answer)
    .on_link_of(Branch::request)
    .within(Timer::PassOn, &ANSWER_NOT_RELAYED)
    .or_within(Timer::Answer, "it is a refusal", Branch::is_later_refusal)
    .however_late()
    .owed_by(|it| it.later_answer.map(Event::destination))
    .unless("an ACK shows that the caller got it", |it| it.is_confirmed)
    .ended_at_once_by("the caller has cancelled", |it| it.cancel)
    .at_any(&[CS_11], |it| Some(if it.may_ask_lrf { CS_11 } else { CS_13 }))
    .check(&BRANCH_UNANSWERED, silence)
    .end()
}

fn first_location<'a>() -> AnyMachine<'a> {
    machine(Procedure::Cs, "the first location", |call| &call.first_report)
        .with(|machine| delivery::row(machine, CS_15, &FIRST_LOCATION_MISSING, |it| it))
        .check(&FIRST_LOCATION_TOO_EARLY, |it| {
            let (push, awaited) = it.push.zip(it.overtaken)?;
            Some(breach(
                [push, awaited],
                "emerep after the ACK",
                format!("emerep before the {}", awaited.title()),
            ))
        })
        .end()
}

fn goes_elsewhere<'a>(hop: Hop<'a>, (answer, named): (&'a Event, &[Target])) -> Option<Breach<'a>> {
    let found =
        hop.invite.targets().last().map_or(hop.request().to().to_string(), Target::to_string);
    Some(breach([hop.request(), answer], alternatives(named), found))
}

/// A sender takes its INVITE for lost after this time (RFC 3261, section 17.1.1.2).
const SIP_T1: Duration = Duration::from_millis(500);

fn silence<'a>(it: &Branch<'a>) -> Option<Breach<'a>> {
    let (invite, stand_in) = it.request().zip(it.stand_in)?;
    let breach = breach([invite, stand_in], "ringing or a final response", "none");
    Some(breach.blaming(Some(invite.destination())).after_silence(SIP_T1))
}

pub fn alternatives(contacts: &[Target]) -> String {
    contacts.iter().map(Target::to_string).collect::<Vec<_>>().join(" or ")
}
