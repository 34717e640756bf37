//! What passes from one layer to the next.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::net::{IpAddr, SocketAddr};

use crate::capture::Content;
use crate::{Endpoint, Frame, LossReason, Message, Protocol, Timestamp};

/// A payload, of which only the start may have been captured.
#[derive(Clone, Copy, Debug)]
pub(super) struct Data<'a> {
    pub bytes: &'a [u8],
    /// Its true length. After a gap nobody knows that, and this is an upper bound.
    pub length: usize,
    reason: LossReason,
}

impl<'a> Data<'a> {
    #[inline]
    pub fn new(bytes: &'a [u8], length: usize) -> Self {
        Self { bytes, length, reason: LossReason::CutShort }
    }

    #[inline]
    pub fn whole(bytes: &'a [u8]) -> Self {
        Self::new(bytes, bytes.len())
    }

    /// A payload that is whole, or else goes on for an unknown length.
    pub fn until(bytes: &'a [u8], cut: Option<LossReason>) -> Self {
        cut.map_or(Self::whole(bytes), |reason| Self { bytes, length: UNKNOWN_LENGTH, reason })
    }

    /// Why its end is missing, if it is.
    #[inline]
    pub fn cut(&self) -> Option<LossReason> {
        (self.length > self.bytes.len()).then_some(self.reason)
    }

    pub fn length_is_known(&self) -> bool {
        self.length < UNKNOWN_LENGTH / 2
    }

    /// Whether a header that gives its length as `declared` can be right.
    #[inline]
    pub fn has_length(&self, declared: usize) -> bool {
        declared == self.length || (!self.length_is_known() && declared >= self.bytes.len())
    }

    /// What follows the first `count` octets.
    #[inline]
    pub fn after(self, count: usize) -> Self {
        let bytes = self.bytes.get(count..).unwrap_or_default();
        Self { bytes, length: self.length.saturating_sub(count), ..self }
    }

    /// The first `length` octets, by a header's word. Those that are not there count as cut.
    #[inline]
    pub fn first(self, length: usize) -> Self {
        Self { bytes: &self.bytes[..length.min(self.bytes.len())], length, ..self }
    }

    #[inline]
    pub fn u16(&self, at: usize) -> Option<u16> {
        self.bytes.get(at..)?.first_chunk().copied().map(u16::from_be_bytes)
    }

    #[inline]
    pub fn u32(&self, at: usize) -> Option<u32> {
        self.bytes.get(at..)?.first_chunk().copied().map(u32::from_be_bytes)
    }

    /// What a frame counts as when the header at the start of this cannot be read.
    pub fn unreadable(&self) -> Content {
        self.cut().map_or(Content::Malformed, Content::from)
    }
}

const UNKNOWN_LENGTH: usize = 1 << 30;

/// The frames that carried something.
#[derive(Clone, Copy, Debug)]
pub(super) struct Origin<'a> {
    /// The last of them.
    pub frame: Frame,
    pub time: Timestamp,
    pub tap: u32,
    /// Its place in the order of reading.
    pub serial: u64,
    pub earlier: &'a [Frame],
}

impl<'a> Origin<'a> {
    pub fn keep(&self) -> KeptOrigin {
        let Self { frame, time, tap, serial, earlier } = *self;
        KeptOrigin { frame, time, tap, serial, earlier: earlier.to_vec() }
    }

    pub fn message(&self, route: &Route, protocol: Protocol, data: Data<'a>) -> Message<'a> {
        let Route { source, destination } = *route;
        let whole = Message::new(self.frame, self.time, source, destination, protocol, data.bytes);
        Message { tap: self.tap, earlier_frames: self.earlier, cut: data.cut(), ..whole }
    }
}

/// An [`Origin`] that outlives its frame.
#[derive(Clone, Debug, Default)]
pub(super) struct KeptOrigin {
    pub frame: Frame,
    pub time: Timestamp,
    tap: u32,
    serial: u64,
    pub earlier: Vec<Frame>,
}

impl KeptOrigin {
    pub fn get(&self) -> Origin<'_> {
        Origin {
            frame: self.frame,
            time: self.time,
            tap: self.tap,
            serial: self.serial,
            earlier: &self.earlier,
        }
    }

