//! The text report: a few lines for each call, and a diagnostic for each finding.

mod summary;

use std::collections::HashMap;
use std::fmt::{self, Display, Write as _};
use std::io::{self, Write};
use std::sync::Arc;

use anstyle::{AnsiColor, Style};

use super::statistics::Statistics;
use super::story::{self, Story};
use super::{CallReport, CallSummary, Finding, Fix, Renderer, StepStatus, Totals, Verdict};
use crate::capture::Summary;
use crate::message::{Frame, Timestamp};
use crate::text::Printable;
use crate::vocabulary::Severity;

const BOLD: Style = Style::new().bold();
const MARGIN: Style = AnsiColor::Blue.on_default().bold();
/// How many repeats of a finding are named by their frames.
const FRAMES_SHOWN: usize = 8;
/// How many of a call's LPP transactions get a line.
const TRANSACTIONS_SHOWN: usize = 8;

/// Writes the report for people to read.
#[derive(Debug)]
pub struct Text<W> {
    out: W,
    files: Arc<[String]>,
    styled: bool,
    verbose: bool,
    statistics: Statistics,
    /// What has been said of the calls that were previewed, by their numbers.
    previewed: HashMap<u64, (Verdict, Vec<Finding>, CallSummary)>,
}

impl Text<Vec<u8>> {
    /// A part of the text report, for another format to hold.
    pub(super) fn to_string(
        files: &Arc<[String]>,
        write: impl FnOnce(&mut Self) -> io::Result<()>,
    ) -> io::Result<String> {
        let mut text = Self { files: Arc::clone(files), ..Self::new(Vec::new(), Vec::new()) };
        write(&mut text)?;
        Ok(String::from_utf8_lossy(&text.out).into_owned())
    }
}

impl<W: Write> Text<W> {
    /// A report without colour that goes to `out`. With several `files`, frames are named with theirs.
    pub fn new(out: W, files: Vec<String>) -> Self {
        let (styled, verbose, statistics, previewed) = Default::default();
        Self { out, files: files.into(), styled, verbose, statistics, previewed }
    }

    /// Adds ANSI colours.
    #[must_use]
    pub fn styled(self, styled: bool) -> Self {
        Self { styled, ..self }
    }

    /// Adds each call's messages, which need [`Checker::keep_messages`](crate::Checker::keep_messages),
    /// the steps that were seen, and all its locations.
    #[must_use]
    pub fn verbose(self, verbose: bool) -> Self {
        Self { verbose, ..self }
    }

    fn paint<T: Display>(&self, style: Style, text: T) -> Painted<T> {
        Painted(if self.styled { style } else { Style::new() }, text)
    }

    fn place(&self, frame: Frame) -> String {
        Printable(&story::place(&self.files, frame)).to_string()
    }

