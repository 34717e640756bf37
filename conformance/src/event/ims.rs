//! What TS 24.229 asks of a SIP message. It is read only for the IMS suite.

use std::time::Duration;

use smol_str::SmolStr;

use super::{Event, Target};

#[derive(Clone, Debug, Default)]
pub struct ImsHeaders {
    pub from: SmolStr,
    pub is_anonymous: bool,
    pub to: SmolStr,
    pub has_preferred_identity: bool,
    /// P-Asserted-Identity.
    pub asserted: Vec<Target>,
    /// Whether it has a header that no UE sends.
    pub is_from_network: bool,
    pub contacts: Contacts,
    pub path: Vec<Target>,
    /// Whether Geolocation-Routing is `yes`.
    pub allows_routing: bool,
    /// Whether it has a PIDF-LO that a receiver must understand or refuse.
    pub insists_on_pidf: bool,
    pub access: Access,
    pub is_for_reg_event: bool,
    pub alternative: Option<Alternative>,
    /// The Contacts of a 3xx.
    pub choices: Vec<Choice>,
    /// For the UE's INVITE: the registration that its address had then.
    pub registration: Option<Binding>,
    /// For the UE's INVITE: the 380 to its last call, if that named a URN.
    pub redirect: Option<Box<Event>>,
}

#[derive(Clone, Debug, Default)]
pub struct Contacts {
    pub count: usize,
    pub sos: Option<SosMark>,
    pub has_instance: bool,
    /// The longest time that one of them is registered for, if each has one.
    pub lifetime: Option<Duration>,
    /// An emergency service URN among them.
    pub urn: Option<SmolStr>,
}

/// Where a Contact has `sos`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum SosMark {
    InHeader,
    InUri,
}

/// What P-Access-Network-Info says.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Access {
    /// It is absent, or names a 3GPP access and no cell.
    #[default]
    WithoutCell,
    /// An LTE or NR cell that has not the digits of its access type.
    MalformedCell(SmolStr),
    /// A cell, or an access that has none.
    Named,
}

/// The `alternative-service` in a 380 or a 403, if its type is `emergency`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Alternative {
    AnonymousCall,
    Other,
}

/// A PSAP that the LRF offers, with what its URI embeds.
#[derive(Clone, Debug)]
pub struct Choice {
    pub psap: Target,
    pub reference: Option<Target>,
    /// Whether it has Geolocation without Geolocation-Routing `yes`.
    pub has_unroutable_location: bool,
}

/// A registration that was accepted.
#[derive(Clone, Debug)]
pub struct Binding {
    pub is_emergency: bool,
    /// The last entry of its Path.
    pub pcscf: Option<Target>,
}

/// An AA-Request on Rx.
#[derive(Clone, Debug)]
pub struct MediaRequest {
    pub service_urn: Option<SmolStr>,
    pub has_media: bool,
}
