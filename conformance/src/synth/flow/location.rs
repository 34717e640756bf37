//! The location's way: polls in which a node spoils what it passes on, and asynchronous ones.

use sostrace_codec::map::LocationEstimateType::{CurrentLocation, InitialLocation};
use sostrace_codec::ranap::Event;

use super::{LOCATION_TIMEOUT, TIMEOUT, access, locate, setup};
use crate::synth::Fault;
use crate::synth::call::Call;
use crate::synth::caller::{Caller, Place};
use crate::synth::message::map::{self, LocationRequest, Operation};
use crate::synth::message::{http, ranap};
use crate::synth::network::Node;
use crate::vocabulary::step::*;

pub const FAULTS: &[Fault] = &[
    Fault::at(LP_3, "identities-disagree"),
    Fault::at(LP_7, "answer-without-estimate"),
    Fault::at(LP_8, "position-moved"),
    Fault::at(LP_8, "region-shrunk.result"),
    Fault::at(LP_8, "stale-position"),
    Fault::at(LP_8, "stale-position.age"),
    Fault::at(LP_8, "passed-on-before-received"),
    Fault::at(LP_9, "location-of-other-subscriber"),
    Fault::at(LP_9, "mlp-other-esqk"),
    Fault::at(LP_9, "answer-without-location"),
    Fault::at(LP_9, "region-shrunk"),
    Fault::at(LP_9, "estimate-altered"),
    Fault::at(LP_9, "time-stamp-wrong"),
    Fault::at(LP_9, "passed-on-before-received.answer"),
    Fault::at(LP_9, "stale-position.store"),
    Fault::at(LP_9, "position-without-source"),
];

pub const KEY_FAULTS: &[Fault] = &[Fault::at(CS_11, "esqk-in-use")];

pub const ASYNCHRONOUS_FAULTS: &[Fault] =
    &[Fault::at(LP_9, "query-unanswered"), Fault::at(LP_9, "answer-other-position")];

/// The radio network gives a geographical area, and the PSAP's second poll is answered from the store.
pub fn from_radio(call: &mut Call) {
    let answered = setup::begin(call, InitialLocation).answer(call);
    let first = call.place;
    call.wait_about(12.0);
    call.place = first.next();
    let told = poll(call);
    call.wait_about(6.0);
    let stored = if call.breaks("stale-position.store") {
        Some(first)
    } else if call.breaks("position-without-source") {
        Some(call.place.next())
    } else {
        told
    };
    http::query(call, Node::Lrf).answer(call, stored);
    answered.hang_up(call);
    access::detach(call);
}

/// The fault takes a second caller, whose own call is correct.
fn begin_other_call(call: &mut Call) {
    let other = Caller { esqk: call.caller.esqk, ..call.stranger() };
    let answered = call.posing_as(other, setup::without_locating);
    call.meanwhile(20.0, |call| call.posing_as(other, |call| answered.hang_up(call)));
    call.wait(5.0);
}

pub fn asynchronous(call: &mut Call) {
    if call.breaks("esqk-in-use") {
        begin_other_call(call);
    }
    let answered = setup::begin(call, InitialLocation).answer(call);
    for _ in 0..2 {
        call.wait_about(12.0);
        call.place = call.place.next();
        let request_id = http::query_asynchronously(call);
        let found = locate::in_poll(call, true);
        let found =
            if call.breaks("answer-other-position") { found.map(Place::next) } else { found };
        if call.breaks("query-unanswered") {
            call.wait(LOCATION_TIMEOUT + TIMEOUT);
        } else {
            http::answer_in_report(call, request_id, found);
        }
    }
    answered.hang_up(call);
    access::detach(call);
}

/// Gives what the GMLC has been told.
fn poll(call: &mut Call) -> Option<Place> {
    let query = http::query(call, Node::Lrf);
    let routing = map::send_routing_info(call);
    let named = if call.breaks("identities-disagree") { call.stranger() } else { call.caller };
    call.posing_as(named, |call| routing.name_node(call, call.serving.node));
    let request = LocationRequest::new(call.serving.node, CurrentLocation).send(call);
    ranap::control_reporting(call, Event::Direct);
    call.wait_about(1.0);
    if call.breaks("passed-on-before-received.answer") {
        query.answer(call, Some(call.place));
        call.wait(3.0);
        return Some(measure(call, request));
    }
    let found = measure(call, request);
    answer(call, query, found);
    Some(found)
}

/// LP-7 and LP-8.
fn measure(call: &mut Call, request: Operation) -> Place {
    let mut place = call.place;
    if call.breaks("passed-on-before-received") {
        request.locate_at(call, place);
        call.meanwhile(3.0, |call| ranap::report_position(call, place));
        return place;
    }
    if call.breaks("stale-position") || call.will_break("answer-without-estimate") {
        ranap::report(call, None);
    } else {
        ranap::report_position(call, place);
    }
    if call.breaks("position-moved") {
        place = place.next();
    } else if call.breaks("region-shrunk.result") {
        place = place.scaled(0.02);
    } else if call.breaks("stale-position.age") {
        place.age = 45;
    }
    request.locate_at(call, place);
    place
}

/// LP-9.
fn answer(call: &mut Call, query: http::HttpTransaction, mut place: Place) {
    if call.breaks("answer-without-location") {
        return query.respond(call, String::new());
    }
    let mut named = call.caller;
    if call.breaks("location-of-other-subscriber") {
        named = Caller { sim: call.stranger().sim, ..named };
    } else if call.breaks("mlp-other-esqk") {
        named.esqk = call.stranger().esqk;
    } else if call.breaks("region-shrunk") {
        place = place.scaled(0.02);
    } else if call.breaks("estimate-altered") {
        place = place.scaled(30.0);
    } else if call.breaks("time-stamp-wrong") {
        place.age = 60;
    }
    call.posing_as(named, |call| query.answer(call, Some(place)));
}
