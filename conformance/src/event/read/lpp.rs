//! LPP, from whichever carrier.

use std::borrow::Cow;
use std::time::Duration;

use sostrace_codec::Codec;
use sostrace_codec::asn1::Lazy;
use sostrace_codec::gad::Position;
use sostrace_codec::lpp::{
    EarlyFixReportR12, Initiator, LocationFailureCause, LppMessage, LppMessageBodyC1 as Body,
    ProvideLocationInformationR9Ies, RequestLocationInformationR9Ies, SegmentationInfoR14,
};

use super::Reader;
use super::salvage::Salvage;
use crate::event::*;
use crate::message::Protocol;
use crate::vocabulary::Interface;

/// The bit of lpp-message-segmentation-req.
const TARGET_TO_SERVER: usize = 1;

/// An AMF may put a correlation id into NAS as its text or as its hex digits, so both are one.
pub fn routing_identifier(octets: &[u8]) -> Token {
    let is_hex = |octet: &u8| octet.is_ascii_hexdigit() || *octet == b'-';
    let mut octets = Cow::Borrowed(octets);
    while octets.iter().all(is_hex) && octets.iter().any(u8::is_ascii_hexdigit) {
        let digits = Vec::from_iter(octets.iter().copied().filter(u8::is_ascii_hexdigit));
        let padded = [&b"0"[..digits.len() % 2], &digits].concat();
        octets = hex::decode(padded).unwrap_or_default().into();
    }
    Token::of(("routing identifier", &*octets))
}

/// Who sends such a message, if its body tells.
pub fn sender(bytes: &[u8]) -> Option<Side> {
    whole(&LppMessage::decode(bytes).ok()?, Token::default()).1.sender
}

/// The parcel of the LPP that was read last.
pub fn parcel(reader: &Reader<'_>, bytes: &[u8], sender: Side, id: Option<Token>) -> Parcel {
    let transaction = reader.events.last().and_then(|(event, _)| event.lpp()?.transaction);
    let (octets, transaction) = (Some(Token::of(bytes)), transaction.map(Token::of));
    Parcel { is_lpp: true, sender, id, octets, transaction }
}

pub fn read_bare(reader: &mut Reader<'_>) {
    let session = reader.connection();
    let clues = Clues { dialogs: [session].into_iter().collect(), ..Clues::default() };
    read(reader, reader.message.bytes, (Interface::Lpp, session), None, clues);
}

/// `bytes` is empty where the carrier itself is broken, which is a defect already.
pub fn read(
    reader: &mut Reader<'_>,
    bytes: &[u8],
    (interface, session): (Interface, Token),
    sender: Option<Side>,
    mut clues: Clues,
) {
    if let Some(carried) = &mut reader.cache.carried_lpp {
        carried.push(bytes.to_vec());
    }
    let is_lost = bytes.is_empty() && !reader.defects.is_empty();
    let message = if is_lost { None } else { reader.decoded(LppMessage::decode(bytes)) };
    let (name, lpp) = match &message {
        Some(message) => whole(message, session),
        None => ("LPP message", broken(&Salvage::of(LppMessage::asn1_type(), bytes), session)),
    };
    let request = message.as_ref().and_then(LppMessage::request_location_information);
    if reader.profile.all_lpp || request.is_some_and(asks_for_early_fix) {
        clues.standing = Standing::Emergency;
    }
    match lpp.sender.filter(|_| interface == Interface::Supl) {
        Some(Side::Target) => clues.ue_addresses.extend(reader.message.source.ip),
        Some(Side::Server) => clues.ue_addresses.extend(reader.message.destination.ip),
        None => {}
    }
    let is_bare =
        matches!(reader.message.protocol, Protocol::Lpp | Protocol::NasEps | Protocol::Nas5gs);
    reader.emit(
        interface,
        name,
        Fact::Lpp(Box::new(Lpp { sender: sender.or(lpp.sender), is_bare, ..lpp })),
        clues,
    );
}

