//! Finds where one subscriber is given what is another's: a location, or an ESQK.
//!
//! A call is judged by its own messages. So the other subscriber's message is kept with the one that
//! repeats it, and the call model says whether that means anything.

use std::collections::VecDeque;
use std::time::Duration;

use sostrace_codec::gad;

use super::store::Store;
use super::{Group, GroupId, Key};
use crate::event::{Event, Lookalike, Method, Point};
use crate::message::Timestamp;
use crate::vocabulary::Interface;

/// For longer than this no request waits for a location.
const LONGEST_WAIT: Duration = Duration::from_secs(120);
const MOST_KEPT: usize = 256;
const LONGEST_STORED: Duration = Duration::from_secs(600);
const MOST_STORED: usize = 4096;
/// More than the rounding of coordinates to whole seconds of arc.
const SAME_CENTRE_METRES: f64 = 50.0;

/// The locations that a node obtained while no one had asked it about that subscriber, the latest first.
#[derive(Default)]
pub struct UnaskedLocations(VecDeque<(GroupId, Event)>);

impl UnaskedLocations {
    pub fn note(&mut self, id: GroupId, group: &Group, event: &Event) {
        let outer: &[Interface] = match event.interface {
            Interface::Iu if !group.lifecycle.reports_actively() => &[Interface::Lg],
            Interface::Sls if event.answer().is_some() => &[Interface::Slg],
            Interface::Lg | Interface::Slg if event.answer().is_some() => &[Interface::Le],
            Interface::Nl1 if event.answer().is_some() => &[Interface::Nl2],
            Interface::Nl2 if event.answer().is_some() => &[Interface::Le, Interface::Ngmlc],
            _ => return,
        };
        let is_asked = group.open_requests.iter().any(|own| outer.contains(&own.interface))
            || group.lifecycle.offers.is_open_at(event.to());
        if is_asked || event.place() == (None, None) {
            return;
        }
        while self.0.len() >= MOST_KEPT
            || self.0.back().is_some_and(|(_, own)| event.since(own) > LONGEST_WAIT)
        {
            self.0.pop_back();
        }
        self.0.push_front((id, Event { names: None, extras: None, ..event.clone() }));
    }

    /// The one that an answer of this call repeats, if that came since its request.
    pub fn repeated_by(
        &self,
        store: &Store,
        call: &Group,
        answer: &Event,
        asked: Timestamp,
    ) -> Option<Lookalike> {
        let (position, area) = answer.place();
        let is_repeated = |own: &Event| match own.place() {
            (Some(theirs), _) => {
                position.is_some_and(|it| it.metres_to(theirs) <= SAME_CENTRE_METRES)
            }
            (None, theirs) => theirs.is_some() && theirs == area && own.to() == answer.from(),
        };
        let meanwhile = self.0.iter().take_while(|(_, own)| asked <= own.time);
        let mut repeated =
            meanwhile.filter(|(_, own)| own.interface != answer.interface && is_repeated(own));
        repeated.find_map(|(id, own)| {
            let other =
                store.get(*id).filter(|other| other.identity.is_surely_not(&call.identity))?;
            Some(lookalike(other, own))
        })
    }
}

/// The positions that serving nodes gave, with their calls and sequence numbers, the latest first.
#[derive(Default)]
pub struct StoredPositions(VecDeque<(gad::Point, GroupId, u64)>);

impl StoredPositions {
    pub fn note(&mut self, id: GroupId, event: &Event) {
        if let Some(position) = from_core(event) {
            self.0.truncate(MOST_STORED - 1);
            self.0.push_front((position.centre, id, event.sequence));
        }
    }

    /// The other caller's position that a message to the PSAP has, and its own call has not.
    pub fn taken_by(&self, store: &Store, call: &Group, event: &Event) -> Option<Lookalike> {
        let sent = event
            .place()
            .0
            .filter(|_| matches!(event.interface, Interface::Le | Interface::Ngmlc))?;
        let is_it = |centre: gad::Point| centre.distance_to(sent.centre) <= SAME_CENTRE_METRES;
        let recent = call.events.iter().rev().take_while(|own| event.since(own) <= LONGEST_STORED);
        let mut obtained = recent.filter(|own| from_core(own).is_some());
        let gmlc = obtained.clone().next()?.to();
        if obtained.any(|own| from_core(own).is_some_and(|own| is_it(own.centre))) {
            return None;
        }
        let (_, id, sequence) = self.0.iter().find(|(centre, ..)| is_it(*centre))?;
        let other = store.get(*id).filter(|other| other.identity.is_surely_not(&call.identity))?;
        let source = other.events.iter().rfind(|own| own.sequence == *sequence)?;
        (source.to() == gmlc).then(|| Lookalike { is_stored: true, ..lookalike(other, source) })
    }
}

fn from_core(event: &Event) -> Option<Point> {
    event.interface.is_to_serving_node().then(|| event.place().0).flatten()
}

/// The redirect in which the same LRF gave one of the same keys to another call, which is still up.
pub fn holder_of_key(store: &Store, call: &Group, redirect: &Event) -> Option<Lookalike> {
    let keys = redirect.sip().and(redirect.names.as_deref()).into_iter().flat_map(|own| &own.keys);
    let mut holders =
        keys.flat_map(|&key| store.holders(Key::Number(key)).map(move |(_, other)| (key, other)));
    holders.find_map(|(key, other)| {
        if other.lifecycle.is_released() || other.identity.may_be_one_with(&call.identity) {
            return None;
        }
        let gives_key = |own: &&Event| {
            own.sip().is_some()
                && own.from() == redirect.from()
                && own.names.as_ref().is_some_and(|names| names.keys.contains(&key))
        };
        other
            .events
            .iter()
            .find(gives_key)
            .filter(|_| shows_release(other))
            .map(|own| lookalike(other, own))
    })
}

/// A BYE takes the way of the ACK to the 200 OK, so it would be captured where that is.
fn shows_release(call: &Group) -> bool {
    let mut answered =
        call.events.iter().filter_map(Event::sip).skip_while(|sip| sip.accept().is_none());
    answered.any(|sip| sip.is_request(Method::Ack))
}

fn lookalike(other: &Group, event: &Event) -> Lookalike {
    let event = Event { extras: None, ..event.clone() };
    Lookalike { event, subscriber: other.identity.caller(|_| false), is_stored: false }
}
