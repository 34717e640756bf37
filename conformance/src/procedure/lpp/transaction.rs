//! Sorts a session's messages into location transactions, and judges what holds for all of them.

use std::time::Duration;

use super::{Message, Outcome, early_fix, transport};
use crate::event::{
    Event, LocationInformation, LocationRequest, Lpp, LppBody, Point, Side, TransactionId,
};
use crate::message::Timestamp;
use crate::procedure::judge::Judge;
use crate::procedure::rule::rules;
use crate::procedure::step::*;
use crate::report::{Fix, Fixes};

rules! {
    /// Between one target and its server, only one location transaction for a positioning method
    /// is open at a time.
    SECOND_REQUEST = "lpp-second-request", Error, Context, "EF-1",
        "a second request for the same method while one is open", "3GPP contribution on the LPP early fix, annex B.2";
    /// The answer copies the request's transaction id. A message with another one counts as the
    /// answer when the transaction gets no other; else it is unsolicited, which is legal.
    OTHER_TRANSACTION = "lpp-other-transaction", Error, Context, "EF-2, EF-3, EF-PERIODIC",
        "the answer has another transaction id than the request", "TS 37.355, clause 5.3.3";
    /// A target does not segment where the session's RequestCapabilities lacks targetToServer. Only
    /// the last segment may end the transaction, all are of one type, and an early fix has none.
    SEGMENT_INVALID = "lpp-segment-invalid", Error, Context, "EF-2, EF-3, EF-PERIODIC",
        "an LPP message is segmented against the rules", "TS 37.355, clauses 4.3.5 and 6.4.2";
    /// locationError is present exactly when there is neither an estimate nor a measurement.
    LOCATION_ERROR_MISUSED = "lpp-location-error-misused", Warning, Context, "EF-2, EF-3, EF-PERIODIC",
        "locationError does not fit the rest of the message", "TS 37.355, clause 6.4.2";
    /// An Abort or an Error ends the transaction, and nothing more of it is required.
    TRANSACTION_ABORTED = "lpp-transaction-aborted", Note, Cited, "EF-3, EF-PERIODIC",
        "the LPP transaction is given up", "TS 37.355, clauses 5.4.4 and 5.5.3";
}

/// How many of a session's latest transactions a message may belong to.
const OPEN_AT_ONCE: usize = 16;

/// A ProvideLocationInformation; without the information if it does not decode.
#[derive(Clone, Copy)]
pub struct Part<'a> {
    pub event: &'a Event,
    pub lpp: &'a Lpp,
    pub information: Option<&'a LocationInformation>,
}

impl Part<'_> {
    pub fn is_early(&self) -> bool {
        self.information.is_some_and(|information| information.more_early.is_some())
    }

    pub fn position(&self) -> Option<Point> {
        self.information?.position
    }
}

pub struct Transaction<'a> {
    pub event: &'a Event,
    pub lpp: &'a Lpp,
    pub request: &'a LocationRequest,
    pub parts: Vec<Part<'a>>,
    /// Parts that came while it was open, under an id that is no transaction's.
    strays: Vec<Part<'a>>,
    /// The Abort or Error, or the carrier's failure, that ended it.
    pub given_up: Option<&'a Event>,
    /// Whether another for the same method is open beside it, so that one answer is enough.
    pub overlaps: bool,
    forbids_segments: bool,
}

