//! The MAP location operations, in TCAP.

use sostrace_codec::Codec;
use sostrace_codec::asn1::{Enumerated, Octets};
use sostrace_codec::carrier::Bcd;
use sostrace_codec::gad::Position;
use sostrace_codec::identity::{Cgi, Imei, Imsi, Sai};
use sostrace_codec::map::operation::*;
use sostrace_codec::map::{
    self, AdditionalNumber, Argument, CellGlobalIdOrServiceAreaIdOrLai, LcsLocationInfo, Outcome,
    ServingNodeAddress, SubscriberIdentity,
};
use sostrace_codec::tcap::{Component, Ros, TcMessage};

use super::salvage::Salvage;
use super::{Reader, bcd_number};
use crate::event::*;
use crate::settings::MapExtension;
use crate::vocabulary::Interface;

pub fn read(reader: &mut Reader<'_>) {
    let Some(message) = reader.decoded(TcMessage::decode(reader.message.bytes)) else {
        return read_broken(reader, &Salvage::of(TcMessage::asn1_type(), reader.message.bytes));
    };
    let id = |transaction: Option<Octets<'_>>, invocation: Option<i8>| {
        Some(exchange_id(&transaction?.to_cow(), invocation.map(i64::from)))
    };
    if let (TcMessage::Abort(_), Some(id)) = (&message, id(message.dtid(), None)) {
        let kind = message.application_context().map_or(Refusal::Other, |_| Refusal::OtherContext);
        emit_answer(reader, id, "TCAP Abort", refusal(kind), Clues::default());
    }
    for component in message.components() {
        super::map_context::check(reader, &message, &component);
        match (component.ros(), id(message.dtid(), component.invoke_id())) {
            (Ros::Invoke(_), _) => {
                read_invoke(reader, &component, id(message.otid(), component.invoke_id()))
            }
            (Ros::ReturnResult(_), Some(id)) => read_result(reader, &component, id),
            (Ros::ReturnError(_), Some(id)) => {
                let code = component.error_code();
                let kind = if code == Some(map::error::UNEXPECTED_DATA_VALUE) {
                    Refusal::UnexpectedDataValue
                } else {
                    Refusal::Other
                };
                emit_answer(
                    reader,
                    id,
                    code.and_then(map::error_name).unwrap_or("returnError"),
                    refusal(kind),
                    Clues::default(),
                );
            }
            (_, Some(id)) => {
                emit_answer(reader, id, "TCAP Reject", refusal(Refusal::Other), Clues::default())
            }
            (_, None) => {}
        }
    }
}

fn exchange_id(transaction: &[u8], invocation: Option<i64>) -> ExchangeId {
    ExchangeId { invocation, ..ExchangeId::of_asker(Token::of(("tcap", transaction))) }
}

fn refusal(kind: Refusal) -> Answer {
    Answer { error: Some(kind), ..Answer::default() }
}

fn emit_answer(
    reader: &mut Reader<'_>,
    id: ExchangeId,
    name: &'static str,
    answer: Answer,
    clues: Clues,
) {
    let clues = Clues { exchange: Some(Pairing::Answers(id)), ..clues };
    reader.emit(Interface::Lg, name, Fact::Answer(Box::new(answer)), clues);
}

fn emit_invoke(
    reader: &mut Reader<'_>,
    opcode: i64,
    id: Option<ExchangeId>,
    fact: Fact,
    mut clues: Clues,
) {
    let client = match &fact {
        Fact::Locate(locate) => locate.client,
        Fact::Report(report) => report.client,
        _ => Client::Absent,
    };
    if client == Client::Emergency {
        clues.standing = Standing::Emergency;
    }
    clues.exchange = id.map(Pairing::Asks);
    let interface = if opcode == SEND_ROUTING_INFO_FOR_LCS { Interface::Lh } else { Interface::Lg };
    reader.emit(interface, map::operation_name(opcode).unwrap_or("invoke"), fact, clues);
}

