//! What is known of the offsets: frames that two taps saw, and messages with their possible causes.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use smallvec::SmallVec;

use super::{Clock, Offsets};
use crate::capture::ClockBasis;
use crate::message::Timestamp;
use crate::tap::{self, Micros};

/// The effects that are kept for each clock, and the copies for each pair of clocks.
const EFFECTS_KEPT: usize = 32;
const COPIES_KEPT: usize = 15;
/// Clocks drift, so newer evidence replaces what is this much older.
const LIFETIME: Duration = Duration::from_secs(600);

/// Most nodes act on a message within the first time, and nearly all within the second.
pub const AT_ONCE: Micros = 100_000;
const SOON: Micros = 1_000_000;
/// How long a frame may travel from one tap to another.
const TRANSIT: Micros = 50_000;
/// How exact a time stamp is.
const STAMPING: Micros = 1_000;

/// A message that may have caused another.
#[derive(Clone, Copy, Debug)]
pub struct Cause {
    pub clock: Clock,
    /// How long before the effect it is, by their own time stamps.
    pub lead: Micros,
    /// Whether a node has no reason to wait between the two.
    pub is_prompt: bool,
}

/// A message that cannot have been sent before one of its causes.
#[derive(Clone, Debug)]
pub struct Effect {
    pub clock: Clock,
    pub time: Timestamp,
    pub causes: SmallVec<[Cause; 2]>,
}

/// How well some offsets explain an effect. A wrong order weighs more than a slow node.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    Unexplained = 0,
    Late = 2,
    Soon = 3,
    AtOnce = 4,
}

impl Effect {
    pub fn delay(&self, cause: &Cause, offsets: &Offsets) -> Micros {
        cause.lead + offsets.of(self.clock) - offsets.of(cause.clock)
    }

    pub fn fit_of(&self, cause: &Cause, offsets: &Offsets) -> Fit {
        match self.delay(cause, offsets) {
            ..0 => Fit::Unexplained,
            0..=AT_ONCE if cause.is_prompt => Fit::AtOnce,
            0..=SOON if cause.is_prompt => Fit::Soon,
            _ => Fit::Late,
        }
    }

    /// The cause that fits best, and of those the earliest, which claims the least.
    pub fn likeliest_cause(&self, offsets: &Offsets) -> Option<&Cause> {
        let before = self.causes.iter().filter(|cause| self.delay(cause, offsets) >= 0);
        before.max_by_key(|cause| (self.fit_of(cause, offsets), self.delay(cause, offsets)))
    }

    /// Whether it says anything of the offsets. It does not if its own tap shows its cause.
    pub fn is_telling(&self) -> bool {
        let is_own = |cause: &Cause| cause.clock == self.clock;
        let explains = |cause: &Cause| is_own(cause) && cause.is_prompt && cause.lead <= AT_ONCE;
        !self.causes.iter().all(is_own) && !self.causes.iter().any(explains)
    }

    pub fn involves(&self, clock: Clock) -> bool {
        self.clock == clock || self.causes.iter().any(|cause| cause.clock == clock)
    }

    fn is_surprising(&self, offsets: &Offsets) -> bool {
        let expected =
            if self.causes.iter().any(|own| own.is_prompt) { Fit::Soon } else { Fit::Late };
        self.causes.iter().all(|cause| self.fit_of(cause, offsets) < expected)
    }
}

/// What the frames that two clocks both stamped say of them.
#[derive(Clone, Copy, Debug)]
pub struct Tie {
    pub clocks: [Clock; 2],
    /// By how much the second is ahead of the first.
    pub lead: Micros,
    pub doubt: Micros,
}

impl Tie {
    /// By how much the second is still ahead after these offsets.
    pub fn residue(&self, offsets: &Offsets) -> Micros {
        self.lead + offsets.of(self.clocks[1]) - offsets.of(self.clocks[0])
    }

    pub fn holds(&self, offsets: &Offsets) -> bool {
        self.residue(offsets).abs() <= self.doubt + TRANSIT
    }

    pub fn is_exact(&self, offsets: &Offsets) -> bool {
        self.residue(offsets).abs() <= self.doubt
    }
}

#[derive(Default)]
pub struct Evidence {
    effects: BTreeMap<Clock, VecDeque<Effect>>,
    /// For each clock, how many of its effects have come since the last estimate.
    fresh: BTreeMap<Clock, usize>,
    copies: BTreeMap<[Clock; 2], VecDeque<Micros>>,
    has_fresh_copy: bool,
}

impl Evidence {
    pub fn add(&mut self, effect: Effect) {
        if !effect.is_telling() {
            return;
        }
        *self.fresh.entry(effect.clock).or_default() += 1;
        let kept = self.effects.entry(effect.clock).or_default();
        kept.truncate(EFFECTS_KEPT - 1);
        kept.retain(|old| old.time.abs_diff(effect.time) < LIFETIME);
        kept.push_front(effect);
    }

    pub fn add_copy(&mut self, one: (Clock, Timestamp), other: (Clock, Timestamp)) {
        let (first, second) = (one.min(other), one.max(other));
        if first.0 != second.0 && first.1.abs_diff(second.1) <= tap::SKEW {
            let kept = self.copies.entry([first.0, second.0]).or_default();
            kept.truncate(COPIES_KEPT - 1);
            kept.push_front(tap::lead(second.1, first.1));
            self.has_fresh_copy = true;
        }
    }

    pub fn effects(&self) -> impl Iterator<Item = &Effect> {
        self.effects.values().flatten()
    }

    pub fn ties(&self) -> impl Iterator<Item = Tie> {
        self.copies.iter().map(|(&clocks, leads)| {
            let mut leads = Vec::from_iter(leads.iter().copied());
            leads.sort_unstable();
            let lead = leads[leads.len() / 2];
            // One that is further off is a retransmission, taken for the frame before it.
            let spread =
                leads.iter().map(|own| (own - lead).abs()).filter(|own| *own <= 2 * TRANSIT);
            Tie { clocks, lead, doubt: spread.max().unwrap_or(0) + STAMPING }
        })
    }

    /// Whether something has come since the last call that these offsets do not explain.
    pub fn take_surprise(&mut self, offsets: &Offsets) -> bool {
        let fresh = std::mem::take(&mut self.fresh).into_iter();
        let has_copy = std::mem::take(&mut self.has_fresh_copy);
        let mut fresh = fresh.flat_map(|(clock, count)| self.effects[&clock].iter().take(count));
        fresh.any(|effect| effect.is_surprising(offsets))
            || (has_copy && self.ties().any(|tie| !tie.is_exact(offsets)))
    }

    pub fn basis_of(&self, clock: Clock) -> ClockBasis {
        if self.copies.keys().any(|clocks| clocks.contains(&clock)) {
            ClockBasis::SharedFrames
        } else if self.effects().any(|effect| effect.involves(clock)) {
            ClockBasis::Causes
        } else {
            ClockBasis::Unknown
        }
    }
}
