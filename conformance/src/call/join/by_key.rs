//! The joins by an identity or an id that a message carries.

use std::time::Duration;

use super::{Arrival, Groups, ids, only, sole_call};
use crate::call::{Correlator, Group, GroupId, Key, MOST_REMEMBERED};
use crate::event::{DialogUse, Event, Fact, Side, Sip, Standing};
use crate::vocabulary::Interface;

/// How soon after a node is given a number to route to, a call to that number is the caller's.
const ROUTING_WINDOW: Duration = Duration::from_secs(10);

/// How long a UA repeats a request that it has no final response to (RFC 3261, timers B and F).
const RETRANSMISSION_WINDOW: Duration = Duration::from_secs(32);

pub fn own_dialogue(all: &Correlator, arrival: &Arrival<'_>) -> Groups {
    let holder = all.holder_of_dialogue(arrival.clues);
    ids(holder.map(|id| (id, &all.store[id])).filter(|(_, group)| !is_superseded(group, arrival)))
}

pub fn any_dialogue(all: &Correlator, arrival: &Arrival<'_>) -> Groups {
    latest(all, arrival, arrival.clues.dialogs.iter().copied().map(Key::Dialog))
}

pub fn imsi(all: &Correlator, arrival: &Arrival<'_>) -> Groups {
    latest(all, arrival, arrival.clues.caller.imsi.map(Key::imsi))
}

pub fn imei(all: &Correlator, arrival: &Arrival<'_>) -> Groups {
    latest(all, arrival, arrival.clues.caller.imei.map(Key::imei))
}

pub fn number(all: &Correlator, arrival: &Arrival<'_>) -> Groups {
    let numbers = arrival.clues.caller.msisdn.iter().chain(&arrival.clues.aliases);
    latest(all, arrival, numbers.copied().map(Key::Number))
}

pub fn name(all: &Correlator, arrival: &Arrival<'_>) -> Groups {
    latest(all, arrival, arrival.clues.name.map(Key::Identity))
}

/// Only a UE that names its S-TMSI joins by it. The network may give out one that another has had.
pub fn temporary_identity(all: &Correlator, arrival: &Arrival<'_>) -> Groups {
    let is_named = |_: &_| arrival.clues.dialog_use == DialogUse::First;
    latest(all, arrival, arrival.clues.temporary.filter(is_named).map(Key::Identity))
}

/// Gateways and border controllers lend one address to many callers.
pub fn ue_address(all: &Correlator, arrival: &Arrival<'_>) -> Groups {
    let of_address = |address: Key| {
        let holders =
            || fitting(all, arrival, address).filter(|(id, _)| Some(*id) != arrival.found);
        let is_free = |(_, call): &(GroupId, &Group)| {
            arrival.event.sip().is_none() || !call.lifecycle.has_sip()
        };
        // Of several PDP contexts with one address, the latest has it now.
        let bystander = holders().find(|(_, group)| !group.is_emergency);
        sole_call(holders).filter(is_free).into_iter().chain(bystander)
    };
    ids(arrival
        .clues
        .ue_addresses
        .iter()
        .copied()
        .flat_map(Key::of_ue_address)
        .flat_map(of_address))
}

/// An answer hands a key out, perhaps one that another call has just given up, so it joins nothing.
pub fn routing_key(
    all: &Correlator,
    arrival @ Arrival { event, clues, .. }: &Arrival<'_>,
) -> Groups {
    let is_request = event.answer().is_none() && event.sip().is_none_or(|sip| sip.status.is_none());
    latest(
        all,
        arrival,
        clues.routing_numbers.iter().filter(|_| is_request).copied().map(Key::Number),
    )
}

pub fn called_number(all: &Correlator, arrival: &Arrival<'_>) -> Groups {
    ids(arrival.clues.called.iter().filter_map(|&called| {
        only(fitting(all, arrival, Key::Number(called)).filter(|(_, group)| {
            group.routed_at.is_some_and(|at| at.abs_diff(arrival.event.time) < ROUTING_WINDOW)
                && group.identity.is_routed_by(called)
        }))
    }))
}