fn read_invoke(reader: &mut Reader<'_>, component: &Component<'_>, id: Option<ExchangeId>) {
    let Some(opcode) = component.opcode() else { return };
    let extension = &reader.profile.map_extension;
    let mut clues = Clues::default();
    let fact = match reader.decoded(Argument::of(component)) {
        Some(Some(Argument::SendRoutingInfoForLcs(argument))) => {
            clues.caller = subscriber(&argument.target_ms);
            Fact::RoutingQuery
        }
        Some(Some(Argument::ProvideSubscriberLocation(argument))) => {
            clues.caller = caller(argument.imsi, argument.msisdn, argument.imei);
            Fact::Locate(Box::new(Locate {
                kind: Some(location_type(
                    argument.location_type.location_estimate_type.number().into(),
                    extension,
                )),
                client: argument.lcs_client_id.map_or(Client::Absent, |client| {
                    Client::of(client.lcs_client_type.number().into())
                }),
                target: clues.caller,
                ..Locate::default()
            }))
        }
        Some(Some(Argument::SubscriberLocationReport(argument))) => {
            clues.caller = caller(argument.imsi, argument.msisdn, argument.imei);
            reader.velocity(argument.velocity_estimate.map(|own| own.to_cow()).as_deref());
            // An ESRD stands for a cell, and so for many callers.
            clues.routing_numbers.extend(argument.na_esrk.and_then(address));
            Fact::Report(Box::new(Report {
                event: report_event(argument.lcs_event.number().into(), extension),
                client: Client::of(argument.lcs_client_id.lcs_client_type.number().into()),
                position: estimate(
                    reader,
                    argument.location_estimate,
                    argument.add_location_estimate,
                )
                .map(|own| own.dated(Dating::of_age(argument.age_of_location_estimate))),
                has_estimate: argument
                    .location_estimate
                    .or(argument.add_location_estimate)
                    .is_some(),
                area: area(argument.cell_id_or_sai, argument.sai_present),
                serving: (argument.target_serving_node_for_handover)
                    .map_or_else(|| serving(&argument.lcs_location_info), target_of_handover),
            }))
        }
        Some(_) => return,
        None => {
            let Some(root) = map::argument_type(opcode) else { return };
            return read_broken_invoke(
                reader,
                opcode,
                id,
                &Salvage::of(root, component.parameter().unwrap_or_default()),
            );
        }
    };
    emit_invoke(reader, opcode, id, fact, clues);
}

fn read_result(reader: &mut Reader<'_>, component: &Component<'_>, id: ExchangeId) {
    let (mut answer, mut clues) = (Answer::default(), Clues::default());
    let name = match component.opcode() {
        Some(PROVIDE_SUBSCRIBER_LOCATION) => "provideSubscriberLocation result",
        Some(SEND_ROUTING_INFO_FOR_LCS) => "sendRoutingInfoForLCS result",
        Some(SUBSCRIBER_LOCATION_REPORT) => "subscriberLocationReport result",
        _ if reader.interest.awaits(id.id) => "returnResult",
        _ => return,
    };
    match reader.decoded(Outcome::of(component)).flatten() {
        Some(Outcome::SendRoutingInfoForLcs(result)) => {
            clues.caller = subscriber(&result.target_ms);
            answer.serving = Some(Box::new(serving(&result.lcs_location_info)));
        }
        Some(Outcome::ProvideSubscriberLocation(result)) => {
            answer.position =
                estimate(reader, Some(result.location_estimate), result.add_location_estimate)
                    .map(|own| own.dated(Dating::of_age(result.age_of_location_estimate)));
            reader.velocity(result.velocity_estimate.map(|own| own.to_cow()).as_deref());
            answer.area = area(result.cell_id_or_sai, result.sai_present);
        }
        Some(Outcome::SubscriberLocationReport(result)) => {
            answer
                .routing_keys
                .extend([result.na_esrk, result.na_esrd].into_iter().flatten().filter_map(address));
            clues.routing_numbers.clone_from(&answer.routing_keys);
        }
        _ => {}
    }
    emit_answer(reader, id, name, answer, clues);
}

/// A TCAP message that does not decode.
fn read_broken(reader: &mut Reader<'_>, fields: &Salvage<'_>) {
    let id = |name| Some(exchange_id(&fields.octets(name)?, fields.number("invokeId")));
    if let Some(opcode) = fields.number("opcode").filter(|_| fields.has("invoke")) {
        read_broken_invoke(reader, opcode, id("otid"), fields);
    } else if let Some(id) = id("dtid") {
        emit_answer(reader, id, "TCAP answer", Answer::default(), Clues::default());
    } else if reader.message.cut.is_none() && names_location_context(reader.message.bytes) {
        reader.emit(Interface::Lg, "TCAP message", Fact::Other, Clues::default());
    }
}

fn names_location_context(bytes: &[u8]) -> bool {
    [map::GATEWAY_CONTEXT, map::ENQUIRY_CONTEXT]
        .iter()
        .any(|context| memchr::memmem::find(bytes, context.as_bytes()).is_some())
}

