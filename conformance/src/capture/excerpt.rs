use std::collections::BTreeSet;
use std::io::Write;
use std::ops::ControlFlow;

use super::write::{Container, Format};
use super::{CaptureError, Trace};
use crate::Frame;

impl Trace {
    /// Copies some frames into a pcapng file, and tells how many of them the trace has.
    ///
    /// To cut out a call, give each of its messages' `frame` and `earlier_frames`. The file is
    /// marked as an excerpt, so that reading it does not take the frames left out for lost ones.
    ///
    /// # Errors
    ///
    /// As for [`Self::read`], and if `output` cannot be written.
    pub fn copy_frames(
        mut self,
        frames: impl IntoIterator<Item = Frame>,
        output: impl Write,
    ) -> Result<u64, CaptureError> {
        let mut wanted: BTreeSet<_> = frames.into_iter().collect();
        let mut file = Container::new(output, Format::Excerpt);
        let (mut copied, mut written) = (0, Ok(()));
        let _ = self.files.for_each(|record| {
            if wanted.remove(&record.frame) {
                copied += 1;
                written = file.frame(record.time, record.link_type, record.bytes, record.length);
            }
            let is_done = wanted.is_empty() || written.is_err();
            if is_done { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        written.and_then(|()| file.finish()).map(|_| copied).map_err(CaptureError::Unwritable)
    }
}
