//! The joins of a 5G location session, whose LMF may know nothing but a correlation id.

use std::collections::VecDeque;

use super::{Arrival, Groups, MOMENT, ids, only};
use crate::call::{Correlator, Group, GroupId, Key};
use crate::event::{Event, Fact, Operation, Side, Token};
use crate::message::Timestamp;
use crate::vocabulary::Interface;

/// How many are kept. One forgotten too soon makes another seem the only one.
const MOST_RECENT: usize = 1024;

/// The LPP, NRPPa and estimates that an AMF has just been given to pass on, the latest first.
#[derive(Default)]
pub struct RecentPayloads(VecDeque<(Token, GroupId, Timestamp)>);

/// What a message gives an AMF or an SCP to pass on, or what it passes on.
fn payload(event: &Event) -> Option<Token> {
    match event.parcel() {
        Some(parcel) => parcel.octets,
        None => {
            let centre = event.service().and(event.place().0)?.centre;
            Some(Token::of([centre.latitude(), centre.longitude()].map(f64::to_bits)))
        }
    }
}

impl RecentPayloads {
    pub fn note(&mut self, group: GroupId, event: &Event) {
        let Some(payload) = payload(event).filter(|_| event.interface != Interface::Nl2) else {
            return;
        };
        while self.0.len() >= MOST_RECENT
            || self.0.back().is_some_and(|own| own.2.abs_diff(event.time) >= MOMENT)
        {
            self.0.pop_back();
        }
        self.0.push_front((payload, group, event.time));
    }
}

/// The only group that has just had the same payload.
fn just_carried<'c>(all: &'c Correlator, event: &Event) -> Option<(GroupId, &'c Group)> {
    let payload = payload(event)?;
    let same = all.recent_payloads.0.iter();
    let same = same.filter(|own| own.0 == payload && own.2.abs_diff(event.time) < MOMENT);
    let mut groups: Groups = same.map(|own| own.1).collect();
    groups.sort_unstable();
    groups.dedup();
    only(groups.into_iter().filter_map(|id| Some((id, all.store.get(id)?))))
}

pub(super) fn is_at_lmf(group: &Group) -> bool {
    group.open_requests.iter().any(|own| own.interface == Interface::Nl1)
}

/// Whether all that it holds is a session that names no one.
fn is_anonymous_session(group: &Group) -> bool {
    group.events.first().is_some_and(|first| first.interface == Interface::Nl1)
        && is_anonymous(group)
}

fn is_anonymous(group: &Group) -> bool {
    group.identity.caller(|_| false).is_anonymous()
}

/// By the correlation id. An AMF may give several UEs the same one, so it ties a message that has
/// found its caller only to a session that has none.
pub fn correlation_id(
    all: &Correlator,
    &Arrival { event, clues, found, .. }: &Arrival<'_>,
) -> Groups {
    if event.service().is_none() && event.parcel().is_none() {
        return Groups::new();
    }
    let is_named =
        found.is_some_and(|id| !is_anonymous(&all.store[id])) || !clues.caller.is_anonymous();
    let carrier = just_carried(all, event);
    let is_in_ngap = event.interface == Interface::N2;
    let is_new = event.operation() == Some(Operation::DetermineLocation);
    let fits = |(id, group): &(GroupId, &Group)| match () {
        () if Some(*id) == found => false,
        // Only an SCP's copy of the request belongs to a session that is there already.
        () if is_new => group.open_requests.iter().any(|own| own.is_copied_by(event)),
        // NAS may show the IMEI alone, and the session the SUPI alone.
        () if is_in_ngap && carrier.is_some_and(|own| own.0 == *id) => true,
        () if is_named => is_anonymous_session(group) && is_at_lmf(group),
        () => !is_in_ngap || is_at_lmf(group),
    };
    let holders = || {
        let keys = clues.references.iter().copied().map(Key::Reference);
        keys.flat_map(|key| all.store.holders(key)).filter(fits)
    };
    let carrier = carrier.filter(|(id, _)| holders().any(|own| own.0 == *id));
    ids(carrier
        .or_else(|| only(holders().filter(|own| is_at_lmf(own.1))))
        .or_else(|| only(holders())))
}

/// A session that names no one is that of the caller whom the AMF passes its payload on for.
pub fn anonymous_session(all: &Correlator, &Arrival { event, clues, .. }: &Arrival<'_>) -> Groups {
    let is_passed_on = match event.parcel() {
        Some(parcel) => event.interface == Interface::N2 && parcel.sender == Side::Server,
        None => event.interface == Interface::Nl2,
    };
    let session = is_passed_on.then(|| just_carried(all, event)).flatten();
    // Two UEs may be sent the same octets, one of them late because it had to be paged.
    let is_of_other_session = |group: &Group| {
        let is_paging =
            group.events.last().and_then(Event::service).is_some_and(|own| own.status == Some(202));
        let mut keys = clues.references.iter().copied().map(Key::Reference);
        keys.any(|key| {
            !group.keys.contains(&key)
                && (is_paging || all.store.holders(key).any(|own| is_at_lmf(own.1)))
        })
    };
    ids(session.filter(|(_, group)| is_anonymous_session(group) && !is_of_other_session(group)))
}

/// A message that names no one and no known session belongs with its payload.
pub fn same_payload(all: &Correlator, &Arrival { event, clues, .. }: &Arrival<'_>) -> Groups {
    ids(event
        .service()
        .filter(|_| clues.caller.is_anonymous())
        .and_then(|_| just_carried(all, event)))
}

/// A transfer, a notification or a cancellation without an id belongs to the only call that has a
/// request open at an LMF between the same two nodes.
pub fn only_session(all: &Correlator, &Arrival { event, clues, .. }: &Arrival<'_>) -> Groups {
    let is_in_session = event.interface == Interface::Nl1
        && matches!(event.fact, Fact::Lpp(_) | Fact::Other | Fact::SessionEnd { .. });
    if !is_in_session || !clues.references.is_empty() || !clues.caller.is_anonymous() {
        return Groups::new();
    }
    let key = Key::session_between(event.from(), event.to());
    ids(only(all.store.holders(key).filter(|(_, group)| is_at_lmf(group))))
}
