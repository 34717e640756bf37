//! The way of push-to-talk messages through the checker, beside that of the emergency calls.

use super::Checker;
use crate::clocks::Stamping;
use crate::event::read;
use crate::limits;
use crate::message::Message;

impl Checker {
    pub(super) fn take_talk(&mut self, message: &Message<'_>, held: Option<Stamping>) {
        let mut events = std::mem::take(&mut self.events);
        read::read_talk(message, &self.profile, &self.talk, &mut self.cache, &mut events);
        for (share, (mut event, _)) in events.drain(..).enumerate() {
            self.place(&mut event, held);
            self.keep_bytes(&mut event, message, share);
            self.talk.admit(event);
        }
        self.events = events;
        while let Some(session) = self.talk.surplus() {
            self.close_early(session, limits::OPEN_TALK_SESSIONS, "sessions");
        }
    }

    pub(super) fn finish_expired_talk(&mut self) {
        for session in self.talk.expired(self.now) {
            let report = self.report(session, None);
            self.finished.push_back(report);
        }
    }
}
