//! What happened in a call, in the terms of someone who asks whether the caller reached help.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::report::Position;
use super::talk::TalkSummary;
use super::{Suite, kept, seconds};
use crate::message::Frame;

/// Whether the caller reached help, as the caller's side of the captured path shows.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Outcome {
    /// The caller got a 2xx.
    Answered,
    /// The caller got a 4xx to 6xx, or no emergency bearer.
    Refused,
    /// The caller was told to call another way.
    Redirected,
    /// The caller gave up.
    Cancelled,
    /// The caller got no final response in time.
    Unanswered,
    /// The capture does not show it.
    #[default]
    Unknown,
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// A call's story. Nodes are indices into [`CallReport::nodes`](crate::CallReport::nodes).
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct CallSummary {
    /// Whether the caller reached help.
    pub outcome: Outcome,
    /// When the caller was answered, refused or redirected, or cancelled.
    pub decided: Option<Moment>,
    /// The caller's SIP URI, where that has a name and no number.
    pub caller: Option<String>,
    /// The Call-ID of the first INVITE.
    pub call_id: Option<String>,
    /// The emergency URI that was dialled.
    pub dialled: Option<String>,
    /// Whether it is a call to the test service.
    pub test: bool,
    /// The captured nodes from the caller to where the call was answered, refused or stuck.
    pub path: Vec<usize>,
    /// The last of them, if it is known to be a PSAP.
    pub psap: Option<usize>,
    /// What refused or redirected the call, as it was first given.
    pub refusal: Option<FinalResponse>,
    /// What refused the caller's last emergency attach, registration or session request.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bearer_refusal: Option<BearerRefusal>,
    /// The ends of its other branches.
    pub also_tried: Vec<OtherBranch>,
    /// The last of `locations` that names a place.
    pub location: Option<GivenLocation>,
    /// Each location that the PSAP was given.
    pub locations: Vec<GivenLocation>,
    /// Where no PSAP is captured: the location that the last captured node had.
    pub last_seen_location: Option<GivenLocation>,
    /// Its access transfers and referrals.
    pub transfers: Vec<CallTransfer>,
    /// A suite that did not run, though the call is plainly of its kind.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub suggested_suite: Option<Suite>,
    /// Who ended it.
    pub hang_up: Option<HangUp>,
    /// The PSAP's calls back to the caller.
    pub callbacks: Vec<Callback>,
    /// Set for a push-to-talk session, which is no emergency call and has no PSAP.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub push_to_talk: Option<TalkSummary>,
}

/// A message, and when it came.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Moment {
    /// The frame that completes it.
    #[serde(flatten)]
    pub frame: Frame,
    /// The time since the caller dialled, or else since the call's first message.
    #[serde(rename = "after_s", with = "seconds")]
    pub after: Duration,
}

/// A SIP response other than 2xx.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FinalResponse {
    /// Its status code.
    pub status: u16,
    /// Its reason phrase.
    pub reason: String,
    /// Its sender.
    pub node: usize,
}

/// The core network's refusal of an emergency request in NAS.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BearerRefusal {
    /// The name of the request, such as `Attach Request`.
    pub request: String,
    /// The name of the message that refuses it.
    pub reject: String,
    /// Its causes, such as `EMM cause #5 (IMEI not accepted)`; empty if it has none.
    pub causes: String,
    /// Its sender.
    pub node: usize,
    /// When it came.
    #[serde(flatten)]
    pub at: Moment,
}

/// A node that was offered the call and did not take it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct OtherBranch {
    /// The node.
    pub node: usize,
    /// Its final response, if it gave one.
    pub status: Option<u16>,
}

/// How a location reached the PSAP.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum LocationWay {
    /// In the INVITE.
    Invite,
    /// In a later request of the dialog.
    InDialog,
    /// In a NOTIFY for the presence event.
    Presence,
    /// In the answer to a HELD request.
    Held,
    /// In the answer to an MLP request.
    MlpAnswer,
    /// In an MLP report.
    MlpReport,
}

/// A location as the PSAP got it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct GivenLocation {
    /// Its coordinates.
    #[serde(flatten)]
    pub position: Option<Position>,
    /// Its street address.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub civic: Option<String>,
    /// The cell or service area.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub area: Option<String>,
    /// A location URI.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub uri: Option<String>,
    /// The messages that had it before, from its first captured source on.
    #[serde(default)]
    pub chain: Vec<Frame>,
    /// How it came.
    pub way: LocationWay,
    /// When it came.
    #[serde(flatten)]
    pub at: Moment,
}

impl GivenLocation {
    /// Whether it has more than a URI.
    pub fn has_place(&self) -> bool {
        self.position.is_some() || self.civic.is_some() || self.area.is_some()
    }
}

/// A move of the call to another access or to another PSAP.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CallTransfer {
    /// The name of its procedure, or `REFER`.
    #[serde(deserialize_with = "kept::one_name")]
    pub procedure: kept::Name,
    /// When it began.
    #[serde(flatten)]
    pub at: Moment,
    /// Whether the capture shows the call on its new leg.
    pub completed: bool,
    /// Whether the handover of an SRVCC was refused or cancelled.
    #[serde(default)]
    pub called_off: bool,
    /// The final response to the INVITE that followed a REFER, or the refusal of an MSC's in SRVCC.
    pub status: Option<u16>,
    /// The last captured node that a REFER led to.
    pub to: Option<usize>,
}

impl CallTransfer {
    pub(crate) const REFER: &'static str = "REFER";
}

/// One of those who can end a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Party {
    /// The caller's side.
    Caller,
    /// The PSAP's side.
    Psap,
    /// A node between them.
    Network,
}

/// The first BYE of a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HangUp {
    /// Whose it is.
    pub by: Party,
    /// Its first captured sender.
    pub node: usize,
    /// When it came.
    #[serde(flatten)]
    pub at: Moment,
}

/// A call from the PSAP back to the caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Callback {
    /// When it began.
    #[serde(flatten)]
    pub at: Moment,
    /// Its final response, if one came.
    pub status: Option<u16>,
}
