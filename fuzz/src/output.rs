//! What holds for everything that is shown to a user.

use std::fmt::Display;
use std::io;

use sostrace::capture::Summary;
use sostrace::dissect::{dissect, dissect_as};
use sostrace::report::{Html, Json, Junit, Renderer, Text, Totals};
use sostrace::{CallReport, Protocol};
use sostrace_codec::asn1::Type;

use crate::lot::Lot;

/// Nothing from a trace may reach a terminal as a control character.
pub fn assert_printable(shown: impl Display) {
    let text = shown.to_string();
    assert!(!text.contains(|own: char| own.is_control() && own != '\n'), "{text:?}");
}

/// Shows a message as `decode` does, now and then.
pub fn show(protocol: Protocol, bytes: &[u8]) {
    if Lot::of(bytes).is_shown() {
        assert_printable(dissect(protocol, bytes));
    }
}

/// The same for a value of an ASN.1 type.
pub fn show_as(of: &'static Type, bytes: &[u8]) {
    if Lot::of(bytes).is_shown() {
        assert_printable(dissect_as(of, bytes));
    }
}

/// Writes a report in each format.
pub fn render(calls: &[CallReport], summary: &Summary) {
    let mut totals = Totals::default();
    calls.iter().for_each(|call| totals.count(call.verdict));
    let write = |renderer: &mut dyn Renderer| {
        calls.iter().for_each(|call| renderer.call(call).unwrap());
        renderer.finish(&totals, summary).unwrap();
    };
    let (mut text, mut json) = (Vec::new(), Vec::new());
    let files = || vec!["input".to_owned()];
    write(&mut Text::new(&mut text, files()));
    write(&mut Json::new(&mut json));
    write(&mut Junit::new(io::sink(), files()));
    write(&mut Html::new(io::sink(), files()));

    assert_printable(String::from_utf8(text).unwrap());
    let json: serde_json::Value = serde_json::from_slice(&json).unwrap();
    assert_eq!(json["calls"].as_array().map(Vec::len), Some(calls.len()));
}
