//! How an anchor tells the PSAP of a transfer's new media address, in VCC and in SRVCC.

use super::Scene;
use super::routing::Hop;
use super::transaction::{Transaction, Transactions};
use crate::event::{Event, Media, Method};

/// The re-INVITE or UPDATE on the PSAP's leg.
#[derive(Default)]
pub struct RemoteUpdate<'a> {
    /// What makes it due, if it would be captured.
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

/// What the update is looked for among, and held against.
pub struct UpdateSearch<'a, 'c> {
    pub scene: &'c Scene<'a>,
    pub sip: &'c Transactions<'a>,
    /// The hops of the dialog from the anchor to the PSAP.
    pub remote: Vec<Hop<'a>>,
    /// The anchor's offers in that dialog during the transfer, on every hop.
    pub updates: Vec<Transaction<'a>>,
    /// The media addresses of the old and of the new access leg, on every hop.
    pub old: Vec<&'a Media>,
    pub new: Vec<&'a Media>,
}

/// Whether a request can change a dialog's media address.
pub fn is_offer(request: &Transaction<'_>) -> bool {
    let sip = request.sip;
    sip.in_dialog
        && (sip.method == Method::Invite || (sip.method != Method::Ack && sip.media.is_some()))
}

/// The port has to tell only where the old leg has the same host.
pub fn is_same_media(media: &Media, new: &Media, old: &[&Media]) -> bool {
    media == new || (media.host == new.host && old.iter().all(|old| old.host != new.host))
}

impl<'a> UpdateSearch<'a, '_> {
    /// A re-INVITE without an offer has its session description in the ACK.
    fn media_of(&self, update: &Transaction<'a>) -> Option<&'a Media> {
        let all = self.scene.budget.bound(self.sip.on_leg(update.sip.call_id, Method::Ack));
        let mut acks = all.filter(|ack| ack.sip.cseq == update.sip.cseq);
        update.sip.media.as_deref().or_else(|| acks.find_map(|ack| ack.sip.media.as_deref()))
    }

    pub fn has_new_media(&self, update: &Transaction<'a>) -> bool {
        self.media_of(update)
            .is_some_and(|media| self.new.iter().any(|new| is_same_media(media, new, &self.old)))
    }

    /// `offer` is the new leg's request that is nearest to the anchor, and whether it goes there.
    pub fn find(
        &self,
        due_from: Option<&'a Event>,
        offer: Option<(&'a Event, bool)>,
    ) -> RemoteUpdate<'a> {
        let mut path = self.remote.iter().filter(|hop| hop.is_origin() || hop.invite.record_routed);
        let (first_hop, last_hop) =
            (path.clone().next().map(Hop::request), path.next_back().map(Hop::request));
        // A session refresh may pass just before the update, and a PSAP may take it only at a second try.
        let mut tries = self.updates.iter().filter(|own| self.has_new_media(own));
        let chosen = (tries.clone().find(|own| !own.is_refused()))
            .or_else(|| tries.next())
            .or(self.updates.first());
        let is_copy =
            |own: &&Transaction<'a>| chosen.is_some_and(|chosen| own.sip.cseq == chosen.sip.cseq);
        let others = self.updates.iter().filter(is_copy);
        let others = others.filter(|own| chosen.is_some_and(|it| !own.request.is(it.request)));
        let hops: Vec<Transaction<'a>> = chosen.into_iter().chain(others).copied().collect();
        let is_on_last_hop = |own: &&Event| last_hop.is_some_and(|hop| own.from() == hop.from());
        let mut update = RemoteUpdate {
            due_from: due_from.filter(|_| first_hop.is_some()),
            first_hop,
            last_hop,
            at_psap: hops.iter().map(|own| own.request).find(is_on_last_hop),
            media: chosen.and_then(|chosen| self.media_of(chosen)),
            hops,
            wrong_media: None,
        };
        update.wrong_media = self.wrong_media(&update, offer).filter(|_| !update.is_stuck());
        update
    }

    fn wrong_media(
        &self,
        update: &RemoteUpdate<'a>,
        offer: Option<(&'a Event, bool)>,
    ) -> Option<WrongMedia<'a>> {
        let (first, sent) = (update.hops.first()?, update.media);
        if self.has_new_media(first) {
            let is_old = |own: &Media| self.old.iter().any(|old| old.host == own.host);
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
        let (offer, is_at_anchor) = offer?;
        // Before the anchor, a border controller may have put its own media address in.
        let is_sure = (is_at_anchor && first.sip.vias == 1)
            || sent.is_none_or(|sent| self.old.contains(&sent));
        let new = (offer.sip()?.media.as_deref()?, offer);
        is_sure.then_some(WrongMedia { update: first.request, sent, new })
    }
}
