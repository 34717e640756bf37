//! The ways in which a sequence of messages is changed. Every place wraps around.

use std::time::Duration;

use arbitrary::Arbitrary;
use sostrace::{Endpoint, LossReason, OwnedMessage};

use super::capture;
use super::script::{Script, TAPS};

/// Keeps each run short.
const MAX_MESSAGES: usize = 256;

/// A change that begins at one message.
#[derive(Arbitrary)]
pub struct Edit {
    at: u8,
    change: Change,
}

#[derive(Arbitrary)]
enum Change {
    Omit {
        count: u8,
    },
    OmitLink,
    Repeat {
        count: u8,
        delay: Span,
    },
    Swap {
        with: u8,
    },
    /// Takes in messages of any capture.
    Insert {
        capture: u8,
        from: u8,
        count: u8,
    },
    Interleave {
        capture: u8,
    },
    DelayRest(Span),
    RewindRest(Span),
    SortByTime,
    /// Moves the link to a tap whose clock is ahead by these milliseconds.
    Retap {
        tap: u8,
        ahead: u16,
    },
    Reverse,
    Readdress {
        like: u8,
    },
    /// Makes the sender another node throughout, or one that the capture does not name.
    MergeNodes {
        into: Option<u8>,
    },
    Reconnect(Option<u8>),
    Cut {
        length: u16,
    },
    Lose {
        is_ciphered: bool,
        span: Span,
    },
    Overwrite {
        offset: u16,
        octet: u8,
    },
    Splice {
        offset: u16,
        removed: u8,
        octets: [u8; 4],
    },
    /// Replaces a line with one from any message of any capture, or with none.
    Line {
        line: u8,
        source: Option<[u8; 3]>,
    },
}

#[derive(Arbitrary, Clone, Copy)]
enum Span {
    Milliseconds(u16),
    Seconds(u16),
    Any(Duration),
    Endless,
}

impl From<Span> for Duration {
    fn from(span: Span) -> Self {
        match span {
            Span::Milliseconds(count) => Self::from_millis(count.into()),
            Span::Seconds(count) => Self::from_secs(count.into()),
            Span::Any(span) => span,
            Span::Endless => Self::MAX,
        }
    }
}

impl Edit {
    pub fn apply(&self, script: &mut Script) {
        if script.messages.is_empty() {
            return;
        }
        let at = place(self.at, &script.messages);
        script.rearrange(at, &self.change);
        script.messages.truncate(MAX_MESSAGES);
    }
}

impl Script {
    fn rearrange(&mut self, at: usize, change: &Change) {
        let messages = &mut self.messages;
        let OwnedMessage { time: at_time, source, destination, .. } = messages[at];
        match *change {
            Change::Omit { count } => {
                _ = messages.drain(at..at + run(&messages[at..], count).len())
            }
            Change::Retap { tap, ahead } => {
                let is_on_link = |own: &&mut OwnedMessage| {
                    [own.source.ip, own.destination.ip] == [source.ip, destination.ip]
                        || [own.destination.ip, own.source.ip] == [source.ip, destination.ip]
                };
                for own in messages.iter_mut().filter(is_on_link) {
                    own.tap = u32::from(tap) % TAPS;
                    own.time =
                        own.time.saturating_add(Duration::from_millis((ahead % 5000).into()));
                }
                messages.sort_by_key(|own| own.time);
            }
            Change::OmitLink => messages
                .retain(|own| (own.source.ip, own.destination.ip) != (source.ip, destination.ip)),
            Change::Repeat { count, delay } => {
                let mut copies = run(&messages[at..], count).to_vec();
                let end = at + copies.len();
                retime(&mut copies, |time| time.saturating_add(delay.into()));
                messages.splice(end..end, copies);
            }
            Change::Swap { with } => {
                let other = place(with, messages);
                (messages[at].time, messages[other].time) = (messages[other].time, at_time);
                messages.swap(at, other);
            }
            Change::Insert { capture: number, from, count } => {
                let source = capture(number);
                let mut copies = run(&source[place(from, source)..], count).to_vec();
                retime(&mut copies, |_| at_time);
                messages.splice(at..at, copies);
            }
            Change::Interleave { capture: number } => {
                let mut copies = capture(number).to_vec();
                let start = copies[0].time;
                retime(&mut copies, |time| at_time.saturating_add(time.saturating_sub(start)));
                messages.extend(copies);
                messages.sort_by_key(|own| own.time);
            }
            Change::DelayRest(span) => {
                retime(&mut messages[at..], |time| time.saturating_add(span.into()));
            }
            Change::RewindRest(span) => {
                retime(&mut messages[at..], |time| time.saturating_sub(span.into()));
            }
            Change::SortByTime => messages.sort_by_key(|own| own.time),
            Change::Readdress { like } => {
                let model = messages[place(like, messages)].clone();
                (messages[at].source, messages[at].destination) = (model.source, model.destination);
            }
            Change::MergeNodes { into } => {
                let node = into.map(|into| messages[place(into, messages)].source);
                let endpoints =
                    messages.iter_mut().flat_map(|own| [&mut own.source, &mut own.destination]);
                endpoints
                    .filter(|own| own.address() == source.address())
                    .for_each(|own: &mut Endpoint| *own = node.unwrap_or_default());
            }
            Change::Lose { is_ciphered, span } => {
                let reason = if is_ciphered { LossReason::Ciphered } else { LossReason::Gap };
                self.lose(at, reason, span.into());
            }
            Change::Cut { length } => cut(&mut messages[at], length),
            _ => alter(&mut messages[at], change),
        }
    }
}

/// The changes within one message.
fn alter(
    OwnedMessage { source, destination, connection, bytes, .. }: &mut OwnedMessage,
    change: &Change,
) {
    let within = |offset: u16| usize::from(offset) % (bytes.len() + 1);
    match *change {
        Change::Reverse => std::mem::swap(source, destination),
        Change::Reconnect(other) => *connection = other.map(u64::from),
        Change::Overwrite { offset, octet } => {
            let offset = within(offset);
            bytes.get_mut(offset).into_iter().for_each(|own| *own = octet);
        }
        Change::Splice { offset, removed, octets } => {
            let start = within(offset);
            bytes.splice(start..start + run(&bytes[start..], removed).len(), octets);
        }
        Change::Line { line, source } => {
            let mut own = lines(bytes);
            let line = place(line, &own);
            own[line] = source.map_or(&[], |[number, message, line]| {
                let source = capture(number);
                let lines = lines(&source[place(message, source)].bytes);
                lines[place(line, &lines)]
            });
            *bytes = own.concat();
        }
        _ => {}
    }
}

pub fn cut(message: &mut OwnedMessage, length: u16) {
    message.bytes.truncate(usize::from(length) % message.bytes.len().max(1));
    message.cut = Some(LossReason::CutShort);
}

pub fn place<T>(number: u8, among: &[T]) -> usize {
    usize::from(number) % among.len()
}

/// Up to 16 items from the start.
fn run<T>(items: &[T], count: u8) -> &[T] {
    &items[..items.len().min(usize::from(count % 16) + 1)]
}

/// Never empty.
fn lines(bytes: &[u8]) -> Vec<&[u8]> {
    bytes.split_inclusive(|octet| *octet == b'\n').chain([&[][..]]).collect()
}

fn retime(messages: &mut [OwnedMessage], change: impl Fn(Duration) -> Duration) {
    messages.iter_mut().for_each(|own| own.time = change(own.time));
}
