//! SRVCC: an MSC takes an emergency call over, and the EATF that anchors it switches the PSAP to the
//! MSC's leg.

mod eatf;
mod new_leg;
mod session;
mod sv;

use foldhash::HashSet;

pub use eatf::Eatf;
pub use new_leg::NewLeg;
pub use session::Session;
pub use sv::Handover;

use super::Scene;
use super::routing::{Hop, Purpose, Routing};
use super::transaction::Transactions;
use super::vcc::Vcc;
use crate::event::{Event, Method};
use crate::vocabulary::Timer;
use session::SessionScene;

#[derive(Default)]
pub struct Srvcc<'a> {
    /// None without a transfer, or where the EATF's two legs are not captured.
    pub eatf: Option<Eatf<'a>>,
    pub transfers: Vec<Transfer<'a>>,
}

/// One try to move the call, as far as Sv and SIP show it.
pub struct Transfer<'a> {
    pub start: &'a Event,
    pub handover: Handover<'a>,
    pub leg: Option<NewLeg<'a>>,
    pub session: Session<'a>,
}

impl<'a> Srvcc<'a> {
    /// Also tells `routing` which of the caller's ordinary INVITEs are part of the call.
    pub fn of(
        scene: &'a Scene<'a>,
        sip: &Transactions<'a>,
        routing: &mut Routing<'a>,
        vcc: &Vcc<'a>,
    ) -> Self {
        let handovers = sv::handovers(scene, sip, routing);
        // A call that VCC serves, or that began in the CS domain, has no EATF.
        let is_candidate = vcc.anchor.is_none() && vcc.circuit.is_none();
        let legs =
            if is_candidate { new_leg::find(scene, routing, &handovers) } else { Vec::new() };
        let is_seen = !handovers.is_empty() || !legs.is_empty();
        if !is_seen && !routing.towards_psap().any(|hop| hop.transaction.is_refused()) {
            return Self::default();
        }
        legs.iter().for_each(|leg| routing.assign(leg.first().leg(), Purpose::Transfer));
        let eatf = is_candidate.then(|| Eatf::of(scene, routing, &legs)).flatten();
        let switch = eatf.as_ref().and_then(|eatf| eatf.switch(sip));
        // An EATF that refuses the UE after it has switched the PSAP to other media has moved the call.
        let refuses_ue =
            eatf.as_ref().is_some_and(|own| own.anchor.incoming.transaction.is_refused());
        let unseen = switch.filter(|_| refuses_ue && !is_seen);
        if !is_seen && unseen.is_none() {
            return Self::default();
        }
        let mut transfers = pair(scene, handovers, legs);
        transfers.extend(unseen.map(|start| Transfer {
            start,
            handover: Handover::default(),
            leg: None,
            session: Session::default(),
        }));
        for index in 0..transfers.len() {
            let (transfer, next) =
                (&transfers[index], transfers.get(index + 1).map(|own| own.start));
            let was_moved = index > 0 && transfers[index - 1].session.is_on_circuit;
            let (eatf, routing) = (eatf.as_ref(), &*routing);
            let context =
                SessionScene { scene, sip, routing, eatf, switch, transfer, next, was_moved };
            transfers[index].session = context.session();
        }
        Self { eatf, transfers }
    }

    /// The sequence numbers of the BYEs that end a replaced leg, and not the call.
    pub fn messages_of_transfers(&self) -> HashSet<u64> {
        let messages = self.transfers.iter().flat_map(|own| &own.session.leg_releases);
        messages.map(|message| message.sequence).collect()
    }

    /// Whether the MSC's leg has taken the place of this INVITE while it rang.
    pub fn has_replaced(&self, hop: &Hop<'a>) -> bool {
        let mut replaced = self.transfers.iter().flat_map(|own| &own.session.replaced_invites);
        replaced.any(|invite| invite.is(hop.request()))
    }

    /// The MSC's CANCEL, with which the caller gives up such a call.
    pub fn cancel(&self, sip: &Transactions<'a>) -> Option<&'a Event> {
        let leg = self.transfers.last()?.leg.as_ref()?;
        Some(sip.on_leg(leg.first().leg(), Method::Cancel).next()?.request)
    }
}

/// A leg belongs to the last handover before it, unless that has one already.
fn pair<'a>(
    scene: &Scene<'a>,
    handovers: Vec<Handover<'a>>,
    legs: Vec<NewLeg<'a>>,
) -> Vec<Transfer<'a>> {
    let transfer =
        |start, handover, leg| Transfer { start, handover, leg, session: Session::default() };
    let mut transfers: Vec<Transfer<'a>> =
        handovers.into_iter().filter_map(|own| Some(transfer(own.start()?, own, None))).collect();
    let mut alone = Vec::new();
    for leg in legs {
        let invite = leg.first().request();
        let is_its = |own: &&mut Transfer<'a>| {
            // Where the request is not captured, the notification comes after the INVITE.
            let reach =
                if own.handover.request.is_some() { Timer::Transport } else { Timer::Answer };
            scene.is_within(reach, invite, own.start)
        };
        let latest = transfers.iter_mut().rev().find(is_its);
        match latest
            .filter(|own| own.leg.is_none() && scene.is_within(Timer::Answer, own.start, invite))
        {
            Some(own) => {
                own.start = if invite.precedes(own.start) { invite } else { own.start };
                own.leg = Some(leg);
            }
            None => alone.push(transfer(invite, Handover::default(), Some(leg))),
        }
    }
    transfers.extend(alone);
    transfers.sort_by_key(|own| own.start.sequence);
    transfers
}
