//! Reads messages into events: one file for each protocol.

mod bearer;
mod diameter;
mod gtp;
mod isup;
mod lcsap;
mod lost;
mod lpp;
mod map;
mod map_context;
mod nas;
mod nrppa;
mod ranap;
mod rx;
mod salvage;
mod sbi;
mod sip;
mod sv;
mod talk;
mod ulp;
mod xml;

use std::fmt::Display;
use std::sync::Arc;

use sostrace_codec::carrier::Bcd;
use sostrace_codec::sip::Validator;
use sostrace_codec::{floor, gad};

use super::{
    Clues, Defect, DefectKind, Ends, Event, Fact, Names, Number, Parcel, Point, Sbi, Token,
};
use crate::message::{Message, Protocol};
use crate::settings::Settings;
use crate::vocabulary::Interface;

/// What is known of the calls in progress, so that the rest of the traffic costs little.
pub trait Interest {
    /// Whether a message of this dialogue would join an emergency call.
    fn follows(&self, dialog: Token) -> bool;

    /// Whether a request with this exchange id is open.
    fn awaits(&self, exchange: Token) -> bool;
}

/// What reading keeps from message to message. No event depends on it.
pub struct Cache {
    sip: Validator,
    /// Recent pairs of endpoints, which events share.
    ends: Vec<Arc<Ends>>,
    /// If it is there, the octets of each LPP event are added to it.
    pub carried_lpp: Option<Vec<Vec<u8>>>,
}

impl Default for Cache {
    fn default() -> Self {
        Self { sip: Validator::default(), ends: vec![Arc::default(); 1024], carried_lpp: None }
    }
}

impl Cache {
    fn ends(&mut self, &Message { source, destination, .. }: &Message<'_>) -> Arc<Ends> {
        let slot = Token::of((source.ip, source.port, destination.ip, destination.port)).bits()
            as usize
            % self.ends.len();
        let ends = Ends { source, destination };
        if *self.ends[slot] != ends {
            self.ends[slot] = Arc::new(ends);
        }
        Arc::clone(&self.ends[slot])
    }
}

/// Adds the events of `message` to `events`: none if it has no bearing on any emergency call.
pub fn read(
    message: &Message<'_>,
    profile: &Settings,
    interest: &dyn Interest,
    cache: &mut Cache,
    events: &mut Vec<(Event, Clues)>,
) {
    let mut reader = Reader { message, profile, interest, cache, events, defects: Vec::new() };
    match message.protocol {
        Protocol::Sip => sip::read(&mut reader),
        Protocol::Map | Protocol::Tcap => map::read(&mut reader),
        Protocol::Ranap => ranap::read(&mut reader),
        Protocol::Isup => isup::read(&mut reader),
        Protocol::Diameter => diameter::read(&mut reader),
        Protocol::Lcsap => lcsap::read(&mut reader),
        Protocol::S1ap => nas::read_s1ap(&mut reader),
        Protocol::Ngap => nas::read_ngap(&mut reader),
        Protocol::NasEps | Protocol::Nas5gs => nas::read_bare(&mut reader),
        Protocol::Ulp => ulp::read(&mut reader),
        Protocol::Lpp => lpp::read_bare(&mut reader),
        Protocol::Mlp => xml::read_mlp(&mut reader),
        Protocol::Held => xml::read_held(&mut reader),
        Protocol::Lost => lost::read(&mut reader),
        Protocol::Gtp => gtp::read(&mut reader),
        Protocol::Floor | Protocol::Rtp => {}
        Protocol::Sbi => sbi::read(&mut reader),
    }
}

/// Does the same for push-to-talk, whose sessions `interest` knows.
pub fn read_talk(
    message: &Message<'_>,
    profile: &Settings,
    interest: &dyn Interest,
    cache: &mut Cache,
    events: &mut Vec<(Event, Clues)>,
) {
    talk::read(&mut Reader { message, profile, interest, cache, events, defects: Vec::new() });
}

/// Whether what is left of a message says whose it is, given the events that were read from it.
pub fn tells_its_call(message: &Message<'_>, events: &[(Event, Clues)]) -> bool {
    let tells = |(event, clues): &(Event, Clues)| match event.sip().filter(|sip| sip.in_dialog) {
        Some(sip) => sip.call_id != Token::default(),
        None => !clues.caller.is_anonymous(),
    };
    match message.protocol {
        Protocol::Floor => floor::Header::decode(message.bytes).is_ok(),
        Protocol::Sip if events.is_empty() => sip::is_of_own_dialog(message),
        _ => events.iter().any(tells),
    }
}

