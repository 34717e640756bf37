//! LPP sessions that are written message by message.

use std::net::SocketAddr;
use std::time::Duration;

use sostrace::{Checker, Frame, Message, Profile, Protocol};
use sostrace_codec::Codec;
use sostrace_codec::gad::Position;
use sostrace_codec::lpp::*;

use crate::support::outlines;

type Lpp = LppMessage<'static>;

fn message(ends: bool, body: impl Into<LppMessageBody<'static>>) -> Lpp {
    LppMessage::in_transaction(Initiator::LocationServer, 1, ends, body)
}

fn request(change: impl FnOnce(&mut CommonIesRequestLocationInformation<'static>)) -> Lpp {
    message(false, RequestLocationInformationR9Ies::new().with(|ies| change(ies.common_mut())))
}

/// For an early fix within 4 s, and the final one within 10 s.
fn timed(change: impl FnOnce(&mut CommonIesRequestLocationInformation<'static>)) -> Lpp {
    let time = ResponseTime::new(10).with(|own| own.response_time_early_fix_r12 = Some(4));
    request(|common| {
        common.qos = Some(Qos::new(false, false).with(|qos| qos.response_time = Some(time)));
        change(common);
    })
}

/// For four reports, one every 10 s.
fn periodic() -> Lpp {
    let mut criteria =
        PeriodicalReportingCriteria::new(PeriodicalReportingCriteriaReportingInterval::Ri4);
    criteria.reporting_amount = PeriodicalReportingCriteriaReportingAmount::Ra4;
    request(|common| common.periodical_reporting = Some(criteria))
}

fn provide(ends: bool, early: Option<EarlyFixReportR12>) -> Lpp {
    let point = Position::from_octets(&[0, 0x10, 0, 0, 0x10, 0, 0]).unwrap();
    message(ends, ProvideLocationInformationR9Ies::at(&point, early).unwrap())
}

fn fix(ends: bool) -> Lpp {
    provide(ends, None)
}

fn early_fix() -> Lpp {
    provide(false, Some(EarlyFixReportR12::NoMoreMessages))
}

fn failure(cause: LocationFailureCause) -> ProvideLocationInformationR9Ies<'static> {
    ProvideLocationInformationR9Ies::new()
        .with(|ies| ies.common_mut().location_error = Some(LocationError::new(cause)))
}

/// Each message comes with its time in seconds.
fn judge(session: &[(f64, Lpp)]) -> String {
    let ends: [SocketAddr; 2] = ["192.0.2.1:1", "192.0.2.2:2"].map(|own| own.parse().unwrap());
    let mut checker = Checker::new(Profile::default()).with_all_lpp();
    for ((time, lpp), number) in session.iter().zip(1..) {
        let is_uplink = lpp.provide_location_information().is_some() || lpp.c1().is_none();
        let [from, to] = [is_uplink, !is_uplink].map(|own| ends[usize::from(own)]);
        let (time, bytes) = (Duration::from_secs_f64(*time), lpp.to_vec().unwrap());
        checker.feed(&Message::new(Frame::new(0, number), time, from, to, Protocol::Lpp, &bytes));
    }
    checker.advance(Duration::from_secs(500));
    outlines(&Vec::from_iter(checker.finish())).join("; ")
}

#[test]
fn deadlines_run_from_the_last_copy_before_the_acknowledgement() {
    let mut asked = timed(|_| {});
    (asked.sequence_number, asked.acknowledgement) = (Some(1), Some(Acknowledgement::new(true)));
    let mut ack = LppMessage::new(false);
    ack.acknowledgement = Some(Acknowledgement::new(false).with(|own| own.ack_indicator = Some(1)));
    let session = |acknowledged: f64| {
        let mut all = Vec::from([0.0_f64, 2.0, 4.0].map(|time| (time, asked)));
        all.extend([(acknowledged, ack), (7.5, early_fix()), (13.5, fix(true))]);
        all.sort_by(|one, other| one.0.total_cmp(&other.0));
        judge(&all)
    };
    assert_eq!(session(4.1), "pass");
    assert_eq!(session(1.9), "fail, early-fix-late at EF-2, final-fix-late at EF-3");
}

#[test]
fn a_segmented_request_is_one_and_its_time_runs_from_its_last_segment() {
    use SegmentationInfoR14::*;
    let first = timed(|common| common.segmentation_info_r14 = Some(MoreMessagesOnTheWay));
    let last = request(|common| common.segmentation_info_r14 = Some(NoMoreMessages));
    let mut session = [(0.0, first), (5.0, last), (8.0, early_fix()), (14.0, fix(true))];
    assert_eq!(judge(&session), "pass");
    assert_eq!(judge(&session[1..]), "pass");
    session[3].0 = 18.0;
    assert_eq!(judge(&session), "fail, final-fix-late at EF-3");
}

#[test]
fn triggered_reporting_is_ignored_beside_a_response_time() {
    let trigger = |common: &mut CommonIesRequestLocationInformation<'static>| {
        common.triggered_reporting = Some(TriggeredReportingCriteria::new(true, 0));
    };
    assert_eq!(judge(&[(0.0, request(trigger)), (5.0, fix(false))]), "pass");
    assert_eq!(
        judge(&[(0.0, timed(trigger)), (5.0, fix(false))]),
        "fail, lpp-transaction-not-ended at EF-3"
    );
}

