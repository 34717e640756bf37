//! The dialog event package, by which the E-CSCF keeps the LRF informed; and presence, by which a
//! location URI is dereferenced.

use sostrace_codec::sip::{Address, DialogInfo, DialogState, Message};

use super::{Reader, Reading, emit, leg, location, media};
use crate::event::*;

pub fn is_for_dialogs(message: &Message<'_>) -> bool {
    message.event().is_some_and(|event| event.is("dialog"))
}

fn is_for_presence(message: &Message<'_>) -> bool {
    message.event().is_some_and(|event| event.is("presence"))
}

pub fn read_subscribe(
    Reading { message, sip, clues }: &mut Reading<'_>,
    is_followed: bool,
) -> Option<SipDetail> {
    let expires = message.expires();
    if sip.status.is_some() {
        return expires.map(|_| SipDetail::Subscribe { expires, is_blanket: false });
    }
    if is_for_presence(message) {
        let uris = message.request_uri().into_iter().chain(message.to().map(Address::uri));
        clues.references.extend(uris.filter_map(location::reference));
        clues.standing = Standing::InCall;
        return Some(SipDetail::Presence);
    }
    let event = message.event().filter(|event| event.is("dialog"))?;
    let named = event.params.get("call-id").map(|call_id| leg(call_id.trim_matches('"')));
    clues.dialogs.insert_many(0, named);
    Some(SipDetail::Subscribe { expires, is_blanket: named.is_none() && !is_followed })
}

/// One subscription may serve many calls, so a response follows its request and not its Call-ID.
fn exchange_id(sip: &Sip) -> ExchangeId {
    ExchangeId::global(Token::of((sip.call_id, sip.cseq, sip.branch)))
}

pub fn read_notify_response(
    reader: &Reader<'_>,
    Reading { sip, clues, .. }: &mut Reading<'_>,
) -> Option<SipDetail> {
    let id = exchange_id(sip);
    if reader.interest.awaits(id.id) {
        clues.dialogs.clear();
        clues.exchange = Some(Pairing::Answers(id));
    }
    None
}

/// Emits one event for each call that the NOTIFY reports on.
pub fn read_notify(reader: &mut Reader<'_>, mut reading: Reading<'_>, is_followed: bool) {
    let message = reading.message;
    if !is_for_dialogs(message) {
        reading.sip.detail = is_for_presence(message).then(|| Box::new(SipDetail::Presence));
        return if is_followed {
            emit(reader, reading, "NOTIFY", true)
        };
    }
    let body =
        message.part_of_type(DialogInfo::MEDIA_TYPE).map_or(message.body(), |part| part.body());
    let document = if body.is_empty() { None } else { reader.decoded(DialogInfo::parse(body)) };
    let dialogs = document.map(|document| document.dialogs).unwrap_or_default();
    let subscription_ended =
        message.subscription_state().is_some_and(|state| state.is("terminated"));
    let mut notices: Vec<Notify> = Vec::new();
    for dialog in &dialogs {
        let leg = dialog.call_id.as_deref().map(leg);
        if !is_followed && !leg.is_some_and(|leg| reader.interest.follows(leg)) {
            continue;
        }
        // A forked INVITE has several dialogs, and has ended only when all have.
        let place = notices
            .iter()
            .rev()
            .take(8)
            .position(|notice| notice.leg == leg)
            .map(|back| notices.len() - 1 - back);
        let place = place.unwrap_or_else(|| {
            notices.push(Notify { leg, leg_ended: true, subscription_ended, media: Vec::new() });
            notices.len() - 1
        });
        notices[place].leg_ended &= dialog.state == DialogState::Terminated;
        notices[place].media.extend(
            [&dialog.local, &dialog.remote].into_iter().filter_map(|side| media(side.sdp()?)),
        );
    }
    if notices.is_empty() && is_followed {
        notices.push(Notify { leg: None, leg_ended: false, subscription_ended, media: Vec::new() });
    }
    for notice in notices {
        let (mut sip, mut clues) = (reading.sip.clone(), reading.clues.clone());
        if let Some(leg) = notice.leg.filter(|leg| reader.interest.follows(*leg)) {
            clues.dialogs = [leg].into_iter().collect();
        }
        clues.exchange = Some(Pairing::Asks(exchange_id(&sip)));
        sip.detail = Some(Box::new(SipDetail::Notify(notice)));
        emit(reader, Reading { message, sip, clues }, "NOTIFY", true);
    }
}
