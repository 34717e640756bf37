//! Sorts messages into calls in the order of their coming, only to gather evidence of the offsets.
//!
//! A wrong order may split a call here. In a busy capture other calls make up for that, and in a quiet
//! one the cause of a message is also sought outside its call, among all that its sender received.

use std::collections::VecDeque;

use foldhash::{HashMap, HashSet};
use smallvec::smallvec;

use super::causes::{NEEDS, Need};
use super::evidence::{Cause, Effect, Evidence};
use super::{CAUSES_COME, Clock, causes};
use crate::call::Correlator;
use crate::event::read::{self, Interest};
use crate::event::{Clues, Event, Method, Pairing, Token};
use crate::lookahead::Readings;
use crate::message::{Frame, Message, Timestamp};
use crate::network::Memory;
use crate::settings::Settings;
use crate::tap;

/// The exchanges that are remembered at least, on links whose directions are on two taps.
const EXCHANGES: usize = 4096;

/// A capture is quiet while so many messages span the time in which causes are sought.
const QUIET: usize = 512;

/// The first message of an exchange to come.
struct Half {
    clock: Clock,
    time: Timestamp,
    is_answer: bool,
    is_paired: bool,
}

/// Reads an answer whose request has not come yet.
struct Everything;

impl Interest for Everything {
    fn follows(&self, _: Token) -> bool {
        true
    }

    fn awaits(&self, _: Token) -> bool {
        true
    }
}

#[derive(Default)]
pub struct Scout {
    calls: Correlator,
    cache: read::Cache,
    events: Vec<(Event, Clues)>,
    sequence: u64,
    /// The time up to which effects have been reported.
    reported: Timestamp,
    /// The latest events, whatever their calls, and the time of the last that made room.
    recent: VecDeque<Event>,
    forgotten: Option<Timestamp>,
    /// Which clock has seen traffic from which node to which.
    directions: Memory,
    /// The newer and the older ones. The older are forgotten when the newer are `EXCHANGES` many.
    exchanges: [HashMap<Token, Half>; 2],
}

impl Scout {
    pub fn new() -> Self {
        let mut scout = Self::default();
        scout.calls.store.changed = Some(Default::default());
        scout
    }

    pub fn take(
        &mut self,
        message: &Message<'_>,
        clock: Clock,
        settings: &Settings,
        readings: &mut Readings,
        evidence: &mut Evidence,
    ) {
        let mut events = std::mem::take(&mut self.events);
        if !readings.take(&self.calls, &mut events) {
            read::read(message, settings, &self.calls, &mut self.cache, &mut events);
        }
        let (from, to) = (message.source.address(), message.destination.address());
        self.directions.note((clock, from, to));
        if !self.directions.holds((clock, to, from)) {
            let mut unawaited = Vec::new();
            if events.is_empty() {
                read::read(message, settings, &Everything, &mut self.cache, &mut unawaited);
            }
            if let Some((event, clues)) = events.first().or(unawaited.first()) {
                self.pair(event, clues, clock).into_iter().for_each(|effect| evidence.add(effect));
            }
            let is_ack = |event: &Event| event.sip().is_some_and(|sip| sip.is_request(Method::Ack));
            events.extend(unawaited.into_iter().filter(|(event, _)| is_ack(event)));
        }
        for (share, (event, clues)) in events.drain(..).enumerate() {
            self.sequence += 2;
            let digest = Token::of((message.bytes, share));
            let event =
                Event { sequence: self.sequence, time: message.time, clock, digest, ..event };
            if self.recent.len() == QUIET {
                self.forgotten = self.recent.pop_front().map(|own| own.time);
            }
            self.recent.push_back(event.clone());
            self.calls.admit(event, clues);
        }
        self.events = events;
        let store = &mut self.calls.store;
        store.forget_surplus_bystanders(message.time);
        while let Some(id) = store.surplus_call() {
            store.remove(id);
        }
    }

