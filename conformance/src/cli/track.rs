//! `sostrace track`.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;
use serde_json::json;
use sostrace::report::Identities;
use sostrace::tracking::{Effort, Quality, Route};
use sostrace::{CallReport, Checker, Timestamp};

use crate::format::Format;
use crate::input::{Captures, read_file};
use crate::measures::write_table;
use crate::outcome::{Outcome, Status, warn};
use crate::profile_file::read_profile;
use crate::{list, pipeline};

/// Days of a drive test at ten samples a second.
const LARGEST_ROUTE: u64 = 256 << 20;

#[derive(clap::Args)]
pub struct Arguments {
    /// The caller's true route: a CSV file of time and service area
    #[arg(long, value_name = "FILE")]
    route: Option<PathBuf>,
    /// Only the calls of this MSISDN, IMSI or IMEI
    #[arg(long, value_name = "DIGITS")]
    caller: Option<String>,
    /// How to print the measures
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
    /// A TOML file with timers, node names and code points
    #[arg(long, value_name = "FILE")]
    profile: Option<PathBuf>,
    #[command(flatten)]
    captures: Captures,
}

#[derive(serde::Serialize)]
struct Tracked {
    number: u64,
    identities: Identities,
    #[serde(flatten)]
    effort: Effort,
    quality: Option<Quality>,
}

impl Tracked {
    fn new(call: &CallReport) -> Self {
        Self {
            number: call.number,
            identities: call.identities.clone(),
            effort: Effort::of(call),
            quality: None,
        }
    }
}

pub fn run(arguments: &Arguments) -> Outcome {
    let route = arguments.route.as_deref().map(read_route).transpose()?;
    let captures = &arguments.captures;
    // As `check` does, so that both give a call the same number.
    let checker = Checker::new(read_profile(arguments.profile.as_deref())?)
        .await_callbacks(!captures.is_live());
    // A route may count from the capture's start, which is known only at the end.
    let (mut calls, mut reports) = (Vec::new(), Vec::new());
    let mut collect = |call: &CallReport| {
        if arguments.caller.as_deref().is_none_or(|caller| call.identities.include(caller)) {
            calls.push(Tracked::new(call));
            reports.extend(route.as_ref().map(|_| call.clone()));
        }
    };
    let (_, summary) = pipeline::run(captures.open()?, captures.is_live(), checker, &mut collect)?;
    list::warn(&summary, &captures.names());

    let mut is_conclusive = !calls.is_empty();
    if let Some(route) = route.as_ref().filter(|_| is_conclusive) {
        let start = summary.first.unwrap_or_default();
        for (call, report) in calls.iter_mut().zip(&reports) {
            call.quality = Quality::of(report, route, start);
        }
        is_conclusive = calls.iter().any(|call| call.quality.is_some());
        if !is_conclusive {
            warn_of_other_times(route, start, summary.last.unwrap_or_default());
        }
    }
    let mut out = BufWriter::new(io::stdout().lock());
    match arguments.format {
        Format::Json => writeln!(out, "{}", json!({ "calls": calls }))?,
        Format::Text if calls.is_empty() => {
            writeln!(out, "No emergency call to measure was found.")?
        }
        Format::Text => {
            calls.iter().try_for_each(|call| write_call(&mut out, call, route.is_some()))?
        }
    }
    out.flush()?;
    Ok(if is_conclusive { Status::Success } else { Status::Inconclusive })
}

fn read_route(path: &Path) -> anyhow::Result<Route> {
    let read = || anyhow::Ok(Route::from_csv(&read_file(path, LARGEST_ROUTE)?)?);
    let route = read().with_context(|| format!("cannot use the route {}", path.display()))?;
    if let lines @ [first, ..] = route.lines_without_area() {
        let count = lines.len();
        warn(&format!(
            "route rows without an area: {count}, from line {first}; the last area is kept"
        ));
    }
    Ok(route)
}

fn warn_of_other_times(route: &Route, start: Timestamp, end: Timestamp) {
    let show = |seconds: f64| {
        jiff::Timestamp::from_second(seconds as i64)
            .map_or(seconds.to_string(), |time| time.to_string())
    };
    let (first, last) = route.span(start);
    let [first, last, start, end] = [first, last, start.as_secs_f64(), end.as_secs_f64()].map(show);
    warn(&format!(
        "no call holds two of the route's crossings; the route runs from {first} to {last}, \
         and the capture from {start} to {end} (times without an offset are UTC)"
    ));
}

fn write_call(out: &mut impl Write, call: &Tracked, has_route: bool) -> io::Result<()> {
    let Effort { polls, reports, failed, redundant_polls, messages, messages_per_update, .. } =
        call.effort;
    writeln!(out, "call {}: {}", call.number, call.identities)?;
    writeln!(
        out,
        "  updates       {} ({polls} polled, {reports} reported; {failed} more failed)",
        polls + reports
    )?;
    writeln!(out, "  redundant     {redundant_polls} of the polls")?;
    if let Some(each) = messages_per_update {
        writeln!(out, "  messages      {messages}, {each:.1} for each update")?;
    }
    match call.quality {
        Some(Quality { stays, mean_stay, rate, variance, measures, .. }) => {
            writeln!(
                out,
                "  stays         {stays}, mean {mean_stay:.1} s; as `model --rate {rate:.3} --variance {variance:.3}`"
            )?;
            write_table(out, "s", &[("measured", measures)])
        }
        None if has_route => {
            writeln!(out, "  stays         the route has no whole stay within this call")
        }
        None => Ok(()),
    }
}
