//! Push-to-talk: three members who take turns, in TBCP or in MCPTT.

use std::net::SocketAddr;

use rand::Rng;
use sostrace_codec::floor::{Content, Dialect, Header, Kind};
use sostrace_codec::sip::{Method, Name, Sdp};

use super::TIMEOUT;
use crate::Protocol;
use crate::synth::Fault;
use crate::synth::call::Call;
use crate::synth::message::encoded;
use crate::synth::message::sip::{self, Dialog, Document, Request, Response, Side};
use crate::synth::network::{DOMAIN, Node};
use crate::vocabulary::step::*;

pub const FAULTS: &[Fault] = &[
    Fault::at(PTT_2, "ptt-request-unanswered"),
    Fault::at(PTT_3, "ptt-second-grant"),
    Fault::at(PTT_3, "ptt-taken-missing"),
    Fault::at(PTT_3, "ptt-message-malformed"),
    Fault::at(PTT_4, "ptt-second-talker"),
    Fault::at(PTT_4, "ptt-second-talker.other-ssrc"),
    Fault::at(PTT_5, "ptt-floor-not-freed"),
];
pub const TBCP_FAULTS: &[Fault] = &[Fault::at(PTT_6, "ptt-talk-burst-not-revoked")];
pub const MCPTT_FAULTS: &[Fault] =
    &[Fault::at(PTT_3, "ptt-floor-shared-ciphered"), Fault::at(PTT_6, "ptt-not-revoked")];

const GRANTED_SECONDS: u16 = 4;
const PACKET_SECONDS: f64 = 0.2;
const A_LAW: u8 = 8;
/// The E flag with an index, and an authentication tag.
const SRTCP_TRAILER: [u8; 14] = [0x80, 0, 0, 1, 7, 7, 7, 7, 7, 7, 7, 7, 7, 7];

struct Member {
    node: Node,
    uri: String,
    dialog: Dialog,
    /// The voice ports of the member and of the server. Floor control has the ports two above.
    ports: [u16; 2],
    ssrc: u32,
    sequence: u16,
}

struct Session {
    dialect: Dialect,
    members: Vec<Member>,
    ssrc: u32,
    is_ciphered: bool,
}

pub fn with_tbcp(call: &mut Call) {
    take_turns(call, Dialect::Tbcp);
}

pub fn with_mcptt(call: &mut Call) {
    take_turns(call, Dialect::Mcptt);
}

fn take_turns(call: &mut Call, dialect: Dialect) {
    let (first, second, third) = (0, 1, 2);
    let mut session = Session::set_up(call, dialect);
    session.grant(call, first);
    session.talk(call, first, 1.0);

    // The second member waits in the queue, and the third is denied but talks anyway.
    session.send(call, second, Kind::Request, Content::default());
    if call.breaks("ptt-second-grant") || call.breaks("ptt-floor-shared-ciphered") {
        session.grant(call, second);
        session.send(call, second, Kind::Release, Content::default());
        session.send(call, second, Kind::Request, Content::default());
    }
    session.tell(call, second, Kind::QueuePosition, with(|own| own.queue_position = Some(1)));
    session.send(call, third, Kind::Request, Content::default());
    let is_ignored = call.breaks("ptt-request-unanswered");
    if !is_ignored {
        session.tell(call, third, Kind::Deny, with(|own| own.cause = Some(1)));
    }
    let as_holder =
        call.breaks("ptt-second-talker.other-ssrc").then_some(session.members[first].ssrc);
    let is_relayed = call.breaks("ptt-second-talker") || as_holder.is_some();
    for _ in 0..5 {
        let packet = session.speak(call, third);
        if is_relayed {
            session.relay(call, third, packet, as_holder);
        }
        session.talk(call, first, PACKET_SECONDS);
    }
    session.send(call, first, Kind::Release, Content::default());

    session.grant(call, second);
    session.talk(call, second, GRANTED_SECONDS.into());
    if call.breaks("ptt-not-revoked") || call.breaks("ptt-talk-burst-not-revoked") {
        session.talk(call, second, 6.0);
    } else {
        session.tell(call, second, Kind::Revoke, with(|own| own.cause = Some(2)));
        session.talk(call, second, 0.6);
    }
    session.send(call, second, Kind::Release, Content::default());
    let is_stuck = call.breaks("ptt-floor-not-freed");
    for member in [first, second, third].into_iter().filter(|_| !is_stuck) {
        session.tell(call, member, Kind::Idle, Content::default());
    }
    call.wait(if is_stuck || is_ignored { TIMEOUT } else { 2.0 });
    session.members.into_iter().for_each(|member| member.dialog.bye(call, Side::Caller));
}

fn with<'a>(fill: impl FnOnce(&mut Content<'a>)) -> Content<'a> {
    let mut content = Content::default();
    fill(&mut content);
    content
}

