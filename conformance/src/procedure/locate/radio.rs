//! What a location request leads to on Iu: CS-7 to CS-9, and LP-5 to LP-7.

use foldhash::HashSet;

use super::{ANSWER_OTHER_AREA, RANAP_UNANSWERED, RANAP_WRONG_EVENT, Steps};
use crate::event::{AreaReport, Event, Fact, LocationType, ReportingEvent};
use crate::message::Timestamp;
use crate::network::{Interface, Link, Role};
use crate::procedure::judge::{Exchange, Judge};
use crate::procedure::timeline::Timeline;
use crate::procedure::wait::{Progress, Wait};
use crate::report::StepStatus;

pub struct Radio<'a> {
    pub controls: Timeline<'a, Option<ReportingEvent>>,
    pub reports: Timeline<'a, AreaReport>,
    /// The controls and reports that belong to a location request, by sequence number.
    claimed: HashSet<u64>,
    /// Whether the RNC has been asked to report changes, so that not every report is an answer.
    reports_changes: bool,
}

/// What the radio network did for one request.
#[derive(Default)]
pub(super) struct Measurement<'a> {
    pub progress: Option<Progress>,
    pub report: Option<&'a Event>,
    pub messages: u32,
}

impl<'a> Radio<'a> {
    pub fn of(judge: &Judge<'a>) -> Self {
        let controls = judge.select(|_, fact| match fact {
            Fact::ReportingControl(event) => Some(*event),
            _ => None,
        });
        let reports = judge.select(|_, fact| match fact {
            Fact::AreaReport(report) => Some(*report),
            _ => None,
        });
        Self { controls, reports, claimed: HashSet::default(), reports_changes: false }
    }

    pub fn is_claimed(&self, event: &Event) -> bool {
        self.claimed.contains(&event.sequence)
    }

    /// Keeps what another client's request leads to from being taken for the call's.
    pub(super) fn set_aside(&mut self, judge: &Judge<'a>, exchange: Exchange<'a>) {
        if let Some((control, event)) =
            self.claim_control(judge, exchange, Some(ReportingEvent::Direct))
        {
            self.claim_report(judge, control, event, exchange);
        }
    }

    /// The control that a request leads to: the one with the wanted event, if there are several.
    fn claim_control(
        &mut self,
        judge: &Judge<'a>,
        exchange: Exchange<'a>,
        wanted: Option<ReportingEvent>,
    ) -> Option<(&'a Event, Option<ReportingEvent>)> {
        let deadline = exchange.request.time.saturating_add(judge.timers.pass_on);
        let candidates =
            (self.controls.between(exchange.request, exchange.reply)).filter(|(control, _)| {
                !self.is_claimed(control) && (exchange.reply.is_some() || control.time <= deadline)
            });
        let found = candidates
            .clone()
            .find(|(_, event)| *event == wanted)
            .or_else(|| candidates.clone().next());
        self.claimed.extend(found.map(|(control, _)| control.sequence));
        found
    }

    fn claim_report(
        &mut self,
        judge: &Judge<'a>,
        control: &Event,
        asked: Option<ReportingEvent>,
        exchange: Exchange<'a>,
    ) -> Option<(&'a Event, AreaReport)> {
        let is_direct = asked == Some(ReportingEvent::Direct);
        let asks_again = |(next, event): &(&Event, _)| {
            *event == asked && exchange.reply.is_none_or(|reply| reply.precedes(next))
        };
        let next_control = self.controls.after(control).find(asks_again).map(|(next, _)| next);
        // The RNC reports once as soon as it is asked for changes. Any later report is a change.
        let at_once = control.time.saturating_add(judge.timers.transport_margin);
        let is_in_time = |report: &Event| {
            is_direct
                || report.time <= at_once
                || exchange.reply.is_some_and(|reply| report.precedes(reply))
        };
        let answers = |report: &AreaReport| {
            report.event.is_none_or(|own| Some(own) == asked) || !self.reports_changes
        };
        let found = (self.reports.between(control, next_control)).find(|(event, report)| {
            !self.is_claimed(event) && is_in_time(event) && answers(report)
        });
        self.claimed.extend(found.map(|(report, _)| report.sequence));
        found
    }

    /// `kind` is None where the request's type is unreadable, or already reported as wrong.
    pub(super) fn judge(
        &mut self,
        judge: &mut Judge<'a>,
        steps: &Steps,
        exchange: Exchange<'a>,
        kind: Option<LocationType>,
    ) -> Measurement<'a> {
        let request = exchange.request;
        let wanted = kind.map(|kind| match kind {
            LocationType::InitiateActiveReport => ReportingEvent::ChangeOfServiceArea,
            _ => ReportingEvent::Direct,
        });
        let Some((control, event)) = self.claim_control(judge, exchange, wanted) else {
            // A serving node may answer from what it knows.
            let until: Timestamp = exchange.reply.unwrap_or(request).time;
            let link = Link::at(Interface::Iu, request.to());
            if !judge.confirm_absence(steps.control, link, request, (request.time, until)) {
                judge.mark(steps.positioning, StepStatus::NotCaptured);
                judge.mark(steps.report, StepStatus::NotCaptured);
            }
            return Measurement::default();
        };
        judge.saw(steps.control, control);
        judge.mark(steps.positioning, StepStatus::NotCaptured);
        judge.cast(control.destination(), Role::Ran);
        if let (Some(wanted), Some(event)) = (wanted, event)
            && wanted != event
        {
            judge.fault(&RANAP_WRONG_EVENT, steps.control, &[control, request], wanted, event);
        }
        let report = self.claim_report(judge, control, event, exchange);
        let mut progress = None;
        if event == Some(ReportingEvent::Direct) {
            let wait = Wait::answer(steps.report, &RANAP_UNANSWERED, control, judge.timers.answer);
            progress = Some(judge.expect(wait, report.map(|(report, _)| report)));
        } else {
            judge.allow(steps.report, report.map(|(report, _)| report));
        }
        if wanted == Some(ReportingEvent::ChangeOfServiceArea) {
            // A node may ask for the present area besides.
            if let Some((control, event)) =
                self.claim_control(judge, exchange, Some(ReportingEvent::Direct))
            {
                judge.saw(steps.control, control);
                let report = self.claim_report(judge, control, event, exchange);
                judge.allow(steps.report, report.map(|(report, _)| report));
            }
            self.reports_changes = true;
        }
        if let Some(report) = report {
            self.judge_area(judge, steps, report, exchange);
        }
        Measurement {
            progress,
            report: report.map(|(report, _)| report),
            messages: 1 + u32::from(report.is_some()),
        }
    }

    fn judge_area(
        &self,
        judge: &mut Judge<'a>,
        steps: &Steps,
        (event, report): (&'a Event, AreaReport),
        exchange: Exchange<'a>,
    ) {
        let answered = exchange.result().and_then(|result| result.area?.as_sai());
        let (Some(reply), Some(answered), Some(reported)) = (exchange.reply, answered, report.sai)
        else {
            return;
        };
        // The caller may have moved on before the answer went out.
        let mut known = self.reports.between(exchange.request, Some(reply));
        if event.precedes(reply) && !known.any(|(_, later)| later.sai == Some(answered)) {
            let (expected, found) =
                (format_args!("SAI {reported}"), format_args!("SAI {answered}"));
            judge.fault(&ANSWER_OTHER_AREA, steps.answer, &[reply, event], expected, found);
        }
    }
}
