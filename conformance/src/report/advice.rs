//! What to try when a trace shows no emergency call, from what it held and what could not be read.

use super::Totals;
use crate::Protocol;
use crate::capture::{Content, Summary};

const NAS: [Protocol; 2] = [Protocol::NasEps, Protocol::Nas5gs];
const OTHER_LPP_CARRIERS: [Protocol; 5] =
    [Protocol::Lpp, Protocol::Ulp, Protocol::Lcsap, Protocol::S1ap, Protocol::Ngap];

/// The likeliest cause comes first. It is empty if there is a call, or each file has had its own.
pub(super) fn advice(totals: &Totals, capture: &Summary) -> Vec<&'static str> {
    if totals.calls() > 0 || totals.files_without_call > 0 {
        return Vec::new();
    }
    let has = |protocols: &[Protocol]| protocols.iter().any(|it| capture.messages.contains_key(it));
    let mut contents: Vec<_> = capture.accounts.iter().map(|account| account.content).collect();
    contents.retain(|&content| content != Content::GSMTAP || !has(&NAS));
    let mut advice: Vec<_> = contents.into_iter().filter_map(for_content).collect();
    advice.dedup();
    if totals.ciphered_nas_messages > 0 {
        advice
            .push("NAS is ciphered: have the network choose the null cipher, or take a modem log");
    }
    if has(&[Protocol::Sip]) {
        advice.push(
            "no INVITE is for urn:service:sos or a known emergency number: a profile adds numbers \
             with `emergency-numbers` under [sip]",
        );
    }
    if has(&[Protocol::Floor]) {
        advice.push("--suite ptt judges the push-to-talk sessions");
    }
    if has(&NAS) || has(&OTHER_LPP_CARRIERS) {
        advice.push("--all-lpp judges LPP sessions that belong to no emergency call too");
    }
    if !capture.messages.is_empty() {
        advice.push("`sostrace list` shows every message that was read");
    } else if advice.is_empty() {
        advice.push(
            "no signalling was read: see that the capture is of the right interface, and that its \
             filter lets signalling pass",
        );
    }
    advice
}

fn for_content(content: Content) -> Option<&'static str> {
    Some(match content {
        Content::Ciphered => {
            "a call may be in the ciphered frames: TLS needs --keylog and its handshake in the \
             capture, and IPsec the null cipher or a tap behind its gateway"
        }
        Content::CutShort => "frames are cut short: capture whole ones, as with `tcpdump -s 0`",
        Content::Gap => {
            "parts of messages are missing: a filter by port drops IP fragments, so filter by host"
        }
        Content::OverLimit => "a limit was hit: split the capture, as with `editcap -c`",
        Content::Malformed | Content::UnknownLink(_) => {
            "some frames' headers are not read: if Wireshark reads them, export their PDUs from it"
        }
        Content::GSMTAP => {
            "the modem log has no NAS by itself: have the logger write it, as QCSuper does with \
             --decrypt-nas"
        }
        _ => return None,
    })
}
