//! EPS and 5GS NAS, in S1AP and NGAP or alone: the caller's identities and bearers, and LPP.

use smallvec::SmallVec;
use sostrace_codec::Codec;
use sostrace_codec::ap::MessageKind::{Initiating, SuccessfulOutcome};
use sostrace_codec::asn1::Octets;
use sostrace_codec::nas::{self, MessageType, Pdu, System};
use sostrace_codec::{ngap, s1ap};

use super::{Reader, bearer, lpp, nrppa};
use crate::event::*;
use crate::message::Protocol;
use crate::vocabulary::Interface;

/// What S1AP and NGAP have in common.
struct Transport<'a> {
    system: System,
    procedure: NasProcedure,
    /// The ids that the base station and the core network give the UE's connection.
    ran_id: Option<u32>,
    core_id: Option<u64>,
    s_tmsi: Option<u64>,
    /// Each bearer that is set up may bring a message of its own.
    nas: SmallVec<[Octets<'a>; 1]>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum NasProcedure {
    Initial,
    Uplink,
    Downlink,
    /// Another base station has taken the UE over.
    Moved,
    Release {
        is_for_detach: bool,
    },
    Released,
}

pub fn read_s1ap(reader: &mut Reader<'_>) {
    use s1ap::{Cause, CauseNas, UeS1apIds, ie, procedure::*};
    let Ok(pdu) = s1ap::S1apPdu::decode(reader.message.bytes) else { return };
    let procedure = match (pdu.procedure_code, pdu.kind) {
        (INITIAL_UE_MESSAGE, _) => NasProcedure::Initial,
        (UPLINK_NAS_TRANSPORT, _) => NasProcedure::Uplink,
        (
            DOWNLINK_NAS_TRANSPORT | INITIAL_CONTEXT_SETUP | E_RAB_SETUP | E_RAB_RELEASE,
            Initiating,
        ) => NasProcedure::Downlink,
        (HANDOVER_NOTIFICATION | PATH_SWITCH_REQUEST, Initiating) => NasProcedure::Moved,
        (UE_CONTEXT_RELEASE, Initiating) => NasProcedure::Release {
            is_for_detach: pdu.ie(ie::Cause).ok().flatten() == Some(Cause::Nas(CauseNas::Detach)),
        },
        (UE_CONTEXT_RELEASE, SuccessfulOutcome) => NasProcedure::Released,
        _ => return,
    };
    let (ran_id, core_id) = match pdu.ie(ie::UeS1apIds).ok().flatten() {
        Some(UeS1apIds::UeS1apIdPair(ids)) => (Some(ids.enb_ue_s1ap_id), Some(ids.mme_ue_s1ap_id)),
        Some(UeS1apIds::MmeUeS1apId(id)) => (None, Some(id)),
        _ => (
            pdu.ie(ie::EnbUeS1apId).ok().flatten(),
            (pdu.ie(ie::MmeUeS1apId).ok().flatten())
                .or_else(|| pdu.ie(ie::SourceMmeUeS1apId).ok().flatten()),
        ),
    };
    let mut nas = SmallVec::from_iter(pdu.ie(ie::NasPdu).ok().flatten());
    for item in pdu.ie(ie::ERabToBeSetupListCtxtSuReq).ok().flatten().unwrap_or_default() {
        nas.extend(item.get(ie::ERabToBeSetupItemCtxtSuReq).ok().and_then(|own| own?.nas_pdu));
    }
    for item in pdu.ie(ie::ERabToBeSetupListBearerSuReq).ok().flatten().unwrap_or_default() {
        nas.extend(
            item.get(ie::ERabToBeSetupItemBearerSuReq).ok().flatten().map(|own| own.nas_pdu),
        );
    }
    let s_tmsi = pdu.ie(ie::STmsi).ok().flatten();
    let s_tmsi = s_tmsi.map(|own| joined(own.mmec[0].into(), own.m_tmsi));
    let core_id = core_id.map(u64::from);
    read(reader, &Transport { system: System::Eps, procedure, ran_id, core_id, s_tmsi, nas });
}

