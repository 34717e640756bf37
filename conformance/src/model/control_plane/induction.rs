//! Positioning that the MME begins by itself, and the origination report that it leads to.

use super::Round;
use crate::event::{Event, Fact, ReportEvent};
use crate::model::relay::Relay;
use crate::model::release::Release;
use crate::model::{Exchange, Scene};
use crate::vocabulary::{Interface, Timer};

pub struct Induction<'a> {
    /// The E-SMLC's Location-Response.
    pub response: &'a Event,
    pub report: Option<&'a Event>,
    pub relay: Option<Relay<'a>>,
    pub hang_up: Option<&'a Event>,
}

/// One for each report that follows such positioning; in a call without a report, one if it is due.
pub fn find<'a>(
    scene: &'a Scene<'a>,
    rounds: &[Round<'a>],
    reports: &[Exchange<'a>],
    release: &Release<'a>,
) -> Vec<Induction<'a>> {
    let unasked = || {
        let rounds = rounds.iter().filter(|round| round.attempts().all(|own| own.slg.is_none()));
        rounds.flat_map(Round::attempts).filter_map(|own| Some((own.sls?, own.locate)))
    };
    let is_origination =
        |own: &&Event| own.report().is_some_and(|own| own.event == ReportEvent::Origination);
    let originations = reports.iter().map(|own| own.request).filter(is_origination);
    if originations.clone().next().is_none() {
        let first = unasked().find(|(_, locate)| !locate.checks_country).map(|(sls, _)| sls);
        let due = first.filter(|sls| is_surely_induced(scene, sls.request)).and_then(|sls| {
            let hang_up = release.hang_ups.since(scene, sls.request);
            Some(Induction { response: sls.reply?, report: None, relay: None, hang_up })
        });
        return due.into_iter().collect();
    }
    let responses = scene.timeline(unasked().filter_map(|(sls, _)| Some((sls.reply?, sls))));
    let mut previous: Option<&Event> = None;
    let of_report = |report: &'a Event| {
        let earlier = previous.replace(report);
        let own = responses.before(report).take_while(|(response, _)| {
            (scene.is_within(Timer::Answer, response, report)
                || !scene.has_position_between(response, report))
                && earlier.is_none_or(|earlier| earlier.precedes(response))
        });
        let (response, _) = own.clone().next()?;
        // The report may hold the early fix or the final one.
        let relays =
            own.filter_map(|(_, sls)| Relay::new(scene, sls.fix()?, (report, report.place().0)));
        let relay = relays.min_by_key(|relay| !relay.is_faithful);
        Some(Induction { response, report: Some(report), relay, hang_up: None })
    };
    originations.filter(|own| own.interface == Interface::Slg).filter_map(of_report).collect()
}

/// Whether the capture would show a client's request for this positioning, had there been one.
fn is_surely_induced(scene: &Scene<'_>, request: &Event) -> bool {
    let is_tapped = scene.speaks(request.from(), Interface::Slg)
        || scene.settings.tapped.contains(&Interface::Slg);
    let shows_start = |event: &Event| match &event.fact {
        Fact::Sip(sip) => sip.invite().is_some_and(|invite| invite.emergency),
        fact => matches!(fact, Fact::Bearer(_)) && event.precedes(request),
    };
    let shows_client = |event: &Event| match &event.fact {
        Fact::Answer(answer) => answer.request.is_none() && event.interface != Interface::Sls,
        Fact::Query(_) | Fact::RoutingQuery => event.precedes(request),
        Fact::Locate(_) => event.interface != Interface::Sls && event.precedes(request),
        Fact::Report(report) => report.event.is_handover(),
        _ => false,
    };
    is_tapped && scene.events().any(shows_start) && !scene.events().any(shows_client)
}
