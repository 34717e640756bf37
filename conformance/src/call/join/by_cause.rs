//! Finds the call of an event that no key leads to, by what its sender was just asked to do.

use std::time::Duration;

use super::{Correlator, Groups, MOMENT, only};
use crate::call::{Call, CallId};
use crate::event::{Client, Clues, Event, Fact, Signal, Standing};
use crate::message::{Address, Timestamp};
use crate::network::Interface;

/// How soon the second SLg request of an early fix follows the first.
const BACK_TO_BACK: Duration = Duration::from_millis(200);

/// How many requests of the last moment are kept. One forgotten too soon makes another seem the only one.
const MOST_ASKED: usize = 1024;

/// A request that makes its receiver act.
pub(super) struct Asked {
    node: Address,
    call: CallId,
    time: Timestamp,
    /// Whether it asks to set a call up, rather than for a location.
    is_for_call: bool,
}

impl Correlator {
    /// Notes a request of an emergency call, if it may lead to others.
    pub(super) fn note_cause(&mut self, call: CallId, event: &Event) {
        if !asks_to_act(event) {
            return;
        }
        let (node, time) = (event.to(), event.time);
        let is_stale = |asked: &Asked| asked.time.abs_diff(time) >= 2 * MOMENT;
        while self.recently_asked.len() >= MOST_ASKED
            || self.recently_asked.back().is_some_and(is_stale)
        {
            self.recently_asked.pop_back();
        }
        let is_for_call = !matches!(event.fact, Fact::Query(_) | Fact::Locate(_));
        self.recently_asked.push_front(Asked { node, call, time, is_for_call });
    }

    /// A request that names no one belongs to the only call that its sender was just asked about.
    pub(super) fn by_cause(&self, event: &Event, clues: &Clues) -> Option<CallId> {
        let is_garbled = event.cut.is_some() || event.is_undecodable();
        let passes_on = is_initial_address(event)
            || matches!(event.fact, Fact::Locate(_)) && clues.standing == Standing::Emergency;
        if !clues.caller.is_anonymous() || !is_garbled && !passes_on {
            return None;
        }
        // An MSC that is asked where one caller is does not dial for that.
        let may_cause = |asked: &Asked| asked.is_for_call || !is_initial_address(event);
        only(self.just_asked(event.from(), event.time, may_cause).into_iter())
    }

    /// The only Emergency Setup that can have led to the IAM of a group that is now an emergency.
    /// Without MAP nothing else ties the two: Iu has the IMSI, and ISUP the MSISDN.
    pub(super) fn by_emergency_setup(&self, id: CallId) -> Option<CallId> {
        let iam = self.store[id].events.iter().rfind(|event| is_initial_address(event))?;
        let is_pending = |call: &CallId| {
            let own = &self.store[*call];
            !own.lifecycle.has_sip()
                && !own.events.iter().rev().take(8).any(is_initial_address)
                && self.are_one(*call, id)
        };
        only(
            self.just_asked(iam.from(), iam.time, |asked| asked.is_for_call)
                .into_iter()
                .filter(is_pending),
        )
    }

    /// The calls that a node has been asked about in the last moment.
    fn just_asked(&self, node: Address, now: Timestamp, fits: impl Fn(&Asked) -> bool) -> Groups {
        let asked = self
            .recently_asked
            .iter()
            .filter(|asked| asked.node == node && asked.time.abs_diff(now) < MOMENT && fits(asked));
        let mut calls: Groups =
            asked.map(|asked| asked.call).filter(|id| self.store.get(*id).is_some()).collect();
        calls.sort_unstable();
        calls.dedup();
        calls
    }

    /// A request for low accuracy, for someone who has no call, is the second request of the only
    /// call whose query has just led to one for high accuracy. Its identities are then the fault.
    pub(super) fn by_pending_early_fix(&self, event: &Event) -> Option<CallId> {
        let accuracy = |own: &Event| match &own.fact {
            Fact::Locate(locate)
                if own.interface == Interface::Slg && locate.client == Client::Emergency =>
            {
                locate.accuracy
            }
            _ => None,
        };
        let coarse = accuracy(event)?;
        let is_first = |own: &Event| {
            (own.source(), own.destination()) == (event.source(), event.destination())
                && own.time.abs_diff(event.time) < BACK_TO_BACK
                && accuracy(own).is_some_and(|fine| fine < coarse)
        };
        let awaits_second = |call: &Call| {
            let open = |interface| {
                call.open_requests.iter().filter(|request| request.interface == interface).count()
            };
            open(Interface::Slg) == 1
                && open(Interface::Le) > 0
                && call.events.iter().rev().take(4).any(is_first)
        };
        only(
            self.just_asked(event.to(), event.time, |_| true)
                .into_iter()
                .filter(|id| awaits_second(&self.store[*id])),
        )
    }
}

fn is_initial_address(event: &Event) -> bool {
    matches!(&event.fact, Fact::Circuit(circuit) if matches!(circuit.signal, Signal::InitialAddress { .. }))
}

fn asks_to_act(event: &Event) -> bool {
    match &event.fact {
        Fact::Sip(sip) => sip.invite().is_some(),
        Fact::Circuit(circuit) => {
            matches!(circuit.signal, Signal::Setup { .. } | Signal::EmergencySetup)
        }
        fact => matches!(fact, Fact::Query(_) | Fact::Locate(_)),
    }
}
