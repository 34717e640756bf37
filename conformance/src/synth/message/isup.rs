//! ISUP on one circuit.

use sostrace_codec::carrier::Bcd;
use sostrace_codec::identity::E164;
use sostrace_codec::ss7::isup::{InitialAddress, Message, Number};

use super::encoded;
use super::sip::Side;
use crate::Protocol;
use crate::synth::call::Call;
use crate::synth::network::Node;

pub const UNALLOCATED_NUMBER: u8 = 1;
pub const NORMAL_CLEARING: u8 = 16;
/// E.164, presentation allowed, provided by the network.
const NETWORK_PROVIDED: u8 = 0x13;

#[derive(Clone, Copy)]
pub struct Circuit {
    ends: [Node; 2],
    code: u16,
}

impl Circuit {
    /// Sends the IAM.
    pub fn seize(call: &mut Call, ends: [Node; 2], called: E164, calling: Option<E164>) -> Self {
        let code = call.circuit();
        let mut message =
            InitialAddress::new(code, Number::international(Bcd::new(called.as_str())));
        message.calling = calling.as_ref().map(|calling| {
            let mut number = Number::international(Bcd::new(calling.as_str()));
            number.indicators = NETWORK_PROVIDED;
            number
        });
        call.send(ends[0], ends[1], Protocol::Isup, encoded(|buffer| message.encode(buffer)));
        Self { ends, code }
    }

    fn send(self, call: &mut Call, from: Side, message: Message) {
        let (from, to) = (self.ends[from as usize], self.ends[1 - from as usize]);
        call.send(from, to, Protocol::Isup, encoded(|buffer| message.encode(buffer)));
    }

    pub fn complete_address(self, call: &mut Call) {
        self.send(call, Side::Callee, Message::address_complete(self.code));
    }

    pub fn answer(self, call: &mut Call) {
        self.send(call, Side::Callee, Message::answer(self.code));
    }

    pub fn release(self, call: &mut Call, side: Side, cause: u8) {
        self.send(call, side, Message::release(self.code, cause));
        let other = if side == Side::Caller { Side::Callee } else { Side::Caller };
        self.send(call, other, Message::release_complete(self.code));
    }
}
