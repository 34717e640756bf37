//! How a transfer's new media address reaches the PSAP and the anchor LRF.

use super::handover::HandoverScene;
use super::transfer::AccessLeg;
use crate::event::{Event, Media, Method};
use crate::model::routing::Hop;
use crate::model::transaction::Transaction;
use crate::vocabulary::Timer;

/// The re-INVITE or UPDATE on the PSAP's leg.
#[derive(Default)]
pub struct RemoteUpdate<'a> {
    /// The new leg's arrival at the CCCF, if the update would be captured.
    pub due_from: Option<&'a Event>,
    /// The INVITE on the first and on the last hop that the update has to pass.
    pub first_hop: Option<&'a Event>,
    pub last_hop: Option<&'a Event>,
    /// The update on each hop.
    pub hops: Vec<Transaction<'a>>,
    /// The one of them on the last hop.
    pub at_psap: Option<&'a Event>,
    pub media: Option<&'a Media>,
    pub wrong_media: Option<WrongMedia<'a>>,
}

#[derive(Clone, Copy)]
pub struct WrongMedia<'a> {
    pub update: &'a Event,
    pub sent: Option<&'a Media>,
    /// The new leg's address, and the message that has it.
    pub new: (&'a Media, &'a Event),
}

impl<'a> RemoteUpdate<'a> {
    pub fn request(&self) -> Option<&'a Event> {
        Some(self.hops.first()?.request)
    }

    pub fn is_refused(&self) -> bool {
        self.hops.first().is_some_and(Transaction::is_refused)
    }

    /// Whether a proxy has kept it from the PSAP.
    pub fn is_stuck(&self) -> bool {
        !self.hops.is_empty()
            && !self.is_refused()
            && self.last_hop.is_some()
            && self.at_psap.is_none()
    }

    /// Whether it was sent, and left the LRF nothing to be told.
    pub fn has_failed(&self) -> bool {
        self.is_refused() || self.is_stuck() || self.wrong_media.is_some()
    }
}

/// The Location Update.
#[derive(Default)]
pub struct LrfNotice<'a> {
    /// The question that made the LRF the anchor.
    pub anchor: Option<&'a Event>,
    pub messages: Vec<&'a Event>,
    /// The NOTIFY that tells the anchor of the new media.
    pub right: Option<Transaction<'a>>,
    /// Without that, the one that comes in its place, and whether it goes to the anchor.
    pub wrong: Option<(&'a Event, bool)>,
}

