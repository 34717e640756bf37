//! NRPPa, of which only the header is read (TS 38.455 clause 9.3.3).

use sostrace_codec::ngap::{NgapPdu, ie};

use super::Reader;
use crate::event::*;
use crate::vocabulary::Interface;

/// An outcome comes from the radio node. Either side may initiate a procedure.
pub fn sender(pdu: &[u8]) -> Option<Side> {
    matches!(pdu, [0x20 | 0x40, ..]).then_some(Side::Target)
}

pub fn parcel(pdu: &[u8], sender: Side, id: Option<Token>) -> Parcel {
    let transaction = match pdu {
        [_, procedure, _, high, low, ..] => Some(Token::of((procedure, high, low))),
        _ => None,
    };
    Parcel { is_lpp: false, sender, id, octets: Some(Token::of(pdu)), transaction }
}

/// `clues` are those of the UE's connection.
pub fn read(reader: &mut Reader<'_>, pdu: &NgapPdu<'_>, sender: Side, clues: Clues) {
    let Ok(Some(payload)) = pdu.ie(ie::NrpPaPdu) else { return };
    let routing = pdu.ie(ie::RoutingId).ok().flatten().map(|id| Token::of(id.to_cow()));
    let name = if sender == Side::Server { "downlink NRPPa" } else { "uplink NRPPa" };
    reader.emit(Interface::N2, name, Fact::Other, clues);
    reader.attach(None, Some(parcel(&payload.to_cow(), sender, routing)));
}
