//! IMS-2 to IMS-4: the emergency registration.

use std::time::Duration;

use crate::event::{Contacts, SosMark};
use crate::model::ims::headed;
use crate::model::transaction::Transaction;
use crate::procedure::prelude::*;

rules! {
    /// `sos` is a parameter of the URI, inside the angle brackets. Outside them the registrar takes
    /// the registration for an ordinary one.
    SOS_OUTSIDE_URI = "ims-sos-outside-uri", Error, Cited,
        "the REGISTER has sos outside its Contact URI", "TS 24.229, clause 5.1.6.2",
        in_suite(Suite::Ims);
    /// An emergency registration runs out by itself, so that the PSAP can call back until then.
    DEREGISTERED = "ims-deregistered", Error, Cited,
        "the UE ends its emergency registration", "TS 24.229, clause 5.1.6.6", in_suite(Suite::Ims);
    /// The S-CSCF's 200 OK lists the emergency contact alone, with `sos` in its URI.
    BINDING_WRONG = "ims-binding-wrong", Error, Cited,
        "the 200 OK does not confirm the emergency contact alone", "TS 24.229, clause 5.4.8.2",
        in_suite(Suite::Ims);
    /// A `reg` SUBSCRIBE has `sos` in its Contact. One for an ordinary registration beside the
    /// emergency one is legal.
    REG_SUBSCRIBED = "ims-reg-subscribed", Warning, Cited,
        "the UE subscribes to its emergency registration", "TS 24.229, clause 5.1.6.3",
        in_suite(Suite::Ims);
}

pub fn machines<'a>() -> Vec<AnyMachine<'a>> {
    vec![
        machine(Procedure::Ims, "each emergency REGISTER, on each hop", |call| {
            call.ims.iter().flat_map(|it| &it.registers)
        })
        .then(IMS_2, Sip, ("UE", "S-CSCF"), |it| [it.request])
        .check(&SOS_OUTSIDE_URI, |it| {
            let is_outside = contacts_of_ue(it)?.sos == Some(SosMark::InHeader);
            is_outside.then(|| breach([it.request], "<URI;sos>", "<URI>;sos"))
        })
        .check(&DEREGISTERED, |it| {
            let ends_it = contacts_of_ue(it)?.lifetime == Some(Duration::ZERO);
            ends_it.then(|| breach([it.request], "no deregistration", "an expiry of 0"))
        })
        .maybe(IMS_3, Sip, ("S-CSCF", "UE"), Transaction::success)
        .check(&BINDING_WRONG, wrong_binding)
        .maybe(IMS_4, Sip, ("P-CSCF", "UE"), |it| {
            it.response.filter(|_| matches!(it.status(), Some(403 | 420)))
        })
        .end(),
        machine(Procedure::Ims, "the registration's state", |call| &call.ims)
            .at_any(&[IMS_3], |_| Some(IMS_3))
            .check(&REG_SUBSCRIBED, |it| {
                let subscribes = it.reg_subscriptions.iter();
                subscribes.map(|own| breach([*own], "no subscription", "one with sos in Contact"))
            })
            .end(),
    ]
}

fn contacts_of_ue<'a>(it: &Transaction<'a>) -> Option<&'a Contacts> {
    let headers = it.request.ims().filter(|own| it.sip.vias <= 1 && !own.is_from_network)?;
    Some(&headers.contacts)
}

fn wrong_binding<'a>(it: &Transaction<'a>) -> Option<Breach<'a>> {
    let (asked, (answer, given)) = (&it.request.ims()?.contacts, headed(it.success()?)?);
    // On the UE's own hop the 200 OK may be the P-CSCF's.
    let is_judged = contacts_of_ue(it).is_none()
        && asked.sos == Some(SosMark::InUri)
        && asked.lifetime != Some(Duration::ZERO);
    let found = match given.contacts {
        Contacts { sos: Some(SosMark::InUri), count: 1, .. } => return None,
        Contacts { sos: Some(SosMark::InUri), count, .. } => format!("{count} Contacts"),
        _ => "no Contact URI with sos".into(),
    };
    is_judged.then(|| breach([answer, it.request], "one Contact, with sos in its URI", found))
}
