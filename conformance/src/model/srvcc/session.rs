//! What the EATF does with the old, the new and the PSAP's leg in a transfer.

mod releases;

use super::eatf::{Side, ends, is_along};
use super::{Eatf, NewLeg, Transfer};
use crate::event::{Cause, Event, Media, Method};
use crate::message::Address;
use crate::model::Scene;
use crate::model::branch::ack_at_receiver;
use crate::model::remote_update::{RemoteUpdate, UpdateSearch, is_offer};
use crate::model::routing::{Hop, Purpose, Routing};
use crate::model::transaction::{Transaction, Transactions};
use crate::vocabulary::Timer;

#[derive(Default)]
pub struct Session<'a> {
    /// Whether this transfer has moved the call for good, and whether this or an earlier one has.
    pub has_moved: bool,
    pub is_on_circuit: bool,
    /// Whether Sv or the UE has called it off.
    pub is_cancelled: bool,
    /// The UE's INVITE on each hop, if the call has moved while that rang.
    pub replaced_invites: Vec<&'a Event>,
    /// Whether the EATF takes the media itself.
    pub anchors_media: bool,
    pub update: RemoteUpdate<'a>,
    /// What obliges the EATF to accept the new leg: its arrival, or the PSAP's answer after it.
    pub answer_due_from: Option<&'a Event>,
    /// The EATF's refusal of a new leg that it had to accept.
    pub refusal: Option<&'a Event>,
    /// The EATF's 200 OK, its ACK, and the two nodes between which the ACK reaches the EATF.
    pub accepted: Option<&'a Event>,
    pub ack: Option<&'a Event>,
    pub ack_link: Option<(Address, Address)>,
    /// The first BYE of the PSAP's leg.
    pub call_end: Option<&'a Event>,
    /// The first message of the old leg at the EATF, if its release has to pass that link.
    pub old_link: Option<&'a Event>,
    /// What ends the old leg, on all its hops.
    pub old_releases: Vec<&'a Event>,
    /// The BYEs of the old or the new leg that do not end the call.
    pub leg_releases: Vec<&'a Event>,
    /// The EATF's BYEs that no one has asked for: on the old leg before the new one is accepted, on
    /// the PSAP's while the new one stands, and on the old one after the UE is back on it.
    pub early_release: Option<&'a Event>,
    pub psap_release: Option<&'a Event>,
    pub late_release: Option<&'a Event>,
    /// The request with which the UE takes the call back, on each hop.
    pub returns: Vec<Transaction<'a>>,
    pub update_back: RemoteUpdate<'a>,
}

impl<'a> Session<'a> {
    /// The UE's return on its last captured hop.
    pub fn ue_return(&self) -> Option<&'a Event> {
        Some(self.returns.last()?.request)
    }
}

/// One transfer in its call.
pub struct SessionScene<'a, 'c> {
    pub scene: &'c Scene<'a>,
    pub sip: &'c Transactions<'a>,
    pub routing: &'c Routing<'a>,
    pub eatf: Option<&'c Eatf<'a>>,
    /// See [`Eatf::switch`].
    pub switch: Option<&'a Event>,
    pub transfer: &'c Transfer<'a>,
    /// The start of the next transfer.
    pub next: Option<&'a Event>,
    pub was_moved: bool,
}

fn offers<'a>(hops: &[Hop<'a>]) -> Vec<&'a Media> {
    hops.iter().filter_map(|hop| hop.transaction.sip.media.as_deref()).collect()
}

