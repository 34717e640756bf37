//! ALR: the serving node reports each change of service area. `delivery` has ALR-5.

use super::judge::{Exchange, Judge};
use super::locate::{Attempt, LOCATE_UNANSWERED, LOCATE_WRONG_TYPE, Locating, RANAP_WRONG_EVENT};
use super::release::Release;
use super::rule::{rules, source};
use super::step::*;
use super::timeline::Timeline;
use super::wait::Wait;
use crate::event::{
    Area, AreaReport, Client, Event, Fact, LocationType, Report, ReportEvent, ReportingEvent,
};
use crate::network::{Interface, Link, Role};
use crate::report::{LocationUpdate, StepStatus, Trigger};

rules! {
    /// The radio network is asked for changes, so a report without one is wasted. The serving
    /// node need not pass it on.
    REPORT_SAME_AREA = "report-same-area", Warning, Context, "ALR-3",
        "the radio network reports the same service area again", source::ACTIVE;
    /// From initiateActiveReport until terminateActiveReport or the release, each change of
    /// service area leads to a subscriberLocationReport.
    REPORT_NOT_FORWARDED = "report-not-forwarded", Error, Context, "ALR-4",
        "a change of service area is not reported to the GMLC", source::ACTIVE;
    /// The event is activeReporting. The standard's reports of an origination, a release or a
    /// handover are legal at any time, and do not stand in for it.
    REPORT_WRONG_EVENT = "report-wrong-event", Error, Context, "ALR-4",
        "the active report has another event", source::ACTIVE;
    /// The SAI in the MAP report is the one that the radio network has just reported.
    REPORT_OTHER_AREA = "report-other-area", Error, Context, "ALR-4",
        "the active report names another service area than the radio network", source::ACTIVE;
    /// A subscriberLocationReport or a Location-Report-Request needs a result or an error.
    REPORT_UNANSWERED = "report-unanswered", Error, Context, "ALR-4, NI-LR, VCC-CS-5, VCC-B-3",
        "the GMLC does not answer the report", source::ACTIVE;
    /// The call's setup is in the capture, and the GMLC has not asked for active reports.
    REPORT_UNINITIATED = "report-uninitiated", Error, Context, "ALR-4",
        "an active report comes without initiateActiveReport", source::ACTIVE;
    /// Reports end once terminateActiveReport is answered, or the LRF has acknowledged the release.
    REPORT_AFTER_END = "report-after-end", Error, Context, "ALR-4",
        "an active report comes after reporting has ended", source::ACTIVE;
    /// The call's setup is in the capture, and there are no active reports to end.
    TERMINATE_UNINITIATED = "terminate-uninitiated", Error, Context, "ALR-4",
        "terminateActiveReport comes without initiateActiveReport", source::ACTIVE;
    /// terminateActiveReport leads to a LocationReportingControl that stops the reports.
    STOP_NOT_FORWARDED = "stop-not-forwarded", Error, Context, "ALR-4",
        "the radio network is not told to stop reporting", source::ACTIVE;
    /// Active reporting exists to save the HSS query of each poll.
    HSS_QUERY_FOR_REPORT = "hss-query-for-report", Warning, Cited, "ALR-4",
        "the GMLC asks the HSS for an active report", source::ACTIVE;
}

/// An ALR-4 that the GMLC has accepted.
#[derive(Clone, Copy)]
pub struct ActiveReport<'a> {
    pub event: &'a Event,
    pub report: &'a Report,
    /// Whether it has to reach the PSAP: it is no fault itself.
    pub is_due: bool,
    /// Its place among the call's location updates.
    pub update: usize,
}

pub struct Reports<'a> {
    pub in_use: bool,
    pub active: Vec<ActiveReport<'a>>,
}

/// When reports are wanted.
struct Subscription<'a> {
    starts: Timeline<'a>,
    ends: Timeline<'a, Option<&'a Event>>,
    /// Whether the capture shows that none was asked for unless `starts` says so.
    is_known: bool,
}

enum Standing<'a> {
    Wanted,
    Unasked,
    /// With the message after which a report is a fault, once that has come.
    Ended(Option<&'a Event>),
}

impl<'a> Subscription<'a> {
    fn at(&self, event: &Event) -> Standing<'a> {
        let start = self.starts.before(event).next().map(|(start, _)| start);
        let mut ends = self
            .ends
            .before(event)
            .filter(|(end, _)| start.is_none_or(|start| start.precedes(end)))
            .peekable();
        match ends.peek() {
            Some(_) => Standing::Ended(
                ends.filter_map(|(_, closed)| closed).find(|closed| closed.precedes(event)),
            ),
            None if start.is_none() && self.is_known => Standing::Unasked,
            None => Standing::Wanted,
        }
    }
}

