//! One direction of a connection: its segments put in order, each octet once.

use std::collections::BTreeMap;

use super::framing;
use super::session::Direction;
use super::stream::Stream;
use super::{FIN, RST, SYN, Segment};
use crate::capture::layers::GiveUp;
use crate::capture::layers::clock::Elapsed;
use crate::capture::layers::coverage::{Coverage, Hole};
use crate::capture::layers::data::{Data, KeptOrigin, Origin};
use crate::capture::layers::duplicates::digest;
use crate::capture::layers::output::PART_OVERHEAD;
use crate::capture::{Content, limits};
use crate::{Loss, LossReason, Timestamp};

/// A sequence number further than this from the last belongs to a connection whose SYN was missed.
const WINDOW: u32 = 1 << 24;
/// How much of a segment is compared with another that has the same sequence number.
const COMPARED: usize = 128;

/// A segment that waits for an earlier one.
struct Held {
    /// Absent if it was whole messages, which have been handed on already.
    bytes: Option<Vec<u8>>,
    length: usize,
    origin: KeptOrigin,
}

#[derive(Default)]
pub(super) struct Half {
    coverage: Option<Coverage>,
    /// The peer's last acknowledgement and its time, while nothing of this direction has been seen.
    unseen: Option<(u32, Timestamp)>,
    /// The position that the stream takes next. Absent while it is unclear where to start.
    next: Option<u64>,
    start_deadline: Elapsed,
    held: BTreeMap<u64, Held>,
    stream: Stream,
    /// Reads what comes after it was given up, and knows the position that it would take next.
    late: Option<Box<(u64, Stream)>>,
    /// The position of the FIN.
    finish: Option<u64>,
    /// The number of the last segment, and the size and digest of its start.
    last: (u32, usize, u64),
}

impl Half {
    /// Whether a SYN that was captured after the first data can be that data's own.
    pub fn may_start_at(&self, number: u32) -> bool {
        self.coverage.as_ref().is_none_or(|coverage| {
            coverage.position(number, 1 << 16).is_some_and(|position| position <= coverage.start())
        })
    }

    pub fn segment(&mut self, to: &mut Direction, origin: &Origin, segment: &Segment) -> Content {
        let Segment { sequence, flags, data, .. } = *segment;
        if data.length > 0 && self.is_discontinuous(to, origin, sequence, &data) {
            self.give_up(to, GiveUp::All(LossReason::Gap));
            *self = Self { last: self.last, ..Self::default() };
        }
        if self.coverage.is_none() && (data.length > 0 || flags & SYN != 0) {
            let coverage = Coverage::starting_at(sequence, origin.time);
            if flags & SYN != 0 {
                (self.next, self.stream) = (Some(coverage.end()), Stream::at_start());
            }
            self.start_deadline = to.out.clock.now() + limits::GAP_WAIT;
            self.coverage = Some(coverage);
        }
        let position = self.coverage.as_ref().and_then(|it| it.position(sequence, WINDOW));
        let Some(position) = position else { return Content::Overhead };
        let content = if data.length > 0 {
            self.data(to, origin, position, data)
        } else {
            self.sent_up_to(to, origin, position, flags & RST == 0);
            Content::Overhead
        };
        if flags & (FIN | RST) != 0 {
            self.finish.get_or_insert(position + data.length as u64);
            self.drain(to);
        }
        content
    }

    /// Whether the numbers have jumped, or stand still while the data changes.
    fn is_discontinuous(
        &mut self,
        to: &mut Direction,
        origin: &Origin,
        sequence: u32,
        data: &Data,
    ) -> bool {
        let start = data.first(COMPARED).bytes;
        let (number, size, known) =
            std::mem::replace(&mut self.last, (sequence, start.len(), digest(start)));
        // One octet may be a keep-alive's, which has any value.
        if number == sequence && size > 1 && start.get(..size).is_some_and(|it| digest(it) != known)
        {
            to.out.warn("sequence", || {
                "TCP segments have one sequence number and different data; each is read".into()
            });
            return true;
        }
        // A keep-alive repeats the last number, after any time.
        let sequence = sequence.wrapping_add((data.length == 1).into());
        self.coverage.as_ref().is_some_and(|it| it.is_left_by(sequence, WINDOW, origin.time))
    }

