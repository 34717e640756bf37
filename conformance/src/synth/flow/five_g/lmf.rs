//! One session between AMF and LMF, with its positioning: 5G-POS.

use serde_json::{Value, json};
use sostrace_codec::lpp::EarlyFixReportR12;
use sostrace_codec::sbi::Part;

use super::{Amf, LOCATION_TIMEOUT};
use crate::synth::Fault;
use crate::synth::call::Call;
use crate::synth::caller::Place;
use crate::synth::message::lpp::{Body, Message, Provide};
use crate::synth::message::sbi::{self, CONTENT_ID, SbiTransaction, with, without};
use crate::synth::network::Node;
use crate::vocabulary::step::*;

pub const LPP_FAULTS: &[Fault] = &[
    Fault::at(FIVE_G_POS_1, "transfer-no-nf-id"),
    Fault::at(FIVE_G_POS_1, "sbi-dangling-part"),
    Fault::at(FIVE_G_POS_1, "transfer-unanswered"),
    Fault::at(FIVE_G_POS_1, "transfer-lpp-unsupported"),
    Fault::at(FIVE_G_POS_1, "transfer-no-correlation-id"),
    Fault::at(FIVE_G_POS_2, "downlink-lpp-altered"),
    Fault::at(FIVE_G_POS_2, "downlink-no-routing-id"),
    Fault::at(FIVE_G_POS_2, "downlink-lpp-missing"),
    Fault::at(FIVE_G_POS_3, "uplink-other-routing-id"),
    Fault::at(FIVE_G_POS_4, "uplink-lpp-altered"),
    Fault::at(FIVE_G_POS_4, "uplink-lpp-missing"),
    Fault::at(FIVE_G_POS_4, "lmf-notify-unanswered"),
    Fault::at(FIVE_G_POS_4, "n1-notify-no-correlation-id"),
    Fault::at(FIVE_G_POS_4, "n1-notify-no-guami"),
    Fault::at(EF_2, "early-fix-late"),
];

pub const NRPPA_FAULTS: &[Fault] = &[
    Fault::at(FIVE_G_POS_5, "transfer-no-nf-id"),
    Fault::at(FIVE_G_POS_6, "nrppa-other-routing-id"),
    Fault::at(FIVE_G_POS_6, "n2-notify-no-correlation-id"),
];

/// The deadlines of LPP, and how long a paged UE takes, in seconds.
const EARLY_TIME: u8 = 8;
const TIME: u8 = 30;
const PAGING: f64 = 9.0;

/// An E-CID measurement initiation request for the cell id, and its response with no result.
const NRPPA_REQUEST: &[u8] = b"\x00\x02\x00\x00\x01\x17\x00\x00\x03\x00\x02\x00\x01\x00\x00\x03\x00\x01\x00\x00\x05\x00\x06\x00\x00\x0b\x00\x01\x00";
const NRPPA_RESPONSE: &[u8] =
    b"\x20\x02\x00\x00\x01\x0d\x00\x00\x02\x00\x02\x00\x01\x00\x00\x06\x00\x01\x00";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Method {
    Cell,
    Lpp,
    /// LPP with an idle UE, by an LMF that knows only the correlation id.
    PagedLpp,
    Nrppa,
}

pub struct Session {
    pub request: SbiTransaction,
    method: Method,
    id: u32,
    is_idle: bool,
}

pub fn guami(call: &Call) -> Value {
    json!({"plmnId": sbi::plmn(call.place), "amfId": "010041"})
}

impl Session {
    /// 5G-NI-2 and 5G-MT-4.
    pub fn open(call: &mut Call, amf: &Amf, client: &str, method: Method) -> Self {
        let id = call.id();
        let has_lpp = method != Method::Nrppa && !call.breaks("transfer-lpp-unsupported");
        let mut body = json!({
            "externalClientType": client,
            "correlationID": format!("{id:08x}"),
            "amfId": sbi::instance(amf.node),
            "ueLcsCap": {"lppSupport": has_lpp},
        });
        if !call.breaks("lmf-request-incomplete") {
            body = with(body, sbi::cell(call.place));
        }
        if call.breaks("lmf-request-incomplete.amf") {
            body = without(body, &["amfId"]);
        }
        if call.breaks("lmf-both-cells") {
            let cell = format!("{:07x}", call.place.ecgi().eci());
            body =
                with(body, json!({"ecgi": {"plmnId": sbi::plmn(call.place), "eutraCellId": cell}}));
        }
        if method != Method::PagedLpp {
            body = with(body, sbi::identities(call));
        }
        let request = SbiTransaction::post(
            call,
            [amf.node, Node::Lmf],
            "/nlmf-loc/v1/determine-location",
            &body,
        );
        Self { request, method, id, is_idle: method == Method::PagedLpp }
    }

