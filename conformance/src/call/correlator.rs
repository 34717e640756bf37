//! Takes each event into the group that the joins find for it.

use std::collections::VecDeque;

use super::exchange::{self, LastMessage};
use super::join::{Arrival, MOMENT, RecentPayloads, RecentRequests};
use super::lookalike::{self, StoredPositions, UnaskedLocations};
use super::store::Store;
use super::{GroupId, Key, OpenRequest};
use crate::event::{Clues, DialogUse, Event, ExchangeId, Fact, Pairing, Sip, Standing, Token};
use crate::network::Memory;
use crate::vocabulary::{Interface, JoinReason};

/// How many answers wait for a request from a tap with a slower clock.
const MOST_EARLY_ANSWERS: usize = 16;

#[derive(Default)]
pub struct Correlator {
    pub store: Store,
    pub(super) recent_requests: RecentRequests,
    pub(super) recent_payloads: RecentPayloads,
    early_answers: VecDeque<EarlyAnswer>,
    /// The answers that have found their request, so that a copy is not taken to lack one.
    paired_answers: Memory,
    unasked_locations: UnaskedLocations,
    stored_positions: StoredPositions,
}

/// An answer whose request may yet come.
struct EarlyAnswer {
    id: ExchangeId,
    event: Event,
    clues: Clues,
    /// The call that holds it meanwhile.
    held_by: Option<GroupId>,
}

impl Correlator {
    /// Whether a message of this dialogue would have an emergency call to join.
    pub fn follows(&self, dialog: Token) -> bool {
        self.store.holders(Key::Dialog(dialog)).any(|(_, group)| group.is_emergency)
    }

    /// Whether a 2xx is the first on the last leg of an emergency call, and so comes from the PSAP.
    pub fn is_first_to_answer(&self, sip: &Sip) -> bool {
        let mut holders = self.store.holders(Key::Dialog(sip.call_id));
        holders.any(|(_, call)| call.lifecycle.is_first_answered_by(sip))
    }

    pub fn awaits_answer(&self, id: Token) -> bool {
        self.store.may_hold(Key::Request(id)).next().is_some()
    }

    pub fn admit(&mut self, event: Event, clues: Clues) {
        match clues.exchange {
            Some(Pairing::Answers(id)) => self.admit_answer(id, event, clues),
            Some(Pairing::Asks(id)) if exchange::is_repeat(&self.store, id, &event) => {}
            _ => self.admit_request(event, &clues),
        }
    }

    pub(super) fn holder_of_dialogue(&self, clues: &Clues) -> Option<GroupId> {
        let mut holders =
            clues.dialogs.iter().flat_map(|dialog| self.store.holders(Key::Dialog(*dialog)));
        holders.find(|(_, group)| !group.identity.has_other_imsi(&clues.caller)).map(|(id, _)| id)
    }

    fn admit_answer(&mut self, id: ExchangeId, event: Event, clues: Clues) {
        let answered = exchange::close_answered(&mut self.store, id, &event, &clues);
        // Relays rewrite a message, but keep an id that is global.
        let mark = (id.id, Some(event.digest).filter(|_| !id.global));
        let Some(((last, last_request), others)) = answered.split_last() else {
            if clues.standing == Standing::Emergency || self.holder_of_dialogue(&clues).is_some() {
                return self.admit_request(event, &clues);
            }
            let held_by = (!self.paired_answers.holds(mark))
                .then(|| self.hold_unasked(&event, &clues))
                .flatten();
            self.early_answers.truncate(MOST_EARLY_ANSWERS - 1);
            return self.early_answers.push_front(EarlyAnswer { id, event, clues, held_by });
        };
        self.paired_answers.note(mark);
        let paired = |mut event: Event, request: &OpenRequest| {
            // An answer that does not say which operation it answers cannot tell its interface.
            (event.interface, event.joined) = (request.interface, JoinReason::Answer);
            event.name = request.operation.map_or(event.name, |own| own.name());
            if let Fact::Answer(answer) = &mut event.fact {
                answer.request = Some(request.sequence);
            }
            event
        };
        for (call, request) in others {
            self.append(*call, paired(event.clone(), request), &clues);
        }
        // An answer to a query by ESQK may be the first to tell whose key that is.
        self.store[*last].identity.recognise_keys(&clues);
        let joined =
            self.join(Arrival { event: &event, clues: &clues, asked_in: Some(*last), found: None });
        let (id, mut event) = (joined.map_or(*last, |(id, _)| id), paired(event, last_request));
        let call = &self.store[id];
        let repeated =
            self.unasked_locations.repeated_by(&self.store, call, &event, last_request.time);
        if let Some(lookalike) = repeated {
            event.extras.get_or_insert_default().lookalike = Some(Box::new(lookalike));
        }
        self.append(id, event, &clues);
    }

