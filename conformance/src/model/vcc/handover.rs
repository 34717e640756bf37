//! What becomes of the old, the new and the PSAP's leg in a transfer.

use super::Vcc;
use super::transfer::{AccessLeg, Transfer};
use super::update::LrfNotice;
use crate::event::{Event, Method, Token};
use crate::model::Scene;
use crate::model::remote_update::RemoteUpdate;
use crate::model::routing::{Hop, Routing};
use crate::model::transaction::{Transaction, Transactions};
use crate::vocabulary::{Interface, Timer};

#[derive(Default)]
pub struct Handover<'a> {
    /// Whether the transfer is carried out: neither refused, nor given up, nor overtaken by a BYE.
    pub goes_ahead: bool,
    /// Whether the call is now on the new leg.
    pub has_moved: bool,
    /// The new leg's INVITE that is nearest to the CCCF, and the answer on that leg.
    pub invite: Option<&'a Event>,
    pub answer: Option<&'a Event>,
    pub update: RemoteUpdate<'a>,
    pub notice: LrfNotice<'a>,
    /// The old leg's releases, on all its links.
    pub old_releases: Vec<&'a Event>,
    /// The old leg's link nearest to the CCCF that outlives the transfer: its first message, and
    /// its release.
    pub kept_link: Option<(&'a Event, Option<&'a Event>)>,
    /// The network's release of the old leg, if it came before the new leg's answer.
    pub early_release: Option<&'a Event>,
    /// A BYE to the PSAP that the caller did not cause.
    pub psap_release: Option<&'a Event>,
    /// A NOTIFY that ends the call for the LRF while the PSAP's leg is up.
    pub lrf_release: Option<&'a Event>,
}

/// One transfer in its call.
pub struct HandoverScene<'a, 'c> {
    pub scene: &'c Scene<'a>,
    pub sip: &'c Transactions<'a>,
    pub routing: &'c Routing<'a>,
    pub vcc: &'c Vcc<'a>,
    pub transfer: &'c Transfer<'a>,
    pub old: AccessLeg<'a>,
    pub next: Option<&'c Transfer<'a>>,
}

/// The end of a leg.
#[derive(Clone, Copy)]
struct Ending<'a> {
    event: &'a Event,
    /// Whether it came from the side that set the leg up.
    by_caller: bool,
}

