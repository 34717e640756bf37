//! The terms that every stage shares, and the data of a report. It imports no stage.

mod custom;
mod join;
pub mod kept;
mod node;
mod number;
mod procedure;
pub mod report;
pub mod rule;
pub mod seconds;
pub mod step;
mod suite;
pub mod summary;
pub mod talk;
mod target;
mod timer;

use std::hash::{BuildHasher, Hash};

pub use join::JoinReason;
pub use node::{Interface, Role};
pub use number::Number;
pub use procedure::Procedure;
pub use rule::{Rule, Severity};
pub use step::Step;
pub use suite::{Suite, UnknownSuite};
pub use target::{Target, normal_host};
pub use timer::{Seconds, Timer};

/// Stands for an identifier that is only ever compared, such as a Call-ID.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Token(pub u64);

impl Token {
    pub fn of(value: impl Hash) -> Self {
        Self(foldhash::quality::FixedState::default().hash_one(value))
    }
}