    /// Gives a call the answer to a location operation whose request is not captured.
    fn hold_unasked(&mut self, event: &Event, clues: &Clues) -> Option<GroupId> {
        // An error in TCAP does not say which operation it answers.
        let is_result =
            event.answer()?.error.is_none() && event.cut.is_none() && !event.is_undecodable();
        if !is_result || !event.interface.is_to_serving_node() {
            return None;
        }
        let joined = self.join(Arrival { event, clues, asked_in: None, found: None });
        let (id, joined) = joined.filter(|(id, _)| self.store[*id].is_emergency)?;
        // The HSS's result names its subscriber, and no other answer in MAP does.
        let is_from_hss = event.interface == Interface::Lg
            && event.answer().is_some_and(|answer| answer.serving().is_named());
        let interface = if is_from_hss { Interface::Lh } else { event.interface };
        self.store.push(id, Event { joined, interface, ..event.clone() });
        Some(id)
    }

    fn admit_request(&mut self, mut event: Event, clues: &Clues) {
        let is_copy = || {
            self.holder_of_dialogue(clues).is_some_and(|id| self.repeats_last_message(id, &event))
        };
        if clues.dialog_use == DialogUse::First && !is_copy() {
            clues.dialogs.iter().for_each(|dialog| self.store.unbind(Key::Dialog(*dialog)));
        }
        let arrival = Arrival { event: &event, clues, asked_in: None, found: None };
        let (mut id, mut reason) = match self.join(arrival) {
            Some(joined) => joined,
            None if matches!(clues.standing, Standing::InDialog | Standing::InCall) => return,
            None => (self.store.create(event.time), JoinReason::First),
        };
        if clues.standing == Standing::Opens && !self.store[id].is_emergency {
            id = self.join_prequel(id, arrival);
        }
        if clues.standing == Standing::Opens && !self.store[id].is_emergency {
            self.succeed_earlier_call(id, clues);
        }
        if matches!(clues.standing, Standing::Opens | Standing::Emergency) {
            self.store.promote(id, event.time);
        }
        // What tied the subscriber's earlier messages together may have been too old to keep.
        if self.store[id].events.is_empty() {
            reason = JoinReason::First;
        }
        event.joined = reason;
        self.append_request(id, event, clues);
    }

    fn append_request(&mut self, id: GroupId, event: Event, clues: &Clues) {
        let (time, sequence) = (event.time, event.sequence);
        if self.repeats_last_message(id, &event) {
            return;
        }
        if self.store[id].is_emergency {
            self.recent_requests.note(id, &event);
            Key::of_locators(&event).for_each(|key| self.store.bind(id, key));
        }
        let Some(Pairing::Asks(asked)) = clues.exchange else {
            return self.append(id, event, clues);
        };
        self.store.open_request(id, OpenRequest::new(asked, &event));
        self.append(id, event, clues);
        // A copy of the last answer on a connection does not answer the next request.
        let answers_it = |early: &EarlyAnswer| {
            early.id.id == asked.id
                && !early.event.interface.is_over_http()
                && early.event.time.abs_diff(time) < MOMENT
        };
        let index = self.early_answers.iter().position(answers_it);
        if let Some(EarlyAnswer { mut event, clues, held_by, .. }) =
            index.and_then(|own| self.early_answers.remove(own))
        {
            held_by.into_iter().for_each(|call| self.store.retract(call, &event));
            event.sequence = event.sequence.max(sequence + 1);
            self.admit(event, clues);
        }
    }