    /// The positioning and the LMF's answer. Gives the fix that reaches the AMF.
    pub fn run(mut self, call: &mut Call, amf: &mut Amf) -> Option<Place> {
        let fix = match self.method {
            Method::Cell => call.place,
            Method::Nrppa => self.by_nrppa(call, amf),
            Method::Lpp | Method::PagedLpp => self.by_lpp(call, amf),
        };
        let request = self.request;
        if call.breaks("lmf-unanswered") {
            call.wait(LOCATION_TIMEOUT);
        } else if call.breaks("lmf-no-estimate") {
            request.respond(call, 200, &sbi::cell(fix));
        } else if call.breaks("invalid-shape") {
            let mut body = sbi::location(fix);
            body["locationEstimate"]["point"]["lat"] = 91.into();
            request.respond(call, 200, &body);
        } else {
            request.respond(call, 200, &sbi::location(fix));
            return Some(fix);
        }
        None
    }

    /// Sends the LPP request, and tells whether the UE gets it.
    fn ask_ue(&mut self, call: &mut Call, amf: &mut Amf) -> bool {
        let request =
            |time| Message::new(1, false, Body::Request { time, early: Some(EARLY_TIME) }).encode();
        let named = if call.breaks("sbi-dangling-part") { "elsewhere" } else { CONTENT_ID };
        let mut container =
            json!({"n1MessageClass": "LPP", "n1MessageContent": {"contentId": named}});
        if !call.breaks("transfer-no-nf-id") {
            container["nfId"] = sbi::instance(Node::Lmf).into();
        }
        let body = json!({"n1MessageContainer": container});
        let transfer =
            self.transfer(call, amf, body, Part::NAS, &request(TIME).unwrap_or_default());
        if named != CONTENT_ID {
            transfer.refuse(call, 400, "MANDATORY_IE_INCORRECT");
            return false;
        }
        if std::mem::take(&mut self.is_idle) {
            transfer.respond(call, 202, &json!({"cause": "ATTEMPTING_TO_REACH_UE"}));
            call.wait(PAGING);
            amf.radio.iter_mut().for_each(|radio| radio.resume(call));
        } else if !call.breaks("transfer-unanswered") {
            transfer.respond(call, 200, &json!({"cause": "N1_N2_TRANSFER_INITIATED"}));
        }
        if call.breaks("downlink-lpp-missing") {
            return false;
        }
        let time = TIME + u8::from(call.breaks("downlink-lpp-altered"));
        let id = self.id.to_be_bytes();
        let id = if call.breaks("downlink-no-routing-id") { &[][..] } else { &id };
        amf.radio
            .iter_mut()
            .for_each(|radio| radio.send_routed_lpp(call, false, request(time), id));
        true
    }

    fn by_lpp(&mut self, call: &mut Call, amf: &mut Amf) -> Place {
        if !self.ask_ue(call, amf) {
            call.wait(TIME.into());
            return call.place;
        }
        let asked = call.now;
        call.wait_about(4.0);
        if call.breaks("early-fix-late") {
            call.wait_from(asked, f64::from(EARLY_TIME) + 5.0);
        }
        let early = Some(EarlyFixReportR12::NoMoreMessages);
        self.provide(call, amf, false, Provide { early, ..Provide::of(call.place.early_fix()) });
        call.wait_from(asked, 18.0);
        self.provide(call, amf, true, Provide::of(call.place.final_fix()));
        call.place.final_fix()
    }

