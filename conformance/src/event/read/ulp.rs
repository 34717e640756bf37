//! SUPL: its sessions, and the LPP in SUPL POS.

use std::net::IpAddr;

use sostrace_codec::Codec;
use sostrace_codec::carrier::Bcd;
use sostrace_codec::identity::Imsi;
use sostrace_codec::ulp::{IpAddress, SetId, SuplInit, UlpMessage, UlpPdu};

use super::salvage::Salvage;
use super::{Reader, bcd_number, lpp};
use crate::event::*;
use crate::vocabulary::Interface;

pub fn read(reader: &mut Reader<'_>) {
    let Some(pdu) = reader.decoded(UlpPdu::decode(reader.message.bytes)) else {
        return read_broken(reader);
    };
    let mut clues = Clues::default();
    let connection = reader.connection();
    // Each side names the session, and the first message has only one of the names.
    let by_slp = pdu.session_id.slp_session_id.map(|slp| slp_session(reader, &slp.session_id));
    let by_set = pdu.session_id.set_session_id.map(|set| {
        identify(&set.set_id, &mut clues);
        Token::of(("set", connection, set.session_id))
    });
    clues.dialogs.extend(by_slp.into_iter().chain(by_set));
    let session = by_slp.or(by_set).unwrap_or(connection);
    let (source, destination) = (reader.message.source.ip, reader.message.destination.ip);
    let (name, fact, set_address) = match &pdu.message {
        UlpMessage::MsSuplInit(init) => {
            clues.standing =
                if is_emergency(init) { Standing::Emergency } else { Standing::Related };
            ("SUPL INIT", Some(Fact::SessionStart(session)), destination)
        }
        UlpMessage::MsSuplStart(_) => ("SUPL START", Some(Fact::SessionStart(session)), source),
        UlpMessage::MsSuplPosInit(_) => {
            ("SUPL POS INIT", Some(Fact::SessionStart(session)), source)
        }
        UlpMessage::MsSuplEnd(end) => (
            "SUPL END",
            Some(Fact::SessionEnd { session, failed: end.status_code.is_some() }),
            None,
        ),
        _ => ("", None, None),
    };
    if let Some(fact) = fact {
        let mut clues = clues.clone();
        clues.ue_addresses.extend(set_address);
        reader.emit(Interface::Supl, name, fact, clues);
    }
    for payload in pdu.lpp_payloads() {
        lpp::read(reader, &payload.to_cow(), (Interface::Supl, session), None, clues.clone());
    }
}

fn slp_session(reader: &Reader<'_>, id: &[u8]) -> Token {
    Token::of(("slp", reader.node_pair(), id))
}

fn is_emergency(init: &SuplInit<'_>) -> bool {
    let notification =
        init.notification.and_then(|notification| notification.ver2_notification_extension);
    notification.is_some_and(|extension| extension.emergency_call_location)
        || init.ver2_supl_init_extension.is_some_and(|extension| extension.e_slp_address.is_some())
}

fn identify(id: &SetId<'_>, clues: &mut Clues) {
    match id {
        SetId::Msisdn(digits) | SetId::Mdn(digits) => {
            clues.caller.msisdn = bcd_number(Bcd::from_tbcd(digits))
        }
        SetId::Imsi(digits) => clues.caller.imsi = imsi(digits),
        SetId::IpAddress(IpAddress::Ipv4Address(octets)) => {
            clues.ue_addresses.push(IpAddr::from(*octets))
        }
        SetId::IpAddress(IpAddress::Ipv6Address(octets)) => {
            clues
                .ue_addresses
                .extend(<[u8; 16]>::try_from(&*octets.to_cow()).ok().map(IpAddr::from));
        }
        _ => {}
    }
}

/// ULP fills an identity up to eight octets.
fn imsi(digits: &[u8]) -> Option<Imsi> {
    Imsi::from_tbcd(digits.split(|octet| *octet == 0xff).next()?).ok()
}

fn read_broken(reader: &mut Reader<'_>) {
    let fields = Salvage::of(UlpPdu::asn1_type(), reader.message.bytes);
    let session = fields.octets("slpSessionID").map(|id| slp_session(reader, &id));
    let mut clues = Clues { dialogs: session.into_iter().collect(), ..Clues::default() };
    clues.caller.imsi = fields.octets("imsi").and_then(|digits| imsi(&digits));
    clues.caller.msisdn =
        fields.octets("msisdn").and_then(|digits| bcd_number(Bcd::from_tbcd(&digits)));
    match session.filter(|_| fields.has("msSUPLPOS")) {
        Some(session) => lpp::read(reader, &[], (Interface::Supl, session), None, clues),
        None => reader.emit(Interface::Supl, "ULP message", Fact::Other, clues),
    }
}
