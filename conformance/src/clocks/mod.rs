//! Brings the messages of several taps onto one clock.
//!
//! Messages are held back for a few seconds. Meanwhile a [`scout`] sorts them into calls in the order
//! of their coming, [`causes`] says which must have come before which, and [`fit`] finds the offsets
//! that bear this out best. The checker then gets them in the corrected order. The offsets stay in
//! doubt by some [`slack`], and [`doubt`] keeps a call from being faulted for that.

mod causes;
mod doubt;
mod evidence;
mod fit;
mod hold;
mod register;
mod scout;
mod slack;

use std::collections::VecDeque;
use std::time::Duration;

use crate::capture::Summary;
use crate::event::Event;
use crate::limits;
use crate::lookahead::Readings;
use crate::message::{Loss, Message, OwnedMessage, Timestamp};
use crate::settings::Settings;
use crate::tap::{self, Micros, SKEW, Tap};
use crate::vocabulary::report::CallReport;
use evidence::Evidence;
use hold::Hold;
use register::Register;
use scout::Scout;
use slack::Slack;

/// The index of a clock.
type Clock = u8;

/// The clock of the first tap, and of all whose offsets are stated.
const REFERENCE: Clock = 0;

/// After this long, whatever may have caused a message has come too.
const CAUSES_COME: Duration = SKEW.saturating_add(Duration::from_secs(1));
/// How often the estimate is renewed.
const ROUND: Duration = Duration::from_secs(1);
/// Evidence that no offsets explain would start a search in every round. So only this many searches
/// may follow each other closely, and after those one in each `SEARCH_PAUSE`.
const SEARCHES_AT_ONCE: u32 = 16;
const SEARCH_PAUSE: Duration = Duration::from_secs(30);

/// What to add to the times of each clock.
#[derive(Clone, Debug, PartialEq)]
struct Offsets(Vec<Micros>);

impl Offsets {
    fn of(&self, clock: Clock) -> Micros {
        self.0[usize::from(clock)]
    }

    fn set(&mut self, clock: Clock, offset: Micros) {
        self.0[usize::from(clock)] = offset;
    }

    fn clocks(&self) -> impl Iterator<Item = Clock> + use<> {
        (0..=Clock::MAX).take(self.0.len())
    }

    /// The same differences, with the reference at zero.
    fn anchored(self) -> Self {
        Self(self.0.iter().map(|own| own - self.of(REFERENCE)).collect())
    }

    /// The lowest and the highest.
    fn extent(&self) -> (Micros, Micros) {
        self.0.iter().fold((0, 0), |(low, high), own| (low.min(*own), high.max(*own)))
    }
}

/// A message whose turn has come, with its time corrected.
pub struct Due {
    pub message: OwnedMessage,
    pub stamping: Stamping,
}

/// Which clock stamped a message, and the microseconds that were added to its time.
#[derive(Clone, Copy, Default)]
pub struct Stamping {
    pub clock: Clock,
    pub correction: i32,
}

pub struct Clocks {
    register: Register,
    offsets: Offsets,
    evidence: Evidence,
    scout: Option<Box<Scout>>,
    hold: Hold,
    /// Each with the time at which it became known.
    losses: VecDeque<(Timestamp, Loss)>,
    /// The latest time that any tap has shown.
    latest: Timestamp,
    next_round: Timestamp,
    /// The pauses that are still owed for past searches.
    pause_owed: Duration,
}

impl Clocks {
    pub fn new(settings: &Settings) -> Self {
        Self {
            register: Register::new(settings.clocks.clone()),
            offsets: Offsets(vec![0]),
            evidence: Evidence::default(),
            scout: None,
            hold: Hold::default(),
            losses: VecDeque::new(),
            latest: Timestamp::ZERO,
            next_round: Timestamp::ZERO,
            pause_owed: Duration::ZERO,
        }
    }

    pub fn announce(&mut self, tap: &Tap) {
        self.register.announce(tap);
    }

    /// Whether messages are held back. With one tap they are not, and nothing else here is used.
    #[inline]
    pub fn are_several(&self) -> bool {
        self.register.needs_holding
    }

    /// Notes the message's tap, and tells whether the message has to be held.
    #[inline]
    pub fn must_hold(&mut self, message: &Message<'_>) -> bool {
        self.register.enter(message.tap);
        self.are_several()
    }

    /// The tap's clock, and the time by the offset that the profile states.
    fn locate(&mut self, tap: u32, time: Timestamp) -> (Clock, Timestamp) {
        let (clock, stated) = self.register.enter(tap);
        if self.offsets.0.len() < self.register.clock_count() {
            self.offsets.0.resize(self.register.clock_count(), 0);
            self.pause_owed = Duration::ZERO;
        }
        (clock, tap::shifted(time, stated))
    }

    pub fn time_of(&mut self, message: &Message<'_>) -> Timestamp {
        self.locate(message.tap, message.time).1
    }

