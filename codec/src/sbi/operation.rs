//! Telling the location services from the rest of a 5G core's traffic.

use std::sync::LazyLock;

use memchr::memmem::Finder;

use super::Message;

/// A request that has to do with locating a UE.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Operation {
    /// A client asks the GMLC (TS 29.515 5.2.2.2).
    ProvideLocation,
    /// The GMLC asks the UDM which AMF serves the UE, if the method is GET (TS 29.503).
    AmfRegistration,
    /// The GMLC asks the AMF (TS 29.518 5.5.2.2).
    ProvidePosInfo,
    /// The AMF tells the GMLC of an emergency call, or of a deferred location (5.5.2.3).
    EventNotify,
    /// The AMF asks the LMF (TS 29.572 5.2.2.2).
    DetermineLocation,
    /// A request is withdrawn (5.2.2.4).
    CancelLocation,
    /// The LMF reports straight to the GMLC (5.2.2.3).
    LmfEventNotify,
    /// The LMF hands the AMF LPP or NRPPa (TS 29.518 5.2.2.3.1).
    N1N2MessageTransfer,
    /// The AMF could not deliver that (5.2.2.3.2).
    N1N2TransferFailure,
    /// The AMF hands the LMF the UE's LPP (5.2.2.3.5).
    N1MessageNotify,
    /// The AMF hands the LMF the radio node's NRPPa (5.2.2.3.6).
    N2InfoNotify,
}

impl Operation {
    /// The operation that has this path. Notifications have any path, and are told by their body.
    ///
    /// [`Self::N1N2MessageTransfer`] carries other things than positioning too.
    pub fn of_path(path: &str) -> Option<Self> {
        let (service, resource) = service_and_resource(path)?;
        Some(match (service, resource.rsplit('/').next()?) {
            ("ngmlc-loc", "provide-location") => Self::ProvideLocation,
            ("nudm-uecm", "amf-3gpp-access" | "amf-non-3gpp-access") => Self::AmfRegistration,
            ("namf-loc", "provide-pos-info") => Self::ProvidePosInfo,
            ("nlmf-loc", "determine-location") => Self::DetermineLocation,
            ("nlmf-loc" | "ngmlc-loc", "cancel-location") | ("namf-loc", "cancel-pos-info") => {
                Self::CancelLocation
            }
            ("namf-comm", "n1-n2-messages") => Self::N1N2MessageTransfer,
            _ => return None,
        })
    }

    /// What a body is a request for, by members that no other request has.
    pub(super) fn of_body(message: &Message<'_>, has_path: bool) -> Option<Self> {
        let has = |names: &[&str]| names.iter().any(|name| message.has(&[name]));
        let is_notification = || {
            has_path
                || has(&[
                    "n1NotifySubscriptionId",
                    "n2NotifySubscriptionId",
                    "guami",
                    "ncgi",
                    "ecgi",
                ])
        };
        // The GMLC's `amfId` is six hex digits, and the LMF's a UUID.
        let names_amf_instance = || message.text(&["amfId"]).is_some_and(|id| id.contains('-'));
        Some(match () {
            () if has(&["locationEvent"]) => Self::EventNotify,
            () if message.has_lpp() && is_notification() => Self::N1MessageNotify,
            () if message.has_nrppa() && is_notification() => Self::N2InfoNotify,
            () if has(&["n1n2MsgDataUri"]) => Self::N1N2TransferFailure,
            () if has(&["reportedEventType"]) => Self::LmfEventNotify,
            () if has_path => return None,
            () if message.has_lpp() || message.has_nrppa() => Self::N1N2MessageTransfer,
            () if has(&["lcsClientType", "lcsLocation"]) => Self::ProvidePosInfo,
            () if has(&["correlationID", "ueLcsCap"]) => Self::DetermineLocation,
            () if has(&["externalClientType", "locationQoS", "locationTypeRequested"]) => {
                if has(&["ncgi", "ecgi", "pei"]) || names_amf_instance() {
                    Self::DetermineLocation
                } else {
                    Self::ProvideLocation
                }
            }
            () if has(&["hgmlcCallBackURI"]) && has(&["ldrReference"]) => Self::CancelLocation,
            () => return None,
        })
    }

    /// Its name in the standard.
    pub const fn name(self) -> &'static str {
        match self {
            Self::ProvideLocation => "ProvideLocation",
            Self::AmfRegistration => "AMF registration query",
            Self::ProvidePosInfo => "ProvidePositioningInfo",
            Self::EventNotify => "EventNotify",
            Self::DetermineLocation => "DetermineLocation",
            Self::CancelLocation => "CancelLocation",
            Self::LmfEventNotify => "LMF EventNotify",
            Self::N1N2MessageTransfer => "N1N2MessageTransfer",
            Self::N1N2TransferFailure => "N1N2TransferFailureNotification",
            Self::N1MessageNotify => "N1MessageNotify",
            Self::N2InfoNotify => "N2InfoNotify",
        }
    }
}

/// Whether a path is that of any service of a 5G core, such as `/nnrf-nfm/v1/subscriptions`.
pub fn is_service_path(path: &str) -> bool {
    service_and_resource(path).is_some()
}

/// The API's name, and the path behind its version. Any prefix may come first (TS 29.501 4.4.1).
pub(super) fn service_and_resource(path: &str) -> Option<(&str, &str)> {
    let mut rest = path.split('?').next()?.trim_end_matches('/');
    loop {
        let (service, after) = rest.split_once('/')?;
        let (version, resource) = after.split_once('/').unwrap_or((after, ""));
        if service.starts_with('n')
            && service.contains('-')
            && matches!(version.as_bytes(), [b'v', b'0'..=b'9', ..])
        {
            return Some((service, resource));
        }
        rest = after;
    }
}

/// Whether a body is worth parsing. It is true of every request that [`Message::operation`] knows
/// by its body and of every estimate, and of little else.
pub fn may_concern_location(body: &[u8]) -> bool {
    static SIGNS: LazyLock<[Finder<'static>; 10]> = LazyLock::new(|| {
        [
            "\"location",
            "\"lcs",
            "\"LPP\"",
            "\"NRPPa\"",
            "\"externalClientType\"",
            "\"correlationID\"",
            "\"ueLcsCap\"",
            "\"n1n2MsgDataUri\"",
            "\"ldrReference\"",
            "\"reportedEventType\"",
        ]
        .map(Finder::new)
    });
    SIGNS.iter().any(|sign| sign.find(body).is_some())
}
