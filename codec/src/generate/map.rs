//! TCAP messages with a MAP location operation whose fields agree (TS 29.002 13A, 17.7.13).

use super::random::Random;
use crate::Codec;
use crate::asn1::{Bits, Encoded, Error, Octets, Type};
use crate::gad::Kind;
use crate::map::operation::*;
use crate::map::{self, *};
use crate::tcap::{Component, TcMessage};

const ORDINARY_SHAPES: &[Kind] =
    &[Kind::Point, Kind::Circle, Kind::Ellipse, Kind::Ellipsoid, Kind::Arc];
const ADDITIONAL_SHAPES: &[Kind] = &[
    Kind::Polygon,
    Kind::PointWithAltitude,
    Kind::HighAccuracyEllipse,
    Kind::HighAccuracyEllipsoid,
];
/// The longest that periodic reporting may last, in seconds.
const LONGEST_PERIOD: u32 = 8_639_999;

/// Errors that a request may be answered with, each with an operation that has it.
const ERRORS: &[(i64, i64)] = &[
    (SEND_ROUTING_INFO_FOR_LCS, error::UNKNOWN_SUBSCRIBER),
    (SEND_ROUTING_INFO_FOR_LCS, error::UNAUTHORIZED_REQUESTING_NETWORK),
    (SUBSCRIBER_LOCATION_REPORT, error::RESOURCE_LIMITATION),
    (SUBSCRIBER_LOCATION_REPORT, error::UNKNOWN_OR_UNREACHABLE_LCS_CLIENT),
    (PROVIDE_SUBSCRIBER_LOCATION, error::SYSTEM_FAILURE),
    (PROVIDE_SUBSCRIBER_LOCATION, error::DATA_MISSING),
    (PROVIDE_SUBSCRIBER_LOCATION, error::UNEXPECTED_DATA_VALUE),
    (PROVIDE_SUBSCRIBER_LOCATION, error::FACILITY_NOT_SUPPORTED),
    (PROVIDE_SUBSCRIBER_LOCATION, error::UNIDENTIFIED_SUBSCRIBER),
    (PROVIDE_SUBSCRIBER_LOCATION, error::ILLEGAL_SUBSCRIBER),
    (PROVIDE_SUBSCRIBER_LOCATION, error::ILLEGAL_EQUIPMENT),
    (PROVIDE_SUBSCRIBER_LOCATION, error::ABSENT_SUBSCRIBER),
    (PROVIDE_SUBSCRIBER_LOCATION, error::UNAUTHORIZED_LCS_CLIENT),
    (PROVIDE_SUBSCRIBER_LOCATION, error::POSITION_METHOD_FAILURE),
];

/// Three in four open a dialogue. The rest end one, with a result or an error.
pub(super) fn message(random: &mut Random) -> (&'static str, Vec<u8>) {
    let (kind, message) = make(random).expect("each change keeps to the constraints");
    (kind, message.into_bytes())
}

fn make(random: &mut Random) -> Result<(&'static str, Encoded<TcMessage<'static>>), Error> {
    let (transaction, invoke_id) = (random.octets(4), random.within(0..=127) as i8);
    let begin =
        |opcode, argument: &[u8]| TcMessage::invoking(&transaction, invoke_id, opcode, argument);
    let end = |opcode, component| begin(opcode, &[0x30, 0])?.get().reply(&[component]);
    let (opcode, result_name) = match random.below(8) {
        0..4 => (PROVIDE_SUBSCRIBER_LOCATION, "provideSubscriberLocation result"),
        4..7 => (SUBSCRIBER_LOCATION_REPORT, "subscriberLocationReport result"),
        _ => (SEND_ROUTING_INFO_FOR_LCS, "sendRoutingInfoForLCS result"),
    };
    Ok(match random.below(12) {
        0 => {
            let (opcode, code) = random.pick(ERRORS);
            let parameter = value(map::error_parameter_type(code), random);
            let component = Component::return_error(invoke_id, code, Some(&parameter));
            (map::error_name(code).unwrap_or_default(), end(opcode, component)?)
        }
        1 | 2 => {
            let result = result(opcode, random)?;
            (
                result_name,
                end(opcode, Component::return_result(invoke_id, Some((opcode, &result))))?,
            )
        }
        _ => (
            map::operation_name(opcode).unwrap_or_default(),
            begin(opcode, &argument(opcode, random)?)?,
        ),
    })
}