    /// Takes the word of an empty segment, or of an acknowledgement, for what has been sent.
    fn sent_up_to(&mut self, to: &mut Direction, origin: &Origin, position: u64, is_sender: bool) {
        let Some(coverage) = &mut self.coverage else { return };
        // A FIN takes one number, and may not have been captured.
        if position > coverage.end() + 1 && self.finish.is_none() {
            coverage.reach(position, origin, to.out.clock.now());
        }
        if is_sender {
            coverage.confirm(position, origin.time);
        }
    }

    /// Takes the peer's acknowledgement. If it comes `with_data`, that may answer what is held here.
    pub fn acknowledged(
        &mut self,
        to: &mut Direction,
        origin: &Origin,
        number: u32,
        with_data: bool,
    ) {
        if self.coverage.is_none() {
            self.follow_unseen(number, origin.time);
        }
        let position = self.coverage.as_ref().and_then(|it| it.position(number, WINDOW));
        let Some(position) = position else { return };
        self.sent_up_to(to, origin, position, false);
        if with_data && let Some((&last_held, _)) = self.held.last_key_value() {
            self.skip_holes(to, |hole| hole.range.end <= position.min(last_held));
        }
    }

    /// Acknowledgements that advance show data, though none of it was captured.
    fn follow_unseen(&mut self, number: u32, time: Timestamp) {
        if let Some((before, since)) = self.unseen.replace((number, time))
            && (2..=WINDOW).contains(&number.wrapping_sub(before))
        {
            let coverage = Coverage::starting_at(before, since);
            (self.next, self.coverage) = (Some(coverage.end()), Some(coverage));
        }
    }

    fn data(&mut self, to: &mut Direction, origin: &Origin, position: u64, data: Data) -> Content {
        let Some(coverage) = &mut self.coverage else { return Content::Overhead };
        let now = to.out.clock.now();
        if self.next.is_none() {
            coverage.extend_back(position, origin, Some(now + limits::GAP_WAIT));
        }
        let new = coverage.add(position..position + data.length as u64, origin, now);
        if new.is_empty() {
            return if data.length == 1 { Content::Overhead } else { Content::Duplicate };
        }
        let starts_message = || framing::may_start_in(data.bytes) || data.cut().is_some();
        if self.next.is_none() && (self.held.len() >= limits::GAPS || starts_message()) {
            self.start(to, position);
        }
        if to.out.in_excerpt && self.next < Some(position) && starts_message() {
            self.skip_holes(to, |_| true);
        }
        let mut content = Content::Overhead;
        for range in new {
            let part = data
                .after((range.start - position) as usize)
                .first((range.end - range.start) as usize);
            content = content.min(self.place(to, origin, range.start, part));
        }
        self.skip_holes(to, |_| false);
        content
    }

    fn place(&mut self, to: &mut Direction, origin: &Origin, position: u64, data: Data) -> Content {
        let end = position + data.length as u64;
        match self.next {
            Some(next) if position == next => {
                self.next = Some(end);
                let content = self.stream.push(to, origin, data);
                self.drain(to);
                content
            }
            Some(next) if position < next => {
                let (expected, stream) = &mut **self.late.get_or_insert_default();
                if std::mem::replace(expected, end) != position {
                    stream.flush(to, Some(LossReason::Gap));
                    *stream = Stream::default();
                }
                // Out of its order, an HTTP/2 header block would misread the table and spoil it.
                to.forget_header_table();
                let content = stream.push(to, origin, data);
                to.forget_header_table();
                content
            }
            _ => self.hold(to, origin, position, data),
        }
    }

