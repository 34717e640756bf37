//! What is wrong with a SIP message, and how much that weighs.

use sostrace_codec::pidf::Presence;
use sostrace_codec::sip::{self, Message, Name, Place, Scope};

use super::Reader;
use crate::event::DefectKind;

pub fn read(reader: &mut Reader<'_>, message: &Message<'_>, is_initial_invite: bool) {
    for defect in
        reader.cache.sip.defects(message).into_iter().filter(|defect| !is_bare_local_number(defect))
    {
        let kind = weigh(&defect, is_initial_invite && !is_other_call_info(message, &defect));
        reader.defect_at(
            kind,
            format_args!("{}: {}", defect.place, defect.kind),
            Some(defect.offset),
        );
    }
    if !is_initial_invite {
        return;
    }
    for part in message.parts().filter(|part| part.is(Presence::MEDIA_TYPE)) {
        match Presence::parse(part.body()) {
            Ok(presence) => {
                let fault = presence.faults.defects.first().map(ToString::to_string);
                let is_empty = presence
                    .locations
                    .iter()
                    .all(|location| location.position.is_none() && location.civic.is_none());
                if let Some(cause) =
                    fault.or_else(|| is_empty.then(|| "no shape and no civic address".into()))
                {
                    reader.defect(DefectKind::InvalidPidf, cause);
                }
                reader.note_deviations(&presence.faults);
            }
            Err(error) => reader.defect(DefectKind::InvalidPidf, error),
        }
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
        // The layouts of cell identities are known from implementations only.
        (_, _, CellIdentity(_)) => DefectKind::SipSyntax,
        (Scope::Emergency, ..) if routes_the_call => DefectKind::EmergencyHeader,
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
