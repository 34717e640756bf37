//! Messages that servers have mirrored, put back in the order in which the servers saw them.

use std::collections::BTreeMap;

use super::data::{Data, KeptOrigin, Origin, Route};
use super::output::PART_OVERHEAD;
use crate::capture::limits;
use crate::{Message, Protocol, Timestamp};

pub(super) struct Held {
    origin: KeptOrigin,
    route: Route,
    protocol: Protocol,
    bytes: Vec<u8>,
}

impl Held {
    pub fn message(&self) -> Message<'_> {
        self.origin.get().message(&self.route, self.protocol, Data::whole(&self.bytes))
    }
}

#[derive(Default)]
pub(super) struct Mirrored {
    /// By their own time, and then by the order of their coming.
    held: BTreeMap<(Timestamp, u64), Held>,
    count: u64,
    size: usize,
}

impl Mirrored {
    pub fn hold(&mut self, origin: &Origin, route: Route, protocol: Protocol, bytes: &[u8]) {
        let held = Held { origin: origin.keep(), route, protocol, bytes: bytes.to_vec() };
        self.count += 1;
        self.size += bytes.len() + PART_OVERHEAD;
        self.held.insert((origin.time, self.count), held);
    }

    /// The earliest, if at the time `now` none can come before it, or if too much is held.
    #[inline]
    pub fn next_due(&mut self, now: Timestamp) -> Option<Held> {
        let is_crowded = self.size > limits::MIRRORED;
        let first = self.held.first_entry()?;
        let is_due = is_crowded || now.abs_diff(first.key().0) >= limits::MIRROR_LAG;
        let held = is_due.then(|| first.remove())?;
        self.size -= held.bytes.len() + PART_OVERHEAD;
        Some(held)
    }
}
