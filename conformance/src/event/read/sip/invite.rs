//! The INVITE that begins a dialog, its 2xx and its 3xx.

use sostrace_codec::sip::{AccessNetwork, Address, Message, Name, Uri};

use super::{MOST_ENTRIES, Reader, Reading, excerpt, location, party, service};
use crate::event::*;

pub fn read(reader: &Reader<'_>, reading: &mut Reading<'_>, is_followed: bool) -> SipDetail {
    party::read_caller(reading);
    let Reading { message, sip, clues } = reading;
    let (request_uri, to) = (message.request_uri(), message.to().map(Address::uri));
    let [service, to_service] = [request_uri, to]
        .map(|uri| uri.map(|uri| service::of(reader.profile, uri)).unwrap_or_default());
    let emergency = service.is_emergency() || to_service.is_emergency();
    let from = message.from().map(Address::uri);
    let is_read_whole = emergency || is_followed;
    let wording = is_read_whole.then(|| Wording {
        call_id: excerpt(message.call_id().unwrap_or_default()),
        name: from
            .filter(|_| clues.name.is_some())
            .and_then(Target::of)
            .map(|own| excerpt(&own.to_string())),
        request_uri: excerpt(request_uri.map_or("", Uri::as_str)),
        to: to
            .filter(|_| emergency && !service.is_emergency())
            .map(|uri| (excerpt(uri.as_str()), to_service)),
    });
    let as_contact = |uri: Uri<'_>| Target::of(uri).map(|own| Token::of((own.user, own.host)));
    if emergency {
        clues.contact = message.contacts().next().and_then(|own| as_contact(own.uri()));
    } else {
        let name = to.into_iter().chain(request_uri).find_map(party::user_name);
        clues.called_names = [name, request_uri.and_then(as_contact)];
    }
    let to = to.and_then(Target::of);
    let mut vias = message.vias();
    let (own_via, upstream) = (vias.next(), vias.next());
    let origin = vias.last().or(upstream).or(own_via);
    // A proxy that stays in the path has put its own Record-Route on top.
    let recorder =
        message.addresses(Name::RecordRoute).next().and_then(|route| route.uri().as_sip());
    let record_routed = recorder.zip(own_via).is_some_and(|(recorder, via)| {
        let host = recorder.host_port();
        host.host().eq_ignore_ascii_case(via.sent_by.host())
            || (host.ip().is_some() && host.ip() == reader.message.source.ip)
    });
    let invite = Invite {
        emergency,
        service,
        wording: wording.map(Box::new),
        asserted: (message.asserted_identities().take(MOST_ENTRIES))
            .filter_map(|identity| party::subscriber_number(identity.uri()))
            .collect(),
        from_number: from.and_then(party::subscriber_number),
        wants_privacy: is_read_whole && wants_privacy(message),
        is_anonymous: emergency && message.from().is_some_and(super::ims::is_anonymous),
        imei: clues.caller.imei,
        is_from_msc: !emergency && is_from_msc(message),
        is_callback: !emergency
            && (message.is_psap_callback()
                || from.is_some_and(|uri| party::is_emergency(reader, uri))),
        transfer: emergency
            && to.as_ref().is_some_and(|to| to.user == reader.profile.vcc.transfer_user),
        supports_vcc: message.supports(&reader.profile.vcc.option_tag),
        upstream_branch: upstream.and_then(|via| via.branch()).map(Token::of),
        origin: Token::of(origin.map(|via| via.sent_by.as_str())),
        record_routed,
        record_routes: record_routes(message),
        request_uri: request_uri.and_then(Target::of),
        routes: message
            .addresses(Name::Route)
            .take(MOST_ENTRIES)
            .filter_map(|route| Target::of(route.uri()))
            .collect(),
        to,
        // Only a leg's first hop has anything to recover.
        history: if sip.vias <= 1 && (emergency || message.header(Name::HistoryInfo).is_some()) {
            history(message)
        } else {
            Vec::new()
        },
        names_cell: emergency && message.access_networks().any(|network| network.cell().is_some()),
        network_cell: emergency.then(|| party::network_cell(message)).flatten(),
    };
    clues.standing = if emergency { Standing::Opens } else { Standing::Ordinary };
    clues.called.extend(
        invite
            .called()
            .into_iter()
            .chain(invite.history.iter().copied())
            .filter(|number| number.is_subscriber_length()),
    );
    clues.dialogs.extend(
        message
            .charging_vector()
            .and_then(|vector| vector.icid())
            .map(|icid| Token::of(("icid", icid))),
    );
    clues.references.extend(
        message
            .geolocations()
            .take(MOST_ENTRIES)
            .filter_map(|location| location::reference(location.uri())),
    );
    SipDetail::Invite(Box::new(invite))
}

