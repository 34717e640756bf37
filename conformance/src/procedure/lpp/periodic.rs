//! EF-PERIODIC: early locations from periodic reporting.

use std::time::Duration;

use super::Outcome;
use super::early_fix::{self, ENDS_TRANSACTION_EARLY, TRANSACTION_NOT_ENDED};
use super::transaction::{Part, Transaction};
use crate::event::{Event, Periodic};
use crate::procedure::judge::Judge;
use crate::procedure::rule::rules;
use crate::procedure::step::*;
use crate::procedure::wait::{Progress, Wait};

const CLAUSE: &str = "TS 37.355, clause 6.4.2";

rules! {
    /// A sender does not use `ra1` or `noPeriodicalReporting`.
    PERIODIC_REQUEST_INVALID = "periodic-request-invalid", Error, Cited, "EF-PERIODIC-1",
        "the request for periodic reports uses a forbidden value", CLAUSE;
    /// Each interval has its report, if only one with an error. The first is due one interval
    /// after the request. The deadline has the profile's transport margin added.
    PERIODIC_REPORT_LATE = "periodic-report-late", Error, Context, "EF-PERIODIC-2 to 4",
        "a periodic report is late", CLAUSE;
    /// The target sends reportingAmount reports, unless an Abort or an Error stops it.
    PERIODIC_TOO_FEW = "periodic-too-few", Error, Context, "EF-PERIODIC-2 to 4",
        "fewer periodic reports than were asked for", CLAUSE;
    /// The target sends no more than reportingAmount reports.
    PERIODIC_TOO_MANY = "periodic-too-many", Error, Context, "EF-PERIODIC-4",
        "more periodic reports than were asked for", CLAUSE;
}

pub fn judge<'a>(
    judge: &mut Judge<'a>,
    transaction: &Transaction<'a>,
    periodic: Periodic,
) -> Outcome<'a> {
    let request = transaction.event;
    judge.uses("EF-PERIODIC");
    judge.saw(EF_PERIODIC_1, request);
    let (early, parts): (Vec<Part<'a>>, Vec<Part<'a>>) =
        transaction.parts.iter().partition(|part| part.is_early());
    for part in early {
        early_fix::report_unasked(judge, part.event, Some(request));
    }
    let reports: Vec<&[Part<'a>]> =
        parts.split_inclusive(|part| part.lpp.more_segments != Some(true)).collect();
    let is_valid = periodic.interval.is_some() && periodic.amount != Some(1);
    if !is_valid {
        let found = if periodic.interval.is_none() { "noPeriodicalReporting" } else { "ra1" };
        judge.fault(
            &PERIODIC_REQUEST_INVALID,
            EF_PERIODIC_1,
            &[request],
            "an interval, and at least two reports",
            found,
        );
    }
    let interval = periodic.interval.unwrap_or(judge.timers.location_answer);
    // Where a report is left out, the next only seems late.
    let is_short = periodic.amount.is_some_and(|amount| reports.len() < amount as usize)
        && parts.last().is_some_and(|part| part.lpp.ends_transaction)
        && transaction.given_up.is_none();
    let mut schedule = Schedule { request, interval, previous: request, sent: 0 };
    for (place, report) in reports.iter().enumerate() {
        let ends = report.iter().any(|part| part.lpp.ends_transaction);
        let is_last =
            place + 1 == reports.len() && ends || periodic.amount == u32::try_from(place + 1).ok();
        let step = if is_last {
            EF_PERIODIC_4
        } else if place == 0 {
            EF_PERIODIC_2
        } else {
            EF_PERIODIC_3
        };
        report.iter().for_each(|part| judge.saw(step, part.event));
        let (since, time) = schedule.next();
        if !is_short {
            early_fix::judge_deadline(
                judge,
                (&PERIODIC_REPORT_LATE, step),
                report[0].event,
                since,
                time,
            );
        }
        (schedule.previous, schedule.sent) = (report[0].event, schedule.sent + 1);
    }
    let (since, time) = schedule.next();
    let mut progress = Progress { deadline: since.time.saturating_add(time), stalled: false };
    if is_valid {
        progress.stalled = judge_amount(judge, transaction, periodic.amount, &reports, &schedule);
    }
    Outcome {
        session: transaction.lpp.session,
        early: reports
            .first()
            .filter(|_| reports.len() > 1)
            .and_then(|report| early_fix::fix(report)),
        last: reports.last().and_then(|report| early_fix::fix(report)),
        early_progress: None,
        progress,
    }
}

