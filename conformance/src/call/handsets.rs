//! What a UE was told before its call: that it is registered, or which URN to call.
//!
//! Neither is part of the call, and a registration may be days older. So the IMS suite keeps them
//! here, and adds them to the UE's INVITE.

use std::collections::VecDeque;
use std::time::Duration;

use foldhash::HashMap;

use crate::event::{Binding, Event, Fact, ImsHeaders, Method, SosMark, Target, Token};
use crate::message::{Address, Timestamp};

/// The registrations in each of two generations, of which the older is forgotten.
const GENERATION: usize = 50_000;
const MOST_REDIRECTS: usize = 256;
/// For longer than this a call is no retry.
const RETRY_WINDOW: Duration = Duration::from_secs(32);

#[derive(Default)]
pub struct Handsets {
    /// By the UE's address and by whether it is for emergency, the newer generation first.
    registrations: [HashMap<(Address, bool), Registration>; 2],
    /// The latest first.
    redirects: VecDeque<Redirect>,
}

struct Registration {
    binding: Binding,
    call_id: Token,
    expires: Timestamp,
}

/// A 380 with a URN.
struct Redirect {
    response: Event,
    /// The Call-ID of the call that followed.
    retry: Option<Token>,
}

impl Handsets {
    pub fn follow(&mut self, event: &mut Event) {
        let Some((sip, headers)) = event.sip().zip(event.ims()).filter(|(sip, _)| sip.vias <= 1)
        else {
            return;
        };
        match (sip.method, sip.status) {
            (Method::Register, Some(200..300)) => self.register(event, sip.call_id, headers),
            (Method::Invite, Some(380)) if headers.contacts.urn.is_some() => {
                self.redirects.truncate(MOST_REDIRECTS - 1);
                let response = Event { extras: None, ..event.clone() };
                self.redirects.push_front(Redirect { response, retry: None });
            }
            (Method::Invite, None) if sip.invite().is_some_and(|invite| invite.emergency) => {
                let (registration, redirect) =
                    (self.registration_of(event), self.redirect_before(event, sip.call_id));
                if let Fact::Sip(sip) = &mut event.fact
                    && let Some(headers) = &mut sip.ims
                {
                    (headers.registration, headers.redirect) = (registration, redirect);
                }
            }
            _ => {}
        }
    }

    fn register(&mut self, response: &Event, call_id: Token, headers: &ImsHeaders) {
        if self.registrations[0].len() >= GENERATION {
            self.registrations = [HashMap::default(), std::mem::take(&mut self.registrations[0])];
        }
        let lifetime = headers.contacts.lifetime.unwrap_or(Duration::MAX);
        // The answer to a deregistration may have no Contact to tell its kind by.
        let is_emergency = headers.contacts.sos == Some(SosMark::InUri)
            || (lifetime.is_zero()
                && self
                    .registration(response.to(), true)
                    .is_some_and(|own| own.call_id == call_id));
        let registration = Registration {
            call_id,
            binding: Binding { is_emergency, pcscf: headers.path.last().cloned() },
            expires: response.time.saturating_add(lifetime),
        };
        self.registrations[0].insert((response.to(), is_emergency), registration);
    }

    fn registration(&self, ue: Address, is_emergency: bool) -> Option<&Registration> {
        self.registrations.iter().find_map(|own| own.get(&(ue, is_emergency)))
    }

    fn registration_of(&self, invite: &Event) -> Option<Binding> {
        let mut both =
            [true, false].into_iter().filter_map(|kind| self.registration(invite.from(), kind));
        both.find(|own| invite.time < own.expires).map(|own| own.binding.clone())
    }

    fn redirect_before(&mut self, invite: &Event, call_id: Token) -> Option<Box<Event>> {
        let recent = self.redirects.iter_mut();
        let redirect = recent
            .take_while(|own| invite.since(&own.response) <= RETRY_WINDOW)
            .find(|own| is_same_caller(&own.response, invite))?;
        let is_repeat = redirect.response.sip().is_some_and(|own| own.call_id == call_id);
        (!is_repeat && *redirect.retry.get_or_insert(call_id) == call_id)
            .then(|| Box::new(redirect.response.clone()))
    }
}

/// The emergency bearer gives the UE another address, so that counts only for an anonymous caller.
fn is_same_caller(response: &Event, invite: &Event) -> bool {
    let name = |event: &Event| Target::parse(&event.ims().filter(|own| !own.is_anonymous)?.from);
    match name(response).zip(name(invite)) {
        Some((one, other)) => one.is(&other),
        None => response.to() == invite.from(),
    }
}
