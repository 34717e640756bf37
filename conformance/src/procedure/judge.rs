//! What every procedure works with: the call's events, and a record of steps and findings.

use std::collections::BTreeMap;
use std::fmt::Display;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::rule::{Basis, Rule, Severity};
use super::step::Step;
use super::timeline::Timeline;
use crate::event::{Answer, Caller, Event, Fact, Point};
use crate::message::{Endpoint, Loss, LossReason, Timestamp};
use crate::network::{Link, Network, Role};
use crate::profile::{Settings, Timers};
use crate::report::{Fixes, LocationUpdate, Position, StepStatus};

/// How many of a call's cut messages are held against each absent step.
const MOST_CUTS: usize = 1024;

pub struct Judge<'a> {
    /// In order of arrival, with those that were cut short.
    pub(super) all_events: &'a [Event],
    pub caller: Caller,
    pub profile: &'a Settings,
    pub timers: Timers,
    pub network: &'a Network,
    /// How far capture time has come.
    pub now: Timestamp,
    /// The links that the call's own messages show.
    pub(super) links: SmallVec<[Link; 16]>,
    /// What was lost while the call went on.
    pub(super) losses: Vec<Loss>,
    /// The first of the call's own messages that is cut short, and the first such in SIP.
    pub(super) first_cut: Option<&'a Event>,
    pub(super) first_cut_sip: Option<&'a Event>,
    answers: HashMap<u64, &'a Event>,
    pub record: Record<'a>,
}

/// What the procedures have found so far.
#[derive(Default)]
pub struct Record<'a> {
    pub procedures: Vec<&'static str>,
    pub steps: BTreeMap<Step, (StepStatus, Vec<&'a Event>)>,
    /// The step that each event stands in, by the event's place in the call.
    pub labels: Vec<Option<Step>>,
    /// The events that a procedure has accounted for, likewise.
    pub taken: Vec<bool>,
    /// The events that a fault has been found in, likewise.
    faulty: Vec<bool>,
    pub roles: Vec<(&'a Endpoint, Role)>,
    pub findings: Vec<Draft<'a>>,
    pub absences: Vec<Absence<'a>>,
    pub is_inconclusive: bool,
    /// When the last timer that is still running runs out.
    pub awaited_until: Option<Timestamp>,
    pub fixes: Vec<Fixes>,
    pub early_locations: Vec<&'static str>,
    pub locations: Vec<LocationUpdate>,
}

/// A finding before its nodes have names.
pub struct Draft<'a> {
    pub rule: &'static Rule,
    pub step: Option<Step>,
    pub evidence: Vec<&'a Event>,
    pub repeats: Vec<Vec<&'a Event>>,
    pub expected: String,
    pub found: String,
}

/// A message that should have passed on `link` after an event.
pub struct Absence<'a> {
    pub step: Step,
    pub after: &'a Event,
    pub link: Link,
}

/// A request outside SIP, with its answer if that came.
#[derive(Clone, Copy)]
pub struct Exchange<'a> {
    pub request: &'a Event,
    pub reply: Option<&'a Event>,
}

impl<'a> Exchange<'a> {
    /// What the answer says, if it is no error.
    pub fn result(&self) -> Option<&'a Answer> {
        self.reply.filter(|reply| !reply.is_undecodable())?.answer().filter(|a| a.error.is_none())
    }

    pub fn is_refused(&self) -> bool {
        self.reply.and_then(Event::answer).is_some_and(|answer| answer.error.is_some())
    }

    pub fn position(&self) -> Option<Point> {
        self.result()?.position
    }

    /// Whether the answer had come by `event`.
    pub fn is_answered_before(&self, event: &Event) -> bool {
        self.reply.is_some_and(|reply| reply.precedes(event))
    }

    pub fn messages(&self) -> u32 {
        1 + u32::from(self.reply.is_some())
    }
}

