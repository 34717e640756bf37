//! Which copy of an LPP message counts, where the capture shows it on several hops.

use foldhash::HashMap;

use crate::event::{Event, Lpp, Token};

/// By default every message counts, in the session that its carrier names.
#[derive(Default)]
pub struct LppView<'a> {
    /// By sequence number: the session in which a message is judged, or none if it is not.
    pub sessions: HashMap<u64, Option<Token>>,
    /// For a request that waited for paging: the first sign that the UE has it.
    pub deliveries: HashMap<u64, &'a Event>,
    /// The handovers and cancellations that end a session's transactions.
    pub ends: Vec<(Token, &'a Event)>,
}

impl<'a> LppView<'a> {
    pub fn session_of(&self, event: &Event, lpp: &Lpp) -> Option<Token> {
        self.sessions.get(&event.sequence).copied().unwrap_or(Some(lpp.session))
    }

    /// The message from which the target's time for a request runs.
    pub fn delivery_of(&self, request: &'a Event) -> &'a Event {
        self.deliveries.get(&request.sequence).unwrap_or(&request)
    }
}
