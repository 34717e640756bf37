//! MLP, HELD and LoST, each exchange on a TCP connection of its own.

use std::time::Duration;

use sostrace_codec::mlp::{self, Client, Kind, Msid, MsidType, Outcome, Report, Time, Trigger};
use sostrace_codec::pidf::{Location, Presence};
use sostrace_codec::{held, lost};

use super::utc;
use crate::Protocol;
use crate::synth::call::{Call, WayToPsap};
use crate::synth::caller::Place;
use crate::synth::network::{DOMAIN, Node};

const POSITION_METHOD_FAILURE: u16 = 6;

/// A request that awaits its response.
pub struct HttpTransaction {
    ends: [Node; 2],
    protocol: Protocol,
    connection: u64,
    answer: Kind,
}

impl HttpTransaction {
    fn post(call: &mut Call, ends: [Node; 2], protocol: Protocol, document: String) -> Self {
        let connection = call.connection();
        let target = match protocol {
            Protocol::Held => location_path(call),
            Protocol::Lost => "/lost".into(),
            _ => "/mlp".into(),
        };
        call.send_with(ends[0], ends[1], protocol, Ok(document.into()), |packet| {
            (packet.connection, packet.target) = (Some(connection), Some(target));
        });
        Self { ends, protocol, connection, answer: Kind::EmeLia }
    }

    pub fn respond(self, call: &mut Call, document: String) {
        self.respond_with(call, 200, document);
    }

    pub fn respond_with(self, call: &mut Call, status: u16, document: String) {
        call.send_with(self.ends[1], self.ends[0], self.protocol, Ok(document.into()), |packet| {
            (packet.connection, packet.status) = (Some(self.connection), Some(status));
        });
    }

    /// The document that answers a query with a position, or says that there is none.
    pub fn document(&self, call: &Call, place: Option<Place>) -> String {
        match (self.protocol, place) {
            (Protocol::Held, Some(place)) => {
                held::Message::Response(held::Response::new(presence(place))).to_string()
            }
            (Protocol::Held, None) => {
                held::Message::Error(held::Failure::new("locationUnknown")).to_string()
            }
            _ => result(call, self.answer, place).to_string(),
        }
    }

    pub fn answer(self, call: &mut Call, place: Option<Place>) {
        let document = self.document(call, place);
        self.respond(call, document);
    }

    /// The client gives up after this long.
    pub fn abandon(self, call: &mut Call, seconds: f64) {
        call.wait(seconds);
        call.close(self.connection);
    }
}

fn location_path(call: &Call) -> String {
    format!("/location/{:x}", call.index.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15))
}

/// Where the PSAP asks for the caller's location with HELD.
pub fn location_uri(call: &Call, server: Node) -> String {
    format!("http://{}{}", server.host(), location_path(call))
}

pub fn presence(place: Place) -> Presence<'static> {
    Presence::new(format!("pres:caller@{DOMAIN}"), Location::at(place.position()))
}

fn msid(call: &Call) -> Msid<'static> {
    match call.caller.msisdn() {
        Some(msisdn) => Msid::new(MsidType::Msisdn, msisdn.to_string()),
        None => Msid::new(MsidType::Imei, call.caller.imei.to_string()),
    }
}

fn result(call: &Call, kind: Kind, place: Option<Place>) -> mlp::Message<'static> {
    let age = Duration::from_mins(place.map_or(0, |own| own.age.into()));
    let time = Time::utc(utc(call.now - age).strftime("%Y%m%d%H%M%S").to_string());
    let mut report = match place {
        Some(place) => Report::located(msid(call), time, place.position()),
        None => {
            let failure = Outcome::new(POSITION_METHOD_FAILURE, "POSITION METHOD FAILURE");
            Report::failed(msid(call), time, failure)
        }
    };
    report.esrk =
        (call.has_key && kind.is_emergency()).then(|| call.caller.esqk.to_string().into());
    let mut message = mlp::Message::new(kind);
    message.reports.push(report);
    message
}

fn request(call: &Call, kind: Kind, client: Node) -> mlp::Message<'static> {
    let (mut message, esqk) = (mlp::Message::new(kind), call.caller.esqk.to_string());
    message.client = Some(Client::new(client.host()));
    message.location_type = Some(mlp::LocationType::Current);
    if call.delivery == WayToPsap::Isup {
        message.targets.push(Msid::new(MsidType::Msisdn, esqk));
    } else {
        message.targets.push(msid(call));
        message.esrk = call.has_key.then(|| esqk.into());
    }
    message
}

/// The PSAP asks `lrf` for the caller's current location.
pub fn query(call: &mut Call, lrf: Node) -> HttpTransaction {
    let (protocol, document) = if call.delivery == WayToPsap::SipWithUri {
        let mut request = held::Request::default();
        request.response_time = Some(held::ResponseTime::EmergencyDispatch);
        request.location_types.push(held::LocationType::Geodetic);
        (Protocol::Held, held::Message::Request(request).to_string())
    } else {
        (Protocol::Mlp, request(call, Kind::EmeLir, call.psap).to_string())
    };
    HttpTransaction::post(call, [call.psap, lrf], protocol, document)
}

/// The PSAP asks for the answer to come in a report, and is given this `req_id` for it.
pub fn query_asynchronously(call: &mut Call) -> String {
    let (mut query, mut receipt) =
        (request(call, Kind::EmeLir, call.psap), mlp::Message::new(Kind::EmeLia));
    let id = call.id().to_string();
    (query.asynchronous, receipt.request_id) = (true, Some(id.clone().into()));
    HttpTransaction::post(call, [call.psap, Node::Lrf], Protocol::Mlp, query.to_string())
        .respond(call, receipt.to_string());
    id
}

pub fn answer_in_report(call: &mut Call, request_id: String, place: Option<Place>) {
    let mut message = result(call, Kind::EmeLirep, place);
    message.request_id = Some(request_id.into());
    HttpTransaction::post(call, [Node::Lrf, call.psap], Protocol::Mlp, message.to_string())
        .respond(call, String::new());
}

/// A value-added service asks for a subscriber's location.
pub fn standard_query(call: &mut Call) -> HttpTransaction {
    let document = request(call, Kind::Slir, Node::Application).to_string();
    let exchange =
        HttpTransaction::post(call, [Node::Application, Node::Lrf], Protocol::Mlp, document);
    HttpTransaction { answer: Kind::Slia, ..exchange }
}

/// The GMLC pushes an `emerep` or an `slrep` to a PSAP.
pub fn push(call: &mut Call, psap: Node, kind: Kind, place: Place) {
    let mut message = result(call, kind, Some(place));
    message.trigger = (kind == Kind::Emerep).then_some(Trigger::Origination);
    HttpTransaction::post(call, [Node::Lrf, psap], Protocol::Mlp, message.to_string())
        .respond(call, String::new());
}

/// The E-CSCF asks LoST for the PSAP of a place, and is given this URI.
pub fn find_service(call: &mut Call, service: &str, place: Place, psap: &str) {
    let request = lost::Request::new(service, Location::at(place.position()));
    let document = lost::Message::Request(request).to_string();
    let query = HttpTransaction::post(call, [Node::Ecscf, Node::Ecrf], Protocol::Lost, document);
    let mut mapping = lost::Mapping::default();
    (mapping.source, mapping.source_id) = (Node::Ecrf.host().into(), "1".into());
    (mapping.last_updated, mapping.expires) = (utc(call.now).to_string().into(), "NO-CACHE".into());
    (mapping.service, mapping.uris) = (service.into(), vec![psap.into()]);
    query.respond(call, lost::Message::Response(lost::Response::new(mapping)).to_string());
}
