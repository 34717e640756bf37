//! WebSocket (RFC 6455) with its compression (RFC 7692): frames in, whole messages out.

use flate2::{Decompress, FlushDecompress, Status};

use super::clock::Elapsed;
use super::data::{Data, KeptOrigin, Origin};
use super::output::{Output, PART_OVERHEAD};
use super::recognise;
use crate::LossReason;
use crate::capture::limits;

const CONTINUATION: u8 = 0;
const TEXT: u8 = 1;
const BINARY: u8 = 2;
/// The longest header, and enough of the payload to know SIP by.
pub(super) const TELLING: usize = 14 + 16;
/// How far back a compressed message may refer.
const WINDOW: usize = 32 << 10;

pub(super) struct Header {
    is_last: bool,
    is_compressed: bool,
    opcode: u8,
    mask: [u8; 4],
    size: usize,
    /// The length of the whole frame.
    pub length: usize,
}

/// Why some octets give no header.
pub(super) enum NoHeader {
    TooFew,
    Invalid,
}

impl Header {
    pub fn read(bytes: &[u8]) -> Result<Self, NoHeader> {
        let [first, second, ..] = *bytes else { return Err(NoHeader::TooFew) };
        if !matches!(first & 0x3f, 0..=2 | 8..=10) {
            return Err(NoHeader::Invalid);
        }
        let extended = match second & 0x7f {
            126 => 2,
            127 => 8,
            _ => 0,
        };
        let size = 2 + extended + if second & 0x80 != 0 { 4 } else { 0 };
        let (length, mask) = bytes.get(2..size).ok_or(NoHeader::TooFew)?.split_at(extended);
        let payload = match length {
            [] => u64::from(second & 0x7f),
            _ => length.iter().fold(0, |sum, &octet| sum << 8 | u64::from(octet)),
        };
        let payload = i32::try_from(payload).map_err(|_| NoHeader::Invalid)?;
        Ok(Self {
            is_last: first & 0x80 != 0,
            is_compressed: first & 0x40 != 0,
            opcode: first & 15,
            mask: mask.try_into().unwrap_or_default(),
            size,
            length: size + payload as usize,
        })
    }

    fn payload<'a>(&self, frame: &'a [u8]) -> impl Iterator<Item = u8> + use<'a> {
        let masks = self.mask.into_iter().cycle();
        frame[self.size..frame.len().min(self.length)].iter().zip(masks).map(|(a, b)| a ^ b)
    }
}

/// Whether a frame with the start of a SIP message starts here. That needs no handshake.
pub(super) fn starts_sip(bytes: &[u8]) -> bool {
    matches!(bytes, [0x81 | 0x82 | TEXT | BINARY, ..])
        && Header::read(bytes).is_ok_and(|header| {
            let start: Vec<u8> = header.payload(bytes).take(TELLING).collect();
            start.starts_with(b"SIP/2.0 ") || recognise::has_sip_method(&start)
        })
}

/// Where a message starts, in octets that follow a gap. A compressed one shows only by its length.
pub(super) fn find_message(bytes: &[u8]) -> Option<usize> {
    let fills = matches!(bytes, [0xc1 | 0xc2, ..])
        && Header::read(bytes).is_ok_and(|header| header.length == bytes.len());
    (0..bytes.len()).find(|&at| fills || starts_sip(&bytes[at..]))
}

/// A whole message, or what there is of it.
pub(super) struct Joined {
    pub bytes: Vec<u8>,
    pub cut: Option<LossReason>,
    pub origin: KeptOrigin,
}

struct Unfinished {
    bytes: Vec<u8>,
    origins: Vec<KeptOrigin>,
    is_compressed: bool,
    deadline: Elapsed,
}

/// What one side of a connection sends.
#[derive(Default)]
pub(super) struct Sender {
    unfinished: Option<Unfinished>,
    /// Whether it has agreed to compress each message by itself.
    forgets: bool,
    /// The end of the compressed messages so far, to which the next may refer.
    window: Vec<u8>,
    /// Why `window` is not what the sender has, if it is not.
    window_loss: Option<LossReason>,
}

/// What a frame gave.
pub(super) enum Progress {
    Control,
    /// A part of a message, which is kept.
    Part,
    /// A part of a message whose start is missing.
    Orphan,
    Whole(Joined),
}

impl Sender {
    /// `extensions` is the header in which the server accepted them.
    pub fn after_handshake(extensions: &str, is_server: bool) -> Self {
        let role = if is_server { "server" } else { "client" };
        let forgets = extensions.contains(&format!("{role}_no_context_takeover"));
        Self { forgets, ..Self::default() }
    }

