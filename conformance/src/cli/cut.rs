//! `sostrace cut`.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{bail, ensure};
use sostrace::capture::{Input, Trace};
use sostrace::{CallReport, Checker, Frame, Verdict};

use crate::input::Captures;
use crate::outcome::{Outcome, Status, warn};
use crate::scope::Scope;
use crate::{list, pipeline};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("which").required(true))]
pub struct Arguments {
    /// The call's number in the report of `check`
    #[arg(long, value_name = "NUMBER", group = "which")]
    call: Option<u64>,
    /// The calls of this MSISDN, IMSI or IMEI
    #[arg(long, value_name = "DIGITS", group = "which")]
    caller: Option<String>,
    /// The pcapng file to write
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    scope: Scope,
    #[command(flatten)]
    captures: Captures,
}

pub fn run(Arguments { call, caller, output, scope, captures }: &Arguments) -> Outcome {
    ensure!(!captures.is_live(), "`cut` reads the capture twice, so it needs files and not a pipe");
    let plain = scope.checkers()?;
    scope.spare_profile(output)?;
    // As `check` does with files, so that both find the same calls.
    let checker = || plain().await_callbacks(true);
    let (mut frames, mut verdicts): (Vec<Frame>, Vec<Verdict>) = Default::default();
    let mut collect = |own: &CallReport| {
        if *call == Some(own.number)
            || caller.as_deref().is_some_and(|caller| own.identities.include(caller))
        {
            frames.extend(own.frames());
            verdicts.push(own.verdict);
        }
    };

    let (totals, summary) =
        pipeline::run(captures.open()?, false, checker().keep_messages(true), &mut collect)?;
    list::warn(&summary, &captures.names());
    if verdicts.is_empty() {
        bail!(
            "none of the capture's {} emergency calls is that one; `sostrace check` lists them",
            totals.calls()
        );
    }
    let trace = captures.open()?.with_profile(&checker().profile());
    let copied = trace.copy_frames(frames, BufWriter::new(captures.create(output)?))?;
    writeln!(io::stdout(), "{copied} frames written to {}", output.display())?;
    if output.is_file() {
        warn_if_judged_otherwise(output, checker(), &verdicts)?;
    }
    Ok(Status::Success)
}

/// Timers and coverage rest on the frames around a call too.
fn warn_if_judged_otherwise(
    excerpt: &Path,
    mut checker: Checker,
    verdicts: &[Verdict],
) -> anyhow::Result<()> {
    Trace::open(vec![Input::file(excerpt)])?.read(&mut checker)?;
    let alone = checker.finish().map(|call| call.verdict).max().unwrap_or(Verdict::Inconclusive);
    if let Some(whole) = verdicts.iter().max().filter(|whole| **whole != alone) {
        warn(&format!(
            "the verdict is `{whole}` in the whole capture and `{alone}` in the excerpt, which lacks the traffic around the call"
        ));
    }
    Ok(())
}
