//! The XML documents. Writing rounds numbers and leaves out what was faulty, so it is from the
//! first writing on that a document must stay the same.

use sostrace::Protocol;
use sostrace_codec::sip::{AlternativeService, DialogInfo};
use sostrace_codec::{held, lost, mlp, pidf};

use super::Group;
use crate::output::{assert_printable, show};

/// MLP, HELD, LoST, PIDF-LO and the bodies of NOTIFY and of the 380 response.
pub const XML: Group = Group {
    target: "xml",
    decoders: &[
        ("mlp", mlp),
        ("held", held),
        ("pidf", pidf),
        ("dialog-info", dialog_info),
        ("3gpp-ims", alternative_service),
        ("lost", lost),
    ],
};

macro_rules! round_trip {
    ($document:ty, $bytes:expr) => {
        if let Ok(read) = <$document>::parse($bytes).map_err(assert_printable) {
            let written = read.to_string();
            let again = <$document>::parse(written.as_bytes()).expect("what is written parses");
            assert_eq!(again.to_string(), written);
        }
    };
}

pub(crate) fn mlp(bytes: &[u8]) {
    show(Protocol::Mlp, bytes);
    round_trip!(mlp::Message, bytes);
    for msid in mlp::Message::parse_partial(bytes).iter().flat_map(mlp::Message::msids) {
        _ = (msid.imsi(), msid.imei(), msid.number(), msid.ip());
    }
}

pub(crate) fn held(bytes: &[u8]) {
    show(Protocol::Held, bytes);
    round_trip!(held::Message, bytes);
    if let Ok(held::Message::Request(request)) = held::Message::parse(bytes) {
        _ = (request.imsi(), request.imei(), request.number(), request.ip());
    }
}

pub(crate) fn lost(bytes: &[u8]) {
    show(Protocol::Lost, bytes);
    round_trip!(lost::Message, bytes);
}

pub(crate) fn pidf(bytes: &[u8]) {
    round_trip!(pidf::Presence, bytes);
}

fn dialog_info(bytes: &[u8]) {
    round_trip!(DialogInfo, bytes);
}

fn alternative_service(bytes: &[u8]) {
    round_trip!(AlternativeService, bytes);
}
