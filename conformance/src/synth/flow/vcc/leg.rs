//! The access leg between the handset and the CCCF, in either domain.

use std::net::SocketAddr;

use sostrace_codec::carrier::Bcd;
use sostrace_codec::identity::E164;
use sostrace_codec::nas::cs::{Message, MessageType, ServiceType};
use sostrace_codec::sip::Method;

use super::{VDI, VDN};
use crate::synth::call::{Call, Serving};
use crate::synth::flow::access;
use crate::synth::message::isup::{Circuit, NORMAL_CLEARING, UNALLOCATED_NUMBER};
use crate::synth::message::ranap;
use crate::synth::message::sip::{self, Dialog, Request, Response, Side};
use crate::synth::network::Node;

/// An access leg whose INVITE has reached the CCCF.
pub struct NewLeg {
    pub invite: Request,
    serving: Serving,
    circuit: Option<Circuit>,
}

/// One that the CCCF has answered.
pub struct ScriptedLeg {
    dialog: Dialog,
    /// Where the caller's side takes RTP.
    pub media: Option<SocketAddr>,
    serving: Serving,
    circuit: Option<Circuit>,
}

/// The handset calls the MSC: with a Setup to `number`, or else with an Emergency Setup.
pub fn call_msc(call: &mut Call, number: Option<&str>) {
    let (service, kind) = match number {
        Some(_) => (ServiceType::CALL, MessageType::SETUP),
        None => (ServiceType::EMERGENCY_CALL, MessageType::EMERGENCY_SETUP),
    };
    ranap::connect_to_msc(call, service);
    let mut setup = Message::new(kind);
    setup.called = number.map(Bcd::new);
    ranap::from_handset(call, call.serving, &setup);
    ranap::to_handset(call, call.serving, Message::new(MessageType::CALL_PROCEEDING));
}

/// The MSC ends a call that it cannot route.
pub fn give_up<T>(call: &mut Call) -> Option<T> {
    disconnect(call, call.serving, Side::Callee);
    None
}

/// The call control that clears a CS call, and the release of its Iu connection.
fn disconnect(call: &mut Call, serving: Serving, side: Side) {
    let kinds = [MessageType::DISCONNECT, MessageType::RELEASE, MessageType::RELEASE_COMPLETE];
    for (turn, kind) in kinds.into_iter().enumerate() {
        if (turn == 1) == (side == Side::Callee) {
            ranap::from_handset(call, serving, &Message::new(kind));
        } else {
            ranap::to_handset(call, serving, Message::new(kind));
        }
    }
    ranap::release(call, serving);
}

impl NewLeg {
    /// From the INVITE as the E-CSCF holds it, which names the CCCF by `target`.
    pub fn through_ecscf(call: &mut Call, invite: &Request, target: &str) -> Self {
        let invite = invite.forward_to(call, Node::Cccf, target).trying(call);
        Self { invite, serving: call.serving, circuit: None }
    }

    /// The MSC's IAM and the MGCF's INVITE, which both name `number` unless they break `rule`.
    pub fn through_mgcf(call: &mut Call, number: E164, rule: &str) -> Option<Self> {
        let wrong = super::wrong_number();
        let dialled = if call.breaks(rule) { wrong } else { number };
        let circuit = Circuit::seize(call, [Node::Msc, Node::Mgcf], dialled, call.caller.msisdn());
        let dialled = if call.breaks_as(rule, ".invite") { wrong } else { dialled };
        let (from, to) = (access::public_identity(call), format!("tel:+{dialled}"));
        let mut invite = Request::new(call, Method::Invite, Node::Mgcf, &from, &to);
        invite.media = Some(call.media_address(Node::Mgcf));
        let invite = access::vouch_for(call, invite).forward(call, Node::Cccf).trying(call);
        if dialled == wrong {
            invite.refuse(call, &Response::new(404, "Not Found"));
            circuit.release(call, Side::Callee, UNALLOCATED_NUMBER);
            return give_up(call);
        }
        circuit.complete_address(call);
        Some(Self { invite, serving: call.serving, circuit: Some(circuit) })
    }

    /// The CCCF answers with the far end's media address, and with its own VDN and VDI.
    pub fn answer(self, call: &mut Call, far_media: SocketAddr) -> ScriptedLeg {
        let Self { invite, serving, circuit } = self;
        let sdp = format!("{}a=vdn:+{VDN}\r\na=vdi:{VDI}\r\n", sip::sdp(far_media));
        let mut dialog = invite.accept(call, &Response::answer(sdp));
        dialog.ack(call);
        if let Some(circuit) = circuit {
            circuit.answer(call);
            ranap::to_handset(call, serving, Message::new(MessageType::CONNECT));
            ranap::from_handset(call, serving, &Message::new(MessageType::CONNECT_ACKNOWLEDGE));
        }
        ScriptedLeg { dialog, media: invite.media, serving, circuit }
    }
}

impl ScriptedLeg {
    pub fn release(self, call: &mut Call, side: Side) {
        match (self.circuit, side) {
            (None, _) => {
                self.dialog.bye(call, side);
                ranap::release(call, self.serving);
            }
            (Some(circuit), Side::Caller) => {
                disconnect(call, self.serving, side);
                circuit.release(call, side, NORMAL_CLEARING);
                self.dialog.bye(call, side);
            }
            (Some(circuit), Side::Callee) => {
                self.dialog.bye(call, side);
                circuit.release(call, side, NORMAL_CLEARING);
                disconnect(call, self.serving, side);
            }
        }
    }
}
