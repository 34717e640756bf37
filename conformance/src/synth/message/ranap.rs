//! RANAP on the caller's Iu connection, with the TS 24.008 messages inside it.

use sostrace_codec::nas::cs;
use sostrace_codec::ranap::*;

use super::{Encoded, encoded, pdu};
use crate::Protocol;
use crate::synth::call::{Call, Serving};
use crate::synth::caller::Place;
use crate::synth::network::Node;

/// A GMM Service Request for signalling, up to the value of its P-TMSI (TS 24.008 9.4.20).
const SERVICE_REQUEST: [u8; 5] = [0x08, 0x0c, 0x07, 0x05, 0xf4];
const LOCAL_P_TMSI: u32 = 0xc000_0000;
const NORMAL_RELEASE: Cause = Cause::Nas(83);
const REQUESTED_INFORMATION_NOT_AVAILABLE: Cause = Cause::RadioNetwork(27);

fn uplink(call: &mut Call, Serving { node, iu, .. }: Serving, bytes: Encoded) {
    call.send_with(Node::Rnc, node, Protocol::Ranap, bytes, |packet| packet.connection = Some(iu));
}

fn downlink(call: &mut Call, Serving { node, iu, .. }: Serving, bytes: Encoded) {
    call.send_with(node, Node::Rnc, Protocol::Ranap, bytes, |packet| packet.connection = Some(iu));
}

fn sai(place: Place) -> Sai<'static> {
    place.sai().into()
}

/// Opens a connection to the SGSN, which asks a handset without a SIM for its IMEI.
pub fn connect_to_sgsn(call: &mut Call) {
    connect(
        call,
        Node::Sgsn,
        Ok([&SERVICE_REQUEST[..], &(call.index as u32 | LOCAL_P_TMSI).to_be_bytes()].concat()),
    );
    if call.caller.sim.is_none() {
        let mut response = cs::Message::new(cs::MessageType::GPRS_IDENTITY_RESPONSE);
        response.identities.imei = Some(call.caller.imei);
        from_handset(call, call.serving, &response);
    }
}

pub fn connect_to_msc(call: &mut Call, service: cs::ServiceType) {
    let mut request = cs::Message::new(cs::MessageType::CM_SERVICE_REQUEST);
    request.service = Some(service);
    (request.identities.imsi, request.identities.imei) =
        (call.caller.imsi(), Some(call.caller.imei));
    connect(call, Node::Msc, encoded(|buffer| request.encode(buffer)));
}

/// Opens a connection to `node`, which serves the caller from now on.
fn connect(call: &mut Call, node: Node, first: Encoded) {
    call.serving = Serving { node, iu: call.connection(), is_announced: false };
    let (area, id, is_cs) = (sai(call.place), call.id() & 0x7f_ffff, node == Node::Msc);
    let domain = if is_cs { CnDomainIndicator::CsDomain } else { CnDomainIndicator::PsDomain };
    let bytes = first.and_then(|nas| {
        pdu!(RanapPdu, Initiating, procedure::INITIAL_UE_MESSAGE, [
            ie::CnDomainIndicator => domain,
            ie::Lai => Lai::new(area.plmn_identity, area.lac);
            ie::Rac => (!is_cs).then_some([1]),
            ie::Sai => Some(area),
            ie::NasPdu => Some((&nas).into()),
            ie::IuSigConId => Some(id),
            ie::GlobalRncId => Some(GlobalRncId::new(area.plmn_identity, 1)),
        ])
    });
    uplink(call, call.serving, bytes);
    if let Some(imsi) = call.caller.imsi().map(|imsi| imsi.to_tbcd()) {
        let bytes = pdu!(RanapPdu, Initiating, procedure::COMMON_ID, [
            ie::PermanentNasUeId => PermanentNasUeId::Imsi(imsi[..].into()),
        ]);
        downlink(call, call.serving, bytes);
    }
}

fn direct_transfer(message: &cs::Message, sapi: Option<Sapi>) -> Encoded {
    let nas = encoded(|buffer| message.encode(buffer))?;
    pdu!(RanapPdu, Initiating, procedure::DIRECT_TRANSFER, [ie::NasPdu => (&nas).into(); ie::Sapi => sapi])
}

pub fn from_handset(call: &mut Call, serving: Serving, message: &cs::Message) {
    uplink(call, serving, direct_transfer(message, None));
}

pub fn to_handset(call: &mut Call, serving: Serving, mut message: cs::Message) {
    message.to_originator = true;
    downlink(call, serving, direct_transfer(&message, Some(Sapi::Sapi0)));
}

pub fn control_reporting(call: &mut Call, event: Event) {
    let bytes = pdu!(RanapPdu, Initiating, procedure::LOCATION_REPORTING_CONTROL, [
        ie::RequestType => RequestType::new(event, ReportArea::ServiceArea),
    ]);
    downlink(call, call.serving, bytes);
}

/// A LocationReport with the caller's service area, or with a cause in its place.
pub fn report(call: &mut Call, place: Option<Place>) {
    let has_cause = place.is_none() && !call.breaks("answer-without-estimate");
    let bytes = pdu!(RanapPdu, Initiating, procedure::LOCATION_REPORT, [;
        ie::AreaIdentity => place.map(|place| AreaIdentity::Sai(sai(place))),
        ie::Cause => has_cause.then_some(REQUESTED_INFORMATION_NOT_AVAILABLE),
    ]);
    uplink(call, call.serving, bytes);
}

/// A LocationReport with a geographical area.
pub fn report_position(call: &mut Call, place: Place) {
    let mut vertices = Vec::new();
    let area =
        GeographicalArea::from_position(&place.position(), &mut vertices).map_err(Into::into);
    let bytes = area.and_then(|area| {
        let area = AreaIdentity::GeographicalArea(area);
        pdu!(RanapPdu, Initiating, procedure::LOCATION_REPORT, [ie::AreaIdentity => area])
    });
    uplink(call, call.serving, bytes);
}

pub fn release(call: &mut Call, serving: Serving) {
    let command = pdu!(RanapPdu, Initiating, procedure::IU_RELEASE, [ie::Cause => NORMAL_RELEASE]);
    downlink(call, serving, command);
    let complete = pdu!(RanapPdu, SuccessfulOutcome, procedure::IU_RELEASE, [; ie::Cause => None]);
    uplink(call, serving, complete);
    call.close(serving.iu);
}
