//! What the two directions of a connection share, and how their messages are handed on.

use std::time::Duration;

use super::Key;
use super::decrypted::Decrypted;
use super::framing::{self, Carried, Frame, Start};
use super::http::Exchanges;
use super::http2::Http2;
use super::websocket::WebSocket;
use crate::capture::layers::data::{Data, Origin, Route};
use crate::capture::layers::duplicates::Sighting;
use crate::capture::layers::output::Output;
use crate::capture::layers::{GiveUp, hep, recognise};
use crate::capture::{Content, limits};
use crate::{Loss, LossReason, Message, Protocol};

/// So much text without the start of a message is no message's tail.
const LONGEST_TAIL: usize = 16 << 10;
/// ULP is read on any port, but on these its header is evidence enough.
const SUPL_PORTS: [u16; 2] = [7275, 7276];

pub(super) struct Session {
    id: u64,
    pub carried: Carried,
    /// Whether its octets are exported PDUs, among which a message may stand twice.
    pub is_exported: bool,
    /// Whether it is the plaintext of another. TLS inside TLS is not decrypted.
    is_inside_tls: bool,
    http: Exchanges,
    http2: Option<Box<Http2>>,
    websocket: Option<Box<WebSocket>>,
    decrypted: Option<Box<Decrypted>>,
    /// A loss that matters only if the connection proves to carry signalling.
    suspected: Option<Box<Loss>>,
    /// The octets that were skipped while the protocol was unknown.
    skipped: usize,
}

impl Session {
    pub fn new(id: u64) -> Self {
        Self {
            id,
            carried: Carried::Unknown,
            is_exported: false,
            is_inside_tls: false,
            http: Exchanges::default(),
            http2: None,
            websocket: None,
            decrypted: None,
            suspected: None,
            skipped: 0,
        }
    }

    pub fn inside_tls(id: u64) -> Self {
        Self { is_inside_tls: true, ..Self::new(id) }
    }

    /// The session inside its TLS, once that has been opened.
    fn plain(&self) -> Option<&Self> {
        self.decrypted.as_ref().filter(|it| it.tls.has_opened()).map(|it| &it.plain)
    }

    /// Whether its messages come out of TLS, WebSocket or HTTP/2.
    pub fn is_unwrapped(&self) -> bool {
        self.plain().is_some() || matches!(self.carried, Carried::WebSocket | Carried::Http2)
    }

    pub fn may_be_signalling(&self) -> bool {
        match self.carried {
            Carried::Http => self.http.may_carry_locations(),
            Carried::Http2 => self.http2.as_ref().is_none_or(|it| it.may_carry_signalling()),
            Carried::Tls => self.plain().is_some_and(Self::may_be_signalling),
            carried => carried.is_reassembled(),
        }
    }

    /// What a part of a message that is not yet whole counts as.
    pub fn pending(&self) -> Content {
        match self.carried {
            Carried::Foreign(name) => Content::Other(name),
            Carried::Unknown => Content::Other("other TCP"),
            Carried::Http => Content::Other("HTTP"),
            Carried::Http2 => self.http2.as_ref().map_or(Content::HTTP2, |it| it.pending()),
            Carried::Tls | Carried::Ciphered => Content::Ciphered,
            _ => Content::Signalling,
        }
    }

    /// The octets that wait in the layers above its streams.
    pub fn buffered(&self) -> usize {
        self.decrypted.as_ref().map_or(0, |it| it.buffered())
            + self.websocket.as_ref().map_or(0, |it| it.buffered())
            + self.http2.as_ref().map_or(0, |it| it.buffered())
    }

    pub fn give_up(&mut self, out: &mut Output, key: &Key, which: GiveUp) {
        self.decrypted.iter_mut().for_each(|it| it.give_up(out, key, which));
        self.websocket.iter_mut().for_each(|it| it.give_up(out, key, which));
        self.http2.iter_mut().for_each(|it| it.give_up(out, key, which));
    }

    /// Notes that a side has closed or reset the connection, which ends the open requests on it.
    pub fn end(&mut self, out: &mut Output, place: (&Key, usize), origin: &Origin) -> Content {
        match (&mut self.decrypted, &mut self.http2) {
            (Some(decrypted), _) => out.unwrapping(|out| decrypted.plain.end(out, place, origin)),
            (None, Some(http2)) => http2.reset_from(out, place, origin, 0),
            (None, None) => self.http.end(out, place, origin),
        }
    }

