//! What the checker is told, and what it says to that.

use std::time::Duration;

use arbitrary::Arbitrary;
use sostrace::{
    CallReport, Checker, Frame, Loss, LossReason, OwnedMessage, Profile, Suite, Tap, Timestamp,
};

pub const TAPS: u32 = 3;

#[derive(Arbitrary, Clone, Copy, Default)]
pub struct Options {
    pub strict: bool,
    pub keeps_messages: bool,
    /// Released calls are looked at early, as on a pipe.
    pub is_live: bool,
    /// The seconds for which the capture goes on after its last message.
    pub silence: u8,
    pub runs_suites: bool,
}

#[derive(Clone)]
pub struct Script {
    pub messages: Vec<OwnedMessage>,
    pub losses: Vec<Loss>,
    pub options: Options,
}

#[derive(Default)]
pub struct Reports {
    pub early: Vec<CallReport>,
    pub finished: Vec<CallReport>,
}

impl Script {
    pub fn of(messages: &[OwnedMessage], options: Options) -> Self {
        Self { messages: messages.to_vec(), losses: Vec::new(), options }
    }

    /// Puts word of a loss, which lasts for `span`, in the place of a message.
    pub fn lose(&mut self, at: usize, reason: LossReason, span: Duration) {
        let OwnedMessage { time, source, destination, .. } = self.messages.remove(at);
        let mut loss = Loss::new(Frame::default(), time, source, destination, reason);
        loss.until = time.saturating_add(span);
        self.losses.push(loss);
    }

    pub fn times(&mut self) -> impl Iterator<Item = &mut Timestamp> {
        let of_losses = self.losses.iter_mut().flat_map(|own| [&mut own.since, &mut own.until]);
        self.messages.iter_mut().map(|own| &mut own.time).chain(of_losses)
    }

    pub fn judge(&self) -> Reports {
        let Options { strict, keeps_messages, is_live, silence, runs_suites } = self.options;
        let mut checker =
            Checker::new(Profile::default()).strict(strict).keep_messages(keeps_messages);
        if runs_suites {
            checker = checker.with_suite(Suite::Ims).with_suite(Suite::Ptt);
        }
        if self.messages.iter().any(|own| own.tap != 0) {
            (0..TAPS).for_each(|number| checker.add_tap(&Tap::new(number, "tap")));
        }
        let mut reports = Reports::default();
        self.losses.iter().for_each(|loss| checker.lose(loss));
        for (own, number) in self.messages.iter().zip(1..) {
            let mut message = own.get();
            (message.frame, message.earlier_frames) = (Frame::new(0, number), &[]);
            checker.feed(&message);
            reports.finished.extend(checker.finished());
            if is_live && number % 16 == 0 {
                reports.early.extend(checker.released());
            }
        }
        let end = self.messages.last().map(|last| last.time).unwrap_or_default();
        checker.advance(end.saturating_add(Duration::from_secs(silence.into())));
        reports.finished.extend(checker.finish());
        reports
    }
}
