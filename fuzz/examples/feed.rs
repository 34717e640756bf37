//! Fuzzes another decoder with our generators.
//!
//! Runs a command once for each random legal `LPP-Message`, which it gets on standard input, and
//! prints the messages on which it fails: `cargo run --example feed -- 1000 ./their-decoder`.

use std::error::Error;
use std::io::Write;
use std::process::{Command, Stdio};

use arbitrary::Unstructured;
use sostrace_codec::asn1::Encoded;
use sostrace_codec::lpp::LppMessage;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [count, program, options @ ..] = &arguments[..] else {
        return Err("usage: feed COUNT PROGRAM [ARGUMENT...]".into());
    };
    let mut failures = 0;
    for seed in 0..count.parse()? {
        let entropy = sostrace_fuzz::entropy(seed, 4096);
        let message: Encoded<LppMessage> = Unstructured::new(&entropy).arbitrary()?;

        let mut decoder = Command::new(program);
        let mut decoder =
            decoder.args(options).stdin(Stdio::piped()).stdout(Stdio::null()).spawn()?;
        // A decoder that dies early closes the pipe, and its status tells.
        _ = decoder.stdin.take().map(|mut input| input.write_all(message.as_bytes()));
        let status = decoder.wait()?;
        if !status.success() {
            println!("{status}: {}", hex::encode(message.as_bytes()));
            failures += 1;
        }
    }
    if failures == 0 {
        Ok(())
    } else {
        Err(format!("{failures} of {count} messages failed").into())
    }
}
