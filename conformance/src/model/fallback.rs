//! MAP operations that are sent again because the peer lacks the version of their application
//! context (TS 29.002, clause 15.2.1).

use foldhash::HashMap;

use super::{Exchange, Scene};
use crate::event::{Event, Refusal};
use crate::vocabulary::{Interface, Timer};

/// Each message of a refused attempt, with the request that takes its place, by sequence numbers.
pub fn superseded(scene: &Scene<'_>) -> Vec<(u64, u64)> {
    let mut superseded = Vec::new();
    let mut refused: HashMap<_, (&Event, &Event)> = HashMap::default();
    let is_map_request = |event: &&Event| {
        matches!(event.interface, Interface::Lg | Interface::Lh) && event.answer().is_none()
    };
    for request in scene.events().filter(is_map_request) {
        let operation = (request.name, request.from(), request.to());
        let is_recent =
            |(_, abort): &(&Event, &Event)| scene.is_within(Timer::Answer, abort, request);
        if let Some((attempt, abort)) = refused.remove(&operation).filter(is_recent) {
            superseded.extend([attempt, abort].map(|own| (own.sequence, request.sequence)));
        }
        if let Some(abort) = context_refusal(scene.exchange(request)) {
            refused.insert(operation, (request, abort));
        }
    }
    superseded
}

/// An attempt with a defect of its own stays, to be reported.
fn context_refusal(exchange: Exchange<'_>) -> Option<&Event> {
    let refusal = exchange.reply?.answer()?.error;
    exchange
        .reply
        .filter(|_| refusal == Some(Refusal::OtherContext) && exchange.request.defects().is_empty())
}
