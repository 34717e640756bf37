//! The location that a SIP request conveys, by value or by reference.

use sostrace_codec::pidf::Presence;
use sostrace_codec::sip::{Message, Uri};

use super::{MOST_ENTRIES, Reader, excerpt, party};
use crate::event::read::xml::location_uri;
use crate::event::{Conveyance, DefectKind, Sip, Target, Token};

pub fn read(reader: &mut Reader<'_>, message: &Message<'_>, sip: &Sip) -> Option<Conveyance> {
    let is_initial = sip.invite().is_some();
    if !is_initial && !sip.has_geolocation && message.body().is_empty() {
        return None;
    }
    let mut conveyance = Conveyance::default();
    for uri in message.geolocations().take(MOST_ENTRIES).map(|entry| entry.uri()) {
        if uri.scheme().is_some_and(|scheme| scheme.eq_ignore_ascii_case("geo")) {
            reader.defect(DefectKind::GeoUri, format_args!("<{}>", excerpt(uri.as_str())));
        }
        match uri.as_cid() {
            Some(_) => conveyance.names_part = true,
            None => conveyance.references.push(excerpt(uri.as_str())),
        }
    }
    for part in message.parts().filter(|part| part.is(Presence::MEDIA_TYPE)) {
        // A presence document may tell other things than a location.
        let is_location = is_initial
            || conveyance.names_part
            || memchr::memmem::find(part.body(), b"geopriv").is_some();
        if is_location {
            read_document(reader, part.body(), &mut conveyance);
        }
    }
    conveyance.cell = is_initial.then(|| party::any_cell(message)).flatten();
    let Conveyance { value, names_part, references, cell } = &conveyance;
    let is_empty = value.is_empty() && !names_part && references.is_empty() && cell.is_none();
    (!is_empty).then_some(conveyance)
}

fn read_document(reader: &mut Reader<'_>, document: &[u8], conveyance: &mut Conveyance) {
    let presence = match Presence::parse(document) {
        Ok(presence) => presence,
        Err(error) => return reader.defect(DefectKind::InvalidPidf, error),
    };
    if let Some(defect) = presence.faults.defects.first() {
        reader.defect(DefectKind::InvalidPidf, defect);
    } else if presence.position().is_none() && presence.civic().is_none() {
        reader.defect(DefectKind::InvalidPidf, "no shape and no civic address");
    }
    reader.note_deviations(&presence.faults);
    conveyance.value.add(&presence.locations);
}

/// What a dereference of this location URI will repeat of it, in HTTP or in a SUBSCRIBE.
pub fn reference(uri: Uri<'_>) -> Option<Token> {
    let (scheme, rest) = uri.as_str().split_once(':')?;
    match scheme.to_ascii_lowercase().as_str() {
        "http" | "https" => location_uri(uri.as_str()),
        "sip" | "sips" | "pres" => {
            let Target { user, host, .. } = Target::parse(&format!("sip:{rest}"))?;
            Some(Token::of(("presentity", user, host)))
        }
        _ => None,
    }
}
