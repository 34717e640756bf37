//! EF-PERIODIC: early locations from periodic reporting.

use super::early_fix::{self, EARLY_FIX_UNASKED, ENDS_TRANSACTION_EARLY, TRANSACTION_NOT_ENDED};
use super::transaction::REQUEST_UNFINISHED;
use super::{FROM_SERVER, FROM_TARGET};
use crate::engine::Due;
use crate::event::Event;
use crate::model::lpp::{LppTransaction, PeriodicReport, ReportRank, Schedule};
use crate::procedure::prelude::*;
use crate::vocabulary::Seconds;

rules! {
    /// A sender does not use `ra1` or `noPeriodicalReporting`.
    PERIODIC_REQUEST_INVALID = "periodic-request-invalid", Error, Cited,
        "the request for periodic reports uses a forbidden value", source::LPP_FIELDS;
    /// Each interval has its report, if only one with an error. The first is due one interval
    /// after the request. The deadline has the profile's transport margin added.
    PERIODIC_REPORT_LATE = "periodic-report-late", Error, Context,
        "a periodic report is late", source::LPP_FIELDS;
    /// reportingInterval is the time between two reports, less the profile's transport margin. A
    /// target that hurries has used up its reports before it has a better fix.
    PERIODIC_REPORT_EARLY = "periodic-report-early", Warning, Cited,
        "a periodic report comes before its interval is over", source::LPP_FIELDS,
        spanning_steps();
    /// The target sends reportingAmount reports, unless an Abort, an Error or hanging up stops it.
    /// One that cannot report periodically may say so with an error in its only answer.
    PERIODIC_TOO_FEW = "periodic-too-few", Error, Context,
        "fewer periodic reports than were asked for", source::LPP_FIELDS;
    /// The target sends no more than reportingAmount reports.
    PERIODIC_TOO_MANY = "periodic-too-many", Error, Context,
        "more periodic reports than were asked for", source::LPP_FIELDS;
}

type PeriodicMachine<'a> = Machine<'a, LppTransaction<'a>>;

const REPORTS: &[Step] = &[EF_PERIODIC_2, EF_PERIODIC_3, EF_PERIODIC_4];

pub fn reporting<'a>() -> AnyMachine<'a> {
    machine(Procedure::EfPeriodic, "each request", |call| {
        call.positioning.transactions.iter().filter(|it| it.schedule.is_some())
    })
    .then(EF_PERIODIC_1, Lpp, FROM_SERVER, |it| it.segments.iter().copied())
    .check(&PERIODIC_REQUEST_INVALID, invalid_request)
    .with(|machine| report_row(machine, ReportRank::First))
    .with(|machine| report_row(machine, ReportRank::Middle))
    .with(|machine| report_row(machine, ReportRank::Last))
    .check(&PERIODIC_TOO_MANY, too_many)
    .check(&PERIODIC_TOO_FEW, too_few)
    .check(&TRANSACTION_NOT_ENDED, not_ended)
    .at_any(REPORTS, |it| Some(step_at(it.schedule.as_ref()?.next.0)))
    .since(|it| Some(it.awaited_after()))
    .on_link_of(|it| Some(it.event))
    .within(Timer::LocationAnswer, &PERIODIC_TOO_FEW)
    .ended_by_hang_up()
    .or_as_asked(|it| Some(it.schedule.as_ref()?.next.1))
    .unless(REQUEST_UNFINISHED, |it| it.awaits_segment)
    .unless("no further report is asked for", |it| !valid(it).is_some_and(Schedule::is_unfinished))
    .unless("reports without an end go on with the call", |it| {
        endless(it).is_some_and(|own| own.hang_up.is_none())
    })
    .ended_by("the call ends them", |it| endless(it)?.hang_up)
    .ended_by("the session ends them", |it| endless(it)?.session_end)
    .ended_by("the transaction is given up", |it| it.given_up)
    .check(&ENDS_TRANSACTION_EARLY, ends_early)
    .maybe(EF_2, Lpp, FROM_TARGET, |it| it.early.iter().map(|part| part.event))
    .check(&EARLY_FIX_UNASKED, |it| {
        it.early.iter().map(|part| early_fix::unasked(part.event, Some(it.event)))
    })
    .end()
}

