//! Cutting octets that are in order into messages. Only an unfinished message is ever copied.

use std::cell::Cell;
use std::ops::Range;

use super::framing::{self, Carried, Found, Frame, Start};
use super::session::Direction;
use crate::LossReason;
use crate::capture::layers::clock::Elapsed;
use crate::capture::layers::data::{Data, KeptOrigin, Origin};
use crate::capture::layers::output::PART_OVERHEAD;
use crate::capture::layers::{recognise, tls};
use crate::capture::{Content, limits};

/// After so many tries at one message the next waits until it has grown, to keep the time linear.
const PATIENCE: u32 = 64;

/// The part of the buffer that one segment brought.
struct Piece {
    end: usize,
    origin: KeptOrigin,
    /// What its frames were counted as, if that may prove wrong.
    counted: Cell<Option<Content>>,
}

/// Where the octets in hand come from.
#[derive(Clone, Copy)]
enum Source<'a> {
    Segment(&'a Origin<'a>),
    Buffer(&'a [Piece]),
}

impl Source<'_> {
    /// Hands the message in `range` to `deliver`, and puts the count of its frames right.
    fn deliver(
        self,
        to: &mut Direction,
        range: Range<usize>,
        deliver: impl FnOnce(&mut Direction, &Origin) -> Content,
    ) -> Content {
        let pieces = match self {
            Self::Segment(origin) => return deliver(to, origin),
            Self::Buffer(pieces) => pieces,
        };
        let first = pieces.partition_point(|piece| piece.end <= range.start);
        let pieces = &pieces[first..=pieces.partition_point(|piece| piece.end < range.end)];
        let content =
            deliver(to, &KeptOrigin::join(pieces.iter().map(|piece| &piece.origin)).get());
        for piece in pieces {
            if let Some(counted) = piece.counted.take() {
                to.out.recount(piece.origin.frames(), counted, content);
            }
        }
        content
    }
}

/// What is known of the unfinished message in the buffer.
#[derive(Clone, Copy, Default)]
struct Unfinished {
    /// It is not whole before the buffer has this length.
    at_least: usize,
    length: Option<usize>,
    ends_with_empty_line: bool,
    tries: u32,
}

#[derive(Default)]
pub(super) struct Stream {
    buffer: Vec<u8>,
    pieces: Vec<Piece>,
    unfinished: Unfinished,
    /// The octets still to come of a message that has been handed on in part.
    skip: usize,
    /// Whether the next octet is known to belong to the message in hand, or to start one.
    in_step: bool,
    deadline: Elapsed,
}

impl Stream {
    pub fn at_start() -> Self {
        Self { in_step: true, ..Self::default() }
    }

    /// When the rest of the unfinished message is given up, if there is one.
    #[inline]
    pub fn deadline(&self) -> Option<Elapsed> {
        (!self.buffer.is_empty()).then_some(self.deadline)
    }

    pub fn buffered(&self) -> usize {
        self.buffer.len() + self.pieces.len() * PART_OVERHEAD
    }

    /// Like [`Self::push`], for what Wireshark exports of a stream.
    ///
    /// It exports a record, and again with the next one if a message goes on there, and may export
    /// each message by itself as well.
    pub fn push_exported(&mut self, to: &mut Direction, origin: &Origin, data: Data) -> Content {
        if data.bytes.len() > self.buffer.len() && data.bytes.starts_with(&self.buffer) {
            self.push(to, origin, data.after(self.buffer.len()))
        } else if framing::is_whole_messages(to.carried(), data.bytes) {
            Self::at_start().push(to, origin, data)
        } else {
            self.push(to, origin, data)
        }
    }

    /// Takes the next segment, and tells what its frame counts as.
    pub fn push(&mut self, to: &mut Direction, origin: &Origin, data: Data) -> Content {
        // A length that is too great must not swallow the messages that follow.
        let lacking = self
            .unfinished
            .length
            .map_or(self.skip, |length| length.saturating_sub(self.buffer.len()));
        if lacking > 0
            && lacking != data.length
            && framing::is_whole_messages(to.carried(), data.bytes)
        {
            self.end_message(to);
        }
        let skipped = self.skip.min(data.bytes.len());
        self.skip -= skipped;
        let mut content = if skipped > 0 { to.remnant() } else { Content::Overhead };
        content = content.min(self.take(to, origin, &data.bytes[skipped..]));
        if let Some(reason) = data.cut() {
            if self.lose(to, data.length - data.bytes.len(), reason) {
                to.lose(origin, reason);
            }
            content =
                if to.may_be_signalling() { reason.into() } else { content.min(to.pending()) };
        }
        content
    }

