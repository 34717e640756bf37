//! Runs state machines over a call model. It alone runs the steps' timers and weighs coverage, losses
//! and repeats. It knows no procedure.

mod conclusion;
mod coverage;
mod findings;
mod gaps;
mod machine;
mod membership;
mod outline;
mod progress;
mod roster;
mod row;
mod visit;

use std::collections::BTreeSet;

pub use conclusion::Circumstances;
pub use findings::{Breach, breach};
pub use gaps::RULES;
pub use machine::{Due, Machine, machine};
pub use outline::{MachineOutline, RowOutline};
pub use row::RowKind;

use crate::message::Timestamp;
use crate::model::CallModel;
use crate::vocabulary::Procedure;
use coverage::Coverage;
use findings::Findings;
use membership::Members;
use progress::StepRecord;
use visit::{RoleSign, Run};

/// A machine, whatever its instances are.
pub trait Runnable<'a> {
    fn run(&self, call: &'a CallModel<'a>, run: &mut Run<'a>);

    fn outline(&self) -> MachineOutline;
}

pub type AnyMachine<'a> = Box<dyn Runnable<'a> + 'a>;

/// What the machines made of a call.
pub struct Judgement<'a> {
    call: &'a CallModel<'a>,
    procedures: BTreeSet<Procedure>,
    roles: Vec<RoleSign<'a>>,
    steps: StepRecord<'a>,
    members: Members<'a>,
    findings: Findings<'a>,
}

/// `now` is how far capture time has come. The order of the machines changes nothing: each only
/// says what it saw and awaits, and all of that is weighed afterwards.
pub fn judge<'a>(
    call: &'a CallModel<'a>,
    machines: &[AnyMachine<'a>],
    now: Timestamp,
) -> Judgement<'a> {
    let mut run = Run::new(call.scene.settings);
    machines.iter().for_each(|machine| machine.run(call, &mut run));
    let Run { procedures, roles, visits, mut findings, .. } = run;
    let coverage = Coverage::of(call, now);
    let mut steps = progress::resolve(call, &visits, &coverage, &mut findings);
    findings.settle(&coverage, &mut steps);
    let members = Members::of(call, &steps, &findings);
    findings.keep_those_of(&members);
    gaps::note(call, &coverage, &members, &mut findings);
    Judgement { call, procedures, roles, steps, members, findings }
}

impl Judgement<'_> {
    /// When the last timer that is still running runs out.
    pub fn awaited_until(&self) -> Option<Timestamp> {
        self.steps.awaited_until
    }
}
