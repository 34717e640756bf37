//! Each location on its way from its source to the PSAP, in whatever protocols carry it.
//!
//! A carrier takes part by its [`Stage`] in `statement`. Where its requests lead to one another,
//! `pairs` says so; any other location finds its source by its value.

mod origin;
mod pairs;
mod statement;

use std::time::Duration;

use foldhash::HashMap;

pub use origin::Origin;
pub use statement::{Content, Stage, Statement};

use super::CallModel;
use super::difference::Difference;
use crate::event::{Dating, Event, LocationType, Lookalike};
use crate::message::{Address, Timestamp};
use origin::{Sources, is_dated_anew};
use pairs::{Awaited, Pairs};

/// An age counts whole minutes, and a node's clock is not the capture's.
const DATING_MARGIN: Duration = Duration::from_secs(120);

/// One message that gives a location, or should.
pub struct PassedLocation<'a> {
    pub told: Statement<'a>,
    pub origin: Origin<'a>,
    /// The index of the one that its sender had the location from.
    pub previous: Option<usize>,
    /// When the location was made, if its source tells.
    made: Option<Timestamp>,
    /// Whether it has neither a location nor an error, though the call needs one of them.
    pub lacks_content: bool,
    /// How it differs from its source, unless that is legal or another rule's matter.
    pub difference: Option<Difference>,
    /// The newer location that the same client already has.
    pub outdates: Option<Statement<'a>>,
    /// What shows that it gives an old location as the current one.
    pub staleness: Option<Staleness<'a>>,
    /// The time that it states and the right one, if they are minutes apart.
    pub misdating: Option<(jiff::Timestamp, jiff::Timestamp)>,
    /// If nothing gave it its location: the source of the sender's last one.
    pub last_source: Option<Statement<'a>>,
    /// The other subscriber's message that it has its location from.
    pub misattribution: Option<&'a Lookalike>,
}

#[derive(Clone, Copy)]
pub enum Staleness<'a> {
    Age(u16),
    Failure(Statement<'a>),
    Newer(Statement<'a>),
}

/// In the order of the capture.
pub fn passed_locations<'a>(call: &CallModel<'a>) -> Vec<PassedLocation<'a>> {
    let scene = call.scene;
    let statements: Vec<Statement<'a>> =
        scene.events().filter_map(|event| Statement::of(scene, event)).collect();
    let sources = Sources::new(scene, Pairs::of(call), &statements);
    let is_handover = |own: &Event| own.report().is_some_and(|own| own.event.is_handover());
    // The link to a new serving node may not be captured.
    let has_moved = !call.vcc.transfers.is_empty()
        || !call.relocations.is_empty()
        || !call.five_g.handovers.is_empty()
        || !call.srvcc.transfers.is_empty()
        || scene.events().any(is_handover);
    let mut all: Vec<PassedLocation<'a>> = Vec::with_capacity(statements.len());
    // The index of the newest location that each client has, and the source of each server's last.
    let mut newest: HashMap<Address, usize> = HashMap::default();
    let mut last_sources: HashMap<Address, Statement<'a>> = HashMap::default();
    for &told in &statements {
        let origin = sources.origin(&told);
        let previous = origin.source().and_then(|source| sources.index_of(source.event));
        let inherited = previous.and_then(|index| all[index].made);
        let mut it = PassedLocation {
            told,
            origin,
            previous,
            made: made(&told, origin, inherited),
            lacks_content: told.content == Content::Nothing && is_needed(call, &told),
            difference: difference(call, &sources, &told, origin),
            outdates: None,
            staleness: staleness(&told, origin),
            misdating: inherited.and_then(|made| misdating(call, &told, made)),
            last_source: None,
            misattribution: told
                .event
                .lookalike()
                .filter(|own| !own.is_stored && matches!(origin, Origin::Unknown | Origin::Unseen)),
        };
        if told.stage == Stage::Core && told.position.is_none() && told.content != Content::Failure
        {
            // The GMLC may make a position of an area.
            last_sources.clear();
        } else if told.event.report().is_some() && told.position.is_some() {
            last_sources.insert(told.event.to(), told);
        }
        if told.stage == Stage::Client && told.position.is_some() && !told.looks_back() {
            let (server, client) = (told.event.from(), told.event.to());
            if matches!(origin, Origin::Unknown) && !has_moved && call.shows_start {
                it.last_source = last_sources.get(&server).copied();
                it.misattribution =
                    told.event.lookalike().filter(|own| !own.is_stored || it.last_source.is_some());
            }
            last_sources.extend(
                origin.source().filter(|own| own.stage == Stage::Core).map(|own| (server, own)),
            );
            // The first location waits for the call to be up, and an active report does not.
            let is_first =
                call.first_report.and_then(|own| own.push).is_some_and(|own| own.is(told.event));
            if !is_first && previous.is_none_or(|index| all[index].staleness.is_none()) {
                it.compare_with_newest(call, newest.get(&client).map(|index| &all[*index]));
            }
            if it.made.is_some()
                && newest.get(&client).is_none_or(|index| all[*index].made <= it.made)
            {
                newest.insert(client, all.len());
            }
        }
        all.push(it);
    }
    all
}

