//! The GMLC locates the caller over MAP and RANAP: CS-4 to CS-10, and LP-2 to LP-8.

mod radio;

use super::judge::{Exchange, Judge};
use super::query::{Asker, Means, Queries};
use super::release::Release;
use super::rule::{rules, source};
use super::step::*;
use super::timeline::Timeline;
use super::wait::{Progress, Wait};
use crate::event::{Client, Event, Fact, Locate, LocationType, Number, Refusal, ReportEvent};
use crate::network::{Interface, Link, Role};
use crate::report::{LocationUpdate, StepStatus, Trigger};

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
    let routing = judge.select(|event, fact| {
        (matches!(fact, Fact::RoutingQuery) && event.interface == Interface::Lh).then_some(())
    });
    let announced = judge.events().find(|event| {
        matches!(&event.fact, Fact::Report(report)
            if matches!(report.event, ReportEvent::Origination | ReportEvent::Handover))
    });
    let radio = radio::Radio::of(judge);
    let mut locating = Locating {
        attempts: Vec::new(),
        terminations: Vec::new(),
        idle_routing: Vec::new(),
        radio,
    };
    let mut used_routing = Vec::new();
    for (request, locate) in requests.iter() {
        let exchange = judge.exchange(request);
        let previous = requests.before(request).next().map(|(previous, _)| previous);
        let asked_hss =
            routing.before(request).next().map(|(query, ())| judge.exchange(query)).filter(
                |query| {
                    previous.is_none_or(|previous| previous.precedes(query.request))
                        && request.time.saturating_sub(query.request.time)
                            <= judge.timers.location_answer
                },
            );
        used_routing.extend(asked_hss.map(|query| query.request.sequence));
        if locate.kind == Some(LocationType::TerminateActiveReport) {
            locating.terminations.push(exchange);
            continue;
        }
        let query = queries.awaiting(request);
        if !belongs_to_call(locate, request, query.map(|place| &queries[place]), &requests) {
            locating.radio.set_aside(judge, exchange);
            continue;
        }
        let is_setup = match query {
            Some(place) => queries[place].asker == Asker::Ecscf,
            None => is_unprompted_setup(judge, locate, &locating),
        };
        let attempt = Attempt { exchange, locate, is_setup, query, routing: asked_hss };
        let knows_node = announced.is_some_and(|report| report.precedes(request));
        let progress = judge_attempt(judge, &attempt, queries, &mut locating.radio, knows_node);
        if let Some(released) = release.acknowledged.filter(|released| released.precedes(request)) {
            let found = "a request after the LRF acknowledged the release";
            judge.fault(
                &LOCATE_AFTER_RELEASE,
                LP_4,
                &[request, released],
                "no more requests",
                found,
            );
        }
        if let Some(place) = query {
            queries[place].means = Some(Means::Map);
            queries[place].waits_for(progress);
        }
        locating.attempts.push(attempt);
    }
    for (request, ()) in
        routing.iter().filter(|(own, ())| used_routing.binary_search(&own.sequence).is_err())
    {
        match queries.awaiting(request).map(|place| &mut queries[place]) {
            // The HSS refused or stayed silent, so that no location request followed.
            Some(query) => {
                let steps = if query.asker == Asker::Ecscf { &AT_SETUP } else { &IN_POLL };
                query.waits_for(judge_hss_answer(judge, steps, judge.exchange(request)));
                query.means.get_or_insert(Means::Map);
            }
            None => locating.idle_routing.push(request),
        }
    }
    locating
}

