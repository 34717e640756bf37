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
    /// Whether it was logged without the layers that tell one UE from another.
    pub is_bare: bool,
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

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LocationRequest {
    /// One bit for each positioning method.
    pub methods: u32,
    pub time: Option<Duration>,
    pub early_time: Option<Duration>,
    pub periodic: Option<Periodic>,
    pub triggered: bool,
}

impl LocationRequest {
    /// Takes in what a further segment asks for.
    pub fn extend(&mut self, segment: &Self) {
        self.methods |= segment.methods;
        self.time = self.time.or(segment.time);
        self.early_time = self.early_time.or(segment.early_time);
        self.periodic = self.periodic.or(segment.periodic);
        self.triggered |= segment.triggered;
    }

    /// The target ignores triggeredReporting beside a response time or periodic reporting.
    pub fn is_triggered(&self) -> bool {
        self.triggered && self.time.is_none() && self.periodic.is_none()
    }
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
    /// Also an estimate that is no point on the globe.
    pub has_measurements: bool,
    /// Whether it has an EPDU or a method of a later release, which may hold measurements.
    pub has_unknown_method: bool,
    /// Whether it has locationError.
    pub has_error: bool,
    /// Whether it may say that the target cannot do as asked: by a method's own error, or by a
    /// locationError other than that for an interval without a result.
    pub may_refuse: bool,
}
