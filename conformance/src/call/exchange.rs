//! Pairs answers with the requests that await them, and knows repeats.

use std::time::Duration;

use smallvec::SmallVec;

use super::store::Store;
use super::{GroupId, Key};
use crate::event::{Clues, Event, ExchangeId, Operation, Token};
use crate::message::{Address, Endpoint, Frame, Timestamp};
use crate::vocabulary::Interface;

/// The same request again within this time is a retransmission, or a relay passing it on.
const REPEAT_WINDOW: Duration = Duration::from_secs(32);
/// How much later a mirror port shows the same bytes again. Any later, the sender has repeated them.
const MIRROR_DELAY: Duration = Duration::from_millis(2);
/// How much later a transfer point sends them on.
const RELAY_DELAY: Duration = Duration::from_millis(100);

#[derive(Debug)]
pub struct OpenRequest {
    pub id: ExchangeId,
    pub sequence: u64,
    pub interface: Interface,
    /// The operation of a 5G service, whose response does not name it.
    pub operation: Option<Operation>,
    pub time: Timestamp,
    frame: Frame,
    asker: Endpoint,
    digest: Token,
}

impl OpenRequest {
    pub fn new(id: ExchangeId, event: &Event) -> Self {
        let Event { sequence, interface, time, frame, digest, .. } = *event;
        let asker = *event.source();
        Self { id, sequence, interface, operation: event.operation(), time, frame, asker, digest }
    }

    pub fn is_copied_by(&self, event: &Event) -> bool {
        self.digest == event.digest
    }

    pub fn key(&self) -> Key {
        Key::Request(self.id.id)
    }

    /// How surely `node` is the asker. Behind a transfer point only the global title tells.
    fn likeness(&self, node: &Endpoint) -> Option<u8> {
        let asker = &self.asker;
        let has_title = asker.global_title.is_some() && asker.global_title == node.global_title;
        if self.id.global || has_title {
            Some(2)
        } else if asker.point_code.is_some() && node.point_code.is_some() {
            (asker.point_code == node.point_code).then_some(1)
        } else {
            (asker.ip == node.ip).then_some(0)
        }
    }
}

/// What it takes to know a copy of a call's last message.
#[derive(Clone, Copy, Debug)]
pub struct LastMessage {
    digest: Token,
    time: Timestamp,
    sender: Address,
}

impl LastMessage {
    pub fn of(event: &Event) -> Self {
        Self { digest: event.digest, time: event.time, sender: event.from() }
    }

    pub fn is_copied_by(&self, event: &Event) -> bool {
        // An SCP's copy has an answer of its own, and shows which node is behind it.
        if event.service().is_some() && self.sender != event.from() {
            return false;
        }
        let window = if self.sender == event.from() { MIRROR_DELAY } else { RELAY_DELAY };
        self.digest == event.digest && self.time.abs_diff(event.time) < window
    }
}

/// Whether a request that is still open has come again.
pub fn is_repeat(store: &Store, id: ExchangeId, event: &Event) -> bool {
    let mut open = store.may_hold(Key::Request(id.id)).flat_map(|(_, call)| &call.open_requests);
    open.any(|request| {
        // Relays rewrite a message, but keep an id that is global. On HTTP the id is the
        // connection's, and the same document again is a new request.
        let same_content = id.global || request.digest == event.digest;
        request.id == id
            && request.frame != event.frame
            && !event.interface.is_over_http()
            && same_content
            && event.time.abs_diff(request.time) < REPEAT_WINDOW
            && request.likeness(event.source()).is_some()
    })
}

/// Closes the requests that `answer` ends: several, where one message asked about several calls.
pub fn close_answered(
    store: &mut Store,
    id: ExchangeId,
    answer: &Event,
    clues: &Clues,
) -> SmallVec<[(GroupId, OpenRequest); 1]> {
    let mut candidates: SmallVec<[_; 2]> = SmallVec::new();
    for (call_id, call) in store.may_hold(Key::Request(id.id)) {
        for request in call.open_requests.iter().filter(|request| request.id.id == id.id) {
            let invocations = id.invocation.zip(request.id.invocation);
            if let Some(likeness) = request.likeness(answer.destination())
                && invocations.is_none_or(|(answered, asked)| answered == asked)
            {
                let rank = (likeness, call.identity.accepts(clues), request.frame);
                candidates.push((rank, call_id, request.sequence));
            }
        }
    }
    let best = candidates.iter().map(|(rank, ..)| *rank).max();
    let mut closed = SmallVec::new();
    for (_, call, sequence) in candidates.into_iter().filter(|(rank, ..)| Some(*rank) == best) {
        let open = &store[call].open_requests;
        if let Some(index) = open.iter().position(|request| request.sequence == sequence) {
            closed.push((call, store.close_request(call, index)));
        }
    }
    closed
}
