use super::buffer::Buffer;
use super::format::{Entry, Fault};
use super::pcap::Pcap;
use super::pcapng::Pcapng;
use super::{Input, Progress, Record, not_a_capture};
use crate::capture::{CaptureError, Warning};
use crate::{Frame, Timestamp};

enum Format {
    Pcap(Pcap),
    Pcapng(Pcapng),
}

/// One input, and the frame that it has to offer next.
pub(super) struct Source {
    input: Input,
    /// Absent while the file rests, and after its end.
    reader: Option<(Buffer, Format)>,
    frame: Frame,
    next: Option<Entry>,
    warning: Option<Warning>,
}

impl Source {
    pub fn open(input: Input, index: u32, progress: &Progress) -> Result<Self, CaptureError> {
        let frame = Frame::new(index, 0);
        let mut source = Self { input, reader: None, frame, next: None, warning: None };
        source.wake(progress)?;
        Ok(source)
    }

    /// Closes a file until its first frame is due.
    pub fn rest(&mut self) {
        if self.input.can_reopen() {
            self.reader = None;
        }
    }

    /// Opens the file, unless it is open.
    #[inline]
    pub fn wake(&mut self, progress: &Progress) -> Result<(), CaptureError> {
        if self.reader.is_none() {
            self.reader = Some(self.start(progress)?);
            (self.frame.number, self.next) = (0, None);
            self.advance();
        }
        Ok(())
    }

    #[cold]
    fn start(&mut self, progress: &Progress) -> Result<(Buffer, Format), CaptureError> {
        let name = self.input.name.clone();
        let mut buffer = match self.input.open(progress) {
            Ok(stream) => Buffer::new(stream),
            Err(cause) => return Err(CaptureError::Unreadable { name, cause }),
        };
        let seems = match (Pcap::start(&mut buffer), &mut buffer) {
            (Some(Ok(pcap)), _) => return Ok((buffer, Format::Pcap(pcap))),
            (Some(Err(fault)), _) => fault.to_string(),
            (None, unread) => match Pcapng::start(unread) {
                Some(pcapng) => return Ok((buffer, Format::Pcapng(pcapng))),
                None => not_a_capture::describe(unread.fill(not_a_capture::SAMPLE)),
            },
        };
        Err(match buffer.error {
            Some(cause) => CaptureError::Unreadable { name, cause },
            None => CaptureError::NotACapture { name, seems },
        })
    }

    #[inline]
    pub fn next_time(&self) -> Option<Timestamp> {
        self.next.as_ref().map(|entry| entry.time)
    }

    #[inline]
    pub fn record(&self) -> Option<Record<'_>> {
        let (entry, held) = (self.next.as_ref()?, self.reader.as_ref()?.0.held());
        Some(Record {
            frame: self.frame,
            time: entry.time,
            link_type: entry.link_type,
            length: entry.length,
            in_excerpt: entry.in_excerpt,
            bytes: held.get(entry.data.start..entry.data.end.min(held.len())).unwrap_or_default(),
        })
    }

    #[inline]
    pub fn advance(&mut self) {
        let Some((buffer, format)) = &mut self.reader else { return };
        let size = self.next.take().map_or(0, |entry| entry.size);
        if buffer.held().len() < size {
            return self.end(Some(Fault::Ends("frame")));
        }
        buffer.consume(size);
        self.frame.number += 1;
        let next = match format {
            Format::Pcap(pcap) => pcap.next(buffer),
            Format::Pcapng(pcapng) => pcapng.next(buffer),
        };
        match next {
            Ok(Some(entry)) => self.next = Some(entry),
            Ok(None) => self.end(None),
            Err(fault) => self.end(Some(fault)),
        }
    }

    #[cold]
    fn end(&mut self, fault: Option<Fault>) {
        let message = match (self.reader.take().and_then(|(buffer, _)| buffer.error), fault) {
            (Some(error), _) => format!("the file cannot be read to its end: {error}"),
            (None, Some(fault @ Fault::Ends(_))) => fault.to_string(),
            (None, Some(fault)) => format!("{fault}; the rest of the file is not read"),
            (None, None) => return,
        };
        self.warning = Some(Warning { frame: self.frame, count: 1, message });
    }

    /// Its name, and what went wrong with it.
    pub fn close(self) -> (String, Option<Warning>) {
        (self.input.name, self.warning)
    }
}
