//! A machine without its closures, for the manual.

use super::machine::Machine;
use super::row::{Clause, Effect, Row, RowHead};
use crate::vocabulary::{Procedure, Rule, Step, Timer};

pub struct MachineOutline {
    pub procedure: Option<Procedure>,
    pub subject: &'static str,
    pub rows: Vec<RowOutline>,
}

pub struct RowOutline {
    pub head: RowHead,
    /// The rules for the message itself, besides those of `head`.
    pub checks: Vec<&'static Rule>,
    /// The cases in which it is not required.
    pub exceptions: Vec<&'static str>,
    /// The timers that replace its own, each with its case.
    pub other_timers: Vec<(Timer, &'static str)>,
    pub takes_asked_time: bool,
    /// The inner steps that it waits for.
    pub outlasts: Vec<Step>,
}

impl RowOutline {
    pub fn rules(&self) -> impl Iterator<Item = &'static Rule> {
        let absence = self.head.wait.map(|(_, rule)| rule).or(self.head.skip_rule);
        absence.into_iter().chain(self.checks.iter().copied())
    }

    /// Empty for a row that holds at any step.
    pub fn steps(&self) -> &[Step] {
        match self.head.kind {
            super::RowKind::AnyOf(steps) => steps,
            _ => self.head.step.as_slice(),
        }
    }

    fn of<T>((row, clauses): (&Row<'_, T>, &[Clause<'_, T>])) -> Self {
        let (checks, exceptions, other_timers, takes_asked_time, outlasts) = Default::default();
        let mut outline =
            Self { head: row.head, checks, exceptions, other_timers, takes_asked_time, outlasts };
        for clause in clauses {
            match clause {
                Clause::If(case, _, Effect::Timer(timer)) => {
                    outline.other_timers.push((*timer, case));
                }
                Clause::Behind(_, timer) => {
                    outline
                        .other_timers
                        .push((*timer, "its sender's own requests are not captured"));
                }
                Clause::If(case, ..) | Clause::EndedBy(case, ..) => outline.exceptions.push(case),
                Clause::EndedByHangUp => outline.exceptions.push("either side hangs up"),
                Clause::Asked(_) => outline.takes_asked_time = true,
                Clause::Outlasts(steps, _) => outline.outlasts.extend(steps),
                Clause::Check(rule, _)
                | Clause::InTime(rule, _)
                | Clause::NotWithin(_, rule, _) => {
                    outline.checks.push(rule);
                }
                _ => {}
            }
        }
        outline
    }
}

impl MachineOutline {
    pub(super) fn of<T>(machine: &Machine<'_, T>) -> Self {
        let rows = machine.rows().map(RowOutline::of).collect();
        Self { procedure: machine.procedure, subject: machine.subject, rows }
    }
}
