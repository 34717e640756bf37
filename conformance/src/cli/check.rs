//! `sostrace check`.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anstream::{AutoStream, ColorChoice};
use anyhow::ensure;
use sostrace::report::{Html, Json, Junit, Renderer, Text};
use sostrace::{CallReport, Verdict};

use crate::each;
use crate::input::Captures;
use crate::outcome::{Outcome, Status};
use crate::pipeline::{self, Consumer};
use crate::scope::Scope;

#[derive(clap::Args)]
pub struct Arguments {
    /// The form of the report
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
    /// Write the report to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    scope: Scope,
    /// Make warnings fail a call
    #[arg(long)]
    strict: bool,
    /// Judge every file as a trace of its own, in one report
    #[arg(long)]
    each: bool,

    /// Add each call's messages to the text report, one a line
    #[arg(short, long)]
    verbose: bool,
    #[command(flatten)]
    captures: Captures,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    Text,
    Json,
    /// JUnit XML, with one test case for each call
    Junit,
    /// One self-contained page with a ladder diagram for each call
    Html,
}

pub fn run(arguments: &Arguments) -> Outcome {
    let Arguments { format, output, scope, strict, each, verbose, captures } = arguments;
    let plain = scope.checkers()?;
    output.iter().try_for_each(|path| scope.spare_profile(path))?;
    let checker = || {
        plain()
            .strict(*strict)
            .await_callbacks(!captures.is_live())
            .keep_messages(*format == Format::Html || (*verbose && *format == Format::Text))
    };
    // Nothing is written before the inputs are known to be there.
    let totals = if *each {
        captures.key_logs()?;
        let inputs = captures.inputs()?;
        let mut renderer = renderer(*format, *verbose, output.as_deref(), captures)?;
        let sum = each::run(captures, inputs, checker, &mut *renderer)?;
        renderer.finish(&sum.totals, &sum.summary)?;
        ensure!(sum.errors.is_empty(), sum.errors.join("\n"));
        sum.totals
    } else {
        let trace = captures.open()?;
        let renderer = renderer(*format, *verbose, output.as_deref(), captures)?;
        let mut report = Printer { renderer };
        let (totals, summary) = pipeline::run(trace, captures.is_live(), checker(), &mut report)?;
        report.renderer.finish(&totals, &summary)?;
        totals
    };
    Ok(match totals.verdict() {
        Verdict::Pass => Status::Success,
        Verdict::Fail => Status::Failure,
        Verdict::Inconclusive => Status::Inconclusive,
    })
}

fn renderer(
    format: Format,
    verbose: bool,
    output: Option<&Path>,
    captures: &Captures,
) -> anyhow::Result<Box<dyn Renderer>> {
    let output = output.filter(|path| path.as_os_str() != "-");
    let styled = format == Format::Text
        && output.is_none()
        && AutoStream::choice(&io::stdout()) != ColorChoice::Never;
    let out: Box<dyn Write> = match output {
        Some(path) => Box::new(captures.create(path)?),
        None if styled => Box::new(anstream::stdout()),
        None => Box::new(io::stdout()),
    };
    let out = BufWriter::with_capacity(1 << 16, out);
    Ok(match format {
        Format::Text => Box::new(Text::new(out, captures.names()).styled(styled).verbose(verbose)),
        Format::Json => Box::new(Json::new(out)),
        Format::Junit => Box::new(Junit::new(out, captures.names())),
        Format::Html => Box::new(Html::new(out, captures.names())),
    })
}

struct Printer {
    renderer: Box<dyn Renderer>,
}

impl Consumer for Printer {
    fn finished(&mut self, call: &CallReport) -> io::Result<()> {
        self.renderer.call(call)
    }

    fn released(&mut self, call: &CallReport) -> io::Result<()> {
        self.renderer.preview(call)
    }

    fn pause(&mut self) -> io::Result<()> {
        self.renderer.flush()
    }
}
