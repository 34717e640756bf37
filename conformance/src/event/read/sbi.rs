//! The location services of a 5G core: Ngmlc, Namf and Nlmf, and the GMLC's query to the UDM.

use sostrace_codec::sbi::{self, Message, UeId};

use super::{Reader, lpp, nrppa};
use crate::event::*;
use crate::message::Http;
use crate::vocabulary::Interface;

/// The code of a value that MAP has no number for.
const UNNUMBERED: i64 = -1;

pub fn read(reader: &mut Reader<'_>) {
    // Half a JSON document says nothing. The checker notes it as a loss on its link.
    if reader.message.cut.is_some() {
        return;
    }
    let is_awaited = |reader: &Reader<'_>| reader.interest.awaits(reader.http_exchange().id);
    match reader.message.http {
        Some(Http::Operation { method, target }) => request(reader, method, target),
        Some(Http::Request(target)) => request(reader, None, Some(target)),
        _ if is_awaited(reader) => response(reader),
        _ if !sbi::may_concern_location(reader.message.bytes) => {}
        None if Message::parse(reader.message.bytes)
            .is_ok_and(|it| it.operation(None).is_some()) =>
        {
            request(reader, None, None);
        }
        _ => response(reader),
    }
}

fn request(reader: &mut Reader<'_>, method: Option<&str>, path: Option<&str>) {
    let bytes = reader.message.bytes;
    let by_path = path.and_then(Operation::of_path);
    let is_of_interest = match by_path {
        Some(Operation::AmfRegistration) => method.map_or(bytes.is_empty(), |own| own == "GET"),
        // Most transfers are the SMF's.
        Some(Operation::N1N2MessageTransfer) | None => sbi::may_concern_location(bytes),
        Some(_) => true,
    };
    if !is_of_interest {
        return;
    }
    let mut clues =
        Clues { exchange: Some(Pairing::Asks(reader.http_exchange())), ..Clues::default() };
    let in_path = path.and_then(UeId::in_path);
    let body = match Message::parse(bytes) {
        Ok(body) => body,
        Err(error) => return broken_request(reader, by_path, in_path, clues, error),
    };
    let Some(operation) = body.operation(path) else { return };
    let mut service =
        Sbi { operation: Some(operation), has_path: path.is_some(), ..details(&body) };
    clues.caller = caller(&body);
    let named_in_body = clues.caller;
    in_path.into_iter().for_each(|id| add_identity(id, &mut clues.caller, &mut service.session));
    clues.references.extend(service.session);
    let client = client(service.client.as_deref());
    let standing =
        if client == Client::Emergency { Standing::Emergency } else { Standing::Related };
    let (interface, fact, standing) = match operation {
        Operation::ProvideLocation if matches!(client, Client::Other(_)) => return,
        Operation::ProvideLocation => {
            let asked = location_type(body.text(&["locationTypeRequested"]));
            (Interface::Ngmlc, Fact::Query(LocationQuery { asked, is_held: false }), standing)
        }
        Operation::AmfRegistration => (Interface::Nl6, Fact::RoutingQuery, standing),
        Operation::ProvidePosInfo => {
            let kind = location_type(body.text(&["lcsLocation"]));
            let locate = Locate { kind, client, target: named_in_body, ..Locate::default() };
            (Interface::Nl2, Fact::Locate(Box::new(locate)), standing)
        }
        Operation::DetermineLocation => {
            let session = Some(service.session.unwrap_or(lpp::routing_identifier(&[])));
            let locate = Locate { client, target: named_in_body, session, ..Locate::default() };
            (Interface::Nl1, Fact::Locate(Box::new(locate)), standing)
        }
        Operation::EventNotify | Operation::LmfEventNotify => {
            let Some(event) = report_event(&body) else { return };
            let standing = match event {
                ReportEvent::Other(_) => Standing::InCall,
                _ => Standing::Emergency,
            };
            (Interface::Nl2, Fact::Report(Box::new(report(reader, &body, event))), standing)
        }
        Operation::CancelLocation => {
            let session = service.session.unwrap_or(lpp::routing_identifier(&[]));
            let interface = match path {
                Some(path) if path.contains("/namf-loc/") => Interface::Nl2,
                Some(path) if path.contains("/ngmlc-loc/") => Interface::Ngmlc,
                _ => Interface::Nl1,
            };
            (interface, Fact::SessionEnd { session, failed: true }, Standing::InCall)
        }
        Operation::N1N2TransferFailure => {
            let uri = body.text(&["n1n2MsgDataUri"]).and_then(UeId::in_path);
            uri.into_iter()
                .for_each(|id| add_identity(id, &mut clues.caller, &mut service.session));
            clues.references.extend(service.session);
            (Interface::Nl1, Fact::Other, Standing::InCall)
        }
        _ => return positioning(reader, &body, service, clues),
    };
    reader.emit(interface, operation.name(), fact, Clues { standing, ..clues });
    reader.attach(Some(service), None);
}

