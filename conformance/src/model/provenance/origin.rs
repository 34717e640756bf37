//! Where the location in one message came from.

use super::pairs::{Awaited, Pairs};
use super::statement::{Content, Stage, Statement};
use crate::event::{Dating, Event, LocationType};
use crate::model::Scene;
use crate::model::difference::Difference;
use crate::model::timeline::Timeline;
use crate::vocabulary::Timer;

#[derive(Clone, Copy)]
pub enum Origin<'a> {
    /// Its sender was given it for this purpose.
    Passed(Statement<'a>),
    /// Its sender had it from before, and perhaps a newer one too.
    Stored { source: Statement<'a>, newer: Option<Statement<'a>> },
    /// Its sender asked, and was told of a failure. The location may be one from before.
    Failed { failure: Statement<'a>, stored: Option<Statement<'a>> },
    /// It was sent before the message that it should come from.
    Ahead(Statement<'a>),
    /// It is made here, or its source is not captured.
    Unseen,
    /// Its sender asked no one, and no captured message gave it.
    Unknown,
}

impl<'a> Origin<'a> {
    /// The message that had the location before.
    pub fn source(self) -> Option<Statement<'a>> {
        match self {
            Self::Passed(source) | Self::Stored { source, .. } => Some(source),
            Self::Failed { stored, .. } => stored,
            Self::Ahead(_) | Self::Unseen | Self::Unknown => None,
        }
    }
}

pub struct Sources<'a, 's> {
    pub scene: &'a Scene<'a>,
    pub pairs: Pairs<'a>,
    /// In the order of the capture.
    pub statements: &'s [Statement<'a>],
    /// The indices of the UE's fixes.
    fixes: Timeline<'a, usize>,
    /// Those of what the serving node was told, and of what the GMLC or the LRF may know.
    at_serving_node: Timeline<'a, usize>,
    at_gmlc: Timeline<'a, usize>,
    /// Those of what clients were told.
    at_clients: Timeline<'a, usize>,
    shows_core: bool,
}

