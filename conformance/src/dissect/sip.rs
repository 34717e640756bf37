//! SIP: every header as it was sent, and under it what it says of an emergency call.

use std::collections::HashSet;

use sostrace_codec::sip::{
    AccessNetwork, Address, Message, Name, NotSip, Part, Scope, StartLine, Uri,
};

use super::{Node, Place, documents};

pub fn message(bytes: &[u8]) -> Node {
    Node::read("SIP", |node| -> Result<(), NotSip> {
        let message = Message::parse(bytes)?;
        let decoded = message.decode_body();
        let message = message.with_decoded_body(decoded.as_ref());
        match message.start_line() {
            StartLine::Request { method, uri } => {
                node.value = method.to_string();
                add_uri(node.add("Request-URI", uri), uri);
            }
            StartLine::Response { status, reason } => node.value = format!("{status} {reason}"),
        }
        add_headers(node, &message, bytes);
        message
            .parts()
            .filter(|part| !part.is_multipart())
            .for_each(|part| add_part(node, part, bytes));
        for defect in message.defects() {
            match (defect.scope, &node.fault) {
                (Scope::Core, None) => node.fault = Some(defect.to_string()),
                _ => _ = node.add("defect", defect),
            }
        }
        Ok(())
    })
}

fn add_headers(node: &mut Node, message: &Message<'_>, bytes: &[u8]) {
    let mut seen = Vec::new();
    for header in message.headers() {
        let unfolded = String::from_utf8_lossy(header.raw_value())
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ");
        let known = header.known_name();
        let own = node.add(known.map_or(header.name(), |name| name.as_str()), unfolded);
        own.place = Place::within(bytes, header.name().as_bytes(), header.raw_value());
        // The typed readers join the headers of one name, so all their items go under the first.
        if let Some(name) = known.filter(|name| !seen.contains(name)) {
            seen.push(name);
            add_typed(own, message, name);
        }
    }
}

fn add_typed(node: &mut Node, message: &Message<'_>, name: Name) {
    match name {
        Name::From
        | Name::To
        | Name::Contact
        | Name::PAssertedIdentity
        | Name::PPreferredIdentity
        | Name::CallInfo => {
            message.addresses(name).for_each(|address| add_address(node, address));
        }
        Name::Geolocation => add_locations(node, message),
        Name::GeolocationRouting => node.add_each("routing allowed", message.geolocation_routing()),
        Name::GeolocationError => {
            node.add_each("code", message.geolocation_error().map(|error| error.code))
        }
        Name::ResourcePriority => node
            .add_each("esnet level", message.resource_priorities().filter_map(|own| own.esnet())),
        Name::PAccessNetworkInfo => {
            message.access_networks().for_each(|network| add_network(node, network))
        }
        Name::PChargingVector => {
            node.add_each("icid", message.charging_vector().and_then(|own| own.icid()))
        }
        _ => {}
    }
}

fn add_locations(node: &mut Node, message: &Message<'_>) {
    // Searching the body for each location would take quadratic time.
    let parts: HashSet<_> =
        message.parts().filter_map(|part| Some(part.id()?.to_ascii_lowercase())).collect();
    let describe = |uri: Uri<'_>| match uri.as_cid() {
        Some(id) if parts.contains(&id.unescape().to_ascii_lowercase()) => {
            format!("by value, in part {id}")
        }
        Some(id) => format!("by value, but there is no part {id}"),
        None => format!("by reference, {uri}"),
    };
    node.add_each("location", message.geolocations().map(Address::uri).map(describe));
}

fn add_address(node: &mut Node, address: Address<'_>) {
    add_uri(node, address.uri());
    node.add_each("emergency registration", address.has_sos().then_some(true));
    node.add_each("IMEI", address.imei());
    node.add_each("additional data", address.emergency_call_data());
}

fn add_uri(node: &mut Node, uri: Uri<'_>) {
    node.add_each("service", uri.as_service().map(|service| service.service()));
    node.add_each("number", uri.number());
    for (name, value) in uri.headers() {
        node.add(format_args!("embedded {}", name.unescape()), value.unescape());
    }
}

fn add_network(node: &mut Node, network: AccessNetwork<'_>) {
    let own = node.add("access", network.access);
    own.add_each("network-provided", network.is_network_provided().then_some(true));
    own.add_each("cell", network.cells());
}

fn add_part(node: &mut Node, part: Part<'_>, bytes: &[u8]) {
    let own = node.add("body", part.content_type().map_or("", |media_type| media_type.value));
    own.place = Place::within(bytes, part.body(), part.body());
    own.add_each("Content-ID", part.id());
    let read = if part.is("application/pidf+xml") { documents::pidf } else { documents::text };
    own.children.push(read(part.body()));
}
