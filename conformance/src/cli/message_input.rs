//! The input of `decode`: a message's own octets, hexadecimal, or text pasted from a log.

use anyhow::{Result, ensure};
use sostrace::sip_text::{self, Piece};
use sostrace::{Protocol, text};
use sostrace_codec::sip;

use crate::hex_text;
use crate::message_type::MessageType;
use crate::outcome::warn;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Form {
    /// The octets as they are on the wire; nothing is forgiven
    Raw,
    /// Hexadecimal, plain or as a dump
    Hex,
    /// SIP or XML as a log prints it or as it was pasted
    Text,
}

/// The octets of a message, or why its lines cannot be read.
pub type Found = Result<Vec<u8>, String>;

/// The messages of a file. Only SIP text can have several.
pub fn messages(bytes: Vec<u8>, of: MessageType, form: Option<Form>) -> Result<Vec<Found>> {
    let is_sip = matches!(of, MessageType::Other(Protocol::Sip));
    match form {
        Some(Form::Raw) => Ok(vec![Ok(bytes)]),
        Some(Form::Hex) => Ok(vec![Ok(hex_text::parse(&text::decode(&bytes)?)?)]),
        Some(Form::Text) if is_sip => {
            let found = pasted(&in_utf8(bytes));
            ensure!(found.iter().any(Result::is_ok), "no line starts a SIP request or response");
            Ok(found)
        }
        Some(Form::Text) => {
            ensure!(of.is_text(), "`--input text` is for sip, pidf-lo, held and mlp");
            Ok(vec![Ok(document(bytes))])
        }
        None if !of.is_text() => Ok(vec![Ok(binary(bytes, of)?)]),
        None => Ok(match hex_text::parse(&text::decode_lossy(&bytes)) {
            Ok(octets) => vec![Ok(octets)],
            Err(_) if is_sip => sip(in_utf8(bytes)),
            // XML says what its encoding is, and is read accordingly.
            Err(_) => vec![Ok(bytes)],
        }),
    }
}

/// Whether the start of standard input is a message of this type as text, and not hexadecimal.
pub fn is_text(start: &[u8], of: MessageType) -> bool {
    let text = text::decode_lossy(start);
    match of {
        MessageType::Other(Protocol::Sip) => sip_text::mentions_sip(text.as_bytes()),
        _ => of.is_text() && text.trim_start().starts_with('<'),
    }
}

/// The text in UTF-8, or as it is if it is in a code page or has a binary body.
fn in_utf8(bytes: Vec<u8>) -> Vec<u8> {
    text::decode(&bytes).map(|text| text.as_bytes().to_vec()).unwrap_or(bytes)
}

fn pasted(text: &[u8]) -> Vec<Found> {
    let whole = |piece| match piece {
        Piece::Message(message) => {
            if message.misfit.is_some() {
                warn(
                    "no choice of line ends gives the body its Content-Length; was the text edited or cut?",
                );
            }
            Ok(message.with_whole_body())
        }
        Piece::Remnant { first_line, .. } => Err(format!(
            "the lines from `{first_line:.80}` on have no start of a SIP message that can be read"
        )),
    };
    sip_text::pieces(text).into_iter().map(whole).collect()
}

/// Messages are read strictly for as long as they stand as on the wire.
fn sip(text: Vec<u8>) -> Vec<Found> {
    let (mut found, mut rest) = (Vec::new(), &text[..]);
    while sip_text::is_as_on_the_wire(rest) {
        let Ok(message) = sip::Message::parse(rest) else { break };
        found.push(Ok(message.as_bytes().to_vec()));
        rest = &rest[message.as_bytes().len()..];
    }
    if found.is_empty() && sip_text::is_as_on_the_wire(&text) {
        return vec![Ok(text)];
    }
    let further = pasted(rest);
    // Input that ends in octets of no message is one datagram. RFC 3261 18.3 discards its surplus.
    let has_surplus = further.is_empty() && !rest.trim_ascii().is_empty();
    if has_surplus && found.len() > 1 {
        warn(
            "what follows the first message is left out, as in a datagram; `--input text` shows it",
        );
    }
    let is_one = has_surplus || (further.is_empty() && found.len() == 1);
    found.extend(further);
    if is_one || !found.iter().any(Result::is_ok) { vec![Ok(text)] } else { found }
}

/// An XML document without what a log has put before and behind it.
fn document(bytes: Vec<u8>) -> Vec<u8> {
    let bounds = memchr::memchr(b'<', &bytes).zip(memchr::memrchr(b'>', &bytes));
    let inner = bounds.filter(|_| !text::is_wide(&bytes)).and_then(|(a, b)| bytes.get(a..=b));
    inner.map(<[u8]>::to_vec).unwrap_or(bytes)
}

/// A short message may look like text, and even like hexadecimal: the reading that is valid wins.
fn binary(bytes: Vec<u8>, of: MessageType) -> Result<Vec<u8>> {
    let Ok(text) = text::decode(&bytes) else { return Ok(bytes) };
    let is_valid = |octets: &[u8]| of.dissect(octets).fault.is_none();
    let has_controls =
        text.contains(|c: char| c.is_control() && !c.is_whitespace() && c != '\u{1a}');
    match hex_text::parse(&text) {
        Ok(octets) if !is_valid(&bytes) => Ok(octets),
        Ok(octets) if is_valid(&octets) => {
            warn("read as hexadecimal, though the octets are a message too; `--input` chooses");
            Ok(octets)
        }
        Ok(_) => {
            warn("read as octets, since as hexadecimal it is no valid message; `--input` chooses");
            Ok(bytes)
        }
        Err(_) if has_controls || is_valid(&bytes) => Ok(bytes),
        Err(error) => {
            Err(error.context("it is no valid message as it is (`--input raw` shows why)"))
        }
    }
}
