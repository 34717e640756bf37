//! Keeping, answering and changing messages, and their identities and positions.

use std::collections::HashSet;
use std::time::Duration;

use map::{ProvideSubscriberLocationArg as Ask, ProvideSubscriberLocationRes as Found};
use sostrace_codec::asn1::{Encoded, Scratch};
use sostrace_codec::gad::{Kind, Point, Polygon, Position, Shape};
use sostrace_codec::identity::{E164, Ecgi, Imsi, Ncgi, Sai};
use tcap::{Component, TcMessage};

use super::*;

fn imsi() -> Imsi {
    "001010000000001".parse().unwrap()
}

fn ask() -> Ask<'static> {
    let gmlc: E164 = "9991000000000012".parse().unwrap();
    *Ask::emergency(map::LocationEstimateType::CurrentLocation, gmlc.into()).set_imsi(imsi())
}

fn here() -> Position {
    Position::from_octets(&octets("10 b02a5c 6b86d1 14")).unwrap()
}

#[test]
fn identities_need_no_storage_of_their_own() {
    let bytes = octets("301f 3003800100 0409 919919000000000021 a003800100 8208 00010100000000f1");
    assert_eq!(ask().to_vec().unwrap(), bytes);
    let read = Ask::decode(&bytes).unwrap();
    assert_eq!((read, read.imsi(), read.msisdn()), (ask(), Ok(Some(imsi())), Ok(None)));
    assert_eq!(E164::try_from(read.mlc_number).unwrap().as_str(), "9991000000000012");
    assert!(read.with(|own| own.imsi = Some(b"\xab\xcd\xef".into())).imsi().is_err());
}

#[test]
fn an_answer_takes_its_ids_and_context_from_the_request() {
    let request = TcMessage::request(&[1, 2], &ask()).unwrap();
    let invoke =
        [Component::invoke(-7, 83, request.get().components().iter().next().unwrap().parameter())];
    let request = request.get().with_components(&invoke);
    let shape = here().to_octets().unwrap();

    let mut room = [0; 128];
    let scratch = &mut Scratch::new(&mut room);
    let result = map::Outcome::ProvideSubscriberLocation(Found::new((&shape).into()));
    let result = [result.return_result(-7, scratch).unwrap()];
    let by_hand = TcMessage::end(&[1, 2], map::ENQUIRY_CONTEXT, &result, scratch).unwrap();
    assert_eq!(request.answer(&Found::at(&shape)).unwrap().get(), by_hand);

    let refusal = request.refuse(map::error::ABSENT_SUBSCRIBER).unwrap();
    assert!(refusal.as_bytes().ends_with(&octets("6c08 a306 0201f9 02011b")));

    // Only the first reply of a dialogue accepts its context.
    let open = request.reply_continuing(&[9], &[]).unwrap();
    assert_eq!(open.get().application_context(), Some(map::ENQUIRY_CONTEXT));
    assert_eq!(open.get().reply(&[]).unwrap().as_bytes(), octets("6403 490109"));
}

#[test]
fn what_cannot_be_answered_says_why() {
    let request = TcMessage::request(&[1], &ask()).unwrap();
    let other = request.get().answer(&map::SubscriberLocationReportRes::new()).unwrap_err();
    assert_eq!(other.expected(), "an invoke of subscriberLocationReport");
    assert_eq!(request.get().answer(&ask()).unwrap_err().expected(), "a result");
    let end = request.get().reply(&[]).unwrap();
    assert_eq!(end.get().reply(&[]).unwrap_err().expected(), "a Begin or a Continue");
    assert!(end.get().with_parameter(|_: &mut Ask| {}).is_err());
}

#[test]
fn a_routing_query_gets_the_gateway_context() {
    let query = map::RoutingInfoForLcsArg::new(ask().mlc_number, imsi().into());
    let request = TcMessage::request(&[1], &query).unwrap();
    assert_eq!(request.get().application_context(), Some(map::GATEWAY_CONTEXT));
    let read: map::RoutingInfoForLcsArg = request.get().parameter().unwrap().unwrap();
    assert_eq!(read.target_ms.imsi(), Ok(Some(imsi())));
    assert_eq!(request.get().parameter::<Ask>(), Ok(None));
}

