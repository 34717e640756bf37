//! LCS-AP: the MME's request, the E-SMLC's response, and the LPP between them.

use sostrace_codec::Codec;
use sostrace_codec::ap::MessageKind;
use sostrace_codec::asn1::Enumerated;
use sostrace_codec::gad::Position;
use sostrace_codec::identity::{Imei, Imsi};
use sostrace_codec::lcsap::procedure::*;
use sostrace_codec::lcsap::{self, LcsApPdu, PayloadType, ResponseTime, ie};

use super::salvage::Salvage;
use super::{Reader, lpp};
use crate::event::*;
use crate::vocabulary::Interface;

pub fn read(reader: &mut Reader<'_>) {
    let Some(pdu) = reader.decoded(LcsApPdu::decode(reader.message.bytes)) else {
        return read_broken(reader, &Salvage::of(LcsApPdu::asn1_type(), reader.message.bytes));
    };
    let Some(Some(correlation)) = reader.decoded(pdu.ie(ie::CorrelationId)) else { return };
    let (session, clues) = session(reader, &correlation);
    match (pdu.procedure_code, pdu.kind) {
        (LOCATION_SERVICE_REQUEST, MessageKind::Initiating) => {
            let qos = reader.decoded(pdu.ie(ie::LcsQos)).flatten();
            let client = reader.decoded(pdu.ie(ie::LcsClientType));
            let kind = pdu.ie(ie::LocationType).ok().flatten().map(|kind| match kind {
                lcsap::LocationType::GeographicInformation => LocationType::Current,
                lcsap::LocationType::LastKnownLocation => LocationType::CurrentOrLastKnown,
                other => LocationType::Other(other.number().into()),
            });
            let locate = Locate {
                kind,
                client: client.map_or(Client::Unread, |client| {
                    client.map_or(Client::Absent, |own| Client::of(own.number().into()))
                }),
                accuracy: qos.and_then(|qos| qos.horizontal_accuracy),
                low_delay: qos.is_some_and(|qos| qos.response_time == Some(ResponseTime::LowDelay)),
                target: Caller {
                    imsi: reader
                        .decoded(pdu.ie(ie::Imsi))
                        .flatten()
                        .and_then(|imsi| Imsi::from_tbcd(&imsi.to_cow()).ok()),
                    imei: reader
                        .decoded(pdu.ie(ie::Imei))
                        .flatten()
                        .and_then(|imei| Imei::from_tbcd(&imei).ok()),
                    msisdn: None,
                },
                session: Some(session),
                checks_country: matches!(pdu.ie(ie::UeCountryDeterminationIndication), Ok(Some(_))),
                ..Locate::default()
            };
            emit_request(reader, locate, &correlation, clues.clone());
            // The LPP of a request that the UE began.
            for apdu in pdu.ie(ie::MultipleApdus).ok().flatten().unwrap_or_default() {
                lpp::read(
                    reader,
                    &apdu.to_cow(),
                    (Interface::Sls, session),
                    Some(Side::Target),
                    clues.clone(),
                );
            }
        }
        (LOCATION_ABORT, MessageKind::Initiating) => {
            reader.emit(
                Interface::Sls,
                "Location-Abort",
                Fact::SessionEnd { session, failed: true },
                clues,
            );
        }
        (LOCATION_SERVICE_REQUEST | LOCATION_ABORT, kind) => {
            let estimate = reader.decoded(pdu.ie(ie::LocationEstimate)).flatten();
            reader.decoded(pdu.ie(ie::VelocityEstimate));
            let has_cause = matches!(pdu.ie(ie::LcsCause), Ok(Some(_)));
            let is_refused = estimate.is_none()
                && (kind == MessageKind::UnsuccessfulOutcome
                    || has_cause
                    || pdu.procedure_code == LOCATION_ABORT);
            let position = estimate.and_then(|area| reader.shape(Position::try_from(&area)));
            let answer = Answer {
                position,
                error: is_refused.then_some(if has_cause {
                    Refusal::Other
                } else {
                    Refusal::WithoutCause
                }),
                ..Answer::default()
            };
            emit_response(reader, answer, session, clues);
        }
        (CONNECTION_ORIENTED_INFORMATION_TRANSFER, _) => {
            let payload = reader.decoded(pdu.ie(ie::PayloadType)).flatten();
            if payload.is_none_or(|payload| payload == PayloadType::Lpp) {
                let apdu = reader.decoded(pdu.ie(ie::Apdu)).flatten().unwrap_or_default();
                lpp::read(reader, &apdu.to_cow(), (Interface::Sls, session), None, clues);
            }
        }
        _ => {}
    }
}

fn session(reader: &Reader<'_>, correlation: &[u8]) -> (Token, Clues) {
    let session = Token::of(("lcsap", reader.node_pair(), correlation));
    (session, Clues { dialogs: [session].into_iter().collect(), ..Clues::default() })
}

fn emit_request(reader: &mut Reader<'_>, mut locate: Locate, correlation: &[u8], mut clues: Clues) {
    if locate.client == Client::Emergency {
        clues.standing = Standing::Emergency;
    }
    (clues.caller, clues.dialog_use) = (locate.target, DialogUse::First);
    clues.exchange = locate.session.map(|session| Pairing::Asks(ExchangeId::of_asker(session)));
    // The MME gives the UE the correlation id as the routing identifier of its LPP.
    locate.routing_id = Some(lpp::routing_identifier(correlation));
    clues.references.extend(locate.routing_id);
    reader.emit(Interface::Sls, "Location-Request", Fact::Locate(Box::new(locate)), clues);
}

fn emit_response(reader: &mut Reader<'_>, answer: Answer, session: Token, mut clues: Clues) {
    clues.exchange = Some(Pairing::Answers(ExchangeId::of_asker(session)));
    reader.emit(Interface::Sls, "Location-Response", Fact::Answer(Box::new(answer)), clues);
}

fn read_broken(reader: &mut Reader<'_>, fields: &Salvage<'_>) {
    let Some(correlation) = fields.octets("Correlation-ID") else {
        return reader.emit(Interface::Sls, "LCS-AP message", Fact::Other, Clues::default());
    };
    let (session, clues) = session(reader, &correlation);
    if fields.number("procedureCode") == Some(CONNECTION_ORIENTED_INFORMATION_TRANSFER.into()) {
        lpp::read(reader, &[], (Interface::Sls, session), None, clues);
    } else if fields.has("initiatingMessage") {
        let locate = Locate {
            kind: None,
            client: fields.number("LCS-Client-Type").map_or(Client::Unread, Client::of),
            accuracy: fields.number("horizontal-Accuracy").and_then(|code| code.try_into().ok()),
            low_delay: false,
            target: Caller { imsi: fields.imsi(), imei: fields.imei(), msisdn: None },
            session: Some(session),
            ..Locate::default()
        };
        emit_request(reader, locate, &correlation, clues);
    } else {
        emit_response(reader, Answer::default(), session, clues);
    }
}
