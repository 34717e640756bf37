//! MLP and HELD, between the PSAP and the GMLC or LRF.

use sostrace_codec::mlp::{self, Kind, Msid, Trigger};
use sostrace_codec::pidf::{CivicAddress, Presence};
use sostrace_codec::sip::Uri;
use sostrace_codec::xml::{ErrorKind, Faults};
use sostrace_codec::{held, identity::E164};

use super::Reader;
use super::sip::user_name;
use crate::event::*;
use crate::message::{Http, Protocol};
use crate::vocabulary::Interface;

/// MLP's result code "QOP NOT ATTAINABLE".
const QUALITY_NOT_ATTAINABLE: u16 = 201;

/// Names a location URI by its path, which is all of it that an HTTP request is sure to repeat.
pub fn location_uri(uri: &str) -> Option<Token> {
    let path = match uri.split_once("://") {
        Some((_, rest)) => &rest[rest.find('/')?..],
        None => uri,
    };
    (path.len() > 1).then(|| Token::of(("location uri", path)))
}

impl Reader<'_> {
    pub(super) fn http_exchange(&self) -> ExchangeId {
        ExchangeId::global(self.connection())
    }

    pub(super) fn http_status(&self) -> Option<u16> {
        match self.message.http? {
            Http::Response(status) => Some(status),
            _ => None,
        }
    }

    pub(super) fn note_faults(&mut self, faults: &Faults) {
        for defect in &faults.defects {
            let is_shape =
                matches!(defect.kind, ErrorKind::Position(_)) || defect.path.contains("shape");
            self.defect(
                if is_shape { DefectKind::InvalidShape } else { DefectKind::Undecodable },
                defect,
            );
        }
        self.note_deviations(faults);
    }

    pub(super) fn note_deviations(&mut self, faults: &Faults) {
        faults.deviations.iter().for_each(|own| self.defect(DefectKind::XmlDeviation, own));
    }

    fn emit_answer(&mut self, name: &'static str, answer: Answer, mut clues: Clues) {
        clues.exchange = Some(Pairing::Answers(self.http_exchange()));
        self.emit(Interface::Le, name, Fact::Answer(Box::new(answer)), clues);
    }

    fn emit_query(&mut self, name: &'static str, asked: Option<LocationType>, mut clues: Clues) {
        clues.exchange = Some(Pairing::Asks(self.http_exchange()));
        let is_held = self.message.protocol == Protocol::Held;
        self.emit(Interface::Le, name, Fact::Query(LocationQuery { asked, is_held }), clues);
    }

    /// A response without a document: an HTTP error, or the acknowledgement of a report.
    fn read_plain_response(&mut self) -> bool {
        let is_plain =
            self.http_status().is_some_and(|status| status >= 300 || self.message.bytes.is_empty());
        if is_plain && self.interest.awaits(self.connection()) {
            let status = self.http_status().filter(|status| *status >= 400);
            let detail = status.map(|status| Box::new(AnswerDetail::HttpError(status)));
            let is_error = self.http_status().is_some_and(|status| status >= 300);
            let answer =
                Answer { error: is_error.then_some(Refusal::Other), detail, ..Answer::default() };
            self.emit_answer("HTTP response", answer, Clues::default());
        }
        is_plain
    }
}

