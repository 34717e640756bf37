//! Decides which call an event belongs to.

mod by_cause;
mod by_key;

use std::collections::VecDeque;
use std::time::Duration;

use smallvec::SmallVec;

use super::exchange::LastMessage;
use super::store::Store;
use super::{CallId, Key, OpenRequest, exchange};
use crate::event::{Clues, DialogUse, Event, Exchange, ExchangeId, Fact, Sip, Standing, Token};
use crate::network::Interface;

/// How far the clocks of two taps may differ, and how soon a node passes a request on.
const MOMENT: Duration = Duration::from_secs(1);
const RECENT: usize = 16;

type Groups = SmallVec<[CallId; 4]>;

#[derive(Default)]
pub struct Correlator {
    pub store: Store,
    /// Answers whose request may yet come from a tap with a slower clock.
    early_answers: VecDeque<(ExchangeId, Event, Clues)>,
    /// Which node was last asked about which call.
    recently_asked: VecDeque<by_cause::Asked>,
}

impl Correlator {
    /// Whether a message of this dialogue would have an emergency call to join.
    pub fn follows(&self, dialog: Token) -> bool {
        self.store.holders(Key::Dialog(dialog)).any(|(_, group)| group.is_emergency)
    }

    /// Whether a 2xx is the first on the last leg of an emergency call, and so comes from the PSAP.
    pub fn is_first_to_answer(&self, sip: &Sip) -> bool {
        self.store
            .holders(Key::Dialog(sip.call_id))
            .any(|(_, call)| call.lifecycle.is_first_answered_by(sip))
    }

    pub fn awaits_answer(&self, id: Token) -> bool {
        self.store.may_hold(Key::Request(id)).next().is_some()
    }

    /// `digest` stands for the message's bytes.
    pub fn admit(&mut self, event: Event, clues: Clues, digest: Token) {
        match clues.exchange {
            Some(Exchange::Answers(id)) => self.admit_answer(id, event, clues, digest),
            Some(Exchange::Asks(id)) if exchange::is_repeat(&self.store, id, &event, digest) => {}
            _ => self.admit_request(event, &clues, digest),
        }
    }

    fn admit_answer(&mut self, id: ExchangeId, event: Event, clues: Clues, digest: Token) {
        let answered = exchange::close_answered(&mut self.store, id, &event, &clues);
        let Some(((last, last_request), others)) = answered.split_last() else {
            if clues.standing == Standing::Emergency || self.by_dialog(&clues).is_some() {
                self.admit_request(event, &clues, digest);
            } else {
                self.early_answers.truncate(RECENT - 1);
                self.early_answers.push_front((id, event, clues));
            }
            return;
        };
        let paired = |mut event: Event, request: &OpenRequest| {
            // An answer that does not say which operation it answers cannot tell its interface.
            event.interface = request.interface;
            if let Fact::Answer(answer) = &mut event.fact {
                answer.request = Some(request.sequence);
            }
            event
        };
        for (call, request) in others {
            self.append(*call, paired(event.clone(), request), &clues, digest);
        }
        let call = self.gather(Some(*last), &event, &clues).unwrap_or(*last);
        self.append(call, paired(event, last_request), &clues, digest);
    }

    fn admit_request(&mut self, event: Event, clues: &Clues, digest: Token) {
        if clues.dialog_use == DialogUse::First && !self.is_copy(&event, clues, digest) {
            clues.dialogs.iter().for_each(|dialog| self.store.unbind(Key::Dialog(*dialog)));
        }
        let known = self.by_dialog(clues).filter(|id| !self.is_superseded(*id, &event, clues));
        if known.is_none() && clues.standing == Standing::InDialog {
            return;
        }
        let found = self
            .gather(known, &event, clues)
            .or_else(|| self.by_cause(&event, clues))
            .or_else(|| self.by_pending_early_fix(&event));
        let mut id = found.unwrap_or_else(|| self.store.create(event.time));
        let becomes_call = clues.standing == Standing::Opens && !self.store[id].is_emergency;
        if let Some(call) = becomes_call.then(|| self.by_emergency_setup(id)).flatten() {
            id = self.store.merge(call, id, event.time);
        }
        if !self.store[id].is_emergency {
            match clues.standing {
                Standing::Opens => self.succeed_earlier_call(id, clues),
                Standing::Emergency => {}
                _ => return self.append_request(id, event, clues, digest),
            }
            self.store.promote(id, event.time);
        }
        self.append_request(id, event, clues, digest);
    }

