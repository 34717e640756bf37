//! The UE's own requests, and the state in which it sent them.

use super::{Headed, headed};
use crate::event::{Alternative, Event, ImsHeaders, Method};
use crate::model::CallModel;
use crate::model::routing::{Hop, Purpose};
use crate::model::transaction::Transaction;

/// Which of TS 24.229's ways to an emergency session the UE takes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum UeState {
    Unregistered,
    EmergencyRegistered,
    Registered,
    /// It dials a number, and so has not recognised the emergency.
    Unaware,
    /// The capture does not show whether it is registered.
    Unknown,
}

/// An INVITE on the hop that leaves the UE.
pub struct Dialling<'a> {
    pub hop: Hop<'a>,
    pub headers: &'a ImsHeaders,
    pub state: UeState,
    /// The 403 that asked for an anonymous call, if no registration has succeeded since.
    pub anonymity_asked: Option<&'a Event>,
}

impl<'a> Dialling<'a> {
    pub fn all(call: &CallModel<'a>, registers: &[Transaction<'a>]) -> Vec<Self> {
        // A gateway or a back-to-back agent begins a leg too.
        let is_from_ue = |hop: &&Hop<'a>| {
            hop.is_origin()
                && call.vcc.from_circuit.is_none()
                && call.routing.upstream(hop).is_none()
                && hop.request().ims().is_some_and(|own| !own.is_from_network)
        };
        let hops = call.routing.with(Purpose::Setup).filter(is_from_ue);
        hops.filter_map(|hop| Self::of(*hop, registers)).collect()
    }

    fn of(hop: Hop<'a>, registers: &[Transaction<'a>]) -> Option<Self> {
        let (request, headers) = headed(hop.request())?;
        let state = match &headers.registration {
            _ if !hop.has_sos_urn() => UeState::Unaware,
            Some(binding) if binding.is_emergency => UeState::EmergencyRegistered,
            Some(_) => UeState::Registered,
            None if headers.is_anonymous && !hop.invite.wants_privacy => UeState::Unregistered,
            None => UeState::Unknown,
        };
        let last = registers.iter().rfind(|own| own.sip.vias <= 1 && own.request.precedes(request));
        let asks_anonymity = |response: &&Event| {
            response.precedes(request)
                && response.sip().is_some_and(|own| own.status == Some(403))
                && response
                    .ims()
                    .is_some_and(|own| own.alternative == Some(Alternative::AnonymousCall))
        };
        let anonymity_asked = last.and_then(|own| own.response).filter(asks_anonymity);
        // That call is made as without a registration, whatever other the UE has.
        let state = if anonymity_asked.is_some() && state != UeState::Unaware {
            UeState::Unregistered
        } else {
            state
        };
        Some(Self { hop, headers, state, anonymity_asked })
    }

    pub fn request(&self) -> &'a Event {
        self.hop.request()
    }

    pub fn request_uri(&self) -> &'a str {
        self.hop.invite.wording.as_ref().map_or("", |own| &own.request_uri)
    }
}

pub fn updates<'a>(call: &CallModel<'a>, diallings: &[Dialling<'a>]) -> Vec<Headed<'a>> {
    let Some(dialling) = diallings.last().filter(|own| own.state == UeState::Unaware) else {
        return Vec::new();
    };
    let updates = call.sip.on_leg(dialling.hop.leg(), Method::Update);
    let from_ue = updates.filter(|own| {
        own.sip.vias <= 1 && own.sip.from_tag == dialling.hop.transaction.sip.from_tag
    });
    from_ue.filter_map(|own| headed(own.request)).collect()
}
