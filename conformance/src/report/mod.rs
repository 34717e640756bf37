//! Reports: what the checker says of a call, and one renderer for each format.

mod advice;
mod html;
mod json;
mod junit;
mod read;
mod statistics;
mod story;
mod talk_story;
mod text;

use std::io;

pub use crate::vocabulary::report::*;
pub use crate::vocabulary::summary::*;
pub use crate::vocabulary::talk::{TalkMember, TalkSummary};
pub use crate::vocabulary::{JoinReason, Role};
pub use html::Html;
pub use json::Json;
pub use junit::Junit;
pub use read::Report;
pub use text::Text;

use crate::capture::Summary;

const NO_CALL: &str = "the capture holds no emergency call";

/// Writes a report while the trace is still being read.
pub trait Renderer {
    /// Takes the next call.
    fn call(&mut self, call: &CallReport) -> io::Result<()>;

    /// Takes a call of a live capture that may yet change. It comes again through
    /// [`call`](Self::call), so a report for programs ignores it.
    fn preview(&mut self, _call: &CallReport) -> io::Result<()> {
        Ok(())
    }

    /// Where files are judged each by itself, follows the calls of one. It takes that file's own
    /// totals and summary, or why it could not be read.
    fn file(&mut self, _file: u32, _outcome: Result<(&Totals, &Summary), &str>) -> io::Result<()> {
        Ok(())
    }

    /// Ends the report.
    fn finish(&mut self, totals: &Totals, capture: &Summary) -> io::Result<()>;

    /// Hands on what has been written so far.
    fn flush(&mut self) -> io::Result<()>;
}

/// What a trace came to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Totals {
    /// The calls that passed.
    pub pass: u64,
    /// The calls that failed.
    pub fail: u64,
    /// The calls that were inconclusive.
    pub inconclusive: u64,
    /// The NAS messages that were ciphered, so that any LPP in them went unseen.
    pub ciphered_nas_messages: u64,
    /// Of files that are judged each by itself, those that held no call or could not be read.
    pub files_without_call: u64,
}

impl Totals {
    /// Counts a call.
    pub fn count(&mut self, verdict: Verdict) {
        *match verdict {
            Verdict::Pass => &mut self.pass,
            Verdict::Fail => &mut self.fail,
            Verdict::Inconclusive => &mut self.inconclusive,
        } += 1;
    }

    /// All calls.
    pub fn calls(&self) -> u64 {
        self.pass + self.fail + self.inconclusive
    }

    /// The worst of the calls' verdicts; inconclusive where there is no call, or a file has none.
    pub fn verdict(&self) -> Verdict {
        match self {
            Self { fail: 1.., .. } => Verdict::Fail,
            Self { inconclusive: 0, files_without_call: 0, pass: 1.., .. } => Verdict::Pass,
            _ => Verdict::Inconclusive,
        }
    }
}
