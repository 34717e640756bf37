//! SIP. Most of it is no emergency, so a message is read only as far as it takes to tell.

mod additional_data;
mod defects;
mod ims;
mod invite;
mod location;
mod party;
mod service;
mod subscription;

use smol_str::{SmolStr, format_smolstr};
use sostrace_codec::sip::{self, Address, Message, Name, Parameterized, Sdp, StartLine};

pub use party::user_name;

use super::Reader;
use crate::event::*;
use crate::vocabulary::{Interface, Suite, normal_host};

/// How many entries of a list header are read.
const MOST_ENTRIES: usize = 16;

/// A message, and what is being made of it.
struct Reading<'m> {
    message: &'m Message<'m>,
    sip: Sip,
    clues: Clues,
}

pub(super) fn parse<'a>(message: &crate::Message<'a>) -> Option<Message<'a>> {
    let mut bytes = message.bytes;
    if message.cut.is_some() {
        // Half a line would give half a number.
        bytes = &bytes[..memchr::memrchr(b'\n', bytes).map_or(bytes.len(), |end| end + 1)];
    }
    Message::parse(bytes).ok()
}

/// Whether it names its dialog and concerns no other. A NOTIFY for the dialog event may name any.
pub fn is_of_own_dialog(message: &crate::Message<'_>) -> bool {
    let Some(message) = parse(message) else { return false };
    let may_name_others = message.method() == Some(sip::Method::Notify)
        && (message.event().is_none() || subscription::is_for_dialogs(&message));
    message.call_id().is_some() && message.cseq().is_some() && !may_name_others
}

pub fn read(reader: &mut Reader<'_>) {
    let Some(message) = parse(reader.message) else { return };
    let (cseq, status) = (message.cseq(), message.status());
    let Some(wire_method) = message.method().or(cseq.map(|cseq| cseq.method)) else { return };
    let (method, name) = classify(wire_method);
    let call_id = message.call_id().map(leg);
    let is_followed = call_id.is_some_and(|id| reader.interest.follows(id));
    let runs_ims = reader.profile.runs(Suite::Ims);
    // What the IMS suite asks of a UE depends on whether it is registered, also ordinarily.
    let is_registration =
        runs_ims && method == Method::Register && matches!(status, Some(200..300));
    let may_matter = || {
        is_registration
            || match (method, status) {
                (Method::Invite | Method::Subscribe, None) => true,
                (Method::Register | Method::Notify, None) if runs_ims => true,
                (Method::Register, None) => message.contacts().any(|contact| contact.has_sos()),
                (Method::Notify, None) => subscription::is_for_dialogs(&message),
                (Method::Notify, Some(_)) => true,
                (Method::Invite | Method::Bye, _) => party::is_emergency_dialog(reader, &message),
                _ => false,
            }
    };
    if !is_followed && !may_matter() {
        return;
    }
    let decoded = message.decode_body();
    let message = message.with_decoded_body(decoded.as_ref());

    let sip = Sip {
        call_id: call_id.unwrap_or_default(),
        cseq: cseq.map_or(0, |cseq| cseq.number),
        method,
        status,
        branch: message.vias().next().and_then(|via| via.branch()).map(Token::of),
        vias: message.items(Name::Via).count().try_into().unwrap_or(u8::MAX),
        from_tag: message.from().and_then(|from| from.tag()).map(Token::of).unwrap_or_default(),
        in_dialog: status.is_some() || message.to().is_some_and(|to| to.tag().is_some()),
        has_geolocation: message.header(Name::Geolocation).is_some(),
        media: None,
        location: None,
        detail: None,
        ims: None,
    };
    let clues = Clues {
        standing: Standing::InDialog,
        dialogs: call_id.into_iter().collect(),
        msisdn_in_doubt: true,
        ..Clues::default()
    };
    let mut reading = Reading { message: &message, sip, clues };
    let detail = match (method, status) {
        (Method::Invite, None) if !reading.sip.in_dialog => {
            Some(invite::read(reader, &mut reading, is_followed))
        }
        (Method::Invite, Some(200..300)) => Some(invite::read_accept(reader, &reading)),
        (Method::Invite, Some(300..=302)) => Some(invite::read_redirect(&mut reading)),
        (Method::Invite, Some(303..)) => Some(SipDetail::Refusal(reason(&message))),
        (Method::Invite | Method::Update | Method::Bye, None) => {
            cause(&message).map(SipDetail::Reason)
        }
        (Method::Refer, None) => refer_to(&message).map(|own| SipDetail::Refer(Box::new(own))),
        (Method::Register, _) => party::read_register(reader, &mut reading),
        (Method::Subscribe, _) => subscription::read_subscribe(&mut reading, is_followed),
        (Method::Notify, None) => return subscription::read_notify(reader, reading, is_followed),
        (Method::Notify, Some(200..)) => subscription::read_notify_response(reader, &mut reading),
        _ => None,
    };
    reading.sip.detail = detail.map(Box::new);
    if reading.sip.invite().is_some_and(|invite| invite.emergency) {
        party::read_address(reader, &mut reading);
    }
    if !is_followed && reading.sip.in_dialog && matches!(method, Method::Invite | Method::Bye) {
        party::read_mid_call(reader, &mut reading);
    }
    if runs_ims && (is_followed || reading.clues.standing != Standing::Ordinary) {
        ims::read(reader, &mut reading);
    }
    let is_dropped = !is_followed
        && !is_registration
        && reading.clues.standing == Standing::InDialog
        && reading.clues.exchange.is_none();
    if is_dropped && method != Method::Subscribe {
        return;
    }
    let may_offer = matches!(method, Method::Invite | Method::Update | Method::Ack)
        || wire_method == sip::Method::Prack;
    if status.is_none() && may_offer {
        reading.sip.media = message.sdp().and_then(media).map(Box::new);
    }
    emit(reader, reading, name, is_followed);
}

