//! IMS: sessions in which every node does what TS 24.229 requires.

use sostrace_codec::diameter::{Application, AvpCode, Command};
use sostrace_codec::sip::{AlternativeService, Cell, Method, Name, UriBuilder};

use super::access::{self, SOS, path, register_request};
use super::setup::{self, hang_up};
use super::subscription::Subscription;
use crate::synth::Fault;
use crate::synth::call::Call;
use crate::synth::caller::TRACKING_AREA;
use crate::synth::message::diameter::{self, DiameterTransaction};
use crate::synth::message::http;
use crate::synth::message::sip::{self, Dialog, Document, Request, Response, Side};
use crate::synth::network::Node;
use crate::vocabulary::step::*;

pub const FAULTS: &[Fault] = &[
    Fault::at(IMS_2, "ims-sos-outside-uri"),
    Fault::at(IMS_2, "ims-deregistered"),
    Fault::at(IMS_3, "ims-binding-wrong"),
    Fault::at(IMS_3, "ims-reg-subscribed"),
    Fault::at(IMS_5, "ims-to-not-urn"),
    Fault::at(IMS_5, "ims-routing-not-allowed"),
    Fault::at(IMS_5, "ims-pidf-lo-not-optional"),
    Fault::at(IMS_5, "ims-cell-malformed"),
    Fault::at(IMS_5, "ims-cell-missing"),
    Fault::at(IMS_5, "ims-preferred-identity-missing"),
    Fault::at(IMS_6, "ims-cell-dropped"),
    Fault::at(IMS_8, "ims-rx-urn-prefix"),
    Fault::at(IMS_8, "ims-rx-urn-missing"),
    Fault::at(IMS_10, "ims-lrf-without-contact"),
    Fault::at(IMS_10, "ims-lrf-routing-not-allowed"),
    Fault::at(IMS_10, "ims-lrf-not-300"),
    Fault::at(IMS_11, "ims-reference-not-used"),
    Fault::at(IMS_12, "ims-no-failover"),
    Fault::at(IMS_13, "ims-answer-not-asserted"),
    Fault::at(IMS_15, "ims-subscription-kept"),
];

pub const ANONYMOUS_FAULTS: &[Fault] = &[
    Fault::at(IMS_5, "ims-not-anonymous"),
    Fault::at(IMS_5, "ims-instance-missing"),
    Fault::at(IMS_11, "ims-route-not-recorded"),
];

pub const UNAWARE_FAULTS: &[Fault] = &[
    Fault::at(IMS_5, "ims-retry-other-urn"),
    Fault::at(IMS_6, "ims-urn-missing"),
    Fault::at(IMS_7, "ims-380-without-xml"),
    Fault::at(IMS_7, "ims-380-not-asserted"),
    Fault::at(IMS_14, "ims-routing-not-allowed.update"),
];

const NUMBER: &str = "tel:112";

/// An emergency registration, and an LRF that offers two PSAPs of which the first refuses.
pub fn registered(call: &mut Call) {
    let register = register(call, true);
    let to = if call.breaks("ims-to-not-urn") { NUMBER } else { SOS };
    let mut invite = preferring_identity(call, to);
    invite.uri = SOS.into();
    let invite = located(call, invite, "");
    let invite = through_pcscf(call, &invite);
    let names_psaps = ask_lrf(call, &invite);
    let subscription = Subscription::open(call, &invite);
    let invite = match names_psaps && !call.breaks("ims-reference-not-used") {
        true => invite.with(Name::PAssertedIdentity, reference(call)),
        false => invite,
    };
    let refused = invite.forward(call, call.psap.other_psap());
    let unavailable = Response::new(503, "Service Unavailable");
    if call.breaks("ims-no-failover") {
        refused.refuse(call, &unavailable);
        return subscription.end(call);
    }
    refused.refuse_sender(call, &unavailable);
    let dialog = answer(call, &invite);
    hang_up(call, dialog);
    subscription.end(call);
    if call.breaks("ims-deregistered") {
        let again = register.repeated().with(Name::Expires, "0");
        again.forward(call, Node::Pcscf).respond(call, &Response::new(501, "Not Implemented"));
    }
}

