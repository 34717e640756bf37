//! Diameter: SLg, SLh, and what S6a and Cx have to do with the cell identity.

use smol_str::SmolStr;
use sostrace_codec::diameter::{Application, Avp, AvpCode, Avps, Command, Message};
use sostrace_codec::gad::Position;
use sostrace_codec::identity::{Cgi, Ecgi, Sai};

use super::{Reader, bcd_number};
use crate::event::*;
use crate::vocabulary::{Interface, Suite};

/// Server-Assignment-Type: REGISTRATION and RE_REGISTRATION.
const REGISTRATIONS: [u32; 2] = [1, 2];

pub fn read(reader: &mut Reader<'_>) {
    let Ok(message) = Message::decode_partly(reader.message.bytes) else { return };
    let (header, avps) = (message.header, &message.avps);
    let (interface, names) = match (header.application, header.command) {
        (Application::SLG, Command::PROVIDE_LOCATION) => {
            (Interface::Slg, ["Provide-Location-Request", "Provide-Location-Answer"])
        }
        (Application::SLG, Command::LOCATION_REPORT) => {
            (Interface::Slg, ["Location-Report-Request", "Location-Report-Answer"])
        }
        (Application::SLH, Command::LCS_ROUTING_INFO) => {
            (Interface::Slh, ["LCS-Routing-Info-Request", "LCS-Routing-Info-Answer"])
        }
        (Application::S6A, Command::NOTIFY) => {
            (Interface::S6a, ["Notify-Request", "Notify-Answer"])
        }
        (Application::S6A, Command::INSERT_SUBSCRIBER_DATA) => {
            (Interface::S6a, ["Insert-Subscriber-Data-Request", "Insert-Subscriber-Data-Answer"])
        }
        (Application::CX, Command::SERVER_ASSIGNMENT) => {
            (Interface::Cx, ["Server-Assignment-Request", "Server-Assignment-Answer"])
        }
        (Application::RX, Command::AA)
            if header.is_request() && reader.profile.runs(Suite::Ims) =>
        {
            return super::rx::read_request(reader, avps);
        }
        _ => return,
    };
    let is_whole = reader.decoded(Message::decode(reader.message.bytes)).is_some();
    // Relays change the hop-by-hop id, and keep these two.
    let session = avps.get(AvpCode::SESSION_ID).map(|session| session.data());
    let id = ExchangeId::global(Token::of(("diameter", session, header.end_to_end)));
    let mut clues = Clues { caller: caller(avps), ..Clues::default() };
    if !header.is_request() {
        let is_refused =
            header.is_error() || message.result_code().is_some_and(|code| code >= 3000);
        let answer = Answer {
            error: is_refused.then_some(Refusal::Other),
            position: estimate(reader, avps),
            area: area(avps),
            serving: Some(Box::new(serving(avps))),
            detail: avps.get(AvpCode::CIVIC_ADDRESS).map(|_| Box::new(AnswerDetail::OtherForm)),
            ..Answer::default()
        };
        clues.exchange = Some(Pairing::Answers(id));
        return reader.emit(interface, names[1], Fact::Answer(Box::new(answer)), clues);
    }
    let number = |path: &[AvpCode]| avps.at(path)?.as_u32();
    let unread = if is_whole { Client::Absent } else { Client::Unread };
    let client = number(&[AvpCode::LCS_CLIENT_TYPE]).map_or(unread, |code| Client::of(code.into()));
    let emergency =
        !is_whole || number(&[AvpCode::EMERGENCY_SERVICES]).is_some_and(|flags| flags & 1 == 1);
    let fact = match header.command {
        Command::PROVIDE_LOCATION => Fact::Locate(Box::new(Locate {
            kind: number(&[AvpCode::SLG_LOCATION_TYPE]).map(|code| LocationType::of(code.into())),
            client,
            accuracy: number(&[AvpCode::LCS_QOS, AvpCode::HORIZONTAL_ACCURACY])
                .and_then(|code| code.try_into().ok()),
            low_delay: number(&[AvpCode::LCS_QOS, AvpCode::RESPONSE_TIME]) == Some(0),
            target: clues.caller,
            session: None,
            addressee: node_name(avps.get(AvpCode::DESTINATION_HOST)),
            ..Locate::default()
        })),
        Command::LOCATION_REPORT => Fact::Report(Box::new(report(reader, avps))),
        Command::LCS_ROUTING_INFO => Fact::RoutingQuery,
        Command::INSERT_SUBSCRIBER_DATA => Fact::CellQuery,
        Command::NOTIFY => match area(avps) {
            Some(Area::Ecgi(cell)) => Fact::CellNotice { cell, emergency },
            _ if is_whole => return,
            _ => Fact::Other,
        },
        _ if is_whole
            && number(&[AvpCode::SERVER_ASSIGNMENT_TYPE])
                .is_some_and(|kind| !REGISTRATIONS.contains(&kind)) =>
        {
            return;
        }
        _ => Fact::Assignment { emergency },
    };
    clues.standing = match &fact {
        Fact::Locate(locate) if locate.client == Client::Emergency => Standing::Emergency,
        Fact::Report(report) if report.client == Client::Emergency => Standing::Emergency,
        Fact::CellNotice { .. } => Standing::Context,
        _ => Standing::Related,
    };
    if header.command == Command::LOCATION_REPORT && clues.caller.is_anonymous() {
        // Nothing else ties it to its repeats and to its copies behind an agent.
        clues.dialogs.push(id.id);
    }
    clues.exchange = Some(Pairing::Asks(id));
    reader.emit(interface, names[0], fact, clues);
}

