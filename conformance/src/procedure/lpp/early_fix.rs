//! EF: a request, an optional early fix, and the final one.

use std::time::Duration;

use super::Outcome;
use super::transaction::{Part, Transaction};
use crate::event::{Event, Point};
use crate::procedure::judge::Judge;
use crate::procedure::rule::rules;
use crate::procedure::step::*;
use crate::procedure::wait::{Progress, Seconds, Wait};

const CLAUSE: &str = "TS 37.355, clause 6.4.2";

rules! {
    /// The target ignores a responseTimeEarlyFix that is not smaller than `time`.
    EARLY_TIME_TOO_LONG = "early-time-too-long", Warning, Cited, "EF-1",
        "the early fix is not asked for before the final one", CLAUSE;
    /// A target with nothing to report by responseTimeEarlyFix skips the early fix, so a missing
    /// one is never a fault. The deadline has the profile's transport margin added.
    EARLY_FIX_LATE = "early-fix-late", Error, Cited, "EF-2",
        "the early fix is late", CLAUSE;
    /// The request has no responseTimeEarlyFix, or one that the target must ignore: not below
    /// `time`, or beside periodic reporting.
    EARLY_FIX_UNASKED = "early-fix-unasked", Error, Context, "EF-2",
        "an early fix comes that was not asked for", CLAUSE;
    /// noMoreMessages ends the early fix, and so does the final one.
    EARLY_FIX_AFTER_LAST = "early-fix-after-last", Error, Cited, "EF-2",
        "a part of the early fix comes after the last", CLAUSE;
    /// endTransaction belongs on the transaction's last message, and more follows this one.
    ENDS_TRANSACTION_EARLY = "lpp-ends-transaction-early", Error, Cited, "EF-2, EF-3, EF-PERIODIC",
        "the transaction goes on after endTransaction", "TS 37.355, clause 4.2";
    /// An early fix that ends the transaction rules out the final one.
    EARLY_FIX_IS_LAST = "early-fix-is-last", Warning, Context, "EF-2",
        "the early fix ends the transaction", CLAUSE;
    /// `time` is the one item of the QoS that a target always has to meet. The deadline has the
    /// profile's transport margin added.
    FINAL_FIX_LATE = "final-fix-late", Error, Cited, "EF-3",
        "the final fix is late", CLAUSE;
    /// A request is answered, if only with an error, unless an Abort, an Error or a failure of the
    /// carrier ends it before its deadline.
    FINAL_FIX_MISSING = "final-fix-missing", Error, Context, "EF-3",
        "the final fix does not come", CLAUSE;
    /// The last part of the answer sets endTransaction, except in triggered reporting.
    TRANSACTION_NOT_ENDED = "lpp-transaction-not-ended", Error, Context, "EF-3, EF-PERIODIC-4",
        "no message ends the transaction", "TS 37.355, clause 4.2";
}

pub fn judge<'a>(judge: &mut Judge<'a>, transaction: &Transaction<'a>) -> Outcome<'a> {
    let Transaction { event, request, parts, .. } = transaction;
    judge.uses("EF");
    judge.saw(EF_1, event);
    let mut early_time = request.early_time;
    if let Some((early, time)) = early_time.zip(request.time).filter(|(early, time)| early >= time)
    {
        let expected = format_args!("responseTimeEarlyFix below {} s", Seconds(time.as_secs_f64()));
        judge.fault(
            &EARLY_TIME_TOO_LONG,
            EF_1,
            &[event],
            expected,
            format_args!("{} s", Seconds(early.as_secs_f64())),
        );
        early_time = None;
    }
    // What does not decode is the early fix if the final one follows.
    let is_early = |place: usize| {
        parts[place].is_early()
            || parts[place].information.is_none() && early_time.is_some() && place + 1 < parts.len()
    };
    let of_kind = |early: bool| {
        (0..parts.len()).filter(move |place| is_early(*place) == early).map(|place| parts[place])
    };
    let (early, last): (Vec<Part<'a>>, Vec<Part<'a>>) =
        (of_kind(true).collect(), of_kind(false).collect());

    judge_early(judge, transaction, &early, early_time);
    judge_premature_end(judge, parts);
    let progress = judge_final(judge, transaction, &last);
    let deadline = |time: Duration| event.time.saturating_add(time + judge.timers.transport_margin);
    Outcome {
        session: transaction.lpp.session,
        early: fix(&early),
        last: fix(&last),
        early_progress: early_time
            .map(|time| Progress { deadline: deadline(time), stalled: false }),
        progress,
    }
}

pub fn fix<'a>(parts: &[Part<'a>]) -> Option<(&'a Event, Option<Point>)> {
    Some((parts.last()?.event, parts.iter().rev().find_map(Part::position)))
}