impl<'a> HandoverScene<'a, '_> {
    /// The CCCF's re-INVITEs and UPDATEs during the transfer, on every hop.
    pub(super) fn updates(&self) -> impl Iterator<Item = &Transaction<'a>> + Clone {
        let first = self.vcc.remote_leg.and_then(|leg| self.routing.of_leg(leg).next());
        let dialog = first.map(|hop| (hop.leg(), hop.transaction.sip.from_tag));
        self.sip.iter().filter(move |Transaction { sip, request, .. }| {
            Some((sip.call_id, sip.from_tag)) == dialog
                && sip.in_dialog
                && (sip.method == Method::Invite
                    || (sip.method == Method::Update && sip.media.is_some()))
                && self.is_during(request)
        })
    }

    /// A re-INVITE without an offer has its session description in the ACK.
    fn media_of(&self, update: &Transaction<'a>) -> Option<&'a Media> {
        let all = self.scene.budget.bound(self.sip.on_leg(update.sip.call_id, Method::Ack));
        let mut acks = all.filter(|ack| ack.sip.cseq == update.sip.cseq);
        update.sip.media.as_deref().or_else(|| acks.find_map(|ack| ack.sip.media.as_deref()))
    }

    fn offers(&self, leg: AccessLeg<'a>) -> impl Iterator<Item = &'a Media> {
        let hops = leg.call_id.into_iter().flat_map(|leg| self.routing.of_leg(leg));
        hops.filter_map(|hop| hop.transaction.sip.media.as_deref())
    }

    /// The port has to tell only where the old leg has the same host.
    fn is_same_media(&self, media: &Media, new: &Media) -> bool {
        media == new
            || (media.host == new.host && self.offers(self.old).all(|old| old.host != new.host))
    }

    fn has_new_media(&self, update: &Transaction<'a>) -> bool {
        self.media_of(update).is_some_and(|media| {
            self.offers(self.transfer.leg).any(|new| self.is_same_media(media, new))
        })
    }

    pub(super) fn update(
        &self,
        arrival: Option<&'a Event>,
        new_hop: Option<&Hop<'a>>,
    ) -> RemoteUpdate<'a> {
        let hops = self.vcc.remote_leg.into_iter().flat_map(|leg| self.routing.of_leg(leg));
        let mut path = hops.filter(|hop| {
            !hop.is_question
                && hop.transaction.success().is_some()
                && (hop.is_origin() || hop.invite.record_routed)
        });
        let (first_hop, last_hop) =
            (path.clone().next().map(Hop::request), path.next_back().map(Hop::request));
        // A session refresh may pass just before the update.
        let chosen = self.updates().find(|own| self.has_new_media(own)).or(self.updates().next());
        let is_copy = |own: &&Transaction<'a>| {
            chosen.is_some_and(|chosen| {
                own.sip.cseq == chosen.sip.cseq && !own.request.is(chosen.request)
            })
        };
        let hops: Vec<Transaction<'a>> =
            chosen.into_iter().chain(self.updates().filter(is_copy)).copied().collect();
        let is_on_last_hop = |own: &&Event| last_hop.is_some_and(|hop| own.from() == hop.from());
        let mut update = RemoteUpdate {
            due_from: arrival.filter(|_| first_hop.is_some()),
            first_hop,
            last_hop,
            at_psap: hops.iter().map(|own| own.request).find(is_on_last_hop),
            media: chosen.and_then(|chosen| self.media_of(chosen)),
            hops,
            wrong_media: None,
        };
        update.wrong_media = self.wrong_media(&update, new_hop).filter(|_| !update.is_stuck());
        update
    }

    fn wrong_media(
        &self,
        update: &RemoteUpdate<'a>,
        new_hop: Option<&Hop<'a>>,
    ) -> Option<WrongMedia<'a>> {
        let (first, sent) = (update.hops.first()?, update.media);
        if self.has_new_media(first) {
            let is_old = |own: &Media| self.offers(self.old).any(|old| old.host == own.host);
            let is_stale = |own: &&Transaction<'a>| {
                !self.has_new_media(own) && self.media_of(own).is_some_and(is_old)
            };
            let stale = update.hops.iter().find(is_stale)?;
            return Some(WrongMedia {
                update: stale.request,
                sent: self.media_of(stale),
                new: (sent?, first.request),
            });
        }
        let hop = new_hop?;
        // Before the CCCF, a border controller may have put its own media address in.
        let is_sure = (self.vcc.is_at_cccf(hop) && first.sip.vias == 1)
            || sent.is_none_or(|sent| self.offers(self.old).any(|old| old == sent));
        let new = (hop.transaction.sip.media.as_deref()?, hop.request());
        is_sure.then_some(WrongMedia { update: first.request, sent, new })
    }

    pub(super) fn notice(&self, update: &RemoteUpdate<'a>) -> LrfNotice<'a> {
        let notices = self.sip.with(Method::Notify).filter(|own| {
            self.is_during(own.request) && own.sip.notify().is_some_and(|state| !state.leg_ended)
        });
        let question = self.routing.lrf_question().map(Hop::request);
        let Some((anchor, request)) =
            question.zip(update.request()).filter(|_| !update.has_failed())
        else {
            let tells_of_call =
                |own: &&Transaction<'a>| own.sip.notify().is_some_and(|state| state.leg.is_some());
            let messages = notices.filter(tells_of_call).map(|own| own.request).collect();
            return LrfNotice { anchor: question, messages, ..LrfNotice::default() };
        };
        let tells = |notice: &&Transaction<'a>| {
            let mut told = notice.sip.notify().into_iter().flat_map(|state| &state.media);
            told.any(|told| update.media.is_none_or(|new| self.is_same_media(told, new)))
        };
        let is_to_anchor = |notice: &&Transaction<'a>| {
            let is_its_subscription = |own: &Transaction<'a>| {
                own.request.precedes(self.transfer.start)
                    && own.request.from() == notice.request.to()
            };
            let mut subscriptions =
                self.scene.budget.bound(self.sip.on_leg(notice.sip.call_id, Method::Subscribe));
            self.scene.settings.same_node(notice.request.destination(), anchor.destination())
                || subscriptions.any(is_its_subscription)
        };
        let right = notices.clone().filter(tells).find(is_to_anchor).copied();
        let in_time = notices
            .clone()
            .find(|notice| self.scene.is_within(Timer::PassOn, request, notice.request));
        let wrong = in_time
            .filter(|_| right.is_none())
            .map(|notice| (notice.request, is_to_anchor(&notice)));
        let message = right.map(|own| own.request).or(wrong.map(|(own, _)| own));
        LrfNotice { anchor: Some(anchor), messages: message.into_iter().collect(), right, wrong }
    }
}
