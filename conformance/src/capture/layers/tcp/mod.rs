//! TCP: connections, their two directions put in order, and the messages in them.
//!
//! [`half`] orders the segments, [`stream`] cuts the octets into messages with the help of
//! [`framing`], and [`session`] hands those on. TLS records and the frames of WebSocket and
//! HTTP/2 are messages to [`stream`], whose content [`decrypted`], [`websocket`] and [`http2`] read.

mod decrypted;
mod framing;
mod half;
mod http;
mod http2;
mod session;
mod stream;
mod websocket;

use std::time::Duration;

pub(super) use framing::Carried;
use half::Half;
use session::{Direction, Session};

use super::GiveUp;
use super::data::{Data, Hosts, Origin, Route, Socket, undirected};
use super::duplicates::Sighting;
use super::output::Output;
use super::table::Table;
use crate::LossReason;
use crate::capture::{Content, limits};

const FIN: u8 = 0x01;
const SYN: u8 = 0x02;
const RST: u8 = 0x04;
const ACK: u8 = 0x10;

struct Segment<'a> {
    /// The number of the first octet of `data`.
    sequence: u32,
    acknowledged: Option<u32>,
    flags: u8,
    data: Data<'a>,
}

impl<'a> Segment<'a> {
    /// Reads the fields up to the flags. A short snap length often cuts the options.
    #[inline]
    fn read(data: Data<'a>) -> Option<Self> {
        let [offset, flags] = data.u16(12)?.to_be_bytes();
        let header = usize::from(offset >> 4) * 4;
        (20..=data.length).contains(&header).then_some(Self {
            sequence: data.u32(4)?.wrapping_add((flags & SYN != 0).into()),
            acknowledged: data.u32(8).filter(|_| flags & ACK != 0),
            flags,
            // What follows a reset is a diagnostic, and no part of the stream.
            data: if flags & RST == 0 { data.after(header) } else { Data::whole(&[]) },
        })
    }
}

type Key = [Socket; 2];

struct Connection {
    session: Session,
    /// Absent while nothing is reassembled, so that other traffic costs little.
    halves: Option<Box<[Half; 2]>>,
    /// The number and the sighting of each side's SYN.
    openings: [Option<(u32, Sighting)>; 2],
    has_data: bool,
    finished: [bool; 2],
    is_waiting: bool,
}

impl Connection {
    fn new(id: u64) -> Self {
        let session = Session::new(id);
        Self {
            session,
            halves: None,
            openings: [None; 2],
            has_data: false,
            finished: [false; 2],
            is_waiting: false,
        }
    }

    /// Whether a SYN starts another connection between the same two sockets.
    fn is_replaced_by(&self, side: usize, segment: &Segment, sighting: Sighting) -> bool {
        match self.openings[side] {
            Some((number, _)) if number != segment.sequence => true,
            // The answering SYN is repeated when the first segments with data were lost.
            Some((_, first)) => {
                self.has_data && segment.acknowledged.is_none() && !sighting.is_copy_of(&first)
            }
            None => {
                self.has_data
                    && !self
                        .halves
                        .as_ref()
                        .is_some_and(|it| it[side].may_start_at(segment.sequence))
            }
        }
    }

    fn segment(
        &mut self,
        out: &mut Output,
        key: &Key,
        side: usize,
        origin: &Origin,
        segment: &Segment,
    ) -> Content {
        self.has_data |= segment.data.length > 0;
        self.finished[side] |= segment.flags & FIN != 0;
        if segment.flags & RST != 0 {
            self.finished = [true; 2];
        }
        if !self.session.carried.is_reassembled() {
            self.halves = None;
            let mut direction = Direction::new(out, &mut self.session, key, side);
            if let Some(content) = direction.unless_signalling_starts(origin, &segment.data) {
                return content;
            }
        }
        let halves = self.halves.get_or_insert_default();
        if let Some(number) = segment.acknowledged {
            let mut back = Direction::new(out, &mut self.session, key, 1 - side);
            halves[1 - side].acknowledged(&mut back, origin, number, segment.data.length > 0);
        }
        let mut direction = Direction::new(out, &mut self.session, key, side);
        let content = halves[side].segment(&mut direction, origin, segment);
        let has_ended = segment.flags & (FIN | RST) != 0 && !halves[side].waits();
        let content = if has_ended {
            content.min(self.session.end(out, (key, side), origin))
        } else {
            content
        };
        if let Some(unwrapped) = &mut out.unwrapped {
            unwrapped.replaces_frame = self.session.is_unwrapped();
        }
        content
    }