/// Another client's request is the call's only if a query waits and gets no better one.
fn belongs_to_call(
    locate: &Locate,
    request: &Event,
    query: Option<&super::query::Query<'_>>,
    requests: &Timeline<'_, &Locate>,
) -> bool {
    let is_unserved = |query: &super::query::Query<'_>| {
        let next_query = query.reply;
        query.means.is_none()
            && !requests
                .between(request, next_query)
                .take(if next_query.is_some() { 8 } else { 0 })
                .any(|(_, later)| later.client == Client::Emergency)
    };
    matches!(locate.client, Client::Emergency | Client::Unread) || query.is_some_and(is_unserved)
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
    knows_node: bool,
) -> Progress {
    let Attempt { exchange, locate, is_setup, .. } = *attempt;
    let (request, steps) = (exchange.request, if is_setup { &AT_SETUP } else { &IN_POLL });
    let query = attempt.query.map(|place| &queries[place]);
    judge.uses(if is_setup { "CS" } else { "LP" });
    judge.saw(steps.request, request);
    judge.cast(&request.source, Role::Gmlc);

    match attempt.routing {
        Some(routing) => judge_routing(judge, steps, routing, exchange),
        None if knows_node || !locate.target.has_subscription() => {}
        None => judge_skipped_routing(judge, steps, request, query.map(|query| query.request)),
    }
    let has_right_type =
        judge_type(judge, steps, attempt, query.map(|query| (query.request, query.asked)));
    if let Client::Other(_) | Client::Absent = locate.client {
        let cited: Vec<&Event> =
            [request].into_iter().chain(query.map(|query| query.request)).collect();
        let found = match locate.client {
            Client::Other(code) => format!("client type {code}"),
            _ => "no client".into(),
        };
        judge.fault(
            &LOCATE_NOT_EMERGENCY,
            steps.request,
            &cited,
            "client type emergencyServices",
            found,
        );
    }

    let measured = radio.judge(judge, steps, exchange, locate.kind.filter(|_| has_right_type));
    let wait =
        Wait::answer(steps.answer, &LOCATE_UNANSWERED, request, judge.timers.location_answer);
    let progress = judge.expect_after(measured.progress, wait, exchange.reply);
    if let Some(reply) = exchange.reply {
        let refusal = reply.answer().and_then(|answer| answer.error);
        if locate.kind == Some(LocationType::InitiateActiveReport)
            && refusal == Some(Refusal::UnexpectedDataValue)
        {
            judge.fault(
                &EXTENSION_UNSUPPORTED,
                steps.answer,
                &[reply, request],
                "a result",
                "unexpectedDataValue",
            );
        }
        let result = exchange.result();
        judge.record.locations.push(LocationUpdate {
            trigger: if is_setup { Trigger::Setup } else { Trigger::Poll },
            frame: reply.frame,
            time: measured.report.unwrap_or(reply).time,
            area: result.and_then(|result| result.area).map(|area| area.to_string()),
            position: exchange.position().map(Into::into),
            messages: [Some(exchange), attempt.routing, query.map(|query| query.exchange())]
                .iter()
                .flatten()
                .fold(measured.messages, |sum, exchange| sum + exchange.messages()),
        });
    }
    progress
}

fn judge_hss_answer<'a>(judge: &mut Judge<'a>, steps: &Steps, routing: Exchange<'a>) -> Progress {
    judge.cast_both(routing.request, Role::Gmlc, Role::Hss);
    judge.expect_answer(steps.routing, &ROUTING_INFO_UNANSWERED, routing)
}

fn judge_routing<'a>(
    judge: &mut Judge<'a>,
    steps: &Steps,
    routing: Exchange<'a>,
    locate: Exchange<'a>,
) {
    let request = locate.request;
    let deadline = judge_hss_answer(judge, steps, routing).deadline;
    if !routing.is_answered_before(request) {
        if request.time <= deadline {
            let cited = [request, routing.request];
            judge.fault(
                &LOCATE_BEFORE_ROUTING_INFO,
                steps.request,
                &cited,
                "the HSS's answer first",
                "none yet",
            );
        }
        return;
    }
    let (Some(reply), Some(result)) = (routing.reply, routing.result()) else { return };
    let role = if result.serving.packet_switched { Role::Sgsn } else { Role::Msc };
    judge.cast(&request.destination, role);
    if let (Some(named), Some(false)) =
        (result.serving.numbers.first(), is_sent_to(judge, locate, &result.serving.numbers))
    {
        let found = receiver_number(locate)
            .map_or(request.to().to_string(), |number| format!("node {number}"));
        judge.fault(
            &LOCATE_AT_OTHER_NODE,
            steps.request,
            &[request, reply],
            format_args!("node {named}"),
            found,
        );
    }
}

