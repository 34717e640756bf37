//! What the receiver of an INVITE is: an LRF, a PSAP, or neither as far as anything shows.

use std::net::IpAddr;

use foldhash::HashSet;

use super::{Hop, Purpose, Routing};
use crate::event::{Accept, Event, Fact, LocationQuery, SipDetail, Target};
use crate::message::Address;
use crate::model::Scene;
use crate::vocabulary::{Interface, Role};

impl<'a> Routing<'a> {
    /// An LRF redirects the call, locates the caller or subscribes. Silence shows nothing.
    pub(super) fn asks_lrf(
        &self,
        scene: &Scene<'a>,
        locators: &HashSet<Address>,
        hop: &Hop<'a>,
    ) -> bool {
        let is_proxy = self.hops.iter().any(|next| hop.is_continued_by(next));
        if is_proxy || hop.transaction.success().is_some() {
            return false;
        }
        let (request, node) = (hop.request(), hop.request().to());
        let is_named = |role| scene.settings.names_as(request.destination(), role);
        let was_redirected =
            |earlier: &Hop<'a>| earlier.redirect().is_some() && earlier.is_retried_by(hop);
        let acts_as_lrf = request.from() != node
            && !hop.is_origin()
            && (hop.redirect().is_some() || !hop.rings_or_answers())
            && (scene.network.knows_as(node, Role::Lrf) || locators.contains(&node));
        if is_named(Role::Lrf) || is_named(Role::Gmlc) {
            return true;
        }
        let is_psap = is_named(Role::Psap) || self.hops.iter().any(was_redirected);
        !is_psap && (acts_as_lrf || self.is_redirected_by_lrf(hop))
    }

    /// A PSAP that forwards its calls says 302 too, but no proxy waits for that before it forks.
    fn is_redirected_by_lrf(&self, hop: &Hop<'a>) -> bool {
        let is_in_parallel = |other: &Hop<'a>| {
            (hop.is_retried_by(other) && hop.is_open_at(other.request()))
                || (other.is_retried_by(hop) && other.is_open_at(hop.request()))
        };
        let is_waited_for = || !hop.rings_or_answers() && !self.hops.iter().any(is_in_parallel);
        let is_for_caller =
            || hop.is_origin() && !self.hops.iter().any(|next| hop.is_retried_by(next));
        hop.redirect().is_some()
            && (hop.transaction.status() == Some(300)
                || (hop.invite.service.is_emergency() && is_waited_for() && !is_for_caller()))
    }

    /// Whether a hop is the last of the call's path: to a PSAP or its gateway, and not to a proxy.
    pub fn reaches_psap(&self, scene: &Scene<'a>, hop: &Hop<'a>) -> bool {
        let (request, accept) = (hop.request(), hop.accept());
        let is_named = |role| scene.settings.names_as(request.destination(), role);
        let is_access = hop.is_origin()
            && accept.is_none_or(|accept| accept.contact != request.destination().ip);
        let proxies = [Role::PCscf, Role::SCscf, Role::ECscf, Role::Cccf];
        let is_proxy = proxies.into_iter().any(is_named)
            || self.hops.iter().any(|next| hop.is_continued_by(next))
            || accept.is_some_and(|accept| accept.record_routes > hop.invite.record_routes)
            || (scene.network.knows_as(request.to(), Role::ECscf)
                && request.to() != request.from());
        let ends_here = !hop.is_bridged && !accept.is_some_and(Accept::offers_transfer);
        let is_routed_here =
            self.question_before(hop).is_some() || self.mapping_before(hop).is_some();
        let acts_as_psap =
            hop.rings_or_answers() || scene.network.knows_as(request.to(), Role::Psap);
        is_named(Role::Psap)
            || (ends_here && is_routed_here && !hop.is_forwarded)
            || (ends_here && hop.is_last() && !is_access && !is_proxy && acts_as_psap)
    }

    /// Whether the receiver is known to be a PSAP: it rings or answers there, or is named as one.
    pub fn is_to_known_psap(&self, scene: &Scene<'a>, hop: &Hop<'a>) -> bool {
        let mut named = (self.question_before(hop).and_then(Hop::redirect).into_iter())
            .chain(self.mapping_before(hop).map(|(_, targets)| targets));
        let is_named = named.any(|targets| goes_to(scene, hop, targets) != Some(false));
        self.reaches_psap(scene, hop)
            && (is_named
                || hop.rings_or_answers()
                || scene.network.knows_as(hop.request().to(), Role::Psap)
                || scene.settings.names_as(hop.request().destination(), Role::Psap))
    }

    /// Whether a location request is a PSAP's, and not that of the UE or of a proxy.
    pub fn is_from_psap(&self, query: &Event) -> bool {
        let is_mlp = matches!(query.fact, Fact::Query(LocationQuery { is_held: false, .. }));
        query.interface == Interface::Le && (is_mlp || self.may_be_psap(query.from(), query))
    }

    /// A node that takes part in the call's setup is a PSAP only once it has the INVITE as one.
    pub fn may_be_psap(&self, node: Address, at: &Event) -> bool {
        let mut requests = self.with(Purpose::Setup).map(Hop::request);
        self.psap_invites.iter().any(|invite| invite.to() == node && invite.precedes(at))
            || !requests.any(|request| request.from() == node || request.to() == node)
    }

    /// The last LoST answer that the sender of `hop` got before it.
    pub fn mapping_before(&self, hop: &Hop<'a>) -> Option<(&'a Event, &'a [Target])> {
        let request = hop.request();
        let end = self.mappings.partition_point(|(answer, _)| answer.precedes(request));
        let last = self.mappings[..end].last().copied();
        last.filter(|(answer, _)| answer.to() == request.from() && !hop.is_question)
    }
}

