//! What NAS says of a UE's registration and sessions, and which of them are for an emergency.

use sostrace_codec::nas::{Cause, System};

use super::Event;

#[derive(Clone, Copy, Debug)]
pub struct Bearer {
    pub system: System,
    pub signal: BearerSignal,
    /// Whether it is from a handset's own log, without S1AP or NGAP.
    pub is_bare: bool,
}

/// What a UE asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Wish {
    /// An attach or a registration.
    Registration,
    Service,
    /// To be sent to EPS for an emergency call.
    Fallback,
    /// A PDN connection by its procedure transaction, or a PDU session by its identity.
    Session(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BearerSignal {
    Request {
        wish: Wish,
        emergency: bool,
    },
    /// With the identity of the bearer or the session that it sets up.
    Accept {
        wish: Wish,
        session: Option<u8>,
    },
    /// With the causes of mobility and of session management.
    Reject {
        wish: Wish,
        causes: [Option<Cause>; 2],
    },
    SessionRelease(u8),
    /// A detach or a deregistration, by either side.
    Detach,
    /// The UE's signalling connection ends. It may come back on another.
    ContextRelease,
}

impl Wish {
    pub fn is_met_by(self, answered: Self) -> bool {
        self == answered || (self, answered) == (Self::Fallback, Self::Service)
    }
}

/// What a message does to a UE's emergency bearers. A number is the sequence number of a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BearerChange {
    Requested,
    Accepted(u64),
    Refused(u64),
    /// The last of them is released.
    Ended,
}

/// Tells the answers to a UE's emergency requests from those to its ordinary ones.
#[derive(Clone, Debug, Default)]
pub struct EmergencyBearers {
    /// At most one for each system and wish.
    pending: Vec<(System, Wish, u64)>,
    sessions: Vec<(System, u8)>,
    was_requested: bool,
    is_over: bool,
}

impl EmergencyBearers {
    pub fn follow(&mut self, event: &Event) -> Option<BearerChange> {
        let Bearer { system, signal, .. } = *event.bearer()?;
        match signal {
            BearerSignal::Request { wish, emergency } => {
                // The answer to an earlier request may have been ciphered.
                self.take(system, if wish == Wish::Fallback { Wish::Service } else { wish });
                emergency.then(|| {
                    self.pending.push((system, wish, event.sequence));
                    (self.was_requested, self.is_over) = (true, false);
                    BearerChange::Requested
                })
            }
            BearerSignal::Accept { wish, session } => {
                let session = session.map(|id| (system, id));
                self.sessions.retain(|own| Some(*own) != session);
                let (_, request) = self.take(system, wish)?;
                self.sessions.extend(session);
                Some(BearerChange::Accepted(request))
            }
            BearerSignal::Reject { wish, .. } => {
                let (wish, request) = self.take(system, wish)?;
                // Without the network's help, the UE looks for LTE by itself.
                self.is_over = self.sessions.is_empty() && wish != Wish::Fallback;
                Some(BearerChange::Refused(request))
            }
            BearerSignal::SessionRelease(id) => {
                let index = self.sessions.iter().position(|own| *own == (system, id))?;
                self.sessions.remove(index);
                self.end()
            }
            BearerSignal::Detach => {
                self.pending.retain(|own| own.0 != system);
                self.sessions.retain(|own| own.0 != system);
                self.end()
            }
            BearerSignal::ContextRelease => None,
        }
    }

    fn take(&mut self, system: System, answered: Wish) -> Option<(Wish, u64)> {
        let index =
            self.pending.iter().position(|own| own.0 == system && own.1.is_met_by(answered))?;
        let (_, wish, request) = self.pending.remove(index);
        Some((wish, request))
    }

    /// A session that moves to the other system is asked for there before it ends here.
    fn end(&mut self) -> Option<BearerChange> {
        let is_moving = self.pending.iter().any(|own| matches!(own.1, Wish::Session(_)));
        let ends = self.was_requested && !self.is_over && self.sessions.is_empty() && !is_moving;
        self.is_over |= ends;
        ends.then_some(BearerChange::Ended)
    }

    pub fn has_session(&self) -> bool {
        !self.sessions.is_empty()
    }

    /// Whether the last request was refused, or what it set up is released.
    pub fn is_over(&self) -> bool {
        self.is_over
    }

    pub fn merge(&mut self, other: Self) {
        if !self.was_requested {
            *self = other;
        }
    }
}
