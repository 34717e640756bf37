//! An LPP session, with the reliable transport of the control plane (TS 37.355 4.3).

use crate::synth::Fault;
use crate::synth::call::Call;
use crate::synth::message::lpp::{self, Body, Carrier, Message, Provide};
use crate::vocabulary::step::*;

pub const FAULTS: &[Fault] = &[
    Fault::at(EF_1, "lpp-ack-request-invalid.request"),
    Fault::at(EF_2, "lpp-ack-request-invalid"),
    Fault::at(EF_1, "lpp-not-acknowledged.request"),
    Fault::at(EF_3, "lpp-not-acknowledged.final"),
    Fault::at(EF_3, "lpp-sent-before-ack"),
    Fault::at(EF_3, "lpp-sequence-number-reused.final"),
    Fault::at(EF_1, "lpp-retransmitted-too-often.request"),
    Fault::at(EF_2, "lpp-retransmitted-too-often"),
    Fault::at(EF_2, "lpp-retransmitted-too-soon"),
    Fault::at(EF_3, "lpp-retransmitted-too-soon.final"),
];

/// Seconds before a retransmission.
const PATIENCE: f64 = 0.4;

pub struct Session {
    pub carrier: Carrier,
    /// The last sequence numbers of the server and the target, if they use any.
    sequences: Option<[u8; 2]>,
    /// A message of the target that the server has still to acknowledge.
    unacknowledged: Option<u8>,
}

impl Session {
    pub fn new(carrier: Carrier) -> Self {
        Self { carrier, sequences: None, unacknowledged: None }
    }

    /// Each message asks for an acknowledgement, and that for the early fix is slow in coming.
    pub fn reliable(carrier: Carrier) -> Self {
        Self { sequences: Some([0, 100]), ..Self::new(carrier) }
    }

    pub fn send(&mut self, call: &mut Call, mut message: Message) {
        let is_from_target = message.body.is_from_target();
        let Some(sequences) = &mut self.sequences else {
            return self.carrier.send(call, is_from_target, message.encode());
        };
        let suffix = match message.body {
            Body::Provide(Provide { early: Some(_), .. }) => "",
            Body::Provide(_) => ".final",
            _ => ".request",
        };
        let sequence = &mut sequences[usize::from(is_from_target)];
        *sequence += u8::from(!call.breaks_as("lpp-sequence-number-reused", suffix));
        message.sequence =
            Some(*sequence).filter(|_| !call.breaks_as("lpp-ack-request-invalid", suffix));
        message.wants_ack = true;
        self.carrier.send(call, is_from_target, message.encode());
        if let Some(earlier) = self.unacknowledged.take() {
            self.carrier.send(call, false, lpp::acknowledgement(earlier));
        }
        if let Some(sequence) = message.sequence {
            self.await_acknowledgement(call, message, sequence, suffix);
        }
    }

    fn await_acknowledgement(
        &mut self,
        call: &mut Call,
        message: Message,
        sequence: u8,
        suffix: &str,
    ) {
        let is_from_target = message.body.is_from_target();
        let (retransmissions, pause) = if call.breaks_as("lpp-retransmitted-too-often", suffix) {
            (4, PATIENCE)
        } else if call.breaks_as("lpp-retransmitted-too-soon", suffix) {
            (1, 0.15)
        } else {
            (u8::from(suffix.is_empty()), PATIENCE)
        };
        for _ in 0..retransmissions {
            call.wait(pause);
            self.carrier.send(call, is_from_target, message.encode());
        }
        if call.breaks_as("lpp-sent-before-ack", suffix) {
            self.unacknowledged = Some(sequence);
        } else if !call.breaks_as("lpp-not-acknowledged", suffix) {
            self.carrier.send(call, !is_from_target, lpp::acknowledgement(sequence));
        }
    }
}