impl<'a, 's> Sources<'a, 's> {
    pub fn new(scene: &'a Scene<'a>, pairs: Pairs<'a>, statements: &'s [Statement<'a>]) -> Self {
        let timeline = |is_among: fn(&Statement<'a>) -> bool| {
            let located =
                statements.iter().enumerate().filter(|(_, own)| own.content == Content::Location);
            scene.timeline(
                located.filter(|(_, own)| is_among(own)).map(|(index, own)| (own.event, index)),
            )
        };
        Self {
            scene,
            pairs,
            statements,
            fixes: timeline(|own| own.stage == Stage::Ue),
            at_serving_node: timeline(|own| own.stage == Stage::Access),
            at_gmlc: timeline(|own| own.stage < Stage::Client && own.position.is_some()),
            at_clients: timeline(|own| own.stage == Stage::Client),
            shows_core: statements.iter().any(|own| own.stage == Stage::Core),
        }
    }

    pub fn index_of(&self, event: &Event) -> Option<usize> {
        self.statements.binary_search_by_key(&event.sequence, |own| own.event.sequence).ok()
    }

    pub fn origin(&self, it: &Statement<'a>) -> Origin<'a> {
        match it.stage {
            _ if it.content != Content::Location => return Origin::Unseen,
            Stage::Ue => return Origin::Unseen,
            Stage::Access => return self.nearest_fix(it).map_or(Origin::Unseen, Origin::Passed),
            Stage::Sip | Stage::Core | Stage::Client => {}
        }
        if let Some(inner) = self.behind_proxy(it) {
            return Origin::Passed(inner);
        }
        let awaited = match self.pairs.get(it.event) {
            Some(Awaited::Message(own) | Awaited::Relayed(own)) => {
                self.index_of(own).map(|index| self.statements[index])
            }
            Some(Awaited::Unseen) => None,
            None if it.stage == Stage::Sip => None,
            None => return self.unasked_origin(it),
        };
        match awaited {
            Some(later) if it.event.precedes(later.event) && self.overtakes(it, &later) => {
                Origin::Ahead(later)
            }
            Some(source) if source.event.precedes(it.event) => match source.content {
                Content::Location => Origin::Passed(self.likeliest(it, source)),
                Content::Failure => Origin::Failed { failure: source, stored: self.stored(it) },
                Content::Nothing | Content::Other => Origin::Unseen,
            },
            // What was not captured may have named the same place again.
            _ => self
                .bypassed(it)
                .filter(|_| self.stored(it).is_none())
                .map_or(Origin::Unseen, Origin::Passed),
        }
    }

    fn unasked_origin(&self, it: &Statement<'a>) -> Origin<'a> {
        let inner = self.inner(it);
        if let Some(source) = self.stored(it) {
            let later = inner
                .between(source.event, Some(it.event))
                .map(|(_, index)| self.statements[index]);
            let supersedes = |own: &Statement<'a>| {
                own.stage == source.stage
                    && own.event.to() == source.event.to()
                    && !own.is_for_other_client()
                    && !own.surrounds(&source)
                    && own.dating().time(own.event.time).is_none_or(|made| source.event.time < made)
                    && !self.scene.is_within(Timer::Transport, own.event, it.event)
            };
            return Origin::Stored { source, newer: later.filter(supersedes).last() };
        }
        let soon = inner
            .after(it.event)
            .take_while(|(own, _)| self.scene.is_within(Timer::PassOn, it.event, own));
        // In a capture that starts late, the same place may have come before it too.
        let is_followed = it.stage == Stage::Client && inner.last_before(it.event).is_some();
        let is_its_source = |own: &Statement<'a>| {
            own.stage == Stage::Core
                && own.request.is_none_or(|request| request.precedes(it.event))
                && it.agrees_with(self.scene, own) == Some(true)
        };
        let ahead = soon.map(|(_, index)| self.statements[index]).find(is_its_source);
        (ahead.filter(|_| is_followed).map(Origin::Ahead))
            .or_else(|| self.bypassed(it).map(Origin::Passed))
            .unwrap_or(Origin::Unknown)
    }

    /// Where no serving node's answer is captured: the fix that a client's answer has to come from.
    /// It was made during the query, or its sender has just got it from the UE.
    fn bypassed(&self, it: &Statement<'a>) -> Option<Statement<'a>> {
        if it.stage != Stage::Client || it.position.is_none() || it.looks_back() || self.shows_core
        {
            return None;
        }
        let earlier = self.at_gmlc.before(it.event).map(|(_, index)| self.statements[index]);
        let mut recent = earlier
            .take_while(|own| self.scene.is_within(Timer::LocationAnswer, own.event, it.event));
        recent.find(|own| match own.stage {
            Stage::Ue => own.event.to() == it.event.from(),
            Stage::Access => it.request.is_some_and(|request| request.precedes(own.event)),
            _ => false,
        })
    }

    fn inner(&self, it: &Statement<'a>) -> &Timeline<'a, usize> {
        if it.stage == Stage::Core { &self.at_serving_node } else { &self.at_gmlc }
    }

    fn difference(&self, source: &Statement<'a>, it: &Statement<'a>) -> Option<Difference> {
        Difference::between(
            source.position?,
            it.position?,
            self.scene.settings.location.same_within_metres,
        )
    }

    /// The latest message with the same place, and rather one with the same estimate.
    fn stored(&self, it: &Statement<'a>) -> Option<Statement<'a>> {
        let earlier = self.inner(it).before(it.event).enumerate();
        let recent = earlier.take_while(|(place, (own, _))| {
            *place == 0 || self.scene.is_within(Timer::Stored, own, it.event)
        });
        let mut same = recent
            .map(|(_, (_, index))| self.statements[index])
            .filter(|own| it.agrees_with(self.scene, own) == Some(true));
        let latest = same.next()?;
        [latest]
            .into_iter()
            .chain(same)
            .find(|own| own.stage == latest.stage && self.difference(own, it).is_none())
            .or(Some(latest))
    }

    /// A node may pass on another location that it got meanwhile.
    fn likeliest(&self, it: &Statement<'a>, awaited: Statement<'a>) -> Statement<'a> {
        let is_exact = |own: &Statement<'a>| {
            it.agrees_with(self.scene, own) != Some(false) && self.difference(own, it).is_none()
        };
        if is_exact(&awaited) {
            return awaited;
        }
        let since = it.request.filter(|own| own.precedes(awaited.event)).unwrap_or(awaited.event);
        let others = if it.stage == Stage::Sip { &self.at_clients } else { self.inner(it) };
        let meanwhile =
            others.between(since, Some(it.event)).map(|(_, index)| self.statements[index]);
        let same = meanwhile.filter(|own| {
            (own.stage == awaited.stage || it.stage == Stage::Sip)
                && it.agrees_with(self.scene, own) == Some(true)
        });
        let is_at_awaited = it.agrees_with(self.scene, &awaited) != Some(false);
        same.clone()
            .find(is_exact)
            .or_else(|| same.last().filter(|_| !is_at_awaited))
            .unwrap_or(awaited)
    }

    /// What an HTTP proxy was told while this answer's request was open.
    fn behind_proxy(&self, it: &Statement<'a>) -> Option<Statement<'a>> {
        let (request, proxy) = (it.request.filter(|_| it.stage == Stage::Client)?, it.event.from());
        let meanwhile = self
            .at_clients
            .between(request, Some(it.event))
            .map(|(_, index)| self.statements[index]);
        let told = meanwhile.filter(|own| own.event.to() == proxy && own.event.from() != proxy);
        told.min_by_key(|own| self.difference(own, it).is_some())
    }

    /// Of the UE's fixes while a location server had this request, the one that is nearest to its answer.
    fn nearest_fix(&self, it: &Statement<'a>) -> Option<Statement<'a>> {
        let (request, position) = it.request.zip(it.position)?;
        let fixes =
            self.fixes.between(request, Some(it.event)).map(|(_, index)| self.statements[index]);
        let distance =
            |own: &Statement<'a>| own.position.map_or(f64::MAX, |own| own.metres_to(position));
        // The final fix replaces an early one, unless the server passes that on as it is.
        let has_final = fixes.clone().any(|own| !own.is_early_fix());
        let is_replaced = |own: &Statement<'a>| {
            has_final && own.is_early_fix() && it.agrees_with(self.scene, own) != Some(true)
        };
        fixes
            .filter(|own| !is_replaced(own))
            .min_by(|one, other| distance(one).total_cmp(&distance(other)))
    }

    /// Whether it gives as new what its sender could not know yet, or what `later` shows to be old.
    fn overtakes(&self, it: &Statement<'a>, later: &Statement<'a>) -> bool {
        let (stored, is_for_current) = (self.stored(it), it.asked() == Some(LocationType::Current));
        match it.agrees_with(self.scene, later) {
            // A serving node knows the area in which the caller has connected.
            Some(true) => {
                stored.is_none()
                    && (is_for_current || it.stage == Stage::Client || it.request.is_none())
            }
            Some(false) => is_for_current && is_dated_anew(it, stored.as_ref()),
            None => false,
        }
    }
}

/// Whether nothing in a message tells that its location is as old as `source`.
pub fn is_dated_anew(it: &Statement<'_>, source: Option<&Statement<'_>>) -> bool {
    let now = it.event.time;
    match (it.dating(), it.dating().time(now).zip(source)) {
        (Dating::Age(minutes), _) => minutes == 0,
        (_, Some((stamp, source))) => stamp.abs_diff(now) < stamp.abs_diff(source.event.time),
        _ => true,
    }
}
