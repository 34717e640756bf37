//! Rx, on which the P-CSCF asks for the call's media. It is read only for the IMS suite.

use std::net::{IpAddr, Ipv6Addr};

use sostrace_codec::diameter::{AvpCode, Avps};

use super::Reader;
use crate::event::{Clues, Fact, MediaRequest, Token};
use crate::vocabulary::Interface;

const LONGEST_URN: usize = 200;

pub fn read_request(reader: &mut Reader<'_>, avps: &Avps<'_>) {
    let data = |code| avps.get(code).map(|avp| avp.data());
    let request = MediaRequest {
        service_urn: data(AvpCode::SERVICE_URN)
            .map(|urn| String::from_utf8_lossy(&urn[..urn.len().min(LONGEST_URN)]).into()),
        has_media: data(AvpCode::MEDIA_COMPONENT_DESCRIPTION).is_some(),
    };
    let ipv4 = data(AvpCode::FRAMED_IP_ADDRESS).and_then(|own| <[u8; 4]>::try_from(own).ok());
    let ipv6 = data(AvpCode::FRAMED_IPV6_PREFIX).and_then(prefix);
    let clues = Clues {
        ue_addresses: ipv4.map(IpAddr::from).into_iter().chain(ipv6.map(IpAddr::V6)).collect(),
        dialogs: data(AvpCode::SESSION_ID).map(|id| Token::of(("rx", id))).into_iter().collect(),
        ..Clues::default()
    };
    reader.emit(Interface::Rx, "AA-Request", Fact::MediaRequest(Box::new(request)), clues);
}

/// A reserved octet and the length come before the prefix, whose trailing zeros may be left out.
fn prefix(data: &[u8]) -> Option<Ipv6Addr> {
    let (given, mut octets) = (data.get(2..)?, [0; 16]);
    octets.get_mut(..given.len())?.copy_from_slice(given);
    Some(octets.into())
}
