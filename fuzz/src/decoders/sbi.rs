//! The bodies of 5G's location services.

use sostrace::Protocol;
use sostrace_codec::sbi::{Message, geographic_area};

use super::Group;
use crate::output::{assert_printable, show};

/// JSON, alone or in a multipart body.
pub const SBI: Group = Group { target: "sbi", decoders: &[("sbi", body)] };

fn body(bytes: &[u8]) {
    show(Protocol::Sbi, bytes);
    let Ok(message) = Message::parse(bytes).map_err(assert_printable) else { return };
    _ = (message.imsi(), message.imei(), message.ncgi(), message.ecgi());
    if let Ok(Some(position)) = message.estimate().map_err(assert_printable) {
        let written = format!(r#"{{"locationEstimate":{}}}"#, geographic_area(&position));
        let again = Message::parse(written.as_bytes()).and_then(|it| it.estimate());
        assert_eq!(again.unwrap().unwrap().centre(), position.centre());
    }
}
