//! What a SIP message says.

use std::fmt;
use std::net::IpAddr;

use smallvec::SmallVec;
use smol_str::SmolStr;

use super::{Area, Number, Target, Token};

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
    pub media: Option<Box<Media>>,
    pub detail: Option<Box<SipDetail>>,
}

#[derive(Clone, Debug)]
pub enum SipDetail {
    Invite(Box<Invite>),
    /// The Contacts of a 3xx, and the routes embedded in them.
    Redirect(Vec<Target>),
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
}

/// An INVITE outside any dialog.
#[derive(Clone, Debug, Default)]
pub struct Invite {
    pub emergency: bool,
    /// Marked as procedure D's.
    pub transfer: bool,
    pub supports_vcc: bool,
    /// The second Via's branch: that of the hop before.
    pub upstream_branch: Option<Token>,
    /// The bottom Via's sent-by.
    pub origin: Token,
    /// Whether its sender asks to stay in the dialog's path.
    pub record_routed: bool,
    pub request_uri: Option<Target>,
    pub routes: SmallVec<[Target; 1]>,
    pub to: Option<Target>,
    /// Numbers that the call was addressed to earlier.
    pub history: Vec<Number>,
    pub names_cell: bool,
    pub network_cell: Option<Area>,
}

impl Invite {
    /// Everything that says where it is going.
    pub fn targets(&self) -> impl Iterator<Item = &Target> {
        self.routes.iter().chain(&self.request_uri)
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

    pub fn notify(&self) -> Option<&Notify> {
        match self.detail.as_deref() {
            Some(SipDetail::Notify(notify)) => Some(notify),
            _ => None,
        }
    }
}
