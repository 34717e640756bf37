//! The questions that make a GMLC locate the caller: CS-3 from the E-CSCF, and LP-1 from the PSAP.

use std::time::Duration;

use super::judge::{Exchange, Judge};
use super::routing::{Purpose, Routing};
use super::wait::Progress;
use crate::event::{Event, Fact, LocationType};
use crate::network::{Interface, Link};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Asker {
    Ecscf,
    Psap,
}

/// How the GMLC went about a query.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Means {
    Map,
    Slg,
}

pub struct Query<'a> {
    pub asker: Asker,
    pub request: &'a Event,
    pub reply: Option<&'a Event>,
    pub asked: Option<LocationType>,
    /// None for an answer from the GMLC's store.
    pub means: Option<Means>,
    /// How the requests that it led to ended.
    pub inner: Option<Progress>,
}

impl<'a> Query<'a> {
    pub fn exchange(&self) -> Exchange<'a> {
        Exchange { request: self.request, reply: self.reply }
    }

    pub fn waits_for(&mut self, progress: Progress) {
        self.inner = Some(self.inner.map_or(progress, |inner| inner.and(progress)));
    }
}

/// How long a GMLC has for a query that leads to no request in the capture.
pub fn timer(judge: &Judge<'_>, query: &Event) -> Duration {
    // Where its own requests are not captured, it may still be waiting for one.
    let is_tapped = |interface| judge.covers(Link::at(interface, query.to()));
    if is_tapped(Interface::Lg) || is_tapped(Interface::Slg) {
        judge.timers.answer
    } else {
        judge.timers.location_answer + judge.timers.outer_step_margin
    }
}

pub struct Queries<'a> {
    all: Vec<Query<'a>>,
    /// How long one that is never answered counts as open.
    lifetime: Duration,
}

impl<'a> std::ops::Deref for Queries<'a> {
    type Target = [Query<'a>];

    fn deref(&self) -> &Self::Target {
        &self.all
    }
}

impl std::ops::DerefMut for Queries<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.all
    }
}

impl<'a> Queries<'a> {
    pub fn of(judge: &Judge<'a>, routing: &Routing<'a>) -> Self {
        let query = |asker, request, reply, asked| Query {
            asker,
            request,
            reply,
            asked,
            means: None,
            inner: None,
        };
        let from_ecscf = (routing.with(Purpose::Setup).filter(|hop| hop.lrf.is_some()))
            .map(|hop| query(Asker::Ecscf, hop.request(), hop.transaction.response, None));
        let from_psap = judge.events().filter_map(|event| match event.fact {
            Fact::Query(own) => {
                Some(query(Asker::Psap, event, judge.exchange(event).reply, own.asked))
            }
            _ => None,
        });
        let mut all: Vec<Query<'a>> = from_ecscf.chain(from_psap).collect();
        all.sort_by_key(|query| query.request.sequence);
        Self { all, lifetime: judge.timers.answer }
    }

    /// The query that `event` serves: the latest open one, and rather one that nothing serves yet.
    pub fn awaiting(&self, event: &Event) -> Option<usize> {
        let end = self.all.partition_point(|query| query.request.precedes(event));
        let is_open = |place: &usize| match self.all[*place].reply {
            Some(reply) => event.precedes(reply),
            None => event.time.saturating_sub(self.all[*place].request.time) <= self.lifetime,
        };
        let open = || (0..end).rev().take(8).filter(is_open);
        // One that is never answered was ignored, and does not stand in for a later one.
        let is_unserved = |place: &usize| {
            self.all[*place].means.is_none()
                && (self.all[*place].reply.is_some() || place + 1 == end)
        };
        open().find(is_unserved).or_else(|| open().next())
    }
}
