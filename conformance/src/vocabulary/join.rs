//! Why a message belongs to its call.

use serde::{Deserialize, Serialize};

/// What tied a message to its call.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum JoinReason {
    /// The call's other messages joined this one.
    #[default]
    First,
    /// It answers a request of the call.
    Answer,
    /// It has a Call-ID, an `icid-value`, a connection, a session or a circuit of the call.
    Dialogue,
    /// It has the caller's IMSI.
    Imsi,
    /// It has the caller's IMEI.
    Imei,
    /// It has a number that the call goes by.
    Number,
    /// It has the UE's IP address.
    UeAddress,
    /// It has the call's ESQK or IMRN.
    RoutingKey,
    /// It is a call to the number that a node was just told to route to.
    CalledNumber,
    /// It has the call's location URI or LPP routing identifier.
    Reference,
    /// It is the second SLg request of an early fix.
    SecondRequest,
    /// It names no one, and its sender was just asked about this call alone.
    Cause,
    /// Its request is not captured, and its receiver was locating this caller alone.
    Receiver,
    /// It follows from the only Emergency Setup that its MSC had just received.
    EmergencySetup,
    /// It has the caller's SIP user name.
    Name,
    /// Its sender begins a new leg for an INVITE of the call that it has yet to send on.
    Bridge,
    /// It goes where a REFER of the call has asked its sender to call.
    Referral,
    /// It calls the caller back.
    Callback,
    /// It asks LoST for a call that its sender is routing.
    Mapping,
    /// It gives the call's PSAP the position that its sender has just been told for the caller.
    Position,
    /// It has the S-TMSI that the caller was given.
    TemporaryIdentity,
    /// Its dialog has the Contact URI that the server gave the push-to-talk session.
    Focus,
    /// It passes between addresses that a member's SDP names.
    MediaAddress,
    /// It passes on the LPP, the NRPPa or the estimate that was just given for this call alone.
    Payload,
    /// It is an MSC's INVITE for the call's SRVCC, though it lacks the IMEI.
    Transfer,
}

impl std::fmt::Display for JoinReason {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::First => "the call's other messages joined this one",
            Self::Answer => "it answers a request of the call",
            Self::Dialogue => "it has a Call-ID, icid-value, connection or session of the call",
            Self::Imsi => "it has the caller's IMSI",
            Self::Imei => "it has the caller's IMEI",
            Self::Number => "it has a number that the call goes by",
            Self::UeAddress => "it has the UE's address",
            Self::RoutingKey => "it has the call's ESQK or IMRN",
            Self::CalledNumber => "it calls the number that a node was just told to route to",
            Self::Reference => "it has the call's location URI or LPP routing identifier",
            Self::SecondRequest => "it is the second SLg request of an early fix",
            Self::Cause => "its sender was just asked about this call alone",
            Self::Receiver => "its receiver was locating this caller alone",
            Self::EmergencySetup => "it follows from the MSC's only Emergency Setup",
            Self::Name => "it has the caller's SIP user name",
            Self::Bridge => "its sender begins a new leg for the call's INVITE",
            Self::Referral => "it follows a REFER of the call",
            Self::Position => {
                "it gives the PSAP the position that was just reported for the caller"
            }
            Self::TemporaryIdentity => "it has the caller's S-TMSI",
            Self::Focus => "its dialog has the session's Contact URI",
            Self::MediaAddress => "it has a media address of the session",
            Self::Payload => "it passes on what was just given for this call alone",
            Self::Transfer => "it is the MSC's new leg for the call",
            Self::Callback => "it calls the caller back",
            Self::Mapping => "it asks LoST for the call that its sender is routing",
        })
    }
}
