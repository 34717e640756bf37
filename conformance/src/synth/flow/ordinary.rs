//! Traffic that is no emergency.

use sostrace_codec::diameter::{Application, AvpCode, Command};
use sostrace_codec::map::{LcsClientType, LocationEstimateType};
use sostrace_codec::ranap::Event;
use sostrace_codec::sip::Method;

use super::{Script, access, cell_id, setup};
use crate::synth::call::Call;
use crate::synth::message::diameter::{self, DiameterTransaction};
use crate::synth::message::map::{self, LocationRequest};
use crate::synth::message::sip::{self, Request, Response};
use crate::synth::message::{http, ranap};
use crate::synth::network::Node;

/// What a mix holds for each emergency call.
pub const BESIDE_EACH_CALL: &[Script] =
    &[voice_call, voice_call, voice_call, registration, registration, value_added_location];

const EUTRAN: u32 = 1004;
const INITIAL_ATTACH_OVER_S6A: u32 = 0x22;
const LOGOUT: u32 = 1;
const TERMINATION_CAUSE: AvpCode = AvpCode::new(295, 0);

pub fn keep_alive(call: &mut Call) {
    let [from, to] = [Node::Pcscf, Node::Ecscf].map(|node| sip::uri(call, node));
    let options = Request::new(call, Method::Options, Node::Pcscf, &from, &to);
    options.forward(call, Node::Ecscf).respond(call, &Response::ok());
}

/// A call to another network, with its media authorised over Rx.
fn voice_call(call: &mut Call) {
    call.wait_about(2.0);
    let invite = access::invite(call, &format!("tel:+9997{:07}", call.index % 10_000_000));
    let invite = access::enter(call, &invite).forward(call, Node::Scscf).trying(call);
    let invite = invite.forward(call, Node::Ibcf).trying(call);
    let (handset, rx) = (call.ip(Node::Ue), [Node::Pcscf, Node::Pcrf]);
    let authorisation =
        DiameterTransaction::request(call, rx, (Application::RX, Command::AA), |avps| {
            diameter::framed_address(avps, handset)
        });
    let session = authorisation.clone();
    authorisation.answer(call, |_| Ok(()));
    invite.respond(call, &Response::ringing());
    call.wait_about(4.0);
    let media = call.media_address(Node::Ibcf);
    let mut dialog = invite.accept(call, &Response::answer(sip::sdp(media)));
    dialog.ack(call);
    invite.media.inspect(|&own| call.talk([own, media]));
    call.wait_about(40.0);
    setup::hang_up(call, dialog);
    session
        .follow(call, Command::SESSION_TERMINATION, |avps| avps.u32(TERMINATION_CAUSE, LOGOUT))
        .answer(call, |_| Ok(()));
}

/// An attach as the HSS sees it, and an IMS registration.
fn registration(call: &mut Call) {
    call.wait_about(3.0);
    let (imsi, plmn) = (call.caller.imsi(), call.place.plmn);
    let command = (Application::S6A, Command::UPDATE_LOCATION);
    let update = DiameterTransaction::request(call, [Node::Mme, Node::Hss], command, |avps| {
        imsi.iter().try_for_each(|imsi| avps.text(AvpCode::USER_NAME, imsi.as_str()))?;
        avps.u32(AvpCode::RAT_TYPE, EUTRAN)?;
        avps.u32(AvpCode::ULR_FLAGS, INITIAL_ATTACH_OVER_S6A)?;
        avps.octets(AvpCode::VISITED_PLMN_ID, &plmn.to_octets())
    });
    update.answer(call, |_| Ok(()));
    call.wait_about(0.5);
    let register = access::register(call, false);
    cell_id::request_assignment(call, false).answer(call, |_| Ok(()));
    register.respond(call, &access::registered(call, &register));
}

/// The same steps as a poll, for a client that is no PSAP.
fn value_added_location(call: &mut Call) {
    call.wait_about(1.0);
    ranap::connect_to_sgsn(call);
    let query = http::standard_query(call);
    map::send_routing_info(call).name_node(call, Node::Sgsn);
    let request = LocationRequest::new(Node::Sgsn, LocationEstimateType::CurrentLocation);
    let request =
        LocationRequest { client: LcsClientType::ValueAddedServices, ..request }.send(call);
    ranap::control_reporting(call, Event::Direct);
    call.wait_about(0.2);
    ranap::report(call, Some(call.place));
    request.locate_at(call, call.place);
    query.answer(call, Some(call.place));
    access::detach(call);
}
