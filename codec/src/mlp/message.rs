//! The content of an MLP message.

use std::borrow::Cow;
use std::net::IpAddr;
use std::time::Duration;

use super::reference::System;
use super::{Kind, LocationType, MsidType, ResponseRequirement, Trigger};
use crate::gad::{Position, Velocity};
use crate::identity::{E164, Imei, Imsi};
use crate::pidf::CivicAddress;
use crate::xml::Faults;

/// A request, an answer or a report. It is shown as XML.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Message<'a> {
    /// Its service element.
    pub kind: Kind,
    /// The `ver` of that element.
    pub version: Option<Cow<'a, str>>,
    /// The client that the header names.
    pub client: Option<Client<'a>>,
    /// Whom a request is about.
    pub targets: Vec<Msid<'a>>,
    /// The routing digits that an `eme_lir` gives for its target.
    pub esrd: Option<Cow<'a, str>>,
    /// The routing key that an `eme_lir` gives for its target.
    pub esrk: Option<Cow<'a, str>>,
    /// The `eqop` of a request.
    pub quality: Option<Quality>,
    /// The `loc_type` of a request. None means the current location.
    pub location_type: Option<LocationType>,
    /// Whether a request wants its locations pushed later, after an answer with a `req_id`.
    pub asynchronous: bool,
    /// The `req_id` that ties later reports to a request.
    pub request_id: Option<Cow<'a, str>>,
    /// What caused an `emerep`, or the first report of a `tlrep`.
    pub trigger: Option<Trigger>,
    /// The `pos`, `eme_pos` or `trl_pos` elements.
    pub reports: Vec<Report<'a>>,
    /// The result of the request as a whole.
    pub result: Option<Outcome<'a>>,
    /// What is wrong with the document. Writing ignores this.
    pub faults: Faults,
}

impl<'a> Message<'a> {
    /// A message of this kind with nothing in it yet.
    pub fn new(kind: Kind) -> Self {
        Self {
            kind,
            version: None,
            client: None,
            targets: Vec::new(),
            esrd: None,
            esrk: None,
            quality: None,
            location_type: None,
            asynchronous: false,
            request_id: None,
            trigger: None,
            reports: Vec::new(),
            result: None,
            faults: Faults::default(),
        }
    }

    /// The targets of a request, and those of every report.
    pub fn msids(&self) -> impl Iterator<Item = &Msid<'a>> {
        self.targets.iter().chain(self.reports.iter().flat_map(|report| &report.msids))
    }

    /// Every ESRK and ESRD, of a request or of its reports.
    pub fn routing_keys(&self) -> impl Iterator<Item = &str> {
        let reported = self.reports.iter().flat_map(|report| [&report.esrk, &report.esrd]);
        [&self.esrk, &self.esrd].into_iter().chain(reported).filter_map(Option::as_deref)
    }

    /// The first position that is reported.
    pub fn position(&self) -> Option<&Position> {
        self.reports.iter().find_map(|report| report.position.as_ref())
    }

    /// The first result that is not OK, of the whole request or of one report.
    pub fn failure(&self) -> Option<&Outcome<'a>> {
        self.result
            .iter()
            .chain(self.reports.iter().flat_map(|report| &report.error))
            .find(|outcome| !outcome.is_ok())
    }
}

/// The client of a location server.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Client<'a> {
    /// Its name.
    pub id: Cow<'a, str>,
    /// Its password.
    pub password: Option<Cow<'a, str>>,
    /// The service that it uses.
    pub service_id: Option<Cow<'a, str>>,
}

impl<'a> Client<'a> {
    /// The client of this name.
    pub fn new(id: impl Into<Cow<'a, str>>) -> Self {
        Self { id: id.into(), ..Self::default() }
    }
}

/// An identity of a target.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Msid<'a> {
    /// What it is.
    pub kind: MsidType,
    /// The identity.
    pub value: Cow<'a, str>,
    /// Whether the value is ciphered, so that it tells nothing.
    pub encrypted: bool,
}

impl<'a> Msid<'a> {
    /// An identity in the clear.
    pub fn new(kind: MsidType, value: impl Into<Cow<'a, str>>) -> Self {
        Self { kind, value: value.into(), encrypted: false }
    }

    fn value_if(&self, kinds: &[MsidType]) -> Option<&str> {
        (kinds.contains(&self.kind) && !self.encrypted).then_some(&self.value)
    }

    /// The IMSI, if it is one.
    pub fn imsi(&self) -> Option<Imsi> {
        self.value_if(&[MsidType::Imsi])?.parse().ok()
    }

    /// The IMEI, if it is one.
    pub fn imei(&self) -> Option<Imei> {
        self.value_if(&[MsidType::Imei])?.parse().ok()
    }

