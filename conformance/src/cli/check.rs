//! `sostrace check`.

use std::collections::HashMap;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use anstream::{AutoStream, ColorChoice};
use sostrace::report::{Html, Json, Junit, Renderer, Text};
use sostrace::{CallReport, Checker, Finding, Verdict};

use crate::input::Captures;
use crate::outcome::{Outcome, Status};
use crate::pipeline::{self, Consumer};
use crate::profile_file::read_profile;

#[derive(clap::Args)]
pub struct Arguments {
    /// The form of the report
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
    /// Write the report to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// A TOML file with timers, node names, code points and rule severities
    #[arg(long, value_name = "FILE")]
    profile: Option<PathBuf>,
    /// Make warnings fail a call
    #[arg(long)]
    strict: bool,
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
    let Arguments { format, output, profile, strict, captures } = arguments;
    let checker = Checker::new(read_profile(profile.as_deref())?)
        .strict(*strict)
        .keep_messages(*format == Format::Html);
    let trace = captures.open()?;
    let output = output.as_deref().filter(|path| path.as_os_str() != "-");
    let styled = *format == Format::Text
        && output.is_none()
        && AutoStream::choice(&io::stdout()) != ColorChoice::Never;
    let out: Box<dyn Write> = match output {
        Some(path) => Box::new(captures.create(path)?),
        None if styled => Box::new(anstream::stdout()),
        None => Box::new(io::stdout()),
    };
    let out = BufWriter::with_capacity(1 << 16, out);
    let renderer: Box<dyn Renderer> = match format {
        Format::Text => Box::new(Text::new(out, captures.names()).styled(styled)),
        Format::Json => Box::new(Json::new(out)),
        Format::Junit => Box::new(Junit::new(out, captures.names())),
        Format::Html => Box::new(Html::new(out, captures.names())),
    };
    let mut report =
        Printer { renderer, shows_released: *format == Format::Text, shown: HashMap::new() };
    let (totals, summary) = pipeline::run(trace, captures.is_live(), checker, &mut report)?;
    report.renderer.finish(&totals, &summary)?;
    Ok(match totals.verdict() {
        Verdict::Pass => Status::Success,
        Verdict::Fail => Status::Failure,
        Verdict::Inconclusive => Status::Inconclusive,
    })
}

struct Printer {
    renderer: Box<dyn Renderer>,
    /// Only a reader can take a call again in revised form; programs get each once.
    shows_released: bool,
    /// What has been said of the calls that were shown at their release.
    shown: HashMap<u64, (Verdict, Vec<Finding>)>,
}

impl Printer {
    fn show_if_new(&mut self, call: &CallReport) -> io::Result<()> {
        match self.shown.remove(&call.number) {
            Some((verdict, findings)) if verdict == call.verdict && findings == call.findings => {
                Ok(())
            }
            _ => self.renderer.call(call),
        }
    }
}

impl Consumer for Printer {
    fn finished(&mut self, call: &CallReport) -> io::Result<()> {
        self.show_if_new(call)
    }

    fn released(&mut self, call: &CallReport) -> io::Result<()> {
        if self.shows_released {
            self.show_if_new(call)?;
            self.shown.insert(call.number, (call.verdict, call.findings.clone()));
        }
        Ok(())
    }

    fn pause(&mut self) -> io::Result<()> {
        self.renderer.flush()
    }
}
