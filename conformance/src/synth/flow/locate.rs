//! The GMLC locates the caller over MAP and RANAP: CS-4 to CS-10, and LP-2 to LP-8.

use sostrace_codec::map::{LcsClientType, LocationEstimateType as Estimate, error};
use sostrace_codec::ranap::Event;

use super::{LOCATION_TIMEOUT, TIMEOUT};
use crate::synth::Fault;
use crate::synth::call::Call;
use crate::synth::caller::Place;
use crate::synth::message::map::{self, LocationRequest, Operation};
use crate::synth::message::ranap;
use crate::synth::network::Node;
use crate::vocabulary::step::*;

/// The same faults at the steps of either occasion.
macro_rules! faults {
    ($suffix:literal, $query:ident $routing:ident $request:ident $control:ident $report:ident $result:ident) => {
        &[
            Fault::at($query, concat!("hss-query-skipped", $suffix)),
            Fault::at($routing, concat!("routing-info-unanswered", $suffix)),
            Fault::at($request, concat!("locate-before-routing-info", $suffix)),
            Fault::at($request, concat!("locate-at-other-node", $suffix)),
            Fault::at($request, concat!("locate-wrong-type", $suffix)),
            Fault::at($request, concat!("locate-not-emergency", $suffix)),
            Fault::at($request, concat!("message-undecodable", $suffix)),
            Fault::at($query, concat!("map-wrong-context.hss", $suffix)),
            Fault::at($request, concat!("map-wrong-context", $suffix)),
            Fault::at($control, concat!("ranap-wrong-event", $suffix)),
            Fault::at($report, concat!("ranap-unanswered", $suffix)),
            Fault::at($report, concat!("mnc-digit-order", $suffix)),
            Fault::at($result, concat!("locate-unanswered", $suffix)),
            Fault::at($result, concat!("answer-other-area", $suffix)),
            Fault::at($result, concat!("invalid-shape", $suffix)),
        ]
    };
}

pub const SETUP_FAULTS: &[Fault] = faults!("", CS_4 CS_5 CS_6 CS_7 CS_9 CS_10);
pub const POLL_FAULTS: &[Fault] = faults!(".poll", LP_2 LP_3 LP_4 LP_5 LP_7 LP_8);

/// One attempt to locate the caller.
#[derive(Clone, Copy)]
struct LocateScript {
    estimate: Estimate,
    /// What the names of its faults end in.
    suffix: &'static str,
    /// The radio network knows where the caller is.
    can_succeed: bool,
}

pub fn at_setup(call: &mut Call, estimate: Estimate) -> Option<Place> {
    LocateScript { estimate, suffix: "", can_succeed: true }.run(call)
}

pub fn in_poll(call: &mut Call, can_succeed: bool) -> Option<Place> {
    LocateScript { estimate: Estimate::CurrentLocation, suffix: ".poll", can_succeed }.run(call)
}

impl LocateScript {
    fn breaks(self, call: &mut Call, rule: &str) -> bool {
        call.breaks_as(rule, self.suffix)
    }

    /// Gives the place that the GMLC is told, if any.
    fn run(mut self, call: &mut Call) -> Option<Place> {
        let node = call
            .former
            .filter(|_| call.breaks("vcc-locate-at-old-node"))
            .unwrap_or(call.serving.node);
        let pending = self.find_node(call, node)?;
        let node = if self.breaks(call, "locate-at-other-node") { Node::OtherSgsn } else { node };
        if call.breaks("extension-unsupported") {
            self.request(call, node).refuse(call, error::UNEXPECTED_DATA_VALUE);
            self.estimate = Estimate::InitialLocation;
        }
        let request = self.request(call, node);
        pending.into_iter().for_each(|query| query.name_node(call, node));
        if node != call.serving.node {
            request.refuse(call, error::ABSENT_SUBSCRIBER);
            return None;
        }
        let Some(place) = self.ask_radio(call) else {
            request.refuse(call, error::POSITION_METHOD_FAILURE);
            return None;
        };
        self.answer(call, request, place)
    }

    /// CS-4 and CS-5. Gives the query if it is still open, and nothing if the GMLC gives up.
    fn find_node(self, call: &mut Call, node: Node) -> Option<Option<Operation>> {
        if call.caller.sim.is_none()
            || call.serving.is_announced
            || self.breaks(call, "hss-query-skipped")
        {
            return Some(None);
        }
        let has_wrong_context = self.breaks(call, "map-wrong-context.hss");
        let query = map::send_routing_info_in(call, has_wrong_context);
        if self.breaks(call, "routing-info-unanswered") {
            call.wait(TIMEOUT);
            return None;
        }
        if self.breaks(call, "locate-before-routing-info") {
            return Some(Some(query));
        }
        query.name_node(call, node);
        Some(None)
    }

    /// CS-6.
    fn request(self, call: &mut Call, node: Node) -> Operation {
        let mut request = LocationRequest::new(node, self.estimate);
        if self.breaks(call, "locate-wrong-type") {
            let is_poll = self.estimate == Estimate::CurrentLocation;
            request.estimate =
                if is_poll { Estimate::InitialLocation } else { Estimate::CurrentLocation };
        }
        if self.breaks(call, "locate-not-emergency") {
            request.client = LcsClientType::ValueAddedServices;
        }
        request.is_cut = self.breaks(call, "message-undecodable");
        request.has_wrong_context = self.breaks(call, "map-wrong-context");
        request.send(call)
    }

    /// CS-7 to CS-9.
    fn ask_radio(self, call: &mut Call) -> Option<Place> {
        let wants_changes = (self.estimate == Estimate::InitiateActiveReport)
            != self.breaks(call, "ranap-wrong-event");
        ranap::control_reporting(
            call,
            if wants_changes { Event::ChangeOfServicearea } else { Event::Direct },
        );
        if self.breaks(call, "ranap-unanswered") {
            call.wait(TIMEOUT);
            return None;
        }
        call.wait_about(0.2);
        call.follow_route();
        let has_nas_order = self.can_succeed && self.breaks(call, "mnc-digit-order");
        if has_nas_order {
            call.place = call.place.with_long_mnc();
        }
        let place = self.can_succeed.then_some(call.place);
        ranap::report(call, if has_nas_order { place.map(Place::in_nas_order) } else { place });
        place
    }

    /// CS-10.
    fn answer(self, call: &mut Call, request: Operation, place: Place) -> Option<Place> {
        if self.breaks(call, "locate-unanswered") {
            call.wait(LOCATION_TIMEOUT);
            return None;
        }
        if self.breaks(call, "invalid-shape") {
            request.locate_with(call, place, &place.octets()[..5]);
            return None;
        }
        let place = if self.breaks(call, "answer-other-area") { place.next() } else { place };
        request.locate_at(call, place);
        Some(place)
    }
}
