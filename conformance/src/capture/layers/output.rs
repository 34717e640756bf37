//! The way out to the sink, which every layer shares.

use std::fmt::Display;
use std::ops::ControlFlow;

use super::clock::Clock;
use super::data::{Data, Origin, Route};
use super::duplicates::Duplicates;
use super::mirrored::Mirrored;
use super::table::Table;
use super::tally::Tally;
use super::taps::{AgentId, Taps};
use crate::capture::file::Record;
use crate::capture::{Content, KeyLog, Sink, limits, write};
use crate::{Frame, Loss, LossReason, Message, Protocol, Tap, Timestamp};

/// What keeping one part of a message costs beyond its octets.
pub(super) const PART_OVERHEAD: usize = 128;

/// What an excerpt needs in place of frames of TLS, WebSocket or HTTP/2, which cannot be read alone.
#[derive(Default)]
pub(in crate::capture) struct Unwrapped {
    /// Whether the last frame was one of those.
    pub replaces_frame: bool,
    /// Their messages, as exported PDUs.
    pub messages: Vec<(Frame, Timestamp, Vec<u8>)>,
}

pub(super) struct Output<'s> {
    sink: &'s mut dyn Sink,
    pub clock: Clock,
    pub tally: Tally,
    pub duplicates: Duplicates,
    pub taps: Taps,
    /// Whether the frame in hand is of an excerpt, whose gaps are no losses.
    pub in_excerpt: bool,
    pub wants_rtp: bool,
    pub key_logs: Vec<KeyLog>,
    /// Present while an excerpt is made.
    pub unwrapped: Option<Unwrapped>,
    is_unwrapping: bool,
    mirrored: Mirrored,
    frame: Frame,
    /// What the frame in hand has proved to hold at least. Absent between frames.
    in_hand: Option<Content>,
    /// When each flow that goes on losing was last reported.
    reported: Table<(Route, LossReason), Timestamp>,
    connections: u64,
    kept_since_audit: usize,
}

impl<'s> Output<'s> {
    pub fn new(sink: &'s mut dyn Sink, key_logs: Vec<KeyLog>) -> Self {
        Self {
            wants_rtp: sink.wants_rtp(),
            sink,
            clock: Clock::default(),
            tally: Tally::default(),
            duplicates: Duplicates::default(),
            taps: Taps::default(),
            in_excerpt: false,
            key_logs,
            unwrapped: None,
            is_unwrapping: false,
            mirrored: Mirrored::default(),
            frame: Frame::default(),
            in_hand: None,
            reported: Table::default(),
            connections: 0,
            kept_since_audit: 0,
        }
    }

