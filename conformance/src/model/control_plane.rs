//! Location over SLg and LCS-AP: the rounds of requests, the queries that they serve, and the
//! serving node's own reports.

mod induction;
mod round;

pub use induction::Induction;
pub use round::{Attempt, Round};

use super::hss::SlhQuery;
use super::lpp::Positioning;
use super::query::{Means, Queries};
use super::relay::Relay;
use super::release::Release;
use super::vcc::Vcc;
use super::{Exchange, Scene, relocation};
use crate::event::{Event, ReportEvent};
use crate::message::Address;
use crate::vocabulary::Interface;

pub struct ControlPlane<'a> {
    pub rounds: Vec<Round<'a>>,
    pub bids: Vec<Bid<'a>>,
    /// The serving node's reports that no one asked for.
    pub induced_reports: Vec<Exchange<'a>>,
    pub inductions: Vec<Induction<'a>>,
    pub hss_queries: Vec<SlhQuery<'a>>,
}

/// A query of the PSAP that is answered from a round.
#[derive(Default)]
pub struct Bid<'a> {
    /// None for a round whose query is not captured.
    pub query: Option<Exchange<'a>>,
    /// The answer, if its query is not captured.
    pub stray_answer: Option<&'a Event>,
    pub gmlc: Option<Address>,
    /// Whether the PSAP asks again, for the final fix of an earlier round.
    pub is_rebid: bool,
    /// The requests that its answer waits for.
    pub inner: Vec<&'a Event>,
    pub relay: Option<Relay<'a>>,
}

impl<'a> ControlPlane<'a> {
    pub fn is_empty(&self) -> bool {
        let Self { rounds, bids, induced_reports, inductions, hss_queries } = self;
        rounds.is_empty()
            && bids.is_empty()
            && induced_reports.is_empty()
            && inductions.is_empty()
            && hss_queries.is_empty()
    }