/// A Location-Report-Request has no client type; its event tells an emergency.
fn report(reader: &mut Reader<'_>, avps: &Avps<'_>) -> Report {
    let (event, client) = match avps.get(AvpCode::LOCATION_EVENT).and_then(|event| event.as_u32()) {
        Some(0) => (ReportEvent::Origination, Client::Emergency),
        Some(1) => (ReportEvent::Release, Client::Emergency),
        Some(3) => (ReportEvent::Handover, Client::Emergency),
        // The event is for the locations of all clients, so it shows no emergency.
        Some(7) => (ReportEvent::HandoverTo5gc, Client::Absent),
        Some(other) => (ReportEvent::Other(other.into()), Client::Absent),
        None => (ReportEvent::Unread, Client::Unread),
    };
    let has_estimate = avps.get(AvpCode::LOCATION_ESTIMATE).is_some();
    Report {
        event,
        client,
        position: estimate(reader, avps),
        has_estimate,
        area: area(avps),
        serving: serving(avps),
    }
}

fn node_name(avp: Option<Avp<'_>>) -> Option<SmolStr> {
    Some(avp?.as_text()?.to_ascii_lowercase().into())
}

fn serving(avps: &Avps<'_>) -> Serving {
    let mut serving = Serving {
        is_amf: avps.get(AvpCode::AMF_INSTANCE_ID).is_some(),
        sender: node_name(avps.get(AvpCode::ORIGIN_HOST)),
        ..Serving::default()
    };
    for node in [AvpCode::SERVING_NODE, AvpCode::ADDITIONAL_SERVING_NODE] {
        let names = [AvpCode::MME_NAME, AvpCode::SGSN_NAME].map(|name| avps.at(&[node, name]));
        serving.names.extend(names.into_iter().filter_map(node_name));
        let numbers = [AvpCode::MSC_NUMBER, AvpCode::SGSN_NUMBER].map(|own| avps.at(&[node, own]));
        serving
            .numbers
            .extend(numbers.iter().flatten().filter_map(|own| bcd_number(own.as_digits())));
    }
    serving
}

fn caller(avps: &Avps<'_>) -> Caller {
    let text = |avp: Option<Avp<'_>>| {
        avp.and_then(|avp| {
            avp.as_text().map(|text| text.split('@').next().unwrap_or(text).to_owned())
        })
    };
    let imei = avps
        .get(AvpCode::IMEI)
        .or_else(|| avps.at(&[AvpCode::TERMINAL_INFORMATION, AvpCode::IMEI]));
    Caller {
        // On Cx it is the private identity, which is most often made from the IMSI.
        imsi: text(avps.get(AvpCode::USER_NAME))
            .filter(|user| user.len() >= 14)
            .and_then(|user| user.parse().ok()),
        imei: text(imei).and_then(|imei| imei.parse().ok()),
        msisdn: avps.get(AvpCode::MSISDN).and_then(|msisdn| bcd_number(msisdn.as_digits())),
    }
}

fn estimate(reader: &mut Reader<'_>, avps: &Avps<'_>) -> Option<Point> {
    reader.velocity(avps.get(AvpCode::VELOCITY_ESTIMATE).map(|avp| avp.data()));
    let position =
        reader.shape(Position::from_octets(avps.get(AvpCode::LOCATION_ESTIMATE)?.data()))?;
    let age = avps.get(AvpCode::AGE_OF_LOCATION_ESTIMATE).and_then(|avp| avp.as_u32());
    Some(position.dated(Dating::of_age(age)))
}

fn area(avps: &Avps<'_>) -> Option<Area> {
    let in_location = [
        AvpCode::EPS_LOCATION_INFORMATION,
        AvpCode::MME_LOCATION_INFORMATION,
        AvpCode::E_UTRAN_CELL_GLOBAL_IDENTITY,
    ];
    let data = |code| avps.get(code).map(|avp| avp.data());
    let of_esmlc = || avps.at(&[AvpCode::ESMLC_CELL_INFO, AvpCode::ECGI]);
    let ecgi = avps.at(&in_location).or_else(|| avps.get(AvpCode::ECGI)).or_else(of_esmlc);
    let ecgi = ecgi.map(|avp| avp.data());
    let ecgi = ecgi.and_then(|octets| Ecgi::from_octets(octets).ok().map(Area::Ecgi));
    ecgi.or_else(|| Sai::from_octets(data(AvpCode::SERVICE_AREA_IDENTITY)?).ok().map(Area::Sai))
        .or_else(|| Cgi::from_octets(data(AvpCode::CELL_GLOBAL_IDENTITY)?).ok().map(Area::Cgi))
}
