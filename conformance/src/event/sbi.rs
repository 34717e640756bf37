//! What a message of a 5G core's service says beyond its fact, and what the AMF passes on unread.

use std::borrow::Cow;

use smol_str::SmolStr;
pub use sostrace_codec::sbi::Operation;

use super::{Side, Token};

#[derive(Clone, Debug, Default)]
pub struct Sbi {
    /// None for a response.
    pub operation: Option<Operation>,
    /// None for a request, and where the header refers to an entry from before the capture.
    pub status: Option<u16>,
    pub cause: Option<SmolStr>,
    /// Whether the request's path is known.
    pub has_path: bool,
    /// Whether the stream was reset or the connection closed, in place of a response.
    pub is_reset: bool,
    /// The correlation id, from the body or the path.
    pub session: Option<Token>,
    /// The client type as it is spelt.
    pub client: Option<SmolStr>,
    /// The instance id of the AMF that asks the LMF, or that a notification or an answer names.
    pub amf: Option<SmolStr>,
    /// The `contentId` that names no part, or its own absence, in words.
    pub dangling: Option<Box<str>>,
    pub(super) members: u32,
}

/// What a rule asks a body about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Member {
    Supi,
    Gpsi,
    Pei,
    Ncgi,
    Ecgi,
    /// `tnapId` or `twapId`, which stand in for a cell outside 3GPP access.
    AccessPoint,
    LcsLocation,
    /// `locationEstimate` of any shape, or `localLocationEstimate`.
    Estimate,
    /// `directReportInd` is true.
    DirectReport,
    /// `ueCountryDetInd` is true.
    CountryCheck,
    /// `ueLcsCap.lppSupport` is false.
    NoLpp,
    /// That of its LPP or NRPPa container.
    NfId,
    Guami,
    MmeName,
    MmeRealm,
    /// `utranSrvccInd` is true.
    Srvcc,
}

impl Sbi {
    pub fn has(&self, member: Member) -> bool {
        self.members & 1 << member as u32 != 0
    }

    pub fn has_any(&self, members: &[Member]) -> bool {
        members.iter().any(|member| self.has(*member))
    }

    /// A response has the `name` of its request.
    pub(super) fn title(&self, name: &'static str) -> Cow<'static, str> {
        match (self.operation.map(Operation::name), self.status) {
            (Some(operation), _) if operation == name => name.into(),
            (Some(operation), _) => format!("{operation}: {name}").into(),
            (None, _) if self.is_reset => format!("reset of {name}").into(),
            (None, Some(status)) => format!("{status} to {name}").into(),
            (None, None) => format!("answer to {name}").into(),
        }
    }

    /// Whether the response is a 307 or 308, or has nothing against that but an unknown status.
    pub fn may_be_redirect(&self) -> bool {
        match self.status {
            Some(status) => matches!(status, 307 | 308),
            None => {
                !self.is_reset
                    && self.members == 0
                    && self.cause.as_ref().is_none_or(|cause| cause.contains("REDIRECT"))
            }
        }
    }

    /// For an answer to ProvidePositioningInfo.
    pub fn tells_of_handover(&self) -> bool {
        self.names_target() || self.cause.as_deref() == Some("HO_TO_EPS")
    }

    /// Whether it names the node that the caller has been handed over to.
    pub fn names_target(&self) -> bool {
        self.amf.is_some() || self.has_any(&[Member::MmeName, Member::MmeRealm, Member::Srvcc])
    }
}

/// One LPP or NRPPa message on one of its hops: between LMF and AMF, or in NGAP.
#[derive(Clone, Copy, Debug)]
pub struct Parcel {
    pub is_lpp: bool,
    /// The LMF is the server, and the UE or the radio node the target.
    pub sender: Side,
    /// The correlation id, NAS's routing identifier, or NGAP's Routing ID.
    pub id: Option<Token>,
    /// None where the body lacks the part.
    pub octets: Option<Token>,
    pub transaction: Option<Token>,
}