fn whole(message: &LppMessage<'_>, session: Token) -> (&'static str, Lpp) {
    let (name, sender) = match message.c1() {
        Some(Body::RequestCapabilities(_)) => ("RequestCapabilities", Some(Side::Server)),
        Some(Body::ProvideCapabilities(_)) => ("ProvideCapabilities", Some(Side::Target)),
        Some(Body::RequestAssistanceData(_)) => ("RequestAssistanceData", Some(Side::Target)),
        Some(Body::ProvideAssistanceData(_)) => ("ProvideAssistanceData", Some(Side::Server)),
        Some(Body::RequestLocationInformation(_)) => {
            ("RequestLocationInformation", Some(Side::Server))
        }
        Some(Body::ProvideLocationInformation(_)) => {
            ("ProvideLocationInformation", Some(Side::Target))
        }
        Some(Body::Abort(_)) => ("LPP Abort", None),
        Some(Body::Error(_)) => ("LPP Error", None),
        None if message.lpp_message_body.is_none() => ("LPP acknowledgement", None),
        _ => ("LPP message", None),
    };
    let body = if let Some(ies) = message.request_location_information() {
        LppBody::Request(request(ies))
    } else if let Some(ies) = message.provide_location_information() {
        LppBody::Provide(information(ies))
    } else if let Some(ies) = message.request_capabilities() {
        let bits = ies
            .common_ies_request_capabilities
            .as_ref()
            .and_then(|common| common.lpp_message_segmentation_req_r14);
        LppBody::CapabilityRequest {
            allows_segments: bits.is_some_and(|bits| bits.is_set(TARGET_TO_SERVER)),
        }
    } else {
        match message.c1() {
            Some(Body::Abort(_)) => LppBody::Abort,
            Some(Body::Error(_)) => LppBody::Error,
            _ if message.lpp_message_body.is_none() => LppBody::None,
            _ => LppBody::Other(name),
        }
    };
    let transaction = message.transaction_id.map(|id| TransactionId {
        initiator: if id.initiator == Initiator::LocationServer {
            Side::Server
        } else {
            Side::Target
        },
        number: id.transaction_number,
    });
    let lpp = Lpp {
        session,
        sender,
        transaction,
        ends_transaction: message.end_transaction,
        sequence_number: message.sequence_number,
        ack_requested: message.acknowledgement.is_some_and(|ack| ack.ack_requested),
        acknowledges: message.acknowledgement.and_then(|ack| ack.ack_indicator),
        more_segments: segmentation(message)
            .map(|info| info == SegmentationInfoR14::MoreMessagesOnTheWay),
        is_bare: false,
        body,
    };
    (name, lpp)
}

fn broken(fields: &Salvage<'_>, session: Token) -> Lpp {
    let small = |name| fields.number(name).and_then(|number| u8::try_from(number).ok());
    let initiator = fields
        .number("initiator")
        .map(|index| if index == 0 { Side::Server } else { Side::Target });
    let sent_by =
        |side, names: [&str; 3]| names.iter().any(|name| fields.has(name)).then_some(side);
    Lpp {
        session,
        sender: sent_by(
            Side::Server,
            ["requestCapabilities", "provideAssistanceData", "requestLocationInformation"],
        )
        .or(sent_by(
            Side::Target,
            ["provideCapabilities", "requestAssistanceData", "provideLocationInformation"],
        )),
        transaction: initiator
            .zip(small("transactionNumber"))
            .map(|(initiator, number)| TransactionId { initiator, number }),
        ends_transaction: small("endTransaction") == Some(1),
        sequence_number: small("sequenceNumber"),
        ack_requested: false,
        acknowledges: small("ackIndicator"),
        more_segments: None,
        is_bare: false,
        body: LppBody::Unread,
    }
}

fn segmentation(message: &LppMessage<'_>) -> Option<SegmentationInfoR14> {
    macro_rules! of {
        ($body:ident, $common:ident) => {
            message.$body().and_then(|ies| ies.$common.as_ref()?.segmentation_info_r14)
        };
    }
    of!(provide_location_information, common_ies_provide_location_information)
        .or(of!(request_location_information, common_ies_request_location_information))
        .or(of!(provide_capabilities, common_ies_provide_capabilities))
        .or(of!(request_assistance_data, common_ies_request_assistance_data))
        .or(of!(provide_assistance_data, common_ies_provide_assistance_data))
}

/// `time` and responseTimeEarlyFix as they are written, whatever their unit.
fn counts(ies: &RequestLocationInformationR9Ies<'_>) -> Option<(u32, Option<u32>)> {
    let qos = ies.common_ies_request_location_information.as_ref()?.qos.as_ref()?;
    let narrowband = || {
        qos.response_time_nb_r14
            .map(|own| (own.time_nb_r14.into(), own.response_time_early_fix_nb_r14.map(u32::from)))
    };
    qos.response_time
        .map(|own| (own.time.into(), own.response_time_early_fix_r12.map(u32::from)))
        .or_else(narrowband)
}

fn asks_for_early_fix(ies: &RequestLocationInformationR9Ies<'_>) -> bool {
    counts(ies).is_some_and(|(_, early)| early.is_some())
}

