//! The GMLC's queries to the HSS, and the node that a location request goes to.

use super::query::Queries;
use super::timeline::Timeline;
use super::{Exchange, Scene};
use crate::event::{Event, Fact, LocationType, Number, ReportEvent, Signal};
use crate::vocabulary::{Interface, Timer};

pub struct HssQueries<'a> {
    all: Timeline<'a>,
    /// Those that a location request follows, by sequence number, in order.
    claimed: Vec<u64>,
    /// The first report in which the serving node made itself known.
    announcement: Option<&'a Event>,
    /// The first sign that no such report came before the capture began.
    beginning: Option<&'a Event>,
}

impl<'a> HssQueries<'a> {
    pub fn of(scene: &'a Scene<'a>) -> Self {
        let announces = |event: &&Event| {
            let kind = event.report().map(|report| report.event);
            matches!(kind, Some(ReportEvent::Origination | ReportEvent::Handover))
        };
        let all = scene.select(|event, fact| {
            (matches!(fact, Fact::RoutingQuery) && event.interface == Interface::Lh).then_some(())
        });
        let beginning = scene.events().find(|event| precedes_any_announcement(event));
        Self { all, claimed: Vec::new(), announcement: scene.events().find(announces), beginning }
    }

    /// The query that leads to `request`: the last since the request before it, unless it was for
    /// a question that has had its answer.
    pub fn claim(
        &mut self,
        scene: &Scene<'a>,
        questions: &Queries<'a>,
        request: &Event,
        previous: Option<&Event>,
    ) -> Option<Exchange<'a>> {
        let is_spent = |query: &Event| {
            let question = questions.awaiting(scene, query).map(|index| &questions.all[index]);
            let answer = question.and_then(|question| question.query.exchange.reply);
            answer.is_some_and(|answer| !scene.is_within(Timer::PassOn, answer, request))
        };
        let query = self.all.last_before(request).filter(|query| {
            scene.is_within(Timer::LocationAnswer, query, request)
                && !is_spent(query)
                && previous.is_none_or(|previous| previous.precedes(query))
        })?;
        self.claimed.push(query.sequence);
        Some(scene.exchange(query))
    }

    pub fn is_needless_for(&self, request: &Event) -> bool {
        self.announcement.is_some_and(|report| report.precedes(request))
            || self.beginning.is_none_or(|beginning| request.precedes(beginning))
    }

    /// Those that no captured location request follows.
    pub fn unclaimed(&self) -> impl Iterator<Item = &'a Event> {
        let all = self.all.iter().map(|(query, ())| query);
        all.filter(|query| self.claimed.binary_search(&query.sequence).is_err())
    }
}

/// Whether a message shows the call's start at the UE, or a GMLC that does not know the serving node.
fn precedes_any_announcement(event: &Event) -> bool {
    use LocationType::{Initial, InitiateActiveReport};
    match &event.fact {
        Fact::Sip(sip) => sip.invite().is_some_and(|own| !own.transfer && sip.location.is_some()),
        Fact::Circuit(circuit) => circuit.signal == Signal::EmergencySetup,
        Fact::Locate(locate) => matches!(locate.kind, Some(Initial | InitiateActiveReport)),
        fact => matches!(fact, Fact::RoutingQuery | Fact::BearerRequest),
    }
}

/// The GMLC's query to the HSS in Diameter.
pub struct SlhQuery<'a> {
    pub exchange: Exchange<'a>,
    /// The next location request and its addressee, if that is none of the nodes in the answer.
    pub misdirected: Option<(&'a Event, &'a str)>,
}

impl<'a> SlhQuery<'a> {
    pub fn all(scene: &'a Scene<'a>) -> Vec<Self> {
        let on_slg = scene.select(|event, _| (event.interface == Interface::Slg).then_some(()));
        let queries =
            scene.events().filter(|own| own.interface == Interface::Slh && own.answer().is_none());
        let misdirected = |exchange: Exchange<'a>| {
            let (answer, named) = (exchange.reply?, &exchange.result()?.serving().names);
            // A report or an answer that comes first may name another node.
            let request = on_slg
                .next_after(answer)
                .filter(|own| scene.is_within(Timer::PassOn, answer, own))?;
            let addressee = request.locate()?.addressee.as_ref()?;
            (!named.is_empty() && !named.contains(addressee))
                .then_some((request, addressee.as_str()))
        };
        let exchanges = queries.map(|request| scene.exchange(request));
        exchanges.map(|exchange| Self { exchange, misdirected: misdirected(exchange) }).collect()
    }
}

/// The global title of the node that a request went to.
pub fn receiver_number(exchange: Exchange<'_>) -> Option<Number> {
    let answerer = || exchange.reply?.source().global_title;
    exchange.request.destination().global_title.or_else(answerer).map(Number::from_global_title)
}

/// The node that a request went to, as a finding names it.
pub fn receiver_name(exchange: Exchange<'_>) -> String {
    receiver_number(exchange)
        .map_or_else(|| exchange.request.to().to_string(), |number| format!("node {number}"))
}

/// Whether a request went to a node with one of these numbers; None where nothing tells.
pub fn is_sent_to(scene: &Scene<'_>, exchange: Exchange<'_>, numbers: &[Number]) -> Option<bool> {
    let nodes = scene.settings.nodes.iter();
    let mut named = nodes.filter(|node| numbers.iter().any(|own| node.has_number(*own)));
    if named.clone().any(|node| node.has_endpoint(exchange.request.destination())) {
        return Some(true);
    }
    let titles = [
        exchange.request.destination().global_title,
        exchange.reply.and_then(|reply| reply.source().global_title),
    ];
    let is_named =
        |title: u64| numbers.iter().any(|own| own.matches(Number::from_global_title(title)));
    let by_title = titles.into_iter().flatten().map(is_named).reduce(|one, other| one || other);
    by_title.or_else(|| named.next().map(|_| false))
}