    pub fn idle_time(&self) -> Duration {
        match self.carried {
            // Once it is forgotten, the rest of it cannot be decrypted.
            Carried::Tls | Carried::Http2 if self.may_be_signalling() => limits::SIGNALLING_IDLE,
            Carried::Sip | Carried::Diameter | Carried::Ulp | Carried::Hep | Carried::WebSocket => {
                limits::SIGNALLING_IDLE
            }
            Carried::Http if self.http.may_carry_locations() => limits::HTTP_IDLE,
            Carried::Tls | Carried::Ciphered => limits::HTTP_IDLE,
            _ => limits::OTHER_IDLE,
        }
    }
}

/// One direction of a session, for the time of one call into it.
pub(super) struct Direction<'a, 's> {
    pub out: &'a mut Output<'s>,
    session: &'a mut Session,
    key: &'a Key,
    side: usize,
}

impl<'a, 's> Direction<'a, 's> {
    #[inline]
    pub fn new(
        out: &'a mut Output<'s>,
        session: &'a mut Session,
        key: &'a Key,
        side: usize,
    ) -> Self {
        Self { out, session, key, side }
    }

    #[inline]
    pub fn carried(&self) -> Carried {
        self.session.carried
    }

    pub fn route(&self) -> Route {
        Route::from_side(self.key, self.side)
    }

    pub fn may_be_signalling(&self) -> bool {
        self.session.may_be_signalling()
    }

    pub fn has_supl_port(&self) -> bool {
        self.key.iter().any(|socket| SUPL_PORTS.contains(&socket.port))
    }

    pub fn identify(&mut self, carried: Carried) {
        let is_nested = carried == Carried::Tls && self.session.is_inside_tls;
        self.session.carried = if is_nested { Carried::Ciphered } else { carried };
        self.report_unless_foreign();
    }

    /// Notes octets in which no message starts. `from_start` says that they were the stream's first.
    pub fn skipped_unknown(&mut self, bytes: &[u8], from_start: bool) {
        if self.carried() == Carried::Unknown && !bytes.trim_ascii().is_empty() {
            self.session.skipped += bytes.len();
            if from_start || !recognise::is_text(bytes) || self.session.skipped > LONGEST_TAIL {
                self.session.carried = Carried::OTHER;
            }
        }
    }

    /// What a segment of a connection that is not reassembled counts as, unless it shows otherwise.
    #[inline]
    pub fn unless_signalling_starts(&mut self, origin: &Origin, data: &Data) -> Option<Content> {
        if data.length == 0 {
            return Some(Content::Overhead);
        }
        let identify =
            if self.has_supl_port() { framing::identify } else { framing::identify_midway };
        if self.carried() != Carried::Ciphered
            && let Start::Of(carried) = identify(data.bytes)
            // ULP's start is too common in other binary protocols to be trusted alone.
            && (carried != Carried::Ulp || recognise::ulp_length(data.bytes) == Some(data.length))
        {
            self.identify(carried);
        }
        (!self.carried().is_reassembled()).then(|| self.foreign(origin))
    }

    /// Accounts for data that is not reassembled.
    pub fn foreign(&mut self, origin: &Origin) -> Content {
        match self.carried() {
            Carried::Ciphered => self.out.keep_losing(origin, &self.route(), LossReason::Ciphered),
            _ => self.pending(),
        }
    }

    pub fn pending(&self) -> Content {
        self.session.pending()
    }

    /// What a part of a message that will never be whole counts as.
    pub fn remnant(&self) -> Content {
        let is_signalling = self.may_be_signalling() && self.carried() != Carried::Unknown;
        if is_signalling { Content::Gap } else { self.pending() }
    }

    pub fn frame(&self, bytes: &[u8]) -> Frame {
        match self.carried() {
            Carried::Http => self.session.http.frame(bytes),
            carried => framing::frame(carried, bytes),
        }
    }

    /// Whether `bytes` are a whole message if nothing more comes.
    pub fn may_be_whole(&self, bytes: &[u8]) -> bool {
        self.carried() == Carried::Http && super::http::is_bare_head(bytes)
    }

