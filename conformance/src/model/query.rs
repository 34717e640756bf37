//! The questions that make a GMLC locate the caller: CS-3 from the E-CSCF, and LP-1 from the PSAP.

use std::time::Duration;

use super::routing::Routing;
use super::timeline::Timeline;
use super::transaction::Transactions;
use super::{Exchange, Scene};
use crate::event::{Event, Fact, LocationType};
use crate::vocabulary::{Interface, Timer};

#[derive(Clone, Copy)]
pub struct Query<'a> {
    pub exchange: Exchange<'a>,
    /// Whether the E-CSCF asks, rather than the PSAP.
    pub is_setup: bool,
    /// Whether the UE or a proxy asks over HELD, which is no step unless the GMLC acts on it.
    pub is_from_path: bool,
    /// Whether a server answers over HELD that nothing shows to be a GMLC or an LRF.
    pub is_to_lis: bool,
    pub asked: Option<LocationType>,
    pub is_cancelled: bool,
}

/// How the GMLC went about a query.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Means {
    Map,
    Slg,
    /// The services of a 5G core.
    Service,
}

/// A query, and what the GMLC did for it.
pub struct Served<'a> {
    pub query: Query<'a>,
    /// None for an answer from the GMLC's store.
    pub means: Option<Means>,
    /// The requests that it led to.
    pub inner: Vec<&'a Event>,
    /// Whether it is a step of EF-CP or 5G-MT, and so none of LP.
    pub is_outside_lp: bool,
}

impl<'a> Served<'a> {
    /// Another client's request is the call's only if a query waits and gets no better one.
    pub fn takes_other_client(&self, for_emergency: &Timeline<'a>) -> bool {
        let Exchange { request, reply } = self.query.exchange;
        for_emergency.between(request, reply).next().is_none()
    }
}

pub struct Queries<'a> {
    /// In the order of the capture.
    pub all: Vec<Served<'a>>,
    /// The longest time for which one of them was open.
    longest: Duration,
}

impl<'a> Queries<'a> {
    pub fn of(scene: &Scene<'a>, sip: &Transactions<'a>, routing: &Routing<'a>) -> Self {
        let from_ecscf = routing.questions().map(|hop| {
            let exchange = Exchange { request: hop.request(), reply: hop.transaction.response };
            Query {
                exchange,
                is_setup: true,
                is_from_path: false,
                is_to_lis: false,
                asked: None,
                is_cancelled: routing.is_cancelled(sip, hop),
            }
        });
        let has_lrf = routing.lrf_question().is_some();
        let from_psap = scene.events().filter_map(|event| {
            let Fact::Query(query) = event.fact else { return None };
            let exchange = scene.exchange(event);
            let is_gmlc = [Interface::Lh, Interface::Lg, Interface::Slg, Interface::Nl2]
                .into_iter()
                .any(|interface| scene.speaks(event.to(), interface));
            Some(Query {
                exchange,
                is_setup: false,
                is_from_path: query.is_held && !routing.is_from_psap(event),
                is_to_lis: query.is_held && !is_gmlc && !has_lrf,
                asked: query.asked,
                is_cancelled: false,
            })
        });
        let unserved =
            |query| Served { query, means: None, inner: Vec::new(), is_outside_lp: false };
        let mut all: Vec<Served<'a>> = from_ecscf.chain(from_psap).map(unserved).collect();
        all.sort_by_key(|served| served.query.exchange.request.sequence);
        let spans = all.iter().map(|served| served.query.exchange);
        let spans = spans.filter_map(|exchange| Some(exchange.reply?.since(exchange.request)));
        let longest = spans.fold(scene.settings.duration(Timer::Answer), Duration::max);
        Self { all, longest }
    }

    /// The index of the query that `event` serves: the latest open one, and rather one that nothing
    /// serves yet.
    pub fn awaiting(&self, scene: &Scene<'a>, event: &Event) -> Option<usize> {
        let exchange = |index: usize| self.all[index].query.exchange;
        let end = self.all.partition_point(|served| served.query.exchange.request.precedes(event));
        let recent = (scene.budget.bound((0..end).rev()))
            .take_while(|index| event.since(exchange(*index).request) <= self.longest);
        let mut open = recent.filter(|index| match exchange(*index) {
            Exchange { reply: Some(reply), .. } => event.precedes(reply),
            Exchange { request, .. } => scene.is_within(Timer::Answer, request, event),
        });
        // One that is never answered was ignored, and does not stand in for a later one.
        let is_unserved = |index: &usize| {
            self.all[*index].means.is_none()
                && (exchange(*index).reply.is_some() || index + 1 == end)
        };
        open.clone().find(is_unserved).or_else(|| open.next())
    }
}
