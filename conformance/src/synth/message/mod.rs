//! The messages that flows send, one file for each protocol.

pub(super) mod diameter;
pub(super) mod gtp;
pub(super) mod http;
pub(super) mod isup;
pub(super) mod lcsap;
pub(super) mod lpp;
pub(super) mod map;
pub(super) mod nas;
pub(super) mod ranap;
pub(super) mod sbi;
pub(super) mod sip;
pub(super) mod sv;
pub(super) mod ulp;

use crate::Timestamp;

type Cause = Box<dyn std::error::Error + Send + Sync>;

/// The octets of a message, or why its encoder refused it.
pub(super) type Encoded = Result<Vec<u8>, Cause>;

/// More than any message here needs.
const ROOM: usize = 4096;

/// Runs an encoder that fills a buffer.
pub(super) fn encoded<E: Into<Cause>>(
    encode: impl FnOnce(&mut [u8]) -> Result<usize, E>,
) -> Encoded {
    let mut buffer = [0; ROOM];
    let length = encode(&mut buffer).map_err(Into::into)?;
    Ok(buffer[..length].to_vec())
}

pub(super) fn utc(time: Timestamp) -> jiff::Timestamp {
    jiff::Timestamp::UNIX_EPOCH.saturating_add(time).unwrap_or(jiff::Timestamp::MAX)
}

/// Encodes a PDU of RANAP, LCS-AP, S1AP or NGAP. An IE after the `;` has an `Option` as its value.
macro_rules! pdu {
    (
        $pdu:ident, $kind:ident, $procedure:expr,
        [$($ie:expr => $value:expr),* $(,)? $(; $($optional:expr => $option:expr),* $(,)?)?]
    ) => {
        $crate::synth::message::encoded(|buffer| {
            use sostrace_codec::ap::{MessageKind, ProtocolIe};
            let mut room = [0; $crate::synth::message::ROOM];
            let mut scratch = sostrace_codec::asn1::Scratch::new(&mut room);
            let ies = [
                $(Some(ProtocolIe::new($ie, &$value, &mut scratch)?),)*
                $($($option.map(|own| ProtocolIe::new($optional, &own, &mut scratch)).transpose()?,)*)?
            ];
            let ies: Vec<_> = ies.into_iter().flatten().collect();
            sostrace_codec::Codec::encode(&$pdu::new(MessageKind::$kind, $procedure, &ies), buffer)
        })
    };
}
use pdu;
