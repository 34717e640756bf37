//! MAP against rasn.

mod peer;
mod read_ours;
mod read_peer;

use std::hint::black_box;

use sostrace_codec::Codec;
use sostrace_codec::asn1::Bits;
use sostrace_codec::map::*;

use crate::race::Races;

const NUMBER: &[u8] = b"\x91\x99\x29\x00\x00\x00\x10";
const IMSI: &[u8] = b"\x00\x01\x01\x00\x00\x00\x00\xf1";
const IMEI: [u8; 8] = [0x00, 0x44, 0x00, 0x00, 0x00, 0x00, 0x10, 0x00];
const GMLC: &[u8] = &[0x04, 192, 0, 2, 1];

pub fn run(races: &mut Races) {
    race::<_, peer::Request>(
        races,
        "provideSubscriberLocation",
        request(),
        read_ours::request,
        read_peer::request,
    );
    race::<_, peer::Report>(
        races,
        "subscriberLocationReport",
        report(),
        read_ours::report,
        read_peer::report,
    );
}

fn race<Ours: Codec<'static>, Theirs: rasn::Decode + rasn::Encode>(
    races: &mut Races,
    name: &str,
    ours: Ours,
    read_ours: fn(&[u8]) -> u64,
    read_peer: fn(&[u8]) -> u64,
) {
    let bytes = ours.to_vec().unwrap();
    let theirs: Theirs = rasn::ber::decode(&bytes).unwrap();
    races.decode(&format!("MAP decode: {name}"), 3.0, &bytes, read_ours, read_peer);
    races.encode(
        &format!("MAP encode: {name}"),
        2.0,
        &bytes,
        |buffer| black_box(&ours).encode(buffer).unwrap(),
        |buffer| rasn::ber::encode_buf(black_box(&theirs), buffer).unwrap(),
    );
}

fn client() -> LcsClientId<'static> {
    let external =
        LcsClientExternalId::new().with(|own| own.external_address = Some(NUMBER.into()));
    LcsClientId::new(LcsClientType::EmergencyServices)
        .with(|own| own.lcs_client_external_id = Some(external))
}

fn request() -> ProvideSubscriberLocationArg<'static> {
    let location_type = LocationType::new(LocationEstimateType::InitiateActiveReport);
    ProvideSubscriberLocationArg::new(location_type, NUMBER.into()).with(|own| {
        own.lcs_client_id = Some(client());
        own.privacy_override = true;
        (own.imsi, own.msisdn, own.imei) = (Some(IMSI.into()), Some(NUMBER.into()), Some(IMEI));
        own.lcs_priority = Some([0]);
        own.lcs_qos = Some(LcsQos::new().with(|qos| {
            (qos.horizontal_accuracy, qos.vertical_accuracy) = (Some([18]), Some([30]));
            qos.vertical_coordinate_request = true;
            qos.response_time = Some(ResponseTime::new(ResponseTimeCategory::Delaytolerant));
        }));
        own.supported_gad_shapes = Some(Bits::new(&[0xfe], 7));
        own.h_gmlc_address = Some(GMLC.into());
    })
}

fn report() -> SubscriberLocationReportArg<'static> {
    SubscriberLocationReportArg::active_report(NUMBER.into(), [0x00, 0xf1, 0x10, 0, 1, 0, 2]).with(
        |own| {
            own.lcs_client_id = client();
            own.lcs_location_info.gprs_node_indicator = true;
            (own.imsi, own.msisdn, own.imei) = (Some(IMSI.into()), Some(NUMBER.into()), Some(IMEI));
            own.location_estimate = Some(b"\x10\xb0\x2a\x5c\x6b\x86\xd1\x14".into());
            own.age_of_location_estimate = Some(1);
        },
    )
}
