//! Capture files in, reassembled messages out.
//!
//! A [`Trace`] reads pcap and pcapng as a stream, undoes tunnels, fragmentation, duplication and
//! TLS, recognises signalling by its content, and hands each message once to a [`Sink`].
//!
//! ```no_run
//! use sostrace::Message;
//! use sostrace::capture::{Input, Trace};
//!
//! let trace = Trace::open(vec![Input::file("tap-1.pcap"), Input::file("tap-2.pcapng.gz")])?;
//! let summary = trace.read(&mut |message: &Message| {
//!     println!("frame {}: {:?}", message.frame.number, message.protocol);
//! })?;
//! println!("{} frames", summary.frames);
//! # Ok::<(), sostrace::capture::CaptureError>(())
//! ```

mod error;
mod excerpt;
mod file;
mod keys;
mod layers;
mod limits;
mod link_type;
mod summary;
#[cfg(test)]
mod tests;
pub(crate) mod write;

use std::ops::ControlFlow;

pub use error::CaptureError;
pub use file::{Input, Progress};
pub use keys::KeyLog;
pub use summary::{Account, ClockBasis, Content, Summary, TapClock, Warning};
pub use write::{Options as WriteOptions, Writer};

use crate::settings::StatedClock;
use crate::{Loss, Message, Profile, Tap, Timestamp};
use file::Files;
use layers::Layers;

/// Takes what a [`Trace`] finds. A closure over messages is one too.
pub trait Sink {
    /// Takes a message. One that had to wait for reassembly may be seconds older than the clock.
    fn message(&mut self, message: &Message);

    /// Takes word of signalling that cannot be read.
    fn loss(&mut self, _loss: &Loss) {}

    /// Takes word of a tap before its messages, and again if its description changes.
    fn tap(&mut self, _tap: &Tap) {}

    /// Takes the numbers of two taps that saw the same frame, each with the time that it gave it.
    fn seen_twice(&mut self, _sightings: [(u32, Timestamp); 2]) {}

    /// Whether it wants every RTP and RTCP packet as a message too. It is asked once, at the start.
    fn wants_rtp(&self) -> bool {
        false
    }

    /// Takes the time of each frame, before its messages. It can step back, as captures do.
    /// `Break` stops the reading before that frame.
    fn clock(&mut self, _time: Timestamp) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

impl<F: FnMut(&Message)> Sink for F {
    fn message(&mut self, message: &Message) {
        self(message);
    }
}

/// One or more captures, read as one in the order of time.
pub struct Trace {
    files: Files,
    /// The first has the secrets that the files themselves hold.
    key_logs: Vec<KeyLog>,
    stated: Vec<StatedClock>,
}

impl Trace {
    /// Reads the start of each input. On a live pipe this waits for the first frame.
    ///
    /// # Errors
    ///
    /// If an input cannot be read, or is no capture.
    pub fn open(inputs: Vec<Input>) -> Result<Self, CaptureError> {
        let embedded = KeyLog::default();
        Ok(Self {
            files: Files::open(inputs, &embedded)?,
            key_logs: vec![embedded],
            stated: Vec::new(),
        })
    }

    /// Decrypts the TLS sessions whose secrets are in `log` too. Those that a pcapng file holds are
    /// always used.
    #[must_use]
    pub fn with_key_log(mut self, log: KeyLog) -> Self {
        self.key_logs.push(log);
        self
    }

    /// Corrects the times of the taps whose offsets the profile states, and merges the files by the
    /// corrected times.
    #[must_use]
    pub fn with_profile(mut self, profile: &Profile) -> Self {
        self.stated.clone_from(&profile.0.clocks);
        self.files.correct(&self.stated);
        self
    }

    /// Counts its files from `first` and not from 0, for a report that covers several traces.
    #[doc(hidden)]
    #[must_use]
    pub fn numbered_from(mut self, first: u32) -> Self {
        self.files.number_from(first);
        self
    }

    /// A view of how far the reading has come, which another thread can watch.
    pub fn progress(&self) -> Progress {
        self.files.progress()
    }

    /// Reads to the end of the inputs, or until the sink says stop.
    ///
    /// An input that breaks off is read as far as it goes, and gets a warning in the summary.
    ///
    /// # Errors
    ///
    /// If a file that was closed to wait for its turn can no longer be opened.
    pub fn read(mut self, sink: &mut impl Sink) -> Result<Summary, CaptureError> {
        let mut layers = Layers::new(sink, self.key_logs);
        layers.correct(self.stated);
        let stopped = self.files.for_each(|given| layers.take(given))?.is_break();
        let mut summary = layers.finish();
        summary.stopped = stopped;
        self.files.describe(&mut summary);
        Ok(summary)
    }
}

impl std::fmt::Debug for Trace {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Trace").finish_non_exhaustive()
    }
}
