//! Picking the exchanges of MLP, HELD, LoST and 5G's services out of an HTTP/1.1 connection.

use std::borrow::Cow;
use std::collections::VecDeque;

use memchr::memmem;
use sostrace_codec::http::{self, BodyLength, Framing, Head, Start};
use sostrace_codec::sbi;

use super::Key;
use super::framing::Frame;
use crate::capture::layers::data::{Data, KeptOrigin, Origin, Route};
use crate::capture::layers::inflate::inflate;
use crate::capture::layers::output::Output;
use crate::capture::layers::recognise::{self, Document};
use crate::capture::{Content, limits};
use crate::{Http, LossReason, Message, Protocol};

const OTHER: Content = Content::Other("HTTP");
/// A GET is kept in case its response is a location, unless its target is longer than this.
const LONGEST_TARGET: usize = 2048;

/// A request that awaits its response.
enum Request {
    Location(Protocol),
    /// One to a 5G core's service, with the id of its exchange.
    Service(u64),
    /// One that has not been handed on, but will be if it is answered with a location.
    Get(KeptOrigin, String),
    Head,
    Connect,
    Other,
}

#[derive(Default)]
pub(super) struct Exchanges {
    /// Each with the side that sent it.
    requests: VecDeque<(usize, Request)>,
    /// The protocol of the last location on this connection.
    location: Option<Protocol>,
    has_service: bool,
    has_other: bool,
    upgraded: bool,
}

/// Whether `bytes` are a response that has no length, and no body so far.
pub(super) fn is_bare_head(bytes: &[u8]) -> bool {
    matches!(http::frame(bytes), Ok(Framing::UntilClose(message)) if message.body().is_empty())
}

pub(super) fn switches_to_http2(response: &[u8]) -> bool {
    matches!(Head::parse(response), Ok(Some(head)) if head.header("upgrade") == Some("h2c"))
}

impl Exchanges {
    /// Whether it has carried a location, or nothing yet that shows that it does not.
    pub fn may_carry_locations(&self) -> bool {
        self.location.is_some() || self.has_service || !self.has_other
    }

    pub fn is_upgraded(&self) -> bool {
        self.upgraded
    }

    pub fn forget_requests_of(&mut self, side: usize) {
        self.requests.retain(|request| request.0 != side);
    }

    pub fn frame(&self, bytes: &[u8]) -> Frame {
        let padding = bytes.len() - bytes.trim_ascii_start().len();
        if padding > 0 {
            return Frame::Padding(padding);
        }
        if let Some((_, Request::Head | Request::Connect)) = self.requests.front()
            && let Ok(Some(head)) = Head::parse(bytes)
            && let Start::Response { .. } = head.start()
        {
            return Frame::Whole(head.length());
        }
        match http::frame(bytes) {
            Ok(Framing::Complete(message)) => Frame::Whole(message.length()),
            Ok(Framing::PartialHead) => Frame::HEAD,
            Ok(Framing::PartialBody { message, at_least }) => match message.head().body_length() {
                BodyLength::Fixed(_) => Frame::sized(at_least, bytes.len()),
                _ => Frame::Partial { at_least, length: None, ends_with_empty_line: true },
            },
            // The close may come much later than the document's end, or not be captured.
            Ok(Framing::UntilClose(message)) if recognise::is_closed(&message.body()) => {
                Frame::Whole(bytes.len())
            }
            Ok(Framing::UntilClose(_)) => Frame::needing(bytes.len() + 1),
            Err(_) => Frame::Junk,
        }
    }

