//! How a procedure declares a state machine.
//!
//! A machine has one instance for each poll, report, transaction or transfer in the call model. Each
//! row is a state, named for the message that it awaits. The methods after a row refine that row.

use std::time::Duration;

use super::row::{Ask, Clause, Effect, Passage, Row, RowEnd, RowHead, RowKind, RowWire};
use super::{AnyMachine, Breach};
use crate::event::{Event, Method};
use crate::message::{Address, Endpoint};
use crate::model::CallModel;
use crate::vocabulary::{Interface, Procedure, Rule, Step, Timer};

const USUAL_ROWS: usize = 6;
const USUAL_CLAUSES: usize = 16;

pub struct Machine<'a, T> {
    pub(super) procedure: Option<Procedure>,
    /// What one instance stands for, in words.
    pub(super) subject: &'static str,
    pub(super) instances: Ask<'a, CallModel<'a>, Vec<&'a T>>,
    pub(super) begins_procedure: Ask<'a, T, bool>,
    rows: Vec<Row<'a, T>>,
    /// Those of all rows. Each call builds its machines anew, so they are kept to few allocations.
    clauses: Vec<Clause<'a, T>>,
}

/// A message that has a time of its own to keep, to which the transport margin is added.
#[derive(Clone, Copy)]
pub struct Due<'a> {
    pub message: &'a Event,
    pub since: &'a Event,
    pub time: Duration,
}

/// Begins a machine. One without a procedure holds for every call.
pub fn machine<'a, T, I: IntoIterator<Item = &'a T>>(
    procedure: impl Into<Option<Procedure>>,
    subject: &'static str,
    instances: impl Fn(&'a CallModel<'a>) -> I + 'a,
) -> Machine<'a, T> {
    Machine {
        procedure: procedure.into(),
        subject,
        instances: collected(instances),
        begins_procedure: Box::new(|_| true),
        rows: Vec::with_capacity(USUAL_ROWS),
        clauses: Vec::with_capacity(USUAL_CLAUSES),
    }
}

fn collected<'a, T, I: IntoIterator, C: FromIterator<I::Item>>(
    ask: impl Fn(&'a T) -> I + 'a,
) -> Ask<'a, T, C> {
    Box::new(move |instance| ask(instance).into_iter().collect())
}

/// The rows.
impl<'a, T> Machine<'a, T> {
    /// A required step. Its timer, if it has one, starts at the required step before it.
    pub fn then<I: IntoIterator<Item = &'a Event>>(
        self,
        step: Step,
        interface: Interface,
        (sender, receiver): (impl Into<RowEnd>, impl Into<RowEnd>),
        messages: impl Fn(&'a T) -> I + 'a,
    ) -> Self {
        let wire = RowWire { interface, sender: sender.into(), receiver: receiver.into() };
        self.row(RowKind::Required, Some(step), messages).head(|head| head.wire = Some(wire))
    }

    /// A step that may be left out. If the row says where it would pass, the report tells when that
    /// link is not captured.
    pub fn maybe<I: IntoIterator<Item = &'a Event>>(
        self,
        step: Step,
        interface: Interface,
        parties: (impl Into<RowEnd>, impl Into<RowEnd>),
        messages: impl Fn(&'a T) -> I + 'a,
    ) -> Self {
        self.then(step, interface, parties, messages).head(|head| head.kind = RowKind::Optional)
    }

    /// The answer to the step `request`, which starts its timer.
    pub fn answer<I: IntoIterator<Item = &'a Event>>(
        self,
        step: Step,
        request: Step,
        messages: impl Fn(&'a T) -> I + 'a,
    ) -> Self {
        let name = (step == request).then_some("its answer");
        self.row(RowKind::AnswerTo(request), Some(step), messages).head(|head| head.name = name)
    }

    /// A step on the radio, which no capture holds.
    pub fn radio(self, step: Step) -> Self {
        self.row(RowKind::Radio, Some(step), |_| None)
    }

