//! The joins for what a call's routing leads to: a new leg, a LoST query, a referral, a callback.

use super::by_cause::just_asked;
use super::{Arrival, Groups, ids, only};
use crate::call::{Correlator, Group, GroupId, Key, MOST_REMEMBERED};
use crate::event::{Clues, Event, Fact, Standing, Whereabouts};
use crate::limits;

/// How far a proxy may move a location by rounding it, or by taking a shape's centroid, in metres.
const SAME_PLACE: f64 = 100.0;

/// The next leg of a back-to-back agent, where several calls may share the caller's number or name.
pub fn bridge(all: &Correlator, arrival @ &Arrival { event, clues, .. }: &Arrival<'_>) -> Groups {
    let is_named = |call: &Group| {
        Key::of_subscriber(clues).any(|key| call.keys.iter().any(|own| own.matches(key)))
    };
    let named =
        likeliest_waiting(all, arrival, |call| is_named(call) && call.identity.accepts(clues));
    // An agent that puts its own name in From has given that name to the calls before this one.
    let is_own_name = || {
        let mut holders =
            Key::of_subscriber(clues).flat_map(|key| all.store.holders(key)).peekable();
        holders.peek().is_some()
            && holders.all(|(_, call)| call.lifecycle.offers.is_sent_on_by(event.source()))
    };
    let is_opening = clues.standing == Standing::Opens;
    if named.is_empty() && is_opening && is_own_name() {
        disguised_bridge(all, arrival)
    } else {
        named
    }
}

/// The same where the agent hides the caller. A gateway also has callers of its own, so an INVITE
/// from another number has to come from the call's place.
pub fn disguised_bridge(
    all: &Correlator,
    arrival @ &Arrival { event, clues, .. }: &Arrival<'_>,
) -> Groups {
    likeliest_waiting(all, arrival, |call| clues.caller.is_anonymous() || has_place_of(call, event))
}

/// The call at the INVITE's place, or else the oldest.
fn likeliest_waiting(
    all: &Correlator,
    arrival: &Arrival<'_>,
    fits: impl Fn(&Group) -> bool,
) -> Groups {
    let fitting = waiting_at_sender(all, arrival)
        .filter(|(_, call)| fits(call) && !call.identity.has_other_imsi(&arrival.clues.caller));
    ids(fitting.min_by_key(|(id, call)| (!has_place_of(call, arrival.event), *id)))
}

fn has_place_of(call: &Group, invite: &Event) -> bool {
    invite.conveyance().is_some_and(|own| is_at(call, invite, &own.value, 0.0) == Some(true))
}

/// The calls whose INVITE the sender of an emergency INVITE has yet to send on.
fn waiting_at_sender<'c>(
    all: &'c Correlator,
    &Arrival { event, .. }: &Arrival<'c>,
) -> impl Iterator<Item = (GroupId, &'c Group)> {
    let sip =
        event.sip().filter(|sip| sip.invite().is_some_and(|own| own.emergency && !own.transfer));
    sip.into_iter().flat_map(move |sip| {
        let holders = all.store.holders(Key::locator(event.from()));
        holders.filter(move |(_, call)| call.lifecycle.offers.is_bridged_by(event, sip))
    })
}

pub fn referral(all: &Correlator, &Arrival { event, .. }: &Arrival<'_>) -> Groups {
    let Some(sip) = event.sip().filter(|sip| sip.invite().is_some()) else { return Groups::new() };
    let referred = just_asked(all, event.from(), event.time, true);
    ids(only(referred.filter(|(_, call)| call.lifecycle.offers.is_referred_to(event, sip))))
}

