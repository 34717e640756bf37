//! Telling the copy of a datagram, from a mirror port or a second tap, from its retransmission.

use std::hash::{BuildHasher, Hash};

use foldhash::HashMap;
use foldhash::quality::FixedState;

use super::clock::Elapsed;
use super::data::Origin;
use crate::Timestamp;
use crate::capture::limits;

/// When and where a packet was captured.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sighting {
    time: Timestamp,
    file: u32,
    tap: u32,
    identification: Option<u32>,
}

impl Sighting {
    pub fn new(origin: &Origin, identification: Option<u32>) -> Self {
        Self { time: origin.time, file: origin.frame.file, tap: origin.tap, identification }
    }

    /// Whether two packets with the same content were sent only once.
    pub fn is_copy_of(&self, first: &Self) -> bool {
        let window = match (self.identification, first.identification) {
            (Some(own), Some(other)) if own != other => return false,
            _ if self.tap != first.tap => limits::TAP_WINDOW,
            (Some(_), Some(_)) if self.file != first.file => limits::TAP_WINDOW,
            (Some(_), Some(_)) => 2 * limits::COPY_WINDOW,
            _ => limits::COPY_WINDOW,
        };
        self.time.abs_diff(first.time) < window
    }
}

/// A 64-bit digest that is the same in every run.
pub(super) fn digest(content: impl Hash) -> u64 {
    FixedState::default().hash_one(content)
}

/// The datagrams of the last seconds, in two generations so that forgetting costs nothing.
#[derive(Default)]
pub(super) struct Duplicates {
    generations: [HashMap<u64, Sighting>; 2],
    next_generation: Elapsed,
}

impl Duplicates {
    /// Whether `content` is a copy. If it is not, it is remembered.
    pub fn is_copy(&mut self, content: impl Hash, sighting: Sighting) -> bool {
        let key = digest(content);
        let first = self.generations.iter().find_map(|generation| generation.get(&key));
        if first.is_some_and(|first| sighting.is_copy_of(first)) {
            return true;
        }
        if self.generations[0].len() == limits::FLOWS {
            self.age();
        }
        self.generations[0].insert(key, sighting);
        false
    }

    /// Like [`Self::is_copy`] where nothing tells a copy from a repetition but its file or its tap.
    pub fn is_copy_from_other_file(&mut self, content: impl Hash, origin: &Origin) -> bool {
        let key = digest(content);
        let sighting = Sighting::new(origin, None);
        let first = self.generations.iter().find_map(|generation| generation.get(&digest(key)));
        let other_file =
            first.is_some_and(|first| (first.file, first.tap) != (sighting.file, sighting.tap));
        let copy = self.is_copy(key, sighting);
        copy && other_file
    }

    pub fn expire(&mut self, now: Elapsed) {
        if now >= self.next_generation {
            self.next_generation = now + limits::TAP_WINDOW;
            self.age();
        }
    }

    fn age(&mut self) {
        self.generations.swap(0, 1);
        let recent = self.generations[1].len();
        self.generations[0].clear();
        self.generations[0].shrink_to(2 * recent);
    }
}
