//! Telling protocols by their content. Only the start is looked at: a message need not be valid.

mod application_part;
mod document;

use memchr::memchr_iter;
use sostrace_codec::lpp::LppMessage;
use sostrace_codec::{Codec, floor, gtp, sip};

pub(super) use application_part::{ApplicationPart, is_application_part};
pub(super) use document::{Document, document, is_closed, is_service_body};

use super::data::Data;
use crate::Protocol;

/// The protocol of a UDP payload.
#[inline]
pub(super) fn datagram(data: &Data) -> Option<Protocol> {
    if is_sip(data) {
        Some(Protocol::Sip)
    } else if is_gtp_control(data) {
        Some(Protocol::Gtp)
    } else if is_floor_control(data.bytes) {
        Some(Protocol::Floor)
    } else if ulp_length(data.bytes).is_some_and(|length| data.has_length(length)) {
        Some(Protocol::Ulp)
    } else {
        has_sip_headers(data.bytes).then_some(Protocol::Sip)
    }
}

/// The protocol of a message of which nothing else is known.
pub(super) fn without_carrier(data: &Data) -> Option<Protocol> {
    let is_diameter = diameter_length(data.bytes).is_some_and(|length| data.has_length(length));
    let is_whole_tcap = || {
        is_tcap(data.bytes)
            && matches!(
                data.bytes,
                [_, _, 0x48 | 0x49, 1..=4, ..] | [_, 0x81, _, 0x48 | 0x49, 1..=4, ..]
            )
    };
    (is_diameter.then_some(Protocol::Diameter))
        .or_else(|| datagram(data))
        .or_else(|| is_whole_tcap().then_some(Protocol::Tcap))
        .or_else(|| ApplicationPart::of(data)?.protocol())
}

/// LPP has no mark, and few octets are too easily valid: so it must have a transaction and a body,
/// some length, and encode to the same octets again.
pub(super) fn is_lpp(bytes: &[u8]) -> bool {
    bytes.len() >= 5
        && LppMessage::decode(bytes).is_ok_and(|message| {
            message.transaction_id.is_some()
                && message.lpp_message_body.is_some()
                && message.to_vec().is_ok_and(|again| again == bytes)
        })
}

/// Whether a whole payload, or all that was captured of one, starts like SIP.
pub(super) fn is_sip(data: &Data) -> bool {
    sip::starts_like_sip(data.bytes).unwrap_or_else(|| has_sip_method(data.bytes))
}

/// Whether an unfinished first line is that of a SIP request.
pub(super) fn has_sip_method(bytes: &[u8]) -> bool {
    const METHODS: [&str; 14] = [
        "INVITE",
        "ACK",
        "BYE",
        "CANCEL",
        "REGISTER",
        "OPTIONS",
        "PRACK",
        "UPDATE",
        "SUBSCRIBE",
        "NOTIFY",
        "PUBLISH",
        "INFO",
        "REFER",
        "MESSAGE",
    ];
    let mut words = bytes.trim_ascii_start().splitn(2, |&byte| byte == b' ');
    let (method, target) = (words.next().unwrap_or_default(), words.next());
    METHODS.iter().any(|known| known.as_bytes() == method)
        && target.is_some_and(|target| !matches!(target, [b'/' | b'*', ..]))
}

/// Whether this is text with the headers of SIP, whatever its start line.
pub(super) fn has_sip_headers(bytes: &[u8]) -> bool {
    let has = |name: &[u8]| {
        let mut lines =
            memchr_iter(b'\n', bytes).filter_map(|at| bytes[at + 1..].get(..name.len()));
        lines.any(|start| start.eq_ignore_ascii_case(name))
    };
    // RTSP has a CSeq too, and a syslog line may quote a whole message.
    is_text(bytes) && bytes[0] != b'<' && has(b"cseq") && (has(b"call-id") || has(b"i:"))
}

/// Whether it starts with a line or so of text.
pub(super) fn is_text(bytes: &[u8]) -> bool {
    let is_printable = |byte: &u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    !bytes.is_empty() && bytes.iter().take(48).all(is_printable)
}

