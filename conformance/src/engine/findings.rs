//! A call's findings: which of them stand, and which are one fault.

use std::fmt::Display;
use std::time::Duration;

use foldhash::{HashMap, HashSet};

use super::coverage::Coverage;
use super::gaps;
use super::membership::Members;
use super::progress::StepRecord;
use super::row::{Messages, RowKind};
use crate::event::Event;
use crate::limits;
use crate::message::{Address, Endpoint};
use crate::vocabulary::report::StepStatus;
use crate::vocabulary::rule::{Basis, Excuse};
use crate::vocabulary::{Rule, Step};

/// What a check holds against a message.
pub struct Breach<'a> {
    /// The offending message first, then those that it contradicts.
    pub(super) cited: Messages<'a>,
    pub(super) expected: String,
    pub(super) found: String,
    cause: &'a str,
    leaves_open: bool,
    silence: Option<Duration>,
    /// None where no node is known to be at fault.
    pub(super) culprit: Option<Culprit<'a>>,
    pub(super) clause: Option<&'static str>,
}

#[derive(Clone, Copy)]
pub(super) enum Culprit<'a> {
    Endpoint(&'a Endpoint),
    /// The sender of a message that is not there.
    Address(Address),
}

impl Culprit<'_> {
    pub(super) fn address(self) -> Address {
        match self {
            Self::Endpoint(endpoint) => endpoint.address(),
            Self::Address(address) => address,
        }
    }
}

pub fn breach<'a>(
    cited: impl IntoIterator<Item = &'a Event>,
    expected: impl Display,
    found: impl Display,
) -> Breach<'a> {
    let (expected, found) = (expected.to_string(), found.to_string());
    let cited: Messages<'a> = cited.into_iter().collect();
    let offender = cited.first().filter(|own| !own.is_carried());
    let culprit = offender.map(|offender| Culprit::Endpoint(offender.source()));
    Breach {
        cited,
        expected,
        found,
        cause: "",
        leaves_open: false,
        silence: None,
        culprit,
        clause: None,
    }
}

impl<'a> Breach<'a> {
    /// Keeps it apart from its rule's breaches that have another cause.
    pub fn caused_by(self, cause: &'a str) -> Self {
        Self { cause, ..self }
    }

    /// Blames this node, or none, and not the offending message's sender.
    pub fn blaming(self, node: Option<&'a Endpoint>) -> Self {
        Self { culprit: node.map(Culprit::Endpoint), ..self }
    }

    /// Names the one clause that it rests on, where its rule has several.
    pub fn resting_on(self, clause: Option<&'static str>) -> Self {
        Self { clause, ..self }
    }

    /// The breach is that the offending message has no answer, and stands only once this time has passed.
    pub fn after_silence(self, time: Duration) -> Self {
        Self { silence: Some(time), ..self }
    }

    /// Makes the call inconclusive.
    pub fn leaving_open_if(self, leaves_open: bool) -> Self {
        Self { leaves_open, ..self }
    }

    fn sequences(&self) -> impl Iterator<Item = u64> {
        self.cited.iter().map(|event| event.sequence)
    }
}

/// The step that a finding stands at.
#[derive(Clone, Copy)]
pub enum Placement {
    At(Step),
    /// That of the offending message, if it is one of these or none is listed; else the other.
    WithOffender(&'static [Step], Option<Step>),
}

impl Placement {
    pub fn of(kind: RowKind, step: Option<Step>) -> Self {
        match (kind, step) {
            (RowKind::AnyOf(steps), _) => Self::WithOffender(steps, step),
            (_, Some(step)) => Self::At(step),
            (_, None) => Self::WithOffender(&[], None),
        }
    }
}

/// One occurrence of a fault.
pub struct Draft<'a> {
    pub rule: &'static Rule,
    pub step: Option<Step>,
    pub breach: Breach<'a>,
    /// Whether it is about a message that is not there, so that those that it cites are not at fault.
    pub is_absence: bool,
}

#[derive(Default)]
pub struct Findings<'a> {
    /// What the checks found, before it is known whether it stands.
    unsettled: Vec<(&'static Rule, Placement, Breach<'a>)>,
    pub drafts: Vec<Draft<'a>>,
    pub is_inconclusive: bool,
}

impl<'a> Findings<'a> {
    pub fn add(
        &mut self,
        rule: &'static Rule,
        placement: Placement,
        breaches: impl IntoIterator<Item = Breach<'a>>,
    ) {
        self.unsettled.extend(breaches.into_iter().map(|breach| (rule, placement, breach)));
    }

