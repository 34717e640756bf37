//! Sv: an MME or SGSN hands a call over to an MSC.

use sostrace_codec::gtp::{Message, MessageType as M, Sv};

use super::Reader;
use crate::event::*;
use crate::message::Address;
use crate::vocabulary::Interface;

pub fn read(reader: &mut Reader<'_>, message: &Message<'_>) {
    let header = message.header();
    let (asked, is_request) = match header.kind {
        M::PS_TO_CS_REQUEST
        | M::PS_TO_CS_COMPLETE_NOTIFICATION
        | M::PS_TO_CS_CANCEL_NOTIFICATION => (header.kind, true),
        M::PS_TO_CS_RESPONSE => (M::PS_TO_CS_REQUEST, false),
        M::PS_TO_CS_COMPLETE_ACKNOWLEDGE => (M::PS_TO_CS_COMPLETE_NOTIFICATION, false),
        M::PS_TO_CS_CANCEL_ACKNOWLEDGE => (M::PS_TO_CS_CANCEL_NOTIFICATION, false),
        _ => return,
    };
    let sv = reader.decoded(message.sv()).unwrap_or_default();
    let (sender, receiver) =
        (reader.message.source.address(), reader.message.destination.address());
    let msisdn = sv.msisdn.and_then(|number| Number::parse(number.as_str()));
    let id = ExchangeId::of_asker(Token::of(("sv", asked.0, header.sequence)));
    let mut clues = Clues {
        standing: if sv.is_emergency() && is_request {
            Standing::Emergency
        } else {
            Standing::InCall
        },
        caller: Caller { imsi: sv.imsi, imei: sv.imei, msisdn },
        exchange: Some(if is_request { Pairing::Asks(id) } else { Pairing::Answers(id) }),
        ..Clues::default()
    };
    // A node may ask for later messages at another address.
    for node in [sender].into_iter().chain(sv.node.map(Address::Ip).filter(|own| *own != sender)) {
        clues.dialogs.extend(sv.control_teid.map(|teid| tunnel(node, teid)));
    }
    let fact = match header.kind {
        M::PS_TO_CS_REQUEST => {
            clues.dialog_use = DialogUse::First;
            Fact::Sv(SvRequest::Handover {
                is_emergency: sv.is_emergency(),
                has_mei: sv.imei.is_some(),
                is_from_mme: sv.eutran_context.is_some(),
            })
        }
        M::PS_TO_CS_COMPLETE_NOTIFICATION => Fact::Sv(SvRequest::Complete(sv.srvcc_cause)),
        M::PS_TO_CS_CANCEL_NOTIFICATION => Fact::Sv(SvRequest::Cancel),
        _ => reply(&sv),
    };
    // The MSC may have given its TEID to an ordinary call since, so an identity counts first.
    let is_named = asked == M::PS_TO_CS_CANCEL_NOTIFICATION && !clues.caller.is_anonymous();
    if is_request && header.teid != 0 && !is_named {
        clues.dialogs.push(tunnel(receiver, header.teid));
    }
    reader.emit(Interface::Sv, header.kind.name().unwrap_or_default(), fact, clues);
}

fn tunnel(node: Address, teid: u32) -> Token {
    Token::of(("sv tunnel", node, teid))
}

fn reply(sv: &Sv<'_>) -> Fact {
    let reply = SvReply {
        cause: sv.cause,
        srvcc_cause: sv.srvcc_cause,
        has_teid: sv.control_teid.is_some(),
        has_container: sv.target_container.is_some_and(|own| !own.is_empty()),
    };
    Fact::Answer(Box::new(Answer {
        error: (sv.cause != Some(Sv::ACCEPTED)).then_some(Refusal::Other),
        detail: Some(Box::new(AnswerDetail::Sv(reply))),
        ..Answer::default()
    }))
}
