//! Sorts events into groups, one for each subscriber. A group with an emergency in it is a *call*;
//! any other is a *bystander*, which is kept for a while in case a call follows.

mod aftermath;
mod correlator;
mod deferred;
mod digit_order;
mod exchange;
mod handsets;
mod identity;
mod index;
mod join;
mod lifecycle;
mod lookalike;
mod offers;
mod store;
mod talk;

use std::time::Duration;

pub use aftermath::Aftermath;
pub use correlator::Correlator;
pub use handsets::Handsets;
pub use talk::TalkSessions;

use crate::event::{Event, Standing};
use crate::limits;
use crate::message::Timestamp;
use exchange::OpenRequest;
use identity::Identity;
use index::Key;
use lifecycle::Lifecycle;

/// Grows with each new group, so a higher one is younger.
pub type GroupId = u64;

/// Bounds the lists that a group keeps of its numbers, keys and open requests.
const MOST_REMEMBERED: usize = 64;

#[derive(Debug, Default)]
pub struct Group {
    pub is_emergency: bool,
    /// In order of arrival, except where groups were merged.
    pub events: Vec<Event>,
    pub identity: Identity,
    pub lifecycle: Lifecycle,
    /// When a node was last told where to route the call.
    routed_at: Option<Timestamp>,
    keys: Vec<Key>,
    open_requests: Vec<OpenRequest>,
    last_message: Option<exchange::LastMessage>,
    expires: Timestamp,
    /// When the store will next look at it: never after `expires`.
    scheduled: Timestamp,
    /// Until when a callback belongs to it, once it has finished.
    callbacks_until: Option<Timestamp>,
    /// Messages that a limit kept out.
    pub dropped: usize,
    /// Its number in the report, once it has been shown.
    pub number: Option<u64>,
    /// How many events it had when it was last shown.
    pub shown_events: usize,
}

impl Group {
    /// Makes its events ready to be judged.
    pub fn settle(&mut self) {
        self.events.sort_by_key(|event| event.sequence);
        digit_order::reconcile(&mut self.events);
        deferred::pair(&mut self.events);
    }

    fn is_released_call(&self) -> bool {
        self.is_emergency && self.lifecycle.is_released()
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
