//! Whether a call is still going on. The procedures judge how it ended; this only sees that it did.

use super::MOST_REMEMBERED;
use super::offers::Offers;
use crate::event::{
    Cause, EmergencyBearers, Event, Fact, LocationType, Method, PushKind, ReportEvent, Signal, Sip,
    SipDetail, SvRequest, Token,
};
use crate::message::Timestamp;
use crate::vocabulary::JoinReason;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum LegState {
    Calling,
    Proceeding,
    Answered,
    Failed,
    Ended,
}

/// A SIP dialog over all its hops, an Iu connection or an ISUP circuit.
#[derive(Debug)]
struct Leg {
    id: Token,
    state: LegState,
    /// An emergency INVITE that is no access transfer, or one that follows a REFER.
    is_emergency_sip: bool,
    offers_transfer: bool,
    /// An MSC's INVITE in SRVCC.
    is_circuit_access: bool,
    /// Whether it failed with a response that asks for the INVITE again.
    is_challenged: bool,
    origin: Token,
    opened: Timestamp,
    /// The CSeq and the fewest Vias seen on its INVITE. Only a failure there is the leg's.
    first_hop: (u32, u8),
}

impl Leg {
    fn is_over(&self) -> bool {
        matches!(self.state, LegState::Failed | LegState::Ended)
    }
}

#[derive(Debug, Default)]
pub struct Lifecycle {
    legs: Vec<Leg>,
    pub offers: Offers,
    /// The Call-IDs of callbacks, which are no legs of the call.
    callbacks: Vec<Token>,
    release_reported: bool,
    /// Whether a dialog has ended whose start is not captured. A transfer may have replaced it.
    unknown_leg_ended: bool,
    reports_actively: bool,
    began_on_circuit: bool,
    /// Whether Sv has asked an MSC to take the call over, and no leg has come of that yet.
    awaits_circuit_access: bool,
    /// Whether the P-CSCF has ended a leg for its lost bearer, so that a transfer may follow.
    has_lost_bearer: bool,
    bearers: EmergencyBearers,
}

impl Lifecycle {
    pub fn follow(&mut self, event: &Event) {
        match &event.fact {
            Fact::Sip(sip) if self.has_callback(sip.call_id) => {}
            Fact::Sip(sip) if event.joined == JoinReason::Callback => {
                self.callbacks.truncate(MOST_REMEMBERED - 1);
                self.callbacks.push(sip.call_id);
            }
            Fact::Sip(sip) => {
                self.follow_sip(event, sip);
                self.offers.follow(event, sip);
            }
            Fact::Circuit(circuit) => match circuit.signal {
                Signal::Answer => self.set(circuit.leg, LegState::Answered),
                Signal::Release => self.set(circuit.leg, LegState::Ended),
                ref signal => {
                    self.began_on_circuit |= *signal == Signal::EmergencySetup && !self.has_sip();
                    self.open(circuit.leg, event.time, (0, 0)).state = LegState::Proceeding;
                }
            },
            Fact::Locate(locate) if locate.kind == Some(LocationType::InitiateActiveReport) => {
                self.reports_actively = true;
            }
            Fact::Report(report) => match report.event {
                ReportEvent::Release => self.release_reported = true,
                ReportEvent::ActiveReporting => self.reports_actively = true,
                ReportEvent::Origination => self.began_on_circuit |= !self.has_sip(),
                _ => {}
            },
            Fact::Sv(SvRequest::Handover { .. }) => self.awaits_circuit_access = true,
            Fact::Bearer(_) => _ = self.bearers.follow(event),
            Fact::Push(push) if push.kind == PushKind::Release => self.release_reported = true,
            _ => {}
        }
    }

