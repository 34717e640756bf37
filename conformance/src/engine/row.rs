//! What a machine is made of: one row for each message, with the clauses that apply to it.

use std::fmt;
use std::time::Duration;

use smallvec::SmallVec;

use super::{Breach, Due};
use crate::event::{Event, Method};
use crate::message::{Address, Endpoint};
use crate::vocabulary::{Interface, Role, Rule, Step, Timer};

pub type Messages<'a> = SmallVec<[&'a Event; 2]>;

/// A question to an instance of a machine.
pub type Ask<'a, T, R> = Box<dyn Fn(&'a T) -> R + 'a>;

/// The sender or the receiver of a row's message.
#[derive(Clone, Copy)]
pub enum RowEnd {
    /// The node gets this role in the report.
    Role(Role),
    /// The role varies, and the call model says which it is.
    Described(&'static str),
}

impl From<Role> for RowEnd {
    fn from(role: Role) -> Self {
        Self::Role(role)
    }
}

impl From<&'static str> for RowEnd {
    fn from(description: &'static str) -> Self {
        Self::Described(description)
    }
}

impl fmt::Display for RowEnd {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Role(role) => role.fmt(f),
            Self::Described(description) => f.write_str(description),
        }
    }
}

#[derive(Clone, Copy)]
pub struct RowWire {
    pub interface: Interface,
    pub sender: RowEnd,
    pub receiver: RowEnd,
}

/// The nodes between which an absent message would have passed, as far as they are known.
#[derive(Clone, Copy)]
pub enum Passage {
    From(Address),
    To(Address),
    Between(Address, Address),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RowKind {
    Required,
    Optional,
    /// It passes on the radio only, and is never captured.
    Radio,
    /// It answers the last row of this step, on the same link.
    AnswerTo(Step),
    /// It holds for a message at whichever of these steps that stands; at any, if none is listed.
    AnyOf(&'static [Step]),
}

/// The part of a row that is the same for all instances.
#[derive(Clone, Copy)]
pub struct RowHead {
    pub kind: RowKind,
    /// None for [`RowKind::AnyOf`].
    pub step: Option<Step>,
    pub wire: Option<RowWire>,
    /// The message's name, where it is not the one that the step is known by.
    pub name: Option<&'static str>,
    /// Whether the message only belongs with the step, so that it does not make the step seen.
    pub is_aside: bool,
    /// Its timer, and the rule that its absence breaks.
    pub wait: Option<(Timer, &'static Rule)>,
    pub accepts_late: bool,
    /// The methods of its SIP request, by which a response without that request is known.
    pub methods: &'static [Method],
    /// The rule that is broken if a later message comes without it.
    pub skip_rule: Option<&'static Rule>,
}

/// What a condition does to its row.
#[derive(Clone, Copy)]
pub enum Effect {
    NotRequired,
    Optional,
    /// The message takes a way that is not captured.
    Hidden,
    Timer(Timer),
}

pub enum Clause<'a, T> {
    StandsAt(Ask<'a, T, Option<Step>>),
    Since(Ask<'a, T, Option<&'a Event>>),
    Passes(Ask<'a, T, SmallVec<[Passage; 2]>>),
    OnLinkOf(Ask<'a, T, Option<&'a Event>>),
    Citing(Ask<'a, T, Option<&'a Event>>),
    OwedBy(Ask<'a, T, Option<&'a Endpoint>>),
    Asked(Ask<'a, T, Option<Duration>>),
    If(&'static str, Ask<'a, T, bool>, Effect),
    /// The wait is over if this message comes within the timer; within the row's own, if none.
    EndedBy(&'static str, Ask<'a, T, Option<&'a Event>>, Option<Timer>),
    EndedByHangUp,
    Outlasts(Vec<Step>, Ask<'a, T, Messages<'a>>),
    /// The timer to use if the answering node has none of these interfaces captured.
    Behind(&'static [Interface], Timer),
    Check(&'static Rule, Ask<'a, T, Vec<Breach<'a>>>),
    InTime(&'static Rule, Ask<'a, T, Vec<Due<'a>>>),
    /// Each pair is a message, and the one that it has to wait after.
    NotWithin(Timer, &'static Rule, Ask<'a, T, Vec<(&'a Event, &'a Event)>>),
}

pub struct Row<'a, T> {
    pub head: RowHead,
    pub messages: Ask<'a, T, Messages<'a>>,
    /// Where its clauses begin among the machine's.
    pub first_clause: usize,
}
