//! NI-LR: the serving node reports the call, and what it has found of the caller's position.

use super::active::REPORT_UNANSWERED;
use super::location::other_position;
use super::prelude::*;
use crate::event::{Area, Event, ReportEvent};

rules! {
    /// A Location-Report-Request has at least one of User-Name, MSISDN and IMEI.
    REPORT_WITHOUT_IDENTITY = "slg-report-without-identity", Error, Cited,
        "the report names no one", "TS 29.172, clause 6.3.2";
    /// The MME's origination report has the IMEI, whether or not the caller has a SIM.
    REPORT_WITHOUT_IMEI = "slg-report-without-imei", Error, Cited,
        "the origination report has no IMEI", source::EPC_NI_LR,
        excused_by(&[AgainstOffender(&REPORT_WITHOUT_IDENTITY)]);
    /// An origination report that follows the MME's own positioning holds the E-SMLC's estimate. A
    /// report before that, or without any positioning, needs none.
    REPORT_OTHER_ESTIMATE = "slg-report-other-position", Error, Context,
        "the report does not give the E-SMLC's position", source::EPC_NI_LR;
    /// The MME has located the caller with no client asking, and tells no captured GMLC. The report
    /// may have gone to one that is not tapped. None is due after a check of a satellite user's
    /// country.
    REPORT_MISSING = "slg-report-missing", Warning, Context,
        "no origination report follows the MME's positioning", source::EPC_NI_LR;
}

pub fn machines<'a>() -> Vec<AnyMachine<'a>> {
    vec![positioning(), report()]
}

fn positioning<'a>() -> AnyMachine<'a> {
    machine(Procedure::NiLr, "the MME's own positioning", |call| &call.control_plane.inductions)
        .then(NI_LR, Slg, (Mme, Gmlc), |it| it.report)
        .called("the origination report")
        .since(|it| Some(it.response))
        .sent_by(|it| [it.response.to()])
        .within(Timer::PassOn, &REPORT_MISSING)
        .however_late()
        .ended_at_once_by("the call ends", |it| it.hang_up)
        .check(&REPORT_OTHER_ESTIMATE, |it| other_position(it.relay))
        .end()
}

fn report<'a>() -> AnyMachine<'a> {
    machine(Procedure::NiLr, "each report", |call| {
        let reports = call.control_plane.induced_reports.iter();
        reports.filter(|it| it.request.report().is_some_and(|own| !own.event.is_handover()))
    })
    .begins_procedure_if(|it| it.request.interface == Slg)
    .then(NI_LR, Slg, ("MME, MSC or SGSN", Gmlc), |it| [it.request])
    .check(&REPORT_WITHOUT_IDENTITY, |it| nameless(it.request))
    .check(&REPORT_WITHOUT_IMEI, |it| without_imei(it.request))
    .answer(NI_LR, NI_LR, |it| it.reply)
    .within(Timer::Answer, &REPORT_UNANSWERED)
    .end()
}

pub fn nameless(report: &Event) -> Option<Breach<'_>> {
    (report.interface == Slg && report.names.is_none())
        .then(|| breach([report], "an IMSI, an MSISDN or an IMEI", "none"))
}

/// An SGSN speaks Diameter too, and is not bound by the MME's clause.
fn without_imei(event: &Event) -> Option<Breach<'_>> {
    let report = event.report().filter(|own| own.event == ReportEvent::Origination)?;
    let is_from_mme = event.interface == Slg
        && !matches!(report.area, Some(Area::Sai(_) | Area::Cgi(_)))
        && report.serving.numbers.is_empty();
    let has_imei = event.names.as_ref().is_some_and(|own| own.subscriber.imei.is_some());
    (is_from_mme && !has_imei).then(|| breach([event], "the IMEI", "none"))
}
