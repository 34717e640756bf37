//! RANAP location reporting: which control and which report belong to a location request.

use foldhash::HashSet;
use sostrace_codec::identity::Sai;

use super::timeline::Timeline;
use super::{Exchange, Scene};
use crate::event::{AreaReport, Event, Fact, ReportingEvent};
use crate::message::Address;
use crate::vocabulary::{Interface, Timer};

/// A LocationReportingControl, with its event if that decodes.
pub type Control<'a> = (&'a Event, Option<ReportingEvent>);

pub struct Radio<'a> {
    scene: &'a Scene<'a>,
    pub controls: Timeline<'a, Option<ReportingEvent>>,
    pub reports: Timeline<'a, AreaReport>,
    /// The controls and reports that belong to a location request, by sequence number.
    claimed: HashSet<u64>,
    /// Whether the RNC has been asked to report changes, so that not every report is an answer.
    reports_changes: bool,
    /// The nodes at either end of the caller's Iu connections.
    nodes: HashSet<Address>,
}

/// What the radio network did for one request.
#[derive(Clone, Copy, Default)]
pub struct Measurement<'a> {
    /// The event that the request calls for.
    pub wanted: Option<ReportingEvent>,
    pub control: Option<Control<'a>>,
    pub report: Option<(&'a Event, AreaReport)>,
    /// A node that asks for changes may ask for the present area besides.
    pub second_control: Option<&'a Event>,
    pub second_report: Option<&'a Event>,
}

impl<'a> Radio<'a> {
    pub fn of(scene: &'a Scene<'a>) -> Self {
        let controls = scene.select(|_, fact| match fact {
            Fact::ReportingControl(event) => Some(*event),
            _ => None,
        });
        let reports = scene.select(|_, fact| match fact {
            Fact::AreaReport(report) => Some(**report),
            _ => None,
        });
        let on_iu = scene.all_events.iter().filter(|own| own.interface == Interface::Iu);
        let nodes = on_iu.flat_map(|own| [own.from(), own.to()]).collect();
        let (claimed, reports_changes) = Default::default();
        Self { scene, controls, reports, claimed, reports_changes, nodes }
    }

    pub fn has_connection_at(&self, node: Address) -> bool {
        self.nodes.contains(&node)
    }

    pub fn is_claimed(&self, event: &Event) -> bool {
        self.claimed.contains(&event.sequence)
    }

    /// Claims what passes on Iu while `span` is open.
    pub fn measure(
        &mut self,
        span: Exchange<'a>,
        wanted: Option<ReportingEvent>,
    ) -> Measurement<'a> {
        let control = self.claim_control(span, wanted);
        let report = match control {
            Some(control) => self.claim_report(control, span),
            None => self.claim_report_without_control(span),
        };
        let mut measurement = Measurement { wanted, control, report, ..Measurement::default() };
        if control.is_some() && wanted == Some(ReportingEvent::ChangeOfServiceArea) {
            let second = self.claim_control(span, Some(ReportingEvent::Direct));
            measurement.second_control = second.map(|(control, _)| control);
            measurement.second_report =
                second.and_then(|own| Some(self.claim_report(own, span)?.0));
        }
        self.reports_changes |= wanted == Some(ReportingEvent::ChangeOfServiceArea);
        measurement
    }

    /// Whether the radio network named this area while `span` was open. The caller may move meanwhile.
    pub fn has_reported(&self, area: Sai, span: Exchange<'a>) -> bool {
        self.reports.between(span.request, span.reply).any(|(_, report)| report.sai == Some(area))
    }

    /// The control with the wanted event, or else the first.
    fn claim_control(
        &mut self,
        span: Exchange<'a>,
        wanted: Option<ReportingEvent>,
    ) -> Option<Control<'a>> {
        let is_in_time = |(control, _): &Control<'a>| {
            span.reply.is_some() || self.scene.is_within(Timer::PassOn, span.request, control)
        };
        let candidates = (self.controls.between(span.request, span.reply).take_while(is_in_time))
            .filter(|(control, _)| !self.is_claimed(control));
        let found = candidates.clone().find(|(_, event)| *event == wanted);
        let found = found.or_else(|| candidates.clone().next());
        drop(candidates);
        self.claim(found)
    }

    fn claim_report(
        &mut self,
        (control, asked): Control<'a>,
        span: Exchange<'a>,
    ) -> Option<(&'a Event, AreaReport)> {
        let asks_again = |(next, event): &Control<'a>| {
            *event == asked && span.reply.is_none_or(|reply| reply.precedes(next))
        };
        let next_control = self.controls.after(control).find(asks_again).map(|(next, _)| next);
        // The RNC reports once as soon as it is asked for changes. Any later report is a change.
        let is_in_time = |(report, _): &(&Event, AreaReport)| {
            asked == Some(ReportingEvent::Direct)
                || self.scene.is_within(Timer::Transport, control, report)
                || span.reply.is_some_and(|reply| report.precedes(reply))
        };
        let answers = |(event, report): &(&Event, AreaReport)| {
            !self.is_claimed(event)
                && (!self.reports_changes || report.event.is_none_or(|own| Some(own) == asked))
        };
        let found =
            self.reports.between(control, next_control).take_while(is_in_time).find(answers);
        self.claim(found)
    }

    /// A report that can only be the answer to a control that was not captured.
    fn claim_report_without_control(
        &mut self,
        span: Exchange<'a>,
    ) -> Option<(&'a Event, AreaReport)> {
        let is_answer = |(event, report): &(&Event, AreaReport)| {
            let all_were_asked = !self.reports_changes
                && self.reports.last_before(event).is_none_or(|own| self.is_claimed(own));
            !self.is_claimed(event)
                && (all_were_asked || report.event == Some(ReportingEvent::Direct))
        };
        let found = self.reports.between(span.request, Some(span.reply?)).find(is_answer);
        self.claim(found)
    }

    fn claim<T>(&mut self, found: Option<(&'a Event, T)>) -> Option<(&'a Event, T)> {
        found.inspect(|(event, _)| _ = self.claimed.insert(event.sequence))
    }
}
