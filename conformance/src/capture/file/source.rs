use std::sync::Arc;

use super::buffer::Buffer;
use super::format::{Entry, Fault};
use super::log::{NoLog, SipLog};
use super::pcap::Pcap;
use super::pcapng::Pcapng;
use super::{Input, Progress, Record, not_a_capture, taps};
use crate::capture::{CaptureError, KeyLog, Warning, limits};
use crate::settings::StatedClock;
use crate::tap::{self, Micros};
use crate::{Frame, Loss, Tap, Timestamp};

enum Format {
    Pcap(Pcap),
    Pcapng(Pcapng),
    Log(Box<SipLog>),
}

/// Why an input is not read.
struct Refusal {
    error: CaptureError,
    /// Whether there may be calls in it all the same.
    may_hold_calls: bool,
}

/// One input, and the frame that it has to offer next.
pub(super) struct Source {
    input: Input,
    /// Absent while the file rests, and after its end.
    reader: Option<(Buffer, Format)>,
    frame: Frame,
    next: Option<Entry>,
    secrets: KeyLog,
    warnings: Vec<Warning>,
    losses: Vec<Loss>,
    /// The index of the file that its taps are numbered by: its own, or one that it continues.
    pub first_file: u32,
    /// How many of its taps the sink knows.
    announced: usize,
    is_pcapng: bool,
    stated: Arc<[StatedClock]>,
    /// What is added to the times of each interface. Empty if the profile states no offset.
    corrections: Vec<Micros>,
}

impl Source {
    pub fn open(
        input: Input,
        index: u32,
        progress: &Progress,
        secrets: KeyLog,
    ) -> Result<Self, CaptureError> {
        let mut source = Self::closed(input, index, secrets);
        source.wake(progress)?;
        Ok(source)
    }

    /// Whether the input's content is a capture, or may hide one.
    pub fn may_hold_calls(input: Input) -> bool {
        let started = Self::closed(input, 0, KeyLog::default()).start(&Progress::of(&[]));
        started.err().is_none_or(|refusal| refusal.may_hold_calls)
    }

    fn closed(input: Input, index: u32, secrets: KeyLog) -> Self {
        let (frame, warnings, losses) = (Frame::new(index, 0), Vec::new(), Vec::new());
        Self {
            input,
            reader: None,
            frame,
            next: None,
            secrets,
            warnings,
            losses,
            first_file: index,
            announced: 0,
            is_pcapng: false,
            stated: Arc::default(),
            corrections: Vec::new(),
        }
    }

    pub fn name(&self) -> &str {
        &self.input.name
    }

    /// Takes the clock offsets that a profile states.
    pub fn correct(&mut self, stated: Arc<[StatedClock]>) {
        self.stated = stated;
        self.corrections.clear();
    }

    fn pcapng(&self) -> Option<&Pcapng> {
        match &self.reader {
            Some((_, Format::Pcapng(pcapng))) => Some(pcapng),
            _ => None,
        }
    }

    pub fn tap(&self, index: u32) -> Tap {
        let tap = Tap {
            interface: self.is_pcapng.then_some(index),
            detail: self.pcapng().and_then(|pcapng| pcapng.interface_name(index as usize)),
            ..Tap::new(taps::number(self.first_file, index), self.name())
        };
        Tap { applied: StatedClock::correction_of(&self.stated, &tap).unwrap_or(0), ..tap }
    }

    /// Gives the next tap that the file has declared and the sink does not know yet.
    #[inline]
    pub fn take_tap(&mut self) -> Option<Tap> {
        if self.announced >= self.pcapng().map_or(1, Pcapng::interface_count) {
            return None;
        }
        let tap = self.tap(self.announced as u32);
        self.announced += 1;
        if !self.stated.is_empty() {
            self.corrections.push(tap.applied);
        }
        Some(tap)
    }

    #[inline]
    fn corrected(&self, time: Timestamp, interface: u32) -> Timestamp {
        if self.stated.is_empty() {
            return time;
        }
        let known = self.corrections.get(interface as usize).copied();
        tap::shifted(time, known.unwrap_or_else(|| self.tap(interface).applied))
    }

    pub fn has_started(&self) -> bool {
        self.announced > 0
    }

