//! What becomes of the service, the location and the callback number on the way to the PSAP.

use std::collections::BTreeMap;

use super::Scene;
use super::routing::{Hop, Purpose, Routing};
use super::transaction::Transactions;
use crate::event::{Civic, Conveyance, Event, Fact, Method, Number, Point, Service, SipDetail};
use crate::vocabulary::{Interface, Timer};

/// One request on two hops: the last that had something, and the first after it that lacks it.
#[derive(Clone, Copy)]
pub struct Change<'a> {
    pub before: &'a Event,
    pub after: &'a Event,
}

impl Change<'_> {
    /// Whether one node got the first and sent the second, with no hop between that is not captured.
    pub fn is_at_one_node(&self) -> bool {
        let vias = |event: &Event| event.sip().map_or(0, |sip| sip.vias);
        self.before.to() == self.after.from()
            || vias(self.before).checked_add(1) == Some(vias(self.after))
    }

    fn is_for_privacy(&self) -> bool {
        self.before.sip().and_then(|sip| sip.invite()).is_some_and(|invite| invite.wants_privacy)
    }
}

/// The INVITE and the location updates, from the caller to the last node that is captured. What a
/// later node puts back is no loss.
#[derive(Default)]
pub struct Way<'a> {
    pub misspelt: Option<Hop<'a>>,
    pub rewritten: Option<Change<'a>>,
    pub dropped_locations: Vec<Change<'a>>,
    pub altered_locations: Vec<Change<'a>>,
    /// Each hop of a request whose location no LRF replaces, with the hop before it.
    pub passed_on: Vec<Change<'a>>,
    pub number_lost: Option<(Change<'a>, Number)>,
    /// Whether the first captured INVITE asks for privacy.
    pub wants_privacy: bool,
    /// Whether an LRF gave, or may have given unseen, a key or a reference for the PSAP.
    pub has_lrf_key: bool,
}

impl<'a> Way<'a> {
    pub fn of(
        scene: &Scene<'a>,
        sip: &Transactions<'a>,
        routing: &Routing<'a>,
        last: &Hop<'a>,
    ) -> Self {
        let hops = routing.way_to(last);
        let redirects = || routing.hops.iter().filter_map(Hop::redirection);
        let is_lrf_unseen = match routing.lrf_question() {
            Some(question) => question.transaction.response.is_none(),
            None => scene.all_events.iter().any(shows_lrf),
        };
        // The key of an LRF that is not captured shows only as a number that is new on the last hop.
        let is_new = |number: &Number| {
            let earlier =
                hops.iter().filter(|hop| !hop.is(last)).flat_map(|hop| &hop.invite.asserted);
            !earlier.chain(&last.invite.from_number).any(|own| own.matches(*number))
        };
        let may_have_key =
            routing.lrf_question().is_none() && last.invite.asserted.iter().any(is_new);
        let is_misspelt =
            |hop: &Hop<'a>| hop.invite.dialled().is_some_and(|(_, own)| own == Service::Misspelt);
        let mut way = Self {
            misspelt: hops.iter().copied().find(is_misspelt),
            rewritten: rewritten(&hops),
            wants_privacy: hops.first().is_some_and(|hop| hop.invite.wants_privacy),
            has_lrf_key: is_lrf_unseen
                || may_have_key
                || redirects().any(|own| own.gives_key || own.gives_location),
            ..Self::default()
        };
        if !redirects().any(|own| own.gives_location) {
            way.follow_location(scene, &Vec::from_iter(hops.iter().map(Hop::request)));
            updates(sip, routing).for_each(|requests| way.follow_location(scene, &requests));
        }
        // A PSAP that gets a location needs no key, unless the caller is mobile.
        let has_location = last.request().conveyance().is_some_and(Conveyance::has_location);
        let may_be_key =
            may_have_key && (!has_location || hops.iter().any(|hop| hop.invite.names_cell));
        if !is_lrf_unseen && !may_be_key && !redirects().any(|own| own.gives_key) {
            way.number_lost = number_lost(&hops).filter(|(change, _)| !change.is_for_privacy());
        }
        way
    }

