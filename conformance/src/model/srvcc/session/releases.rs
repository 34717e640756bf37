//! Which BYEs around a transfer end a replaced leg, which end the call, and which no one asked for.

use super::{Eatf, NewLeg, Session, SessionScene, Side};
use crate::event::{Cause, Event, Method};
use crate::model::transaction::Transaction;
use crate::vocabulary::Timer;

/// A call's BYEs on every hop.
struct Byes<'a> {
    old: Vec<Transaction<'a>>,
    new: Vec<Transaction<'a>>,
    remote: Vec<Transaction<'a>>,
}

fn requests<'a>(byes: &[Transaction<'a>]) -> impl Iterator<Item = &'a Event> {
    byes.iter().map(|bye| bye.request)
}

impl<'a> SessionScene<'a, '_> {
    pub(super) fn add_releases(&self, session: &mut Session<'a>) {
        let all = self.requests().filter(|own| own.sip.method == Method::Bye);
        let on = |side| all.clone().filter(|bye| self.side(bye) == Some(side)).copied().collect();
        let new_leg = self.leg().map(|leg| leg.first().leg());
        let byes = Byes {
            old: on(Side::Access),
            new: all.clone().filter(|bye| Some(bye.sip.call_id) == new_leg).copied().collect(),
            remote: on(Side::Remote),
        };
        session.call_end = requests(&byes.remote).next();
        if let Some(eatf) = self.eatf {
            let incoming = eatf.anchor.incoming;
            session.old_link = Some(incoming.request())
                .filter(|_| incoming.is_origin() || incoming.invite.record_routed);
            session.early_release = self.early_release(session, eatf, &byes);
            session.psap_release = self.psap_release(session, eatf, &byes);
            session.late_release = self.late_release(session, eatf, &byes);
        }
        let is_back = session.ue_return().is_some();
        let is_before_return =
            |bye: &&Event| session.ue_return().is_none_or(|back| bye.precedes(back));
        if session.has_moved || session.accepted.is_some() || session.early_release.is_some() {
            let replaced = self.routing.hops.iter().filter(|hop| {
                session.replaced_invites.iter().any(|invite| invite.is(hop.request()))
            });
            let refusals = replaced.filter_map(|hop| hop.transaction.response);
            let ends = requests(&byes.old).filter(is_before_return).chain(refusals);
            session.old_releases = ends.collect();
            session.old_releases.sort_by_key(|own| own.sequence);
        }
        let is_dropped = session.early_release.or(session.late_release).is_some();
        if (session.has_moved || is_dropped) && !self.hangs_up_on_old_leg(session, &byes) {
            session.leg_releases.extend(requests(&byes.old));
        }
        if is_back || self.transfer.handover.cancellation.is_some() {
            session.leg_releases.extend(requests(&byes.new));
        }
    }

    /// Whether the first comes so shortly before the second that a node may have passed it on.
    fn leads_to(&self, received: &Event, sent: &Event) -> bool {
        self.scene.is_within(Timer::Transport, sent, received)
            && self.scene.is_within(Timer::PassOn, received, sent)
    }

    /// The P-CSCF's BYE for the lost bearer is no one's wish to end the call.
    fn hangs_up_on_old_leg(&self, session: &Session<'a>, byes: &Byes<'a>) -> bool {
        let is_by_caller = |bye: &Transaction<'a>| {
            let mut hops = self.routing.of_leg(bye.sip.call_id);
            hops.next().is_some_and(|first| first.transaction.sip.from_tag == bye.sip.from_tag)
        };
        byes.old.first().zip(session.call_end).is_some_and(|(bye, end)| {
            is_by_caller(bye)
                && bye.sip.cause() != Some(Cause::BearerLost)
                && self.leads_to(bye.request, end)
        })
    }

    /// The EATF's BYE on the old leg, unless it only passes on the end of another.
    fn own_release(&self, eatf: &Eatf<'a>, byes: &Byes<'a>) -> Option<&'a Event> {
        let release = requests(&byes.old).find(|bye| eatf.sends(bye))?;
        let others = byes.remote.iter().filter(|bye| !eatf.is_onward(bye)).chain(&byes.old);
        let mut received = others.map(|bye| bye.request).filter(|bye| eatf.receives(bye));
        (self.is_during(release) && !received.any(|bye| bye.precedes(release))).then_some(release)
    }

    fn early_release(
        &self,
        session: &Session<'a>,
        eatf: &Eatf<'a>,
        byes: &Byes<'a>,
    ) -> Option<&'a Event> {
        let (leg, release) = (self.leg()?, self.own_release(eatf, byes)?);
        let arrival = leg.arrival()?;
        let is_early = match session.accepted {
            Some(accepted) => release.precedes(accepted),
            None => {
                // An ACK shows that the 200 OK was sent.
                let is_confirmed = !leg.last.transaction.is_refused()
                    && self.sip.on_leg(leg.last.leg(), Method::Ack).next().is_some();
                let ends_call = session.call_end.is_some_and(|end| self.leads_to(end, release));
                self.scene.is_within(Timer::Answer, arrival, release) && !is_confirmed && !ends_call
            }
        };
        (arrival.precedes(release) && is_early && !self.was_moved).then_some(release)
    }

    fn psap_release(
        &self,
        session: &Session<'a>,
        eatf: &Eatf<'a>,
        byes: &Byes<'a>,
    ) -> Option<&'a Event> {
        let (leg, first) = (self.leg()?, byes.remote.first()?);
        let release = first.request;
        let is_own = eatf.sends(release)
            && leg.arrival()?.precedes(release)
            && session.ue_return().is_none_or(|back| release.precedes(back))
            && !self.hangs_up_on_old_leg(session, byes);
        (is_own && self.stands_at(session, leg, byes, release)).then_some(release)
    }

    /// Whether the new leg is up or being set up, and its end would have been captured.
    fn stands_at(
        &self,
        session: &Session<'a>,
        leg: &NewLeg<'a>,
        byes: &Byes<'a>,
        event: &Event,
    ) -> bool {
        let hop = &leg.last;
        let answers_bye = |own: &&Event| {
            own.sip().is_some_and(|sip| sip.call_id == hop.leg() && sip.method == Method::Bye)
        };
        let cancels = self.sip.on_leg(hop.leg(), Method::Cancel).map(|own| own.request);
        let mut ends = (requests(&byes.new).chain(cancels))
            .chain(self.sip.strays.iter().copied().filter(answers_bye))
            .chain(hop.transaction.response.filter(|_| hop.transaction.is_refused()));
        let is_visible = hop.is_origin() || hop.invite.record_routed || session.ack.is_some();
        is_visible && !ends.any(|end| self.scene.is_within(Timer::Transport, event, end))
    }

    fn late_release(
        &self,
        session: &Session<'a>,
        eatf: &Eatf<'a>,
        byes: &Byes<'a>,
    ) -> Option<&'a Event> {
        let back = session.ue_return().filter(|own| eatf.receives(own))?;
        let release = self.own_release(eatf, byes).filter(|own| back.precedes(own))?;
        // Long after the return, the EATF may end the whole call for a reason of its own.
        let ends_call = session.call_end.is_some_and(|end| self.leads_to(end, release))
            && !self.scene.is_within(Timer::Answer, back, release);
        (session.accepted.is_some() && !ends_call).then_some(release)
    }
}
