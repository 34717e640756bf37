//! Decodes with rasn, and reads the same fields in the same order.

use rasn::types::BitString;

use super::peer::*;
use crate::digest::Digest;

pub fn digest(bytes: &[u8]) -> u64 {
    let decoded = rasn::uper::decode::<Message>(bytes);
    let (message, d) = (decoded.as_ref().unwrap(), &mut Digest::default());
    if let Some(id) = &message.transaction_id {
        d.number(id.initiator as u8);
        d.number(id.number);
    }
    d.number(message.end_transaction);
    message.sequence_number.into_iter().for_each(|number| d.number(number));
    message.acknowledgement.iter().for_each(|own| d.number(own.requested));
    match &message.body {
        Some(Body::C1(BodyC1::RequestLocationInformation(RequestLocationInformation {
            critical_extensions: RequestExtensions::C1(RequestC1::R9(own)),
        }))) => request(d, own),
        Some(Body::C1(BodyC1::ProvideLocationInformation(ProvideLocationInformation {
            critical_extensions: ProvideExtensions::C1(ProvideC1::R9(own)),
        }))) => provide(d, own),
        _ => {}
    }
    d.0
}

fn bits(bits: &BitString) -> i64 {
    bits.iter().by_vals().fold(0, |number, bit| number << 1 | i64::from(bit))
}

fn request(d: &mut Digest, request: &Request) {
    let common = request.common.as_ref().unwrap();
    let qos = common.qos.as_ref().unwrap();
    let (accuracy, time) =
        (qos.horizontal_accuracy.as_ref().unwrap(), qos.response_time.as_ref().unwrap());
    d.number(common.information_type as u8);
    for value in [
        accuracy.accuracy,
        accuracy.confidence,
        time.time,
        time.r12.as_ref().unwrap().time.unwrap(),
    ] {
        d.number(value);
    }
    let gnss = &request.gnss.as_ref().unwrap().instructions;
    d.number(bits(&gnss.methods.ids));
    for flag in [
        qos.vertical_request,
        qos.velocity_request,
        gnss.fine_time,
        gnss.adr,
        gnss.multi_frequency,
        gnss.assistance,
    ] {
        d.number(flag);
    }
}

fn provide(d: &mut Digest, provide: &Provide) {
    if let Some(CommonProvide { estimate: Some(Coordinates::Ellipsoid(e)), r12, .. }) =
        &provide.common
    {
        d.number(e.latitude_sign as u8);
        d.number(e.latitude);
        d.number(e.longitude);
        d.number(e.altitude_direction as u8);
        d.number(e.altitude);
        for value in
            [e.semi_major, e.semi_minor, e.orientation, e.uncertainty_altitude, e.confidence]
        {
            d.number(value);
        }
        d.number(r12.as_ref().unwrap().report.unwrap() as u8);
    }
    if let Some(otdoa) = &provide.otdoa {
        let measurements = otdoa.measurements.as_ref().unwrap();
        d.number(bits(&measurements.frame_number));
        d.number(measurements.cell);
        d.number(measurements.earfcn.unwrap());
        quality(d, measurements.quality.as_ref().unwrap());
        for neighbour in &measurements.neighbours {
            d.number(neighbour.cell);
            d.number(neighbour.rstd);
            quality(d, &neighbour.quality);
        }
    }
}

fn quality(d: &mut Digest, quality: &Quality) {
    d.number(bits(&quality.resolution));
    d.number(bits(&quality.value));
    quality.samples.iter().for_each(|samples| d.number(bits(samples)));
}
