//! Finding events by their order, in time that does not grow with the length of the call.

use crate::event::Event;
use crate::message::Timestamp;

/// How far a search looks past its start. Between two steps of one flow there is far less.
const REACH: usize = 64;

/// Some of a call's events in order of arrival, each with what it says.
pub struct Timeline<'a, T = ()>(Vec<(&'a Event, T)>);

impl<'a, T> FromIterator<(&'a Event, T)> for Timeline<'a, T> {
    fn from_iter<I: IntoIterator<Item = (&'a Event, T)>>(entries: I) -> Self {
        let mut entries: Vec<_> = entries.into_iter().collect();
        entries.sort_by_key(|(event, _)| event.sequence);
        Self(entries)
    }
}

impl<'a, T: Copy> Timeline<'a, T> {
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (&'a Event, T)> + Clone {
        self.0.iter().copied()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn first(&self) -> Option<(&'a Event, T)> {
        self.0.first().copied()
    }

    /// The next ones after `event`.
    pub fn after(
        &self,
        event: &Event,
    ) -> impl Iterator<Item = (&'a Event, T)> + Clone + use<'_, 'a, T> {
        let start = self.0.partition_point(|(own, _)| own.sequence <= event.sequence);
        self.0[start..].iter().copied().take(REACH)
    }

    /// The last ones before `event`, the latest first.
    pub fn before(
        &self,
        event: &Event,
    ) -> impl Iterator<Item = (&'a Event, T)> + Clone + use<'_, 'a, T> {
        let end = self.0.partition_point(|(own, _)| own.sequence < event.sequence);
        self.0[..end].iter().rev().copied().take(REACH)
    }

    /// The next ones after `event`, up to a time.
    pub fn until(
        &self,
        event: &Event,
        deadline: Timestamp,
    ) -> impl Iterator<Item = (&'a Event, T)> + Clone + use<'_, 'a, T> {
        self.after(event).take_while(move |(own, _)| own.time <= deadline)
    }

    /// The next ones after `start`, and before `end` if there is one.
    pub fn between(
        &self,
        start: &Event,
        end: Option<&Event>,
    ) -> impl Iterator<Item = (&'a Event, T)> + Clone + use<'_, 'a, T> {
        let end = end.map_or(u64::MAX, |end| end.sequence);
        self.after(start).take_while(move |(own, _)| own.sequence < end)
    }
}
