//! Decodes with sostrace, and reads every field that the messages have.

use sostrace_codec::Codec;
use sostrace_codec::asn1::{Enumerated, Octets};
use sostrace_codec::map::*;

use crate::digest::Digest;

fn octets(d: &mut Digest, octets: Option<&Octets>) {
    d.octets(octets.and_then(Octets::as_slice).unwrap());
}

fn client(d: &mut Digest, client: &LcsClientId) {
    d.number(client.lcs_client_type.number());
    octets(d, client.lcs_client_external_id.as_ref().unwrap().external_address.as_ref());
}

pub fn request(bytes: &[u8]) -> u64 {
    let decoded = ProvideSubscriberLocationArg::decode(bytes);
    let (request, d) = (decoded.as_ref().unwrap(), &mut Digest::default());
    d.number(request.location_type.location_estimate_type.number());
    client(d, request.lcs_client_id.as_ref().unwrap());
    d.number(request.privacy_override);
    octets(d, Some(&request.mlc_number));
    octets(d, request.imsi.as_ref());
    octets(d, request.msisdn.as_ref());
    octets(d, request.h_gmlc_address.as_ref());
    d.octets(&request.imei.unwrap());
    let qos = request.lcs_qos.as_ref().unwrap();
    for octet in [request.lcs_priority, qos.horizontal_accuracy, qos.vertical_accuracy] {
        d.number(octet.unwrap()[0]);
    }
    d.number(qos.vertical_coordinate_request);
    d.number(qos.response_time.as_ref().unwrap().response_time_category.number());
    d.number(request.supported_gad_shapes.as_ref().unwrap().to_u64().unwrap() as i64);
    d.0
}

pub fn report(bytes: &[u8]) -> u64 {
    let decoded = SubscriberLocationReportArg::decode(bytes);
    let (report, d) = (decoded.as_ref().unwrap(), &mut Digest::default());
    d.number(report.lcs_event.number());
    client(d, &report.lcs_client_id);
    d.number(report.lcs_location_info.gprs_node_indicator);
    octets(d, Some(&report.lcs_location_info.network_node_number));
    octets(d, report.imsi.as_ref());
    octets(d, report.msisdn.as_ref());
    octets(d, report.location_estimate.as_ref());
    d.octets(&report.imei.unwrap());
    d.number(report.age_of_location_estimate.unwrap());
    if let Some(CellGlobalIdOrServiceAreaIdOrLai::CellGlobalIdOrServiceAreaIdFixedLength(cell)) =
        &report.cell_id_or_sai
    {
        d.octets(cell);
    }
    d.number(report.sai_present);
    d.0
}
