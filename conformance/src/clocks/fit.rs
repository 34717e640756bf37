//! Finds the offsets that bear the evidence out best.
//!
//! The search for the best score only settles which message caused which. Those pairs bound the
//! offsets, and a clock is moved only if it is outside its bounds.

use std::cmp::Reverse;

use super::evidence::{AT_ONCE, Effect, Evidence, Tie};
use super::slack::{MOST_SKEW, Slack};
use super::{Clock, Offsets, REFERENCE};
use crate::tap::Micros;

/// Frames that two taps saw outweigh any number of causes.
const TIE_SCORE: u32 = 1 << 16;
/// How often each clock is adjusted to the others.
const PASSES: usize = 3;
/// How many clocks each get a turn at being placed first.
const STARTS: usize = 4;

pub fn best(evidence: &Evidence, present: &Offsets) -> Offsets {
    let search = Search { effects: evidence.effects().collect(), ties: evidence.ties().collect() };
    // Clocks that are wrong together cannot get right one by one, so they are also placed afresh.
    let fresh = present.clocks().take(STARTS).map(|first| search.place(first, present));
    let found = [present.clone()].into_iter().chain(fresh).map(|start| search.climb(start));
    let everywhere = vec![true; present.0.len()];
    let best = found.min_by_key(|offsets| Reverse(search.score(offsets, &everywhere)));
    Slack::at(best.as_ref().unwrap_or(present), evidence, &[]).settle(present)
}

struct Search<'e> {
    effects: Vec<&'e Effect>,
    ties: Vec<Tie>,
}

impl Search<'_> {
    /// The evidence that bears on one clock.
    fn about(&self, clock: Clock) -> Self {
        Self {
            effects: self.effects.iter().copied().filter(|own| own.involves(clock)).collect(),
            ties: self.ties.iter().copied().filter(|own| own.clocks.contains(&clock)).collect(),
        }
    }

    /// Only the clocks that are `placed` count.
    fn score(&self, offsets: &Offsets, placed: &[bool]) -> u32 {
        let counts = |clock: Clock| placed[usize::from(clock)];
        let fits = self.effects.iter().filter(|own| counts(own.clock)).filter_map(|effect| {
            let causes = effect.causes.iter().filter(|cause| counts(cause.clock));
            causes.map(|cause| effect.fit_of(cause, offsets) as u32).max()
        });
        let ties = self.ties.iter().filter(|tie| tie.clocks.into_iter().all(counts));
        let ties = ties.filter(|tie| tie.holds(offsets));
        fits.chain(ties.map(|tie| TIE_SCORE + u32::from(tie.is_exact(offsets)))).sum()
    }

    /// The steps of one clock after which a piece of evidence just fits.
    fn steps(&self, clock: Clock, offsets: &Offsets, placed: &[bool]) -> Vec<Micros> {
        let mut steps = Vec::new();
        let mut add = |[earlier, later]: [Clock; 2], excess: Micros| {
            if earlier != later && placed[usize::from(earlier)] && placed[usize::from(later)] {
                steps.extend((later == clock).then_some(-excess));
                steps.extend((earlier == clock).then_some(excess));
            }
        };
        for effect in &self.effects {
            for cause in &effect.causes {
                let delay = effect.delay(cause, offsets);
                add([cause.clock, effect.clock], delay);
                add([cause.clock, effect.clock], delay - AT_ONCE);
            }
        }
        self.ties.iter().for_each(|tie| add(tie.clocks, tie.residue(offsets)));
        steps.sort_unstable_by_key(|step| (step.abs(), *step));
        steps.dedup();
        steps
    }

    /// Takes one clock's shortest step to its best score, and tells whether there was one.
    fn adjust(&self, clock: Clock, offsets: &mut Offsets, placed: &[bool]) -> bool {
        let own = self.about(clock);
        let start = offsets.of(clock);
        let mut best = (own.score(offsets, placed), start);
        for step in own.steps(clock, offsets, placed) {
            offsets.set(clock, start + step);
            let is_near = |own: &Micros| (own - offsets.of(REFERENCE)).abs() <= MOST_SKEW;
            let score = own.score(offsets, placed);
            if score > best.0 && offsets.0.iter().all(is_near) {
                best = (score, start + step);
            }
        }
        offsets.set(clock, best.1);
        best.1 != start
    }

    fn climb(&self, mut offsets: Offsets) -> Offsets {
        let everywhere = vec![true; offsets.0.len()];
        for _ in 0..PASSES {
            let moved =
                offsets.clocks().filter(|clock| self.adjust(*clock, &mut offsets, &everywhere));
            if moved.count() == 0 {
                break;
            }
        }
        offsets.anchored()
    }

    /// Places one clock after the other, each time the one with most to tie it to those before.
    fn place(&self, first: Clock, present: &Offsets) -> Offsets {
        let (mut offsets, mut placed) = (present.clone(), vec![false; present.0.len()]);
        let mut bonds = vec![0; placed.len()];
        let mut next = Some(first);
        while let Some(clock) = next {
            placed[usize::from(clock)] = true;
            self.adjust(clock, &mut offsets, &placed);
            let own = self.about(clock);
            for effect in own.effects {
                let clocks = effect.causes.iter().map(|cause| cause.clock).chain([effect.clock]);
                clocks.for_each(|other| bonds[usize::from(other)] += 1);
            }
            let tied = own.ties.iter().flat_map(|tie| tie.clocks);
            tied.for_each(|other| bonds[usize::from(other)] += TIE_SCORE);
            let left = offsets.clocks().filter(|own| !placed[usize::from(*own)]);
            next = left.max_by_key(|own| bonds[usize::from(*own)]);
        }
        offsets
    }
}
