//! What every transfer has: the update of the remote leg, the LRF's notice, and the old leg's release.

use super::Vcc;
use super::transfer::{Leg, Transfer};
use crate::event::{Event, Media, Method, Token};
use crate::network::{Interface, Link};
use crate::procedure::judge::Judge;
use crate::procedure::release::NOTIFY_UNANSWERED;
use crate::procedure::routing::{Hop, Routing};
use crate::procedure::rule::{rules, source};
use crate::procedure::sip::{Transaction, Transactions};
use crate::procedure::wait::Wait;
use crate::report::StepStatus;

rules! {
    /// The CCCF sends a re-INVITE or an UPDATE on the PSAP's leg, which reaches the PSAP and is
    /// answered.
    UPDATE_MISSING = "vcc-update-missing", Error, Context, "VCC-A-5, VCC-B-6, VCC-C-3, VCC-D-7",
        "the remote leg is not updated", source::TRANSFER;
    /// The update holds the media address of the new access leg. Where both legs have one
    /// address, the port tells.
    UPDATE_WRONG_MEDIA = "vcc-update-wrong-media", Error, Context, "VCC-A-5, VCC-B-6, VCC-C-3, VCC-D-7",
        "the update lacks the new leg's media address", source::TRANSFER;
    /// The E-CSCF sends the anchor LRF a dialog NOTIFY with the new session description.
    LRF_NOT_UPDATED = "vcc-lrf-not-updated", Error, Context, "VCC-A-6, VCC-B-7, VCC-C-4, VCC-D-8",
        "the anchor LRF is not told of the transfer", source::TRANSFER;
    /// Until the new leg is answered, the old one is the caller's only line. The UE itself may
    /// drop it at any time.
    OLD_LEG_DROPPED = "vcc-old-leg-dropped-first", Error, Context, "VCC-A-9, VCC-B-10, VCC-C-6, VCC-D-10",
        "the network drops the old leg before the new one is answered", source::TRANSFER;
    /// Once the new leg is answered, the old one is released.
    OLD_LEG_KEPT = "vcc-old-leg-kept", Error, Context, "VCC-A-9, VCC-B-10, VCC-C-6, VCC-D-10",
        "the old leg is not released", source::TRANSFER;
    /// The PSAP's leg lasts through a transfer, unless the caller or the PSAP hangs up.
    PSAP_LEG_LOST = "vcc-psap-leg-lost", Error, Context, "VCC-A-9, VCC-B-10, VCC-C-6, VCC-D-10",
        "the PSAP's leg is released in a transfer", source::TRANSFER;
    /// The anchor LRF is not told that the call has ended while the PSAP's leg is up.
    ANCHOR_LRF_LOST = "vcc-anchor-lrf-lost", Error, Context, "VCC-A-6, VCC-B-7, VCC-C-4, VCC-D-8",
        "the anchor LRF is released in a transfer", source::TRANSFER;
}

pub struct Handover<'a, 'b> {
    pub vcc: &'b Vcc<'a>,
    pub sip: &'b Transactions<'a>,
    pub routing: &'b Routing<'a>,
    pub transfer: &'b Transfer<'a>,
    pub old: Leg<'a>,
    /// The start of the next transfer.
    pub next: Option<&'a Event>,
}

/// The end of a leg.
#[derive(Clone, Copy)]
struct Ending<'a> {
    event: &'a Event,
    /// Whether it came from the side that set the leg up.
    by_caller: bool,
}

