//! PER forms and faults, in LPP and ULP.

use lpp::{Initiator, LppMessage, ResponseTime};
use serde_json::json;
use sostrace_codec::asn1::{Octets, Value as Traced};

use super::*;

/// Ones and zeros as octets, padded with zeros.
fn packed(bits: &str) -> Vec<u8> {
    let bits: Vec<u8> = bits.bytes().filter(|bit| *bit != b' ').map(|bit| bit - b'0').collect();
    bits.chunks(8)
        .map(|octet| octet.iter().fold(0, |all, bit| all << 1 | bit) << (8 - octet.len()))
        .collect()
}

/// `contents` with the length determinants of X.691 11.9.3, as ones and zeros.
fn fragmented(mut contents: &[u8]) -> String {
    let mut octets = Vec::new();
    while contents.len() >= 16384 {
        let blocks = (contents.len() / 16384).min(4);
        octets.push(0xc0 | blocks as u8);
        octets.extend(contents.split_off(..blocks * 16384).unwrap());
    }
    let length = (contents.len() as u16 | 0x8000).to_be_bytes();
    octets.extend(&length[usize::from(contents.len() < 128)..]);
    octets.iter().chain(contents).map(|octet| format!("{octet:08b}")).collect()
}

fn pattern(len: usize) -> Vec<u8> {
    (0..len).map(|index| (index % 251) as u8).collect()
}

/// An Abort, whose one extension holds an EPDU: a string in an open type, neither on an octet.
pub fn with_epdu(body: &[u8]) -> Vec<u8> {
    let epdus = [lpp::Epdu::new(lpp::EpduIdentifier::new(1), body.into())];
    let abort = lpp::AbortR9Ies::new().with(|own| own.epdu_abort = Some((&epdus).into()));
    LppMessage::new(true).with(|own| own.lpp_message_body = Some(abort.into())).to_vec().unwrap()
}

pub fn supl_pos(payloads: &[&[u8]]) -> Vec<u8> {
    let payloads: Vec<Octets> = payloads.iter().copied().map(Octets::new).collect();
    let extension =
        ulp::Ver2PosPayLoadExtension::new().with(|own| own.lpp_payload = Some((&payloads).into()));
    let pos = ulp::SuplPos::new(ulp::PosPayLoad::Ver2PosPayLoadExtension(extension));
    let message = ulp::UlpMessage::MsSuplPos(pos);
    ulp::UlpPdu::new(0, ulp::Version::new(2, 0, 0), ulp::SessionId::new(), message)
        .to_vec()
        .unwrap()
}

#[test]
fn lengths_around_each_fragment_boundary_work_both_ways() {
    let around = |boundary: usize| boundary - 5..=boundary + 1;
    for len in [128, 16384, 32768, 65536, 81920, 131_072].into_iter().flat_map(around) {
        let body = pattern(len);
        let group = packed(&format!("0000 0 0 00000000 {}", fragmented(&body)));
        let expected = packed(&format!("0001 1 0 0110 0 00 1 0 0000000 1 {}", fragmented(&group)));
        assert!(with_epdu(&body) == expected, "{len}");
        let message = LppMessage::decode(&expected).unwrap();
        let epdu = message.abort().unwrap().epdu_abort.unwrap().iter().next().unwrap();
        assert!(epdu.epdu_body.to_cow() == body, "{len}");
    }
}

#[test]
fn list_elements_are_read_across_the_fragments_of_an_open_type() {
    let payloads = [pattern(60_000), pattern(5_531), pattern(20_000)];
    let bytes = supl_pos(&[&payloads[0], &payloads[1], &payloads[2]]);
    let pdu = ulp::UlpPdu::decode(&bytes).unwrap();
    assert!(pdu.lpp_payloads().iter().eq(payloads.iter().map(Octets::from)));
    assert!(
        from_json(ulp::UlpPdu::asn1_type(), &serde_json::to_value(pdu).unwrap()).unwrap() == bytes
    );
    assert_eq!(pdu.encode_with_length(&mut vec![0; 100_000]).unwrap_err().path(), "ULP-PDU.length");
}

#[test]
fn the_shorter_bitmap_of_an_earlier_release_is_read() {
    let release_12 = packed("1 0001001 0000000 1 00000001 1 0000010");
    let time = ResponseTime::decode(&release_12).unwrap();
    assert_eq!((time.time, time.response_time_early_fix_r12, time.unit_r15), (10, Some(3), None));
    assert_eq!(time.to_vec().unwrap(), packed("1 0001001 0000001 10 00000001 1 0000010"));
}

