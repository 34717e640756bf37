//! The way of push-to-talk messages through the checker, beside that of the emergency calls.

use super::{Checker, original};
use crate::event::read;
use crate::limits;
use crate::message::Message;

impl Checker {
    pub(super) fn take_talk(&mut self, message: &Message<'_>, held: Option<(u8, i32)>) {
        let mut events = std::mem::take(&mut self.events);
        read::read_talk(message, &self.profile, &self.talk, &mut self.cache, &mut events);
        for (share, (mut event, _)) in events.drain(..).enumerate() {
            self.place(&mut event, held);
            if self.keeps_messages {
                event.extras.get_or_insert_default().original = Some(original(message, share));
            }
            self.talk.admit(event);
        }
        self.events = events;
        while let Some(session) = self.talk.surplus() {
            let limit = format!(
                "it closed early, at {} sessions or {} messages in progress",
                limits::OPEN_TALK_SESSIONS,
                limits::MESSAGES_HELD
            );
            let report = self.report(session, Some(limit));
            self.finished.push_back(report);
        }
    }

    pub(super) fn finish_expired_talk(&mut self) {
        for session in self.talk.expired(self.now) {
            let report = self.report(session, None);
            self.finished.push_back(report);
        }
    }
}
