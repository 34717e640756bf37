//! Location after a transfer: which LRF the PSAP asks, and which node the GMLC asks.

use super::Vcc;
use super::circuit::CircuitLeg;
use super::transfer::Transfer;
use crate::event::{Event, Number};
use crate::message::Endpoint;
use crate::model::control_plane::ControlPlane;
use crate::model::locating::Locating;
use crate::model::query::Queries;
use crate::model::routing::{Hop, Routing};
use crate::model::{Exchange, Scene, hss};
use crate::vocabulary::{Interface, Role};

#[derive(Default)]
pub struct Continuity<'a> {
    /// The PSAP's queries to another LRF, each with a message to the anchor.
    pub strayed_queries: Vec<(&'a Event, &'a Event)>,
    pub strayed_requests: Vec<StrayedRequest<'a>>,
}

/// A location request to a node that the caller has left.
pub struct StrayedRequest<'a> {
    pub request: &'a Event,
    pub receiver: String,
    /// The answer on the new leg.
    pub moved: &'a Event,
    pub is_on_circuit: bool,
}

impl<'a> Continuity<'a> {
    pub fn is_empty(&self) -> bool {
        self.strayed_queries.is_empty() && self.strayed_requests.is_empty()
    }

    pub fn of(
        scene: &'a Scene<'a>,
        routing: &Routing<'a>,
        vcc: &Vcc<'a>,
        queries: &Queries<'a>,
        locatings: &[Locating<'a>],
        control_plane: &ControlPlane<'a>,
    ) -> Self {
        // The caller has moved once the new leg is answered.
        let answer = |transfer: &Transfer<'a>| {
            let hops = transfer.leg.call_id.into_iter().flat_map(|leg| routing.of_leg(leg));
            let on_circuit = transfer
                .leg
                .circuit
                .iter()
                .flat_map(|leg| leg.parts())
                .filter_map(|part| part.answer);
            hops.filter_map(|hop| hop.transaction.success())
                .chain(on_circuit)
                .max_by_key(|own| own.sequence)
        };
        let moved =
            vcc.transfers.iter().enumerate().filter(|(_, transfer)| transfer.handover.has_moved);
        let moves =
            scene.timeline(moved.filter_map(|(index, transfer)| Some((answer(transfer)?, index))));
        let Some((first_move, _)) = moves.first() else { return Self::default() };

        let of_psap = queries
            .all
            .iter()
            .filter(|own| !own.query.is_setup)
            .map(|own| own.query.exchange.request);
        let earlier = of_psap.clone().rfind(|query| query.precedes(first_move));
        let anchor = earlier.or(routing.lrf_question().map(Hop::request));
        let strayed_queries =
            of_psap.filter(|query| first_move.precedes(query)).filter_map(|query| {
                Some((query, anchor.filter(|anchor| is_other_lrf(scene, query, anchor))?))
            });

        let on_map = locatings.iter().filter_map(|own| Some((own.request?, own.hss)));
        let attempts = control_plane.attempts();
        let on_slg = attempts.filter_map(|own| Some((own.slg?, None)));
        let answered = on_map.clone().filter(|(own, _)| own.result().is_some());
        let located = scene.timeline(answered.map(|(own, _)| (own.request, own)));
        let strayed_requests = on_map.chain(on_slg).filter_map(|(exchange, hss)| {
            let mut earlier =
                moves.before(exchange.request).map(|(own, index)| (own, &vcc.transfers[index]));
            let (moved, transfer) = earlier.next()?;
            let before = earlier.next().map(|(_, before)| before);
            let is_strayed = if transfer.is_to_circuit() {
                let was_packet_switched =
                    before.map_or(vcc.circuit.is_none(), |before| !before.is_to_circuit());
                let old = located.before(transfer.start).next().filter(|_| was_packet_switched);
                misses_msc(scene, exchange, hss, transfer, old.map(|(_, old)| old))
            } else {
                let left =
                    before.map_or(vcc.circuit, |before| before.leg.circuit).and_then(Msc::of);
                left.is_some_and(|msc| {
                    msc.receives(scene, exchange) == Some(true) && !names_sgsn(scene, hss, exchange)
                })
            };
            is_strayed.then(|| StrayedRequest {
                request: exchange.request,
                receiver: hss::receiver_name(exchange),
                moved,
                is_on_circuit: transfer.is_to_circuit(),
            })
        });
        Self {
            strayed_queries: strayed_queries.collect(),
            strayed_requests: strayed_requests.collect(),
        }
    }
}

fn is_other_lrf(scene: &Scene<'_>, query: &Event, anchor: &Event) -> bool {
    let settings = scene.settings;
    let is_named_lrf = settings.names_as(query.destination(), Role::Lrf)
        && settings.node(anchor.destination()).is_some();
    !settings.same_node(query.destination(), anchor.destination())
        && (scene.speaks(anchor.to(), Interface::Le)
            || scene.network.knows_as(query.to(), Role::Lrf)
            || is_named_lrf)
}

/// The MSC of a CS leg.
struct Msc<'a> {
    endpoint: &'a Endpoint,
    /// Known from its report.
    numbers: &'a [Number],
}

impl<'a> Msc<'a> {
    fn of(leg: CircuitLeg<'a>) -> Option<Self> {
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
    fn receives(&self, scene: &Scene<'_>, exchange: Exchange<'_>) -> Option<bool> {
        let receiver = exchange.request.destination();
        let by_number = (!self.numbers.is_empty())
            .then(|| hss::is_sent_to(scene, exchange, self.numbers))
            .flatten();
        let by_address = scene.settings.same_node(receiver, self.endpoint)
            && receiver
                .point_code
                .zip(self.endpoint.point_code)
                .is_none_or(|(one, other)| one == other);
        by_number.or(by_address.then_some(true))
    }
}

/// Whether the HSS named the request's receiver as an SGSN.
fn names_sgsn(scene: &Scene<'_>, hss: Option<Exchange<'_>>, exchange: Exchange<'_>) -> bool {
    hss.and_then(|hss| hss.result()).is_some_and(|result| {
        let main = &result.serving().numbers[..result.serving().numbers.len().min(1)];
        result.serving().packet_switched && hss::is_sent_to(scene, exchange, main) != Some(false)
    })
}

/// `old` is a request that the packet-switched side answered before the transfer.
fn misses_msc<'a>(
    scene: &Scene<'a>,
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
    if let Some(receives) = msc.as_ref().and_then(|msc| msc.receives(scene, exchange)) {
        return !receives;
    }
    let is_old_node =
        old.is_some_and(|old| match (hss::receiver_number(old), hss::receiver_number(exchange)) {
            (Some(before), Some(now)) => before.matches(now),
            _ => old.request.destination() == request.destination(),
        });
    let speaks_map = msc
        .map(|msc| msc.endpoint.address())
        .is_some_and(|msc| msc != request.to() && scene.speaks(msc, Interface::Lg));
    is_old_node
        || speaks_map
        || names_sgsn(scene, hss, exchange)
        || scene.speaks(request.to(), Interface::Gn)
}