impl<'a> PassedLocation<'a> {
    fn compare_with_newest(&mut self, call: &CallModel<'a>, newest: Option<&Self>) {
        let is_sure = match self.origin {
            Origin::Passed(_) => true,
            // Without its own word for it, the same place may have been found again unseen.
            origin => !is_dated_anew(&self.told, origin.source().as_ref()),
        };
        let is_newer = |other: &&Self| {
            self.made.is_some_and(|made| Some(made) < other.made)
                && self.told.agrees_with(call.scene, &other.told) == Some(false)
                && !other.told.surrounds(&self.told)
        };
        self.outdates = newest.filter(is_newer).filter(|_| is_sure).map(|other| other.told);
        self.staleness.take_if(|_| self.outdates.is_some());
    }

    /// Whether one node got the source and sent this, with no link between that is not captured.
    pub fn is_at_one_node(&self) -> bool {
        self.origin.source().is_some_and(|source| match (source.stage, self.told.stage) {
            (_, Stage::Sip) | (Stage::Ue | Stage::Access, Stage::Client) => {
                source.event.to() == self.told.event.from()
            }
            _ => true,
        })
    }
}

fn made(
    told: &Statement<'_>,
    origin: Origin<'_>,
    inherited: Option<Timestamp>,
) -> Option<Timestamp> {
    let now = told.event.time;
    let is_kept = origin.source().and_then(|source| told.position.zip(source.position));
    match (told.stage, told.dating()) {
        (Stage::Sip, _) => None,
        (Stage::Client, _) => inherited.filter(|_| is_kept.is_some()),
        (Stage::Ue | Stage::Access, _) => Some(now),
        // A node may round an age up.
        (Stage::Core, Dating::Age(minutes)) => Dating::Age(minutes.saturating_sub(1)).time(now),
        (Stage::Core, _)
            if told.request.is_none() || told.asked() == Some(LocationType::Current) =>
        {
            Some(now)
        }
        (Stage::Core, _) => inherited,
    }
}

fn is_needed(call: &CallModel<'_>, told: &Statement<'_>) -> bool {
    let asks_for_location =
        |kind| !matches!(kind, LocationType::TerminateActiveReport | LocationType::Other(_));
    match (told.stage, told.request) {
        (Stage::Client, Some(query)) => told.asked().is_some() || call.routing.is_from_psap(query),
        (_, Some(_)) => !told.is_for_other_client() && told.asked().is_some_and(asks_for_location),
        _ => told.event.answer().is_none(),
    }
}

fn difference<'a>(
    call: &CallModel<'a>,
    sources: &Sources<'a, '_>,
    told: &Statement<'a>,
    origin: Origin<'a>,
) -> Option<Difference> {
    let source = origin.source().filter(|_| !told.is_for_other_client())?;
    let (given, sent) = source.position.zip(told.position)?;
    let difference =
        Difference::between(given, sent, call.scene.settings.location.same_within_metres)?;
    let is_relayed = matches!(sources.pairs.get(told.event), Some(Awaited::Relayed(_)));
    let counts = match (source.stage, difference) {
        (_, Difference::Moved) if is_relayed => false,
        // A location server may combine the UE's fix with other methods.
        (Stage::Ue, Difference::Moved) => given.metres_to(sent) > given.radius().max(sent.radius()),
        (Stage::Ue, own) => own == Difference::Shrunk,
        // An LRF may have had the UE's position by another way too.
        (Stage::Sip, _) if told.stage != Stage::Sip => false,
        (Stage::Sip, own) => own == Difference::Shrunk || !call.way.wants_privacy,
        _ => true,
    };
    counts.then_some(difference)
}

fn staleness<'a>(told: &Statement<'a>, origin: Origin<'a>) -> Option<Staleness<'a>> {
    let is_for_current = told.asked() == Some(LocationType::Current);
    if told.looks_back() || told.is_for_other_client() || told.position.is_none() {
        return None;
    }
    match (origin, told.dating()) {
        (Origin::Failed { failure, .. }, Dating::Age(_)) => {
            is_for_current.then_some(Staleness::Failure(failure))
        }
        (Origin::Failed { failure, stored }, _) => (is_for_current
            || is_dated_anew(told, stored.as_ref()))
        .then_some(Staleness::Failure(failure)),
        (_, Dating::Age(minutes @ 2..)) if is_for_current => Some(Staleness::Age(minutes)),
        (Origin::Stored { newer: Some(newer), .. }, _) if told.stage == Stage::Client => {
            Some(Staleness::Newer(newer))
        }
        (Origin::Stored { source, newer: Some(newer) }, _) if is_for_current => {
            is_dated_anew(told, Some(&source)).then_some(Staleness::Newer(newer))
        }
        _ => None,
    }
}

fn misdating(
    call: &CallModel<'_>,
    told: &Statement<'_>,
    made: Timestamp,
) -> Option<(jiff::Timestamp, jiff::Timestamp)> {
    let now = told.event.time;
    let stated = told.dating().time(now).filter(|_| told.stage == Stage::Client)?;
    // While each change is reported, the last report holds until now.
    let latest = if call.reporting.is_in_use { now } else { made };
    let is_right = made.saturating_sub(DATING_MARGIN) <= stated
        && stated <= latest.saturating_add(DATING_MARGIN);
    let dated =
        |time: Timestamp| jiff::Timestamp::from_second(time.as_secs().try_into().ok()?).ok();
    dated(stated).zip(dated(made)).filter(|_| !is_right)
}
