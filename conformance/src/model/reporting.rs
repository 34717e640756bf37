//! Active location reporting: each change of service area, and the GMLC's order to stop.

use super::delivery::Delivery;
use super::locating::{Locating, OtherRequests};
use super::radio::{Control, Radio};
use super::release::Release;
use super::timeline::Timeline;
use super::{Exchange, Scene};
use crate::event::{
    Area, AreaReport, Client, Event, LocationType, Report, ReportEvent, ReportingEvent,
};
use crate::message::Address;
use crate::vocabulary::{Interface, Timer};

#[derive(Default)]
pub struct Reporting<'a> {
    pub is_in_use: bool,
    /// Those with a MAP report are in the order of these.
    pub changes: Vec<AreaChange<'a>>,
    pub terminations: Vec<Termination<'a>>,
}

/// One change of service area, as far as Iu, MAP and MLP show it.
#[derive(Default)]
pub struct AreaChange<'a> {
    pub radio: Option<(&'a Event, AreaReport)>,
    /// The radio report before it, if that named the same area.
    pub same_as: Option<&'a Event>,
    /// Whether reports were wanted when the radio network sent its own.
    pub is_wanted: bool,
    /// The next message that ends reporting.
    pub next_end: Option<&'a Event>,
    pub serving_node: Option<Address>,
    pub report: Option<(Exchange<'a>, &'a Report)>,
    /// Without an active report, one of the standard's that goes out at once.
    pub stand_in: Option<(&'a Event, ReportEvent)>,
    /// How reporting stood when the MAP report was sent.
    pub state: ReportingState<'a>,
    /// The GMLC's queries to the HSS that have no other cause than the report.
    pub hss_queries: Vec<&'a Event>,
    pub delivery: Delivery<'a>,
}

#[derive(Clone, Copy, Default)]
pub enum ReportingState<'a> {
    #[default]
    On,
    /// The capture shows that no one asked for reports.
    NotAskedFor,
    /// With the message that confirms the end, once that has come.
    Ended(Option<&'a Event>),
}

impl ReportingState<'_> {
    /// A report may still cross an end that is not confirmed.
    pub fn allows_reports(self) -> bool {
        matches!(self, Self::On | Self::Ended(None))
    }
}

/// A terminateActiveReport.
pub struct Termination<'a> {
    pub exchange: Exchange<'a>,
    /// Whether the capture shows that the GMLC never asked for reports.
    pub is_uninitiated: bool,
    /// If the RNC has reports to stop, a message of the call's own Iu connection.
    pub on_iu: Option<&'a Event>,
    pub stop: Option<Control<'a>>,
}

/// When reports are wanted.
struct Periods<'a> {
    starts: Timeline<'a>,
    /// Each with the message that confirms it.
    ends: Timeline<'a, Option<&'a Event>>,
    /// Whether the capture shows that none was asked for unless `starts` says so.
    is_complete: bool,
}

impl<'a> Periods<'a> {
    fn at(&self, event: &Event) -> ReportingState<'a> {
        let start = self.starts.last_before(event);
        let is_since_start = |(end, _): &(&Event, _)| start.is_none_or(|start| start.precedes(end));
        let ends = self.ends.before(event).take_while(is_since_start);
        let confirmed = ends.clone().filter_map(|(_, own)| own).find(|own| own.precedes(event));
        match ends.clone().next() {
            Some(_) => ReportingState::Ended(confirmed),
            None if start.is_none() && self.is_complete => ReportingState::NotAskedFor,
            None => ReportingState::On,
        }
    }
}