    pub fn renumber(&mut self, index: u32) {
        self.frame.file = index;
        self.warnings.iter_mut().for_each(|warning| warning.frame.file = index);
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
            self.reader = Some(self.start(progress).map_err(|refusal| refusal.error)?);
            self.is_pcapng = self.pcapng().is_some();
            (self.frame.number, self.next) = (0, None);
            self.warnings.clear();
            self.losses.clear();
            self.advance();
        }
        Ok(())
    }

    #[cold]
    fn start(&mut self, progress: &Progress) -> Result<(Buffer, Format), Refusal> {
        let name = self.input.name.clone();
        let failed = |error| Refusal { error, may_hold_calls: true };
        if let Some(error) = self.input.error.take() {
            return Err(failed(error));
        }
        let mut buffer = match self.input.open(progress) {
            Ok(stream) => Buffer::new(stream),
            Err(cause) => return Err(failed(CaptureError::Unreadable { name, cause })),
        };
        let (seems, may_hold_calls) = match (Pcap::start(&mut buffer), &mut buffer) {
            (Some(Ok(pcap)), _) => return Ok((buffer, Format::Pcap(pcap))),
            (Some(Err(fault)), _) => (fault.to_string(), true),
            (None, unread) => match Pcapng::start(unread, &self.secrets) {
                Some(pcapng) => return Ok((buffer, Format::Pcapng(pcapng))),
                None => match start_log(unread) {
                    Ok(log) => return Ok((buffer, Format::Log(Box::new(log)))),
                    Err(seems) => seems,
                },
            },
        };
        Err(match buffer.error {
            Some(cause) => failed(CaptureError::Unreadable { name, cause }),
            None => Refusal { error: CaptureError::NotACapture { name, seems }, may_hold_calls },
        })
    }

    #[inline]
    pub fn next_time(&self) -> Option<Timestamp> {
        self.next.as_ref().map(|entry| self.corrected(entry.time, entry.interface))
    }

    #[inline]
    pub fn record(&self) -> Option<Record<'_>> {
        let entry = self.next.as_ref()?;
        let held = match self.reader.as_ref()? {
            (_, Format::Log(log)) => &log.frame,
            (buffer, _) => buffer.held(),
        };
        Some(Record {
            frame: self.frame,
            time: self.corrected(entry.time, entry.interface),
            tap: taps::number(self.first_file, entry.interface),
            link_type: entry.link_type,
            length: entry.length,
            in_excerpt: entry.in_excerpt,
            bytes: held.get(entry.data.start..entry.data.end.min(held.len())).unwrap_or_default(),
        })
    }

    /// Gives a loss that lies before the next frame, or behind the last.
    #[inline]
    pub fn take_loss(&mut self) -> Option<Loss> {
        let loss = self.losses.pop()?;
        let [since, until] = [loss.since, loss.until].map(|time| self.corrected(time, 0));
        Some(Loss { frame: self.frame, since, until, ..loss })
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
            Format::Log(log) => {
                let next = log.next(buffer);
                self.losses.extend(log.losses.drain(..).rev());
                Ok(next)
            }
        };
        match next {
            Ok(Some(entry)) => self.next = Some(entry),
            Ok(None) => self.end(None),
            Err(fault) => self.end(Some(fault)),
        }
    }

    #[cold]
    fn end(&mut self, fault: Option<Fault>) {
        let message = match (self.close_reader(), fault) {
            (Some(error), _) => format!("the file cannot be read to its end: {error}"),
            (None, Some(fault @ Fault::Ends(_))) => fault.to_string(),
            (None, Some(fault)) => format!("{fault}; the rest of the file is not read"),
            (None, None) => return,
        };
        self.warnings.push(Warning { frame: self.frame, count: 1, message });
    }

    /// Takes over the reader's warnings, and gives what broke its stream off.
    fn close_reader(&mut self) -> Option<std::io::Error> {
        let (buffer, format) = self.reader.take()?;
        let at = |number| Frame::new(self.frame.file, number);
        match format {
            Format::Log(log) => self.warnings.extend(log.warnings().map(|(frame, count, text)| {
                Warning { frame: at(frame), count, message: text.into() }
            })),
            Format::Pcapng(pcapng) if pcapng.has_surplus_secrets => {
                let (count, size) = (limits::SECRETS, limits::TEXT_FILE >> 20);
                let message = format!(
                    "some TLS secrets are not read: the limits are {count} secrets, and {size} MiB for a block"
                );
                self.warnings.push(Warning { frame: at(1), count: 1, message });
            }
            _ => {}
        }
        buffer.error
    }

    /// Its name, and what went wrong with it.
    pub fn close(mut self) -> (String, Vec<Warning>) {
        self.close_reader();
        (self.input.name, self.warnings)
    }
}

/// A reader if the file is a log, or else what it seems to be and whether it may hold calls.
fn start_log(buffer: &mut Buffer) -> Result<SipLog, (String, bool)> {
    let start = buffer.fill(not_a_capture::SAMPLE);
    let seems = (not_a_capture::describe(start), not_a_capture::may_hide_a_capture(start));
    if !not_a_capture::may_be_log(start) {
        return Err(seems);
    }
    // An HTML report or a SIPp scenario has SIP messages in it too.
    let is_markup = not_a_capture::is_markup(start);
    SipLog::start(buffer).map_err(|fault| match fault {
        NoLog::NoSip => seems,
        NoLog::NoTimes { is_like_log } => {
            (not_a_capture::UNPLACED_SIP.into(), is_like_log && !is_markup)
        }
    })
}