#[test]
fn the_extensions_of_a_later_release_are_kept() {
    let later = packed("1 0001001 0000011 0101 00000010 1 1 0000011 0000000 00000001 10101011");
    let time = ResponseTime::decode(&later).unwrap();
    assert_eq!(time.unit_r15, Some(lpp::ResponseTimeUnitR15::Unrecognized(4)));
    assert_eq!(time.to_vec().unwrap(), later);
    let value = json!({"time": 10, "unit-r15": "_ext_3", "_ext_3": "ab"});
    assert_eq!(to_json(ResponseTime::asn1_type(), &later).unwrap(), value);
    assert_eq!(from_json(ResponseTime::asn1_type(), &value).unwrap(), later);

    let shape = packed("1 0001010 00000001 11001101");
    let coordinates = lpp::LocationCoordinates::decode(&shape).unwrap();
    assert!(matches!(coordinates, lpp::LocationCoordinates::Unrecognized(own) if own.index == 10));
    assert_eq!(coordinates.to_vec().unwrap(), shape);
}

#[test]
fn a_bitmap_of_more_than_64_additions_is_kept() {
    let bytes = from_json(ResponseTime::asn1_type(), &json!({"time": 1, "_ext_70": "ab"})).unwrap();
    assert_eq!(bytes, packed(&format!("1 0000000 1 01000111 {:071b} 00000001 10101011", 1)));
    assert_eq!(ResponseTime::decode(&bytes).unwrap().to_vec().unwrap(), bytes);
}

#[test]
fn a_broken_body_still_gives_the_header_and_the_place_of_the_fault() {
    let (cut, mut number) = (octets("9007 2888"), None);
    let error = LppMessage::trace(&cut, |field| {
        if field.ends_with(&["transactionID", "transactionNumber"]) {
            number = Some(field.value);
        }
    });
    assert_eq!(number, Some(Traced::Integer(3)));
    let error = error.unwrap_err();
    assert_eq!(LppMessage::decode(&cut).unwrap_err(), error);
    assert!(error.path().starts_with("LPP-Message.lpp-MessageBody.c1.provideLocationInformation."));
    assert_eq!(
        lpp::HorizontalAccuracy::decode(&packed("0 0000001 1111111")).unwrap_err().to_string(),
        "HorizontalAccuracy.confidence at bit 8 (octet 1): expected a value in 0..100, found 127"
    );
}

#[test]
fn only_zero_octets_may_follow_a_message() {
    assert!(LppMessage::decode(&[0x08, 0, 0]).unwrap().end_transaction);
    assert_eq!(LppMessage::decode(&[0x08, 1]).unwrap_err().found(), "1 more octet");
    assert!(LppMessage::decode(&[]).is_err());
}

#[test]
fn encoding_refuses_a_value_outside_its_constraints_by_name() {
    let refusal = |body: lpp::LppMessageBody| {
        LppMessage::in_transaction(Initiator::TargetDevice, 1, true, body)
            .to_vec()
            .unwrap_err()
            .to_string()
    };
    let point = lpp::EllipsoidPoint::new(Default::default(), 1 << 23, 0);
    let fix = lpp::ProvideLocationInformationR9Ies::fix(
        lpp::LocationCoordinates::EllipsoidPoint(point),
        None,
    );
    assert!(refusal(fix.into()).ends_with(
        ".locationEstimate.ellipsoidPoint.degreesLatitude: expected a value in 0..8388607, found 8388608"
    ));
    let named = lpp::EpduIdentifier::new(1).with(|own| own.epdu_name = Some("é".into()));
    let epdus = [lpp::Epdu::new(named, Octets::default())];
    let abort = lpp::AbortR9Ies::new().with(|own| own.epdu_abort = Some((&epdus).into()));
    assert!(refusal(abort.into()).ends_with(
        ".epdu-Abort[0].ePDU-Identifier.ePDU-Name: expected a permitted character, found code 0xe9"
    ));
}

#[test]
fn jer_that_is_not_of_the_type_is_refused_by_name() {
    for (value, message) in [
        (json!({}), ".time: expected a value for this mandatory field, found none"),
        (json!({"time": 129}), ".time: expected a value in 1..128, found 129"),
        (json!({"time": "1"}), ".time: expected an integer, found \"1\""),
        (
            json!({"time": 1, "unit-r15": "hours"}),
            ".unit-r15: expected one of ten-seconds, ten-milli-seconds-v1700, found \"hours\"",
        ),
        (
            json!({"tim": 1}),
            ": expected one of time, responseTimeEarlyFix-r12, unit-r15, found \"tim\"",
        ),
        (json!({"time": 1, "_ext_0": "00"}), ": expected a value in 2..16382, found 0"),
    ] {
        let error = from_json(ResponseTime::asn1_type(), &value).unwrap_err();
        assert_eq!(error.to_string(), format!("ResponseTime{message}"));
    }
}

#[test]
fn the_largest_values_stay_small_enough_to_move() {
    assert!(size_of::<LppMessage>() <= 3 << 10, "{}", size_of::<LppMessage>());
    assert!(size_of::<ulp::UlpPdu>() <= 4 << 10, "{}", size_of::<ulp::UlpPdu>());
}