pub fn read_mlp(reader: &mut Reader<'_>) {
    if reader.read_plain_response() {
        return;
    }
    let Some(message) = reader.decoded(mlp::Message::parse_partial(reader.message.bytes)) else {
        if reader.http_status().is_some() {
            reader.emit_answer("MLP answer", Answer::default(), Clues::default());
        }
        return;
    };
    reader.note_faults(&message.faults);
    let unconverted = message.reports.iter().find(|report| report.is_unconverted());
    if let Some(system) = unconverted.and_then(|report| report.reference_system.as_deref()) {
        reader.defect(DefectKind::UnconvertedPosition, format_args!("srsName {system:?}"));
    }
    let standing =
        if message.kind.is_emergency() { Standing::Emergency } else { Standing::Related };
    let clues = |msids: &[Msid<'_>], esrk: Option<&str>| {
        let mut clues = Clues { standing, msisdn_in_doubt: true, ..Clues::default() };
        msids.iter().for_each(|msid| identify(msid, &mut clues));
        clues.routing_numbers.extend(esrk.and_then(Number::parse));
        clues
    };
    let kind = match (message.kind, message.trigger) {
        (Kind::EmeLir, _) => {
            // Several identities of one type are several callers.
            let is_one_caller = message.targets.iter().enumerate().all(|(place, own)| {
                message.targets[..place].iter().rev().take(4).all(|other| other.kind != own.kind)
            });
            let callers = message.targets.chunks(if is_one_caller {
                message.targets.len().max(1)
            } else {
                1
            });
            for msids in callers.chain(message.targets.is_empty().then_some(&[][..])) {
                let esrk = message.esrk.as_deref().filter(|_| is_one_caller);
                reader.emit_query(
                    "eme_lir",
                    location_type(message.location_type),
                    clues(msids, esrk),
                );
            }
            return;
        }
        (Kind::Emerep, Some(Trigger::Release)) => Some(PushKind::Release),
        (Kind::Emerep, Some(Trigger::Handover)) => Some(PushKind::Handover),
        (Kind::Emerep, _) => Some(PushKind::Origination),
        (Kind::Slrep | Kind::Tlrep | Kind::EmeLirep, _) => Some(PushKind::Update),
        (Kind::EmeLia, _) => None,
        (Kind::Gem, _) if reader.interest.awaits(reader.connection()) => None,
        _ => return,
    };
    let name = message.kind.as_str();
    let request_id = message.request_id.as_deref().map(Token::of);
    let mut emit = |content: Answer, is_final: bool, mut clues: Clues| match kind {
        Some(kind) => {
            let request_id = request_id.filter(|_| message.kind == Kind::EmeLirep);
            clues.references.extend(request_id);
            let push = Push { kind, request_id: request_id.filter(|_| is_final), content };
            reader.emit(Interface::Le, name, Fact::Push(Box::new(push)), clues);
        }
        None => {
            clues.references.extend(request_id);
            reader.emit_answer(name, content, clues);
        }
    };
    for report in &message.reports {
        emit(content(report), !report.intermediate, clues(&report.msids, report.esrk.as_deref()));
    }
    if message.reports.is_empty() {
        let error = refusal(message.result.as_ref());
        let deferred = request_id.filter(|_| kind.is_none() && error.is_none());
        let detail = deferred.map(|id| Box::new(AnswerDetail::Deferred(id)));
        let clues = if kind.is_some() { clues(&message.targets, None) } else { Clues::default() };
        emit(Answer { error, detail, ..Answer::default() }, true, clues);
    }
}

fn content(report: &mlp::Report<'_>) -> Answer {
    let dating = Dating::of_stamp(report.time.as_ref().and_then(time_stamp));
    let position = report.position.as_ref().map(Point::from);
    let position = position.map(|own| if report.is_line { own.without_region() } else { own });
    let unconverted = || report.is_unconverted().then(|| Box::new(AnswerDetail::OtherForm));
    Answer {
        position: position.map(|own| own.dated(dating)),
        error: refusal(report.error.as_ref()),
        detail: civic(report.civic.as_ref()).or_else(unconverted),
        ..Answer::default()
    }
}

fn time_stamp(time: &mlp::Time<'_>) -> Option<jiff::Timestamp> {
    let offset = time.utc_offset.as_deref().unwrap_or("0000");
    let sign = if offset.starts_with(['+', '-']) { "" } else { "+" };
    jiff::Timestamp::strptime("%Y%m%d%H%M%S%z", format!("{}{sign}{offset}", time.local)).ok()
}

fn read_presence(reader: &mut Reader<'_>, presence: &Presence<'_>, clues: &mut Clues) -> Answer {
    // Any other entity may be a pseudonym.
    let entity = Uri::new(&presence.entity);
    clues.caller.msisdn =
        number(entity.subscriber().filter(|own| own.is_global()).and(entity.number()));
    reader.note_faults(&presence.faults);
    let position = presence.locations.iter().find_map(Point::of_pidf);
    Answer { position, detail: civic(presence.civic()), ..Answer::default() }
}

