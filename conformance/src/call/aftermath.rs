//! Finished calls, held back with their reports in case the PSAP calls back.

use std::collections::VecDeque;

use super::Group;
use crate::event::{Clues, Event};
use crate::limits;
use crate::message::Timestamp;
use crate::vocabulary::report::CallReport;

/// In the order in which the calls finished.
#[derive(Default)]
pub struct Aftermath {
    calls: VecDeque<(Box<Group>, Box<CallReport>)>,
    events_held: usize,
}

impl Aftermath {
    pub fn hold(&mut self, mut call: Box<Group>, report: CallReport) {
        // A call without SIP has no callback to wait for, and only keeps its place in the order.
        let wait = if call.lifecycle.has_sip() { limits::CALLBACK } else { Default::default() };
        call.callbacks_until.get_or_insert(report.end.saturating_add(wait));
        call.events.shrink_to_fit();
        self.events_held += call.events.len();
        self.calls.push_back((call, Box::new(report)));
    }

    /// Takes out the latest call that this INVITE calls back.
    pub fn take_callee(&mut self, event: &Event, clues: &Clues) -> Option<Box<Group>> {
        let index = self.calls.iter().rposition(|(call, _)| {
            Some(event.time) <= call.callbacks_until && call.is_called_back_by(event, clues)
        })?;
        Some(self.take(index)?.0)
    }

    /// The oldest call, if it has waited long enough or has to make room.
    pub fn take_due(&mut self, now: Timestamp) -> Option<(Box<Group>, Box<CallReport>)> {
        let (most_calls, most_events) = limits::AWAITING_CALLBACK;
        let is_crowded = self.calls.len() > most_calls || self.events_held > most_events;
        let is_due = is_crowded || self.calls.front()?.0.callbacks_until <= Some(now);
        is_due.then(|| self.take(0)).flatten()
    }

    fn take(&mut self, index: usize) -> Option<(Box<Group>, Box<CallReport>)> {
        self.calls.remove(index).inspect(|(call, _)| self.events_held -= call.events.len())
    }
}