    fn append_request(&mut self, id: CallId, event: Event, clues: &Clues, digest: Token) {
        let (time, sequence) = (event.time, event.sequence);
        if self.repeats_last_message(id, &event, digest) {
            return;
        }
        if let Some(Exchange::Asks(exchange)) = clues.exchange {
            self.store.open_request(id, OpenRequest::new(exchange, &event, digest));
        }
        if self.store[id].is_emergency {
            self.note_cause(id, &event);
        }
        self.append(id, event, clues, digest);
        if let Some(Exchange::Asks(asked)) = clues.exchange
            && let Some(place) = self.early_answers.iter().position(|(answered, answer, _)| {
                // A copy of the last answer on a connection does not answer the next request.
                answered.id == asked.id
                    && answer.interface != Interface::Le
                    && answer.time.abs_diff(time) < MOMENT
            })
            && let Some((_, mut answer, clues)) = self.early_answers.remove(place)
        {
            answer.sequence = answer.sequence.max(sequence + 1);
            self.admit(answer, clues, Token::default());
        }
    }

    fn append(&mut self, id: CallId, event: Event, clues: &Clues, digest: Token) {
        let group = &mut self.store[id];
        // A stranger's identities in a message of this call are a fault, and not the caller's.
        let trusted = !matches!(event.fact, Fact::Answer(_)) || group.accepts(clues);
        if trusted {
            group.learn(clues, event.time);
        }
        group.lifecycle.follow(&event);
        group.last_message = Some(LastMessage::of(&event, digest));
        let expires = event.time.saturating_add(group.patience(clues.standing));
        let expires = if group.is_emergency { expires } else { expires.max(group.expires) };
        self.store.keep_until(id, expires);
        self.store.push(id, event);
        if trusted {
            let routing = clues.routing_numbers.iter().copied().map(Key::Number);
            let address = clues.ue_addresses.iter().copied().map(Key::ue_address);
            let references = clues.references.iter().copied().map(Key::Reference);
            subscriber_keys(clues)
                .chain(routing)
                .chain(address)
                .chain(references)
                .for_each(|key| self.store.bind(id, key));
        }
        for dialog in clues.dialogs.iter().copied().map(Key::Dialog) {
            match clues.dialog_use {
                DialogUse::Last => self.store.unbind(dialog),
                _ => self.store.bind(id, dialog),
            }
        }
    }

    fn repeats_last_message(&self, id: CallId, event: &Event, digest: Token) -> bool {
        // SIP may pass a hop unchanged, and its transactions absorb their own repeats.
        event.sip().is_none()
            && self.store[id].last_message.is_some_and(|last| last.is_copied_by(event, digest))
    }

    fn is_copy(&self, event: &Event, clues: &Clues, digest: Token) -> bool {
        self.by_dialog(clues).is_some_and(|id| self.repeats_last_message(id, event, digest))
    }

    /// Hands the caller's identities and lasting connections on from their previous call.
    fn succeed_earlier_call(&mut self, id: CallId, clues: &Clues) {
        let dialogs = clues.dialogs.iter().copied().map(Key::Dialog);
        let earlier = (subscriber_keys(clues).chain(dialogs))
            .flat_map(|key| self.store.holders(key))
            .find(|(other, group)| {
                group.is_emergency && group.accepts(clues) && self.are_one(id, *other)
            })
            .map(|(other, _)| other);
        let Some(earlier) = earlier else { return };
        let previous = std::mem::take(&mut self.store[earlier]);
        self.store[id].inherit(&previous);
        let sip_dialogs: Vec<Key> = previous
            .events
            .iter()
            .filter_map(Event::sip)
            .map(|sip| Key::Dialog(sip.call_id))
            .collect();
        let is_callers = |key: &&Key| match key {
            Key::Number(number) => !previous.routing_numbers.contains(number),
            _ => !sip_dialogs.contains(key),
        };
        previous.keys.iter().filter(is_callers).for_each(|key| self.store.bind(id, *key));
        self.store[earlier] = previous;
    }
}

fn subscriber_keys(clues: &Clues) -> impl Iterator<Item = Key> {
    let numbers = clues.caller.msisdn.into_iter().chain(clues.aliases.iter().copied());
    let identities =
        clues.caller.imsi.map(Key::imsi).into_iter().chain(clues.caller.imei.map(Key::imei));
    identities.chain(numbers.map(Key::Number))
}

fn only<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    items.next().filter(|_| items.next().is_none())
}
