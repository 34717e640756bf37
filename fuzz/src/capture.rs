//! The capture reader, with the checker behind it as in `check` and the lister as in `list`.

use std::io::Cursor;
use std::ops::ControlFlow;

use sostrace::capture::{Input, Sink, Trace};
use sostrace::listing::Lister;
use sostrace::{Checker, Loss, Message, Profile, Suite, Tap, Timestamp};

use crate::output::{assert_printable, render};

/// Reads the input as a capture file.
pub fn check(file: &[u8]) {
    let input = Input::new("input", Cursor::new(file.to_vec()));
    let Ok(trace) = Trace::open(vec![input]).map_err(assert_printable) else { return };
    let checker = Checker::new(Profile::default()).with_suite(Suite::Ims).with_suite(Suite::Ptt);
    let mut readers = Readers { checker, lister: Lister::default(), frames: 0 };
    let summary = trace.read(&mut readers).unwrap();

    assert_eq!(summary.frames, readers.frames);
    let accounted: u64 = summary.accounts.iter().map(|account| account.frames).sum();
    assert_eq!(accounted, summary.frames, "every frame counts once");
    render(&readers.checker.finish().collect::<Vec<_>>(), &summary);
}

struct Readers {
    checker: Checker,
    lister: Lister,
    frames: u64,
}

impl Sink for Readers {
    fn message(&mut self, message: &Message<'_>) {
        assert!((1..=self.frames).contains(&message.frame.number));
        self.lister.lines(message);
        self.checker.feed(message);
    }

    fn loss(&mut self, loss: &Loss) {
        assert!(loss.since <= loss.until, "{loss:?}");
        self.checker.lose(loss);
    }

    fn tap(&mut self, tap: &Tap) {
        self.checker.add_tap(tap);
    }

    fn seen_twice(&mut self, sightings: [(u32, Timestamp); 2]) {
        self.checker.seen_twice(sightings);
    }

    fn wants_rtp(&self) -> bool {
        true
    }

    fn clock(&mut self, time: Timestamp) -> ControlFlow<()> {
        self.frames += 1;
        self.checker.clock(time)
    }
}
