//! The legs that a caller sets up in the CS domain.

use crate::event::{Circuit, Event, Fact, Number, Report, ReportEvent, Signal};
use crate::limits;
use crate::message::{Address, Endpoint};
use crate::model::routing::Routing;
use crate::model::timeline::Timeline;
use crate::model::{Exchange, Scene};
use crate::vocabulary::{Interface, Timer};

/// A Setup, the MSC's report and its IAM, as far as they were captured.
#[derive(Clone, Copy)]
pub struct CircuitLeg<'a> {
    start: &'a Event,
    pub setup: Option<CircuitCall<'a>>,
    pub report: Option<(Exchange<'a>, &'a Report)>,
    pub iam: Option<CircuitCall<'a>>,
}

/// A Setup or an IAM, and what followed on its connection or circuit.
#[derive(Clone, Copy)]
pub struct CircuitCall<'a> {
    pub event: &'a Event,
    pub signal: &'a Signal,
    pub answer: Option<&'a Event>,
    pub release: Option<&'a Event>,
}

impl CircuitCall<'_> {
    pub fn called(&self) -> Option<Number> {
        match self.signal {
            Signal::Setup { called } | Signal::InitialAddress { called, .. } => *called,
            _ => None,
        }
    }

    /// Whether the release came from the caller's side.
    pub fn is_released_by_caller(&self) -> bool {
        let side = |event: &Event| (event.source().ip, event.source().point_code);
        self.release.is_some_and(|release| side(release) == side(self.event))
    }
}

impl<'a> CircuitLeg<'a> {
    pub fn start(&self) -> &'a Event {
        self.start
    }

    pub fn is_emergency(&self) -> bool {
        match self.setup {
            Some(setup) if *setup.signal == Signal::EmergencySetup => true,
            // An SGSN reports originations too, but is given no number to route to.
            _ => self.report.is_some() && (self.iam.is_some() || !self.routing_keys().is_empty()),
        }
    }

    /// `na-ESRK` and `na-ESRD` of the report's result.
    pub fn routing_keys(&self) -> &'a [Number] {
        self.report
            .and_then(|(exchange, _)| exchange.result())
            .map_or(&[], |result| &result.routing_keys)
    }

    pub fn msc(&self) -> Address {
        self.setup.map_or(self.start.from(), |setup| setup.event.to())
    }

    /// The first routing key, and the result that gives it.
    pub fn given_number(&self) -> Option<(Number, &'a Event)> {
        self.routing_keys().first().copied().zip(self.report?.0.reply)
    }

    /// Its IAM and the result with the number that this calls, if the IAM came first.
    pub fn overtaking_iam(&self) -> Option<(&'a Event, &'a Event)> {
        let (iam, (number, result)) = self.iam.zip(self.given_number())?;
        (iam.event.precedes(result) && iam.called()?.matches(number)).then_some((iam.event, result))
    }

    pub fn parts(&self) -> impl Iterator<Item = CircuitCall<'a>> + use<'a> {
        self.setup.into_iter().chain(self.iam)
    }

    /// Whether an IAM is this leg's, and not that of a gateway to the PSAP.
    fn leads_to(&self, iam: &Event, called: Option<Number>, routing: &Routing<'a>) -> bool {
        let report = self.report.map(|(exchange, _)| exchange.request.source());
        let mut msc = self.setup.map(|setup| setup.event.destination()).into_iter().chain(report);
        let is_sender = |node: &Endpoint| match node.point_code.zip(iam.source().point_code) {
            Some((own, senders)) => own == senders,
            None => node.ip == iam.source().ip,
        };
        let dialled = self.setup.and_then(|setup| setup.called());
        let invited = routing
            .hops
            .iter()
            .filter(|hop| iam.precedes(hop.request()))
            .filter_map(|hop| hop.invite.called());
        let mut numbers = self.routing_keys().iter().copied().chain(dialled).chain(invited);
        msc.any(is_sender)
            || called.is_some_and(|called| numbers.any(|number| number.matches(called)))
    }

    /// The last message that leads towards the MGCF's INVITE.
    pub fn latest(&self) -> &'a Event {
        let report = self.report.map(|(exchange, _)| exchange.reply.unwrap_or(exchange.request));
        self.iam.map(|iam| iam.event).or(report).unwrap_or(self.start)
    }
}

/// The legs up to the limit, and whether there were more.
pub fn legs<'a>(scene: &'a Scene<'a>, routing: &Routing<'a>) -> (Vec<CircuitLeg<'a>>, bool) {
    let signals = scene.select(|_, fact| match fact {
        Fact::Circuit(circuit) => Some(&**circuit),
        _ => None,
    });
    let mut legs: Vec<CircuitLeg<'a>> = Vec::new();
    for event in scene.events() {
        let is_recent = |leg: &&mut CircuitLeg<'a>| {
            leg.iam.is_none() && scene.is_within(Timer::LocationAnswer, leg.latest(), event)
        };
        let new = CircuitLeg { start: event, setup: None, report: None, iam: None };
        // A transit exchange sends the same IAM on.
        let last_iam = legs.last().and_then(|leg| leg.iam);
        let last_iam = last_iam.filter(|iam| scene.is_within(Timer::Transport, iam.event, event));
        let is_transit = |called| last_iam.is_some_and(|iam| iam.called() == called);
        match (&event.fact, legs.last_mut().filter(is_recent)) {
            (Fact::Report(report), open)
                if report.event == ReportEvent::Origination && event.interface == Interface::Lg =>
            {
                let report = Some((scene.exchange(event), &**report));
                match open.filter(|leg| leg.report.is_none() && leg.is_emergency()) {
                    Some(leg) => leg.report = report,
                    None => legs.push(CircuitLeg { report, ..new }),
                }
            }
            (Fact::Circuit(circuit), open) => match (&circuit.signal, open) {
                (Signal::InitialAddress { called, .. }, Some(leg))
                    if leg.leads_to(event, *called, routing) =>
                {
                    leg.iam = Some(follow(&signals, event, circuit));
                }
                (Signal::InitialAddress { called, .. }, _) if is_transit(*called) => {}
                (Signal::InitialAddress { .. }, _) => {
                    legs.push(CircuitLeg { iam: Some(follow(&signals, event, circuit)), ..new })
                }
                (Signal::EmergencySetup | Signal::Setup { .. }, _) => {
                    legs.push(CircuitLeg { setup: Some(follow(&signals, event, circuit)), ..new })
                }
                _ => {}
            },
            _ => {}
        }
        if legs.len() > limits::CIRCUITS_PER_CALL {
            legs.pop();
            return (legs, true);
        }
    }
    (legs, false)
}

fn follow<'a>(
    signals: &Timeline<'a, &'a Circuit>,
    event: &'a Event,
    circuit: &'a Circuit,
) -> CircuitCall<'a> {
    let on_leg = || signals.after(event).filter(|(_, later)| later.leg == circuit.leg);
    let until_reuse = || {
        on_leg().take_while(|(_, later)| matches!(later.signal, Signal::Answer | Signal::Release))
    };
    let first = |signal: Signal| {
        until_reuse().find(|(_, later)| later.signal == signal).map(|(event, _)| event)
    };
    CircuitCall {
        event,
        signal: &circuit.signal,
        answer: first(Signal::Answer),
        release: first(Signal::Release),
    }
}

/// A message that calls another number than the one that its sender was given.
#[derive(Clone, Copy)]
pub struct Misrouting<'a> {
    pub message: &'a Event,
    pub called: Option<Number>,
    /// The number, and the message that gave it.
    pub given: (Number, &'a Event),
}
