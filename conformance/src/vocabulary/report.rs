//! What the checker says of a call. Serialized, these types are the JSON report.
//!
//! A member that is added needs `#[serde(default)]`, so that stored reports can still be read.

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::summary::CallSummary;
use super::{JoinReason, Role, Rule, Severity, kept, seconds};
use crate::message::{Frame, Protocol, Timestamp};

/// What a call or a trace comes to. The worse one is the greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// Nothing wrong in what was captured.
    Pass,
    /// No error, but too little was captured to tell.
    Inconclusive,
    /// At least one error.
    Fail,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// One emergency call, judged.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CallReport {
    /// Counts from 1 in the order in which calls are reported.
    pub number: u64,
    /// What it comes to.
    pub verdict: Verdict,
    /// Who called.
    pub identities: Identities,
    /// What happened.
    #[serde(default)]
    pub summary: CallSummary,
    /// The procedures that it went through, such as `CS` and `ALR`.
    #[serde(deserialize_with = "kept::names")]
    pub procedures: Vec<&'static str>,
    /// The time of its first message.
    #[serde(with = "seconds")]
    pub start: Timestamp,
    /// The time of its last message.
    #[serde(with = "seconds")]
    pub end: Timestamp,
    /// The frame of its first message.
    pub first_frame: Frame,
    /// The frame of its last message.
    pub last_frame: Frame,
    /// What is wrong with it or worth knowing, in the order of the capture.
    pub findings: Vec<Finding>,
    /// The steps that apply to it.
    pub steps: Vec<StepReport>,
    /// The nodes that took part.
    pub nodes: Vec<Node>,
    /// Its LPP location transactions.
    pub fixes: Vec<Fixes>,
    /// The ways other than LPP's early fix in which it gave an early location.
    #[serde(deserialize_with = "kept::names")]
    pub early_locations: Vec<&'static str>,
    /// Each time that the network located the caller.
    pub locations: Vec<LocationUpdate>,
    /// Why each of its messages belongs to it, in the order of the capture.
    #[serde(default)]
    pub joins: Vec<Join>,
    /// Its messages, if [`Checker::keep_messages`](crate::Checker::keep_messages) asked for them.
    #[serde(skip)]
    pub messages: Vec<MessageRecord>,
    /// Each location in those messages.
    #[serde(skip)]
    pub(crate) handovers: Vec<HandoverRecord>,
}

impl CallReport {
    /// The frames that carried its [`messages`](Self::messages), in order.
    pub fn frames(&self) -> Vec<Frame> {
        let captured = self.messages.iter().filter_map(|message| message.captured.as_ref());
        let mut frames: Vec<Frame> = captured
            .flat_map(|own| own.earlier_frames.iter().copied().chain([own.frame]))
            .collect();
        frames.sort_unstable();
        frames.dedup();
        frames
    }
}

/// A caller's identities, as digits.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Identities {
    /// The IMSI.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub imsi: Option<String>,
    /// The MSISDN; never an ESQK, IMRN or VDN.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub msisdn: Option<String>,
    /// The 14 digits of the IMEI.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub imei: Option<String>,
}

impl Identities {
    /// Whether one of them is `text`, whatever stands between its digits.
    pub fn include(&self, text: &str) -> bool {
        let digits: String = text.chars().filter(char::is_ascii_digit).collect();
        // An IMEI is often written with its check digit or its software version.
        let is_imei =
            self.imei.as_ref().is_some_and(|imei| digits.len() <= 16 && digits.starts_with(imei));
        is_imei || [&self.msisdn, &self.imsi].into_iter().flatten().any(|own| *own == digits)
    }
}

impl fmt::Display for Identities {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let all = [("MSISDN", &self.msisdn), ("IMSI", &self.imsi), ("IMEI", &self.imei)];
        let mut separator = "";
        for (name, digits) in all {
            if let Some(digits) = digits {
                write!(f, "{separator}{name} {digits}")?;
                separator = ", ";
            }
        }
        if separator.is_empty() { f.write_str("unidentified caller") } else { Ok(()) }
    }
}

/// One fault with all its repeats, or one remark.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Finding {
    /// The rule that it comes under.
    pub rule: &'static Rule,
    /// The rule's severity under the profile.
    pub severity: Severity,
    /// The step at which it stands, if at any.
    pub step: Option<&'static str>,
    /// The offending message, those that it contradicts or should have answered, then the repeats.
    pub frames: Vec<Frame>,
    /// The messages of its first occurrence, the offending one first.
    pub evidence: Vec<Citation>,
    /// What should have been.
    pub expected: String,
    /// What was.
    pub found: String,
    /// How often it occurred.
    pub occurrences: u64,
    /// The node at fault, as an index into [`CallReport::nodes`]. Where the capture does not reach
    /// that node, it is the nearest one that is captured.
    pub blamed: Option<usize>,
    /// The clause that it rests on.
    pub source: &'static str,
}

impl Finding {
    /// The finding in one line.
    pub fn message(&self) -> String {
        format!("{}: expected {}; found {}", self.rule.summary(), self.expected, self.found)
    }
}

/// Its severity, rule and step, and then its [`message`](Finding::message).
impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}[{}]", self.severity, self.rule)?;
        self.step.iter().try_for_each(|step| write!(f, " {step}"))?;
        write!(f, ": {}", self.message())
    }
}

