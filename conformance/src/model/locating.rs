//! Each time that the GMLC is asked where the caller is, or asks the serving node over MAP.

use super::hss::{self, HssQueries};
use super::query::{Means, Queries, Query};
use super::radio::{Measurement, Radio};
use super::relay::Relay;
use super::release::Release;
use super::timeline::Timeline;
use super::{Exchange, Scene};
use crate::event::{Client, Event, Fact, Locate, LocationType, ReportingEvent};
use crate::message::Address;
use crate::vocabulary::{Interface, Timer};

/// One try, from the query to its answer. It has at least one of their messages.
#[derive(Default)]
pub struct Locating<'a> {
    pub is_setup: bool,
    pub query: Option<Query<'a>>,
    /// Whether the query's answer is judged with this try: the last one for a query of CS or LP.
    pub answers_query: bool,
    /// None for an answer from the GMLC's store.
    pub means: Option<Means>,
    /// Whether the GMLC locates over SLg or a 5G service, for this query or as its only way.
    pub is_over_slg: bool,
    /// The requests of all tries for the query.
    pub inner: Vec<&'a Event>,
    /// The GMLC. Its SS7 side may have an address of its own.
    pub gmlc: Vec<Address>,
    pub hss: Option<Exchange<'a>>,
    /// Whether the GMLC has a reason not to ask the HSS.
    pub knows_node: bool,
    /// Whether the request left while the HSS still had time to answer.
    pub overtakes_hss: bool,
    /// The receiver's name, if it is none of the nodes that the HSS named.
    pub other_receiver: Option<String>,
    /// The provideSubscriberLocation.
    pub request: Option<Exchange<'a>>,
    pub locate: Option<&'a Locate>,
    /// The LRF's acknowledgement of the release, if the request comes after that.
    pub released: Option<&'a Event>,
    pub radio: Measurement<'a>,
    /// Whether the serving node was asked, and nothing shows which Iu connection is the caller's.
    pub is_radio_unknown: bool,
    /// The LRF's answer, if the E-CSCF's question is not captured.
    pub stray_redirect: Option<&'a Event>,
    /// Whether the result's area is one that the radio network named during the request.
    pub is_area_reported: bool,
    /// The try whose result the query's answer passes on.
    pub source: Option<Exchange<'a>>,
    pub relay: Option<Relay<'a>>,
    query_index: Option<usize>,
}

impl<'a> Locating<'a> {
    pub fn start(&self) -> &'a Event {
        let first = self.request.or(self.hss).or(self.query.map(|query| query.exchange));
        let first = first.map(|exchange| exchange.request).or(self.stray_redirect);
        first.expect("a locating has a message")
    }

    pub fn kind(&self) -> Option<LocationType> {
        self.locate?.kind
    }

    /// Whether a request of the GMLC over MAP is captured, or shown by an answer.
    pub fn is_over_map(&self) -> bool {
        self.request.is_some() || self.hss.is_some() || self.means == Some(Means::Map)
    }

    /// Whether a LIS answers, which has no steps of its own.
    pub fn is_at_lis(&self) -> bool {
        self.means.is_none() && self.query.is_some_and(|query| query.is_to_lis)
    }

    /// Whether `request` is the GMLC's next try at the same thing.
    fn is_retried_by(&self, scene: &Scene<'a>, request: &Event, query: Option<usize>) -> bool {
        let refusal = self.request.filter(Exchange::is_refused).and_then(|refused| refused.reply);
        let is_prompt = refusal.is_some_and(|own| scene.is_within(Timer::Transport, own, request));
        self.query_index == query && (query.is_some() || is_prompt)
    }
}

/// The GMLC's MAP requests that locate no one.
#[derive(Default)]
pub struct OtherRequests<'a> {
    /// terminateActiveReport.
    pub terminations: Vec<Exchange<'a>>,
    /// HSS queries that serve no query, and lead to no request.
    pub idle_hss_queries: Vec<&'a Event>,
}

/// The tries that show in the GMLC's own requests.
pub struct Attempts<'a> {
    tries: Vec<Locating<'a>>,
    others: OtherRequests<'a>,
}

