//! What messages say, in terms that MAP, Diameter, LCS-AP, MLP and HELD share.

use std::fmt;
use std::sync::LazyLock;

use smallvec::SmallVec;
use smol_str::SmolStr;
use sostrace_codec::identity::{Ecgi, Sai};

use super::{Area, Bearer, Caller, Civic, Lpp, Number, Point, Sip, Target, Token, Whereabouts};

#[derive(Clone, Debug)]
pub enum Fact {
    Sip(Box<Sip>),
    /// A location client asks for the caller's position, in MLP or HELD.
    Query(LocationQuery),
    /// A location server reports a position unasked, in MLP.
    Push(Box<Push>),
    /// A LoST server is asked which PSAP serves a location.
    MappingQuery(Box<Whereabouts>),
    /// The HSS is asked which node serves the caller.
    RoutingQuery,
    /// A serving node or an E-SMLC is asked to locate the caller.
    Locate(Box<Locate>),
    /// A serving node reports to the GMLC.
    Report(Box<Report>),
    /// The answer to any request outside SIP.
    Answer(Box<Answer>),
    /// RANAP LocationReportingControl; without the event if that does not decode.
    ReportingControl(Option<ReportingEvent>),
    /// RANAP LocationReport.
    AreaReport(Box<AreaReport>),
    /// Call control on the radio side, or ISUP.
    Circuit(Box<Circuit>),
    Lpp(Box<Lpp>),
    /// The start of a positioning session that has no request of its own.
    SessionStart(Token),
    /// The end of one, perhaps for a failure.
    SessionEnd {
        session: Token,
        failed: bool,
    },
    /// An S6a Notify-Request with a cell.
    CellNotice {
        cell: Ecgi,
        emergency: bool,
    },
    /// Cx Server-Assignment-Request for a registration.
    Assignment {
        emergency: bool,
    },
    /// The HSS asks the MME about the caller.
    CellQuery,
    /// A PDP context or session is requested.
    BearerRequest,
    /// NAS about the registration or a session, or the end of the connection that carries it.
    Bearer(Bearer),
    MediaRequest(Box<super::MediaRequest>),
    Talk(Box<super::Talk>),
    Sv(super::SvRequest),
    CipheredNas,
    /// Only its clues are of use.
    Other,
}

#[derive(Clone, Copy, Debug)]
pub struct LocationQuery {
    /// HELD has no counterpart of it.
    pub asked: Option<LocationType>,
    pub is_held: bool,
}

#[derive(Clone, Debug)]
pub struct Push {
    pub kind: PushKind,
    /// The `req_id` of the asynchronous query that it is the final answer to.
    pub request_id: Option<Token>,
    pub content: Answer,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PushKind {
    /// `emerep` for an origination.
    Origination,
    /// `emerep` for a release.
    Release,
    /// `emerep` for a handover.
    Handover,
    /// `slrep`, `tlrep` or `eme_lirep`.
    Update,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LocationType {
    Current,
    CurrentOrLastKnown,
    Initial,
    InitiateActiveReport,
    TerminateActiveReport,
    Other(i64),
}

impl fmt::Display for LocationType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Current => "currentLocation",
            Self::CurrentOrLastKnown => "currentOrLastKnownLocation",
            Self::Initial => "initialLocation",
            Self::InitiateActiveReport => "initiateActiveReport",
            Self::TerminateActiveReport => "terminateActiveReport",
            Self::Other(3) => "activateDeferredLocation",
            Self::Other(4) => "cancelDeferredLocation",
            Self::Other(5) => "notificationVerificationOnly",
            Self::Other(code) => return write!(f, "type {code}"),
        })
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Client {
    Emergency,
    Other(i64),
    #[default]
    Absent,
    /// The message broke off before it said.
    Unread,
}

impl fmt::Display for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Emergency => "emergencyServices",
            Self::Other(1) => "valueAddedServices",
            Self::Other(2) => "plmnOperatorServices",
            Self::Other(3) => "lawfulInterceptServices",
            Self::Other(code) => return write!(f, "client type {code}"),
            Self::Absent => "no client",
            Self::Unread => "a client that does not decode",
        })
    }
}

#[derive(Clone, Debug, Default)]
pub struct Locate {
    pub kind: Option<LocationType>,
    pub client: Client,
    /// The horizontal accuracy asked for, as an uncertainty code: higher is coarser.
    pub accuracy: Option<u8>,
    pub low_delay: bool,
    pub target: Caller,
    /// The LCS-AP correlation id.
    pub session: Option<Token>,
    /// The name of the node that it is addressed to, in lower case.
    pub addressee: Option<SmolStr>,
    /// What NAS calls that session.
    pub routing_id: Option<Token>,
    /// Whether it asks which country a satellite user is in.
    pub checks_country: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReportEvent {
    Origination,
    Release,
    Handover,
    ActiveReporting,
    /// SLg's event for a handover to 5GC.
    HandoverTo5gc,
    Other(i64),
    Unread,
}

impl ReportEvent {
    pub fn is_handover(self) -> bool {
        matches!(self, Self::Handover | Self::HandoverTo5gc)
    }
}

impl fmt::Display for ReportEvent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Origination => "emergencyCallOrigination",
            Self::Release => "emergencyCallRelease",
            Self::Handover => "emergencyCallHandover",
            Self::HandoverTo5gc => "HANDOVER_TO_5GC",
            Self::ActiveReporting => "activeReporting",
            Self::Other(2) => "mo-lr",
            Self::Other(3) => "deferredmt-lrResponse",
            Self::Other(4) => "deferredmo-lrTTTPInitiation",
            Self::Other(code) => return write!(f, "event {code}"),
            Self::Unread => "an event that does not decode",
        })
    }
}

