//! GTPv1-C between the SGSN and the GGSN.

use std::net::IpAddr;

use sostrace_codec::gtp::{Apn, Header, MessageType, Session};

use super::encoded;
use crate::Protocol;
use crate::synth::call::Call;
use crate::synth::network::Node;

const REQUEST_ACCEPTED: u8 = 128;

/// Creates the emergency PDP context, which gives the handset its address.
pub fn create_context(call: &mut Call) {
    let (teid, caller) = (call.id(), call.caller);
    let sequence = Some(call.index as u32 & 0xffff);
    let mut request = tunnel(call, Node::Sgsn, teid);
    (request.imsi, request.msisdn, request.imei) =
        (caller.imsi(), caller.msisdn(), Some(caller.imei));
    request.apn = Some(Apn::new("sos"));
    let header = Header::new(MessageType::CREATE_PDP_CONTEXT_REQUEST, 0, sequence);
    call.send(
        Node::Sgsn,
        Node::Ggsn,
        Protocol::Gtp,
        encoded(|buffer| request.encode(header, buffer)),
    );

    let own_teid = call.id();
    let mut response = tunnel(call, Node::Ggsn, own_teid);
    response.cause = Some(REQUEST_ACCEPTED);
    match call.ip(Node::Ue) {
        IpAddr::V4(ip) => response.ipv4 = Some(ip),
        IpAddr::V6(ip) => response.ipv6 = Some(ip),
    }
    let header = Header::new(MessageType::CREATE_PDP_CONTEXT_RESPONSE, teid, sequence);
    call.send(
        Node::Ggsn,
        Node::Sgsn,
        Protocol::Gtp,
        encoded(|buffer| response.encode(header, buffer)),
    );
}

fn tunnel(call: &Call, node: Node, teid: u32) -> Session<'static> {
    let mut session = Session::default();
    (session.control_teid, session.data_teid) = (Some(teid), Some(teid));
    session.node = Some(call.ip(node));
    session
}
