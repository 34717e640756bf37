//! LP: location polling. LP-2 to LP-8 are in `locating`, and LP-10 to LP-12 in `release`.

use super::locating::{self, LOCATE_AFTER_RELEASE, LocatingSteps};
use super::location::other_position;
use super::prelude::*;
use super::release;
use crate::event::LocationType;
use crate::model::locating::Locating;

rules! {
    /// An MLP or HELD request needs a position or an error. While the GMLC locates the caller it
    /// has the time of that request, and a margin more. A `req_id` alone is no answer: the `eme_lirep`
    /// with that id is.
    QUERY_UNANSWERED = "query-unanswered", Error, Context,
        "the PSAP's location request is not answered", source::POLLING;
    /// The PSAP gets the position that the serving node has just given. An error in its place is
    /// the same fault, unless it says that the wanted quality was not reached.
    ANSWER_OTHER_POSITION = "answer-other-position", Error, Context,
        "the PSAP is given another position than the network found", source::POLLING;
    /// When positioning fails, a PSAP that asked for the current location has to be told. An
    /// older position answers only a request that allows the last known one.
    ERROR_ANSWERED_WITH_POSITION = "error-answered-with-position", Error, Context,
        "a failed positioning is passed on as a current position", source::POLLING;
}

const LOCATING: LocatingSteps = LocatingSteps {
    hss_query: LP_2,
    hss_answer: LP_3,
    request: LP_4,
    control: LP_5,
    positioning: LP_6,
    report: LP_7,
    result: LP_8,
};

pub fn machines<'a>() -> Vec<AnyMachine<'a>> {
    vec![poll(), end()]
}

fn poll<'a>() -> AnyMachine<'a> {
    machine(Procedure::Lp, "each poll", |call| call.locatings.iter().filter(|it| !it.is_setup))
        .maybe(LP_1, Le, ("PSAP", "GMLC or LIS"), |it| it.query.map(|query| query.exchange.request))
        .sent_to(|it| it.gmlc.first().copied())
        .with(|machine| locating::rows(machine, &LOCATING))
        .answer(LP_9, LP_1, |it| it.query?.exchange.reply)
        .with(|machine| locating::answer_timer(machine, &LOCATING, &QUERY_UNANSWERED))
        .ended_by_hang_up()
        .check(&ANSWER_OTHER_POSITION, |it| other_position(it.relay))
        .check(&ERROR_ANSWERED_WITH_POSITION, hides_error)
        .at_any(&[LP_4], |_| Some(LP_4))
        .check(&LOCATE_AFTER_RELEASE, |it| {
            let found = "a request after the LRF acknowledged the release";
            Some(breach([it.request?.request, it.released?], "no more requests", found))
        })
        .end()
}

fn end<'a>() -> AnyMachine<'a> {
    machine(Procedure::Lp, "the release", |call| {
        (!call.reporting.is_in_use).then_some(&call.release)
    })
    .begins_procedure_if(|_| false)
    .with(|machine| release::rows(machine, [LP_10, LP_11, LP_12]))
    .end()
}

fn hides_error<'a>(it: &Locating<'a>) -> Option<Breach<'a>> {
    let (query, source) = it.query.zip(it.source)?;
    let ((reply, position), error) = (query.exchange.fix()?, source.reply?);
    (source.is_refused() && query.asked == Some(LocationType::Current))
        .then(|| breach([reply, error], "an error", position))
}
