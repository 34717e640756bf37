//! The checker's dealings with several taps.

use super::Checker;
use crate::capture::Summary;
use crate::clocks::Due;
use crate::lookahead::Readings;
use crate::message::Timestamp;
use crate::tap::Tap;

impl Checker {
    /// Announces a tap, best before any message. Once there are two, messages are held back for 15 s
    /// of capture time and put in order by the estimated offsets between the taps' clocks.
    pub fn add_tap(&mut self, tap: &Tap) {
        self.clocks.announce(tap);
    }

    /// Takes in the messages that are held back for the clocks' sake, as when a live capture has
    /// fallen silent. [`finish`](Self::finish) does so too.
    pub fn flush(&mut self) {
        if self.clocks.are_several() {
            let now = self.clocks.conclude();
            self.take_held(Timestamp::MAX);
            self.set_time(now.max(self.now));
        }
    }

    /// Adds the taps' [`clocks`](Summary::clocks) to a trace's summary. Call it after the last
    /// message, since it does a [`flush`](Self::flush).
    pub fn describe_clocks(&mut self, summary: &mut Summary) {
        self.flush();
        self.clocks.describe(summary);
    }

    pub(super) fn advance_clocks(&mut self, time: Timestamp) {
        if self.clocks.is_set_back_to(time) {
            self.flush();
            self.clocks.restart_at(time);
            self.set_time(time);
        }
        let due = self.clocks.advance(time);
        self.take_held(due);
        self.set_time(due.max(self.now));
    }

    fn take_held(&mut self, until: Timestamp) {
        while let Some(loss) = self.clocks.next_loss(until) {
            self.network.note_loss(&loss);
        }
        while let Some(Due { message, stamping }) = self.clocks.next_message(until) {
            self.take(&message.get(), &mut Readings::default(), Some(stamping));
        }
    }
}
