//! The messages that end a call, and with it every wait for the caller's position.

use super::Scene;
use super::bearer::Bearers;
use super::routing::{Purpose, Routing};
use super::transaction::Transactions;
use crate::event::{Event, Fact, Method, PushKind, ReportEvent, Signal};
use crate::vocabulary::{Interface, Timer};

/// In the order of the capture, each with the sequence number of the latest
/// provideSubscriberLocation that had given a position by then.
pub struct HangUps<'a>(Vec<(&'a Event, Option<u64>)>);

impl<'a> HangUps<'a> {
    /// `release` is the first sign that an answered call is over.
    pub fn of(
        scene: &Scene<'a>,
        sip: &Transactions<'a>,
        routing: &Routing<'a>,
        bearers: &Bearers<'a>,
        release: Option<&'a Event>,
    ) -> Self {
        if sip.iter().all(|own| own.sip.method == Method::Register) {
            let ends = [bearers.release, bearers.departure];
            let is_end = |event: &Event| ends.iter().flatten().any(|end| end.is(event));
            return Self::among(scene, |event| is_end(event) || ends_call_outside_sip(event));
        }
        // Once a branch is answered, a CANCEL only ends another.
        let is_answered =
            routing.with(Purpose::Setup).any(|hop| hop.transaction.success().is_some());
        let cancel = sip.with(Method::Cancel).find(|cancel| {
            !is_answered && routing.purpose_of(cancel.sip.call_id) == Some(Purpose::Setup)
        });
        let ends = [cancel.map(|own| own.request), release];
        Self::among(scene, |event| ends.iter().flatten().any(|end| end.is(event)))
    }

    fn among(scene: &Scene<'a>, is_end: impl Fn(&Event) -> bool) -> Self {
        let (mut all, mut located) = (Vec::new(), None);
        for event in scene.events() {
            let fix = event.answer().filter(|own| own.position.is_some());
            if event.interface == Interface::Lg {
                located = located.max(fix.and_then(|own| own.request));
            }
            all.extend(is_end(event).then_some((event, located)));
        }
        Self(all)
    }

    /// The first that comes after `request`, or crosses it. An earlier hang-up excuses no answer.
    pub fn since(&self, scene: &Scene<'a>, request: &Event) -> Option<&'a Event> {
        let earlier =
            self.0.partition_point(|(end, _)| !scene.is_within(Timer::Transport, end, request));
        let (end, located) = *self.0.get(earlier)?;
        // A serving node that has answered a later request is no longer busy with this one.
        let is_overtaken = request.interface == Interface::Lg && located > Some(request.sequence);
        (!is_overtaken).then_some(end)
    }
}

fn ends_call_outside_sip(event: &Event) -> bool {
    match &event.fact {
        Fact::Circuit(circuit) => circuit.signal == Signal::Release,
        Fact::Report(report) => report.event == ReportEvent::Release,
        Fact::Push(push) => push.kind == PushKind::Release,
        _ => false,
    }
}
