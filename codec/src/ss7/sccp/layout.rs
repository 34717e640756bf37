//! Which fields each type of message has (Q.713 clause 4).

use super::MessageType;

#[derive(Clone, Copy)]
pub(super) enum Fixed {
    DestinationReference,
    SourceReference,
    ProtocolClass,
    Cause,
    HopCounter,
    MoreData,
    FlowControl,
}

impl Fixed {
    pub(super) const fn width(self) -> usize {
        match self {
            Self::DestinationReference | Self::SourceReference => 3,
            _ => 1,
        }
    }

    pub(super) const fn name(self) -> &'static str {
        match self {
            Self::DestinationReference => "SCCP destination local reference",
            Self::SourceReference => "SCCP source local reference",
            Self::ProtocolClass => "SCCP protocol class",
            Self::Cause => "SCCP cause",
            Self::HopCounter => "SCCP hop counter",
            Self::MoreData => "SCCP segmenting",
            Self::FlowControl => "SCCP sequencing",
        }
    }
}

/// A parameter with a length, and the code that it has when optional.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Parameter {
    Called = 3,
    Calling = 4,
    Data = 15,
    Segmentation = 16,
}

impl Parameter {
    pub(super) const fn name(self) -> &'static str {
        match self {
            Self::Called => "SCCP called party address",
            Self::Calling => "SCCP calling party address",
            Self::Data => "SCCP data",
            Self::Segmentation => "SCCP segmentation",
        }
    }
}

pub(super) struct Layout {
    pub(super) fixed: &'static [Fixed],
    pub(super) variable: &'static [Parameter],
    pub(super) optional: &'static [Parameter],
    pub(super) pointer_width: usize,
}

impl Layout {
    pub(super) fn of(kind: MessageType) -> Option<Self> {
        use Fixed::{DestinationReference as To, SourceReference as From, *};
        use MessageType as M;
        use Parameter::*;
        const UNITDATA: &[Parameter] = &[Called, Calling, Data];
        let (fixed, variable, optional): (&[Fixed], &[Parameter], &[Parameter]) = match kind {
            M::CR => (&[From, ProtocolClass], &[Called], &[Calling, Data]),
            M::CC => (&[To, From, ProtocolClass], &[], &[Called, Data]),
            M::CREF => (&[To, Cause], &[], &[Called, Data]),
            M::RLSD => (&[To, From, Cause], &[], &[Data]),
            M::RLC | M::RSC => (&[To, From], &[], &[]),
            M::DT1 => (&[To, MoreData], &[Data], &[]),
            M::DT2 => (&[To, FlowControl, MoreData], &[Data], &[]),
            M::AK => (&[To, FlowControl, FlowControl], &[], &[]),
            M::UDT => (&[ProtocolClass], UNITDATA, &[]),
            M::UDTS => (&[Cause], UNITDATA, &[]),
            M::ED => (&[To], &[Data], &[]),
            M::EA => (&[To], &[], &[]),
            M::RSR => (&[To, From, Cause], &[], &[]),
            M::ERR => (&[To, Cause], &[], &[]),
            M::IT => (&[To, From, ProtocolClass, FlowControl, FlowControl, FlowControl], &[], &[]),
            M::XUDT | M::LUDT => (&[ProtocolClass, HopCounter], UNITDATA, &[Segmentation]),
            M::XUDTS | M::LUDTS => (&[Cause, HopCounter], UNITDATA, &[Segmentation]),
            _ => return None,
        };
        let pointer_width = if matches!(kind, M::LUDT | M::LUDTS) { 2 } else { 1 };
        Some(Self { fixed, variable, optional, pointer_width })
    }

    /// The octets of a mandatory parameter's length: only long data has two.
    pub(super) fn length_width(&self, parameter: Parameter) -> usize {
        if parameter == Parameter::Data { self.pointer_width } else { 1 }
    }
}
