//! ALR: active location reporting. ALR-5 is in `delivery`, and ALR-6 to ALR-8 in `release`.

use super::delivery::{self, REPORT_NOT_DELIVERED};
use super::locating::{self, LOCATE_UNANSWERED, LOCATE_WRONG_TYPE, RANAP_WRONG_EVENT};
use super::prelude::*;
use super::release;
use crate::event::{ReportEvent, ReportingEvent};
use crate::model::reporting::{AreaChange, ReportingState};

rules! {
    /// The radio network is asked for changes, so a report without one is wasted. The serving
    /// node need not pass it on.
    REPORT_SAME_AREA = "report-same-area", Warning, Context,
        "the radio network reports the same service area again", source::ACTIVE;
    /// From initiateActiveReport until terminateActiveReport or the release, each change of
    /// service area leads to a subscriberLocationReport.
    REPORT_NOT_FORWARDED = "report-not-forwarded", Error, Context,
        "a change of service area is not reported to the GMLC", source::ACTIVE;
    /// The event is activeReporting. The standard's reports of an origination, a release or a
    /// handover are legal at any time, and do not stand in for it.
    REPORT_WRONG_EVENT = "report-wrong-event", Error, Context,
        "the active report has another event", source::ACTIVE;
    /// The SAI in the MAP report is the one that the radio network has just reported.
    REPORT_OTHER_AREA = "report-other-area", Error, Context,
        "the active report names another service area than the radio network", source::ACTIVE;
    /// The report has an estimate, and not the service area that it is about.
    REPORT_WITHOUT_AREA = "report-without-area", Warning, Cited,
        "the active report names no service area", source::ACTIVE;
    /// A subscriberLocationReport or a Location-Report-Request needs a result or an error.
    REPORT_UNANSWERED = "report-unanswered", Error, Context,
        "the GMLC does not answer the report", source::ACTIVE;
    /// The call's setup is in the capture, and the GMLC has not asked for active reports.
    REPORT_UNINITIATED = "report-uninitiated", Error, Context,
        "an active report comes without initiateActiveReport", source::ACTIVE,
        excused_by(&[InCall(&LOCATE_WRONG_TYPE)]);
    /// Reports end once terminateActiveReport is answered, or the LRF has acknowledged the release.
    REPORT_AFTER_END = "report-after-end", Error, Context,
        "an active report comes after reporting has ended", source::ACTIVE;
    /// The call's setup is in the capture, and there are no active reports to end.
    TERMINATE_UNINITIATED = "terminate-uninitiated", Error, Context,
        "terminateActiveReport comes without initiateActiveReport", source::ACTIVE,
        excused_by(&[InCall(&LOCATE_WRONG_TYPE), InCall(&REPORT_UNINITIATED)]);
    /// terminateActiveReport leads to a LocationReportingControl that stops the reports.
    STOP_NOT_FORWARDED = "stop-not-forwarded", Error, Context,
        "the radio network is not told to stop reporting", source::ACTIVE;
    /// Active reporting exists to save the HSS query of each poll.
    HSS_QUERY_FOR_REPORT = "hss-query-for-report", Warning, Cited,
        "the GMLC asks the HSS for an active report", source::ACTIVE;
}

pub fn machines<'a>() -> Vec<AnyMachine<'a>> {
    vec![area_change(), termination(), end()]
}

fn area_change<'a>() -> AnyMachine<'a> {
    machine(Procedure::Alr, "each change of service area", |call| &call.reporting.changes)
        .radio(ALR_1)
        .radio(ALR_2)
        .then(ALR_3, Iu, (Ran, Sgsn), |it| it.radio.map(|(report, _)| report))
        .sent_to(|it| it.serving_node)
        .check(&REPORT_SAME_AREA, same_area)
        .then(ALR_4, Lg, (Sgsn, Gmlc), AreaChange::map_report)
        .sent_by(|it| it.serving_node)
        .within(Timer::PassOn, &REPORT_NOT_FORWARDED)
        .unless("reporting is not on", |it| it.radio.is_some() && !it.is_wanted)
        .unless("the area is the same", |it| it.same_as.is_some())
        .unless("another report comes in its place", |it| it.stand_in.is_some())
        .ended_at_once_by("reporting ends at once", |it| it.next_end)
        .check(&REPORT_WRONG_EVENT, wrong_event)
        .check(&REPORT_OTHER_AREA, other_area)
        .check(&REPORT_WITHOUT_AREA, |it| {
            let (exchange, report) = it.report?;
            (report.has_estimate && report.area.is_none())
                .then(|| breach([exchange.request], "cellIdOrSai", "only an estimate"))
        })
        .check(&REPORT_UNINITIATED, uninitiated)
        .check(&REPORT_AFTER_END, after_end)
        .check(&HSS_QUERY_FOR_REPORT, |it| {
            it.hss_queries.iter().filter_map(|query| {
                Some(breach([query, it.map_report()?], "no HSS query", query.name))
            })
        })
        .answer(ALR_4, ALR_4, |it| it.report?.0.reply)
        .within(Timer::Answer, &REPORT_UNANSWERED)
        .with(|machine| delivery::row(machine, ALR_5, &REPORT_NOT_DELIVERED, |it| &it.delivery))
        .end()
}