impl<'a, 'c> SessionScene<'a, 'c> {
    pub fn session(&self) -> Session<'a> {
        let (leg, handover) = (self.leg(), &self.transfer.handover);
        let returns = self.returns();
        let is_taken = match leg.map(|leg| leg.last) {
            Some(hop) if hop.transaction.response.is_some() || hop.rings_or_answers() => {
                hop.rings_or_answers() && (!hop.transaction.is_refused() || self.is_given_up(&hop))
            }
            _ => handover.is_complete() || (leg.is_none() && self.is_switched()),
        };
        let is_cancelled = !returns.is_empty() || handover.cancellation.is_some();
        let has_moved = is_taken && !is_cancelled && !handover.is_refused();
        // The notification is not required, so a handover that nothing stops may have moved the call.
        let may_have_moved = leg.is_none()
            && handover.request.is_some_and(|own| own.result().is_some())
            && !is_cancelled
            && !handover.is_refused()
            && self.eatf.is_none();
        let mut session = Session {
            has_moved,
            is_cancelled,
            is_on_circuit: has_moved || (self.was_moved && returns.is_empty()),
            replaced_invites: if has_moved || may_have_moved {
                self.ringing_invites()
            } else {
                Vec::new()
            },
            anchors_media: self.eatf.is_some_and(Eatf::anchors_media),
            returns,
            ..Session::default()
        };
        if let Some(leg) = leg {
            self.add_acceptance(&mut session, leg);
        }
        self.add_releases(&mut session);
        if let Some(eatf) = self.eatf {
            self.add_updates(&mut session, eatf);
            self.add_duty_to_answer(&mut session, eatf);
        }
        session
    }

    fn leg(&self) -> Option<&'c NewLeg<'a>> {
        self.transfer.leg.as_ref()
    }

    fn is_switched(&self) -> bool {
        self.switch.is_some_and(|own| own.is(self.transfer.start) || self.is_during(own))
    }

    /// Whether the caller gave up on the new leg while it rang.
    fn is_given_up(&self, hop: &Hop<'a>) -> bool {
        self.routing.is_cancelled(self.sip, hop)
    }

    fn is_during(&self, event: &Event) -> bool {
        self.transfer.start.precedes(event) && self.next.is_none_or(|next| event.precedes(next))
    }

    fn requests(&self) -> impl Iterator<Item = &'c Transaction<'a>> + Clone {
        self.scene.budget.bound(self.sip.iter())
    }

    /// Without the EATF, what is not on a captured way to the PSAP is taken for the UE's leg.
    fn side(&self, request: &Transaction<'a>) -> Option<Side> {
        if let Some(eatf) = self.eatf {
            return eatf.side(request);
        }
        let (sip, hops) = (request.sip, self.routing.of_leg(request.sip.call_id));
        (self.routing.purpose_of(sip.call_id) == Some(Purpose::Setup)).then(|| {
            let is_onward = hops.clone().any(|hop| hop.transaction.sip.from_tag == sip.from_tag);
            let is_remote = hops.clone().any(|hop| self.is_near_psap(hop))
                && is_along(hops, ends(request, is_onward))
                && sip.cause() != Some(Cause::BearerLost);
            if is_remote { Side::Remote } else { Side::Access }
        })
    }

    fn is_near_psap(&self, hop: &Hop<'a>) -> bool {
        hop.is_question || self.routing.reaches_psap(self.scene, hop)
    }

    fn returns(&self) -> Vec<Transaction<'a>> {
        let is_return = |own: &&Transaction<'a>| {
            own.sip.cause() == Some(Cause::HandoverCancelled)
                && matches!(own.sip.method, Method::Invite | Method::Update)
                && self.is_during(own.request)
                && self.side(own) == Some(Side::Access)
        };
        self.requests().filter(is_return).copied().collect()
    }

    /// The UE's INVITEs that still rang at the transfer. None counts as replaced where the PSAP refuses
    /// the call after all, since that is the caller's outcome too.
    fn ringing_invites(&self) -> Vec<&'a Event> {
        let is_refused = |hop: &Hop<'a>| hop.transaction.is_refused() && !self.is_given_up(hop);
        // Before the answer, nothing tells a P-CSCF's next node from a PSAP.
        let may_be_access = |hop: &&Hop<'a>| {
            let mut leg = self.routing.of_leg(hop.leg());
            self.side(&hop.transaction) == Some(Side::Access)
                || (leg.clone().any(Hop::is_origin) && !leg.any(|own| own.is_question))
        };
        let hops: Vec<&Hop<'a>> = match self.eatf {
            Some(eatf) if is_refused(&eatf.anchor.outgoing) => Vec::new(),
            Some(eatf) => eatf.access.iter().collect(),
            None => self.routing.with(Purpose::Setup).filter(may_be_access).collect(),
        };
        let rings = |hop: &&Hop<'a>| {
            hop.is_open_at(self.transfer.start) && hop.transaction.success().is_none()
        };
        hops.into_iter().filter(rings).map(Hop::request).collect()
    }

    fn add_acceptance(&self, session: &mut Session<'a>, leg: &NewLeg<'a>) {
        session.accepted = leg.last.transaction.success();
        session.ack = ack_at_receiver(self.scene, self.sip, self.routing, &leg.last);
        // The ACK bypasses an I-CSCF, which records no route.
        let way = self.routing.way_to(&leg.last);
        let sender = way.iter().rfind(|hop| hop.is_origin() || hop.invite.record_routed);
        let ends = sender.map(|hop| (hop.request().from(), leg.last.request().to()));
        session.ack_link = ends.filter(|_| leg.anchor.is_some());
    }

    fn add_updates(&self, session: &mut Session<'a>, eatf: &Eatf<'a>) {
        let is_update = |own: &&Transaction<'a>| {
            is_offer(own)
                && self.is_during(own.request)
                && eatf.side(own) == Some(Side::Remote)
                && eatf.is_onward(own)
        };
        let (leg, back) = (self.leg(), session.ue_return());
        let mut search = UpdateSearch {
            scene: self.scene,
            sip: self.sip,
            remote: eatf.remote.clone(),
            updates: self.requests().filter(is_update).copied().collect(),
            old: offers(&eatf.access),
            new: leg.map(|leg| offers(&leg.hops)).unwrap_or_default(),
        };
        // The EATF completes the transfer before it acts on the UE's return.
        let (forth, after): (Vec<_>, Vec<_>) = search.updates.iter().partition(|own| {
            back.is_none_or(|back| own.request.precedes(back)) || search.has_new_media(own)
        });
        let arrival = leg.and_then(NewLeg::arrival).filter(|_| !session.anchors_media);
        let is_for_transfer =
            session.accepted.is_some() || forth.iter().any(Transaction::is_refused);
        search.updates = forth;
        session.update = search.find(
            arrival.and(session.accepted),
            arrival.filter(|_| is_for_transfer).map(|offer| (offer, true)),
        );

        let Some(back) = back else { return };
        let is_switched = session.update.media.is_some()
            && !session.update.has_failed()
            && session.old_releases.iter().all(|release| back.precedes(release));
        let due_from =
            Some(back).filter(|own| is_switched && eatf.receives(own) && !session.anchors_media);
        let offered = session.returns.iter().filter_map(|own| own.sip.media.as_deref());
        search.old.extend(offered);
        std::mem::swap(&mut search.old, &mut search.new);
        search.updates = after;
        session.update_back = search.find(due_from, due_from.map(|offer| (offer, true)));
    }

    fn add_duty_to_answer(&self, session: &mut Session<'a>, eatf: &Eatf<'a>) {
        let Some(leg) = self.leg().filter(|leg| leg.names_call() && !self.was_moved) else {
            return;
        };
        let (hop, arrival) = (&leg.last, leg.last.request());
        let is_over_by = |event: &Event| {
            session.call_end.is_some_and(|end| self.scene.is_within(Timer::Transport, event, end))
        };
        if self.is_given_up(hop) || is_over_by(arrival) {
            return;
        }
        let is_answered =
            eatf.anchor.incoming.transaction.success().is_some_and(|own| own.precedes(arrival));
        if !is_answered {
            // An EATF need not move a call that rings. One that has begun to must pass the answer on.
            let answer = eatf.anchor.outgoing.transaction.success();
            session.answer_due_from =
                answer.filter(|own| session.has_moved && arrival.precedes(own));
            return;
        }
        session.answer_due_from = Some(arrival);
        // A redirection or a challenge asks for the INVITE again.
        let is_error =
            matches!(hop.transaction.status(), Some(400 | 402..=406 | 408..=421 | 423..));
        session.refusal = hop.transaction.response.filter(|refusal| {
            let has_psap_refused = session.update.hops.iter().any(Transaction::is_refused);
            let is_back = session.ue_return().is_some_and(|own| own.precedes(refusal));
            is_error && !has_psap_refused && !is_back && !is_over_by(refusal)
        });
    }
}
