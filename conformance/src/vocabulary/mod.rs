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
use std::num::NonZeroU64;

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
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Token(NonZeroU64);

impl Token {
    pub fn of(value: impl Hash) -> Self {
        let hash = foldhash::quality::FixedState::default().hash_one(value);
        Self(NonZeroU64::new(hash).unwrap_or(NonZeroU64::MIN))
    }

    pub fn bits(self) -> u64 {
        self.0.get()
    }
}

impl Default for Token {
    fn default() -> Self {
        Self(NonZeroU64::MAX)
    }
}
