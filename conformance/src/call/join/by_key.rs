//! Finds the groups that an event's identities and dialogue ids lead to, and merges them.

use std::time::Duration;

use smallvec::SmallVec;

use super::{Correlator, Groups, MOMENT, only, subscriber_keys};
use crate::call::{Call, CallId, Key};
use crate::event::{Clues, Event, Fact, Side, Standing, Token};
use crate::network::Interface;

/// How soon after a node is given a number to route to, a call to that number is the caller's.
const ROUTING_WINDOW: Duration = Duration::from_secs(10);

impl Correlator {
    pub(super) fn by_dialog(&self, clues: &Clues) -> Option<CallId> {
        let holders = |dialog: &Token| self.store.holders(Key::Dialog(*dialog));
        let mut holders = clues.dialogs.iter().flat_map(holders);
        holders.find(|(_, group)| !group.has_other_imsi(&clues.caller)).map(|(id, _)| id)
    }

    /// Whether the event begins a call that comes after this one.
    pub(super) fn is_superseded(&self, id: CallId, event: &Event, clues: &Clues) -> bool {
        let Call { lifecycle, is_emergency, .. } = &self.store[id];
        let released = *is_emergency && lifecycle.is_released();
        match (clues.standing, event.sip()) {
            (Standing::Opens, Some(sip)) if sip.invite().is_some_and(|invite| invite.transfer) => {
                false
            }
            (Standing::Opens, Some(sip)) if released => !lifecycle.is_continued_by(sip),
            (Standing::Opens, Some(sip)) => lifecycle.is_redialled_by(sip),
            (Standing::Opens | Standing::Context | Standing::Ordinary, _) => released,
            _ => false,
        }
    }

    /// Merges the groups that the event's keys lead to, and returns the result.
    pub(super) fn gather(
        &mut self,
        known: Option<CallId>,
        event: &Event,
        clues: &Clues,
    ) -> Option<CallId> {
        let is_over = |group: &Call| group.is_emergency && group.lifecycle.is_released();
        if known.is_some_and(|id| is_over(&self.store[id])) {
            return known;
        }
        let related = self.related(known, event, clues);
        let has_call = |id: &CallId| self.store[*id].is_emergency && !is_over(&self.store[*id]);
        if known.is_none() && !related.iter().any(has_call) {
            let over = related.iter().copied().filter(|id| is_over(&self.store[*id])).max();
            if over.is_some() {
                return over;
            }
        }
        related.into_iter().fold(known, |merged, id| match merged {
            _ if is_over(&self.store[id]) => merged,
            Some(merged) if self.are_one(merged, id) => {
                Some(self.store.merge(merged, id, event.time))
            }
            _ => merged.or(Some(id)),
        })
    }

    pub(super) fn are_one(&self, one: CallId, other: CallId) -> bool {
        let (one, other) = (&self.store[one], &self.store[other]);
        one.may_be(&other.caller, |number| other.goes_by(number))
    }

    /// For each key of the event, the latest group other than `known` that has it and can be its.
    fn related(&self, known: Option<CallId>, event: &Event, clues: &Clues) -> Groups {
        let fits = |(id, group): &(CallId, &Call)| {
            let admits = group.accepts(clues) || names_stranger_in_second_request(group, event);
            Some(*id) == known || admits && !self.is_superseded(*id, event, clues)
        };
        let latest = |key: Key| self.store.holders(key).find(fits);
        let dialogs = clues.dialogs.iter().copied().map(Key::Dialog);
        let mut found: SmallVec<[_; 8]> =
            dialogs.chain(subscriber_keys(clues)).filter_map(latest).collect();

        // Gateways and border controllers lend one address to many callers.
        for address in clues.ue_addresses.iter().copied().map(Key::ue_address) {
            let is_free =
                |(_, group): &(CallId, &Call)| event.sip().is_none() || !group.lifecycle.has_sip();
            let holders =
                || self.store.holders(address).filter(|(id, _)| Some(*id) != known).filter(fits);
            // Of several PDP contexts with one address, the latest has it now.
            let bystander = holders().find(|(_, group)| !group.is_emergency);
            found.extend(sole_call(holders).filter(is_free).into_iter().chain(bystander));
        }

        // An answer hands a routing number out, perhaps one that another call has just given up.
        if event.answer().is_none() && event.sip().is_none_or(|sip| sip.status.is_none()) {
            found.extend(clues.routing_numbers.iter().copied().map(Key::Number).filter_map(latest));
        }
        for called in &clues.called {
            let just_routed = |(_, group): &(CallId, &Call)| {
                group.routed_at.is_some_and(|at| at.abs_diff(event.time) < ROUTING_WINDOW)
                    && group.routing_numbers.iter().any(|number| number.matches(*called))
            };
            found.extend(only(
                self.store.holders(Key::Number(*called)).filter(just_routed).filter(fits),
            ));
        }
        if known.is_none_or(|id| !self.store[id].is_emergency) {
            let may_refer = |(_, group): &(CallId, &Call)| may_refer_to(group, event);
            for reference in clues.references.iter().copied().map(Key::Reference) {
                found.extend(sole_call(|| {
                    self.store.holders(reference).filter(may_refer).filter(fits)
                }));
            }
        }
        let mut groups = Groups::new();
        for (id, _) in found {
            if Some(id) != known && !groups.contains(&id) {
                groups.push(id);
            }
        }
        groups
    }
}

/// The two SLg requests of an early fix are one call's even if their identities disagree,
/// which is then the fault to report.
fn names_stranger_in_second_request(group: &Call, event: &Event) -> bool {
    event.interface == Interface::Slg
        && matches!(event.fact, Fact::Locate(_))
        && group.open_requests.iter().any(|request| {
            request.interface == Interface::Slg && request.time.abs_diff(event.time) < MOMENT
        })
}

/// Whether the event is one that follows a reference, rather than one that hands it out.
fn may_refer_to(group: &Call, event: &Event) -> bool {
    match &event.fact {
        Fact::Query(_) => true,
        // A UE that has been idle answers on a new connection.
        Fact::Lpp(lpp) if lpp.sender == Some(Side::Target) => true,
        Fact::Lpp(_) => {
            group.open_requests.iter().any(|request| request.interface == Interface::Sls)
        }
        _ => false,
    }
}

/// The only call in progress among the holders of a key, or else the only call.
fn sole_call<'a, I: Iterator<Item = (CallId, &'a Call)>>(
    holders: impl Fn() -> I,
) -> Option<(CallId, &'a Call)> {
    let calls = || holders().filter(|(_, group)| group.is_emergency);
    only(calls().filter(|(_, call)| !call.lifecycle.is_released())).or_else(|| only(calls()))
}
