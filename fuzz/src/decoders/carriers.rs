//! The binary carriers, and HTTP.
//!
//! Some of these encoders write only the message types that emergency calls need, and refuse the
//! others. What they do write must read the same.

use sostrace::Protocol;
use sostrace_codec::carrier::Error;
use sostrace_codec::ss7::{Variant, isup, m3ua, mtp2, mtp3, sccp, sua};
use sostrace_codec::{diameter, gtp, http, nas};

use super::Group;
use crate::output::{assert_printable, show};

/// SS7, SIGTRAN, Diameter, GTP-C, NAS and HTTP.
pub const CARRIERS: Group = Group {
    target: "carriers",
    decoders: &[
        ("diameter", diameter),
        ("gtp", gtp),
        ("isup", isup),
        ("nas-eps", |bytes| nas(Protocol::NasEps, nas::System::Eps, bytes)),
        ("nas-5gs", |bytes| nas(Protocol::Nas5gs, nas::System::FiveGs, bytes)),
        ("nas-cs", circuit_nas),
        ("sccp", sccp),
        ("sccp-address", sccp_address),
        ("m3ua", m3ua),
        ("mtp3", mtp3),
        ("mtp2", mtp2),
        ("sua", |bytes| _ = sua::Message::decode(bytes).map_err(assert_printable)),
        ("http", http),
    ],
};

const VARIANTS: [Variant; 3] = [Variant::Itu, Variant::Ansi, Variant::Japan];

/// What an encoder writes for a value that was read from `original`, unless it refuses.
fn written(
    original: &[u8],
    encode: impl FnOnce(&mut [u8]) -> Result<usize, Error>,
) -> Option<Vec<u8>> {
    let mut buffer = vec![0; 2 * original.len() + 512];
    let length = encode(&mut buffer).map_err(assert_printable).ok()?;
    buffer.truncate(length);
    Some(buffer)
}

fn diameter(bytes: &[u8]) {
    show(Protocol::Diameter, bytes);
    let Ok(message) = diameter::Message::decode(bytes) else { return };
    let again = written(bytes, |buffer| message.encode(buffer)).unwrap();
    let again = diameter::Message::decode(&again).unwrap();
    assert_eq!((again.header, again.result_code()), (message.header, message.result_code()));
    let fields = |avp: diameter::Avp<'_>| (avp.code(), avp.flags(), avp.data().to_vec());
    assert!(again.avps.map(fields).eq(message.avps.map(fields)));
}

fn gtp(bytes: &[u8]) {
    show(Protocol::Gtp, bytes);
    let Ok(message) = gtp::Message::decode(bytes) else { return };
    let again = written(bytes, |buffer| message.encode(buffer)).unwrap();
    let again = gtp::Message::decode(&again).unwrap();
    assert_eq!((again.header(), again.body()), (message.header(), message.body()));

    if let Ok(sv) = message.sv()
        && let Some(again) = written(bytes, |buffer| sv.encode(message.header(), buffer))
    {
        assert_eq!(gtp::Message::decode(&again).unwrap().sv(), Ok(sv));
    }

    let Ok(session) = message.session() else { return };
    if let Some(again) = written(bytes, |buffer| session.encode(message.header(), buffer)) {
        let again = gtp::Message::decode(&again).unwrap().session().unwrap();
        assert_eq!(
            (again.imsi, again.msisdn, again.imei),
            (session.imsi, session.msisdn, session.imei)
        );
    }
}

fn isup(bytes: &[u8]) {
    show(Protocol::Isup, bytes);
    let Ok(message) = isup::Message::decode(bytes) else { return };
    if let Some(again) = written(bytes, |buffer| message.encode(buffer)) {
        let again = isup::Message::decode(&again).unwrap();
        assert_eq!((again.circuit(), again.kind()), (message.circuit(), message.kind()));
        assert_eq!((again.fixed(), again.variable()), (message.fixed(), message.variable()));
        assert!(again.optional().eq(message.optional()));
    }
    let Some(initial) = isup::InitialAddress::of(&message) else { return };
    if let Some(again) = written(bytes, |buffer| initial.encode(buffer)) {
        let again = isup::Message::decode(&again).unwrap();
        assert_eq!(isup::InitialAddress::of(&again), Some(initial));
    }
}

fn nas(protocol: Protocol, system: nas::System, bytes: &[u8]) {
    show(protocol, bytes);
    _ = nas::Pdu::decode(system, bytes).and_then(|pdu| pdu.details()).map_err(assert_printable);
    let Ok(message) = nas::Pdu::decode(system, bytes).and_then(|pdu| pdu.message()) else { return };
    if let Some(again) = written(bytes, |buffer| message.encode(buffer)) {
        assert_eq!(nas::Pdu::decode(system, &again).and_then(|pdu| pdu.message()), Ok(message));
    }
}

fn circuit_nas(bytes: &[u8]) {
    let Ok(mut message) = nas::cs::Message::decode(bytes) else { return };
    // It cannot be written without a cause, so an unreadable one becomes normal clearing.
    if message.kind == nas::cs::MessageType::DISCONNECT {
        message.cause.get_or_insert(16);
    }
    if let Some(again) = written(bytes, |buffer| message.encode(buffer)) {
        assert_eq!(nas::cs::Message::decode(&again), Ok(message));
    }
}

fn sccp(bytes: &[u8]) {
    let Ok(message) = sccp::Message::decode(bytes) else { return };
    if let Some(again) = written(bytes, |buffer| message.encode(buffer)) {
        assert_eq!(sccp::Message::decode(&again), Ok(message));
    }
}

fn sccp_address(bytes: &[u8]) {
    for variant in VARIANTS {
        let Ok(address) = sccp::Address::decode(bytes, variant) else { continue };
        if let Some(again) = written(bytes, |buffer| address.encode(variant, buffer)) {
            assert_eq!(sccp::Address::decode(&again, variant), Ok(address));
        }
    }
}

fn m3ua(bytes: &[u8]) {
    let Ok(Some(transfer)) = m3ua::decode(bytes) else { return };
    let again = written(bytes, |buffer| m3ua::encode(&transfer, buffer)).unwrap();
    assert_eq!(m3ua::decode(&again), Ok(Some(transfer)));
}

fn mtp3(bytes: &[u8]) {
    for variant in VARIANTS {
        let Ok(transfer) = mtp3::Transfer::decode(bytes, variant) else { continue };
        let again = written(bytes, |buffer| transfer.encode(variant, buffer)).unwrap();
        assert_eq!(mtp3::Transfer::decode(&again, variant), Ok(transfer));
    }
}

fn mtp2(bytes: &[u8]) {
    for decode in [mtp2::decode, mtp2::decode_extended, mtp2::decode_m2pa, mtp2::decode_m2ua] {
        _ = decode(bytes).map_err(assert_printable);
    }
}

fn http(bytes: &[u8]) {
    match http::frame(bytes) {
        Ok(
            http::Framing::Complete(message)
            | http::Framing::UntilClose(message)
            | http::Framing::PartialBody { message, .. },
        ) => {
            assert!(message.length() <= bytes.len());
            assert!(message.head().length() + message.body().len() <= message.length());
            _ = (message.head().start(), message.head().header("Content-Type"));
        }
        Ok(http::Framing::PartialHead) => {}
        Err(error) => assert_printable(error),
    }
}