fn history(message: &Message<'_>) -> Vec<Number> {
    let others = ["Diversion", "P-Called-Party-ID"]
        .into_iter()
        .filter_map(|name| message.header_named(name))
        .map(Address::parse);
    let uris = message.addresses(Name::HistoryInfo).chain(others).map(Address::uri);
    // An IMRN may also ride as a parameter of the emergency URI.
    let own = message.request_uri().into_iter().chain(message.to().map(Address::uri));
    let parameters = own
        .flat_map(|uri| uri.as_str().split(';').skip(1))
        .filter_map(|parameter| Number::parse(parameter.split_once('=')?.1));
    uris.filter_map(party::number).chain(parameters).take(MOST_ENTRIES).collect()
}

fn is_from_msc(message: &Message<'_>) -> bool {
    let is_circuit = |network: AccessNetwork<'_>| {
        let is_kind = |kind: &str| {
            network.access.get(..kind.len()).is_some_and(|own| own.eq_ignore_ascii_case(kind))
        };
        network.is_network_provided() && (is_kind("3GPP-GERAN") || is_kind("3GPP-UTRAN"))
    };
    message.access_networks().next().is_some() && message.access_networks().all(is_circuit)
}

fn wants_privacy(message: &Message<'_>) -> bool {
    message.header_named("Privacy").is_some_and(|value| !value.trim().eq_ignore_ascii_case("none"))
}

fn record_routes(message: &Message<'_>) -> u8 {
    message.items(Name::RecordRoute).count().try_into().unwrap_or(u8::MAX)
}

pub fn read_accept(reader: &Reader<'_>, Reading { message, .. }: &Reading<'_>) -> SipDetail {
    let tokens = &reader.profile.vcc;
    let mut accept = Accept {
        supports_vcc: message.supports(&tokens.option_tag),
        contact: message
            .contacts()
            .next()
            .and_then(|contact| contact.uri().as_sip()?.host_port().ip()),
        record_routes: record_routes(message),
        ..Accept::default()
    };
    for (name, value) in message.sdp().into_iter().flat_map(|sdp| sdp.attributes()) {
        if name == tokens.vdn_attribute {
            accept.vdn = Number::parse(value).or_else(|| party::number(Uri::new(value.trim())));
        } else if name == tokens.vdi_attribute {
            accept.vdi = Target::parse(value).map(Box::new);
        }
    }
    SipDetail::Accept(accept)
}

pub fn read_redirect(Reading { message, clues, .. }: &mut Reading<'_>) -> SipDetail {
    let (mut contacts, mut gives_key, mut gives_location) = (Vec::new(), false, false);
    for contact in message.contacts().take(MOST_ENTRIES).map(Address::uri) {
        contacts.extend(Target::of(contact));
        let embedded = |name| contact.header(name).map(|value| value.unescape());
        if let Some(identity) = embedded(Name::PAssertedIdentity) {
            gives_key = true;
            // Some LRFs leave the angle brackets out, so that the URI's parameters look like the header's.
            clues.routing_numbers.extend(party::number(Address::parse(&identity).uri()));
        }
        if let Some(route) = embedded(Name::Route) {
            contacts.extend(Target::of(Address::parse(&route).uri()));
        }
        if let Some(value) = embedded(Name::Geolocation) {
            gives_location = true;
            clues.references.extend(location::reference(Address::parse(&value).uri()));
        }
    }
    // The reference may also come as a body of the response (TS 24.229, clause 5.11.3).
    gives_location |= !message.body().is_empty();
    contacts.shrink_to_fit();
    let has_contact = message.contacts().next().is_some();
    SipDetail::Redirect(Redirect { contacts, has_contact, gives_key, gives_location })
}