impl<'a> Handover<'a, '_> {
    /// Returns whether the call is now on the new leg.
    pub fn judge(&self, judge: &mut Judge<'a>) -> bool {
        let (kind, new) = (self.transfer.kind, self.transfer.leg);
        let invite = self.last_hop(new);
        let circuit_answer = || {
            new.circuit
                .iter()
                .flat_map(|leg| leg.parts())
                .filter_map(|part| part.answer)
                .min_by_key(|answer| answer.sequence)
        };
        let answer = invite.and_then(|hop| hop.transaction.success()).or_else(circuit_answer);
        if let Some(step) = kind.answer {
            judge.allow(step, answer);
        }
        // A new leg that is refused, or given up in good time, leaves the call where it was.
        let is_refused = invite.is_some_and(|hop| {
            hop.transaction.is_refused() && hop.transaction.status() != Some(487)
        });
        let patience = if self.updates().next().is_some() {
            judge.timers.answer
        } else {
            judge.timers.pass_on
        };
        let is_given_up = |end: Ending<'a>| {
            invite.is_none_or(|hop| end.event.time.saturating_sub(hop.request().time) <= patience)
        };
        let has_failed =
            answer.is_none() && (is_refused || self.ending(new).is_some_and(is_given_up));
        let psap_end = self.remote_ending();
        let is_hung_up = psap_end.is_some_and(|end| {
            !end.by_caller && answer.is_none_or(|answer| end.event.precedes(answer))
        });
        let is_lost = self.judge_continuity(judge, answer, psap_end);
        if is_hung_up {
            return false;
        }
        self.judge_early_release(judge, invite, answer, has_failed);
        if has_failed || is_lost {
            return false;
        }
        let arrival =
            invite.filter(|hop| self.vcc.is_at_cccf(hop) || answer.is_some()).map(Hop::request);
        let update = self.judge_update(judge, arrival.or(answer), invite);
        if let Some(update) = update {
            self.judge_notice(judge, update);
        }
        match (answer, invite) {
            (Some(answer), _) => self.judge_release(judge, answer),
            (None, Some(hop)) if !judge.has_found(&UPDATE_MISSING) => {
                let timer = judge.timers.answer + judge.timers.outer_step_margin;
                let wait = Wait::answer(
                    kind.answer.unwrap_or(kind.invite),
                    &crate::procedure::setup::INVITE_UNANSWERED,
                    hop.request(),
                    timer,
                );
                judge.expect(wait.called("an answer on the new leg"), None);
            }
            _ => _ = judge.mark(kind.release, StepStatus::NotCaptured),
        }
        answer.is_some() || invite.is_none()
    }

    /// The hop of a leg that is nearest to the CCCF.
    fn last_hop(&self, leg: Leg<'a>) -> Option<&Hop<'a>> {
        self.routing.of_leg(leg.call_id?).rfind(|hop| hop.lrf.is_none())
    }

    fn is_during(&self, event: &Event) -> bool {
        self.transfer.start().precedes(event) && self.next.is_none_or(|next| event.precedes(next))
    }

    fn sip_ending(&self, leg: Token) -> Option<Ending<'a>> {
        let caller = self.routing.of_leg(leg).next()?.transaction.sip.from_tag;
        let ends = self.sip.iter().filter(|own| {
            own.sip.call_id == leg && matches!(own.sip.method, Method::Bye | Method::Cancel)
        });
        ends.map(|end| Ending { event: end.request, by_caller: end.sip.from_tag == caller }).next()
    }

    /// The first message that ends an access leg, on any of its links.
    fn ending(&self, leg: Leg<'a>) -> Option<Ending<'a>> {
        let on_circuit =
            leg.circuit.iter().flat_map(|circuit| circuit.parts()).filter_map(|part| {
                Some(Ending { event: part.release?, by_caller: part.is_released_by_caller() })
            });
        on_circuit
            .chain(leg.call_id.and_then(|leg| self.sip_ending(leg)))
            .min_by_key(|end| end.event.sequence)
    }

    fn remote_ending(&self) -> Option<Ending<'a>> {
        self.sip_ending(self.vcc.remote_leg?).filter(|end| self.is_during(end.event))
    }

    /// Returns whether the PSAP's leg is lost.
    fn judge_continuity(
        &self,
        judge: &mut Judge<'a>,
        answer: Option<&'a Event>,
        psap_end: Option<Ending<'a>>,
    ) -> bool {
        let (kind, start) = (self.transfer.kind, self.transfer.start());
        let until = answer.unwrap_or(start).time.saturating_add(judge.timers.answer);
        let line = if answer.is_some() { self.transfer.leg } else { self.old };
        let hung_up_before = |event: &Event| {
            // What the caller does may be captured further from the CCCF than what it leads to.
            let margin = event.time.saturating_add(judge.timers.transport_margin);
            [line, self.transfer.leg]
                .into_iter()
                .filter_map(|leg| self.ending(leg))
                .any(|end| end.by_caller && end.event.time <= margin)
        };
        let is_visible =
            self.last_hop(self.transfer.leg).is_some() && self.last_hop(line).is_some();
        let lost = psap_end.filter(|end| {
            end.by_caller && end.event.time <= until && is_visible && !hung_up_before(end.event)
        });
        if let Some(end) = lost {
            judge.fault(
                &PSAP_LEG_LOST,
                kind.release,
                &[end.event, start],
                "the PSAP's leg to last",
                "a BYE that the caller did not cause",
            );
            return true;
        }
        let sees_bye = self
            .vcc
            .remote_leg
            .is_some_and(|leg| self.routing.of_leg(leg).any(|hop| hop.lrf.is_none()));
        let releases = |notify: &&Transaction<'a>| {
            notify.sip.notify().is_some_and(|state| {
                state.leg_ended && state.leg == self.vcc.remote_leg
                    || state.subscription_ended
                        && state.leg.is_none_or(|leg| Some(leg) == self.vcc.remote_leg)
            }) && self.is_during(notify.request)
                && notify.request.time <= until
                && self.vcc.remote_leg.and_then(|leg| self.sip_ending(leg)).is_none_or(|end| {
                    notify.request.time.saturating_add(judge.timers.transport_margin)
                        < end.event.time
                })
        };
        if let Some(notify) = self.sip.with(Method::Notify).find(releases).filter(|_| sees_bye) {
            judge.saw(kind.lrf, notify.request);
            judge.fault(
                &ANCHOR_LRF_LOST,
                kind.lrf,
                &[notify.request, start],
                "the LRF to stay with the call",
                "a NOTIFY that ends it",
            );
        }
        false
    }

    fn updates(&self) -> impl Iterator<Item = &Transaction<'a>> + Clone {
        let leg = self.vcc.remote_leg;
        let caller = leg
            .and_then(|leg| self.routing.of_leg(leg).next())
            .map(|hop| hop.transaction.sip.from_tag);
        self.sip.iter().filter(move |own| {
            (Some(own.sip.call_id), Some(own.sip.from_tag)) == (leg, caller)
                && own.sip.in_dialog
                && (own.sip.method == Method::Invite
                    || own.sip.method == Method::Update && own.sip.media.is_some())
                && self.is_during(own.request)
        })
    }

    /// A re-INVITE without an offer has its session description in the ACK.
    fn media_of(&self, update: &Transaction<'a>) -> Option<&'a Media> {
        let acks = self
            .sip
            .on_leg(update.sip.call_id, Method::Ack)
            .filter(|ack| ack.sip.cseq == update.sip.cseq);
        update
            .sip
            .media
            .as_deref()
            .or_else(|| acks.filter_map(|ack| ack.sip.media.as_deref()).next())
    }

    fn leg_media(&self, leg: Leg<'a>) -> impl Iterator<Item = &'a Media> + Clone {
        leg.call_id
            .into_iter()
            .flat_map(|leg| self.routing.of_leg(leg))
            .filter_map(|hop| hop.transaction.sip.media.as_deref())
    }

    fn is_new_media(&self, media: &Media, new: &Media) -> bool {
        media == new
            || media.host == new.host && self.leg_media(self.old).all(|old| old.host != new.host)
    }

    /// Returns the update if it went as it should.
    fn judge_update(
        &self,
        judge: &mut Judge<'a>,
        arrival: Option<&'a Event>,
        invite: Option<&Hop<'a>>,
    ) -> Option<Transaction<'a>> {
        let step = self.transfer.kind.update;
        let is_right = |update: &&Transaction<'a>| {
            self.media_of(update).is_some_and(|media| {
                self.leg_media(self.transfer.leg).any(|new| self.is_new_media(media, new))
            })
        };
        // A session refresh may pass just before the update.
        let update = self.updates().find(is_right).or(self.updates().next()).copied();
        let in_path = |hop: &&Hop<'a>| {
            hop.lrf.is_none()
                && hop.transaction.success().is_some()
                && (hop.is_origin() || hop.invite.record_routed)
        };
        let path = || {
            self.vcc.remote_leg.into_iter().flat_map(|leg| self.routing.of_leg(leg)).filter(in_path)
        };
        let wait = |after, hop: &Hop<'a>| {
            let link = Link::between(Interface::Sip, hop.request().from(), hop.request().to());
            Wait::next(step, &UPDATE_MISSING, after, judge.timers.pass_on, link)
        };
        let (first_wait, last_hop) = (
            arrival.zip(path().next()).map(|(arrival, hop)| wait(arrival, hop)),
            path().next_back(),
        );
        let onward = update.zip(last_hop).map(|(update, hop)| (wait(update.request, hop), hop));
        match first_wait {
            Some(wait) => _ = judge.expect(wait, update.map(|update| update.request)),
            None => {
                judge.mark(step, StepStatus::NotCaptured);
                judge.allow(step, update.map(|update| update.request));
            }
        }
        let update = update?;
        let copies = || self.updates().filter(|own| own.sip.cseq == update.sip.cseq);
        copies().for_each(|own| judge.saw(step, own.request));
        if let Some((wait, _)) = onward.filter(|(_, hop)| {
            !update.is_refused() && copies().all(|own| own.request.from() != hop.request().from())
        }) {
            judge.expect(wait.called("the update at the PSAP"), None);
            return None;
        }
        if let Some(last) = copies().last().filter(|last| last.response.is_none()) {
            judge.expect(
                Wait::answer(step, &UPDATE_MISSING, last.request, judge.timers.answer)
                    .called("an answer to the update"),
                None,
            );
        }
        let offered = invite.and_then(|hop| Some((hop, hop.transaction.sip.media.as_deref()?)));
        let media = self.media_of(&update);
        // Before the CCCF, a border controller may have put its own media address in.
        let can_tell = |hop: &Hop<'a>| {
            self.vcc.is_at_cccf(hop) && update.sip.vias == 1
                || media.is_none_or(|media| self.leg_media(self.old).any(|old| old == media))
        };
        if let Some((hop, new)) = offered.filter(|(hop, _)| !is_right(&&update) && can_tell(hop)) {
            let found = media.map_or("no session description".into(), ToString::to_string);
            judge.fault(&UPDATE_WRONG_MEDIA, step, &[update.request, hop.request()], new, found);
            return None;
        }
        let is_stale = |copy: &&Transaction<'a>| {
            !is_right(copy)
                && self
                    .leg_media(self.old)
                    .any(|old| self.media_of(copy).is_some_and(|own| own.host == old.host))
        };
        if let (Some(stale), Some(new)) =
            (copies().find(is_stale), media.filter(|_| is_right(&&update)))
        {
            judge.fault(
                &UPDATE_WRONG_MEDIA,
                step,
                &[stale.request, update.request],
                new,
                "the old leg's address",
            );
            return None;
        }
        Some(update).filter(|update| !update.is_refused())
    }

    fn judge_notice(&self, judge: &mut Judge<'a>, update: Transaction<'a>) {
        let step = self.transfer.kind.lrf;
        let notices = self.sip.with(Method::Notify).filter(|own| {
            self.is_during(own.request) && own.sip.notify().is_some_and(|state| !state.leg_ended)
        });
        let anchor = self.routing.lrf_question().map(Hop::request);
        let Some(anchor) = anchor.filter(|_| !judge.has_found(&ANCHOR_LRF_LOST)) else {
            judge.mark(step, StepStatus::NotCaptured);
            return notices.for_each(|notice| judge.saw(step, notice.request));
        };
        let media = self.media_of(&update);
        let tells = |notice: &&Transaction<'a>| {
            let mut told = notice.sip.notify().into_iter().flat_map(|state| &state.media);
            told.any(|told| media.is_none_or(|new| self.is_new_media(told, new)))
        };
        let is_to_anchor = |notice: &&Transaction<'a>| {
            let subscribed = self.sip.with(Method::Subscribe).any(|own| {
                own.sip.call_id == notice.sip.call_id
                    && own.request.precedes(self.transfer.start())
                    && own.request.from() == notice.request.to()
            });
            subscribed
                || judge.profile.same_node(notice.request.destination(), anchor.destination())
        };
        let link = Link::between(Interface::Sip, anchor.from(), anchor.to());
        let wait = Wait::next(step, &LRF_NOT_UPDATED, update.request, judge.timers.pass_on, link);
        let right = notices.clone().filter(is_to_anchor).find(tells);
        let wrong = notices
            .clone()
            .find(|notice| notice.request.time <= wait.deadline)
            .map(|notice| (notice, is_to_anchor(&notice)));
        match (right, wrong) {
            (Some(notice), _) => {
                judge.expect(wait, Some(notice.request));
                if notice.response.is_none() {
                    judge.expect(
                        Wait::answer(step, &NOTIFY_UNANSWERED, notice.request, judge.timers.answer)
                            .called("its answer"),
                        None,
                    );
                }
            }
            (None, Some((notice, is_to_anchor))) => {
                let found = if is_to_anchor {
                    "a NOTIFY without it".into()
                } else {
                    format!("a NOTIFY to {}", notice.request.to())
                };
                let expected = format_args!("the new session description at {}", anchor.to());
                judge.saw(step, notice.request);
                judge.fault(
                    &LRF_NOT_UPDATED,
                    step,
                    &[notice.request, update.request],
                    expected,
                    found,
                );
            }
            (None, None) => _ = judge.expect(wait, None),
        }
    }

    fn judge_early_release(
        &self,
        judge: &mut Judge<'a>,
        invite: Option<&Hop<'a>>,
        answer: Option<&'a Event>,
        has_failed: bool,
    ) {
        let Some(end) =
            self.ending(self.old).filter(|end| !end.by_caller && self.is_during(end.event))
        else {
            return;
        };
        // An answer that is captured beyond the CCCF has left it a little earlier.
        let is_exact = invite.is_some_and(|hop| self.vcc.is_at_cccf(hop));
        let accepted = self.updates().filter_map(Transaction::success).next();
        let is_early = |answer: &Event| {
            end.event.precedes(answer)
                && (is_exact
                    || accepted.is_some_and(|accepted| end.event.precedes(accepted))
                    || end.event.time.saturating_add(judge.timers.transport_margin) < answer.time)
        };
        let is_hang_up = self.remote_ending().is_some_and(|psap| psap.event.precedes(end.event));
        let never_answered = invite.is_some()
            && !is_hang_up
            && (!has_failed
                || end.event.time
                    <= self.transfer.start().time.saturating_add(judge.timers.answer));
        if answer.map_or(never_answered, is_early) {
            let step = self.transfer.kind.release;
            judge.saw(step, end.event);
            let cited = [end.event, answer.unwrap_or(self.transfer.start())];
            judge.fault(
                &OLD_LEG_DROPPED,
                step,
                &cited,
                "the answer on the new leg first",
                "the release of the old one",
            );
        }
    }

    fn judge_release(&self, judge: &mut Judge<'a>, answer: &'a Event) {
        let step = self.transfer.kind.release;
        let on_sip = self
            .last_hop(self.old)
            .map(|hop| (hop.request(), self.sip_ending(hop.leg()).map(|end| end.event)));
        let on_circuit = self
            .old
            .circuit
            .into_iter()
            .flat_map(|leg| leg.parts())
            .map(|part| (part.event, part.release));
        judge.mark(step, StepStatus::NotCaptured);
        for bye in self.old.call_id.into_iter().flat_map(|leg| self.sip.on_leg(leg, Method::Bye)) {
            judge.saw(step, bye.request);
        }
        // The link nearest to the CCCF first. The radio side may clear a call without a word on Iu.
        let links = on_sip.into_iter().chain(
            on_circuit
                .filter(|(start, release)| start.interface != Interface::Iu || release.is_some()),
        );
        for (start, release) in links {
            let link = Link::between(start.interface, start.from(), start.to());
            if judge
                .expect(Wait::next(step, &OLD_LEG_KEPT, answer, judge.timers.answer, link), release)
                .stalled
            {
                break;
            }
        }
    }
}