impl<'a> Judge<'a> {
    /// `events` is in order of arrival, and not empty.
    pub fn new(
        events: &'a [Event],
        caller: Caller,
        profile: &'a Settings,
        network: &'a Network,
        now: Timestamp,
    ) -> Self {
        let mut links = SmallVec::new();
        let mut answers = HashMap::default();
        let (mut start, mut now) = (Timestamp::MAX, now);
        for event in events {
            (start, now) = (start.min(event.time), now.max(event.time));
            let link = Link::between(event.interface, event.from(), event.to());
            if links.len() < 64 && !links.contains(&link) {
                links.push(link);
            }
            if let (Some(request), None) = (event.answer().and_then(|a| a.request), event.cut) {
                answers.insert(request, event);
            }
        }
        let cut = || events.iter().filter(|event| event.cut.is_some() && !event.is_provisional());
        let since = start.saturating_sub(profile.timers.pass_on);
        Self {
            all_events: events,
            caller,
            profile,
            timers: profile.timers,
            network,
            now,
            links,
            losses: cut()
                .filter_map(Event::loss)
                .take(MOST_CUTS)
                .chain(network.losses(since, now).copied())
                .collect(),
            first_cut: cut().next(),
            first_cut_sip: cut().find(|event| event.sip().is_some()),
            answers,
            record: Record {
                labels: vec![None; events.len()],
                taken: vec![false; events.len()],
                faulty: vec![false; events.len()],
                ..Record::default()
            },
        }
    }

    /// The events that were captured whole.
    pub fn events(&self) -> impl DoubleEndedIterator<Item = &'a Event> + use<'a> {
        self.all_events.iter().filter(|event| event.cut.is_none())
    }

