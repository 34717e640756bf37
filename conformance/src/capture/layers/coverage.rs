//! Which of a sender's sequence numbers have been seen: TCP's octets, or SCTP's TSNs.

use std::ops::Range;

use smallvec::SmallVec;

use super::clock::Elapsed;
use super::data::{Origin, Route};
use crate::capture::limits;
use crate::{Frame, Loss, LossReason, Timestamp};

/// Numbers that were sent, and that the capture has not shown.
#[derive(Clone, Debug)]
pub(super) struct Hole {
    pub range: Range<u64>,
    frame: Frame,
    since: Timestamp,
    until: Timestamp,
    /// Absent once it has been given up.
    pub deadline: Option<Elapsed>,
}

impl Hole {
    pub fn loss(&self, route: &Route) -> Loss {
        let Route { source, destination } = *route;
        let loss = Loss::new(self.frame, self.until, source, destination, LossReason::Gap);
        Loss { since: self.since.min(self.until), ..loss }
    }
}

/// The 32-bit numbers are unwrapped into positions that only grow.
#[derive(Debug)]
pub(super) struct Coverage {
    /// The position after the last that is known to have been sent.
    end: u64,
    /// When the sender was last seen to have sent nothing beyond `end`.
    confirmed: Timestamp,
    /// In the order of their positions.
    holes: Vec<Hole>,
    /// The position of the first number seen. Lower ones were not, but are not missed.
    start: u64,
}

impl Coverage {
    pub fn starting_at(number: u32, time: Timestamp) -> Self {
        let start = (1 << 32) + u64::from(number);
        Self { end: start, confirmed: time, holes: Vec::new(), start }
    }

    pub fn start(&self) -> u64 {
        self.start
    }

    pub fn end(&self) -> u64 {
        self.end
    }

    /// The position that `number` stands for, unless that is further than `window` from the end.
    #[inline]
    pub fn position(&self, number: u32, window: u32) -> Option<u64> {
        let distance = number.wrapping_sub(self.end as u32) as i32;
        (distance.unsigned_abs() <= window).then(|| self.end.saturating_add_signed(distance.into()))
    }

    /// Whether data with this number at this time belongs to another run of numbers.
    #[inline]
    pub fn is_left_by(&self, number: u32, window: u32, time: Timestamp) -> bool {
        self.position(number, window).is_none_or(|position| {
            position < self.end
                && time.abs_diff(self.confirmed) > limits::RETRANSMISSION_WINDOW
                && !self.holes.iter().any(|hole| hole.range.contains(&position))
        })
    }

    /// Notes that all before `position` was sent by the time of `origin`.
    #[inline]
    pub fn reach(&mut self, position: u64, origin: &Origin, now: Elapsed) {
        if position <= self.end {
            return;
        }
        match self.holes.last_mut() {
            Some(last) if last.range.end == self.end && last.deadline.is_some() => {
                (last.range.end, last.until) = (position, origin.time);
            }
            _ => self.holes.push(Hole {
                range: self.end..position,
                frame: origin.frame,
                since: self.confirmed,
                until: origin.time,
                deadline: Some(now + limits::GAP_WAIT),
            }),
        }
        self.end = position;
    }

    /// Notes that the sender's next number was `position` at this time.
    #[inline]
    pub fn confirm(&mut self, position: u64, time: Timestamp) {
        if position == self.end {
            self.confirmed = time;
        }
    }

    /// Notes that `range` was captured, and gives the parts of it that were not seen before.
    #[inline]
    pub fn add(
        &mut self,
        range: Range<u64>,
        origin: &Origin,
        now: Elapsed,
    ) -> SmallVec<[Range<u64>; 1]> {
        let mut new = SmallVec::new();
        if range.start < self.end {
            self.extend_back(range.start, origin, None);
            self.fill(&range, &mut new);
        }
        self.reach(range.start, origin, now);
        if range.end > self.end {
            new.push(self.end..range.end);
            (self.end, self.confirmed) = (range.end, origin.time);
        }
        new
    }

    /// Notes that numbers from `position` on were sent before the first that was seen.
    pub fn extend_back(&mut self, position: u64, origin: &Origin, deadline: Option<Elapsed>) {
        if position < self.start {
            let Origin { frame, time, .. } = *origin;
            let range = position..self.start;
            self.holes.insert(0, Hole { range, frame, since: time, until: time, deadline });
            self.start = position;
        }
    }

    fn fill(&mut self, range: &Range<u64>, new: &mut SmallVec<[Range<u64>; 1]>) {
        let overlaps = |hole: &Hole| hole.range.start < range.end && range.start < hole.range.end;
        while let Some(index) = self.holes.iter().position(overlaps) {
            let hole = self.holes[index].clone();
            let filled = hole.range.start.max(range.start)..hole.range.end.min(range.end);
            let left = [hole.range.start..filled.start, filled.end..hole.range.end];
            let left = left.into_iter().filter(|range| !range.is_empty());
            self.holes.splice(index..=index, left.map(|range| Hole { range, ..hole.clone() }));
            new.push(filled);
        }
    }

    /// The first hole that is still awaited.
    #[inline]
    pub fn awaited(&self) -> Option<&Hole> {
        self.holes.iter().find(|hole| hole.deadline.is_some())
    }

    /// Gives up the first awaited hole, if `due` says so or there are too many.
    ///
    /// Holes that were given up are remembered while there is room, so that what comes late is new.
    #[inline]
    pub fn give_up(&mut self, due: impl Fn(&Hole) -> bool) -> Option<Hole> {
        while self.holes.len() > limits::GAPS && self.holes[0].deadline.is_none() {
            self.holes.remove(0);
        }
        let crowded = self.holes.len() > limits::GAPS;
        let hole = self.holes.iter_mut().find(|hole| hole.deadline.is_some())?;
        (crowded || due(hole)).then(|| {
            hole.deadline = None;
            hole.clone()
        })
    }
}
