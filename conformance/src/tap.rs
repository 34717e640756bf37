//! The places where messages were captured, each with a clock of its own.

use std::fmt;
use std::time::Duration;

use crate::message::Timestamp;

/// How far a tap's clock may be from another's, unless a profile states its offset.
pub(crate) const SKEW: Duration = Duration::from_secs(5);

/// A signed time in microseconds.
pub(crate) type Micros = i64;

/// A file, a pcapng interface or a HEP agent: whatever stamps messages with one clock.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tap {
    /// What its messages have in [`Message::tap`](crate::Message::tap).
    pub number: u32,
    /// The name of its file, or any other name that a profile's `file` can match.
    pub file: String,
    /// Its index among the interfaces of a pcapng file.
    pub interface: Option<u32>,
    /// The capture id of a HEP agent.
    pub agent: Option<u32>,
    /// The interface's name, or the agent's address.
    pub detail: Option<String>,
    /// What the reader has already added to its times.
    pub(crate) applied: Micros,
}

impl Tap {
    /// The tap whose messages have this number.
    pub fn new(number: u32, file: impl Into<String>) -> Self {
        Self { number, file: file.into(), ..Self::default() }
    }
}

impl fmt::Display for Tap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.agent, self.interface) {
            (Some(agent), _) => write!(f, "HEP agent {agent}")?,
            (None, Some(interface)) => write!(f, "{} interface {interface}", self.file)?,
            (None, None) => f.write_str(&self.file)?,
        }
        self.detail.iter().try_for_each(|detail| write!(f, " ({detail})"))
    }
}

/// Saturates at some thousand years, so that sums of a few cannot overflow.
pub(crate) const fn micros(time: Duration) -> Micros {
    const MOST: u128 = 1 << 56;
    (if time.as_micros() < MOST { time.as_micros() } else { MOST }) as Micros
}

/// How long after `earlier` the time `later` is.
pub(crate) fn lead(later: Timestamp, earlier: Timestamp) -> Micros {
    let distance = micros(later.abs_diff(earlier));
    if later < earlier { -distance } else { distance }
}

#[inline]
pub(crate) fn shifted(time: Timestamp, by: Micros) -> Timestamp {
    let distance = Duration::from_micros(by.unsigned_abs());
    if by < 0 { time.saturating_sub(distance) } else { time.saturating_add(distance) }
}
