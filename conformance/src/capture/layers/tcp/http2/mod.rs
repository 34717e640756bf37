//! HTTP/2: frames are gathered into requests and responses, and those of a 5G core's services, of
//! MLP, HELD and LoST are handed on.

mod exchange;
pub(super) mod frame;
mod hpack;
mod message;

use std::collections::BTreeMap;

use exchange::{Exchange, Request, Sent, Unfinished};
use frame::Header;
use hpack::{Head, Table};

use super::Key;
use crate::capture::layers::GiveUp;
use crate::capture::layers::data::{Data, KeptOrigin, Origin, Route};
use crate::capture::layers::output::{Output, PART_OVERHEAD};
use crate::capture::{Content, limits};
use crate::{Http, LossReason, Message, Protocol};

/// A connection, and the side of it that sends.
type Place<'a> = (&'a Key, usize);

fn route((key, side): Place) -> Route {
    Route::from_side(key, side)
}

/// A header block that awaits a CONTINUATION frame.
struct Block {
    first: Header,
    octets: Vec<u8>,
    origins: Vec<KeptOrigin>,
}

#[derive(Default)]
pub(super) struct Http2 {
    tables: [Table; 2],
    blocks: [Option<Block>; 2],
    exchanges: BTreeMap<u32, Exchange>,
    /// Absent until the preface or a header tells.
    client: Option<usize>,
    /// Whether it has carried a 5G core's service.
    has_service: bool,
    has_document: bool,
    has_other: bool,
}

impl Http2 {
    /// Whether it has carried signalling, or nothing yet that shows that it does not.
    pub fn may_carry_signalling(&self) -> bool {
        self.has_service || self.has_document || !self.has_other
    }

    /// What a frame counts as that is only a part of a message.
    pub fn pending(&self) -> Content {
        if self.has_service { Content::Signalling } else { Content::HTTP2 }
    }

    pub fn frame(
        &mut self,
        out: &mut Output,
        place: Place,
        origin: &Origin,
        frame: Data,
    ) -> Content {
        if frame.bytes == frame::PREFACE {
            self.client = Some(place.1);
            return Content::Overhead;
        }
        let Some(header) = Header::read(frame.bytes) else {
            return self.broken(
                out,
                place,
                origin,
                &frame,
                "no HTTP/2 frame starts where one should",
            );
        };
        let payload = &frame.bytes[frame::HEADER..];
        let cut = (payload.len() < header.length).then(|| frame.cut().unwrap_or(LossReason::Gap));
        let content = match (header.content(payload), cut) {
            (Some(content), _) => content,
            (None, Some(_)) => &[],
            (None, None)
                if !matches!(header.kind, frame::DATA | frame::HEADERS | frame::PUSH_PROMISE) =>
            {
                payload
            }
            (None, None) => {
                return self.broken(out, place, origin, &frame, "HTTP/2 padding exceeds its frame");
            }
        };
        if header.kind != frame::CONTINUATION && self.blocks[place.1].is_some() {
            self.interrupt(out, place, LossReason::Gap);
        }
        match header.kind {
            frame::DATA => self.add(out, place, origin, header, None, Data::until(content, cut)),
            frame::HEADERS | frame::PUSH_PROMISE | frame::CONTINUATION => {
                self.fragment(out, place, origin, header, Data::until(content, cut))
            }
            frame::RST_STREAM => {
                // A server that gives a request up owes its answer still, unless it never took it on.
                let is_given_up = |it: &Exchange| {
                    it.request.as_ref().is_some_and(|(client, _)| *client != place.1)
                        && payload.first_chunk() != Some(&frame::REFUSED_STREAM.to_be_bytes())
                };
                let ended = self.exchanges.remove(&header.stream).filter(|it| !is_given_up(it));
                ended.map_or(Content::Overhead, |it| self.reset(out, place, origin, it))
            }
            // The server will not answer the streams above the one that it names.
            frame::GOAWAY if self.client != Some(place.1) => {
                let last = payload.first_chunk().map_or(u32::MAX, |&id| u32::from_be_bytes(id));
                self.reset_from(out, place, origin, last.saturating_add(1))
            }
            _ => Content::Overhead,
        }
    }

