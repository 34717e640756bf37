//! CS: call setup from the E-CSCF on (CS-3 to CS-15), and the release that ends every call.

use std::net::SocketAddr;

use rand::Rng;
use sostrace_codec::map::LocationEstimateType;
use sostrace_codec::mlp::Kind;
use sostrace_codec::sip::{Name, UriBuilder};

use super::subscription::Subscription;
use super::{TIMEOUT, access, locate};
use crate::synth::Fault;
use crate::synth::call::{Call, WayToPsap};
use crate::synth::caller::{Place, literal};
use crate::synth::message::http;
use crate::synth::message::isup::{Circuit, NORMAL_CLEARING};
use crate::synth::message::sip::{self, Dialog, Request, Response, Side};
use crate::synth::network::Node;
use crate::vocabulary::step::*;

pub const FAULTS: &[Fault] = &[
    Fault::at(CS_11, "lrf-unanswered"),
    Fault::at(CS_11, "redirect-without-contact"),
    Fault::at(CS_12, "invite-other-esqk"),
    Fault::at(CS_12, "routed-before-lrf-answer"),
    Fault::at(CS_12, "invite-to-other-psap"),
    Fault::at(CS_13, "invite-unanswered"),
    Fault::at(CS_14, "ack-missing"),
    Fault::at(CS_15, "first-location-missing"),
    Fault::at(CS_15, "first-location-too-early"),
    Fault::at(CS_15, "report-to-other-psap"),
    Fault::at(CS_15, "report-other-position"),
    Fault::at(CS_15, "location-of-other-subscriber.report"),
    Fault::at(LP_11, "release-notified-early"),
];

/// The number of the PSAP that has no SIP.
const PSAP_NUMBER: &str = "99960000001";

/// A call whose INVITE has reached the PSAP.
pub struct Offered {
    invite: Request,
    subscription: Option<Subscription>,
    /// What the GMLC has found, and the PSAP that it chose.
    first_location: Option<(Place, Node)>,
}

/// A call that the PSAP has answered.
pub struct Answered {
    pub dialog: Dialog,
    pub subscription: Option<Subscription>,
    /// Where the PSAP's side takes RTP.
    pub media: SocketAddr,
    trunk: Option<Circuit>,
}

/// CS-1 to CS-12 of a call on UTRAN, in which the GMLC asks for this type of estimate.
pub fn begin(call: &mut Call, estimate: LocationEstimateType) -> Offered {
    access::attach(call);
    let invite = access::emergency_invite(call);
    let invite = access::dial(call, &invite);
    route(call, invite, Some(estimate))
}

/// CS-2 to CS-14 of a call on LTE or NR, which the LRF routes without locating the caller.
pub fn without_locating(call: &mut Call) -> Answered {
    let invite = access::invite(call, access::SOS);
    let invite = access::dial(call, &invite);
    route(call, invite, None).answer(call)
}

pub fn cancelled(call: &mut Call) {
    let offered = begin(call, LocationEstimateType::InitialLocation);
    offered.invite.respond(call, &Response::ringing());
    call.wait_about(4.0);
    offered.invite.cancel(call);
    offered.subscription.into_iter().for_each(|subscription| subscription.end(call));
    access::detach(call);
}

/// CS-3 to CS-12, from the INVITE as the E-CSCF holds it.
pub fn route(call: &mut Call, invite: Request, estimate: Option<LocationEstimateType>) -> Offered {
    let query = ask_lrf(call, &invite);
    if call.breaks("lrf-unanswered") {
        // Its subscription is what shows the silent node to be an LRF.
        let subscription = Subscription::open(call, &invite);
        call.wait(3.0);
        return route_by_default(call, &invite).watched_by(subscription);
    }
    let hasty = call.breaks("routed-before-lrf-answer").then(|| route_by_default(call, &invite));
    let found = estimate.and_then(|estimate| locate::at_setup(call, estimate));
    let first_location = found.map(|place| (place, call.psap));
    let hasty = if call.breaks("redirect-without-contact") {
        query.refuse_sender(call, &Response::new(300, "Multiple Choices"));
        Some(route_by_default(call, &invite))
    } else {
        redirect_to_psap(call, &query);
        hasty
    };
    let subscription = Some(Subscription::open(call, &invite));
    if call.breaks("invite-to-other-psap") {
        call.psap = call.psap.other_psap();
    }
    let offered = hasty.unwrap_or_else(|| route_as_told(call, invite));
    Offered { subscription, first_location, ..offered }
}

/// CS-3.
pub fn ask_lrf(call: &mut Call, invite: &Request) -> Request {
    invite.forward(call, Node::Lrf).trying(call)
}

/// CS-11.
pub fn redirect_to_psap(call: &mut Call, query: &Request) {
    let (name, value) = reference(call);
    let contact = UriBuilder::new(psap_uri(call)).headers(&[(name.as_str(), &value)]).to_string();
    redirect(call, query, &contact);
}

pub fn redirect(call: &mut Call, query: &Request, contact: &str) {
    let response =
        Response::new(300, "Multiple Choices").with(Name::Contact, format!("<{contact}>"));
    query.refuse_sender(call, &response);
}

