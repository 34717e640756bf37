//! Tests of the whole reader, on frames that are built here.

mod build;
mod files;
mod http;
mod http2;
mod ip;
mod limits;
mod modem;
mod reference;
mod sctp;
mod ss7;
mod tcp;
mod tls;
mod websocket;
mod written;

use std::io::Cursor;
use std::time::Duration;

use super::write::{Container, Format};
use super::{Content, Input, Sink, Summary, Trace, link_type};
use crate::{Frame, Http, Loss, LossReason, Message, OwnedMessage, Protocol, Timestamp};

const START: Timestamp = Duration::from_secs(1_700_000_000);

/// All that a trace gave.
#[derive(Debug, Default)]
struct Found {
    messages: Vec<OwnedMessage>,
    /// For each message, the time of the last frame that the sink had been told of.
    clocks: Vec<Timestamp>,
    losses: Vec<Loss>,
    clock: Timestamp,
    summary: Summary,
}

impl Sink for Found {
    fn message(&mut self, message: &Message) {
        self.messages.push(message.into());
        self.clocks.push(self.clock);
    }

    fn loss(&mut self, loss: &Loss) {
        self.losses.push(*loss);
    }

    fn clock(&mut self, time: Timestamp) -> std::ops::ControlFlow<()> {
        self.clock = time;
        std::ops::ControlFlow::Continue(())
    }
}

impl Found {
    fn in_inputs(inputs: Vec<Input>) -> Self {
        Self::in_trace(Trace::open(inputs).unwrap())
    }

    fn in_trace(trace: Trace) -> Self {
        let mut found = Self::default();
        found.summary = trace.read(&mut found).unwrap();
        let counted: u64 = found.summary.accounts.iter().map(|account| account.frames).sum();
        assert_eq!(counted, found.summary.frames, "every frame is counted once");
        found
    }

    fn in_file(file: Vec<u8>) -> Self {
        Self::in_inputs(vec![input(file)])
    }

    /// Asserts that exactly these messages came, whole, and that nothing was lost.
    #[track_caller]
    fn has_only(&self, expected: &[&[u8]]) -> &Self {
        assert!(self.summary.losses.is_empty(), "{:?}", self.summary);
        self.has(expected)
    }

    #[track_caller]
    fn has(&self, expected: &[&[u8]]) -> &Self {
        let show = |bytes: &[u8]| bytes.escape_ascii().to_string();
        let found: Vec<_> = self.messages.iter().map(|message| show(&message.bytes)).collect();
        assert_eq!(found, expected.iter().map(|bytes| show(bytes)).collect::<Vec<_>>());
        self
    }

    #[track_caller]
    fn counts(&self, content: Content, frames: u64) -> &Self {
        assert_eq!(self.summary.frames_with(content), frames, "{:?}", self.summary.accounts);
        self
    }

    #[track_caller]
    fn warns(&self, words: &str) -> &Self {
        let warnings = &self.summary.warnings;
        assert!(warnings.iter().any(|warning| warning.message.contains(words)), "{warnings:?}");
        self
    }

    fn each<T>(&self, field: impl Fn(&OwnedMessage) -> T) -> Vec<T> {
        self.messages.iter().map(field).collect()
    }

    fn reasons(&self) -> Vec<LossReason> {
        self.losses.iter().map(|loss| loss.reason).collect()
    }
}

fn input(file: Vec<u8>) -> Input {
    Input::new("test", Cursor::new(file))
}

/// A capture in the making, whose frames are a millisecond apart unless told otherwise.
#[derive(Clone)]
struct Capture {
    link_type: u16,
    snap_length: usize,
    time: Timestamp,
    frames: Vec<(Timestamp, Vec<u8>)>,
}

impl Capture {
    /// One of IP packets.
    fn of(packets: impl IntoIterator<Item = Vec<u8>>) -> Self {
        Self::on(link_type::RAW, packets)
    }

    fn on(link_type: u16, frames: impl IntoIterator<Item = Vec<u8>>) -> Self {
        Self { link_type, snap_length: usize::MAX, time: START, frames: Vec::new() }
            .after(0, frames)
    }

    /// Adds frames after a pause.
    fn after(mut self, milliseconds: u64, frames: impl IntoIterator<Item = Vec<u8>>) -> Self {
        self.time += Duration::from_millis(milliseconds);
        for frame in frames {
            self.frames.push((self.time, frame));
            self.time += Duration::from_millis(1);
        }
        self
    }

    fn snapped(self, snap_length: usize) -> Self {
        Self { snap_length, ..self }
    }

    fn file(&self, format: Format) -> Vec<u8> {
        let mut file = Container::new(Vec::new(), format);
        for (time, frame) in &self.frames {
            let captured = &frame[..frame.len().min(self.snap_length)];
            file.frame(*time, self.link_type, captured, frame.len()).unwrap();
        }
        file.finish().unwrap()
    }

    fn read(&self) -> Found {
        Found::in_file(self.file(Format::Pcap))
    }
}