    pub fn deliver(&mut self, origin: &Origin, data: Data) -> Content {
        let (route, connection) = (self.route(), Some(self.session.id));
        let protocol = match self.carried() {
            Carried::Sip => Protocol::Sip,
            Carried::Diameter => Protocol::Diameter,
            Carried::Ulp => Protocol::Ulp,
            Carried::Hep => return hep::read(self.out, origin, &route, data),
            Carried::Tls => return self.tls_record(origin, data),
            Carried::WebSocket => return self.websocket_frame(origin, data),
            Carried::Http2 => {
                let http2 = self.session.http2.get_or_insert_default();
                return http2.frame(self.out, (self.key, self.side), origin, data);
            }
            Carried::Http => {
                let blank = Message { connection, ..origin.message(&route, Protocol::Held, data) };
                let content = self.session.http.read(self.out, origin, self.side, &blank);
                if self.session.http.is_upgraded() {
                    self.upgrade(data.bytes);
                }
                return content;
            }
            _ => return self.pending(),
        };
        let sockets = [self.key[self.side], self.key[1 - self.side]];
        if self.session.is_exported
            && self.out.duplicates.is_copy((sockets, data.bytes), Sighting::new(origin, None))
        {
            return Content::Duplicate;
        }
        self.out.message(&Message { connection, ..origin.message(&route, protocol, data) })
    }

    /// Goes on with what an HTTP response has switched the connection to.
    fn upgrade(&mut self, response: &[u8]) {
        let websocket = WebSocket::opened_by(self.session.id, response, self.side);
        self.session.carried = match &websocket {
            Some(websocket) if websocket.may_carry_sip() => Carried::WebSocket,
            Some(_) => Carried::OTHER_WEBSOCKET,
            None if super::http::switches_to_http2(response) => Carried::Http2,
            None => Carried::Foreign("HTTP tunnels"),
        };
        self.session.websocket = websocket.filter(WebSocket::may_carry_sip).map(Box::new);
    }

    fn websocket_frame(&mut self, origin: &Origin, frame: Data) -> Content {
        let Session { id, websocket: slot, carried, .. } = &mut *self.session;
        let websocket = slot.get_or_insert_with(|| Box::new(WebSocket::midway(*id)));
        let content = websocket.frame(self.out, (self.key, self.side), origin, frame);
        if !websocket.may_carry_sip() {
            (*slot, *carried) = (None, Carried::OTHER_WEBSOCKET);
        }
        content
    }

    fn tls_record(&mut self, origin: &Origin, record: Data) -> Content {
        let Session { id, decrypted: slot, carried, .. } = &mut *self.session;
        let decrypted = slot.get_or_insert_with(|| Box::new(Decrypted::new(*id)));
        let content = decrypted.record(self.out, (self.key, self.side), origin, record);
        if decrypted.is_hopeless() {
            (*slot, *carried) = (None, Carried::Ciphered);
        }
        self.report_unless_foreign();
        content
    }

    /// Tells the layers above the stream that `length` octets between its messages are missing.
    pub fn miss(&mut self, length: usize, reason: LossReason) {
        let place = (self.key, self.side);
        if let Some(decrypted) = &mut self.session.decrypted {
            decrypted.tls.miss(self.side, length);
            decrypted.interrupt(self.out, place, reason);
        }
        self.session.websocket.iter_mut().for_each(|it| it.interrupt(self.out, place, reason));
        self.session.http2.iter_mut().for_each(|it| it.interrupt(self.out, place, reason));
    }

    pub fn forget_header_table(&mut self) {
        self.session.http2.iter_mut().for_each(|it| it.forget_table(self.side));
    }

    /// Tells the layers above the stream that it has ended.
    pub fn close(&mut self) {
        self.session.decrypted.iter_mut().for_each(|it| it.close(self.out, (self.key, self.side)));
    }

    /// Reports that a segment's end was not captured.
    pub fn lose(&mut self, origin: &Origin, reason: LossReason) {
        if self.may_be_signalling() {
            self.out.lose(origin, &self.route(), reason);
        }
    }

    /// Drops the requests whose responses may have been in a gap of this direction.
    pub fn forget_requests(&mut self) {
        self.session.http.forget_requests_of(1 - self.side);
    }

    /// Reports `loss` if the connection carries signalling, now or when that shows.
    pub fn suspect(&mut self, loss: Loss) {
        self.session.suspected = Some(Box::new(loss));
        if self.carried() != Carried::Unknown {
            self.report_unless_foreign();
        }
    }

    pub fn report_unless_foreign(&mut self) {
        if self.may_be_signalling()
            && let Some(loss) = self.session.suspected.take()
        {
            self.out.loss(&loss);
        }
    }
}