    fn verdict(&self, verdict: Verdict) -> Painted<&'static str> {
        let (colour, word) = match verdict {
            Verdict::Pass => (AnsiColor::Green, "PASS"),
            Verdict::Fail => (AnsiColor::Red, "FAIL"),
            Verdict::Inconclusive => (AnsiColor::Yellow, "INCONCLUSIVE"),
        };
        self.paint(colour.on_default().bold(), word)
    }

    fn row(&mut self, label: &str, value: impl Display) -> io::Result<()> {
        writeln!(self.out, "  {label:<17}{value}")
    }

    fn steps(&mut self, call: &CallReport) -> io::Result<()> {
        let statuses = [
            (StepStatus::Seen, "seen"),
            (StepStatus::Missing, "missing"),
            (StepStatus::Unreadable, "unreadable"),
            (StepStatus::Awaited, "awaited"),
            (StepStatus::NotCaptured, "not captured"),
        ];
        for (status, label) in statuses.into_iter().skip(usize::from(!self.verbose)) {
            let steps = ranges(
                call.steps.iter().filter(|step| step.status == status).map(|step| step.step),
            );
            if !steps.is_empty() {
                self.row(label, steps)?;
            }
        }
        Ok(())
    }

    fn fixes(&mut self, call: &CallReport) -> io::Result<()> {
        let describe = |name: &str, fix: Option<Fix>| {
            let Some(fix) = fix else { return format!("no {name} fix") };
            let uncertainty =
                match fix.position.map(|own| (own.uncertainty_m, own.uncertainty_exceeded)) {
                    Some((Some(metres), true)) => format!("uncertain by more than {metres:.0} m"),
                    Some((Some(metres), false)) => format!("±{metres:.0} m"),
                    Some((None, _)) => "no uncertainty".into(),
                    None => "no estimate".into(),
                };
            format!("{name} fix after {}, {uncertainty}", story::tenths(fix.after))
        };
        for fixes in call.fixes.iter().take(TRANSACTIONS_SHOWN) {
            self.row(
                "LPP",
                format_args!(
                    "{}; {}",
                    describe("early", fixes.early),
                    describe("final", fixes.last)
                ),
            )?;
        }
        if call.fixes.len() > TRANSACTIONS_SHOWN {
            self.row(
                "",
                format_args!("and {} more transactions", call.fixes.len() - TRANSACTIONS_SHOWN),
            )?;
        }
        if !call.early_locations.is_empty() {
            self.row("early location", call.early_locations.join("; "))?;
        }
        Ok(())
    }

    fn finding(&mut self, call: &CallReport, finding: &Finding) -> io::Result<()> {
        let colour = match finding.severity {
            Severity::Error => AnsiColor::Red,
            Severity::Warning => AnsiColor::Yellow,
            Severity::Note => AnsiColor::Cyan,
        };
        let head = format!("{}[{}]", finding.severity, finding.rule.name());
        let step = finding.step.map_or(String::new(), |step| format!(" {step}"));
        let (head, title) = (
            self.paint(colour.on_default().bold(), head),
            self.paint(BOLD, format!("{step}: {}", finding.rule.summary())),
        );
        writeln!(self.out, "\n  {head}{title}")?;
        for (place, cited) in finding.evidence.iter().enumerate() {
            let arrow = self.paint(MARGIN, if place == 0 { "-->" } else { ":::" });
            let node =
                |place: usize| call.nodes.get(place).map(ToString::to_string).unwrap_or_default();
            let (frame, time, from, to) =
                (self.place(cited.frame), Clock(cited.time), node(cited.from), node(cited.to));
            writeln!(
                self.out,
                "    {arrow} frame {frame} at {time}: {}, {} → {}",
                Printable(&cited.name),
                Printable(&from),
                Printable(&to)
            )?;
        }
        let (bar, equals) = (self.paint(MARGIN, '|'), self.paint(MARGIN, '='));
        writeln!(self.out, "     {bar}  expected: {}", Printable(&finding.expected))?;
        writeln!(self.out, "     {bar}     found: {}", Printable(&finding.found))?;
        if finding.occurrences > 1 {
            let others = finding.frames.get(finding.evidence.len()..).unwrap_or_default();
            let shown: Vec<String> =
                others.iter().take(FRAMES_SHOWN).map(|frame| self.place(*frame)).collect();
            let more = if others.len() > FRAMES_SHOWN { ", …" } else { "" };
            let see = if shown.is_empty() { "" } else { "; see also frames " };
            let times = finding.occurrences;
            writeln!(
                self.out,
                "     {equals}  {times} times in all{see}{}{more}",
                shown.join(", ")
            )?;
        }
        if let Some(node) = finding.blamed.and_then(|index| call.nodes.get(index)) {
            writeln!(self.out, "     {equals}  at fault: {}", Printable(&node.to_string()))?;
        }
        writeln!(self.out, "     {equals}  source: {}", finding.source)
    }

    fn messages(&mut self, call: &CallReport) -> io::Result<()> {
        let node = |index: Option<usize>| {
            index.and_then(|index| call.nodes.get(index)).map_or("?".into(), ToString::to_string)
        };
        writeln!(self.out, "\n  {:<8}{:<14}{:<13}message", "frame", "time", "step")?;
        for message in &call.messages {
            let (frame, mark) = match &message.captured {
                Some(captured) => (self.place(captured.frame), ""),
                None => ("-".into(), "missing: "),
            };
            let (time, step) = (Clock(message.time).to_string(), message.step.unwrap_or(""));
            let line = format!(
                "{mark}{}, {} → {}",
                message.name,
                node(Some(message.from)),
                node(message.to)
            );
            writeln!(self.out, "  {frame:<7} {time:<14}{step:<12} {}", Printable(&line))?;
        }
        Ok(())
    }

    pub(super) fn write_call(&mut self, call: &CallReport) -> io::Result<()> {
        let (title, verdict) =
            (self.paint(BOLD, format!("call {}:", call.number)), self.verdict(call.verdict));
        writeln!(self.out, "{title} {verdict}  {}", Printable(&story::caller(call)))?;
        let story = Story { call, files: &self.files, tells_all: self.verbose };
        for (label, line) in story.lines() {
            self.row(label, Printable(&line))?;
        }
        let (first, last) = (self.place(call.first_frame), self.place(call.last_frame));
        let length = story::tenths(call.end.saturating_sub(call.start));
        self.row(
            "frames",
            format_args!("{first} to {last}, from {} for {length}", DateTime(call.start)),
        )?;
        if !call.procedures.is_empty() {
            self.row("procedures", story::procedures(call))?;
        }
        self.fixes(call)?;
        self.steps(call)?;
        if self.verbose && !call.messages.is_empty() {
            self.messages(call)?;
        }
        for finding in &call.findings {
            self.finding(call, finding)?;
        }
        writeln!(self.out)
    }

    fn write_if_new(&mut self, call: &CallReport) -> io::Result<()> {
        let is_known =
            self.previewed.remove(&call.number).is_some_and(|(verdict, findings, summary)| {
                (verdict, &findings, &summary) == (call.verdict, &call.findings, &call.summary)
            });
        if is_known { Ok(()) } else { self.write_call(call) }
    }
}

