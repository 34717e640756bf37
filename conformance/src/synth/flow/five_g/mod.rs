//! Location in a 5G core: 5G-NI, 5G-MT and 5G-HO.

mod handover;
mod lmf;

use serde_json::{Value, json};
use sostrace_codec::mlp::Kind;
use sostrace_codec::nas::System;

pub use handover::{EPS_FAULTS, HANDOVER_FAULTS, to_amf, to_eps};
pub use lmf::{LPP_FAULTS, NRPPA_FAULTS};
use lmf::{Method, Session};

use super::{LOCATION_TIMEOUT, bearer, polling, setup};
use crate::synth::Fault;
use crate::synth::call::Call;
use crate::synth::caller::Place;
use crate::synth::message::http;
use crate::synth::message::nas::Connection;
use crate::synth::message::sbi::{self, SbiTransaction, with, without};
use crate::synth::network::Node;
use crate::vocabulary::step::*;

pub const INDUCED_FAULTS: &[Fault] = &[
    Fault::at(FIVE_G_NI_2, "lmf-both-cells"),
    Fault::at(FIVE_G_NI_2, "lmf-request-incomplete"),
    Fault::at(FIVE_G_NI_2, "lmf-request-incomplete.amf"),
    Fault::at(FIVE_G_NI_4, "lmf-unanswered"),
    Fault::at(FIVE_G_NI_4, "lmf-no-estimate"),
    Fault::at(FIVE_G_NI_4, "invalid-shape"),
    Fault::at(FIVE_G_NI_5, "event-notify-no-identity"),
    Fault::at(FIVE_G_NI_5, "event-notify-gpsi-alone"),
    Fault::at(FIVE_G_NI_5, "event-notify-unanswered"),
    Fault::at(FIVE_G_NI_5, "event-notify-not-204"),
    Fault::at(FIVE_G_NI_5, "event-notify-missing"),
    Fault::at(FIVE_G_NI_5, "event-notify-other-position"),
    Fault::at(FIVE_G_NI_6, "report-other-position"),
    Fault::at(FIVE_G_NI_7, "event-notify-release-missing"),
];

pub const TERMINATED_FAULTS: &[Fault] = &[
    Fault::at(FIVE_G_MT_3, "pos-info-incomplete"),
    Fault::at(FIVE_G_MT_3, "pos-info-incomplete.identity"),
    Fault::at(FIVE_G_MT_3, "pos-info-not-emergency"),
    Fault::at(FIVE_G_MT_4, "lmf-other-client-type"),
    Fault::at(FIVE_G_MT_6, "lmf-unanswered"),
    Fault::at(FIVE_G_MT_7, "pos-info-unanswered"),
    Fault::at(FIVE_G_MT_7, "pos-info-error-without-cause"),
    Fault::at(FIVE_G_MT_7, "pos-info-without-estimate"),
    Fault::at(FIVE_G_MT_7, "region-shrunk"),
    Fault::at(FIVE_G_MT_8, "query-unanswered"),
    Fault::at(FIVE_G_MT_8, "answer-other-position"),
];

/// Those whose blame an SCP could hide.
pub const RELAYED_FAULTS: &[Fault] = &[
    Fault::at(FIVE_G_MT_6, "lmf-unanswered"),
    Fault::at(FIVE_G_MT_7, "pos-info-unanswered"),
    Fault::at(FIVE_G_MT_7, "position-moved"),
];

pub const NGMLC_FAULTS: &[Fault] =
    &[Fault::at(FIVE_G_MT_1, "ngmlc-no-client-type"), Fault::at(FIVE_G_MT_4, "lmf-not-asked")];

const EMERGENCY: &str = "EMERGENCY_SERVICES";
const COMMERCIAL: &str = "VALUE_ADDED_SERVICES";

/// The AMF that serves the caller, with its connection to them where NGAP is captured.
struct Amf {
    node: Node,
    radio: Option<Connection>,
}

impl Amf {
    fn register(call: &mut Call) -> Self {
        Self { node: Node::Amf, radio: bearer::for_emergency(call, System::FiveGs) }
    }

    /// 5G-NI-5, 5G-NI-7 and 5G-HO-2.
    fn notify(&self, call: &mut Call, event: &str, members: Value) {
        let mut body = with(
            json!({"locationEvent": format!("EMERGENCY_CALL_{event}")}),
            sbi::identities(call),
        );
        if call.breaks("event-notify-no-identity") {
            body = without(body, &["supi", "gpsi", "pei"]);
        } else if call.breaks("event-notify-gpsi-alone") {
            body = without(body, &["supi", "pei"]);
        }
        let sent = SbiTransaction::post(
            call,
            [self.node, Node::Lrf],
            "/gmlc/events",
            &with(body, members),
        );
        if call.breaks("event-notify-not-204") {
            sent.respond(call, 200, &Value::Null);
        } else if !call.breaks("event-notify-unanswered") {
            sent.accept(call);
        }
    }

    fn announce(&self, call: &mut Call, fix: Option<Place>) {
        let place = fix.map_or_else(|| sbi::cell(call.place), sbi::location);
        self.notify(
            call,
            "ORIGINATION",
            with(place, json!({"servingNode": sbi::instance(self.node)})),
        );
    }

    fn release(mut self, call: &mut Call) {
        self.radio.iter_mut().for_each(|radio| radio.release_session(call));
        if !call.breaks("event-notify-release-missing") {
            self.notify(call, "RELEASE", Value::Null);
        }
        self.radio.iter().for_each(|radio| radio.release(call));
    }

