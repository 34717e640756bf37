//! Generated messages are ones that a node acts on, and a mutation is what its name says.

use std::collections::{HashMap, HashSet};

use sostrace_codec::asn1::{Type, Value};
use sostrace_codec::gad::{self, Position, Velocity};
use sostrace_codec::generate::{Change, Family, Generator, Sample};
use sostrace_codec::identity::{Cgi, E164, Imei, Imsi};
use sostrace_codec::lpp::LppMessage;
use sostrace_codec::map::{self, operation};
use sostrace_codec::tcap::TcMessage;
use sostrace_codec::{Codec, sip};

const FAMILIES: [Family; 3] = [Family::Map, Family::Lpp, Family::Sip];

fn series(family: Family, count: u64) -> impl Iterator<Item = Sample> {
    (0..count).map(move |index| Generator::new(family, 1).message(index))
}

#[test]
fn a_seed_gives_one_series_of_different_messages() {
    for family in FAMILIES {
        let first: Vec<_> = series(family, 40).collect();
        assert_eq!(first, Vec::from_iter(series(family, 40)));
        let other = (0..40).map(|index| Generator::new(family, 2).message(index));
        let distinct: HashSet<_> = first.into_iter().chain(other).map(|own| own.bytes).collect();
        assert!(distinct.len() >= 78, "{family:?}: {}", distinct.len());
    }
}

#[test]
fn map_has_the_right_context_and_valid_identities_and_shapes() {
    for sample in series(Family::Map, 1000) {
        assert!(Family::Map.is_legal(&sample.bytes));
        let message = TcMessage::decode(&sample.bytes).unwrap();
        let context = message.application_context().unwrap();
        match message.components().iter().next().unwrap().opcode() {
            Some(operation::SEND_ROUTING_INFO_FOR_LCS) => assert_eq!(context, map::GATEWAY_CONTEXT),
            Some(_) => assert_eq!(context, map::ENQUIRY_CONTEXT),
            None => assert!([map::GATEWAY_CONTEXT, map::ENQUIRY_CONTEXT].contains(&context)),
        }
        if let Some(request) = message.parameter::<map::ProvideSubscriberLocationArg>().unwrap() {
            assert!(request.lcs_client_id.is_some() && request.imsi.or(request.msisdn).is_some());
        }
        if let Some(report) = message.parameter::<map::SubscriberLocationReportArg>().unwrap() {
            assert!(report.position().is_ok() && report.imsi.or(report.msisdn).is_some());
        }
        if let Some(result) = message.parameter::<map::ProvideSubscriberLocationRes>().unwrap() {
            assert!(result.position().unwrap().is_some());
        }
        let traced = TcMessage::trace(&sample.bytes, |field| {
            let Value::Octets(octets) = field.value else { return };
            let octets = &*octets.to_cow();
            let is_valid = match field.type_name() {
                "IMSI" => Imsi::from_tbcd(octets).is_ok(),
                "IMEI" => Imei::from_tbcd(octets).is_ok(),
                "ISDN-AddressString" => E164::from_address_string(octets).is_ok(),
                "CellGlobalIdOrServiceAreaIdFixedLength" => Cgi::from_octets(octets).is_ok(),
                "VelocityEstimate" => Velocity::from_octets(octets).is_ok(),
                _ => true,
            };
            assert!(is_valid, "{field:?}");
        });
        traced.unwrap();
    }
}

#[test]
fn a_given_subscriber_is_named_in_place_of_every_imsi() {
    let imsi = "001019876543210".parse().unwrap();
    let generator = Generator::new(Family::Map, 1).subscriber(imsi);
    let named = (0..50).filter_map(|index| {
        let bytes = generator.message(index).bytes;
        let request =
            TcMessage::decode(&bytes).unwrap().parameter::<map::ProvideSubscriberLocationArg>();
        request.unwrap()?.imsi().unwrap()
    });
    assert_eq!(HashSet::from_iter(named), HashSet::from([imsi]));
}

