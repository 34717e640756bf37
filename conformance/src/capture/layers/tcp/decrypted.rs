//! The plaintext of a TLS connection, read as a connection of its own.
//!
//! It has the same [`Session`] and [`Stream`] as TCP has, so whatever is read on TCP is read on TLS.

use super::Key;
use super::session::{Direction, Session};
use super::stream::Stream;
use crate::LossReason;
use crate::capture::Content;
use crate::capture::layers::GiveUp;
use crate::capture::layers::data::{Data, Origin, Route};
use crate::capture::layers::output::Output;
use crate::capture::layers::tls::{self, Cause, Decryption};

pub(super) struct Decrypted {
    pub tls: Decryption,
    pub plain: Session,
    streams: [Stream; 2],
    is_counted_as_unread: bool,
}

impl Decrypted {
    pub fn new(id: u64) -> Self {
        Self {
            tls: Decryption::default(),
            plain: Session::inside_tls(id),
            streams: [Stream::at_start(), Stream::at_start()],
            is_counted_as_unread: false,
        }
    }

    /// Whether it has been reported as not decrypted, and will stay so.
    pub fn is_hopeless(&self) -> bool {
        self.is_counted_as_unread && self.tls.is_hopeless()
    }

    /// Takes a record, or what there is of one.
    pub fn record(
        &mut self,
        out: &mut Output,
        (key, side): (&Key, usize),
        origin: &Origin,
        record: Data,
    ) -> Content {
        let route = Route::from_side(key, side);
        let cause = if tls::record_length(record.bytes) == Some(record.bytes.len()) {
            let opened = self.tls.open(side, record.bytes, &out.key_logs);
            out.kept(self.tls.buffered());
            match opened {
                Ok(data) if data.is_empty() => return Content::Overhead,
                Ok(data) => return self.plaintext(out, (key, side), origin, Data::whole(&data)),
                Err(cause) => Some(cause),
            }
        } else {
            self.tls.miss_end(side, record.bytes, &out.key_logs)
        };
        let reason = if cause.is_some() { Some(LossReason::Ciphered) } else { record.cut() };
        let reason = reason.unwrap_or(LossReason::Gap);
        self.interrupt(out, (key, side), reason);
        match cause {
            Some(cause) => {
                self.count_as_unread(out, (key, side), origin, cause);
                out.keep_losing(origin, &route, reason)
            }
            None if self.plain.may_be_signalling() => out.lose(origin, &route, reason),
            None => self.plain.pending(),
        }
    }

    fn plaintext(
        &mut self,
        out: &mut Output,
        place: (&Key, usize),
        origin: &Origin,
        data: Data,
    ) -> Content {
        self.with_stream(out, place, |stream, to| {
            if !to.carried().is_reassembled() {
                *stream = Stream::default();
                if let Some(content) = to.unless_signalling_starts(origin, &data) {
                    return content;
                }
            }
            stream.push(to, origin, data)
        })
    }

    /// Notes that some plaintext of a side is missing.
    pub fn interrupt(&mut self, out: &mut Output, place: (&Key, usize), reason: LossReason) {
        self.with_stream(out, place, |stream, to| stream.interrupt(to, reason));
    }

    /// Notes that a side has sent all that it will.
    pub fn close(&mut self, out: &mut Output, place: (&Key, usize)) {
        self.with_stream(out, place, |stream, to| stream.close(to));
    }

    pub fn give_up(&mut self, out: &mut Output, key: &Key, which: GiveUp) {
        let now = out.clock.now();
        for side in 0..2 {
            if self.streams[side].deadline().is_some_and(|deadline| which.takes(deadline, now)) {
                self.with_stream(out, (key, side), |stream, to| stream.stall(to, which.reason()));
            }
        }
        out.unwrapping(|out| self.plain.give_up(out, key, which));
        if which != GiveUp::Overdue {
            self.tls.give_up();
        }
    }

    pub fn buffered(&self) -> usize {
        let streams: usize = self.streams.iter().map(Stream::buffered).sum();
        streams + self.plain.buffered() + self.tls.buffered()
    }

    fn with_stream<T>(
        &mut self,
        out: &mut Output,
        (key, side): (&Key, usize),
        read: impl FnOnce(&mut Stream, &mut Direction) -> T,
    ) -> T {
        out.unwrapping(|out| {
            read(&mut self.streams[side], &mut Direction::new(out, &mut self.plain, key, side))
        })
    }

    fn count_as_unread(
        &mut self,
        out: &mut Output,
        (key, side): (&Key, usize),
        origin: &Origin,
        cause: Cause,
    ) {
        if !std::mem::replace(&mut self.is_counted_as_unread, true) {
            let (client, name) = self.tls.client().unwrap_or((side, None));
            out.tally.unread_tls.add(cause, origin.frame, || {
                let name = name.map(|name| format!(" ({name})")).unwrap_or_default();
                format!("{} → {}{name}", key[client], key[1 - client])
            });
        }
    }
}
