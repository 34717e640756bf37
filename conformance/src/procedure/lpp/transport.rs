//! LPP's reliable transport: sequence numbers, acknowledgements and retransmission.

use std::time::Duration;

use super::Message;
use crate::event::{Event, Lpp, LppBody, Side};
use crate::network::Interface;
use crate::procedure::judge::Judge;
use crate::procedure::rule::rules;
use crate::procedure::step::*;
use crate::procedure::wait::{Seconds, Wait};

rules! {
    /// The acknowledgement echoes the sequence number, so there has to be one; and a message
    /// without a body asks for none.
    ACK_REQUEST_INVALID = "lpp-ack-request-invalid", Error, Cited, "EF-1 to EF-3",
        "an acknowledgement is requested without a sequence number or a body", "TS 37.355, clauses 4.3.3.1 and 6.2";
    /// On the control plane, a message with ackRequested is acknowledged, alone or on another
    /// message. Its sender waits for that before it sends the next.
    NOT_ACKNOWLEDGED = "lpp-not-acknowledged", Error, Context, "EF-1 to EF-3",
        "an LPP message is not acknowledged", "TS 37.355, clause 4.3.3";
    /// A sender that has asked for an acknowledgement waits for it.
    SENT_BEFORE_ACK = "lpp-sent-before-ack", Error, Context, "EF-1 to EF-3",
        "the next LPP message is sent before the last is acknowledged", "TS 37.355, clause 4.3.3";
    /// The receiver takes a message with the number of the last one for a duplicate, and drops it.
    SEQUENCE_NUMBER_REUSED = "lpp-sequence-number-reused", Error, Context, "EF-1 to EF-3",
        "a new LPP message has the sequence number of the last", "TS 37.355, clause 4.3.2";
    /// After three retransmissions the sender gives the session up.
    RETRANSMITTED_TOO_OFTEN = "lpp-retransmitted-too-often", Error, Cited, "EF-1 to EF-3",
        "an LPP message is retransmitted more than three times", "TS 37.355, clause 4.3.4";
    /// The sender waits at least 250 ms. Jitter on the way to the capture point can shorten that,
    /// and the same bytes within 100 ms count as a copy that the capture made.
    RETRANSMITTED_TOO_SOON = "lpp-retransmitted-too-soon", Warning, Cited, "EF-1 to EF-3",
        "an LPP message is retransmitted too soon", "TS 37.355, clause 4.3.4";
}

const SHORTEST_TIMEOUT: Duration = Duration::from_millis(250);
const COPY_WINDOW: Duration = Duration::from_millis(100);
const MOST_RETRANSMISSIONS: u32 = 3;
/// A target forgets the last sequence number after this long.
const SEQUENCE_MEMORY: Duration = Duration::from_secs(600);

/// What one side has last sent.
struct Sent<'a> {
    first: Message<'a>,
    latest: &'a Event,
    retransmissions: u32,
    awaits_ack: bool,
}

/// Judges one session, and returns its messages with a body, without the duplicates.
pub fn judge<'a>(judge: &mut Judge<'a>, session: &[Message<'a>]) -> Vec<Message<'a>> {
    let mut directions: [Option<Sent<'a>>; 2] = [None, None];
    let mut delivered = Vec::new();
    let known = session.iter().find_map(|(event, lpp)| Some((*event, lpp.sender?)));
    for (place, &(event, lpp)) in session.iter().enumerate() {
        let side = sender(event, lpp, known);
        for (own, sent) in [Side::Server, Side::Target].into_iter().zip(&mut directions) {
            if let Some(sent) = sent.as_mut().filter(|_| side != Some(own)) {
                let is_acknowledged =
                    lpp.acknowledges.is_some() && lpp.acknowledges == sent.first.1.sequence_number;
                // The acknowledgement may be what does not decode.
                sent.awaits_ack &= !is_acknowledged && lpp.body != LppBody::Unread;
            }
        }
        let is_reliable = event.interface != Interface::Supl;
        let has_body = lpp.body != LppBody::None;
        if is_reliable && lpp.ack_requested && (lpp.sequence_number.is_none() || !has_body) {
            let found = if has_body { "no sequence number" } else { "no body" };
            judge.fault(
                &ACK_REQUEST_INVALID,
                step(lpp),
                &[event],
                "a sequence number and a body",
                found,
            );
        }
        let is_new = match side {
            Some(side) if has_body => {
                follow(judge, &mut directions[side as usize], &session[place..], is_reliable)
            }
            _ => has_body,
        };
        if is_new {
            delivered.push((event, lpp));
        }
    }
    let is_given_up = |sent: &Sent<'_>| {
        let ends = |(event, lpp): &Message<'_>| {
            sent.latest.precedes(event) && matches!(lpp.body, LppBody::Abort | LppBody::Error)
        };
        delivered.iter().rev().take(4).any(ends)
    };
    for sent in directions.iter().flatten().filter(|sent| sent.awaits_ack && !is_given_up(sent)) {
        let (event, lpp) = sent.first;
        // A receiver that acknowledges nothing has one fault.
        let found = judge.record.findings.iter().find(|draft| *draft.rule == NOT_ACKNOWLEDGED);
        let step = found.and_then(|draft| draft.step).unwrap_or(step(lpp));
        let wait = Wait::answer(step, &NOT_ACKNOWLEDGED, event, judge.timers.answer);
        judge.expect(wait.called("an acknowledgement"), None);
    }
    delivered
}