pub fn attempts<'a>(
    scene: &'a Scene<'a>,
    queries: &mut Queries<'a>,
    radio: &mut Radio<'a>,
    release: &Release<'a>,
) -> Attempts<'a> {
    let requests = scene.select(|event, fact| match fact {
        Fact::Locate(locate) if event.interface == Interface::Lg => Some(&**locate),
        _ => None,
    });
    let mut hss_queries = HssQueries::of(scene);
    let mut attempts = Attempts { tries: Vec::new(), others: OtherRequests::default() };
    let has_lrf_question = queries.all.iter().any(|served| served.query.is_setup);
    for (request, locate) in requests.iter() {
        let exchange = scene.exchange(request);
        let hss = hss_queries.claim(scene, queries, request, requests.last_before(request));
        let query_index = queries.awaiting(scene, request);
        let served = query_index.map(|index| &queries.all[index]);
        let is_first = attempts.tries.is_empty();
        // As the GMLC's first request for the E-CSCF, terminateActiveReport is a try of the wrong type.
        let is_first_for_setup = is_first && served.is_some_and(|served| served.query.is_setup);
        if locate.kind == Some(LocationType::TerminateActiveReport) && !is_first_for_setup {
            attempts.others.terminations.push(exchange);
            continue;
        }
        // Another client's request is the call's only if a query waits and gets no better one.
        let gets_better = |reply: &Event| {
            requests
                .between(request, Some(reply))
                .any(|(_, later)| later.client == Client::Emergency)
        };
        let stands_in = served.is_some_and(|served| {
            served.means.is_none() && !served.query.exchange.reply.is_some_and(gets_better)
        });
        if !locate.client.may_be_emergency() && !stands_in {
            radio.measure(exchange, Some(ReportingEvent::Direct));
            continue;
        }
        let retried =
            attempts.tries.last().filter(|last| last.is_retried_by(scene, request, query_index));
        // Where the E-CSCF's question is not captured, the type tells that a request is the setup's.
        let begins =
            matches!(locate.kind, Some(LocationType::Initial | LocationType::InitiateActiveReport));
        let is_setup =
            served.map(|served| served.query.is_setup).or(retried.map(|last| last.is_setup));
        let knows_node = retried.is_some()
            || hss_queries.is_needless_for(request)
            || !locate.target.has_subscription();
        let attempt = Locating {
            is_setup: is_setup.unwrap_or(begins && is_first && !has_lrf_question),
            knows_node,
            released: release.acknowledged.filter(|released| released.precedes(request)),
            query_index,
            ..Locating::of_request(scene, hss, exchange, locate, radio)
        };
        attempts.add(attempt, queries);
    }
    for request in hss_queries.unclaimed() {
        match queries.awaiting(scene, request) {
            None => attempts.others.idle_hss_queries.push(request),
            query_index @ Some(index) => {
                let (is_setup, hss) =
                    (queries.all[index].query.is_setup, Some(scene.exchange(request)));
                let gmlc = vec![request.from()];
                attempts.add(
                    Locating { is_setup, gmlc, hss, query_index, ..Locating::default() },
                    queries,
                );
            }
        }
    }
    attempts
}

impl<'a> Locating<'a> {
    fn of_request(
        scene: &Scene<'a>,
        hss: Option<Exchange<'a>>,
        exchange: Exchange<'a>,
        locate: &'a Locate,
        radio: &mut Radio<'a>,
    ) -> Self {
        let request = exchange.request;
        let (answered, unanswered) = match hss {
            Some(hss) if hss.is_answered_before(request) => (hss.result(), None),
            _ => (None, hss),
        };
        let named =
            answered.map(|result| &result.serving().numbers[..]).filter(|own| !own.is_empty());
        let is_elsewhere =
            named.and_then(|named| hss::is_sent_to(scene, exchange, named)) == Some(false);
        let wanted = locate.kind.map(|kind| match kind {
            LocationType::InitiateActiveReport => ReportingEvent::ChangeOfServiceArea,
            _ => ReportingEvent::Direct,
        });
        let area = exchange.result().and_then(|result| result.area?.as_sai());
        Self {
            gmlc: vec![request.from()],
            hss,
            overtakes_hss: unanswered
                .is_some_and(|hss| scene.is_within(Timer::Answer, hss.request, request)),
            other_receiver: is_elsewhere.then(|| hss::receiver_name(exchange)),
            request: Some(exchange),
            locate: Some(locate),
            radio: radio.measure(exchange, wanted),
            is_radio_unknown: !radio.has_connection_at(request.to()) && !exchange.is_refused(),
            is_area_reported: area.is_some_and(|area| radio.has_reported(area, exchange)),
            ..Self::default()
        }
    }
}