    fn take(&mut self, to: &mut Direction, origin: &Origin, bytes: &[u8]) -> Content {
        let mut content = Content::Overhead;
        if self.buffer.is_empty() {
            let used = self.consume(to, bytes, Source::Segment(origin), &mut content);
            self.keep(to, origin, &bytes[used..]);
        } else if !bytes.is_empty() {
            self.keep(to, origin, bytes);
            if self.is_worth_a_try(bytes.len()) {
                content = self.consume_buffer(to);
            }
        }
        if let Some(piece) = self
            .pieces
            .last()
            .filter(|_| !bytes.is_empty() && !recognise::is_keep_alive(&self.buffer))
        {
            content = content.min(if self.in_step { to.pending() } else { to.remnant() });
            let may_change =
                matches!(content, Content::Other(_) | Content::Gap | Content::Ciphered);
            piece.counted.set((may_change && to.out.is_in_hand(origin.frame)).then_some(content));
        }
        content
    }

    fn keep(&mut self, to: &mut Direction, origin: &Origin, bytes: &[u8]) {
        if !bytes.is_empty() {
            self.buffer.extend_from_slice(bytes);
            let (end, origin) = (self.buffer.len(), origin.keep());
            self.pieces.push(Piece { end, origin, counted: Cell::new(None) });
            self.deadline = to.out.clock.now() + limits::STALL_WAIT;
            to.out.kept(bytes.len());
        }
    }

    /// Whether the last `added` octets may have finished the message.
    fn is_worth_a_try(&self, added: usize) -> bool {
        let Unfinished { at_least, ends_with_empty_line, .. } = self.unfinished;
        let fresh = &self.buffer[self.buffer.len().saturating_sub(added + 2)..];
        self.buffer.len() > limits::MESSAGE_SIZE
            || (self.buffer.len() >= at_least
                && (!ends_with_empty_line || framing::has_empty_line(fresh)))
    }

    fn consume_buffer(&mut self, to: &mut Direction) -> Content {
        let (mut buffer, mut pieces) =
            (std::mem::take(&mut self.buffer), std::mem::take(&mut self.pieces));
        let mut content = Content::Overhead;
        let used = self.consume(to, &buffer, Source::Buffer(&pieces), &mut content);
        if used < buffer.len() {
            if used > 0 {
                buffer.drain(..used);
                pieces.retain(|piece| piece.end > used);
                pieces.iter_mut().for_each(|piece| piece.end -= used);
            }
            (self.buffer, self.pieces) = (buffer, pieces);
        }
        content
    }

    /// Hands on the whole messages at the start of `bytes`, and tells how many octets are done with.
    fn consume(
        &mut self,
        to: &mut Direction,
        bytes: &[u8],
        source: Source,
        content: &mut Content,
    ) -> usize {
        let mut at = 0;
        while at < bytes.len() {
            let (used, found) = self.step(to, bytes, at, source);
            *content = found.min(*content);
            match used {
                Step::On(used) => (at, self.unfinished) = (at + used, Unfinished::default()),
                Step::Wait(used) => return at + used,
            }
        }
        at
    }

    fn step(
        &mut self,
        to: &mut Direction,
        bytes: &[u8],
        at: usize,
        source: Source,
    ) -> (Step, Content) {
        let rest = &bytes[at..];
        if !to.carried().is_reassembled() {
            let content = source.deliver(to, at..bytes.len(), |to, origin| to.foreign(origin));
            return (Step::On(rest.len()), content);
        }
        if !self.in_step || to.carried() == Carried::Unknown {
            return self.seek(to, rest);
        }
        let mut deliver = |to: &mut Direction, data: Data| {
            source.deliver(to, at..at + data.bytes.len(), |to, origin| to.deliver(origin, data))
        };
        match to.frame(rest) {
            Frame::Padding(length) => (Step::On(length), Content::Overhead),
            Frame::Whole(length) => (Step::On(length), deliver(to, Data::whole(&rest[..length]))),
            Frame::Partial { at_least, length, .. }
                if at_least.max(rest.len()) > limits::MESSAGE_SIZE =>
            {
                self.skip = length.map_or(0, |length| length - rest.len());
                self.in_step = length.is_some();
                (Step::On(rest.len()), deliver(to, Data::until(rest, Some(LossReason::OverLimit))))
            }
            Frame::Partial { at_least, length, ends_with_empty_line } => {
                let tries = self.unfinished.tries + 1;
                let grown = if tries > PATIENCE && length.is_none() {
                    rest.len() + rest.len() / 16
                } else {
                    0
                };
                self.unfinished = Unfinished {
                    at_least: at_least.max(grown),
                    length,
                    ends_with_empty_line,
                    tries,
                };
                (Step::Wait(0), Content::Overhead)
            }
            Frame::Junk => self.junk(to, rest, &mut deliver),
        }
    }

