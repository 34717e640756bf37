//! What is wrong with a SIP message, and how much that weighs.

use sostrace_codec::sip::{self, Message, Method, Name, Place, Scope};

use super::{Reader, ims};
use crate::event::{Defect, DefectKind};
use crate::vocabulary::Suite;

pub fn read(reader: &mut Reader<'_>, message: &Message<'_>, is_initial_invite: bool) {
    // The IMS suite has a rule of its own for that.
    let cell = reader.profile.runs(Suite::Ims).then(|| ims::malformed_cell(message)).flatten();
    let counts = |defect: &sip::Defect<'_>| match defect.kind {
        sip::DefectKind::CellIdentity(_) => cell.is_none(),
        _ => !is_bare_local_number(defect),
    };
    for defect in reader.cache.sip.defects(message).into_iter().filter(counts) {
        let kind = match weigh(&defect, is_initial_invite && !is_other_call_info(message, &defect))
        {
            // Only these two requests bring the PSAP a location.
            DefectKind::DanglingCid
                if !matches!(message.method(), Some(Method::Invite | Method::Update)) =>
            {
                DefectKind::SipSyntax
            }
            kind => kind,
        };
        let cause = format!("{}: {}", defect.place, defect.kind);
        let clause = (kind == DefectKind::EmergencyHeader).then(|| clause(defect.place));
        reader.note(Defect { kind, cause, offset: Some(defect.offset), clause });
    }
}

/// Where an emergency header's grammar is.
fn clause(place: Place) -> &'static str {
    match place {
        Place::Header(Name::Geolocation) => "RFC 6442, section 4.1",
        Place::Header(Name::GeolocationRouting) => "RFC 6442, section 4.2",
        Place::Header(Name::GeolocationError) => "RFC 6442, section 4.4",
        Place::Header(Name::ResourcePriority) => "RFC 7135, section 3",
        Place::Header(Name::Contact) => "RFC 7254, section 4.2",
        Place::Header(Name::PAccessNetworkInfo) => "RFC 7315, section 5.4",
        Place::Header(Name::PChargingVector) => "RFC 7315, section 5.6",
        Place::Header(Name::CallInfo) => "RFC 7852, section 6.1",
        Place::Header(Name::Priority) => "RFC 7090, section 4.3",
        Place::StartLine | Place::Header(Name::To | Name::From) => "RFC 5031, section 3",
        _ => "RFC 3261, section 25",
    }
}

/// RFC 3966 wants a phone-context on `tel:112`, but it is how emergency numbers are dialled.
fn is_bare_local_number(defect: &sip::Defect<'_>) -> bool {
    matches!(defect.kind, sip::DefectKind::Syntax { expected, .. } if expected.contains("phone-context"))
}

/// Call-Info is an emergency header only where it points to additional data.
fn is_other_call_info(message: &Message<'_>, defect: &sip::Defect<'_>) -> bool {
    const PURPOSE: &[u8] = b"EmergencyCallData";
    let start = message.as_bytes().as_ptr().addr();
    let reaches_defect = |item: &&str| item.as_ptr().addr() + item.len() >= start + defect.offset;
    let is_emergency_data = |item: &str| {
        item.as_bytes().windows(PURPOSE.len()).any(|word| word.eq_ignore_ascii_case(PURPOSE))
    };
    defect.place == Place::Header(Name::CallInfo)
        && !message.items(Name::CallInfo).find(reaches_defect).is_some_and(is_emergency_data)
}

fn weigh(defect: &sip::Defect<'_>, routes_the_call: bool) -> DefectKind {
    use sip::DefectKind::*;
    let is_vital =
        |name| matches!(name, Name::CallId | Name::CSeq | Name::From | Name::To | Name::Via);
    match (defect.scope, defect.place, defect.kind) {
        (_, _, DanglingCid(_)) if defect.place == Place::Header(Name::Geolocation) => {
            DefectKind::DanglingCid
        }
        (_, _, UnknownEncoding | DecodesTooLong) => DefectKind::UnreadBody,
        // The layouts of cell identities are known from implementations only.
        (_, _, CellIdentity(_)) => DefectKind::SipSyntax,
        (Scope::Emergency, ..) if routes_the_call => DefectKind::EmergencyHeader,
        // The message is still known for what it is, and may be routed by Route.
        (_, Place::StartLine, Syntax { expected, .. }) if expected.contains("host name") => {
            DefectKind::SipSyntax
        }
        // A receiver cannot tell what the message is, or where it ends.
        (Scope::Core, Place::StartLine, Syntax { .. })
        | (_, _, HeadCutShort | BodyCutShort { .. } | MethodMismatch) => DefectKind::Undecodable,
        (_, Place::Header(name), Missing) if is_vital(name) => DefectKind::Undecodable,
        (_, Place::Header(Name::CSeq | Name::ContentLength), Syntax { .. }) => {
            DefectKind::Undecodable
        }
        _ => DefectKind::SipSyntax,
    }
}