    /// A sender whose handshake was not captured.
    pub fn midway() -> Self {
        Self { window_loss: Some(LossReason::Gap), ..Self::default() }
    }

    /// Whether `frame` starts a message while another is unfinished.
    pub fn is_interrupted_by(&self, frame: &[u8]) -> bool {
        self.unfinished.is_some()
            && Header::read(frame).is_ok_and(|header| matches!(header.opcode, TEXT | BINARY))
    }

    pub fn push(&mut self, out: &mut Output, origin: &Origin, frame: Data) -> Progress {
        let Ok(header) = Header::read(frame.bytes) else { return Progress::Orphan };
        let deadline = out.clock.now() + limits::STALL_WAIT;
        let message = match (header.opcode, &mut self.unfinished) {
            (TEXT | BINARY, slot) => {
                let is_compressed = header.is_compressed;
                slot.insert(Unfinished { bytes: vec![], origins: vec![], is_compressed, deadline })
            }
            (CONTINUATION, Some(message)) => message,
            (CONTINUATION, None) => return Progress::Orphan,
            _ => return Progress::Control,
        };
        message.bytes.extend(header.payload(frame.bytes));
        message.origins.push(origin.keep());
        message.deadline = deadline;
        let is_over_limit = message.bytes.len() > limits::MESSAGE_SIZE
            || (message.origins.len() == limits::FRAGMENTS && !header.is_last);
        let cut = (frame.cut())
            .or((frame.bytes.len() < header.length).then_some(LossReason::CutShort))
            .or(is_over_limit.then_some(LossReason::OverLimit));
        out.kept(frame.bytes.len());
        if !header.is_last && cut.is_none() {
            return Progress::Part;
        }
        self.finish(out, cut).map_or(Progress::Orphan, Progress::Whole)
    }

    /// Notes that something is missing, and gives what there is of the unfinished message.
    pub fn interrupt(&mut self, out: &mut Output, reason: LossReason) -> Option<Joined> {
        let message = self.finish(out, Some(reason));
        self.lose_window(reason);
        message
    }

    pub fn deadline(&self) -> Option<Elapsed> {
        self.unfinished.as_ref().map(|message| message.deadline)
    }

    pub fn buffered(&self) -> usize {
        let size = |it: &Unfinished| it.bytes.len() + it.origins.len() * PART_OVERHEAD;
        self.unfinished.as_ref().map_or(0, size) + self.window.len()
    }

    fn lose_window(&mut self, reason: LossReason) {
        (self.window, self.window_loss) = (Vec::new(), (!self.forgets).then_some(reason));
    }

    fn finish(&mut self, out: &mut Output, mut cut: Option<LossReason>) -> Option<Joined> {
        let Unfinished { mut bytes, origins, is_compressed, .. } = self.unfinished.take()?;
        if is_compressed {
            let (plain, fault) = match self.window_loss {
                Some(reason) => (Vec::new(), Some(reason)),
                None => inflate(&self.window, &bytes, cut.is_none()),
            };
            (bytes, cut) = (plain, cut.or(fault));
            if let Some(reason) = cut {
                self.lose_window(reason);
            } else if !self.forgets {
                self.window.extend(&bytes[bytes.len().saturating_sub(WINDOW)..]);
                self.window.drain(..self.window.len().saturating_sub(WINDOW));
                out.kept(bytes.len());
            }
        }
        Some(Joined { bytes, cut, origin: KeptOrigin::join(origins.iter()) })
    }
}

/// Keeping the window, and not the decompressor, lets a quiet connection cost little. It is given
/// back to the decompressor as a stored block.
fn inflate(window: &[u8], message: &[u8], is_whole: bool) -> (Vec<u8>, Option<LossReason>) {
    let size = window.len() as u16;
    let dropped_tail: &[u8] = if is_whole { &[0, 0, 0xff, 0xff] } else { &[] };
    let input =
        [&[0][..], &size.to_le_bytes(), &(!size).to_le_bytes(), window, message, dropped_tail]
            .concat();
    let (mut inflater, mut plain) = (Decompress::new(false), Vec::new());
    let fault = loop {
        plain.reserve(2 * WINDOW);
        let rest = &input[inflater.total_in() as usize..];
        match inflater.decompress_vec(rest, &mut plain, FlushDecompress::Sync) {
            Err(_) => break Some(LossReason::Gap),
            _ if plain.len() > window.len() + limits::MESSAGE_SIZE => {
                break Some(LossReason::OverLimit);
            }
            Ok(Status::StreamEnd | Status::BufError) => break None,
            Ok(Status::Ok) => {}
        }
    };
    plain.truncate(window.len() + limits::MESSAGE_SIZE);
    (plain.split_off(window.len().min(plain.len())), fault)
}
