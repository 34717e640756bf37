//! The bodies of LPP messages, and the carriers that take them between server and target.

use sostrace_codec::Codec;
use sostrace_codec::asn1::Bits;
use sostrace_codec::lpp::*;

use super::lcsap::Correlation;
use super::{Encoded, encoded, nas, ulp};
use crate::Protocol;
use crate::synth::call::Call;
use crate::synth::caller::Place;
use crate::synth::network::Node;

const GPS: Bits<'static> = Bits::new(&[0x80], 1);
/// `serverToTarget` alone, and with `targetToServer`.
const SEGMENTS_DOWN: Bits<'static> = Bits::new(&[0x80], 1);
const SEGMENTS_BOTH_WAYS: Bits<'static> = Bits::new(&[0xc0], 2);

pub enum Carrier {
    Bare,
    Lcsap(Correlation),
    Supl(ulp::Session),
    Nas(nas::Connection),
}

impl Carrier {
    pub fn send(&mut self, call: &mut Call, is_from_target: bool, lpp: Encoded) {
        let ends =
            |target, server| if is_from_target { [target, server] } else { [server, target] };
        match self {
            Self::Bare => {
                let [from, to] = ends(Node::Ue, Node::Esmlc);
                call.send(from, to, Protocol::Lpp, lpp);
            }
            Self::Lcsap(correlation) => {
                let [from, to] = ends(call.mme, Node::Esmlc);
                call.send(from, to, Protocol::Lcsap, lpp.and_then(|lpp| correlation.carry(&lpp)));
            }
            Self::Supl(session) => {
                session.send(
                    call,
                    ends(Node::Ue, Node::Lrf),
                    lpp.and_then(|lpp| session.carry(&lpp)),
                );
            }
            Self::Nas(connection) => connection.send_lpp(call, is_from_target, lpp),
        }
    }

    pub fn close(&self, call: &mut Call) {
        match self {
            Self::Supl(session) => session.end(call),
            Self::Nas(connection) => connection.release(call),
            Self::Bare | Self::Lcsap(_) => {}
        }
    }
}

/// A ProvideLocationInformation.
#[derive(Clone, Copy, Default)]
pub struct Provide {
    pub fix: Option<Place>,
    pub early: Option<EarlyFixReportR12>,
    pub segment: Option<SegmentationInfoR14>,
    pub has_error: bool,
    pub has_gnss_error: bool,
}

impl Provide {
    pub fn of(fix: Place) -> Self {
        Self { fix: Some(fix), ..Self::default() }
    }
}

#[derive(Clone, Copy)]
pub enum Body {
    RequestCapabilities {
        target_may_segment: bool,
    },
    ProvideCapabilities,
    /// A request for a GPS fix within so many seconds, and perhaps for an early one.
    Request {
        time: u8,
        early: Option<u8>,
    },
    /// A request's first segment, which names the method and nothing else.
    RequestStart,
    RequestPeriodic(PeriodicalReportingCriteria),
    Provide(Provide),
    Abort(CommonIesAbortAbortCause),
}

impl Body {
    pub fn is_from_target(self) -> bool {
        matches!(self, Self::ProvideCapabilities | Self::Provide(_))
    }
}

/// A message in a transaction that the server began.
#[derive(Clone, Copy)]
pub struct Message {
    pub transaction: u8,
    pub ends: bool,
    pub body: Body,
    pub sequence: Option<u8>,
    pub wants_ack: bool,
    /// Whether a request is the last of several segments.
    pub is_last_segment: bool,
}

impl Message {
    pub fn new(transaction: u8, ends: bool, body: Body) -> Self {
        Self { transaction, ends, body, sequence: None, wants_ack: false, is_last_segment: false }
    }

