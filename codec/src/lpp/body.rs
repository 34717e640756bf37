//! Short cuts through the three CHOICEs that wrap the body of every message.

use super::*;

/// For each body: a way to it from the message, and from it to `LPP-MessageBody`.
macro_rules! bodies {
    ($($getter:ident: $ies:ident in $wrapper:ident, $critical:ident, $c1:ident::$release:ident;)*) => {$(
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
        }
    )*};
}

bodies! {
    request_capabilities: RequestCapabilitiesR9Ies in RequestCapabilities,
        RequestCapabilitiesCriticalExtensions,
        RequestCapabilitiesCriticalExtensionsC1::RequestCapabilitiesR9;
    provide_capabilities: ProvideCapabilitiesR9Ies in ProvideCapabilities,
        ProvideCapabilitiesCriticalExtensions,
        ProvideCapabilitiesCriticalExtensionsC1::ProvideCapabilitiesR9;
    request_assistance_data: RequestAssistanceDataR9Ies in RequestAssistanceData,
        RequestAssistanceDataCriticalExtensions,
        RequestAssistanceDataCriticalExtensionsC1::RequestAssistanceDataR9;
    provide_assistance_data: ProvideAssistanceDataR9Ies in ProvideAssistanceData,
        ProvideAssistanceDataCriticalExtensions,
        ProvideAssistanceDataCriticalExtensionsC1::ProvideAssistanceDataR9;
    request_location_information: RequestLocationInformationR9Ies in RequestLocationInformation,
        RequestLocationInformationCriticalExtensions,
        RequestLocationInformationCriticalExtensionsC1::RequestLocationInformationR9;
    provide_location_information: ProvideLocationInformationR9Ies in ProvideLocationInformation,
        ProvideLocationInformationCriticalExtensions,
        ProvideLocationInformationCriticalExtensionsC1::ProvideLocationInformationR9;
    abort: AbortR9Ies in Abort, AbortCriticalExtensions, AbortCriticalExtensionsC1::AbortR9;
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

    /// Its location estimate.
    pub fn estimate(&self) -> Option<&LocationCoordinates<'a>> {
        self.common_ies_provide_location_information.as_ref()?.location_estimate.as_ref()
    }

    /// Present if it is an early fix, and then says whether more of that follows.
    pub fn early_fix(&self) -> Option<EarlyFixReportR12> {
        self.common_ies_provide_location_information.as_ref()?.early_fix_report_r12
    }
}
