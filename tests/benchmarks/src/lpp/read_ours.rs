//! Decodes with sostrace, and reads every field that the messages have.

use sostrace_codec::Codec;
use sostrace_codec::asn1::Enumerated;
use sostrace_codec::lpp::*;

use crate::digest::Digest;

pub fn digest(bytes: &[u8]) -> u64 {
    let decoded = LppMessage::decode(bytes);
    let (message, d) = (decoded.as_ref().unwrap(), &mut Digest::default());
    if let Some(id) = &message.transaction_id {
        d.number(id.initiator.number());
        d.number(id.transaction_number);
    }
    d.number(message.end_transaction);
    message.sequence_number.into_iter().for_each(|number| d.number(number));
    message.acknowledgement.iter().for_each(|own| d.number(own.ack_requested));
    message.request_location_information().into_iter().for_each(|own| request(d, own));
    message.provide_location_information().into_iter().for_each(|own| provide(d, own));
    d.0
}

fn request(d: &mut Digest, request: &RequestLocationInformationR9Ies) {
    let common = request.common_ies_request_location_information.as_ref().unwrap();
    let qos = common.qos.as_ref().unwrap();
    let (accuracy, time) =
        (qos.horizontal_accuracy.as_ref().unwrap(), qos.response_time.as_ref().unwrap());
    d.number(common.location_information_type.number());
    for value in [
        accuracy.accuracy,
        accuracy.confidence,
        time.time,
        time.response_time_early_fix_r12.unwrap(),
    ] {
        d.number(value);
    }
    let gnss = &request
        .a_gnss_request_location_information
        .as_ref()
        .unwrap()
        .gnss_positioning_instructions;
    d.number(gnss.gnss_methods.gnss_ids.to_u64().unwrap() as i64);
    for flag in [
        qos.vertical_coordinate_request,
        qos.velocity_request,
        gnss.fine_time_assistance_meas_req,
        gnss.adr_meas_req,
        gnss.multi_freq_meas_req,
        gnss.assistance_availability,
    ] {
        d.number(flag);
    }
}

fn provide(d: &mut Digest, provide: &ProvideLocationInformationR9Ies) {
    if let Some(LocationCoordinates::EllipsoidPointWithAltitudeAndUncertaintyEllipsoid(e)) =
        provide.estimate()
    {
        d.number(e.latitude_sign.number());
        d.number(e.degrees_latitude);
        d.number(e.degrees_longitude);
        d.number(e.altitude_direction.number());
        d.number(e.altitude);
        for value in [
            e.uncertainty_semi_major,
            e.uncertainty_semi_minor,
            e.orientation_major_axis,
            e.uncertainty_altitude,
            e.confidence,
        ] {
            d.number(value);
        }
        d.number(provide.early_fix().unwrap().number());
    }
    if let Some(otdoa) = &provide.otdoa_provide_location_information {
        let measurements = otdoa.otdoa_signal_measurement_information.as_ref().unwrap();
        d.number(measurements.system_frame_number);
        d.number(measurements.phys_cell_id_ref);
        d.number(measurements.earfcn_ref.unwrap());
        quality(d, measurements.reference_quality.as_ref().unwrap());
        for neighbour in &measurements.neighbour_measurement_list {
            d.number(neighbour.phys_cell_id_neighbour);
            d.number(neighbour.rstd);
            quality(d, &neighbour.rstd_quality);
        }
    }
}

fn quality(d: &mut Digest, quality: &OtdoaMeasQuality) {
    d.number(quality.error_resolution);
    d.number(quality.error_value);
    quality.error_num_samples.into_iter().for_each(|samples| d.number(samples));
}
