//! BER forms and faults, in MAP and TCAP.

use map::{LocationEstimateType, ProvideSubscriberLocationArg as Request};
use serde_json::json;
use sostrace_codec::asn1::{ErrorKind, Offset, Value as Traced};

use super::*;

const SHORTEST: &str = "3016 3003800106 0403919921 8206000101000010 890201fe";
pub const EVERY_LONG_FORM: &str = "3080 30820004 80020006 2480 040191 2404 04029921 0000 \
    a20a 0403000101 0403000010 a980 030100 030201fe 0000 0000";

#[test]
fn every_length_and_string_form_gives_the_same_value() {
    let (shortest, long) = (octets(SHORTEST), octets(EVERY_LONG_FORM));
    let request = Request::decode(&long).unwrap();
    assert_eq!(request, Request::decode(&shortest).unwrap());
    assert_eq!(
        request.location_type.location_estimate_type,
        LocationEstimateType::InitiateActiveReport
    );
    assert_eq!(request.mlc_number.as_slice(), None);
    assert_eq!(*request.mlc_number.to_cow(), [0x91, 0x99, 0x21]);
    assert_eq!(request.supported_gad_shapes.unwrap().to_string(), "1111111");
    assert_eq!(request.to_vec().unwrap(), shortest);
}

#[test]
fn unknown_values_and_extensions_are_kept() {
    let bytes = octets("3012 30038001ff 040191 9f8148012a bf200205 00");
    let bytes = [&[0x30, bytes.len() as u8 - 2], &bytes[2..]].concat();
    let request = Request::decode(&bytes).unwrap();
    assert_eq!(
        request.location_type.location_estimate_type,
        LocationEstimateType::Unrecognized(-1)
    );
    assert_eq!(request.to_vec().unwrap(), bytes);
    let value = to_json(Request::asn1_type(), &bytes).unwrap();
    assert_eq!(value["_ext_0"], "9f8148012abf20020500");
    assert_eq!(from_json(Request::asn1_type(), &value).unwrap(), bytes);
}

#[test]
fn faults_name_the_field_the_offset_and_both_sides() {
    for (bytes, message) in [
        ("", " at octet 0: expected tag [UNIVERSAL 16], found the end of the enclosing value"),
        (
            "3005 3003800100",
            ".mlc-Number at octet 7: expected tag [UNIVERSAL 4], found the end of the enclosing value",
        ),
        ("300c 3003800100 040191 82020001", ".imsi at octet 10: expected a size in 3..8, found 2"),
        ("300c 3003800100 040191 82080001", ".imsi at octet 10: expected 8 octets, found only 2"),
        (
            "300b 3003800100 040191 8b0180",
            ".lcsServiceTypeID at octet 10: expected a value in 0..127, found -128",
        ),
        (
            "300c 3003800100 040191 8100 8100",
            " at octet 12: expected the tag of a member that may stand here, found tag [1]",
        ),
        (
            "3008 3003800100 040191 00",
            " at octet 10: expected the end of the message, found 1 more octet",
        ),
        (
            "3080 3003800100 040191",
            " at octet 0: expected end-of-contents octets, found the end of the data",
        ),
        (
            "300f 3003800100 040191 9f908080800100",
            " at octet 10: expected a tag number of at most 28 bits, found more",
        ),
    ] {
        let error = Request::decode(&octets(bytes)).unwrap_err();
        assert_eq!(error.to_string(), format!("ProvideSubscriberLocation-Arg{message}"));
    }
}

#[test]
fn tracing_gives_the_fields_before_an_overrun() {
    let whole = octets(SHORTEST);
    let mut imsi = None;
    let error = Request::trace(&whole[..whole.len() - 2], |field| {
        if let (true, Traced::Octets(digits)) = (field.ends_with(&["imsi"]), field.value) {
            imsi = Some((field.offset, digits.to_string()));
        }
    });
    assert_eq!(imsi, Some((Offset::Octet(12), "000101000010".to_owned())));
    assert_eq!(error.unwrap_err().kind(), ErrorKind::Truncated);
}

#[test]
fn deep_nesting_is_refused_without_recursion() {
    let nested =
        [octets("3080 3003800100"), [0x24, 0x80].repeat(100_000), vec![0; 200_002]].concat();
    assert_eq!(Request::decode(&nested).unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn encoding_refuses_a_value_outside_its_constraints_by_name() {
    let areas = [map::Area::new(map::AreaType::PlmnId, b"abc".into()), map::Area::default()];
    let request =
        Request::emergency(LocationEstimateType::CurrentLocation, b"\x91".into()).with(|own| {
            own.area_event_info =
                Some(map::AreaEventInfo::new(map::AreaDefinition::new((&areas).into())));
        });
    assert_eq!(
        request.to_vec().unwrap_err().to_string(),
        "ProvideSubscriberLocation-Arg.areaEventInfo.areaDefinition.areaList[1].areaIdentification: \
         expected a size in 2..7, found 0"
    );
}

#[test]
fn tcap_decodes_around_a_broken_parameter_and_an_odd_dialogue() {
    let bytes = octets(
        "6280 480101 6b0a 2808 06022a03 8102ffff 6c80 a10a 020105 020153 307f0102 0000 0000",
    );
    let message = tcap::TcMessage::decode(&bytes).unwrap();
    assert_eq!(message.otid().unwrap().as_slice(), Some(&[1][..]));
    assert_eq!(message.dialogue_portion().unwrap().dialogue(), Ok(None));
    let component = message.components().iter().next().unwrap();
    assert_eq!((component.invoke_id(), component.opcode()), (Some(5), Some(83)));
    assert_eq!(map::Argument::of(&component).unwrap_err().kind(), ErrorKind::Truncated);
    assert_eq!(
        serde_json::to_value(message).unwrap()["begin"]["components"][0]["basicROS"]["invoke"],
        json!({"invokeId": {"present": 5}, "opcode": {"local": 83}, "argument": "307f0102"})
    );
}
