//! What a SIP message says.

use std::fmt;
use std::net::IpAddr;

use smallvec::SmallVec;
use smol_str::SmolStr;
use sostrace_codec::identity::Imei;

use super::{Area, ImsHeaders, Number, Target, Token, Whereabouts};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Method {
    Invite,
    Ack,
    Bye,
    Cancel,
    Update,
    Register,
    Subscribe,
    Notify,
    Refer,
    Other,
}

#[derive(Clone, Debug)]
pub struct Sip {
    pub call_id: Token,
    pub cseq: u32,
    /// From CSeq in a response.
    pub method: Method,
    pub status: Option<u16>,
    /// The top Via's.
    pub branch: Option<Token>,
    /// The number of Vias: 1 where the request began.
    pub vias: u8,
    pub from_tag: Token,
    pub in_dialog: bool,
    pub has_geolocation: bool,
    pub media: Option<Box<Media>>,
    pub location: Option<Box<Conveyance>>,
    pub detail: Option<Box<SipDetail>>,
    pub ims: Option<Box<ImsHeaders>>,
}

/// What a request tells of the caller's location (RFC 6442).
#[derive(Clone, Debug, Default)]
pub struct Conveyance {
    pub value: Whereabouts,
    /// Whether Geolocation names a body part.
    pub names_part: bool,
    /// The other URIs in Geolocation.
    pub references: Vec<SmolStr>,
    /// The cell in P-Access-Network-Info.
    pub cell: Option<Area>,
}

impl Conveyance {
    /// Whether it has more than a cell.
    pub fn has_location(&self) -> bool {
        !self.value.is_empty() || !self.references.is_empty()
    }
}

/// A 3xx.
#[derive(Clone, Debug, Default)]
pub struct Redirect {
    /// Also the routes that are embedded in them.
    pub contacts: Vec<Target>,
    /// Whether it has one at all, if only with a service URN.
    pub has_contact: bool,
    /// Whether a Contact embeds a key as P-Asserted-Identity, and whether one embeds Geolocation.
    pub gives_key: bool,
    pub gives_location: bool,
}

#[derive(Clone, Debug)]
pub enum SipDetail {
    Invite(Box<Invite>),
    Redirect(Redirect),
    /// The reason phrase of any other final response to an INVITE.
    Refusal(SmolStr),
    /// A REFER's Refer-To.
    Refer(Box<Target>),
    /// A SUBSCRIBE or a NOTIFY for the presence event, which dereferences a location URI.
    Presence,
    Accept(Accept),
    EmergencyRegister {
        through_proxy: bool,
    },
    /// The network-provided cell in the 2xx to a REGISTER.
    Registered(Area),
    /// A SUBSCRIBE for the dialog event, or its 2xx. A blanket one is for all dialogs.
    Subscribe {
        expires: Option<u32>,
        is_blanket: bool,
    },
    Notify(Notify),
    /// The Reason of a BYE, a re-INVITE or an UPDATE.
    Reason(Cause),
}

/// The causes that have a meaning in SRVCC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// SIP's 487, from a UE that has stayed on its old access.
    HandoverCancelled,
    /// SIP's 503, from a P-CSCF.
    BearerLost,
}

/// An INVITE outside any dialog.
#[derive(Clone, Debug, Default)]
pub struct Invite {
    pub emergency: bool,
    /// The service that its Request-URI asks for.
    pub service: Service,
    /// None for an ordinary call.
    pub wording: Option<Box<Wording>>,
    /// The numbers in P-Asserted-Identity.
    pub asserted: SmallVec<[Number; 1]>,
    pub from_number: Option<Number>,
    pub wants_privacy: bool,
    pub is_anonymous: bool,
    /// In Contact.
    pub imei: Option<Imei>,
    /// Whether the only access that it names is a GERAN or UTRAN, and the network has written that.
    pub is_from_msc: bool,
    /// Whether it says that it is a PSAP's callback, or is from an emergency number or URN.
    pub is_callback: bool,
    /// Marked as procedure D's.
    pub transfer: bool,
    pub supports_vcc: bool,
    /// The second Via's branch: that of the hop before.
    pub upstream_branch: Option<Token>,
    /// The bottom Via's sent-by.
    pub origin: Token,
    /// Whether its sender asks to stay in the dialog's path.
    pub record_routed: bool,
    pub record_routes: u8,
    pub request_uri: Option<Target>,
    pub routes: SmallVec<[Target; 1]>,
    pub to: Option<Target>,
    /// Numbers that the call was addressed to earlier.
    pub history: Vec<Number>,
    pub names_cell: bool,
    pub network_cell: Option<Area>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Service {
    /// The URI names a party, and no service.
    #[default]
    None,
    Sos,
    EmergencyNumber,
    /// `urn:service:test.sos` (RFC 6881, section 15).
    SosTest,
    /// A URN that just misses `urn:service:sos`.
    Misspelt,
    Other,
}

impl Service {
    pub fn is_emergency(self) -> bool {
        !matches!(self, Self::None | Self::Other)
    }
}

/// An INVITE's own words, for the report.
#[derive(Clone, Debug)]
pub struct Wording {
    pub call_id: SmolStr,
    /// From, where that has a user name and no number.
    pub name: Option<SmolStr>,
    pub request_uri: SmolStr,
    /// To, if that has the emergency URI and the Request-URI has not.
    pub to: Option<(SmolStr, Service)>,
}

impl Invite {
    /// The emergency URI that was dialled.
    pub fn dialled(&self) -> Option<(&str, Service)> {
        let wording = self.wording.as_deref()?;
        let to = wording.to.as_ref().map(|(uri, service)| (uri.as_str(), *service));
        Some(to.unwrap_or((&wording.request_uri, self.service)))
    }

