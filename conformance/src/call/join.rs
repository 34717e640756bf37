//! The ways in which a message finds its group, in the order of their precedence.

mod by_cause;
mod by_key;
mod by_routing;
mod by_session;
#[cfg(test)]
mod tests;

use std::time::Duration;

use smallvec::SmallVec;

pub use by_cause::RecentRequests;
pub use by_session::RecentPayloads;

use super::{Correlator, Group, GroupId};
use crate::event::{Clues, Event, ReportEvent, Sip, Standing};
use crate::vocabulary::JoinReason::{self, *};

/// How far the clocks of two taps may differ, and how soon a node passes a request on.
pub const MOMENT: Duration = Duration::from_secs(1);

type Groups = SmallVec<[GroupId; 2]>;

/// A message that is looking for its group.
#[derive(Clone, Copy)]
pub struct Arrival<'e> {
    pub event: &'e Event,
    pub clues: &'e Clues,
    /// The group of the request that it answers.
    pub asked_in: Option<GroupId>,
    /// The group that the joins so far have settled on.
    pub found: Option<GroupId>,
}

impl Arrival<'_> {
    fn is_transfer(&self) -> bool {
        self.event.sip().and_then(Sip::invite).is_some_and(|invite| invite.transfer)
    }
}

/// When a join is tried, and what comes of the groups that it finds.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Weight {
    /// The first group found is the message's, whatever else it names.
    Decisive,
    /// Every group found is the same subscriber's, so they merge unless their identities contradict.
    Key,
    /// Tried only for a message that has found no group. An ambiguous guess finds none.
    Guess,
    /// Tried when the message makes a call of its group, which may be part of an earlier call.
    Prequel,
}

struct JoinRule {
    weight: Weight,
    reason: JoinReason,
    find: fn(&Correlator, &Arrival<'_>) -> Groups,
}

const fn rule(
    weight: Weight,
    reason: JoinReason,
    find: fn(&Correlator, &Arrival<'_>) -> Groups,
) -> JoinRule {
    JoinRule { weight, reason, find }
}

const JOINS: &[JoinRule] = &[
    rule(Weight::Decisive, Answer, |_, arrival| Groups::from_slice(arrival.asked_in.as_slice())),
    rule(Weight::Decisive, Callback, by_routing::callback),
    rule(Weight::Decisive, Dialogue, by_key::own_dialogue),
    rule(Weight::Decisive, Bridge, by_routing::bridge),
    rule(Weight::Key, Dialogue, by_key::any_dialogue),
    rule(Weight::Key, Imsi, by_key::imsi),
    rule(Weight::Key, Imei, by_key::imei),
    rule(Weight::Key, TemporaryIdentity, by_key::temporary_identity),
    rule(Weight::Key, Number, by_key::number),
    rule(Weight::Key, Name, by_key::name),
    rule(Weight::Key, UeAddress, by_key::ue_address),
    rule(Weight::Key, RoutingKey, by_key::routing_key),
    rule(Weight::Key, CalledNumber, by_key::called_number),
    rule(Weight::Key, Reference, by_key::reference),
    rule(Weight::Key, Reference, by_session::correlation_id),
    rule(Weight::Key, Payload, by_session::anonymous_session),
    rule(Weight::Guess, Payload, by_session::same_payload),
    rule(Weight::Guess, Receiver, by_session::only_session),
    rule(Weight::Guess, Bridge, by_routing::disguised_bridge),
    rule(Weight::Guess, RoutingKey, by_key::key_of_report),
    rule(Weight::Guess, Reference, by_key::reference_of_report),
    rule(Weight::Guess, Referral, by_routing::referral),
    rule(Weight::Guess, Transfer, by_routing::circuit_leg),
    rule(Weight::Guess, Mapping, by_routing::mapping),
    rule(Weight::Guess, Cause, by_cause::sender_just_asked),
    rule(Weight::Guess, Cause, by_cause::report_just_located),
    rule(Weight::Guess, Position, by_cause::report_just_received),
    rule(Weight::Guess, SecondRequest, by_cause::second_slg_request),
    rule(Weight::Guess, Receiver, by_cause::sender_releasing),
    rule(Weight::Guess, Receiver, by_cause::receiver_locating),
    rule(Weight::Prequel, EmergencySetup, by_cause::emergency_setup),
];

fn joins(weight: Weight) -> impl Iterator<Item = &'static JoinRule> {
    JOINS.iter().filter(move |rule| rule.weight == weight)
}

impl Correlator {
    /// The first group that a join of this weight finds.
    fn first_hit(&self, weight: Weight, arrival: &Arrival<'_>) -> Option<(GroupId, JoinReason)> {
        joins(weight).find_map(|rule| Some((*(rule.find)(self, arrival).first()?, rule.reason)))
    }