    fn broken(
        &mut self,
        out: &mut Output,
        place: Place,
        origin: &Origin,
        data: &Data,
        why: &str,
    ) -> Content {
        self.interrupt(out, place, data.cut().unwrap_or(LossReason::Gap));
        if self.may_carry_signalling() {
            out.broken(origin, &route(place), data, why)
        } else {
            Content::HTTP2
        }
    }

    /// Takes a part of a header block.
    fn fragment(
        &mut self,
        out: &mut Output,
        place: Place,
        origin: &Origin,
        header: Header,
        part: Data,
    ) -> Content {
        let is_first = header.kind != frame::CONTINUATION;
        let is_last = header.has(frame::END_HEADERS) || part.cut().is_some();
        if is_first && is_last {
            return self.block(out, place, origin, header, part);
        }
        let mut block = match self.blocks[place.1].take() {
            Some(block) if block.first.stream == header.stream => block,
            None if is_first => Block { first: header, octets: Vec::new(), origins: Vec::new() },
            // Its start was not captured, and may have added to the table.
            _ => {
                self.forget_table(place.1);
                return self.pending();
            }
        };
        block.octets.extend_from_slice(part.bytes);
        block.origins.push(origin.keep());
        out.kept(part.bytes.len());
        let is_too_large =
            block.octets.len() > limits::MESSAGE_SIZE || block.origins.len() > limits::FRAGMENTS;
        if !is_last && !is_too_large {
            self.blocks[place.1] = Some(block);
            return self.pending();
        }
        let cut = part.cut().or(is_too_large.then_some(LossReason::OverLimit));
        let origin = KeptOrigin::join(block.origins.iter());
        self.block(out, place, &origin.get(), block.first, Data::until(&block.octets, cut))
    }

    fn block(
        &mut self,
        out: &mut Output,
        place: Place,
        origin: &Origin,
        header: Header,
        block: Data,
    ) -> Content {
        let side = place.1;
        let head = match self.tables[side].decode(block.bytes) {
            Ok(head) => head,
            Err(head) if block.cut().is_some() => head,
            Err(head) => {
                out.warn("hpack", || "an HTTP/2 header block does not decode to its end".into());
                head
            }
        };
        if block.cut().is_some() {
            self.forget_table(side);
        }
        if header.kind == frame::PUSH_PROMISE || head.status.is_some_and(|status| status < 200) {
            return Content::Overhead;
        }
        if let Some(is_request) = head.is_request {
            self.client = Some(if is_request { side } else { 1 - side });
        }
        self.has_service |= message::is_of_service(&head);
        // After a cut in the headers the body may still be whole, and tell all that matters.
        self.add(out, place, origin, header, Some(head), Data::whole(&[]))
    }

    /// Adds the headers, trailers or a part of the body to a message, and hands it on at its end.
    fn add(
        &mut self,
        out: &mut Output,
        place: Place,
        origin: &Origin,
        header: Header,
        head: Option<Head>,
        data: Data,
    ) -> Content {
        let side = place.1;
        let mut exchange = self.exchanges.remove(&header.stream).unwrap_or_else(|| {
            self.make_room(out, place.0);
            Exchange { id: out.new_connection(), origin: origin.keep(), ..Exchange::default() }
        });
        let is_last = header.has(frame::END_STREAM);
        let part = match std::mem::replace(&mut exchange.sent[side], Sent::All) {
            Sent::Nothing => Some(Box::<Unfinished>::default()),
            Sent::Part(part) => Some(part),
            Sent::All => None,
        };
        let mut content = self.pending();
        if let Some(mut part) = part {
            if part.body.is_empty() {
                part.head = part.head.or(head);
            }
            let cut = part.add(origin, data.bytes).or(data.cut());
            out.kept(data.bytes.len());
            if is_last || cut.is_some() || !self.is_worth_keeping(&part) {
                content = self.hand_on(out, place, &mut exchange, &part, cut);
            } else {
                exchange.sent[side] = Sent::Part(part);
            }
        }
        let is_answered = is_last
            && (self.client == Some(1 - side)
                || exchange.request.as_ref().is_some_and(|it| it.0 != side));
        let is_unfinished = (0..2).any(|side| exchange.unfinished(side).is_some());
        if !is_answered || is_unfinished {
            let wait = if is_unfinished { limits::STALL_WAIT } else { limits::HTTP_IDLE };
            exchange.deadline = out.clock.now() + wait;
            self.exchanges.insert(header.stream, exchange);
        }
        content
    }

