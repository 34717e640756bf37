//! EF-PERIODIC: early locations from periodic reports.

use sostrace_codec::lpp::{
    PeriodicalReportingCriteria as Criteria, PeriodicalReportingCriteriaReportingAmount as Amount,
    PeriodicalReportingCriteriaReportingInterval as Interval,
};

use super::session::Session;
use super::setup;
use crate::synth::Fault;
use crate::synth::call::Call;
use crate::synth::message::lpp::{Body, Carrier, Message, Provide};
use crate::synth::message::ulp;
use crate::vocabulary::step::*;

pub const FAULTS: &[Fault] = &[
    Fault::at(EF_PERIODIC_1, "periodic-request-invalid"),
    Fault::at(EF_PERIODIC_2, "periodic-report-late.first"),
    Fault::at(EF_PERIODIC_3, "periodic-report-late"),
    Fault::at(EF_PERIODIC_4, "periodic-report-late.last"),
    Fault::at(EF_PERIODIC_3, "periodic-report-early"),
    Fault::at(EF_PERIODIC_3, "lpp-location-error-misused.empty"),
    Fault::at(EF_PERIODIC_3, "lpp-ends-transaction-early"),
    Fault::at(EF_PERIODIC_3, "lpp-location-error-misused"),
    Fault::at(EF_PERIODIC_4, "periodic-too-few"),
    Fault::at(EF_PERIODIC_4, "periodic-too-few.silent"),
    Fault::at(EF_PERIODIC_4, "periodic-too-many"),
    Fault::at(EF_PERIODIC_4, "lpp-transaction-not-ended"),
];

const TRANSACTION: u8 = 1;
const REPORTS: u8 = 4;
/// Ten seconds, whatever its name suggests.
const INTERVAL: (Interval, f64) = (Interval::Ri4, 10.0);

pub fn over_supl(call: &mut Call) {
    let answered = setup::without_locating(call);
    let mut session = Session::new(Carrier::Supl(ulp::Session::open(call)));
    report_periodically(call, &mut session);
    session.carrier.close(call);
    answered.hang_up(call);
}

fn report_periodically(call: &mut Call, session: &mut Session) {
    let is_single = call.breaks("periodic-request-invalid");
    let mut criteria = Criteria::new(INTERVAL.0);
    criteria.reporting_amount = if is_single { Amount::Ra1 } else { Amount::Ra4 };
    session.send(call, Message::new(TRANSACTION, false, Body::RequestPeriodic(criteria)));
    let asked = call.now;

    let falls_silent = call.breaks("periodic-too-few.silent");
    let is_short = falls_silent || call.breaks("periodic-too-few");
    let count = if is_single {
        1
    } else {
        REPORTS - u8::from(is_short) + u8::from(call.breaks("periodic-too-many"))
    };
    let is_ended = !falls_silent && !call.breaks("lpp-transaction-not-ended");
    for number in 1..=count {
        let suffix = match number {
            1 => ".first",
            REPORTS => ".last",
            _ => "",
        };
        let delay = match call.breaks_as("periodic-report-late", suffix) {
            true => 4.0,
            false if call.breaks_as("periodic-report-early", suffix) => -8.0,
            false => -0.2,
        };
        call.wait_from(asked, f64::from(number) * INTERVAL.1 + delay);
        let ends =
            (number == count && is_ended) || call.breaks_as("lpp-ends-transaction-early", suffix);
        let fix = if number == count { call.place.final_fix() } else { call.place.early_fix() };
        let has_error = call.breaks_as("lpp-location-error-misused", suffix);
        let is_empty = suffix.is_empty() && call.breaks("lpp-location-error-misused.empty");
        let fix = Some(fix).filter(|_| !is_empty);
        let report = Body::Provide(Provide { has_error, fix, ..Provide::default() });
        session.send(call, Message::new(TRANSACTION, ends, report));
    }
    if !is_ended {
        call.wait(2.0 * INTERVAL.1);
    }
}