    /// 5G-MT-3, and the client type that it has.
    fn ask(&self, call: &mut Call) -> (SbiTransaction, &'static str) {
        let client = if call.breaks("pos-info-not-emergency") { COMMERCIAL } else { EMERGENCY };
        let mut body = json!({"lcsClientType": client, "lcsLocation": "CURRENT_LOCATION", "lcsQoS": {"hAccuracy": 50}});
        if call.breaks("pos-info-incomplete") {
            body = without(body, &["lcsLocation"]);
        }
        if !call.breaks("pos-info-incomplete.identity") {
            body = with(body, sbi::identities(call));
        }
        let path = format!("/namf-loc/v1/{}/provide-pos-info", sbi::ue_id(call));
        (SbiTransaction::post(call, [Node::Lrf, self.node], &path, &body), client)
    }

    /// 5G-MT-3 to 5G-MT-7. Gives the fix that reaches the GMLC.
    fn locate(&mut self, call: &mut Call, method: Method) -> Option<Place> {
        let (request, client) = self.ask(call);
        if call.breaks("pos-info-error-without-cause") {
            request.respond(call, 500, &json!({"status": 500}));
            return None;
        }
        let client = if call.breaks("lmf-other-client-type") { COMMERCIAL } else { client };
        let mut fix = if method == Method::Nrppa && call.breaks("lmf-not-asked") {
            Some(call.place)
        } else {
            Session::open(call, self, client, method).run(call, self)
        };
        if call.breaks("position-moved") {
            fix = fix.map(Place::next);
        } else if call.breaks("region-shrunk") {
            fix = fix.map(|own| own.scaled(0.1));
        } else if call.breaks("pos-info-without-estimate") {
            fix = None;
        }
        if call.breaks("pos-info-unanswered") {
            call.wait(LOCATION_TIMEOUT);
            return None;
        }
        match fix {
            Some(fix) => request.respond(call, 200, &sbi::location(fix)),
            None => request.refuse(call, 500, "POSITIONING_FAILED"),
        }
        fix
    }

    /// 5G-MT-1 to 5G-MT-8, in MLP.
    fn poll(&mut self, call: &mut Call, method: Method) {
        call.wait_about(2.0);
        let query = http::query(call, Node::Lrf);
        let fix = self.locate(call, method);
        polling::answer(call, query, fix, "");
        call.wait_about(4.0);
    }
}

/// The AMF locates the caller with LPP before the call, and the GMLC pushes that to the PSAP.
pub fn network_induced(call: &mut Call) {
    let mut amf = Amf::register(call);
    let fix = Session::open(call, &amf, EMERGENCY, Method::Lpp).run(call, &mut amf);
    let fix = if call.breaks("event-notify-other-position") { fix.map(Place::next) } else { fix };
    let is_told = !call.breaks("event-notify-missing");
    if is_told {
        amf.announce(call, fix);
    }
    let answered = setup::without_locating(call);
    if let Some(fix) = fix.filter(|_| is_told) {
        let fix = if call.breaks("report-other-position") { fix.next() } else { fix };
        http::push(call, call.psap, Kind::Emerep, fix);
    }
    call.wait_about(20.0);
    answered.hang_up(call);
    amf.release(call);
}

pub fn terminated(call: &mut Call) {
    talk(call, |call, amf| amf.poll(call, Method::Lpp));
}

pub fn through_scp(call: &mut Call) {
    call.has_scp = true;
    terminated(call);
}

/// The UE has no SIM and is idle when the PSAP asks, and the LMF is told no identity.
pub fn paged(call: &mut Call) {
    call.caller.sim = None;
    talk(call, |call, amf| {
        amf.radio.iter().for_each(|radio| radio.release(call));
        amf.poll(call, Method::PagedLpp);
    });
}

/// An LRF asks the GMLC over Ngmlc, which asks the UDM first, and the UE has no LPP.
pub fn by_nrppa(call: &mut Call) {
    talk(call, |call, amf| {
        // So that the capture shows the link to the LMF, whatever becomes of the query.
        amf.poll(call, Method::Cell);
        let mut body = without(sbi::identities(call), &["pei"]);
        body = with(
            body,
            json!({"externalClientType": EMERGENCY, "locationTypeRequested": "CURRENT_LOCATION"}),
        );
        if call.breaks("ngmlc-no-client-type") {
            body = without(body, &["externalClientType"]);
        }
        let ends = [Node::OtherLrf, Node::Lrf];
        let query = SbiTransaction::post(call, ends, "/ngmlc-loc/v1/provide-location", &body);
        let path = format!("/nudm-uecm/v1/{}/registrations/amf-3gpp-access", sbi::ue_id(call));
        let serving = json!({
            "amfInstanceId": sbi::instance(amf.node),
            "deregCallbackUri": format!("http://{}/deregistrations", amf.node.host()),
            "guami": lmf::guami(call),
            "ratType": "NR",
        });
        SbiTransaction::request(call, [Node::Lrf, Node::Hss], &path, Vec::new())
            .respond(call, 200, &serving);
        match amf.locate(call, Method::Nrppa) {
            Some(fix) => query.respond(call, 200, &without(sbi::location(fix), &["ncgi"])),
            None => query.refuse(call, 500, "POSITIONING_FAILED"),
        }
        call.wait_about(4.0);
    });
}

fn talk(call: &mut Call, meanwhile: impl FnOnce(&mut Call, &mut Amf)) {
    let mut amf = Amf::register(call);
    amf.announce(call, None);
    let answered = setup::without_locating(call);
    meanwhile(call, &mut amf);
    answered.hang_up(call);
    amf.release(call);
}
