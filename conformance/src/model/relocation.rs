//! Handovers to another serving node, as the GMLC learns of them over SLg and MAP.

use smol_str::SmolStr;

use super::timeline::Timeline;
use super::{Exchange, Scene};
use crate::event::{Event, Fact, Number, ReportEvent, Serving};
use crate::vocabulary::{Interface, Timer};

/// One handover.
pub struct Relocation<'a> {
    /// The first message that tells the GMLC.
    pub update: &'a Event,
    /// The Provide-Location-Answers that name the target.
    pub answers: Vec<&'a Event>,
    /// The reports of the old and of the new node.
    pub from_source: Option<Exchange<'a>>,
    pub from_target: Option<Exchange<'a>>,
    /// Whether that is a MAP report from the node that already served the caller, and so from no new one.
    pub is_from_same_node: bool,
    pub old: ServingNode<'a>,
    pub new: ServingNode<'a>,
    /// The GMLC's first request afterwards to another node than the old one.
    pub next_request: Option<&'a Event>,
    /// Its requests to the old node, once it has had time to learn better.
    pub stale_requests: Vec<&'a Event>,
}

/// What an MME, an SGSN or an MSC is known by. Behind an agent its address tells nothing.
#[derive(Clone, Copy, Default)]
pub struct ServingNode<'a> {
    names: &'a [SmolStr],
    number: Option<Number>,
}

impl<'a> ServingNode<'a> {
    fn named(serving: &'a Serving) -> Self {
        Self { names: &serving.names, number: serving.numbers.first().copied() }
    }

    fn sender(event: &'a Event) -> Self {
        let names = serving(event).map(|own| own.sender.as_slice()).unwrap_or_default();
        Self { names, number: event.source().global_title.map(Number::from_global_title) }
    }

    pub fn receiver(request: &'a Event) -> Self {
        let names = request.locate().map(|own| own.addressee.as_slice()).unwrap_or_default();
        Self { names, number: request.destination().global_title.map(Number::from_global_title) }
    }

    /// None where the two are not known in the same way.
    pub fn is(self, other: Self) -> Option<bool> {
        let by_name = (!self.names.is_empty() && !other.names.is_empty())
            .then(|| self.names.iter().any(|name| other.names.contains(name)));
        by_name.or_else(|| Some(self.number?.matches(other.number?)))
    }

    pub fn name(self) -> Option<String> {
        let number = self.number.map(|own| format!("node {own}"));
        self.names.first().map(ToString::to_string).or(number)
    }
}

fn serving(event: &Event) -> Option<&Serving> {
    event.report().map(|own| &own.serving).or(event.answer().map(|own| own.serving()))
}

fn is_at_gmlc(event: &Event) -> bool {
    matches!(event.interface, Interface::Slg | Interface::Lg)
}

fn names_sender(event: &Event, serving: &Serving) -> bool {
    match event.interface {
        Interface::Lg => !serving.is_target,
        _ => serving.sender.as_ref().is_some_and(|own| serving.names.contains(own)),
    }
}

/// Whether a message tells the GMLC of a handover, in either core.
pub fn is_update(scene: &Scene<'_>, event: &Event) -> bool {
    match &event.fact {
        Fact::Report(report) => report.event.is_handover(),
        Fact::Answer(answer) => {
            answer.serving().is_named()
                && !names_sender(event, answer.serving())
                && scene.request_of(event).is_some_and(|request| request.locate().is_some())
        }
        _ => false,
    }
}

pub fn updates<'a>(scene: &'a Scene<'a>) -> Timeline<'a> {
    scene.select(|event, _| is_update(scene, event).then_some(()))
}

