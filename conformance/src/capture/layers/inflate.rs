use std::io::Read;

use flate2::bufread::{DeflateDecoder, GzDecoder, ZlibDecoder};

use crate::LossReason;
use crate::capture::limits;

/// Undoes gzip, zlib or bare deflate, as far as it goes and as far as a message may be long.
pub(super) fn inflate(bytes: &[u8]) -> (Vec<u8>, Option<LossReason>) {
    let decoder: Box<dyn Read> = match *bytes {
        [0x1f, 0x8b, ..] => Box::new(GzDecoder::new(bytes)),
        [method, flags, ..]
            if method & 15 == 8 && u16::from_be_bytes([method, flags]) % 31 == 0 =>
        {
            Box::new(ZlibDecoder::new(bytes))
        }
        _ => Box::new(DeflateDecoder::new(bytes)),
    };
    let mut plain = Vec::new();
    let cut = match decoder.take(limits::MESSAGE_SIZE as u64 + 1).read_to_end(&mut plain) {
        Ok(length) => (length > limits::MESSAGE_SIZE).then_some(LossReason::OverLimit),
        Err(_) => Some(LossReason::CutShort),
    };
    (plain, cut)
}
