//! The times that steps are given.

use std::fmt;
use std::time::Duration;

/// A span of time, by what it is for. The profile sets its length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timer {
    /// For the answer to provideSubscriberLocation, or to its SLg or LCS-AP counterpart.
    LocationAnswer,
    /// For any other answer, and for the release of a replaced leg.
    Answer,
    /// How long the E-CSCF waits for the LRF before it routes by default.
    LrfWait,
    /// For passing on a report or an update.
    PassOn,
    /// What a message takes from one capture point to the next. So close together, two messages
    /// may have crossed, or one is the immediate reaction to the other.
    Transport,
    /// What a step gets beyond the inner one that it waits for.
    OuterMargin,
    /// For an answer that waits for a location request which is not captured.
    UnseenLocating,
    /// For an INVITE that a proxy has taken on: the LRF and the PSAP each have their time.
    BehindProxy,
    /// For the INVITE of a transfer, whose answer waits for the PSAP's.
    NewLeg,
    /// LPP's shortest retransmission timeout.
    LppRetransmission,
    /// How long a caller may hear no ringing before giving up is the network's fault.
    Ringing,
    /// How long a location that is no longer the latest is looked for as the source of another.
    Stored,
    /// No limit, as for a PSAP that rings.
    Endless,
}

/// Shows a span of time to the hundredth of a second, without trailing zeros.
pub struct Seconds(pub Duration);

impl fmt::Display for Seconds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} s", (self.0.as_secs_f64() * 100.0).round() / 100.0)
    }
}
