//! What the INVITE has to bring to the PSAP: the service, the location and the callback number.

use super::cell_id;
use super::integrity::{BODY_NOT_READ, DANGLING_CID, INVALID_PIDF};
use super::prelude::*;
use super::setup::REDIRECT_WITHOUT_CONTACT;
use crate::event::{Event, Number};
use crate::model::conveyance::Change;
use crate::model::given::Given;

rules! {
    /// The URN is within two letters of `urn:service:sos`. A node that follows the standard takes
    /// it for an ordinary call.
    URN_MISSPELT = "service-urn-misspelt", Error, Cited,
        "the emergency service URN is misspelt", "RFC 5031, section 3";
    /// A node may put a PSAP's URI or another `sos` service in the Request-URI, but no other service.
    URN_REWRITTEN = "service-urn-rewritten", Error, Cited,
        "a node turns the emergency call into another service", "RFC 6881, section 9.3";
    /// Geolocation and its PIDF-LO go on to the PSAP. They may be left out for privacy or for an
    /// LRF's key, and be exchanged for a reference.
    LOCATION_DROPPED = "location-dropped", Error, Cited,
        "a node drops the caller's location", "RFC 6442, section 4.1",
        excused_by(&[InCited(&DANGLING_CID), InCited(&INVALID_PIDF), InCited(&BODY_NOT_READ)]);
    /// The PSAP gets each point, each field of the address and the location URI that the caller
    /// sent, in the INVITE or in an update. A node may add others, put in what an LRF or a location
    /// server gave it, or for privacy say less.
    LOCATION_ALTERED = "location-altered", Error, Cited,
        "a node alters the caller's location", "RFC 6442, section 4.1",
        excused_by(&[InCited(&INVALID_PIDF)]);
    /// The PSAP has no location but a URI, and each time that it asks there it gets an HTTP error,
    /// or its SUBSCRIBE is refused.
    LOCATION_URI_DEAD = "location-uri-dead", Error, Context,
        "the PSAP cannot get a location from the location URI", "RFC 6753, section 3";
    /// A call was answered and has ended, and the PSAP got no location, cell, reference or key by
    /// any way, though the caller asked for no privacy. A proxy should have added one.
    LOCATION_MISSING = "location-missing", Warning, Context,
        "the PSAP gets no location", "RFC 6881, section 6.11",
        excused_by(&[
            InCall(&LOCATION_DROPPED), InCall(&DANGLING_CID), InCall(&INVALID_PIDF),
            InCall(&BODY_NOT_READ),
            InCall(&cell_id::NOT_MARKED), InCall(&cell_id::CID_UNANSWERED),
            InCall(&cell_id::HSS_OTHER_CELL), InCall(&cell_id::REGISTER_OTHER_CELL),
            InCall(&cell_id::INVITE_OTHER_CELL), InCall(&cell_id::REGISTER_UNANSWERED),
        ]);
    /// The number that the network asserted reaches the PSAP in P-Asserted-Identity, or in From
    /// without that header. It may be left out for privacy, or be exchanged for an LRF's key. Where
    /// no LRF is captured, another number passes for its key unless the INVITE has a location.
    CALLBACK_NUMBER_LOST = "callback-number-lost", Warning, Cited,
        "a node drops or replaces the callback number", "RFC 6881, section 9.3",
        excused_by(&[InCall(&REDIRECT_WITHOUT_CONTACT)]);
}

pub fn machines<'a>() -> Vec<AnyMachine<'a>> {
    vec![way(), given()]
}

fn way<'a>() -> AnyMachine<'a> {
    machine(Procedure::Cs, "the INVITE's way to the PSAP", |call| {
        call.setup.as_ref().map(|_| &call.way)
    })
    .at_any(&[CS_2, CS_12], |_| None)
    .check(&URN_MISSPELT, |it| {
        let hop = it.misspelt?;
        Some(breach([hop.request()], "urn:service:sos", hop.invite.dialled()?.0))
    })
    .check(&URN_REWRITTEN, |it| it.rewritten.map(|change| changed(change, request_uri)))
    .check(&LOCATION_DROPPED, |it| it.dropped_locations.iter().map(|own| changed(*own, location)))
    .check(&LOCATION_ALTERED, |it| it.altered_locations.iter().map(|own| changed(*own, location)))
    .check(&CALLBACK_NUMBER_LOST, |it| it.number_lost.map(other_number))
    .end()
}

fn given<'a>() -> AnyMachine<'a> {
    machine(Procedure::Cs, "the PSAP's locations", |call| call.setup.as_ref().map(|_| &call.given))
        .at_any(&[CS_12, LP_9], |_| Some(LP_9))
        .check(&LOCATION_MISSING, |it| {
            let (invite, first) = it.unlocated?;
            let cited = [invite].into_iter().chain(Some(first).filter(|own| !own.is(invite)));
            Some(breach(cited, "a location, a cell or a key", "none, by any way"))
        })
        .check(&LOCATION_URI_DEAD, dead_uri)
        .end()
}

fn changed<'a>(change: Change<'a>, shown: fn(&Event) -> String) -> Breach<'a> {
    changed_from(change, shown(change.before), shown(change.after))
}

fn changed_from(change: Change<'_>, expected: String, mut found: String) -> Breach<'_> {
    let Change { before, after } = change;
    let culprit = Some(after.source()).filter(|_| change.is_at_one_node());
    if culprit.is_none() {
        found += &format!("; changed somewhere from {} to {}", before.to(), after.from());
    }
    breach([after, before], expected, found).blaming(culprit)
}

fn request_uri(request: &Event) -> String {
    let wording = request.sip().and_then(|sip| sip.invite()?.wording.as_deref());
    wording.map(|own| own.request_uri.to_string()).unwrap_or_default()
}

fn location(request: &Event) -> String {
    let Some(conveyance) = request.conveyance() else {
        return "no Geolocation and no PIDF-LO".into();
    };
    match (conveyance.value.is_empty(), conveyance.references.first()) {
        (false, _) if conveyance.names_part => {
            format!("Geolocation and a PIDF-LO with {}", conveyance.value)
        }
        (false, _) => format!("a PIDF-LO with {} that no Geolocation names", conveyance.value),
        (true, Some(uri)) => format!("Geolocation: <{uri}>"),
        (true, None) => "no location in Geolocation or a PIDF-LO".into(),
    }
}

fn other_number((change, number): (Change<'_>, Number)) -> Breach<'_> {
    let asserted = change.after.sip().and_then(|sip| sip.invite()?.asserted.first());
    let found = asserted.map_or("no P-Asserted-Identity".into(), Number::to_string);
    changed_from(change, number.to_string(), found)
}

fn dead_uri<'a>(it: &Given<'a>) -> Vec<Breach<'a>> {
    let Some((answers, invite)) = &it.dead_uri else { return Vec::new() };
    let uri = invite.conveyance().and_then(|own| own.references.first()).map_or("", |uri| uri);
    let failure = |answer: &&'a Event| {
        let status = answer.answer().and_then(|own| own.http_error());
        let found = status.map_or(answer.title(), |status| format!("HTTP {status}").into());
        breach([*answer, invite], format!("a location from {uri}"), found)
    };
    answers.iter().map(failure).collect()
}
