#![no_main]

use sostrace_codec::{Codec, asn1::Encoded, lpp::LppMessage};

libfuzzer_sys::fuzz_target!(|legal: Encoded<LppMessage<'static>>| {
    let theirs = their_round_trip(legal.as_bytes());
    assert_eq!(LppMessage::decode(&theirs), LppMessage::decode(legal.as_bytes()));
});

/// Put the decoder under test here.
fn their_round_trip(bytes: &[u8]) -> Vec<u8> {
    LppMessage::decode(bytes).and_then(|message| message.to_vec()).unwrap()
}