impl<W: Write> Renderer for Text<W> {
    fn call(&mut self, call: &CallReport) -> io::Result<()> {
        self.statistics.count(call);
        self.write_if_new(call)
    }

    fn preview(&mut self, call: &CallReport) -> io::Result<()> {
        self.write_if_new(call)?;
        let shown = (call.verdict, call.findings.clone(), call.summary.clone());
        self.previewed.insert(call.number, shown);
        Ok(())
    }

    fn file(&mut self, file: u32, outcome: Result<(&Totals, &Summary), &str>) -> io::Result<()> {
        let talk_sessions = std::mem::take(&mut self.statistics.talk_sessions_in_file);
        self.file_outcome(file, outcome, talk_sessions)
    }

    fn finish(&mut self, totals: &Totals, capture: &Summary) -> io::Result<()> {
        let statistics = std::mem::take(&mut self.statistics);
        self.summary(totals, &statistics, capture)?;
        self.flush()
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

struct Painted<T>(Style, T);

impl<T: Display> Display for Painted<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}{:#}", self.0, self.1, self.0)
    }
}

/// Capture time as a date and a time of day in UTC.
pub(crate) struct DateTime(pub Timestamp);

/// The time of day alone, to the millisecond.
pub(crate) struct Clock(pub Timestamp);

impl Display for DateTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match i64::try_from(self.0.as_secs())
            .ok()
            .and_then(|seconds| jiff::Timestamp::from_second(seconds).ok())
        {
            Some(time) => write!(
                f,
                "{} {} UTC",
                jiff::tz::Offset::UTC.to_datetime(time).date(),
                Clock(self.0)
            ),
            None => write!(f, "{} s", self.0.as_secs()),
        }
    }
}

impl Display for Clock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let seconds = self.0.as_secs();
        write!(
            f,
            "{:02}:{:02}:{:02}.{:03}",
            seconds / 3600 % 24,
            seconds / 60 % 60,
            seconds % 60,
            self.0.subsec_millis()
        )
    }
}

/// Step names as `CS-1..7, 9; LP-1`.
fn ranges<'a>(steps: impl Iterator<Item = &'a str>) -> String {
    let split = |step: &'a str| {
        step.rsplit_once('-')
            .filter(|(_, number)| number.starts_with(|c: char| c.is_ascii_digit()))
            .unwrap_or((step, ""))
    };
    let steps: Vec<(&str, &str)> = steps.map(split).collect();
    let follows = |one: &(&str, &str), next: &(&str, &str)| {
        one.1.parse::<u8>().is_ok_and(|number| next.1.parse() == Ok(u16::from(number) + 1))
    };
    let mut text = String::new();
    for procedure in steps.chunk_by(|one, next| one.0 == next.0) {
        text.push_str(if text.is_empty() { "" } else { "; " });
        text.push_str(procedure[0].0);
        for (place, run) in
            procedure.chunk_by(follows).enumerate().filter(|(_, run)| !run[0].1.is_empty())
        {
            let _ = write!(text, "{}{}", if place == 0 { "-" } else { ", " }, run[0].1);
            if let [_, middle @ .., last] = run {
                let _ = write!(text, "{}{}", if middle.is_empty() { ", " } else { ".." }, last.1);
            }
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_are_shown_as_ranges() {
        let steps = ["CS-1", "CS-2", "CS-3", "CS-5", "CS-6", "NI-LR", "EF-CP-2a", "EF-CP-7"];
        assert_eq!(ranges(steps.into_iter()), "CS-1..3, 5, 6; NI-LR; EF-CP-2a, 7");
        // A stored report may name any step.
        assert_eq!(ranges(["X-255", "X-0"].into_iter()), "X-255, 0");
    }
}