impl<'a> Attempts<'a> {
    fn add(&mut self, mut attempt: Locating<'a>, queries: &mut Queries<'a>) {
        attempt.means = Some(Means::Map);
        if let Some(served) = attempt.query_index.map(|index| &mut queries.all[index]) {
            (served.means, attempt.query) = (attempt.means, Some(served.query));
            served.inner.extend(attempt.request.or(attempt.hss).map(|exchange| exchange.request));
        }
        self.tries.push(attempt);
    }

    /// Gives each query's answer to its last try, and adds the queries that led to none.
    pub fn complete(
        mut self,
        scene: &Scene<'a>,
        queries: &Queries<'a>,
        radio: &mut Radio<'a>,
        unasked_answers: &Timeline<'a>,
    ) -> (Vec<Locating<'a>>, OtherRequests<'a>) {
        // For each query, the last try, and the last that ended before the query was answered.
        let mut lasts: Vec<(Option<usize>, Option<Exchange<'a>>)> =
            vec![(None, None); queries.all.len()];
        for (index, attempt) in self.tries.iter().enumerate() {
            let Some((last, source)) = attempt.query_index.map(|own| &mut lasts[own]) else {
                continue;
            };
            let reply = attempt.query.and_then(|query| query.exchange.reply);
            let ended = attempt
                .request
                .filter(|own| reply.is_some_and(|reply| own.is_answered_before(reply)));
            *last = Some(index).filter(|_| attempt.request.is_some()).or(*last).or(Some(index));
            *source = ended.or(*source);
        }
        let ss7_side = self.tries.first().map(|attempt| attempt.gmlc[0]);
        for (served, (last, source)) in queries.all.iter().zip(lasts) {
            if served.is_outside_lp || (served.query.is_from_path && served.means.is_none()) {
                continue;
            }
            let Query { exchange, is_setup, .. } = served.query;
            let index = last.unwrap_or(self.tries.len());
            if last.is_none() {
                let shows_request = |(answer, ()): (&Event, ())| answer.interface == Interface::Lg;
                let mut meanwhile = exchange
                    .reply
                    .into_iter()
                    .flat_map(|reply| unasked_answers.between(exchange.request, Some(reply)));
                let means = served.means.or(meanwhile.any(shows_request).then_some(Means::Map));
                let gmlc = [exchange.request.to()].into_iter().chain(ss7_side).collect();
                let is_over_slg = means
                    .map_or(locates_without_map(scene, exchange.request.to()), |own| {
                        own != Means::Map
                    });
                let query = Some(served.query);
                self.tries.push(Locating {
                    is_setup,
                    query,
                    means,
                    is_over_slg,
                    gmlc,
                    ..Locating::default()
                });
            }
            let attempt = &mut self.tries[index];
            if attempt.request.is_none() && attempt.is_over_map() {
                attempt.radio = radio.measure(exchange, None);
            }
            let relay = source
                .zip(exchange.reply)
                .and_then(|(own, reply)| Relay::to_psap(scene, own, reply));
            (attempt.answers_query, attempt.source, attempt.relay) = (true, source, relay);
            attempt.inner.clone_from(&served.inner);
        }
        self.add_stray_redirect(scene, unasked_answers);
        (self.tries, self.others)
    }

    /// A 300 without its INVITE still shows that the E-CSCF has asked an LRF.
    fn add_stray_redirect(&mut self, scene: &Scene<'a>, unasked_answers: &Timeline<'a>) {
        let mut answers = unasked_answers.iter().map(|(answer, ())| answer);
        let Some(redirect) =
            answers.find(|answer| answer.sip().is_some_and(|sip| sip.status == Some(300)))
        else {
            return;
        };
        if !self.tries.iter().any(|attempt| attempt.is_setup) {
            let lrf = redirect.from();
            let is_over_slg = locates_without_map(scene, lrf);
            let gmlc = vec![lrf];
            self.tries.push(Locating { is_setup: true, is_over_slg, gmlc, ..Locating::default() });
        }
        let mut setups = self.tries.iter_mut().filter(|attempt| attempt.is_setup);
        if let Some(last) = setups.next_back().filter(|last| last.query.is_none()) {
            last.stray_redirect = Some(redirect);
        }
    }
}

fn locates_without_map(scene: &Scene<'_>, gmlc: Address) -> bool {
    let speaks = |interface| scene.speaks(gmlc, interface);
    (speaks(Interface::Slg) || speaks(Interface::Nl2)) && !speaks(Interface::Lg)
}
