//! The messages of S1AP and NGAP that carry NAS.

use sostrace_codec::ap::ProtocolIe;
use sostrace_codec::asn1::{Bits, List, Scratch};

use crate::synth::caller::{Place, TRACKING_AREA};
use crate::synth::message::{Encoded, ROOM, pdu};

/// The EPS bearer identity of an emergency session, which is also its PDU session identity.
pub const SESSION: u8 = 6;
/// The MME code, which is also the AMF pointer.
pub const NODE_CODE: u8 = 1;
const GATEWAY: [u8; 4] = [192, 0, 2, 9];
const IMS_SIGNALLING: u8 = 5;

/// The message that is wanted, with the NAS message that it carries.
#[derive(Clone, Copy)]
pub enum Transport<'a> {
    /// With the TMSI of a handset that comes back from idle mode.
    Initial(&'a [u8], Option<[u8; 4]>),
    Uplink(&'a [u8]),
    Downlink(&'a [u8]),
    /// It sets up the emergency session.
    Setup(&'a [u8]),
    ReleaseCommand,
    ReleaseComplete,
}

pub fn s1ap([enb, mme]: [u32; 2], place: Place, transport: Transport) -> Encoded {
    use sostrace_codec::s1ap::*;
    let plmn = place.plmn.to_tbcd();
    let (area, cell) =
        (Tai::new(plmn, TRACKING_AREA.to_be_bytes()), EutranCgi::new(plmn, place.ecgi().eci()));
    match transport {
        Transport::Initial(nas, tmsi) => pdu!(S1apPdu, Initiating, procedure::INITIAL_UE_MESSAGE, [
            ie::EnbUeS1apId => enb,
            ie::NasPdu => nas.into(),
            ie::Tai => area,
            ie::EutranCgi => cell,
            ie::RrcEstablishmentCause => RrcEstablishmentCause::Emergency;
            ie::STmsi => tmsi.map(|own| STmsi::new([NODE_CODE], own)),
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
        Transport::Setup(nas) => {
            let priority = AllocationAndRetentionPriority::new(
                1,
                PreEmptionCapability::MayTriggerPreEmption,
                PreEmptionVulnerability::NotPreEmptable,
            );
            let bearer = ERabToBeSetupItemBearerSuReq::new(
                SESSION.into(),
                ERabLevelQosParameters::new(IMS_SIGNALLING, priority),
                Bits::new(&GATEWAY, 32),
                mme.to_be_bytes(),
                nas.into(),
            );
            let mut room = [0; ROOM];
            let item = ie::ERabToBeSetupItemBearerSuReq;
            let bearers = [ProtocolIe::new(item, &bearer, &mut Scratch::new(&mut room))?];
            pdu!(S1apPdu, Initiating, procedure::E_RAB_SETUP, [
                ie::MmeUeS1apId => mme,
                ie::EnbUeS1apId => enb,
                ie::ERabToBeSetupListBearerSuReq => List::new(&bearers),
            ])
        }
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

pub fn ngap([gnb, amf]: [u32; 2], place: Place, transport: Transport) -> Encoded {
    use sostrace_codec::ngap::*;
    let (plmn, amf, [high, low]) =
        (place.plmn.to_tbcd(), u64::from(amf), TRACKING_AREA.to_be_bytes());
    let location =
        UserLocationInformation::UserLocationInformationNr(UserLocationInformationNr::new(
            NrCgi::new(plmn, place.ecgi().eci().into()),
            Tai::new(plmn, [0, high, low]),
        ));
    match transport {
        Transport::Initial(nas, tmsi) => pdu!(NgapPdu, Initiating, procedure::INITIAL_UE_MESSAGE, [
            ie::RanUeNgapId => gnb,
            ie::NasPdu => nas.into(),
            ie::UserLocationInformation => location,
            ie::RrcEstablishmentCause => RrcEstablishmentCause::Emergency;
            ie::FiveGSTmsi => tmsi.map(|own| FiveGSTmsi::new(0, NODE_CODE, own)),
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
        Transport::Setup(nas) => {
            // A transfer with no IE: the user plane is of no concern here.
            let (slice, transfer) = (SNssai::new([1]), [0, 0, 0][..].into());
            let mut session = PduSessionResourceSetupItemSuReq::new(SESSION, slice, transfer);
            session.pdu_session_nas_pdu = Some(nas.into());
            let sessions = [session];
            pdu!(NgapPdu, Initiating, procedure::PDU_SESSION_RESOURCE_SETUP, [
                ie::AmfUeNgapId => amf,
                ie::RanUeNgapId => gnb,
                ie::PduSessionResourceSetupListSuReq => List::new(&sessions),
            ])
        }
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

pub fn nrppa([gnb, amf]: [u32; 2], is_uplink: bool, nrppa: &[u8], routing_id: &[u8]) -> Encoded {
    use sostrace_codec::ngap::{NgapPdu, ie, procedure::*};
    let procedure = if is_uplink {
        UPLINK_UE_ASSOCIATED_NRP_PA_TRANSPORT
    } else {
        DOWNLINK_UE_ASSOCIATED_NRP_PA_TRANSPORT
    };
    pdu!(NgapPdu, Initiating, procedure, [
        ie::AmfUeNgapId => u64::from(amf),
        ie::RanUeNgapId => gnb,
        ie::RoutingId => routing_id.into(),
        ie::NrpPaPdu => nrppa.into(),
    ])
}