    fn hold(&mut self, to: &mut Direction, origin: &Origin, position: u64, data: Data) -> Content {
        // Where many calls share a connection, a gap in one must not hold the others back.
        let stands_alone =
            data.cut().is_none() && framing::is_whole_messages(to.carried(), data.bytes);
        let content =
            if stands_alone { Stream::at_start().push(to, origin, data) } else { to.pending() };
        let bytes = (!stands_alone).then(|| data.bytes.to_vec());
        to.out.kept(data.bytes.len());
        self.held.insert(position, Held { bytes, length: data.length, origin: origin.keep() });
        content
    }

    /// Takes the next octets of a stream that has no sequence numbers.
    pub fn append(&mut self, to: &mut Direction, origin: &Origin, data: Data) -> Content {
        self.stream.push_exported(to, origin, data)
    }

    /// Starts to read without a handshake, at `position` or at what is held before it.
    fn start(&mut self, to: &mut Direction, position: u64) {
        self.next = Some(position);
        if let Some((&first, held)) = self.held.first_key_value().filter(|it| *it.0 < position) {
            let Origin { frame, time, .. } = held.origin.get();
            let route = to.route();
            to.suspect(Loss::new(frame, time, route.source, route.destination, LossReason::Gap));
            self.next = Some(first);
            self.drain(to);
        }
    }

    /// Passes on the held segments that now follow without a gap.
    fn drain(&mut self, to: &mut Direction) {
        while let Some(entry) = self.held.first_entry().filter(|it| Some(*it.key()) == self.next) {
            let (position, held) = entry.remove_entry();
            self.next = Some(position + held.length as u64);
            match &held.bytes {
                Some(bytes) => {
                    _ = self.stream.push(to, &held.origin.get(), Data::new(bytes, held.length))
                }
                None => self.stream.end_message(to),
            }
        }
        if self.finish.is_some() && self.finish == self.next {
            self.stream.close(to);
        }
    }

    /// Gives up the holes at the front for which `due` holds, and reads on behind them.
    fn skip_holes(&mut self, to: &mut Direction, due: impl Fn(&Hole) -> bool) {
        while self.next.is_some()
            && let Some(hole) = self.coverage.as_mut().and_then(|coverage| coverage.give_up(&due))
        {
            let length = (hole.range.end - hole.range.start) as usize;
            if self.stream.lose(to, length, LossReason::Gap) && !to.out.in_excerpt {
                to.forget_requests();
                to.suspect(hole.loss(&to.route()));
            }
            self.next = Some(hole.range.end);
            self.drain(to);
            to.report_unless_foreign();
        }
    }

    pub fn give_up(&mut self, to: &mut Direction, which: GiveUp) {
        let now = to.out.clock.now();
        let due = |deadline| which.takes(deadline, now);
        if self.next.is_none() && !self.held.is_empty() && due(self.start_deadline) {
            self.start(to, u64::MAX);
        }
        self.skip_holes(to, |hole| hole.deadline.is_some_and(due));
        let late = self.late.as_mut().map(|late| &mut late.1);
        for stream in late.into_iter().chain([&mut self.stream]) {
            if stream.deadline().is_some_and(due) {
                stream.stall(to, which.reason());
            }
        }
    }

    pub fn waits(&self) -> bool {
        !self.held.is_empty()
            || self.stream.deadline().is_some()
            || self.late.as_ref().is_some_and(|late| late.1.deadline().is_some())
            || self.coverage.as_ref().is_some_and(|coverage| coverage.awaited().is_some())
    }

    pub fn buffered(&self) -> usize {
        let held =
            self.held.values().map(|held| held.bytes.as_ref().map_or(0, Vec::len) + PART_OVERHEAD);
        held.sum::<usize>()
            + self.stream.buffered()
            + self.late.as_ref().map_or(0, |it| it.1.buffered())
    }
}
