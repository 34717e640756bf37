//! The NAS messages that set a session up, refuse it and end it, in the octets of TS 24.301 and
//! TS 24.501.

use std::net::IpAddr;

use sostrace_codec::nas::System;

use super::Connection;
use super::transport::{NODE_CODE, SESSION, Transport};
use crate::synth::call::Call;
use crate::synth::caller::TRACKING_AREA;
use crate::synth::network::Node;

/// The procedure transactions of the attach, and of a later request.
const ATTACH: u8 = 1;
const LATER: u8 = 2;
const ORDINARY_BEARER: u8 = 5;
const REGULAR_DEACTIVATION: u8 = 36;
const UL_NAS_TRANSPORT: u8 = 0x67;
const DL_NAS_TRANSPORT: u8 = 0x68;
const SESSION_REQUEST: [u8; 6] = [0x2e, SESSION, LATER, 0xc1, 0xff, 0xff];

fn with_length(width: usize, value: &[u8]) -> Vec<u8> {
    [&value.len().to_be_bytes()[size_of::<usize>() - width..], value].concat()
}

/// The type of an address, and then the address or its interface identifier.
fn address(ip: IpAddr) -> Vec<u8> {
    match ip {
        IpAddr::V4(ip) => [&[1], &ip.octets()[..]].concat(),
        IpAddr::V6(ip) => [&[2], &ip.octets()[8..]].concat(),
    }
}

fn activate_default_bearer(id: u8, transaction: u8, apn: &str, address: &[u8]) -> Vec<u8> {
    let (head, apn) = ([id << 4 | 2, transaction, 0xc1, 1, 5], with_length(1, apn.as_bytes()));
    [&head[..], &with_length(1, &apn), &with_length(1, address)].concat()
}

/// UL or DL NAS Transport with a session message, and then `more` elements.
fn carried(kind: u8, session: &[u8], more: &[u8]) -> Vec<u8> {
    [&[0x7e, 0, kind, 1], &with_length(2, session)[..], &[0x12, SESSION], more].concat()
}

impl Connection {
    /// Accepts the attach or registration. An emergency attach brings its session with it.
    pub fn accept(&mut self, call: &mut Call, emergency: bool) {
        let plmn = call.place.plmn.to_octets();
        let (accept, complete) = if self.system == System::Eps {
            let (id, apn, address) = match emergency {
                true => (SESSION, "sos", address(call.ip(Node::Ue))),
                false => (ORDINARY_BEARER, "internet", vec![1, 0, 0, 0, 0]),
            };
            let areas = [&[0], &plmn[..], &TRACKING_AREA.to_be_bytes()].concat();
            let bearer = activate_default_bearer(id, ATTACH, apn, &address);
            let guti = [&[0x50, 11, 0xf6], &plmn[..], &[0x80, 1, NODE_CODE], &self.tmsi].concat();
            (
                [vec![7, 0x42, 1, 0x21], with_length(1, &areas), with_length(2, &bearer), guti]
                    .concat(),
                vec![7, 0x43, 0, 3, id << 4 | 2, 0, 0xc2],
            )
        } else {
            let head = [0x7e, 0, 0x42, 1, 1 | u8::from(emergency) << 5, 0x77, 0, 11, 0xf2];
            ([&head[..], &plmn, &[1, 0, NODE_CODE], &self.tmsi].concat(), vec![0x7e, 0, 0x43])
        };
        self.send_plain(call, false, &accept);
        self.send_plain(call, true, &complete);
    }

    /// Rejects the attach or registration, or without a cause its authentication.
    pub fn reject(&self, call: &mut Call, cause: Option<u8>) {
        let reject = match (self.system, cause) {
            (System::Eps, Some(cause)) => vec![7, 0x44, cause],
            (System::Eps, None) => vec![7, 0x54],
            (_, Some(cause)) => vec![0x7e, 0, 0x44, cause],
            (_, None) => vec![0x7e, 0, 0x58],
        };
        self.transmit(call, false, self.encode(call.place, Transport::Downlink(&reject)));
        self.release(call);
    }

    /// Comes back from idle mode on a new connection, with a Service Request that has only the TMSI.
    pub fn resume(&mut self, call: &mut Call) {
        self.ids = [self.ids[0] ^ 0x80_0000, call.id()];
        let request = match self.system {
            System::Eps => vec![0xc7, self.counts[1] & 31, 0, 0],
            _ => [&[0x7e, 0, 0x4c, 0, 0, 7, 0xf4, 0, NODE_CODE], &self.tmsi[..]].concat(),
        };
        let initial = Transport::Initial(&request, Some(self.tmsi));
        self.transmit(call, true, self.encode(call.place, initial));
    }

    pub fn request_session(&mut self, call: &mut Call) {
        let request = match self.system {
            System::Eps => vec![2, LATER, 0xd0, address(call.ip(Node::Ue))[0] << 4 | 4],
            _ => carried(UL_NAS_TRANSPORT, &SESSION_REQUEST, &[0x83]),
        };
        self.send_plain(call, true, &request);
    }

    pub fn accept_session(&mut self, call: &mut Call) {
        let address = address(call.ip(Node::Ue));
        let accept = if self.system == System::Eps {
            activate_default_bearer(SESSION, LATER, "sos", &address)
        } else {
            let head = [0x2e, SESSION, LATER, 0xc2, 0x10 | address[0]];
            // A default rule that matches all packets, and 1 Mbit/s each way.
            let rules = with_length(2, &[1, 0, 6, 0x31, 0x31, 1, 1, 0xff, 1]);
            let rates = with_length(1, &[6, 0, 1, 6, 0, 1]);
            let accept = [&head[..], &rules, &rates, &[0x29], &with_length(1, &address)].concat();
            carried(DL_NAS_TRANSPORT, &accept, &[])
        };
        let nas = self.protect(call, false, &accept);
        self.transmit(call, false, self.encode(call.place, Transport::Setup(&nas)));
    }

    pub fn reject_session(&mut self, call: &mut Call, cause: u8) {
        let reject = match self.system {
            System::Eps => vec![2, LATER, 0xd1, cause],
            _ => carried(DL_NAS_TRANSPORT, &[0x2e, SESSION, LATER, 0xc3, cause], &[]),
        };
        self.send_plain(call, false, &reject);
    }

    /// The AMF sends the request back.
    pub fn return_session_request(&mut self, call: &mut Call, cause: u8) {
        self.send_plain(call, false, &carried(DL_NAS_TRANSPORT, &SESSION_REQUEST, &[0x58, cause]));
    }

    pub fn release_session(&mut self, call: &mut Call) {
        let [command, complete] = match self.system {
            System::Eps => {
                let first = SESSION << 4 | 2;
                [vec![first, 0, 0xcd, REGULAR_DEACTIVATION], vec![first, 0, 0xce]]
            }
            _ => [
                carried(DL_NAS_TRANSPORT, &[0x2e, SESSION, 0, 0xd3, REGULAR_DEACTIVATION], &[]),
                carried(UL_NAS_TRANSPORT, &[0x2e, SESSION, 0, 0xd4], &[]),
            ],
        };
        self.send_plain(call, false, &command);
        self.send_plain(call, true, &complete);
    }
}
