//! Takes each instance of a machine through its rows, and notes what it shows. Nothing is weighed yet.

use std::collections::BTreeSet;
use std::time::Duration;

use smallvec::SmallVec;

use super::findings::{Findings, Placement};
use super::row::{Clause, Effect, Messages, Passage, RowEnd, RowHead, RowKind};
use super::{Due, Machine, MachineOutline, Runnable, breach};
use crate::event::Event;
use crate::message::{Endpoint, Timestamp};
use crate::model::CallModel;
use crate::settings::Settings;
use crate::vocabulary::{Interface, Procedure, Role, Seconds, Step, Timer};

/// A node that was seen to act in a role.
pub type RoleSign<'a> = (&'a Endpoint, Role);

/// What the machines have noted of one call.
pub struct Run<'a> {
    settings: &'a Settings,
    pub(super) procedures: BTreeSet<Procedure>,
    pub(super) roles: Vec<RoleSign<'a>>,
    pub(super) visits: Vec<Visit<'a>>,
    pub(super) findings: Findings<'a>,
}

/// One row, for one instance.
pub struct Visit<'a> {
    pub head: RowHead,
    pub step: Option<Step>,
    pub messages: Messages<'a>,
    /// The message that starts its timer.
    pub trigger: Option<&'a Event>,
    /// Without a trigger, the index of the visit whose message should have been that.
    pub cause: Option<usize>,
    /// The nearest messages of the instance in earlier and in later rows.
    pub before: Option<&'a Event>,
    pub after: Option<&'a Event>,
    /// None if no row answers it; else whether that answer is there.
    pub is_answered: Option<bool>,
    /// None if the row does not say where its message passes.
    pub passages: Option<SmallVec<[(Interface, Passage); 2]>>,
    pub timer: Option<Timer>,
    pub asked: Option<Duration>,
    pub behind: Option<(&'static [Interface], Timer)>,
    /// The steps that it waits for, each with the sequence number of its trigger.
    pub inner: Vec<(Step, u64)>,
    pub ended_by: SmallVec<[(&'a Event, Option<Timer>); 1]>,
    pub cited: Option<&'a Event>,
    /// The node to blame for its absence, if that is not its sender.
    pub debtor: Option<&'a Endpoint>,
    pub is_required: bool,
    pub is_optional: bool,
    pub is_hidden: bool,
    pub ends_with_call: bool,
}

impl Visit<'_> {
    /// When its last message came; `MAX` if that is still to come, and none if it need not.
    pub fn end(&self) -> Option<Timestamp> {
        let is_due = self.is_required && !self.is_optional;
        self.messages.last().map(|own| own.time).or(is_due.then_some(Timestamp::MAX))
    }
}

impl<'a, T> Runnable<'a> for Machine<'a, T> {
    fn run(&self, call: &'a CallModel<'a>, run: &mut Run<'a>) {
        for instance in (self.instances)(call) {
            run.procedures.extend(self.procedure.filter(|_| (self.begins_procedure)(instance)));
            let first = run.visits.len();
            for (row, clauses) in self.rows() {
                let mut visit = run.begin(row.head, (row.messages)(instance), first);
                run.apply(clauses, instance, &mut visit);
                run.add(visit, first);
            }
        }
    }

    fn outline(&self) -> MachineOutline {
        MachineOutline::of(self)
    }
}

impl<'a> Run<'a> {
    pub(super) fn new(settings: &'a Settings) -> Self {
        const USUAL_VISITS: usize = 96;
        let (procedures, roles, findings) = Default::default();
        Self { settings, procedures, roles, visits: Vec::with_capacity(USUAL_VISITS), findings }
    }

