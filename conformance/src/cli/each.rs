//! `check --each`: every file is a trace of its own, and all go into one report.

use std::io;

use sostrace::capture::{Input, Summary, Trace};
use sostrace::report::{Renderer, Totals};
use sostrace::{CallReport, Checker};

use crate::input::{Captures, is_interrupted};
use crate::pipeline::{self, Consumer};

/// The frames that an account of all files names.
const EXAMPLES: usize = 5;

/// What all the files came to.
#[derive(Default)]
pub struct Sum {
    pub totals: Totals,
    pub summary: Summary,
    /// Why files could not be read.
    pub errors: Vec<String>,
}

pub fn run(
    captures: &Captures,
    inputs: Vec<Input>,
    checker: impl Fn() -> Checker,
    renderer: &mut dyn Renderer,
) -> anyhow::Result<Sum> {
    let mut sum = Sum::default();
    sum.summary.files = captures.names();
    for (file, input) in (0..).zip(inputs).take_while(|_| !is_interrupted()) {
        let trace = match Trace::open(vec![input]) {
            Ok(trace) => captures.with_key_logs(trace)?,
            Err(error) => {
                renderer.file(file, Err(&error.to_string()))?;
                sum.totals.files_without_call += 1;
                sum.errors.push(error.to_string());
                continue;
            }
        };
        let mut calls = Renumbered { renderer, earlier: sum.totals.calls() };
        let (totals, summary) =
            pipeline::run(trace.numbered_from(file), false, checker(), &mut calls)?;
        renderer.file(file, Ok((&totals, &summary)))?;
        sum.add(&totals, summary);
    }
    sum.summary.stopped |= is_interrupted();
    Ok(sum)
}

/// Numbers a file's calls on from those of the files before it.
struct Renumbered<'r> {
    renderer: &'r mut dyn Renderer,
    earlier: u64,
}

impl Consumer for Renumbered<'_> {
    fn finished(&mut self, call: &CallReport) -> io::Result<()> {
        let mut call = call.clone();
        call.number += self.earlier;
        self.renderer.call(&call)
    }

    fn pause(&mut self) -> io::Result<()> {
        self.renderer.flush()
    }
}

impl Sum {
    fn add(&mut self, totals: &Totals, summary: Summary) {
        let Self { totals: all, summary: whole, .. } = self;
        all.pass += totals.pass;
        all.fail += totals.fail;
        all.inconclusive += totals.inconclusive;
        all.ciphered_nas_messages += totals.ciphered_nas_messages;
        all.files_without_call += u64::from(totals.calls() == 0);

        whole.frames += summary.frames;
        whole.first = whole.first.into_iter().chain(summary.first).min();
        whole.last = whole.last.max(summary.last);
        whole.clocks.extend(summary.clocks);
        whole.warnings.extend(summary.warnings);
        for (protocol, count) in summary.messages {
            *whole.messages.entry(protocol).or_default() += count;
        }
        for (reason, count) in summary.losses {
            *whole.losses.entry(reason).or_default() += count;
        }
        for account in summary.accounts {
            match whole.accounts.iter_mut().find(|own| own.content == account.content) {
                Some(own) => {
                    own.frames += account.frames;
                    own.examples.extend(account.examples);
                    own.examples.truncate(EXAMPLES);
                }
                None => whole.accounts.push(account),
            }
        }
        whole.accounts.sort_by_key(|account| (std::cmp::Reverse(account.frames), account.content));
    }
}
