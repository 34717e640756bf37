//! IMS-6 to IMS-18: the P-CSCF, the LRF and the E-CSCF.

use crate::event::{Binding, Event, Target};
use crate::model::ims::{Ecscf, Headed, Onward, Pcscf, headed};
use crate::model::routing::Hop;
use crate::procedure::prelude::*;

const URN_PREFIX: &str = "urn:service:";

rules! {
    /// The P-CSCF puts an `sos` URN in the Request-URI, also where the UE dialled a number.
    URN_MISSING = "ims-urn-missing", Error, Context,
        "the P-CSCF passes the call on without a service URN", "TS 24.229, clause 5.2.10",
        in_suite(Suite::Ims);
    /// The E-CSCF chooses the PSAP by the cell. A `network-provided` one may stand in for the UE's.
    CELL_DROPPED = "ims-cell-dropped", Warning, Context,
        "the P-CSCF passes the call on without the UE's cell", "sostrace's rule for the IMS",
        in_suite(Suite::Ims);
    /// Only the `alternative-service` of type `emergency` tells the UE to call again another way.
    REDIRECT_WITHOUT_XML = "ims-380-without-xml", Error, Cited,
        "the 380 does not say that the call is an emergency", "TS 24.229, clause 5.2.10.5",
        in_suite(Suite::Ims);
    /// A registered UE follows a 380 only if it asserts the P-CSCF's URI from Path.
    REDIRECT_NOT_ASSERTED = "ims-380-not-asserted", Error, Cited,
        "the 380 does not assert the P-CSCF's identity", "TS 24.229, clause 5.2.10.5",
        in_suite(Suite::Ims);
    /// The value is `sos` or a sub-service of it, without `urn:service:`.
    RX_URN_PREFIX = "ims-rx-urn-prefix", Error, Cited,
        "Service-URN keeps the URN's prefix", "TS 29.214, clause 5.3.23", in_suite(Suite::Ims);
    /// The P-CSCF asks for media for the UE's address during the setup, and no request has
    /// Service-URN. They may be for another call of the same UE.
    RX_URN_MISSING = "ims-rx-urn-missing", Warning, Context,
        "the media are not asked for as an emergency's", "TS 29.214, clause A.5",
        in_suite(Suite::Ims);
    /// With the suite this replaces the warning `redirect-without-contact`.
    LRF_WITHOUT_CONTACT = "ims-lrf-without-contact", Error, Cited,
        "the LRF's 300 names no PSAP", "TS 24.229, clause 5.12.2", in_suite(Suite::Ims);
    /// A Contact that embeds Geolocation embeds `Geolocation-Routing=yes` too.
    LRF_ROUTING_NOT_ALLOWED = "ims-lrf-routing-not-allowed", Error, Cited,
        "the LRF's location may not be used for routing", "TS 24.229, clause 5.12.2",
        in_suite(Suite::Ims);
    /// An E-CSCF follows any 3xx, so the caller loses nothing.
    LRF_NOT_300 = "ims-lrf-not-300", Warning, Cited,
        "the LRF redirects with another status than 300", "TS 24.229, clause 5.12.2",
        in_suite(Suite::Ims);
    /// The reference in the chosen Contact replaces every P-Asserted-Identity, unless the caller asks
    /// for privacy. The PSAP needs it to ask for the location.
    REFERENCE_NOT_USED = "ims-reference-not-used", Error, Context,
        "the PSAP is not given the LRF's reference alone", "TS 24.229, clause 5.11.3",
        in_suite(Suite::Ims);
    /// It is judged where the E-CSCF proxies the INVITE, and both its sides are captured.
    ROUTE_NOT_RECORDED = "ims-route-not-recorded", Error, Context,
        "the E-CSCF adds no Record-Route", "TS 24.229, clause 5.11.2", in_suite(Suite::Ims),
        spanning_steps();
    /// After silence, a 4xx or a 5xx, the E-CSCF tries the LRF's next Contact.
    NO_FAILOVER = "ims-no-failover", Error, Context,
        "the E-CSCF refuses the call with a PSAP untried", "TS 24.229, clause 5.11.3",
        in_suite(Suite::Ims);
    /// The E-CSCF replaces the PSAP's identity by an emergency number as a tel URI, from which the UE
    /// learns that this is an emergency call. Such numbers are local, so any but the caller's passes.
    ANSWER_NOT_ASSERTED = "ims-answer-not-asserted", Error, Context,
        "the answer does not assert an emergency number alone", "TS 24.229, clause 5.11.2",
        in_suite(Suite::Ims);
    /// The NOTIFY of a call's end also ends a subscription that is to that call alone.
    SUBSCRIPTION_KEPT = "ims-subscription-kept", Warning, Context,
        "the LRF's subscription outlasts its call", "TS 24.229, clause 5.11.4.2",
        in_suite(Suite::Ims);
}

