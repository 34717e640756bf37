//! Picking SIP (RFC 7118) out of a WebSocket connection: each of its messages is one of SIP.

use sostrace_codec::http::Head;

use super::Key;
use crate::capture::Content;
use crate::capture::layers::data::{Data, Origin, Route};
use crate::capture::layers::output::Output;
use crate::capture::layers::websocket::{Joined, Progress, Sender};
use crate::capture::layers::{GiveUp, recognise};
use crate::{LossReason, Message, Protocol};

const OTHER: Content = Content::Other("WebSocket");

pub(super) struct WebSocket {
    id: u64,
    senders: [Sender; 2],
    /// Absent until the handshake or a message tells.
    is_sip: Option<bool>,
}

impl WebSocket {
    /// The connection that an HTTP response opens, if it opens one.
    pub fn opened_by(id: u64, response: &[u8], server: usize) -> Option<Self> {
        let head = Head::parse(response).ok()??;
        head.header("upgrade").filter(|protocol| protocol.eq_ignore_ascii_case("websocket"))?;
        let extensions = head.header("sec-websocket-extensions").unwrap_or_default();
        Some(Self {
            id,
            senders: [0, 1].map(|side| Sender::after_handshake(extensions, side == server)),
            is_sip: head.header("sec-websocket-protocol").map(|it| it.eq_ignore_ascii_case("sip")),
        })
    }

    /// A connection that was known by a SIP message in it.
    pub fn midway(id: u64) -> Self {
        Self { id, senders: [Sender::midway(), Sender::midway()], is_sip: Some(true) }
    }

    pub fn may_carry_sip(&self) -> bool {
        self.is_sip != Some(false)
    }

    pub fn frame(
        &mut self,
        out: &mut Output,
        (key, side): (&Key, usize),
        origin: &Origin,
        frame: Data,
    ) -> Content {
        if self.senders[side].is_interrupted_by(frame.bytes) {
            self.interrupt(out, (key, side), LossReason::Gap);
        }
        match self.senders[side].push(out, origin, frame) {
            Progress::Control => Content::Overhead,
            Progress::Part if self.may_carry_sip() => Content::Signalling,
            Progress::Part => OTHER,
            Progress::Orphan => {
                let reason = frame.cut().unwrap_or(LossReason::Gap);
                self.interrupt(out, (key, side), reason);
                out.keep_losing(origin, &Route::from_side(key, side), reason)
            }
            Progress::Whole(message) => self.deliver(out, (key, side), &message),
        }
    }

    /// Notes that some of what a side sent is missing.
    pub fn interrupt(&mut self, out: &mut Output, (key, side): (&Key, usize), reason: LossReason) {
        if let Some(message) = self.senders[side].interrupt(out, reason) {
            self.deliver(out, (key, side), &message);
        }
    }

    pub fn give_up(&mut self, out: &mut Output, key: &Key, which: GiveUp) {
        for side in 0..2 {
            let is_due = self.senders[side].deadline().is_some_and(|it| it <= out.clock.now());
            if is_due || (which != GiveUp::Overdue && self.senders[side].buffered() > 0) {
                self.interrupt(out, (key, side), which.reason());
            }
        }
    }

    pub fn buffered(&self) -> usize {
        self.senders.iter().map(Sender::buffered).sum()
    }

    fn deliver(&mut self, out: &mut Output, (key, side): (&Key, usize), own: &Joined) -> Content {
        let (origin, route) = (own.origin.get(), Route::from_side(key, side));
        let data = Data::until(&own.bytes, own.cut);
        match own.cut {
            Some(reason) if own.bytes.is_empty() => {
                return out.keep_losing(&origin, &route, reason);
            }
            None if recognise::is_keep_alive(&own.bytes) => return Content::Overhead,
            _ => {}
        }
        let looks_like_sip = || recognise::is_sip(&data) || recognise::has_sip_headers(data.bytes);
        if !*self.is_sip.get_or_insert_with(looks_like_sip) {
            return OTHER;
        }
        let message = origin.message(&route, Protocol::Sip, data);
        out.unwrapping(|out| out.message(&Message { connection: Some(self.id), ..message }))
    }
}
