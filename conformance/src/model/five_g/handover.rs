//! The caller's handovers away from an AMF, as the GMLC learns of them.

use super::{Invocation, Request};
use crate::event::{Event, Fact, Operation, ReportEvent, Sbi};
use crate::message::{Address, Endpoint};
use crate::model::Scene;
use crate::vocabulary::{Interface, Timer};

pub struct Handover<'a> {
    /// The answers and notifications that tell of it: at least one.
    pub signs: Vec<(&'a Event, &'a Sbi)>,
    /// The GMLC's next request, to an AMF or over SLg.
    pub next: Option<&'a Event>,
    /// Its requests that still go to the AMF which the caller has left.
    pub misdirected: Vec<&'a Event>,
}

impl<'a> Handover<'a> {
    pub fn start(&self) -> &'a Event {
        self.signs[0].0
    }

    fn target_amf(&self) -> Option<&'a str> {
        self.signs.iter().find_map(|(_, own)| own.amf.as_deref())
    }

    /// Source and target may each tell of one handover.
    fn is_told_again_by(&self, scene: &Scene<'a>, (event, sign): (&Event, &Sbi)) -> bool {
        match (self.target_amf(), sign.amf.as_deref()) {
            (Some(known), Some(named)) => known == named,
            (known, named) => {
                let is_unnamed =
                    !sign.names_target() || self.signs.iter().all(|own| !own.1.names_target());
                (is_unnamed || known == named)
                    && scene.is_within(Timer::Answer, self.start(), event)
            }
        }
    }

    /// Whether a request to the old AMF's address has reached the new one, as behind an SCP.
    fn has_reached_target(&self, request: &Request<'a>) -> bool {
        let asking = request.session.as_ref().and_then(|own| own.call.asked.amf.as_deref());
        let is_located = request
            .call
            .and_then(|own| own.exchange().result())
            .is_some_and(|own| own.has_location());
        let is_outside =
            self.target_amf().is_none() && self.signs.iter().any(|own| own.1.names_target());
        match self.target_amf().zip(asking) {
            Some((target, asking)) => target == asking,
            None => is_located && !is_outside,
        }
    }
}

/// The old AMF, as far as the capture shows it.
#[derive(Clone, Copy)]
enum Source<'a> {
    Asked(&'a Endpoint),
    /// Only its notification is captured, which it sent from another port.
    Notifying(Address),
}

pub fn find<'a>(scene: &'a Scene<'a>, requests: &[Request<'a>]) -> Vec<Handover<'a>> {
    let mut all: Vec<Handover<'a>> = Vec::new();
    for sign in scene.events().filter_map(|event| Some((event, sign_in(scene, event)?))) {
        match all.last_mut().filter(|last| last.is_told_again_by(scene, sign)) {
            Some(last) => last.signs.push(sign),
            None => all.push(Handover { signs: vec![sign], next: None, misdirected: Vec::new() }),
        }
    }
    if all.is_empty() {
        return all;
    }
    let asked = requests.iter().filter_map(|own| Some((own.call?.request, (own, own.call?))));
    let asked = scene.timeline(asked);
    let to_any_node = scene.select(|event, _| {
        event.locate().filter(|_| matches!(event.interface, Interface::Nl2 | Interface::Slg))
    });
    let returns = scene.select(|event, _| is_handover_from_eps(event).then_some(()));
    let origination = Invocation::all(scene, Operation::EventNotify)
        .into_iter()
        .map(|own| own.request)
        .find(|own| {
            own.report().is_some_and(|it| it.event == ReportEvent::Origination)
                && own.from() != own.to()
        });
    let starts: Vec<&'a Event> = all.iter().map(Handover::start).collect();
    for (index, handover) in all.iter_mut().enumerate() {
        let (start, previous) = (starts[index], index.checked_sub(1).map(|own| starts[own]));
        let ends = starts.get(index + 1).copied().into_iter().chain(returns.next_after(start));
        let end = ends.min_by_key(|own| own.sequence);
        let mut next = to_any_node.between(start, end);
        handover.next = next.find(|(_, own)| own.client.may_be_emergency()).map(|(own, _)| own);
        let last = asked
            .before(start)
            .next()
            .filter(|(own, _)| previous.is_none_or(|it| it.precedes(own)));
        let source = last.map(|(_, (_, call))| Source::Asked(call.server)).or_else(|| {
            origination
                .filter(|own| previous.is_none() && own.precedes(start))
                .map(|own| Source::Notifying(own.from()))
        });
        // The caller may have come from an MME, and the AMF that was asked last be the target.
        if returns
            .before(start)
            .next()
            .is_some_and(|(own, ())| last.is_none_or(|it| it.0.precedes(own)))
        {
            continue;
        }
        let goes_to_source = |call: &Invocation<'a>| match source {
            Some(Source::Asked(server)) => call.server == server,
            Some(Source::Notifying(address)) => call.server.address() == address,
            None => false,
        };
        let late = asked
            .between(start, end)
            .filter(|(own, _)| !scene.is_within(Timer::Transport, start, own));
        let wrong = late.filter(|(_, (request, call))| {
            goes_to_source(call) && !handover.has_reached_target(request)
        });
        handover.misdirected = wrong.map(|(own, _)| own).collect();
    }
    all
}

fn sign_in<'a>(scene: &Scene<'a>, event: &'a Event) -> Option<&'a Sbi> {
    let service = event.service()?;
    let tells = match &event.fact {
        Fact::Report(report) => report.event == ReportEvent::Handover,
        Fact::Answer(_) => {
            scene.request_of(event).and_then(Event::operation) == Some(Operation::ProvidePosInfo)
                && service.tells_of_handover()
        }
        _ => false,
    };
    tells.then_some(service)
}

/// An MME's report or answer that may send the GMLC back to an AMF.
fn is_handover_from_eps(event: &Event) -> bool {
    event.interface == Interface::Slg
        && match &event.fact {
            Fact::Report(report) => report.event == ReportEvent::HandoverTo5gc,
            Fact::Answer(answer) => answer.serving().is_named(),
            _ => false,
        }
}
