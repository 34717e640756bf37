//! What an LPP message says.

use std::fmt;
use std::time::Duration;

use super::{Point, Token};

#[derive(Clone, Debug)]
pub struct Lpp {
    /// LPP does not name its session; the carrier does.
    pub session: Token,
    /// Unknown where neither the carrier nor the body tells.
    pub sender: Option<Side>,
    pub transaction: Option<TransactionId>,
    pub ends_transaction: bool,
    pub sequence_number: Option<u8>,
    pub ack_requested: bool,
    pub acknowledges: Option<u8>,
    /// Whether it is a segment, and then whether more are on the way.
    pub more_segments: Option<bool>,
    pub body: LppBody,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Side {
    Server,
    Target,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TransactionId {
    pub initiator: Side,
    pub number: u8,
}

impl fmt::Display for TransactionId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let initiator = match self.initiator {
            Side::Server => "locationServer",
            Side::Target => "targetDevice",
        };
        write!(f, "transaction {} of {initiator}", self.number)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum LppBody {
    None,
    Request(LocationRequest),
    Provide(LocationInformation),
    /// RequestCapabilities, and whether it lets the target segment its messages.
    CapabilityRequest {
        allows_segments: bool,
    },
    Abort,
    Error,
    /// Any other message, by its name.
    Other(&'static str),
    Unread,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct LocationRequest {
    /// One bit for each positioning method.
    pub methods: u32,
    pub time: Option<Duration>,
    pub early_time: Option<Duration>,
    pub periodic: Option<Periodic>,
    pub triggered: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Periodic {
    /// None for `noPeriodicalReporting`.
    pub interval: Option<Duration>,
    /// None for ever.
    pub amount: Option<u32>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct LocationInformation {
    /// Whether it is an early fix, and then whether more of that is on the way.
    pub more_early: Option<bool>,
    pub position: Option<Point>,
    pub has_measurements: bool,
    pub has_error: bool,
}