    pub fn encode(self) -> Encoded {
        let mut vertices = Vec::new();
        let body: LppMessageBody = match self.body {
            Body::RequestCapabilities { target_may_segment } => {
                request_capabilities(target_may_segment).into()
            }
            Body::ProvideCapabilities => provide_capabilities().into(),
            Body::Request { time, early } => request(|common| {
                let time =
                    ResponseTime::new(time).with(|time| time.response_time_early_fix_r12 = early);
                common.qos =
                    Some(Qos::new(false, false).with(|qos| qos.response_time = Some(time)));
                common.segmentation_info_r14 =
                    self.is_last_segment.then_some(SegmentationInfoR14::NoMoreMessages);
            })
            .into(),
            Body::RequestStart => request(|common| {
                common.segmentation_info_r14 = Some(SegmentationInfoR14::MoreMessagesOnTheWay);
            })
            .into(),
            Body::RequestPeriodic(criteria) => {
                request(|common| common.periodical_reporting = Some(criteria)).into()
            }
            Body::Provide(own) => {
                let position = own.fix.map(Place::position);
                let estimate = position
                    .as_ref()
                    .map(|it| LocationCoordinates::from_position(it, &mut vertices));
                provide(own, estimate.transpose()?).into()
            }
            Body::Abort(cause) => AbortR9Ies::new()
                .with(|ies| ies.common_ies_abort = Some(CommonIesAbort::new(cause)))
                .into(),
        };
        let mut message = LppMessage::in_transaction(
            Initiator::LocationServer,
            self.transaction,
            self.ends,
            body,
        );
        message.sequence_number = self.sequence;
        message.acknowledgement = self.wants_ack.then(|| Acknowledgement::new(true));
        encoded(|buffer| message.encode(buffer))
    }
}

/// A message that only acknowledges the one with this sequence number.
pub fn acknowledgement(sequence: u8) -> Encoded {
    let mut message = LppMessage::new(false);
    message.acknowledgement =
        Some(Acknowledgement::new(false).with(|ack| ack.ack_indicator = Some(sequence)));
    encoded(|buffer| message.encode(buffer))
}

fn request_capabilities(target_may_segment: bool) -> RequestCapabilitiesR9Ies<'static> {
    let mut common = CommonIesRequestCapabilities::new();
    common.lpp_message_segmentation_req_r14 =
        Some(if target_may_segment { SEGMENTS_BOTH_WAYS } else { SEGMENTS_DOWN });
    RequestCapabilitiesR9Ies::new().with(|ies| ies.common_ies_request_capabilities = Some(common))
}

fn provide_capabilities() -> ProvideCapabilitiesR9Ies<'static> {
    let mut common = CommonIesProvideCapabilities::new();
    common.lpp_message_segmentation_r14 = Some(SEGMENTS_BOTH_WAYS);
    ProvideCapabilitiesR9Ies::new().with(|ies| ies.common_ies_provide_capabilities = Some(common))
}

fn request(
    complete: impl FnOnce(&mut CommonIesRequestLocationInformation<'static>),
) -> RequestLocationInformationR9Ies<'static> {
    let common =
        CommonIesRequestLocationInformation::new(LocationInformationType::LocationEstimateRequired);
    let instructions =
        GnssPositioningInstructions::new(GnssIdBitmap::new(GPS), false, false, false, false);
    let mut ies = RequestLocationInformationR9Ies::new();
    ies.common_ies_request_location_information = Some(common.with(complete));
    ies.a_gnss_request_location_information =
        Some(AGnssRequestLocationInformation::new(instructions));
    ies
}

fn provide(own: Provide, estimate: Option<LocationCoordinates>) -> ProvideLocationInformationR9Ies {
    let mut common = CommonIesProvideLocationInformation::new();
    common.location_estimate = estimate;
    common.location_error =
        own.has_error.then(|| LocationError::new(LocationFailureCause::PositionMethodFailure));
    (common.early_fix_report_r12, common.segmentation_info_r14) = (own.early, own.segment);
    let mut ies = ProvideLocationInformationR9Ies::new();
    ies.common_ies_provide_location_information = Some(common);
    ies.a_gnss_provide_location_information = own.has_gnss_error.then(|| {
        let error = AGnssError::TargetDeviceErrorCauses(Default::default());
        AGnssProvideLocationInformation::new().with(|gnss| gnss.gnss_error = Some(error))
    });
    ies
}