    fn follow_sip(&mut self, event: &Event, sip: &Sip) {
        self.has_lost_bearer |= sip.cause() == Some(Cause::BearerLost);
        match (sip.detail.as_deref(), sip.method, sip.status) {
            (Some(SipDetail::Invite(invite)), ..) => {
                self.unknown_leg_ended &= !invite.transfer;
                let is_referred = self.offers.is_referred_to(event, sip);
                let is_circuit_access = self.is_circuit_access(event, sip);
                self.awaits_circuit_access &= !is_circuit_access;
                let leg = self.open(sip.call_id, event.time, (sip.cseq, sip.vias));
                leg.is_circuit_access |= is_circuit_access;
                if sip.cseq > leg.first_hop.0 && leg.state == LegState::Failed {
                    (leg.state, leg.first_hop) = (LegState::Calling, (sip.cseq, sip.vias));
                }
                leg.first_hop.1 = leg.first_hop.1.min(sip.vias);
                leg.is_emergency_sip |= is_referred || (invite.emergency && !invite.transfer);
                leg.origin = invite.origin;
                // With its first hop not captured, a redirect looks like the end until this comes.
                if leg.state == LegState::Failed && sip.vias == leg.first_hop.1 && sip.vias > 1 {
                    leg.state = LegState::Calling;
                }
            }
            (Some(SipDetail::Notify(notify)), ..) if notify.leg_ended => {
                match notify.leg.and_then(|id| self.leg(id)) {
                    // Its INVITE may still be retransmitted, or tried again.
                    Some(leg) if leg.state == LegState::Failed => {}
                    Some(leg) => leg.state = LegState::Ended,
                    None => self.release_reported = true,
                }
            }
            (_, Method::Bye, None) => match self.leg(sip.call_id) {
                Some(leg) => leg.state = LegState::Ended,
                None => self.unknown_leg_ended = true,
            },
            (_, Method::Invite, Some(status)) => self.follow_response(sip, status),
            _ => {}
        }
    }

    fn follow_response(&mut self, sip: &Sip, status: u16) {
        let Some(leg) = self.leg(sip.call_id) else { return };
        leg.offers_transfer |= sip.accept().is_some_and(|accept| accept.offers_transfer());
        if leg.first_hop.0 != sip.cseq {
            return;
        }
        leg.is_challenged = matches!(status, 401 | 407 | 422);
        leg.state = match (leg.state, status) {
            (LegState::Calling, ..200) => LegState::Proceeding,
            (_, 200..300) if leg.state != LegState::Ended => LegState::Answered,
            (LegState::Calling | LegState::Proceeding, 400..) if sip.vias <= leg.first_hop.1 => {
                LegState::Failed
            }
            (LegState::Calling | LegState::Proceeding, 380) => LegState::Failed,
            (state, _) => state,
        };
    }

    fn leg(&mut self, id: Token) -> Option<&mut Leg> {
        self.legs.iter_mut().find(|leg| leg.id == id)
    }

    fn open(&mut self, id: Token, opened: Timestamp, first_hop: (u32, u8)) -> &mut Leg {
        let index = self.legs.iter().position(|leg| leg.id == id).unwrap_or_else(|| {
            if self.legs.len() >= MOST_REMEMBERED {
                self.legs.remove(self.legs.iter().rposition(Leg::is_over).unwrap_or(0));
            }
            self.legs.push(Leg {
                id,
                state: LegState::Calling,
                is_emergency_sip: false,
                offers_transfer: false,
                is_circuit_access: false,
                is_challenged: false,
                origin: Token::default(),
                opened,
                first_hop,
            });
            self.legs.len() - 1
        });
        &mut self.legs[index]
    }

    fn set(&mut self, id: Token, state: LegState) {
        if let Some(leg) = self.leg(id) {
            leg.state = state;
        }
    }

    pub fn merge(&mut self, other: Self) {
        self.legs.extend(other.legs);
        self.legs.sort_by_key(|leg| leg.opened);
        self.legs.truncate(MOST_REMEMBERED);
        self.offers.merge(other.offers);
        self.bearers.merge(other.bearers);
        self.reports_actively |= other.reports_actively;
        self.began_on_circuit |= other.began_on_circuit;
        self.awaits_circuit_access |= other.awaits_circuit_access;
    }

    pub fn has_sip(&self) -> bool {
        self.legs.iter().any(|leg| leg.is_emergency_sip)
    }

    pub fn reports_actively(&self) -> bool {
        self.reports_actively
    }

    pub fn is_up(&self) -> bool {
        self.reports_actively
            || self.bearers.has_session()
            || self.legs.iter().any(|leg| leg.state == LegState::Answered)
    }

