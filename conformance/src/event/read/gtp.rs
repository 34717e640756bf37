//! GTP-C: which subscriber is given which address.

use std::net::IpAddr;

use sostrace_codec::gtp::{Message, MessageType};

use super::Reader;
use crate::event::*;
use crate::vocabulary::Interface;

pub fn read(reader: &mut Reader<'_>) {
    let Ok(message) = Message::decode(reader.message.bytes) else { return };
    let header = message.header();
    if header.kind.is_sv() {
        return super::sv::read(reader, &message);
    }
    let id = ExchangeId::of_asker(Token::of(("gtp", header.sequence, reader.node_pair())));
    let (name, fact, exchange) = match header.kind {
        MessageType::CREATE_PDP_CONTEXT_REQUEST => {
            ("Create PDP Context Request", Fact::BearerRequest, Pairing::Asks(id))
        }
        MessageType::CREATE_SESSION_REQUEST => {
            ("Create Session Request", Fact::BearerRequest, Pairing::Asks(id))
        }
        MessageType::CREATE_PDP_CONTEXT_RESPONSE => {
            ("Create PDP Context Response", Fact::Answer(Box::default()), Pairing::Answers(id))
        }
        MessageType::CREATE_SESSION_RESPONSE => {
            ("Create Session Response", Fact::Answer(Box::default()), Pairing::Answers(id))
        }
        _ => return,
    };
    let session = reader.decoded(message.session()).unwrap_or_default();
    let msisdn = session.msisdn.and_then(|number| Number::parse(number.as_str()));
    let addresses = [session.ipv4.map(IpAddr::from), session.ipv6.map(IpAddr::from)];
    let clues = Clues {
        standing: Standing::Context,
        caller: Caller { imsi: session.imsi, imei: session.imei, msisdn },
        ue_addresses: addresses
            .into_iter()
            .flatten()
            .filter(|address| !address.is_unspecified())
            .collect(),
        exchange: Some(exchange),
        ..Clues::default()
    };
    reader.emit(Interface::Gn, name, fact, clues);
}