fn value(of: Option<&'static Type>, random: &mut Random) -> Vec<u8> {
    random.value(of.expect("each code here has a type"), &[], 1..=10, octets)
}

/// The strings whose structure the standard gives only in words.
fn octets(random: &mut Random, type_name: &str) -> Option<Vec<u8>> {
    let shape =
        |random: &mut Random, kinds| random.position(kinds).to_octets().map(|own| own.to_vec());
    Some(match type_name {
        "IMSI" => random.imsi().to_tbcd().to_vec(),
        "IMEI" => random.imei().to_tbcd().to_vec(),
        "ISDN-AddressString" | "AddressString" => random.number().to_address_string().to_vec(),
        "PLMN-Id" => random.plmn().to_octets().to_vec(),
        "LAIFixedLength" => random.service_area().to_octets()[..5].to_vec(),
        // An area's type is made to fit this length later.
        "CellGlobalIdOrServiceAreaIdFixedLength" | "AreaIdentification" => {
            random.service_area().to_octets().to_vec()
        }
        "Ext-GeographicalInformation" => shape(random, ORDINARY_SHAPES).ok()?,
        "Add-GeographicalInformation" => shape(random, ADDITIONAL_SHAPES).ok()?,
        "VelocityEstimate" => random.velocity().to_octets(&mut [0; 7]).to_vec(),
        "Horizontal-Accuracy" | "Vertical-Accuracy" => vec![random.within(0..=60) as u8],
        "LCS-Priority" => vec![random.within(0..=1) as u8],
        // The type and length of an IPv4 address (TS 23.003 5.1), then one for documentation.
        "GSN-Address" => vec![0x04, 192, 0, 2, random.octet()],
        "DiameterIdentity" => format!("{}.example.net", random.word(6)).into_bytes(),
        "APN" => b"\x03sos".to_vec(),
        // The default alphabet of TS 23.038, in which any septets are text.
        "USSD-DataCodingScheme" => vec![0x0F],
        "NameString" | "RequestorIDString" | "LCSCodewordString" => random.octets(7),
        "UtranCivicAddress" => {
            let namespace = "urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr";
            format!(r#"<civicAddress xmlns="{namespace}"><country>AT</country></civicAddress>"#)
                .into_bytes()
        }
        _ => return None,
    })
}

fn argument(opcode: i64, random: &mut Random) -> Result<Vec<u8>, Error> {
    let bytes = value(map::argument_type(opcode), random);
    match Argument::decode(opcode, &bytes)? {
        Some(Argument::ProvideSubscriberLocation(request)) => settle_request(request, random),
        Some(Argument::SubscriberLocationReport(report)) => settle_report(report, random),
        _ => Ok(bytes),
    }
}

fn result(opcode: i64, random: &mut Random) -> Result<Vec<u8>, Error> {
    let bytes = value(map::result_type(opcode), random);
    let Some(Outcome::ProvideSubscriberLocation(mut result)) = Outcome::decode(opcode, &bytes)?
    else {
        return Ok(bytes);
    };
    if result.add_location_estimate.is_some() {
        result.location_estimate = map::PLACEHOLDER;
    }
    result.sai_present &= is_cell_or_area(result.cell_id_or_sai);
    result.to_vec()
}

fn is_cell_or_area(field: Option<CellGlobalIdOrServiceAreaIdOrLai>) -> bool {
    matches!(
        field,
        Some(CellGlobalIdOrServiceAreaIdOrLai::CellGlobalIdOrServiceAreaIdFixedLength(_))
    )
}

fn settle_request(
    request: ProvideSubscriberLocationArg<'_>,
    random: &mut Random,
) -> Result<Vec<u8>, Error> {
    use LocationEstimateType::*;
    let mut areas = Vec::new();
    let mut request = request;
    if request.msisdn.or(request.imsi).is_none() || !random.one_in(8) {
        request.set_imsi(random.imsi());
    }
    let client = request.lcs_client_id.get_or_insert_default();
    if !random.one_in(4) {
        client.lcs_client_type = LcsClientType::EmergencyServices;
    }
    let kind = &mut request.location_type;
    if !random.one_in(2) {
        kind.location_estimate_type =
            random.pick(&[CurrentLocation, CurrentOrLastKnownLocation, InitialLocation]);
    }
    if !matches!(kind.location_estimate_type, ActivateDeferredLocation | CancelDeferredLocation) {
        kind.deferred_location_event_type = None;
        (request.area_event_info, request.periodic_ldr_info, request.reporting_plmn_list) =
            (None, None, None);
        return request.to_vec();
    }

    // A deferred request waits for one event, and has what that one needs.
    request.lcs_reference_number.get_or_insert([random.octet()]);
    let event: &[u8] = if let Some(info) = &mut request.area_event_info {
        (request.periodic_ldr_info, request.reporting_plmn_list) = (None, None);
        let cells = info.area_definition.area_list.iter();
        areas.extend(cells.map(|area| area.with(|own| own.area_type = AreaType::CellGlobalId)));
        info.area_definition.area_list = (&areas).into();
        random.pick(&[&[0x40], &[0x20], &[0x10]])
    } else if let Some(info) = &mut request.periodic_ldr_info {
        settle_period(info, random);
        &[0x08]
    } else {
        request.reporting_plmn_list = None;
        &[0x80]
    };
    kind.deferred_location_event_type = Some(Bits::new(event, 5));
    request.to_vec()
}

fn settle_period(info: &mut PeriodicLdrInfo<'_>, random: &mut Random) {
    info.reporting_interval = random.within(1..=3600);
    info.reporting_amount = random.within(1..=LONGEST_PERIOD / info.reporting_interval);
}

fn settle_report(
    report: SubscriberLocationReportArg<'_>,
    random: &mut Random,
) -> Result<Vec<u8>, Error> {
    use LcsEvent::*;
    let shape = octets(random, "Ext-GeographicalInformation").unwrap_or_default();
    let mut report = report;
    if report.msisdn.or(report.imsi).is_none() || !random.one_in(8) {
        report.set_imsi(random.imsi());
    }
    if !random.one_in(2) {
        report.lcs_event =
            random.pick(&[EmergencyCallOrigination, EmergencyCallRelease, EmergencyCallHandover]);
    }
    if !matches!(report.lcs_event, MoLr | DeferredmtLrResponse | DeferredmoLrTttpInitiation) {
        report.lcs_client_id.lcs_client_type = LcsClientType::EmergencyServices;
    }
    if report.lcs_event == DeferredmtLrResponse {
        let data = report.deferredmt_lr_data.get_or_insert_default();
        data.deferred_location_event_type = Bits::new(&[0x80], 5);
        report.lcs_reference_number.get_or_insert([1]);
    } else {
        report.deferredmt_lr_data = None;
    }
    if report.lcs_event == ActiveReporting {
        report.set_service_area(random.service_area());
    }
    if let Some(info) = &mut report.periodic_ldr_info {
        settle_period(info, random);
    }
    if report.add_location_estimate.is_some() {
        report.location_estimate = Some(map::PLACEHOLDER);
    } else if !random.one_in(4) {
        report.location_estimate = Some(Octets::new(&shape));
    }
    report.sai_present &= is_cell_or_area(report.cell_id_or_sai);
    report.to_vec()
}