/// The P-CSCF refuses the emergency registration, and asks for an anonymous call.
pub fn anonymous(call: &mut Call) {
    let mut service = AlternativeService::emergency("No roaming agreement", false);
    service.action = Some("anonymous-emergencycall".into());
    let refusal = with_service(Response::new(403, "Forbidden"), &service);
    register_request(call, true).forward(call, Node::Pcscf).respond(call, &refusal);
    let mut caller = call.caller;
    caller.sim = caller.sim.filter(|_| call.breaks("ims-not-anonymous"));
    let mut invite = call.posing_as(caller, |call| access::invite(call, SOS));
    if call.breaks("ims-instance-missing") {
        invite = invite.with(Name::Contact, format!("<{}>", sip::uri(call, Node::Ue)));
    }
    let invite = in_cell(call, invite);
    let mut invite = call.posing_as(caller, |call| through_pcscf(call, &invite));
    invite.unrecorded = call.breaks("ims-route-not-recorded").then_some(Node::Ecscf);
    let dialog = answer(call, &invite);
    hang_up(call, dialog);
}

/// A registered UE dials an emergency number as an ordinary one, and learns better from the answer.
pub fn unaware(call: &mut Call) {
    register(call, false);
    let mut invite = preferring_identity(call, NUMBER);
    if call.will_break("ims-380-without-xml") || call.will_break("ims-380-not-asserted") {
        return turn_away(call, &invite);
    }
    if call.breaks("ims-retry-other-urn") {
        turn_away(call, &invite);
        call.wait(1.0);
        invite = preferring_identity(call, SOS);
    }
    let invite = in_cell(call, invite);
    let invite = through_pcscf(call, &invite);
    let mut dialog = answer(call, &invite);
    let update = dialog.request(call, Side::Caller, Method::Update);
    located(call, update, ".update").deliver(call).respond(call, &Response::ok());
    hang_up(call, dialog);
}

/// IMS-2 and IMS-3. Gives the REGISTER as the UE holds it.
fn register(call: &mut Call, is_emergency: bool) -> Request {
    let request = register_request(call, is_emergency);
    let at_pcscf = request.forward(call, Node::Pcscf).with(Name::Path, path(call));
    let at_scscf = at_pcscf.forward(call, Node::Scscf);
    let mut confirmed = at_scscf.clone();
    if call.breaks("ims-binding-wrong") {
        confirmed = confirmed.with(Name::Contact, access::contact(call, sip::uri(call, Node::Ue)));
    }
    at_scscf.respond(call, &access::registered(call, &confirmed).with(Name::Path, path(call)));
    if call.breaks("ims-reg-subscribed") {
        let identity = access::public_identity(call);
        Request::new(call, Method::Subscribe, Node::Ue, &identity, &identity)
            .with(Name::Event, "reg")
            .with(Name::Contact, request.header(Name::Contact).unwrap_or_default())
            .forward(call, Node::Pcscf)
            .respond(call, &Response::new(489, "Bad Event"));
    }
    request
}

fn preferring_identity(call: &mut Call, to: &str) -> Request {
    let invite = access::invite(call, to);
    match call.breaks("ims-preferred-identity-missing") {
        true => invite,
        false => {
            invite.with(Name::PPreferredIdentity, format!("<{}>", access::public_identity(call)))
        }
    }
}

fn in_cell(call: &mut Call, request: Request) -> Request {
    let mut cell = Cell::Eutran { tac: TRACKING_AREA, ecgi: call.place.ecgi() }.to_string();
    if call.breaks("ims-cell-malformed") {
        cell.truncate(cell.len() - 2);
    }
    match call.breaks("ims-cell-missing") {
        true => request,
        false => request.with(Name::PAccessNetworkInfo, format!("3GPP-E-UTRAN-FDD;{cell}")),
    }
}

fn located(call: &mut Call, request: Request, variant: &str) -> Request {
    let request = in_cell(call, request);
    let mut request = access::with_location(call, request);
    if call.breaks_as("ims-routing-not-allowed", variant) {
        request = request.without(Name::GeolocationRouting);
    }
    match call.breaks("ims-pidf-lo-not-optional") {
        true => request,
        false => request.with(Name::ContentDisposition, "render;handling=optional"),
    }
}

