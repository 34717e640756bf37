//! EF-CP: the early fix over SLg and LCS-AP, and the control plane's other ways to an early location.

use sostrace_codec::carrier::Bcd;
use sostrace_codec::diameter::{Application, AvpCode, AvpWriter, Command};

use super::early_fix::LppScript;
use super::session::Session;
use super::{LOCATION_TIMEOUT, polling, setup};
use crate::synth::Fault;
use crate::synth::call::Call;
use crate::synth::caller::{Caller, Place};
use crate::synth::message::diameter::{self, DiameterTransaction, Written};
use crate::synth::message::http;
use crate::synth::message::lcsap::Correlation;
use crate::synth::message::lpp::{Body, Carrier, Message, Provide};
use crate::synth::network::Node;
use crate::vocabulary::step::*;

pub const FAULTS: &[Fault] = &[
    Fault::at(EF_CP_2A, "locate-not-emergency"),
    Fault::at(EF_CP_2B, "slg-requests-differ"),
    Fault::at(EF_CP_5B, "fix-replaced"),
    Fault::at(EF_CP_3A, "slg-not-passed-on"),
    Fault::at(EF_CP_3B, "slg-not-passed-on.low"),
    Fault::at(EF_CP_5B, "fixes-swapped"),
    Fault::at(EF_CP_5A, "lcsap-unanswered.low"),
    Fault::at(EF_CP_5B, "lcsap-unanswered"),
    Fault::at(EF_CP_6A, "slg-unanswered.low"),
    Fault::at(EF_CP_6B, "slg-unanswered"),
    Fault::at(EF_CP_6A, "slg-other-position.low"),
    Fault::at(EF_CP_6B, "slg-other-position"),
    Fault::at(EF_CP_6A, "invalid-shape.low"),
    Fault::at(EF_CP_6B, "invalid-shape"),
    Fault::at(EF_CP_7, "query-unanswered"),
    Fault::at(EF_CP_7, "answer-other-position"),
    Fault::at(EF_CP_9, "query-unanswered.rebid"),
    Fault::at(EF_CP_9, "rebid-not-final"),
];

pub const NO_SIM_FAULTS: &[Fault] =
    &[Fault::at(EF_CP_2A, "slg-imei-missing"), Fault::at(EF_CP_2B, "slg-imei-missing.low")];

pub const HSS_FAULTS: &[Fault] =
    &[Fault::at(EF_CP_2A, "routing-info-unanswered"), Fault::at(EF_CP_2A, "locate-at-other-node")];

pub const REPORT_FAULTS: &[Fault] = &[Fault::at(NI_LR, "report-unanswered")];

const CURRENT_LOCATION: u32 = 0;
const EMERGENCY_SERVICES: u32 = 0;
const VALUE_ADDED_SERVICES: u32 = 1;
const EMERGENCY_CALL_ORIGINATION: u32 = 0;
const UNREACHABLE_USER: u32 = 4221;
const POSITIONING_FAILED: u32 = 4225;

/// One of the two requests.
#[derive(Clone, Copy)]
struct Quality {
    /// What the names of its faults end in.
    suffix: &'static str,
    /// An uncertainty code.
    accuracy: u8,
    is_urgent: bool,
}

/// Within 46 m, and within 1.2 km.
const HIGH: Quality = Quality { suffix: "", accuracy: 18, is_urgent: false };
const LOW: Quality = Quality { suffix: ".low", accuracy: 50, is_urgent: true };

pub fn with_early_fix(call: &mut Call) {
    early_then_final(call, Session::new);
}

pub fn acknowledged(call: &mut Call) {
    early_then_final(call, Session::reliable);
}

pub fn without_sim(call: &mut Call) {
    call.caller.sim = None;
    with_early_fix(call);
}

