//! EF: a request, an optional early fix, and the final one.

use std::time::Duration;

use super::transaction::REQUEST_UNFINISHED;
use super::{FROM_SERVER, FROM_TARGET, step_of};
use crate::engine::Due;
use crate::event::{Event, LppBody};
use crate::model::lpp::{LppTransaction, Provision};
use crate::procedure::prelude::*;
use crate::vocabulary::Seconds;

rules! {
    /// The target ignores a responseTimeEarlyFix that is not smaller than `time`.
    EARLY_TIME_TOO_LONG = "early-time-too-long", Warning, Cited,
        "the early fix is not asked for before the final one", source::LPP_FIELDS;
    /// A target with nothing to report by responseTimeEarlyFix skips the early fix, so a missing
    /// one is never a fault. The deadline has the profile's transport margin added.
    EARLY_FIX_LATE = "early-fix-late", Error, Cited,
        "the early fix is late", source::LPP_FIELDS;
    /// The request has no responseTimeEarlyFix, or one that the target must ignore: not below
    /// `time`, or beside periodic reporting.
    EARLY_FIX_UNASKED = "early-fix-unasked", Error, Context,
        "an early fix comes that was not asked for", source::LPP_FIELDS;
    /// noMoreMessages ends the early fix, and so does the final one.
    EARLY_FIX_AFTER_LAST = "early-fix-after-last", Error, Cited,
        "a part of the early fix comes after the last", source::LPP_FIELDS,
        excused_by(&[InCited(&EARLY_FIX_LATE)]);
    /// The early fix's only or last part says noMoreMessages. Until then the server may hold it back.
    EARLY_FIX_UNFINISHED = "early-fix-unfinished", Warning, Context,
        "the early fix announces a part that does not come", source::LPP_FIELDS;
    /// endTransaction belongs on the transaction's last message, and more follows this one.
    ENDS_TRANSACTION_EARLY = "lpp-ends-transaction-early", Error, Cited,
        "the transaction goes on after endTransaction", "TS 37.355, clause 4.2";
    /// An early fix that ends the transaction rules out the final one.
    EARLY_FIX_IS_LAST = "early-fix-is-last", Warning, Context,
        "the early fix ends the transaction", source::LPP_FIELDS;
    /// `time` is the one item of the QoS that a target always has to meet. Like every LPP deadline,
    /// it runs from the last copy of the request's last segment before its acknowledgement, and has
    /// the profile's transport margin added.
    FINAL_FIX_LATE = "final-fix-late", Error, Cited,
        "the final fix is late", source::LPP_FIELDS;
    /// A request is answered, if only with an error, unless an Abort, an Error, a failure of the
    /// carrier or hanging up ends it before its deadline.
    FINAL_FIX_MISSING = "final-fix-missing", Error, Context,
        "the final fix does not come", source::LPP_FIELDS;
    /// The last part of the answer sets endTransaction, except in triggered reporting. Beside a
    /// response time, triggeredReporting is ignored.
    TRANSACTION_NOT_ENDED = "lpp-transaction-not-ended", Error, Context,
        "no message ends the transaction", "TS 37.355, clause 4.2",
        excused_by(&[InCited(&FINAL_FIX_LATE)]);
}

pub fn single_request<'a>() -> AnyMachine<'a> {
    machine(Procedure::Ef, "each request", |call| {
        call.positioning.transactions.iter().filter(|it| it.schedule.is_none())
    })
    .then(EF_1, Lpp, FROM_SERVER, |it| it.segments.iter().copied())
    .check(&EARLY_TIME_TOO_LONG, early_time_too_long)
    .maybe(EF_2, Lpp, FROM_TARGET, |it| it.early.iter().map(|part| part.event))
    .since(|it| Some(it.received))
    .or_as_asked(|it| it.early_time)
    .in_time(&EARLY_FIX_LATE, |it| dues(it, &it.early, it.early_time))
    .check(&EARLY_FIX_UNASKED, |it| {
        it.early
            .iter()
            .filter(|_| it.early_time.is_none() && !it.has_unknown_terms())
            .map(|part| unasked(part.event, Some(it.event)))
    })
    .check(&EARLY_FIX_AFTER_LAST, after_last)
    .check(&EARLY_FIX_UNFINISHED, unfinished)
    .check(&ENDS_TRANSACTION_EARLY, |it| ends_early(it, true))
    .check(&EARLY_FIX_IS_LAST, |it| match first_end(it)? {
        (end, None) if end.is_early() => Some(breach([end.event], "endTransaction FALSE", "TRUE")),
        _ => None,
    })
    .answer(EF_3, EF_1, |it| it.last.iter().map(|part| part.event))
    .since(|it| Some(it.received))
    .within(Timer::LocationAnswer, &FINAL_FIX_MISSING)
    .ended_by_hang_up()
    .or_as_asked(|it| it.request.time)
    .however_late()
    .unless(REQUEST_UNFINISHED, |it| it.awaits_segment)
    .unless("the early fix ends the transaction", |it| it.is_ended())
    .unless("another request for the same method is open", |it| it.overlaps)
    .ended_by("the transaction is given up", |it| it.given_up)
    .in_time(&FINAL_FIX_LATE, |it| dues(it, &it.last, it.request.time))
    .check(&ENDS_TRANSACTION_EARLY, |it| ends_early(it, false))
    .answer(EF_3, EF_3, |_| None)
    .aside("a message with endTransaction")
    .since(|it| it.last.last().and(Some(it.received)))
    .citing(|it| Some(it.last.last()?.event))
    .within(Timer::LocationAnswer, &TRANSACTION_NOT_ENDED)
    .ended_by_hang_up()
    .or_as_asked(|it| it.request.time)
    .unless("a part of the answer has it", |it| it.is_ended())
    .unless("reporting is triggered", |it| it.request.is_triggered())
    .unless("the start of the request is not captured", |it| it.has_unknown_terms())
    .ended_by("the transaction is given up", |it| it.given_up)
    .end()
}