struct Schedule<'a> {
    request: &'a Event,
    interval: Duration,
    previous: &'a Event,
    sent: u32,
}

impl<'a> Schedule<'a> {
    /// What the next report is timed from, and its time. A target may count from the request or
    /// from its last report, so the later of the two holds.
    fn next(&self) -> (&'a Event, Duration) {
        let from_request = self.interval.saturating_mul(self.sent + 1);
        if self.request.time.saturating_add(from_request)
            >= self.previous.time.saturating_add(self.interval)
        {
            (self.request, from_request)
        } else {
            (self.previous, self.interval)
        }
    }
}

/// Returns whether reports are missing.
fn judge_amount<'a>(
    judge: &mut Judge<'a>,
    transaction: &Transaction<'a>,
    amount: Option<u32>,
    reports: &[&[Part<'a>]],
    schedule: &Schedule<'a>,
) -> bool {
    let request = transaction.event;
    let ending = |report: &&[Part<'a>]| {
        report
            .iter()
            .find(|part| {
                part.lpp.ends_transaction
                    || part.information.is_none() && report.len() == reports.len()
            })
            .map(|part| part.event)
    };
    let (wanted, sent) = (amount.map_or(usize::MAX, |amount| amount as usize), reports.len());
    let counts = (
        amount.map_or("reports until an Abort".into(), |amount| format!("{amount} reports")),
        sent,
    );
    if let Some(surplus) = reports.get(wanted) {
        judge.fault(
            &PERIODIC_TOO_MANY,
            EF_PERIODIC_4,
            &[surplus[0].event, request],
            counts.0,
            counts.1,
        );
        return false;
    }
    let Some((last, earlier)) = reports.split_last() else {
        return await_next(judge, transaction, amount, schedule);
    };
    if let Some((place, end)) =
        earlier.iter().enumerate().find_map(|(place, report)| Some((place, ending(report)?)))
    {
        let step = if place == 0 { EF_PERIODIC_2 } else { EF_PERIODIC_3 };
        judge.fault(
            &ENDS_TRANSACTION_EARLY,
            step,
            &[end, reports[place + 1][0].event],
            "endTransaction FALSE",
            "TRUE",
        );
        return false;
    }
    match ending(last) {
        Some(end) if sent < wanted && amount.is_some() && transaction.given_up.is_none() => {
            judge.fault(&PERIODIC_TOO_FEW, EF_PERIODIC_4, &[end, request], counts.0, counts.1);
        }
        None if sent < wanted => return await_next(judge, transaction, amount, schedule),
        None if last[0].information.is_some() => {
            let event = last[last.len() - 1].event;
            judge.fault(
                &TRANSACTION_NOT_ENDED,
                EF_PERIODIC_4,
                &[event, request],
                "endTransaction on the last report",
                "FALSE",
            );
        }
        _ => {}
    }
    false
}

fn await_next<'a>(
    judge: &mut Judge<'a>,
    transaction: &Transaction<'a>,
    amount: Option<u32>,
    schedule: &Schedule<'a>,
) -> bool {
    let (since, time) = schedule.next();
    let deadline = since.time.saturating_add(time + judge.timers.transport_margin);
    // Reports without an end stop with the session or the call, and are not awaited beyond them.
    let goes_on = judge.events().rev().take(8).any(|event| {
        event.time > deadline
            && event.sip().is_some_and(|sip| sip.method == crate::event::Method::Bye)
    });
    let is_closed = judge.events().rev().take(64).any(|event| {
        event.time <= deadline && matches!(event.fact, crate::event::Fact::SessionEnd { session, .. } if session == transaction.lpp.session)
    });
    if transaction.is_given_up_by(deadline)
        || amount.is_none() && schedule.sent > 0 && (!goes_on || is_closed)
    {
        return false;
    }
    let step = match schedule.sent {
        0 => EF_PERIODIC_2,
        sent if amount == Some(sent + 1) => EF_PERIODIC_4,
        _ => EF_PERIODIC_3,
    };
    let wait = Wait::answer(
        step,
        &PERIODIC_TOO_FEW,
        schedule.previous,
        deadline.saturating_sub(schedule.previous.time),
    );
    judge.expect(wait, None).stalled
}