fn read_broken_invoke(
    reader: &mut Reader<'_>,
    opcode: i64,
    id: Option<ExchangeId>,
    fields: &Salvage<'_>,
) {
    let extension = &reader.profile.map_extension;
    let msisdn = fields.octets("msisdn").and_then(|octets| address(Octets::new(&octets)));
    let caller = Caller { imsi: fields.imsi(), imei: fields.imei(), msisdn };
    let client = fields.number("lcsClientType").map_or(Client::Unread, Client::of);
    let fact = match opcode {
        SEND_ROUTING_INFO_FOR_LCS => Fact::RoutingQuery,
        PROVIDE_SUBSCRIBER_LOCATION => {
            let kind =
                fields.number("locationEstimateType").map(|code| location_type(code, extension));
            Fact::Locate(Box::new(Locate { kind, client, target: caller, ..Locate::default() }))
        }
        SUBSCRIBER_LOCATION_REPORT => {
            let event = fields
                .number("lcs-Event")
                .map_or(ReportEvent::Unread, |code| report_event(code, extension));
            Fact::Report(Box::new(Report {
                event,
                client,
                position: None,
                has_estimate: false,
                area: None,
                serving: Serving::default(),
            }))
        }
        _ => return,
    };
    emit_invoke(reader, opcode, id, fact, Clues { caller, ..Clues::default() });
}

fn location_type(code: i64, extension: &MapExtension) -> LocationType {
    match code {
        _ if code == i64::from(extension.initiate_active_report) => {
            LocationType::InitiateActiveReport
        }
        _ if code == i64::from(extension.terminate_active_report) => {
            LocationType::TerminateActiveReport
        }
        _ => LocationType::of(code),
    }
}

fn report_event(code: i64, extension: &MapExtension) -> ReportEvent {
    match code {
        _ if code == i64::from(extension.active_reporting) => ReportEvent::ActiveReporting,
        0 => ReportEvent::Origination,
        1 => ReportEvent::Release,
        5 => ReportEvent::Handover,
        _ => ReportEvent::Other(code),
    }
}

/// The digits of an AddressString.
fn address(octets: Octets<'_>) -> Option<Number> {
    bcd_number(Bcd::from_tbcd(octets.to_cow().get(1..)?))
}

fn caller(imsi: Option<Octets<'_>>, msisdn: Option<Octets<'_>>, imei: Option<[u8; 8]>) -> Caller {
    Caller {
        imsi: imsi.and_then(|imsi| Imsi::from_tbcd(&imsi.to_cow()).ok()),
        imei: imei.and_then(|imei| Imei::from_tbcd(&imei).ok()),
        msisdn: msisdn.and_then(address),
    }
}

fn subscriber(identity: &SubscriberIdentity<'_>) -> Caller {
    match *identity {
        SubscriberIdentity::Imsi(imsi) => caller(Some(imsi), None, None),
        SubscriberIdentity::Msisdn(msisdn) => caller(None, Some(msisdn), None),
        _ => Caller::default(),
    }
}

fn target_of_handover(node: ServingNodeAddress<'_>) -> Serving {
    let mut target = Serving { is_target: true, ..Serving::default() };
    match node {
        ServingNodeAddress::MscNumber(number) => target.numbers.extend(address(number)),
        ServingNodeAddress::SgsnNumber(number) => {
            target.numbers.extend(address(number));
            target.packet_switched = true;
        }
        ServingNodeAddress::MmeNumber(name) => {
            target.names.push(String::from_utf8_lossy(&name.to_cow()).to_ascii_lowercase().into());
        }
        _ => {}
    }
    target
}

fn serving(info: &LcsLocationInfo<'_>) -> Serving {
    let additional = match info.additional_number {
        Some(AdditionalNumber::MscNumber(number) | AdditionalNumber::SgsnNumber(number)) => {
            Some(number)
        }
        _ => None,
    };
    let numbers =
        [info.network_node_number].into_iter().chain(additional).filter_map(address).collect();
    Serving { numbers, packet_switched: info.gprs_node_indicator, ..Serving::default() }
}

fn area(cell: Option<CellGlobalIdOrServiceAreaIdOrLai>, is_sai: bool) -> Option<Area> {
    let CellGlobalIdOrServiceAreaIdOrLai::CellGlobalIdOrServiceAreaIdFixedLength(octets) = cell?
    else {
        return None;
    };
    if is_sai {
        Sai::from_octets(&octets).map(Area::Sai)
    } else {
        Cgi::from_octets(&octets).map(Area::Cgi)
    }
    .ok()
}

/// A one-octet estimate only fills the place, where the additional one has the shape.
fn estimate(
    reader: &mut Reader<'_>,
    main: Option<Octets<'_>>,
    additional: Option<Octets<'_>>,
) -> Option<Point> {
    match (main, additional) {
        (Some(main), additional) if main.len() > 1 || additional.is_none() => {
            reader.shape(Position::from_ext_geographical_information(&main.to_cow()))
        }
        (_, additional) => reader.shape(Position::from_octets(&additional?.to_cow())),
    }
}
