//! What the messages of a push-to-talk session say. They are read only with that suite.

use std::net::SocketAddr;
use std::time::Duration;

use smol_str::SmolStr;
use sostrace_codec::floor::{Dialect, Kind};

use super::{Method, Token};

#[derive(Clone, Debug)]
pub struct Talk {
    /// Whose it is, or whose voice it relays. None where no captured dialog has its addresses.
    pub member: Option<Token>,
    /// The Call-ID of the dialog whose addresses a floor message or a member's own RTP has.
    pub dialog: Option<Token>,
    pub signal: TalkSignal,
}

#[derive(Clone, Debug)]
pub enum TalkSignal {
    Sip(Box<TalkSip>),
    Floor(FloorMessage),
    Voice(Voice),
}

#[derive(Clone, Debug)]
pub struct TalkSip {
    pub call_id: Token,
    pub cseq: u32,
    pub method: Method,
    pub status: Option<u16>,
    pub from_tag: Token,
    /// From and To of an INVITE that begins a dialog.
    pub parties: Option<[SmolStr; 2]>,
    /// Its Contact URI, if that has `isfocus`.
    pub focus: Option<SmolStr>,
    /// Where its sender takes voice and floor messages.
    pub sockets: Vec<SocketAddr>,
    pub dialect: Option<Dialect>,
    /// Whether it is an SDP answer with `mc_granted`.
    pub grants_floor: bool,
    /// Whether it is one with `mc_implicit_request`, by which the server takes the INVITE for a request.
    pub takes_request: bool,
    pub is_ambient_listening: bool,
}

#[derive(Clone, Debug)]
pub struct FloorMessage {
    pub kind: Kind,
    pub ssrc: u32,
    /// The granted time, if it is stated and has an end.
    pub duration: Option<Duration>,
    pub allows_several_talkers: bool,
    pub is_ciphered: bool,
    /// Why its fields do not decode.
    pub flaw: Option<Box<str>>,
}

impl FloorMessage {
    pub fn is_from_server(&self) -> bool {
        use Kind::*;
        matches!(
            self.kind,
            Granted | Taken | Deny | Idle | Revoke | QueuePosition | ReleaseMultiTalker
        )
    }
}

/// One RTP packet.
#[derive(Clone, Copy, Debug)]
pub struct Voice {
    pub ssrc: u32,
    pub sequence: u16,
    pub payload: Token,
    /// If the server relays it: how long ago its talker sent it.
    pub relayed_after: Option<Duration>,
}

impl Talk {
    pub fn sip(&self) -> Option<&TalkSip> {
        match &self.signal {
            TalkSignal::Sip(sip) => Some(sip),
            _ => None,
        }
    }

    pub fn floor(&self) -> Option<&FloorMessage> {
        match &self.signal {
            TalkSignal::Floor(message) => Some(message),
            _ => None,
        }
    }

    pub fn is_voice(&self) -> bool {
        matches!(self.signal, TalkSignal::Voice(_))
    }
}
