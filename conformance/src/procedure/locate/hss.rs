//! The GMLC asks the HSS for the serving node: CS-4 and CS-5, and LP-2 and LP-3.

use super::{
    AT_SETUP, Attempt, HSS_QUERY_SKIPPED, IN_POLL, LOCATE_AT_OTHER_NODE,
    LOCATE_BEFORE_ROUTING_INFO, ROUTING_INFO_UNANSWERED, Steps,
};
use crate::event::{Event, Fact, Number, ReportEvent};
use crate::network::{Interface, Link, Role};
use crate::procedure::judge::{Exchange, Judge};
use crate::procedure::query::{Asker, Means, Queries};
use crate::procedure::timeline::Timeline;
use crate::procedure::wait::Progress;
use crate::report::StepStatus;

pub struct HssQueries<'a> {
    all: Timeline<'a>,
    /// Those that a location request follows, by sequence number, in order.
    claimed: Vec<u64>,
    /// The first report in which the serving node made itself known.
    announcement: Option<&'a Event>,
}

impl<'a> HssQueries<'a> {
    pub fn of(judge: &Judge<'a>) -> Self {
        let announces = |event: &&Event| matches!(&event.fact, Fact::Report(report) if matches!(report.event, ReportEvent::Origination | ReportEvent::Handover));
        let all = judge.select(|event, fact| {
            (matches!(fact, Fact::RoutingQuery) && event.interface == Interface::Lh).then_some(())
        });
        Self { all, claimed: Vec::new(), announcement: judge.events().find(announces) }
    }

    /// The query that leads to `request`: the last since the request before it.
    pub fn claim(
        &mut self,
        judge: &Judge<'a>,
        request: &Event,
        previous: Option<&Event>,
    ) -> Option<Exchange<'a>> {
        let (query, ()) = self.all.before(request).next()?;
        let is_recent = request.time.saturating_sub(query.time) <= judge.timers.location_answer;
        (is_recent && previous.is_none_or(|previous| previous.precedes(query))).then(|| {
            self.claimed.push(query.sequence);
            judge.exchange(query)
        })
    }

    pub fn is_needless_for(&self, request: &Event) -> bool {
        self.announcement.is_some_and(|report| report.precedes(request))
    }

    /// Judges those after which the GMLC got no further, and returns those that serve no query.
    pub fn judge_unclaimed(
        &self,
        judge: &mut Judge<'a>,
        queries: &mut Queries<'a>,
    ) -> Vec<&'a Event> {
        let mut idle = Vec::new();
        for (request, ()) in
            self.all.iter().filter(|(own, ())| self.claimed.binary_search(&own.sequence).is_err())
        {
            let Some(query) = queries.awaiting(request).map(|place| &mut queries[place]) else {
                idle.push(request);
                continue;
            };
            let steps = if query.asker == Asker::Ecscf { &AT_SETUP } else { &IN_POLL };
            query.waits_for(judge_hss_answer(judge, steps, judge.exchange(request)));
            query.means.get_or_insert(Means::Map);
        }
        idle
    }
}

/// `query` is the request of the E-CSCF or the PSAP that the attempt serves.
pub fn judge<'a>(judge: &mut Judge<'a>, attempt: &Attempt<'a>, query: Option<&'a Event>) {
    match attempt.routing {
        Some(routing) => judge_routing(judge, attempt.steps(), routing, attempt.exchange),
        None if attempt.knows_node || !attempt.locate.target.has_subscription() => {}
        None => judge_skipped_routing(judge, attempt.steps(), attempt.exchange.request, query),
    }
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
    judge.cast(request.destination(), role);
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
    let answerer = || exchange.reply?.source().global_title;
    exchange.request.destination().global_title.or_else(answerer).map(Number::from_global_title)
}

/// Whether a request went to a node with one of these numbers; None where nothing tells.
pub fn is_sent_to(judge: &Judge<'_>, exchange: Exchange<'_>, numbers: &[Number]) -> Option<bool> {
    let named = || {
        judge.profile.nodes.iter().filter(|node| numbers.iter().any(|own| node.has_number(*own)))
    };
    if named().any(|node| node.has_endpoint(exchange.request.destination())) {
        return Some(true);
    }
    let titles = [
        exchange.request.destination().global_title,
        exchange.reply.and_then(|reply| reply.source().global_title),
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
