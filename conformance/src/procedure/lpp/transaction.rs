//! What holds for every LPP location transaction.

use super::{PROVISIONS, step_of};
use crate::event::TransactionId;
use crate::model::lpp::{LppTransaction, Provision};
use crate::procedure::prelude::*;

rules! {
    /// Between one target and its server, only one location transaction for a positioning method
    /// is open at a time.
    SECOND_REQUEST = "lpp-second-request", Error, Context,
        "a second request for the same method while one is open", "3GPP contribution on the LPP early fix, annex B.2";
    /// The answer copies the request's transaction id. A message with another one counts as the
    /// answer when the transaction gets no other; else it is unsolicited, which is legal.
    OTHER_TRANSACTION = "lpp-other-transaction", Error, Context,
        "the answer has another transaction id than the request", "TS 37.355, clause 5.3.3",
        spanning_steps();
    /// A target does not segment where the session's RequestCapabilities lacks targetToServer. Only
    /// the last segment may end the transaction, all are of one type, a request has its last
    /// one, and an early fix has none.
    SEGMENT_INVALID = "lpp-segment-invalid", Error, Context,
        "an LPP message is segmented against the rules", "TS 37.355, clauses 4.3.5 and 6.4.2";
    /// locationError is present exactly when there is neither an estimate nor a measurement. A
    /// method's own error, such as gnss-Error, is no measurement.
    LOCATION_ERROR_MISUSED = "lpp-location-error-misused", Warning, Context,
        "locationError does not fit the rest of the message", "TS 37.355, clause 6.4.2";
    /// An Abort or an Error ends the transaction, and nothing more of it is required.
    TRANSACTION_ABORTED = "lpp-transaction-aborted", Note, Cited,
        "the LPP transaction is given up", "TS 37.355, clauses 5.4.4 and 5.5.3",
        excused_by(&[InCall(&SENT_AFTER_ABORT)]);
    /// The target stops at an Abort or an Error that names the transaction. What it sends within the
    /// profile's transport margin may have crossed that.
    SENT_AFTER_ABORT = "lpp-sent-after-abort", Error, Context,
        "the target goes on with a transaction that was given up", "TS 37.355, clauses 5.4.4 and 5.5.3";
}

pub const REQUEST_UNFINISHED: &str = "the request's last segment has not come";

pub fn any_request<'a>() -> AnyMachine<'a> {
    machine(None, "each LPP location request", |call| &call.positioning.transactions)
        .at_any(&[EF_1, EF_PERIODIC_1], |it| {
            Some(if it.schedule.is_some() { EF_PERIODIC_1 } else { EF_1 })
        })
        .called("the request's next segment")
        .since(|it| Some(it.received).filter(|_| it.awaits_segment))
        .on_link_of(|it| Some(it.event))
        .within(Timer::Answer, &SEGMENT_INVALID)
        .ended_by("the transaction is given up", |it| it.given_up)
        .ended_by_hang_up()
        .check(&SECOND_REQUEST, |it| {
            Some(breach(
                [it.event, it.earlier_open?],
                "the open transaction to end first",
                "a second request",
            ))
        })
        .at_any(PROVISIONS, |_| Some(EF_3))
        .check(&OTHER_TRANSACTION, |it| {
            let ids =
                |stray: &Provision<'_>| (shown(it.lpp.transaction), shown(stray.lpp.transaction));
            it.strays
                .iter()
                .map(move |stray| breach([stray.event, it.event], ids(stray).0, ids(stray).1))
        })
        .check(&SEGMENT_INVALID, |it| {
            it.provisions.iter().filter_map(|part| invalid_segment(it, part))
        })
        .check(&LOCATION_ERROR_MISUSED, |it| {
            it.provisions.iter().filter_map(|part| misused_error(it, part))
        })
        .at_any(&[EF_3, EF_PERIODIC_4], |it| {
            Some(if it.schedule.is_some() { EF_PERIODIC_4 } else { EF_3 })
        })
        .check(&SENT_AFTER_ABORT, |it| {
            it.after_abort.iter().filter_map(|part| {
                let abort = it.abort?;
                let expected = format!("nothing after the {}", abort.name);
                Some(breach([part.event, abort], expected, part.event.name))
            })
        })
        .check(&TRANSACTION_ABORTED, |it| {
            let end = it.given_up.filter(|_| it.is_given_up_early)?;
            Some(breach([end, it.event], "the transaction to run its course", end.name))
        })
        .end()
}

pub fn segments<'a>() -> AnyMachine<'a> {
    machine(None, "each LPP segment", |call| &call.positioning.broken_segments)
        .at_any(PROVISIONS, |((_, segment), _)| Some(step_of(segment)))
        .check(&SEGMENT_INVALID, |&((segment, _), next)| {
            [breach([next, segment], format!("the next segment of {}", segment.name), next.name)]
        })
        .end()
}

fn shown(id: Option<TransactionId>) -> String {
    id.map_or("no transaction id".into(), |id| id.to_string())
}

fn invalid_segment<'a>(it: &LppTransaction<'a>, part: &Provision<'a>) -> Option<Breach<'a>> {
    let found = match part.lpp.more_segments? {
        _ if part.is_early() => "a segment with earlyFixReport",
        true if part.lpp.ends_transaction => "endTransaction with more segments on the way",
        true if it.forbids_segments => "segments that RequestCapabilities does not allow",
        _ => return None,
    };
    Some(breach([part.event, it.event], "whole messages, or legal segments", found))
}

fn misused_error<'a>(it: &LppTransaction<'a>, part: &Provision<'a>) -> Option<Breach<'a>> {
    let information = part.information?;
    // Of a fix in several parts, some may be empty.
    let is_whole_fix = match part.is_early() {
        true => it.early.len() == 1,
        false if it.schedule.is_some() || it.request.is_triggered() => {
            part.lpp.more_segments.is_none()
        }
        false => it.last.len() == 1,
    };
    let is_empty = !information.has_measurements
        && !information.has_unknown_method
        && part.event.defects().is_empty();
    let (expected, found) = match (information.has_error, information.position) {
        (true, Some(_)) => ("an estimate or an error", "both"),
        (true, None) if information.has_measurements => ("a measurement or an error", "both"),
        (false, None) if is_whole_fix && is_empty => {
            ("an estimate, a measurement or an error", "none")
        }
        _ => return None,
    };
    Some(breach([part.event, it.event], expected, found))
}
