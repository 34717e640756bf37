//! Sv between the MME and the MSC.

use sostrace_codec::gtp::{Header, MessageType, SrvccCause, Sv};
use sostrace_codec::identity::Cgi;

use super::encoded;
use crate::Protocol;
use crate::synth::call::Call;
use crate::synth::network::Node;

const REQUEST_REJECTED: u8 = 94;
/// Old BSS to New BSS Information, and a Handover Command.
const TO_TARGET: &[u8] = &[0x01, 0x01, 0x00];
const TO_SOURCE: &[u8] = &[0x06, 0x2b, 0x01, 0x01, 0x09, 0x00, 0x01, 0x01, 0x00];
/// The key set, CK and IK, which are zeros here.
const KEYS: [u8; 33] = [0; 33];
/// Classmark 2, no classmark 3, and one codec.
const CAPABILITIES: &[u8] = &[3, 0x53, 0x18, 0x80, 0, 3, 0x00, 0x01, 0x01];

/// The tunnel of one handover.
#[derive(Clone, Copy)]
pub struct Tunnel {
    mme: u32,
    msc: u32,
    sequence: u32,
}

fn sequence(call: &mut Call) -> u32 {
    call.id() & 0x7f_ffff
}

fn send(call: &mut Call, from: Node, header: Header, sv: &Sv) {
    let to = if from == Node::Mme { Node::Msc } else { Node::Mme };
    call.send(from, to, Protocol::Gtp, encoded(|buffer| sv.encode(header, buffer)));
}

impl Tunnel {
    /// The PS to CS Request of an emergency call, as `change` leaves it.
    pub fn request(call: &mut Call, change: impl FnOnce(&mut Call, &mut Sv)) -> Self {
        let tunnel = Self { mme: call.id(), msc: call.id(), sequence: sequence(call) };
        let (caller, context) = (call.caller, [&KEYS, CAPABILITIES].concat());
        let mut sv = Sv::default();
        (sv.imsi, sv.msisdn, sv.imei) = (caller.imsi(), caller.msisdn(), Some(caller.imei));
        (sv.flags, sv.node, sv.control_teid) =
            (Sv::EMERGENCY, Some(call.ip(Node::Mme)), Some(tunnel.mme));
        (sv.eutran_context, sv.source_container) = (Some(&context[..]), Some(TO_TARGET));
        sv.target_cell = Some(target_cell(call));
        change(call, &mut sv);
        send(
            call,
            Node::Mme,
            Header::new(MessageType::PS_TO_CS_REQUEST, 0, Some(tunnel.sequence)),
            &sv,
        );
        tunnel
    }

    fn respond(self, call: &mut Call, sv: &Sv) {
        let header = Header::new(MessageType::PS_TO_CS_RESPONSE, self.mme, Some(self.sequence));
        send(call, Node::Msc, header, sv);
    }

    pub fn accept(self, call: &mut Call, change: impl FnOnce(&mut Call, &mut Sv)) {
        let mut sv = Sv::default();
        (sv.cause, sv.control_teid) = (Some(Sv::ACCEPTED), Some(self.msc));
        sv.target_container = Some(TO_SOURCE);
        change(call, &mut sv);
        self.respond(call, &sv);
    }

    pub fn refuse(self, call: &mut Call) {
        let mut sv = Sv::default();
        (sv.cause, sv.srvcc_cause) = (Some(REQUEST_REJECTED), Some(SrvccCause::NO_RADIO_RESOURCES));
        self.respond(call, &sv);
    }

    /// The UE has arrived. `failure` says why the MSC has no leg for it.
    pub fn complete(self, call: &mut Call, failure: Option<SrvccCause>, is_answered: bool) {
        let (mut sv, sequence) = (Sv::default(), Some(sequence(call)));
        (sv.imsi, sv.srvcc_cause) = (call.caller.imsi(), failure);
        let header = Header::new(MessageType::PS_TO_CS_COMPLETE_NOTIFICATION, self.mme, sequence);
        send(call, Node::Msc, header, &sv);
        if is_answered {
            let header =
                Header::new(MessageType::PS_TO_CS_COMPLETE_ACKNOWLEDGE, self.msc, sequence);
            send(call, Node::Mme, header, &acknowledgement(0));
        }
    }

    pub fn cancel(self, call: &mut Call, is_answered: bool) {
        let (mut sv, sequence) = (Sv::default(), Some(sequence(call)));
        (sv.imsi, sv.srvcc_cause) = (call.caller.imsi(), Some(SrvccCause::CANCELLED_BY_SOURCE));
        sv.imei = sv.imsi.is_none().then_some(call.caller.imei);
        let header = Header::new(MessageType::PS_TO_CS_CANCEL_NOTIFICATION, self.msc, sequence);
        send(call, Node::Mme, header, &sv);
        if is_answered {
            let header = Header::new(MessageType::PS_TO_CS_CANCEL_ACKNOWLEDGE, self.mme, sequence);
            send(call, Node::Msc, header, &acknowledgement(Sv::TRANSFER_STARTED));
        }
    }
}

pub fn target_cell(call: &Call) -> Cgi {
    let area = call.place.sai();
    Cgi::new(area.plmn(), area.lac(), area.sac())
}

fn acknowledgement(flags: u8) -> Sv<'static> {
    let mut sv = Sv::default();
    (sv.cause, sv.flags) = (Some(Sv::ACCEPTED), flags);
    sv
}