    fn give_up(&mut self, out: &mut Output, key: &Key, which: GiveUp) {
        for (side, half) in self.halves.iter_mut().flat_map(|halves| halves.iter_mut()).enumerate()
        {
            half.give_up(&mut Direction::new(out, &mut self.session, key, side), which);
        }
        self.session.give_up(out, key, which);
    }

    fn waits(&self) -> bool {
        self.halves.as_ref().is_some_and(|halves| halves.iter().any(Half::waits))
            || self.session.buffered() > 0
    }

    fn buffered(&self) -> usize {
        let halves = self.halves.iter().flat_map(|halves| halves.iter());
        halves.map(Half::buffered).sum::<usize>() + self.session.buffered()
    }

    /// How long it is remembered if nothing more comes.
    fn idle_time(&self) -> Duration {
        if self.finished == [true; 2] { limits::CLOSED_IDLE } else { self.session.idle_time() }
    }
}

#[derive(Default)]
pub(super) struct Tcp {
    connections: Table<Key, Connection>,
    /// Those that wait for a missing segment or for the rest of a message.
    waiting: Vec<Key>,
}

impl Tcp {
    #[inline(never)]
    pub fn segment(
        &mut self,
        out: &mut Output,
        origin: &Origin,
        hosts: &Hosts,
        data: Data,
    ) -> Content {
        let sockets = hosts.sockets(&data);
        let segment = match (Segment::read(data), data.cut()) {
            // An IP fragment is missing. The sequence numbers will tell, unless the sender repeats it.
            _ if !data.length_is_known() => return data.unreadable(),
            (Some(segment), _) => segment,
            (None, Some(reason)) => {
                return out.keep_losing(origin, &Route::between(sockets), reason);
            }
            (None, None) => return Content::Malformed,
        };
        let (key, side) = undirected(sockets);
        self.with_connection(out, key, |out, connection| {
            if segment.flags & SYN != 0 {
                let sighting = Sighting::new(origin, Some(segment.sequence));
                if connection.is_replaced_by(side, &segment, sighting) {
                    connection.give_up(out, &key, GiveUp::All(LossReason::Gap));
                    let is_waiting = connection.is_waiting;
                    *connection =
                        Connection { is_waiting, ..Connection::new(out.new_connection()) };
                }
                connection.openings[side].get_or_insert((segment.sequence, sighting));
            }
            connection.segment(out, &key, side, origin, &segment)
        })
    }

    /// Takes the next octets of a stream that someone else has put in order.
    pub fn append(
        &mut self,
        out: &mut Output,
        origin: &Origin,
        sockets: [Socket; 2],
        carried: Carried,
        data: Data,
    ) -> Content {
        let (key, side) = undirected(sockets);
        self.with_connection(out, key, |out, connection| {
            let session = &mut connection.session;
            session.is_exported = true;
            if carried != Carried::Unknown || !session.carried.is_reassembled() {
                session.carried = carried;
            }
            let half = &mut connection.halves.get_or_insert_default()[side];
            half.append(&mut Direction::new(out, session, &key, side), origin, data)
        })
    }

    #[inline]
    fn with_connection(
        &mut self,
        out: &mut Output,
        key: Key,
        read: impl FnOnce(&mut Output, &mut Connection) -> Content,
    ) -> Content {
        for (key, mut connection) in self.connections.make_room(out, "TCP connections") {
            connection.give_up(out, &key, GiveUp::All(LossReason::OverLimit));
        }
        let (connection, deadline) =
            self.connections.entry(key, || Connection::new(out.new_connection()));
        let content = read(out, connection);
        *deadline = out.clock.now() + connection.idle_time();
        if !connection.is_waiting && connection.waits() {
            connection.is_waiting = true;
            self.waiting.push(key);
        }
        content
    }

    pub fn give_up(&mut self, out: &mut Output, which: GiveUp) {
        self.waiting.retain(|key| {
            let Some((connection, deadline)) = self.connections.get_mut(key) else { return false };
            connection.give_up(out, key, which);
            connection.is_waiting = connection.waits();
            if connection.halves.as_ref().is_some_and(|halves| halves.iter().any(Half::waits)) {
                *deadline = (*deadline).max(out.clock.now() + limits::CLOSED_IDLE);
            }
            connection.is_waiting
        });
        self.connections.forget(out.clock.now());
    }

    pub fn buffered(&self) -> usize {
        self.waiting
            .iter()
            .filter_map(|key| self.connections.get(key))
            .map(Connection::buffered)
            .sum()
    }
}