pub fn machines<'a>() -> Vec<AnyMachine<'a>> {
    vec![pcscf(), lrf(), ecscf(), session()]
}

fn pcscf<'a>() -> AnyMachine<'a> {
    machine(Procedure::Ims, "the P-CSCF", |call| call.ims.iter().map(|it| &it.pcscf))
        .maybe(IMS_6, Sip, ("P-CSCF", "E-CSCF"), |it| it.invites.iter().map(Hop::request))
        .check(&URN_MISSING, |it| {
            it.without_urn.iter().filter_map(|hop| {
                Some(breach(
                    [hop.request()],
                    "urn:service:sos",
                    &hop.invite.wording.as_ref()?.request_uri,
                ))
            })
        })
        .check(&CELL_DROPPED, |it| it.without_cell.iter().map(|own| breach(*own, "a cell", "none")))
        .maybe(IMS_7, Sip, ("P-CSCF", "UE"), |it| it.redirects.iter().map(|(own, _)| *own))
        .check(&REDIRECT_WITHOUT_XML, |it| {
            it.redirects.iter().filter_map(|(own, _)| without_xml(own))
        })
        .check(&REDIRECT_NOT_ASSERTED, |it| {
            it.redirects.iter().filter_map(|(own, binding)| not_asserted(headed(own)?, (*binding)?))
        })
        .maybe(IMS_8, Rx, ("P-CSCF", "PCRF"), |it| it.media_requests.iter().map(|(own, _)| *own))
        .check(&RX_URN_PREFIX, urn_prefixes)
        .check(&RX_URN_MISSING, |it| {
            it.unmarked.iter().map(|own| breach([*own], "Service-URN", "none"))
        })
        .end()
}

fn lrf<'a>() -> AnyMachine<'a> {
    machine(Procedure::Ims, "each question to the LRF", |call| {
        call.ims.iter().flat_map(|it| &it.questions)
    })
    .then(IMS_9, Sip, ("E-CSCF", "LRF"), |it| [it.request()])
    .maybe(IMS_10, Sip, ("LRF", "E-CSCF"), |it| it.transaction.response)
    .check(&LRF_WITHOUT_CONTACT, |it| {
        let answer = it.transaction.response?;
        answer.sip()?.is_redirect_to_nowhere().then(|| breach([answer], "a Contact", "none"))
    })
    .check(&LRF_ROUTING_NOT_ALLOWED, |it| {
        let (answer, headers) = headed(it.transaction.response?)?;
        let psap = &headers.choices.iter().find(|own| own.has_unroutable_location)?.psap;
        Some(breach(
            [answer],
            "Geolocation-Routing=yes",
            format!("Geolocation without it, for {psap}"),
        ))
    })
    .check(&LRF_NOT_300, |it| {
        let status = it.transaction.status().filter(|own| (301..400).contains(own))?;
        Some(breach([it.transaction.response?], 300, status))
    })
    .end()
}

