//! How far the clocks can move against each other before an effect comes before its cause.

use std::collections::BTreeMap;

use super::evidence::{AT_ONCE, Effect, Evidence};
use super::{Clock, Offsets, REFERENCE};
use crate::tap::{self, Micros};

pub const MOST_SKEW: Micros = tap::micros(tap::SKEW);
const SETTLING_PASSES: usize = 3;

pub struct Slack {
    offsets: Offsets,
    /// By how much the first clock's offset can grow before the second's has to grow too.
    room: BTreeMap<[Clock; 2], Micros>,
}

impl Slack {
    /// `more` adds to the evidence. What these offsets contradict is a node's fault, and bounds nothing.
    pub fn at(offsets: &Offsets, evidence: &Evidence, more: &[Effect]) -> Self {
        let mut room = BTreeMap::new();
        let mut bound = |clocks: [Clock; 2], most: Micros| {
            let known = room.entry(clocks).or_insert(Micros::MAX);
            *known = most.clamp(0, *known);
        };
        for clock in offsets.clocks() {
            bound([REFERENCE, clock], MOST_SKEW + offsets.of(clock));
            bound([clock, REFERENCE], MOST_SKEW - offsets.of(clock));
        }
        for effect in evidence.effects().chain(more) {
            if let Some(cause) = effect.likeliest_cause(offsets) {
                bound([cause.clock, effect.clock], effect.delay(cause, offsets));
            }
        }
        for tie in evidence.ties().filter(|tie| tie.holds(offsets)) {
            let ([first, second], residue) = (tie.clocks, tie.residue(offsets));
            bound([first, second], tie.doubt + residue);
            bound([second, first], tie.doubt - residue);
        }
        room.retain(|[one, other], _| one != other);
        Self { offsets: offsets.clone(), room }
    }

    /// For each clock, how far `clock` can move before that has to follow.
    fn distances(&self, clock: Clock, is_later: bool) -> Offsets {
        let mut distances = Offsets(vec![2 * MOST_SKEW; self.offsets.0.len()]);
        distances.set(clock, 0);
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for (&[one, other], room) in &self.room {
                let (from, to) = if is_later { (one, other) } else { (other, one) };
                if distances.of(from) + room < distances.of(to) {
                    distances.set(to, distances.of(from) + room);
                    has_changed = true;
                }
            }
        }
        distances
    }

    /// How much earlier, and how much later, a clock's messages may be against the reference.
    pub fn of(&self, clock: Clock) -> (Micros, Micros) {
        (self.distances(clock, false).of(REFERENCE), self.distances(clock, true).of(REFERENCE))
    }

    /// The offsets after one clock has taken a step, and the others have followed as far as they must.
    pub fn moved(&self, clock: Clock, step: Micros) -> Offsets {
        let distances = self.distances(clock, step > 0);
        let follow = |(offset, distance): (&Micros, &Micros)| {
            offset + step.signum() * (step.abs() - distance).max(0)
        };
        Offsets(self.offsets.0.iter().zip(&distances.0).map(follow).collect()).anchored()
    }

    /// What is left of the room between two clocks at other offsets.
    fn room_at(&self, offsets: &Offsets) -> impl Iterator<Item = ([Clock; 2], Micros)> {
        let step = |clock| offsets.of(clock) - self.offsets.of(clock);
        self.room
            .iter()
            .map(move |(&[one, other], room)| ([one, other], room - step(one) + step(other)))
    }

    /// Offsets within the bounds: zero if that will do, else the present ones, else such as leave
    /// some time between each cause and its effect.
    pub fn settle(&self, present: &Offsets) -> Offsets {
        let is_allowed = |offsets: &Offsets| self.room_at(offsets).all(|(_, room)| room >= 0);
        let unmoved = [Offsets(vec![0; present.0.len()]), present.clone()];
        if let Some(offsets) = unmoved.into_iter().find(is_allowed) {
            return offsets;
        }
        let mut offsets = self.offsets.clone();
        // A clock that is wedged between others gets its room once those have moved.
        for clock in (0..SETTLING_PASSES).flat_map(|_| self.offsets.clocks()) {
            let room = |side: usize| {
                let own = self.room_at(&offsets).filter(|(clocks, _)| clocks[side] == clock);
                own.map(|(_, room)| room).min().unwrap_or(0)
            };
            let (lowest, highest) = (offsets.of(clock) - room(1), offsets.of(clock) + room(0));
            let margin = AT_ONCE.min((highest - lowest) / 2);
            let wanted = if clock == REFERENCE { offsets.of(clock) } else { offsets.of(REFERENCE) };
            let is_free = clock != REFERENCE && lowest < wanted && wanted < highest;
            let offset =
                if is_free { wanted } else { wanted.clamp(lowest + margin, highest - margin) };
            offsets.set(clock, offset);
        }
        offsets.anchored()
    }
}
