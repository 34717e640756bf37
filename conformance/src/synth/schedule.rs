//! Merges the scripts of overlapping calls by time. Only calls in progress are held.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::net::SocketAddr;
use std::rc::Rc;
use std::time::Duration;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::Exp1;

use super::call::{Call, Sequel};
use super::flow::{Script, ordinary};
use super::{Synth, SynthError};
use crate::capture::write::Writer;
use crate::{Endpoint, Frame, Http, Message, Protocol, Timestamp};

/// 2026-01-01 10:00:00 UTC.
const START: Timestamp = Timestamp::from_secs(1_767_261_600);
pub(super) const FIRST_CALL: Timestamp = Timestamp::from_secs(START.as_secs() + 1);
/// How long the capture runs on after the last call, so that every timer can run out.
const TAIL: Duration = Duration::from_secs(180);
const RTP_INTERVAL: Duration = Duration::from_millis(20);
/// The random stream of the arrivals. Each caller has the one of their index.
const ARRIVALS: u64 = u64::MAX;

pub(super) enum Scheduled {
    Packet(Box<Packet>),
    Close(u64),
    Rtp(Stream),
    Resume(Box<Call>, Sequel),
}

/// A [`Message`] that owns its parts.
pub(super) struct Packet {
    pub ends: [Endpoint; 2],
    protocol: Protocol,
    bytes: Vec<u8>,
    pub connection: Option<u64>,
    /// The target of an HTTP request, or the status of a response.
    pub target: Option<String>,
    pub status: Option<u16>,
    /// It resets an HTTP/2 stream.
    pub is_reset: bool,
}

impl Packet {
    pub fn new(ends: [Endpoint; 2], protocol: Protocol, bytes: Vec<u8>) -> Self {
        Self {
            ends,
            protocol,
            bytes,
            connection: None,
            target: None,
            status: None,
            is_reset: false,
        }
    }

    fn message(&self, time: Timestamp) -> Message<'_> {
        let [from, to] = self.ends;
        Message {
            connection: self.connection,
            http: (self.target.as_deref().map(Http::Request))
                .or(self.status.map(Http::Response))
                .or(self.is_reset.then_some(Http::Reset)),
            ..Message::new(Frame::default(), time, from, to, self.protocol, &self.bytes)
        }
    }
}

/// RTP in both directions.
pub(super) struct Stream {
    pub ends: [SocketAddr; 2],
    pub until: Rc<Cell<Timestamp>>,
    pub sequence: u16,
}

pub(super) struct Schedule<W: Write> {
    settings: Synth,
    writer: Writer<W>,
    /// By time, and then in the order in which they came.
    events: BTreeMap<(Timestamp, u64), Scheduled>,
    scheduled: u64,
    callers: u64,
    now: Timestamp,
}

impl<W: Write> Schedule<W> {
    pub fn new(settings: Synth, writer: Writer<W>) -> Self {
        Self { settings, writer, events: BTreeMap::new(), scheduled: 0, callers: 0, now: START }
    }

    pub fn run(mut self) -> Result<W, SynthError> {
        let mut arrivals = ChaCha8Rng::seed_from_u64(self.settings.seed);
        arrivals.set_stream(ARRIVALS);
        self.keep_alive(START, 1)?;
        let mut time = FIRST_CALL;
        for number in 0..self.settings.calls {
            self.write_until(time)?;
            for script in self.settings.flow.scripts(number) {
                self.begin(script, self.callers, time)?;
                self.callers += 1;
            }
            time += Duration::from_secs_f64(arrivals.sample::<f64, _>(Exp1) / self.settings.rate);
        }
        self.write_until(Timestamp::MAX)?;
        self.keep_alive(self.now + TAIL, 2)?;
        self.write_until(Timestamp::MAX)?;
        Ok(self.writer.finish()?)
    }

    /// Marks an end of the capture with traffic that is no call's.
    fn keep_alive(&mut self, time: Timestamp, number: u64) -> Result<(), SynthError> {
        self.begin(ordinary::keep_alive, u64::from(u32::MAX) - number, time)
    }

    fn begin(&mut self, script: Script, index: u64, time: Timestamp) -> Result<(), SynthError> {
        self.play(Call::new(self.settings, index, time), script)
    }

    fn play(&mut self, mut call: Call, script: impl FnOnce(&mut Call)) -> Result<(), SynthError> {
        script(&mut call);
        call.into_events()?.into_iter().for_each(|(time, event)| self.add(time, event));
        Ok(())
    }

    fn add(&mut self, time: Timestamp, event: Scheduled) {
        self.scheduled += 1;
        self.events.insert((time, self.scheduled), event);
    }

    fn write_until(&mut self, end: Timestamp) -> Result<(), SynthError> {
        while let Some(next) = self.events.first_entry().filter(|next| next.key().0 < end) {
            self.now = next.key().0;
            match next.remove() {
                Scheduled::Packet(packet) => self.writer.message(&packet.message(self.now))?,
                Scheduled::Close(connection) => self.writer.close(self.now, connection)?,
                Scheduled::Rtp(stream) => self.rtp(stream)?,
                Scheduled::Resume(call, sequel) => self.play(*call, sequel)?,
            }
        }
        Ok(())
    }

    fn rtp(&mut self, stream: Stream) -> io::Result<()> {
        if self.now < stream.until.get() {
            let [one, other] = stream.ends;
            self.writer.rtp(self.now, one, other, stream.sequence)?;
            self.writer.rtp(self.now, other, one, stream.sequence)?;
            let sequence = stream.sequence.wrapping_add(1);
            self.add(self.now + RTP_INTERVAL, Scheduled::Rtp(Stream { sequence, ..stream }));
        }
        Ok(())
    }
}
