//! Frames in, messages out. Each layer hands its payload up, and answers with what the frame held.

mod clock;
mod coverage;
mod data;
mod duplicates;
mod esp;
mod exported;
mod fragments;
mod hep;
mod inflate;
mod ip;
mod link;
mod mirrored;
mod modem;
mod output;
mod reassembly;
mod recognise;
mod sctp;
mod ss7;
mod table;
mod tally;
mod taps;
mod tcp;
mod tls;
mod tunnel;
mod udp;
mod websocket;

use std::ops::ControlFlow;

use super::file::{Given, Record};
use super::{Content, KeyLog, Sink, Summary, limits};
use crate::settings::StatedClock;
use crate::{LossReason, Timestamp};
use clock::Elapsed;
use data::Data;
use output::Output;
pub(super) use output::Unwrapped;

/// Which of the things that wait for missing parts are given up.
#[derive(Clone, Copy, PartialEq)]
enum GiveUp {
    /// Those that have waited long enough.
    Overdue,
    /// All, for this reason.
    All(LossReason),
}

impl GiveUp {
    fn takes(self, deadline: Elapsed, now: Elapsed) -> bool {
        self != Self::Overdue || deadline <= now
    }

    fn reason(self) -> LossReason {
        match self {
            Self::Overdue => LossReason::Gap,
            Self::All(reason) => reason,
        }
    }
}

/// All that is remembered from one frame to the next.
pub(super) struct Layers<'s> {
    out: Output<'s>,
    fragments: fragments::Fragments,
    udp: udp::Flows,
    tcp: tcp::Tcp,
    /// The streams in exported PDUs. `tcp` may see the same connections in their ciphered form.
    exported_tcp: tcp::Tcp,
    sctp: sctp::Sctp,
    ss7: ss7::Ss7,
    modem: modem::Modem,
    user_links_with_lpp: [bool; 16],
    /// The tunnels entered so far in this frame.
    depth: u8,
}

impl<'s> Layers<'s> {
    pub fn new(sink: &'s mut dyn Sink, key_logs: Vec<KeyLog>) -> Self {
        Self {
            out: Output::new(sink, key_logs),
            fragments: fragments::Fragments::default(),
            udp: udp::Flows::default(),
            tcp: tcp::Tcp::default(),
            exported_tcp: tcp::Tcp::default(),
            sctp: sctp::Sctp::default(),
            ss7: ss7::Ss7::default(),
            modem: modem::Modem::default(),
            user_links_with_lpp: [false; 16],
            depth: 0,
        }
    }

    /// Takes the offsets that a profile states, for the HEP agents among them.
    pub fn correct(&mut self, stated: Vec<StatedClock>) {
        self.out.taps.stated = stated;
    }

    #[inline]
    pub fn take(&mut self, given: Given) -> ControlFlow<()> {
        match given {
            Given::Frame(record) => self.frame(record)?,
            Given::Loss(loss) => self.out.loss(loss),
            Given::Tap(tap) => self.out.announce(tap),
        }
        ControlFlow::Continue(())
    }

    #[inline]
    pub fn frame(&mut self, record: &Record) -> ControlFlow<()> {
        // What has waited too long goes out first, so that no timer of the sink overtakes it.
        if self.out.clock.advance(record.time) {
            self.give_up(GiveUp::Overdue);
        }
        let origin = self.out.begin(record)?;
        self.depth = 0;
        let content = self.link(&origin, record.link_type, Data::new(record.bytes, record.length));
        self.out.end(record, content);
        if self.out.needs_audit() {
            self.audit();
        }
        ControlFlow::Continue(())
    }

    /// What has come out of TLS, WebSocket and HTTP/2 since the last call. Nothing is kept before
    /// the first.
    pub fn take_unwrapped(&mut self) -> Unwrapped {
        self.out.unwrapped.replace(Unwrapped::default()).unwrap_or_default()
    }

    /// Hands on all that still waits.
    pub fn flush(&mut self) {
        self.give_up(GiveUp::All(LossReason::CutShort));
        self.out.release_mirrored(Timestamp::MAX);
    }

    pub fn finish(mut self) -> Summary {
        self.flush();
        self.out.tally.into_summary()
    }

    #[cold]
    fn give_up(&mut self, which: GiveUp) {
        self.give_up_fragments(which);
        self.tcp.give_up(&mut self.out, which);
        self.exported_tcp.give_up(&mut self.out, which);
        self.sctp.give_up(&mut self.out, &mut self.ss7, which);
        self.ss7.give_up(&mut self.out, which);
        self.udp.expire(self.out.clock.now());
        self.out.expire();
    }

    #[cold]
    fn audit(&mut self) {
        let buffered = self.fragments.buffered()
            + self.tcp.buffered()
            + self.exported_tcp.buffered()
            + self.sctp.buffered()
            + self.ss7.buffered();
        if buffered > limits::BUFFERED {
            self.out.warn("buffers", || {
                let limit = limits::BUFFERED >> 20;
                format!("unfinished messages passed the limit of {limit} MiB, and were given up")
            });
            self.give_up(GiveUp::All(LossReason::OverLimit));
        }
    }

    /// Reads the inside of a tunnel with `read`, unless tunnels nest too deeply.
    #[inline]
    fn tunnel(&mut self, read: impl FnOnce(&mut Self) -> Content) -> Content {
        if self.depth == limits::TUNNEL_DEPTH {
            self.out.warn("tunnels", || {
                format!("tunnels nest deeper than the limit of {}", limits::TUNNEL_DEPTH)
            });
            return Content::OverLimit;
        }
        self.depth += 1;
        read(self)
    }
}