/// Where the body does not tell who sent a message, its addresses may.
fn sender(event: &Event, lpp: &Lpp, known: Option<(&Event, Side)>) -> Option<Side> {
    lpp.sender.or_else(|| match known.filter(|_| event.source() != event.destination())? {
        (other, side) if other.source() == event.source() => Some(side),
        (other, Side::Server) if other.source() == event.destination() => Some(Side::Target),
        (other, Side::Target) if other.source() == event.destination() => Some(Side::Server),
        _ => None,
    })
}

/// Returns whether the first of `rest` is a new message.
fn follow<'a>(
    judge: &mut Judge<'a>,
    last: &mut Option<Sent<'a>>,
    rest: &[Message<'a>],
    is_reliable: bool,
) -> bool {
    let (event, lpp) = rest[0];
    // What does not decode may be a retransmission.
    if let Some(sent) = last.as_mut().filter(|_| lpp.body != LppBody::Unread) {
        let (earlier, before) = sent.first;
        let since = event.time.saturating_sub(sent.latest.time);
        let same_number = lpp.sequence_number.is_some()
            && lpp.sequence_number == before.sequence_number
            && since < SEQUENCE_MEMORY;
        let same_content = (lpp.transaction, lpp.ends_transaction, lpp.more_segments, &lpp.body)
            == (before.transaction, before.ends_transaction, before.more_segments, &before.body);
        if same_number && same_content && (is_reliable || lpp.ack_requested) {
            if since >= COPY_WINDOW && is_reliable && lpp.ack_requested {
                judge_retransmission(judge, sent, event, since);
            }
            return false;
        }
        if same_number && is_reliable {
            let found = format_args!("{} again", lpp.sequence_number.unwrap_or_default());
            judge.fault(
                &SEQUENCE_NUMBER_REUSED,
                step(lpp),
                &[event, earlier],
                "another sequence number",
                found,
            );
        } else if sent.awaits_ack && !matches!(lpp.body, LppBody::Abort | LppBody::Error) {
            let acknowledges = |(_, later): &Message<'_>| {
                later.acknowledges == before.sequence_number
                    && later.sender != lpp.sender.or(before.sender)
            };
            if rest.iter().take(8).any(acknowledges) {
                judge.fault(
                    &SENT_BEFORE_ACK,
                    step(lpp),
                    &[event, earlier],
                    "the acknowledgement first",
                    "it afterwards",
                );
            } else {
                judge.fault(
                    &NOT_ACKNOWLEDGED,
                    step(before),
                    &[earlier, event],
                    "an acknowledgement",
                    "none before the next message, or after it",
                );
            }
        }
    }
    let awaits_ack = is_reliable && lpp.ack_requested && lpp.sequence_number.is_some();
    *last = Some(Sent { first: (event, lpp), latest: event, retransmissions: 0, awaits_ack });
    true
}

fn judge_retransmission<'a>(
    judge: &mut Judge<'a>,
    sent: &mut Sent<'a>,
    event: &'a Event,
    since: Duration,
) {
    let (first, lpp) = sent.first;
    sent.retransmissions += 1;
    if sent.retransmissions > MOST_RETRANSMISSIONS {
        let found = format_args!("retransmission {}", sent.retransmissions);
        judge.fault(&RETRANSMITTED_TOO_OFTEN, step(lpp), &[event, first], "at most 3", found);
    } else if since < SHORTEST_TIMEOUT {
        let found = format_args!("{} s", Seconds(since.as_secs_f64()));
        judge.fault(
            &RETRANSMITTED_TOO_SOON,
            step(lpp),
            &[event, sent.latest],
            "a wait of 0.25 s",
            found,
        );
    }
    sent.latest = event;
}

/// The step that a message stands in, as far as it tells by itself.
pub fn step(lpp: &Lpp) -> Step {
    match &lpp.body {
        LppBody::Request(request) if request.periodic.is_some() => EF_PERIODIC_1,
        LppBody::Provide(information) if information.more_early.is_some() => EF_2,
        LppBody::Provide(_) => EF_3,
        _ if lpp.sender == Some(Side::Target) => EF_3,
        _ => EF_1,
    }
}