/// Whether it only keeps a NAT binding or a connection open.
pub(super) fn is_keep_alive(bytes: &[u8]) -> bool {
    bytes == [0xff] || (bytes.len() <= 32 && bytes.iter().all(|byte| b"\r\n\0 ".contains(byte)))
}

pub(super) fn is_floor_control(bytes: &[u8]) -> bool {
    floor::Message::all_in(bytes).next().is_some()
}

pub(super) fn is_gtp_control(data: &Data) -> bool {
    const PIGGYBACKED: u8 = 0x50;
    matches!(data.bytes, [0x30..=0x37 | 0x40..=0x5c, 1..=254, ..])
        && gtp::Header::decode(data.bytes).is_ok_and(|(header, body)| {
            let piggybacked = data.bytes[0] & 0xfb == PIGGYBACKED | 8 && body.end < data.length;
            data.has_length(body.end) || (piggybacked && header.kind.name().is_some())
        })
}

/// Echoes, error indications and end markers, which say nothing of a subscriber.
pub(super) fn is_gtp_path_management(bytes: &[u8]) -> bool {
    matches!(bytes, [_, 1 | 2, ..] | [0x30..=0x37, 26 | 31 | 254, ..])
}

/// The octets that [`ulp_length`] needs.
pub(super) const ULP_HEADER: usize = 6;

/// The length of a ULP message: one starts with that, a version, and at least one session id.
pub(super) fn ulp_length(bytes: &[u8]) -> Option<usize> {
    let [high, low, 1..=2, 0..=3, 0..=15, 0x40..=0xff] = *bytes.first_chunk()? else { return None };
    Some(usize::from(u16::from_be_bytes([high, low]))).filter(|&length| length > ULP_HEADER + 2)
}

/// The octets that [`diameter_length`] needs.
pub(super) const DIAMETER_HEADER: usize = 12;

/// The length of a Diameter message, if the command and the application are in ranges in use.
pub(super) fn diameter_length(bytes: &[u8]) -> Option<usize> {
    let [1, a, b, c, flags, command @ .., first, second, _, _] =
        *bytes.first_chunk::<DIAMETER_HEADER>()?
    else {
        return None;
    };
    let length = u32::from_be_bytes([0, a, b, c]) as usize;
    let is_command = matches!(command, [0, 1, _] | [0x80, 0, _] | [0xff, 0xff, 0xfe | 0xff]);
    let is_application = matches!([first, second], [0 | 1, 0] | [0xff, 0xff]);
    (flags & 15 == 0 && is_command && is_application && length >= 20).then_some(length)
}

pub(super) fn is_dtls_data(bytes: &[u8]) -> bool {
    matches!(bytes, [23, 0xfe, 0xfd | 0xff, ..])
}

/// Whether it has the outer tag of an ITU TCAP message.
pub(super) fn is_tcap(bytes: &[u8]) -> bool {
    matches!(bytes, [0x61 | 0x62 | 0x64 | 0x65 | 0x67, ..])
}

/// The name of a UDP protocol that is not judged. Only here do ports count, and only for the name.
pub(super) fn other_datagram(data: &Data, ports: [u16; 2]) -> Option<&'static str> {
    let by_port = |port| match port {
        53 | 5353 | 5355 => Some("DNS"),
        67 | 68 | 546 | 547 => Some("DHCP"),
        123 => Some("NTP"),
        137 | 138 => Some("NetBIOS"),
        161 | 162 => Some("SNMP"),
        443 => Some("QUIC"),
        500 => Some("IKE"),
        514 => Some("syslog"),
        1812 | 1813 => Some("RADIUS"),
        1900 => Some("SSDP"),
        2427 | 2727 => Some("MGCP"),
        2944 | 2945 => Some("H.248"),
        3784 => Some("BFD"),
        _ => None,
    };
    let counted_from_four =
        data.u16(2).is_some_and(|length| data.has_length(usize::from(length) + 4));
    match data.bytes {
        [0 | 1, _, _, _, 0x21, 0x12, 0xa4, 0x42, ..] => Some("STUN"),
        [20..=22, 0xfe, 0xfd | 0xff, ..] => Some("DTLS handshake"),
        [0x20..=0x27, ..] if counted_from_four => Some("PFCP"),
        _ => ports.into_iter().find_map(by_port),
    }
}
