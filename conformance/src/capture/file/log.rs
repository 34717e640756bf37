//! A log of SIP messages in text. Each message that has a time and addresses is a frame.

use std::collections::VecDeque;
use std::io::Cursor;

use super::buffer::Buffer;
use super::format::Entry;
use super::log_gaps::Gaps;
use crate::capture::{limits, link_type, write};
use crate::sip_text::{Banner, Log, Pasted, Piece};
use crate::{Frame, Loss, Message, Protocol, Timestamp, text};

/// How many messages have had one thing wrong with them, and the frame at which the first did.
#[derive(Default)]
struct Count {
    first: u64,
    messages: u64,
}

impl Count {
    fn add(&mut self, frame: u64, messages: u64) {
        if self.messages == 0 {
            self.first = frame;
        }
        self.messages += messages;
    }
}

#[derive(Default)]
pub(super) struct SipLog {
    log: Log,
    ready: VecDeque<(Timestamp, Banner, Pasted)>,
    gaps: Gaps,
    /// Those that the text has shown, and that have yet to be handed on.
    pub losses: Vec<Loss>,
    has_unplaced_banner: bool,
    frames: u64,
    has_ended: bool,
    unplaced: Count,
    misfits: Count,
    /// The frame in hand, which is an exported PDU.
    pub frame: Vec<u8>,
}

/// Why a text is no log.
pub(super) enum NoLog {
    NoSip,
    /// SIP messages, none of which has a time and addresses.
    NoTimes {
        /// Whether a banner or their number suggests a log, and not a sample of a message.
        is_like_log: bool,
    },
}

impl SipLog {
    /// Reads up to the first message. Text in UTF-16 is converted as a whole.
    pub fn start(buffer: &mut Buffer) -> Result<Self, NoLog> {
        if text::is_wide(buffer.fill(4)) {
            *buffer = Buffer::new(Box::new(Cursor::new(narrowed(buffer).ok_or(NoLog::NoSip)?)));
        }
        if buffer.fill(3).starts_with("\u{feff}".as_bytes()) {
            buffer.consume(3);
        }
        let (mut own, mut searched) = (Self::default(), 0);
        while own.ready.is_empty() && !own.has_ended && searched < limits::LOG_PREAMBLE {
            searched += own.read_line(buffer);
        }
        match (own.ready.is_empty(), own.unplaced.messages) {
            (false, _) => Ok(own),
            (true, 0) => Err(NoLog::NoSip),
            (true, count) => {
                Err(NoLog::NoTimes { is_like_log: own.has_unplaced_banner || count > 1 })
            }
        }
    }

    pub fn next(&mut self, buffer: &mut Buffer) -> Option<Entry> {
        while self.ready.is_empty() && !self.has_ended {
            self.read_line(buffer);
        }
        let (time, Banner { ends: [from, to], .. }, pasted) = self.ready.pop_front()?;
        self.frames += 1;
        self.misfits.add(self.frames, pasted.misfit.is_some().into());
        let is_cut = pasted.is_cut();
        let bytes = pasted.with_whole_body();
        let message = Message::new(Frame::default(), time, from, to, Protocol::Sip, &bytes);
        self.frame = write::exported_pdu(&message);
        Some(Entry {
            time,
            interface: 0,
            link_type: link_type::EXPORTED_PDU,
            length: self.frame.len() + usize::from(is_cut),
            data: 0..self.frame.len(),
            size: 0,
            in_excerpt: false,
        })
    }

    /// The frame, the count and the text of each warning.
    pub fn warnings(&self) -> impl Iterator<Item = (u64, u64, &'static str)> {
        let Self { unplaced, misfits, log, .. } = self;
        [
            (
                unplaced.first,
                unplaced.messages,
                "a SIP message is not read: it has no time, no addresses or no start line",
            ),
            (
                misfits.first,
                misfits.messages,
                "a Content-Length does not fit its body, as if the log had been edited or cut",
            ),
            (1, log.lacks_year.into(), "the log's dates have no year, and are taken to be of 2000"),
        ]
        .into_iter()
        .filter(|&(_, count, _)| count > 0)
    }

    /// Tells how many octets it has read. A line beyond the size of a message is taken in parts.
    fn read_line(&mut self, buffer: &mut Buffer) -> usize {
        let mut searched = 0;
        let length = loop {
            let held = buffer.fill(searched + 1);
            match memchr::memchr(b'\n', &held[searched..]) {
                Some(end) => break searched + end + 1,
                None if held.len() == searched || held.len() > limits::MESSAGE_SIZE => {
                    break held.len();
                }
                None => searched = held.len(),
            }
        };
        self.has_ended = length == 0;
        let found = match self.has_ended {
            true => self.log.finish(),
            false => self.log.push(&buffer.held()[..length]),
        };
        buffer.consume(length);
        found.into_iter().for_each(|piece| self.take(piece));
        if self.has_ended {
            self.losses.extend(self.gaps.finish());
        }
        length
    }

    fn take(&mut self, piece: Piece) {
        let (banner, pasted) = match piece {
            Piece::Message(pasted) => (pasted.banner, Some(pasted)),
            Piece::Remnant { banner, .. } => (banner, None),
        };
        if let (Some(banner @ Banner { time: Some(time), .. }), Some(pasted)) = (banner, pasted) {
            self.losses.extend(self.gaps.read(time, banner.ends));
            self.ready.push_back((time, banner, pasted));
        } else {
            self.gaps.unread(banner);
            self.has_unplaced_banner |= banner.is_some();
            self.unplaced.add(self.frames + self.ready.len() as u64 + 1, 1);
        }
    }
}

/// The whole text in UTF-8.
fn narrowed(buffer: &mut Buffer) -> Option<String> {
    let mut wide = Vec::new();
    while !buffer.fill(1).is_empty() && wide.len() as u64 <= limits::TEXT_FILE {
        wide.extend(buffer.held());
        buffer.consume(buffer.held().len());
    }
    let is_whole = buffer.error.is_none() && wide.len() as u64 <= limits::TEXT_FILE;
    Some(text::decode(&wide).ok().filter(|_| is_whole)?.into_owned())
}
