//! Short cuts through the three CHOICEs that wrap the body of every message.

use core::hash::{Hash, Hasher};

use super::*;
use crate::gad::{self, Position};
use crate::identity;

/// For each body: a way to it from the message, and from it to `LPP-MessageBody`.
macro_rules! bodies {
    ($($getter:ident, $changer:ident: $ies:ident in $wrapper:ident, $critical:ident, $c1:ident::$release:ident;)*) => {$(
        impl<'a> From<$ies<'a>> for LppMessageBody<'a> {
            fn from(ies: $ies<'a>) -> Self {
                Self::C1(LppMessageBodyC1::$wrapper($wrapper::new($critical::C1($c1::$release(ies)))))
            }
        }

        impl<'a> LppMessage<'a> {
            #[doc = concat!("The IEs of its body, if that is a `", stringify!($wrapper), "`.")]
            #[inline]
            pub fn $getter(&self) -> Option<&$ies<'a>> {
                match self.c1()? {
                    LppMessageBodyC1::$wrapper($wrapper {
                        critical_extensions: $critical::C1($c1::$release(ies)),
                    }) => Some(ies),
                    _ => None,
                }
            }

            /// The same, to change them.
            pub fn $changer(&mut self) -> Option<&mut $ies<'a>> {
                match self.lpp_message_body.as_mut()? {
                    LppMessageBody::C1(LppMessageBodyC1::$wrapper($wrapper {
                        critical_extensions: $critical::C1($c1::$release(ies)),
                    })) => Some(ies),
                    _ => None,
                }
            }
        }
    )*};
}

bodies! {
    request_capabilities, request_capabilities_mut:
        RequestCapabilitiesR9Ies in RequestCapabilities,
        RequestCapabilitiesCriticalExtensions,
        RequestCapabilitiesCriticalExtensionsC1::RequestCapabilitiesR9;
    provide_capabilities, provide_capabilities_mut:
        ProvideCapabilitiesR9Ies in ProvideCapabilities,
        ProvideCapabilitiesCriticalExtensions,
        ProvideCapabilitiesCriticalExtensionsC1::ProvideCapabilitiesR9;
    request_assistance_data, request_assistance_data_mut:
        RequestAssistanceDataR9Ies in RequestAssistanceData,
        RequestAssistanceDataCriticalExtensions,
        RequestAssistanceDataCriticalExtensionsC1::RequestAssistanceDataR9;
    provide_assistance_data, provide_assistance_data_mut:
        ProvideAssistanceDataR9Ies in ProvideAssistanceData,
        ProvideAssistanceDataCriticalExtensions,
        ProvideAssistanceDataCriticalExtensionsC1::ProvideAssistanceDataR9;
    request_location_information, request_location_information_mut:
        RequestLocationInformationR9Ies in RequestLocationInformation,
        RequestLocationInformationCriticalExtensions,
        RequestLocationInformationCriticalExtensionsC1::RequestLocationInformationR9;
    provide_location_information, provide_location_information_mut:
        ProvideLocationInformationR9Ies in ProvideLocationInformation,
        ProvideLocationInformationCriticalExtensions,
        ProvideLocationInformationCriticalExtensionsC1::ProvideLocationInformationR9;
    abort, abort_mut:
        AbortR9Ies in Abort, AbortCriticalExtensions, AbortCriticalExtensionsC1::AbortR9;
}

impl<'a> From<ErrorR9Ies<'a>> for LppMessageBody<'a> {
    fn from(ies: ErrorR9Ies<'a>) -> Self {
        Self::C1(LppMessageBodyC1::Error(Error::ErrorR9(ies)))
    }
}

impl<'a> LppMessage<'a> {
    /// A message of a transaction, with the IEs of its body.
    pub fn in_transaction(
        initiator: Initiator,
        number: u8,
        end_transaction: bool,
        body: impl Into<LppMessageBody<'a>>,
    ) -> Self {
        Self {
            transaction_id: Some(LppTransactionId::new(initiator, number)),
            lpp_message_body: Some(body.into()),
            ..Self::new(end_transaction)
        }
    }

