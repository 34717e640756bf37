//! Location after a transfer: the same anchor LRF, and the node that now serves the caller.

use super::Vcc;
use super::transfer::Transfer;
use crate::event::{Event, Fact, Number};
use crate::message::Endpoint;
use crate::network::{Interface, Link, Role};
use crate::procedure::judge::{Exchange, Judge};
use crate::procedure::locate::{self, Locating};
use crate::procedure::query::{Asker, Queries};
use crate::procedure::routing::Routing;
use crate::procedure::rule::{rules, source};
use crate::procedure::step::*;
use crate::procedure::timeline::Timeline;

rules! {
    /// The PSAP keeps asking the LRF that the call began with. An LRF's SIP and MLP addresses may
    /// differ, so a receiver counts as another only if the anchor itself speaks MLP or HELD in the
    /// capture, or if SIP or the profile shows the receiver to be an LRF.
    QUERY_TO_OTHER_LRF = "vcc-query-to-other-lrf", Error, Cited, "LP-1, EF-CP-1",
        "a query after a transfer goes to another LRF than the anchor", source::TRANSFER;
    /// After a transfer to the CS domain the request goes to the MSC that took the call, and after
    /// one to the IMS no longer to that MSC.
    LOCATE_AT_OLD_NODE = "vcc-locate-at-old-node", Error, Context, "LP-4, EF-CP-2a",
        "a request after a transfer goes to a node that does not serve the caller", source::TRANSFER;
}

pub fn judge<'a>(
    judge: &mut Judge<'a>,
    routing: &Routing<'a>,
    vcc: &Vcc<'a>,
    transfers: &[&Transfer<'a>],
    queries: &Queries<'a>,
    locating: &Locating<'a>,
) {
    // The caller has moved once the new leg is answered.
    let answer = |transfer: &Transfer<'a>| {
        let on_sip = transfer
            .leg
            .call_id
            .into_iter()
            .flat_map(|leg| routing.of_leg(leg))
            .filter_map(|hop| hop.transaction.success());
        let on_circuit =
            transfer.leg.circuit.iter().flat_map(|leg| leg.parts()).filter_map(|part| part.answer);
        on_sip.chain(on_circuit).max_by_key(|answer| answer.sequence)
    };
    let moves: Timeline<'a, &Transfer<'a>> =
        transfers.iter().filter_map(|&transfer| Some((answer(transfer)?, transfer))).collect();
    let Some((first_move, _)) = moves.first() else { return };

    let earlier_query = queries
        .iter()
        .rfind(|query| query.asker == Asker::Psap && query.request.precedes(first_move));
    let anchor = earlier_query
        .map(|query| query.request)
        .or(routing.lrf_question().map(|question| question.request()));
    for query in queries
        .iter()
        .filter(|query| query.asker == Asker::Psap && first_move.precedes(query.request))
    {
        if let Some(anchor) = anchor.filter(|anchor| is_other_lrf(judge, query.request, anchor)) {
            let step = judge.step_of(query.request).unwrap_or(LP_1);
            judge.fault(
                &QUERY_TO_OTHER_LRF,
                step,
                &[query.request, anchor],
                format_args!("the anchor, {}", anchor.to()),
                query.request.to(),
            );
        }
    }

    let on_map = locating.attempts.iter().map(|attempt| (attempt.exchange, attempt.routing));
    let is_slg = |event: &&Event| {
        event.interface == Interface::Slg
            && matches!(event.fact, Fact::Locate(_))
            && judge.is_taken(event)
    };
    let on_slg: Vec<_> =
        judge.events().filter(is_slg).map(|event| (judge.exchange(event), None)).collect();
    let located: Timeline<'a, Exchange<'a>> = locating
        .attempts
        .iter()
        .filter(|attempt| attempt.exchange.result().is_some())
        .map(|attempt| (attempt.exchange.request, attempt.exchange))
        .collect();
    for (exchange, hss) in on_map.chain(on_slg) {
        let request = exchange.request;
        let Some((moved, transfer)) = moves.before(request).next() else { continue };
        let is_wrong = if transfer.is_to_circuit() {
            let was_packet_switched = moves
                .before(moved)
                .next()
                .map_or(vcc.circuit.is_none(), |(_, before)| !before.is_to_circuit());
            let old = located
                .before(transfer.start())
                .next()
                .filter(|_| was_packet_switched)
                .map(|(_, old)| old);
            misses_msc(judge, exchange, hss, transfer, old)
        } else {
            let left =
                moves.before(moved).next().map_or(vcc.circuit, |(_, before)| before.leg.circuit);
            left.and_then(Msc::of).is_some_and(|msc| {
                msc.receives(judge, exchange) == Some(true) && !names_sgsn(hss, exchange, judge)
            })
        };
        if is_wrong && !judge.has_found(&locate::LOCATE_AT_OTHER_NODE) {
            let expected = if transfer.is_to_circuit() {
                "the MSC that took the call"
            } else {
                "the SGSN or MME that took the call"
            };
            let found = locate::receiver_number(exchange)
                .map_or(request.to().to_string(), |number| format!("node {number}"));
            judge.fault(
                &LOCATE_AT_OLD_NODE,
                judge.step_of(request).unwrap_or(LP_4),
                &[request, moved],
                expected,
                found,
            );
        }
    }
}