    /// A row for what holds at several steps. A finding stands at the step of its offending
    /// message, or at `otherwise` if that message has none.
    pub fn at_any(
        self,
        steps: &'static [Step],
        otherwise: impl Fn(&'a T) -> Option<Step> + 'a,
    ) -> Self {
        self.row(RowKind::AnyOf(steps), None, |_| None)
            .head(|head| head.is_aside = true)
            .clause(Clause::StandsAt(Box::new(otherwise)))
    }

    /// Lists the procedure in the report only for such instances. By default any instance does.
    pub fn begins_procedure_if(self, condition: impl Fn(&'a T) -> bool + 'a) -> Self {
        Self { begins_procedure: Box::new(condition), ..self }
    }

    /// Adds rows or clauses that several machines share.
    pub fn with(self, shared: impl FnOnce(Self) -> Self) -> Self {
        shared(self)
    }

    pub fn end(self) -> AnyMachine<'a> {
        Box::new(self)
    }

    fn row<I: IntoIterator<Item = &'a Event>>(
        mut self,
        kind: RowKind,
        step: Option<Step>,
        messages: impl Fn(&'a T) -> I + 'a,
    ) -> Self {
        let (wire, name, is_aside, wait, accepts_late, methods, skip_rule) = Default::default();
        let head =
            RowHead { kind, step, wire, name, is_aside, wait, accepts_late, methods, skip_rule };
        self.rows.push(Row {
            head,
            messages: collected(messages),
            first_clause: self.clauses.len(),
        });
        self
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = (&Row<'a, T>, &[Clause<'a, T>])> {
        let ends =
            self.rows.iter().skip(1).map(|next| next.first_clause).chain([self.clauses.len()]);
        self.rows.iter().zip(ends).map(|(row, end)| (row, &self.clauses[row.first_clause..end]))
    }

    fn head(mut self, change: impl FnOnce(&mut RowHead)) -> Self {
        change(&mut self.rows.last_mut().expect("a machine begins with a row").head);
        self
    }

    fn clause(mut self, clause: Clause<'a, T>) -> Self {
        assert!(!self.rows.is_empty(), "a machine begins with a row");
        self.clauses.push(clause);
        self
    }
}

/// What a row's message is, and where it passes.
impl<'a, T> Machine<'a, T> {
    /// Names the message, where it is not the one that the step is known by.
    pub fn called(self, name: &'static str) -> Self {
        self.head(|head| head.name = Some(name))
    }

    /// Names a message that belongs with the step, and does not make the step seen.
    pub fn aside(self, name: &'static str) -> Self {
        self.called(name).head(|head| head.is_aside = true)
    }

    /// It is a SIP request with one of these methods, so that a response to one shows it was sent.
    pub fn with_method(self, methods: &'static [Method]) -> Self {
        self.head(|head| head.methods = methods)
    }

    pub fn sent_by<I: IntoIterator<Item = Address>>(self, nodes: impl Fn(&'a T) -> I + 'a) -> Self {
        self.clause(Clause::Passes(collected(move |it| nodes(it).into_iter().map(Passage::From))))
    }

    pub fn sent_to(self, node: impl Fn(&'a T) -> Option<Address> + 'a) -> Self {
        self.clause(Clause::Passes(collected(move |it| node(it).map(Passage::To))))
    }

    pub fn between(self, nodes: impl Fn(&'a T) -> Option<(Address, Address)> + 'a) -> Self {
        let passage = move |it| nodes(it).map(|(one, other)| Passage::Between(one, other));
        self.clause(Clause::Passes(collected(passage)))
    }

    /// It passes between the same two nodes as this message, and on its interface.
    pub fn on_link_of(self, message: impl Fn(&'a T) -> Option<&'a Event> + 'a) -> Self {
        self.clause(Clause::OnLinkOf(Box::new(message)))
    }

    /// The step is not required in this case, nor are those that follow from it.
    pub fn unless(self, case: &'static str, condition: impl Fn(&'a T) -> bool + 'a) -> Self {
        self.clause(Clause::If(case, Box::new(condition), Effect::NotRequired))
    }

    pub fn optional_if(self, case: &'static str, condition: impl Fn(&'a T) -> bool + 'a) -> Self {
        self.clause(Clause::If(case, Box::new(condition), Effect::Optional))
    }

    /// In this case the message takes a way that the capture does not show.
    pub fn hidden_if(self, case: &'static str, condition: impl Fn(&'a T) -> bool + 'a) -> Self {
        self.clause(Clause::If(case, Box::new(condition), Effect::Hidden))
    }
}

/// When a row's message is due.
impl<'a, T> Machine<'a, T> {
    /// It breaks `rule` by coming late, or not at all on a captured link.
    pub fn within(self, timer: Timer, rule: &'static Rule) -> Self {
        self.head(|head| head.wait = Some((timer, rule)))
    }

