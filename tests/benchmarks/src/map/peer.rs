//! TS 29.002 for rasn.
//!
//! Every type that the benchmark's messages pass through has all its members. A constructed member
//! that they leave out is [`Unused`], which makes rasn's values smaller than they would be.

use rasn::prelude::*;

#[derive(AsnType, Decode, Encode)]
pub struct Unused {}

#[derive(AsnType, Decode, Encode)]
#[non_exhaustive]
pub struct Request {
    pub location_type: LocationType,
    #[rasn(size("1..=9"))]
    pub mlc_number: OctetString,
    #[rasn(tag(0))]
    pub client: Option<Client>,
    #[rasn(tag(1))]
    pub privacy_override: Option<()>,
    #[rasn(tag(2), size("3..=8"))]
    pub imsi: Option<OctetString>,
    #[rasn(tag(3), size("1..=9"))]
    pub msisdn: Option<OctetString>,
    #[rasn(tag(4), size("4"))]
    pub lmsi: Option<OctetString>,
    #[rasn(tag(5), size("8"))]
    pub imei: Option<OctetString>,
    #[rasn(tag(6), size("1"))]
    pub priority: Option<OctetString>,
    #[rasn(tag(7))]
    pub qos: Option<Qos>,
    #[rasn(tag(8))]
    pub extension_container: Option<Unused>,
    #[rasn(extension_addition, tag(9), size("7..=16"))]
    pub shapes: Option<BitString>,
    #[rasn(extension_addition, tag(10), size("1"))]
    pub reference: Option<OctetString>,
    #[rasn(extension_addition, tag(11), value("0..=127"))]
    pub service_type: Option<u8>,
    #[rasn(extension_addition, tag(12))]
    pub codeword: Option<Unused>,
    #[rasn(extension_addition, tag(13))]
    pub privacy_check: Option<Unused>,
    #[rasn(extension_addition, tag(14))]
    pub area_event: Option<Unused>,
    #[rasn(extension_addition, tag(15), size("5..=17"))]
    pub h_gmlc: Option<OctetString>,
    #[rasn(extension_addition, tag(16))]
    pub short_circuit: Option<()>,
    #[rasn(extension_addition, tag(17))]
    pub periodic: Option<Unused>,
    #[rasn(extension_addition, tag(18))]
    pub reporting_plmns: Option<Unused>,
}

#[derive(AsnType, Decode, Encode)]
#[non_exhaustive]
pub struct LocationType {
    #[rasn(tag(0))]
    pub estimate_type: EstimateType,
    #[rasn(extension_addition, tag(1), size("1..=16"))]
    pub deferred: Option<BitString>,
}

#[derive(AsnType, Decode, Encode)]
#[non_exhaustive]
pub struct Client {
    #[rasn(tag(0))]
    pub client_type: ClientType,
    #[rasn(tag(1))]
    pub external_id: Option<ExternalId>,
    #[rasn(tag(2), size("1..=20"))]
    pub dialed: Option<OctetString>,
    #[rasn(tag(3))]
    pub internal_id: Option<u8>,
    #[rasn(tag(4))]
    pub name: Option<Unused>,
    #[rasn(extension_addition, tag(5), size("2..=63"))]
    pub apn: Option<OctetString>,
    #[rasn(extension_addition, tag(6))]
    pub requestor: Option<Unused>,
}

#[derive(AsnType, Decode, Encode)]
#[non_exhaustive]
pub struct ExternalId {
    #[rasn(tag(0), size("1..=9"))]
    pub address: Option<OctetString>,
    #[rasn(tag(1))]
    pub extension_container: Option<Unused>,
}

#[derive(AsnType, Decode, Encode)]
#[non_exhaustive]
pub struct Qos {
    #[rasn(tag(0), size("1"))]
    pub horizontal: Option<OctetString>,
    #[rasn(tag(1))]
    pub vertical_request: Option<()>,
    #[rasn(tag(2), size("1"))]
    pub vertical: Option<OctetString>,
    #[rasn(tag(3))]
    pub response_time: Option<ResponseTime>,
    #[rasn(tag(4))]
    pub extension_container: Option<Unused>,
    #[rasn(extension_addition, tag(5))]
    pub velocity_request: Option<()>,
}

#[derive(AsnType, Decode, Encode)]
#[non_exhaustive]
pub struct ResponseTime {
    pub category: Category,
}

