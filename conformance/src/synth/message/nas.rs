//! A handset's NAS connection: EPS in S1AP, or 5GS in NGAP.

mod bearer;
mod transport;

use rand::Rng;
use sostrace_codec::nas::{Container, Message, MessageType, System};

use super::{Encoded, encoded};
use crate::Protocol;
use crate::synth::call::Call;
use crate::synth::caller::Place;
use crate::synth::network::Node;
use transport::Transport;

const NULL_CIPHER: u8 = 0;
const AES: u8 = 2;

pub struct Connection {
    system: System,
    /// The base station's id for the handset, and the core network's.
    ids: [u32; 2],
    /// What the network calls the handset once it is registered.
    tmsi: [u8; 4],
    /// Names the location session that its LPP is for.
    pub routing_id: [u8; 4],
    is_ciphered: bool,
    /// The NAS COUNT of the downlink and of the uplink.
    counts: [u8; 2],
}

impl Connection {
    /// An emergency attach or registration, as far as the end of security mode control.
    pub fn open(call: &mut Call, system: System, is_ciphered: bool) -> Self {
        Self::request(call, system, true).secure(call, is_ciphered)
    }

    /// An Attach Request or a Registration Request.
    pub fn request(call: &mut Call, system: System, emergency: bool) -> Self {
        let mut request = Message::new(match system {
            System::Eps => MessageType::EPS_ATTACH_REQUEST,
            _ => MessageType::FIVE_GS_REGISTRATION_REQUEST,
        });
        (request.emergency, request.identities.imsi) = (emergency, call.caller.imsi());
        request.identities.imei = Some(call.caller.imei);
        let ids = [call.index as u32 & 0xff_ffff, call.id()];
        let (tmsi, routing_id) = ((!ids[1]).to_be_bytes(), ids[1].to_be_bytes());
        let connection = Self { system, ids, tmsi, routing_id, is_ciphered: false, counts: [0; 2] };
        let initial = encoded(|buffer| request.encode(buffer));
        let initial =
            initial.and_then(|nas| connection.encode(call.place, Transport::Initial(&nas, None)));
        connection.transmit(call, true, initial);
        connection
    }

    /// Security mode control, in which the handset gives its IMEISV.
    pub fn secure(mut self, call: &mut Call, is_ciphered: bool) -> Self {
        use MessageType as M;
        let kinds = match self.system {
            System::Eps => [M::EPS_SECURITY_MODE_COMMAND, M::EPS_SECURITY_MODE_COMPLETE],
            _ => [M::FIVE_GS_SECURITY_MODE_COMMAND, M::FIVE_GS_SECURITY_MODE_COMPLETE],
        };
        let [mut command, mut complete] = kinds.map(Message::new);
        command.ciphering_algorithm = Some(if is_ciphered { AES } else { NULL_CIPHER });
        complete.identities.imei = Some(call.caller.imei);
        self.send(call, false, command);
        self.is_ciphered = is_ciphered;
        self.send(call, true, complete);
        self
    }

    pub fn send_lpp(&mut self, call: &mut Call, is_uplink: bool, lpp: Encoded) {
        let routing_id = self.routing_id;
        self.send_routed_lpp(call, is_uplink, lpp, &routing_id);
    }

    pub fn send_nrppa(&self, call: &mut Call, is_uplink: bool, pdu: &[u8], routing_id: &[u8]) {
        self.transmit(call, is_uplink, transport::nrppa(self.ids, is_uplink, pdu, routing_id));
    }

    pub fn send_routed_lpp(
        &mut self,
        call: &mut Call,
        is_uplink: bool,
        lpp: Encoded,
        routing_id: &[u8],
    ) {
        let system = self.system;
        let transport = if is_uplink { Message::uplink } else { Message::downlink };
        match lpp {
            Ok(lpp) => self.send(
                call,
                is_uplink,
                transport(system, Container::lpp(system, &lpp, routing_id)),
            ),
            error => self.transmit(call, is_uplink, error),
        }
    }

    pub fn release(&self, call: &mut Call) {
        self.transmit(call, false, self.encode(call.place, Transport::ReleaseCommand));
        self.transmit(call, true, self.encode(call.place, Transport::ReleaseComplete));
    }

    fn send(&mut self, call: &mut Call, is_uplink: bool, message: Message) {
        match encoded(|buffer| message.encode(buffer)) {
            Ok(plain) => self.send_plain(call, is_uplink, &plain),
            error => self.transmit(call, is_uplink, error),
        }
    }

    fn send_plain(&mut self, call: &mut Call, is_uplink: bool, plain: &[u8]) {
        let nas = self.protect(call, is_uplink, plain);
        let transport = if is_uplink { Transport::Uplink(&nas) } else { Transport::Downlink(&nas) };
        self.transmit(call, is_uplink, self.encode(call.place, transport));
    }

    /// Puts a message behind the header "integrity protected and ciphered".
    fn protect(&mut self, call: &mut Call, is_uplink: bool, plain: &[u8]) -> Vec<u8> {
        let count = self.counts[usize::from(is_uplink)];
        self.counts[usize::from(is_uplink)] = count.wrapping_add(1);
        let start: &[u8] = if self.system == System::Eps { &[0x27] } else { &[0x7e, 2] };
        let (mac, mut inner) = (call.random.random::<u32>().to_be_bytes(), plain.to_vec());
        if self.is_ciphered {
            call.random.fill(&mut inner[..]);
        }
        [start, &mac, &[count], &inner].concat()
    }

    fn transmit(&self, call: &mut Call, is_uplink: bool, bytes: Encoded) {
        let (protocol, station, core) = match self.system {
            System::Eps => (Protocol::S1ap, Node::Enb, Node::Mme),
            _ => (Protocol::Ngap, Node::Gnb, Node::Amf),
        };
        let (from, to) = if is_uplink { (station, core) } else { (core, station) };
        call.send(from, to, protocol, bytes);
    }

    fn encode(&self, place: Place, transport: Transport) -> Encoded {
        if self.system == System::Eps {
            transport::s1ap(self.ids, place, transport)
        } else {
            transport::ngap(self.ids, place, transport)
        }
    }
}
