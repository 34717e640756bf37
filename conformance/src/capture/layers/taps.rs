//! What the reader learns of the taps: the HEP agents, and the packets that two taps saw.

use std::net::IpAddr;

use foldhash::HashMap;

use super::clock::Elapsed;
use super::table::Table;
use crate::capture::{Sink, limits};
use crate::settings::StatedClock;
use crate::tap::{self, Micros};
use crate::{Tap, Timestamp};

/// The numbers of files and their interfaces stay below this.
const FIRST_AGENT: u32 = 1 << 31;

/// Agents often keep their default id, so their address tells them apart too.
pub(super) type AgentId = (u32, Option<IpAddr>);

struct Agent {
    tap: Tap,
    is_stated: bool,
}

/// The first sighting of a packet, and the last other tap that saw it too.
struct FirstSighting {
    tap: u32,
    time: Timestamp,
    seen_by: u32,
}

#[derive(Default)]
pub(super) struct Taps {
    pub stated: Vec<StatedClock>,
    first: Option<u32>,
    pub are_several: bool,
    agents: HashMap<AgentId, Agent>,
    packets: Table<u64, FirstSighting>,
}

impl Taps {
    pub fn announce(&mut self, sink: &mut dyn Sink, tap: &Tap) {
        self.are_several |= *self.first.get_or_insert(tap.number) != tap.number;
        sink.tap(tap);
    }

    /// The tap and the time of a message that an agent stamped `own`, and that came at `arrival`.
    ///
    /// A clock that has it come before it was sent is set by that arrival. An agent may also send
    /// late, so a lag is taken for its clock's only beyond what the checker can estimate.
    pub fn of_agent(
        &mut self,
        sink: &mut dyn Sink,
        id: AgentId,
        own: Timestamp,
        arrival: Timestamp,
    ) -> Option<(u32, Timestamp)> {
        let (count, is_new) = (self.agents.len(), !self.agents.contains_key(&id));
        if is_new && count == limits::INTERFACES {
            return None;
        }
        let agent = self.agents.entry(id).or_insert_with(|| {
            let (number, detail) = (FIRST_AGENT + count as u32, id.1.map(|ip| ip.to_string()));
            let tap = Tap { number, agent: Some(id.0), detail, ..Tap::default() };
            let stated = StatedClock::correction_of(&self.stated, &tap);
            Agent { tap: Tap { applied: stated.unwrap_or(0), ..tap }, is_stated: stated.is_some() }
        });
        let lag = tap::lead(arrival, own);
        let fits = |applied: Micros| (0..tap::micros(tap::SKEW)).contains(&(lag - applied));
        let is_set = !agent.is_stated && !fits(agent.tap.applied);
        if is_set {
            agent.tap.applied = if fits(0) { 0 } else { lag };
        }
        if is_new || is_set {
            self.are_several = true;
            sink.tap(&agent.tap);
        }
        Some((agent.tap.number, tap::shifted(own, agent.tap.applied)))
    }

    /// Notes a packet by its digest, and tells the sink if another tap has seen it.
    pub fn compare(
        &mut self,
        sink: &mut dyn Sink,
        digest: u64,
        (tap, time): (u32, Timestamp),
        now: Elapsed,
    ) {
        match self.packets.get_mut(&digest).filter(|(own, _)| own.time.abs_diff(time) < tap::SKEW) {
            // A retransmission may look the same, so only each tap's first sighting counts.
            Some((first, _)) if first.tap == tap || first.seen_by == tap => {}
            Some((first, _)) => {
                first.seen_by = tap;
                sink.seen_twice([(first.tap, first.time), (tap, time)]);
            }
            None => {
                self.packets.make_room_quietly();
                let first = FirstSighting { tap, time, seen_by: tap };
                self.packets.insert(digest, first, now + tap::SKEW);
            }
        }
    }

    pub fn expire(&mut self, now: Elapsed) {
        self.packets.forget(now);
    }
}
