//! The headers and bodies that the IMS suite judges.

use std::time::Duration;

use sostrace_codec::pidf::Presence;
use sostrace_codec::sip::{
    AccessNetwork, Address, AlternativeService, Message, Method, Name, Parameterized, Uri,
};

use super::{MOST_ENTRIES, Reader, Reading, excerpt, party};
use crate::event::*;

/// The access types whose cell identity TS 24.229 lays out (clause 7.2A.4.3).
const CELLULAR: [&str; 4] = ["3GPP-E-UTRAN-FDD", "3GPP-E-UTRAN-TDD", "3GPP-NR-FDD", "3GPP-NR-TDD"];

pub fn read(reader: &Reader<'_>, reading: &mut Reading<'_>) {
    let message = reading.message;
    let text = |party: Option<Address<'_>>| excerpt(party.map_or("", |own| own.uri().as_str()));
    let targets = |name| {
        let uris = message.addresses(name).take(MOST_ENTRIES).map(Address::uri);
        uris.filter_map(Target::of).collect()
    };
    let is_redirect = matches!(message.status(), Some(300..400));
    let headers = ImsHeaders {
        from: text(message.from()),
        is_anonymous: message.from().is_some_and(is_anonymous),
        to: text(message.to()),
        has_preferred_identity: message.header(Name::PPreferredIdentity).is_some(),
        asserted: targets(Name::PAssertedIdentity),
        is_from_network: [
            Name::PChargingVector,
            Name::PAssertedIdentity,
            Name::RecordRoute,
            Name::Path,
        ]
        .into_iter()
        .any(|name| message.header(name).is_some())
            || message.header(Name::ResourcePriority).is_some_and(|own| own.contains("esnet.")),
        contacts: contacts(message),
        path: targets(Name::Path),
        allows_routing: message.geolocation_routing() == Some(true),
        insists_on_pidf: insists_on_pidf(message),
        access: access(message),
        is_for_reg_event: message.event().is_some_and(|event| event.is("reg")),
        alternative: alternative(message),
        choices: (message.contacts().take(MOST_ENTRIES))
            .filter_map(|contact| choice(contact.uri()).filter(|_| is_redirect))
            .collect(),
        registration: None,
        redirect: None,
    };
    // Nothing else ties this SUBSCRIBE to the emergency registration.
    if headers.is_for_reg_event && headers.contacts.sos.is_some() && message.status().is_none() {
        party::read_caller(reading);
        party::read_address(reader, reading);
        reading.clues.standing = Standing::InCall;
    }
    reading.sip.ims = Some(Box::new(headers));
}

pub fn is_anonymous(from: Address<'_>) -> bool {
    let says_so = |text: &str| text.eq_ignore_ascii_case("anonymous");
    from.display_name().is_some_and(|name| says_so(&name))
        || from.uri().as_sip().is_some_and(|uri| {
            uri.user().is_some_and(|user| says_so(user.as_str()))
                || uri.host_port().host().eq_ignore_ascii_case("anonymous.invalid")
        })
}

fn contacts(message: &Message<'_>) -> Contacts {
    let all = message.contacts().take(MOST_ENTRIES);
    let mark = |contact: Address<'_>| match contact.uri().param("sos") {
        Some(_) => Some(SosMark::InUri),
        None => contact.has_sos().then_some(SosMark::InHeader),
    };
    let mut seconds = all.clone().map(|contact| contact.expires().or(message.expires()));
    let is_sos = |uri: &Uri<'_>| uri.as_service().is_some_and(|service| service.is_sos());
    Contacts {
        count: all.clone().count(),
        sos: all.clone().filter_map(mark).max(),
        has_instance: all.clone().any(|contact| contact.instance().is_some()),
        lifetime: seconds
            .try_fold(0, |longest, own| Some(own?.max(longest)))
            .map(|own| Duration::from_secs(own.into())),
        urn: all.map(Address::uri).find(is_sos).map(|uri| excerpt(uri.as_str())),
    }
}

fn insists_on_pidf(message: &Message<'_>) -> bool {
    let is_optional = |disposition: Parameterized<'_>| {
        disposition.params.get("handling").is_some_and(|own| own.eq_ignore_ascii_case("optional"))
    };
    let of_message = message.header(Name::ContentDisposition).map(Parameterized::parse);
    message
        .part_of_type(Presence::MEDIA_TYPE)
        .is_some_and(|part| !part.disposition().into_iter().chain(of_message).any(is_optional))
}

/// The cell that has not the digits of its access type, in a request that TS 24.229 wants one in.
pub fn malformed_cell<'m>(message: &Message<'m>) -> Option<&'m str> {
    let is_to_urn = message.to().is_some_and(|to| to.uri().as_service().is_some());
    let is_judged = match message.method()? {
        Method::Invite => is_to_urn,
        method => method == Method::Update,
    };
    let malformed = |network: AccessNetwork<'m>| {
        let is_cellular = CELLULAR.iter().any(|own| own.eq_ignore_ascii_case(network.access));
        network.params.get("utran-cell-id-3gpp").filter(|_| is_cellular && network.cell().is_none())
    };
    message.access_networks().find_map(malformed).filter(|_| is_judged)
}

fn access(message: &Message<'_>) -> Access {
    let needs_cell = |network: &AccessNetwork<'_>| {
        CELLULAR.iter().any(|own| own.eq_ignore_ascii_case(network.access))
            && !network.params.has("utran-cell-id-3gpp")
    };
    match malformed_cell(message) {
        Some(cell) => Access::MalformedCell(excerpt(cell)),
        None if message.access_networks().all(|own| needs_cell(&own)) => Access::WithoutCell,
        None => Access::Named,
    }
}

fn alternative(message: &Message<'_>) -> Option<Alternative> {
    let body = message.part_of_type(AlternativeService::MEDIA_TYPE)?.body();
    let service = AlternativeService::parse(body).ok().filter(AlternativeService::is_emergency)?;
    Some(match service.action.as_deref() {
        Some("anonymous-emergencycall") => Alternative::AnonymousCall,
        _ => Alternative::Other,
    })
}

fn choice(uri: Uri<'_>) -> Option<Choice> {
    let embedded = |name| uri.header(name).map(|value| value.unescape());
    let allows_routing = embedded(Name::GeolocationRouting)
        .is_some_and(|own| own.trim().eq_ignore_ascii_case("yes"));
    Some(Choice {
        psap: Target::of(uri)?,
        reference: embedded(Name::PAssertedIdentity)
            .and_then(|identity| Target::of(Address::parse(&identity).uri())),
        has_unroutable_location: embedded(Name::Geolocation).is_some() && !allows_routing,
    })
}