impl Session {
    /// The first member dials the group, and the server invites the others before it answers.
    fn set_up(call: &mut Call, dialect: Dialect) -> Self {
        let tag = if dialect == Dialect::Tbcp { "+g.poc.talkburst" } else { "+g.3gpp.mcptt" };
        let group = format!("sip:group{}@{DOMAIN}", call.index);
        let focus = format!("<sip:{}@{}>;{tag};isfocus", call.token(), Node::PttServer.host());
        let [first, others @ ..] =
            [(0, Node::Ue), (1, Node::SecondUe), (2, Node::ThirdUe)].map(|(number, node)| {
                let uri = format!("sip:{node:?}{}@{DOMAIN}", call.index).to_ascii_lowercase();
                let voice = call.media_address(node);
                let own_port = 10_000 + 4 * ((call.index * 3 + number) % 12_000) as u16;
                (node, uri, [voice, SocketAddr::new(call.ip(Node::PttServer), own_port)])
            });
        let invite = |call: &mut Call, ends: [Node; 2], uris: [&str; 2], offer: SocketAddr| {
            let mut invite = Request::new(call, Method::Invite, ends[0], uris[0], uris[1]);
            let own = format!("<{}>;{tag}", sip::uri(call, ends[0]));
            invite =
                invite.with(Name::Contact, if ends[0] == Node::Ue { own } else { focus.clone() });
            invite.document =
                Some(Document { media_type: Sdp::MEDIA_TYPE, id: None, text: sdp(offer, dialect) });
            invite.forward(call, Node::Pcscf).trying(call).forward(call, ends[1])
        };
        let member = |call: &mut Call,
                      (node, uri, sockets): (Node, String, [SocketAddr; 2]),
                      mut dialog: Dialog| {
            dialog.ack(call);
            let (ssrc, sequence) = call.random.random();
            Member { node, uri, dialog, ports: sockets.map(|own| own.port()), ssrc, sequence }
        };
        let mut members = Vec::new();

        let dialled = invite(call, [first.0, Node::PttServer], [&first.1, &group], first.2[0]);
        for leg in others {
            let invited = invite(call, [Node::PttServer, leg.0], [&group, &leg.1], leg.2[1]);
            call.wait_about(0.3);
            let dialog = invited.accept(call, &Response::answer(sdp(leg.2[0], dialect)));
            members.push(member(call, leg, dialog));
        }
        let answer = Response::answer(sdp(first.2[1], dialect)).with(Name::Contact, &focus);
        let dialog = dialled.accept(call, &answer);
        members.insert(0, member(call, first, dialog));
        let is_ciphered = call.will_break("ptt-floor-shared-ciphered");
        Self { dialect, members, ssrc: call.random.random(), is_ciphered }
    }

    fn grant(&self, call: &mut Call, talker: usize) {
        self.tell(call, talker, Kind::Granted, with(|own| own.duration = Some(GRANTED_SECONDS)));
        let Member { uri, ssrc, .. } = &self.members[talker];
        let taken = with(|own| {
            (own.talker, own.talker_ssrc) = (Some(uri.as_bytes()), Some(*ssrc));
            (own.talker_name, own.participants) =
                (Some("member".as_bytes()), Some(self.members.len() as u16));
        });
        for listener in (0..self.members.len()).filter(|own| *own != talker) {
            if !call.breaks("ptt-taken-missing") {
                self.tell(call, listener, Kind::Taken, taken);
            }
        }
    }

    /// A member's floor message.
    fn send(&self, call: &mut Call, member: usize, kind: Kind, content: Content<'_>) {
        self.floor_message(
            call,
            member,
            Header::new(self.dialect, kind, self.members[member].ssrc),
            content,
        );
    }

    /// The server's.
    fn tell(&self, call: &mut Call, member: usize, kind: Kind, content: Content<'_>) {
        self.floor_message(call, member, Header::new(self.dialect, kind, self.ssrc), content);
    }

    fn floor_message(&self, call: &mut Call, member: usize, header: Header, content: Content<'_>) {
        let bytes = encoded(|buffer| header.encode(&content, buffer)).map(|mut bytes| {
            if header.kind == Kind::Granted && call.breaks("ptt-message-malformed") {
                // The length of the first field.
                bytes[13] = 200;
            }
            bytes.extend(SRTCP_TRAILER.iter().filter(|_| self.is_ciphered));
            bytes
        });
        let Member { node, ports, .. } = self.members[member];
        let mut ends = [(node, ports[0] + 2), (Node::PttServer, ports[1] + 2)];
        if header.ssrc == self.ssrc {
            ends.reverse();
        }
        call.send_between_ports(ends, Protocol::Floor, bytes);
    }

    fn talk(&mut self, call: &mut Call, talker: usize, seconds: f64) {
        let end = call.now + std::time::Duration::from_secs_f64(seconds);
        while call.now < end {
            let start = call.now;
            let packet = self.speak(call, talker);
            self.relay(call, talker, packet, None);
            call.wait_from(start, PACKET_SECONDS);
        }
    }

    /// Sends a member's next RTP packet, and gives it back.
    fn speak(&mut self, call: &mut Call, talker: usize) -> Vec<u8> {
        let Member { node, ports, ssrc, sequence, .. } = &mut self.members[talker];
        *sequence = sequence.wrapping_add(1);
        let mut packet = vec![0x80, A_LAW];
        packet.extend(sequence.to_be_bytes());
        packet.extend([u32::from(*sequence) * 1600, *ssrc].map(u32::to_be_bytes).as_flattened());
        packet.extend(call.random.random::<[u8; 32]>());
        let ends = [(*node, ports[0]), (Node::PttServer, ports[1])];
        call.send_between_ports(ends, Protocol::Rtp, Ok(packet.clone()));
        packet
    }

    fn relay(&self, call: &mut Call, talker: usize, mut packet: Vec<u8>, other_ssrc: Option<u32>) {
        if let Some(ssrc) = other_ssrc {
            packet[8..12].copy_from_slice(&ssrc.to_be_bytes());
        }
        for (_, own) in self.members.iter().enumerate().filter(|(index, _)| *index != talker) {
            let ends = [(Node::PttServer, own.ports[1]), (own.node, own.ports[0])];
            call.send_between_ports(ends, Protocol::Rtp, Ok(packet.clone()));
        }
    }
}

fn sdp(voice: SocketAddr, dialect: Dialect) -> String {
    format!("{}m=application {} udp {dialect}\r\n", sip::sdp(voice), voice.port() + 2)
}
