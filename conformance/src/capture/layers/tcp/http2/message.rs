//! Deciding what a gathered request or response is, and handing it on.

use std::borrow::Cow;

use sostrace_codec::sbi;

use super::exchange::{Exchange, Request, Unfinished};
use super::hpack::Head;
use super::{Http2, Place, route};
use crate::capture::Content;
use crate::capture::layers::data::Data;
use crate::capture::layers::output::Output;
use crate::capture::layers::recognise::{self, Document};
use crate::capture::layers::tcp::http;
use crate::{Http, LossReason, Message, Protocol};

pub fn is_of_service(head: &Head) -> bool {
    head.has_service_header || head.path.as_deref().is_some_and(sbi::is_service_path)
}

impl Http2 {
    /// Whether the rest of a message may matter. Images, scripts and downloads are not gathered.
    pub(super) fn is_worth_keeping(&self, part: &Unfinished) -> bool {
        self.has_service
            || part.head.as_ref().is_some_and(|head| head.content_encoding.is_some())
            || part.body.trim_ascii_start().first().is_none_or(|first| b"{[-<".contains(first))
    }

    pub(super) fn hand_on(
        &mut self,
        out: &mut Output,
        place: Place,
        exchange: &mut Exchange,
        part: &Unfinished,
        cut: Option<LossReason>,
    ) -> Content {
        let (side, origin, unknown) = (place.1, part.origin(), Head::default());
        let head = part.head.as_ref().unwrap_or(&unknown);
        let (body, cut) =
            http::decode(Cow::Borrowed(&part.body), head.content_encoding.as_deref(), cut);
        // Without its headers, nothing shows that the body's first frame was captured.
        let lacks_start =
            part.head.is_none() && (body.is_empty() || sbi::Message::parse(&body).is_err());
        let cut = cut.or(lacks_start.then_some(LossReason::Gap));
        let is_request = match &exchange.request {
            Some((client, _)) => Some(*client == side),
            None => self.client.map(|client| client == side),
        };
        let asked = exchange.request.as_ref().filter(|it| it.0 != side).map(|it| &it.1);
        let is_get = head.method.as_deref() == Some("GET");
        let protocol = match (asked, recognise::document(&body)) {
            (Some(Request::HandedOn(protocol)), _) => Some(*protocol),
            (_, Document::Location(protocol)) => Some(protocol),
            _ if is_get && head.accept.as_deref().is_some_and(http::names_location) => {
                Some(Protocol::Held)
            }
            (Some(_), _) => None,
            (None, _) => {
                (self.has_service || recognise::is_service_body(&body)).then_some(Protocol::Sbi)
            }
        };
        if let (Some(Request::Get(origin, target)), Some(Protocol::Held)) = (asked, protocol) {
            let get =
                origin.get().message(&route(place).reversed(), Protocol::Held, Data::whole(&[]));
            let get =
                Message { connection: Some(exchange.id), http: Some(Http::Request(target)), ..get };
            out.unwrapping(|out| out.message(&get));
        }
        if is_request != Some(false) {
            let request = match (protocol, &head.path) {
                (Some(protocol), _) => Request::HandedOn(protocol),
                (None, Some(path)) if is_get => Request::Get(origin.clone(), path.clone()),
                (None, _) => Request::Other,
            };
            exchange.request = Some((side, request));
        }
        let Some(protocol) = protocol else {
            self.has_other |= head.path.is_some();
            return match cut {
                Some(reason) if self.may_carry_signalling() && !lacks_start => {
                    out.lose(&origin.get(), &route(place), reason)
                }
                _ => Content::HTTP2,
            };
        };
        self.has_service |= protocol == Protocol::Sbi;
        self.has_document |= protocol != Protocol::Sbi;
        let (method, target) = (head.method.as_deref(), head.path.as_deref());
        let http = is_request.map(|is_request| match head.status {
            _ if is_request && protocol == Protocol::Sbi => Http::Operation { method, target },
            _ if is_request => Http::Request(target.unwrap_or("/")),
            Some(status) => Http::Response(status),
            None => Http::UnknownStatus,
        });
        let message = origin.get().message(&route(place), protocol, Data::until(&body, cut));
        out.unwrapping(|out| {
            out.message(&Message { connection: Some(exchange.id), http, ..message })
        })
    }
}