    fn doubts_ulp(&self, to: &Direction) -> bool {
        !self.in_step && to.carried() == Carried::Unknown && !to.has_supl_port()
    }

    /// Looks for the start of a message.
    fn seek(&mut self, to: &mut Direction, rest: &[u8]) -> (Step, Content) {
        let (offset, carried) = match framing::seek(to.carried(), rest, self.doubts_ulp(to)) {
            Found::At(offset, carried) => (offset, Some(carried)),
            Found::NotBefore(offset) => (offset, None),
        };
        match carried {
            Some(carried) => to.identify(carried),
            None => to.skipped_unknown(&rest[..offset], self.in_step),
        }
        self.in_step = carried.is_some() || (self.in_step && offset == 0);
        let content =
            if rest[..offset].trim_ascii().is_empty() { Content::Overhead } else { to.remnant() };
        let goes_on = carried.is_some() || !to.carried().is_reassembled();
        (if goes_on { Step::On(offset) } else { Step::Wait(offset) }, content)
    }

    /// Takes all up to the next start for one malformed message, unless TLS starts here.
    fn junk(
        &mut self,
        to: &mut Direction,
        rest: &[u8],
        deliver: &mut impl FnMut(&mut Direction, Data) -> Content,
    ) -> (Step, Content) {
        if to.carried() != Carried::Tls && tls::record_length(rest).is_some() {
            to.identify(Carried::Tls);
            return (Step::On(0), Content::Overhead);
        }
        let next = framing::seek_after_start(to.carried(), rest);
        self.in_step = next.is_some();
        let junk = &rest[..next.unwrap_or(rest.len())];
        if framing::is_stray(to.carried(), junk) {
            to.out.warn("stray", || "a TCP stream has octets that belong to no message".into());
            return (Step::On(junk.len()), Content::Malformed);
        }
        (Step::On(junk.len()), deliver(to, Data::whole(junk)))
    }

    /// Hands on what there is of the unfinished message, and tells how many octets it lacks.
    pub fn flush(&mut self, to: &mut Direction, cut: Option<LossReason>) -> Option<usize> {
        if !self.buffer.is_empty() {
            self.consume_buffer(to);
        }
        let (buffer, pieces) = (std::mem::take(&mut self.buffer), std::mem::take(&mut self.pieces));
        let length = std::mem::take(&mut self.unfinished).length;
        if buffer.is_empty() {
            return None;
        }
        if let Start::Of(carried) = framing::identify_unfinished(&buffer)
            && (to.carried() == Carried::Unknown || to.carried() == carried)
            && !(carried == Carried::Ulp && self.doubts_ulp(to))
        {
            to.identify(carried);
            self.in_step = true;
        }
        if self.in_step && to.carried() != Carried::Unknown {
            let data = Data::until(&buffer, cut);
            Source::Buffer(&pieces)
                .deliver(to, 0..buffer.len(), |to, origin| to.deliver(origin, data));
        }
        self.in_step &= length.is_some();
        length.map(|length| length - buffer.len())
    }

    /// Notes that the next octet starts a message, whatever the last one said of its length.
    pub fn end_message(&mut self, to: &mut Direction) {
        self.flush(to, None);
        (self.skip, self.in_step) = (0, true);
    }

    /// Gives up waiting for the rest of the unfinished message.
    pub fn stall(&mut self, to: &mut Direction, reason: LossReason) {
        let is_whole =
            (reason == LossReason::Gap || to.out.in_excerpt) && to.may_be_whole(&self.buffer);
        self.flush(to, (!is_whole).then_some(reason));
        self.in_step = false;
    }

    /// Notes that an unknown number of octets is missing.
    pub fn interrupt(&mut self, to: &mut Direction, reason: LossReason) {
        self.flush(to, Some(reason));
        (self.skip, self.in_step) = (0, false);
        to.miss(0, reason);
        to.forget_requests();
    }

    /// Notes that the sender has closed the stream.
    pub fn close(&mut self, to: &mut Direction) {
        self.flush(to, None);
        to.close();
    }

    /// Notes that the next `length` octets are missing, and tells whether a message may start there.
    pub fn lose(&mut self, to: &mut Direction, length: usize, reason: LossReason) -> bool {
        let lacking = self.flush(to, Some(reason)).unwrap_or(self.skip);
        self.skip = lacking.saturating_sub(length);
        self.in_step &= lacking >= length;
        if lacking < length {
            to.miss(length - lacking, reason);
        }
        lacking < length
    }
}

/// How many octets a step has used, and whether another can follow without more of them.
enum Step {
    On(usize),
    Wait(usize),
}
