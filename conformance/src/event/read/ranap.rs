//! RANAP: location reporting, and the call control and identities in NAS.

use sostrace_codec::Codec;
use sostrace_codec::asn1::Enumerated;
use sostrace_codec::gad::Position;
use sostrace_codec::identity::{Imsi, Sai};
use sostrace_codec::nas::cs::{self, MessageType};
use sostrace_codec::ranap::procedure::*;
use sostrace_codec::ranap::{AreaIdentity, PermanentNasUeId, RanapPdu, ie};

use super::salvage::Salvage;
use super::{Reader, bcd_number};
use crate::event::*;
use crate::vocabulary::Interface;

pub fn read(reader: &mut Reader<'_>) {
    let bytes = reader.message.bytes;
    let pdu = reader.decoded(RanapPdu::decode(bytes));
    let salvaged =
        || u8::try_from(Salvage::of(RanapPdu::asn1_type(), bytes).number("procedureCode")?).ok();
    let procedure = pdu.as_ref().map(|pdu| pdu.procedure_code).or_else(salvaged);
    let (pdu, leg) = (pdu.unwrap_or_default(), reader.connection());
    let mut clues = Clues { standing: Standing::InDialog, ..Clues::default() };
    clues.dialogs.push(leg);
    let circuit = |signal| Fact::Circuit(Box::new(Circuit { leg, signal }));
    let (name, fact) = match procedure {
        Some(LOCATION_REPORTING_CONTROL) => {
            let event = reporting_event(reader, &pdu);
            if event.is_none() && reader.defects.is_empty() {
                reader
                    .defect(DefectKind::Undecodable, "LocationReportingControl has no RequestType");
            }
            ("LocationReportingControl", Fact::ReportingControl(event))
        }
        Some(LOCATION_REPORT) => {
            reader.decoded(pdu.ie(ie::VelocityEstimate));
            ("LocationReport", Fact::AreaReport(Box::new(area_report(reader, &pdu))))
        }
        Some(COMMON_ID) => {
            if let Some(Some(PermanentNasUeId::Imsi(imsi))) =
                reader.decoded(pdu.ie(ie::PermanentNasUeId))
            {
                (clues.standing, clues.caller.imsi) =
                    (Standing::Context, Imsi::from_tbcd(&imsi.to_cow()).ok());
            }
            ("CommonID", Fact::Other)
        }
        Some(INITIAL_UE_MESSAGE | DIRECT_TRANSFER) if reader.defects.is_empty() => {
            let Ok(Some(nas)) = pdu.ie(ie::NasPdu) else { return };
            let Some((name, signal)) =
                cs::Message::decode(&nas.to_cow()).ok().and_then(|nas| read_nas(&nas, &mut clues))
            else {
                return;
            };
            (name, signal.map_or(Fact::Other, circuit))
        }
        Some(IU_RELEASE_REQUEST) => ("Iu-ReleaseRequest", circuit(Signal::Release)),
        Some(IU_RELEASE) => {
            clues.dialog_use = DialogUse::Last;
            ("Iu-ReleaseCommand", circuit(Signal::Release))
        }
        _ if reader.defects.is_empty() => return,
        _ => ("RANAP message", Fact::Other),
    };
    reader.emit(Interface::Iu, name, fact, clues);
}

fn read_nas(nas: &cs::Message<'_>, clues: &mut Clues) -> Option<(&'static str, Option<Signal>)> {
    (clues.caller.imsi, clues.caller.imei) = (nas.identities.imsi, nas.identities.imei);
    let (name, signal, standing) = match nas.kind {
        MessageType::EMERGENCY_SETUP => {
            ("Emergency Setup", Some(Signal::EmergencySetup), Standing::Opens)
        }
        // The network's Setup for an incoming call names the calling party.
        MessageType::SETUP if nas.calling.is_none() => {
            ("Setup", Some(Signal::Setup { called: bcd_number(nas.called?) }), Standing::InDialog)
        }
        MessageType::CONNECT => ("Connect", Some(Signal::Answer), Standing::InDialog),
        MessageType::DISCONNECT => ("Disconnect", Some(Signal::Release), Standing::InDialog),
        MessageType::RELEASE | MessageType::RELEASE_COMPLETE => {
            ("Release", Some(Signal::Release), Standing::InDialog)
        }
        _ if clues.caller.is_anonymous() => return None,
        kind => (kind.name().unwrap_or("NAS message"), None, Standing::Context),
    };
    clues.standing = standing;
    Some((name, signal))
}

fn reporting_event(reader: &mut Reader<'_>, pdu: &RanapPdu<'_>) -> Option<ReportingEvent> {
    Some(match reader.decoded(pdu.ie(ie::RequestType))??.event.number() {
        0 => ReportingEvent::StopChangeOfServiceArea,
        1 => ReportingEvent::Direct,
        2 => ReportingEvent::ChangeOfServiceArea,
        other => ReportingEvent::Other(other),
    })
}

fn area_report(reader: &mut Reader<'_>, pdu: &RanapPdu<'_>) -> AreaReport {
    let (sai, position) = match reader.decoded(pdu.ie(ie::AreaIdentity)).flatten() {
        Some(AreaIdentity::Sai(area)) => (reader.decoded(Sai::try_from(&area)), None),
        Some(AreaIdentity::GeographicalArea(area)) => {
            (None, reader.shape(Position::try_from(&area)))
        }
        _ => (None, None),
    };
    let has_cause = matches!(pdu.ie(ie::Cause), Ok(Some(_)))
        || matches!(pdu.ie(ie::LastKnownServiceArea), Ok(Some(_)));
    AreaReport { sai, position, has_cause, event: reporting_event(reader, pdu) }
}
