//! Who a SIP message is from, and whom it is for.

use sostrace_codec::identity::Imsi;
use sostrace_codec::sip::{Cell, Message, Name, Uri};

use super::{Reader, Reading, service};
use crate::event::*;

fn after_scheme(uri: Uri<'_>) -> Option<&str> {
    Some(&uri.as_str()[uri.scheme()?.len() + 1..])
}

/// The number in a URI, also in one that lacks its host.
pub fn number(uri: Uri<'_>) -> Option<Number> {
    let rest = after_scheme(uri)?;
    if !rest.starts_with(|first: char| first.is_ascii_digit() || matches!(first, '+' | '%' | '(')) {
        return None;
    }
    let end = memchr::memchr3(b'@', b';', b'?', rest.as_bytes());
    let user = &rest[..end.unwrap_or(rest.len())];
    let user = user.strip_prefix("%2B").or(user.strip_prefix("%2b")).unwrap_or(user);
    // Without a user part, what looks like a number with dots is an address.
    let is_host =
        || !rest[user.len()..].contains('@') && user.contains('.') && uri.as_tel().is_none();
    Number::parse(user).filter(|_| !is_host())
}

pub fn is_emergency(reader: &Reader<'_>, uri: Uri<'_>) -> bool {
    service::of(reader.profile, uri).is_emergency()
}

pub fn is_emergency_dialog(reader: &Reader<'_>, message: &Message<'_>) -> bool {
    let is_urn = |uri: Uri<'_>| uri.as_service().is_some_and(|service| service.is_sos());
    message.to().is_some_and(|to| is_emergency(reader, to.uri()))
        || message.from().is_some_and(|from| is_urn(from.uri()))
}

/// A temporary public identity has the IMSI as its user part.
fn imsi(uri: Uri<'_>, is_registration: bool) -> Option<Imsi> {
    // Most users are numbers with a plus, or names, which need no parsing to rule out.
    let rest = after_scheme(uri)?;
    if !rest.as_bytes().get(..14)?.iter().all(u8::is_ascii_digit) {
        return None;
    }
    let sip = uri.as_sip()?;
    let user = sip.user()?.as_str();
    let is_made_from_imsi = (sip.host_port().host().ends_with(".3gppnetwork.org")
        && user.len() >= 14)
        || (is_registration && user.len() == 15);
    user.parse().ok().filter(|_| is_made_from_imsi && uri.param("user").is_none())
}

/// The user of a SIP URI that has a name or an extension, and neither a number nor an IMSI.
pub fn user_name(uri: Uri<'_>) -> Option<Token> {
    if number(uri).is_some_and(Number::is_subscriber_length) {
        return None;
    }
    let user = uri.as_sip()?.user()?.as_str();
    let is_nobody =
        ["anonymous", "unknown", "unavailable"].iter().any(|own| own.eq_ignore_ascii_case(user));
    (!is_nobody).then(|| Token::of(("user", user)))
}

pub fn subscriber_number(uri: Uri<'_>) -> Option<Number> {
    number(uri).filter(|number| number.is_subscriber_length() && imsi(uri, false).is_none())
}

fn read_party(uri: Uri<'_>, is_registration: bool, caller: &mut Caller) {
    let imsi = imsi(uri, is_registration);
    caller.complete(&Caller {
        imsi,
        imei: None,
        msisdn: subscriber_number(uri).filter(|_| imsi.is_none()),
    });
}

/// The sender of an INVITE or a REGISTER.
pub fn read_caller(Reading { message, sip, clues }: &mut Reading<'_>) {
    if let Some(from) = message.from() {
        read_party(from.uri(), sip.method == Method::Register, &mut clues.caller);
        clues.name = user_name(from.uri());
    }
    clues.caller.imei = message.contacts().find_map(|contact| contact.imei());
    let is_anonymous = message.from().is_some_and(|from| from.uri().as_str().contains("nonymous"));
    for identity in
        message.asserted_identities().chain(message.addresses(Name::PPreferredIdentity)).take(4)
    {
        match (subscriber_number(identity.uri()), clues.caller.msisdn) {
            (None, _) => clues.caller.imsi = clues.caller.imsi.or(imsi(identity.uri(), false)),
            // The P-CSCF asserts the caller's number. Further on, an ESQK may have replaced it.
            (Some(number), None) if sip.vias <= 2 || !is_anonymous => {
                clues.caller.msisdn = Some(number)
            }
            (Some(number), own) => {
                clues.aliases.extend(Some(number).filter(|_| own != Some(number)))
            }
        }
    }
}

/// Where an emergency request began. A Via may hold a host name, or an address behind a NAT.
pub fn read_address(reader: &Reader<'_>, Reading { message, sip, clues }: &mut Reading<'_>) {
    let written = message.vias().last().and_then(|via| via.sent_by.ip());
    let source =
        reader.message.source.ip.filter(|source| sip.vias <= 1 && Some(*source) != written);
    clues.ue_addresses.extend(written.into_iter().chain(source));
}

/// A message of an emergency call whose INVITE was not captured.
pub fn read_mid_call(reader: &Reader<'_>, reading: &mut Reading<'_>) {
    let message = reading.message;
    let (Some(from), Some(to)) = (message.from(), message.to()) else { return };
    if is_emergency_dialog(reader, message) {
        let is_from_caller = is_emergency(reader, to.uri());
        read_party(if is_from_caller { from } else { to }.uri(), false, &mut reading.clues.caller);
        if is_from_caller && reading.sip.status.is_none() {
            read_address(reader, reading);
        }
        reading.clues.standing = if reading.sip.is_request(Method::Invite) {
            Standing::Emergency
        } else {
            Standing::Related
        };
    }
}

pub fn read_register(reader: &Reader<'_>, reading: &mut Reading<'_>) -> Option<SipDetail> {
    let message = reading.message;
    match reading.sip.status {
        None => {
            let contact = message.contacts().find(|contact| contact.has_sos())?;
            read_caller(reading);
            read_address(reader, reading);
            if contact.expires().or(message.expires()) != Some(0) {
                reading.clues.standing = Standing::Opens;
            }
            Some(SipDetail::EmergencyRegister {
                through_proxy: reading.sip.vias > 1 || message.header(Name::Path).is_some(),
            })
        }
        Some(200..300) => {
            reading.clues.caller.msisdn = message
                .addresses(Name::PAssociatedUri)
                .find_map(|own| subscriber_number(own.uri()));
            network_cell(message).map(SipDetail::Registered)
        }
        _ => None,
    }
}

pub fn network_cell(message: &Message<'_>) -> Option<Area> {
    let provided = message.access_networks().filter(|network| network.is_network_provided());
    provided.flat_map(|network| network.cells()).find_map(area)
}

/// The cell that the network names, or else the one that the UE does.
pub fn any_cell(message: &Message<'_>) -> Option<Area> {
    let claimed = || message.access_networks().flat_map(|network| network.cells()).find_map(area);
    network_cell(message).or_else(claimed)
}

fn area(cell: Cell) -> Option<Area> {
    match cell {
        Cell::Geran(cell) => Some(Area::Cgi(cell)),
        Cell::ServiceArea(area) => Some(Area::Sai(area)),
        Cell::Nr { ncgi, .. } => Some(Area::Ncgi(ncgi)),
        other => other.ecgi().map(Area::Ecgi),
    }
}
