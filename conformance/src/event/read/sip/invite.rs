//! The INVITE that begins a dialog, its 2xx and its 3xx.

use sostrace_codec::sip::{Address, Name, Uri};

use super::{Reader, Reading, party};
use crate::event::read::xml::location_uri;
use crate::event::*;

/// How many entries of a list header are read.
const MOST_ENTRIES: usize = 16;

pub fn read(reader: &Reader<'_>, reading: &mut Reading<'_>) -> SipDetail {
    party::read_caller(reading);
    let Reading { message, sip, clues } = reading;
    let (request_uri, to) = (message.request_uri(), message.to().map(Address::uri));
    let emergency = request_uri.into_iter().chain(to).any(|uri| party::is_emergency(reader, uri));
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
        transfer: emergency
            && to.as_ref().is_some_and(|to| to.user == reader.profile.vcc.transfer_user),
        supports_vcc: message.supports(&reader.profile.vcc.option_tag),
        upstream_branch: upstream.and_then(|via| via.branch()).map(Token::of),
        origin: Token::of(origin.map(|via| via.sent_by.as_str())),
        record_routed,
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
            .filter_map(|location| http_location(location.uri())),
    );
    SipDetail::Invite(Box::new(invite))
}

fn history(message: &sostrace_codec::sip::Message<'_>) -> Vec<Number> {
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

fn http_location(uri: Uri<'_>) -> Option<Token> {
    uri.scheme()
        .filter(|scheme| scheme.get(..4).is_some_and(|start| start.eq_ignore_ascii_case("http")))?;
    location_uri(uri.as_str())
}

pub fn read_accept(reader: &Reader<'_>, Reading { message, .. }: &Reading<'_>) -> SipDetail {
    let tokens = &reader.profile.vcc;
    let mut accept = Accept {
        supports_vcc: message.supports(&tokens.option_tag),
        contact: message
            .contacts()
            .next()
            .and_then(|contact| contact.uri().as_sip()?.host_port().ip()),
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
    let mut contacts = Vec::new();
    for contact in message.contacts().take(MOST_ENTRIES).map(Address::uri) {
        contacts.extend(Target::of(contact));
        let embedded = |name| contact.header(name).map(|value| value.unescape());
        if let Some(identity) = embedded(Name::PAssertedIdentity) {
            // Some LRFs leave the angle brackets out, so that the URI's parameters look like the header's.
            clues.routing_numbers.extend(party::number(Address::parse(&identity).uri()));
        }
        if let Some(route) = embedded(Name::Route) {
            contacts.extend(Target::of(Address::parse(&route).uri()));
        }
        if let Some(location) = embedded(Name::Geolocation) {
            clues.references.extend(http_location(Address::parse(&location).uri()));
        }
    }
    contacts.shrink_to_fit();
    SipDetail::Redirect(contacts)
}