/// The header by which the PSAP will name the call to the LRF.
fn reference(call: &Call) -> (Name, String) {
    match call.delivery {
        WayToPsap::SipWithUri => {
            (Name::Geolocation, format!("<{}>", http::location_uri(call, Node::Lrf)))
        }
        WayToPsap::Sip | WayToPsap::Isup => {
            (Name::PAssertedIdentity, format!("<tel:+{}>", call.caller.esqk))
        }
    }
}

fn psap_uri(call: &Call) -> String {
    match call.delivery {
        WayToPsap::Isup => format!("sip:+{PSAP_NUMBER}@{};user=phone", Node::Mgcf.host()),
        WayToPsap::Sip | WayToPsap::SipWithUri => sip::uri(call, call.psap),
    }
}

/// The node at which SIP ends on the PSAP's side.
fn far_end(call: &Call) -> Node {
    if call.delivery == WayToPsap::Isup { Node::Mgcf } else { call.psap }
}

/// CS-12 with what the LRF embedded in its Contact.
pub fn route_as_told(call: &mut Call, invite: Request) -> Offered {
    let named = if call.breaks("invite-other-esqk") { call.stranger() } else { call.caller };
    let (name, value) = call.posing_as(named, |call| reference(call));
    call.has_key = name == Name::PAssertedIdentity;
    route_by_default(call, &invite.with(name, value))
}

/// CS-12 with nothing from an LRF.
pub fn route_by_default(call: &mut Call, invite: &Request) -> Offered {
    let invite = invite.forward_to(call, far_end(call), &psap_uri(call));
    Offered { invite, subscription: None, first_location: None }
}

impl Offered {
    pub fn watched_by(self, subscription: Subscription) -> Self {
        Self { subscription: Some(subscription), ..self }
    }

    pub fn ring(&self, call: &mut Call) {
        self.invite.respond(call, &Response::ringing());
    }

    /// CS-13 to CS-15.
    pub fn answer(self, call: &mut Call) -> Answered {
        let Self { invite, subscription, mut first_location } = self;
        if call.breaks("first-location-too-early") {
            push_first_location(call, first_location.take());
        }
        let trunk = (call.delivery == WayToPsap::Isup).then(|| {
            let (ends, number) = ([Node::Mgcf, Node::Exchange], literal(PSAP_NUMBER));
            Circuit::seize(call, ends, number, Some(call.caller.esqk))
        });
        trunk.inspect(|trunk| trunk.complete_address(call));
        if call.random.random() {
            invite.respond(call, &Response::ringing());
        }
        call.wait_about(1.0);
        trunk.inspect(|trunk| trunk.answer(call));
        let media = call.media_address(far_end(call));
        let mut dialog = invite.accept(call, &Response::answer(sip::sdp(media)));
        if !call.breaks("ack-missing") {
            dialog.ack(call);
        }
        invite.media.inspect(|&own| call.talk([own, media]));
        push_first_location(call, first_location);
        Answered { dialog, subscription, media, trunk }
    }

    /// The PSAP stays silent, and the E-CSCF gives up.
    pub fn time_out(self, call: &mut Call) {
        call.wait(TIMEOUT);
        self.invite.refuse_for_holder(call, &Response::new(408, "Request Timeout"));
        self.subscription.into_iter().for_each(|subscription| subscription.end(call));
    }
}

/// CS-15.
fn push_first_location(call: &mut Call, first: Option<(Place, Node)>) {
    let Some((place, psap)) = first.filter(|_| !call.breaks("first-location-missing")) else {
        return;
    };
    let psap = if call.breaks("report-to-other-psap") { psap.other_psap() } else { psap };
    let place = if call.breaks("report-other-position") { place.next() } else { place };
    let mut named = call.caller;
    if call.breaks("location-of-other-subscriber.report") {
        named.sim = call.stranger().sim;
    }
    call.posing_as(named, |call| http::push(call, psap, Kind::Emerep, place));
}

/// Lets the talk go on for a while, and gives the side that then hangs up.
pub fn last_words(call: &mut Call) -> Side {
    call.wait_about(10.0);
    call.fall_silent();
    if call.random.random() { Side::Caller } else { Side::Callee }
}

/// Ends a dialog that has no subscription or trunk to end with it.
pub fn hang_up(call: &mut Call, dialog: Dialog) {
    let side = last_words(call);
    dialog.bye(call, side);
}

impl Answered {
    /// LP-10 to LP-12, or ALR-6 to ALR-8.
    pub fn hang_up(mut self, call: &mut Call) {
        if let Some(subscription) =
            self.subscription.take_if(|_| call.breaks("release-notified-early"))
        {
            subscription.end(call);
        }
        let side = last_words(call);
        self.release(call, side);
    }

    pub fn release(self, call: &mut Call, side: Side) {
        let release_trunk =
            |call: &mut Call| self.trunk.inspect(|it| it.release(call, side, NORMAL_CLEARING));
        if side == Side::Callee {
            release_trunk(call);
        }
        self.dialog.bye(call, side);
        if side == Side::Caller {
            release_trunk(call);
        }
        self.subscription.into_iter().for_each(|subscription| subscription.end(call));
    }
}