impl<'a> Reporting<'a> {
    pub fn of(
        scene: &'a Scene<'a>,
        has_invite: bool,
        locatings: &[Locating<'a>],
        others: OtherRequests<'a>,
        radio: &Radio<'a>,
        release: &Release<'a>,
    ) -> Self {
        let attempts = || locatings.iter().filter(|locating| locating.is_over_map());
        let initiations =
            attempts().filter(|own| own.kind() == Some(LocationType::InitiateActiveReport));
        let starts =
            initiations.clone().filter_map(|own| own.request).filter(|own| !own.is_refused());
        let ends = others.terminations.iter().filter(|end| !end.is_refused());
        let released = release.first_sign.map(|sign| (sign, release.acknowledged));
        // The radio network's order to report changes shows that the capture has missed the request.
        let is_missed = attempts().next().is_none()
            && radio
                .controls
                .iter()
                .any(|(_, event)| event == Some(ReportingEvent::ChangeOfServiceArea));
        // After the HSS has refused, there is no request.
        let is_read = |own: &Locating<'a>| {
            own.kind().is_some()
                || (own.request.is_none() && own.hss.is_some_and(|hss| hss.is_refused()))
        };
        let periods = Periods {
            starts: scene.timeline(starts.map(|start| (start.request, ()))),
            ends: scene.timeline(ends.map(|end| (end.request, end.reply)).chain(released)),
            is_complete: (has_invite || attempts().any(|own| own.is_setup))
                && attempts().filter(|own| own.is_setup || own.request.is_some()).all(is_read)
                && !is_missed,
        };
        let all_reports = scene.select(|event, _| event.report());
        let reports =
            scene.timeline(all_reports.iter().filter(|(event, report)| is_active(event, report)));
        let is_in_use = !periods.starts.is_empty()
            || reports.iter().any(|(_, report)| report.event == ReportEvent::ActiveReporting)
            || (!periods.is_complete && !others.terminations.is_empty());
        let mut changes = Vec::new();
        if is_in_use {
            let asked = attempts().find_map(|own| Some(own.request?.request.to()));
            let serving_node = asked.or(reports.first().map(|(report, _)| report.from()));
            changes = area_changes(scene, radio, &reports);
            changes
                .iter_mut()
                .for_each(|own| own.place(scene, &periods, &all_reports, serving_node));
            add_hss_queries(scene, &mut changes, &others.idle_hss_queries);
        }
        let was_asked = initiations.clone().next().is_some();
        let terminations = others.terminations.iter().map(|&exchange| {
            // A GMLC may tidy up after a refusal.
            let is_unstarted =
                periods.is_complete && periods.starts.last_before(exchange.request).is_none();
            let is_running = matches!(periods.at(exchange.request), ReportingState::On);
            let stops = !is_unstarted && is_running && exchange.result().is_some();
            Termination::of(scene, radio, exchange, is_unstarted && !was_asked, stops)
        });
        Self { is_in_use, changes, terminations: terminations.collect() }
    }
}

/// Whether a report is ALR-4, rightly or wrongly.
fn is_active(event: &Event, report: &Report) -> bool {
    event.interface == Interface::Lg
        && match report.event {
            ReportEvent::ActiveReporting | ReportEvent::Unread => true,
            ReportEvent::Other(_) => report.client == Client::Emergency,
            _ => false,
        }
}

/// Pairs the radio network's reports of a change with the MAP reports.
fn area_changes<'a>(
    scene: &Scene<'a>,
    radio: &Radio<'a>,
    reports: &Timeline<'a, &'a Report>,
) -> Vec<AreaChange<'a>> {
    // The RNC's first report answers the order to report, also where the MAP request is missed.
    let answers_order = |event: &Event| {
        radio.controls.last_before(event).is_some_and(|control| {
            !radio.is_claimed(control)
                && scene.is_within(Timer::Transport, control, event)
                && radio.reports.last_before(event).is_none_or(|earlier| earlier.precedes(control))
        })
    };
    let is_change = |&(event, report): &(&Event, AreaReport)| {
        report.event.is_none_or(|own| own == ReportingEvent::ChangeOfServiceArea)
            && !radio.is_claimed(event)
            && !answers_order(event)
    };
    let with_report = |(event, report): (&'a Event, &'a Report)| AreaChange {
        report: Some((scene.exchange(event), report)),
        ..AreaChange::default()
    };
    let (mut changes, mut unpaired) = (Vec::new(), reports.iter().peekable());
    for (event, change) in radio.reports.iter().filter(is_change) {
        let last_named = radio.reports.before(event).find(|(_, earlier)| earlier.sai.is_some());
        let same_as =
            last_named.filter(|(_, earlier)| earlier.sai == change.sai).map(|(own, _)| own);
        let next = radio.reports.after(event).find(is_change).map(|(next, _)| next);
        let soon =
            reports.after(event).take_while(|(own, _)| scene.is_within(Timer::PassOn, event, own));
        let naming_it = soon
            .filter(|(_, own)| same_as.is_none() && own.area.and_then(Area::as_sai) == change.sai);
        let first_free = unpaired.peek().map_or(u64::MAX, |(own, _)| own.sequence);
        // The serving node may be at fault for reporting it before it knew.
        let overtaking = unpaired.peek().copied().filter(|(own, report)| {
            same_as.is_none()
                && scene.follows_within(Timer::PassOn, own, event)
                && change.sai.is_some_and(|sai| report.area.and_then(Area::as_sai) == Some(sai))
        });
        let found = (naming_it.chain(overtaking).chain(reports.between(event, next)))
            .find(|(own, _)| own.sequence >= first_free);
        if let Some((report, _)) = found {
            changes
                .extend(unpaired.by_ref().take_while(|(own, _)| !own.is(report)).map(with_report));
        }
        changes.push(AreaChange {
            radio: Some((event, change)),
            same_as,
            ..found.map(with_report).unwrap_or_default()
        });
    }
    changes.extend(unpaired.map(with_report));
    changes
}

