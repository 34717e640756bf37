//! EPS and 5GS NAS, in S1AP and NGAP or alone: the caller's identities, and LPP.

use sostrace_codec::Codec;
use sostrace_codec::ap::MessageKind;
use sostrace_codec::asn1::Octets;
use sostrace_codec::nas::{MessageType, Pdu, System};
use sostrace_codec::{ngap, s1ap};

use super::{Reader, lpp};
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
    nas: Option<Octets<'a>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum NasProcedure {
    Initial,
    Uplink,
    Downlink,
    Released,
}

pub fn read_s1ap(reader: &mut Reader<'_>) {
    use s1ap::{ie, procedure::*};
    let Ok(pdu) = s1ap::S1apPdu::decode(reader.message.bytes) else { return };
    let procedure = match (pdu.procedure_code, pdu.kind) {
        (INITIAL_UE_MESSAGE, _) => NasProcedure::Initial,
        (UPLINK_NAS_TRANSPORT, _) => NasProcedure::Uplink,
        (DOWNLINK_NAS_TRANSPORT, _) => NasProcedure::Downlink,
        (UE_CONTEXT_RELEASE, MessageKind::SuccessfulOutcome) => NasProcedure::Released,
        _ => return,
    };
    let (ran_id, core_id) = (
        pdu.ie(ie::EnbUeS1apId).ok().flatten(),
        pdu.ie(ie::MmeUeS1apId).ok().flatten().map(u64::from),
    );
    read(
        reader,
        &Transport {
            system: System::Eps,
            procedure,
            ran_id,
            core_id,
            nas: pdu.ie(ie::NasPdu).ok().flatten(),
        },
    );
}

pub fn read_ngap(reader: &mut Reader<'_>) {
    use ngap::{ie, procedure::*};
    let Ok(pdu) = ngap::NgapPdu::decode(reader.message.bytes) else { return };
    let procedure = match (pdu.procedure_code, pdu.kind) {
        (INITIAL_UE_MESSAGE, _) => NasProcedure::Initial,
        (UPLINK_NAS_TRANSPORT, _) => NasProcedure::Uplink,
        (DOWNLINK_NAS_TRANSPORT, _) => NasProcedure::Downlink,
        (UE_CONTEXT_RELEASE, MessageKind::SuccessfulOutcome) => NasProcedure::Released,
        _ => return,
    };
    let (ran_id, core_id) =
        (pdu.ie(ie::RanUeNgapId).ok().flatten(), pdu.ie(ie::AmfUeNgapId).ok().flatten());
    read(
        reader,
        &Transport {
            system: System::FiveGs,
            procedure,
            ran_id,
            core_id,
            nas: pdu.ie(ie::NasPdu).ok().flatten(),
        },
    );
}

pub fn read_bare(reader: &mut Reader<'_>) {
    let system =
        if reader.message.protocol == Protocol::NasEps { System::Eps } else { System::FiveGs };
    let clues = Clues { dialogs: [reader.node_pair()].into_iter().collect(), ..Clues::default() };
    read_nas(reader, system, reader.message.bytes, None, clues);
}

fn read(reader: &mut Reader<'_>, transport: &Transport<'_>) {
    let is_downlink = transport.procedure == NasProcedure::Downlink;
    let core =
        if is_downlink { reader.message.source } else { reader.message.destination }.address();
    let mut clues = Clues::default();
    clues.dialogs.extend(transport.ran_id.map(|id| Token::of(("ran", reader.node_pair(), id))));
    // The core network's id lasts through a handover to another base station.
    clues.dialogs.extend(transport.core_id.map(|id| Token::of(("core", core, id))));
    clues.dialog_use = match transport.procedure {
        NasProcedure::Initial => DialogUse::First,
        NasProcedure::Released => DialogUse::Last,
        _ => DialogUse::Ongoing,
    };
    let sender = if is_downlink { Side::Server } else { Side::Target };
    let nas = transport.nas.unwrap_or_default().to_cow();
    read_nas(reader, transport.system, &nas, Some(sender), clues);
}

fn read_nas(
    reader: &mut Reader<'_>,
    system: System,
    bytes: &[u8],
    sender: Option<Side>,
    mut clues: Clues,
) {
    let interface = if system == System::Eps { Interface::S1 } else { Interface::N2 };
    let pdu = Pdu::decode(system, bytes).ok();
    let message = pdu.as_ref().and_then(|pdu| pdu.message().ok());
    clues.standing = Standing::InDialog;
    let (name, fact) = match &message {
        Some(message @ sostrace_codec::nas::Message { container: Some(container), .. })
            if message.lpp().is_some() =>
        {
            let session = lpp::routing_identifier(container.additional_information);
            clues.standing = Standing::Related;
            clues
                .references
                .extend(Some(session).filter(|_| !container.additional_information.is_empty()));
            // NAS without a carrier shows its direction by its type alone.
            let sender = sender.or(Some(match message.kind {
                MessageType::EPS_UPLINK_GENERIC_NAS_TRANSPORT
                | MessageType::FIVE_GS_UL_NAS_TRANSPORT => Side::Target,
                _ => Side::Server,
            }));
            return lpp::read(reader, container.payload, (interface, session), sender, clues);
        }
        Some(message) if message.identities.imsi.is_some() || message.identities.imei.is_some() => {
            (clues.caller.imsi, clues.caller.imei) =
                (message.identities.imsi, message.identities.imei);
            clues.standing = Standing::Context;
            (message.kind.name().unwrap_or("NAS message"), Fact::Other)
        }
        None if pdu.is_some_and(|pdu| pdu.may_be_ciphered()) && reader.message.cut.is_none() => {
            ("ciphered NAS message", Fact::CipheredNas)
        }
        _ if clues.dialog_use == DialogUse::Ongoing => return,
        _ => ("UE context", Fact::Other),
    };
    reader.emit(interface, name, fact, clues);
}
