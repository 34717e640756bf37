//! The messages that wait for their taps' offsets to become known.

use std::collections::{BTreeMap, VecDeque};

use super::{Clock, Offsets};
use crate::limits;
use crate::message::{Message, OwnedMessage, Timestamp};
use crate::tap;

struct Held {
    message: OwnedMessage,
    clock: Clock,
    /// Its place in the order of coming.
    serial: u64,
}

impl Held {
    fn size(&self) -> usize {
        size_of::<Self>() + self.message.bytes.len() + size_of_val(&self.message.earlier_frames[..])
    }
}

#[derive(Default)]
pub struct Hold {
    /// Each tap's, in the order of its frames.
    queues: BTreeMap<u32, VecDeque<Held>>,
    count: u64,
    size: usize,
}

impl Hold {
    pub fn add(&mut self, message: &Message<'_>, clock: Clock) {
        self.count += 1;
        let held = Held { message: message.into(), clock, serial: self.count };
        self.size += held.size();
        let queue = self.queues.entry(message.tap).or_default();
        // One that has waited for reassembly takes the place of its frame.
        let overtook = |own: &&Held| {
            let OwnedMessage { frame, time, .. } = own.message;
            time > message.time && (frame.file != message.frame.file || frame > message.frame)
        };
        let later = queue.iter().rev().take_while(overtook).count();
        queue.insert(queue.len() - later, held);
    }

    /// The earliest by the corrected times, if that is not after `until` or too much is held.
    pub fn next(&mut self, offsets: &Offsets, until: Timestamp) -> Option<(OwnedMessage, Clock)> {
        let firsts = self.queues.iter().filter_map(|(tap, queue)| {
            let first = queue.front()?;
            Some((tap::shifted(first.message.time, offsets.of(first.clock)), first.serial, *tap))
        });
        let is_crowded = self.size > limits::OCTETS_HELD_FOR_CLOCKS;
        let (.., tap) = firsts.min().filter(|(time, ..)| *time <= until || is_crowded)?;
        let queue = self.queues.get_mut(&tap)?;
        let held = queue.pop_front()?;
        if queue.is_empty() {
            self.queues.remove(&tap);
        }
        self.size -= held.size();
        Some((held.message, held.clock))
    }
}