#[derive(Clone, Debug)]
pub struct Report {
    pub event: ReportEvent,
    pub client: Client,
    pub position: Option<Point>,
    /// Whether it has an estimate at all, valid or not.
    pub has_estimate: bool,
    pub area: Option<Area>,
    pub serving: Serving,
}

/// The node that serves a caller.
#[derive(Clone, Debug, Default)]
pub struct Serving {
    /// The first is the main one.
    pub numbers: SmallVec<[Number; 1]>,
    /// Whether the main one is an SGSN.
    pub packet_switched: bool,
    /// Its names, in lower case.
    pub names: Vec<SmolStr>,
    /// Whether it is an AMF, which SLg names by an id alone.
    pub is_amf: bool,
    /// The name of the message's own sender, in lower case.
    pub sender: Option<SmolStr>,
    /// Whether MAP gives it as the target of a handover, and so as another node than the sender.
    pub is_target: bool,
}

impl Serving {
    pub fn is_named(&self) -> bool {
        !self.numbers.is_empty() || !self.names.is_empty()
    }
}

#[derive(Clone, Debug, Default)]
pub struct Answer {
    /// The sequence number of the request; filled in when the answer joins its call.
    pub request: Option<u64>,
    pub error: Option<Refusal>,
    pub position: Option<Point>,
    pub area: Option<Area>,
    pub serving: Option<Box<Serving>>,
    /// `na-ESRK` and `na-ESRD`, as far as present.
    pub routing_keys: SmallVec<[Number; 1]>,
    pub detail: Option<Box<AnswerDetail>>,
}

/// What only some answers have.
#[derive(Clone, Debug)]
pub enum AnswerDetail {
    Civic(Civic),
    /// The URIs of LoST's mappings.
    Mapping(Vec<Target>),
    HttpError(u16),
    /// A location in a form that is not compared.
    OtherForm,
    /// HELD's location URIs, and no location.
    References,
    /// MLP's `req_id` alone: the answer will come in a report.
    Deferred(Token),
    Sv(super::SvReply),
}

impl Answer {
    /// Names no node if the answer does not.
    pub fn serving(&self) -> &Serving {
        static NONE: LazyLock<Serving> = LazyLock::new(Serving::default);
        self.serving.as_deref().unwrap_or(&NONE)
    }

    pub fn has_location(&self) -> bool {
        self.position.is_some() || self.area.is_some() || self.has_other_form()
    }

    /// Whether it has a location that is no position and no area.
    pub fn has_other_form(&self) -> bool {
        matches!(self.detail.as_deref(), Some(AnswerDetail::Civic(_) | AnswerDetail::OtherForm))
    }

    pub fn deferred_to(&self) -> Option<Token> {
        match self.detail.as_deref()? {
            AnswerDetail::Deferred(id) => Some(*id),
            _ => None,
        }
    }

    pub fn civic(&self) -> Option<&Civic> {
        match self.detail.as_deref()? {
            AnswerDetail::Civic(civic) => Some(civic),
            _ => None,
        }
    }

    pub fn mapping(&self) -> Option<&[Target]> {
        match self.detail.as_deref()? {
            AnswerDetail::Mapping(targets) => Some(targets),
            _ => None,
        }
    }

    pub fn http_error(&self) -> Option<u16> {
        match self.detail.as_deref()? {
            AnswerDetail::HttpError(status) => Some(*status),
            _ => None,
        }
    }
}

/// The errors that a rule tells apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    UnexpectedDataValue,
    QualityNotAttainable,
    /// A TCAP Abort that names the application context which its sender would take.
    OtherContext,
    /// A failure that does not say why.
    WithoutCause,
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReportingEvent {
    Direct,
    ChangeOfServiceArea,
    StopChangeOfServiceArea,
    Other(i32),
}

impl fmt::Display for ReportingEvent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Direct => "direct",
            Self::ChangeOfServiceArea => "change-of-servicearea",
            Self::StopChangeOfServiceArea => "stop-change-of-service-area",
            Self::Other(3) => "stop-direct",
            Self::Other(4) => "periodic",
            Self::Other(5) => "stop-periodic",
            Self::Other(code) => return write!(f, "event {code}"),
        })
    }
}

#[derive(Clone, Copy, Debug)]
pub struct AreaReport {
    pub sai: Option<Sai>,
    pub position: Option<Point>,
    /// Whether it says why it has no area, or names the last known one.
    pub has_cause: bool,
    /// The request that it says it answers.
    pub event: Option<ReportingEvent>,
}

#[derive(Clone, Debug)]
pub struct Circuit {
    /// The Iu connection or the ISUP circuit.
    pub leg: Token,
    pub signal: Signal,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Signal {
    EmergencySetup,
    /// A Setup from the UE.
    Setup {
        called: Option<Number>,
    },
    /// An IAM, with its calling and generic numbers.
    InitialAddress {
        called: Option<Number>,
        carried: Vec<Number>,
    },
    Answer,
    Release,
}

impl LocationType {
    /// MAP and SLg number the standard's types alike.
    pub fn of(code: i64) -> Self {
        match code {
            0 => Self::Current,
            1 => Self::CurrentOrLastKnown,
            2 => Self::Initial,
            _ => Self::Other(code),
        }
    }
}

impl Client {
    /// Whether it is emergency services, or may be for all that can be read.
    pub fn may_be_emergency(self) -> bool {
        matches!(self, Self::Emergency | Self::Unread)
    }

    /// Emergency services are 0 in MAP, SLg and LCS-AP.
    pub fn of(code: i64) -> Self {
        if code == 0 { Self::Emergency } else { Self::Other(code) }
    }
}