fn early_then_final(call: &mut Call, session: fn(Carrier) -> Session) {
    let answered = setup::without_locating(call);
    call.wait_about(2.0);
    let mut query = Some(http::query(call, Node::Lrf));
    let (high, low) = (Request::send(call, HIGH), Request::send(call, LOW));
    let correlation = high.correlation.or(low.correlation).map_or(Carrier::Bare, Carrier::Lcsap);
    let mut transaction = LppScript::request(call, session(correlation));
    let (first, second) = if call.breaks("fixes-swapped") { (high, low) } else { (low, high) };

    // The serving cell stands in for an early fix that does not come.
    let early = transaction.early_fix(call).unwrap_or(call.place);
    let early = first.complete(call, Some(early));
    if let Some(query) = query.take_if(|_| early.is_some()) {
        call.meanwhile(0.0, |call| polling::answer(call, query, early, ""));
    }
    let last = transaction.final_fix(call);
    let last = if call.breaks("fix-replaced") { last.map(Place::next) } else { last };
    let last = second.complete(call, last);
    query.into_iter().for_each(|query| query.answer(call, last));

    call.wait_about(4.0);
    if last.is_none() {
        call.wait(LOCATION_TIMEOUT);
    }
    let rebid = http::query(call, Node::Lrf);
    let told = if call.breaks("rebid-not-final") { early } else { last };
    polling::answer(call, rebid, told, ".rebid");
    answered.hang_up(call);
}

/// Annex B.3.
pub fn two_requests(call: &mut Call) {
    let answered = setup::without_locating(call);
    // The call has to outlast the HSS's time to answer.
    let talk = if call.will_break("routing-info-unanswered") { 35.0 } else { 0.0 };
    for (number, quality, time, fix) in
        [(1, LOW, 8, call.place.early_fix()), (2, HIGH, 30, call.place.final_fix())]
    {
        call.wait_about(2.0);
        let query = http::query(call, Node::Lrf);
        ask_hss(call);
        let request = Request::send(call, quality);
        let mut session = Session::new(request.correlation.map_or(Carrier::Bare, Carrier::Lcsap));
        session.send(call, Message::new(number, false, Body::Request { time, early: None }));
        call.wait_about(f64::from(time) / 2.0);
        session.send(call, Message::new(number, true, Body::Provide(Provide::of(fix))));
        let found = request.complete(call, Some(fix));
        query.answer(call, found);
    }
    call.wait(talk);
    answered.hang_up(call);
}

/// The GMLC asks for the serving node over SLh.
fn ask_hss(call: &mut Call) {
    let (caller, command) = (call.caller, (Application::SLH, Command::LCS_ROUTING_INFO));
    let query = DiameterTransaction::request(call, [Node::Lrf, Node::Hss], command, |avps| {
        diameter::subscriber(avps, &caller)
    });
    if call.breaks("routing-info-unanswered") {
        return;
    }
    let node = if call.breaks("locate-at-other-node") { Node::OtherSgsn } else { Node::Mme };
    query.answer(call, |avps| {
        avps.group(AvpCode::SERVING_NODE, |own| own.text(AvpCode::MME_NAME, &node.host()))
    });
}

/// A poll over SLg that the E-SMLC answers from the cell.
pub fn poll_by_cell(call: &mut Call) {
    let query = http::query(call, Node::Lrf);
    let found = Request::send(call, HIGH).complete(call, Some(call.place));
    query.answer(call, found);
}

/// A poll over SLg for a caller whom the MME does not serve.
pub fn poll_in_vain(call: &mut Call) {
    let query = http::query(call, Node::Lrf);
    provide_location(call, call.caller, HIGH, true).refuse(call, UNREACHABLE_USER);
    query.answer(call, None);
}

/// Annex B.2. The PSAP's query is answered from the GMLC's store.
pub fn network_induced(call: &mut Call) {
    let (caller, fix) = (call.caller, call.place.early_fix());
    let command = (Application::SLG, Command::LOCATION_REPORT);
    let report = DiameterTransaction::request(call, [Node::Mme, Node::Lrf], command, |avps| {
        avps.u32(AvpCode::LOCATION_EVENT, EMERGENCY_CALL_ORIGINATION)?;
        diameter::subscriber(avps, &caller)?;
        avps.text(AvpCode::IMEI, caller.imei.as_str())?;
        estimate(avps, fix)
    });
    if !call.breaks("report-unanswered") {
        report.answer(call, |_| Ok(()));
    }
    let answered = setup::without_locating(call);
    call.wait_about(2.0);
    http::query(call, Node::Lrf).answer(call, Some(fix));
    call.wait_about(20.0);
    answered.hang_up(call);
}

