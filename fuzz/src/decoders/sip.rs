//! SIP, with its typed headers and bodies.

use sostrace::Protocol;
use sostrace_codec::sip::{self, Address, Framing, Message, Name, StartLine, Uri, Writer};

use super::Group;
use crate::output::{assert_printable, show};

/// SIP.
pub const SIP: Group = Group { target: "sip", decoders: &[("sip", check)] };

pub(crate) fn check(bytes: &[u8]) {
    show(Protocol::Sip, bytes);
    if let Framing::Complete(length) | Framing::KeepAlive(length) = sip::frame(bytes) {
        assert!((1..=bytes.len()).contains(&length));
    }
    let Ok(message) = Message::parse(bytes) else { return };
    read_typed(&message);
    let defects = message.defects();
    for defect in &defects {
        assert!(defect.offset <= bytes.len(), "{defect:?}");
        assert_printable(defect);
    }
    // The writer refuses what breaks the grammar.
    if defects.is_empty() {
        round_trip(&message);
    }
}

/// Calls the readers that the tree of fields leaves out.
fn read_typed(message: &Message<'_>) {
    _ = (message.call_id(), message.cseq(), message.expires(), message.max_forwards());
    _ = (message.event(), message.subscription_state(), message.supports("vcc"));
    for via in message.vias() {
        _ = via.branch();
    }
    for header in message.headers() {
        let address = Address::parse(header.value());
        _ = (address.display_name(), address.tag(), address.q(), address.expires());
        address.params().iter().for_each(|param| _ = param.text());
        read_uri(address.uri(), message.request_uri());
    }
    if let Some(sdp) = message.sdp() {
        sdp.media().for_each(|media| _ = media.ip());
        _ = sdp.attribute("vdn");
    }
}

fn read_uri(uri: Uri<'_>, other: Option<Uri<'_>>) {
    _ = (uri.without_headers(), uri.param("sos"), uri.subscriber().map(|own| own.digits()));
    if let Some(uri) = uri.as_sip() {
        _ = (uri.user().map(|user| user.unescape()), uri.host_port().ip(), uri.host_port().port());
    }
    if let Some(other) = other {
        assert_eq!(uri.is_equivalent(other), other.is_equivalent(uri));
    }
}

fn round_trip(message: &Message<'_>) {
    let mut buffer = vec![0; 2 * message.as_bytes().len() + 256];
    let mut writer = match message.start_line() {
        StartLine::Request { method, uri } => Writer::request(&mut buffer, method, uri),
        StartLine::Response { status, reason } => Writer::response(&mut buffer, status, reason),
    };
    for (name, value) in headers(message) {
        writer.header(name, value);
    }
    let written = match message.content() {
        Some(content) => writer.finish_with(content),
        None => writer.finish(),
    };
    let Ok(length) = written else { return };
    let again = Message::parse(&buffer[..length]).expect("what is written parses");
    assert_eq!(again.start_line(), message.start_line());
    assert_eq!(headers(&again), headers(message));
    assert_eq!(again.body(), message.body());
}

/// All but those that the writer derives from the body.
fn headers<'a>(message: &Message<'a>) -> Vec<(&'a str, &'a str)> {
    let is_derived = |name: Name| name.as_str().starts_with("Content-");
    let given = message.headers().filter(|header| !header.known_name().is_some_and(is_derived));
    given.map(|header| (header.name(), header.value())).collect()
}