    /// `requests` is one request on each of its hops.
    fn follow_location(&mut self, scene: &Scene<'a>, requests: &[&'a Event]) {
        let nothing = Conveyance::default();
        let conveyed = |request: &'a Event| request.conveyance().unwrap_or(&nothing);
        let mut all = requests.iter().copied().map(conveyed);
        let (Some(last), Some(first)) =
            (all.clone().next_back(), all.find(|own| own.has_location()))
        else {
            return;
        };
        let is_private = |change: &Change<'a>| self.wants_privacy || change.is_for_privacy();
        let dropped = lost_at(requests, |request| is_kept(first, conveyed(request)))
            .filter(|change| !self.has_lrf_key && !is_private(change));
        let altered = if !last.value.is_empty() {
            let is_true = |request| is_unaltered(scene, first, request, conveyed(request));
            // A node routes on what it is given, even if a later one has the true location again.
            let changed_midway = || {
                let mut changes =
                    requests.windows(2).map(|pair| Change { before: pair[0], after: pair[1] });
                changes.find(|own| {
                    is_true(own.before)
                        && !conveyed(own.after).value.is_empty()
                        && !is_true(own.after)
                })
            };
            lost_at(requests, is_true)
                .or_else(changed_midway)
                .filter(|change| !(is_private(change) && is_coarser(first, conveyed(change.after))))
        } else if first.value.is_empty() && last.has_location() && !self.has_lrf_key {
            lost_at(requests, |request| keeps_reference(first, conveyed(request)))
                .filter(|change| !is_private(change) && !has_asked_server(scene, change.after))
        } else {
            None
        };
        self.passed_on
            .extend(requests.windows(2).map(|pair| Change { before: pair[0], after: pair[1] }));
        self.dropped_locations.extend(dropped);
        self.altered_locations.extend(altered);
    }
}

/// Each re-INVITE and UPDATE of the call's setup legs, on all its hops.
fn updates<'a>(
    sip: &Transactions<'a>,
    routing: &Routing<'a>,
) -> impl Iterator<Item = Vec<&'a Event>> {
    let mut hops: BTreeMap<_, Vec<&'a Event>> = BTreeMap::new();
    for own in sip.iter().filter(|own| {
        own.sip.in_dialog && matches!(own.sip.method, Method::Invite | Method::Update)
    }) {
        if routing.purpose_of(own.sip.call_id) == Some(Purpose::Setup) {
            let key = (own.sip.call_id.bits(), own.sip.from_tag.bits(), own.sip.cseq);
            hops.entry(key).or_default().push(own.request);
        }
    }
    hops.into_values().map(|mut requests| {
        requests.sort_by_key(|request| request.sip().map(|sip| sip.vias));
        requests
    })
}

fn rewritten<'a>(hops: &[Hop<'a>]) -> Option<Change<'a>> {
    let is_sos =
        |hop: &Hop<'a>| matches!(hop.invite.service, Service::Sos | Service::EmergencyNumber);
    let is_other = |hop: &Hop<'a>| matches!(hop.invite.service, Service::Other | Service::SosTest);
    let onward = &hops[hops.iter().position(is_sos)?..];
    let pair = onward.windows(2).find(|pair| is_other(&pair[1]))?;
    Some(Change { before: pair[0].request(), after: pair[1].request() })
}

/// The first proxy replaces what the UE asserts, so only a later hop's number is the callback number.
fn number_lost<'a>(hops: &[Hop<'a>]) -> Option<(Change<'a>, Number)> {
    let hops = &hops[usize::from(hops.first()?.is_origin())..];
    let asserted = hops.iter().map(|hop| &hop.invite.asserted).find(|own| !own.is_empty())?;
    let has_it = |request: &Event| {
        request.sip().and_then(|sip| sip.invite()).is_some_and(|invite| {
            let from = invite.from_number.filter(|_| invite.asserted.is_empty());
            let mut numbers = invite.asserted.iter().copied().chain(from);
            numbers.any(|own| asserted.iter().any(|number| number.matches(own)))
        })
    };
    Some((lost_at(&Vec::from_iter(hops.iter().map(Hop::request)), has_it)?, asserted[0]))
}

