//! Messages boiled down to the small, owned facts that calls are judged on.

mod bearer;
mod clues;
mod estimate;
mod fact;
mod ims;
mod lpp;
mod order;
mod place;
pub mod read;
mod sbi;
mod sip;
mod sv;
mod talk;

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Duration;

pub use bearer::{Bearer, BearerChange, BearerSignal, EmergencyBearers, Wish};
pub use clues::{Caller, Clues, DialogUse, ExchangeId, Names, Pairing, Standing};
pub use estimate::{Dating, Point, Region};
pub use fact::*;
pub use ims::*;
pub use lpp::*;
pub use order::Order;
pub use place::{Area, Civic, Whereabouts};
pub use sbi::{Member, Operation, Parcel, Sbi};
pub use sip::*;
pub use sv::{SvReply, SvRequest};
pub use talk::*;

use crate::message::{Address, Endpoint, Frame, Loss, LossReason, OwnedMessage, Timestamp};
use crate::vocabulary::{Interface, JoinReason};
pub use crate::vocabulary::{Number, Target, Token};

/// One message, or one caller's share of a message that names several.
#[derive(Clone, Debug)]
pub struct Event {
    /// Its place in the order of the capture, which is surer than timestamps.
    pub sequence: u64,
    pub frame: Frame,
    pub time: Timestamp,
    /// Which clock stamped it, and the microseconds that were added to bring it onto the first.
    pub clock: u8,
    pub correction: i32,
    pub ends: Arc<Ends>,
    pub interface: Interface,
    /// What the message is called in a report.
    pub name: &'static str,
    pub fact: Fact,
    /// Set when only the start of the message was captured, so that `fact` cannot be trusted.
    pub cut: Option<LossReason>,
    /// Equal for messages with the same bytes. SIP has none: its transactions know their repeats.
    pub digest: Token,
    pub joined: JoinReason,
    /// Whom it says that it is about. SIP has this only where an LRF hands out a key.
    pub names: Option<Box<Names>>,
    pub extras: Option<Box<Extras>>,
}

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Ends {
    pub source: Endpoint,
    pub destination: Endpoint,
}

/// What most events lack, kept apart so that they stay small.
#[derive(Clone, Debug, Default)]
pub struct Extras {
    pub defects: Vec<Defect>,
    /// The message as captured, for reports that show it.
    pub original: Option<Box<OwnedMessage>>,
    pub lookalike: Option<Box<Lookalike>>,
    pub service: Option<Box<Sbi>>,
    pub parcel: Option<Box<Parcel>>,
}

/// A message about another subscriber that has the same location, or hands out the same key.
#[derive(Clone, Debug)]
pub struct Lookalike {
    pub event: Event,
    pub subscriber: Caller,
    /// Whether it is a position that was rightly obtained for that subscriber, at any time before.
    pub is_stored: bool,
}

/// Something wrong with a message by itself.
#[derive(Clone, Debug)]
pub struct Defect {
    pub kind: DefectKind,
    /// The cause, the same wherever the message is passed on.
    pub cause: String,
    /// Where in this message, if the cause does not say.
    pub offset: Option<usize>,
    /// The clause that it breaks, where its kind and its protocol do not tell.
    pub clause: Option<&'static str>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum DefectKind {
    Undecodable,
    InvalidShape,
    SipSyntax,
    EmergencyHeader,
    DanglingCid,
    InvalidPidf,
    UnreadBody,
    XmlDeviation,
    UnconvertedPosition,
    MncDigitOrder,
    MapContext,
    GeoUri,
    AdditionalData,
    AdditionalDataProvider,
}

impl Event {
    pub fn source(&self) -> &Endpoint {
        &self.ends.source
    }

    pub fn destination(&self) -> &Endpoint {
        &self.ends.destination
    }

    pub fn from(&self) -> Address {
        self.source().address()
    }

    pub fn to(&self) -> Address {
        self.destination().address()
    }

    pub fn precedes(&self, other: &Self) -> bool {
        self.sequence < other.sequence
    }

    pub fn is(&self, other: &Self) -> bool {
        self.sequence == other.sequence
    }

    /// The time from `earlier` to this event; zero if that came later.
    pub fn since(&self, earlier: &Self) -> Duration {
        self.time.saturating_sub(earlier.time)
    }

    /// What the capture lost of it.
    pub fn loss(&self) -> Option<Loss> {
        Some(Loss::new(self.frame, self.time, *self.source(), *self.destination(), self.cut?))
    }

    pub fn defects(&self) -> &[Defect] {
        self.extras.as_ref().map_or(&[], |extras| &extras.defects)
    }

