//! The GMLC locates the caller over MAP and RANAP: CS-4 to CS-10, and LP-2 to LP-8.

mod hss;
mod radio;

pub use hss::{is_sent_to, receiver_number};

use foldhash::HashSet;

use super::judge::{Exchange, Judge};
use super::query::{Asker, Means, Queries, Query};
use super::release::Release;
use super::rule::{rules, source};
use super::step::*;
use super::timeline::Timeline;
use super::wait::{Progress, Wait};
use crate::event::{Client, Event, Fact, Locate, LocationType, Refusal};
use crate::message::{Loss, LossReason};
use crate::network::{Interface, Role};
use crate::report::{LocationUpdate, Trigger};

rules! {
    /// sendRoutingInfoForLCS needs a result or an error.
    ROUTING_INFO_UNANSWERED = "routing-info-unanswered", Error, Context, "CS-5, LP-3",
        "the HSS does not answer", source::SETUP;
    /// The procedure asks the HSS for the serving node each time, though TS 23.271 lets a GMLC
    /// skip that in an emergency call. It is not reported for a caller without a SIM, or once the
    /// serving node has announced itself in a report of an origination or a handover.
    HSS_QUERY_SKIPPED = "hss-query-skipped", Warning, Context, "CS-4, LP-2",
        "the GMLC locates the caller without asking the HSS", source::SETUP;
    /// The GMLC has asked the HSS for the serving node, and does not wait for the answer.
    LOCATE_BEFORE_ROUTING_INFO = "locate-before-routing-info", Error, Context, "CS-6, LP-4",
        "the location request is sent while the HSS has not answered", source::SETUP;
    /// The request's global title has to be one of the node numbers that the HSS gave. A request
    /// without a global title is judged by that of its answer, or by the profile's nodes.
    LOCATE_AT_OTHER_NODE = "locate-at-other-node", Error, Context, "CS-6, LP-4",
        "the location request goes to another node than the HSS named", source::SETUP;
    /// At setup the type is initialLocation, currentOrLastKnownLocation or initiateActiveReport.
    /// In a poll it is currentLocation, currentOrLastKnownLocation or what the PSAP asked for.
    LOCATE_WRONG_TYPE = "locate-wrong-type", Error, Context, "CS-6, LP-4",
        "the location request has the wrong estimate type", source::SETUP;
    /// Any other client type is subject to the subscriber's privacy settings, and may be refused.
    LOCATE_NOT_EMERGENCY = "locate-not-emergency", Error, Context, "CS-6, LP-4",
        "the location request is not for emergency services", source::SETUP;
    /// The right to locate a caller ends when the LRF has acknowledged the release.
    LOCATE_AFTER_RELEASE = "locate-after-release", Error, Context, "LP-4",
        "the caller is located after the call's release", source::POLLING;
    /// The event is direct; for initiateActiveReport it is change-of-servicearea, and for
    /// terminateActiveReport stop-change-of-service-area.
    RANAP_WRONG_EVENT = "ranap-wrong-event", Error, Context, "CS-7, LP-5, ALR-4",
        "LocationReportingControl asks for the wrong event", source::ACTIVE;
    /// A direct request needs a LocationReport, if only one with a cause.
    RANAP_UNANSWERED = "ranap-unanswered", Error, Context, "CS-9, LP-7",
        "the radio network does not answer", source::SETUP;
    /// provideSubscriberLocation needs a result or an error.
    LOCATE_UNANSWERED = "locate-unanswered", Error, Context, "CS-10, LP-8, ALR-4",
        "the serving node does not answer the location request", source::SETUP;
    /// The SAI in the MAP result is the one that the radio network has just reported.
    ANSWER_OTHER_AREA = "answer-other-area", Error, Context, "CS-10, LP-8",
        "the result names another service area than the radio network", source::SETUP;
    /// The active-reporting values are not 3GPP's, so a node may refuse them with
    /// unexpectedDataValue. The call then does not use active reporting.
    EXTENSION_UNSUPPORTED = "extension-unsupported", Note, Cited, "CS-10, LP-8",
        "the serving node does not know active reporting", source::ACTIVE;
}

/// The steps that a location request stands for.
struct Steps {
    routing: (Step, Step),
    request: Step,
    control: Step,
    positioning: Step,
    report: Step,
    answer: Step,
}

const AT_SETUP: Steps = Steps {
    routing: (CS_4, CS_5),
    request: CS_6,
    control: CS_7,
    positioning: CS_8,
    report: CS_9,
    answer: CS_10,
};
const IN_POLL: Steps = Steps {
    routing: (LP_2, LP_3),
    request: LP_4,
    control: LP_5,
    positioning: LP_6,
    report: LP_7,
    answer: LP_8,
};

/// One provideSubscriberLocation of the call.
#[derive(Clone, Copy)]
pub struct Attempt<'a> {
    pub exchange: Exchange<'a>,
    pub locate: &'a Locate,
    pub is_setup: bool,
    /// The place of the query that it serves.
    pub query: Option<usize>,
    /// The HSS query before it.
    pub routing: Option<Exchange<'a>>,
    /// Whether the GMLC knows the serving node without that.
    knows_node: bool,
}