    /// `first` is the index of the instance's first visit.
    fn begin(&self, head: RowHead, messages: Messages<'a>, first: usize) -> Visit<'a> {
        let earlier = &self.visits[first..];
        let cause = earlier.iter().rposition(|visit| match (head.kind, visit.head.kind) {
            (RowKind::AnswerTo(request), _) => visit.step == Some(request),
            (RowKind::Radio, _) => true,
            (_, RowKind::Optional | RowKind::Radio) => false,
            _ => !visit.head.is_aside,
        });
        let (after, is_answered, passages, asked, behind, inner, ended_by, cited) =
            Default::default();
        Visit {
            head,
            step: head.step,
            messages,
            trigger: cause.and_then(|index| earlier[index].messages.first().copied()),
            cause: cause.map(|index| first + index),
            before: earlier.iter().rev().find_map(|visit| visit.messages.first().copied()),
            after,
            is_answered,
            passages,
            timer: head.wait.map(|(timer, _)| timer),
            asked,
            behind,
            inner,
            ended_by,
            cited,
            debtor: None,
            is_required: true,
            is_optional: head.kind == RowKind::Optional,
            is_hidden: false,
            ends_with_call: false,
        }
    }

    fn apply<T>(&mut self, clauses: &[Clause<'a, T>], instance: &'a T, visit: &mut Visit<'a>) {
        for clause in clauses {
            let placement = Placement::of(visit.head.kind, visit.step);
            match clause {
                Clause::StandsAt(ask) => visit.step = ask(instance),
                Clause::Since(ask) => visit.trigger = ask(instance),
                Clause::Passes(ask) => {
                    let interface = visit.head.wire.map(|wire| wire.interface);
                    let passages =
                        ask(instance).into_iter().filter_map(|own| Some((interface?, own)));
                    visit.passages.get_or_insert_default().extend(passages);
                }
                Clause::OnLinkOf(ask) => {
                    visit.passages.get_or_insert_default().extend(ask(instance).map(passage_of));
                }
                Clause::Citing(ask) => visit.cited = ask(instance),
                Clause::OwedBy(ask) => visit.debtor = ask(instance),
                Clause::Asked(ask) => visit.asked = ask(instance),
                Clause::If(_, holds, _) if !holds(instance) => {}
                Clause::If(.., Effect::NotRequired) => visit.is_required = false,
                Clause::If(.., Effect::Optional) => visit.is_optional = true,
                Clause::If(.., Effect::Hidden) => visit.is_hidden = true,
                Clause::If(.., Effect::Timer(timer)) => visit.timer = Some(*timer),
                Clause::EndedBy(_, ask, timer) => {
                    visit.ended_by.extend(ask(instance).map(|end| (end, *timer)));
                }
                Clause::EndedByHangUp => visit.ends_with_call = true,
                Clause::Outlasts(steps, ask) => {
                    for request in ask(instance) {
                        visit.inner.extend(steps.iter().map(|step| (*step, request.sequence)));
                    }
                }
                Clause::Behind(interfaces, timer) => visit.behind = Some((interfaces, *timer)),
                Clause::Check(rule, ask) => self.findings.add(rule, placement, ask(instance)),
                Clause::InTime(rule, ask) => {
                    let margin = self.settings.duration(Timer::Transport);
                    let late = ask(instance).into_iter().filter_map(|due| lateness(due, margin));
                    self.findings.add(rule, placement, late);
                }
                Clause::NotWithin(timer, rule, ask) => {
                    let wait = self.settings.duration(*timer);
                    let early = ask(instance).into_iter().filter_map(|pair| haste(pair, wait));
                    self.findings.add(rule, placement, early);
                }
            }
        }
    }

    fn add(&mut self, mut visit: Visit<'a>, first: usize) {
        let message = visit.messages.first().copied();
        if let (RowKind::AnswerTo(_), Some(request)) = (visit.head.kind, visit.cause) {
            *self.visits[request].is_answered.get_or_insert(false) |= message.is_some();
            visit.passages = Some(visit.trigger.map(passage_of).into_iter().collect());
        }
        for earlier in &mut self.visits[first..] {
            earlier.after = earlier.after.or(message);
        }
        if let Some((message, wire)) = message.zip(visit.head.wire) {
            for (node, party) in
                [(message.source(), wire.sender), (message.destination(), wire.receiver)]
            {
                if let RowEnd::Role(role) = party {
                    self.roles.push((node, role));
                }
            }
        }
        self.visits.push(visit);
    }
}

fn passage_of(message: &Event) -> (Interface, Passage) {
    (message.interface, Passage::Between(message.from(), message.to()))
}

fn lateness(Due { message, since, time }: Due<'_>, margin: Duration) -> Option<super::Breach<'_>> {
    let taken = message.since(since);
    (taken > time.saturating_add(margin)).then(|| {
        let expected = format!("at most {}, and {} for transport", Seconds(time), Seconds(margin));
        breach([message, since], expected, Seconds(taken))
    })
}

fn haste<'a>(
    (message, since): (&'a Event, &'a Event),
    wait: Duration,
) -> Option<super::Breach<'a>> {
    let taken = message.since(since);
    (taken < wait).then(|| {
        let found = format!("the {} after {}", message.name, Seconds(taken));
        breach([message, since], format!("a wait of {}", Seconds(wait)), found)
    })
}
