//! Which LCS-AP request belongs to which SLg request, and which of two is for the early fix.

use crate::event::{Client, Event, Fact, Locate, Token};
use crate::network::Interface;
use crate::procedure::judge::{Exchange, Judge};
use crate::procedure::query::Queries;

/// One request for the caller's location, on SLg, on SLs or on both.
#[derive(Clone, Copy)]
pub struct Attempt<'a> {
    pub slg: Option<Exchange<'a>>,
    pub sls: Option<Exchange<'a>>,
    /// The outermost request that was captured, and what it says.
    first: Exchange<'a>,
    pub locate: &'a Locate,
    pub session: Option<Token>,
}

/// A request for high accuracy, and perhaps one for low accuracy beside it.
#[derive(Clone, Copy)]
pub struct Pair<'a> {
    pub high: Attempt<'a>,
    pub low: Option<Attempt<'a>>,
}

/// How many of the latest attempts an LCS-AP request may belong to.
const OPEN_AT_ONCE: usize = 8;

pub fn pairs<'a>(judge: &Judge<'a>, queries: &Queries<'a>) -> Vec<Pair<'a>> {
    let mut pairs: Vec<Pair<'a>> = Vec::new();
    for attempt in attempts(judge, queries) {
        let request = attempt.first.request;
        // Where an accuracy does not decode, the order of the annex holds.
        let is_unread =
            |pair: &Pair<'a>| pair.high.first.request.is_undecodable() || request.is_undecodable();
        let overlaps = |pair: &&mut Pair<'a>| {
            let earlier = pair.high.first;
            pair.low.is_none()
                && !earlier.is_answered_before(request)
                && request.time.saturating_sub(earlier.request.time) <= judge.timers.location_answer
                && (coarseness(pair.high.locate) != coarseness(attempt.locate) || is_unread(pair))
        };
        match pairs.last_mut().filter(overlaps) {
            Some(pair)
                if is_unread(pair) || coarseness(attempt.locate) > coarseness(pair.high.locate) =>
            {
                pair.low = Some(attempt)
            }
            Some(pair) => *pair = Pair { high: attempt, low: Some(pair.high) },
            None => pairs.push(Pair { high: attempt, low: None }),
        }
    }
    pairs
}

/// A request that names no accuracy will take any.
fn coarseness(locate: &Locate) -> (u8, bool) {
    (locate.accuracy.unwrap_or(u8::MAX), locate.low_delay)
}

fn attempts<'a>(judge: &Judge<'a>, queries: &Queries<'a>) -> Vec<Attempt<'a>> {
    let mut attempts: Vec<Attempt<'a>> = Vec::new();
    for event in judge.events() {
        let Fact::Locate(locate) = &event.fact else { continue };
        let exchange = judge.exchange(event);
        let is_emergency = matches!(locate.client, Client::Emergency | Client::Unread);
        let alone =
            Attempt { slg: None, sls: None, first: exchange, locate, session: locate.session };
        match event.interface {
            Interface::Slg if is_emergency || queries.awaiting(event).is_some() => {
                attempts.push(Attempt { slg: Some(exchange), ..alone });
            }
            Interface::Sls => match cause(judge, &mut attempts, event, locate) {
                Some(attempt) => (attempt.sls, attempt.session) = (Some(exchange), locate.session),
                None if is_emergency => attempts.push(Attempt { sls: Some(exchange), ..alone }),
                None => {}
            },
            _ => {}
        }
    }
    attempts
}

/// The SLg request that an LCS-AP request passes on: the first with its accuracy, or else the first.
fn cause<'a, 'b>(
    judge: &Judge<'a>,
    attempts: &'b mut [Attempt<'a>],
    event: &Event,
    locate: &Locate,
) -> Option<&'b mut Attempt<'a>> {
    let waits = |attempt: &Attempt<'a>| {
        attempt.sls.is_none()
            && !attempt.first.is_answered_before(event)
            && event.time.saturating_sub(attempt.first.request.time) <= judge.timers.location_answer
    };
    let recent = attempts.len().saturating_sub(OPEN_AT_ONCE);
    let waiting = (recent..attempts.len()).filter(|place| waits(&attempts[*place]));
    let alike = waiting.clone().find(|place| attempts[*place].locate.accuracy == locate.accuracy);
    alike.or(waiting.clone().next()).map(|place| &mut attempts[place])
}