    /// Starts on a frame, unless the sink has had enough.
    #[inline]
    pub fn begin(&mut self, record: &Record) -> ControlFlow<(), Origin<'static>> {
        self.release_mirrored(record.time);
        self.sink.clock(record.time)?;
        (self.frame, self.in_excerpt) = (record.frame, record.in_excerpt);
        self.in_hand = Some(Content::Overhead);
        let serial = self.tally.frames();
        ControlFlow::Continue(Origin {
            frame: record.frame,
            time: record.time,
            tap: record.tap,
            serial,
            earlier: &[],
        })
    }

    pub fn announce(&mut self, tap: &Tap) {
        self.taps.announce(self.sink, tap);
    }

    /// `origin` with the tap and the time of the agent that stamped its message `own`.
    pub fn by_agent<'o>(&mut self, origin: &Origin<'o>, id: AgentId, own: Timestamp) -> Origin<'o> {
        let stamped = self.taps.of_agent(self.sink, id, own, origin.time);
        stamped.map_or(*origin, |(tap, time)| Origin { tap, time, ..*origin })
    }

    /// Notes a packet by a digest that is the same wherever it is captured.
    pub fn compare_taps(&mut self, origin: &Origin, digest: u64) {
        self.taps.compare(self.sink, digest, (origin.tap, origin.time), self.clock.now());
    }

    /// Counts the frame in hand.
    #[inline]
    pub fn end(&mut self, record: &Record, content: Content) {
        let content = match self.in_hand.take() {
            None | Some(Content::Overhead) => content,
            Some(proved) => proved.min(content),
        };
        self.tally.count(record, content);
    }

    /// Whether `frame` is being read, and has yet to be counted.
    pub fn is_in_hand(&self, frame: Frame) -> bool {
        self.in_hand.is_some() && frame == self.frame
    }

    /// Moves frames that were counted before it was known what they are a part of.
    pub fn recount(&mut self, frames: impl Iterator<Item = Frame>, from: Content, to: Content) {
        for frame in frames {
            if self.is_in_hand(frame) {
                self.in_hand = Some(to);
            } else {
                self.tally.recount(frame, from, to);
            }
        }
    }

    /// Runs `read`, whose messages come out of TLS, WebSocket or HTTP/2.
    pub fn unwrapping<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.is_unwrapping, true);
        let result = read(self);
        self.is_unwrapping = outer;
        result
    }

    /// Like [`Self::deliver`], for a message that an earlier one may yet follow.
    pub fn deliver_mirrored(
        &mut self,
        origin: &Origin,
        route: &Route,
        protocol: Protocol,
        data: Data,
    ) -> Content {
        if data.cut().is_some() || self.is_unwrapping {
            return self.deliver(origin, route, protocol, data);
        }
        self.mirrored.hold(origin, *route, protocol, data.bytes);
        Content::Signalling
    }

    #[inline]
    pub fn release_mirrored(&mut self, now: Timestamp) {
        while let Some(held) = self.mirrored.next_due(now) {
            self.hand_on(&held.message());
        }
    }

    /// Hands on a message, and tells what its frame counts as.
    pub fn message(&mut self, message: &Message) -> Content {
        // It may answer one that is held, and must not overtake that.
        self.release_mirrored(Timestamp::MAX);
        if let Some(unwrapped) = self.unwrapped.as_mut().filter(|_| self.is_unwrapping) {
            unwrapped.messages.push((message.frame, message.time, write::exported_pdu(message)));
        }
        self.hand_on(message)
    }

    fn hand_on(&mut self, message: &Message) -> Content {
        self.tally.message(message.protocol);
        self.sink.message(message);
        let Some(reason) = message.cut else { return Content::Signalling };
        self.tally.loss(reason);
        if reason == LossReason::OverLimit {
            self.warn_of_size();
        }
        reason.into()
    }

    /// Hands on a message that belongs to no connection. With nothing left of it, it is a loss.
    pub fn deliver(
        &mut self,
        origin: &Origin,
        route: &Route,
        protocol: Protocol,
        data: Data,
    ) -> Content {
        match data.cut() {
            Some(reason) if data.bytes.is_empty() => self.lose(origin, route, reason),
            _ => self.message(&origin.message(route, protocol, data)),
        }
    }

    /// Hands on a packet that is not counted as signalling, and is no loss if it is cut short.
    pub fn deliver_rtp(&mut self, origin: &Origin, route: &Route, data: Data) {
        self.sink.message(&Message { cut: None, ..origin.message(route, Protocol::Rtp, data) });
    }

    pub fn loss(&mut self, loss: &Loss) {
        self.tally.loss(loss.reason);
        self.sink.loss(loss);
    }

    /// Reports that what `origin` carried is lost.
    pub fn lose(&mut self, origin: &Origin, route: &Route, reason: LossReason) -> Content {
        self.loss(&Loss::new(origin.frame, origin.time, route.source, route.destination, reason));
        reason.into()
    }

    /// Reports a loss that the flow's next frames are likely to share, once for all of them.
    pub fn keep_losing(&mut self, origin: &Origin, route: &Route, reason: LossReason) -> Content {
        let (key, until) = ((*route, reason), origin.time + limits::LOSS_SPAN);
        let covered =
            |&since: &Timestamp| (since..since + limits::LOSS_SPAN).contains(&origin.time);
        if !self.reported.get(&key).is_some_and(covered) {
            self.reported.make_room_quietly();
            self.reported.insert(key, origin.time, self.clock.now() + limits::LOSS_SPAN);
            let loss =
                Loss::new(origin.frame, origin.time, route.source, route.destination, reason);
            self.loss(&Loss { until, ..loss });
        }
        reason.into()
    }

    /// Reports a carrier that cannot be read, and so hides whatever it carries.
    pub fn broken(
        &mut self,
        origin: &Origin,
        route: &Route,
        data: &Data,
        why: impl Display,
    ) -> Content {
        if let Some(reason) = data.cut() {
            return self.lose(origin, route, reason);
        }
        self.warn("malformed", || format!("a carrier of signalling is malformed: {why}"));
        self.lose(origin, route, LossReason::Gap);
        Content::Malformed
    }

    /// Warns at the frame in hand. Warnings of one `kind` are folded.
    #[cold]
    pub fn warn(&mut self, kind: &'static str, message: impl FnOnce() -> String) {
        self.tally.warn(self.frame, kind, message);
    }

    pub fn warn_of_size(&mut self) {
        self.warn("message size", || {
            let (size, parts) = (limits::MESSAGE_SIZE >> 20, limits::FRAGMENTS);
            format!(
                "a message is not read whole: the limits are {size} MiB and {parts} fragments \
                 for one message, and {} MiB for all unfinished ones",
                limits::BUFFERED >> 20
            )
        });
    }

    /// A connection id that has not been given before.
    pub fn new_connection(&mut self) -> u64 {
        self.connections += 1;
        self.connections
    }

    /// Notes that `size` octets went into a reassembly buffer.
    pub fn kept(&mut self, size: usize) {
        self.kept_since_audit += size + PART_OVERHEAD;
    }

    /// Whether so much has been buffered that it is time to add up what still is.
    #[inline]
    pub fn needs_audit(&mut self) -> bool {
        let due = self.kept_since_audit > limits::BUFFERED / 4;
        if due {
            self.kept_since_audit = 0;
        }
        due
    }

    pub fn expire(&mut self) {
        self.duplicates.expire(self.clock.now());
        self.taps.expire(self.clock.now());
        self.reported.forget(self.clock.now());
    }
}
