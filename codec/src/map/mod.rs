//! The location operations of the Mobile Application Part (TS 29.002), in BER.
//!
//! [`Parameter`] asks, answers and changes whole [TCAP](crate::tcap) messages. [`Argument`] and
//! [`Outcome`] do the same component by component, and without allocating.
//!
//! Three values are this project's and not 3GPP's: [`LocationEstimateType::InitiateActiveReport`]
//! (6), [`LocationEstimateType::TerminateActiveReport`] (7) and [`LcsEvent::ActiveReporting`] (6).

mod component;
mod extension;
mod fields;
mod generated;
mod parameter;

pub use component::{Argument, Outcome};
#[cfg(feature = "generate")]
pub(crate) use fields::PLACEHOLDER;
pub use generated::*;
pub use parameter::Parameter;

use crate::asn1::schema::{Encoding, Entry, Key, Protocol};
use crate::asn1::{ObjectIdentifier, Octets, Type};

static PROTOCOL: Protocol = Protocol { encoding: Encoding::Ber, tables: &[] };

/// `locationSvcGatewayContext-v3`, the application context of sendRoutingInfoForLCS.
pub const GATEWAY_CONTEXT: ObjectIdentifier<'static> =
    ObjectIdentifier::new(&[4, 0, 0, 1, 0, 37, 3]);

/// `locationSvcEnquiryContext-v3`, that of provideSubscriberLocation and subscriberLocationReport.
pub const ENQUIRY_CONTEXT: ObjectIdentifier<'static> =
    ObjectIdentifier::new(&[4, 0, 0, 1, 0, 38, 3]);

fn entry(table: &'static [Entry], code: i64) -> Option<&'static Entry> {
    table.iter().find(|entry| entry.key == Key::Number(code))
}

fn type_of(table: &'static [Entry], code: i64) -> Option<&'static Type> {
    match entry(table, code)?.value?.kind {
        crate::asn1::schema::Kind::Named(named) => Some(named),
        _ => None,
    }
}

/// The name of a location [`operation`].
pub fn operation_name(code: i64) -> Option<&'static str> {
    Some(entry(ARGUMENTS, code)?.name)
}

/// The name of an [`error`] of the location operations.
pub fn error_name(code: i64) -> Option<&'static str> {
    Some(entry(ERRORS, code)?.name)
}

/// The type of a location [`operation`]'s argument.
pub fn argument_type(code: i64) -> Option<&'static Type> {
    type_of(ARGUMENTS, code)
}

/// The type of a location [`operation`]'s result.
pub fn result_type(code: i64) -> Option<&'static Type> {
    type_of(RESULTS, code)
}

/// The type of an [`error`]'s parameter.
pub fn error_parameter_type(code: i64) -> Option<&'static Type> {
    type_of(ERRORS, code)
}

impl<'a> ProvideSubscriberLocationArg<'a> {
    /// A request of the emergency services, from the GMLC with this `ISDN-AddressString`.
    ///
    /// It names no subscriber; set `imsi`, `msisdn` or `imei` next.
    pub fn emergency(estimate_type: LocationEstimateType, mlc_number: Octets<'a>) -> Self {
        Self {
            lcs_client_id: Some(LcsClientId::new(LcsClientType::EmergencyServices)),
            ..Self::new(LocationType::new(estimate_type), mlc_number)
        }
    }
}

impl<'a> SubscriberLocationReportArg<'a> {
    /// A report to the emergency services, from the node with this `ISDN-AddressString`.
    ///
    /// It names no subscriber and no place; set those fields next.
    pub fn emergency(event: LcsEvent, node_number: Octets<'a>) -> Self {
        let client = LcsClientId::new(LcsClientType::EmergencyServices);
        Self::new(event, client, LcsLocationInfo::new(node_number))
    }

    /// An active report: the subscriber has entered the service area with this identity.
    pub fn active_report(node_number: Octets<'a>, service_area: [u8; 7]) -> Self {
        let area =
            CellGlobalIdOrServiceAreaIdOrLai::CellGlobalIdOrServiceAreaIdFixedLength(service_area);
        Self {
            cell_id_or_sai: Some(area),
            sai_present: true,
            ..Self::emergency(LcsEvent::ActiveReporting, node_number)
        }
    }
}
