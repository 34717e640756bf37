//! The early fix and active reporting, as a user writes them.

use std::time::Duration;

use lpp::{RequestLocationInformationR9Ies as Request, ResponseTime, ResponseTimeUnitR15 as Unit};
use sostrace_codec::asn1::Scratch;

use super::*;

const fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}

fn request<'a>(set: impl FnOnce(&mut lpp::CommonIesRequestLocationInformation)) -> Request<'a> {
    let request = Request::with_early_fix(seconds(30), seconds(4)).unwrap();
    request.with(|own| set(own.common_ies_request_location_information.as_mut().unwrap()))
}

fn timed<'a>(time: u8, early: u8, unit: Option<Unit>) -> Request<'a> {
    request(|common| {
        let own = common.qos.as_mut().unwrap().response_time.as_mut().unwrap();
        (own.time, own.response_time_early_fix_r12, own.unit_r15) = (time, Some(early), unit);
    })
}

fn times(request: Request) -> (Option<Duration>, Option<Duration>) {
    (request.response_time(), request.early_fix_time())
}

#[test]
fn durations_get_the_unit_that_holds_them() {
    let coded = |time, early| {
        ResponseTime::from_durations(time, early)
            .map(|own| (own.time, own.response_time_early_fix_r12, own.unit_r15))
    };
    assert_eq!(coded(seconds(128), Some(seconds(1))), Ok((128, Some(1), None)));
    assert_eq!(coded(seconds(130), Some(seconds(10))), Ok((13, Some(1), Some(Unit::TenSeconds))));
    assert_eq!(
        coded(Duration::from_millis(250), None),
        Ok((25, None, Some(Unit::TenMilliSecondsV1700)))
    );
    assert_eq!(coded(seconds(130), Some(seconds(5))).unwrap_err().path(), "ResponseTime.time");
    assert_eq!(
        coded(seconds(5), Some(seconds(5))).unwrap_err().path(),
        "ResponseTime.responseTimeEarlyFix-r12"
    );
    assert!(coded(Duration::ZERO, None).is_err());
}

#[test]
fn deadlines_are_those_that_the_target_must_heed() {
    assert_eq!(times(timed(30, 4, None)), (Some(seconds(30)), Some(seconds(4))));
    assert_eq!(times(timed(3, 1, Some(Unit::TenSeconds))), (Some(seconds(30)), Some(seconds(10))));
    assert_eq!(times(timed(4, 4, None)), (Some(seconds(4)), None));
    assert_eq!(times(timed(4, 1, Some(Unit::Unrecognized(2)))), (None, None));

    let fine = timed(100, 50, Some(Unit::TenMilliSecondsV1700));
    assert_eq!(fine.response_time(), Some(seconds(100)));
    let nr = lpp::NrEcidRequestLocationInformationR16::default();
    let for_nr = fine.with(|own| own.nr_ecid_request_location_information_r16 = Some((&nr).into()));
    assert_eq!(times(for_nr), (Some(seconds(1)), Some(Duration::from_millis(500))));

    let narrowband = request(|common| {
        *common.qos.as_mut().unwrap() = lpp::Qos::new(false, false)
            .with(|qos| qos.response_time_nb_r14 = Some(lpp::ResponseTimeNbR14::new(500)));
    });
    assert_eq!(times(narrowband), (Some(seconds(500)), None));
}

#[test]
fn periodic_reporting_voids_the_deadlines_and_its_names_mislead() {
    use lpp::{
        PeriodicalReportingCriteriaReportingAmount as Amount,
        PeriodicalReportingCriteriaReportingInterval as Interval,
    };
    assert_eq!(Interval::from_duration(seconds(10)), Some(Interval::Ri4));
    assert_eq!(Interval::from_duration(seconds(3)), None);
    let criteria = lpp::PeriodicalReportingCriteria::new(Interval::Ri1);
    let endless = request(|common| common.periodical_reporting = Some(criteria));
    assert_eq!(
        (endless.reporting_interval(), endless.reporting_amount()),
        (Some(seconds(4)), None)
    );
    assert_eq!(times(endless), (None, None));
    let criteria = criteria.with(|own| own.reporting_amount = Amount::Ra8);
    assert_eq!(
        request(|common| common.periodical_reporting = Some(criteria)).reporting_amount(),
        Some(8)
    );

    let fast = request(|common| {
        let amount = lpp::PeriodicalReportingCriteriaExtR18ReportingAmountR18::Ra64;
        let criteria = lpp::PeriodicalReportingCriteriaExtR18::new(200);
        common.periodical_reporting_ext_r18 =
            Some(criteria.with(|own| own.reporting_amount_r18 = amount));
    });
    assert_eq!(
        (fast.reporting_interval(), fast.reporting_amount()),
        (Some(Duration::from_millis(200)), Some(64))
    );
}

#[test]
fn an_active_report_and_its_result_travel_in_tcap_without_allocation() {
    let report = map::SubscriberLocationReportArg::active_report(
        b"\x91\x99".into(),
        [0, 0xf1, 0x10, 0, 1, 0, 2],
    );
    let argument = map::Argument::SubscriberLocationReport(report);
    let outcome = map::Outcome::SubscriberLocationReport(map::SubscriberLocationReportRes::new());
    let (mut room, mut begin, mut end) = ([0; 256], [0; 76], [0; 63]);
    let counted = allocation_counter::measure(|| {
        let scratch = &mut Scratch::new(&mut room);
        let (invoke, result) =
            ([argument.invoke(1, scratch).unwrap()], [outcome.return_result(1, scratch).unwrap()]);
        let sent = tcap::TcMessage::begin(&[7], map::ENQUIRY_CONTEXT, &invoke, scratch).unwrap();
        assert_eq!(sent.encode(&mut begin), Ok(76));
        let sent = tcap::TcMessage::end(&[7], map::ENQUIRY_CONTEXT, &result, scratch).unwrap();
        assert_eq!(sent.encode(&mut end), Ok(63));

        let [begin, end] = [&begin[..], &end].map(|bytes| tcap::TcMessage::decode(bytes).unwrap());
        assert_eq!(begin.application_context(), Some(map::ENQUIRY_CONTEXT));
        assert_eq!(
            map::Argument::of(&begin.components().iter().next().unwrap()),
            Ok(Some(argument))
        );
        assert_eq!(map::Outcome::of(&end.components().iter().next().unwrap()), Ok(Some(outcome)));
    });
    assert_eq!(counted.count_total, 0);
    assert!(begin.ends_with(&octets(
        "020156 301b 0a0106 3003800100 300404029199 ad09800700f11000010002 9100"
    )));
}