    /// Reads the HTTP message that `whole` has for its bytes, and hands on its body if that matters.
    pub fn read(
        &mut self,
        out: &mut Output,
        origin: &Origin,
        side: usize,
        whole: &Message,
    ) -> Content {
        let (head, body) = split(whole.bytes);
        let header = |name| head.as_ref()?.header(name);
        let (body, cut) = decode(body, header("content-encoding"), whole.cut);
        let message = Message { bytes: &body, cut, ..*whole };
        let document = match recognise::document(&body) {
            Document::Other | Document::Untold
                if header("content-type").is_some_and(names_held) =>
            {
                Document::Location(Protocol::Held)
            }
            document => document,
        };
        let is_asked = !self.requests.is_empty();
        let start = head.map_or_else(|| lenient_start(whole.bytes), |head| Some(head.start()));
        if !matches!(document, Document::Location(_))
            && let Some(content) = start.and_then(|start| self.service(out, side, start, &message))
        {
            return content;
        }
        let protocol = match start {
            Some(Start::Request { method, target }) => {
                let asks = method == "GET" && header("accept").is_some_and(names_location);
                let document = if asks { Document::Location(Protocol::Held) } else { document };
                let protocol =
                    self.request(out, origin, side, (method, target), document, &message);
                protocol.map(|protocol| (protocol, Http::Request(target)))
            }
            Some(Start::Response { status: 100 | 102..=199 }) => return Content::Overhead,
            Some(Start::Response { status }) => {
                let protocol = self.response(out, status, document, &message);
                protocol.map(|protocol| (protocol, Http::Response(status)))
            }
            None => None,
        };
        let route = Route { source: whole.source, destination: whole.destination };
        let may_hide_location = document == Document::Untold && self.may_carry_locations();
        if protocol.is_none()
            && may_hide_location
            && let Err(error) = http::frame(whole.bytes)
            && lenient_start(whole.bytes).is_some()
        {
            // Without its length, a body in later segments is not found.
            return out.broken(origin, &route, &Data::until(whole.bytes, cut), error);
        }
        match (protocol, cut) {
            (Some((protocol, http)), _) => {
                self.location = Some(protocol);
                out.message(&Message { protocol, http: Some(http), ..message })
            }
            (None, Some(reason)) if may_hide_location => out.lose(origin, &route, reason),
            (None, _) => {
                // A GET shows nothing until it is answered, nor does an empty answer to a lost request.
                self.has_other |= match self.requests.back() {
                    Some((_, request)) => !matches!(request, Request::Get(..)),
                    None => is_asked || document == Document::Other,
                };
                OTHER
            }
        }
    }

    /// Hands on a message if it belongs to a 5G core's service.
    fn service(
        &mut self,
        out: &mut Output,
        side: usize,
        start: Start,
        message: &Message,
    ) -> Option<Content> {
        let shows_service = || self.has_service || recognise::is_service_body(message.bytes);
        let (exchange, http) = match (start, self.requests.front()) {
            (Start::Request { method, target }, _)
                if sbi::is_service_path(target) || (method == "POST" && shows_service()) =>
            {
                let exchange = out.new_connection();
                self.await_response(out, side, Request::Service(exchange));
                (exchange, Http::Operation { method: Some(method), target: Some(target) })
            }
            (
                Start::Response { status: status @ 200.. },
                Some(&(_, Request::Service(exchange))),
            ) => {
                self.requests.pop_front();
                (exchange, Http::Response(status))
            }
            (Start::Response { status: status @ 200.. }, None) if shows_service() => {
                (out.new_connection(), Http::Response(status))
            }
            _ => return None,
        };
        self.has_service = true;
        let (protocol, connection, http) = (Protocol::Sbi, Some(exchange), Some(http));
        Some(out.message(&Message { protocol, connection, http, ..*message }))
    }

    /// Tells that the open requests to a 5G core's service will not be answered.
    pub fn end(
        &mut self,
        out: &mut Output,
        (key, side): (&Key, usize),
        origin: &Origin,
    ) -> Content {
        let mut content = Content::Overhead;
        for (_, request) in &self.requests {
            if let Request::Service(exchange) = *request {
                let route = Route::from_side(key, side);
                let blank = origin.message(&route, Protocol::Sbi, Data::whole(&[]));
                content = out.message(&Message {
                    connection: Some(exchange),
                    http: Some(Http::Reset),
                    ..blank
                });
            }
        }
        self.requests.retain(|(_, request)| !matches!(request, Request::Service(_)));
        content
    }

