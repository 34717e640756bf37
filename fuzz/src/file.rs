//! What is read only by its path: a zip archive, with compressed files in it, and a key log.

use std::io::{self, Read};
use std::ops::ControlFlow;
use std::{env, fs, process};

use bzip2::read::MultiBzDecoder;
use sostrace::capture::{Input, KeyLog, Sink, Trace};
use sostrace::{Message, Timestamp};

use crate::output::assert_printable;

const MOST_UNPACKED: u64 = 256 << 10;
const MOST_FRAMES: u64 = 1000;

/// Reads the input as a key log, and as a capture or an archive of captures.
pub fn check(input: &[u8]) {
    if is_bomb(input) {
        return;
    }
    let path = env::temp_dir().join(format!("sostrace-fuzz-{}", process::id()));
    fs::write(&path, input).unwrap();
    drop(KeyLog::open(&path).map_err(assert_printable));
    if let Ok(trace) = Input::all_in(&path, |_| {}).and_then(Trace::open) {
        let summary = trace.read(&mut Frames(0)).unwrap();
        assert_eq!(summary.accounts.iter().map(|it| it.frames).sum::<u64>(), summary.frames);
    }
    fs::remove_file(path).unwrap();
}

/// One wrong run length makes up to 46 MB of a bzip2 block, whose checksum is known only at its
/// end. Searching that for a SIP log would take the time of a thousand other inputs.
fn is_bomb(input: &[u8]) -> bool {
    let unpacked =
        || io::copy(&mut MultiBzDecoder::new(input).take(MOST_UNPACKED), &mut io::sink());
    input.starts_with(b"BZh") && unpacked().is_ok_and(|size| size == MOST_UNPACKED)
}

struct Frames(u64);

impl Sink for Frames {
    fn message(&mut self, _: &Message<'_>) {}

    fn clock(&mut self, _: Timestamp) -> ControlFlow<()> {
        self.0 += 1;
        if self.0 < MOST_FRAMES { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }
}