/// IMS-5, IMS-8 and IMS-6. Gives the INVITE as the E-CSCF holds it.
fn through_pcscf(call: &mut Call, invite: &Request) -> Request {
    let mut invite = access::enter(call, invite).without(Name::PPreferredIdentity);
    ask_for_media(call);
    if !call.breaks("ims-urn-missing") {
        invite.uri = SOS.into();
    }
    if call.breaks("ims-cell-dropped") {
        invite = invite.without(Name::PAccessNetworkInfo);
    }
    invite.forward(call, Node::Ecscf).trying(call)
}

/// IMS-7.
fn turn_away(call: &mut Call, invite: &Request) {
    let mut response =
        Response::new(380, "Alternative Service").with(Name::Contact, format!("<{SOS}.police>"));
    if !call.breaks("ims-380-not-asserted") {
        response = response.with(Name::PAssertedIdentity, path(call));
    }
    if !call.breaks("ims-380-without-xml") {
        response = with_service(response, &AlternativeService::emergency("Call again", false));
    }
    invite.forward(call, Node::Pcscf).refuse(call, &response);
}

fn with_service(mut response: Response, service: &AlternativeService<'_>) -> Response {
    let (media_type, text) = (AlternativeService::MEDIA_TYPE, service.to_string());
    response.document = Some(Document { media_type, id: None, text });
    response
}

/// IMS-8.
fn ask_for_media(call: &mut Call) {
    let urn = if call.breaks("ims-rx-urn-prefix") { SOS } else { "sos" };
    let (urn, ue) = (Some(urn).filter(|_| !call.breaks("ims-rx-urn-missing")), call.ip(Node::Ue));
    let command = (Application::RX, Command::AA);
    let request = DiameterTransaction::request(call, [Node::Pcscf, Node::Pcrf], command, |avps| {
        avps.group(AvpCode::MEDIA_COMPONENT_DESCRIPTION, |own| {
            own.u32(AvpCode::MEDIA_COMPONENT_NUMBER, 1)
        })?;
        diameter::framed_address(avps, ue)?;
        urn.iter().try_for_each(|urn| avps.text(AvpCode::SERVICE_URN, urn))
    });
    request.answer(call, |_| Ok(()));
}

fn reference(call: &Call) -> String {
    format!("<tel:+{}>", call.caller.esqk)
}

/// IMS-9 and IMS-10. Tells whether the LRF has named its PSAPs.
fn ask_lrf(call: &mut Call, invite: &Request) -> bool {
    let query = setup::ask_lrf(call, invite);
    let mut response = match call.breaks("ims-lrf-not-300") {
        true => Response::new(302, "Moved Temporarily"),
        false => Response::new(300, "Multiple Choices"),
    };
    let (key, location) = (reference(call), format!("<{}>", http::location_uri(call, Node::Lrf)));
    let mut embedded = vec![(Name::PAssertedIdentity.as_str(), &*key)];
    if call.breaks("ims-lrf-routing-not-allowed") {
        embedded.push((Name::Geolocation.as_str(), &location));
    }
    let names_psaps = !call.breaks("ims-lrf-without-contact");
    for psap in [call.psap.other_psap(), call.psap].into_iter().filter(|_| names_psaps) {
        let contact = UriBuilder::new(sip::uri(call, psap)).headers(&embedded).to_string();
        response = response.with(Name::Contact, format!("<{contact}>"));
    }
    query.refuse_sender(call, &response);
    names_psaps
}

/// IMS-11 and IMS-13, from the INVITE as the E-CSCF holds it.
fn answer(call: &mut Call, invite: &Request) -> Dialog {
    let invite = invite.forward(call, call.psap);
    let psap = format!("<{}>", sip::uri(call, call.psap));
    let asserted =
        if call.breaks("ims-answer-not-asserted") { psap.clone() } else { format!("<{NUMBER}>") };
    let sdp = sip::sdp(call.media_address(call.psap));
    for (wait, response) in [(0.1, Response::ringing()), (1.0, Response::answer(sdp))] {
        call.wait_about(wait);
        invite.respond_to_sender(call, &response.clone().with(Name::PAssertedIdentity, &psap));
        invite.respond_for_holder(call, &response.with(Name::PAssertedIdentity, &asserted));
    }
    let mut dialog = invite.dialog();
    dialog.ack(call);
    dialog
}
