//! LP: the PSAP's query and its answer. `locate` has LP-2 to LP-8, and `release` LP-10 to LP-12.

use super::judge::{Exchange, Judge};
use super::locate::{Attempt, Locating};
use super::query::{self, Asker, Queries, Query};
use super::rule::{rules, source};
use super::step::*;
use super::wait::Wait;
use crate::event::{LocationType, Refusal};
use crate::network::{Interface, Link, Role};
use crate::report::{LocationUpdate, Trigger};

rules! {
    /// An MLP or HELD request needs a position or an error. While the GMLC locates the caller it
    /// has the time of that request, and a margin more.
    QUERY_UNANSWERED = "query-unanswered", Error, Context, "LP-9, EF-CP-7, EF-CP-9",
        "the PSAP's location request is not answered", source::POLLING;
    /// The PSAP gets the position that the serving node has just given. An error in its place is
    /// the same fault, unless it says that the wanted quality was not reached.
    ANSWER_OTHER_POSITION = "answer-other-position", Error, Context, "LP-9, EF-CP-7",
        "the PSAP is given another position than the network found", source::POLLING;
    /// When positioning fails, a PSAP that asked for the current location has to be told. An
    /// older position answers only a request that allows the last known one.
    ERROR_ANSWERED_WITH_POSITION = "error-answered-with-position", Error, Context, "LP-9",
        "a failed positioning is passed on as a current position", source::POLLING;
}

pub fn judge<'a>(judge: &mut Judge<'a>, queries: &Queries<'a>, locating: &Locating<'a>) {
    let mut served: Vec<Option<&Attempt<'a>>> = vec![None; queries.len()];
    for attempt in &locating.attempts {
        let Some(place) = attempt.query else {
            judge_unprompted(judge, attempt);
            continue;
        };
        // Of several tries, the last that ended before the PSAP got its answer counts.
        if queries[place].reply.is_some_and(|reply| attempt.exchange.is_answered_before(reply)) {
            served[place] = Some(attempt);
        }
    }
    for (query, attempt) in queries.iter().zip(served) {
        if query.asker != Asker::Psap || judge.is_taken(query.request) {
            continue;
        }
        judge.uses("LP");
        judge_answer(judge, (LP_1, LP_9), query);
        match attempt {
            Some(attempt) => judge_position(judge, query, attempt.exchange),
            None if query.means.is_none() => judge_stored_answer(judge, query),
            None => {}
        }
    }
}

pub fn judge_answer<'a>(judge: &mut Judge<'a>, steps: (Step, Step), query: &Query<'a>) {
    judge.saw(steps.0, query.request);
    judge.cast_both(query.request, Role::Psap, Role::Gmlc);
    let timer = query::timer(judge, query.request);
    judge.expect_after(
        query.inner,
        Wait::answer(steps.1, &QUERY_UNANSWERED, query.request, timer),
        query.reply,
    );
}

/// Requires that the answer to a query holds the position that `source` has given.
pub fn judge_passed_on<'a>(
    judge: &mut Judge<'a>,
    step: Step,
    query: &Query<'a>,
    source: Exchange<'a>,
) {
    let (Some(reply), Some(origin), Some(expected)) =
        (query.reply, source.reply, source.position())
    else {
        return;
    };
    let Some(answer) = reply.answer().filter(|_| reply.defects().is_empty()) else { return };
    let is_wrong = match (answer.position, answer.error) {
        (Some(found), _) => !judge.same_position(found, expected),
        (None, error) => error.is_some_and(|error| error != Refusal::QualityNotAttainable),
    };
    if is_wrong {
        judge.position_fault(
            &ANSWER_OTHER_POSITION,
            step,
            (reply, answer.position),
            (origin, expected),
        );
    }
}

fn judge_position<'a>(judge: &mut Judge<'a>, query: &Query<'a>, source: Exchange<'a>) {
    judge_passed_on(judge, LP_9, query, source);
    if let (Some(reply), Some(error), Some(position)) =
        (query.reply, source.reply, query.exchange().position())
        && source.is_refused()
        && query.asked == Some(LocationType::Current)
    {
        judge.fault(&ERROR_ANSWERED_WITH_POSITION, LP_9, &[reply, error], "an error", position);
    }
}

/// No request of the GMLC was seen: it answered from its store, or that link is not captured.
fn judge_stored_answer<'a>(judge: &mut Judge<'a>, query: &Query<'a>) {
    let (request, Some(reply)) = (query.request, query.reply) else { return };
    judge.confirm_absence(
        LP_4,
        Link::at(Interface::Lg, request.to()),
        request,
        (request.time, reply.time),
    );
    let exchange = query.exchange();
    judge.record.locations.push(LocationUpdate {
        trigger: Trigger::Poll,
        frame: reply.frame,
        time: reply.time,
        area: None,
        position: exchange.position().map(Into::into),
        messages: exchange.messages(),
    });
}

/// No query was seen: the GMLC acted by itself, or that link is not captured.
fn judge_unprompted<'a>(judge: &mut Judge<'a>, attempt: &Attempt<'a>) {
    let request = attempt.exchange.request;
    let span = (request.time.saturating_sub(judge.timers.transport_margin), request.time);
    let steps = if attempt.is_setup { [CS_3, CS_11] } else { [LP_1, LP_9] };
    let interface = if attempt.is_setup { Interface::Sip } else { Interface::Le };
    for step in steps {
        judge.confirm_absence(step, Link::at(interface, request.from()), request, span);
    }
}
