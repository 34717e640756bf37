//! A 5G core's requests and responses as HTTP/2, with header blocks that need no table.

use std::collections::BTreeMap;
use std::io::{self, Write};

use sostrace_codec::sbi;

use super::tcp;
use super::wire::{Path, Wire};
use crate::{Http, Message};

const DATA: u8 = 0;
const HEADERS: u8 = 1;
const RST_STREAM: u8 = 3;
const SETTINGS: u8 = 4;
const END_STREAM: u8 = 0x01;
const ACK: u8 = 0x01;
const END_HEADERS: u8 = 0x04;
const CANCEL: u32 = 8;
const FRAME_SIZE: usize = 1 << 14;
/// The unanswered requests that are remembered.
const OPEN_STREAMS: usize = 1 << 16;
/// Marks the names of these TCP connections apart from those that messages give.
const OWN_NAME: u64 = 1 << 63;

/// One connection from each client to each server, which lasts.
#[derive(Default)]
pub(super) struct Connections {
    /// The name of each, and the id of its next stream.
    open: BTreeMap<Path, (u64, u32)>,
    /// The connection and the stream of each exchange.
    streams: BTreeMap<u64, (Path, u64, u32)>,
}

impl Connections {
    pub fn send(
        &mut self,
        wire: &mut Wire<impl Write>,
        tcp: &mut tcp::Connections,
        path: Path,
        message: &Message,
    ) -> io::Result<()> {
        let is_request = is_request(message);
        let known =
            message.connection.filter(|_| !is_request).and_then(|it| self.streams.remove(&it));
        let (opened, name, stream) = match known {
            Some(known) => known,
            None => self.open_stream(wire, tcp, if is_request { path } else { path.reversed() })?,
        };
        if is_request && let Some(exchange) = message.connection {
            if self.streams.len() == OPEN_STREAMS {
                self.streams.pop_first();
            }
            self.streams.insert(exchange, (opened, name, stream));
        }
        let path = if path.source.ip() == opened.source.ip() { opened } else { opened.reversed() };
        tcp.send(wire, path, Some(name), usize::MAX, &frames(message, stream))
    }

    fn open_stream(
        &mut self,
        wire: &mut Wire<impl Write>,
        tcp: &mut tcp::Connections,
        mut path: Path,
    ) -> io::Result<(Path, u64, u32)> {
        path.source.set_port(0);
        let unused = OWN_NAME | self.open.len() as u64;
        let (name, next) = self.open.entry(path).or_insert((unused, 1));
        if *name == unused {
            let [settings, ack] = [0, ACK].map(|flags| frame(SETTINGS, flags, 0, &[]));
            let preface = [b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", &settings[..]].concat();
            let reply = [&settings[..], &ack].concat();
            for (path, bytes) in [(path, preface), (path.reversed(), reply), (path, ack)] {
                tcp.send(wire, path, Some(*name), usize::MAX, &bytes)?;
            }
        }
        Ok((path, *name, std::mem::replace(next, (*next + 2) & 0x7fff_ffff)))
    }
}

fn is_request(message: &Message) -> bool {
    matches!(message.http, None | Some(Http::Request(_) | Http::Operation { .. }))
}

/// The frames of a message. What it does not know of its head is left out.
pub(super) fn frames(message: &Message, stream: u32) -> Vec<u8> {
    let mut block = Vec::new();
    let mut field = |name: &str, value: &str| {
        block.push(0);
        [name, value].into_iter().for_each(|it| text(&mut block, it));
    };
    let mut request = |method: Option<&str>, target: Option<&str>| {
        field(":method", method.unwrap_or(if message.bytes.is_empty() { "GET" } else { "POST" }));
        field(":scheme", "http");
        target.into_iter().for_each(|target| field(":path", target));
    };
    match message.http {
        Some(Http::Reset) => return frame(RST_STREAM, 0, stream, &CANCEL.to_be_bytes()),
        Some(Http::Operation { method, target }) => request(method, target),
        Some(Http::Request(target)) => request(None, Some(target)),
        Some(Http::Response(status)) => field(":status", &status.to_string()),
        Some(Http::UnknownStatus) | None => {}
    }
    match (sbi::Body::boundary(message.bytes), message.http) {
        _ if message.bytes.is_empty() => {}
        (Some(boundary), _) => {
            field("content-type", &format!("multipart/related; boundary=\"{boundary}\""))
        }
        (None, Some(Http::Response(400..))) => field("content-type", "application/problem+json"),
        (None, _) => field("content-type", "application/json"),
    }
    // Marks the message as a 5G service's, where neither the path nor the body does.
    field("3gpp-sbi-message-priority", "0");
    let parts = message.bytes.chunks(FRAME_SIZE);
    let ends = |is_last: bool| if is_last { END_STREAM } else { 0 };
    let mut frames = frame(HEADERS, END_HEADERS | ends(parts.len() == 0), stream, &block);
    for (left, part) in (0..parts.len()).rev().zip(parts) {
        frames.extend(frame(DATA, ends(left == 0), stream, part));
    }
    frames
}

fn frame(kind: u8, flags: u8, stream: u32, payload: &[u8]) -> Vec<u8> {
    let length = (payload.len() as u32).to_be_bytes();
    [&length[1..], &[kind, flags], &stream.to_be_bytes(), payload].concat()
}

/// A string literal of HPACK, without Huffman's code.
fn text(block: &mut Vec<u8>, text: &str) {
    block.push(text.len().min(0x7f) as u8);
    if let Some(mut rest) = text.len().checked_sub(0x7f) {
        while rest >= 0x80 {
            block.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        block.push(rest as u8);
    }
    block.extend(text.bytes());
}
