//! EF-CP: the early fix over SLg and LCS-AP; and NI-LR, where the network reports by itself.

mod attempt;

use attempt::{Attempt, Pair};

use super::active::REPORT_UNANSWERED;
use super::judge::{Exchange, Judge};
use super::lpp::{Outcome, Positioning};
use super::polling;
use super::query::{Asker, Means, Queries, Query};
use super::rule::{rules, source};
use super::step::*;
use super::wait::{Progress, Wait};
use crate::event::{Caller, Event, Fact, LocationType, Point, ReportEvent};
use crate::network::{Interface, Link, Role};
use crate::report::{LocationUpdate, StepStatus, Trigger};

rules! {
    /// The E-SMLC can tell that two requests are for one UE only by its identities.
    REQUESTS_DIFFER = "slg-requests-differ", Error, Cited, "EF-CP-2b",
        "the two location requests name different callers", source::EARLY_FIX;
    /// For a caller without a SIM, the IMEI is the only identity that the MME knows.
    IMEI_MISSING = "slg-imei-missing", Error, Cited, "EF-CP-2a, EF-CP-2b",
        "the request for a caller without a SIM has no IMEI", source::EARLY_FIX;
    /// The MME sends the E-SMLC a Location-Request for each request for the current location,
    /// unless it refuses that request.
    NOT_PASSED_ON = "slg-not-passed-on", Error, Context, "EF-CP-3a, EF-CP-3b",
        "the MME does not pass the request on to the E-SMLC", source::EARLY_FIX;
    /// A Location-Request needs a response. It has the time that LPP gave the target, and a margin
    /// more, if that is longer than the profile's `location-answer`.
    LCSAP_UNANSWERED = "lcsap-unanswered", Error, Context, "EF-CP-5a, EF-CP-5b",
        "the E-SMLC does not answer", source::EARLY_FIX;
    /// The early fix answers the request for low accuracy, and the final fix the one for high. A
    /// fix from the serving cell may stand in for an early fix that did not come.
    FIXES_SWAPPED = "fixes-swapped", Error, Context, "EF-CP-5a, EF-CP-5b",
        "a fix answers the wrong request", source::EARLY_FIX;
    /// A Provide-Location-Request needs an answer.
    SLG_UNANSWERED = "slg-unanswered", Error, Context, "EF-CP-6a, EF-CP-6b",
        "the MME does not answer", source::EARLY_FIX;
    /// The MME passes on the position that the E-SMLC gave for the same request.
    SLG_OTHER_POSITION = "slg-other-position", Error, Context, "EF-CP-6a, EF-CP-6b",
        "the MME gives another position than the E-SMLC", source::EARLY_FIX;
    /// A PSAP that asks again gets the final fix or a later one. The LRF waits for it if need be.
    REBID_NOT_FINAL = "rebid-not-final", Error, Context, "EF-CP-9",
        "the PSAP's second request does not get the final fix", source::EARLY_FIX;
}

/// The steps that an attempt stands for.
struct Steps {
    request: Step,
    onward: Step,
    response: Step,
    answer: Step,
}

const FINAL: Steps =
    Steps { request: EF_CP_2A, onward: EF_CP_3A, response: EF_CP_5B, answer: EF_CP_6B };
const EARLY: Steps =
    Steps { request: EF_CP_2B, onward: EF_CP_3B, response: EF_CP_5A, answer: EF_CP_6A };

/// The attempts that one query leads to.
#[derive(Clone, Copy)]
struct Round<'a> {
    pair: Pair<'a>,
    progress: Progress,
}

