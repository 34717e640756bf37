//! EF-CP: the early fix over SLg and LCS-AP, and any other request for the location there.

use std::fmt::Display;

use super::locating::{LOCATE_AT_OTHER_NODE, LOCATE_NOT_EMERGENCY, ROUTING_INFO_UNANSWERED};
use super::location::other_position;
use super::polling::{ANSWER_OTHER_POSITION, QUERY_UNANSWERED};
use super::prelude::*;
use super::relocation::{ABORT_UNANSWERED, SESSION_KEPT};
use crate::event::LocationType;
use crate::model::control_plane::{Attempt, Bid};

rules! {
    /// The E-SMLC can tell that two requests are for one UE only by its identities.
    REQUESTS_DIFFER = "slg-requests-differ", Error, Cited,
        "the two location requests name different callers", source::EARLY_FIX;
    /// For a caller without a SIM, the IMEI is the only identity that the MME knows.
    IMEI_MISSING = "slg-imei-missing", Error, Cited,
        "the request for a caller without a SIM has no IMEI", source::EPC_MT_LR,
        spanning_steps();
    /// The only request for the PSAP's query has another client type, so the MME may apply the
    /// caller's privacy settings to it. For the two requests of an early fix that is an error.
    OTHER_CLIENT = "slg-other-client", Warning, Cited,
        "the request for the PSAP is not marked as an emergency", source::EPC_MT_LR;
    /// The MME sends the E-SMLC a Location-Request for each request for the current location,
    /// unless it refuses that request.
    NOT_PASSED_ON = "slg-not-passed-on", Error, Context,
        "the MME does not pass the request on to the E-SMLC", source::EARLY_FIX;
    /// A Location-Request needs a response. It has the time that LPP gave the target, and a margin
    /// more, if that is longer than the profile's `location-answer`.
    LCSAP_UNANSWERED = "lcsap-unanswered", Error, Context,
        "the E-SMLC does not answer", "TS 29.171, clause 6.2.1",
        excused_by(&[AgainstOffender(&ABORT_UNANSWERED), AgainstOffender(&SESSION_KEPT)]);
    /// The early fix answers the request for low accuracy, and the final fix the one for high. A
    /// fix from the serving cell may stand in for an early fix that did not come.
    FIXES_SWAPPED = "fixes-swapped", Error, Context,
        "a fix answers the wrong request", source::EARLY_FIX;
    /// A Provide-Location-Request needs an answer.
    SLG_UNANSWERED = "slg-unanswered", Error, Context,
        "the MME does not answer", source::EARLY_FIX;
    /// The MME passes on the position that the E-SMLC gave for the same request.
    SLG_OTHER_POSITION = "slg-other-position", Error, Context,
        "the MME gives another position than the E-SMLC", source::EARLY_FIX;
    /// A PSAP that asks again gets the final fix or a later one. The LRF waits for it if need be.
    REBID_NOT_FINAL = "rebid-not-final", Error, Context,
        "the PSAP's second request does not get the final fix", source::EARLY_FIX;
}

pub fn machines<'a>() -> Vec<AnyMachine<'a>> {
    vec![first_query(), hss_query(), high_accuracy(), low_accuracy(), rebid()]
}

fn first_query<'a>() -> AnyMachine<'a> {
    machine(Procedure::EfCp, "the PSAP's query", |call| {
        call.control_plane.bids.iter().filter(|it| !it.is_rebid)
    })
    .with(|machine| bid_rows(machine, [EF_CP_1, EF_CP_7], &ANSWER_OTHER_POSITION))
    .end()
}

fn hss_query<'a>() -> AnyMachine<'a> {
    machine(Procedure::EfCp, "each query to the HSS", |call| &call.control_plane.hss_queries)
        .begins_procedure_if(|_| false)
        .maybe(EF_CP_2A, Slh, (Gmlc, Hss), |it| [it.exchange.request])
        .aside("LCS-Routing-Info-Request")
        .answer(EF_CP_2A, EF_CP_2A, |it| it.exchange.reply)
        .aside("LCS-Routing-Info-Answer")
        .within(Timer::Answer, &ROUTING_INFO_UNANSWERED)
        .ended_by_hang_up()
        .check(&LOCATE_AT_OTHER_NODE, |it| {
            let ((request, addressee), named) = it.misdirected.zip(it.exchange.result())?;
            Some(
                breach(
                    [request, it.exchange.reply?],
                    named.serving().names.join(" or "),
                    addressee,
                )
                .resting_on(Some("TS 23.271, clause 9.1.15")),
            )
        })
        .end()
}

fn high_accuracy<'a>() -> AnyMachine<'a> {
    machine(Procedure::EfCp, "each request for high accuracy", |call| {
        call.control_plane.rounds.iter().map(|it| &it.high)
    })
    .begins_procedure_if(|it| it.slg.is_some())
    .with(|machine| {
        attempt_rows(machine, [EF_CP_2A, EF_CP_3A, EF_CP_5B, EF_CP_6B], ["final", "high", "early"])
    })
    .end()
}

fn low_accuracy<'a>() -> AnyMachine<'a> {
    machine(Procedure::EfCp, "each request for low accuracy", |call| {
        call.control_plane.rounds.iter().flat_map(|it| &it.low)
    })
    .begins_procedure_if(|it| it.slg.is_some())
    .with(|machine| {
        attempt_rows(machine, [EF_CP_2B, EF_CP_3B, EF_CP_5A, EF_CP_6A], ["early", "low", "final"])
    })
    .at_any(&[EF_CP_2B], |_| Some(EF_CP_2B))
    .check(&REQUESTS_DIFFER, other_caller)
    .end()
}

