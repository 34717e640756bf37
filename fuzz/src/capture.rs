//! The capture reader, now and then with the checker behind it as in `check` and the lister as in
//! `list`.

use std::io::Cursor;
use std::ops::ControlFlow;

use sostrace::capture::{Input, Sink, Trace};
use sostrace::listing::Lister;
use sostrace::{Checker, Loss, Message, Profile, Suite, Tap, Timestamp};

use crate::lot::Lot;
use crate::output::{assert_printable, render};

/// Reads the input as a capture file.
pub fn check(file: &[u8]) {
    let input = Input::new("input", Cursor::new(file.to_vec()));
    let Ok(trace) = Trace::open(vec![input]).map_err(assert_printable) else { return };
    let lot = Lot::of(file);
    let checker = || Checker::new(Profile::default()).with_suite(Suite::Ims).with_suite(Suite::Ptt);
    let mut readers = Readers {
        checker: lot.is_one_in(4).then(checker),
        lister: lot.is_shown().then(Lister::default),
        frames: 0,
    };
    let summary = trace.read(&mut readers).unwrap();

    assert_eq!(summary.frames, readers.frames);
    let accounted: u64 = summary.accounts.iter().map(|account| account.frames).sum();
    assert_eq!(accounted, summary.frames, "every frame counts once");
    let calls = Vec::from_iter(readers.checker.into_iter().flat_map(Checker::finish));
    if lot.is_shown() {
        render(&calls, &summary);
    }
}

struct Readers {
    checker: Option<Checker>,
    lister: Option<Lister>,
    frames: u64,
}

impl Sink for Readers {
    fn message(&mut self, message: &Message<'_>) {
        assert!((1..=self.frames).contains(&message.frame.number));
        self.lister.iter_mut().for_each(|lister| _ = lister.lines(message));
        self.checker.iter_mut().for_each(|checker| checker.feed(message));
    }

    fn loss(&mut self, loss: &Loss) {
        assert!(loss.since <= loss.until, "{loss:?}");
        self.checker.iter_mut().for_each(|checker| checker.lose(loss));
    }

    fn tap(&mut self, tap: &Tap) {
        self.checker.iter_mut().for_each(|checker| checker.add_tap(tap));
    }

    fn seen_twice(&mut self, sightings: [(u32, Timestamp); 2]) {
        self.checker.iter_mut().for_each(|checker| checker.seen_twice(sightings));
    }

    fn wants_rtp(&self) -> bool {
        true
    }

    fn clock(&mut self, time: Timestamp) -> ControlFlow<()> {
        self.frames += 1;
        self.checker.as_mut().map_or(ControlFlow::Continue(()), |checker| checker.clock(time))
    }
}