fn ecscf<'a>() -> AnyMachine<'a> {
    let request = |own: &Onward<'a>| own.hop.request();
    machine(Procedure::Ims, "the E-CSCF", |call| call.ims.iter().map(|it| &it.ecscf))
        .maybe(IMS_11, Sip, ("E-CSCF", "PSAP"), move |it| it.onward.first().map(request))
        .check(&REFERENCE_NOT_USED, |it| it.onward.iter().filter_map(unused_reference))
        .check(&ROUTE_NOT_RECORDED, |it| {
            it.onward.iter().filter_map(|own| {
                Some(breach([own.hop.request(), own.unrecorded?], "its own Record-Route", "none"))
            })
        })
        .maybe(IMS_12, Sip, ("E-CSCF", "PSAP"), move |it| it.onward.iter().skip(1).map(request))
        .check(&NO_FAILOVER, |it| {
            let (refusal, answer, psap) = it.untried?;
            Some(breach([refusal, answer], format!("an INVITE to {psap}"), refusal.title()))
        })
        .maybe(IMS_13, Sip, ("E-CSCF", "P-CSCF"), |it| it.answers.iter().map(|(own, _)| *own))
        .check(&ANSWER_NOT_ASSERTED, |it| {
            it.answers.iter().filter_map(|own| other_identity(it, *own))
        })
        .end()
}

fn session<'a>() -> AnyMachine<'a> {
    machine(Procedure::Ims, "the rest of the session", |call| &call.ims)
        .maybe(IMS_15, Sip, ("LRF", "E-CSCF"), |it| it.dialog_events.iter().copied())
        .check(&SUBSCRIPTION_KEPT, |it| {
            Some(breach([it.open_ended?], "Subscription-State: terminated", "another state"))
        })
        .maybe(IMS_16, Sip, ("LRF", "E-CSCF"), |it| it.presence_events.iter().copied())
        .maybe(IMS_17, Sip, ("either side", "the other"), |it| it.byes.iter().copied())
        .maybe(IMS_18, Sip, ("PSAP", "UE"), |it| it.callbacks.iter().copied())
        .end()
}

fn listed(identities: &[Target]) -> String {
    match identities {
        [] => "no P-Asserted-Identity".into(),
        _ => Vec::from_iter(identities.iter().map(Target::to_string)).join(" and "),
    }
}

fn without_xml(redirect: &Event) -> Option<Breach<'_>> {
    let expected = "an application/3gpp-ims+xml body of type emergency";
    redirect.ims()?.alternative.is_none().then(|| breach([redirect], expected, "none"))
}

fn not_asserted<'a>((redirect, headers): Headed<'a>, binding: &Binding) -> Option<Breach<'a>> {
    let is_pcscf = |identity: &Target| binding.pcscf.as_ref().is_none_or(|own| own.is(identity));
    let expected = binding.pcscf.as_ref().map_or("the P-CSCF's URI".into(), Target::to_string);
    (!headers.asserted.iter().any(is_pcscf))
        .then(|| breach([redirect], expected, listed(&headers.asserted)))
}

fn urn_prefixes<'a>(it: &'a Pcscf<'a>) -> impl Iterator<Item = Breach<'a>> {
    it.media_requests.iter().filter_map(|(event, request)| {
        let urn = request.service_urn.as_deref()?;
        let (prefix, service) = urn.split_at_checked(URN_PREFIX.len())?;
        prefix.eq_ignore_ascii_case(URN_PREFIX).then(|| breach([*event], service, urn))
    })
}

fn unused_reference<'a>(it: &Onward<'a>) -> Option<Breach<'a>> {
    let ((answer, reference), (invite, headers)) = it.reference.zip(headed(it.hop.request()))?;
    let asserted = &headers.asserted;
    (asserted.is_empty() || !asserted.iter().all(|own| own.is(reference)))
        .then(|| breach([invite, answer], reference, listed(asserted)))
}

fn other_identity<'a>(it: &Ecscf<'a>, (answer, headers): Headed<'a>) -> Option<Breach<'a>> {
    let is_callers = |own: &Target| {
        own.number.zip(it.caller_number).is_some_and(|(own, caller)| own.matches(caller))
    };
    let has_number = headers.asserted.iter().any(|own| own.host.is_empty())
        && !headers.asserted.iter().any(is_callers);
    let names_psap = headers.asserted.iter().any(|own| it.psap_identities.contains(&own));
    (!has_number || names_psap)
        .then(|| breach([answer], "an emergency number as a tel URI", listed(&headers.asserted)))
}
