//! State that expires with capture time, and cannot grow without bound.

use std::hash::Hash;
use std::time::Duration;

use foldhash::HashMap;

use super::clock::Elapsed;
use super::output::Output;
use crate::capture::limits;

struct Slot<V> {
    value: V,
    deadline: Elapsed,
    /// Keeps the order of expiry the same from run to run.
    serial: u64,
}

/// A map whose entries each have a deadline.
pub(super) struct Table<K, V> {
    slots: HashMap<K, Slot<V>>,
    inserted: u64,
    /// When [`Self::forget`] looks again.
    next_sweep: Elapsed,
}

impl<K, V> Default for Table<K, V> {
    fn default() -> Self {
        Self { slots: HashMap::default(), inserted: 0, next_sweep: Duration::ZERO }
    }
}

impl<K: Hash + Eq, V> Table<K, V> {
    pub fn get(&self, key: &K) -> Option<&V> {
        self.slots.get(key).map(|slot| &slot.value)
    }

    /// An entry and its deadline.
    #[inline]
    pub fn get_mut(&mut self, key: &K) -> Option<(&mut V, &mut Elapsed)> {
        self.slots.get_mut(key).map(|slot| (&mut slot.value, &mut slot.deadline))
    }

    /// An entry and its deadline, made with `new` if need be. Call [`Self::make_room`] first.
    #[inline]
    pub fn entry(&mut self, key: K, new: impl FnOnce() -> V) -> (&mut V, &mut Elapsed) {
        let slot = self.slots.entry(key).or_insert_with(|| {
            self.inserted += 1;
            Slot { value: new(), deadline: Duration::ZERO, serial: self.inserted }
        });
        (&mut slot.value, &mut slot.deadline)
    }

    /// Adds or replaces an entry. Call [`Self::make_room`] first.
    pub fn insert(&mut self, key: K, value: V, deadline: Elapsed) {
        self.inserted += 1;
        self.slots.insert(key, Slot { value, deadline, serial: self.inserted });
    }

    pub fn remove(&mut self, key: &K) -> Option<V> {
        self.slots.remove(key).map(|slot| slot.value)
    }

    pub fn values(&self) -> impl Iterator<Item = &V> {
        self.slots.values().map(|slot| &slot.value)
    }

    /// If the table is full, takes out the quarter that is due first, and warns of that.
    #[inline]
    pub fn make_room(&mut self, out: &mut Output, what: &'static str) -> Vec<(K, V)> {
        if self.slots.len() < limits::FLOWS {
            return Vec::new();
        }
        out.warn(what, || {
            format!(
                "more than the limit of {} {what} at once; the idlest are forgotten",
                limits::FLOWS
            )
        });
        self.shed()
    }

    /// Like [`Self::make_room`], for a table whose entries can be done without.
    #[inline]
    pub fn make_room_quietly(&mut self) {
        if self.slots.len() >= limits::FLOWS {
            self.shed();
        }
    }

    #[cold]
    fn shed(&mut self) -> Vec<(K, V)> {
        let mut order: Vec<_> =
            self.slots.values().map(|slot| (slot.deadline, slot.serial)).collect();
        let last = *order.select_nth_unstable(self.slots.len() / 4).1;
        self.take(|slot| (slot.deadline, slot.serial) <= last)
    }

    /// Takes out what is due.
    pub fn expire(&mut self, now: Elapsed) -> Vec<(K, V)> {
        self.take(|slot| slot.deadline <= now)
    }

    /// Drops what is due, looking once in a while.
    pub fn forget(&mut self, now: Elapsed) {
        if now >= self.next_sweep {
            self.next_sweep = now + IDLE_SWEEP;
            self.slots.retain(|_, slot| slot.deadline > now);
            self.shrink();
        }
    }

    /// Takes out everything.
    pub fn drain(&mut self) -> Vec<(K, V)> {
        self.take(|_| true)
    }

    fn take(&mut self, due: impl Fn(&Slot<V>) -> bool) -> Vec<(K, V)> {
        let mut taken: Vec<_> = self.slots.extract_if(|_, slot| due(slot)).collect();
        taken.sort_unstable_by_key(|(_, slot)| slot.serial);
        self.shrink();
        taken.into_iter().map(|(key, slot)| (key, slot.value)).collect()
    }

    /// A sweep costs the capacity, so that must not stay at the height of a burst.
    fn shrink(&mut self) {
        if self.slots.capacity() > 8 * self.slots.len() + 64 {
            self.slots.shrink_to(2 * self.slots.len());
        }
    }
}

/// How often a table of long-lived entries is swept.
const IDLE_SWEEP: Duration = Duration::from_secs(5);
