//! IMS-5 and IMS-14: the UE's INVITE, and its UPDATE.

use crate::event::Access;
use crate::model::ims::{Dialling, Headed, Ims, UeState};
use crate::procedure::prelude::*;

/// The clause for a UE whose registration the capture does not show.
const ANY_STATE: &str = "TS 24.229, clause 5.1.6.8";
const UPDATE: &str = "TS 24.229, clause 5.1.6.10";

rules! {
    /// To has the same service URN as the Request-URI.
    TO_NOT_URN = "ims-to-not-urn", Error, Cited,
        "To is not the URN that is called", ANY_STATE, in_suite(Suite::Ims);
    /// Without `Geolocation-Routing: yes` the E-CSCF and the LRF must not route by the location.
    ROUTING_NOT_ALLOWED = "ims-routing-not-allowed", Error, Cited,
        "the UE's location may not be used for routing", ANY_STATE, in_suite(Suite::Ims);
    /// After the MCC and the MNC, `utran-cell-id-3gpp` has 11 hex digits in LTE, or 13 with a 5G
    /// core; in NR it has 15, or 26 with a NID. Other access types are not judged.
    CELL_MALFORMED = "ims-cell-malformed", Error, Cited,
        "the cell identity is malformed", "TS 24.229, clause 7.2A.4.3", in_suite(Suite::Ims);
    /// The UE names its cell if it knows it. Without one the call may go to a default PSAP.
    CELL_MISSING = "ims-cell-missing", Note, Cited,
        "the UE names no cell", ANY_STATE, in_suite(Suite::Ims);
    /// Without `handling=optional`, on the part or on the message, a node that does not know
    /// PIDF-LO has to refuse the call.
    PIDF_NOT_OPTIONAL = "ims-pidf-lo-not-optional", Warning, Cited,
        "the PIDF-LO is not marked as optional", ANY_STATE, in_suite(Suite::Ims);
    /// The instance id, with the IMEI, is all that names a caller who is not registered.
    INSTANCE_MISSING = "ims-instance-missing", Error, Cited,
        "an unregistered UE gives no instance id", "TS 24.229, clause 5.1.6.8.2",
        in_suite(Suite::Ims);
    /// It is judged where the capture shows a registration from the UE's address. Its value is not:
    /// the registered identity is often a temporary one.
    IDENTITY_MISSING = "ims-preferred-identity-missing", Error, Cited,
        "a registered UE gives no P-Preferred-Identity", ANY_STATE, in_suite(Suite::Ims);
    /// The 403 to the emergency REGISTER had the action `anonymous-emergencycall`.
    NOT_ANONYMOUS = "ims-not-anonymous", Error, Context,
        "the UE names itself though it was told to call anonymously", "TS 24.229, clause 5.1.6.2",
        in_suite(Suite::Ims);
    /// A 380 had a service URN in Contact, and the caller's next call, within 32 s, has another.
    RETRY_OTHER_URN = "ims-retry-other-urn", Error, Cited,
        "the UE calls another URN than the 380 gave", "TS 24.229, clause 5.1.6.8.1",
        in_suite(Suite::Ims);
}