fn step_at(rank: ReportRank) -> Step {
    REPORTS[rank as usize]
}

fn report_row<'a>(machine: PeriodicMachine<'a>, rank: ReportRank) -> PeriodicMachine<'a> {
    let reports = move |it: &'a LppTransaction<'a>| {
        it.schedule.iter().flat_map(|own| &own.reports).filter(move |report| report.rank == rank)
    };
    let due = |report: &PeriodicReport<'a>| Due {
        message: report.parts[0].event,
        since: report.due.0,
        time: report.due.1,
    };
    machine
        .maybe(step_at(rank), Lpp, FROM_TARGET, move |it| {
            reports(it).flat_map(|own| &own.parts).map(|part| part.event)
        })
        // Where a report is left out, the next only seems late.
        .in_time(&PERIODIC_REPORT_LATE, move |it| {
            let is_due = move |due: &Due<'a>| {
                short_end(it).is_none() && !it.is_hung_up_within(due.since, due.time)
            };
            reports(it).map(due).filter(is_due)
        })
        .check(&PERIODIC_REPORT_EARLY, move |it| {
            reports(it).filter_map(move |report| too_soon(it, report))
        })
}

fn valid<'a, 'i>(it: &'i LppTransaction<'a>) -> Option<&'i Schedule<'a>> {
    it.schedule.as_ref().filter(|schedule| schedule.is_request_valid())
}

/// Reports without an amount, once they have begun.
fn endless<'a, 'i>(it: &'i LppTransaction<'a>) -> Option<&'i Schedule<'a>> {
    valid(it).filter(|own| own.amount().is_none() && !own.reports.is_empty())
}

fn short_end<'a>(it: &LppTransaction<'a>) -> Option<&'a Event> {
    let is_wanted = |end: &&Event| it.hang_up.is_none_or(|hang_up| end.precedes(hang_up));
    it.schedule.as_ref()?.short_end().filter(|end| it.given_up.is_none() && is_wanted(end))
}

fn too_soon<'a>(it: &LppTransaction<'a>, report: &PeriodicReport<'a>) -> Option<Breach<'a>> {
    let (event, previous) = (report.parts[0].event, report.too_soon_after?);
    // The last report of a call may come at once.
    let is_over = it.hang_up.is_some_and(|hang_up| hang_up.precedes(event));
    let expected = format!("an interval of {}", Seconds(valid(it)?.asked.interval?));
    (!is_over).then(|| breach([event, previous], expected, Seconds(event.since(previous))))
}

fn invalid_request<'a>(it: &LppTransaction<'a>) -> Option<Breach<'a>> {
    let asked = it.schedule.as_ref().filter(|own| !own.is_request_valid())?.asked;
    let found = if asked.interval.is_none() { "noPeriodicalReporting" } else { "ra1" };
    Some(breach([it.event], "an interval, and at least two reports", found))
}

fn too_many<'a>(it: &LppTransaction<'a>) -> Option<Breach<'a>> {
    let (reports, amount) = (&valid(it)?.reports, valid(it)?.amount()?);
    Some(breach(
        [reports.get(amount)?.parts[0].event, it.event],
        format!("{amount} reports"),
        reports.len(),
    ))
}

fn too_few<'a>(it: &LppTransaction<'a>) -> Option<Breach<'a>> {
    let schedule = valid(it).filter(|own| own.early_end().is_none())?;
    Some(breach(
        [short_end(it)?, it.event],
        format!("{} reports", schedule.amount()?),
        schedule.reports.len(),
    ))
}

fn ends_early<'a>(it: &LppTransaction<'a>) -> Option<Breach<'a>> {
    let (end, next) = valid(it)
        .filter(|own| own.amount().is_none_or(|amount| own.reports.len() <= amount))?
        .early_end()?;
    Some(breach([end, next], "endTransaction FALSE", "TRUE"))
}

fn not_ended<'a>(it: &LppTransaction<'a>) -> Option<Breach<'a>> {
    let reports = &valid(it).filter(|own| own.amount() == Some(own.reports.len()))?.reports;
    let last =
        reports.last()?.parts.last().filter(|_| reports.iter().all(|own| own.ending.is_none()))?;
    Some(breach([last.event, it.event], "endTransaction on the last report", "FALSE"))
}