/// A transfer or a notification, with LPP or NRPPa.
fn positioning(reader: &mut Reader<'_>, body: &Message<'_>, mut service: Sbi, mut clues: Clues) {
    let is_lpp = body.lpp() != Ok(None);
    let payload = if is_lpp { body.lpp() } else { body.nrppa() };
    service.dangling = payload.as_ref().err().map(|error| error.to_string().into());
    let payload = payload.ok().flatten();
    let is_transfer = service.operation == Some(Operation::N1N2MessageTransfer);
    let mut sender = if is_transfer { Side::Server } else { Side::Target };
    // Without its path, a notification with few members looks like a transfer.
    let told = |payload| if is_lpp { lpp::sender(payload) } else { nrppa::sender(payload) };
    if !service.has_path && payload.and_then(told) == Some(Side::Target) {
        sender = Side::Target;
        service.operation =
            Some(if is_lpp { Operation::N1MessageNotify } else { Operation::N2InfoNotify });
    }
    if clues.caller.is_anonymous() && sender == Side::Target {
        clues.standing = Standing::InCall;
    }
    let name = service.operation.map_or("", Operation::name);
    let parcel = match payload {
        Some(payload) if is_lpp => {
            let session = service.session.unwrap_or(lpp::routing_identifier(&[]));
            lpp::read(reader, payload, (Interface::Nl1, session), Some(sender), clues);
            lpp::parcel(reader, payload, sender, service.session)
        }
        Some(payload) => {
            reader.emit(Interface::Nl1, name, Fact::Other, clues);
            nrppa::parcel(payload, sender, service.session)
        }
        None => {
            reader.emit(Interface::Nl1, name, Fact::Other, clues);
            Parcel { is_lpp, sender, id: service.session, octets: None, transaction: None }
        }
    };
    reader.attach(Some(service), Some(parcel));
}

/// A body that is no JSON still shows its identities, and its path or a member what it was to be.
fn broken_request(
    reader: &mut Reader<'_>,
    by_path: Option<Operation>,
    in_path: Option<UeId<'_>>,
    mut clues: Clues,
    error: sbi::Error,
) {
    let text = String::from_utf8_lossy(reader.message.bytes);
    let is_notification = text.contains("\"locationEvent\"");
    let Some(operation) = by_path.or(is_notification.then_some(Operation::EventNotify)) else {
        return;
    };
    let mut service = Sbi { operation: Some(operation), ..Sbi::default() };
    for id in in_path.into_iter().chain(text.split('"').filter_map(UeId::parse)) {
        add_identity(id, &mut clues.caller, &mut service.session);
    }
    clues.references.extend(service.session);
    if text.contains("\"EMERGENCY_") {
        clues.standing = Standing::Emergency;
    }
    let locate = Locate { client: Client::Unread, target: clues.caller, ..Locate::default() };
    let (interface, fact) = match operation {
        Operation::ProvideLocation => {
            (Interface::Ngmlc, Fact::Query(LocationQuery { asked: None, is_held: false }))
        }
        Operation::ProvidePosInfo => (Interface::Nl2, Fact::Locate(Box::new(locate))),
        Operation::DetermineLocation => (Interface::Nl1, Fact::Locate(Box::new(locate))),
        Operation::EventNotify => {
            let (event, client, serving) =
                (ReportEvent::Unread, Client::Unread, Serving::default());
            let report =
                Report { event, client, position: None, has_estimate: false, area: None, serving };
            (Interface::Nl2, Fact::Report(Box::new(report)))
        }
        _ => (Interface::Nl1, Fact::Other),
    };
    reader.defect(DefectKind::Undecodable, error);
    reader.emit(interface, operation.name(), fact, clues);
    reader.attach(Some(service), None);
}

/// It gets its interface and its name from its request.
fn response(reader: &mut Reader<'_>) {
    let (mut answer, mut service) = (Answer::default(), Sbi::default());
    let mut clues =
        Clues { exchange: Some(Pairing::Answers(reader.http_exchange())), ..Clues::default() };
    let mut status = reader.http_status();
    match Message::parse(reader.message.bytes) {
        Ok(body) => {
            service = details(&body);
            service.amf = body.text(&["targetServingNode"]).map(Into::into);
            let stated = body.number(&["status"]).or_else(|| body.number(&["error", "status"]));
            status = status.or(stated.map(|code| code as u16));
            (answer.position, answer.area) = (estimate(reader, &body), cell(&body));
            let has_other_form = body.has(&["civicAddress"]) || service.has(Member::Estimate);
            answer.detail = (has_other_form && answer.position.is_none())
                .then(|| Box::new(AnswerDetail::OtherForm));
            clues.caller = caller(&body);
        }
        // A proxy may word its error in any form.
        Err(_) if status.is_none_or(|status| status >= 300) => answer.error = Some(Refusal::Other),
        Err(error) => reader.defect(DefectKind::Undecodable, error),
    }
    (service.status, service.is_reset) = (status, reader.message.http == Some(Http::Reset));
    let has_cause = service.cause.as_deref().is_some_and(|cause| {
        !["N1_N2_TRANSFER_INITIATED", "ATTEMPTING_TO_REACH_UE", "WAITING_FOR_ASYNCHRONOUS_TRANSFER"]
            .contains(&cause)
    });
    if service.is_reset || has_cause || status.is_some_and(|status| status >= 300) {
        answer.error = Some(Refusal::Other);
    }
    reader.emit(Interface::Nl2, "response", Fact::Answer(Box::new(answer)), clues);
    reader.attach(Some(service), None);
}

