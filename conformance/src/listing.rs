//! One line for each message of a trace, emergency or not.

use std::collections::VecDeque;

use serde::Serialize;
use sostrace_codec::ap::MessageKind;
use sostrace_codec::ss7::isup;
use sostrace_codec::tcap::{Ros, TcMessage};
use sostrace_codec::{Codec, diameter, gtp, held, lcsap, map, mlp, ngap, ranap, s1ap, sbi, sip};

use crate::event::read::{self, Interest};
use crate::event::{Event, Fact, Token};
use crate::message::{Endpoint, Frame, Http, LossReason, Message, Protocol};
use crate::settings::Settings;

/// How many MAP dialogues are remembered, to know their later messages by.
const DIALOGUES: usize = 1024;

#[derive(Clone, Debug, Serialize)]
pub struct Line<'a> {
    #[serde(flatten)]
    pub frame: Frame,
    pub time: f64,
    pub protocol: Protocol,
    pub from: String,
    pub to: String,
    pub name: String,
    #[serde(flatten)]
    pub sip: Option<SipFields<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cut: Option<LossReason>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hex: Option<String>,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct SipFields<'a> {
    pub call_id: Option<&'a str>,
    pub cseq: Option<u32>,
    pub method: Option<&'a str>,
    pub status: Option<u16>,
}

#[derive(Default)]
pub struct Lister {
    cache: read::Cache,
    profile: Settings,
    map_dialogues: VecDeque<Token>,
}

struct NoCalls;

impl Interest for NoCalls {
    fn follows(&self, _: Token) -> bool {
        false
    }

    fn awaits(&self, _: Token) -> bool {
        false
    }
}

impl Lister {
    /// A lister whose lines have the octets of their message.
    pub fn with_hex() -> Self {
        let mut lister = Self::default();
        lister.cache.carried_lpp = Some(Vec::new());
        lister
    }