impl<'a> Transaction<'a> {
    fn end(&self) -> Option<&'a Event> {
        let last = self
            .parts
            .last()
            .filter(|part| part.lpp.ends_transaction || part.information.is_none());
        self.given_up.or(last.map(|part| part.event))
    }

    /// Whether it was given up in time for a step with this deadline to be excused.
    pub fn is_given_up_by(&self, deadline: Timestamp) -> bool {
        self.given_up.is_some_and(|end| end.time <= deadline)
    }

    pub fn is_copy_of(&self, other: &Self, margin: Duration) -> bool {
        self.event.interface != other.event.interface
            && (self.lpp.transaction, self.request) == (other.lpp.transaction, other.request)
            && self.event.time.abs_diff(other.event.time) <= margin
    }

    pub fn record_fixes(&self, judge: &mut Judge<'a>, outcome: &Outcome<'a>) {
        let fix = |(event, position): (&Event, Option<Point>)| Fix {
            frame: event.frame,
            after: event.time.saturating_sub(self.event.time),
            position: position.map(Into::into),
        };
        let (early, last) = (outcome.early.map(fix), outcome.last.map(fix));
        judge.record.fixes.push(Fixes { request: self.event.frame, early, last });
    }

    fn step_of(&self, part: &Part<'_>) -> Step {
        match self.request.periodic {
            Some(_) if part.lpp.ends_transaction => EF_PERIODIC_4,
            Some(_) if self.parts.first().is_none_or(|first| !first.event.precedes(part.event)) => {
                EF_PERIODIC_2
            }
            Some(_) => EF_PERIODIC_3,
            None => transport::step(part.lpp),
        }
    }

    /// Takes the strays for its own where it lacks what they are.
    fn adopt_strays(&mut self, judge: &mut Judge<'a>) {
        let has = |early: bool| self.parts.iter().any(|part| part.is_early() == early);
        let (has_early, has_final) = (has(true), has(false));
        // One wrong id on the whole answer is one fault.
        let mut step = None;
        for stray in std::mem::take(&mut self.strays) {
            let is_servers = stray.lpp.transaction.is_some_and(|id| id.initiator == Side::Server);
            let is_lacking = if stray.is_early() { !has_early } else { !has_final };
            if is_lacking || is_servers {
                let show = |id: Option<TransactionId>| {
                    id.map_or("no transaction id".into(), |id| id.to_string())
                };
                let (expected, found) = (show(self.lpp.transaction), show(stray.lpp.transaction));
                judge.fault(
                    &OTHER_TRANSACTION,
                    *step.get_or_insert(self.step_of(&stray)),
                    &[stray.event, self.event],
                    expected,
                    found,
                );
                self.parts.push(stray);
            } else if stray.is_early() {
                early_fix::report_unasked(judge, stray.event, None);
            }
        }
        self.parts.sort_by_key(|part| part.event.sequence);
    }

    fn judge_parts(&self, judge: &mut Judge<'a>) {
        for part in &self.parts {
            let (step, cited) = (self.step_of(part), [part.event, self.event]);
            let wrong = match part.lpp.more_segments {
                Some(_) if part.is_early() => Some("a segment with earlyFixReport"),
                Some(true) if part.lpp.ends_transaction => {
                    Some("endTransaction with more segments on the way")
                }
                Some(true) if self.forbids_segments => {
                    Some("segments that RequestCapabilities does not allow")
                }
                _ => None,
            };
            if let Some(found) = wrong {
                judge.fault(
                    &SEGMENT_INVALID,
                    step,
                    &cited,
                    "whole messages, or legal segments",
                    found,
                );
            }
            let Some(information) = part.information else { continue };
            let is_empty = information.position.is_none()
                && !information.has_measurements
                && part.event.defects().is_empty();
            if information.has_error && information.position.is_some() {
                judge.fault(
                    &LOCATION_ERROR_MISUSED,
                    step,
                    &cited,
                    "an estimate or an error",
                    "both",
                );
            } else if !information.has_error
                && is_empty
                && !part.is_early()
                && self.parts.iter().rev().take(2).filter(|own| !own.is_early()).count() == 1
            {
                judge.fault(
                    &LOCATION_ERROR_MISUSED,
                    step,
                    &cited,
                    "an estimate, a measurement or an error",
                    "none",
                );
            }
        }
        // After its deadline the server has every reason to give up, and the fault is the target's.
        let deadline = self
            .request
            .time
            .map(|time| self.event.time.saturating_add(time + judge.timers.transport_margin));
        if let Some(end) =
            self.given_up.filter(|end| deadline.is_none_or(|deadline| end.time <= deadline))
        {
            let step = if self.request.periodic.is_some() { EF_PERIODIC_4 } else { EF_3 };
            judge.fault(
                &TRANSACTION_ABORTED,
                step,
                &[end, self.event],
                "the transaction to run its course",
                end.name,
            );
        }
    }
}

