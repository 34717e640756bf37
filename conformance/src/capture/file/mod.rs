//! Files and pipes in, frames out, in the order of time.
//!
//! pcap and pcapng are read here and not by a crate, because a frame that the end of the file cuts
//! must still be handed on, and a pipe must never be asked for more than the frame in hand.

mod buffer;
mod collection;
mod compression;
mod format;
mod input;
mod log;
mod log_gaps;
mod not_a_capture;
mod pcap;
pub(super) mod pcapng;
mod source;
mod taps;
mod zip;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::ControlFlow;
use std::sync::Arc;

pub use input::{Input, Progress};
use source::Source;
use taps::Rotations;

use super::{CaptureError, KeyLog, Summary};
use crate::settings::StatedClock;
use crate::{Frame, Loss, Tap, Timestamp};

/// One frame, as its file has it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Record<'a> {
    pub frame: Frame,
    pub time: Timestamp,
    pub tap: u32,
    pub link_type: u16,
    /// Its length on the wire, which is more than that of `bytes` if it was cut.
    pub length: usize,
    /// Whether its file was cut out of a trace, so that gaps between its frames mean nothing.
    pub in_excerpt: bool,
    pub bytes: &'a [u8],
}

/// What a file gives.
pub(super) enum Given<'a> {
    Frame(&'a Record<'a>),
    /// A message of a log that cannot be made a frame.
    Loss(&'a Loss),
    Tap(&'a Tap),
}

/// The inputs of a trace.
pub(super) struct Files {
    sources: Vec<Source>,
    progress: Progress,
}

impl Files {
    /// The TLS secrets that the files hold are added to `secrets` as they are met.
    pub fn open(inputs: Vec<Input>, secrets: &KeyLog) -> Result<Self, CaptureError> {
        let progress = Progress::of(&inputs);
        let several = inputs.len() > 1;
        let open = |(index, input)| {
            let mut source = Source::open(input, index, &progress, secrets.clone())?;
            if several {
                source.rest();
            }
            Ok(source)
        };
        let sources = (0..).zip(inputs).map(open).collect::<Result<_, _>>()?;
        Ok(Self { sources, progress })
    }

    pub fn number_from(&mut self, first: u32) {
        (first..).zip(&mut self.sources).for_each(|(index, source)| source.renumber(index));
    }

    pub fn correct(&mut self, stated: &[StatedClock]) {
        let stated: Arc<[StatedClock]> = stated.into();
        self.sources.iter_mut().for_each(|source| source.correct(Arc::clone(&stated)));
    }

    pub fn progress(&self) -> Progress {
        self.progress.clone()
    }

    /// Visits the frames. Those of one file keep their order, whatever their times.
    pub fn for_each(
        &mut self,
        mut visit: impl FnMut(Given) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>, CaptureError> {
        // Of two frames with the same time, that of the file that started earlier goes first.
        let start = |(index, source): (usize, &Source)| {
            source.next_time().map(|time| Reverse((time, time, index)))
        };
        let mut queue: BinaryHeap<_> = self.sources.iter().enumerate().filter_map(start).collect();
        // The sink has to know that a second tap may come before it acts on the first's messages.
        if let [one, other, ..] = &self.sources[..] {
            for source in [one, other] {
                if visit(Given::Tap(&source.tap(0))).is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
        }
        let mut rotations = Rotations::default();
        while let Some(mut earliest) = queue.peek_mut() {
            let (time, _, index) = earliest.0;
            let source = &mut self.sources[index];
            if !source.has_started()
                && let Some(first_file) = rotations.continued_by(source.name(), time)
            {
                source.first_file = first_file;
            }
            source.wake(&self.progress)?;
            if visit_next(source, &mut visit).is_break() {
                return Ok(ControlFlow::Break(()));
            }
            match source.next_time() {
                Some(time) => earliest.0.0 = time,
                None => {
                    rotations.end(source.name(), source.first_file, time);
                    PeekMut::pop(earliest);
                }
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Adds the files' names and what went wrong with them.
    pub fn describe(self, summary: &mut Summary) {
        let (names, warnings): (_, Vec<_>) = self.sources.into_iter().map(Source::close).unzip();
        summary.files = names;
        summary.warnings.splice(..0, warnings.into_iter().flatten());
    }
}

/// Visits a source's next frame. A loss goes out as soon as it shows, so that no timer overtakes it.
#[inline]
fn visit_next(
    source: &mut Source,
    visit: &mut impl FnMut(Given) -> ControlFlow<()>,
) -> ControlFlow<()> {
    while let Some(tap) = source.take_tap() {
        visit(Given::Tap(&tap))?;
    }
    while let Some(loss) = source.take_loss() {
        visit(Given::Loss(&loss))?;
    }
    if let Some(record) = source.record() {
        visit(Given::Frame(&record))?;
    }
    source.advance();
    while let Some(loss) = source.take_loss() {
        visit(Given::Loss(&loss))?;
    }
    ControlFlow::Continue(())
}