pub fn machines<'a>() -> Vec<AnyMachine<'a>> {
    vec![
        machine(Procedure::Ims, "each INVITE of the UE", |call| {
            call.ims.iter().flat_map(|it| &it.diallings)
        })
        .then(IMS_5, Sip, ("UE", "P-CSCF"), |it| [it.request()])
        .check(&TO_NOT_URN, |it| if_aware(it, other_to(it)))
        .check(&ROUTING_NOT_ALLOWED, |it| if_aware(it, unroutable((it.request(), it.headers))))
        .check(&PIDF_NOT_OPTIONAL, |it| if_aware(it, mandatory_pidf((it.request(), it.headers))))
        .check(&CELL_MISSING, |it| {
            let lacks_it = it.headers.access == Access::WithoutCell;
            if_aware(it, lacks(it, "a cell in P-Access-Network-Info", lacks_it))
        })
        .check(&INSTANCE_MISSING, |it| {
            let lacks_it = it.state == UeState::Unregistered && !it.headers.contacts.has_instance;
            lacks(it, "+sip.instance in Contact", lacks_it)
        })
        .check(&IDENTITY_MISSING, |it| {
            let is_registered =
                matches!(it.state, UeState::EmergencyRegistered | UeState::Registered);
            let lacks_it = is_registered && !it.headers.has_preferred_identity;
            if_aware(it, lacks(it, "P-Preferred-Identity", lacks_it))
        })
        .check(&NOT_ANONYMOUS, |it| {
            let refusal = it.anonymity_asked.filter(|_| !it.headers.is_anonymous)?;
            Some(breach([it.request(), refusal], "an anonymous From", &it.headers.from))
        })
        .check(&RETRY_OTHER_URN, other_urn)
        .end(),
        machine(Procedure::Ims, "what the UE says of its location", |call| &call.ims)
            .maybe(IMS_14, Sip, ("UE", "P-CSCF"), |it| it.updates.iter().map(|(own, _)| *own))
            .check(&ROUTING_NOT_ALLOWED, |it| in_updates(it, unroutable))
            .check(&PIDF_NOT_OPTIONAL, |it| in_updates(it, mandatory_pidf))
            .at_any(&[IMS_14], |_| Some(IMS_5))
            .check(&CELL_MALFORMED, malformed_cell)
            .end(),
    ]
}

/// The breach with the clause for the UE's state, unless the UE took the call for an ordinary one.
fn if_aware<'a>(it: &Dialling<'a>, breach: Option<Breach<'a>>) -> Option<Breach<'a>> {
    let clause = match it.state {
        UeState::Unregistered => "TS 24.229, clause 5.1.6.8.2",
        UeState::EmergencyRegistered => "TS 24.229, clause 5.1.6.8.3",
        UeState::Registered => "TS 24.229, clause 5.1.6.8.4",
        UeState::Unknown => ANY_STATE,
        UeState::Unaware => return None,
    };
    Some(breach?.resting_on(Some(clause)))
}

fn in_updates<'a>(
    it: &'a Ims<'a>,
    check: fn(Headed<'a>) -> Option<Breach<'a>>,
) -> impl Iterator<Item = Breach<'a>> {
    it.updates.iter().copied().filter_map(check).map(|own| own.resting_on(Some(UPDATE)))
}

fn lacks<'a>(it: &Dialling<'a>, what: &str, lacks_it: bool) -> Option<Breach<'a>> {
    lacks_it.then(|| breach([it.request()], what, "none"))
}

fn other_to<'a>(it: &Dialling<'a>) -> Option<Breach<'a>> {
    let (urn, to) = (it.request_uri(), &it.headers.to);
    (!to.eq_ignore_ascii_case(urn)).then(|| breach([it.request()], urn, to))
}

fn unroutable<'a>((request, headers): Headed<'a>) -> Option<Breach<'a>> {
    (request.sip()?.has_geolocation && !headers.allows_routing)
        .then(|| breach([request], "Geolocation-Routing: yes", "Geolocation without it"))
}

fn mandatory_pidf<'a>((request, headers): Headed<'a>) -> Option<Breach<'a>> {
    headers
        .insists_on_pidf
        .then(|| breach([request], "Content-Disposition with handling=optional", "none"))
}

fn other_urn<'a>(it: &Dialling<'a>) -> Option<Breach<'a>> {
    let redirect = it.headers.redirect.as_deref()?;
    let (given, called) = (redirect.ims()?.contacts.urn.as_ref()?, it.request_uri());
    (!given.eq_ignore_ascii_case(called)).then(|| breach([it.request(), redirect], given, called))
}

fn malformed_cell<'a>(it: &Ims<'a>) -> Option<Breach<'a>> {
    let ((request, headers), is_senders) = it.malformed_cell?;
    let Access::MalformedCell(cell) = &headers.access else { return None };
    let found = format!("{cell}, which has {} characters", cell.chars().count());
    let breach = breach([request], "the MCC, MNC, TAC and cell of its access type", found);
    Some(breach.blaming(is_senders.then(|| request.source())))
}
