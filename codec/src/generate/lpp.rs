//! LPP messages whose fields agree with each other (TS 37.355 4, 6.4.2).

use std::sync::LazyLock;

use super::random::Random;
use super::route::{self, Route, passes};
use crate::Codec;
use crate::asn1::Bits;
use crate::asn1::schema::Member;
use crate::gad::Kind;
use crate::lpp::*;

static ROUTES: LazyLock<Vec<Route>> = LazyLock::new(|| route::all(LppMessage::asn1_type()));

const SHAPES: &[Kind] = &[
    Kind::Point,
    Kind::Circle,
    Kind::Ellipse,
    Kind::PointWithAltitude,
    Kind::Ellipsoid,
    Kind::Arc,
    Kind::HighAccuracyEllipse,
    Kind::HighAccuracyEllipsoid,
];
const RSRP_AND_RSRQ: Bits<'static> = Bits::new(&[0xC0], 3);

fn route_to(name: &str) -> &'static [&'static Member] {
    let leads_there = |route: &&Route| route.last().is_some_and(|member| member.name == name);
    ROUTES.iter().find(leads_there).expect("LPP has a member of that name")
}

/// Every other message is about a location; the rest go through all optional members in turn.
pub(super) fn message(seed: u64, index: u64, random: &mut Random) -> (&'static str, Vec<u8>) {
    // A prime above the number of routes, so that each comes once and neighbours are unlike.
    const STRIDE: u64 = 104_729;
    let count = ROUTES.len() as u64;
    let route = match (index % 2, random.below(16)) {
        (1, _) => &ROUTES[((seed % count + index / 2 % count) * STRIDE % count) as usize][..],
        (_, 0..5) => route_to("responseTimeEarlyFix-r12"),
        (_, 5..10) => route_to("earlyFixReport-r12"),
        (_, 10..12) => route_to("commonIEsProvideLocationInformation"),
        (_, 12) => route_to("commonIEsRequestLocationInformation"),
        (_, 13) => route_to(random.pick(&["abort", "error", "requestCapabilities"])),
        (_, 14) => route_to("locationError"),
        _ => return ("acknowledgement", acknowledgement(random)),
    };
    let route = [route, route_to("lpp-MessageBody")].concat();
    let bytes = random.value(LppMessage::asn1_type(), &route, 1..=2, |_, _| None);
    let mut message = LppMessage::decode(&bytes).expect("what is encoded decodes");
    if let Some(request) = message.request_location_information_mut() {
        settle_request(request, &route);
    }
    if let Some(answer) = message.provide_location_information_mut() {
        settle_answer(answer, &route, random);
    }
    let kind = settle_transaction(&mut message, random);
    (kind, message.to_vec().expect("each change keeps to the constraints"))
}

fn acknowledgement(random: &mut Random) -> Vec<u8> {
    let acknowledged =
        Acknowledgement::new(false).with(|own| own.ack_indicator = Some(random.octet()));
    let message = LppMessage::new(false).with(|own| own.acknowledgement = Some(acknowledged));
    message.to_vec().expect("any sequence number is legal")
}