    pub fn lookalike(&self) -> Option<&Lookalike> {
        self.extras.as_ref()?.lookalike.as_deref()
    }

    /// What it says as a message of a 5G core's service.
    pub fn service(&self) -> Option<&Sbi> {
        self.extras.as_ref()?.service.as_deref()
    }

    /// What it asks for, if it is a request of such a service.
    pub fn operation(&self) -> Option<Operation> {
        self.service()?.operation
    }

    /// The LPP or NRPPa that it carries through an AMF.
    pub fn parcel(&self) -> Option<&Parcel> {
        self.extras.as_ref()?.parcel.as_deref()
    }

    pub fn lpp(&self) -> Option<&Lpp> {
        match &self.fact {
            Fact::Lpp(lpp) => Some(lpp),
            _ => None,
        }
    }

    /// Whether a defect may have kept its location from being read.
    pub fn has_lost_content(&self) -> bool {
        use DefectKind::{InvalidPidf, InvalidShape, Undecodable};
        self.defects()
            .iter()
            .any(|defect| matches!(defect.kind, Undecodable | InvalidShape | InvalidPidf))
    }

    pub fn is_undecodable(&self) -> bool {
        self.defects().iter().any(|defect| defect.kind == DefectKind::Undecodable)
    }

    pub fn sip(&self) -> Option<&Sip> {
        match &self.fact {
            Fact::Sip(sip) => Some(sip),
            _ => None,
        }
    }

    /// None unless the IMS suite runs.
    pub fn ims(&self) -> Option<&ImsHeaders> {
        self.sip()?.ims.as_deref()
    }

    pub fn signal(&self) -> Option<&Signal> {
        match &self.fact {
            Fact::Circuit(circuit) => Some(&circuit.signal),
            _ => None,
        }
    }

    pub fn bearer(&self) -> Option<&Bearer> {
        match &self.fact {
            Fact::Bearer(bearer) => Some(bearer),
            _ => None,
        }
    }

    pub fn talk(&self) -> Option<&Talk> {
        match &self.fact {
            Fact::Talk(talk) => Some(talk),
            _ => None,
        }
    }

    pub fn is_iam(&self) -> bool {
        matches!(self.signal(), Some(Signal::InitialAddress { .. }))
    }

    pub fn locate(&self) -> Option<&Locate> {
        match &self.fact {
            Fact::Locate(locate) => Some(locate),
            _ => None,
        }
    }

    /// The position and the cell or service area that it gives, outside SIP.
    pub fn place(&self) -> (Option<Point>, Option<Area>) {
        match &self.fact {
            Fact::Answer(answer) => (answer.position, answer.area),
            Fact::Push(push) => (push.content.position, None),
            Fact::Report(report) => (report.position, report.area),
            Fact::AreaReport(report) => (report.position, report.sai.map(Area::Sai)),
            Fact::Lpp(lpp) => match &lpp.body {
                LppBody::Provide(information) => (information.position, None),
                _ => (None, None),
            },
            _ => (None, None),
        }
    }

    pub fn report(&self) -> Option<&Report> {
        match &self.fact {
            Fact::Report(report) => Some(report),
            _ => None,
        }
    }

    pub fn is_provisional(&self) -> bool {
        self.sip().is_some_and(|sip| sip.status.is_some_and(|status| status < 200))
    }

    pub fn answer(&self) -> Option<&Answer> {
        match &self.fact {
            Fact::Answer(answer) => Some(answer),
            _ => None,
        }
    }

    /// What an answer says, or a report to the PSAP.
    pub fn content(&self) -> Option<&Answer> {
        match &self.fact {
            Fact::Push(push) => Some(&push.content),
            _ => self.answer(),
        }
    }

    /// Whether its sender only carries it for the UE or the location server, unread.
    pub fn is_carried(&self) -> bool {
        match (&self.fact, self.interface) {
            (Fact::Lpp(_), Interface::S1 | Interface::N2) | (Fact::Circuit(_), Interface::Iu) => {
                true
            }
            (Fact::Lpp(lpp), Interface::Sls | Interface::Nl1) => lpp.sender != Some(Side::Server),
            _ => false,
        }
    }

    /// What a SIP message tells of the caller's location.
    pub fn conveyance(&self) -> Option<&Conveyance> {
        self.sip()?.location.as_deref()
    }

    /// The name, with the status code of a response, or the operation that carries its LPP.
    pub fn title(&self) -> Cow<'static, str> {
        if let Some(service) = self.service() {
            return service.title(self.name);
        }
        match self.sip().map_or_else(|| self.talk()?.sip()?.status, |sip| sip.status) {
            Some(status) => format!("{status} to {}", self.name).into(),
            None => self.name.into(),
        }
    }
}