    fn request(
        &mut self,
        out: &mut Output,
        origin: &Origin,
        side: usize,
        (method, target): (&str, &str),
        document: Document,
        message: &Message,
    ) -> Option<Protocol> {
        let protocol = match document {
            Document::Location(protocol) => Some(protocol),
            // Markup that is too broken to have a root, where locations have been exchanged.
            Document::Untold if !message.bytes.is_empty() => self.location,
            _ => None,
        };
        let request = match (protocol, method) {
            (Some(protocol), _) => Request::Location(protocol),
            (None, "GET") if target.len() <= LONGEST_TARGET => {
                Request::Get(origin.keep(), target.into())
            }
            (None, "HEAD") => Request::Head,
            (None, "CONNECT") => Request::Connect,
            (None, _) => Request::Other,
        };
        self.await_response(out, side, request);
        protocol
    }

    fn await_response(&mut self, out: &mut Output, side: usize, request: Request) {
        if self.requests.len() == limits::PIPELINED {
            self.requests.pop_front();
            out.warn("pipelined", || {
                format!(
                    "an HTTP connection has more than the limit of {} open requests",
                    limits::PIPELINED
                )
            });
        }
        self.requests.push_back((side, request));
    }

    fn response(
        &mut self,
        out: &mut Output,
        status: u16,
        document: Document,
        message: &Message,
    ) -> Option<Protocol> {
        let request = self.requests.pop_front().map(|(_, request)| request);
        self.upgraded =
            status == 101 || (status / 100 == 2 && matches!(request, Some(Request::Connect)));
        match (request, document) {
            (Some(Request::Location(protocol)), _) => Some(protocol),
            (Some(Request::Get(origin, target)), Document::Location(Protocol::Held)) => {
                let route =
                    Route { source: message.source, destination: message.destination }.reversed();
                let get = origin.get().message(&route, Protocol::Held, Data::whole(&[]));
                let http = Some(Http::Request(&target));
                let content = out.message(&Message { connection: message.connection, http, ..get });
                out.recount(origin.frames(), OTHER, content);
                Some(Protocol::Held)
            }
            (_, Document::Location(protocol)) => Some(protocol),
            _ => None,
        }
    }
}

/// The head, if it is well formed, and as much of the body as there is.
fn split(bytes: &[u8]) -> (Option<Head<'_>>, Cow<'_, [u8]>) {
    match http::frame(bytes) {
        Ok(
            Framing::Complete(message)
            | Framing::UntilClose(message)
            | Framing::PartialBody { message, .. },
        ) => (Some(*message.head()), message.body()),
        Ok(Framing::PartialHead) | Err(_) => {
            let body = memmem::find(bytes, b"\r\n\r\n").map_or(&[][..], |end| &bytes[end + 4..]);
            (None, Cow::Borrowed(body))
        }
    }
}

/// The start line of a head that is malformed or cut further on.
fn lenient_start(bytes: &[u8]) -> Option<Start<'_>> {
    let mut words = bytes.split(u8::is_ascii_whitespace).map(std::str::from_utf8);
    let (first, second) = (words.next()?.ok()?, words.next()?.ok()?);
    if first.starts_with("HTTP/") {
        return second.parse().ok().map(|status| Start::Response { status });
    }
    let is_method = first.bytes().all(|byte| byte.is_ascii_uppercase());
    is_method.then_some(Start::Request { method: first, target: second })
}

/// Undoes the content coding. A body that does not inflate though it is whole stays as it is.
pub(super) fn decode<'a>(
    body: Cow<'a, [u8]>,
    coding: Option<&str>,
    cut: Option<LossReason>,
) -> (Cow<'a, [u8]>, Option<LossReason>) {
    let is_deflated = |coding: &str| {
        ["gzip", "x-gzip", "deflate"].iter().any(|it| coding.eq_ignore_ascii_case(it))
    };
    if !coding.is_some_and(is_deflated) {
        return (body, cut);
    }
    match (inflate(&body), cut) {
        ((_, Some(LossReason::CutShort)), None) => (body, None),
        ((plain, fault), _) => (plain.into(), cut.or(fault)),
    }
}

fn mentions(value: &str, media_type: &str) -> bool {
    let mut windows = value.as_bytes().windows(media_type.len());
    windows.any(|window| window.eq_ignore_ascii_case(media_type.as_bytes()))
}

fn names_held(value: &str) -> bool {
    mentions(value, "application/held+xml")
}

pub(super) fn names_location(value: &str) -> bool {
    names_held(value) || mentions(value, "application/pidf+xml")
}
