use std::collections::BTreeSet;
use std::io::{self, Write};
use std::ops::ControlFlow;

use super::file::Given;
use super::layers::{Layers, Unwrapped};
use super::write::{Container, Format};
use super::{CaptureError, Trace, link_type};
use crate::{Frame, Message};

impl Trace {
    /// Copies some frames into a pcapng file, and tells how many of them the trace has.
    ///
    /// To cut out a call, give each of its messages' `frame` and `earlier_frames`. The file is
    /// marked as an excerpt, so that reading it does not take the frames left out for lost ones.
    /// In place of frames of decrypted TLS, WebSocket or HTTP/2 it gets the messages that they
    /// complete, as exported PDUs. It never gets a key. Each tap gets an interface of its own.
    ///
    /// # Errors
    ///
    /// As for [`Self::read`], and if `output` cannot be written.
    pub fn copy_frames(
        mut self,
        frames: impl IntoIterator<Item = Frame>,
        output: impl Write,
    ) -> Result<u64, CaptureError> {
        let wanted: BTreeSet<_> = frames.into_iter().collect();
        let mut file = Container::new(output, Format::Excerpt);
        let mut ignore = |_: &Message| {};
        let mut layers = Layers::new(&mut ignore, self.key_logs);
        layers.take_unwrapped();
        let (mut found, mut may_be_held, mut written) = (0, false, Ok(()));
        let _ = self.files.for_each(|given| {
            let Given::Frame(record) = given else { return ControlFlow::Continue(()) };
            layers.frame(record)?;
            file.tap = record.tap;
            let unwrapped = layers.take_unwrapped();
            written = write_wanted(&mut file, &unwrapped, &wanted);
            if wanted.contains(&record.frame) && written.is_ok() {
                found += 1;
                may_be_held |= unwrapped.replaces_frame;
                if !unwrapped.replaces_frame {
                    written =
                        file.frame(record.time, record.link_type, record.bytes, record.length);
                }
            }
            let is_done = (found == wanted.len() && !may_be_held) || written.is_err();
            if is_done { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        layers.flush();
        written
            .and_then(|()| write_wanted(&mut file, &layers.take_unwrapped(), &wanted))
            .and_then(|()| file.finish())
            .map(|_| found as u64)
            .map_err(CaptureError::Unwritable)
    }
}

fn write_wanted(
    file: &mut Container<impl Write>,
    unwrapped: &Unwrapped,
    wanted: &BTreeSet<Frame>,
) -> io::Result<()> {
    let mut messages = unwrapped.messages.iter().filter(|(frame, ..)| wanted.contains(frame));
    messages
        .try_for_each(|(_, time, pdu)| file.frame(*time, link_type::EXPORTED_PDU, pdu, pdu.len()))
}
