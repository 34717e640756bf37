//! What the capture reader hands to the checker: whole messages, and word of lost ones.

use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;
use std::time::Duration;

use serde::de::IntoDeserializer;
use serde::{Deserialize, Serialize};

/// Capture time, as the time since the Unix epoch.
pub type Timestamp = Duration;

/// A frame of the trace.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[non_exhaustive]
pub struct Frame {
    /// Which of the trace's files holds it, from 0.
    pub file: u32,
    /// Its number in that file, from 1 as in Wireshark.
    #[serde(rename = "frame")]
    pub number: u64,
}

impl Frame {
    /// Frame `number` of file `file`.
    pub const fn new(file: u32, number: u64) -> Self {
        Self { file, number }
    }
}

/// The protocol of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Protocol {
    /// One SIP message.
    Sip,
    /// A TCAP message that is known to carry MAP. Readers may leave it at [`Protocol::Tcap`].
    Map,
    /// One ITU TCAP message, from its outer tag on.
    Tcap,
    /// One `RANAP-PDU`.
    Ranap,
    /// One ISUP message, from its circuit identification code on.
    Isup,
    /// One Diameter message.
    Diameter,
    /// One `LCS-AP-PDU`.
    Lcsap,
    /// One `S1AP-PDU`.
    S1ap,
    /// One `NGAP-PDU`.
    Ngap,
    /// One `ULP-PDU`.
    Ulp,
    /// One `LPP-Message` with no carrier.
    Lpp,
    /// One MLP document, without its HTTP head.
    Mlp,
    /// One HELD or bare PIDF-LO document, without its HTTP head. Empty for a GET.
    Held,
    /// One GTP-C message.
    Gtp,
    /// One EPS NAS message with no carrier.
    #[serde(rename = "nas-eps")]
    NasEps,
    /// One 5GS NAS message with no carrier.
    #[serde(rename = "nas-5gs")]
    Nas5gs,
    /// One LoST document, without its HTTP head.
    Lost,
    /// The body of one request or response of a 5G core's service. It may be empty.
    Sbi,
    /// One datagram with push-to-talk's floor control messages: TBCP or MCPTT.
    Floor,
    /// One RTP or RTCP packet. A [`Sink`](crate::capture::Sink) gets these only if it asks for them.
    Rtp,
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

impl FromStr for Protocol {
    type Err = UnknownProtocol;

    /// Reads the name that it is shown by, in any case.
    fn from_str(name: &str) -> Result<Self, UnknownProtocol> {
        let lower = name.to_ascii_lowercase();
        Self::deserialize(lower.as_str().into_deserializer()).map_err(UnknownProtocol)
    }
}

/// A name that is no [`Protocol`]'s. Its text lists those that are.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("protocol: {}", .0.to_string().escape_debug())]
pub struct UnknownProtocol(serde::de::value::Error);

/// One address of a network node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Address {
    /// An IP address.
    Ip(IpAddr),
    /// An SS7 signalling point code.
    PointCode(u32),
    /// The capture names no address.
    Unknown,
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ip(ip) => ip.fmt(f),
            Self::PointCode(code) => write!(f, "pc:{code}"),
            Self::Unknown => f.write_str("unknown"),
        }
    }
}

/// The sender or the receiver of a message, with every address that the capture gives for it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Endpoint {
    /// The innermost IP address; of a multi-homed SCTP peer, always the first one seen.
    pub ip: Option<IpAddr>,
    /// The UDP, TCP or SCTP port; 0 where there is none.
    pub port: u16,
    /// The point code of the MTP3 routing label, or its M3UA or SUA counterpart.
    pub point_code: Option<u32>,
    /// The decimal digits of the SCCP global title, read as a number.
    pub global_title: Option<u64>,
}

impl Endpoint {
    /// The address that stands for the node: its IP address, or else its point code.
    pub fn address(&self) -> Address {
        let point_code = || self.point_code.map(Address::PointCode);
        self.ip.map(Address::Ip).or_else(point_code).unwrap_or(Address::Unknown)
    }
}

impl From<SocketAddr> for Endpoint {
    fn from(socket: SocketAddr) -> Self {
        Self { ip: Some(socket.ip()), port: socket.port(), ..Self::default() }
    }
}

/// One whole message of a signalling protocol, as it was captured. [`OwnedMessage`] keeps one, and
/// the types of [`codec`](crate::codec) read its `bytes`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Message<'a> {
    /// The frame that completes it.
    pub frame: Frame,
    /// The earlier frames that carried parts of it.
    pub earlier_frames: &'a [Frame],
    /// When that frame was captured.
    pub time: Timestamp,
    /// The number of the [`Tap`](crate::Tap) whose clock gave that time.
    pub tap: u32,
    /// Its sender.
    pub source: Endpoint,
    /// Its receiver.
    pub destination: Endpoint,
    /// What `bytes` holds.
    pub protocol: Protocol,
    /// Names the SCCP or TCP connection that carried it: the same in both directions, never reused.
    /// Each HTTP/2 stream, and each exchange of a 5G service, counts as a connection of its own.
    pub connection: Option<u64>,
    /// The HTTP exchange of an MLP, HELD or LoST document, or of a 5G service.
    pub http: Option<Http<'a>>,
    /// Why `bytes` is only the start of the message, if it is.
    pub cut: Option<LossReason>,
    /// The message itself.
    pub bytes: &'a [u8],
}

