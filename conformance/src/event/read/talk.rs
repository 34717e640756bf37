//! Push-to-talk: its SIP dialogs, floor messages and RTP.

use std::net::SocketAddr;
use std::time::Duration;

use memchr::memmem;
use smol_str::SmolStr;
use sostrace_codec::floor::{self, Dialect, Header};
use sostrace_codec::sip::{Address, Message, Name, Sdp};

use super::Reader;
use super::sip::{classify, excerpt, parse};
use crate::event::*;
use crate::message::Protocol;
use crate::vocabulary::Interface;

const RTP_HEADER: usize = 12;
const MOST_STREAMS: usize = 4;

pub fn read(reader: &mut Reader<'_>) {
    match (reader.message.protocol, reader.message.bytes) {
        (Protocol::Sip, _) => read_sip(reader),
        (Protocol::Floor, _) => read_floor(reader),
        (Protocol::Rtp, [_, 204, ..]) => read_nameless(reader),
        (Protocol::Rtp, [_, 200..=207, ..]) => {}
        (Protocol::Rtp, packet) => {
            let voice = voice(packet).map(TalkSignal::Voice);
            voice.into_iter().for_each(|own| emit(reader, Interface::Rtp, "RTP", own));
        }
        _ => {}
    }
}

fn emit(reader: &mut Reader<'_>, interface: Interface, name: &'static str, signal: TalkSignal) {
    let fact = Fact::Talk(Box::new(Talk { member: None, dialog: None, signal }));
    reader.emit(interface, name, fact, Clues::default());
}

fn read_sip(reader: &mut Reader<'_>) {
    let Some(message) = parse(reader.message) else { return };
    let (Some(cseq), Some(call_id)) = (message.cseq(), message.call_id()) else { return };
    let ((method, name), status) = (classify(cseq.method), message.status());
    let call_id = Token::of(call_id);
    let is_initial = method == Method::Invite
        && status.is_none()
        && message.to().is_some_and(|to| to.tag().is_none());
    if !is_initial && !reader.interest.follows(call_id) {
        return;
    }
    let decoded = message.decode_body();
    let message = message.with_decoded_body(decoded.as_ref());
    let sdp = message.sdp();
    let dialect = sdp.and_then(dialect).or_else(|| tagged_dialect(&message));
    let is_of_use = match (method, status) {
        (Method::Invite, None) => !is_initial || dialect.is_some(),
        (Method::Invite, Some(200..)) | (Method::Ack | Method::Bye, None) => true,
        _ => sdp.is_some(),
    };
    if !is_of_use {
        return;
    }
    let uri = |party: Option<Address<'_>>| -> SmolStr {
        party.map(|own| excerpt(own.uri().as_str())).unwrap_or_default()
    };
    let answers_with = |parameter: &str| {
        let mut formats = sdp.into_iter().flat_map(Sdp::attributes).filter(|own| own.0 == "fmtp");
        status.is_some()
            && formats.any(|(_, value)| value.split([' ', ';']).any(|own| own == parameter))
    };
    let streams = sdp.into_iter().flat_map(Sdp::media).filter(|own| own.port != 0);
    let sip = TalkSip {
        call_id,
        cseq: cseq.number,
        method,
        status,
        from_tag: Token::of(message.from().and_then(Address::tag)),
        parties: is_initial.then(|| [message.from(), message.to()].map(uri)),
        focus: message.contacts().find(|own| own.params().has("isfocus")).map(|own| uri(Some(own))),
        sockets: (streams.filter_map(|own| Some(SocketAddr::new(own.ip()?, own.port))))
            .take(MOST_STREAMS)
            .collect(),
        dialect,
        grants_floor: answers_with("mc_granted"),
        takes_request: answers_with("mc_implicit_request"),
        is_ambient_listening: memmem::find(message.body(), b"ambient-listening").is_some(),
    };
    emit(reader, Interface::Sip, name, TalkSignal::Sip(Box::new(sip)));
}

