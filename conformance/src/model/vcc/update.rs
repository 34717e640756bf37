//! How a transfer's new media address reaches the PSAP and the anchor LRF.

use super::handover::HandoverScene;
use super::transfer::AccessLeg;
use crate::event::{Event, Media, Method};
use crate::model::remote_update::{RemoteUpdate, UpdateSearch, is_offer, is_same_media};
use crate::model::routing::Hop;
use crate::model::transaction::Transaction;
use crate::vocabulary::Timer;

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
        self.sip.iter().filter(move |own| {
            Some((own.sip.call_id, own.sip.from_tag)) == dialog
                && is_offer(own)
                && self.is_during(own.request)
        })
    }

    fn offers(&self, leg: AccessLeg<'a>) -> Vec<&'a Media> {
        let hops = leg.call_id.into_iter().flat_map(|leg| self.routing.of_leg(leg));
        hops.filter_map(|hop| hop.transaction.sip.media.as_deref()).collect()
    }

    pub(super) fn update(
        &self,
        arrival: Option<&'a Event>,
        new_hop: Option<&Hop<'a>>,
    ) -> RemoteUpdate<'a> {
        let hops = self.vcc.remote_leg.into_iter().flat_map(|leg| self.routing.of_leg(leg));
        let remote = hops.filter(|hop| !hop.is_question && hop.transaction.success().is_some());
        let search = UpdateSearch {
            scene: self.scene,
            sip: self.sip,
            remote: remote.copied().collect(),
            updates: self.updates().copied().collect(),
            old: self.offers(self.old),
            new: self.offers(self.transfer.leg),
        };
        search.find(arrival, new_hop.map(|hop| (hop.request(), self.vcc.is_at_cccf(hop))))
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
        let old = self.offers(self.old);
        let tells = |notice: &&Transaction<'a>| {
            let mut told = notice.sip.notify().into_iter().flat_map(|state| &state.media);
            told.any(|told| update.media.is_none_or(|new| is_same_media(told, new, &old)))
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
