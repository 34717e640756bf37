//! Reads a trace on one thread and judges it on another.

use std::io::{self, IsTerminal};
use std::ops::{ControlFlow, Range};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, SyncSender, channel, sync_channel};
use std::thread;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use sostrace::capture::{Progress, Sink, Summary, Trace};
use sostrace::lookahead::{Lookahead, Readings};
use sostrace::report::Totals;
use sostrace::{CallReport, Checker, Frame, Http, Loss, Message, Tap, Timestamp};

use crate::input::is_interrupted;

/// Large enough to make the hand-over cheap, and small enough to stay in the cache.
const BATCH_BYTES: usize = 96 << 10;
const BATCH_ITEMS: usize = 512;
const QUEUED_BATCHES: usize = 6;
/// How far capture time moves before the checker hears of it without a message.
const TICK: Duration = Duration::from_millis(250);
/// How often a live capture's released calls are shown, and the progress bar moves.
const REFRESH: Duration = Duration::from_millis(250);
/// After this silence on a live capture, no tap has anything left that belongs earlier.
const SILENCE: Duration = Duration::from_secs(2);
/// A smaller file is read before a progress bar could be seen.
const LARGE_FILE: u64 = 32 << 20;

/// What takes the calls.
pub trait Consumer {
    fn finished(&mut self, call: &CallReport) -> io::Result<()>;

    /// A call of a live capture that has just been released. It comes again when it is finished.
    fn released(&mut self, _call: &CallReport) -> io::Result<()> {
        Ok(())
    }