/// `failures` are the carrier's messages that end the session with an error.
pub fn of_session<'a>(
    judge: &mut Judge<'a>,
    messages: &[Message<'a>],
    failures: &[&'a Event],
) -> Vec<Transaction<'a>> {
    let mut transactions: Vec<Transaction<'a>> = Vec::new();
    let mut unfinished_segment: Option<Message<'a>> = None;
    let (mut has_unread_request, mut forbids_segments) = (false, false);
    for &(event, lpp) in messages {
        if lpp.sender == Some(Side::Target) {
            judge_segment_type(judge, unfinished_segment, (event, lpp));
            unfinished_segment = Some((event, lpp)).filter(|_| lpp.more_segments == Some(true));
        }
        let recent = transactions.len().saturating_sub(OPEN_AT_ONCE);
        let own =
            transactions[recent..].iter().rposition(|own| own.lpp.transaction == lpp.transaction);
        let open = transactions[recent..].iter().rposition(|own| own.end().is_none());
        let (own, open) = (own.map(|place| recent + place), open.map(|place| recent + place));
        let part = |information| Part { event, lpp, information };
        match (&lpp.body, own, open) {
            (LppBody::Request(request), ..) => {
                transactions.push(Transaction {
                    event,
                    lpp,
                    request,
                    parts: Vec::new(),
                    strays: Vec::new(),
                    given_up: None,
                    overlaps: false,
                    forbids_segments,
                });
            }
            (LppBody::Provide(information), Some(own), open)
                if open.is_none()
                    || transactions[own].end().is_none()
                    || lpp.transaction.is_some_and(|id| id.initiator == Side::Target) =>
            {
                transactions[own].parts.push(part(Some(information)));
            }
            (LppBody::Provide(information), _, Some(open)) => {
                transactions[open].strays.push(part(Some(information)))
            }
            (LppBody::Provide(information), ..)
                if has_unread_request || transactions.is_empty() && !knows_start(judge, event) =>
            {
                judge.uses("EF");
                judge.saw(if information.more_early.is_some() { EF_2 } else { EF_3 }, event);
            }
            (LppBody::Provide(information), ..) if information.more_early.is_some() => {
                early_fix::report_unasked(judge, event, None)
            }
            (LppBody::CapabilityRequest { allows_segments }, ..) => {
                forbids_segments = !allows_segments
            }
            (LppBody::Abort | LppBody::Error, own, open) => {
                // An Error about a message that did not decode may name no transaction.
                if let Some(place) = own.or(open.filter(|_| lpp.transaction.is_none())) {
                    transactions[place].given_up.get_or_insert(event);
                }
            }
            (LppBody::Unread, _, Some(open))
                if lpp.sender != Some(Side::Server)
                    && (own.is_some() || lpp.transaction.is_none())
                    && is_from_target(event, &transactions[open]) =>
            {
                transactions[own.unwrap_or(open)].parts.push(part(None));
            }
            (LppBody::Unread, ..) => {
                has_unread_request = true;
                judge.saw(transport::step(lpp), event);
            }
            _ => {}
        }
    }
    for transaction in &mut transactions {
        transaction.adopt_strays(judge);
        let later = failures.partition_point(|failure| failure.precedes(transaction.event));
        if transaction.end().is_none() {
            transaction.given_up = failures.get(later).copied();
        }
        transaction.judge_parts(judge);
    }
    transactions
}

fn is_from_target(event: &Event, transaction: &Transaction<'_>) -> bool {
    event.source() != transaction.event.source() || event.source() == event.destination()
}

/// Whether the capture would hold a request that came before this message.
fn knows_start(judge: &Judge<'_>, event: &Event) -> bool {
    let starts = |earlier: &Event| {
        earlier.interface == event.interface
            && matches!(
                earlier.fact,
                crate::event::Fact::SessionStart(_) | crate::event::Fact::Locate(_)
            )
    };
    judge.all_events[..judge.place(event)].iter().rev().take(64).any(starts)
}

fn judge_segment_type<'a>(
    judge: &mut Judge<'a>,
    unfinished: Option<Message<'a>>,
    (event, lpp): Message<'a>,
) {
    let Some((earlier, segment)) =
        unfinished.filter(|(_, segment)| segment.transaction == lpp.transaction)
    else {
        return;
    };
    let is_other = std::mem::discriminant(&segment.body) != std::mem::discriminant(&lpp.body);
    if is_other && matches!(lpp.body, LppBody::Provide(_) | LppBody::Other(_)) {
        let expected = format_args!("the next segment of {}", earlier.name);
        judge.fault(
            &SEGMENT_INVALID,
            transport::step(segment),
            &[event, earlier],
            expected,
            event.name,
        );
    }
}

/// `transactions` is in the order of their requests.
pub fn judge_overlaps<'a>(judge: &mut Judge<'a>, transactions: &mut [Transaction<'a>]) {
    for place in 1..transactions.len() {
        let (earlier, [second, ..]) = transactions.split_at_mut(place) else { return };
        let is_open = |first: &&mut Transaction<'a>| {
            let lasts = first.request.periodic.is_some() || first.request.triggered;
            let timer = first.request.time.unwrap_or(judge.timers.location_answer);
            // One that has run out of time is reported for that.
            let in_time = second.event.time <= first.event.time.saturating_add(timer);
            let goes_on = first.parts.last().is_some_and(|part| second.event.precedes(part.event));
            first.event.interface == second.event.interface
                && first.request.methods & second.request.methods != 0
                && first.end().is_none_or(|end| second.event.precedes(end))
                && (in_time || lasts && goes_on)
        };
        if let Some(first) = earlier.iter_mut().rev().take(OPEN_AT_ONCE).find(is_open) {
            (first.overlaps, second.overlaps) = (true, true);
            let step = transport::step(second.lpp);
            judge.fault(
                &SECOND_REQUEST,
                step,
                &[second.event, first.event],
                "the open transaction to end first",
                "a second request",
            );
        }
    }
}
