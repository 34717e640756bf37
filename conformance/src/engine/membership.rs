//! Which of a subscriber's messages are the emergency call's, and which are other business.

use foldhash::HashSet;

use super::findings::Findings;
use super::progress::StepRecord;
use crate::event::{Event, Fact, Signal};
use crate::model::CallModel;
use crate::vocabulary::Interface;
use crate::vocabulary::rule::Basis;

/// The call's messages in the order of the capture: never none.
pub struct Members<'a>(Vec<&'a Event>);

impl<'a> Members<'a> {
    pub fn of(call: &'a CallModel<'a>, steps: &StepRecord<'a>, findings: &Findings<'a>) -> Self {
        let events = call.scene.all_events;
        let faults = findings.drafts.iter().filter(|draft| draft.rule.basis != Basis::Encoding);
        let cited: HashSet<u64> =
            faults.flat_map(|draft| &draft.breach.cited).map(|event| event.sequence).collect();
        let is_judged = |event: &Event| {
            steps.step_of(event).is_some()
                || cited.contains(&event.sequence)
                || call.is_sure_of(event)
        };
        // What ties a connection to the caller is part of the call if that connection is.
        let mut access = vec![Interface::Iu, Interface::S1, Interface::N2];
        access.retain(|own| events.iter().any(|event| event.interface == *own && is_judged(event)));

        let mut members = Self(Vec::new());
        let mut circuits = HashSet::default();
        for event in events {
            let is_member = is_judged(event)
                || match &event.fact {
                    Fact::Answer(answer) => answer.request.is_some_and(|own| members.holds(own)),
                    Fact::Circuit(circuit) => {
                        matches!(circuit.signal, Signal::Answer | Signal::Release)
                            && circuits.contains(&circuit.leg)
                    }
                    Fact::Other | Fact::Bearer(_) => access.contains(&event.interface),
                    _ => false,
                }
                || call.scene.original_of(event).is_some_and(|original| members.holds(original));
            if is_member {
                members.0.push(event);
                if let Fact::Circuit(circuit) = &event.fact {
                    circuits.insert(circuit.leg);
                }
            }
        }
        if members.0.is_empty() { Self(events.iter().collect()) } else { members }
    }

    fn holds(&self, sequence: u64) -> bool {
        self.0.binary_search_by_key(&sequence, |event| event.sequence).is_ok()
    }

    pub fn has(&self, event: &Event) -> bool {
        self.holds(event.sequence)
    }

    pub fn iter(&self) -> impl Iterator<Item = &'a Event> + Clone {
        self.0.iter().copied()
    }

    pub fn first(&self) -> &'a Event {
        self.0[0]
    }

    pub fn last(&self) -> &'a Event {
        self.0[self.0.len() - 1]
    }
}