    /// The line of a message, and then one for each LPP message inside it.
    pub fn lines<'a>(&mut self, message: &Message<'a>) -> Vec<Line<'a>> {
        let mut line = Line {
            frame: message.frame,
            time: message.time.as_micros() as f64 / 1e6,
            protocol: message.protocol,
            from: endpoint(&message.source),
            to: endpoint(&message.destination),
            name: String::new(),
            sip: None,
            cut: message.cut,
            hex: self.cache.carried_lpp.is_some().then(|| hex::encode(message.bytes)),
        };
        let events = self.events(message);
        let own_event = || {
            events
                .first()
                .filter(|event| !event.is_undecodable())
                .map(|event| event.name.to_owned())
        };
        let bytes = message.bytes;
        let name = match message.protocol {
            Protocol::Sip => sip_name(bytes, line.sip.insert(SipFields::default())),
            Protocol::Map | Protocol::Tcap => self.tcap_name(bytes, &mut line.protocol),
            Protocol::Ranap => ranap::RanapPdu::decode(bytes)
                .ok()
                .map(|pdu| procedure(pdu.procedure_name(), pdu.kind))
                .map(|name| with_nas(name, &events)),
            Protocol::Lcsap => lcsap::LcsApPdu::decode(bytes)
                .ok()
                .map(|pdu| procedure(pdu.procedure_name(), pdu.kind)),
            Protocol::S1ap => s1ap::S1apPdu::decode(bytes)
                .ok()
                .map(|pdu| procedure(pdu.procedure_name(), pdu.kind))
                .map(|name| with_nas(name, &events)),
            Protocol::Ngap => ngap::NgapPdu::decode(bytes)
                .ok()
                .map(|pdu| procedure(pdu.procedure_name(), pdu.kind))
                .map(|name| with_nas(name, &events)),
            Protocol::Isup => isup::Message::decode(bytes)
                .ok()
                .map(|own| format!("{}, circuit {}", own.kind(), own.circuit())),
            Protocol::Diameter => {
                diameter::Message::decode(bytes).ok().map(|diameter::Message { header, .. }| {
                    format!(
                        "{} {} {}",
                        header.application,
                        header.command,
                        if header.is_request() { "request" } else { "answer" }
                    )
                })
            }
            Protocol::Gtp => {
                gtp::Message::decode(bytes).ok().map(|own| own.header().kind.to_string())
            }
            Protocol::Ulp => ulp_name(bytes),
            Protocol::Mlp => mlp::Message::parse(bytes)
                .ok()
                .map(|own| own.kind.as_str().into())
                .or_else(|| http_name(message)),
            Protocol::Held => held_name(bytes).or_else(|| http_name(message)),
            Protocol::Lost => lost_name(bytes).or_else(|| http_name(message)),
            Protocol::Sbi => Some(sbi_name(message)),
            Protocol::Floor => floor_name(bytes),
            Protocol::Rtp => Some("RTP".into()),
            Protocol::Lpp => own_event(),
            Protocol::NasEps | Protocol::Nas5gs => {
                own_event().or_else(|| Some("NAS message".into()))
            }
        };
        line.name = name.unwrap_or_else(|| {
            if message.cut.is_some() { "(cut short)" } else { "(does not decode)" }.into()
        });
        let inside = events.iter().filter(|event| {
            matches!(event.fact, Fact::Lpp(_)) && message.protocol != Protocol::Lpp
        });
        let mut carried = self.cache.carried_lpp.as_mut().map(std::mem::take).into_iter().flatten();
        let inside: Vec<Line<'a>> = inside
            .map(|event| Line {
                protocol: Protocol::Lpp,
                name: event.name.into(),
                hex: carried.next().map(hex::encode),
                ..line.clone()
            })
            .collect();
        [line].into_iter().chain(inside).collect()
    }

    /// The events of the protocols that carry NAS or LPP.
    fn events(&mut self, message: &Message<'_>) -> Vec<Event> {
        use Protocol::*;
        let mut events = Vec::new();
        if matches!(message.protocol, Ranap | Lcsap | S1ap | Ngap | Ulp | Lpp | NasEps | Nas5gs) {
            read::read(message, &self.profile, &NoCalls, &mut self.cache, &mut events);
        } else if message.protocol == Sbi
            && sbi::may_concern_location(message.bytes)
            && let Ok(Some(bytes)) = sbi::Message::parse(message.bytes).and_then(|it| it.lpp())
        {
            return self.events(&Message { protocol: Lpp, bytes, ..*message });
        }
        events.into_iter().map(|(event, _)| event).collect()
    }

    fn tcap_name(&mut self, bytes: &[u8], protocol: &mut Protocol) -> Option<String> {
        let message = TcMessage::decode(bytes).ok();
        // In MAP's arc of application contexts, 50 to 52 are CAMEL's.
        let is_map_context = |context: &[u8]| matches!(context, [4, 0, 0, 1, 0, name, _] if !(50..=52).contains(name));
        let Some(message) = message else {
            if bytes.windows(9).any(|oid| oid[..2] == [6, 7] && is_map_context(&oid[2..])) {
                *protocol = Protocol::Map;
            }
            return None;
        };
        let [own, other] =
            [message.otid(), message.dtid()].map(|id| id.map(|id| Token::of(id.to_cow())));
        let is_map = match message.application_context() {
            Some(context) => is_map_context(context.as_bytes()),
            None => {
                other.is_some_and(|id| self.map_dialogues.contains(&id))
                    || message
                        .components()
                        .iter()
                        .any(|component| component.opcode().and_then(map::operation_name).is_some())
            }
        };
        if is_map {
            *protocol = Protocol::Map;
            self.map_dialogues.truncate(DIALOGUES);
            own.into_iter().for_each(|id| self.map_dialogues.push_front(id));
        }
        let kind = match message {
            TcMessage::Begin(_) => "Begin",
            TcMessage::Continue(_) => "Continue",
            TcMessage::End(_) => "End",
            TcMessage::Abort(_) => "Abort",
            _ => "Unidirectional",
        };
        Some(message.components().iter().fold(kind.into(), |name, component| {
            let (kind, code, known) = match component.ros() {
                Ros::Invoke(_) => {
                    ("invoke", component.opcode(), component.opcode().and_then(map::operation_name))
                }
                Ros::ReturnResult(_) => {
                    ("result", component.opcode(), component.opcode().and_then(map::operation_name))
                }
                Ros::ReturnError(_) => (
                    "error",
                    component.error_code(),
                    component.error_code().and_then(map::error_name),
                ),
                _ => ("reject", None, None),
            };
            match (known.filter(|_| is_map), code) {
                (Some(known), _) => format!("{name}, {kind} {known}"),
                (None, Some(code)) => format!("{name}, {kind} {code}"),
                (None, None) => format!("{name}, {kind}"),
            }
        }))
    }
}