fn civic(address: Option<&CivicAddress<'_>>) -> Option<Box<AnswerDetail>> {
    Some(Box::new(AnswerDetail::Civic(address?.into())))
}

fn refusal(outcome: Option<&mlp::Outcome<'_>>) -> Option<Refusal> {
    let failure = outcome.filter(|outcome| !outcome.is_ok())?;
    Some(if failure.code == QUALITY_NOT_ATTAINABLE {
        Refusal::QualityNotAttainable
    } else {
        Refusal::Other
    })
}

fn location_type(asked: Option<mlp::LocationType>) -> Option<LocationType> {
    use mlp::LocationType::*;
    match asked.unwrap_or(Current) {
        Current | CurrentAndIntermediate => Some(LocationType::Current),
        Initial => Some(LocationType::Initial),
        Last | CurrentOrLast | LastOrCurrent => Some(LocationType::CurrentOrLastKnown),
        _ => None,
    }
}

fn number(digits: Option<E164>) -> Option<Number> {
    Number::parse(digits?.as_str()).filter(|number| number.is_subscriber_length())
}

fn identify(msid: &Msid<'_>, clues: &mut Clues) {
    clues.caller.complete(&Caller { imsi: msid.imsi(), imei: msid.imei(), msisdn: None });
    clues.ue_addresses.extend(msid.ip());
    match msid.kind {
        mlp::MsidType::EmeMsid => clues.aliases.extend(Number::parse(&msid.value)),
        _ => clues.caller.msisdn = clues.caller.msisdn.or(number(msid.number())),
    }
}

pub fn read_held(reader: &mut Reader<'_>) {
    if reader.read_plain_response() {
        return;
    }
    let bytes = reader.message.bytes;
    let mut clues = Clues { msisdn_in_doubt: true, ..Clues::default() };
    if let Some(Http::Request(target)) = reader.message.http {
        clues.references.extend(location_uri(target));
        // A location URI is often made from the ESQK.
        clues.aliases.extend(
            target
                .rsplit(['/', '='])
                .next()
                .and_then(Number::parse)
                .filter(|key| key.digits() >= 7),
        );
    }
    if bytes.is_empty() {
        return reader.emit_query("HELD GET", None, clues);
    }
    let (mut answer, mut named) =
        (Answer::default(), Clues { msisdn_in_doubt: true, ..Clues::default() });
    let name = match held::Message::parse(bytes) {
        Ok(held::Message::Request(request)) => {
            reader.note_faults(&request.faults);
            clues.caller = Caller {
                imsi: request.imsi(),
                imei: request.imei(),
                msisdn: number(request.number()),
            };
            clues.name =
                request.identifiers(held::Identifier::Uri).find_map(|uri| user_name(Uri::new(uri)));
            clues.ue_addresses.extend(request.ip());
            return reader.emit_query("HELD locationRequest", None, clues);
        }
        Ok(held::Message::Response(response)) => {
            reader.note_faults(&response.faults);
            if let Some(presence) = &response.presence {
                answer = read_presence(reader, presence, &mut named);
            }
            if !answer.has_location() && !response.uris.is_empty() {
                answer.detail = Some(Box::new(AnswerDetail::References));
            }
            "HELD locationResponse"
        }
        Ok(_) => {
            answer.error = Some(Refusal::Other);
            "HELD error"
        }
        Err(error) => match Presence::parse(bytes) {
            Ok(presence) => {
                answer = read_presence(reader, &presence, &mut named);
                "PIDF-LO"
            }
            Err(_) => {
                reader.defect(DefectKind::Undecodable, error);
                if reader.http_status().is_none() {
                    return reader.emit_query("HELD request", None, clues);
                }
                "HELD response"
            }
        },
    };
    reader.emit_answer(name, answer, named);
}
