//! Whether the caller reached help, and could be called back.

use super::ims::network::{NO_FAILOVER, REDIRECT_NOT_ASSERTED, REDIRECT_WITHOUT_XML};
use super::prelude::*;
use super::setup::{ANSWER_NOT_RELAYED, INVITE_UNANSWERED, LRF_UNANSWERED};
use super::vcc::origination::NOT_FOR_IMRN;
use crate::event::Event;
use crate::model::outcome::{Reach, Refused};
use crate::vocabulary::Seconds;

rules! {
    /// The caller gets a 4xx to 6xx, and no branch is answered. The finding names the node that
    /// first gave it, or the one whose silence led to it. An INVITE that is repeated, as after 401,
    /// 407 or 422, is judged by the repeat.
    CALL_REFUSED = "call-refused", Error, Context,
        "the emergency call is refused", "TS 23.167, clause 7.3",
        excused_by(&[
            InCited(&INVITE_UNANSWERED), InCited(&LRF_UNANSWERED), InCall(&ANSWER_NOT_RELAYED),
            InCall(&NOT_FOR_IMRN), InCall(&NO_FAILOVER)
        ]);
    /// The caller gets 486, 600 or 603. The network has done its part, and the caller has no help.
    CALL_DECLINED = "call-declined", Warning, Context,
        "the PSAP is busy or declines the call", "TS 23.167, clause 7.3",
        excused_by(&[InCall(&NO_FAILOVER)]);
    /// A back-to-back agent has answered the caller itself, and every PSAP that it then tried in the
    /// capture has refused. The caller is connected to no one, unless another try is not captured.
    ANSWERED_WITHOUT_PSAP = "answered-without-psap", Warning, Context,
        "the caller is answered, and no PSAP takes the call", "TS 23.167, clause 7.3";
    /// A 380 tells the UE to call again another way. That is a call of its own.
    CALL_REDIRECTED = "call-redirected", Note, Cited,
        "the caller is told to call another way", "TS 24.229, clause 5.2.10.5",
        excused_by(&[InCall(&REDIRECT_WITHOUT_XML), InCall(&REDIRECT_NOT_ASSERTED)]);
    /// The caller cancels after more than the profile's `ringing` time, and has heard no ringing.
    CALL_ABANDONED = "call-abandoned", Error, Context,
        "the caller gives up on a call that never rings", "TS 23.167, clause 7.3",
        excused_by(&[
            InCited(&INVITE_UNANSWERED), InCited(&LRF_UNANSWERED), InCall(&ANSWER_NOT_RELAYED)
        ]);
    /// A PSAP's call to the caller within 30 minutes has to get through. It is known by
    /// `Priority: psap-callback`, by an emergency number or URN in From, or by the node that
    /// answered the call.
    CALLBACK_REFUSED = "callback-refused", Warning, Context,
        "the PSAP's callback is refused", "RFC 6881, section 10";
}

pub fn machines<'a>() -> Vec<AnyMachine<'a>> {
    vec![reach(), callback()]
}

fn reach<'a>() -> AnyMachine<'a> {
    machine(Procedure::Cs, "the caller's side of the call", |call| &call.reach)
        .at_any(&[CS_13], |_| Some(CS_13))
        .check(&CALL_REFUSED, |it| {
            let is_error = |own: &Refused<'a>| own.status >= 400 && !is_declined(own);
            it.refusal.filter(|own| is_error(own) && !own.is_challenge()).map(refused)
        })
        .check(&CALL_DECLINED, |it| it.refusal.filter(is_declined).map(refused))
        .check(&CALL_REDIRECTED, |it| it.refusal.filter(|own| own.status < 400).map(refused))
        .check(&ANSWERED_WITHOUT_PSAP, |it| {
            it.hidden_refusal.map(|own| refused(Refused { is_at_proxy: false, ..own }))
        })
        .check(&CALL_ABANDONED, abandoned)
        .then(CS_13, Sip, ("UE", "P-CSCF"), |_| None)
        .aside("the INVITE again after 401, 407 or 422")
        .since(|it| it.refusal.filter(Refused::is_challenge).map(|own| own.received))
        .on_link_of(|it| Some(it.decisive.request()))
        .within(Timer::Transport, &CALL_REFUSED)
        .owed_by(|it| it.refusal.map(|own| own.first_given.source()))
        .end()
}

fn callback<'a>() -> AnyMachine<'a> {
    machine(None, "each callback", |call| &call.callbacks)
        .at_any(&[], |_| None)
        .check(&CALLBACK_REFUSED, |it| it.refusal.map(refused))
        .end()
}

fn is_declined(refusal: &Refused<'_>) -> bool {
    declines(refusal.status)
}

fn declines(status: u16) -> bool {
    matches!(status, 486 | 600 | 603)
}

fn status_line(response: &Event) -> String {
    let line = response.sip().and_then(|sip| Some(format!("{} {}", sip.status?, sip.reason())));
    line.unwrap_or_default().trim_end().into()
}

fn refused(refusal: Refused<'_>) -> Breach<'_> {
    let Refused { received, first_given, silent, has_looped, is_at_proxy, .. } = refusal;
    let (given, passed_on) = (status_line(first_given), status_line(received));
    let mut found = format!("{given} from {}", first_given.from());
    if let Some(invite) = silent {
        found += &format!(", which got no answer from {}", invite.to());
    }
    if has_looped {
        found += ", in a routing loop";
    }
    if passed_on != given {
        found += &format!("; passed on as {passed_on}");
    }
    if is_at_proxy {
        found += &format!("; what {} did next is not captured", received.to());
    }
    let passed = Some(received).filter(|own| !own.is(first_given));
    // A PSAP may be busy. It is the node that makes an error of that which is at fault.
    let was_declined = first_given.sip().and_then(|sip| sip.status).is_some_and(declines);
    let giver = if was_declined { refusal.first_alike } else { first_given };
    let culprit = silent.map_or(giver.source(), Event::destination);
    breach([first_given].into_iter().chain(silent).chain(passed), "an answer", found)
        .blaming(Some(culprit))
}

fn abandoned<'a>(it: &Reach<'a>) -> Option<Breach<'a>> {
    let (cancel, stuck) = (it.end.filter(|_| it.is_abandoned)?, it.furthest.request());
    let mut found = format!("none in {}", Seconds(cancel.since(it.decisive.request())));
    let kept_back = it.rang_on.and_then(|hop| hop.transaction.ringing);
    if let Some(ringing) = kept_back {
        found += &format!(", though {} got it from {}", ringing.to(), ringing.from());
    }
    let cause = kept_back.unwrap_or(stuck);
    Some(breach([cancel, cause], "ringing or an answer", found).blaming(Some(cause.destination())))
}