    fn append(&mut self, id: GroupId, mut event: Event, clues: &Clues) {
        self.unasked_locations.note(id, &self.store[id], &event);
        self.stored_positions.note(id, &event);
        self.recent_payloads.note(id, &event);
        let other = lookalike::holder_of_key(&self.store, &self.store[id], &event)
            .or_else(|| self.stored_positions.taken_by(&self.store, &self.store[id], &event));
        if let Some(other) = other {
            event.extras.get_or_insert_default().lookalike.get_or_insert(Box::new(other));
        }
        let group = &mut self.store[id];
        if let Some(names) = event.names.as_mut().filter(|_| event.interface == Interface::Le) {
            names.keys.retain(|key| !group.identity.is_former_key(*key));
        }
        // A stranger's identities in an answer or a report to the PSAP are a fault, and not the caller's.
        let may_name_stranger = matches!(event.fact, Fact::Answer(_) | Fact::Push(_));
        let is_trusted = (!may_name_stranger || group.identity.accepts(clues))
            && event.joined != JoinReason::Callback;
        if is_trusted {
            group.identity.learn(clues);
            group.routed_at = clues.routing_numbers.first().map(|_| event.time).or(group.routed_at);
        }
        group.lifecycle.follow(&event);
        group.last_message = Some(LastMessage::of(&event));
        let expires = event.time.saturating_add(group.patience(clues.standing));
        let expires = if group.is_emergency { expires } else { expires.max(group.expires) };
        self.store.keep_until(id, expires);
        self.store.push(id, event);
        if is_trusted {
            let routing = clues.routing_numbers.iter().copied().map(Key::Number);
            let addresses = clues.ue_addresses.iter().copied().map(Key::ue_address);
            let references = clues.references.iter().copied().map(Key::Reference);
            let references = references.chain(clues.contact.map(Key::Identity));
            let keys = Key::of_subscriber(clues).chain(routing).chain(addresses).chain(references);
            keys.for_each(|key| self.store.bind(id, key));
        }
        for dialog in clues.dialogs.iter().copied().map(Key::Dialog) {
            match clues.dialog_use {
                DialogUse::Last => self.store.unbind(dialog),
                _ => self.store.bind(id, dialog),
            }
        }
    }

    fn repeats_last_message(&self, id: GroupId, event: &Event) -> bool {
        // SIP may pass a hop unchanged, and its transactions absorb their own repeats.
        event.sip().is_none()
            && self.store[id].last_message.is_some_and(|last| last.is_copied_by(event))
    }

    /// Hands the caller's identities and lasting connections on from their previous call.
    fn succeed_earlier_call(&mut self, id: GroupId, clues: &Clues) {
        let dialogs = clues.dialogs.iter().copied().map(Key::Dialog);
        let mut holders =
            Key::of_subscriber(clues).chain(dialogs).flat_map(|key| self.store.holders(key));
        let earlier = holders.find(|(other, group)| {
            group.is_emergency && group.identity.accepts(clues) && self.may_be_one(id, *other)
        });
        drop(holders);
        let Some((_, previous)) = earlier else { return };
        let is_sip_dialog = |dialog: Token| {
            previous.events.iter().filter_map(Event::sip).any(|sip| sip.call_id == dialog)
        };
        let is_callers = |key: &Key| match *key {
            Key::Number(number) => !previous.identity.is_routed_by(number),
            Key::Dialog(dialog) => !is_sip_dialog(dialog),
            Key::Locator(_) => false,
            _ => true,
        };
        let keys: Vec<Key> = previous.keys.iter().copied().filter(is_callers).collect();
        let identity = previous.identity.clone();
        self.store[id].identity.succeed(&identity);
        keys.into_iter().for_each(|key| self.store.bind(id, key));
    }
}
