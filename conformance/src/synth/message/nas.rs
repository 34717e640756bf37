//! A handset's NAS connection: EPS in S1AP, or 5GS in NGAP.

use rand::Rng;
use sostrace_codec::nas::{Container, Message, MessageType, System};

use super::{Encoded, encoded, pdu};
use crate::Protocol;
use crate::synth::call::Call;
use crate::synth::caller::{Place, TRACKING_AREA};
use crate::synth::network::Node;

const NULL_CIPHER: u8 = 0;
const AES: u8 = 2;

/// The message of S1AP or NGAP that is wanted, with the NAS message that it carries.
#[derive(Clone, Copy)]
enum Transport<'a> {
    Initial(&'a [u8]),
    Uplink(&'a [u8]),
    Downlink(&'a [u8]),
    ReleaseCommand,
    ReleaseComplete,
}

pub struct Connection {
    system: System,
    /// The base station's id for the handset, and the core network's.
    ids: [u32; 2],
    is_ciphered: bool,
    /// The NAS COUNT of the downlink and of the uplink.
    counts: [u8; 2],
}

impl Connection {
    /// An emergency attach or registration, as far as the end of security mode control.
    pub fn open(call: &mut Call, system: System, is_ciphered: bool) -> Self {
        use MessageType as M;
        let [request, command, complete] = match system {
            System::Eps => {
                [M::EPS_ATTACH_REQUEST, M::EPS_SECURITY_MODE_COMMAND, M::EPS_SECURITY_MODE_COMPLETE]
            }
            _ => [
                M::FIVE_GS_REGISTRATION_REQUEST,
                M::FIVE_GS_SECURITY_MODE_COMMAND,
                M::FIVE_GS_SECURITY_MODE_COMPLETE,
            ],
        };
        let [mut request, mut command, mut complete] =
            [request, command, complete].map(Message::new);
        (request.emergency, request.identities.imsi) = (true, call.caller.imsi());
        command.ciphering_algorithm = Some(if is_ciphered { AES } else { NULL_CIPHER });
        complete.identities.imei = Some(call.caller.imei);

        let ids = [call.index as u32 & 0xff_ffff, call.id()];
        let mut connection = Self { system, ids, is_ciphered: false, counts: [0; 2] };
        let initial = encoded(|buffer| request.encode(buffer));
        let initial =
            initial.and_then(|nas| connection.encode(call.place, Transport::Initial(&nas)));
        connection.transmit(call, true, initial);
        connection.send(call, false, command);
        connection.is_ciphered = is_ciphered;
        connection.send(call, true, complete);
        connection
    }

    pub fn send_lpp(&mut self, call: &mut Call, is_uplink: bool, lpp: Encoded) {
        let (system, routing_id) = (self.system, self.ids[1].to_be_bytes());
        let transport = if is_uplink { Message::uplink } else { Message::downlink };
        match lpp {
            Ok(lpp) => self.send(
                call,
                is_uplink,
                transport(system, Container::lpp(system, &lpp, &routing_id)),
            ),
            error => self.transmit(call, is_uplink, error),
        }
    }

    pub fn release(&self, call: &mut Call) {
        self.transmit(call, false, self.encode(call.place, Transport::ReleaseCommand));
        self.transmit(call, true, self.encode(call.place, Transport::ReleaseComplete));
    }

    fn send(&mut self, call: &mut Call, is_uplink: bool, message: Message) {
        let count = self.counts[usize::from(is_uplink)];
        self.counts[usize::from(is_uplink)] = count.wrapping_add(1);
        let nas = encoded(|buffer| message.encode_protected(call.random.random(), count, buffer));
        let bytes = nas.and_then(|mut nas| {
            if self.is_ciphered {
                let header = if self.system == System::Eps { 6 } else { 7 };
                call.random.fill(&mut nas[header..]);
            }
            self.encode(
                call.place,
                if is_uplink { Transport::Uplink(&nas) } else { Transport::Downlink(&nas) },
            )
        });
        self.transmit(call, is_uplink, bytes);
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
            s1ap(self.ids, place, transport)
        } else {
            ngap(self.ids, place, transport)
        }
    }
}

fn s1ap([enb, mme]: [u32; 2], place: Place, transport: Transport) -> Encoded {
    use sostrace_codec::s1ap::*;
    let plmn = place.plmn.to_tbcd();
    let (area, cell) =
        (Tai::new(plmn, TRACKING_AREA.to_be_bytes()), EutranCgi::new(plmn, place.ecgi().eci()));
    match transport {
        Transport::Initial(nas) => pdu!(S1apPdu, Initiating, procedure::INITIAL_UE_MESSAGE, [
            ie::EnbUeS1apId => enb,
            ie::NasPdu => nas.into(),
            ie::Tai => area,
            ie::EutranCgi => cell,
            ie::RrcEstablishmentCause => RrcEstablishmentCause::Emergency,
        ]),
        Transport::Uplink(nas) => pdu!(S1apPdu, Initiating, procedure::UPLINK_NAS_TRANSPORT, [
            ie::MmeUeS1apId => mme,
            ie::EnbUeS1apId => enb,
            ie::NasPdu => nas.into(),
            ie::EutranCgi => cell,
            ie::Tai => area,
        ]),
        Transport::Downlink(nas) => pdu!(S1apPdu, Initiating, procedure::DOWNLINK_NAS_TRANSPORT, [
            ie::MmeUeS1apId => mme,
            ie::EnbUeS1apId => enb,
            ie::NasPdu => nas.into(),
        ]),
        Transport::ReleaseCommand => pdu!(S1apPdu, Initiating, procedure::UE_CONTEXT_RELEASE, [
            ie::UeS1apIds => UeS1apIds::UeS1apIdPair(UeS1apIdPair::new(mme, enb)),
            ie::Cause => Cause::Nas(CauseNas::NormalRelease),
        ]),
        Transport::ReleaseComplete => {
            pdu!(S1apPdu, SuccessfulOutcome, procedure::UE_CONTEXT_RELEASE, [
                ie::MmeUeS1apId => mme,
                ie::EnbUeS1apId => enb,
            ])
        }
    }
}

fn ngap([gnb, amf]: [u32; 2], place: Place, transport: Transport) -> Encoded {
    use sostrace_codec::ngap::*;
    let (plmn, amf, [high, low]) =
        (place.plmn.to_tbcd(), u64::from(amf), TRACKING_AREA.to_be_bytes());
    let location =
        UserLocationInformation::UserLocationInformationNr(UserLocationInformationNr::new(
            NrCgi::new(plmn, place.ecgi().eci().into()),
            Tai::new(plmn, [0, high, low]),
        ));
    match transport {
        Transport::Initial(nas) => pdu!(NgapPdu, Initiating, procedure::INITIAL_UE_MESSAGE, [
            ie::RanUeNgapId => gnb,
            ie::NasPdu => nas.into(),
            ie::UserLocationInformation => location,
            ie::RrcEstablishmentCause => RrcEstablishmentCause::Emergency,
        ]),
        Transport::Uplink(nas) => pdu!(NgapPdu, Initiating, procedure::UPLINK_NAS_TRANSPORT, [
            ie::AmfUeNgapId => amf,
            ie::RanUeNgapId => gnb,
            ie::NasPdu => nas.into(),
            ie::UserLocationInformation => location,
        ]),
        Transport::Downlink(nas) => pdu!(NgapPdu, Initiating, procedure::DOWNLINK_NAS_TRANSPORT, [
            ie::AmfUeNgapId => amf,
            ie::RanUeNgapId => gnb,
            ie::NasPdu => nas.into(),
        ]),
        Transport::ReleaseCommand => pdu!(NgapPdu, Initiating, procedure::UE_CONTEXT_RELEASE, [
            ie::UeNgapIds => UeNgapIds::UeNgapIdPair(UeNgapIdPair::new(amf, gnb)),
            ie::Cause => Cause::Nas(CauseNas::NormalRelease),
        ]),
        Transport::ReleaseComplete => {
            pdu!(NgapPdu, SuccessfulOutcome, procedure::UE_CONTEXT_RELEASE, [
                ie::AmfUeNgapId => amf,
                ie::RanUeNgapId => gnb,
            ])
        }
    }
}