    /// The empty target stands for a service URN.
    pub fn follows_refer_to(&self, target: &Target) -> bool {
        let is_service = *target == Target::default();
        (is_service && self.request_uri.is_none())
            || self.targets().chain(&self.to).any(|own| own.is(target))
    }

    /// Everything that says where it is going.
    pub fn targets(&self) -> impl Iterator<Item = &Target> {
        self.routes.iter().chain(&self.request_uri)
    }

    /// A gateway also passes on other people's calls, so an unmarked callback must not be from a number.
    pub fn may_be_callback(&self) -> bool {
        !self.emergency && (self.is_callback || self.from_number.is_none())
    }

    /// Whether it is an ordinary call to a number, as an MSC's transfer is.
    pub fn is_to_number(&self) -> bool {
        !self.emergency && self.called().is_some()
    }

    pub fn called(&self) -> Option<Number> {
        self.request_uri.iter().chain(&self.to).find_map(|target| target.number)
    }
}

/// The 2xx to an INVITE.
#[derive(Clone, Debug, Default)]
pub struct Accept {
    pub supports_vcc: bool,
    pub vdn: Option<Number>,
    pub vdi: Option<Box<Target>>,
    /// The Contact's host, where it is an address.
    pub contact: Option<IpAddr>,
    pub record_routes: u8,
}

impl Accept {
    pub fn offers_transfer(&self) -> bool {
        self.vdn.is_some() || self.vdi.is_some()
    }
}

/// A NOTIFY for the dialog event, as far as it concerns one call.
#[derive(Clone, Debug)]
pub struct Notify {
    /// The Call-ID that it reports on; none without a body.
    pub leg: Option<Token>,
    pub leg_ended: bool,
    pub subscription_ended: bool,
    pub media: Vec<Media>,
}

/// Where a session description wants its first stream sent.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Media {
    pub host: SmolStr,
    pub port: u16,
}

impl fmt::Display for Media {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} port {}", self.host, self.port)
    }
}

impl Sip {
    pub fn is_request(&self, method: Method) -> bool {
        self.method == method && self.status.is_none()
    }

    pub fn invite(&self) -> Option<&Invite> {
        match self.detail.as_deref() {
            Some(SipDetail::Invite(invite)) => Some(invite),
            _ => None,
        }
    }

    pub fn accept(&self) -> Option<&Accept> {
        match self.detail.as_deref() {
            Some(SipDetail::Accept(accept)) => Some(accept),
            _ => None,
        }
    }

    pub fn is_redirect_to_nowhere(&self) -> bool {
        let has_contact =
            matches!(self.detail.as_deref(), Some(SipDetail::Redirect(own)) if own.has_contact);
        self.status == Some(300) && !has_contact
    }

    pub fn cause(&self) -> Option<Cause> {
        match self.detail.as_deref()? {
            SipDetail::Reason(cause) => Some(*cause),
            _ => None,
        }
    }

    pub fn is_for_presence(&self) -> bool {
        matches!(self.detail.as_deref(), Some(SipDetail::Presence))
    }

    pub fn refer_to(&self) -> Option<&Target> {
        match self.detail.as_deref() {
            Some(SipDetail::Refer(target)) => Some(target),
            _ => None,
        }
    }

    /// The reason phrase of a refusal.
    pub fn reason(&self) -> &str {
        match self.detail.as_deref() {
            Some(SipDetail::Refusal(reason)) => reason,
            _ => "",
        }
    }

    pub fn notify(&self) -> Option<&Notify> {
        match self.detail.as_deref() {
            Some(SipDetail::Notify(notify)) => Some(notify),
            _ => None,
        }
    }
}