    pub fn is_released(&self) -> bool {
        let mut emergency = self.legs.iter().filter(|leg| leg.is_emergency_sip);
        // Unless the PSAP's leg has a Call-ID of its own, the end of the UE's looks like the call's.
        if self.is_on_circuit_access() && emergency.clone().count() <= 1 {
            return false;
        }
        match emergency.next_back() {
            // The last leg is the PSAP's, unless it offers a transfer: then another may replace it.
            Some(last) if last.offers_transfer => self.legs.iter().all(Leg::is_over),
            // A CCCF that drops the PSAP's leg in a transfer has not ended the caller's call.
            Some(last) if self.is_transferring_since(last.opened) => false,
            Some(last) => {
                last.state == LegState::Ended || (last.is_over() && emergency.all(Leg::is_over))
            }
            None if self.began_on_circuit && !self.legs.is_empty() => {
                self.legs.iter().all(Leg::is_over)
            }
            None => self.release_reported || self.unknown_leg_ended || self.bearers.is_over(),
        }
    }

    /// Whether an INVITE looks like an MSC's in SRVCC.
    pub fn is_circuit_access(&self, event: &Event, sip: &Sip) -> bool {
        sip.invite().is_some_and(|invite| {
            invite.is_to_number()
                && (invite.is_from_msc
                    || self.awaits_circuit_access
                    || self.offers.is_anchored_at(event.destination()))
        })
    }

    pub fn awaits_circuit_access(&self) -> bool {
        self.awaits_circuit_access
    }

    fn is_on_circuit_access(&self) -> bool {
        let is_up = |leg: &Leg| matches!(leg.state, LegState::Proceeding | LegState::Answered);
        self.legs.iter().any(|leg| leg.is_circuit_access && is_up(leg))
    }

    /// Whether all that shows its release is the BYE of a dialog whose start is not captured.
    pub fn may_go_on(&self) -> bool {
        self.unknown_leg_ended
            && !self.release_reported
            && !self.has_sip()
            && !self.began_on_circuit
    }

    fn is_transferring_since(&self, time: Timestamp) -> bool {
        let is_pending = |leg: &Leg| {
            leg.opened > time
                && leg.first_hop.1 > 0
                && matches!(leg.state, LegState::Calling | LegState::Proceeding)
        };
        self.legs.iter().any(|leg| leg.offers_transfer) && self.legs.iter().any(is_pending)
    }

    pub fn is_first_answered_by(&self, response: &Sip) -> bool {
        let last = self.legs.iter().rfind(|leg| leg.is_emergency_sip);
        // On the caller's own hop the answer is a proxy's.
        last.is_some_and(|leg| {
            leg.id == response.call_id
                && matches!(leg.state, LegState::Calling | LegState::Proceeding)
        }) && response.vias > 1
    }

    pub fn has_callback(&self, call_id: Token) -> bool {
        self.callbacks.contains(&call_id)
    }

    /// Whether an INVITE is a retransmission, another hop, another try, the one that a REFER
    /// asked for, or the transfer of a call that has lost its bearer.
    pub fn is_continued_by(&self, event: &Event, sip: &Sip) -> bool {
        let answers_challenge = self.legs.last().zip(sip.invite()).is_some_and(|(last, invite)| {
            last.state == LegState::Failed && last.is_challenged && last.origin == invite.origin
        });
        answers_challenge
            || (self.has_lost_bearer && self.is_circuit_access(event, sip))
            || self.offers.is_referred_to(event, sip)
            || self.legs.iter().any(|leg| leg.id == sip.call_id && leg.state != LegState::Ended)
    }

    /// Whether an emergency INVITE with the caller's identity is a call of its own, though no
    /// release was captured: a redial, or another phone with the same number.
    pub fn is_redialled_by(&self, event: &Event, sip: &Sip, has_icid: bool) -> bool {
        let (Some(invite), Some(first)) =
            (sip.invite(), self.legs.iter().find(|leg| leg.is_emergency_sip))
        else {
            return false;
        };
        let is_known = self.legs.iter().any(|leg| leg.id == sip.call_id);
        if is_known || invite.transfer || self.began_on_circuit || self.is_continued_by(event, sip)
        {
            return false;
        }
        let is_pending = matches!(first.state, LegState::Calling | LegState::Proceeding);
        let has_origin = first.origin == invite.origin;
        // What a node on the call's path sends is that call's next leg, while it is being set up.
        if has_icid || self.offers.has_reached(event.source()) {
            return has_origin && !is_pending;
        }
        has_origin || !is_pending || self.offers.enters_alike(event, sip)
    }
}