    /// A time that names no tap may be that of one whose stated offset has yet to be applied.
    pub fn earliest_reading_of(&self, time: Timestamp) -> Timestamp {
        tap::shifted(time, self.register.unapplied.0)
    }

    pub fn hold(&mut self, message: &Message<'_>, settings: &Settings, readings: &mut Readings) {
        let (clock, time) = self.locate(message.tap, message.time);
        let message = Message { time, ..*message };
        let scout = self.scout.get_or_insert_with(|| Box::new(Scout::new()));
        scout.take(&message, clock, settings, readings, &mut self.evidence);
        self.hold.add(&message, clock);
    }

    pub fn hold_loss(&mut self, loss: &Loss) {
        self.losses.push_back((self.latest, *loss));
    }

    pub fn seen_twice(&mut self, sightings: [(u32, Timestamp); 2]) {
        let [one, other] = sightings.map(|(tap, time)| self.locate(tap, time));
        self.evidence.add_copy(one, other);
    }

    fn wait(&self) -> Duration {
        limits::HELD_FOR_CLOCKS.saturating_add(self.register.spread())
    }

    /// Whether a time is so far back that the capture's clock must have been set.
    pub fn is_set_back_to(&self, time: Timestamp) -> bool {
        self.latest.saturating_sub(time) > self.wait()
    }

    pub fn restart_at(&mut self, time: Timestamp) {
        (self.latest, self.next_round) = (time, time);
        self.scout.iter_mut().for_each(|scout| scout.restart_at(time));
    }

    /// Gives the time up to which messages are due.
    pub fn advance(&mut self, time: Timestamp) -> Timestamp {
        self.pause_owed = self.pause_owed.saturating_sub(time.saturating_sub(self.latest));
        self.latest = self.latest.max(time);
        if self.latest >= self.next_round {
            self.next_round = self.latest.saturating_add(ROUND);
            self.estimate(self.latest.saturating_sub(CAUSES_COME + self.register.spread()));
        }
        self.latest.saturating_sub(self.wait())
    }

    /// Uses all the evidence that there is, and gives the time that has surely been reached.
    pub fn conclude(&mut self) -> Timestamp {
        self.pause_owed = Duration::ZERO;
        self.estimate(self.latest);
        tap::shifted(self.latest, self.offsets.extent().0)
    }

    fn estimate(&mut self, until: Timestamp) {
        if let Some(scout) = &mut self.scout {
            scout.report(until, &mut self.evidence);
        }
        let may_search = self.pause_owed < SEARCH_PAUSE * SEARCHES_AT_ONCE;
        if may_search && self.evidence.take_surprise(&self.offsets) {
            self.pause_owed += SEARCH_PAUSE;
            self.offsets = fit::best(&self.evidence, &self.offsets);
        }
    }

    pub fn next_message(&mut self, until: Timestamp) -> Option<Due> {
        let (mut message, clock) = self.hold.next(&self.offsets, until)?;
        let correction = self.offsets.of(clock);
        message.time = tap::shifted(message.time, correction);
        Some(Due { message, stamping: Stamping { clock, correction: correction as i32 } })
    }

    /// A loss does not say which tap shows it, so it spans the times of all.
    pub fn next_loss(&mut self, until: Timestamp) -> Option<Loss> {
        let is_crowded = self.losses.len() > limits::LOSSES_HELD;
        let until = until.saturating_add(SKEW);
        let (_, loss) = self.losses.pop_front_if(|(known, _)| is_crowded || *known <= until)?;
        let ((low, high), (earlier, later)) = (self.offsets.extent(), self.register.unapplied);
        let since = tap::shifted(loss.since, low + earlier);
        Some(Loss { since, until: tap::shifted(loss.until, high + later), ..loss })
    }

    /// A call's events in the order and with the times by which to judge it; None if one clock with one
    /// correction has stamped them all, so that they need no change.
    pub fn reading(
        &self,
        events: &[Event],
        judge: impl Fn(&[Event]) -> CallReport,
    ) -> Option<Vec<Event>> {
        let stamping = |event: &Event| (event.clock, event.correction);
        let is_mixed = self.offsets.0.len() > 1
            && events.windows(2).any(|pair| stamping(&pair[0]) != stamping(&pair[1]));
        is_mixed.then(|| doubt::fairest_reading(events, &self.evidence, &self.offsets, judge))
    }

    pub fn describe(&self, summary: &mut Summary) {
        let slack = Slack::at(&self.offsets, &self.evidence, &[]);
        let estimate = |clock: Clock| {
            let (offset, (earlier, later)) = (self.offsets.of(clock), slack.of(clock));
            ([offset, offset + later, offset - earlier], self.evidence.basis_of(clock))
        };
        summary.clocks = self.register.describe(estimate);
        summary.warnings.extend(self.register.warnings());
    }
}