    pub fn of(
        scene: &'a Scene<'a>,
        queries: &mut Queries<'a>,
        positioning: &Positioning<'a>,
        vcc: &Vcc<'a>,
        release: &Release<'a>,
    ) -> Self {
        let is_induced = |event: &&Event| {
            let kind = event.report().map(|report| report.event);
            let is_standard = matches!(
                kind,
                Some(ReportEvent::Origination | ReportEvent::Release | ReportEvent::Handover)
            );
            kind.is_some()
                && (is_standard || event.interface == Interface::Slg)
                && event.interface != Interface::Nl2
                && !vcc.has_report(event)
        };
        let induced_reports: Vec<_> =
            scene.events().filter(is_induced).map(|own| scene.exchange(own)).collect();
        let mut rounds = round::find(scene, queries, positioning);
        let inductions = induction::find(scene, &rounds, &induced_reports, release);
        if !induced_reports.is_empty() || !inductions.is_empty() {
            rounds.iter_mut().for_each(Round::take_for_induced);
        }

        let (mut bids, mut unasked_rounds) = (Vec::new(), Vec::new());
        let mut rounds_by_query: Vec<Option<&Round<'a>>> = vec![None; queries.all.len()];
        for round in rounds.iter().filter(|round| !round.is_network_induced) {
            let request = round.attempts().find_map(|attempt| Some(attempt.slg?.request));
            match request.and_then(|request| queries.awaiting(scene, request)) {
                Some(index) => {
                    queries.all[index].means = Some(Means::Slg);
                    queries.all[index]
                        .inner
                        .extend(round.attempts().filter_map(|own| Some(own.slg?.request)));
                    rounds_by_query[index] = Some(round);
                }
                None => {
                    bids.push(Bid { gmlc: request.map(Event::from), ..Bid::default() });
                    unasked_rounds.push(round);
                }
            }
        }
        let positions = scene.select(|event, _| {
            event.answer().filter(|_| event.interface != Interface::Le)?.position
        });
        let moves = relocation::updates(scene);
        // The round whose final fix the PSAP gets if it asks again.
        let mut latest: Option<&Round<'a>> = None;
        // A round before the PSAP's first captured query had a query of its own only if an answer shows it.
        let first_stray = scene.events().find(|event| is_stray_answer(event));
        let mut unasked_rounds = unasked_rounds.into_iter().peekable();
        for (served, round) in
            queries.all.iter_mut().zip(rounds_by_query).filter(|(own, _)| !own.query.is_setup)
        {
            let (query, mut inner) = (served.query.exchange, served.inner.clone());
            while let Some(earlier) =
                unasked_rounds.next_if(|own| own.start().precedes(query.request))
            {
                let was_asked = first_stray.is_some_and(|own| {
                    earlier.start().precedes(own) && own.precedes(query.request)
                });
                latest = Some(earlier).filter(|own| was_asked && own.low.is_some()).or(latest);
            }
            let (is_rebid, relay) = match (round, latest) {
                (Some(round), _) if latest.is_none() || round.low.is_some() => {
                    latest = Some(round);
                    (false, first_answer(scene, query, round))
                }
                (_, Some(earlier))
                    if served.means.is_none_or(|own| own == Means::Slg)
                        && query.request.interface == Interface::Le =>
                {
                    inner.extend(earlier.high.slg.map(|slg| slg.request));
                    latest = round.filter(|own| own.final_fix().is_some()).or(latest);
                    // An error is right where a new attempt has failed, or the call is over.
                    let is_over =
                        release.byes.first().is_some_and(|bye| bye.precedes(query.request));
                    let may_fail = round.is_some() || is_over || !query.is_refused();
                    let relay = latest.and_then(Round::final_fix).zip(query.reply).and_then(
                        |(fix, reply)| {
                            let known =
                                positions.before(reply).take_while(|(own, _)| !own.precedes(fix.0));
                            let is_right = query.position().map_or(may_fail, |sent| {
                                let found = latest.and_then(|own| own.high.sls?.position());
                                let mut right =
                                    known.map(|(_, own)| own).chain([fix.1]).chain(found);
                                right.any(|own| scene.is_same_position(own, sent))
                            });
                            Relay::awaited(fix, (reply, query.position()), is_right)
                        },
                    );
                    // After a handover the GMLC may ask a node that is not captured.
                    let has_moved = |own: &Relay<'a>| {
                        moves.between(own.source, Some(own.message)).next().is_some()
                    };
                    (true, relay.filter(|own| !has_moved(own)))
                }
                _ => continue,
            };
            served.is_outside_lp = true;
            let (gmlc, query) = (Some(query.request.to()), Some(query));
            bids.push(Bid { query, stray_answer: None, gmlc, is_rebid, inner, relay });
        }
        add_stray_answers(scene, &rounds, &mut bids);
        Self { rounds, bids, induced_reports, inductions, hss_queries: SlhQuery::all(scene) }
    }

    pub fn attempts(&self) -> impl Iterator<Item = &Attempt<'a>> {
        self.rounds.iter().flat_map(Round::attempts)
    }
}

fn is_stray_answer(event: &Event) -> bool {
    event.interface == Interface::Le && event.answer().is_some_and(|own| own.request.is_none())
}

/// An answer to the PSAP without its query is that of a round that has none, or else of a later query.
fn add_stray_answers<'a>(scene: &Scene<'a>, rounds: &[Round<'a>], bids: &mut Vec<Bid<'a>>) {
    let Some(first) = rounds.iter().find(|round| !round.is_network_induced) else { return };
    let is_stray = |event: &&Event| is_stray_answer(event) && first.start().precedes(event);
    let unasked = bids.iter().take_while(|bid| bid.query.is_none()).count();
    for (index, answer) in scene.events().filter(is_stray).enumerate() {
        if index < unasked {
            bids[index].stray_answer = Some(answer);
        } else {
            let (stray_answer, gmlc) = (Some(answer), Some(answer.from()));
            bids.push(Bid { stray_answer, gmlc, is_rebid: true, ..Bid::default() });
        }
    }
}

/// The first answer may hold either fix that the GMLC had by then.
fn first_answer<'a>(
    scene: &Scene<'a>,
    query: Exchange<'a>,
    round: &Round<'a>,
) -> Option<Relay<'a>> {
    let reply = query.reply?;
    let relays =
        round.low.iter().chain([&round.high]).filter_map(|attempt| {
            let relay = Relay::to_psap(scene, attempt.slg?, reply)?;
            // What the MME has spoilt, the GMLC may know better.
            let found = attempt.sls.and_then(|own| own.position()).zip(relay.sent);
            Some(relay.or_faithful_if(
                found.is_some_and(|(found, sent)| scene.is_same_position(found, sent)),
            ))
        });
    relays.min_by_key(|relay| !relay.is_faithful)
}
