use std::collections::BTreeMap;
use std::io::{self, Write};
use std::time::Duration;

use etherparse::IpNumber;

use super::wire::{LARGEST_PAYLOAD, Path, Wire};
use crate::Timestamp;

const FIN: u8 = 0x01;
const SYN: u8 = 0x02;
const PSH: u8 = 0x08;
const ACK: u8 = 0x10;
const HEADER: usize = 20;
/// The receiver acknowledges by itself after this much, so that the window never fills.
const UNACKNOWLEDGED: u32 = 16 << 10;
const FIRST_EPHEMERAL_PORT: u16 = 49152;
/// A connection that nobody has named is closed when it has been silent so long.
const IDLE: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Key {
    Named(u64),
    Between(Path),
}

struct Connection {
    /// From the client to the server.
    path: Path,
    /// For each side, the next number that it sends, and the last that was acknowledged to it.
    next: [u32; 2],
    acknowledged: [u32; 2],
    used: Timestamp,
}

impl Connection {
    fn segment(
        &mut self,
        wire: &mut Wire<impl Write>,
        side: usize,
        flags: u8,
        payload: &[u8],
    ) -> io::Result<()> {
        let path = if side == 0 { self.path } else { self.path.reversed() };
        let mut header = [0; HEADER];
        header[..4].copy_from_slice(&path.ports());
        header[4..8].copy_from_slice(&self.next[side].to_be_bytes());
        if flags & ACK != 0 {
            self.acknowledged[1 - side] = self.next[1 - side];
            header[8..12].copy_from_slice(&self.next[1 - side].to_be_bytes());
        }
        header[12..16].copy_from_slice(&[0x50, flags, 0xff, 0xff]);
        let checksum = path.checksum(IpNumber::TCP, &header, payload);
        header[16..18].copy_from_slice(&checksum);
        let length = payload.len() as u32 + u32::from(flags & (SYN | FIN) != 0);
        self.next[side] = self.next[side].wrapping_add(length);
        wire.ip(path, IpNumber::TCP, &header, payload)
    }

    /// Opens or closes: the client sends `first`, the server the same with an ACK, the client an ACK.
    fn handshake(&mut self, wire: &mut Wire<impl Write>, first: u8) -> io::Result<()> {
        let steps = [(0, first), (1, first | ACK), (0, ACK)];
        steps.into_iter().try_for_each(|(side, flags)| self.segment(wire, side, flags, &[]))
    }
}

#[derive(Default)]
pub(super) struct Connections {
    open: BTreeMap<Key, Connection>,
    opened: u32,
    next_sweep: Timestamp,
}

impl Connections {
    /// Sends on the connection with this `name`, or else on the one between the two sockets.
    pub fn send(
        &mut self,
        wire: &mut Wire<impl Write>,
        path: Path,
        name: Option<u64>,
        segment_size: usize,
        bytes: &[u8],
    ) -> io::Result<()> {
        let key = name.map_or(Key::Between(path.min(path.reversed())), Key::Named);
        let is_new = !self.open.contains_key(&key);
        let connection = self.open.entry(key).or_insert_with(|| {
            self.opened = self.opened.wrapping_add(1);
            let mut path = path;
            if name.is_some() {
                path.source.set_port(FIRST_EPHEMERAL_PORT | self.opened as u16);
            }
            let spread = self.opened.wrapping_mul(0x9e37_79b9);
            let next = [path, path.reversed()].map(|path| path.number() ^ spread);
            Connection { path, next, acknowledged: next, used: wire.time }
        });
        if is_new {
            connection.handshake(wire, SYN)?;
        }
        connection.used = wire.time;
        let client = connection.path.source;
        let is_client =
            path.source == client || (name.is_some() && path.source.ip() == client.ip());
        let side = usize::from(!is_client);
        for segment in bytes.chunks(segment_size.clamp(1, LARGEST_PAYLOAD - HEADER)) {
            connection.segment(wire, side, PSH | ACK, segment)?;
            if connection.next[side].wrapping_sub(connection.acknowledged[side]) > UNACKNOWLEDGED {
                connection.segment(wire, 1 - side, ACK, &[])?;
            }
        }
        Ok(())
    }

    pub fn close(&mut self, wire: &mut Wire<impl Write>, name: u64) -> io::Result<()> {
        self.close_by_key(wire, Key::Named(name))
    }

    fn close_by_key(&mut self, wire: &mut Wire<impl Write>, key: Key) -> io::Result<()> {
        self.open
            .remove(&key)
            .map_or(Ok(()), |mut connection| connection.handshake(wire, FIN | ACK))
    }

    pub fn close_idle(&mut self, wire: &mut Wire<impl Write>) -> io::Result<()> {
        if wire.time < self.next_sweep {
            return Ok(());
        }
        self.next_sweep = wire.time + IDLE / 4;
        let idle = self.open.iter().filter(|(key, connection)| {
            matches!(key, Key::Between(_)) && connection.used + IDLE < wire.time
        });
        let idle: Vec<_> = idle.map(|(&key, _)| key).collect();
        idle.into_iter().try_for_each(|key| self.close_by_key(wire, key))
    }
}
