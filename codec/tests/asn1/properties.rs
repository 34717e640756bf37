//! Seeded properties. Random values are encoded by descriptor, and generated code must agree.

use arbitrary::{Arbitrary, Unstructured};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{Config, TestRunner};
use sostrace_codec::asn1::{Encoded, ErrorKind};

use super::*;

pub fn runner(cases: u32) -> TestRunner {
    TestRunner::new(Config { cases, failure_persistence: None, ..Config::default() })
}

pub fn entropy(len: usize) -> impl Strategy<Value = Vec<u8>> {
    prop::collection::vec(any::<u8>(), 0..len)
}

pub fn random(of: &'static Type, entropy: &[u8]) -> Vec<u8> {
    let value = of.arbitrary(&mut Unstructured::new(entropy)).unwrap();
    let bytes = of.encode_from_jer(&value).unwrap();
    assert_eq!(of.decode_to_jer(&bytes).unwrap(), value);
    bytes
}

#[test]
fn every_message_type_round_trips() {
    for message in messages() {
        let (cases, len) =
            if message.of.name() == "LPP-Message" { (400, 4096) } else { (64, 1024) };
        let property = |entropy: Vec<u8>| {
            let bytes = random(message.of, &entropy);
            prop_assert_eq!(message.recoded(&bytes).unwrap(), bytes);
            Ok(())
        };
        runner(cases).run(&entropy(len), property).unwrap();
    }
}

#[test]
fn every_named_type_round_trips_through_jer() {
    let all = [
        lpp::TYPES,
        ulp::TYPES,
        map::TYPES,
        tcap::TYPES,
        ranap::TYPES,
        lcsap::TYPES,
        s1ap::TYPES,
        ngap::TYPES,
    ];
    for of in all.concat() {
        let property = |entropy: Vec<u8>| {
            prop_assert!(!random(of, &entropy).is_empty());
            Ok(())
        };
        runner(2).run(&entropy(256), property).unwrap();
    }
}

#[test]
fn a_damaged_message_is_refused_at_a_field_or_keeps_its_value() {
    for message in messages().into_iter().take(15) {
        let property = |(entropy, at, flip, cut): (Vec<u8>, Index, u8, bool)| {
            let mut bytes = random(message.of, &entropy);
            let at = at.index(bytes.len());
            if cut {
                bytes.truncate(at)
            } else {
                bytes[at] ^= flip
            }
            let traced = message.of.trace(&bytes, &mut |_| {});
            match message.recoded(&bytes) {
                Ok(again) => {
                    prop_assert!((message.same)(&bytes, &again));
                    // Only tracing looks inside protocol IEs.
                    prop_assert!(traced.is_ok() || message.of.name().ends_with("AP-PDU"));
                }
                Err(error) => prop_assert_eq!(Err(error), traced),
            }
            Ok(())
        };
        runner(300)
            .run(&(entropy(512), any::<Index>(), any::<u8>(), any::<bool>()), property)
            .unwrap();
    }
}

#[test]
fn a_buffer_of_the_exact_size_is_enough_and_any_smaller_is_refused() {
    for message in messages().into_iter().take(15) {
        let property = |(entropy, short): (Vec<u8>, Index)| {
            let bytes = random(message.of, &entropy);
            let mut buffer = vec![0xff; bytes.len()];
            let error =
                (message.recode)(&bytes, &mut buffer[..short.index(bytes.len())]).unwrap_err();
            prop_assert_eq!(error.kind(), ErrorKind::BufferTooSmall);
            prop_assert_eq!((message.recode)(&bytes, &mut buffer), Ok(bytes.len()));
            prop_assert_eq!(buffer, bytes);
            Ok(())
        };
        runner(40).run(&(entropy(1024), any::<Index>()), property).unwrap();
    }
}

#[test]
fn serde_and_arbitrary_give_values_that_decode() {
    let made = Encoded::<lpp::LppMessage>::arbitrary(&mut Unstructured::new(&[0xa5; 300])).unwrap();
    let json = serde_json::to_string(&lpp::LppMessage::decode(made.as_bytes()).unwrap()).unwrap();
    let read: Encoded<lpp::LppMessage> = serde_json::from_str(&json).unwrap();
    assert_eq!(read.as_bytes(), made.as_bytes());
    assert_eq!(serde_json::to_string(&read).unwrap(), json);
}
