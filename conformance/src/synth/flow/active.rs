//! ALR: the network reports each change of service area.

use sostrace_codec::map::{LcsEvent, LocationEstimateType as Estimate};
use sostrace_codec::mlp::Kind;
use sostrace_codec::ranap::Event;

use super::setup::{self, Answered};
use super::{LOCATION_TIMEOUT, access, polling};
use crate::synth::Fault;
use crate::synth::call::Call;
use crate::synth::drive::Crossings;
use crate::synth::message::map::{self, LocationRequest};
use crate::synth::message::{http, ranap};
use crate::vocabulary::step::*;

pub const FAULTS: &[Fault] = &[
    Fault::at(CS_7, "ranap-wrong-event"),
    Fault::at(CS_10, "extension-unsupported"),
    Fault::at(ALR_3, "report-same-area"),
    Fault::at(ALR_4, "report-not-forwarded"),
    Fault::at(ALR_4, "report-wrong-event"),
    Fault::at(ALR_4, "report-other-area"),
    Fault::at(ALR_4, "report-unanswered"),
    Fault::at(ALR_4, "report-uninitiated"),
    Fault::at(ALR_4, "report-after-end"),
    Fault::at(ALR_4, "hss-query-for-report"),
    Fault::at(ALR_4, "report-without-area"),
    Fault::at(ALR_4, "answer-without-location.report"),
    Fault::at(ALR_4, "identities-disagree.report"),
    Fault::at(ALR_4, "passed-on-before-received"),
    Fault::at(ALR_5, "older-position-delivered"),
    Fault::at(ALR_5, "location-of-other-subscriber"),
    Fault::at(ALR_5, "report-not-delivered"),
    Fault::at(ALR_5, "report-to-other-psap.report"),
    Fault::at(ALR_5, "report-other-position.report"),
    Fault::at(ALR_7, "release-not-notified"),
    Fault::at(ALR_8, "notify-unanswered"),
];

pub const TERMINATION_FAULTS: &[Fault] = &[
    Fault::at(ALR_4, "terminate-uninitiated"),
    Fault::at(ALR_4, "stop-not-forwarded"),
    Fault::at(ALR_4, "ranap-wrong-event.terminate"),
    Fault::at(ALR_4, "locate-unanswered.terminate"),
    Fault::at(ALR_4, "report-after-end.terminate"),
];

pub fn until_release(call: &mut Call) {
    if call.will_break("extension-unsupported") {
        return fall_back_to_polling(call);
    }
    let estimate = if call.breaks("report-uninitiated") {
        Estimate::InitialLocation
    } else {
        Estimate::InitiateActiveReport
    };
    let answered = setup::begin(call, estimate).answer(call);
    (0..3).for_each(|_| move_on(call));
    answered.hang_up(call);
    if call.breaks("report-after-end") {
        move_on(call);
    }
    access::detach(call);
}

fn fall_back_to_polling(call: &mut Call) {
    let answered = setup::begin(call, Estimate::InitiateActiveReport).answer(call);
    polling::poll_until_release(call, answered);
}

pub fn terminated(call: &mut Call) {
    let is_initiated = !call.breaks("terminate-uninitiated");
    let estimate =
        if is_initiated { Estimate::InitiateActiveReport } else { Estimate::InitialLocation };
    let answered = setup::begin(call, estimate).answer(call);
    if is_initiated {
        (0..2).for_each(|_| move_on(call));
    }
    call.wait_about(5.0);
    terminate(call);
    if call.breaks("report-after-end.terminate") {
        move_on(call);
    }
    call.wait(10.0);
    answered.hang_up(call);
    access::detach(call);
}

fn terminate(call: &mut Call) {
    let request =
        LocationRequest::new(call.serving.node, Estimate::TerminateActiveReport).send(call);
    if call.breaks("ranap-wrong-event.terminate") {
        ranap::control_reporting(call, Event::StopDirect);
    } else if !call.breaks("stop-not-forwarded") {
        ranap::control_reporting(call, Event::StopChangeOfServiceArea);
    }
    if call.breaks("locate-unanswered.terminate") {
        return call.wait(LOCATION_TIMEOUT);
    }
    request.locate_at(call, call.place);
}

fn move_on(call: &mut Call) {
    call.wait_about(20.0);
    if call.breaks("report-same-area") {
        return ranap::report(call, Some(call.place));
    }
    call.place = call.place.next();
    if call.breaks("older-position-delivered") {
        let place = call.place;
        ranap::report(call, Some(place));
        map::report(call, LcsEvent::ActiveReporting, place, true).acknowledge(call, None, None);
        call.meanwhile(4.0, |call| http::push(call, call.psap, Kind::Slrep, place));
        call.wait(2.0);
        call.place = place.next();
    }
    report(call);
}

/// ALR-3 to ALR-5.
fn report(call: &mut Call) {
    if call.breaks("passed-on-before-received") {
        call.meanwhile(3.0, |call| ranap::report(call, Some(call.place)));
    } else {
        ranap::report(call, Some(call.place));
    }
    if call.breaks("report-not-forwarded") {
        return;
    }
    let event =
        if call.breaks("report-wrong-event") { LcsEvent::MoLr } else { LcsEvent::ActiveReporting };
    let place =
        if call.breaks("report-other-area") { call.place.next().next() } else { call.place };
    let has_estimate = !call.will_break("answer-without-location.report");
    let report = map::report(call, event, place, has_estimate);
    if call.breaks("hss-query-for-report") {
        map::send_routing_info(call).name_node(call, call.serving.node);
    }
    if !call.breaks("report-unanswered") {
        report.acknowledge(call, None, None);
    }
    if call.breaks("report-not-delivered") {
        return;
    }
    let psap =
        if call.breaks("report-to-other-psap.report") { call.psap.other_psap() } else { call.psap };
    let place =
        if call.breaks("report-other-position.report") { place.next().next() } else { place };
    let named =
        if call.breaks("location-of-other-subscriber") { call.stranger() } else { call.caller };
    call.posing_as(named, |call| http::push(call, psap, Kind::Slrep, place));
}

pub fn on_a_drive(call: &mut Call) {
    let crossings = Crossings::of(call);
    let answered = setup::begin(call, Estimate::InitiateActiveReport).answer(call);
    drive_on(call, crossings, answered);
}

fn drive_on(call: &mut Call, mut crossings: Crossings, answered: Answered) {
    let Some((time, place)) = crossings.next() else {
        answered.hang_up(call);
        return access::detach(call);
    };
    (call.now, call.place) = (call.now.max(time), place);
    report(call);
    call.then(|call| drive_on(call, crossings, answered));
}
