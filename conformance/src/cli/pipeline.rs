//! Reads a trace on one thread and judges it on another.

use std::io::{self, IsTerminal};
use std::ops::{ControlFlow, Range};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, SyncSender, channel, sync_channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use sostrace::capture::{Progress, Sink, Summary, Trace};
use sostrace::lookahead::{Lookahead, Readings};
use sostrace::report::Totals;
use sostrace::{CallReport, Checker, Frame, Http, Loss, Message, Tap, Timestamp};

use crate::input::is_interrupted;

/// Large enough to make the hand-over cheap, and small enough to stay in the cache. One more usual
/// message still fits in 64 KiB, so that the buffer does not double.
const BATCH_BYTES: usize = 60 << 10;
const BATCH_ITEMS: usize = 256;
const QUEUED_BATCHES: usize = 8;
/// How far capture time moves before the checker hears of it without a message.
const TICK: Duration = Duration::from_millis(250);
/// How often a live capture's released calls are shown, and the progress bar moves.
const REFRESH: Duration = Duration::from_millis(250);
/// How long the checker waits for a full batch of a live capture before it takes what is there.
const PATIENCE: Duration = Duration::from_millis(50);
/// How often released calls are shown while the checker has no time to spare.
const BUSY_REFRESH: Duration = Duration::from_secs(2);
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
    let filling = Arc::new(Mutex::new(Batch::default()));
    let mut intake = Intake {
        batches,
        spent,
        filling: is_live.then(|| Arc::clone(&filling)),
        heard: Instant::now(),
        has_waited: false,
    };
    let reader = thread::spawn(move || {
        let mut feeder = Feeder {
            filling,
            lookahead,
            queue: Queue {
                full,
                spent: returned,
                spare: Vec::new(),
                length: 0,
                is_abandoned: false,
            },
            wants_rtp,
            now: None,
            ticked: Timestamp::ZERO,
        };
        let summary = trace.read(&mut feeder);
        let mut last = lock(&feeder.filling);
        last.items.extend(feeder.now.map(Item::Clock));
        feeder.queue.hand_over(&mut last);
        summary
    });

    let mut totals = Totals::default();
    let mut refreshed = Instant::now();
    let mut calls = Vec::new();
    let mut previewed = Instant::now();
    while intake.feed(&mut checker) {
        if is_live && intake.heard.elapsed() >= SILENCE {
            checker.flush();
        }
        calls.extend(checker.finished());
        let is_due = refreshed.elapsed() >= REFRESH;
        if bar.is_some() && !is_due {
            continue;
        }
        // Showing a call early means judging it twice, which a full pipe would pay for.
        let previews = is_due
            && is_live
            && (std::mem::take(&mut intake.has_waited) || previewed.elapsed() >= BUSY_REFRESH);
        let mut deliver = || -> io::Result<()> {
            for call in calls.drain(..) {
                totals.count(call.verdict);
                consumer.finished(&call)?;
            }
            if previews {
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
        if previews {
            previewed = refreshed;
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

/// The checker's end of the queue.
struct Intake {
    batches: Receiver<Batch>,
    spent: Sender<Batch>,
    /// The reader's batch, if the capture is live: its next read may block for any time.
    filling: Option<Arc<Mutex<Batch>>>,
    /// When the last batch came.
    heard: Instant,
    /// Whether the checker has run out of work since this was last cleared.
    has_waited: bool,
}

impl Intake {
    /// Returns whether the trace goes on.
    fn feed(&mut self, checker: &mut Checker) -> bool {
        let patience = if self.filling.is_some() { PATIENCE } else { REFRESH };
        match self.batches.recv_timeout(patience) {
            Ok(batch) => self.play_queued(batch, checker),
            Err(RecvTimeoutError::Timeout) => self.play_unfinished(checker),
            Err(RecvTimeoutError::Disconnected) => return false,
        }
        true
    }

    fn play_queued(&mut self, mut batch: Batch, checker: &mut Checker) {
        batch.play(checker);
        self.heard = Instant::now();
        // A reader that has ended needs no more buffers.
        let _ = self.spent.send(batch);
    }

    fn play_unfinished(&mut self, checker: &mut Checker) {
        self.has_waited = true;
        // The reader holds the lock while it waits for room in the queue.
        let shared = self.filling.clone();
        let Some(mut filling) = shared.as_ref().and_then(|own| own.try_lock().ok()) else { return };
        // A batch that was handed over just now comes first.
        if let Ok(earlier) = self.batches.try_recv() {
            drop(filling);
            self.play_queued(earlier, checker);
        } else if !filling.items.is_empty() {
            filling.play(checker);
            self.heard = Instant::now();
        }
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

/// The reader's end of the queue.
struct Queue {
    full: SyncSender<Batch>,
    spent: Receiver<Batch>,
    spare: Vec<Batch>,
    /// The batches that the checker has not finished.
    length: usize,
    is_abandoned: bool,
}

impl Queue {
    /// Leaves an empty batch in its place.
    fn hand_over(&mut self, batch: &mut Batch) {
        self.length += 1;
        for batch in self.spent.try_iter() {
            self.length -= 1;
            self.spare.push(batch);
        }
        let full = std::mem::replace(batch, self.spare.pop().unwrap_or_default());
        self.is_abandoned |= self.full.send(full).is_err();
    }

    fn hand_over_if_full(&mut self, batch: &mut Batch) {
        if batch.bytes.len() >= BATCH_BYTES || batch.items.len() >= BATCH_ITEMS {
            self.hand_over(batch);
        }
    }
}

/// A panic of the other thread ends the command anyway.
fn lock(batch: &Mutex<Batch>) -> MutexGuard<'_, Batch> {
    batch.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Feeder {
    filling: Arc<Mutex<Batch>>,
    lookahead: Lookahead,
    queue: Queue,
    wants_rtp: bool,
    now: Option<Timestamp>,
    ticked: Timestamp,
}

impl Feeder {
    fn push(&mut self, item: Item) {
        let mut batch = lock(&self.filling);
        batch.items.push(item);
        self.queue.hand_over_if_full(&mut batch);
    }
}

impl Sink for Feeder {
    fn message(&mut self, message: &Message<'_>) {
        // This thread takes on more of the work while the checker is behind.
        let has_time = self.queue.length > QUEUED_BATCHES / 2;
        let mut batch = lock(&self.filling);
        self.lookahead.read(message, has_time, &mut batch.readings);
        batch.add(message);
        self.queue.hand_over_if_full(&mut batch);
    }

    fn loss(&mut self, loss: &Loss) {
        self.push(Item::Loss(*loss));
    }

    fn tap(&mut self, tap: &Tap) {
        self.push(Item::Tap(tap.clone()));
    }

    fn seen_twice(&mut self, sightings: [(u32, Timestamp); 2]) {
        self.push(Item::SeenTwice(sightings));
    }

    fn wants_rtp(&self) -> bool {
        self.wants_rtp
    }

    fn clock(&mut self, time: Timestamp) -> ControlFlow<()> {
        self.now = Some(time);
        if time.abs_diff(self.ticked) >= TICK {
            self.ticked = time;
            self.push(Item::Clock(time));
        }
        if self.queue.is_abandoned || is_interrupted() {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }
}