pub fn judge<'a>(judge: &mut Judge<'a>, queries: &mut Queries<'a>, positioning: &Positioning<'a>) {
    judge_network_induced(judge);
    let mut rounds: Vec<Option<Round<'a>>> = vec![None; queries.len()];
    let pairs = attempt::pairs(judge, queries);
    for pair in &pairs {
        let (early, last) = judge_pair(judge, pair, positioning);
        let Some(place) = pair.high.slg.and_then(|slg| queries.awaiting(slg.request)) else {
            continue;
        };
        queries[place].means = Some(Means::Slg);
        queries[place].waits_for(
            early.map_or(last, |early| Progress { stalled: early.stalled, ..early.and(last) }),
        );
        rounds[place] = Some(Round { pair: *pair, progress: last });
    }
    let has_early_fix = positioning.iter().any(|(_, outcome)| outcome.early_progress.is_some());
    let requests: usize = pairs.iter().map(|pair| 1 + usize::from(pair.low.is_some())).sum();
    if requests > 1 && !has_early_fix && !positioning.is_empty() {
        judge.record.early_locations.push("two location requests without an early fix (B.3)");
    }

    let positions = judge
        .select(|event, _| event.answer().filter(|_| event.interface != Interface::Le)?.position);
    let mut earlier: Option<Round<'a>> = None;
    for (query, round) in
        queries.iter_mut().zip(rounds).filter(|(query, _)| query.asker == Asker::Psap)
    {
        match (round, earlier) {
            (Some(round), _) if earlier.is_none() || round.pair.low.is_some() => {
                judge_first_query(judge, query, &round.pair);
                earlier = Some(round);
            }
            (_, Some(first)) if query.means != Some(Means::Map) => {
                query.waits_for(first.progress);
                let latest = round.map_or(first, |own| {
                    if own.pair.high.slg.is_some_and(|slg| slg.position().is_some()) {
                        own
                    } else {
                        first
                    }
                });
                let reply = query.reply.unwrap_or(query.request);
                let is_later = |position: Point| {
                    let final_fix = latest.pair.high.slg.and_then(|slg| slg.reply);
                    let mut later = positions
                        .before(reply)
                        .filter(|(event, _)| final_fix.is_none_or(|fix| !event.precedes(fix)));
                    later.any(|(_, known)| judge.same_position(known, position))
                };
                let is_right = query.exchange().position().is_some_and(is_later);
                judge_rebid(judge, query, &latest.pair, is_right, round.is_some());
                earlier = Some(latest);
            }
            _ => {}
        }
    }
}

fn judge_network_induced<'a>(judge: &mut Judge<'a>) {
    for event in judge.events() {
        let Fact::Report(report) = &event.fact else { continue };
        let is_standard = matches!(
            report.event,
            ReportEvent::Origination | ReportEvent::Release | ReportEvent::Handover
        );
        if judge.is_taken(event) || !is_standard && event.interface != Interface::Slg {
            continue;
        }
        judge.cast(event.destination(), Role::Gmlc);
        judge.expect_answer((NI_LR, NI_LR), &REPORT_UNANSWERED, judge.exchange(event));
        if event.interface == Interface::Slg {
            judge.uses("NI-LR");
            judge.cast(event.source(), Role::Mme);
        }
        let name = "a network-induced location report (B.2)";
        if report.event == ReportEvent::Origination
            && report.has_estimate
            && !judge.record.early_locations.contains(&name)
        {
            judge.record.early_locations.push(name);
        }
    }
}

/// Returns how the early and the final attempt ended.
fn judge_pair<'a>(
    judge: &mut Judge<'a>,
    pair: &Pair<'a>,
    positioning: &Positioning<'a>,
) -> (Option<Progress>, Progress) {
    let attempts = || [Some(pair.high), pair.low].into_iter().flatten();
    let sessions = || attempts().filter_map(|attempt| attempt.session);
    let outcome = attempts().filter_map(|attempt| attempt.sls).find_map(|sls| {
        let own = positioning
            .between(sls.request, sls.reply)
            .filter(|(_, outcome)| sessions().any(|own| own == outcome.session));
        own.map(|(_, outcome)| outcome).reduce(|first, later| {
            if first.early_progress.is_some() {
                Outcome { progress: first.progress.and(later.progress), ..first }
            } else {
                later
            }
        })
    });
    if pair.high.slg.is_some() || !judge.has_seen(NI_LR) {
        judge.uses("EF-CP");
    }
    let last = judge_attempt(judge, &FINAL, &pair.high, outcome.map(|outcome| outcome.progress));
    let Some(low) = pair.low else {
        if let Some(outcome) = outcome {
            judge_swap(judge, pair, &outcome);
        }
        return (None, last);
    };
    let inner = outcome.map(|outcome| outcome.early_progress.unwrap_or(outcome.progress));
    let early = judge_attempt(judge, &EARLY, &low, inner);
    if let (Some(first), Some(second)) = (pair.high.slg, low.slg)
        && let Some((expected, found)) = difference(&pair.high.locate.target, &low.locate.target)
    {
        judge.fault(&REQUESTS_DIFFER, EF_CP_2B, &[second.request, first.request], expected, found);
    }
    if let Some(outcome) = outcome {
        judge_swap(judge, pair, &outcome);
    }
    (Some(early), last)
}