    /// A moment to show what has been written.
    fn pause(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl<F: FnMut(&CallReport)> Consumer for F {
    fn finished(&mut self, call: &CallReport) -> io::Result<()> {
        self(call);
        Ok(())
    }
}

pub fn run(
    trace: Trace,
    is_live: bool,
    mut checker: Checker,
    consumer: &mut impl Consumer,
) -> anyhow::Result<(Totals, Summary)> {
    let trace = trace.with_profile(&checker.profile());
    let progress = trace.progress();
    let bar = progress_bar(&progress);
    let ((full, batches), (spent, returned)) = (sync_channel(QUEUED_BATCHES), channel());
    let (lookahead, wants_rtp) = (checker.lookahead(), checker.wants_rtp());
    let reader = thread::spawn(move || {
        let mut feeder = Feeder {
            batch: Batch::default(),
            lookahead,
            full,
            spent: returned,
            spare: Vec::new(),
            queued: 0,
            wants_rtp,
            is_live,
            now: None,
            ticked: Timestamp::ZERO,
            is_abandoned: false,
        };
        let summary = trace.read(&mut feeder);
        feeder.batch.items.extend(feeder.now.map(Item::Clock));
        feeder.hand_over();
        summary
    });

    let mut totals = Totals::default();
    let mut refreshed = Instant::now();
    let mut calls = Vec::new();
    let mut heard = Instant::now();
    while receive(&batches, &spent, &mut checker, &mut heard) {
        if is_live && heard.elapsed() >= SILENCE {
            checker.flush();
        }
        calls.extend(checker.finished());
        let is_due = refreshed.elapsed() >= REFRESH;
        if bar.is_some() && !is_due {
            continue;
        }
        let mut deliver = || -> io::Result<()> {
            for call in calls.drain(..) {
                totals.count(call.verdict);
                consumer.finished(&call)?;
            }
            if is_due && is_live {
                checker.released().iter().try_for_each(|call| consumer.released(call))?;
            }
            if is_due { consumer.pause() } else { Ok(()) }
        };
        match &bar {
            Some(bar) => {
                bar.set_position(progress.read());
                bar.suspend(deliver)?;
            }
            None => deliver()?,
        }
        if is_due {
            refreshed = Instant::now();
        }
    }
    bar.iter().for_each(ProgressBar::finish_and_clear);
    let mut summary = reader.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
    summary.stopped |= is_interrupted();
    checker.describe_clocks(&mut summary);
    totals.ciphered_nas_messages = checker.ciphered_nas_messages();
    for call in calls.into_iter().chain(checker.finish()) {
        totals.count(call.verdict);
        consumer.finished(&call)?;
    }
    Ok((totals, summary))
}

/// Returns whether the trace goes on.
fn receive(
    batches: &Receiver<Batch>,
    spent: &Sender<Batch>,
    checker: &mut Checker,
    heard: &mut Instant,
) -> bool {
    match batches.recv_timeout(REFRESH) {
        Ok(mut batch) => {
            batch.play(checker);
            *heard = Instant::now();
            // A reader that has ended needs no more buffers.
            let _ = spent.send(batch);
            true
        }
        Err(error) => error == RecvTimeoutError::Timeout,
    }
}

fn progress_bar(progress: &Progress) -> Option<ProgressBar> {
    let total =
        progress.total().filter(|total| *total >= LARGE_FILE && io::stderr().is_terminal())?;
    let style =
        ProgressStyle::with_template("{wide_bar} {bytes}/{total_bytes}, {eta} left").ok()?;
    Some(ProgressBar::new(total).with_style(style))
}

#[derive(Default)]
struct Batch {
    items: Vec<Item>,
    bytes: Vec<u8>,
    frames: Vec<Frame>,
    readings: Readings,
}

enum Item {
    /// What the message borrows lies in the batch.
    Message {
        head: Message<'static>,
        bytes: Range<usize>,
        earlier_frames: Range<usize>,
        method: Option<String>,
        target: Option<String>,
    },
    Loss(Loss),
    Clock(Timestamp),
    Tap(Tap),
    SeenTwice([(u32, Timestamp); 2]),
}

impl Batch {
    fn add(&mut self, message: &Message<'_>) {
        let mut head = Message::new(
            message.frame,
            message.time,
            message.source,
            message.destination,
            message.protocol,
            &[],
        );
        (head.tap, head.connection, head.cut) = (message.tap, message.connection, message.cut);
        let (mut method, mut target) = (None, None);
        head.http = match message.http {
            Some(Http::Request(own)) => {
                target = Some(own.to_owned());
                Some(Http::Request(""))
            }
            Some(Http::Operation { method: own_method, target: own_target }) => {
                (method, target) = (own_method.map(Into::into), own_target.map(Into::into));
                Some(Http::Operation { method: None, target: None })
            }
            Some(Http::Response(status)) => Some(Http::Response(status)),
            Some(Http::UnknownStatus) => Some(Http::UnknownStatus),
            Some(Http::Reset) => Some(Http::Reset),
            _ => None,
        };
        let (bytes, earlier_frames) = (
            append(&mut self.bytes, message.bytes),
            append(&mut self.frames, message.earlier_frames),
        );
        self.items.push(Item::Message { head, bytes, earlier_frames, method, target });
    }

    /// Feeds the batch to the checker, and leaves it empty.
    fn play(&mut self, checker: &mut Checker) {
        for item in &self.items {
            match item {
                Item::Message { head, bytes, earlier_frames, method, target } => {
                    let mut message: Message<'_> = *head;
                    (message.bytes, message.earlier_frames) =
                        (&self.bytes[bytes.clone()], &self.frames[earlier_frames.clone()]);
                    let (method, target) = (method.as_deref(), target.as_deref());
                    message.http = match head.http {
                        Some(Http::Request(_)) => target.map(Http::Request),
                        Some(Http::Operation { .. }) => Some(Http::Operation { method, target }),
                        other => other,
                    };
                    checker.feed_read(&message, &mut self.readings);
                }
                Item::Loss(loss) => checker.lose(loss),
                Item::Clock(time) => checker.advance(*time),
                Item::Tap(tap) => checker.add_tap(tap),
                Item::SeenTwice(sightings) => checker.seen_twice(*sightings),
            }
        }
        self.items.clear();
        self.bytes.clear();
        self.frames.clear();
    }
}

fn append<T: Copy>(store: &mut Vec<T>, items: &[T]) -> Range<usize> {
    store.extend_from_slice(items);
    store.len() - items.len()..store.len()
}

struct Feeder {
    batch: Batch,
    lookahead: Lookahead,
    full: SyncSender<Batch>,
    spent: Receiver<Batch>,
    spare: Vec<Batch>,
    /// The batches that the checker has not finished.
    queued: usize,
    wants_rtp: bool,
    /// The next read may block, so nothing waits in the batch.
    is_live: bool,
    now: Option<Timestamp>,
    ticked: Timestamp,
    is_abandoned: bool,
}

impl Feeder {
    fn hand_over(&mut self) {
        self.queued += 1;
        for batch in self.spent.try_iter() {
            self.queued -= 1;
            self.spare.push(batch);
        }
        let batch = std::mem::replace(&mut self.batch, self.spare.pop().unwrap_or_default());
        self.is_abandoned |= self.full.send(batch).is_err();
    }

    fn hand_over_if_due(&mut self) {
        if self.is_live
            || self.batch.bytes.len() >= BATCH_BYTES
            || self.batch.items.len() >= BATCH_ITEMS
        {
            self.hand_over();
        }
    }
}

impl Sink for Feeder {
    fn message(&mut self, message: &Message<'_>) {
        // This thread takes on more of the work while the checker is behind.
        let has_time = self.queued > QUEUED_BATCHES / 2;
        self.lookahead.read(message, has_time, &mut self.batch.readings);
        self.batch.add(message);
        self.hand_over_if_due();
    }

    fn loss(&mut self, loss: &Loss) {
        self.batch.items.push(Item::Loss(*loss));
        self.hand_over_if_due();
    }

    fn tap(&mut self, tap: &Tap) {
        self.batch.items.push(Item::Tap(tap.clone()));
        self.hand_over_if_due();
    }

    fn seen_twice(&mut self, sightings: [(u32, Timestamp); 2]) {
        self.batch.items.push(Item::SeenTwice(sightings));
        self.hand_over_if_due();
    }

    fn wants_rtp(&self) -> bool {
        self.wants_rtp
    }

    fn clock(&mut self, time: Timestamp) -> ControlFlow<()> {
        self.now = Some(time);
        if time.abs_diff(self.ticked) >= TICK {
            self.ticked = time;
            self.batch.items.push(Item::Clock(time));
            self.hand_over_if_due();
        }
        if self.is_abandoned || is_interrupted() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}
