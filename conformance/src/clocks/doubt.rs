//! Gives a call the benefit of the doubt about the clocks.
//!
//! A call with faults is judged again at other offsets that the evidence allows, and the reading with
//! the fewest faults stands. So no rule has to say whether it rests on an order or a time.

use foldhash::{HashMap, HashSet};
use smallvec::smallvec;

use super::causes::NEEDS;
use super::evidence::{Cause, Effect, Evidence};
use super::slack::{MOST_SKEW, Slack};
use super::{Clock, Offsets, causes};
use crate::event::{Event, Fact};
use crate::limits;
use crate::message::{Frame, Timestamp};
use crate::tap::{self, Micros};
use crate::vocabulary::Severity;
use crate::vocabulary::report::CallReport;

/// The steps that each clock is tried with, both ways. The last takes it to its bounds.
const STEPS: [Micros; 4] = [MOST_SKEW / 20, MOST_SKEW / 5, MOST_SKEW / 2, 2 * MOST_SKEW];
/// How far a message is moved past another.
const PAST: Micros = 1_000;

struct Reading {
    offsets: Offsets,
    events: Vec<Event>,
    report: CallReport,
}

impl Reading {
    /// The errors and the warnings.
    fn faults(&self) -> [usize; 2] {
        let count =
            |severity| self.report.findings.iter().filter(|own| own.severity == severity).count();
        [count(Severity::Error), count(Severity::Warning)]
    }

    /// The steps that were seen, and the messages that stand in them.
    fn recognised(&self) -> (HashSet<&str>, HashSet<Frame>) {
        let seen = || self.report.steps.iter().filter(|own| !own.frames.is_empty());
        let frames = seen().flat_map(|own| own.frames.iter().copied());
        (seen().map(|own| own.step).collect(), frames.collect())
    }

    /// A fault does not count as gone if its procedure is merely no longer recognised.
    fn is_better_than(&self, other: &Self) -> bool {
        let [(steps, frames), (other_steps, other_frames)] = [self, other].map(Self::recognised);
        self.faults() < other.faults()
            && steps.is_superset(&other_steps)
            && frames.is_superset(&other_frames)
    }

    /// Each fault's offending message, with each of another clock that it is held against.
    fn contradictions(&self) -> Vec<[&Event; 2]> {
        let events: HashMap<_, _> = self.events.iter().map(|own| (own.frame, own)).collect();
        let mut pairs = Vec::new();
        for finding in self.report.findings.iter().filter(|own| own.severity > Severity::Note) {
            let mut cited =
                finding.evidence.iter().filter_map(|own| events.get(&own.frame).copied());
            let Some(offender) = cited.next() else { continue };
            pairs
                .extend(cited.filter(|own| own.clock != offender.clock).map(|own| [offender, own]));
        }
        pairs
    }

    /// What bounds the offsets in this call. A node that contradicts what it was told is not excused
    /// by supposing that it was told later: it would then have made its message up.
    fn effects(&self) -> Vec<Effect> {
        let caused = self.events.iter().enumerate().flat_map(|(index, event)| {
            NEEDS.map(|need| causes::effect(event, need, causes::neighbours(&self.events, index)))
        });
        let caused = caused.flatten().filter(Effect::is_telling);
        let pairs = self.contradictions().into_iter();
        let informed =
            pairs.filter(|[sent, given]| causes::informs(given, sent)).map(|[sent, given]| {
                let time = causes::stamp(sent);
                let lead = tap::lead(time, causes::stamp(given));
                let cause = Cause { clock: given.clock, lead, is_prompt: false };
                Effect { clock: sent.clock, time, causes: smallvec![cause] }
            });
        caused.chain(informed).collect()
    }

    /// The steps that turn round the order of two messages which a fault cites.
    fn reversals(&self) -> Vec<(Clock, Micros)> {
        let steps = self.contradictions().into_iter().flat_map(|[offender, other]| {
            let distance = tap::lead(other.time, offender.time);
            let step = distance + if offender.precedes(other) { PAST } else { -PAST };
            [(offender.clock, step), (other.clock, -step)]
        });
        steps.filter(|(_, step)| step.abs() <= 2 * MOST_SKEW).collect()
    }
}

pub fn fairest_reading(
    events: &[Event],
    evidence: &Evidence,
    offsets: &Offsets,
    judge: impl Fn(&[Event]) -> CallReport,
) -> Vec<Event> {
    let mut clocks: Vec<Clock> = events.iter().map(|event| event.clock).collect();
    clocks.sort_unstable();
    clocks.dedup();
    if clocks.len() == 1 {
        return retimed(events, offsets);
    }
    let read = |offsets: Offsets| {
        let events = retimed(events, &offsets);
        Reading { report: judge(&events), offsets, events }
    };
    let differences = |offsets: &Offsets| -> Vec<Micros> {
        clocks.iter().map(|clock| offsets.of(*clock) - offsets.of(clocks[0])).collect()
    };
    let mut best = read(offsets.clone());
    if best.faults() == [0, 0] {
        return best.events;
    }
    let own = best.effects();
    let mut tried = HashSet::from_iter([differences(offsets)]);
    while best.faults() != [0, 0] {
        let slack = Slack::at(&best.offsets, evidence, &own);
        let plain = STEPS.iter().flat_map(|step| [*step, -step]);
        let plain = plain.flat_map(|step| clocks.iter().map(move |clock| (*clock, step)));
        let others =
            best.reversals().into_iter().chain(plain).map(|(clock, step)| slack.moved(clock, step));
        let mut untried =
            others.filter(|own| tried.len() < limits::READINGS && tried.insert(differences(own)));
        match untried
            .find_map(|offsets| Some(read(offsets)).filter(|own| own.is_better_than(&best)))
        {
            Some(better) => best = better,
            None => break,
        }
    }
    best.events
}

/// The events at these offsets, numbered anew. Each clock's keep their order, and no answer comes
/// before its request.
fn retimed(events: &[Event], offsets: &Offsets) -> Vec<Event> {
    let mut reached = vec![Timestamp::ZERO; offsets.0.len()];
    let mut places: HashMap<u64, Timestamp> = HashMap::default();
    let mut retimed = events.to_vec();
    for event in &mut retimed {
        let offset = offsets.of(event.clock);
        (event.time, event.correction) =
            (tap::shifted(causes::stamp(event), offset), offset as i32);
        let asked = event.answer().and_then(|answer| places.get(&answer.request?)).copied();
        let place = &mut reached[usize::from(event.clock)];
        *place = event.time.max(*place).max(asked.unwrap_or_default());
        places.insert(event.sequence, *place);
    }
    retimed.sort_by_cached_key(|event| places[&event.sequence]);
    let numbers: HashMap<u64, u64> = retimed.iter().map(|event| event.sequence).zip(1..).collect();
    for event in &mut retimed {
        event.sequence = numbers[&event.sequence];
        if let Fact::Answer(answer) = &mut event.fact {
            // A request that the call no longer holds was still captured.
            answer.request = answer.request.map(|old| numbers.get(&old).copied().unwrap_or(0));
        }
    }
    retimed
}