    pub fn add_absence(&mut self, rule: &'static Rule, step: Step, breach: Breach<'a>) {
        self.drafts.push(Draft { rule, step: Some(step), breach, is_absence: true });
    }

    /// Adds a note on what the capture lacks, which makes the call inconclusive.
    pub fn leave_open(&mut self, rule: &'static Rule, step: Option<Step>, breach: Breach<'a>) {
        self.is_inconclusive = true;
        self.drafts.push(Draft { rule, step, breach: breach.blaming(None), is_absence: false });
    }

    /// Gives each breach its step, and drops those that a loss or another fault explains.
    pub fn settle(&mut self, coverage: &Coverage<'a>, steps: &mut StepRecord<'a>) {
        for (rule, placement, breach) in std::mem::take(&mut self.unsettled) {
            let offender = breach.cited[0];
            let step = match placement {
                Placement::At(step) => Some(step),
                Placement::WithOffender(among, otherwise) => {
                    let own = steps.step_of(offender);
                    own.filter(|step| among.is_empty() || among.contains(step)).or(otherwise)
                }
            };
            // What could be read of a broken message says too little to fault it twice.
            if rule.basis != Basis::Encoding && offender.is_undecodable() {
                continue;
            }
            let silent_until = breach.silence.map(|time| offender.time.saturating_add(time));
            if silent_until > Some(coverage.now) {
                steps.awaited_until = steps.awaited_until.max(silent_until);
                self.leave_open(&gaps::STEP_AWAITED, step, breach);
                continue;
            }
            let of_answer = || silent_until.and_then(|_| coverage.loss_of_answer(offender));
            let loss = || coverage.loss_among(&breach.cited).or_else(of_answer);
            match ((rule.basis == Basis::Context).then(loss).flatten(), step) {
                (Some(loss), Some(step)) => {
                    steps.mark(step, StepStatus::Unreadable);
                    gaps::note_unreadable(step, offender, &loss, self);
                }
                (Some(loss), None) => gaps::note_lost_before(offender, &loss, self),
                (None, _) => {
                    self.is_inconclusive |= breach.leaves_open;
                    self.drafts.push(Draft { rule, step, breach, is_absence: false });
                }
            }
        }
        self.drop_excused();
    }

    fn drop_excused(&mut self) {
        let (mut in_call, mut against) = (HashSet::default(), HashSet::default());
        for Draft { rule, breach, .. } in &self.drafts {
            in_call.insert(rule.name);
            against.insert((rule.name, breach.cited[0].sequence));
        }
        self.drafts.retain(|Draft { rule, breach, .. }| {
            !rule.excuses.iter().any(|excuse| match excuse {
                Excuse::InCall(other) => in_call.contains(other.name),
                Excuse::AgainstOffender(other) => {
                    against.contains(&(other.name, breach.cited[0].sequence))
                }
                Excuse::InCited(other) => {
                    breach.sequences().any(|cited| against.contains(&(other.name, cited)))
                }
            })
        });
    }

    /// A broken message of the subscriber's other business is no fault of the call.
    pub fn keep_those_of(&mut self, members: &Members<'a>) {
        self.drafts.retain(|draft| members.has(draft.breach.cited[0]));
    }

    /// The occurrences of each fault together, all in the order of the capture.
    pub fn folded(&mut self) -> Vec<Vec<&Draft<'a>>> {
        self.drafts.sort_by(|one, other| {
            let key =
                |draft: &Draft<'_>| (draft.breach.cited[0].sequence, draft.step, draft.rule.name);
            key(one)
                .cmp(&key(other))
                .then_with(|| one.breach.sequences().cmp(other.breach.sequences()))
        });
        self.drafts.dedup_by(|one, other| {
            (one.rule, one.step, &one.breach.found) == (other.rule, other.step, &other.breach.found)
                && one.breach.sequences().eq(other.breach.sequences())
        });
        let mut faults: Vec<Vec<&Draft<'a>>> = Vec::new();
        let (mut indices, mut causes) = (HashMap::default(), HashSet::default());
        for draft in &self.drafts {
            let Draft { rule, step, breach, .. } = draft;
            if causes.len() < limits::CAUSES_KEPT_APART && !breach.cause.is_empty() {
                causes.insert(breach.cause);
            }
            // A proxy passes a defect on, so it is reported once, where it first shows.
            let step = step.filter(|_| !rule.spans_steps && rule.basis != Basis::Encoding);
            let key = (rule.name, step, causes.get(breach.cause).copied());
            let index = *indices.entry(key).or_insert(faults.len());
            faults.resize_with(faults.len().max(index + 1), Vec::new);
            faults[index].push(draft);
        }
        faults
    }
}