fn termination<'a>() -> AnyMachine<'a> {
    machine(Procedure::Alr, "each order to stop", |call| &call.reporting.terminations)
        .begins_procedure_if(|_| false)
        .maybe(ALR_4, Lg, ("GMLC", "SGSN"), |it| [it.exchange.request])
        .aside("terminateActiveReport")
        .check(&TERMINATE_UNINITIATED, |it| {
            it.is_uninitiated.then(|| {
                breach([it.exchange.request], "initiateActiveReport first", "none in this call")
            })
        })
        .answer(ALR_4, ALR_4, |it| it.exchange.reply)
        .aside("the answer to terminateActiveReport")
        .within(Timer::LocationAnswer, &LOCATE_UNANSWERED)
        .then(ALR_4, Iu, ("SGSN", "RAN"), |it| it.stop.map(|(control, _)| control))
        .aside("the order to stop on Iu")
        .since(|it| Some(it.exchange.request))
        .on_link_of(|it| it.on_iu)
        .within(Timer::PassOn, &STOP_NOT_FORWARDED)
        .check(&RANAP_WRONG_EVENT, |it| {
            locating::wrong_event(
                it.stop?,
                it.exchange.request,
                ReportingEvent::StopChangeOfServiceArea,
            )
        })
        .end()
}

fn end<'a>() -> AnyMachine<'a> {
    machine(Procedure::Alr, "the release", |call| call.reporting.is_in_use.then_some(&call.release))
        .with(|machine| release::rows(machine, [ALR_6, ALR_7, ALR_8]))
        .end()
}

fn same_area<'a>(it: &AreaChange<'a>) -> Option<Breach<'a>> {
    let ((event, report), earlier) = it.radio.zip(it.same_as)?;
    Some(breach([event, earlier], "another service area", format!("SAI {} again", report.sai?)))
}

fn wrong_event<'a>(it: &AreaChange<'a>) -> Option<Breach<'a>> {
    let own = it.report.map(|(exchange, report)| (exchange.request, report.event));
    let own =
        own.filter(|(_, kind)| matches!(kind, ReportEvent::Other(_)) && it.state.allows_reports());
    let (report, kind) = own.or(it.stand_in)?;
    let cited = [report].into_iter().chain(it.radio.map(|(change, _)| change));
    Some(breach(cited, ReportEvent::ActiveReporting, kind))
}

fn other_area<'a>(it: &AreaChange<'a>) -> Option<Breach<'a>> {
    let ((change, on_iu), (exchange, report)) = it.radio.zip(it.report)?;
    let (reported, sent) = (on_iu.sai?, report.area?.as_sai()?);
    (sent != reported).then(|| {
        breach([exchange.request, change], format!("SAI {reported}"), format!("SAI {sent}"))
    })
}

fn uninitiated<'a>(it: &AreaChange<'a>) -> Option<Breach<'a>> {
    let ReportingState::NotAskedFor = it.state else { return None };
    Some(breach([it.map_report()?], "an accepted initiateActiveReport first", "none in this call"))
}

fn after_end<'a>(it: &AreaChange<'a>) -> Option<Breach<'a>> {
    let ReportingState::Ended(Some(end)) = it.state else { return None };
    Some(breach(
        [it.map_report()?, end],
        "no more reports",
        format!("a report after the {}", end.title()),
    ))
}
