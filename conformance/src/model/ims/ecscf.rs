//! What leaves the E-CSCF: its INVITEs towards PSAPs, and its responses towards the caller.

use super::{Headed, headed};
use crate::event::{Choice, Event, Number, Target};
use crate::model::CallModel;
use crate::model::routing::{Hop, goes_to, is_emergency_number};
use crate::vocabulary::Role;

#[derive(Default)]
pub struct Ecscf<'a> {
    /// In the order of its tries.
    pub onward: Vec<Onward<'a>>,
    /// Each 18x, and the 2xx.
    pub answers: Vec<Headed<'a>>,
    /// The SIP URIs that the PSAP's side asserted in its responses.
    pub psap_identities: Vec<&'a Target>,
    pub caller_number: Option<Number>,
    /// Its 4xx or 5xx towards the caller, the LRF's answer, and a PSAP in that which was not tried.
    pub untried: Option<(&'a Event, &'a Event, &'a Target)>,
}

/// One INVITE towards a PSAP.
pub struct Onward<'a> {
    pub hop: Hop<'a>,
    /// The LRF's answer and its reference for this PSAP, unless the caller asks for privacy.
    pub reference: Option<(&'a Event, &'a Target)>,
    /// The INVITE that it proxies, if it adds no Record-Route.
    pub unrecorded: Option<&'a Event>,
}

impl<'a> Ecscf<'a> {
    pub fn of(call: &CallModel<'a>) -> Self {
        let routing = &call.routing;
        let first = first_onward(call);
        let incoming = match first.or(routing.lrf_question()) {
            Some(hop) => routing.just_before(hop),
            None => last_from_pcscf(call),
        };
        let tries = first.into_iter().flat_map(|hop| routing.siblings(hop).chain([hop]));
        let mut onward = Vec::from_iter(tries.map(|hop| Onward::of(call, hop, incoming)));
        onward.sort_by_key(|own| own.hop.request().sequence);
        let from_psaps = onward.iter().flat_map(|own| answers(call, &own.hop));
        Self {
            answers: incoming.into_iter().flat_map(|hop| answers(call, hop)).collect(),
            psap_identities: (from_psaps.flat_map(|(_, headers)| &headers.asserted))
                .filter(|identity| !identity.host.is_empty())
                .collect(),
            caller_number: call.scene.caller.msisdn,
            untried: incoming.and_then(|hop| untried(call, hop, &onward)),
            onward,
        }
    }
}

impl<'a> Onward<'a> {
    fn of(call: &CallModel<'a>, hop: &Hop<'a>, incoming: Option<&Hop<'a>>) -> Self {
        let is_private = call.way.wants_privacy || hop.invite.wants_privacy;
        let reference = choices(call, hop).filter(|_| !is_private).and_then(|(answer, choices)| {
            // Where several Contacts lead to this PSAP, any of them may have been chosen.
            let chosen = choices.iter().filter(|own| is_chosen(call, hop, own));
            let references: Vec<&Target> =
                chosen.map(|own| own.reference.as_ref()).collect::<Option<_>>()?;
            let asserted = hop.request().ims()?.asserted.first();
            let used = references.iter().find(|own| asserted.is_some_and(|it| it.is(own)));
            Some((answer, *used.or(references.first())?))
        });
        let is_unrecorded = |before: &&Hop<'a>| {
            before.leg() == hop.leg()
                && before.transaction.sip.vias < hop.transaction.sip.vias
                && before.invite.record_routes >= hop.invite.record_routes
                && !hop.invite.record_routed
        };
        Self { hop: *hop, reference, unrecorded: incoming.filter(is_unrecorded).map(Hop::request) }
    }
}

/// The LRF's answer before `hop`, with its Contacts.
fn choices<'a>(call: &CallModel<'a>, hop: &Hop<'a>) -> Option<(&'a Event, &'a [Choice])> {
    let (answer, headers) = headed(call.routing.question_before(hop)?.transaction.response?)?;
    answer.precedes(hop.request()).then_some((answer, &headers.choices))
}

