//! One stream: a request and its response, each gathered from its frames.

use std::rc::Rc;

use super::hpack::Head;
use crate::capture::layers::clock::Elapsed;
use crate::capture::layers::data::{KeptOrigin, Origin};
use crate::capture::layers::output::PART_OVERHEAD;
use crate::capture::limits;
use crate::{LossReason, Protocol};

#[derive(Default)]
pub struct Exchange {
    /// What the messages of the stream have for a connection.
    pub id: u64,
    /// Its first frame.
    pub origin: KeptOrigin,
    pub sent: [Sent; 2],
    /// The side that sent the request, and what that was.
    pub request: Option<(usize, Request)>,
    /// When an unfinished message is given up, or else the stream is forgotten.
    pub deadline: Elapsed,
}

pub enum Request {
    HandedOn(Protocol),
    /// One that will be handed on if it is answered with a location.
    Get(KeptOrigin, Rc<str>),
    Other,
}

/// How far one side's message has come.
#[derive(Default)]
pub enum Sent {
    #[default]
    Nothing,
    Part(Box<Unfinished>),
    /// All, or as much as will be read.
    All,
}

#[derive(Default)]
pub struct Unfinished {
    /// Absent if its HEADERS frame was not captured.
    pub head: Option<Head>,
    pub body: Vec<u8>,
    origins: Vec<KeptOrigin>,
}

impl Unfinished {
    /// Adds a frame, and tells if that is more than a message may have.
    pub fn add(&mut self, origin: &Origin, content: &[u8]) -> Option<LossReason> {
        if self.origins.last().is_none_or(|last| last.frame != origin.frame) {
            self.origins.push(origin.keep());
        }
        self.body.extend_from_slice(content);
        (self.body.len() > limits::MESSAGE_SIZE || self.origins.len() > limits::FRAGMENTS)
            .then_some(LossReason::OverLimit)
    }

    pub fn origin(&self) -> KeptOrigin {
        KeptOrigin::join(self.origins.iter())
    }

    pub fn buffered(&self) -> usize {
        self.body.len() + self.origins.len() * PART_OVERHEAD
    }
}

impl Exchange {
    /// Takes what there is of a side's message, after which no more of it is read.
    pub fn take(&mut self, side: usize) -> Option<Box<Unfinished>> {
        match std::mem::replace(&mut self.sent[side], Sent::All) {
            Sent::Part(part) => Some(part),
            _ => None,
        }
    }

    pub fn unfinished(&self, side: usize) -> Option<&Unfinished> {
        if let Sent::Part(part) = &self.sent[side] { Some(part) } else { None }
    }

    pub fn buffered(&self) -> usize {
        PART_OVERHEAD
            + (0..2)
                .filter_map(|side| self.unfinished(side))
                .map(Unfinished::buffered)
                .sum::<usize>()
    }
}
