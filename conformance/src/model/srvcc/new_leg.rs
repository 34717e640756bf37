//! The MSC's leg. The E-STN-SR is a number like any other, so the leg is known by its two ends.

use sostrace_codec::identity::Imei;

use super::Handover;
use super::eatf::{anchor_at, is_plainly_eatf};
use crate::event::{Event, Signal};
use crate::model::Scene;
use crate::model::routing::{Hop, Purpose, Routing};
use crate::model::vcc::anchor::Anchor;
use crate::vocabulary::{Role, Timer};

pub struct NewLeg<'a> {
    /// Never empty.
    pub hops: Vec<Hop<'a>>,
    /// The hop to the node that anchors the call, or else the one that decides.
    pub last: Hop<'a>,
    /// The call's legs at the receiver of `last`, if it has them.
    pub anchor: Option<Anchor<'a>>,
    /// The IAM of an MSC that reaches the IMS through an MGCF.
    pub iam: Option<&'a Event>,
    /// Whether something shows that the MSC itself has written the INVITE.
    pub is_from_msc: bool,
    /// The call's IMEI, with the UE's INVITE if that has it.
    pub call_imei: Option<(Imei, Option<&'a Event>)>,
}

impl<'a> NewLeg<'a> {
    pub fn first(&self) -> &Hop<'a> {
        &self.hops[0]
    }

    /// Its arrival at the EATF that anchors the call.
    pub fn arrival(&self) -> Option<&'a Event> {
        self.anchor.map(|_| self.last.request())
    }

    /// Whether the EATF has what it takes to find the call.
    pub fn names_call(&self) -> bool {
        let anchored = self.anchor.and_then(|own| own.incoming.invite.imei);
        anchored.is_some() && anchored == self.last.invite.imei
    }

    /// The first hop that lacks the call's IMEI.
    pub fn misnamed_hop(&self) -> Option<&Hop<'a>> {
        let is_wrong = |hop: &&Hop<'a>| match hop.invite.imei {
            Some(own) => self.call_imei.is_some_and(|(imei, _)| imei != own),
            None => self.is_from_msc,
        };
        self.hops.iter().find(is_wrong).filter(|_| self.iam.is_none())
    }
}

pub fn find<'a>(
    scene: &Scene<'a>,
    routing: &Routing<'a>,
    handovers: &[Handover<'a>],
) -> Vec<NewLeg<'a>> {
    let dialling = routing.with(Purpose::Setup).next();
    let may_be_it = |hop: &&Hop<'a>| {
        hop.invite.is_to_number()
            && dialling.is_none_or(|own| {
                let is_from_ue = own.invite.origin == hop.invite.origin && !hop.invite.is_from_msc;
                own.request().precedes(hop.request()) && !is_from_ue
            })
    };
    let firsts = routing
        .with(Purpose::Unrelated)
        .filter(may_be_it)
        .filter(|hop| routing.is_first_of_leg(hop));
    firsts.filter_map(|first| new_leg(scene, routing, handovers, first)).collect()
}

/// None for an ordinary call of the subscriber.
fn new_leg<'a>(
    scene: &Scene<'a>,
    routing: &Routing<'a>,
    handovers: &[Handover<'a>],
    first: &Hop<'a>,
) -> Option<NewLeg<'a>> {
    let (invite, settings) = (first.request(), scene.settings);
    let hops: Vec<Hop<'a>> = routing.of_leg(first.leg()).copied().collect();
    let is_near = |request: &&Event| {
        scene.is_within(Timer::Transport, invite, request)
            && scene.is_within(Timer::Answer, request, invite)
    };
    let requests =
        scene.budget.bound(handovers.iter()).filter_map(|own| Some(own.request?.request));
    let request = requests.filter(is_near).last();
    let is_sv_peer =
        request.is_some_and(|own| settings.same_node(own.destination(), invite.source()));
    let is_from_msc =
        (first.invite.is_from_msc || is_sv_peer || settings.names_as(invite.source(), Role::Msc))
            && !settings.names_as(invite.source(), Role::Mgcf);
    let iam = scene.budget.bound(scene.events()).find(|own| {
        matches!(own.signal(), Some(Signal::InitialAddress { called: Some(called), .. })
            if first.invite.called().is_some_and(|number| number.matches(*called)))
            && scene.is_within(Timer::Transport, invite, own)
            && scene.is_within(Timer::PassOn, own, invite)
    });

    // An I-CSCF may try several EATFs. A border controller anchors too, and sends the call on.
    let ends = || hops.iter().filter(|hop| !hop.is_forwarded);
    let is_sent_on =
        |hop: &Hop<'a>| routing.bridged_to(hop).is_some_and(|next| next.purpose != Purpose::Setup);
    let at_anchor = ends().filter(|hop| !is_sent_on(hop)).rev().find_map(|hop| {
        let anchor = anchor_at(scene, routing, hop.request().destination())?;
        let is_eatf = is_plainly_eatf(scene, &anchor)
            || ((is_from_msc || request.is_some()) && !anchor.incoming.is_origin())
            || (anchor.outgoing.is_origin() && (is_from_msc || names_same_phone(&anchor, hop)));
        is_eatf.then_some((*hop, anchor))
    });
    let is_in_call = request.is_some() || routing.with(Purpose::Setup).next().is_some();
    let is_without_anchor = (is_from_msc && is_in_call) || (request.is_some() && iam.is_some());
    let last = match at_anchor {
        Some((hop, _)) => hop,
        None if is_without_anchor && !ends().any(is_sent_on) => {
            *ends().rfind(|hop| hop.transaction.success().is_some()).or(ends().next_back())?
        }
        None => return None,
    };
    let named =
        routing.with(Purpose::Setup).find_map(|hop| Some((hop.invite.imei?, Some(hop.request()))));
    let call_imei = named.or(scene.caller.imei.map(|imei| (imei, None)));
    Some(NewLeg { last, anchor: at_anchor.map(|(_, own)| own), iam, is_from_msc, call_imei, hops })
}

/// An E-CSCF that is the EATF too is not the UE's first node, where its other calls would come in.
fn names_same_phone(anchor: &Anchor<'_>, hop: &Hop<'_>) -> bool {
    !anchor.incoming.is_origin()
        && hop.request().from() != anchor.incoming.request().from()
        && hop.invite.imei.is_some()
        && hop.invite.imei == anchor.incoming.invite.imei
}