/// An MSC's INVITE without the call's IMEI is still the call's, and that is the fault to report.
pub fn circuit_leg(all: &Correlator, &Arrival { event, clues, .. }: &Arrival<'_>) -> Groups {
    let Some(sip) = event.sip().filter(|sip| sip.invite().is_some()) else { return Groups::new() };
    let is_its = |(_, call): &(GroupId, &Group)| {
        (call.is_emergency && !call.lifecycle.is_released())
            && call.lifecycle.is_circuit_access(event, sip)
    };
    ids(match clues.caller.msisdn {
        Some(number) => only(all.store.holders(Key::Number(number)).filter(is_its)),
        None => {
            let asked = just_asked(all, event.from(), event.time, true).filter(is_its);
            only(asked.filter(|(_, call)| call.lifecycle.awaits_circuit_access()))
        }
    })
}

/// The latest call of the subscriber whom a PSAP calls.
pub fn callback(all: &Correlator, &Arrival { event, clues, .. }: &Arrival<'_>) -> Groups {
    let Some(sip) = event.sip().filter(|sip| sip.invite().is_some()) else { return Groups::new() };
    let mut of_dialog = all.store.holders(Key::Dialog(sip.call_id));
    if let Some(known) = of_dialog.find(|(_, group)| group.is_emergency) {
        return ids(Some(known).filter(|(_, call)| call.lifecycle.has_callback(sip.call_id)));
    }
    let numbers = clues.called.iter().copied().map(Key::Number);
    let keys = numbers.chain(clues.called_names.into_iter().flatten().map(Key::Identity));
    let mut holders = keys.flat_map(|key| all.store.holders(key));
    ids(holders.find(|(_, call)| call.is_called_back_by(event, clues)))
}

impl Group {
    pub fn is_called_back_by(&self, event: &Event, clues: &Clues) -> bool {
        let Some((sip, invite)) = event.sip().and_then(|sip| Some((sip, sip.invite()?))) else {
            return false;
        };
        let is_from_psap = || sip.vias <= 1 && self.lifecycle.offers.is_answered_by(event.from());
        self.is_emergency
            && invite.may_be_callback()
            && (invite.is_callback || is_from_psap())
            && self.identity.is_called_by(clues)
    }
}

/// A LoST query names no one. It belongs to the call that its sender is routing from that place.
pub fn mapping(all: &Correlator, &Arrival { event, .. }: &Arrival<'_>) -> Groups {
    let Fact::MappingQuery(asked) = &event.fact else { return Groups::new() };
    let routed = || {
        let holders = all.store.holders(Key::locator(event.from()));
        holders.filter(|(_, call)| call.lifecycle.offers.is_open_at(event.from()))
    };
    let has_asked =
        |call: &Group| recent(call, event).any(|own| matches!(own.fact, Fact::MappingQuery(_)));
    let at_place = routed().filter(|(_, call)| is_at(call, event, asked, SAME_PLACE) == Some(true));
    let is_unplaced =
        |(_, call): &(GroupId, &Group)| is_at(call, event, asked, SAME_PLACE).is_none();
    ids((at_place.min_by_key(|(id, call)| (has_asked(call), *id)))
        .or_else(|| only(routed()).filter(is_unplaced)))
}

fn recent<'g>(call: &'g Group, event: &'g Event) -> impl Iterator<Item = &'g Event> {
    let latest = call.events.iter().rev().take(MOST_REMEMBERED);
    latest.take_while(|own| event.since(own) <= limits::ORDINARY_PRELUDE)
}

/// None where the call has no location of the same form.
fn is_at(call: &Group, query: &Event, asked: &Whereabouts, metres: f64) -> Option<bool> {
    let comparisons = recent(call, query).flat_map(|event| {
        let value = event.conveyance().map(|own| &own.value);
        let points = (value.into_iter().flat_map(|own| own.points.iter().copied()))
            .chain(event.answer().and_then(|answer| answer.position));
        let civic =
            value.and_then(|own| own.civic.as_ref()).or(event.answer().and_then(|own| own.civic()));
        let by_point =
            points.flat_map(|own| asked.points.iter().map(move |it| it.metres_to(own) <= metres));
        by_point.chain(asked.civic.as_ref().zip(civic).map(|(asked, own)| asked.is_kept_in(own)))
    });
    comparisons.reduce(|one, other| one || other)
}