    /// A message with this body in the same transaction as this one.
    pub fn reply(&self, end_transaction: bool, body: impl Into<LppMessageBody<'a>>) -> Self {
        let (transaction_id, lpp_message_body) = (self.transaction_id, Some(body.into()));
        Self { transaction_id, lpp_message_body, ..Self::new(end_transaction) }
    }

    /// Which of the eight bodies it has, if any.
    #[inline]
    pub fn c1(&self) -> Option<&LppMessageBodyC1<'a>> {
        match self.lpp_message_body.as_ref()? {
            LppMessageBody::C1(body) => Some(body),
            LppMessageBody::MessageClassExtension => None,
        }
    }

    /// The IEs of its body, if that is an `Error`.
    pub fn error(&self) -> Option<&ErrorR9Ies<'a>> {
        match self.c1()? {
            LppMessageBodyC1::Error(Error::ErrorR9(ies)) => Some(ies),
            _ => None,
        }
    }
}

impl<'a> ProvideLocationInformationR9Ies<'a> {
    /// An answer with this estimate: an early fix if `early` is given, else the final one.
    pub fn fix(estimate: LocationCoordinates<'a>, early: Option<EarlyFixReportR12>) -> Self {
        let common = CommonIesProvideLocationInformation {
            location_estimate: Some(estimate),
            early_fix_report_r12: early,
            ..Default::default()
        };
        Self { common_ies_provide_location_information: Some(common), ..Self::new() }
    }

    /// As [`fix`](Self::fix), from any position but a polygon: for that, see
    /// [`LocationCoordinates::from_position`].
    pub fn at(position: &Position, early: Option<EarlyFixReportR12>) -> Result<Self, gad::Error> {
        Ok(Self::fix(position.try_into()?, early))
    }

    /// Its common IEs, which are added if they are absent.
    pub fn common_mut(&mut self) -> &mut CommonIesProvideLocationInformation<'a> {
        self.common_ies_provide_location_information.get_or_insert_default()
    }

    /// Its location estimate in degrees and metres.
    pub fn position(&self) -> Result<Option<Position>, gad::Error> {
        self.estimate().map(Position::try_from).transpose()
    }

    /// Sets its location estimate to any position but a polygon.
    pub fn set_position(&mut self, position: &Position) -> Result<(), gad::Error> {
        let estimate = position.try_into()?;
        self.common_mut().location_estimate = Some(estimate);
        Ok(())
    }

    /// Its velocity estimate.
    pub fn velocity(&self) -> Result<Option<gad::Velocity>, gad::Error> {
        let common = self.common_ies_provide_location_information.as_ref();
        common.and_then(|own| own.velocity_estimate.as_ref()).map(TryInto::try_into).transpose()
    }

    /// The serving cell that its E-CID measurements name.
    pub fn serving_cell(&self) -> Result<Option<identity::Ecgi>, identity::Error> {
        let of_ecid = || {
            let measured =
                self.ecid_provide_location_information?.ecid_signal_measurement_information?;
            measured.primary_cell_measured_results?.cell_global_id
        };
        of_ecid().as_ref().map(TryInto::try_into).transpose()
    }

    /// Its location estimate.
    pub fn estimate(&self) -> Option<&LocationCoordinates<'a>> {
        self.common_ies_provide_location_information.as_ref()?.location_estimate.as_ref()
    }

    /// Present if it is an early fix, and then says whether more of that follows.
    pub fn early_fix(&self) -> Option<EarlyFixReportR12> {
        self.common_ies_provide_location_information.as_ref()?.early_fix_report_r12
    }
}

impl<'a> RequestLocationInformationR9Ies<'a> {
    /// Its common IEs, which are added if they are absent.
    pub fn common_mut(&mut self) -> &mut CommonIesRequestLocationInformation<'a> {
        self.common_ies_request_location_information.get_or_insert_default()
    }

    /// Its quality of service, which is added if it is absent.
    pub fn qos_mut(&mut self) -> &mut Qos<'a> {
        self.common_mut().qos.get_or_insert_default()
    }
}

impl Hash for LppTransactionId<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.initiator, self.transaction_number).hash(state);
    }
}