fn endpoint(endpoint: &Endpoint) -> String {
    match endpoint.ip {
        Some(ip) if endpoint.port != 0 => std::net::SocketAddr::new(ip, endpoint.port).to_string(),
        _ => endpoint.address().to_string(),
    }
}

fn sip_name<'a>(bytes: &'a [u8], fields: &mut SipFields<'a>) -> Option<String> {
    let message = sip::Message::parse(bytes).ok()?;
    let cseq = message.cseq();
    *fields = SipFields {
        call_id: message.call_id(),
        cseq: cseq.map(|cseq| cseq.number),
        method: cseq.map(|cseq| cseq.method.as_str()),
        status: message.status(),
    };
    Some(match message.start_line() {
        sip::StartLine::Request { method, uri, .. } => format!("{method} {uri}"),
        sip::StartLine::Response { status, reason, .. } => {
            format!("{status} {reason} ({})", fields.method.unwrap_or("?"))
        }
    })
}

fn procedure(name: Option<&str>, kind: MessageKind) -> String {
    let name = name.unwrap_or("unknown procedure").to_owned();
    match kind {
        MessageKind::Initiating => name,
        MessageKind::UnsuccessfulOutcome => name + " failure",
        _ => name + " outcome",
    }
}

fn with_nas(procedure: String, events: &[Event]) -> String {
    let is_nas = |event: &&Event| {
        matches!(event.fact, Fact::Circuit(_) | Fact::CipheredNas | Fact::Bearer(_))
            && !["Iu-", "UEContext"].iter().any(|carrier| event.name.starts_with(carrier))
    };
    events.iter().find(is_nas).map_or(procedure.clone(), |nas| format!("{procedure}, {}", nas.name))
}

fn floor_name(bytes: &[u8]) -> Option<String> {
    let name = |own: sostrace_codec::floor::Message<'_>| {
        format!("{} {}", own.header.dialect, own.header.kind.name())
    };
    let names: Result<Vec<String>, _> =
        sostrace_codec::floor::Message::all_in(bytes).map(|own| own.map(name)).collect();
    Some(names.ok()?.join(", "))
}

fn ulp_name(bytes: &[u8]) -> Option<String> {
    let mut name = None;
    let read = sostrace_codec::ulp::UlpPdu::trace(bytes, |field| {
        if let [outer, own] = field.path
            && outer.to_string() == "message"
        {
            name = Some(own.to_string());
        }
    });
    read.ok().and(name)
}

fn held_name(bytes: &[u8]) -> Option<String> {
    let name = match held::Message::parse(bytes) {
        Ok(held::Message::Request(_)) => "locationRequest",
        Ok(held::Message::Response(_)) => "locationResponse",
        Ok(_) => "error",
        Err(_) => sostrace_codec::pidf::Presence::parse(bytes).ok().map(|_| "PIDF-LO")?,
    };
    Some(name.into())
}

fn lost_name(bytes: &[u8]) -> Option<String> {
    sostrace_codec::lost::Message::parse(bytes).ok()?;
    sostrace_codec::xml::root_name(bytes).map(Into::into)
}

fn sbi_name(message: &Message<'_>) -> String {
    let operation = |target| {
        let body = Some(message.bytes).filter(|body| sbi::may_concern_location(body))?;
        Some(sbi::Message::parse(body).ok()?.operation(target)?.name())
    };
    let (name, target) = match message.http {
        Some(Http::Response(status)) => return format!("HTTP {status}"),
        Some(Http::UnknownStatus) => return "HTTP response".into(),
        Some(Http::Reset) => return "request ended unanswered".into(),
        Some(Http::Operation { method, target }) => {
            let path = target.unwrap_or("(path unknown)");
            (format!("{} {path}", method.unwrap_or("request")), target)
        }
        _ => ("(headers unknown)".into(), None),
    };
    operation(target).map_or(name.clone(), |operation| format!("{name}, {operation}"))
}

fn http_name(message: &Message<'_>) -> Option<String> {
    match message.http? {
        Http::Request(target) if message.bytes.is_empty() => Some(format!("GET {target}")),
        Http::Response(status) if message.bytes.is_empty() || status >= 300 => {
            Some(format!("HTTP {status}"))
        }
        _ => None,
    }
}