#[derive(AsnType, Decode, Encode)]
#[non_exhaustive]
pub struct Report {
    pub event: Event,
    pub client: Client,
    pub location_info: LocationInfo,
    #[rasn(tag(0), size("1..=9"))]
    pub msisdn: Option<OctetString>,
    #[rasn(tag(1), size("3..=8"))]
    pub imsi: Option<OctetString>,
    #[rasn(tag(2), size("8"))]
    pub imei: Option<OctetString>,
    #[rasn(tag(3), size("1..=9"))]
    pub esrd: Option<OctetString>,
    #[rasn(tag(4), size("1..=9"))]
    pub esrk: Option<OctetString>,
    #[rasn(tag(5), size("1..=20"))]
    pub estimate: Option<OctetString>,
    #[rasn(tag(6), value("0..=32767"))]
    pub age: Option<u16>,
    #[rasn(tag(7))]
    pub extension_container: Option<Unused>,
    #[rasn(extension_addition, tag(8), size("1..=91"))]
    pub add_estimate: Option<OctetString>,
    #[rasn(extension_addition, tag(9))]
    pub deferred: Option<Unused>,
    #[rasn(extension_addition, tag(10), size("1"))]
    pub reference: Option<OctetString>,
    #[rasn(extension_addition, tag(11), size("2..=10"))]
    pub geran_data: Option<OctetString>,
    #[rasn(extension_addition, tag(12), size("3..=11"))]
    pub utran_data: Option<OctetString>,
    #[rasn(extension_addition, tag(13))]
    pub cell: Option<TaggedCell>,
    #[rasn(extension_addition, tag(14), size("5..=17"))]
    pub h_gmlc: Option<OctetString>,
    #[rasn(extension_addition, tag(15), value("0..=127"))]
    pub service_type: Option<u8>,
    #[rasn(extension_addition, tag(17))]
    pub sai_present: Option<()>,
    #[rasn(extension_addition, tag(18))]
    pub pseudonym: Option<()>,
    #[rasn(extension_addition, tag(19))]
    pub fulfilment: Option<u8>,
    #[rasn(extension_addition, tag(20), size("4..=7"))]
    pub velocity: Option<OctetString>,
    #[rasn(extension_addition, tag(21), value("1..=8639999"))]
    pub sequence_number: Option<u32>,
    #[rasn(extension_addition, tag(22))]
    pub periodic: Option<Unused>,
    #[rasn(extension_addition, tag(23))]
    pub short_circuit: Option<()>,
    #[rasn(extension_addition, tag(24), size("2..=10"))]
    pub geran_ganss: Option<OctetString>,
    #[rasn(extension_addition, tag(25), size("1..=9"))]
    pub utran_ganss: Option<OctetString>,
    #[rasn(extension_addition, tag(26))]
    pub handover_node: Option<Unused>,
    #[rasn(extension_addition, tag(27), size("1..=8"))]
    pub utran_additional: Option<OctetString>,
    #[rasn(extension_addition, tag(28), value("30000..=115000"))]
    pub pressure: Option<u32>,
    #[rasn(extension_addition, tag(29))]
    pub civic: Option<OctetString>,
}

#[derive(AsnType, Decode, Encode)]
#[non_exhaustive]
pub struct LocationInfo {
    #[rasn(size("1..=9"))]
    pub node_number: OctetString,
    #[rasn(tag(0), size("4"))]
    pub lmsi: Option<OctetString>,
    #[rasn(tag(1))]
    pub extension_container: Option<Unused>,
    #[rasn(extension_addition, tag(2))]
    pub gprs: Option<()>,
    #[rasn(extension_addition, tag(3))]
    pub additional_number: Option<Unused>,
    #[rasn(extension_addition, tag(4), size("2..=16"))]
    pub capabilities: Option<BitString>,
    #[rasn(extension_addition, tag(5), size("2..=16"))]
    pub additional_capabilities: Option<BitString>,
    #[rasn(extension_addition, tag(6), size("9..=255"))]
    pub mme_name: Option<OctetString>,
    #[rasn(extension_addition, tag(8), size("9..=255"))]
    pub aaa_name: Option<OctetString>,
    #[rasn(extension_addition, tag(9), size("9..=255"))]
    pub sgsn_name: Option<OctetString>,
    #[rasn(extension_addition, tag(10), size("9..=255"))]
    pub sgsn_realm: Option<OctetString>,
}

/// rasn cannot derive an explicit tag on an extension addition; this is the same on the wire.
#[derive(AsnType, Decode, Encode)]
pub struct TaggedCell {
    pub cell: Cell,
}

#[derive(AsnType, Decode, Encode)]
#[rasn(choice)]
pub enum Cell {
    #[rasn(tag(0), size("7"))]
    Global(OctetString),
    #[rasn(tag(1), size("5"))]
    Lai(OctetString),
}

#[derive(AsnType, Decode, Encode, Clone, Copy, Debug, PartialEq)]
#[rasn(enumerated)]
#[non_exhaustive]
pub enum EstimateType {
    Current,
    CurrentOrLastKnown,
    Initial,
    ActivateDeferred,
    CancelDeferred,
    VerificationOnly,
    InitiateActiveReport,
    TerminateActiveReport,
}

#[derive(AsnType, Decode, Encode, Clone, Copy, Debug, PartialEq)]
#[rasn(enumerated)]
#[non_exhaustive]
pub enum ClientType {
    Emergency,
    ValueAdded,
    PlmnOperator,
    LawfulIntercept,
}

#[derive(AsnType, Decode, Encode, Clone, Copy, Debug, PartialEq)]
#[rasn(enumerated)]
#[non_exhaustive]
pub enum Category {
    LowDelay,
    DelayTolerant,
}

#[derive(AsnType, Decode, Encode, Clone, Copy, Debug, PartialEq)]
#[rasn(enumerated)]
#[non_exhaustive]
pub enum Event {
    Origination,
    Release,
    MoLr,
    DeferredMtLr,
    DeferredMoLr,
    Handover,
    ActiveReporting,
}