    fn make_room(&mut self, out: &mut Output, key: &Key) {
        if self.exchanges.len() >= limits::STREAMS
            && let Some((_, oldest)) = self.exchanges.pop_first()
        {
            out.warn("streams", || {
                format!(
                    "an HTTP/2 connection has more than the limit of {} open streams",
                    limits::STREAMS
                )
            });
            self.abandon(out, key, oldest);
        }
    }

    /// Drops a stream for want of room. Its response will not be known as such.
    fn abandon(&mut self, out: &mut Output, key: &Key, mut exchange: Exchange) {
        (0..2).for_each(|side| self.cut(out, (key, side), &mut exchange, LossReason::OverLimit));
        if let Some((client, Request::HandedOn(_))) = exchange.request {
            out.keep_losing(
                &exchange.origin.get(),
                &route((key, 1 - client)),
                LossReason::OverLimit,
            );
        }
    }

    /// Hands on what there is of a side's unfinished message.
    fn cut(&mut self, out: &mut Output, place: Place, exchange: &mut Exchange, reason: LossReason) {
        if exchange.unfinished(place.1).is_some()
            && let Some(part) = exchange.take(place.1)
        {
            self.hand_on(out, place, exchange, &part, Some(reason));
        }
    }

    /// Tells that a request will not be answered, unless its response has begun.
    fn reset(
        &mut self,
        out: &mut Output,
        place: Place,
        origin: &Origin,
        exchange: Exchange,
    ) -> Content {
        match exchange.request {
            Some((client, Request::HandedOn(Protocol::Sbi)))
                if !matches!(exchange.sent[1 - client], Sent::All) =>
            {
                let blank = origin.message(&route(place), Protocol::Sbi, Data::whole(&[]));
                let reset =
                    Message { connection: Some(exchange.id), http: Some(Http::Reset), ..blank };
                out.unwrapping(|out| out.message(&reset))
            }
            _ => Content::Overhead,
        }
    }

    /// Ends the streams from `first` on, as the end of the connection does to all.
    pub fn reset_from(
        &mut self,
        out: &mut Output,
        place: Place,
        origin: &Origin,
        first: u32,
    ) -> Content {
        let ended = self.exchanges.split_off(&first).into_values();
        ended.fold(Content::Overhead, |content, it| content.min(self.reset(out, place, origin, it)))
    }

    /// Notes that a side may have added entries to its table unseen, which moves all the others.
    pub fn forget_table(&mut self, side: usize) {
        self.tables[side] = Table::default();
    }

    /// Notes that some frames of a side are missing. They may belong to any unfinished message.
    pub fn interrupt(&mut self, out: &mut Output, place: Place, reason: LossReason) {
        self.forget_table(place.1);
        self.blocks[place.1] = None;
        let mut exchanges = std::mem::take(&mut self.exchanges);
        exchanges.values_mut().for_each(|exchange| self.cut(out, place, exchange, reason));
        self.exchanges = exchanges;
    }

    pub fn give_up(&mut self, out: &mut Output, key: &Key, which: GiveUp) {
        let now = out.clock.now();
        let mut exchanges = std::mem::take(&mut self.exchanges);
        if which == GiveUp::All(LossReason::OverLimit) {
            std::mem::take(&mut exchanges).into_values().for_each(|it| self.abandon(out, key, it));
        }
        exchanges.retain(|_, exchange| {
            let was_unfinished = (0..2).any(|side| exchange.unfinished(side).is_some());
            if was_unfinished && which.takes(exchange.deadline, now) {
                (0..2).for_each(|side| self.cut(out, (key, side), exchange, which.reason()));
                exchange.deadline = now + limits::HTTP_IDLE;
            }
            exchange.deadline > now
        });
        self.exchanges = exchanges;
        if which != GiveUp::Overdue {
            for side in 0..2 {
                if self.blocks[side].take().is_some() {
                    self.forget_table(side);
                }
            }
        }
    }

    pub fn buffered(&self) -> usize {
        let blocks = self.blocks.iter().flatten();
        blocks.map(|it| it.octets.len() + it.origins.len() * PART_OVERHEAD).sum::<usize>()
            + self.exchanges.values().map(Exchange::buffered).sum::<usize>()
    }
}
