//! Decodes with rasn, and reads the same fields in the same order.

use super::peer::*;
use crate::digest::Digest;

fn client(d: &mut Digest, client: &Client) {
    d.number(client.client_type as u8);
    d.octets(client.external_id.as_ref().unwrap().address.as_ref().unwrap());
}

pub fn request(bytes: &[u8]) -> u64 {
    let decoded = rasn::ber::decode::<Request>(bytes);
    let (request, d) = (decoded.as_ref().unwrap(), &mut Digest::default());
    d.number(request.location_type.estimate_type as u8);
    client(d, request.client.as_ref().unwrap());
    d.number(request.privacy_override.is_some());
    d.octets(&request.mlc_number);
    for octets in [&request.imsi, &request.msisdn, &request.h_gmlc, &request.imei] {
        d.octets(octets.as_ref().unwrap());
    }
    let qos = request.qos.as_ref().unwrap();
    for octet in [&request.priority, &qos.horizontal, &qos.vertical] {
        d.number(octet.as_ref().unwrap()[0]);
    }
    d.number(qos.vertical_request.is_some());
    d.number(qos.response_time.as_ref().unwrap().category as u8);
    let shapes = request.shapes.as_ref().unwrap();
    d.number(shapes.as_raw_slice()[0] >> (8 - shapes.len()));
    d.0
}

pub fn report(bytes: &[u8]) -> u64 {
    let decoded = rasn::ber::decode::<Report>(bytes);
    let (report, d) = (decoded.as_ref().unwrap(), &mut Digest::default());
    d.number(report.event as u8);
    client(d, &report.client);
    d.number(report.location_info.gprs.is_some());
    d.octets(&report.location_info.node_number);
    for octets in [&report.imsi, &report.msisdn, &report.estimate, &report.imei] {
        d.octets(octets.as_ref().unwrap());
    }
    d.number(report.age.unwrap());
    if let Some(TaggedCell { cell: Cell::Global(cell) }) = &report.cell {
        d.octets(cell);
    }
    d.number(report.sai_present.is_some());
    d.0
}
