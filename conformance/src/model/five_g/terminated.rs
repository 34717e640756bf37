//! The queries that the GMLC answers by asking an AMF, and those that it gets over Ngmlc.

use super::{Invocation, Request};
use crate::event::{Client, Event, Operation, Sbi};
use crate::message::Address;
use crate::model::query::{Means, Queries};
use crate::model::relay::Relay;
use crate::model::{Exchange, Scene};
use crate::vocabulary::Interface;

#[derive(Default)]
pub struct Query<'a> {
    /// None for a request whose query is not captured.
    pub exchange: Option<Exchange<'a>>,
    /// Over Ngmlc: the reset of its stream.
    pub withdrawn: Option<&'a Event>,
    pub gmlc: Option<Address>,
    pub udm: Option<Invocation<'a>>,
    /// The requests that its answer waits for.
    pub inner: Vec<&'a Event>,
    /// If it has no client type: the request for emergency services that it leads to.
    pub assumed_emergency: Option<&'a Event>,
    pub relay: Option<Relay<'a>>,
    /// Whether its last request ends with news of a handover, so the next may not be captured.
    pub is_handed_over: bool,
}

pub fn queries<'a>(
    scene: &'a Scene<'a>,
    queries: &mut Queries<'a>,
    requests: &[Request<'a>],
    udm_queries: &[(usize, Invocation<'a>)],
) -> Vec<Query<'a>> {
    let unasked = requests.iter().filter(|own| own.query.is_none());
    let unasked =
        unasked.map(|own| Query { gmlc: own.call.map(|it| it.request.from()), ..Query::default() });
    let mut all: Vec<_> = unasked.collect();
    let from_lmf = Invocation::all(scene, Operation::LmfEventNotify);
    let from_lmf = scene
        .timeline(from_lmf.iter().filter_map(|own| Some((own.request, own.request.place().0?))));
    for (index, served) in queries.all.iter_mut().enumerate() {
        let exchange = served.query.exchange;
        let over_ngmlc = Invocation::of(scene, exchange.request);
        let is_served = served.means == Some(Means::Service);
        if served.query.is_setup || served.is_outside_lp || !(is_served || over_ngmlc.is_some()) {
            continue;
        }
        served.is_outside_lp = true;
        let own = || {
            served
                .inner
                .iter()
                .copied()
                .filter(|own| own.operation() == Some(Operation::ProvidePosInfo))
        };
        let has_no_client = over_ngmlc.is_some_and(|own| own.asked.client.is_none());
        let emergency =
            own().find(|own| own.locate().is_some_and(|it| it.client == Client::Emergency));
        if has_no_client && emergency.is_none() {
            continue;
        }
        let exchange = over_ngmlc.map_or(exchange, |own| own.exchange());
        let relay = exchange.reply.and_then(|reply| {
            let results =
                own().filter_map(|request| Relay::to_psap(scene, scene.exchange(request), reply));
            // The LMF may send an early fix straight to the GMLC.
            let sent = reply.place().0;
            let early = from_lmf.between(exchange.request, Some(reply));
            let early = early.filter_map(|fix| Relay::new(scene, fix, (reply, sent)));
            results.chain(early.filter(|own| own.is_faithful)).min_by_key(|own| !own.is_faithful)
        });
        let udm = udm_queries.binary_search_by_key(&index, |own| own.0).ok();
        all.push(Query {
            exchange: Some(exchange),
            withdrawn: over_ngmlc.and_then(|own| own.withdrawn),
            gmlc: Some(exchange.request.to())
                .filter(|_| exchange.request.interface == Interface::Le),
            udm: udm.map(|found| udm_queries[found].1),
            inner: served.inner.clone(),
            assumed_emergency: emergency.filter(|_| has_no_client),
            relay,
            is_handed_over: (own().next_back().and_then(|last| scene.exchange(last).reply))
                .is_some_and(|own| own.service().is_some_and(Sbi::tells_of_handover)),
        });
    }
    all
}