    /// The message that starts the timer. Without one, no timer runs.
    pub fn since(self, message: impl Fn(&'a T) -> Option<&'a Event> + 'a) -> Self {
        self.clause(Clause::Since(Box::new(message)))
    }

    /// Only its absence is a fault.
    pub fn however_late(self) -> Self {
        self.head(|head| head.accepts_late = true)
    }

    /// In this case another timer runs. Of several cases, the last that holds counts.
    pub fn or_within(
        self,
        timer: Timer,
        case: &'static str,
        condition: impl Fn(&'a T) -> bool + 'a,
    ) -> Self {
        self.clause(Clause::If(case, Box::new(condition), Effect::Timer(timer)))
    }

    /// Another timer runs where the answering node's own requests would not be captured.
    pub fn or_within_if_untapped(self, timer: Timer, interfaces: &'static [Interface]) -> Self {
        self.clause(Clause::Behind(interfaces, timer))
    }

    /// The time that the request itself allows, if any, replaces the timer.
    pub fn or_as_asked(self, time: impl Fn(&'a T) -> Option<Duration> + 'a) -> Self {
        self.clause(Clause::Asked(Box::new(time)))
    }

    /// It waits for the `steps` whose timers these messages start. It has their time and a margin
    /// more, and is no fault of its own if one of them is late or missing.
    pub fn outlasts<I: IntoIterator<Item = &'a Event>>(
        self,
        steps: &[Step],
        requests: impl Fn(&'a T) -> I + 'a,
    ) -> Self {
        self.clause(Clause::Outlasts(steps.to_vec(), collected(requests)))
    }

    /// It is not awaited if this message comes before its deadline.
    pub fn ended_by(
        self,
        case: &'static str,
        message: impl Fn(&'a T) -> Option<&'a Event> + 'a,
    ) -> Self {
        self.clause(Clause::EndedBy(case, Box::new(message), None))
    }

    /// It is part of positioning, so it is neither missing nor late if the call ends before its
    /// deadline, unless the steps that it outlasts were over by then.
    pub fn ended_by_hang_up(self) -> Self {
        self.clause(Clause::EndedByHangUp)
    }

    /// It is not awaited if this message comes before the timer starts, or crosses its start.
    pub fn ended_at_once_by(
        self,
        case: &'static str,
        message: impl Fn(&'a T) -> Option<&'a Event> + 'a,
    ) -> Self {
        self.clause(Clause::EndedBy(case, Box::new(message), Some(Timer::Transport)))
    }

    /// For its absence, the finding points to this message, which fell short of the step.
    pub fn citing(self, message: impl Fn(&'a T) -> Option<&'a Event> + 'a) -> Self {
        self.clause(Clause::Citing(Box::new(message)))
    }

    /// Its absence is the fault of this node, which comes before its sender.
    pub fn owed_by(self, node: impl Fn(&'a T) -> Option<&'a Endpoint> + 'a) -> Self {
        self.clause(Clause::OwedBy(Box::new(node)))
    }

    /// It breaks `rule` if a later step comes without it, and its link is captured.
    pub fn not_skipped(self, rule: &'static Rule) -> Self {
        self.head(|head| head.skip_rule = Some(rule))
    }
}

/// What a row's message has to be.
impl<'a, T> Machine<'a, T> {
    pub fn check<I: IntoIterator<Item = Breach<'a>>>(
        self,
        rule: &'static Rule,
        breaches: impl Fn(&'a T) -> I + 'a,
    ) -> Self {
        self.clause(Clause::Check(rule, collected(breaches)))
    }

    pub fn in_time<I: IntoIterator<Item = Due<'a>>>(
        self,
        rule: &'static Rule,
        dues: impl Fn(&'a T) -> I + 'a,
    ) -> Self {
        self.clause(Clause::InTime(rule, collected(dues)))
    }

    /// The first message of each pair breaks `rule` if it comes within `timer` after the second.
    pub fn not_within<I: IntoIterator<Item = (&'a Event, &'a Event)>>(
        self,
        timer: Timer,
        rule: &'static Rule,
        pairs: impl Fn(&'a T) -> I + 'a,
    ) -> Self {
        self.clause(Clause::NotWithin(timer, rule, collected(pairs)))
    }
}