    /// Pairs a request and its answer by their ids alone, whichever comes first.
    fn pair(&mut self, event: &Event, clues: &Clues, clock: Clock) -> Option<Effect> {
        let (id, is_answer) = match (event.sip(), clues.exchange) {
            (Some(sip), _) => {
                (Token::of((sip.call_id, sip.cseq, sip.method, sip.branch)), sip.status.is_some())
            }
            (None, Some(Pairing::Asks(asked))) => (asked.id, false),
            (None, Some(Pairing::Answers(asked))) => (asked.id, true),
            (None, None) => return None,
        };
        let ends = if is_answer { (event.to(), event.from()) } else { (event.from(), event.to()) };
        let (key, time) = (Token::of((id, ends)), event.time);
        let known = self.exchanges.iter_mut().find_map(|generation| generation.get_mut(&key));
        let Some(first) = known.filter(|own| own.time.abs_diff(time) <= CAUSES_COME) else {
            if self.exchanges[0].len() == EXCHANGES {
                self.exchanges.swap(0, 1);
                self.exchanges[0].clear();
            }
            self.exchanges[0].insert(key, Half { clock, time, is_answer, is_paired: false });
            return None;
        };
        if first.is_answer == is_answer || std::mem::replace(&mut first.is_paired, true) {
            return None;
        }
        let halves = [(first.clock, first.time), (clock, time)];
        let (request, answer) = (halves[usize::from(!is_answer)], halves[usize::from(is_answer)]);
        let cause =
            Cause { clock: request.0, lead: tap::lead(answer.1, request.1), is_prompt: true };
        (request.0 != answer.0).then(|| Effect { clock: answer.0, time, causes: smallvec![cause] })
    }

    pub fn restart_at(&mut self, time: Timestamp) {
        self.reported = time.saturating_sub(CAUSES_COME);
    }

    /// Adds the effects up to `until` that it has not added before.
    pub fn report(&mut self, until: Timestamp, evidence: &mut Evidence) {
        let since = self.reported;
        let is_due = |event: &Event| since < event.time && event.time <= until;
        let met = self.report_calls(until, is_due, evidence);
        let has_all_causes = |event: &Event| {
            self.forgotten.is_none_or(|forgotten| forgotten.abs_diff(event.time) > CAUSES_COME)
        };
        for event in self.recent.iter().filter(|own| is_due(own) && has_all_causes(own)) {
            let unmet = NEEDS.into_iter().filter(|need| !met.contains(&(event.frame, *need)));
            let received = || self.recent.iter().filter(|own| own.to() == event.from());
            unmet
                .filter_map(|need| causes::effect(event, need, received()))
                .for_each(|own| evidence.add(own));
        }
        let oldest = until.saturating_sub(CAUSES_COME);
        while self.recent.pop_front_if(|own| own.time < oldest).is_some() {}
        self.reported = since.max(until);
    }

    /// Gives the needs for which a message's own call has a cause.
    fn report_calls(
        &mut self,
        until: Timestamp,
        is_due: impl Fn(&Event) -> bool,
        evidence: &mut Evidence,
    ) -> HashSet<(Frame, Need)> {
        let (store, mut met) = (&mut self.calls.store, HashSet::default());
        let mut changed = store.changed.take().unwrap_or_default();
        changed.retain(|&id| {
            if store.get(id).is_none() {
                return false;
            }
            let events = &mut store[id].events;
            events.sort_by_key(|event| event.sequence);
            for (index, event) in events.iter().enumerate().filter(|(_, own)| is_due(own)) {
                for need in NEEDS {
                    if let Some(effect) =
                        causes::effect(event, need, causes::neighbours(events, index))
                    {
                        met.insert((event.frame, need));
                        evidence.add(effect);
                    }
                }
            }
            let has_more = events.iter().any(|event| event.time > until);
            store.trim(id, until);
            has_more
        });
        store.changed = Some(changed);
        store.forget_bystanders(until);
        while let Some(id) = store.expired_call(until) {
            store.remove(id);
        }
        met
    }
}