pub fn report_unasked<'a>(judge: &mut Judge<'a>, early_fix: &'a Event, request: Option<&'a Event>) {
    judge.uses("EF");
    judge.saw(EF_2, early_fix);
    let cited: Vec<&Event> = [early_fix].into_iter().chain(request).collect();
    judge.fault(
        &EARLY_FIX_UNASKED,
        EF_2,
        &cited,
        "a request for it that the target may follow",
        "earlyFixReport without one",
    );
}

fn judge_early<'a>(
    judge: &mut Judge<'a>,
    transaction: &Transaction<'a>,
    early: &[Part<'a>],
    time: Option<Duration>,
) {
    let request = transaction.event;
    let mut closed: Option<&'a Event> = None;
    for part in early {
        let Some(time) = time else {
            report_unasked(judge, part.event, Some(request));
            continue;
        };
        judge.saw(EF_2, part.event);
        match closed {
            Some(_) if part.information.is_none() => {}
            Some(last) => judge.fault(
                &EARLY_FIX_AFTER_LAST,
                EF_2,
                &[part.event, last],
                "the final fix after noMoreMessages",
                "another early one",
            ),
            None => _ = judge_deadline(judge, (&EARLY_FIX_LATE, EF_2), part.event, request, time),
        }
        if part.information.is_some_and(|information| information.more_early == Some(false)) {
            closed.get_or_insert(part.event);
        }
    }
}

/// Returns whether `event` is late.
pub fn judge_deadline<'a>(
    judge: &mut Judge<'a>,
    (rule, step): (&'static crate::procedure::Rule, Step),
    event: &'a Event,
    since: &'a Event,
    time: Duration,
) -> bool {
    let margin = judge.timers.transport_margin;
    let is_late = event.time > since.time.saturating_add(time + margin);
    if is_late {
        let (time, margin) = (Seconds(time.as_secs_f64()), Seconds(margin.as_secs_f64()));
        let found = format_args!("{} s", Seconds(event.seconds_after(since)));
        judge.fault(
            rule,
            step,
            &[event, since],
            format_args!("at most {time} s, and {margin} s for transport"),
            found,
        );
    }
    is_late
}

fn judge_premature_end<'a>(judge: &mut Judge<'a>, parts: &[Part<'a>]) {
    // A segment that ends the transaction is reported as an invalid segment.
    let ends = |part: &Part<'_>| part.lpp.ends_transaction && part.lpp.more_segments != Some(true);
    let Some(place) = parts.iter().position(ends) else { return };
    let (part, step) = (parts[place], if parts[place].is_early() { EF_2 } else { EF_3 });
    match parts.get(place + 1) {
        Some(next) if next.is_early() && !part.is_early() => {
            let cited = [next.event, part.event];
            if !judge.has_found(&EARLY_FIX_LATE) {
                judge.fault(
                    &EARLY_FIX_AFTER_LAST,
                    EF_2,
                    &cited,
                    "nothing after the final fix",
                    "an early one",
                );
            }
        }
        Some(next) => judge.fault(
            &ENDS_TRANSACTION_EARLY,
            step,
            &[part.event, next.event],
            "endTransaction FALSE",
            "TRUE",
        ),
        None if part.is_early() => {
            judge.fault(&EARLY_FIX_IS_LAST, step, &[part.event], "endTransaction FALSE", "TRUE")
        }
        None => {}
    }
}

fn judge_final<'a>(
    judge: &mut Judge<'a>,
    transaction: &Transaction<'a>,
    last: &[Part<'a>],
) -> Progress {
    let Transaction { event: request, request: asked, parts, .. } = transaction;
    let timer = asked
        .time
        .map_or(judge.timers.location_answer, |time| time + judge.timers.transport_margin);
    let mut progress = Progress { deadline: request.time.saturating_add(timer), stalled: false };
    let mut is_late = false;
    for part in last {
        judge.saw(EF_3, part.event);
        if let Some(time) = asked.time {
            is_late |= judge_deadline(judge, (&FINAL_FIX_LATE, EF_3), part.event, request, time);
        }
    }
    // A carrier that gets its fix late has until then.
    progress.deadline =
        last.last().map_or(progress.deadline, |part| progress.deadline.max(part.event.time));
    let is_ended = parts.iter().any(|part| part.lpp.ends_transaction)
        || last.iter().any(|part| part.information.is_none());
    if is_ended
        || is_late
        || transaction.is_given_up_by(progress.deadline)
        || asked.triggered && !last.is_empty()
    {
        return progress;
    }
    let wait = match last.last() {
        None if transaction.overlaps => return progress,
        None => Wait::answer(EF_3, &FINAL_FIX_MISSING, request, timer),
        Some(part) => Wait::answer(EF_3, &TRANSACTION_NOT_ENDED, request, timer)
            .citing(part.event)
            .called("a message with endTransaction"),
    };
    judge.expect(wait, None)
}