pub fn without_request<'a>() -> AnyMachine<'a> {
    machine(Procedure::Ef, "each message without a readable request", |call| {
        &call.positioning.loose
    })
    .begins_procedure_if(|it| it.lpp.body != LppBody::Unread)
    .then(EF_1, Lpp, FROM_SERVER, |it| (step_of(it.lpp) == EF_1).then_some(it.event))
    .unless("the fix was not asked for", |it| it.is_unasked)
    .maybe(EF_2, Lpp, FROM_TARGET, |it| (step_of(it.lpp) == EF_2).then_some(it.event))
    .check(&EARLY_FIX_UNASKED, |it| it.is_unasked.then(|| unasked(it.event, None)))
    .maybe(EF_3, Lpp, FROM_TARGET, |it| (step_of(it.lpp) == EF_3).then_some(it.event))
    .end()
}

fn dues<'a>(
    it: &LppTransaction<'a>,
    parts: &[Provision<'a>],
    time: Option<Duration>,
) -> Vec<Due<'a>> {
    let time = time.filter(|time| !it.is_hung_up_within(it.received, *time));
    let due =
        |part: &Provision<'a>| Some(Due { message: part.event, since: it.received, time: time? });
    parts.iter().filter_map(due).collect()
}

fn early_time_too_long<'a>(it: &LppTransaction<'a>) -> Option<Breach<'a>> {
    let (early, time) =
        it.request.early_time.zip(it.request.time).filter(|_| it.early_time.is_none())?;
    Some(breach(
        [it.event],
        format!("responseTimeEarlyFix below {}", Seconds(time)),
        Seconds(early),
    ))
}

pub fn unasked<'a>(early_fix: &'a Event, request: Option<&'a Event>) -> Breach<'a> {
    let cited = [early_fix].into_iter().chain(request);
    breach(cited, "a request for it that the target may follow", "earlyFixReport without one")
}

/// The first part with endTransaction, and the part after it. A segment that ends the transaction
/// is reported as an invalid segment.
fn first_end<'a>(it: &LppTransaction<'a>) -> Option<(Provision<'a>, Option<Provision<'a>>)> {
    let mut parts = it.provisions.iter().copied();
    let end =
        parts.find(|part| part.lpp.ends_transaction && part.lpp.more_segments != Some(true))?;
    Some((end, parts.next()))
}

fn ends_early<'a>(it: &LppTransaction<'a>, in_early_fix: bool) -> Option<Breach<'a>> {
    let (end, Some(next)) = first_end(it)? else { return None };
    (end.is_early() == in_early_fix && (in_early_fix || !next.is_early()))
        .then(|| breach([end.event, next.event], "endTransaction FALSE", "TRUE"))
}

fn unfinished<'a>(it: &LppTransaction<'a>) -> Option<Breach<'a>> {
    let (part, final_fix) = (it.early.last()?.event, it.last.first()?.event);
    let has_more =
        |own: &Provision<'a>| own.information.is_some_and(|it| it.more_early == Some(true));
    (it.early_time.is_some() && it.early.iter().all(has_more) && part.precedes(final_fix)).then(
        || {
            breach(
                [part, final_fix],
                "noMoreMessages on the last early part",
                "moreMessagesOnTheWay",
            )
        },
    )
}

fn after_last<'a>(it: &LppTransaction<'a>) -> Vec<Breach<'a>> {
    let has_more =
        |part: &&Provision<'a>| part.information.is_none_or(|own| own.more_early != Some(false));
    let mut rest = it
        .early
        .iter()
        .skip_while(has_more)
        .filter(|part| part.is_early() && it.early_time.is_some());
    let closing = rest.next().map(|part| part.event);
    let after_closing = rest.filter_map(|part| {
        Some(breach(
            [part.event, closing?],
            "the final fix after noMoreMessages",
            "another early one",
        ))
    });
    let after_final = first_end(it).and_then(|(end, next)| {
        let next = next.filter(|next| next.is_early() && !end.is_early())?;
        Some(breach([next.event, end.event], "nothing after the final fix", "an early one"))
    });
    after_closing.chain(after_final).collect()
}
