//! Location in a 5G core: the AMF's sessions with the LMF, what it tells the GMLC unasked, the
//! GMLC's requests, and handovers.

mod handover;
mod induced;
mod parcels;
mod requests;
mod session;
mod terminated;

pub use handover::Handover;
pub use induced::{Induced, Notification};
pub use parcels::{Downlink, Parcels, Uplink};
pub use requests::{Request, Requests};
pub use session::Session;
pub use terminated::Query;

use super::bearer::Bearers;
use super::lpp::Positioning;
use super::proxy::is_reset;
use super::query::Queries;
use super::release::Release;
use super::{Exchange, Scene};
use crate::event::{Event, Operation, Sbi};
use crate::message::Endpoint;
use crate::vocabulary::Role;

/// A request of a 5G service with what came of it, however many hops it took.
#[derive(Clone, Copy)]
pub struct Invocation<'a> {
    pub request: &'a Event,
    pub asked: &'a Sbi,
    pub reply: Option<&'a Event>,
    /// The reset of its stream, or the end of its connection.
    pub withdrawn: Option<&'a Event>,
    /// The receiver of its last hop.
    pub server: &'a Endpoint,
    /// The receiver of its last hop that has no answer.
    pub debtor: &'a Endpoint,
}

impl<'a> Invocation<'a> {
    pub fn of(scene: &Scene<'a>, request: &'a Event) -> Option<Self> {
        let exchange = scene.exchange(request);
        let hops = scene.hops(request);
        let unanswered = hops.iter().rfind(|hop| hop.reply.is_none_or(is_reset));
        Some(Self {
            request,
            asked: request.service()?,
            reply: exchange.reply.filter(|own| !is_reset(own)),
            withdrawn: exchange.reply.filter(|own| is_reset(own)),
            server: hops.last().map_or(request, |hop| hop.request).destination(),
            debtor: unanswered.map_or(request, |hop| hop.request).destination(),
        })
    }

    fn all(scene: &Scene<'a>, operation: Operation) -> Vec<Self> {
        let requests = scene.events().filter(|own| own.operation() == Some(operation));
        requests.filter_map(|request| Self::of(scene, request)).collect()
    }

    pub fn exchange(&self) -> Exchange<'a> {
        Exchange { request: self.request, reply: self.reply }
    }

    /// The answer with what it says.
    pub fn answered(&self) -> Option<(&'a Event, &'a Sbi)> {
        self.reply.and_then(|reply| Some((reply, reply.service()?)))
    }

    pub fn end(&self) -> Option<&'a Event> {
        self.reply.or(self.withdrawn)
    }

    pub fn has_ended_before(&self, event: &Event) -> bool {
        self.end().is_some_and(|end| end.precedes(event))
    }
}

pub struct FiveG<'a> {
    pub induced: Vec<Induced<'a>>,
    pub notifications: Vec<Notification<'a>>,
    pub queries: Vec<Query<'a>>,
    pub requests: Vec<Request<'a>>,
    pub handovers: Vec<Handover<'a>>,
    pub parcels: Parcels<'a>,
}

impl<'a> FiveG<'a> {
    pub fn of(
        scene: &'a Scene<'a>,
        mut found: Requests<'a>,
        parcels: Parcels<'a>,
        queries: &mut Queries<'a>,
        (positioning, bearers, release): (&Positioning<'a>, &Bearers<'a>, &Release<'a>),
    ) -> Self {
        found.sessions_mut().for_each(|session| session.add_positioning(positioning, &parcels));
        let Requests { requests, induced, handovers, udm_queries, .. } = found;
        let notifications = induced::notifications(scene, bearers, &handovers);
        Self {
            induced: induced::complete(scene, induced, &notifications, bearers, release),
            queries: terminated::queries(scene, queries, &requests, &udm_queries),
            notifications,
            requests,
            handovers,
            parcels,
        }
    }

    pub fn is_empty(&self) -> bool {
        let Self { induced, notifications, queries, requests, handovers, parcels } = self;
        (induced.is_empty()
            && notifications.is_empty()
            && queries.is_empty()
            && requests.is_empty())
            && (handovers.is_empty() && parcels.downlinks.is_empty() && parcels.uplinks.is_empty())
    }

    /// Whether the capture has a request for the caller's location.
    pub fn has_request(&self) -> bool {
        !self.requests.is_empty() || !self.induced.is_empty()
    }
}

/// What comes before LPP can be sorted, since each message is judged on one of its hops only.
pub fn prepare<'a>(
    scene: &'a Scene<'a>,
    queries: &mut Queries<'a>,
    release: &Release<'a>,
) -> (Requests<'a>, Parcels<'a>) {
    let requests = Requests::of(scene, queries);
    let parcels = Parcels::of(scene, &requests, release);
    (requests, parcels)
}

/// The roles of the nodes on the services' links.
pub fn roles<'a>(scene: &Scene<'a>) -> Vec<(&'a Endpoint, Role)> {
    use Operation::*;
    let mut roles = Vec::new();
    for own in scene.events().filter_map(|event| Invocation::of(scene, event)) {
        let (client, server) = match own.asked.operation {
            Some(ProvideLocation) => (Role::Lrf, Role::Gmlc),
            Some(AmfRegistration) => (Role::Gmlc, Role::Udm),
            Some(ProvidePosInfo) => (Role::Gmlc, Role::Amf),
            Some(EventNotify) => (Role::Amf, Role::Gmlc),
            Some(LmfEventNotify) => (Role::Lmf, Role::Gmlc),
            Some(N1N2MessageTransfer) => (Role::Lmf, Role::Amf),
            Some(DetermineLocation | N1MessageNotify | N2InfoNotify) => (Role::Amf, Role::Lmf),
            _ => continue,
        };
        roles.extend([(own.request.source(), client), (own.server, server)]);
        roles.extend(
            scene.hops(own.request).iter().skip(1).map(|hop| (hop.request.source(), Role::Scp)),
        );
    }
    roles
}