#[test]
fn a_fifth_of_lpp_is_about_the_early_fix_and_all_of_it_is_coherent() {
    let (mut requests, mut fixes) = (0, 0);
    for sample in series(Family::Lpp, 1000) {
        let message = LppMessage::decode(&sample.bytes).unwrap();
        assert_eq!(message.transaction_id.is_some(), message.c1().is_some());
        assert!(message.c1().is_some() || message.acknowledgement.is_some());
        if let Some(request) = message.request_location_information() {
            let time = request
                .common_ies_request_location_information
                .unwrap()
                .qos
                .and_then(|own| own.response_time);
            let is_asked = time.is_some_and(|own| own.response_time_early_fix_r12.is_some());
            assert!(!is_asked || request.early_fix_time().is_some());
            assert!(!message.end_transaction);
            requests += usize::from(is_asked);
        }
        if let Some(answer) = message.provide_location_information() {
            let error = answer.common_ies_provide_location_information.unwrap().location_error;
            assert_ne!(error.is_some(), answer.estimate().is_some());
            let position: Result<Option<Position>, _> = answer.position();
            assert!(matches!(position, Ok(_) | Err(gad::Error::Unsupported(_))), "{position:?}");
            assert!(answer.early_fix().is_none() || !message.end_transaction);
            fixes += usize::from(answer.early_fix().is_some());
        }
    }
    assert!(requests >= 100 && fixes >= 100, "{requests} and {fixes}");
}

#[test]
fn sip_is_valid_and_mostly_emergency_invites() {
    let mut invites = 0;
    for sample in series(Family::Sip, 400) {
        assert!(Family::Sip.is_legal(&sample.bytes), "{}", sample.bytes.escape_ascii());
        let message = sip::Message::parse(&sample.bytes).unwrap();
        invites += usize::from(
            message.request_uri().and_then(|uri| uri.as_service()).is_some_and(|own| own.is_sos()),
        );
    }
    assert!(invites >= 180, "{invites}");
}

/// The paths of a message's fields, each with its value.
fn fields(of: &'static Type, bytes: &[u8]) -> HashMap<String, String> {
    let mut fields = HashMap::new();
    let traced = of.trace(bytes, &mut |field| {
        let path: Vec<_> = field.path.iter().map(ToString::to_string).collect();
        fields.insert(path.join(".").replace(".[", "["), format!("{:?}", field.value));
    });
    traced.map(|()| fields).unwrap()
}

#[test]
fn every_change_is_made_and_a_legal_one_touches_only_its_field() {
    for (family, of) in FAMILIES.into_iter().zip([
        Some(TcMessage::asn1_type()),
        Some(LppMessage::asn1_type()),
        None,
    ]) {
        let (generator, mut made) = (Generator::new(family, 1), HashSet::new());
        for index in 0..400 {
            let (original, mutant) = (generator.message(index), generator.mutant(index));
            let mutation = mutant.mutation.unwrap();
            assert_ne!(mutant.bytes, original.bytes);
            made.insert((mutation.change, mutation.is_legal));
            let Some(of) = of.filter(|_| mutation.is_legal) else { continue };
            let (before, after) = (fields(of, &original.bytes), fields(of, &mutant.bytes));
            // The elements after one that comes or goes move.
            let place = mutation.field.strip_suffix(']').and_then(|own| own.rsplit_once('['));
            let place = place.map_or(&*mutation.field, |(list, _)| list);
            for path in before.keys().chain(after.keys()).filter(|path| !path.starts_with(place)) {
                assert_eq!(before.get(path), after.get(path), "{path}: {mutation:?}");
            }
        }
        use Change::*;
        let legal = [Bound, Missing, Doubled, UnknownExtension].map(|change| (change, true));
        let illegal =
            [PastBound, Missing, Doubled, WrongLength, WrongTag].map(|change| (change, false));
        assert_eq!(made, HashSet::from_iter(legal.into_iter().chain(illegal)), "{family:?}");
    }
}

#[test]
fn a_bound_that_is_passed_is_refused_at_that_field() {
    let generator = Generator::new(Family::Lpp, 3);
    let mut passed = 0;
    for mutant in (0..300).map(|index| generator.mutant(index)) {
        if let Some(mutation) = mutant.mutation.filter(|own| own.change == Change::PastBound) {
            let error = LppMessage::decode(&mutant.bytes).unwrap_err();
            assert_eq!(error.path(), format!("LPP-Message.{}", mutation.field));
            passed += 1;
        }
    }
    assert!(passed >= 20, "{passed}");
}

#[test]
fn the_fuzzers_mutator_keeps_within_its_room_and_takes_any_input() {
    for family in FAMILIES {
        let mut data = vec![0xFF; 2048];
        let (mut size, mut legal) = (3, 0);
        for seed in 0..300 {
            let before = data.clone();
            match family.fuzz_mutate(&mut data, size, 1500, seed) {
                Some(new) => size = new,
                None => assert_eq!(data, before),
            }
            assert!(size <= 1500);
            legal += usize::from(family.is_legal(&data[..size]));
        }
        assert!(legal > 10, "{family:?}: {legal}");
        assert_eq!(family.mutate(b"", 1), None);
    }
}
