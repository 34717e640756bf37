//! The location operations as TCAP components.

use super::*;
use crate::asn1::{Codec, Error, Scratch};
use crate::tcap::{Component, Ros};

/// Declares an enum with a variant for each location operation.
macro_rules! by_operation {
    ($(#[$doc:meta])* $name:ident { $provide:ident, $routing:ident, $report:ident }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        #[allow(clippy::large_enum_variant, reason = "a box would allocate")]
        pub enum $name<'a> {
            /// Of provideSubscriberLocation.
            ProvideSubscriberLocation($provide<'a>),
            /// Of sendRoutingInfoForLCS.
            SendRoutingInfoForLcs($routing<'a>),
            /// Of subscriberLocationReport.
            SubscriberLocationReport($report<'a>),
        }

        impl<'a> $name<'a> {
            /// Decodes a component's parameter; `None` if `opcode` is no location operation's.
            pub fn decode(opcode: i64, parameter: &'a [u8]) -> Result<Option<Self>, Error> {
                Ok(Some(match opcode {
                    operation::PROVIDE_SUBSCRIBER_LOCATION => {
                        Self::ProvideSubscriberLocation(Codec::decode(parameter)?)
                    }
                    operation::SEND_ROUTING_INFO_FOR_LCS => {
                        Self::SendRoutingInfoForLcs(Codec::decode(parameter)?)
                    }
                    operation::SUBSCRIBER_LOCATION_REPORT => {
                        Self::SubscriberLocationReport(Codec::decode(parameter)?)
                    }
                    _ => return Ok(None),
                }))
            }

            /// The code of its operation.
            pub fn opcode(&self) -> i64 {
                match self {
                    Self::ProvideSubscriberLocation(_) => operation::PROVIDE_SUBSCRIBER_LOCATION,
                    Self::SendRoutingInfoForLcs(_) => operation::SEND_ROUTING_INFO_FOR_LCS,
                    Self::SubscriberLocationReport(_) => operation::SUBSCRIBER_LOCATION_REPORT,
                }
            }

            fn encode<'s>(&self, scratch: &mut Scratch<'s>) -> Result<&'s [u8], Error> {
                match self {
                    Self::ProvideSubscriberLocation(value) => scratch.encode(value),
                    Self::SendRoutingInfoForLcs(value) => scratch.encode(value),
                    Self::SubscriberLocationReport(value) => scratch.encode(value),
                }
            }
        }
    };
}

by_operation! {
    /// The argument of a location operation.
    Argument { ProvideSubscriberLocationArg, RoutingInfoForLcsArg, SubscriberLocationReportArg }
}

by_operation! {
    /// The result of a location operation.
    Outcome { ProvideSubscriberLocationRes, RoutingInfoForLcsRes, SubscriberLocationReportRes }
}

impl<'a> Argument<'a> {
    /// The argument of `component`, if that invokes a location operation.
    pub fn of(component: &Component<'a>) -> Result<Option<Self>, Error> {
        match (component, component.opcode()) {
            (Component::BasicRos(Ros::Invoke(invoke)), Some(opcode)) => {
                Self::decode(opcode, invoke.argument.unwrap_or_default())
            }
            _ => Ok(None),
        }
    }

    /// An invoke component with this argument, which is encoded into `scratch`.
    pub fn invoke<'s>(
        &self,
        invoke_id: i8,
        scratch: &mut Scratch<'s>,
    ) -> Result<Component<'s>, Error> {
        Ok(Component::invoke(invoke_id, self.opcode(), Some(self.encode(scratch)?)))
    }
}

impl<'a> Outcome<'a> {
    /// The result in `component`, if that returns one of a location operation.
    pub fn of(component: &Component<'a>) -> Result<Option<Self>, Error> {
        match (component, component.opcode(), component.parameter()) {
            (Component::BasicRos(Ros::Invoke(_)), ..) => Ok(None),
            (_, Some(opcode), Some(result)) => Self::decode(opcode, result),
            _ => Ok(None),
        }
    }

    /// A returnResultLast component with this result, which is encoded into `scratch`.
    pub fn return_result<'s>(
        &self,
        invoke_id: i8,
        scratch: &mut Scratch<'s>,
    ) -> Result<Component<'s>, Error> {
        Ok(Component::return_result(invoke_id, Some((self.opcode(), self.encode(scratch)?))))
    }
}
