//! What happened in a push-to-talk session.

use serde::{Deserialize, Serialize};

use super::summary::Moment;

/// A push-to-talk session's story. Its setup time is [`decided`](super::summary::CallSummary::decided).
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct TalkSummary {
    /// `TBCP` or `MCPTT`, as its SDP says.
    pub protocol: Option<String>,
    /// The URI that the server gave the session.
    pub session: Option<String>,
    /// Whether any of its floor messages is captured.
    pub has_floor_messages: bool,
    /// In the order of their INVITEs.
    pub members: Vec<TalkMember>,
}

/// How one member fared.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct TalkMember {
    /// Its SIP URI.
    pub uri: String,
    /// The final response to its INVITE, or to the server's.
    pub status: Option<u16>,
    /// How often it got the floor.
    pub turns: u64,
    /// Each grant that it had asked for, with the time since its request.
    pub waits: Vec<Moment>,
    /// Its requests that were denied, given up or left waiting.
    pub requests_not_granted: u64,
}