pub struct Locating<'a> {
    /// Without terminateActiveReport.
    pub attempts: Vec<Attempt<'a>>,
    pub terminations: Vec<Exchange<'a>>,
    /// The HSS queries that lead to no request.
    pub idle_routing: Vec<&'a Event>,
    pub radio: radio::Radio<'a>,
}

pub fn judge<'a>(
    judge: &mut Judge<'a>,
    queries: &mut Queries<'a>,
    release: &Release<'a>,
) -> Locating<'a> {
    let requests = judge.select(|event, fact| match fact {
        Fact::Locate(locate) if event.interface == Interface::Lg => Some(&**locate),
        _ => None,
    });
    let mut hss = hss::HssQueries::of(judge);
    let radio = radio::Radio::of(judge);
    let mut locating = Locating {
        attempts: Vec::new(),
        terminations: Vec::new(),
        idle_routing: Vec::new(),
        radio,
    };
    for (request, locate) in requests.iter() {
        let exchange = judge.exchange(request);
        let previous = requests.before(request).next().map(|(previous, _)| previous);
        let routing = hss.claim(judge, request, previous);
        let query = queries.awaiting(request);
        // As the only answer to a query, it is a request of the wrong type.
        let is_instead = locating.attempts.is_empty()
            && query.is_some_and(|place| queries[place].asker == Asker::Ecscf);
        if locate.kind == Some(LocationType::TerminateActiveReport) && !is_instead {
            locating.terminations.push(exchange);
        } else if belongs_to_call(locate, request, query.map(|place| &queries[place]), &requests) {
            let retried =
                locating.attempts.last().filter(|last| last.is_retried_by(judge, request, query));
            let is_setup = match query {
                Some(place) => queries[place].asker == Asker::Ecscf,
                None => retried.map_or_else(
                    || is_unprompted_setup(judge, locate, &locating),
                    |last| last.is_setup,
                ),
            };
            let knows_node = retried.is_some() || hss.is_needless_for(request);
            let attempt = Attempt { exchange, locate, is_setup, query, routing, knows_node };
            let progress = judge_attempt(judge, &attempt, queries, &mut locating.radio);
            judge_against_release(judge, request, release);
            if let Some(place) = query {
                queries[place].means = Some(Means::Map);
                queries[place].waits_for(progress);
            }
            locating.attempts.push(attempt);
        } else {
            locating.radio.set_aside(judge, exchange);
        }
    }
    locating.idle_routing = hss.judge_unclaimed(judge, queries);
    locating
}

/// A GMLC may answer from its store, but a query without a request proves that only where nothing
/// was lost at the GMLC.
pub fn judge_lost_requests<'a>(
    judge: &mut Judge<'a>,
    queries: &Queries<'a>,
    locating: &Locating<'a>,
) {
    if judge.losses.is_empty() {
        return;
    }
    // Its SS7 side may have an address of its own.
    let ss7_side = judge.events().find(|event| event.interface == Interface::Lh).map(Event::from);
    let served: HashSet<usize> =
        locating.attempts.iter().filter_map(|attempt| attempt.query).collect();
    for (place, query) in queries.iter().enumerate() {
        let is_served = served.contains(&place) || query.means == Some(Means::Slg);
        let (request, Some(reply)) = (query.request, query.reply.filter(|_| !is_served)) else {
            continue;
        };
        let may_hide_it = |loss: &&Loss| {
            let sender = loss.source.address();
            loss.reason != LossReason::Ciphered
                && loss.overlaps(request.time, reply.time)
                && (sender == request.to() || Some(sender) == ss7_side)
                && loss.destination.address() != request.from()
        };
        if let Some(loss) = judge.losses.iter().find(may_hide_it).copied() {
            let steps = if query.asker == Asker::Ecscf { &AT_SETUP } else { &IN_POLL };
            judge.unreadable(steps.request, request, &loss);
        }
    }
}

impl<'a> Attempt<'a> {
    /// Whether `request` is the GMLC's next try at the same thing.
    fn is_retried_by(&self, judge: &Judge<'a>, request: &Event, query: Option<usize>) -> bool {
        let is_prompt = |refusal: &Event| {
            request.time.saturating_sub(refusal.time) <= judge.timers.transport_margin
        };
        self.query == query
            && (query.is_some()
                || self.exchange.is_refused() && self.exchange.reply.is_some_and(is_prompt))
    }

    fn steps(&self) -> &'static Steps {
        if self.is_setup { &AT_SETUP } else { &IN_POLL }
    }
}

/// Another client's request is the call's only if a query waits and gets no better one.
fn belongs_to_call(
    locate: &Locate,
    request: &Event,
    query: Option<&Query<'_>>,
    requests: &Timeline<'_, &Locate>,
) -> bool {
    let gets_better = |query: &Query<'_>| {
        query.reply.is_some()
            && requests
                .between(request, query.reply)
                .any(|(_, later)| later.client == Client::Emergency)
    };
    matches!(locate.client, Client::Emergency | Client::Unread)
        || query.is_some_and(|query| query.means.is_none() && !gets_better(query))
}