    /// The message's group, with the first join that led to it. Groups that it ties together merge.
    pub(super) fn join(&mut self, arrival: Arrival<'_>) -> Option<(GroupId, JoinReason)> {
        let decided = self.first_hit(Weight::Decisive, &arrival);
        match decided {
            None if arrival.clues.standing == Standing::InDialog => None,
            // A callback's identities are the PSAP's.
            Some((id, reason)) if reason == Callback || self.store[id].is_released_call() => {
                decided
            }
            _ => (self.merge_by_keys(decided, arrival))
                .or_else(|| self.first_hit(Weight::Guess, &arrival)),
        }
    }

    /// For a message that makes a call of group `id`: the group that results.
    pub(super) fn join_prequel(&mut self, id: GroupId, arrival: Arrival<'_>) -> GroupId {
        let prequel = self.first_hit(Weight::Prequel, &Arrival { found: Some(id), ..arrival });
        prequel.map_or(id, |(call, reason)| self.store.merge(call, id, reason, arrival.event.time))
    }

    fn merge_by_keys(
        &mut self,
        decided: Option<(GroupId, JoinReason)>,
        arrival: Arrival<'_>,
    ) -> Option<(GroupId, JoinReason)> {
        let found = decided.map(|(id, _)| id);
        let mut hits: SmallVec<[(GroupId, JoinReason); 4]> = SmallVec::new();
        for rule in joins(Weight::Key) {
            for &id in &(rule.find)(self, &Arrival { found, ..arrival }) {
                if Some(id) != found && hits.iter().all(|(known, _)| *known != id) {
                    hits.push((id, rule.reason));
                }
            }
        }
        if hits.is_empty() {
            return decided;
        }
        // A late message belongs to the last released call, unless the caller is in another by now.
        // A transfer shows that a BYE has ended only an earlier access leg.
        let ties_parts = self.reports_release_of_all(arrival, &hits);
        let is_released = |(id, _): &(GroupId, JoinReason)| {
            let call = &self.store[*id];
            call.is_released_call()
                && !ties_parts
                && !(arrival.is_transfer() && call.lifecycle.may_go_on())
        };
        let last_released = hits.iter().copied().filter(is_released).max_by_key(|(id, _)| *id);
        hits.retain(|hit| !is_released(hit));
        if decided.is_none()
            && last_released.is_some()
            && !hits.iter().any(|(id, _)| self.store[*id].is_emergency)
        {
            return last_released;
        }
        hits.into_iter().fold(decided, |joined, (id, reason)| match joined {
            Some((own, first_reason)) if self.may_merge(own, id, reason) => {
                Some((self.store.merge(own, id, reason, arrival.event.time), first_reason))
            }
            _ => joined.or(Some((id, reason))),
        })
    }

    /// After a late start, the release report may be the first message with all of the caller's
    /// identities. Parts without a setup that overlap in time are then one call.
    fn reports_release_of_all(&self, arrival: Arrival<'_>, hits: &[(GroupId, JoinReason)]) -> bool {
        let parts = || hits.iter().map(|(id, _)| &self.store[*id]);
        let first_end = || {
            parts()
                .filter(|own| own.is_released_call())
                .filter_map(|own| Some(own.events.last()?.time))
                .min()
        };
        let is_part = |own: &Group| {
            !own.lifecycle.has_sip()
                && own.events.first().is_some_and(|start| Some(start.time) < first_end())
        };
        arrival.event.report().is_some_and(|own| own.event == ReportEvent::Release)
            && hits.len() > 1
            && parts().all(is_part)
    }

    /// Whether a call in progress is the one that this INVITE calls back.
    pub fn has_callee_of(&self, event: &Event, clues: &Clues) -> bool {
        let arrival = Arrival { event, clues, asked_in: None, found: None };
        !by_routing::callback(self, &arrival).is_empty()
    }

    /// Two calls that each began with an INVITE stay two, whatever number or address they share.
    fn may_merge(&self, one: GroupId, other: GroupId, reason: JoinReason) -> bool {
        let are_both_dialled = [one, other].iter().all(|id| self.store[*id].lifecycle.has_sip());
        self.may_be_one(one, other) && (!are_both_dialled || reason == Dialogue)
    }

    pub(super) fn may_be_one(&self, one: GroupId, other: GroupId) -> bool {
        self.store[one].identity.may_be_one_with(&self.store[other].identity)
    }
}

fn only<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    items.next().filter(|_| items.next().is_none())
}

/// The only call in progress among the holders of a key, or else the only call.
fn sole_call<'a, I: Iterator<Item = (GroupId, &'a Group)>>(
    holders: impl Fn() -> I,
) -> Option<(GroupId, &'a Group)> {
    let calls = || holders().filter(|(_, group)| group.is_emergency);
    only(calls().filter(|(_, call)| !call.lifecycle.is_released())).or_else(|| only(calls()))
}

#[inline]
fn ids<'a>(groups: impl IntoIterator<Item = (GroupId, &'a Group)>) -> Groups {
    // Most joins find nothing, and `collect` takes several times as long over that.
    let mut ids = Groups::new();
    groups.into_iter().for_each(|(id, _)| ids.push(id));
    ids
}