pub fn read_ngap(reader: &mut Reader<'_>) {
    use ngap::{Cause, CauseNas, UeNgapIds, ie, procedure::*};
    let Ok(pdu) = ngap::NgapPdu::decode(reader.message.bytes) else { return };
    let procedure = match (pdu.procedure_code, pdu.kind) {
        (INITIAL_UE_MESSAGE, _) => NasProcedure::Initial,
        (UPLINK_NAS_TRANSPORT, _) => NasProcedure::Uplink,
        (
            DOWNLINK_NAS_TRANSPORT
            | INITIAL_CONTEXT_SETUP
            | PDU_SESSION_RESOURCE_SETUP
            | PDU_SESSION_RESOURCE_RELEASE,
            Initiating,
        ) => NasProcedure::Downlink,
        (UPLINK_UE_ASSOCIATED_NRP_PA_TRANSPORT, _) => NasProcedure::Uplink,
        (DOWNLINK_UE_ASSOCIATED_NRP_PA_TRANSPORT, _) => NasProcedure::Downlink,
        (HANDOVER_NOTIFICATION | PATH_SWITCH_REQUEST, Initiating) => NasProcedure::Moved,
        (UE_CONTEXT_RELEASE, Initiating) => NasProcedure::Release {
            is_for_detach: pdu.ie(ie::Cause).ok().flatten()
                == Some(Cause::Nas(CauseNas::Deregister)),
        },
        (UE_CONTEXT_RELEASE, SuccessfulOutcome) => NasProcedure::Released,
        _ => return,
    };
    let (ran_id, core_id) = match pdu.ie(ie::UeNgapIds).ok().flatten() {
        Some(UeNgapIds::UeNgapIdPair(ids)) => (Some(ids.ran_ue_ngap_id), Some(ids.amf_ue_ngap_id)),
        Some(UeNgapIds::AmfUeNgapId(id)) => (None, Some(id)),
        _ => (
            pdu.ie(ie::RanUeNgapId).ok().flatten(),
            (pdu.ie(ie::AmfUeNgapId).ok().flatten())
                .or_else(|| pdu.ie(ie::SourceAmfUeNgapId).ok().flatten()),
        ),
    };
    let mut nas = SmallVec::from_iter(pdu.ie(ie::NasPdu).ok().flatten());
    let with_context = pdu.ie(ie::PduSessionResourceSetupListCxtReq).ok().flatten();
    nas.extend(with_context.unwrap_or_default().iter().filter_map(|own| own.nas_pdu));
    let alone = pdu.ie(ie::PduSessionResourceSetupListSuReq).ok().flatten();
    nas.extend(alone.unwrap_or_default().iter().filter_map(|own| own.pdu_session_nas_pdu));
    let s_tmsi = pdu.ie(ie::FiveGSTmsi).ok().flatten().map(|own| {
        joined(u64::from(own.amf_set_id) << 6 | u64::from(own.amf_pointer), own.five_g_tmsi)
    });
    let transport = Transport { system: System::FiveGs, procedure, ran_id, core_id, s_tmsi, nas };
    let clues = |reader: &Reader<'_>| connection(reader, &transport);
    match pdu.procedure_code {
        UPLINK_UE_ASSOCIATED_NRP_PA_TRANSPORT => {
            nrppa::read(reader, &pdu, Side::Target, clues(reader))
        }
        DOWNLINK_UE_ASSOCIATED_NRP_PA_TRANSPORT => {
            nrppa::read(reader, &pdu, Side::Server, clues(reader))
        }
        _ => read(reader, &transport),
    }
}

/// An S-TMSI of its two parts.
fn joined(node: u64, tmsi: [u8; 4]) -> u64 {
    node << 32 | u64::from(u32::from_be_bytes(tmsi))
}

pub fn read_bare(reader: &mut Reader<'_>) {
    let system =
        if reader.message.protocol == Protocol::NasEps { System::Eps } else { System::FiveGs };
    let dialogs = [reader.node_pair()].into_iter().collect();
    let clues = Clues { standing: Standing::InDialog, dialogs, ..Clues::default() };
    read_nas(reader, system, reader.message.bytes, None, clues);
}

fn interface(system: System) -> Interface {
    if system == System::Eps { Interface::S1 } else { Interface::N2 }
}

impl NasProcedure {
    fn is_downlink(self) -> bool {
        matches!(self, Self::Downlink | Self::Release { .. })
    }
}

/// The clues of the UE's connection.
fn connection(reader: &Reader<'_>, transport: &Transport<'_>) -> Clues {
    let (procedure, is_downlink) = (transport.procedure, transport.procedure.is_downlink());
    let core =
        if is_downlink { reader.message.source } else { reader.message.destination }.address();
    let mut clues = Clues { standing: Standing::InDialog, ..Clues::default() };
    // The core network's id lasts through a handover to another base station.
    clues.dialogs.extend(transport.core_id.map(|id| Token::of(("core", core, id))));
    clues.dialogs.extend(transport.ran_id.map(|id| Token::of(("ran", reader.node_pair(), id))));
    clues.temporary = transport.s_tmsi.map(bearer::temporary_identity);
    clues.dialog_use = match procedure {
        NasProcedure::Initial => DialogUse::First,
        NasProcedure::Released => DialogUse::Last,
        _ => DialogUse::Ongoing,
    };
    clues
}

