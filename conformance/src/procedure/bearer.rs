//! The emergency bearer, in both cores.

use sostrace_codec::nas::System;

use super::prelude::*;
use crate::event::{Event, Wish};
use crate::model::bearer::{BearerRequest, causes};

rules! {
    /// An emergency attach, registration, service request, PDN connection or PDU session is
    /// rejected, its authentication is rejected, or the AMF sends the request back unforwarded. The
    /// standards let a network refuse, but the caller gets no help, so the rule is ours. Going on
    /// without authentication, a fallback to EPS and the reject of an ordinary request are legal.
    BEARER_REFUSED = "bearer-refused", Error, Cited,
        "the network refuses the emergency bearer", "sostrace's rule for the outcome";
}

pub fn machines<'a>() -> Vec<AnyMachine<'a>> {
    let of_system = |procedure, system| {
        machine(procedure, "each emergency request in NAS", move |call| {
            call.bearers.requests.iter().filter(move |it| it.system == system)
        })
        .begins_procedure_if(|_| false)
    };
    vec![
        of_system(Procedure::NiLr, System::Eps)
            .maybe(NI_LR, S1, ("UE", "MME"), messages)
            .aside("emergency attach or PDN connection")
            .check(&BEARER_REFUSED, refused)
            .end(),
        of_system(Procedure::FiveGNi, System::FiveGs)
            .maybe(FIVE_G_NI_1, N2, ("UE", "AMF"), messages)
            .check(&BEARER_REFUSED, refused)
            .end(),
    ]
}

fn messages<'a>(it: &'a BearerRequest<'a>) -> impl Iterator<Item = &'a Event> {
    [Some(it.request), it.accept, it.refusal].into_iter().flatten()
}

fn refused<'a>(it: &'a BearerRequest<'a>) -> Option<Breach<'a>> {
    let reject = it.refusal?;
    let expected = match (it.wish, it.system) {
        (Wish::Registration, System::Eps) => "an emergency attach",
        (Wish::Registration, _) => "an emergency registration",
        (Wish::Service, _) => "emergency services",
        (Wish::Fallback, _) => "a fallback to EPS",
        (Wish::Session(_), System::Eps) => "an emergency PDN connection",
        (Wish::Session(_), _) => "an emergency PDU session",
    };
    let found = match causes(reject) {
        causes if causes.is_empty() => reject.name.into(),
        causes => format!("{} with {causes}", reject.name),
    };
    Some(breach([reject, it.request], expected, found))
}