/// Gives the message the transaction that its body belongs in, and names that body.
fn settle_transaction(message: &mut LppMessage<'_>, random: &mut Random) -> &'static str {
    use Initiator::{LocationServer, TargetDevice};
    use LppMessageBodyC1 as Body;
    let asks_early = message.request_location_information().and_then(|own| own.early_fix_time());
    let is_early = message.provide_location_information().and_then(|own| own.early_fix());
    let (kind, initiator, is_last) = match message.c1() {
        _ if asks_early.is_some() => {
            ("requestLocationInformation with early fix", LocationServer, false)
        }
        _ if is_early.is_some() => {
            ("provideLocationInformation with early fix", LocationServer, false)
        }
        Some(Body::RequestCapabilities(_)) => ("requestCapabilities", LocationServer, false),
        Some(Body::ProvideCapabilities(_)) => ("provideCapabilities", LocationServer, true),
        Some(Body::RequestAssistanceData(_)) => ("requestAssistanceData", TargetDevice, false),
        Some(Body::ProvideAssistanceData(_)) => ("provideAssistanceData", LocationServer, true),
        Some(Body::RequestLocationInformation(_)) => {
            ("requestLocationInformation", LocationServer, false)
        }
        Some(Body::ProvideLocationInformation(_)) => {
            ("provideLocationInformation", LocationServer, true)
        }
        Some(Body::Abort(_)) => ("abort", LocationServer, true),
        _ => ("error", LocationServer, true),
    };
    message.transaction_id = Some(LppTransactionId::new(initiator, random.octet()));
    message.end_transaction = is_last && !announces_more(message);
    if message.acknowledgement.is_some_and(|own| own.ack_requested) {
        message.sequence_number.get_or_insert(random.octet());
    }
    kind
}

/// Whether it is a segment that others follow. Each body has that mark in another place.
fn announces_more(message: &LppMessage<'_>) -> bool {
    let (bytes, mut more) = (message.to_vec().unwrap_or_default(), false);
    let traced =
        LppMessage::trace(&bytes, |field| more |= field.label == Some("moreMessagesOnTheWay"));
    traced.is_ok() && more
}

fn settle_request(request: &mut RequestLocationInformationR9Ies<'_>, route: &[&Member]) {
    let common = request.common_mut();
    keep_one_timing(common, route);
    if let Some(periodic) = &mut common.periodical_reporting {
        // A sender shall not use these two values.
        if periodic.reporting_amount == PeriodicalReportingCriteriaReportingAmount::Ra1 {
            periodic.reporting_amount = PeriodicalReportingCriteriaReportingAmount::Ra2;
        }
        if periodic.reporting_interval.duration().is_none() {
            periodic.reporting_interval = PeriodicalReportingCriteriaReportingInterval::Ri1;
        }
    }
    if let Some(qos) = &mut common.qos {
        qos.vertical_coordinate_request |=
            qos.vertical_accuracy.is_some() || qos.vertical_accuracy_ext_r15.is_some();
        if let Some(ResponseTime { time, response_time_early_fix_r12: Some(early), .. }) =
            &mut qos.response_time
        {
            *time = (*time).max(2);
            *early = 1 + *early % (*time - 1);
        }
        if let Some(ResponseTimeNbR14 {
            time_nb_r14: time,
            response_time_early_fix_nb_r14: Some(early),
            ..
        }) = &mut qos.response_time_nb_r14
        {
            *time = (*time).max(2);
            *early = 1 + *early % (*time - 1);
        }
    }
    // Triggered reporting is for E-CID, and every request needs some method.
    let is_triggered = common.triggered_reporting.is_some();
    let methods = request.with(|own| own.common_ies_request_location_information = None);
    if is_triggered || methods == RequestLocationInformationR9Ies::new() {
        let measurements = EcidRequestLocationInformation::new(RSRP_AND_RSRQ);
        request.ecid_request_location_information.get_or_insert(measurements);
    }
}

/// Of the five ways to say when to report, a target heeds one. The one on the route stays.
fn keep_one_timing(common: &mut CommonIesRequestLocationInformation<'_>, route: &[&Member]) {
    let mut no_qos = Qos::default();
    let qos = common.qos.as_mut().unwrap_or(&mut no_qos);
    let present = [
        ("responseTime", qos.response_time.is_some()),
        ("periodicalReporting", common.periodical_reporting.is_some()),
        ("responseTimeNB-r14", qos.response_time_nb_r14.is_some()),
        ("periodicalReportingExt-r18", common.periodical_reporting_ext_r18.is_some()),
        ("triggeredReporting", common.triggered_reporting.is_some()),
    ];
    let wanted = present.iter().position(|(name, _)| passes(route, name));
    let kept = wanted.or(present.iter().position(|(_, is_present)| *is_present));
    qos.response_time.take_if(|_| kept != Some(0));
    common.periodical_reporting.take_if(|_| kept != Some(1));
    qos.response_time_nb_r14.take_if(|_| kept != Some(2));
    common.periodical_reporting_ext_r18.take_if(|_| kept != Some(3));
    common.triggered_reporting.take_if(|_| kept != Some(4));
}

/// An answer has an estimate, or else nothing but an error.
fn settle_answer(
    answer: &mut ProvideLocationInformationR9Ies<'_>,
    route: &[&Member],
    random: &mut Random,
) {
    let error = answer.common_mut().location_error.take();
    if passes(route, "locationError") {
        *answer = ProvideLocationInformationR9Ies::new();
        answer.common_mut().location_error = error;
        return;
    }
    if !passes(route, "locationEstimate") {
        answer.set_position(&random.position(SHAPES)).expect("LPP has these shapes");
    }
    let common = answer.common_mut();
    if passes(route, "earlyFixReport-r12") {
        common.segmentation_info_r14 = None;
    } else {
        common.early_fix_report_r12 = None;
    }
}