fn is_other_lrf(judge: &Judge<'_>, query: &Event, anchor: &Event) -> bool {
    let casts = |role| judge.profile.casts(query.destination(), role);
    !judge.profile.same_node(query.destination(), anchor.destination())
        && (anchor.interface == Interface::Le
            || judge.network.covers(Link::at(Interface::Le, anchor.to()))
            || judge.network.knows_as(query.to(), Role::Lrf)
            || casts(Role::Lrf) && judge.profile.node(anchor.destination()).is_some())
}

/// The MSC of a CS leg.
struct Msc<'a> {
    endpoint: &'a Endpoint,
    /// Known from its report.
    numbers: &'a [Number],
}

impl<'a> Msc<'a> {
    fn of(leg: super::circuit::CircuitLeg<'a>) -> Option<Self> {
        let reporter = leg.report.map(|(exchange, report)| Self {
            endpoint: exchange.request.source(),
            numbers: &report.serving.numbers,
        });
        let endpoint = leg
            .iam
            .map(|iam| iam.event.source())
            .or(leg.setup.map(|setup| setup.event.destination()));
        reporter.or(endpoint.map(|endpoint| Self { endpoint, numbers: &[] }))
    }

    /// None where nothing tells, as behind a transfer point.
    fn receives(&self, judge: &Judge<'_>, exchange: Exchange<'_>) -> Option<bool> {
        let receiver = exchange.request.destination();
        let by_number = (!self.numbers.is_empty())
            .then(|| locate::is_sent_to(judge, exchange, self.numbers))
            .flatten();
        let by_address = judge.profile.same_node(receiver, self.endpoint)
            && receiver
                .point_code
                .zip(self.endpoint.point_code)
                .is_none_or(|(one, other)| one == other);
        by_number.or(by_address.then_some(true))
    }
}

/// Whether the HSS named the request's receiver as an SGSN.
fn names_sgsn(hss: Option<Exchange<'_>>, exchange: Exchange<'_>, judge: &Judge<'_>) -> bool {
    hss.and_then(|hss| hss.result()).is_some_and(|result| {
        let main = &result.serving.numbers[..result.serving.numbers.len().min(1)];
        result.serving.packet_switched && locate::is_sent_to(judge, exchange, main) != Some(false)
    })
}

/// `old` is a request that the packet-switched side answered before the transfer.
fn misses_msc<'a>(
    judge: &Judge<'a>,
    exchange: Exchange<'a>,
    hss: Option<Exchange<'a>>,
    transfer: &Transfer<'a>,
    old: Option<Exchange<'a>>,
) -> bool {
    let request = exchange.request;
    let msc = transfer.leg.circuit.and_then(Msc::of);
    if request.interface == Interface::Slg {
        return true;
    }
    if let Some(receives) = msc.as_ref().and_then(|msc| msc.receives(judge, exchange)) {
        return !receives;
    }
    let is_old_node = old.is_some_and(|old| {
        match (locate::receiver_number(old), locate::receiver_number(exchange)) {
            (Some(before), Some(now)) => before.matches(now),
            _ => old.request.destination() == request.destination(),
        }
    });
    let speaks_map = msc
        .map(|msc| msc.endpoint.address())
        .is_some_and(|msc| msc != request.to() && judge.covers(Link::at(Interface::Lg, msc)));
    is_old_node
        || speaks_map
        || names_sgsn(hss, exchange, judge)
        || judge.covers(Link::at(Interface::Gn, request.to()))
}