fn rebid<'a>() -> AnyMachine<'a> {
    machine(Procedure::EfCp, "each later query", |call| {
        call.control_plane.bids.iter().filter(|it| it.is_rebid)
    })
    .with(|machine| bid_rows(machine, [EF_CP_8, EF_CP_9], &REBID_NOT_FINAL))
    .end()
}

fn bid_rows<'a>(
    machine: Machine<'a, Bid<'a>>,
    [query, answer]: [Step; 2],
    wrong_position: &'static Rule,
) -> Machine<'a, Bid<'a>> {
    machine
        .maybe(query, Le, (Psap, Gmlc), |it| it.query.map(|query| query.request))
        .sent_to(|it| it.gmlc)
        .answer(answer, query, |it| it.query.and_then(|query| query.reply).or(it.stray_answer))
        .within(Timer::Answer, &QUERY_UNANSWERED)
        .ended_by_hang_up()
        .outlasts(&[EF_CP_6A, EF_CP_6B, FIVE_G_MT_7], |it| it.inner.iter().copied())
        .check(wrong_position, |it| other_position(it.relay))
}

/// The words are the fix that the request is for, its accuracy, and the other fix.
fn attempt_rows<'a>(
    machine: Machine<'a, Attempt<'a>>,
    [request, onward, response, answer]: [Step; 4],
    [own_fix, accuracy, other_fix]: [&'static str; 3],
) -> Machine<'a, Attempt<'a>> {
    machine
        .then(request, Slg, (Gmlc, Mme), |it| it.slg.map(|slg| slg.request))
        .sent_to(|it| it.sls.map(|sls| sls.request.from()))
        .unless("the MME locates the caller by itself", |it| it.is_network_induced)
        .check(&IMEI_MISSING, |it| {
            let request =
                it.slg.filter(|_| it.needs_imei && it.locate.target.imei.is_none())?.request;
            Some(breach([request], "the IMEI", "none"))
        })
        .check(&OTHER_CLIENT, |it| other_client(it).filter(|_| it.is_alone))
        .check(&LOCATE_NOT_EMERGENCY, |it| {
            Some(other_client(it).filter(|_| !it.is_alone)?.resting_on(Some(source::EARLY_FIX)))
        })
        .then(onward, Sls, (Mme, ESmlc), |it| it.sls.map(|sls| sls.request))
        .sent_by(|it| it.slg.map(|slg| slg.request.to()))
        .within(Timer::PassOn, &NOT_PASSED_ON)
        .ended_by_hang_up()
        .however_late()
        .unless("the MME refuses", |it| it.slg.is_some_and(|slg| slg.is_refused()))
        .unless("the caller is handed over", |it| it.is_handed_over)
        .unless("the last or the initial location will do", |it| {
            it.locate.kind != Some(LocationType::Current)
        })
        .answer(response, onward, |it| it.sls?.reply)
        .within(Timer::LocationAnswer, &LCSAP_UNANSWERED)
        .ended_by_hang_up()
        .outlasts(&[EF_2], |it| it.awaits_early.iter().copied())
        .outlasts(&[EF_3, EF_PERIODIC_2, EF_PERIODIC_3, EF_PERIODIC_4], |it| {
            it.awaits_final.iter().copied()
        })
        .check(&FIXES_SWAPPED, move |it| {
            let response = it.sls?.reply.filter(|_| !it.swapped.is_empty())?;
            let expected = format!("the {own_fix} fix for {accuracy} accuracy");
            Some(breach(
                [response].into_iter().chain(it.swapped.iter().copied()),
                expected,
                format!("the {other_fix} fix"),
            ))
        })
        .answer(answer, request, |it| it.slg?.reply)
        .within(Timer::LocationAnswer, &SLG_UNANSWERED)
        .ended_by_hang_up()
        .outlasts(&[onward, response], |it| {
            [it.slg, it.sls].into_iter().flatten().map(|own| own.request)
        })
        .check(&SLG_OTHER_POSITION, |it| other_position(it.relay))
}

fn other_client<'a>(it: &Attempt<'a>) -> Option<Breach<'a>> {
    let request = it.slg.filter(|_| !it.locate.client.may_be_emergency())?.request;
    Some(breach([request], "emergencyServices", it.locate.client))
}

fn other_caller<'a>(it: &Attempt<'a>) -> Option<Breach<'a>> {
    fn shown<T: Display>(name: &str, (first, second): (T, T)) -> (String, String) {
        (format!("{name} {first}"), format!("{name} {second}"))
    }
    let (second, (first, locate)) = it.slg.zip(it.companion)?;
    let (one, other) = (locate.target, it.locate.target);
    let imsi =
        one.imsi.zip(other.imsi).filter(|(one, other)| one != other).map(|own| shown("IMSI", own));
    let msisdn = one
        .msisdn
        .zip(other.msisdn)
        .filter(|(one, other)| !one.matches(*other))
        .map(|own| shown("MSISDN", own));
    let imei =
        one.imei.zip(other.imei).filter(|(one, other)| one != other).map(|own| shown("IMEI", own));
    let (expected, found) = imsi.or(msisdn).or(imei)?;
    Some(breach([second.request, first], expected, found))
}