    /// The number, if it is an MSISDN, an MDN or a URI with one. A PSAP may put an ESQK here.
    pub fn number(&self) -> Option<E164> {
        use MsidType::{Mdn, Msisdn, SipUri, TelUrl, Uri};
        let value = self.value_if(&[Msisdn, Mdn, SipUri, TelUrl, Uri])?;
        value.parse().ok().or_else(|| E164::from_uri(value))
    }

    /// The IP address, if it is one.
    pub fn ip(&self) -> Option<IpAddr> {
        self.value_if(&[MsidType::Ipv4, MsidType::Ipv6])?.parse().ok()
    }
}

/// The quality of position that a request asks for.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Quality {
    /// How delay weighs against accuracy.
    pub response: Option<ResponseRequirement>,
    /// How long the answer may take, in whole seconds.
    pub response_timer: Option<Duration>,
    /// In metres.
    pub horizontal_accuracy: Option<f64>,
    /// In metres.
    pub altitude_accuracy: Option<f64>,
    /// How old the location may be, in whole seconds.
    pub max_age: Option<Duration>,
}

/// The location of one target, or why there is none.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Report<'a> {
    /// The target's identities.
    pub msids: Vec<Msid<'a>>,
    /// When it was located, or when that failed.
    pub time: Option<Time<'a>>,
    /// The shape, with `alt`, `alt_unc` and `lev_conf`.
    ///
    /// A box or a ring reads as a polygon, a line as the circle around it, and a collection as its
    /// first member. The holes of a polygon are dropped.
    pub position: Option<Position>,
    /// The shape's `srsName`, unless that is WGS 84 in degrees. Writing ignores this.
    ///
    /// UTM on WGS 84 is converted. A shape in any other system gives no `position`, and no fault.
    pub reference_system: Option<Cow<'a, str>>,
    /// Whether the shape is a line, so that the circle in `position` is no uncertainty. Writing
    /// ignores this.
    pub is_line: bool,
    /// The civic location.
    pub civic: Option<CivicAddress<'a>>,
    /// The `speed` and `direction`, if both are given.
    pub velocity: Option<Velocity>,
    /// The `poserr`.
    pub error: Option<Outcome<'a>>,
    /// The emergency services routing digits.
    pub esrd: Option<Cow<'a, str>>,
    /// The emergency services routing key.
    pub esrk: Option<Cow<'a, str>>,
    /// The `pos_method`, such as `A-GPS`.
    pub method: Option<Cow<'a, str>>,
    /// Whether a better location is to follow.
    pub intermediate: bool,
}

impl<'a> Report<'a> {
    /// The position of a target.
    pub fn located(msid: Msid<'a>, time: Time<'a>, position: Position) -> Self {
        Self { msids: vec![msid], time: Some(time), position: Some(position), ..Self::default() }
    }

    /// Whether it holds a location: a position, a civic address, or a shape that is not converted.
    pub fn has_location(&self) -> bool {
        self.position.is_some() || self.civic.is_some() || self.is_unconverted()
    }

    /// Whether its shape is in a reference system that is not converted.
    pub fn is_unconverted(&self) -> bool {
        self.reference_system.as_deref().is_some_and(|name| System::named(name).is_none())
    }

    /// The failure to locate a target.
    pub fn failed(msid: Msid<'a>, time: Time<'a>, error: Outcome<'a>) -> Self {
        Self { msids: vec![msid], time: Some(time), error: Some(error), ..Self::default() }
    }
}

/// A local time.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Time<'a> {
    /// As `yyyyMMddhhmmss`.
    pub local: Cow<'a, str>,
    /// Its offset from UTC, as `+hhmm` or `-hhmm`. None means UTC.
    pub utc_offset: Option<Cow<'a, str>>,
}

impl<'a> Time<'a> {
    /// A time in UTC, as `yyyyMMddhhmmss`.
    pub fn utc(time: impl Into<Cow<'a, str>>) -> Self {
        Self { local: time.into(), utc_offset: None }
    }
}

/// A `result`, with the `add_info` beside it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome<'a> {
    /// The `resid`; 0 is OK.
    pub code: u16,
    /// Such as `POSITION METHOD FAILURE`.
    pub text: Cow<'a, str>,
    /// Further explanation.
    pub detail: Option<Cow<'a, str>>,
}

impl<'a> Outcome<'a> {
    /// The result with this code and text.
    pub fn new(code: u16, text: impl Into<Cow<'a, str>>) -> Self {
        Self { code, text: text.into(), detail: None }
    }

    /// Whether it tells of success.
    pub fn is_ok(&self) -> bool {
        self.code == 0
    }
}
