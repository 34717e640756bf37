//! SIP as logs print it and as people paste it, turned back into messages.
//!
//! A log is cut into blocks at its banner lines. `ngrep` undoes that program's marks, and
//! `restore` gives each message of a block its line ends again.

mod banner;
mod ngrep;
mod restore;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub use banner::Banner;
use sostrace_codec::sip;

/// The text of a block that is kept. A log's other lines follow the message, and are not needed.
const BLOCK_SIZE: usize = 2 << 20;

type Line = Vec<u8>;

/// What a text has of one message.
pub enum Piece {
    /// All of it, or its start.
    Message(Pasted),
    /// Some lines, without a start that can be read.
    Remnant {
        /// The line that announced it.
        banner: Option<Banner>,
        /// The first of those lines.
        first_line: String,
    },
}

/// A message that was found in text.
pub struct Pasted {
    /// The message as it was on the wire, as far as the text tells.
    pub bytes: Vec<u8>,
    /// The line that announced it.
    pub banner: Option<Banner>,
    /// Present if no choice of line ends gives the body the length that the head states.
    pub misfit: Option<Misfit>,
}

/// A Content-Length that does not fit its body.
pub struct Misfit {
    stated: usize,
    found: usize,
    /// Where the digits stand in the message.
    digits: Range<usize>,
}

impl Pasted {
    /// Whether the text has less of the message than the message says it has.
    pub fn is_cut(&self) -> bool {
        self.misfit.as_ref().is_some_and(|misfit| misfit.stated > misfit.found)
    }

    /// The message, with a Content-Length that leaves out nothing of its body.
    pub fn with_whole_body(mut self) -> Vec<u8> {
        if let Some(misfit) = self.misfit.filter(|misfit| misfit.stated < misfit.found) {
            self.bytes.splice(misfit.digits, misfit.found.to_string().into_bytes());
        }
        self.bytes
    }
}

/// Whether `bytes` start as a message does on the wire, so that there is nothing to undo.
pub fn is_as_on_the_wire(bytes: &[u8]) -> bool {
    let mut lines = bytes.trim_ascii_start().split(|&octet| octet == b'\n');
    let (first, second) = (lines.next().unwrap_or_default(), lines.next().unwrap_or_default());
    let mut head = (bytes.trim_ascii_start().split_inclusive(|&octet| octet == b'\n'))
        .take_while(|line| *line != b"\r\n");
    sip::starts_like_sip(bytes) == Some(true)
        && first.ends_with(b"\r")
        && !first.ends_with(b"\r\r")
        && head.all(|line| line.ends_with(b"\r\n") || !line.ends_with(b"\n"))
        && !second.starts_with(b" ")
        && !(first.ends_with(b".\r") && second.ends_with(b".\r"))
}

/// Whether a text has a line that announces or starts a SIP message.
pub fn mentions_sip(text: &[u8]) -> bool {
    memchr::memmem::find(text, b"SIP/2.0").is_some()
        || split_lines(text).any(|line| Banner::read(&String::from_utf8_lossy(line)).is_some())
}

/// The messages of a whole text.
pub fn messages(text: &[u8]) -> Vec<Pasted> {
    let message = |piece| match piece {
        Piece::Message(message) => Some(message),
        Piece::Remnant { .. } => None,
    };
    pieces(text).into_iter().filter_map(message).collect()
}

/// The messages and the remnants of a whole text.
pub fn pieces(text: &[u8]) -> Vec<Piece> {
    let mut log = Log::default();
    let mut found = log.push(text);
    found.extend(log.finish());
    found
}

/// Lines end with LF, CRLF or CR, or with the CR CR LF that Windows makes of CRLF.
fn split_lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split_inclusive(|&octet| octet == b'\n').flat_map(|line| {
        let end = line.iter().rposition(|octet| !b"\r\n".contains(octet)).map_or(0, |at| at + 1);
        let line = if line.ends_with(b"\n") { &line[..end] } else { line };
        line.split(|&octet| octet == b'\r')
    })
}

/// Takes a log piece by piece.
#[derive(Default)]
pub struct Log {
    /// The banner of the block in hand.
    banner: Option<Banner>,
    /// Whether that block starts with a banner that cannot be read.
    follows_unread_banner: bool,
    lines: Vec<Line>,
    size: usize,
    /// A banner of ngrep, whose next line will tell whether it goes on with the block in hand.
    undecided: Option<Banner>,
    /// The time that the last line started with. `chan_sip` puts it a line above the banner.
    stamp: Option<banner::Stamp>,
    /// Whether a time was given without its year.
    pub lacks_year: bool,
}