impl<'a> Message<'a> {
    /// A whole message that stands in one frame of tap 0 and belongs to no connection.
    pub fn new(
        frame: Frame,
        time: Timestamp,
        source: impl Into<Endpoint>,
        destination: impl Into<Endpoint>,
        protocol: Protocol,
        bytes: &'a [u8],
    ) -> Self {
        Self {
            frame,
            earlier_frames: &[],
            time,
            tap: 0,
            source: source.into(),
            destination: destination.into(),
            protocol,
            connection: None,
            http: None,
            cut: None,
            bytes,
        }
    }
}

/// A [`Message`] that owns what it holds, to keep or to change. Make one with `into()`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OwnedMessage {
    /// The frame that completes it.
    pub frame: Frame,
    /// The earlier frames that carried parts of it.
    pub earlier_frames: Vec<Frame>,
    /// When that frame was captured.
    pub time: Timestamp,
    /// The number of the [`Tap`](crate::Tap) whose clock gave that time.
    pub tap: u32,
    /// Its sender.
    pub source: Endpoint,
    /// Its receiver.
    pub destination: Endpoint,
    /// What `bytes` holds.
    pub protocol: Protocol,
    /// Names the SCCP or TCP connection that carried it.
    pub connection: Option<u64>,
    /// Why `bytes` is only the start of the message, if it is.
    pub cut: Option<LossReason>,
    /// The message itself.
    pub bytes: Vec<u8>,
    http: Option<OwnedHttp>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
enum OwnedHttp {
    Request(Box<str>),
    Response(u16),
    Operation { method: Option<Box<str>>, target: Option<Box<str>> },
    UnknownStatus,
    Reset,
}

impl OwnedMessage {
    /// The message, for a [`Checker`](crate::Checker) or a [`Writer`](crate::capture::Writer).
    pub fn get(&self) -> Message<'_> {
        let Self { frame, time, tap, source, destination, protocol, connection, cut, .. } = *self;
        let (earlier_frames, bytes) = (&self.earlier_frames[..], &self.bytes[..]);
        let http = self.http.as_ref().map(|http| match http {
            OwnedHttp::Request(target) => Http::Request(target),
            OwnedHttp::Response(status) => Http::Response(*status),
            OwnedHttp::Operation { method, target } => {
                Http::Operation { method: method.as_deref(), target: target.as_deref() }
            }
            OwnedHttp::UnknownStatus => Http::UnknownStatus,
            OwnedHttp::Reset => Http::Reset,
        });
        Message {
            frame,
            earlier_frames,
            time,
            tap,
            source,
            destination,
            protocol,
            connection,
            http,
            cut,
            bytes,
        }
    }
}

impl From<&Message<'_>> for OwnedMessage {
    fn from(message: &Message<'_>) -> Self {
        let Message {
            frame,
            earlier_frames,
            time,
            tap,
            source,
            destination,
            protocol,
            connection,
            http,
            cut,
            bytes,
        } = *message;
        let (earlier_frames, bytes) = (earlier_frames.to_vec(), bytes.to_vec());
        let http = http.map(|http| match http {
            Http::Request(target) => OwnedHttp::Request(target.into()),
            Http::Response(status) => OwnedHttp::Response(status),
            Http::Operation { method, target } => OwnedHttp::Operation {
                method: method.map(Into::into),
                target: target.map(Into::into),
            },
            Http::UnknownStatus => OwnedHttp::UnknownStatus,
            Http::Reset => OwnedHttp::Reset,
        });
        Self {
            frame,
            earlier_frames,
            time,
            tap,
            source,
            destination,
            protocol,
            connection,
            cut,
            bytes,
            http,
        }
    }
}

impl From<Message<'_>> for OwnedMessage {
    fn from(message: Message<'_>) -> Self {
        Self::from(&message)
    }
}

/// What the HTTP head of an MLP, HELD or LoST document, or of a 5G service's message, says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Http<'a> {
    /// A request for this target.
    Request(&'a str),
    /// A response with this status. Its document may be empty or of any kind.
    Response(u16),
    /// A request to a 5G core's service. HTTP/2 may refer to headers from before the capture.
    Operation {
        /// Its method, if that is known.
        method: Option<&'a str>,
        /// Its path, if that is known.
        target: Option<&'a str>,
    },
    /// A response whose status is such a header.
    UnknownStatus,
    /// No response will come: the sender has reset the stream or closed the connection.
    Reset,
}

/// Why signalling could not be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum LossReason {
    /// TLS, ESP or NAS ciphering hides it.
    Ciphered,
    /// The snap length, or the end of the file, cut it short.
    CutShort,
    /// A segment, fragment or chunk of it is not in the capture.
    Gap,
    /// It is larger than a stated limit.
    OverLimit,
}

/// Signalling that passed between two endpoints and of which nothing can be read.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Loss {
    /// The frame at which the loss shows.
    pub frame: Frame,
    /// The earliest time at which the lost data may have passed.
    pub since: Timestamp,
    /// The latest such time.
    pub until: Timestamp,
    /// Its sender.
    pub source: Endpoint,
    /// Its receiver.
    pub destination: Endpoint,
    /// Why it is lost.
    pub reason: LossReason,
}

impl Loss {
    /// A loss at one moment.
    pub fn new(
        frame: Frame,
        time: Timestamp,
        source: impl Into<Endpoint>,
        destination: impl Into<Endpoint>,
        reason: LossReason,
    ) -> Self {
        Self {
            frame,
            since: time,
            until: time,
            source: source.into(),
            destination: destination.into(),
            reason,
        }
    }

    pub(crate) fn overlaps(&self, since: Timestamp, until: Timestamp) -> bool {
        self.since <= until && since <= self.until
    }
}
