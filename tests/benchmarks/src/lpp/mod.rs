//! LPP against rasn.

mod peer;
mod read_ours;
mod read_peer;

use std::hint::black_box;
use std::time::Duration;

use sostrace_codec::Codec;
use sostrace_codec::asn1::Bits;
use sostrace_codec::lpp::*;

use crate::race::Races;

pub fn run(races: &mut Races) {
    let neighbours: Vec<_> = (0..24).map(neighbour).collect();
    for (name, body) in [
        ("early-fix request", request()),
        ("ellipsoid answer", ellipsoid()),
        ("OTDOA answer, 24 cells", otdoa(&neighbours)),
    ] {
        let ours =
            LppMessage::in_transaction(Initiator::LocationServer, 7, false, body).with(|message| {
                message.sequence_number = Some(3);
                message.acknowledgement = Some(Acknowledgement::new(true));
            });
        let bytes = ours.to_vec().unwrap();
        let theirs: peer::Message = rasn::uper::decode(&bytes).unwrap();
        races.decode(
            &format!("LPP decode: {name}"),
            5.0,
            &bytes,
            read_ours::digest,
            read_peer::digest,
        );
        races.encode(
            &format!("LPP encode: {name}"),
            5.0,
            &bytes,
            |buffer| black_box(&ours).encode(buffer).unwrap(),
            |buffer| rasn::uper::encode_buf(black_box(&theirs), buffer).unwrap(),
        );
    }
}

fn request() -> LppMessageBody<'static> {
    let (time, early_fix) = (Duration::from_secs(30), Duration::from_secs(4));
    let mut request = RequestLocationInformationR9Ies::with_early_fix(time, early_fix).unwrap();
    let common = request.common_ies_request_location_information.as_mut().unwrap();
    common.qos.as_mut().unwrap().horizontal_accuracy = Some(HorizontalAccuracy::new(18, 67));
    let methods = GnssIdBitmap::new(Bits::new(&[0x90], 4));
    let instructions = GnssPositioningInstructions::new(methods, false, false, false, true);
    request.a_gnss_request_location_information =
        Some(AGnssRequestLocationInformation::new(instructions));
    request.into()
}

fn ellipsoid() -> LppMessageBody<'static> {
    let (north, height) = Default::default();
    let shape = EllipsoidPointWithAltitudeAndUncertaintyEllipsoid::new(
        north, 4_796_291, -233_013, height, 52, 18, 12, 95, 30, 67,
    );
    let estimate = LocationCoordinates::EllipsoidPointWithAltitudeAndUncertaintyEllipsoid(shape);
    ProvideLocationInformationR9Ies::fix(estimate, Some(EarlyFixReportR12::NoMoreMessages)).into()
}

fn neighbour(index: u8) -> NeighbourMeasurementElement<'static> {
    let quality =
        OtdoaMeasQuality::new(index % 4, index).with(|own| own.error_num_samples = Some(index % 8));
    NeighbourMeasurementElement::new(u16::from(index) * 20, 6000 + u16::from(index) * 31, quality)
}

fn otdoa<'a>(neighbours: &'a [NeighbourMeasurementElement<'a>]) -> LppMessageBody<'a> {
    let measurements =
        OtdoaSignalMeasurementInformation::new(513, 101, neighbours.into()).with(|own| {
            own.earfcn_ref = Some(1850);
            own.reference_quality = Some(OtdoaMeasQuality::new(1, 9));
        });
    let otdoa = OtdoaProvideLocationInformation::new()
        .with(|own| own.otdoa_signal_measurement_information = Some(measurements));
    ProvideLocationInformationR9Ies::new()
        .with(|own| own.otdoa_provide_location_information = Some(otdoa))
        .into()
}