impl Log {
    /// Takes whole lines, and gives the messages that they show to be whole.
    pub fn push(&mut self, text: &[u8]) -> Vec<Piece> {
        split_lines(text).flat_map(|line| self.line(line)).collect()
    }

    /// Gives the last messages.
    pub fn finish(&mut self) -> Vec<Piece> {
        self.start_block(None)
    }

    fn line(&mut self, line: &[u8]) -> Vec<Piece> {
        let text = String::from_utf8_lossy(line);
        let above = std::mem::replace(&mut self.stamp, banner::leading_time(&text));
        let Some((mut banner, payload)) = Banner::read(&text) else {
            // What follows a banner that cannot be read is not of the packet before it.
            let ends_packet =
                self.banner.is_some_and(|own| own.is_of_ngrep) && banner::looks_like_ngrep(&text);
            let mut found = if ends_packet { self.start_block(None) } else { Vec::new() };
            self.follows_unread_banner |= ends_packet;
            found.extend(self.content(line));
            return found;
        };
        if let (None, Some(stamp)) = (banner.time, self.stamp.or(above)) {
            banner.time = Some(stamp.time);
            self.lacks_year |= stamp.lacks_year;
        }
        let mut found = Vec::new();
        if self.banner.is_some_and(|own| own.may_go_on_in(&banner)) {
            self.undecided = Some(banner);
        } else {
            found = self.start_block(Some(banner));
        }
        if !payload.is_empty() {
            found.extend(self.content(&ngrep::as_wrapped(payload)));
        }
        found
    }

    fn content(&mut self, line: &[u8]) -> Vec<Piece> {
        let found = match self.undecided.take() {
            Some(banner) if ngrep::starts_message(line) => self.start_block(Some(banner)),
            Some(_) if self.size < BLOCK_SIZE => {
                self.size += line.len() + size_of::<Line>();
                ngrep::join(&mut self.lines, line);
                return Vec::new();
            }
            _ => Vec::new(),
        };
        // Before the first message a log may have any amount of other lines.
        if self.size >= BLOCK_SIZE && self.banner.is_none() {
            let found = self.start_block(None);
            self.lines.push(line.to_vec());
            return found;
        }
        if self.size < BLOCK_SIZE {
            self.size += line.len() + size_of::<Line>();
            self.lines.push(line.to_vec());
        }
        found
    }

    /// Ends the block in hand, and gives its messages.
    fn start_block(&mut self, next: Option<Banner>) -> Vec<Piece> {
        let (mut lines, mut banner) =
            (std::mem::take(&mut self.lines), std::mem::replace(&mut self.banner, next));
        (self.size, self.undecided) = (0, None);
        if banner.is_some_and(|own| own.is_of_ngrep) {
            lines = ngrep::unwrap(lines);
        }
        let is_announced = std::mem::take(&mut self.follows_unread_banner) || banner.is_some();
        let (mut found, mut rest) = (Vec::new(), &lines[..]);
        while let Some((before, message, after)) = restore::first_message(rest) {
            // Only a packet can hold several messages.
            let further = banner.filter(|own| own.is_of_ngrep);
            if let Some(remnant) = remnant(before, banner, restore::is_of_a_head) {
                found.push(remnant);
                banner = further;
            }
            found.push(Piece::Message(Pasted { banner, ..message }));
            (banner, rest) = (further, after);
        }
        // Under a banner a message is expected, whatever stands before each of its lines.
        let is_of_message =
            if is_announced && found.is_empty() { has_mark_of_sip } else { restore::is_of_a_head };
        found.extend(remnant(rest, banner, is_of_message));
        found
    }
}

/// These lines as the remnant of a message, if `is_of_message` holds for one of them.
fn remnant(
    lines: &[Line],
    banner: Option<Banner>,
    is_of_message: fn(&[u8]) -> bool,
) -> Option<Piece> {
    let marked = lines.iter().position(|line| is_of_message(line))?;
    let blank = lines[..marked].iter().rposition(|line| line.trim_ascii().is_empty());
    let first = &lines[blank.map_or(0, |at| at + 1)];
    Some(Piece::Remnant { banner, first_line: String::from_utf8_lossy(first).trim().into() })
}

fn has_mark_of_sip(line: &[u8]) -> bool {
    let mut line = line.to_ascii_lowercase();
    line.retain(|octet| !octet.is_ascii_whitespace());
    ["cseq:", "call-id:", "sip/2.0"]
        .iter()
        .any(|it| memchr::memmem::find(&line, it.as_bytes()).is_some())
}
