//! LCS-AP between the MME and the E-SMLC.

use sostrace_codec::lcsap::*;

use super::{Encoded, pdu};
use crate::Protocol;
use crate::synth::call::Call;
use crate::synth::caller::{Caller, Place};
use crate::synth::network::Node;

/// The Correlation ID of one Location-Request.
#[derive(Clone, Copy)]
pub struct Correlation(pub [u8; 4]);

impl Correlation {
    /// Sends a Location-Request. `accuracy` is an uncertainty code.
    pub fn request(call: &mut Call, caller: &Caller, accuracy: u8, is_urgent: bool) -> Self {
        let (id, cell) = (call.id().to_be_bytes(), call.place.ecgi());
        let imsi = caller.imsi().map(|imsi| imsi.to_tbcd());
        let mut qos = LcsQos::new();
        qos.horizontal_accuracy = Some(accuracy);
        qos.response_time =
            Some(if is_urgent { ResponseTime::LowDelay } else { ResponseTime::DelayTolerant });
        let bytes = pdu!(LcsApPdu, Initiating, procedure::LOCATION_SERVICE_REQUEST, [
            ie::CorrelationId => id,
            ie::LocationType => LocationType::GeographicInformation,
            ie::EUtranCellIdentifier => ECgi::from(cell),
            ie::LcsClientType => LcsClientType::EmergencyServices,
            ie::LcsQos => qos;
            ie::Imsi => imsi.as_ref().map(|imsi| imsi[..].into()),
            ie::Imei => Some(caller.imei.to_tbcd()),
        ]);
        call.send(call.mme, Node::Esmlc, Protocol::Lcsap, bytes);
        Self(id)
    }

    /// Sends the Location-Response, which without a fix is a failure.
    pub fn respond(self, call: &mut Call, fix: Option<Place>) {
        let bytes = match fix {
            Some(fix) => self.success(fix),
            None => pdu!(LcsApPdu, UnsuccessfulOutcome, procedure::LOCATION_SERVICE_REQUEST, [
                ie::CorrelationId => self.0,
                ie::LcsCause => LcsCause::RadioNetworkLayer(RadioNetworkLayerCause::Unspecified),
            ]),
        };
        call.send(Node::Esmlc, call.mme, Protocol::Lcsap, bytes);
    }

    /// A failure that does not say why.
    pub fn fail_silently(self, call: &mut Call) {
        let bytes = pdu!(LcsApPdu, UnsuccessfulOutcome, procedure::LOCATION_SERVICE_REQUEST, [
            ie::CorrelationId => self.0,
        ]);
        call.send(Node::Esmlc, call.mme, Protocol::Lcsap, bytes);
    }

    pub fn abort(self, call: &mut Call) {
        let bytes = pdu!(LcsApPdu, Initiating, procedure::LOCATION_ABORT, [
            ie::CorrelationId => self.0,
            ie::LcsCause => LcsCause::Misc(MiscCause::Unspecified),
        ]);
        call.send(call.mme, Node::Esmlc, Protocol::Lcsap, bytes);
    }

    pub fn confirm_abort(self, call: &mut Call) {
        let bytes = pdu!(LcsApPdu, SuccessfulOutcome, procedure::LOCATION_ABORT, [
            ie::CorrelationId => self.0,
            ie::LcsCause => LcsCause::Misc(MiscCause::Unspecified),
        ]);
        call.send(Node::Esmlc, call.mme, Protocol::Lcsap, bytes);
    }

    fn success(self, fix: Place) -> Encoded {
        let mut vertices = Vec::new();
        let estimate = GeographicalArea::from_position(&fix.position(), &mut vertices)?;
        pdu!(LcsApPdu, SuccessfulOutcome, procedure::LOCATION_SERVICE_REQUEST, [
            ie::CorrelationId => self.0,
            ie::LocationEstimate => estimate,
        ])
    }

    pub fn carry(self, lpp: &[u8]) -> Encoded {
        pdu!(LcsApPdu, Initiating, procedure::CONNECTION_ORIENTED_INFORMATION_TRANSFER, [
            ie::CorrelationId => self.0,
            ie::PayloadType => PayloadType::Lpp,
            ie::Apdu => lpp.into(),
        ])
    }
}