fn difference(one: &Caller, other: &Caller) -> Option<(String, String)> {
    fn differ<T: std::fmt::Display>(
        name: &str,
        pair: Option<(T, T)>,
        same: impl Fn(&T, &T) -> bool,
    ) -> Option<(String, String)> {
        pair.filter(|(one, other)| !same(one, other))
            .map(|(one, other)| (format!("{name} {one}"), format!("{name} {other}")))
    }
    differ("IMSI", one.imsi.zip(other.imsi), PartialEq::eq)
        .or_else(|| {
            differ("MSISDN", one.msisdn.zip(other.msisdn), |one, other| one.matches(*other))
        })
        .or_else(|| differ("IMEI", one.imei.zip(other.imei), PartialEq::eq))
}

fn judge_attempt<'a>(
    judge: &mut Judge<'a>,
    steps: &Steps,
    attempt: &Attempt<'a>,
    lpp: Option<Progress>,
) -> Progress {
    let timer = judge.timers.location_answer;
    let mut inner = lpp;
    if let Some(sls) = attempt.sls {
        judge.saw(steps.onward, sls.request);
        judge.cast_both(sls.request, Role::Mme, Role::ESmlc);
        inner = Some(judge.expect_after(
            lpp,
            Wait::answer(steps.response, &LCSAP_UNANSWERED, sls.request, timer),
            sls.reply,
        ));
    }
    let Some(slg) = attempt.slg else {
        judge.mark(steps.request, StepStatus::NotCaptured);
        judge.mark(steps.answer, StepStatus::NotCaptured);
        return inner.unwrap_or(Progress { deadline: judge.now, stalled: false });
    };
    let request = slg.request;
    judge.saw(steps.request, request);
    judge.cast_both(request, Role::Gmlc, Role::Mme);
    let target = &attempt.locate.target;
    if target.imei.is_none()
        && (target.is_anonymous()
            || target.imsi.is_none()
                && judge.caller.imsi.is_none()
                && judge.caller.imei.is_some()
                && judge.caller.msisdn.is_none())
        && !request.is_undecodable()
    {
        // The same omission in both requests is one fault.
        let step = if judge.has_found(&IMEI_MISSING) { EF_CP_2A } else { steps.request };
        judge.fault(&IMEI_MISSING, step, &[request], "the IMEI", "none");
    }
    // The MME may know the last or the initial location without asking.
    if attempt.sls.is_none()
        && !slg.is_refused()
        && attempt.locate.kind == Some(LocationType::Current)
    {
        let link = Link::at(Interface::Sls, request.to());
        let wait = Wait::next(steps.onward, &NOT_PASSED_ON, request, judge.timers.pass_on, link);
        inner = Some(judge.expect(wait, None)).filter(|progress| progress.stalled);
    }
    let progress = judge.expect_after(
        inner,
        Wait::answer(steps.answer, &SLG_UNANSWERED, request, timer),
        slg.reply,
    );
    let Some(reply) = slg.reply else { return progress };
    if let Some((origin, expected)) = attempt.sls.and_then(|sls| sls.reply.zip(sls.position()))
        && origin.precedes(reply)
        && reply.defects().is_empty()
        && slg.position().is_none_or(|found| !judge.same_position(found, expected))
    {
        judge.position_fault(
            &SLG_OTHER_POSITION,
            steps.answer,
            (reply, slg.position()),
            (origin, expected),
        );
    }
    judge.record.locations.push(LocationUpdate {
        trigger: Trigger::Poll,
        frame: reply.frame,
        time: reply.time,
        area: slg.result().and_then(|result| result.area).map(|area| area.to_string()),
        position: slg.position().map(Into::into),
        messages: slg.messages() + attempt.sls.map_or(0, |sls| sls.messages()),
    });
    progress
}

