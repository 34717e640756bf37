//! The ASN.1 protocols. The generated code, the tracer and JER are three readings of one schema,
//! and must agree.

use sostrace::Protocol;
use sostrace_codec::asn1::{Jer, Type};
use sostrace_codec::gad::Position;
use sostrace_codec::{Codec, lcsap, lpp, map, ngap, ranap, s1ap, tcap, ulp};

use super::Group;
use crate::lot::Lot;
use crate::output::{assert_printable, show, show_as};

/// LPP.
pub const LPP: Group = Group { target: "lpp", decoders: &[("lpp", lpp)] };

/// TCAP, and the MAP parameters by themselves.
pub const TCAP: Group = Group {
    target: "tcap",
    decoders: &[
        ("tcap", tcap),
        decoder!("DialoguePDU", tcap::DialoguePdu),
        decoder!("ProvideSubscriberLocation-Arg", map::ProvideSubscriberLocationArg),
        decoder!("ProvideSubscriberLocation-Res", map::ProvideSubscriberLocationRes),
        decoder!("SubscriberLocationReport-Arg", map::SubscriberLocationReportArg),
        decoder!("SubscriberLocationReport-Res", map::SubscriberLocationReportRes),
        decoder!("RoutingInfoForLCS-Arg", map::RoutingInfoForLcsArg),
        decoder!("RoutingInfoForLCS-Res", map::RoutingInfoForLcsRes),
    ],
};

/// The ASN.1 protocols that carry LPP, NAS and positions.
pub const ASN1_CARRIERS: Group = Group {
    target: "asn1_carriers",
    decoders: &[
        decoder!("ranap", ranap::RanapPdu),
        decoder!("lcsap", lcsap::LcsApPdu),
        decoder!("s1ap", s1ap::S1apPdu),
        decoder!("ngap", ngap::NgapPdu),
        decoder!("ulp", ulp::UlpPdu),
    ],
};

/// JSON as `encode` reads it: a pair of a type's name and a value.
pub const JER: Group = Group { target: "jer", decoders: &[("jer", jer)] };

macro_rules! decoder {
    ($name:literal, $message:ty) => {
        ($name, |bytes| {
            round_trip!($message, bytes);
            show_as(<$message>::asn1_type(), bytes);
        })
    };
}
use decoder;

/// Gives the value, if there is one. A macro, since each decoding has a lifetime of its own.
macro_rules! round_trip {
    ($message:ty, $bytes:expr) => {{
        let value = <$message>::decode($bytes).map_err(assert_printable).ok();
        if let Some(value) = &value {
            let again = value.to_vec().expect("what decodes encodes");
            let is_same = <$message>::decode(&again).expect("what is encoded decodes") == *value;
            assert!(is_same, "{} is another value", hex::encode(again));
        }
        if Lot::of($bytes).is_shown()
            && let Ok(jer) = <$message>::asn1_type().decode_to_jer($bytes)
        {
            assert!(value.is_some(), "only the tracer takes it");
            jer_round_trip(<$message>::asn1_type(), &jer);
        }
        value
    }};
}
use round_trip;

fn jer_round_trip(of: &'static Type, value: &Jer) {
    let bytes = of.encode_from_jer(value).expect("what is shown as JER encodes");
    assert_eq!(of.decode_to_jer(&bytes).as_ref(), Ok(value));
}

fn lpp(bytes: &[u8]) {
    show(Protocol::Lpp, bytes);
    let Some(message) = round_trip!(lpp::LppMessage, bytes) else { return };
    if let Some(request) = message.request_location_information() {
        _ = (request.response_time(), request.early_fix_time(), request.reporting_interval());
    }
    let estimate = message.provide_location_information().and_then(|answer| answer.estimate());
    estimate.and_then(|own| Position::try_from(own).ok()).into_iter().for_each(assert_printable);
}

fn tcap(bytes: &[u8]) {
    show(Protocol::Tcap, bytes);
    let Some(message) = round_trip!(tcap::TcMessage, bytes) else { return };
    message.application_context().into_iter().for_each(assert_printable);
    for component in message.components().iter() {
        _ = (map::Argument::of(&component), map::Outcome::of(&component));
    }
}

fn jer(text: &[u8]) {
    let Ok((name, value)) = serde_json::from_slice::<(String, Jer)>(text) else { return };
    let Some(message) = MESSAGES.iter().find(|own| (own.of)().name() == name) else { return };
    let of = (message.of)();
    if let Ok(bytes) = of.encode_from_jer(&value) {
        (message.recode)(&bytes);
    }
}

/// A message type, with its generated code behind function pointers.
pub(crate) struct Message {
    pub of: fn() -> &'static Type,
    /// Decodes what has to be legal, and encodes it again.
    pub recode: fn(&[u8]) -> Vec<u8>,
}

macro_rules! messages {
    ($($message:ty,)*) => {
        &[$(Message {
            of: <$message>::asn1_type,
            recode: |bytes| <$message>::decode(bytes).unwrap().to_vec().unwrap(),
        }),*]
    };
}

pub(crate) const MESSAGES: &[Message] = messages![
    lpp::LppMessage,
    ulp::UlpPdu,
    ranap::RanapPdu,
    lcsap::LcsApPdu,
    s1ap::S1apPdu,
    ngap::NgapPdu,
    tcap::TcMessage,
    map::ProvideSubscriberLocationArg,
    map::ProvideSubscriberLocationRes,
    map::SubscriberLocationReportArg,
    map::SubscriberLocationReportRes,
    map::RoutingInfoForLcsArg,
    map::RoutingInfoForLcsRes,
];
