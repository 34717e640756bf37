//! The taps, and which clock each goes by.

use std::time::Duration;

use foldhash::HashMap;

use super::{Clock, REFERENCE};
use crate::capture::{ClockBasis, TapClock, Warning};
use crate::limits;
use crate::message::Frame;
use crate::settings::StatedClock;
use crate::tap::{Micros, Tap};

/// A tap that has shown signalling.
struct Entry {
    tap: Tap,
    clock: Clock,
    /// The profile's correction.
    stated: Option<Micros>,
}

impl Entry {
    /// What is left for the checker to add to its times.
    fn remainder(&self) -> Micros {
        self.stated.map_or(0, |stated| stated - self.tap.applied)
    }
}

#[derive(Default)]
pub struct Register {
    stated: Vec<StatedClock>,
    /// For each of those, whether a tap has matched it.
    matched: Vec<bool>,
    /// The taps that have shown nothing yet.
    announced: HashMap<u32, Tap>,
    first: Option<u32>,
    entries: Vec<Entry>,
    indices: HashMap<u32, usize>,
    /// The tap of the last message, with its clock and its remainder.
    recent: Option<(u32, (Clock, Micros))>,
    is_over_limit: bool,
    pub needs_holding: bool,
    /// The lowest and the highest remainder.
    pub unapplied: (Micros, Micros),
    /// The same of all stated offsets by which the messages do not come sorted.
    unsorted: (Micros, Micros),
    estimated_clocks: Clock,
}

fn widen((low, high): &mut (Micros, Micros), to: Micros) {
    (*low, *high) = (to.min(*low), to.max(*high));
}

impl Register {
    pub fn new(stated: Vec<StatedClock>) -> Self {
        Self { matched: vec![false; stated.len()], stated, ..Self::default() }
    }

    pub fn announce(&mut self, tap: &Tap) {
        self.needs_holding |= *self.first.get_or_insert(tap.number) != tap.number;
        for (stated, is_matched) in self.stated.iter().zip(&mut self.matched) {
            *is_matched |= stated.is_for(tap);
        }
        if let Some(stated) = self.stated.iter().find(|own| own.is_for(tap)) {
            let remainder = stated.correction - tap.applied;
            self.needs_holding |= remainder != 0;
            widen(&mut self.unapplied, remainder);
            widen(
                &mut self.unsorted,
                if stated.is_for_files() { remainder } else { stated.correction },
            );
        }
        self.recent = None;
        match self.indices.get(&tap.number) {
            Some(&index) => self.entries[index].tap.applied = tap.applied,
            None if self.announced.len() < limits::TAPS_ANNOUNCED => {
                self.announced.insert(tap.number, tap.clone());
            }
            None => {}
        }
    }

    /// The tap's clock, and what the profile has added to its times.
    #[inline]
    pub fn enter(&mut self, number: u32) -> (Clock, Micros) {
        match self.recent {
            Some((recent, known)) if recent == number => known,
            _ => self.look_up(number),
        }
    }

    fn look_up(&mut self, number: u32) -> (Clock, Micros) {
        let index = self.indices.get(&number).copied().or_else(|| self.add(number));
        let entry = index.map(|index| &self.entries[index]);
        let known = entry.map_or((REFERENCE, 0), |entry| (entry.clock, entry.remainder()));
        self.recent = Some((number, known));
        known
    }

    fn add(&mut self, number: u32) -> Option<usize> {
        if self.entries.len() == limits::TAPS {
            self.is_over_limit = true;
            return None;
        }
        let tap = self.announced.remove(&number);
        let tap = tap.unwrap_or_else(|| Tap::new(number, format!("tap {number}")));
        let stated = StatedClock::correction_of(&self.stated, &tap);
        let is_estimated =
            stated.is_none() && (self.is_reference_stated() || self.reference().is_some());
        self.estimated_clocks += Clock::from(is_estimated);
        let clock = if is_estimated { self.estimated_clocks } else { REFERENCE };
        self.indices.insert(number, self.entries.len());
        self.entries.push(Entry { tap: tap.clone(), clock, stated });
        self.announce(&tap);
        Some(self.entries.len() - 1)
    }

    fn reference(&self) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.stated.is_none() && entry.clock == REFERENCE)
    }

    /// Whether the profile gives its offsets against one of its own taps.
    fn is_reference_stated(&self) -> bool {
        self.stated.len() > 1 && self.stated.iter().any(|own| own.correction == 0)
    }

    pub fn clock_count(&self) -> usize {
        usize::from(self.estimated_clocks) + 1
    }

    /// How far from their true order the stated offsets let messages come.
    pub fn spread(&self) -> Duration {
        Duration::from_micros(self.unsorted.1.abs_diff(self.unsorted.0))
    }

    /// `estimate` gives a clock's offset, its highest and its lowest, and what these rest on.
    pub fn describe(&self, estimate: impl Fn(Clock) -> ([Micros; 3], ClockBasis)) -> Vec<TapClock> {
        let base = self.reference().map_or(0, |entry| entry.tap.applied);
        let describe = |Entry { tap, clock, stated }: &Entry| {
            let (offsets, basis) = match stated {
                Some(stated) => ([*stated; 3], ClockBasis::Stated),
                None if *clock == REFERENCE => ([0; 3], ClockBasis::Reference),
                None => {
                    let (offsets, basis) = estimate(*clock);
                    (offsets.map(|own| own + tap.applied - base), basis)
                }
            };
            let [ahead, at_least, at_most] = offsets.map(|offset| -offset as f64 / 1e6);
            TapClock { tap: tap.to_string(), basis, ahead, at_least, at_most }
        };
        let is_of_note = self.entries.len() > 1 || self.reference().is_none();
        self.entries.iter().filter(|_| is_of_note).map(describe).collect()
    }

    pub fn warnings(&self) -> impl Iterator<Item = Warning> {
        let unmatched = (1..).zip(&self.matched).filter(|(_, is_matched)| !**is_matched);
        let unmatched = unmatched
            .map(|(place, _)| format!("the profile's tap number {place} is not in the trace"));
        let surplus = self.is_over_limit.then(|| {
            format!("more than the limit of {} taps; the rest are not corrected", limits::TAPS)
        });
        unmatched.chain(surplus).map(|message| Warning {
            frame: Frame::new(0, 1),
            count: 1,
            message,
        })
    }
}