pub fn judge<'a>(
    judge: &mut Judge<'a>,
    locating: &Locating<'a>,
    release: &Release<'a>,
) -> Reports<'a> {
    let reports = judge.select(|event, fact| match fact {
        Fact::Report(report)
            if event.interface == Interface::Lg && is_active(report) && !judge.is_taken(event) =>
        {
            Some(&**report)
        }
        _ => None,
    });
    let subscription = subscription(judge, locating, release);
    let is_accepted = !subscription.starts.is_empty();
    let is_reported =
        reports.iter().any(|(_, report)| report.event == ReportEvent::ActiveReporting);
    let in_use =
        is_accepted || is_reported || !subscription.is_known && !locating.terminations.is_empty();
    let mut active = Vec::new();
    if in_use {
        judge.uses("ALR");
        active = judge_reports(judge, locating, &subscription, &reports, release);
        judge_hss_queries(judge, locating, &reports);
    }
    for termination in &locating.terminations {
        judge_termination(judge, *termination, &subscription, locating);
    }
    Reports { in_use, active }
}

fn judge_reports<'a>(
    judge: &mut Judge<'a>,
    locating: &Locating<'a>,
    subscription: &Subscription<'a>,
    reports: &Timeline<'a, &'a Report>,
    release: &Release<'a>,
) -> Vec<ActiveReport<'a>> {
    let causes = judge_changes(judge, locating, subscription, reports, release);
    let mut active = Vec::new();
    for (event, report) in reports.iter() {
        let cause = causes.binary_search_by_key(&event.sequence, |(sequence, _)| *sequence).ok();
        active.push(judge_report(
            judge,
            event,
            report,
            cause.map(|place| causes[place].1),
            subscription,
        ));
    }
    active
}

fn judge_hss_queries<'a>(
    judge: &mut Judge<'a>,
    locating: &Locating<'a>,
    reports: &Timeline<'a, &'a Report>,
) {
    for query in &locating.idle_routing {
        let is_near =
            |(report, _): &(&Event, _)| report.time.abs_diff(query.time) <= judge.timers.pass_on;
        if let Some((report, _)) =
            reports.before(query).take(1).chain(reports.after(query).take(1)).find(is_near)
        {
            judge.take(query);
            judge.cast(query.destination(), Role::Hss);
            judge.fault(&HSS_QUERY_FOR_REPORT, ALR_4, &[query, report], "no HSS query", query.name);
        }
    }
}

/// Whether a report is ALR-4, rightly or wrongly.
fn is_active(report: &Report) -> bool {
    match report.event {
        ReportEvent::ActiveReporting | ReportEvent::Unread => true,
        ReportEvent::Other(_) => report.client == Client::Emergency,
        _ => false,
    }
}

fn subscription<'a>(
    judge: &Judge<'a>,
    locating: &Locating<'a>,
    release: &Release<'a>,
) -> Subscription<'a> {
    let attempts = || locating.attempts.iter();
    let starts = attempts()
        .filter(|attempt| attempt.locate.kind == Some(LocationType::InitiateActiveReport));
    let terminations = locating.terminations.iter().filter(|end| !end.is_refused());
    // The radio network's order to report changes shows that the capture has missed the request.
    let is_missed = locating.attempts.is_empty()
        && locating
            .radio
            .controls
            .iter()
            .any(|(_, event)| event == Some(ReportingEvent::ChangeOfServiceArea));
    let releases = release.first_sign.map(|sign| (sign, release.acknowledged));
    Subscription {
        starts: starts
            .filter(|start| !start.exchange.is_refused())
            .map(|start| (start.exchange.request, ()))
            .collect(),
        ends: terminations.map(|end| (end.request, end.reply)).chain(releases).collect(),
        is_known: [CS_2, CS_3, CS_6].into_iter().any(|step| judge.has_seen(step))
            && attempts().all(|attempt| attempt.locate.kind.is_some())
            && !judge.has_found(&LOCATE_WRONG_TYPE)
            && !is_missed,
    }
}