    /// 5G-POS-3 and 5G-POS-4.
    fn provide(&self, call: &mut Call, amf: &mut Amf, ends: bool, provide: Provide) {
        let encode = |provide| Message::new(1, ends, Body::Provide(provide)).encode();
        let is_misrouted = call.breaks("uplink-other-routing-id");
        let id = if is_misrouted { !self.id } else { self.id }.to_be_bytes();
        amf.radio
            .iter_mut()
            .for_each(|radio| radio.send_routed_lpp(call, true, encode(provide), &id));
        if is_misrouted || call.breaks("uplink-lpp-missing") {
            return;
        }
        let is_altered = call.breaks("uplink-lpp-altered");
        let provide = if is_altered {
            Provide { fix: provide.fix.map(Place::next), ..provide }
        } else {
            provide
        };
        let container = json!({
            "n1MessageClass": "LPP",
            "n1MessageContent": {"contentId": CONTENT_ID},
            "nfId": sbi::instance(Node::Lmf),
        });
        let mut body =
            json!({"n1NotifySubscriptionId": "implicit", "n1MessageContainer": container});
        if !call.breaks("n1-notify-no-guami") {
            body["guami"] = guami(call);
        }
        if !call.breaks("n1-notify-no-correlation-id") {
            body = self.identified(body);
        }
        notify(call, amf, sbi::multipart(&body, Part::NAS, &encode(provide).unwrap_or_default()));
    }

    /// 5G-POS-5 and 5G-POS-6.
    fn by_nrppa(&self, call: &mut Call, amf: &Amf) -> Place {
        let container = |has_nf_id: bool| {
            let mut info = json!({"nrppaPdu": {"ngapIeType": "NRPPA_PDU", "ngapData": {"contentId": CONTENT_ID}}});
            if has_nf_id {
                info["nfId"] = sbi::instance(Node::Lmf).into();
            }
            json!({"n2InfoContainer": {"n2InformationClass": "NRPPa", "nrppaInfo": info}})
        };
        // In the body it is NGAP's IE, which starts with its length.
        let as_ie = |pdu: &[u8]| [&[pdu.len() as u8], pdu].concat();
        let body = container(!call.breaks("transfer-no-nf-id"));
        let transfer = self.transfer(call, amf, body, Part::NGAP, &as_ie(NRPPA_REQUEST));
        transfer.respond(call, 200, &json!({"cause": "N1_N2_TRANSFER_INITIATED"}));
        let is_misrouted = call.breaks("nrppa-other-routing-id");
        if let Some(radio) = &amf.radio {
            radio.send_nrppa(call, false, NRPPA_REQUEST, b"lmf-1");
            call.wait_about(0.5);
            radio.send_nrppa(
                call,
                true,
                NRPPA_RESPONSE,
                if is_misrouted { b"lmf-2" } else { b"lmf-1" },
            );
        }
        if !is_misrouted {
            let mut body = with(container(true), json!({"n2NotifySubscriptionId": "implicit"}));
            if !call.breaks("n2-notify-no-correlation-id") {
                body = self.identified(body);
            }
            notify(call, amf, sbi::multipart(&body, Part::NGAP, &as_ie(NRPPA_RESPONSE)));
        }
        call.place.early_fix()
    }

    fn identified(&self, body: Value) -> Value {
        with(body, json!({"lcsCorrelationId": format!("{:08x}", self.id)}))
    }

    fn transfer(
        &self,
        call: &mut Call,
        amf: &Amf,
        body: Value,
        media_type: &str,
        payload: &[u8],
    ) -> SbiTransaction {
        let (ue, body) = match self.method {
            Method::PagedLpp => (format!("cid-{:08x}", self.id), body),
            _ if call.breaks("transfer-no-correlation-id") => (sbi::ue_id(call), body),
            _ => (sbi::ue_id(call), self.identified(body)),
        };
        let path = format!("/namf-comm/v1/ue-contexts/{ue}/n1-n2-messages");
        SbiTransaction::request(
            call,
            [Node::Lmf, amf.node],
            &path,
            sbi::multipart(&body, media_type, payload),
        )
    }
}

fn notify(call: &mut Call, amf: &Amf, body: Vec<u8>) {
    let notification =
        SbiTransaction::request(call, [amf.node, Node::Lmf], "/lmf/notifications", body);
    if !call.breaks("lmf-notify-unanswered") {
        notification.accept(call);
    }
}