/// Only a message that follows a reference joins by it, not one that hands it out.
pub fn reference(all: &Correlator, arrival: &Arrival<'_>) -> Groups {
    let follows_it = |(_, group): &(GroupId, &Group)| match &arrival.event.fact {
        _ if arrival.event.service().is_some() => false,
        Fact::Query(_) => true,
        Fact::Sip(sip) => sip.is_for_presence(),
        // A UE that has been idle answers on a new connection.
        Fact::Lpp(lpp) if lpp.sender == Some(Side::Target) => true,
        Fact::Lpp(_) => {
            group.open_requests.iter().any(|request| request.interface == Interface::Sls)
        }
        _ => false,
    };
    let has_no_call = |_: &_| arrival.found.is_none_or(|id| !all.store[id].is_emergency);
    let references =
        arrival.clues.references.iter().copied().filter(has_no_call).map(Key::Reference);
    ids(references.filter_map(|key| sole_call(|| fitting(all, arrival, key).filter(follows_it))))
}

/// A report to the PSAP is for the call whose key it has, even if it names another subscriber.
pub fn key_of_report(all: &Correlator, arrival: &Arrival<'_>) -> Groups {
    sole_call_of_report(
        all,
        arrival,
        arrival.clues.routing_numbers.iter().copied().map(Key::Number),
    )
}

/// The same by the `req_id` of an asynchronous query.
pub fn reference_of_report(all: &Correlator, arrival: &Arrival<'_>) -> Groups {
    sole_call_of_report(all, arrival, arrival.clues.references.iter().copied().map(Key::Reference))
}

fn sole_call_of_report(
    all: &Correlator,
    arrival: &Arrival<'_>,
    keys: impl Iterator<Item = Key>,
) -> Groups {
    let is_report = matches!(arrival.event.fact, Fact::Push(_));
    // Where its end is not captured, an old call may only seem to hold its key still.
    let awaits_it = |(_, call): &(GroupId, &Group)| {
        call.is_emergency
            && !call.lifecycle.is_released()
            && call.events.last().is_some_and(|last| arrival.event.since(last) <= ROUTING_WINDOW)
    };
    ids(keys.filter(|_| is_report).filter_map(|key| only(all.store.holders(key).filter(awaits_it))))
}

/// The holders of a key that can be the message's, the latest first.
fn fitting<'c>(
    all: &'c Correlator,
    arrival: &Arrival<'_>,
    key: Key,
) -> impl Iterator<Item = (GroupId, &'c Group)> {
    all.store.holders(key).filter(move |(id, group)| {
        Some(*id) == arrival.found
            || (group.identity.accepts(arrival.clues) && !is_superseded(group, arrival))
    })
}

#[inline]
fn latest(all: &Correlator, arrival: &Arrival<'_>, keys: impl IntoIterator<Item = Key>) -> Groups {
    let of_key = |key| {
        let mut holders = fitting(all, arrival, key);
        let latest = holders.next();
        // The registration for a transfer has taken the keys over from a call that only seemed over.
        let transferred =
            arrival.is_transfer().then(|| holders.find(|own| own.1.lifecycle.may_go_on()));
        latest.into_iter().chain(transferred.flatten())
    };
    ids(keys.into_iter().flat_map(of_key))
}

/// Whether the message begins a call that comes after this one.
fn is_superseded(group: &Group, arrival: &Arrival<'_>) -> bool {
    let is_released = || group.is_released_call();
    match (arrival.clues.standing, arrival.event.sip()) {
        (Standing::Opens, _) if arrival.is_transfer() => false,
        (Standing::Opens | Standing::Ordinary, Some(sip)) if is_released() => {
            !group.lifecycle.is_continued_by(arrival.event, sip)
                && !is_retransmitted(group, arrival.event, sip)
        }
        (Standing::Opens, Some(sip)) => {
            let mut dialogs = arrival.clues.dialogs.iter().copied().map(Key::Dialog);
            let has_icid = dialogs.any(|key| group.keys.contains(&key));
            group.lifecycle.is_redialled_by(arrival.event, sip, has_icid)
        }
        (Standing::Opens | Standing::Context | Standing::Ordinary, _) => is_released(),
        _ => false,
    }
}

fn is_retransmitted(group: &Group, request: &Event, sip: &Sip) -> bool {
    let id = |sip: &Sip| (sip.call_id, sip.cseq, sip.method, sip.branch);
    let latest = group.events.iter().rev().take(MOST_REMEMBERED);
    let mut recent = latest.take_while(|own| request.since(own) <= RETRANSMISSION_WINDOW);
    recent.any(|own| own.sip().is_some_and(|own| id(own) == id(sip)))
}