#[test]
fn one_field_changes_and_the_rest_stays() {
    let urgent = |own: &mut Ask| own.lcs_priority = Some([0]);
    let request = TcMessage::request(&[1], &ask()).unwrap();
    let expected = TcMessage::request(&[1], &ask().with(urgent));
    assert_eq!(request.get().with_parameter(urgent), expected);
    let too_long = request.get().with_parameter(|own: &mut Ask| own.imsi = Some((&[1; 9]).into()));
    assert_eq!(too_long.unwrap_err().path(), "ProvideSubscriberLocation-Arg.imsi");

    let kept = Encoded::<lpp::LppMessage>::from_bytes(octets("90022040200a4c0e03000300")).unwrap();
    let sooner = kept.with(|message| {
        let request = message.request_location_information_mut().unwrap();
        request.qos_mut().response_time.as_mut().unwrap().time = 2;
    });
    let request = *sooner.as_ref().unwrap().get().request_location_information().unwrap();
    assert_eq!(request.response_time(), Some(Duration::from_secs(20)));
    assert_eq!(request.early_fix_time(), Some(Duration::from_secs(10)));
}

#[test]
fn only_legal_values_are_kept() {
    assert!(Encoded::<lpp::LppMessage>::from_bytes([0x90]).is_err());
    let nameless = ask().with(|own| own.mlc_number = b"".into());
    assert_eq!(
        Encoded::new(&nameless).unwrap_err().path(),
        "ProvideSubscriberLocation-Arg.mlc-Number"
    );
}

#[test]
fn a_shape_goes_into_the_estimate_that_can_hold_it() {
    let vertices = [(1.0, 1.0), (2.0, 1.0), (1.0, 2.0)].map(|(n, e)| Point::new(n, e).unwrap());
    let polygon = Position::new(Shape::Polygon(Polygon::new(vertices.into()).unwrap())).unwrap();
    let (circle, polygon) = (here().to_octets().unwrap(), polygon.to_octets().unwrap());
    let mut found = Found::at(&polygon);
    assert_eq!((found.location_estimate.len(), found.position()), (1, Ok(Some(polygon.into()))));
    found.set_position(&circle);
    assert_eq!((found.add_location_estimate, found.position()), (None, Ok(Some(here()))));

    let area: Sai = "310-410-0001-0002".parse().unwrap();
    found.set_service_area(area);
    assert_eq!((found.service_area(), found.cell()), (Ok(Some(area)), Ok(None)));

    let mut fix = lpp::ProvideLocationInformationR9Ies::at(&here(), None).unwrap();
    let refused = fix.set_position(&polygon.into()).unwrap_err();
    assert!(refused.to_string().contains("from_position"));
    assert_eq!((fix.position(), here().kind()), (Ok(Some(here())), Kind::Circle));
}

#[test]
fn cells_convert_in_each_protocols_digit_order() {
    let cell: Ecgi = "310-041-0019B01".parse().unwrap();
    let of_lpp = lpp::Ecgi::from(cell);
    assert_eq!(Vec::from_iter(of_lpp.mcc.iter().chain(of_lpp.mnc)), [3, 1, 0, 0, 4, 1]);
    assert_eq!(Ecgi::try_from(&of_lpp), Ok(cell));
    assert_eq!(s1ap::EutranCgi::from(cell).plmn_identity, [0x13, 0x00, 0x14]);
    assert_eq!(Ecgi::try_from(&lcsap::ECgi::from(cell)), Ok(cell));
    let cell: Ncgi = "001-01-80066C000".parse().unwrap();
    assert_eq!(Ncgi::try_from(&lpp::NcgiR15::from(cell)), Ok(cell));
    assert_eq!(Ncgi::try_from(&ngap::NrCgi::from(cell)), Ok(cell));
}

#[test]
fn too_little_room_says_how_much_is_needed() {
    assert_eq!(ask().encode(&mut [0; 8]).unwrap_err().expected(), "a buffer of 33 octets");
    let error = Scratch::new(&mut [0; 8]).encode(&ask()).unwrap_err();
    assert_eq!(error.expected(), "room in the Scratch for 33 octets");
}

#[test]
fn values_show_briefly_and_serve_as_keys() {
    let id = lpp::LppTransactionId::new(lpp::Initiator::TargetDevice, 3);
    assert_eq!(HashSet::from([id, id]).len(), 1);
    let message = lpp::LppMessage::new(true).with(|own| own.sequence_number = Some(7));
    assert_eq!(
        format!("{message:?}"),
        "LppMessage { end_transaction: true, sequence_number: Some(7), .. }"
    );
    assert_eq!(map::LocationEstimateType::InitialLocation.to_string(), "initialLocation");
    assert_eq!(map::LcsEvent::Unrecognized(9).to_string(), "unrecognized (9)");
    assert_eq!(format!("{:?}", imsi().to_tbcd()), "Octets([00, 01, 01, 00, 00, 00, 00, F1])");
}
