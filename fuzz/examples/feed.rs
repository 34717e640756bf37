//! Fuzzes another decoder: `cargo run --example feed -- --mutate 1000 ./their-decoder`.

use std::collections::BTreeMap;
use std::process::{Command, ExitCode};
use std::time::Duration;

use clap::Parser;
use sostrace_codec::generate::{Family, Generator};
use sostrace_fuzz::feed::{self, Ending};

/// Runs a decoder once for each generated message, which it gets on standard input.
///
/// Prints each message on which it crashes or hangs, each legal one that it refuses, and each
/// illegal one that it accepts. Exits with 1 after any but the last of these, and 2 if it cannot run.
#[derive(Parser)]
struct Arguments {
    /// What to generate
    #[arg(long, default_value = "lpp", value_parser = ["map", "lpp", "sip"])]
    protocol: String,
    /// The seed of the first message. Each has the next, so `--seed N 1` repeats one
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// How long one run may take
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = seconds)]
    timeout: Duration,
    /// Make one named change to each message
    #[arg(long)]
    mutate: bool,
    /// How many messages to feed
    count: u64,
    /// The decoder and its arguments
    #[arg(required = true, trailing_var_arg = true, allow_hyphen_values = true)]
    command: Vec<String>,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.filter(|own| !own.is_zero()).ok_or("expected a number of seconds above 0")
}

fn main() -> ExitCode {
    let Arguments { protocol, seed: first, timeout, mutate, count, command } = Arguments::parse();
    let family = match &*protocol {
        "map" => Family::Map,
        "sip" => Family::Sip,
        _ => Family::Lpp,
    };
    let make = if mutate { Generator::mutant } else { Generator::message };
    let (mut tally, mut has_failed) = (BTreeMap::new(), false);
    for seed in (0..count).map(|index| first.wrapping_add(index)) {
        let sample = make(&Generator::new(family, 0), seed);
        let ending = match feed::run(
            Command::new(&command[0]).args(&command[1..]),
            &sample.bytes,
            timeout,
        ) {
            Ok(ending) => ending,
            Err(error) => {
                eprintln!("error: cannot run {}: {error}", command[0]);
                return ExitCode::from(2);
            }
        };
        let is_legal = sample.mutation.as_ref().is_none_or(|own| own.is_legal);
        let (outcome, is_failure) = match (ending, is_legal) {
            (Ending::Accepted, true) | (Ending::Refused, false) => {
                *tally.entry("right".to_owned()).or_insert(0) += 1;
                continue;
            }
            (Ending::Accepted, false) => ("illegal but accepted".to_owned(), false),
            (Ending::Refused, true) => ("legal but refused".to_owned(), true),
            (Ending::Crashed(status), _) => (format!("crash ({status})"), true),
            (Ending::TimedOut, _) => ("timeout".to_owned(), true),
        };
        let change = sample.mutation.map(|own| format!(", {} at {}", own.change, own.field));
        let (kind, change) = (sample.kind, change.unwrap_or_default());
        println!("{outcome}: seed {seed}, {kind}{change}: {}", hex::encode(&sample.bytes));
        *tally.entry(outcome).or_insert(0) += 1;
        has_failed |= is_failure;
    }
    tally.iter().for_each(|(outcome, count)| eprintln!("{count} {outcome}"));
    ExitCode::from(u8::from(has_failed))
}
