//! The EATF, and which of its two legs a request belongs to. They may have one Call-ID.

use foldhash::HashSet;

use super::NewLeg;
use crate::event::Event;
use crate::message::Endpoint;
use crate::model::Scene;
use crate::model::remote_update::is_offer;
use crate::model::routing::{Hop, Purpose, Routing};
use crate::model::transaction::{Transaction, Transactions};
use crate::model::vcc::anchor::Anchor;
use crate::vocabulary::Role;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    /// Between the UE and the EATF.
    Access,
    /// Between the EATF and the PSAP.
    Remote,
}

pub struct Eatf<'a> {
    pub anchor: Anchor<'a>,
    /// The hops of the dialog on each side, from the caller's end on.
    pub access: Vec<Hop<'a>>,
    pub remote: Vec<Hop<'a>>,
}

/// The call's INVITE into this node and out of it again.
pub fn anchor_at<'a>(
    scene: &Scene<'a>,
    routing: &Routing<'a>,
    node: &Endpoint,
) -> Option<Anchor<'a>> {
    let is_to_node = |hop: &&Hop<'a>| {
        hop.has_receiver(node)
            || (hop.request().to() != node.address()
                && scene.settings.same_node(hop.request().destination(), node))
    };
    let incoming = routing.towards_psap().filter(is_to_node).max_by_key(likeliest)?;
    let is_onward = |hop: &&Hop<'a>| {
        let (entry, exit) = (incoming.request().destination(), hop.request().source());
        incoming.request().precedes(hop.request())
            && (incoming.has_receiver(exit)
                || (entry.address() != exit.address() && scene.settings.same_node(entry, exit)))
    };
    let outgoing = routing.towards_psap().filter(is_onward).max_by_key(likeliest)?;
    Some(Anchor { incoming: *incoming, outgoing: *outgoing })
}

/// Of several tries, the answered one counts, or else the last.
fn likeliest(hop: &&Hop<'_>) -> (bool, u64) {
    (hop.transaction.success().is_some(), hop.request().sequence)
}

/// Whether the profile names the node as an EATF, or it hands its new leg back to the E-CSCF.
pub fn is_plainly_eatf(scene: &Scene<'_>, Anchor { incoming, outgoing }: &Anchor<'_>) -> bool {
    scene.settings.names_as(incoming.request().destination(), Role::Eatf)
        || (outgoing.is_origin()
            && !incoming.is_origin()
            && incoming.request().from() != incoming.request().to()
            && outgoing.has_receiver(incoming.request().source()))
}

/// The end of a request's link that is nearer to the caller, and the other.
pub fn ends<'a>(request: &Transaction<'a>, is_onward: bool) -> (&'a Endpoint, &'a Endpoint) {
    let (source, destination) = (request.request.source(), request.request.destination());
    if is_onward { (source, destination) } else { (destination, source) }
}

/// Whether a link lies along these hops. It may bypass a proxy.
pub fn is_along<'a: 'h, 'h>(
    mut hops: impl Iterator<Item = &'h Hop<'a>> + Clone,
    (near, far): (&Endpoint, &Endpoint),
) -> bool {
    hops.clone().any(|hop| hop.request().from() == near.address())
        && hops.any(|hop| hop.has_receiver(far))
}

impl<'a> Eatf<'a> {
    pub fn of(scene: &Scene<'a>, routing: &Routing<'a>, legs: &[NewLeg<'a>]) -> Option<Self> {
        let by_own_signs = || {
            let receivers = routing.with(Purpose::Setup).map(|hop| hop.request().destination());
            let mut anchors = receivers.filter_map(|node| anchor_at(scene, routing, node));
            anchors.find(|anchor| is_plainly_eatf(scene, anchor))
        };
        let anchor = legs.iter().find_map(|leg| leg.anchor).or_else(by_own_signs)?;
        let Anchor { incoming, outgoing } = anchor;
        let is_beyond = |hop: &&Hop<'a>| {
            hop.is(&outgoing) || (outgoing.request().precedes(hop.request()) && !hop.is_question)
        };
        let beyond = routing.of_leg(outgoing.leg()).filter(is_beyond);
        let is_answered = outgoing.transaction.success().is_some();
        let is_in_dialog = |hop: &&Hop<'a>| match is_answered {
            true => hop.transaction.success().is_some(),
            false => hop.rings_or_answers(),
        };
        Some(Self {
            anchor,
            access: routing.way_to(&incoming),
            remote: beyond.filter(is_in_dialog).copied().collect(),
        })
    }

    fn is(&self, node: &Endpoint) -> bool {
        let (entry, exit) =
            (self.anchor.incoming.request().to(), self.anchor.outgoing.request().from());
        self.anchor.incoming.has_receiver(node) || (entry != exit && node.address() == exit)
    }

    pub fn sends(&self, message: &Event) -> bool {
        self.is(message.source())
    }

    pub fn receives(&self, message: &Event) -> bool {
        self.is(message.destination())
    }

    /// Whether a request in a dialog travels from the caller's end towards the PSAP's.
    pub fn is_onward(&self, request: &Transaction<'a>) -> bool {
        let mut hops = self.access.iter().chain([&self.anchor.outgoing]);
        hops.any(|hop| {
            hop.leg() == request.sip.call_id && hop.transaction.sip.from_tag == request.sip.from_tag
        })
    }

    /// None for a request of another dialog.
    pub fn side(&self, request: &Transaction<'a>) -> Option<Side> {
        let is_on_access = self.access.iter().any(|hop| hop.leg() == request.sip.call_id);
        let is_remote = match (is_on_access, self.anchor.outgoing.leg() == request.sip.call_id) {
            (false, false) => return None,
            (true, true) => {
                let (near, far) = ends(request, self.is_onward(request));
                self.is(near) || (!self.is(far) && is_along(self.remote.iter(), (near, far)))
            }
            (_, is_remote) => is_remote,
        };
        Some(if is_remote { Side::Remote } else { Side::Access })
    }

    /// Its first offer to the PSAP of a media address that the UE has never named. Where the MSC's leg
    /// is not captured, this shows that the call has moved.
    pub fn switch(&self, sip: &Transactions<'a>) -> Option<&'a Event> {
        let of_ue = sip.iter().filter(|own| self.side(own) == Some(Side::Access));
        let known: HashSet<&str> =
            of_ue.filter_map(|own| Some(own.sip.media.as_ref()?.host.as_str())).collect();
        let is_switch = |own: &&Transaction<'a>| {
            (is_offer(own) && self.sends(own.request) && !own.is_refused())
                && self.side(own) == Some(Side::Remote)
                && own.sip.media.as_ref().is_some_and(|it| !known.contains(it.host.as_str()))
        };
        sip.iter().find(is_switch).map(|own| own.request).filter(|_| !self.anchors_media())
    }

    /// Whether it has put its own media address in, so that a transfer is no news to the PSAP.
    pub fn anchors_media(&self) -> bool {
        let [incoming, outgoing] = [self.anchor.incoming, self.anchor.outgoing]
            .map(|hop| hop.transaction.sip.media.as_deref());
        incoming.zip(outgoing).is_some_and(|(incoming, outgoing)| incoming.host != outgoing.host)
    }
}
