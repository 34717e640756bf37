//! The joins for a message that no key leads from: by what its sender or receiver is busy with.

use std::collections::VecDeque;
use std::time::Duration;

use super::by_session::is_at_lmf;
use super::{Arrival, Groups, MOMENT, ids, only, sole_call};
use crate::call::{Correlator, Group, GroupId, Key};
use crate::event::{Client, Event, Fact, ReportEvent, Signal, Standing, SvRequest};
use crate::message::{Address, Timestamp};
use crate::vocabulary::Interface;

/// How soon the second SLg request of an early fix follows the first.
const BACK_TO_BACK: Duration = Duration::from_millis(200);

/// How many requests of the last moment are kept. One forgotten too soon makes another seem the only one.
const MOST_RECENT: usize = 1024;

/// The requests of emergency calls that make their receivers act, the latest first.
#[derive(Default)]
pub struct RecentRequests(VecDeque<RecentRequest>);

struct RecentRequest {
    receiver: Address,
    call: GroupId,
    time: Timestamp,
    /// Whether it asks to set a call up, rather than for a location.
    is_for_call: bool,
}

impl RecentRequests {
    pub fn note(&mut self, call: GroupId, event: &Event) {
        let is_for_call =
            event.sip().is_some_and(|sip| sip.invite().is_some() || sip.refer_to().is_some())
                || matches!(event.signal(), Some(Signal::Setup { .. } | Signal::EmergencySetup))
                || matches!(event.fact, Fact::Sv(SvRequest::Handover { .. }));
        if !is_for_call && !matches!(event.fact, Fact::Query(_) | Fact::Locate(_)) {
            return;
        }
        let is_stale = |own: &RecentRequest| own.time.abs_diff(event.time) >= 2 * MOMENT;
        while self.0.len() >= MOST_RECENT || self.0.back().is_some_and(is_stale) {
            self.0.pop_back();
        }
        self.0.push_front(RecentRequest {
            receiver: event.to(),
            call,
            time: event.time,
            is_for_call,
        });
    }
}

/// The calls that a node has been asked about in the moment before `time`.
pub(super) fn just_asked(
    all: &Correlator,
    node: Address,
    time: Timestamp,
    only_for_call: bool,
) -> impl Iterator<Item = (GroupId, &Group)> {
    let asked = all.recent_requests.0.iter().filter(|own| {
        own.receiver == node
            && own.time.abs_diff(time) < MOMENT
            && (own.is_for_call || !only_for_call)
    });
    let mut calls: Groups = asked.map(|own| own.call).collect();
    calls.sort_unstable();
    calls.dedup();
    calls.into_iter().filter_map(|id| Some((id, all.store.get(id)?)))
}

/// A request that names no one belongs to the only call that its sender was just asked about.
pub fn sender_just_asked(all: &Correlator, &Arrival { event, clues, .. }: &Arrival<'_>) -> Groups {
    let is_garbled = event.cut.is_some() || event.is_undecodable();
    let passes_on = event.is_iam()
        || (matches!(event.fact, Fact::Locate(_)) && clues.standing == Standing::Emergency);
    if !clues.caller.is_anonymous() || !(is_garbled || passes_on) {
        return Groups::new();
    }
    // An MSC that is asked where one caller is does not dial for that.
    let asked = just_asked(all, event.from(), event.time, event.is_iam());
    // An AMF that has asked an LMF about that call is now asking about another.
    ids(only(asked.filter(|(_, call)| event.interface != Interface::Nl1 || !is_at_lmf(call))))
}

/// A report to a PSAP that names a stranger is for the only call whose position its sender has just
/// been told, and has not passed on. The wrong name is then the fault to report.
pub fn report_just_received(all: &Correlator, &Arrival { event, .. }: &Arrival<'_>) -> Groups {
    let (Fact::Push(_), (Some(position), _)) = (&event.fact, event.place()) else {
        return Groups::new();
    };
    let is_its_source = |own: &Event| {
        own.report()
            .and_then(|it| it.position)
            .is_some_and(|it| it.metres_to(position) <= it.rounding(position))
    };
    let awaits_it = |(_, call): &(GroupId, &Group)| {
        let recent = call.events.iter().rev().take_while(|own| event.since(own) < MOMENT);
        recent.take_while(|own| own.interface != Interface::Le).any(is_its_source)
            && call
                .events
                .iter()
                .any(|own| own.interface == Interface::Le && own.to() == event.to())
    };
    ids(only(all.store.holders(Key::locator(event.from())).filter(awaits_it)))
}

