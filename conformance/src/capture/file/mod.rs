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
mod zip;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::ControlFlow;

pub use input::{Input, Progress};
use source::Source;

use super::{CaptureError, KeyLog, Summary};
use crate::{Frame, Loss, Timestamp};

/// One frame, as its file has it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Record<'a> {
    pub frame: Frame,
    pub time: Timestamp,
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
        while let Some(mut earliest) = queue.peek_mut() {
            let source = &mut self.sources[earliest.0.2];
            source.wake(&self.progress)?;
            if visit_next(source, &mut visit).is_break() {
                return Ok(ControlFlow::Break(()));
            }
            match source.next_time() {
                Some(time) => earliest.0.0 = time,
                None => _ = PeekMut::pop(earliest),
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