/// Where the E-CSCF's question is not captured, the type tells that a request is the setup's.
fn is_unprompted_setup(judge: &Judge<'_>, locate: &Locate, locating: &Locating<'_>) -> bool {
    matches!(locate.kind, Some(LocationType::Initial | LocationType::InitiateActiveReport))
        && locating.attempts.is_empty()
        && !judge.has_seen(CS_3)
}

fn judge_attempt<'a>(
    judge: &mut Judge<'a>,
    attempt: &Attempt<'a>,
    queries: &Queries<'a>,
    radio: &mut radio::Radio<'a>,
) -> Progress {
    let Attempt { exchange, locate, is_setup, .. } = *attempt;
    let (request, steps) = (exchange.request, attempt.steps());
    let query = attempt.query.map(|place| &queries[place]);
    judge.uses(if is_setup { "CS" } else { "LP" });
    judge.saw(steps.request, request);
    judge.cast(request.source(), Role::Gmlc);

    hss::judge(judge, attempt, query.map(|query| query.request));
    let has_right_type = judge_type(judge, attempt, query);
    judge_client(judge, attempt, query);
    let measured = radio.judge(judge, steps, exchange, locate.kind.filter(|_| has_right_type));
    let wait =
        Wait::answer(steps.answer, &LOCATE_UNANSWERED, request, judge.timers.location_answer);
    let progress = judge.expect_after(measured.progress, wait, exchange.reply);

    let Some(reply) = exchange.reply else { return progress };
    let is_unknown_value =
        reply.answer().is_some_and(|answer| answer.error == Some(Refusal::UnexpectedDataValue));
    if is_unknown_value && locate.kind == Some(LocationType::InitiateActiveReport) {
        judge.fault(
            &EXTENSION_UNSUPPORTED,
            steps.answer,
            &[reply, request],
            "a result",
            reply.name,
        );
    }
    let exchanges = [Some(exchange), attempt.routing, query.map(Query::exchange)];
    judge.record.locations.push(LocationUpdate {
        trigger: if is_setup { Trigger::Setup } else { Trigger::Poll },
        frame: reply.frame,
        time: measured.report.unwrap_or(reply).time,
        area: exchange.result().and_then(|result| result.area).map(|area| area.to_string()),
        position: exchange.position().map(Into::into),
        messages: measured.messages
            + exchanges.iter().flatten().map(Exchange::messages).sum::<u32>(),
    });
    progress
}

fn cited<'a>(attempt: &Attempt<'a>, query: Option<&Query<'a>>) -> Vec<&'a Event> {
    [attempt.exchange.request].into_iter().chain(query.map(|query| query.request)).collect()
}

/// Returns whether the type is right, or could not be read.
fn judge_type<'a>(judge: &mut Judge<'a>, attempt: &Attempt<'a>, query: Option<&Query<'a>>) -> bool {
    use LocationType::{Current, CurrentOrLastKnown, Initial, InitiateActiveReport};
    let Some(kind) = attempt.locate.kind else { return true };
    let begins = matches!(kind, Initial | InitiateActiveReport);
    let (is_right, expected) = if attempt.is_setup {
        (begins, "initialLocation, currentOrLastKnownLocation or initiateActiveReport")
    } else {
        let is_asked = query.map_or(begins, |query| query.asked == Some(kind));
        (
            kind == Current || is_asked,
            "currentLocation, currentOrLastKnownLocation or the type that the PSAP asked for",
        )
    };
    if !is_right && kind != CurrentOrLastKnown {
        judge.fault(
            &LOCATE_WRONG_TYPE,
            attempt.steps().request,
            &cited(attempt, query),
            expected,
            kind,
        );
        return false;
    }
    true
}

fn judge_client<'a>(judge: &mut Judge<'a>, attempt: &Attempt<'a>, query: Option<&Query<'a>>) {
    let found = match attempt.locate.client {
        Client::Emergency | Client::Unread => return,
        Client::Other(1) => "valueAddedServices".into(),
        Client::Other(2) => "plmnOperatorServices".into(),
        Client::Other(3) => "lawfulInterceptServices".into(),
        Client::Other(code) => format!("client type {code}"),
        Client::Absent => "no client".into(),
    };
    judge.fault(
        &LOCATE_NOT_EMERGENCY,
        attempt.steps().request,
        &cited(attempt, query),
        "emergencyServices",
        found,
    );
}

fn judge_against_release<'a>(judge: &mut Judge<'a>, request: &'a Event, release: &Release<'a>) {
    if let Some(released) = release.acknowledged.filter(|released| released.precedes(request)) {
        let found = "a request after the LRF acknowledged the release";
        judge.fault(&LOCATE_AFTER_RELEASE, LP_4, &[request, released], "no more requests", found);
    }
}
