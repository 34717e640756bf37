//! Finding events by their order.

use std::cell::Cell;

use crate::event::Event;
use crate::limits;
use crate::message::Timestamp;

/// What the searches in one call may still look at, so that a flood cannot make them quadratic.
pub struct SearchBudget(Cell<usize>);

impl SearchBudget {
    pub fn for_events(count: usize) -> Self {
        let (each, more) = limits::SEARCH_EFFORT;
        Self(Cell::new(count.saturating_mul(each).saturating_add(more)))
    }

    /// Ends the search once the budget is spent. The call then gets `limit-reached`.
    pub fn bound<I: Iterator + Clone>(&self, search: I) -> impl Iterator<Item = I::Item> + Clone {
        search.take_while(|_| self.0.replace(self.0.get().saturating_sub(1)) > 0)
    }

    pub fn is_spent(&self) -> bool {
        self.0.get() == 0
    }
}

/// Some of a call's events in the order of the capture, each with what it says.
pub struct Timeline<'a, T = ()> {
    entries: Vec<(&'a Event, T)>,
    budget: &'a SearchBudget,
}

impl<'a, T> Timeline<'a, T> {
    pub fn new(mut entries: Vec<(&'a Event, T)>, budget: &'a SearchBudget) -> Self {
        entries.sort_by_key(|(event, _)| event.sequence);
        Self { entries, budget }
    }
}

impl<'a, T: Copy> Timeline<'a, T> {
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (&'a Event, T)> + Clone {
        self.entries.iter().copied()
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn first(&self) -> Option<(&'a Event, T)> {
        self.entries.first().copied()
    }

    pub fn after(
        &self,
        event: &Event,
    ) -> impl Iterator<Item = (&'a Event, T)> + Clone + use<'_, 'a, T> {
        let start = self.entries.partition_point(|(own, _)| own.sequence <= event.sequence);
        self.budget.bound(self.entries[start..].iter().copied())
    }

    /// The latest first.
    pub fn before(
        &self,
        event: &Event,
    ) -> impl Iterator<Item = (&'a Event, T)> + Clone + use<'_, 'a, T> {
        let end = self.entries.partition_point(|(own, _)| own.sequence < event.sequence);
        self.budget.bound(self.entries[..end].iter().rev().copied())
    }

    pub fn next_after(&self, event: &Event) -> Option<&'a Event> {
        Some(self.after(event).next()?.0)
    }

    pub fn last_before(&self, event: &Event) -> Option<&'a Event> {
        Some(self.before(event).next()?.0)
    }

    /// Those after `start`, and before `end` if there is one.
    pub fn between(
        &self,
        start: &Event,
        end: Option<&Event>,
    ) -> impl Iterator<Item = (&'a Event, T)> + Clone + use<'_, 'a, T> {
        let end = end.map_or(u64::MAX, |end| end.sequence);
        self.after(start).take_while(move |(own, _)| own.sequence < end)
    }

    pub fn during(
        &self,
        since: Timestamp,
        until: Timestamp,
    ) -> impl Iterator<Item = (&'a Event, T)> + use<'_, 'a, T> {
        let start = self.entries.partition_point(|(own, _)| own.time < since);
        let later = self.budget.bound(self.entries[start..].iter().copied());
        later.take_while(move |(own, _)| own.time <= until)
    }
}