    /// The events for which `pick` has something.
    pub fn select<T>(&self, pick: impl Fn(&'a Event, &'a Fact) -> Option<T>) -> Timeline<'a, T> {
        self.events().filter_map(|event| Some((event, pick(event, &event.fact)?))).collect()
    }

    pub fn exchange(&self, request: &'a Event) -> Exchange<'a> {
        Exchange { request, reply: self.answers.get(&request.sequence).copied() }
    }

    pub(super) fn place(&self, event: &Event) -> usize {
        self.all_events.partition_point(|own| own.sequence < event.sequence)
    }

    pub fn uses(&mut self, procedure: &'static str) {
        if !self.record.procedures.contains(&procedure) {
            self.record.procedures.push(procedure);
        }
    }

    /// Records that `event` is an occurrence of `step`.
    pub fn saw(&mut self, step: Step, event: &'a Event) {
        self.label(step, event);
        self.mark(step, StepStatus::Seen).push(event);
    }

    /// Records that `event` belongs with `step`, though it is not the step's own message.
    pub fn label(&mut self, step: Step, event: &Event) {
        let place = self.place(event);
        self.record.labels[place].get_or_insert(step);
        self.record.taken[place] = true;
    }

    /// Records that `event` is part of the call, though no step.
    pub fn take(&mut self, event: &Event) {
        let place = self.place(event);
        self.record.taken[place] = true;
    }

    pub fn is_taken(&self, event: &Event) -> bool {
        self.record.taken[self.place(event)]
    }

    pub fn step_of(&self, event: &Event) -> Option<Step> {
        self.record.labels[self.place(event)]
    }

    pub fn has_seen(&self, step: Step) -> bool {
        self.record.steps.get(&step).is_some_and(|(_, events)| !events.is_empty())
    }

    pub fn has_found(&self, rule: &Rule) -> bool {
        self.record.findings.iter().any(|draft| draft.rule.name == rule.name)
    }

    pub fn mark(&mut self, step: Step, status: StepStatus) -> &mut Vec<&'a Event> {
        let entry = self.record.steps.entry(step).or_insert((status, Vec::new()));
        entry.0 = entry.0.max(status);
        &mut entry.1
    }

    pub fn cast(&mut self, node: &'a Endpoint, role: Role) {
        let roles = &mut self.record.roles;
        let is_known = |(own, known): &(&Endpoint, Role)| *known == role && *own == node;
        // Each HTTP connection brings a new port, so a long call would never run out of endpoints.
        if roles.len() < 128 && !roles.iter().any(is_known) {
            roles.push((node, role));
        }
    }

    pub fn cast_both(&mut self, event: &'a Event, sender: Role, receiver: Role) {
        self.cast(event.source(), sender);
        self.cast(event.destination(), receiver);
    }

    pub fn same_position(&self, one: Point, other: Point) -> bool {
        one.metres_to(other) <= self.profile.location.same_within_metres
    }

    /// Reports a fault in `cited[0]`, unless a lost message could explain it.
    pub fn fault(
        &mut self,
        rule: &'static Rule,
        step: Step,
        cited: &[&'a Event],
        expected: impl Display,
        found: impl Display,
    ) {
        // What could be read of a broken message says too little to fault it twice.
        if cited[0].is_undecodable() {
            return;
        }
        match self.loss_that_explains(rule, cited) {
            Some(loss) => self.unreadable(step, cited[0], &loss),
            None => {
                let place = self.place(cited[0]);
                self.record.faulty[place] |= rule.severity == Severity::Error;
                self.report(rule, Some(step), cited, expected, found);
            }
        }
    }

    /// Reports that `offender` holds another position than `origin`, which it should pass on.
    pub fn position_fault(
        &mut self,
        rule: &'static Rule,
        step: Step,
        (offender, found): (&'a Event, Option<Point>),
        (origin, expected): (&'a Event, Point),
    ) {
        // A node may rightly distrust a message that is wrong already.
        if self.record.faulty[self.place(origin)] {
            return;
        }
        let found = found.map_or("no position".into(), |found| {
            format!("{found}, {:.0} m away", found.metres_to(expected))
        });
        self.fault(rule, step, &[offender, origin], expected, found);
    }

    /// Records a finding, folding it into an earlier one of the same rule and step.
    pub fn report(
        &mut self,
        rule: &'static Rule,
        step: Option<Step>,
        cited: &[&'a Event],
        expected: impl Display,
        found: impl Display,
    ) {
        let findings = &mut self.record.findings;
        match findings.iter_mut().find(|draft| draft.rule.name == rule.name && draft.step == step) {
            Some(draft) => draft.repeat(cited),
            None => findings.push(Draft::new(rule, step, cited, expected, found)),
        }
    }

    fn loss_that_explains(&self, rule: &Rule, cited: &[&Event]) -> Option<Loss> {
        if rule.basis == Basis::Cited {
            return None;
        }
        // Who is who in SIP rests on all of a call's INVITEs and their answers.
        let is_sip_or_circuit =
            |event: &&Event| matches!(event.fact, Fact::Sip(_) | Fact::Circuit(_));
        if let Some(cut) = self.first_cut_sip.filter(|_| cited.iter().any(is_sip_or_circuit)) {
            return cut.loss();
        }
        let times = || cited.iter().map(|event| event.time);
        let since = if cited.len() > 1 { times().min()? } else { Timestamp::ZERO };
        let until = times().max()?;
        let explains = |loss: &&Loss| {
            let (one, other) = (loss.source.address(), loss.destination.address());
            let is_at = |node| node == one || node == other;
            loss.reason != LossReason::Ciphered
                && loss.overlaps(since, until)
                && cited.iter().any(|event| is_at(event.from()))
                && self.links.iter().any(|link| link.joins(one, other))
        };
        self.losses.iter().find(explains).or(self.network.forgotten_loss(since, until)).copied()
    }
}

impl<'a> Draft<'a> {
    pub fn new(
        rule: &'static Rule,
        step: Option<Step>,
        cited: &[&'a Event],
        expected: impl Display,
        found: impl Display,
    ) -> Self {
        let (expected, found) = (expected.to_string(), found.to_string());
        let evidence = cited.to_vec();
        Self { rule, step, evidence, repeats: Vec::new(), expected, found }
    }

    pub fn repeat(&mut self, cited: &[&'a Event]) {
        self.repeats.push(cited.to_vec());
    }
}

impl From<Point> for Position {
    fn from(Point { centre, uncertainty }: Point) -> Self {
        Self {
            latitude: centre.latitude(),
            longitude: centre.longitude(),
            uncertainty_m: uncertainty,
        }
    }
}