/// In the order of the capture.
pub fn find<'a>(scene: &Scene<'a>) -> Vec<Relocation<'a>> {
    let mut all: Vec<Relocation<'a>> = Vec::new();
    // The node that serves the caller, and whether that is still where the last handover led.
    let (mut current, mut is_last_in_force) = (ServingNode::default(), false);
    for event in scene.events() {
        let is_update = is_update(scene, event);
        if !is_at_gmlc(event) {
            if is_update {
                (current, is_last_in_force) = (ServingNode::default(), false);
            }
        } else if is_update {
            add_update(scene, &mut all, event, current);
            (current, is_last_in_force) = (all.last().map_or(current, |own| own.new), true);
        } else if event.locate().is_some_and(|own| own.client.may_be_emergency()) {
            let last = all.last_mut().filter(|_| is_last_in_force);
            last.into_iter().for_each(|last| last.add_request(scene, event));
        } else if shows_serving(event) {
            // The old node may still answer what it was asked before.
            let sender = ServingNode::sender(event);
            let has_left = all.last().is_some_and(|last| last.old.is(sender) == Some(true));
            current = if is_last_in_force && has_left { current } else { sender };
        }
    }
    all
}

fn shows_serving(event: &Event) -> bool {
    event.report().is_some_and(|own| own.event == ReportEvent::Origination)
        || event.answer().is_some_and(|own| own.has_location())
}

fn add_update<'a>(
    scene: &Scene<'a>,
    all: &mut Vec<Relocation<'a>>,
    event: &'a Event,
    current: ServingNode<'a>,
) {
    let Some(serving) = serving(event) else { return };
    let (sender, named) = (ServingNode::sender(event), ServingNode::named(serving));
    let recent = all.last().filter(|last| scene.is_within(Timer::Answer, last.update, event));
    let has_left = recent.is_some_and(|last| last.old.is(sender) == Some(true));
    let is_to_5gc = event.report().is_some_and(|own| own.event == ReportEvent::HandoverTo5gc);
    // An SGSN may give only its number, which cannot be held against its name.
    let is_newcomer = serving.names.is_empty() && current.is(sender) == Some(false) && !has_left;
    let is_from_target =
        event.report().is_some() && !is_to_5gc && (names_sender(event, serving) || is_newcomer);
    let (old, new) = match is_from_target {
        true if current.is(sender) == Some(true) => (ServingNode::default(), sender),
        true => {
            (current, ServingNode { names: sender.names, number: named.number.or(sender.number) })
        }
        false => (sender, named),
    };
    let is_told_again = |last: &Relocation<'a>| {
        let is_its_turn = match is_from_target {
            true => last.from_target.is_none() && !has_left,
            false => {
                (event.answer().is_some() || last.from_source.is_none())
                    && last.old.is(old) != Some(false)
                    && last.new.is(old) != Some(true)
            }
        };
        is_its_turn && last.new.is(new) != Some(false)
    };
    if !recent.is_some_and(is_told_again) {
        let (answers, from_source, from_target, next_request, stale_requests) = Default::default();
        all.push(Relocation {
            update: event,
            answers,
            from_source,
            from_target,
            is_from_same_node: false,
            old,
            new,
            next_request,
            stale_requests,
        });
    }
    let Some(own) = all.last_mut() else { return };
    if is_from_target {
        (own.from_target, own.new) = (Some(scene.exchange(event)), new);
        own.is_from_same_node =
            event.interface == Interface::Lg && current.is(sender) == Some(true);
        return;
    }
    own.old = old;
    match event.answer() {
        Some(_) => own.answers.push(event),
        None => own.from_source = Some(scene.exchange(event)),
    }
}

impl<'a> Relocation<'a> {
    fn add_request(&mut self, scene: &Scene<'a>, request: &'a Event) {
        if self.old.is(ServingNode::receiver(request)) != Some(true) {
            self.next_request.get_or_insert(request);
        } else if !scene.is_within(Timer::Transport, self.update, request) {
            self.stale_requests.push(request);
        }
    }

    /// The old node's report, if it names no node to ask instead.
    pub fn report_without_target(&self) -> Option<&'a Event> {
        let report = self.from_source?.request;
        let serving = serving(report)?;
        let is_to_5gc = report.report()?.event == ReportEvent::HandoverTo5gc;
        (!is_to_5gc && !serving.is_named() && !serving.is_amf).then_some(report)
    }
}
