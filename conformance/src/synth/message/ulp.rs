//! A SUPL session between the handset and the LRF's server, without TLS.

use sostrace_codec::Codec;
use sostrace_codec::asn1::Octets;
use sostrace_codec::ulp::*;

use super::{Encoded, encoded};
use crate::Protocol;
use crate::synth::call::Call;
use crate::synth::caller::TRACKING_AREA;
use crate::synth::network::Node;

pub struct Session {
    connection: u64,
    id: u32,
    /// The handset's MSISDN, filled to eight octets.
    handset: [u8; 8],
}

impl Session {
    /// Sends SUPL POS INIT. The SUPL INIT before it goes by SMS or WAP push, and is not captured.
    pub fn open(call: &mut Call) -> Self {
        let mut handset = [0xff; 8];
        if let Some(digits) = call.caller.msisdn().map(|msisdn| msisdn.to_tbcd()) {
            handset[..digits.len()].copy_from_slice(&digits);
        }
        let session = Self { connection: call.connection(), id: call.id(), handset };
        let mut protocol = PosProtocol::new(false, false, false);
        protocol.ver2_pos_protocol_extension = Some(Ver2PosProtocolExtension::new(true));
        let technology = PosTechnology::new(false, true, true, false, true, false, false);
        let capabilities =
            SetCapabilities::new(technology, PrefMethod::AgpsSetBasedPreferred, protocol);
        let plmn =
            PlmnIdentity::new([0, 1][..].into()).with(|plmn| plmn.mcc = Some([0, 0, 1][..].into()));
        let cell = CellGlobalIdEutra::new(plmn, call.place.ecgi().eci());
        let cell = Ver2CellInfoExtension::LteCell(LteCellInformation::new(cell, 1, TRACKING_AREA));
        let location = LocationId::new(CellInfo::Ver2CellInfoExtension(cell), Status::Current);
        let bytes =
            session.encode(UlpMessage::MsSuplPosInit(SuplPosInit::new(capabilities, location)));
        session.send(call, [Node::Ue, Node::Lrf], bytes);
        session
    }

    pub fn carry(&self, lpp: &[u8]) -> Encoded {
        let payloads = [Octets::new(lpp)];
        let mut extension = Ver2PosPayLoadExtension::new();
        extension.lpp_payload = Some(payloads[..].into());
        self.encode(UlpMessage::MsSuplPos(SuplPos::new(PosPayLoad::Ver2PosPayLoadExtension(
            extension,
        ))))
    }

    pub fn send(&self, call: &mut Call, [from, to]: [Node; 2], bytes: Encoded) {
        call.send_with(from, to, Protocol::Ulp, bytes, |packet| {
            packet.connection = Some(self.connection)
        });
    }

    pub fn end(&self, call: &mut Call) {
        self.send(call, [Node::Lrf, Node::Ue], self.encode(UlpMessage::MsSuplEnd(SuplEnd::new())));
        call.close(self.connection);
    }

    fn encode(&self, message: UlpMessage) -> Encoded {
        let (mut id, server) = (SessionId::new(), Node::Lrf.host());
        id.set_session_id = Some(SetSessionId::new(self.id as u16, SetId::Msisdn(self.handset)));
        id.slp_session_id =
            Some(SlpSessionId::new(self.id.to_be_bytes(), SlpAddress::Fqdn(server[..].into())));
        encoded(|buffer| {
            UlpPdu::new(0, Version::new(2, 0, 0), id, message).encode_with_length(buffer)
        })
    }
}