fn emit(
    reader: &mut Reader<'_>,
    Reading { message, mut sip, mut clues }: Reading<'_>,
    name: &'static str,
    is_followed: bool,
) {
    if reader.message.cut.is_some() {
        // Where the Call-ID is cut off, the branches still tie the hops of an INVITE together.
        clues.dialogs.extend(
            message
                .vias()
                .filter_map(|via| via.branch())
                .take(4)
                .map(|branch| Token::of(("branch", branch))),
        );
    } else if is_followed || clues.standing != Standing::Ordinary {
        defects::read(reader, message, sip.invite().is_some());
        additional_data::read(reader, message, sip.invite().is_some());
        if sip.status.is_none() && !matches!(sip.method, Method::Register | Method::Subscribe) {
            sip.location = location::read(reader, message, &sip).map(Box::new);
        }
    }
    let name = if sip.method == Method::Invite && sip.in_dialog && sip.status.is_none() {
        "re-INVITE"
    } else {
        name
    };
    reader.emit(Interface::Sip, name, Fact::Sip(Box::new(sip)), clues);
}

/// Text from a message, cut to a length that a report can show.
pub(super) fn excerpt(text: &str) -> SmolStr {
    const LONGEST: usize = 200;
    match text.char_indices().nth(LONGEST) {
        Some((end, _)) => format_smolstr!("{}…", &text[..end]),
        None => text.into(),
    }
}

fn cause(message: &Message<'_>) -> Option<Cause> {
    let reasons = message.items(Name::Reason).map(Parameterized::parse);
    let mut of_sip = reasons.filter(|own| own.value.eq_ignore_ascii_case("SIP"));
    of_sip.find_map(|own| match own.params.get("cause")? {
        "487" => Some(Cause::HandoverCancelled),
        "503" => Some(Cause::BearerLost),
        _ => None,
    })
}

fn reason(message: &Message<'_>) -> SmolStr {
    match message.start_line() {
        StartLine::Response { reason, .. } => excerpt(reason.trim()),
        _ => SmolStr::default(),
    }
}

fn refer_to(message: &Message<'_>) -> Option<Target> {
    let value = message.header_named("Refer-To").or_else(|| message.header_named("r"))?;
    let uri = Address::parse(value).uri();
    // A service URN names no one, and still says where the new INVITE goes.
    Target::of(uri).or_else(|| uri.as_service().map(|_| Target::default()))
}

fn leg(call_id: &str) -> Token {
    Token::of(call_id)
}

pub(super) fn classify(method: sip::Method<'_>) -> (Method, &'static str) {
    match method {
        sip::Method::Invite => (Method::Invite, "INVITE"),
        sip::Method::Ack => (Method::Ack, "ACK"),
        sip::Method::Bye => (Method::Bye, "BYE"),
        sip::Method::Cancel => (Method::Cancel, "CANCEL"),
        sip::Method::Update => (Method::Update, "UPDATE"),
        sip::Method::Register => (Method::Register, "REGISTER"),
        sip::Method::Subscribe => (Method::Subscribe, "SUBSCRIBE"),
        sip::Method::Notify => (Method::Notify, "NOTIFY"),
        sip::Method::Prack => (Method::Other, "PRACK"),
        sip::Method::Info => (Method::Other, "INFO"),
        sip::Method::Refer => (Method::Refer, "REFER"),
        sip::Method::Message => (Method::Other, "MESSAGE"),
        sip::Method::Options => (Method::Other, "OPTIONS"),
        _ => (Method::Other, "SIP request"),
    }
}

fn media(sdp: Sdp<'_>) -> Option<Media> {
    let stream = sdp.media().find(|stream| stream.kind == "audio").or_else(|| sdp.media().next());
    let host =
        stream.and_then(|stream| stream.address).or_else(|| sdp.connection_addresses().next())?;
    Some(Media { host: normal_host(host), port: stream.map_or(0, |stream| stream.port) })
}