/// The global title of the node that a request went to.
pub fn receiver_number(exchange: Exchange<'_>) -> Option<Number> {
    let answerer = || exchange.reply?.source.global_title;
    exchange.request.destination.global_title.or_else(answerer).map(Number::from_global_title)
}

/// Whether a request went to a node with one of these numbers; None where nothing tells.
pub fn is_sent_to(judge: &Judge<'_>, exchange: Exchange<'_>, numbers: &[Number]) -> Option<bool> {
    let named = || {
        judge.profile.nodes.iter().filter(|node| numbers.iter().any(|own| node.has_number(*own)))
    };
    if named().any(|node| node.has_endpoint(&exchange.request.destination)) {
        return Some(true);
    }
    let titles = [
        exchange.request.destination.global_title,
        exchange.reply.and_then(|reply| reply.source.global_title),
    ];
    let is_named =
        |title: u64| numbers.iter().any(|own| own.matches(Number::from_global_title(title)));
    let by_title = titles.into_iter().flatten().map(is_named).reduce(|one, other| one || other);
    by_title.or_else(|| named().next().map(|_| false))
}

fn judge_skipped_routing<'a>(
    judge: &mut Judge<'a>,
    steps: &Steps,
    request: &'a Event,
    query: Option<&'a Event>,
) {
    let since = query.map_or(request.time.saturating_sub(judge.timers.pass_on), |query| query.time);
    let link = Link::at(Interface::Lh, request.from());
    // At the very start of a capture, the HSS query may have gone just before it.
    let is_first = judge.all_events.first().is_some_and(|first| first.sequence == request.sequence);
    if !is_first && judge.confirm_absence(steps.routing.0, link, request, (since, request.time)) {
        judge.miss(steps.routing.0, query.unwrap_or(request), link);
        let (expected, found) = ("sendRoutingInfoForLCS first", "none");
        judge.report(&HSS_QUERY_SKIPPED, Some(steps.routing.0), &[request], expected, found);
    } else {
        judge.mark(steps.routing.0, StepStatus::NotCaptured);
        judge.mark(steps.routing.1, StepStatus::NotCaptured);
    }
}

/// Returns whether the type is right, or could not be read.
fn judge_type<'a>(
    judge: &mut Judge<'a>,
    steps: &Steps,
    attempt: &Attempt<'a>,
    query: Option<(&'a Event, Option<LocationType>)>,
) -> bool {
    use LocationType::{Current, CurrentOrLastKnown, Initial, InitiateActiveReport};
    let (request, Some(kind)) = (attempt.exchange.request, attempt.locate.kind) else {
        return true;
    };
    let (is_right, expected) = match query {
        _ if attempt.is_setup => (
            matches!(kind, Initial | CurrentOrLastKnown | InitiateActiveReport),
            "initialLocation, currentOrLastKnownLocation or initiateActiveReport",
        ),
        _ => (
            matches!(kind, Current | CurrentOrLastKnown)
                || query.map_or(matches!(kind, Initial | InitiateActiveReport), |(_, asked)| {
                    asked == Some(kind)
                }),
            "currentLocation, currentOrLastKnownLocation or the type that the PSAP asked for",
        ),
    };
    if !is_right {
        let cited: Vec<&Event> =
            [request].into_iter().chain(query.map(|(query, _)| query)).collect();
        judge.fault(&LOCATE_WRONG_TYPE, steps.request, &cited, expected, kind);
    }
    is_right
}