fn is_chosen(call: &CallModel<'_>, hop: &Hop<'_>, choice: &Choice) -> bool {
    goes_to(call.scene, hop, std::slice::from_ref(&choice.psap)) == Some(true)
}

/// The E-CSCF's first INVITE towards a PSAP. The E-CSCF is the node that has asked the LRF, or has that
/// role in the profile, or first names the PSAP.
fn first_onward<'c, 'a>(call: &'c CallModel<'a>) -> Option<&'c Hop<'a>> {
    let (scene, routing) = (call.scene, &call.routing);
    if routing.lrf_question().is_some() {
        return routing.towards_psap().find(|hop| routing.question_before(hop).is_some());
    }
    let last = routing.psap_hop()?;
    let mut way = routing.way_to(last);
    way.retain(|hop| routing.upstream(hop).is_some() || !hop.is_origin());
    let is_named = |hop: &&Hop<'a>| scene.settings.names_as(hop.request().source(), Role::ECscf);
    // Border nodes and gateways leave the PSAP in the Request-URI, or at the bottom of Route.
    let is_dialled = |own: &&Target| is_emergency_number(scene, own);
    let psap =
        last.invite.request_uri.iter().find(|own| !is_dialled(own)).or(last.invite.routes.last());
    let names_psap =
        |hop: &&Hop<'a>| psap.is_some_and(|psap| hop.invite.targets().any(|own| own.is(psap)));
    let first_to_name = || way.iter().find(names_psap).or(way.last());
    // A call that is never given a service URN may be routed as an ordinary one, past any E-CSCF.
    let found = (way.iter().rfind(is_named)).or_else(|| {
        first_to_name().filter(|hop| {
            routing.reaches_psap(scene, last) && routing.upstream(hop).is_none_or(Hop::has_sos_urn)
        })
    })?;
    routing.towards_psap().find(|hop| hop.is(found))
}

/// The last captured hop, if it leaves the first proxy for another: it leads to the E-CSCF.
fn last_from_pcscf<'c, 'a>(call: &'c CallModel<'a>) -> Option<&'c Hop<'a>> {
    let last =
        call.routing.psap_hop().filter(|hop| hop.transaction.sip.vias == 2 && hop.has_sos_urn())?;
    last.accept().filter(|own| own.record_routes > last.invite.record_routes).and(Some(last))
}

fn answers<'a>(call: &CallModel<'a>, hop: &Hop<'a>) -> Vec<Headed<'a>> {
    let (request, asked) = (hop.request(), hop.transaction.sip);
    let is_its_18x = |own: &&Event| {
        (own.from(), own.to()) == (request.to(), request.from())
            && own.sip().is_some_and(|sip| {
                matches!(sip.status, Some(180..190))
                    && (sip.call_id, sip.cseq, sip.branch, sip.vias)
                        == (asked.call_id, asked.cseq, asked.branch, asked.vias)
            })
    };
    let last = hop.transaction.last_provisional;
    let before_last = last.into_iter().flat_map(|last| call.scene.between(request, last));
    let ringing = before_last.chain(last).filter(is_its_18x);
    ringing.chain(hop.transaction.success()).filter_map(headed).collect()
}

fn untried<'a>(
    call: &CallModel<'a>,
    incoming: &Hop<'a>,
    onward: &[Onward<'a>],
) -> Option<(&'a Event, &'a Event, &'a Target)> {
    let (refusal, last) = (incoming.transaction.response?, &onward.last()?.hop);
    // Another PSAP is due after silence, a 4xx or a 5xx, and not after a 6xx or a CANCEL.
    let is_due = matches!(incoming.transaction.status(), Some(400..600))
        && !call.routing.is_cancelled(&call.sip, incoming)
        && onward.iter().all(|own| matches!(own.hop.transaction.status(), None | Some(400..600)));
    let (answer, choices) = choices(call, last).filter(|_| is_due)?;
    let may_be_tried = |choice: &&Choice| {
        let psap = std::slice::from_ref(&choice.psap);
        onward.iter().any(|own| goes_to(call.scene, &own.hop, psap) != Some(false))
    };
    Some((refusal, answer, &choices.iter().find(|own| !may_be_tried(own))?.psap))
}
