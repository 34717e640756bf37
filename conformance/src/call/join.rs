//! Decides which call an event belongs to.

use std::collections::VecDeque;
use std::time::Duration;

use smallvec::SmallVec;

use super::exchange::LastMessage;
use super::store::Store;
use super::{Call, CallId, Key, OpenRequest, exchange};
use crate::event::{
    Client, Clues, DialogUse, Event, Exchange, ExchangeId, Fact, Side, Signal, Sip, Standing, Token,
};
use crate::message::{Address, Timestamp};
use crate::network::Interface;

/// How soon the second SLg request of an early fix follows the first.
const BACK_TO_BACK: Duration = Duration::from_millis(200);
/// How far the clocks of two taps may differ, and how soon a node passes a request on.
const MOMENT: Duration = Duration::from_secs(1);
/// How soon after a node is given a number to route to, a call to that number is the caller's.
const ROUTING_WINDOW: Duration = Duration::from_secs(10);
const RECENT: usize = 16;

type Groups = SmallVec<[CallId; 4]>;

#[derive(Default)]
pub struct Correlator {
    pub store: Store,
    /// Answers whose request may yet come from a tap with a slower clock.
    early_answers: VecDeque<(ExchangeId, Event, Clues)>,
    /// Which node was last asked about which call.
    recently_asked: VecDeque<(Address, CallId, Timestamp)>,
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
        let id = found.unwrap_or_else(|| self.store.create(event.time));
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
        if self.store[id].is_emergency && asks_to_act(&event) {
            self.recently_asked.truncate(RECENT - 1);
            self.recently_asked.push_front((event.to(), id, time));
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

    fn by_dialog(&self, clues: &Clues) -> Option<CallId> {
        let holders = |dialog: &Token| self.store.holders(Key::Dialog(*dialog));
        let mut holders = clues.dialogs.iter().flat_map(holders);
        holders.find(|(_, group)| !group.has_other_imsi(&clues.caller)).map(|(id, _)| id)
    }

    /// Whether the event begins a call that comes after this one.
    fn is_superseded(&self, id: CallId, event: &Event, clues: &Clues) -> bool {
        let Call { lifecycle, is_emergency, .. } = &self.store[id];
        let released = *is_emergency && lifecycle.is_released();
        match (clues.standing, event.sip()) {
            (Standing::Opens, Some(sip)) if sip.invite().is_some_and(|invite| invite.transfer) => {
                false
            }
            (Standing::Opens, Some(sip)) if released => !lifecycle.is_continued_by(sip),
            (Standing::Opens, Some(sip)) => lifecycle.is_redialled_by(sip),
            (Standing::Opens | Standing::Context | Standing::Ordinary, _) => released,
            _ => false,
        }
    }

    /// Merges the groups that the event's keys lead to, and returns the result.
    fn gather(&mut self, known: Option<CallId>, event: &Event, clues: &Clues) -> Option<CallId> {
        let is_over = |group: &Call| group.is_emergency && group.lifecycle.is_released();
        if known.is_some_and(|id| is_over(&self.store[id])) {
            return known;
        }
        let related = self.related(known, event, clues);
        let has_call = |id: &CallId| self.store[*id].is_emergency && !is_over(&self.store[*id]);
        if known.is_none() && !related.iter().any(has_call) {
            let over = related.iter().copied().filter(|id| is_over(&self.store[*id])).max();
            if over.is_some() {
                return over;
            }
        }
        related.into_iter().fold(known, |merged, id| match merged {
            _ if is_over(&self.store[id]) => merged,
            Some(merged) if self.are_one(merged, id) => {
                Some(self.store.merge(merged, id, event.time))
            }
            _ => merged.or(Some(id)),
        })
    }

    fn are_one(&self, one: CallId, other: CallId) -> bool {
        let (one, other) = (&self.store[one], &self.store[other]);
        one.may_be(&other.caller, |number| other.goes_by(number))
    }

    /// For each key of the event, the latest group other than `known` that has it and can be its.
    fn related(&self, known: Option<CallId>, event: &Event, clues: &Clues) -> Groups {
        let fits = |(id, group): &(CallId, &Call)| {
            let admits = group.accepts(clues) || names_stranger_in_second_request(group, event);
            Some(*id) == known || admits && !self.is_superseded(*id, event, clues)
        };
        let latest = |key: Key| self.store.holders(key).find(fits);
        let dialogs = clues.dialogs.iter().copied().map(Key::Dialog);
        let mut found: SmallVec<[_; 8]> =
            dialogs.chain(subscriber_keys(clues)).filter_map(latest).collect();

        // Gateways and border controllers lend one address to many callers.
        for address in clues.ue_addresses.iter().copied().map(Key::ue_address) {
            let is_free =
                |(_, group): &(CallId, &Call)| event.sip().is_none() || !group.lifecycle.has_sip();
            let holders =
                || self.store.holders(address).filter(|(id, _)| Some(*id) != known).filter(fits);
            // Of several PDP contexts with one address, the latest has it now.
            let bystander = holders().find(|(_, group)| !group.is_emergency);
            found.extend(sole_call(holders).filter(is_free).into_iter().chain(bystander));
        }

        // An answer hands a routing number out, perhaps one that another call has just given up.
        if event.answer().is_none() && event.sip().is_none_or(|sip| sip.status.is_none()) {
            found.extend(clues.routing_numbers.iter().copied().map(Key::Number).filter_map(latest));
        }
        for called in &clues.called {
            let just_routed = |(_, group): &(CallId, &Call)| {
                group.routed_at.is_some_and(|at| at.abs_diff(event.time) < ROUTING_WINDOW)
                    && group.routing_numbers.iter().any(|number| number.matches(*called))
            };
            found.extend(only(
                self.store.holders(Key::Number(*called)).filter(just_routed).filter(fits),
            ));
        }
        if known.is_none_or(|id| !self.store[id].is_emergency) {
            let may_refer = |(_, group): &(CallId, &Call)| may_refer_to(group, event);
            for reference in clues.references.iter().copied().map(Key::Reference) {
                found.extend(sole_call(|| {
                    self.store.holders(reference).filter(may_refer).filter(fits)
                }));
            }
        }
        let mut groups = Groups::new();
        for (id, _) in found {
            if Some(id) != known && !groups.contains(&id) {
                groups.push(id);
            }
        }
        groups
    }

    /// A request that names no one belongs to the only call that its sender was just asked about.
    fn by_cause(&self, event: &Event, clues: &Clues) -> Option<CallId> {
        let is_garbled = event.cut.is_some() || event.is_undecodable();
        let passes_on = match &event.fact {
            Fact::Circuit(circuit) => matches!(circuit.signal, Signal::InitialAddress { .. }),
            fact => matches!(fact, Fact::Locate(_)) && clues.standing == Standing::Emergency,
        };
        if !clues.caller.is_anonymous() || !is_garbled && !passes_on {
            return None;
        }
        only(self.just_asked(event.from(), event.time).into_iter())
    }

    /// The calls that a node has been asked about in the last moment.
    fn just_asked(&self, node: Address, now: Timestamp) -> Groups {
        let asked = self
            .recently_asked
            .iter()
            .filter(|(own, _, time)| *own == node && time.abs_diff(now) < MOMENT);
        let mut calls: Groups =
            asked.map(|(_, id, _)| *id).filter(|id| self.store.get(*id).is_some()).collect();
        calls.sort_unstable();
        calls.dedup();
        calls
    }

    /// A request for low accuracy, for someone who has no call, is the second request of the only
    /// call whose query has just led to one for high accuracy. Its identities are then the fault.
    fn by_pending_early_fix(&self, event: &Event) -> Option<CallId> {
        let accuracy = |own: &Event| match &own.fact {
            Fact::Locate(locate)
                if own.interface == Interface::Slg && locate.client == Client::Emergency =>
            {
                locate.accuracy
            }
            _ => None,
        };
        let coarse = accuracy(event)?;
        let is_first = |own: &Event| {
            (own.source, own.destination) == (event.source, event.destination)
                && own.time.abs_diff(event.time) < BACK_TO_BACK
                && accuracy(own).is_some_and(|fine| fine < coarse)
        };
        let awaits_second = |call: &Call| {
            let open = |interface| {
                call.open_requests.iter().filter(|request| request.interface == interface).count()
            };
            open(Interface::Slg) == 1
                && open(Interface::Le) > 0
                && call.events.iter().rev().take(4).any(is_first)
        };
        only(
            self.just_asked(event.to(), event.time)
                .into_iter()
                .filter(|id| awaits_second(&self.store[*id])),
        )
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

fn asks_to_act(event: &Event) -> bool {
    match &event.fact {
        Fact::Sip(sip) => sip.invite().is_some(),
        Fact::Circuit(circuit) => {
            matches!(circuit.signal, Signal::Setup { .. } | Signal::EmergencySetup)
        }
        fact => matches!(fact, Fact::Query(_) | Fact::Locate(_)),
    }
}

/// The two SLg requests of an early fix are one call's even if their identities disagree,
/// which is then the fault to report.
fn names_stranger_in_second_request(group: &Call, event: &Event) -> bool {
    event.interface == Interface::Slg
        && matches!(event.fact, Fact::Locate(_))
        && group.open_requests.iter().any(|request| {
            request.interface == Interface::Slg && request.time.abs_diff(event.time) < MOMENT
        })
}

/// Whether the event is one that follows a reference, rather than one that hands it out.
fn may_refer_to(group: &Call, event: &Event) -> bool {
    match &event.fact {
        Fact::Query(_) => true,
        // A UE that has been idle answers on a new connection.
        Fact::Lpp(lpp) if lpp.sender == Some(Side::Target) => true,
        Fact::Lpp(_) => {
            group.open_requests.iter().any(|request| request.interface == Interface::Sls)
        }
        _ => false,
    }
}

/// The only call in progress among the holders of a key, or else the only call.
fn sole_call<'a, I: Iterator<Item = (CallId, &'a Call)>>(
    holders: impl Fn() -> I,
) -> Option<(CallId, &'a Call)> {
    let calls = || holders().filter(|(_, group)| group.is_emergency);
    only(calls().filter(|(_, call)| !call.lifecycle.is_released())).or_else(|| only(calls()))
}

fn only<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    items.next().filter(|_| items.next().is_none())
}