impl<'a> HandoverScene<'a, '_> {
    pub fn handover(&self) -> Handover<'a> {
        let new = self.transfer.leg;
        let hop = self.last_hop(new);
        let on_circuit =
            new.circuit.iter().flat_map(|leg| leg.parts()).filter_map(|part| part.answer);
        let answer = hop
            .and_then(|hop| hop.transaction.success())
            .or(on_circuit.min_by_key(|own| own.sequence));
        let has_failed = answer.is_none() && self.is_refused_or_given_up(hop);
        let psap_end = self
            .vcc
            .remote_leg
            .and_then(|leg| self.sip_ending(leg))
            .filter(|end| self.is_during(end.event));
        let psap_hangs_up = psap_end.is_some_and(|end| {
            !end.by_caller && answer.is_none_or(|answer| end.event.precedes(answer))
        });
        let psap_release =
            psap_end.filter(|end| self.is_networks_doing(*end, answer)).map(|end| end.event);
        let goes_ahead = !psap_hangs_up && !has_failed && psap_release.is_none();
        let mut handover = Handover {
            goes_ahead,
            has_moved: goes_ahead && (answer.is_some() || hop.is_none()),
            invite: hop.map(Hop::request),
            answer,
            early_release: self
                .early_release(hop, answer, psap_end, has_failed)
                .filter(|_| !psap_hangs_up),
            psap_release,
            lrf_release: self.lrf_release(answer).filter(|_| psap_release.is_none()),
            ..Handover::default()
        };
        if goes_ahead {
            let arrival =
                hop.filter(|hop| self.vcc.is_at_cccf(hop) || answer.is_some()).map(Hop::request);
            handover.update = self.update(arrival.or(answer), hop);
            handover.notice = self.notice(&handover.update);
            if answer.is_some() {
                self.add_releases(&mut handover);
            }
        }
        handover.old_releases.extend(handover.early_release);
        handover.notice.messages.extend(handover.lrf_release);
        handover
    }

    /// The hop of a leg that is nearest to the CCCF.
    fn last_hop(&self, leg: AccessLeg<'a>) -> Option<&Hop<'a>> {
        self.routing.of_leg(leg.call_id?).rfind(|hop| !hop.is_question)
    }

    /// Whether it comes between the start of this transfer and that of the next.
    pub(super) fn is_during(&self, event: &Event) -> bool {
        self.transfer.start.precedes(event)
            && self.next.is_none_or(|next| event.precedes(next.start))
    }

    fn sip_ending(&self, leg: Token) -> Option<Ending<'a>> {
        let caller = self.routing.of_leg(leg).next()?.transaction.sip.from_tag;
        let ends = |own: &&Transaction<'a>| {
            own.sip.call_id == leg && matches!(own.sip.method, Method::Bye | Method::Cancel)
        };
        self.sip
            .iter()
            .find(ends)
            .map(|end| Ending { event: end.request, by_caller: end.sip.from_tag == caller })
    }

    /// The first message that ends an access leg, on any of its links.
    fn ending(&self, leg: AccessLeg<'a>) -> Option<Ending<'a>> {
        let parts = leg.circuit.iter().flat_map(|circuit| circuit.parts());
        let on_circuit = parts.filter_map(|part| {
            Some(Ending { event: part.release?, by_caller: part.is_released_by_caller() })
        });
        on_circuit
            .chain(leg.call_id.and_then(|leg| self.sip_ending(leg)))
            .min_by_key(|end| end.event.sequence)
    }

    /// A new leg that is refused, or given up in good time, leaves the call where it was.
    fn is_refused_or_given_up(&self, hop: Option<&Hop<'a>>) -> bool {
        let patience = if self.updates().next().is_some() { Timer::Answer } else { Timer::PassOn };
        let is_in_good_time = |end: Ending<'a>| {
            hop.is_none_or(|hop| self.scene.is_within(patience, hop.request(), end.event))
        };
        hop.is_some_and(|hop| hop.transaction.is_refused() && hop.transaction.status() != Some(487))
            || self.ending(self.transfer.leg).is_some_and(is_in_good_time)
    }

    /// Whether it is so soon after the transfer that the transfer may be its cause.
    fn is_in_wake(&self, answer: Option<&Event>, event: &Event) -> bool {
        self.scene.is_within(Timer::Answer, answer.unwrap_or(self.transfer.start), event)
    }

    /// Whether the end of the PSAP's leg is the network's doing, and not the caller's.
    fn is_networks_doing(&self, end: Ending<'a>, answer: Option<&Event>) -> bool {
        let callers_leg = if answer.is_some() { self.transfer.leg } else { self.old };
        let legs = [callers_leg, self.transfer.leg];
        // What the caller does may be captured further from the CCCF than what it leads to.
        let caller_hangs_up = legs.into_iter().filter_map(|leg| self.ending(leg)).any(|own| {
            own.by_caller && self.scene.is_within(Timer::Transport, end.event, own.event)
        });
        let is_visible = legs.into_iter().all(|leg| self.last_hop(leg).is_some());
        end.by_caller && self.is_in_wake(answer, end.event) && is_visible && !caller_hangs_up
    }

    fn lrf_release(&self, answer: Option<&Event>) -> Option<&'a Event> {
        // Without the PSAP's leg, the BYE that explains the NOTIFY may only be unseen.
        let leg = self
            .vcc
            .remote_leg
            .filter(|leg| self.routing.of_leg(*leg).any(|hop| !hop.is_question))?;
        let bye = self.sip_ending(leg);
        let ends_call = |notify: &&Transaction<'a>| {
            notify.sip.notify().is_some_and(|state| match state.leg {
                Some(named) => named == leg && (state.leg_ended || state.subscription_ended),
                None => state.subscription_ended,
            })
        };
        self.sip.with(Method::Notify).filter(ends_call).map(|notify| notify.request).find(
            |notify| {
                self.is_during(notify)
                    && self.is_in_wake(answer, notify)
                    && bye.is_none_or(|bye| {
                        !self.scene.is_within(Timer::Transport, notify, bye.event)
                    })
            },
        )
    }

    fn early_release(
        &self,
        hop: Option<&Hop<'a>>,
        answer: Option<&'a Event>,
        psap_end: Option<Ending<'a>>,
        has_failed: bool,
    ) -> Option<&'a Event> {
        let end =
            self.ending(self.old).filter(|end| !end.by_caller && self.is_during(end.event))?.event;
        let Some(answer) = answer else {
            let follows_hang_up = psap_end.is_some_and(|psap| psap.event.precedes(end));
            return (hop.is_some()
                && !follows_hang_up
                && (!has_failed || self.is_in_wake(None, end)))
            .then_some(end);
        };
        // An answer that is captured beyond the CCCF has left it a little earlier.
        let is_sure = hop.is_some_and(|hop| self.vcc.is_at_cccf(hop))
            || self
                .updates()
                .find_map(Transaction::success)
                .is_some_and(|accepted| end.precedes(accepted))
            || !self.scene.is_within(Timer::Transport, end, answer);
        (end.precedes(answer) && is_sure).then_some(end)
    }

    fn add_releases(&self, handover: &mut Handover<'a>) {
        let on_sip = self
            .last_hop(self.old)
            .map(|hop| (hop.request(), self.sip_ending(hop.leg()).map(|end| end.event)));
        // The radio side may clear a call without a word on Iu.
        let on_circuit = self
            .old
            .circuit
            .into_iter()
            .flat_map(|leg| leg.parts())
            .map(|part| (part.event, part.release));
        let on_circuit = on_circuit
            .filter(|(start, release)| start.interface != Interface::Iu || release.is_some());
        let links: Vec<_> = on_sip.into_iter().chain(on_circuit).collect();
        let byes = self.old.call_id.into_iter().flat_map(|leg| self.sip.on_leg(leg, Method::Bye));
        handover.old_releases =
            byes.map(|bye| bye.request).chain(links.iter().filter_map(|link| link.1)).collect();
        // The links beyond the first slow one only wait for it.
        let is_slow = |(_, release): &(&Event, Option<&Event>)| {
            release.is_none_or(|own| !self.is_in_wake(handover.answer, own))
        };
        handover.kept_link = links.into_iter().find(is_slow);
    }
}
