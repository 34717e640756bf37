//! Wireshark's exported PDUs.

use std::io::{self, Write};
use std::net::IpAddr;

use super::wire::Wire;
use super::{http, http2};
use crate::{Message, Protocol};

pub(super) fn write(wire: &mut Wire<impl Write>, message: &Message) -> io::Result<()> {
    wire.exported(&exported_pdu(message))
}

pub(in crate::capture) fn exported_pdu(message: &Message) -> Vec<u8> {
    let mut pdu = Vec::new();
    let mut tag = |tag: u16, value: &[u8]| {
        let length = value.len().next_multiple_of(4);
        pdu.extend([tag, length as u16].map(u16::to_be_bytes).as_flattened());
        pdu.extend(value.iter().chain(&[0; 3]).take(length));
    };
    tag(12, dissector(message.protocol).as_bytes());
    for (end, endpoint) in (0..).zip([message.source, message.destination]) {
        match endpoint.ip {
            Some(IpAddr::V4(ip)) => tag(20 + end, &ip.octets()),
            Some(IpAddr::V6(ip)) => tag(22 + end, &ip.octets()),
            None => {}
        }
        if endpoint.port != 0 {
            tag(25 + end, &u32::from(endpoint.port).to_be_bytes());
        }
    }
    tag(0, &[]);
    match message.protocol {
        Protocol::Mlp | Protocol::Held | Protocol::Lost => pdu.extend(http::with_head(message)),
        Protocol::Sbi => {
            let stream = (message.connection.unwrap_or_default() as u32) << 2 >> 1 | 1;
            pdu.extend(http2::frames(message, stream));
        }
        _ => pdu.extend(message.bytes),
    }
    pdu
}

fn dissector(protocol: Protocol) -> &'static str {
    match protocol {
        Protocol::Sip => "sip",
        Protocol::Map | Protocol::Tcap => "tcap",
        Protocol::Ranap => "ranap",
        Protocol::Isup => "isup",
        Protocol::Diameter => "diameter",
        Protocol::Lcsap => "lcsap",
        Protocol::S1ap => "s1ap",
        Protocol::Ngap => "ngap",
        Protocol::Ulp => "ulp",
        Protocol::Lpp => "lpp",
        Protocol::Mlp | Protocol::Held | Protocol::Lost => "http",
        Protocol::Sbi => "http2",
        Protocol::Gtp => "gtp",
        Protocol::Floor => "rtcp",
        Protocol::Rtp => "rtp",
        Protocol::NasEps => "nas-eps",
        Protocol::Nas5gs => "nas-5gs",
    }
}