/// An MME's report that names no one is for the only call whose positioning has just ended there
/// with the same result.
pub fn report_just_located(
    all: &Correlator,
    &Arrival { event, clues, .. }: &Arrival<'_>,
) -> Groups {
    let Some(report) = event.report().filter(|_| clues.caller.is_anonymous()) else {
        return Groups::new();
    };
    let is_its_source = |own: &Event| {
        own.interface == Interface::Sls
            && event.since(own) < MOMENT
            && own.answer().is_some_and(|own| match own.position.zip(report.position) {
                Some((found, sent)) => found.metres_to(sent) <= found.rounding(sent),
                None => report.position.is_none(),
            })
    };
    let awaits_it = |(_, call): &(GroupId, &Group)| call.events.last().is_some_and(is_its_source);
    ids(only(all.store.holders(Key::locator(event.from())).filter(awaits_it)))
}

/// The two SLg requests of an early fix are one call's even if their identities disagree, which is
/// then the fault to report. Either they still share one, or the second asks for a coarser position
/// right after the first, while the PSAP's query is open.
pub fn second_slg_request(all: &Correlator, &Arrival { event, clues, .. }: &Arrival<'_>) -> Groups {
    if event.interface != Interface::Slg || !matches!(event.fact, Fact::Locate(_)) {
        return Groups::new();
    }
    let open = |call: &Group, interface| {
        call.open_requests.iter().filter(|own| own.interface == interface).count()
    };
    let has_just_asked = |(_, group): &(GroupId, &Group)| {
        group
            .open_requests
            .iter()
            .any(|own| own.interface == Interface::Slg && own.time.abs_diff(event.time) < MOMENT)
    };
    let accuracy = |own: &Event| match &own.fact {
        Fact::Locate(locate)
            if own.interface == Interface::Slg && locate.client == Client::Emergency =>
        {
            locate.accuracy
        }
        _ => None,
    };
    let is_first = |own: &Event| {
        own.ends == event.ends
            && accuracy(own).zip(accuracy(event)).is_some_and(|(fine, coarse)| fine < coarse)
    };
    let awaits_second = |(_, call): &(GroupId, &Group)| {
        let mut just_before =
            call.events.iter().rev().take_while(|own| own.time.abs_diff(event.time) < BACK_TO_BACK);
        open(call, Interface::Slg) == 1
            && open(call, Interface::Le) > 0
            && just_before.any(is_first)
    };
    let sharing_identity =
        Key::of_subscriber(clues).flat_map(|key| all.store.holders(key)).find(has_just_asked);
    ids(sharing_identity
        .or_else(|| only(just_asked(all, event.to(), event.time, false).filter(awaits_second))))
}

/// A release that names no one can only be that of its sender's one call.
pub fn sender_releasing(all: &Correlator, &Arrival { event, clues, .. }: &Arrival<'_>) -> Groups {
    let is_release = event.report().is_some_and(|own| own.event == ReportEvent::Release);
    if !is_release || !clues.caller.is_anonymous() {
        return Groups::new();
    }
    ids(sole_call(|| all.store.holders(Key::locator(event.from()))))
}

/// An answer whose request is not captured belongs to the only call that its receiver locates.
pub fn receiver_locating(all: &Correlator, &Arrival { event, clues, .. }: &Arrival<'_>) -> Groups {
    if event.answer().is_none()
        || matches!(event.interface, Interface::Le | Interface::Nl2)
        || !clues.caller.is_anonymous()
    {
        return Groups::new();
    }
    ids(sole_call(|| all.store.holders(Key::locator(event.to()))))
}

/// The only Emergency Setup that can have led to the IAM of a group that is now an emergency.
/// Without MAP nothing else ties the two: Iu has the IMSI, and ISUP the MSISDN.
pub fn emergency_setup(all: &Correlator, arrival: &Arrival<'_>) -> Groups {
    let last_iam =
        |id: GroupId| Some((id, all.store[id].events.iter().rfind(|event| event.is_iam())?));
    let Some((id, iam)) = arrival.found.and_then(last_iam) else { return Groups::new() };
    let is_pending = |(other, call): &(GroupId, &Group)| {
        let mut since_setup =
            call.events.iter().rev().take_while(|own| own.time.abs_diff(iam.time) < 2 * MOMENT);
        !call.lifecycle.has_sip() && !since_setup.any(Event::is_iam) && all.may_be_one(*other, id)
    };
    ids(only(just_asked(all, iam.from(), iam.time, true).filter(is_pending)))
}
