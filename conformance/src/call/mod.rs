//! Sorts events into calls.

mod exchange;
mod index;
mod join;
mod lifecycle;
mod store;

use std::time::Duration;

pub use exchange::OpenRequest;
pub use index::Key;
pub use join::Correlator;
pub use lifecycle::Lifecycle;

use crate::event::{Caller, Clues, Event, Number, Standing};
use crate::limits;
use crate::message::Timestamp;

/// Grows with each new group, so a higher one is younger.
pub type CallId = u64;

/// One subscriber's events. It is a call once one of them is an emergency.
#[derive(Debug, Default)]
pub struct Call {
    pub is_emergency: bool,
    /// In order of arrival, except where groups were merged.
    pub events: Vec<Event>,
    /// Its MSISDN is the first number claimed, which may turn out to be an ESQK.
    caller: Caller,
    /// The numbers that may be the caller's, the surest first.
    claimed_numbers: Vec<Number>,
    /// Whether the first of them is from a field that holds nothing but the MSISDN.
    is_number_sure: bool,
    aliases: Vec<Number>,
    routing_numbers: Vec<Number>,
    /// When a node was last told where to route the call.
    routed_at: Option<Timestamp>,
    keys: Vec<Key>,
    open_requests: Vec<OpenRequest>,
    pub lifecycle: Lifecycle,
    last_message: Option<exchange::LastMessage>,
    latest: Timestamp,
    expires: Timestamp,
    /// When the store will next look at it: never after `expires`.
    scheduled: Timestamp,
    /// Messages that a limit kept out.
    pub dropped: usize,
    /// Its number in the report, once it has been shown.
    pub number: Option<u64>,
    /// How many events it had when it was last shown.
    pub shown_events: usize,
}

/// Bounds the lists that a call keeps of its numbers, keys and open requests.
const MOST_REMEMBERED: usize = 64;

fn remember<T: PartialEq>(list: &mut Vec<T>, item: T) {
    if list.len() < MOST_REMEMBERED && !list.contains(&item) {
        list.push(item);
    }
}

impl Call {
    /// The caller, leaving out the numbers that turned out to be the network's.
    pub fn caller(&self, is_vdn: impl Fn(Number) -> bool) -> Caller {
        let is_own = |number: &Number| {
            !is_vdn(*number) && !self.routing_numbers.iter().any(|key| key.matches(*number))
        };
        let mut own = self.claimed_numbers.iter().copied().filter(is_own);
        let surest = own.next();
        // Of several forms of the number, the international one is the longest.
        let msisdn = surest.map(|surest| {
            own.filter(|form| form.matches(surest)).fold(surest, Number::fuller_form)
        });
        Caller { msisdn, ..self.caller }
    }

    fn goes_by(&self, number: Number) -> bool {
        let others = self.aliases.iter().chain(&self.routing_numbers);
        self.claimed_numbers.iter().chain(others).any(|own| own.matches(number))
    }

    /// Whether the two can be one person. Equal IMSIs settle it, and so do different ones.
    fn may_be(&self, other: &Caller, other_goes_by: impl Fn(Number) -> bool) -> bool {
        if let (Some(own), Some(theirs)) = (self.caller.imsi, other.imsi) {
            return own == theirs || self.keys.contains(&Key::imsi(theirs));
        }
        let other_phone =
            self.caller.imei.zip(other.imei).is_some_and(|(own, theirs)| own != theirs);
        let other_number = self.caller.msisdn.zip(other.msisdn);
        let other_number = other_number.is_some_and(|(own, theirs)| {
            !self.goes_by(theirs) && !other_goes_by(own) && !self.claims_only_routing_number()
        });
        !other_phone && !other_number
    }

    fn claims_only_routing_number(&self) -> bool {
        self.claimed_numbers.iter().all(|own| self.routing_numbers.contains(own))
    }

    fn accepts(&self, clues: &Clues) -> bool {
        let numbers = || clues.aliases.iter().chain(&clues.routing_numbers);
        self.may_be(&clues.caller, |own| numbers().any(|number| number.matches(own)))
    }

    fn has_other_imsi(&self, caller: &Caller) -> bool {
        !self.may_be(&Caller { imsi: caller.imsi, ..Caller::default() }, |_| false)
    }

    fn learn(&mut self, clues: &Clues, time: Timestamp) {
        self.caller.complete(&clues.caller);
        if let Some(msisdn) = clues.caller.msisdn {
            remember(&mut self.claimed_numbers, msisdn);
            let place = self.claimed_numbers.iter().position(|own| *own == msisdn);
            if let Some(place) = place.filter(|_| !clues.msisdn_in_doubt && !self.is_number_sure) {
                self.claimed_numbers[..=place].rotate_right(1);
                self.is_number_sure = true;
            }
        }
        for alias in &clues.aliases {
            remember(&mut self.aliases, *alias);
        }
        for number in &clues.routing_numbers {
            remember(&mut self.routing_numbers, *number);
            self.routed_at = Some(time);
        }
    }

    /// Takes over who the caller is.
    fn inherit(&mut self, other: &Self) {
        self.caller.complete(&other.caller);
        for number in &other.claimed_numbers {
            remember(&mut self.claimed_numbers, *number);
        }
        for number in &other.aliases {
            remember(&mut self.aliases, *number);
        }
        for number in &other.routing_numbers {
            remember(&mut self.routing_numbers, *number);
        }
    }

    /// How long it is kept after a message of this standing.
    fn patience(&self, standing: Standing) -> Duration {
        match standing {
            _ if self.lifecycle.is_released() => limits::AFTER_RELEASE,
            _ if self.is_emergency && self.lifecycle.is_up() => limits::SILENT_CALL,
            _ if self.is_emergency => limits::SILENT_SESSION,
            Standing::Context => limits::CONTEXT,
            Standing::Ordinary => limits::ORDINARY_PRELUDE,
            _ => limits::PRELUDE,
        }
    }
}
