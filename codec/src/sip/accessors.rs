//! The typed headers of a message. Each is read when it is asked for.

use super::{
    AccessNetwork, Address, CSeq, ChargingVector, GeolocationError, Message, Name, Parameterized,
    Params, ResourcePriority, Via, scan,
};

impl<'a> Message<'a> {
    /// Call-ID.
    pub fn call_id(&self) -> Option<&'a str> {
        self.header(Name::CallId).filter(|id| !id.is_empty())
    }

    /// CSeq.
    pub fn cseq(&self) -> Option<CSeq<'a>> {
        CSeq::parse(self.header(Name::CSeq)?)
    }

    /// From.
    pub fn from(&self) -> Option<Address<'a>> {
        self.header(Name::From).map(Address::parse)
    }

    /// To.
    pub fn to(&self) -> Option<Address<'a>> {
        self.header(Name::To).map(Address::parse)
    }

    /// The hops of Via, topmost first.
    pub fn vias(&self) -> impl Iterator<Item = Via<'a>> + Clone + use<'a> {
        self.items(Name::Via).filter_map(Via::parse)
    }

    /// The addresses of any header that lists them, such as Route, Record-Route or History-Info.
    pub fn addresses(&self, name: Name) -> impl Iterator<Item = Address<'a>> + Clone + use<'a> {
        let is_identity = matches!(name, Name::PAssertedIdentity | Name::PPreferredIdentity);
        self.items(name).map(if is_identity { Address::parse_identity } else { Address::parse })
    }

    /// Contact, in the order written.
    pub fn contacts(&self) -> impl Iterator<Item = Address<'a>> + Clone + use<'a> {
        self.addresses(Name::Contact)
    }

    /// P-Asserted-Identity (RFC 3325).
    pub fn asserted_identities(&self) -> impl Iterator<Item = Address<'a>> + Clone + use<'a> {
        self.addresses(Name::PAssertedIdentity)
    }

    /// Geolocation (RFC 6442). [`part_for`](Self::part_for) finds what a `cid:` names.
    pub fn geolocations(&self) -> impl Iterator<Item = Address<'a>> + Clone + use<'a> {
        self.addresses(Name::Geolocation)
    }

    /// Whether Geolocation-Routing says `yes`, if it is there. Any other value means no.
    pub fn geolocation_routing(&self) -> Option<bool> {
        self.header(Name::GeolocationRouting).map(|value| value.eq_ignore_ascii_case("yes"))
    }

    /// Geolocation-Error.
    pub fn geolocation_error(&self) -> Option<GeolocationError<'a>> {
        GeolocationError::parse(self.header(Name::GeolocationError)?)
    }

    /// Resource-Priority.
    pub fn resource_priorities(
        &self,
    ) -> impl Iterator<Item = ResourcePriority<'a>> + Clone + use<'a> {
        self.items(Name::ResourcePriority).filter_map(ResourcePriority::parse)
    }

    /// Priority, such as `emergency`.
    pub fn priority(&self) -> Option<&'a str> {
        self.header(Name::Priority)
    }

    /// Whether Priority marks a PSAP's callback (RFC 7090).
    pub fn is_psap_callback(&self) -> bool {
        self.priority().is_some_and(|priority| priority.eq_ignore_ascii_case("psap-callback"))
    }

    /// Call-Info; see [`Address::emergency_call_data`].
    pub fn call_info(&self) -> impl Iterator<Item = Address<'a>> + Clone + use<'a> {
        self.addresses(Name::CallInfo)
    }

    /// P-Access-Network-Info.
    pub fn access_networks(&self) -> impl Iterator<Item = AccessNetwork<'a>> + Clone + use<'a> {
        self.items(Name::PAccessNetworkInfo).map(AccessNetwork::parse)
    }

    /// P-Charging-Vector.
    pub fn charging_vector(&self) -> Option<ChargingVector<'a>> {
        self.header(Name::PChargingVector)
            .map(|value| ChargingVector { params: Params::new(Some(value)) })
    }

    /// Whether Supported lists this option tag, in any case.
    pub fn supports(&self, option_tag: &str) -> bool {
        self.items(Name::Supported).any(|tag| tag.eq_ignore_ascii_case(option_tag))
    }

    /// Event (RFC 6665).
    pub fn event(&self) -> Option<Parameterized<'a>> {
        self.header(Name::Event).map(Parameterized::parse)
    }

    /// Subscription-State (RFC 6665).
    pub fn subscription_state(&self) -> Option<Parameterized<'a>> {
        self.header(Name::SubscriptionState).map(Parameterized::parse)
    }

    /// Expires, in seconds.
    pub fn expires(&self) -> Option<u32> {
        scan::decimal(self.header(Name::Expires)?)
    }

    /// Max-Forwards.
    pub fn max_forwards(&self) -> Option<u8> {
        scan::decimal(self.header(Name::MaxForwards)?)
    }

    /// Content-Type.
    pub fn content_type(&self) -> Option<Parameterized<'a>> {
        self.header(Name::ContentType).map(Parameterized::parse)
    }

    /// Content-Length.
    pub fn content_length(&self) -> Option<usize> {
        scan::decimal(self.header(Name::ContentLength)?)
    }
}