/// Where something that an earlier hop had is gone for good.
fn lost_at<'a>(requests: &[&'a Event], has_it: impl Fn(&'a Event) -> bool) -> Option<Change<'a>> {
    let last = requests.iter().copied().rposition(has_it)?;
    Some(Change { before: requests[last], after: requests.get(last + 1)? })
}

/// A network that locates the caller has an LRF.
fn shows_lrf(event: &Event) -> bool {
    match &event.fact {
        Fact::Sip(sip) => match (sip.status, sip.detail.as_deref()) {
            (None, Some(SipDetail::Notify(_) | SipDetail::Subscribe { .. })) => true,
            (status, _) => status == Some(300),
        },
        Fact::Query(query) => !query.is_held,
        Fact::Push(_) | Fact::RoutingQuery | Fact::Report(_) | Fact::Locate(_) | Fact::Lpp(_) => {
            true
        }
        _ => false,
    }
}

/// A node may put a reference of its own for a value, or the value for a reference.
fn is_kept(first: &Conveyance, later: &Conveyance) -> bool {
    let has_value = !later.value.is_empty() && (later.names_part || !first.names_part);
    let has_reference = match first.value.is_empty() {
        true => !later.references.is_empty(),
        false => later.references.iter().any(|own| !first.references.contains(own)),
    };
    has_value || has_reference
}

/// A border node may hide the server's host, so the URI's last segment is what has to stay.
fn keeps_reference(first: &Conveyance, later: &Conveyance) -> bool {
    fn name(uri: &str) -> Option<&str> {
        uri.split('@').next()?.rsplit(['/', ':']).next()
    }
    first.references.iter().any(|uri| later.references.iter().any(|own| name(own) == name(uri)))
}

/// The answers that came shortly before `request`, the latest first.
fn answers_before<'a>(scene: &Scene<'a>, request: &'a Event) -> impl Iterator<Item = &'a Event> {
    let end = scene.all_events.partition_point(|event| event.precedes(request));
    let earlier = scene.budget.bound(scene.all_events[..end].iter().rev());
    let recent = earlier.take_while(|event| scene.is_within(Timer::LocationAnswer, event, request));
    recent.filter(|event| event.answer().is_some())
}

fn has_asked_server<'a>(scene: &Scene<'a>, request: &'a Event) -> bool {
    answers_before(scene, request).any(|answer| answer.interface == Interface::Le)
}

/// A node may add a location, or put in one that a location server has just given.
fn is_unaltered<'a>(
    scene: &Scene<'a>,
    first: &Conveyance,
    request: &'a Event,
    later: &Conveyance,
) -> bool {
    let holds =
        |point: Point| later.value.points.iter().any(|own| scene.is_same_position(*own, point));
    let keeps_points = first.value.points.iter().copied().all(holds);
    let keeps_civic = (first.value.civic.as_ref())
        .is_none_or(|civic| later.value.civic.as_ref().is_some_and(|own| civic.is_kept_in(own)));
    let is_from_server =
        || answers_before(scene, request).filter_map(|own| own.answer()?.position).any(holds);
    !later.value.is_empty() && ((keeps_points && keeps_civic) || is_from_server())
}

/// Whether `later` says less than `first`, and nothing else.
fn is_coarser(first: &Conveyance, later: &Conveyance) -> bool {
    let surrounds = |own: &Point| {
        let radius = f64::from(own.uncertainty.unwrap_or_default());
        first.value.points.iter().any(|point| own.metres_to(*point) <= radius)
    };
    let is_part =
        |own: &Civic| first.value.civic.as_ref().is_some_and(|civic| own.is_kept_in(civic));
    later.value.points.iter().all(surrounds) && later.value.civic.iter().all(is_part)
}