/// By `m=application 9 udp TBCP`, or the same with `MCPTT`.
fn dialect(sdp: Sdp<'_>) -> Option<Dialect> {
    let streams = sdp.lines().filter(|(letter, _)| *letter == 'm');
    streams.flat_map(|(_, line)| line.split_ascii_whitespace().skip(3)).find_map(|format| {
        [(Dialect::Tbcp, "TBCP"), (Dialect::Mcptt, "MCPTT")]
            .into_iter()
            .find_map(|(dialect, name)| format.eq_ignore_ascii_case(name).then_some(dialect))
    })
}

/// For an INVITE without an offer. A Contact lists all that a handset can do, so it tells nothing.
fn tagged_dialect(message: &Message<'_>) -> Option<Dialect> {
    let wanted = message.header_named("Accept-Contact").or_else(|| message.header_named("a"));
    let wanted = wanted.filter(|_| message.header(Name::ContentType).is_none())?;
    [(Dialect::Tbcp, "+g.poc.talkburst"), (Dialect::Mcptt, "+g.3gpp.mcptt")]
        .into_iter()
        .find_map(|(dialect, tag)| wanted.contains(tag).then_some(dialect))
}

fn read_floor(reader: &mut Reader<'_>) {
    let datagram = reader.message.bytes;
    for message in floor::Message::all_in(datagram) {
        let Ok(header) = message.map(|own| own.header).or_else(|_| Header::decode(datagram)) else {
            continue;
        };
        let is_ciphered = message.is_ok_and(|own| own.is_protected);
        let content = if is_ciphered {
            Ok(Default::default())
        } else {
            message.and_then(|own| own.content())
        };
        let flaw = content.err().map(|error| error.to_string().into());
        let content = content.unwrap_or_default();
        let seconds = content.duration.filter(|own| !matches!(*own, 0 | u16::MAX));
        let read = FloorMessage {
            kind: header.kind,
            ssrc: header.ssrc,
            duration: seconds.map(|own| Duration::from_secs(own.into())),
            allows_several_talkers: content.allows_several_talkers(),
            is_ciphered,
            flaw,
        };
        emit(reader, Interface::Floor, header.kind.name(), TalkSignal::Floor(read));
    }
}

/// SRTCP as RFC 3711 has it ciphers a packet's name too, and only MCPTT uses it.
fn read_nameless(reader: &mut Reader<'_>) {
    let mut named = reader.message.bytes.to_vec();
    let is_clear = |name: &&mut [u8]| name.iter().all(u8::is_ascii_alphanumeric);
    let Some(name) = named.get_mut(8..12).filter(|name| !is_clear(name)) else { return };
    name.copy_from_slice(b"MCPT");
    let Ok(floor::Message { header, is_protected: true, .. }) = floor::Message::decode(&named)
    else {
        return;
    };
    let Header { kind, ssrc, .. } = header;
    let (duration, allows_several_talkers, flaw) = Default::default();
    let read =
        FloorMessage { kind, ssrc, duration, allows_several_talkers, is_ciphered: true, flaw };
    emit(reader, Interface::Floor, kind.name(), TalkSignal::Floor(read));
}

/// None for a packet without payload, which only keeps a binding open.
fn voice(packet: &[u8]) -> Option<Voice> {
    let [flags, _, high, low, _, _, _, _, ssrc @ ..] = *packet.first_chunk::<RTP_HEADER>()?;
    let mut payload = packet.get(RTP_HEADER + 4 * usize::from(flags & 0x0f)..)?;
    if flags & 0x10 != 0 {
        let [_, _, words @ ..] = *payload.first_chunk::<4>()?;
        payload = payload.get(4 + 4 * usize::from(u16::from_be_bytes(words))..)?;
    }
    (!payload.is_empty()).then(|| Voice {
        ssrc: u32::from_be_bytes(ssrc),
        sequence: u16::from_be_bytes([high, low]),
        payload: Token::of(payload),
        relayed_after: None,
    })
}