fn read(reader: &mut Reader<'_>, transport: &Transport<'_>) {
    let Transport { system, procedure, .. } = *transport;
    let (clues, is_downlink) = (connection(reader, transport), procedure.is_downlink());
    let (name, fact) = match procedure {
        NasProcedure::Release { is_for_detach } => {
            let signal =
                if is_for_detach { BearerSignal::Detach } else { BearerSignal::ContextRelease };
            ("UEContextReleaseCommand", Fact::Bearer(Bearer { system, signal, is_bare: false }))
        }
        NasProcedure::Moved => ("handover", Fact::Other),
        _ if transport.nas.is_empty() && clues.dialog_use != DialogUse::Ongoing => {
            ("UE context", Fact::Other)
        }
        _ => {
            let sender = if is_downlink { Side::Server } else { Side::Target };
            for nas in &transport.nas {
                read_nas(reader, system, &nas.to_cow(), Some(sender), clues.clone());
            }
            return;
        }
    };
    reader.emit(interface(system), name, fact, clues);
}

fn read_nas(
    reader: &mut Reader<'_>,
    system: System,
    bytes: &[u8],
    sender: Option<Side>,
    mut clues: Clues,
) {
    let pdu = Pdu::decode(system, bytes).ok();
    let message = pdu.as_ref().and_then(|pdu| pdu.message().ok());
    if let Some(message) = message.filter(|own| own.lpp().is_some()) {
        return read_lpp(reader, &message, sender, clues);
    }
    let details = message.and(pdu).and_then(|pdu| pdu.details().ok()).unwrap_or_default();
    message.iter().for_each(|message| bearer::add_clues(message, &details, &mut clues));
    let signal = message.and_then(|message| bearer::signal(&message, &details));
    clues.standing = standing(signal.map(|(_, signal)| signal), &clues);
    let named = |kind: MessageType| kind.name().unwrap_or("NAS message");
    let (name, fact) = match (message, signal) {
        (_, Some((kind, signal))) => {
            (named(kind), Fact::Bearer(Bearer { system, signal, is_bare: sender.is_none() }))
        }
        (Some(message), _) if !clues.caller.is_anonymous() || clues.temporary.is_some() => {
            (named(message.kind), Fact::Other)
        }
        (None, _)
            if pdu.is_some_and(|pdu| pdu.may_be_ciphered()) && reader.message.cut.is_none() =>
        {
            ("ciphered NAS message", Fact::CipheredNas)
        }
        _ if clues.dialog_use == DialogUse::Ongoing => return,
        _ => ("UE context", Fact::Other),
    };
    reader.emit(interface(system), name, fact, clues);
}

fn standing(signal: Option<BearerSignal>, clues: &Clues) -> Standing {
    let is_initial = clues.dialog_use == DialogUse::First;
    match signal {
        // A UE also asks for this while its emergency session outlasts the call.
        Some(BearerSignal::Request { wish: Wish::Service, emergency: true }) => Standing::Emergency,
        Some(BearerSignal::Request { emergency: true, .. }) => Standing::Opens,
        Some(BearerSignal::Detach) => Standing::InCall,
        Some(BearerSignal::Request { wish: Wish::Registration, .. }) => Standing::Context,
        _ if !clues.caller.is_anonymous() || (is_initial && clues.temporary.is_some()) => {
            Standing::Context
        }
        _ => Standing::InDialog,
    }
}

fn read_lpp(
    reader: &mut Reader<'_>,
    message: &nas::Message<'_>,
    sender: Option<Side>,
    mut clues: Clues,
) {
    let Some(container) = message.container else { return };
    let session = lpp::routing_identifier(container.additional_information);
    clues.standing = Standing::Related;
    clues.references.extend(Some(session).filter(|_| !container.additional_information.is_empty()));
    // NAS without a carrier shows its direction by its type alone.
    let sender = sender.or(Some(match message.kind {
        MessageType::EPS_UPLINK_GENERIC_NAS_TRANSPORT | MessageType::FIVE_GS_UL_NAS_TRANSPORT => {
            Side::Target
        }
        _ => Side::Server,
    }));
    lpp::read(
        reader,
        container.payload,
        (interface(message.kind.system()), session),
        sender,
        clues,
    );
    if let Some(sender) = sender.filter(|_| reader.message.protocol == Protocol::Ngap) {
        let id = Some(session).filter(|_| !container.additional_information.is_empty());
        let parcel = lpp::parcel(reader, container.payload, sender, id);
        reader.attach(None, Some(parcel));
    }
}
