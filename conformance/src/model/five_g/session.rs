//! One location session: the AMF's request to the LMF, until its answer.

use super::{Invocation, Parcels};
use crate::event::{Client, Event, Locate};
use crate::model::Scene;
use crate::model::lpp::Positioning;
use crate::vocabulary::Timer;

pub struct Session<'a> {
    pub call: Invocation<'a>,
    pub locate: &'a Locate,
    /// Its cancellation, or the first sign that the caller has been handed over meanwhile.
    pub abandoned: Option<&'a Event>,
    /// The LMF's first LPP or NRPPa in it.
    pub first_transfer: Option<&'a Event>,
    /// The LPP messages from which the LMF awaits a fix.
    pub awaits: Vec<&'a Event>,
}

impl<'a> Session<'a> {
    pub(super) fn new(call: Invocation<'a>, locate: &'a Locate) -> Self {
        Self { call, locate, abandoned: None, first_transfer: None, awaits: Vec::new() }
    }

    pub fn is_for_other_client(&self) -> bool {
        matches!(self.locate.client, Client::Other(_))
    }

    /// What ends it without an answer.
    pub fn given_up(&self) -> Option<&'a Event> {
        self.call.withdrawn.into_iter().chain(self.abandoned).min_by_key(|own| own.sequence)
    }

    pub fn is_open_at(&self, scene: &Scene<'a>, event: &Event) -> bool {
        let mut ends = self.call.reply.into_iter().chain(self.given_up());
        self.call.request.precedes(event)
            && !ends.any(|end| end.precedes(event))
            && (self.call.reply.is_some()
                || scene.is_within(Timer::LocationAnswer, self.call.request, event))
    }

    pub(super) fn add_positioning(&mut self, positioning: &Positioning<'a>, parcels: &Parcels<'a>) {
        let begun = positioning.begun_during(self.call.exchange());
        let own =
            begun.filter(|own| parcels.lpp.session_of(own.event, own.lpp) == self.locate.session);
        self.awaits = own.map(|own| own.awaited_after()).collect();
        self.first_transfer = parcels.first_transfer(self.call.request);
    }
}