    /// The origin of something whose parts have these origins.
    pub fn join<'a>(parts: impl Iterator<Item = &'a Self> + Clone) -> Self {
        let Some(last) = parts.clone().max_by_key(|part| part.serial) else {
            return Self::default();
        };
        let mut earlier: Vec<_> =
            parts.flat_map(Self::frames).filter(|&f| f != last.frame).collect();
        earlier.sort_unstable();
        earlier.dedup();
        Self { earlier, frame: last.frame, time: last.time, tap: last.tap, serial: last.serial }
    }

    pub fn frames(&self) -> impl Iterator<Item = Frame> {
        self.earlier.iter().copied().chain([self.frame])
    }
}

/// The sender and the receiver of something.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Route {
    pub source: Endpoint,
    pub destination: Endpoint,
}

impl Route {
    pub fn between([source, destination]: [Socket; 2]) -> Self {
        Self { source: source.into(), destination: destination.into() }
    }

    /// The route of what one `side` of a connection sends.
    pub fn from_side(ends: &[Socket; 2], side: usize) -> Self {
        Self::between([ends[side], ends[1 - side]])
    }

    pub fn reversed(self) -> Self {
        Self { source: self.destination, destination: self.source }
    }
}

/// An IP address and a port, as a key that is quick to hash and to compare.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Socket {
    high: u64,
    low: u64,
    pub port: u16,
    /// 4 or 6, or 0 for no address.
    version: u8,
}

impl Socket {
    #[inline]
    pub fn new(ip: Option<IpAddr>, port: u16) -> Self {
        let (bits, version) = match ip {
            Some(IpAddr::V4(ip)) => (ip.to_bits().into(), 4),
            Some(IpAddr::V6(ip)) => (ip.to_bits(), 6),
            None => (0, 0),
        };
        Self { high: (bits >> 64) as u64, low: bits as u64, port, version }
    }

    #[inline]
    pub fn with_port(self, port: u16) -> Self {
        Self { port, ..self }
    }

    #[inline]
    pub fn ip(self) -> Option<IpAddr> {
        match self.version {
            4 => Some(IpAddr::V4((self.low as u32).into())),
            6 => Some(IpAddr::V6((u128::from(self.high) << 64 | u128::from(self.low)).into())),
            _ => None,
        }
    }
}

impl Hash for Socket {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u128(u128::from(self.high ^ u64::from(self.port)) << 64 | u128::from(self.low));
    }
}

impl fmt::Display for Socket {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.ip() {
            Some(ip) => SocketAddr::new(ip, self.port).fmt(f),
            None => write!(f, "port {}", self.port),
        }
    }
}

impl From<Socket> for Endpoint {
    #[inline]
    fn from(socket: Socket) -> Self {
        let unaddressed = Self { port: socket.port, ..Self::default() };
        socket.ip().map_or(unaddressed, |ip| SocketAddr::new(ip, socket.port).into())
    }
}

/// The address that `octets` hold, if they have the size of one.
pub(super) fn ip_address(octets: &[u8]) -> Option<IpAddr> {
    match *octets {
        [a, b, c, d] => Some([a, b, c, d].into()),
        _ => <[u8; 16]>::try_from(octets).ok().map(IpAddr::from),
    }
}

/// The same key for both directions of a flow, and which of its ends is the sender.
#[inline]
pub(super) fn undirected<T: Ord>([source, destination]: [T; 2]) -> ([T; 2], usize) {
    if source <= destination { ([source, destination], 0) } else { ([destination, source], 1) }
}

/// What the IP header says of a packet.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Hosts {
    /// The source and the destination, without ports.
    pub addresses: [Socket; 2],
    /// IPv4's identification, which copies share and retransmissions seldom do.
    pub identification: Option<u32>,
}

impl Hosts {
    /// The two sockets, of a transport header that starts with its ports.
    #[inline]
    pub fn sockets(&self, transport: &Data) -> [Socket; 2] {
        let port = |at| transport.u16(at).unwrap_or_default();
        [self.addresses[0].with_port(port(0)), self.addresses[1].with_port(port(2))]
    }
}