/// A message that a finding points to.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Citation {
    /// The frame that completes it.
    #[serde(flatten)]
    pub frame: Frame,
    /// When it was captured.
    #[serde(with = "seconds")]
    pub time: Timestamp,
    /// What it is called.
    pub name: String,
    /// Its sender, as an index into [`CallReport::nodes`].
    pub from: usize,
    /// Its receiver, likewise.
    pub to: usize,
}

/// What became of a step. Of several occurrences, the greatest stands for all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum StepStatus {
    /// Its link is not in the capture.
    NotCaptured,
    /// It is in the capture.
    Seen,
    /// The capture ends before its timer.
    Awaited,
    /// It may be among what was cut short, lost or ciphered.
    Unreadable,
    /// Its link is in the capture, and it did not come in time.
    Missing,
}

/// One step of a procedure.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct StepReport {
    /// Its name, such as `CS-6`.
    pub step: &'static str,
    /// What it is on the wire.
    #[serde(skip)]
    pub title: &'static str,
    /// What became of it.
    pub status: StepStatus,
    /// Where it was seen.
    pub frames: Vec<Frame>,
}

/// A node that took part in a call.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Node {
    /// Its IP address or point code; with the port where nodes share an address.
    pub address: String,
    /// What it did.
    pub roles: Vec<Role>,
    /// Its name in the profile.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
}

impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (place, role) in self.roles.iter().enumerate() {
            write!(f, "{role}{}", if place + 1 < self.roles.len() { "/" } else { " " })?;
        }
        f.write_str(self.name.as_ref().unwrap_or(&self.address))
    }
}

/// The centre of a reported shape.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Position {
    /// Degrees north.
    pub latitude: f64,
    /// Degrees east.
    pub longitude: f64,
    /// The horizontal uncertainty in metres, where the shape has one.
    pub uncertainty_m: Option<f32>,
    /// Whether the shape says only that its uncertainty is more than `uncertainty_m`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub uncertainty_exceeded: bool,
}

/// What one LPP location request yielded.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fixes {
    /// The frame of the request.
    pub request: Frame,
    /// The early fix, or the first periodic report.
    pub early: Option<Fix>,
    /// The final fix, or the last periodic report.
    #[serde(rename = "final")]
    pub last: Option<Fix>,
}

/// One fix of an LPP transaction.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fix {
    /// The frame of its last part.
    #[serde(flatten)]
    pub frame: Frame,
    /// The time from the request to that part.
    #[serde(rename = "after_s", with = "seconds")]
    pub after: Duration,
    /// None where the target sent measurements or an error.
    pub position: Option<Position>,
}

/// What made the network locate a caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Trigger {
    /// The call's setup, or a transfer.
    Setup,
    /// A query.
    Poll,
    /// A report of the serving node.
    Report,
}

/// One time that the network located the caller, or tried to.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LocationUpdate {
    /// What made it do so.
    pub trigger: Trigger,
    /// The frame that holds the location.
    #[serde(flatten)]
    pub frame: Frame,
    /// When the location was taken: the time of the radio network's report, or the nearest to it.
    #[serde(with = "seconds")]
    pub time: Timestamp,
    /// The service area or cell, such as `SAI 001-01-4097-372`.
    pub area: Option<String>,
    /// The position.
    pub position: Option<Position>,
    /// The signalling messages captured for it.
    pub messages: u32,
}

/// What tied one message to its call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Join {
    /// The frame that completes the message.
    #[serde(flatten)]
    pub frame: Frame,
    /// What tied it.
    pub reason: JoinReason,
}

/// A message of a call, or one that is missing from it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct MessageRecord {
    /// When it was captured. A missing one has the time of the message that it should have followed.
    pub time: Timestamp,
    /// What it is called.
    pub name: String,
    /// The step that it stands in.
    pub step: Option<&'static str>,
    /// Its sender, as an index into [`CallReport::nodes`].
    pub from: usize,
    /// Its receiver, likewise; unknown only for a missing message.
    pub to: Option<usize>,
    /// The gravest finding against it.
    pub severity: Option<Severity>,
    /// What tied it to the call; none for a missing message.
    pub joined: Option<JoinReason>,
    /// None for a missing message.
    pub captured: Option<Captured>,
}

/// A location in one message, for the HTML report.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct HandoverRecord {
    #[serde(flatten)]
    pub frame: Frame,
    /// The index of the one that its sender had the location from.
    pub previous: Option<usize>,
    pub place: String,
    /// Its shape, altitude and confidence, in words.
    pub quality: Option<String>,
    /// Whether the estimate is not the one that its sender was given.
    pub is_changed: bool,
    pub position: Option<Position>,
    /// The border of its region, in tenths of a metre east and north of the centre.
    pub outline: Vec<[i32; 2]>,
}

/// A message as it was captured.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Captured {
    /// The frame that completes it.
    pub frame: Frame,
    /// The earlier frames that carried parts of it.
    pub earlier_frames: Vec<Frame>,
    /// What `bytes` holds.
    pub protocol: Protocol,
    /// The message itself.
    pub bytes: Vec<u8>,
}