struct Reader<'a> {
    message: &'a Message<'a>,
    profile: &'a Settings,
    interest: &'a dyn Interest,
    cache: &'a mut Cache,
    events: &'a mut Vec<(Event, Clues)>,
    /// Those of the event that is being read.
    defects: Vec<Defect>,
}

impl Reader<'_> {
    fn emit(&mut self, interface: Interface, name: &'static str, fact: Fact, clues: Clues) {
        let Message { frame, time, cut, .. } = *self.message;
        let ends = self.cache.ends(self.message);
        let (sequence, digest, joined, extras) = Default::default();
        let mut event = Event {
            sequence,
            frame,
            time,
            clock: 0,
            correction: 0,
            ends,
            interface,
            name,
            fact,
            cut,
            digest,
            joined,
            names: names(interface, &clues),
            extras,
        };
        let defects = std::mem::take(&mut self.defects);
        // What the capture has cut off is not the sender's fault.
        if !defects.is_empty() && cut.is_none() {
            event.extras.get_or_insert_default().defects = defects;
        }
        self.events.push((event, clues));
    }

    /// Adds to the event that was emitted last.
    fn attach(&mut self, service: Option<Sbi>, parcel: Option<Parcel>) {
        if let Some((event, _)) = self.events.last_mut() {
            let extras = event.extras.get_or_insert_default();
            (extras.service, extras.parcel) = (service.map(Box::new), parcel.map(Box::new));
        }
    }

    fn defect(&mut self, kind: DefectKind, cause: impl Display) {
        self.note(Defect { kind, cause: cause.to_string(), offset: None, clause: None });
    }

    fn note(&mut self, defect: Defect) {
        const MOST_DEFECTS: usize = 8;
        if self.defects.len() < MOST_DEFECTS
            || (!matches!(defect.kind, DefectKind::SipSyntax | DefectKind::XmlDeviation)
                && self.defects.len() < 2 * MOST_DEFECTS)
        {
            self.defects.push(defect);
        }
    }

    /// The value, or else a defect.
    fn decoded<T>(&mut self, result: Result<T, impl Display>) -> Option<T> {
        result.map_err(|error| self.defect(DefectKind::Undecodable, error)).ok()
    }

    fn shape(&mut self, result: Result<gad::Position, impl Display>) -> Option<Point> {
        let position = result.map_err(|error| self.defect(DefectKind::InvalidShape, error));
        position.ok().as_ref().map(Point::from)
    }

    /// No procedure uses a velocity, but a receiver treats a wrong one as invalid data.
    fn velocity(&mut self, octets: Option<&[u8]>) {
        if let Some(Err(error)) = octets.map(gad::Velocity::from_octets) {
            self.defect(DefectKind::InvalidShape, format_args!("velocity estimate: {error}"));
        }
    }

    /// The same for both directions between two nodes.
    fn node_pair(&self) -> Token {
        let (one, other) = (self.message.source.address(), self.message.destination.address());
        Token::of((one.min(other), one.max(other)))
    }

    /// The message's connection, or else its two endpoints.
    fn connection(&self) -> Token {
        let Message { connection, source, destination, .. } = self.message;
        let ends = || Token::of(source).bits() ^ Token::of(destination).bits();
        Token::of(("connection", connection.ok_or_else(|| (self.node_pair(), ends()))))
    }
}

fn names(interface: Interface, clues: &Clues) -> Option<Box<Names>> {
    let (mut subscriber, mut keys) = (clues.caller, clues.routing_numbers.clone());
    match interface {
        Interface::Lh | Interface::Lg | Interface::Slh | Interface::Slg | Interface::Sls => {}
        Interface::Nl1 | Interface::Nl2 | Interface::Nl6 | Interface::Ngmlc => {}
        // An EME_MSID that stands alone is the call's key.
        Interface::Le if subscriber.is_anonymous() => keys.extend(clues.aliases.iter().copied()),
        Interface::Le => {}
        _ => subscriber = Default::default(),
    }
    (!subscriber.is_anonymous() || !keys.is_empty()).then(|| Box::new(Names { subscriber, keys }))
}

fn bcd_number(digits: Bcd<'_>) -> Option<Number> {
    Number::from_characters(digits.without_fillers().digits())
}