fn request(ies: &RequestLocationInformationR9Ies<'_>) -> LocationRequest {
    let methods = [
        ies.a_gnss_request_location_information.is_some(),
        ies.otdoa_request_location_information.is_some(),
        ies.ecid_request_location_information.is_some(),
        ies.sensor_request_location_information_r13.is_some(),
        ies.tbs_request_location_information_r13.is_some(),
        ies.wlan_request_location_information_r13.is_some(),
        ies.bt_request_location_information_r13.is_some(),
        ies.nr_ecid_request_location_information_r16.is_some(),
        ies.nr_multi_rtt_request_location_information_r16.is_some(),
        ies.nr_dl_aod_request_location_information_r16.is_some(),
        ies.nr_dl_tdoa_request_location_information_r16.is_some(),
    ];
    let common = ies.common_ies_request_location_information.as_ref();
    let is_periodic = common.is_some_and(|common| {
        common.periodical_reporting.is_some() || common.periodical_reporting_ext_r18.is_some()
    });
    let time = ies.response_time();
    // An early time that the target must ignore is kept, to be reported. Both have one unit.
    let in_unit = |time: Duration, (count, early): (u32, Option<u32>)| {
        Some(time.checked_div(count)? * early?)
    };
    LocationRequest {
        methods: methods.into_iter().fold(0, |bits, asked| bits << 1 | u32::from(asked)),
        time,
        early_time: time.zip(counts(ies)).and_then(|(time, counts)| in_unit(time, counts)),
        periodic: is_periodic.then(|| Periodic {
            interval: ies.reporting_interval(),
            amount: ies.reporting_amount(),
        }),
        triggered: common.is_some_and(|common| common.triggered_reporting.is_some()),
    }
}

fn information(ies: &ProvideLocationInformationR9Ies<'_>) -> LocationInformation {
    let common = ies.common_ies_provide_location_information.as_ref();
    let cause = common.and_then(|own| Some(own.location_error.as_ref()?.locationfailurecause));
    let (has_measurements, has_method_error) = method_results(ies);
    // Local coordinates and later releases' shapes are legal, and no point on the globe.
    let position = ies.estimate().and_then(|estimate| Position::try_from(estimate).ok());
    LocationInformation {
        more_early: ies.early_fix().map(|report| report == EarlyFixReportR12::MoreMessagesOnTheWay),
        position: position.as_ref().map(Point::from),
        has_measurements: has_measurements || (ies.estimate().is_some() && position.is_none()),
        has_unknown_method: ies.epdu_provide_location_information.is_some()
            || ies.unknown_extensions != Default::default(),
        has_error: cause.is_some(),
        may_refuse: cause.map_or(has_method_error, |cause| {
            cause != LocationFailureCause::PeriodicLocationMeasurementsNotAvailable
        }),
    }
}

/// Whether any method has a measurement, and whether any has an error of its own.
fn method_results(ies: &ProvideLocationInformationR9Ies<'_>) -> (bool, bool) {
    let (mut has_measurements, mut has_error) = (false, false);
    macro_rules! note {
        ($method:expr, $error:ident, $($measurement:ident),+) => {
            if let Some(own) = $method {
                has_measurements |= $(own.$measurement.is_some())||+;
                has_error |= own.$error.is_some();
            }
        };
    }
    note!(
        &ies.a_gnss_provide_location_information,
        gnss_error,
        gnss_signal_measurement_information
    );
    note!(
        &ies.otdoa_provide_location_information,
        otdoa_error,
        otdoa_signal_measurement_information,
        otdoa_signal_measurement_information_nb_r14
    );
    note!(&ies.ecid_provide_location_information, ecid_error, ecid_signal_measurement_information);
    note!(
        ies.sensor_provide_location_information_r13.as_ref().map(Lazy::get),
        sensor_error_r13,
        sensor_measurement_information_r13,
        sensor_motion_information_r15
    );
    note!(
        ies.tbs_provide_location_information_r13.as_ref().map(Lazy::get),
        tbs_error_r13,
        tbs_measurement_information_r13
    );
    note!(
        ies.wlan_provide_location_information_r13.as_ref().map(Lazy::get),
        wlan_error_r13,
        wlan_measurement_information_r13
    );
    note!(
        ies.bt_provide_location_information_r13.as_ref().map(Lazy::get),
        bt_error_r13,
        bt_measurement_information_r13,
        bt_aoa_config_r18
    );
    note!(
        ies.nr_ecid_provide_location_information_r16.as_ref().map(Lazy::get),
        nr_ecid_error_r16,
        nr_ecid_signal_measurement_information_r16
    );
    note!(
        ies.nr_multi_rtt_provide_location_information_r16.as_ref().map(Lazy::get),
        nr_multi_rtt_error_r16,
        nr_multi_rtt_signal_measurement_information_r16,
        nr_multi_rtt_signal_measurement_instances_r17
    );
    note!(
        ies.nr_dl_aod_provide_location_information_r16.as_ref().map(Lazy::get),
        nr_dl_aod_error_r16,
        nr_dl_aod_signal_measurement_information_r16,
        nr_dl_aod_signal_measurement_instances_r17,
        nr_dl_aod_location_information_instances_r17
    );
    note!(
        ies.nr_dl_tdoa_provide_location_information_r16.as_ref().map(Lazy::get),
        nr_dl_tdoa_error_r16,
        nr_dl_tdoa_signal_measurement_information_r16,
        nr_dl_tdoa_signal_measurement_instances_r17,
        nr_dl_tdoa_location_information_instances_r17
    );
    (has_measurements, has_error)
}