fn details(body: &Message<'_>) -> Sbi {
    let has = |name| body.has(&[name]);
    let is_true = |name| body.flag(&[name]) == Some(true);
    let members = [
        (Member::Supi, has("supi")),
        (Member::Gpsi, has("gpsi")),
        (Member::Pei, has("pei")),
        (Member::Ncgi, has("ncgi")),
        (Member::Ecgi, has("ecgi")),
        (Member::AccessPoint, has("tnapId") || has("twapId")),
        (Member::LcsLocation, has("lcsLocation")),
        (Member::Estimate, has("locationEstimate") || has("localLocationEstimate")),
        (Member::DirectReport, is_true("directReportInd")),
        (Member::CountryCheck, is_true("ueCountryDetInd")),
        (Member::NoLpp, body.flag(&["ueLcsCap", "lppSupport"]) == Some(false)),
        (
            Member::NfId,
            body.has(&["n1MessageContainer", "nfId"])
                || body.has(&["n2InfoContainer", "nrppaInfo", "nfId"]),
        ),
        (Member::Guami, has("guami")),
        (Member::MmeName, has("targetMmeName")),
        (Member::MmeRealm, has("targetMmeRealm")),
        (Member::Srvcc, is_true("utranSrvccInd")),
    ];
    let text = |names: [&str; 2]| names.into_iter().find_map(|name| body.text(&[name]));
    Sbi {
        cause: body.cause().map(Into::into),
        session: body.correlation_id().map(|id| lpp::routing_identifier(id.as_bytes())),
        client: text(["lcsClientType", "externalClientType"]).map(Into::into),
        amf: text(["amfId", "servingNode"]).map(Into::into),
        members: members
            .iter()
            .map(|&(member, is_there)| u32::from(is_there) << member as u32)
            .sum(),
        ..Sbi::default()
    }
}

fn caller(body: &Message<'_>) -> Caller {
    Caller { imsi: body.imsi(), imei: body.imei(), msisdn: body.msisdn().and_then(Number::parse) }
}

fn add_identity(id: UeId<'_>, caller: &mut Caller, session: &mut Option<Token>) {
    match id {
        UeId::Imsi(imsi) => _ = caller.imsi.get_or_insert(imsi),
        UeId::Imei(imei) => _ = caller.imei.get_or_insert(imei),
        UeId::Msisdn(digits) => caller.msisdn = caller.msisdn.or(Number::parse(digits)),
        UeId::Session(id) => _ = session.get_or_insert(lpp::routing_identifier(id.as_bytes())),
        _ => {}
    }
}

fn client(name: Option<&str>) -> Client {
    name.map_or(Client::Absent, |name| match name {
        "EMERGENCY_SERVICES" => Client::Emergency,
        "VALUE_ADDED_SERVICES" => Client::Other(1),
        "LAWFUL_INTERCEPT_SERVICES" => Client::Other(3),
        _ if name.starts_with("PLMN_OPERATOR_") => Client::Other(2),
        _ => Client::Other(UNNUMBERED),
    })
}

fn location_type(name: Option<&str>) -> Option<LocationType> {
    Some(match name? {
        "CURRENT_LOCATION" => LocationType::Current,
        "CURRENT_OR_LAST_KNOWN_LOCATION" => LocationType::CurrentOrLastKnown,
        "INITIAL_LOCATION" => LocationType::Initial,
        _ => LocationType::Other(UNNUMBERED),
    })
}

/// None for the events of a deferred location.
fn report_event(body: &Message<'_>) -> Option<ReportEvent> {
    match body.text(&["locationEvent"]) {
        Some("EMERGENCY_CALL_ORIGINATION") => Some(ReportEvent::Origination),
        Some("EMERGENCY_CALL_RELEASE") => Some(ReportEvent::Release),
        Some("EMERGENCY_CALL_HANDOVER") => Some(ReportEvent::Handover),
        _ => body.has(&["lirReference"]).then_some(ReportEvent::Other(UNNUMBERED)),
    }
}

fn report(reader: &mut Reader<'_>, body: &Message<'_>, event: ReportEvent) -> Report {
    Report {
        event,
        client: Client::Emergency,
        position: estimate(reader, body),
        has_estimate: body.has(&["locationEstimate"]),
        area: cell(body),
        serving: Serving::default(),
    }
}

fn estimate(reader: &mut Reader<'_>, body: &Message<'_>) -> Option<Point> {
    let position = reader.shape(body.estimate().transpose()?)?;
    let age = body.number(&["ageOfLocationEstimate"]).map(|minutes| minutes as u32);
    Some(position.dated(Dating::of_age(age)))
}

fn cell(body: &Message<'_>) -> Option<Area> {
    body.ncgi().map(Area::Ncgi).or_else(|| body.ecgi().map(Area::Ecgi))
}
