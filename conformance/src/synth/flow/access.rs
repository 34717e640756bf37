//! How a handset reaches the IMS: its bearer (CS-1), its registration, and its INVITE (CS-2).

use sostrace_codec::pidf::Presence;
use sostrace_codec::sip::{Cell, Method, Name, UriBuilder};

use super::TIMEOUT;
use crate::synth::Fault;
use crate::synth::call::Call;
use crate::synth::message::sip::{self, Document, Request, Response};
use crate::synth::message::{gtp, http, ranap};
use crate::synth::network::{DOMAIN, HOME_DOMAIN, Node};
use crate::vocabulary::step::*;

pub const LOCATION_FAULTS: &[Fault] = &[
    Fault::at(CS_2, "geolocation-dangling-cid"),
    Fault::at(CS_2, "invalid-emergency-header"),
    Fault::at(CS_2, "invalid-emergency-header.priority"),
    Fault::at(CS_2, "geolocation-geo-uri"),
    Fault::at(CS_2, "additional-data-without-provider"),
    Fault::at(CS_2, "invalid-pidf-lo"),
    Fault::at(CS_2, "xml-deviation"),
    Fault::at(CS_2, "sip-syntax"),
    Fault::at(CS_2, "sip-body-not-read"),
];

pub const SOS: &str = "urn:service:sos";
const LOCATION_PART: &str = "location@ue.example.net";

/// The Iu connection and the emergency PDP context.
pub fn attach(call: &mut Call) {
    ranap::connect_to_sgsn(call);
    gtp::create_context(call);
}

pub fn detach(call: &mut Call) {
    call.wait(0.5);
    ranap::release(call, call.serving);
}

pub fn public_identity(call: &Call) -> String {
    match call.caller.msisdn() {
        Some(msisdn) => format!("sip:+{msisdn}@{DOMAIN};user=phone"),
        None => "sip:anonymous@anonymous.invalid".into(),
    }
}

pub fn contact(call: &Call, uri: impl std::fmt::Display) -> String {
    format!("<{uri}>;+sip.instance=\"<{}>\"", call.caller.imei.urn())
}

/// The identity with which a subscriber registers.
pub fn private_identity(call: &Call) -> String {
    format!("{}@{HOME_DOMAIN}", call.caller.imsi().as_ref().map_or("", |imsi| imsi.as_str()))
}

/// The handset's REGISTER, not yet sent.
pub fn register_request(call: &mut Call, is_emergency: bool) -> Request {
    let identity = format!("sip:{}", private_identity(call));
    let own = UriBuilder::new(sip::uri(call, Node::Ue));
    let contact = match is_emergency {
        true if call.breaks("ims-sos-outside-uri") => contact(call, own) + ";sos",
        true => contact(call, own.sos()),
        false => contact(call, own),
    };
    let mut request = Request::new(call, Method::Register, Node::Ue, &identity, &identity);
    request.uri = format!("sip:{HOME_DOMAIN}");
    request.with(Name::Contact, contact).with(Name::Expires, "3600")
}

/// The P-CSCF's entry in Path.
pub fn path(call: &Call) -> String {
    format!("<{};lr>", sip::uri(call, Node::Pcscf))
}

/// Sends a REGISTER, and gives it as the S-CSCF holds it.
pub fn register(call: &mut Call, is_emergency: bool) -> Request {
    let at_pcscf = register_request(call, is_emergency).forward(call, Node::Pcscf);
    at_pcscf.with(Name::Path, path(call)).forward(call, Node::Scscf)
}

/// A REGISTER and its answer, if the caller has a SIM.
pub fn complete_registration(call: &mut Call, is_emergency: bool) {
    if call.caller.sim.is_none() {
        return;
    }
    let register = register(call, is_emergency);
    if call.breaks("register-unanswered") {
        return call.wait(TIMEOUT);
    }
    register.respond(call, &registered(call, &register));
}

/// The 200 OK for a REGISTER.
pub fn registered(call: &Call, register: &Request) -> Response {
    let contact = register.header(Name::Contact).unwrap_or_default();
    Response::ok()
        .with(Name::Contact, format!("{contact};expires=3600"))
        .with(Name::PAssociatedUri, format!("<{}>", public_identity(call)))
}

/// The handset's INVITE to `to`, not yet sent.
pub fn invite(call: &mut Call, to: &str) -> Request {
    let mut invite = Request::new(call, Method::Invite, Node::Ue, &public_identity(call), to);
    invite.media = Some(call.media_address(Node::Ue));
    invite.with(Name::Contact, contact(call, sip::uri(call, Node::Ue)))
}

/// An emergency INVITE from a handset on UTRAN, which names its service area.
pub fn emergency_invite(call: &mut Call) -> Request {
    let access = format!("3GPP-UTRAN-FDD;{}", Cell::ServiceArea(call.place.sai()));
    invite(call, SOS).with(Name::PAccessNetworkInfo, access)
}

/// Adds the handset's own location.
pub fn with_location(call: &mut Call, mut invite: Request) -> Request {
    let mut text = http::presence(call.place.early_fix()).to_string();
    if call.breaks("invalid-pidf-lo") {
        text.truncate(text.len() / 2);
    }
    if call.breaks("xml-deviation") {
        text = text.replacen("srsName", "name", 1);
    }
    invite.document =
        Some(Document { media_type: Presence::MEDIA_TYPE, id: Some(LOCATION_PART), text });
    let named = if call.breaks("geolocation-dangling-cid") {
        "other@ue.example.net"
    } else {
        LOCATION_PART
    };
    invite = invite.with(Name::Geolocation, format!("<cid:{named}>"));
    if call.breaks("geolocation-geo-uri") {
        invite = invite.with(Name::Geolocation, format!("<cid:{named}>, <geo:0,0>"));
    }
    if call.breaks("additional-data-without-provider") {
        let block = "<https://ue.example.net/device>;purpose=EmergencyCallData.DeviceInfo";
        invite = invite.with(Name::CallInfo, block);
    }
    if call.breaks("invalid-emergency-header") {
        invite.malformed = Some((Name::GeolocationRouting, ""));
        return invite;
    }
    if call.breaks("invalid-emergency-header.priority") {
        invite.malformed = Some((Name::ResourcePriority, "esnet"));
    }
    if call.breaks("sip-body-not-read") {
        invite = invite.with(Name::ContentEncoding, "compress");
    }
    if call.breaks("sip-syntax") {
        invite.malformed = Some((Name::Date, "yesterday"));
    }
    invite.with(Name::GeolocationRouting, "yes")
}

/// Adds what the network knows to an INVITE that enters it: the caller's number, and a charging id.
pub fn vouch_for(call: &mut Call, invite: Request) -> Request {
    let invite = invite.with(Name::PChargingVector, format!("icid-value={}", call.token()));
    match call.caller.msisdn() {
        Some(msisdn) => invite.with(Name::PAssertedIdentity, format!("<tel:+{msisdn}>")),
        None => invite,
    }
}

/// Sends the handset's INVITE to the P-CSCF, and gives it as that will send it on.
pub fn enter(call: &mut Call, invite: &Request) -> Request {
    let at_pcscf = invite.forward(call, Node::Pcscf).trying(call);
    vouch_for(call, at_pcscf)
}

/// Sends it on through the P-CSCF, and gives it as the E-CSCF holds it.
pub fn dial(call: &mut Call, invite: &Request) -> Request {
    enter(call, invite).forward(call, Node::Ecscf).trying(call)
}