/// ALR-3. Returns the radio report behind each MAP report, by the latter's sequence number.
fn judge_changes<'a>(
    judge: &mut Judge<'a>,
    locating: &Locating<'a>,
    subscription: &Subscription<'a>,
    reports: &Timeline<'a, &'a Report>,
    release: &Release<'a>,
) -> Vec<(u64, (&'a Event, AreaReport))> {
    let radio = &locating.radio;
    let margin = judge.timers.transport_margin;
    // The RNC's first report answers the order to report, also where the MAP request is missed.
    let is_first = |event: &Event| {
        radio.controls.before(event).next().is_some_and(|(control, _)| {
            !radio.is_claimed(control)
                && event.time.saturating_sub(control.time) <= margin
                && radio.reports.between(control, Some(event)).next().is_none()
        })
    };
    let is_change = |event: &Event, report: &AreaReport| {
        !radio.is_claimed(event)
            && !is_first(event)
            && report.event.is_none_or(|own| own == ReportingEvent::ChangeOfServiceArea)
    };
    let mut causes: Vec<(u64, (&Event, AreaReport))> = Vec::new();
    let mut last_area = None;
    for (event, change) in radio.reports.iter() {
        let before = last_area.filter(|(_, area)| Some(*area) == change.sai);
        last_area = change.sai.map(|area| (event, area)).or(last_area);
        if !is_change(event, &change) {
            continue;
        }
        judge.saw(ALR_3, event);
        judge.cast_both(event, Role::Ran, Role::Sgsn);
        if let Some((earlier, area)) = before {
            judge.fault(
                &REPORT_SAME_AREA,
                ALR_3,
                &[event, earlier],
                "another service area",
                format_args!("SAI {area} again"),
            );
        }
        let next = radio
            .reports
            .after(event)
            .find(|(next, report)| is_change(next, report))
            .map(|(next, _)| next);
        let unused = causes.last().map_or(0, |(sequence, _)| sequence + 1);
        let deadline = event.time.saturating_add(judge.timers.pass_on);
        let names_it = |report: &Report| report.area.and_then(Area::as_sai) == change.sai;
        let found = (reports
            .until(event, deadline)
            .filter(|(_, report)| names_it(report) && before.is_none()))
        .chain(reports.between(event, next))
        .find(|(report, _)| report.sequence >= unused);
        causes.extend(found.map(|(report, _)| (report.sequence, (event, change))));

        // A report that crosses the end of the call need not be passed on.
        let at_once = event.time.saturating_add(judge.timers.transport_margin);
        let is_cut_off =
            subscription.ends.after(event).next().is_some_and(|(end, _)| end.time <= at_once);
        let is_wanted =
            matches!(subscription.at(event), Standing::Wanted) && !release.has_begun_by(event);
        if is_wanted && before.is_none() && change.sai.is_some() && (found.is_some() || !is_cut_off)
        {
            let serving = locating.attempts.first().map(|attempt| attempt.exchange.request.to());
            let serving =
                serving.or(reports.first().map(|(report, _)| report.from())).unwrap_or(event.to());
            let wait = Wait::next(
                ALR_4,
                &REPORT_NOT_FORWARDED,
                event,
                judge.timers.pass_on,
                Link::at(Interface::Lg, serving),
            );
            match found.map(|(report, _)| report).ok_or_else(|| standard_report_after(judge, event))
            {
                Err(Some((other, kind))) => {
                    judge.fault(
                        &REPORT_WRONG_EVENT,
                        ALR_4,
                        &[other, event],
                        ReportEvent::ActiveReporting,
                        kind,
                    );
                }
                found => _ = judge.expect(wait, found.ok()),
            }
        }
    }
    causes
}

/// A standard report that goes out at once for a change of area, in place of the active one.
fn standard_report_after<'a>(
    judge: &Judge<'a>,
    change: &Event,
) -> Option<(&'a Event, ReportEvent)> {
    let soon = change.time.saturating_add(judge.timers.transport_margin);
    let later = judge.all_events[judge.place(change)..].iter().take(8);
    later.take_while(|event| event.time <= soon).find_map(|event| match &event.fact {
        Fact::Report(report) if !is_active(report) && event.cut.is_none() => {
            Some((event, report.event))
        }
        _ => None,
    })
}