/// Without the IMEI, the ESQK stands in for a number.
fn provide_location(
    call: &mut Call,
    caller: Caller,
    quality: Quality,
    has_imei: bool,
) -> DiameterTransaction {
    let command = (Application::SLG, Command::PROVIDE_LOCATION);
    // Both requests make this fault.
    let client = if call.will_break("locate-not-emergency") || call.breaks("slg-other-client") {
        VALUE_ADDED_SERVICES
    } else {
        EMERGENCY_SERVICES
    };
    DiameterTransaction::request(call, [Node::Lrf, call.mme], command, |avps| {
        avps.u32(AvpCode::SLG_LOCATION_TYPE, CURRENT_LOCATION)?;
        diameter::subscriber(avps, &caller)?;
        if has_imei {
            avps.text(AvpCode::IMEI, caller.imei.as_str())?;
        } else {
            avps.digits(AvpCode::MSISDN, Bcd::new(caller.esqk.as_str()))?;
        }
        avps.group(AvpCode::LCS_EPS_CLIENT_NAME, |name| {
            name.text(AvpCode::LCS_NAME_STRING, "PSAP")
        })?;
        avps.u32(AvpCode::LCS_CLIENT_TYPE, client)?;
        avps.group(AvpCode::LCS_QOS, |qos| {
            qos.u32(AvpCode::HORIZONTAL_ACCURACY, quality.accuracy.into())?;
            qos.u32(AvpCode::RESPONSE_TIME, (!quality.is_urgent).into())
        })
    })
}

pub(super) fn estimate(avps: &mut AvpWriter, fix: Place) -> Written {
    avps.octets(AvpCode::LOCATION_ESTIMATE, &fix.octets())?;
    avps.u32(AvpCode::AGE_OF_LOCATION_ESTIMATE, 0)?;
    avps.octets(AvpCode::ECGI, &fix.ecgi().to_octets())
}

/// A Provide-Location-Request, and the Location-Request that it has led to.
pub(super) struct Request {
    suffix: &'static str,
    pub exchange: DiameterTransaction,
    pub correlation: Option<Correlation>,
}

impl Request {
    /// The only request for a query.
    pub fn alone(call: &mut Call) -> Self {
        Self::send(call, HIGH)
    }

    /// EF-CP-2 and EF-CP-3.
    fn send(call: &mut Call, quality: Quality) -> Self {
        let (suffix, mut caller) = (quality.suffix, call.caller);
        if quality.is_urgent && call.breaks("slg-requests-differ") {
            caller.imei = call.stranger().imei;
        }
        let has_imei = !call.breaks_as("slg-imei-missing", suffix);
        let exchange = provide_location(call, caller, quality, has_imei);
        let correlation = (!call.breaks_as("slg-not-passed-on", suffix))
            .then(|| Correlation::request(call, &caller, quality.accuracy, quality.is_urgent));
        Self { suffix, exchange, correlation }
    }

    /// EF-CP-5 and EF-CP-6. Gives the fix that reaches the GMLC in good time.
    pub fn complete(self, call: &mut Call, fix: Option<Place>) -> Option<Place> {
        let Self { suffix, exchange, correlation } = self;
        let correlation = correlation?;
        if call.breaks_as("lcsap-unanswered", suffix) {
            call.meanwhile(LOCATION_TIMEOUT, |call| exchange.refuse(call, POSITIONING_FAILED));
            return None;
        }
        correlation.respond(call, fix);
        if call.breaks_as("slg-unanswered", suffix) {
            return None;
        }
        if call.breaks_as("invalid-shape", suffix) {
            let octets = call.place.octets();
            exchange.answer(call, |avps| avps.octets(AvpCode::LOCATION_ESTIMATE, &octets[..5]));
            return None;
        }
        let fix =
            if call.breaks_as("slg-other-position", suffix) { fix.map(Place::next) } else { fix };
        match fix {
            Some(fix) => exchange.answer(call, |avps| estimate(avps, fix)),
            None => exchange.refuse(call, POSITIONING_FAILED),
        }
        fix
    }
}