/// The nodes that locate the caller, or subscribe to the call's dialog.
pub fn locators(scene: &Scene<'_>) -> HashSet<Address> {
    let locates = |event: &&Event| match &event.fact {
        Fact::RoutingQuery | Fact::Locate(_) => {
            !matches!(event.interface, Interface::Sls | Interface::Nl1)
        }
        Fact::Push(_) => true,
        Fact::Sip(sip) => {
            sip.status.is_none()
                && matches!(sip.detail.as_deref(), Some(SipDetail::Subscribe { .. }))
        }
        _ => false,
    };
    scene.events().filter(locates).map(Event::from).collect()
}

/// Whether a hop goes to one of `contacts`; None where neither the INVITE nor its address tells.
pub fn goes_to(scene: &Scene<'_>, hop: &Hop<'_>, contacts: &[Target]) -> Option<bool> {
    let (request, settings) = (hop.request(), scene.settings);
    let node = settings.node(request.destination());
    let is_receiver = |contact: &Target| {
        contact.host.parse().map(Address::Ip) == Ok(request.to())
            || node.is_some_and(|node| node.has_host(&contact.host))
    };
    let is_contact = |target: &Target| contacts.iter().any(|contact| contact.leads_to(target));
    let names_other_user =
        |contact: &Target| hop.invite.targets().any(|own| own.host == contact.host);
    if hop.invite.targets().any(is_contact)
        || contacts.iter().any(|contact| is_receiver(contact) && !names_other_user(contact))
    {
        return Some(true);
    }
    // The dialled number stays in the Request-URI, and names no PSAP.
    let is_dialled = |target: &Target| is_emergency_number(scene, target);
    let has_known_address = |contact: &Target| {
        contact.host.parse::<IpAddr>().is_ok()
            || settings.nodes.iter().any(|node| node.has_host(&contact.host))
    };
    (!hop.invite.targets().all(is_dialled) || contacts.iter().all(has_known_address))
        .then_some(false)
}

pub fn is_emergency_number(scene: &Scene<'_>, target: &Target) -> bool {
    target.number.is_some_and(|own| scene.settings.is_emergency_number(own))
}
