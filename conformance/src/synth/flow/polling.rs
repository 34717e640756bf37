//! LP: the PSAP polls for the caller's location.

use sostrace_codec::map::LocationEstimateType::InitialLocation;

use super::setup::{self, Answered};
use super::{LOCATION_TIMEOUT, TIMEOUT, access, locate};
use crate::Timestamp;
use crate::synth::Fault;
use crate::synth::call::{Call, WayToPsap};
use crate::synth::caller::Place;
use crate::synth::drive::Crossings;
use crate::synth::message::http;
use crate::synth::network::Node;
use crate::vocabulary::step::*;

pub const FAULTS: &[Fault] = &[
    Fault::at(LP_4, "locate-after-release"),
    Fault::at(LP_9, "query-unanswered"),
    Fault::at(LP_9, "answer-other-position"),
    Fault::at(LP_9, "message-undecodable.answer"),
    Fault::at(LP_11, "release-not-notified"),
    Fault::at(LP_12, "notify-unanswered"),
];

/// Only MLP lets a PSAP insist on the current location, and has other reference systems.
pub const MLP_FAULTS: &[Fault] = &[
    Fault::at(LP_9, "error-answered-with-position"),
    Fault::at(LP_9, "answer-other-position.error"),
    Fault::at(LP_9, "position-not-converted"),
];

pub fn over_mlp(call: &mut Call) {
    let offered = setup::begin(call, InitialLocation);
    if call.breaks("invite-unanswered") {
        offered.time_out(call);
        return access::detach(call);
    }
    let answered = offered.answer(call);
    poll_until_release(call, answered);
}

pub fn over_held(call: &mut Call) {
    call.delivery = WayToPsap::SipWithUri;
    over_mlp(call);
}

pub fn behind_mgcf(call: &mut Call) {
    call.delivery = WayToPsap::Isup;
    over_mlp(call);
}

pub fn without_sim(call: &mut Call) {
    call.caller.sim = None;
    over_mlp(call);
}

pub fn with_pidf_lo(call: &mut Call) {
    access::attach(call);
    let invite = access::emergency_invite(call);
    let invite = access::with_location(call, invite);
    let invite = access::dial(call, &invite);
    let answered = setup::route(call, invite, None).answer(call);
    poll_until_release(call, answered);
}

pub fn without_pcscf(call: &mut Call) {
    access::attach(call);
    let invite = access::emergency_invite(call).forward(call, Node::Ecscf).trying(call);
    let answered = setup::route(call, invite, Some(InitialLocation)).answer(call);
    poll_until_release(call, answered);
}

pub fn with_failure(call: &mut Call) {
    let answered = setup::begin(call, InitialLocation).answer(call);
    call.wait_about(10.0);
    let query = http::query(call, Node::Lrf);
    let found = locate::in_poll(call, false);
    query.answer(call, found);
    poll_until_release(call, answered);
}

pub fn poll_until_release(call: &mut Call, answered: Answered) {
    for has_moved in [true, false, true] {
        call.wait_about(12.0);
        if has_moved {
            call.place = call.place.next();
        }
        poll(call);
    }
    answered.hang_up(call);
    if call.breaks("locate-after-release") {
        call.wait(5.0);
        poll(call);
    }
    access::detach(call);
}

/// LP-1 to LP-9.
pub fn poll(call: &mut Call) {
    let query = http::query(call, Node::Lrf);
    let hides_failure = call.breaks("error-answered-with-position");
    let found = locate::in_poll(call, !hides_failure);
    answer(call, query, if hides_failure { Some(call.place) } else { found }, "");
}

/// LP-9, EF-CP-7 or EF-CP-9, whose faults have names with this suffix.
pub fn answer(call: &mut Call, query: http::HttpTransaction, found: Option<Place>, suffix: &str) {
    if call.breaks_as("query-unanswered", suffix) {
        return query.abandon(call, LOCATION_TIMEOUT + TIMEOUT);
    }
    let found = if call.breaks_as("answer-other-position", suffix) {
        found.map(Place::next)
    } else {
        found
    };
    let found = found.filter(|_| !call.breaks("answer-other-position.error"));
    let mut document = query.document(call, found);
    if call.breaks("message-undecodable.answer") {
        document.truncate(document.len() - 20);
    }
    if call.breaks("position-not-converted") {
        // The European datum of 1950.
        document = document.replace("#4326", "#4230");
    }
    query.respond(call, document);
}

pub fn on_a_drive(call: &mut Call) {
    call.route = Some(Crossings::of(call).peekable());
    let answered = setup::begin(call, InitialLocation).answer(call);
    poll_on(call, call.now, answered);
}

/// A poll that is due while the last is open waits for it, and does not delay the next.
fn poll_on(call: &mut Call, last_due: Timestamp, answered: Answered) {
    let due = last_due + call.settings.drive.interval(&mut call.random);
    call.now = call.now.max(due);
    if !call.follow_route() {
        answered.hang_up(call);
        return access::detach(call);
    }
    poll(call);
    call.then(move |call| poll_on(call, due, answered));
}