impl<'a> AreaChange<'a> {
    pub fn map_report(&self) -> Option<&'a Event> {
        Some(self.report?.0.request)
    }

    /// Notes how reporting stood at the time.
    fn place(
        &mut self,
        scene: &Scene<'a>,
        periods: &Periods<'a>,
        all_reports: &Timeline<'a, &'a Report>,
        serving_node: Option<Address>,
    ) {
        self.serving_node = self.map_report().map(Event::from).or(serving_node);
        self.state = self.map_report().map(|report| periods.at(report)).unwrap_or_default();
        let Some((event, change)) = self.radio else { return };
        self.serving_node.get_or_insert(event.to());
        self.is_wanted = matches!(periods.at(event), ReportingState::On) && change.sai.is_some();
        self.next_end = periods.ends.next_after(event);
        let is_cut_off =
            self.next_end.is_some_and(|end| scene.is_within(Timer::Transport, event, end));
        if self.report.is_none() && self.is_wanted && self.same_as.is_none() && !is_cut_off {
            let at_once = |(own, _): &(&Event, _)| scene.is_within(Timer::Transport, event, own);
            let standard = all_reports
                .after(event)
                .take_while(at_once)
                .find(|(own, report)| !is_active(own, report));
            self.stand_in = standard.map(|(own, report)| (own, report.event));
        }
    }
}

fn add_hss_queries<'a>(
    scene: &'a Scene<'a>,
    changes: &mut [AreaChange<'a>],
    queries: &[&'a Event],
) {
    let indices = changes.iter().enumerate();
    let reports =
        scene.timeline(indices.filter_map(|(index, change)| Some((change.map_report()?, index))));
    for &query in queries {
        let is_near = |(report, _): &(&Event, usize)| {
            scene.is_within(Timer::PassOn, report, query)
                && scene.is_within(Timer::PassOn, query, report)
        };
        let nearest = [reports.before(query).next(), reports.after(query).next()];
        if let Some((_, index)) = nearest.into_iter().flatten().find(is_near) {
            changes[index].hss_queries.push(query);
        }
    }
}

impl<'a> Termination<'a> {
    fn of(
        scene: &Scene<'a>,
        radio: &Radio<'a>,
        exchange: Exchange<'a>,
        is_uninitiated: bool,
        stops_reports: bool,
    ) -> Self {
        let request = exchange.request;
        let on_iu = radio.controls.last_before(request).or(radio.reports.last_before(request));
        let on_iu = on_iu.filter(|_| stops_reports);
        let is_soon = |(control, _): &Control<'a>| scene.is_within(Timer::PassOn, request, control);
        let soon = radio.controls.after(request).take_while(is_soon);
        let mut free = soon.filter(|(control, _)| on_iu.is_some() && !radio.is_claimed(control));
        let stop =
            free.clone().find(|(_, event)| *event == Some(ReportingEvent::StopChangeOfServiceArea));
        Self { exchange, is_uninitiated, on_iu, stop: stop.or_else(|| free.next()) }
    }
}
