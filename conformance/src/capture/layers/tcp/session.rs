//! What the two directions of a connection share, and how their messages are handed on.

use std::time::Duration;

use super::Key;
use super::framing::{self, Carried, Frame, Start};
use super::http::Exchanges;
use crate::capture::layers::data::{Data, Origin, Route};
use crate::capture::layers::duplicates::Sighting;
use crate::capture::layers::output::Output;
use crate::capture::layers::{hep, recognise};
use crate::capture::{Content, limits};
use crate::{Loss, LossReason, Message, Protocol};

/// So much text without the start of a message is no message's tail.
const LONGEST_TAIL: usize = 16 << 10;

pub(super) struct Session {
    id: u64,
    pub carried: Carried,
    /// Whether its octets are exported PDUs, among which a message may stand twice.
    pub is_exported: bool,
    http: Exchanges,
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
            http: Exchanges::default(),
            suspected: None,
            skipped: 0,
        }
    }

    pub fn idle_time(&self) -> Duration {
        match self.carried {
            Carried::Sip | Carried::Diameter | Carried::Ulp | Carried::Hep => {
                limits::SIGNALLING_IDLE
            }
            Carried::Http if self.http.may_carry_locations() => limits::HTTP_IDLE,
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
        Route::between([self.key[self.side], self.key[1 - self.side]])
    }

    pub fn may_be_signalling(&self) -> bool {
        match self.carried() {
            Carried::Http => self.session.http.may_carry_locations(),
            carried => carried.is_reassembled(),
        }
    }

    pub fn identify(&mut self, carried: Carried) {
        self.session.carried = carried;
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
        if self.carried() != Carried::Tls
            && let Start::Of(carried) = framing::identify(data.bytes)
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
            Carried::Tls => self.out.keep_losing(origin, &self.route(), LossReason::Ciphered),
            _ => self.pending(),
        }
    }

    /// What a part of a message that is not yet whole counts as.
    pub fn pending(&self) -> Content {
        match self.carried() {
            Carried::Foreign(name) => Content::Other(name),
            Carried::Unknown => Content::Other("other TCP"),
            Carried::Http => Content::Other("HTTP"),
            Carried::Tls => Content::Ciphered,
            _ => Content::Signalling,
        }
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
            Carried::Http => {
                let blank = Message { connection, ..origin.message(&route, Protocol::Held, data) };
                let content = self.session.http.read(self.out, origin, self.side, &blank);
                if self.session.http.is_upgraded() {
                    self.session.carried = Carried::Foreign("HTTP tunnels and WebSocket");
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