fn judge_report<'a>(
    judge: &mut Judge<'a>,
    event: &'a Event,
    report: &'a Report,
    cause: Option<(&'a Event, AreaReport)>,
    subscription: &Subscription<'a>,
) -> ActiveReport<'a> {
    let exchange = judge.exchange(event);
    judge.cast_both(event, Role::Sgsn, Role::Gmlc);
    judge.mark(ALR_1, StepStatus::NotCaptured);
    judge.mark(ALR_2, StepStatus::NotCaptured);
    judge.expect_answer((ALR_4, ALR_4), &REPORT_UNANSWERED, exchange);
    let mut is_due = false;
    match (subscription.at(event), report.event) {
        (Standing::Unasked, _) => {
            judge.fault(
                &REPORT_UNINITIATED,
                ALR_4,
                &[event],
                "an accepted initiateActiveReport first",
                "none in this call",
            );
        }
        (Standing::Ended(Some(end)), _) => {
            let found = format_args!("a report after the {}", end.title());
            judge.fault(&REPORT_AFTER_END, ALR_4, &[event, end], "no more reports", found);
        }
        (_, ReportEvent::Other(_)) => {
            let cited: Vec<&Event> =
                [event].into_iter().chain(cause.map(|(change, _)| change)).collect();
            judge.fault(
                &REPORT_WRONG_EVENT,
                ALR_4,
                &cited,
                ReportEvent::ActiveReporting,
                report.event,
            );
        }
        _ => is_due = exchange.result().is_some() && event.defects().is_empty(),
    }
    let sai = report.area.and_then(Area::as_sai);
    match cause {
        Some((change, AreaReport { sai: Some(reported), .. })) => {
            if let Some(sai) = sai.filter(|sai| *sai != reported) {
                let (expected, found) = (format_args!("SAI {reported}"), format_args!("SAI {sai}"));
                judge.fault(&REPORT_OTHER_AREA, ALR_4, &[event, change], expected, found);
            }
        }
        Some(_) => {}
        None => {
            let span = (event.time.saturating_sub(judge.timers.transport_margin), event.time);
            judge.confirm_absence(ALR_3, Link::at(Interface::Iu, event.from()), event, span);
        }
    }
    judge.record.locations.push(LocationUpdate {
        trigger: Trigger::Report,
        frame: event.frame,
        time: cause.map_or(event, |(change, _)| change).time,
        area: report.area.map(|area| area.to_string()),
        position: report.position.map(Into::into),
        messages: exchange.messages() + u32::from(cause.is_some()),
    });
    ActiveReport { event, report, is_due, update: judge.record.locations.len() - 1 }
}

fn judge_termination<'a>(
    judge: &mut Judge<'a>,
    termination: Exchange<'a>,
    subscription: &Subscription<'a>,
    locating: &Locating<'a>,
) {
    let request = termination.request;
    judge.label(ALR_4, request);
    let wait = Wait::answer(ALR_4, &LOCATE_UNANSWERED, request, judge.timers.location_answer);
    match termination.reply.filter(|reply| reply.time <= wait.deadline) {
        Some(reply) => judge.label(ALR_4, reply),
        None => _ = judge.expect(wait, termination.reply),
    }
    if subscription.is_known && subscription.starts.before(request).next().is_none() {
        // A GMLC may tidy up after a refusal, and unasked reports have their own finding.
        let is_asked =
            |attempt: &Attempt<'a>| attempt.locate.kind == Some(LocationType::InitiateActiveReport);
        if !judge.has_found(&REPORT_UNINITIATED) && !locating.attempts.iter().any(is_asked) {
            judge.fault(
                &TERMINATE_UNINITIATED,
                ALR_4,
                &[request],
                "initiateActiveReport first",
                "none in this call",
            );
        }
        return;
    }
    // Only the call's own Iu connection shows whether the RNC was told.
    let radio = &locating.radio;
    let on_iu = radio.controls.before(request).next().map(|(control, _)| control);
    let Some(on_iu) = on_iu.or(radio.reports.before(request).next().map(|(report, _)| report))
    else {
        return;
    };
    if termination.result().is_none() || !matches!(subscription.at(request), Standing::Wanted) {
        return;
    }
    let stop = ReportingEvent::StopChangeOfServiceArea;
    let link = Link::between(Interface::Iu, on_iu.from(), on_iu.to());
    let wait = Wait::next(ALR_4, &STOP_NOT_FORWARDED, request, judge.timers.pass_on, link);
    let controls = radio
        .controls
        .until(request, wait.deadline)
        .filter(|(control, _)| !radio.is_claimed(control));
    match controls.clone().find(|(_, event)| *event == Some(stop)).or(controls.clone().next()) {
        Some((control, event)) => {
            judge.label(ALR_4, control);
            if let Some(event) = event.filter(|event| *event != stop) {
                judge.fault(&RANAP_WRONG_EVENT, ALR_4, &[control, request], stop, event);
            }
        }
        None => _ = judge.expect(wait.called("stop-change-of-service-area"), None),
    }
}