#[test]
fn a_target_may_refuse_periodic_reports_but_not_give_them_up() {
    use LocationFailureCause::*;
    let answered = |answer| judge(&[(0.0, periodic()), (1.0, answer)]);
    assert_eq!(answered(message(true, failure(RequestedMethodNotSupported))), "pass");
    for answer in [message(true, failure(PeriodicLocationMeasurementsNotAvailable)), fix(true)] {
        assert_eq!(answered(answer), "fail, periodic-too-few at EF-PERIODIC-4");
    }
}

#[test]
fn periodic_reports_keep_their_interval_from_the_request_or_from_each_other() {
    let reports = |times: [f64; 4]| {
        let reports = times.map(|time| (time, fix(time == times[3])));
        judge(&[&[(0.0, periodic())], &reports[..]].concat())
    };
    assert_eq!(reports([1.0, 11.0, 21.0, 31.0]), "pass");
    assert_eq!(reports([1.0, 20.0, 30.0, 40.0]), "pass");
    assert_eq!(reports([0.2, 0.4, 0.6, 0.8]), "pass, periodic-report-early at EF-PERIODIC-3");
}

#[test]
fn a_report_may_cross_an_abort_but_not_follow_it() {
    let aborted_at = |time| {
        let abort = message(true, AbortR9Ies::new());
        judge(&[(0.0, periodic()), (10.0, fix(false)), (time, abort), (20.0, fix(false))])
    };
    assert_eq!(aborted_at(19.5), "pass");
    assert_eq!(aborted_at(15.0), "fail, lpp-sent-after-abort at EF-PERIODIC-4");
}

#[test]
fn a_location_error_stands_beside_a_methods_error_and_not_beside_a_measurement() {
    let answered = |ecid: EcidProvideLocationInformation<'static>| {
        let mut answer = failure(LocationFailureCause::PositionMethodFailure);
        answer.ecid_provide_location_information = Some(ecid);
        judge(&[(0.0, timed(|_| {})), (5.0, message(true, answer))])
    };
    let mut ecid = EcidProvideLocationInformation::new();
    ecid.ecid_error = Some(EcidError::TargetDeviceErrorCauses(Default::default()));
    assert_eq!(answered(ecid), "pass");
    let cells = Vec::leak(vec![MeasuredResultsElement::default()]);
    ecid.ecid_signal_measurement_information =
        Some(EcidSignalMeasurementInformation::new((&*cells).into()));
    assert_eq!(answered(ecid), "pass, lpp-location-error-misused at EF-3");
}
