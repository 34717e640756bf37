//! What the messages on Sv say.

use sostrace_codec::gtp::SrvccCause;

#[derive(Clone, Copy, Debug)]
pub enum SvRequest {
    /// PS to CS Request.
    Handover {
        is_emergency: bool,
        has_mei: bool,
        is_from_mme: bool,
    },
    /// Complete Notification, with the cause if the MSC's new leg has failed.
    Complete(Option<SrvccCause>),
    Cancel,
}

/// A response or an acknowledgement.
#[derive(Clone, Copy, Debug)]
pub struct SvReply {
    pub cause: Option<u8>,
    pub srvcc_cause: Option<SrvccCause>,
    pub has_teid: bool,
    pub has_container: bool,
}
