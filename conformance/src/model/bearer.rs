//! The emergency attaches, registrations and session requests of a call, and how the caller leaves.

use sostrace_codec::nas::System;

use super::Scene;
use crate::event::{BearerChange, BearerSignal, EmergencyBearers, Event, Fact, Wish};
use crate::vocabulary::Interface;

#[derive(Default)]
pub struct Bearers<'a> {
    /// In the order of the capture.
    pub requests: Vec<BearerRequest<'a>>,
    /// The release of the last emergency session, or the detach.
    pub release: Option<&'a Event>,
    /// Where only S1AP or NGAP is captured: the end of a connection after which the UE stays away.
    pub departure: Option<&'a Event>,
}

pub struct BearerRequest<'a> {
    pub request: &'a Event,
    pub system: System,
    pub wish: Wish,
    pub accept: Option<&'a Event>,
    /// None for a refused fallback after which the caller still gets through.
    pub refusal: Option<&'a Event>,
}

impl<'a> Bearers<'a> {
    pub fn of(scene: &Scene<'a>) -> Self {
        let (mut all, mut tracker) = (Self::default(), EmergencyBearers::default());
        for event in scene.events() {
            let change = tracker.follow(event);
            if change == Some(BearerChange::Requested) || is_emergency_invite(event) {
                let fallback = all.requests.last_mut().filter(|own| own.wish == Wish::Fallback);
                fallback.into_iter().for_each(|own| own.refusal = None);
            }
            match (change, event.bearer().map(|own| (own.system, own.signal))) {
                (
                    Some(BearerChange::Requested),
                    Some((system, BearerSignal::Request { wish, .. })),
                ) => {
                    let (accept, refusal) = (None, None);
                    all.requests.push(BearerRequest {
                        request: event,
                        system,
                        wish,
                        accept,
                        refusal,
                    });
                    all.release = None;
                }
                (Some(BearerChange::Accepted(request)), _) => {
                    all.request(request).into_iter().for_each(|own| own.accept = Some(event));
                }
                (Some(BearerChange::Refused(request)), _) => {
                    all.request(request).into_iter().for_each(|own| own.refusal = Some(event));
                }
                (Some(BearerChange::Ended), _) => all.release = Some(event),
                // The capture may have begun after the request.
                (None, Some((_, BearerSignal::Detach))) if all.requests.is_empty() => {
                    all.release.get_or_insert(event);
                }
                _ => {}
            }
        }
        Self { departure: departure(scene), ..all }
    }

    fn request(&mut self, sequence: u64) -> Option<&mut BearerRequest<'a>> {
        let index = self.requests.binary_search_by_key(&sequence, |own| own.request.sequence);
        Some(&mut self.requests[index.ok()?])
    }

    /// The last request with its refusal, if that is how it ended.
    pub fn last_refused(&self) -> Option<(&BearerRequest<'a>, &'a Event)> {
        self.requests.last().and_then(|own| Some((own, own.refusal?)))
    }
}

fn is_emergency_invite(event: &Event) -> bool {
    event.sip().and_then(|sip| sip.invite()).is_some_and(|invite| invite.emergency)
}

fn departure<'a>(scene: &Scene<'a>) -> Option<&'a Event> {
    let is_on_access = |event: &Event| matches!(event.interface, Interface::S1 | Interface::N2);
    let last = scene.events().rfind(|event| !matches!(event.fact, Fact::Other))?;
    let is_release = last.bearer().is_some_and(|own| own.signal == BearerSignal::ContextRelease);
    (is_release && scene.events().all(is_on_access)).then_some(last)
}

/// The causes of a reject in words; empty if it has none.
pub fn causes(reject: &Event) -> String {
    let Some(BearerSignal::Reject { causes, .. }) = reject.bearer().map(|own| own.signal) else {
        return String::new();
    };
    Vec::from_iter(causes.iter().flatten().map(ToString::to_string)).join(" and ")
}
