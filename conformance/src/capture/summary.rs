//! What a trace held, frame by frame.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::vocabulary::{self, kept};
use crate::{Frame, LossReason, Protocol, Timestamp};

/// What became of every frame of a trace.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Summary {
    /// The inputs' names. [`Frame::file`] is an index into them.
    pub files: Vec<String>,
    /// The frames that were read.
    pub frames: u64,
    /// The earliest time of a frame. It is serialized as seconds since the epoch.
    #[serde(serialize_with = "seconds", deserialize_with = "read_seconds")]
    pub first: Option<Timestamp>,
    /// The latest, likewise.
    #[serde(serialize_with = "seconds", deserialize_with = "read_seconds")]
    pub last: Option<Timestamp>,
    /// Whether the sink stopped the reading.
    pub stopped: bool,
    /// The frames by what they held. The counts add up to `frames`.
    pub accounts: Vec<Account>,
    /// The messages that the sink was given.
    pub messages: BTreeMap<Protocol, u64>,
    /// The losses that the sink was given, and the messages that it was given cut.
    pub losses: BTreeMap<LossReason, u64>,
    /// What the user should know about the inputs.
    pub warnings: Vec<Warning>,
    /// The taps' clocks, where there are several. [`Checker::describe_clocks`](crate::Checker::describe_clocks)
    /// fills them in.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub clocks: Vec<TapClock>,
}

/// How a tap's clock stands to that of the first tap with signalling and no stated offset.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TapClock {
    /// The tap's file, with its interface, or its HEP agent.
    pub tap: String,
    /// What the figures rest on.
    pub basis: ClockBasis,
    /// The seconds that were taken off its times. Negative for a clock that is behind.
    #[serde(rename = "ahead_s")]
    pub ahead: f64,
    /// The lowest figure that the evidence allows.
    #[serde(rename = "at_least_s")]
    pub at_least: f64,
    /// The highest.
    #[serde(rename = "at_most_s")]
    pub at_most: f64,
}

/// What is known of a clock's offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ClockBasis {
    /// The other clocks are measured against it.
    Reference,
    /// The profile states it.
    Stated,
    /// Another tap saw some of the same frames.
    SharedFrames,
    /// Its messages caused those of other taps, or were caused by them.
    Causes,
    /// Nothing ties it to another tap.
    Unknown,
}

impl Summary {
    /// The number of frames that held `content`.
    pub fn frames_with(&self, content: Content) -> u64 {
        let account = self.accounts.iter().find(|account| account.content == content);
        account.map_or(0, |account| account.frames)
    }
}

/// The frames that held one kind of content.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Account {
    /// What they held.
    #[serde(flatten)]
    pub content: Content,
    /// How many they are.
    pub frames: u64,
    /// The first few of them.
    pub examples: Vec<Frame>,
}

/// What a frame held. One that holds several things counts as the one that is listed first here.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(tag = "content", content = "detail", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Content {
    /// Something that may be signalling, and that the snap length or the file's end cut short.
    CutShort,
    /// Something beyond one of the reader's limits.
    OverLimit,
    /// A message, or a part of one.
    Signalling,
    /// A header below the message that cannot be read.
    Malformed,
    /// A part of something whose other parts are not in the capture.
    Gap,
    /// TLS, or ESP with a real cipher.
    Ciphered,
    /// A link type that is not read, by its number.
    UnknownLink(u16),
    /// A protocol that is not judged, by its name.
    Other(&'static str),
    /// A copy or a transport's retransmission of something already read.
    Duplicate,
    /// Handshakes, acknowledgements, keep-alives and link management.
    Overhead,
}

impl Content {
    pub(crate) const HTTP2: Self = Self::Other("HTTP/2");
    pub(crate) const GSMTAP: Self = Self::Other("GSMTAP without NAS");

    /// Whether such a frame may hide signalling.
    pub const fn is_unread(self) -> bool {
        !matches!(self, Self::Signalling | Self::Other(_) | Self::Duplicate | Self::Overhead)
    }
}

impl From<LossReason> for Content {
    fn from(reason: LossReason) -> Self {
        match reason {
            LossReason::Ciphered => Self::Ciphered,
            LossReason::CutShort => Self::CutShort,
            LossReason::Gap => Self::Gap,
            LossReason::OverLimit => Self::OverLimit,
        }
    }
}

impl fmt::Display for Content {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::CutShort => "cut short",
            Self::OverLimit => "over a limit",
            Self::Signalling => "signalling",
            Self::Malformed => "malformed below the message",
            Self::Gap => "incomplete through a gap",
            Self::Ciphered => "ciphered",
            Self::UnknownLink(number) => return f.pad(&format!("unknown link type {number}")),
            Self::Other(name) => name,
            Self::Duplicate => "duplicates",
            Self::Overhead => "transport overhead",
        })
    }
}

/// Something that is wrong with an input, or a limit that was hit.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Warning {
    /// The frame at which it first showed.
    pub frame: Frame,
    /// How often it happened.
    pub count: u64,
    /// What happened the first time, without the file and the frame.
    pub message: String,
}

/// [`Content`] as it is read back, since its names are static.
#[derive(Deserialize)]
#[serde(tag = "content", content = "detail", rename_all = "kebab-case")]
enum StoredContent {
    CutShort,
    OverLimit,
    Signalling,
    Malformed,
    Gap,
    Ciphered,
    UnknownLink(u16),
    Other(String),
    Duplicate,
    Overhead,
}

impl<'de> Deserialize<'de> for Content {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(match StoredContent::deserialize(deserializer)? {
            StoredContent::CutShort => Self::CutShort,
            StoredContent::OverLimit => Self::OverLimit,
            StoredContent::Signalling => Self::Signalling,
            StoredContent::Malformed => Self::Malformed,
            StoredContent::Gap => Self::Gap,
            StoredContent::Ciphered => Self::Ciphered,
            StoredContent::UnknownLink(number) => Self::UnknownLink(number),
            StoredContent::Other(name) => Self::Other(kept::name(&name)?),
            StoredContent::Duplicate => Self::Duplicate,
            StoredContent::Overhead => Self::Overhead,
        })
    }
}

fn read_seconds<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Timestamp>, D::Error> {
    Option::deserialize(deserializer)?.map(vocabulary::seconds::from_number).transpose()
}

fn seconds<S: Serializer>(time: &Option<Timestamp>, serializer: S) -> Result<S::Ok, S::Error> {
    time.map(|time| time.as_secs_f64()).serialize(serializer)
}