fn judge_swap<'a>(judge: &mut Judge<'a>, pair: &Pair<'a>, outcome: &Outcome<'a>) {
    let (Some((early_fix, Some(early))), Some((final_fix, Some(last)))) =
        (outcome.early, outcome.last)
    else {
        return;
    };
    if judge.same_position(early, last) || outcome.early_progress.is_none() {
        return;
    }
    let holds = |sls: Option<Exchange<'a>>, position: Point| {
        sls.filter(|sls| sls.position().is_some_and(|own| judge.same_position(own, position)))?
            .reply
    };
    // A request for low accuracy that comes after the final fix gets that.
    let low = pair.low.and_then(|low| low.sls).filter(|low| low.request.precedes(final_fix));
    match (holds(pair.high.sls, early), holds(low, last)) {
        (Some(response), other) => {
            let cited: Vec<&Event> = [response, early_fix].into_iter().chain(other).collect();
            judge.fault(
                &FIXES_SWAPPED,
                EF_CP_5B,
                &cited,
                "the final fix for high accuracy",
                "the early fix",
            );
        }
        (None, Some(response)) => {
            judge.fault(
                &FIXES_SWAPPED,
                EF_CP_5A,
                &[response, final_fix],
                "the early fix for low accuracy",
                "the final fix",
            );
        }
        (None, None) => {}
    }
}

fn judge_first_query<'a>(judge: &mut Judge<'a>, query: &Query<'a>, pair: &Pair<'a>) {
    polling::judge_answer(judge, (EF_CP_1, EF_CP_7), query);
    let Some(reply) = query.reply else { return };
    let answers = [pair.low.and_then(|low| low.slg), pair.high.slg];
    let known = answers
        .into_iter()
        .flatten()
        .filter(|slg| slg.is_answered_before(reply) && slg.position().is_some());
    let is_given = |slg: &Exchange<'a>| {
        slg.position()
            .zip(query.exchange().position())
            .is_some_and(|(one, other)| judge.same_position(one, other))
    };
    if let Some(source) = known.clone().find(is_given).or(known.clone().next()) {
        polling::judge_passed_on(judge, EF_CP_7, query, source);
    }
}

fn judge_rebid<'a>(
    judge: &mut Judge<'a>,
    query: &Query<'a>,
    pair: &Pair<'a>,
    is_right: bool,
    asks_again: bool,
) {
    polling::judge_answer(judge, (EF_CP_8, EF_CP_9), query);
    let final_fix = pair.high.slg.and_then(|slg| slg.reply.zip(slg.position()));
    let (Some(reply), Some(final_fix)) =
        (query.reply.filter(|reply| reply.defects().is_empty()), final_fix)
    else {
        return;
    };
    let exchange = query.exchange();
    // An error is right where a new attempt has failed, or the call is over.
    let is_over = || {
        judge.all_events[..judge.place(query.request)]
            .iter()
            .rev()
            .take(32)
            .any(|event| event.sip().is_some_and(|sip| sip.method == crate::event::Method::Bye))
    };
    let may_fail =
        exchange.position().is_none() && (!exchange.is_refused() || asks_again || is_over());
    if !is_right && !may_fail {
        judge.position_fault(&REBID_NOT_FINAL, EF_CP_9, (reply, exchange.position()), final_fix);
    }
}
