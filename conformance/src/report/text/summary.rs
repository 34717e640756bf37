//! The end of the text report: what the calls came to, what the capture held, what could not be read, and the verdict.

use std::cmp::Reverse;
use std::io::{self, Write};

use anstyle::AnsiColor;

use super::{BOLD, Text};
use crate::capture::{Account, ClockBasis, Summary, TapClock};
use crate::message::LossReason;
use crate::report::advice::advice;
use crate::report::statistics::Statistics;
use crate::report::story::tenths;
use crate::report::{NO_CALL, Totals, Verdict};
use crate::text::Printable;
use crate::vocabulary::Suite;

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl<W: Write> Text<W> {
    fn overview(&mut self, statistics: &Statistics) -> io::Result<()> {
        let outcomes =
            statistics.outcomes.iter().map(|(outcome, count)| format!("{count} {outcome}"));
        writeln!(
            self.out,
            "{} {}",
            self.paint(BOLD, "calls:"),
            Vec::from_iter(outcomes).join(", ")
        )?;
        for (label, waits) in [
            ("to answer", &statistics.time_to_answer),
            ("to 1st location", &statistics.time_to_first_location),
        ] {
            if let Some((median, worst)) = waits.median_and_worst() {
                let (median, worst, calls) =
                    (tenths(median), tenths(worst), counted(waits.calls(), "call"));
                self.row(label, format_args!("median {median}, worst {worst}, of {calls}"))?;
            }
        }
        let mut rules = Vec::from_iter(&statistics.rules);
        rules.sort_by_key(|(_, count)| Reverse((count.severity, count.calls)));
        for (place, (rule, count)) in rules.into_iter().enumerate() {
            let label = if place == 0 { "findings" } else { "" };
            self.row(
                label,
                format_args!("{}[{rule}] in {}", count.severity, counted(count.calls, "call")),
            )?;
        }
        writeln!(self.out)
    }

    pub(in crate::report) fn summary(
        &mut self,
        totals: &Totals,
        statistics: &Statistics,
        capture: &Summary,
    ) -> io::Result<()> {
        if statistics.outcomes.values().sum::<u64>() > 1 {
            self.overview(statistics)?;
        }
        let span = capture
            .first
            .zip(capture.last)
            .map_or(0.0, |(first, last)| last.saturating_sub(first).as_secs_f64());
        let stopped = if capture.stopped { ", until it was interrupted" } else { "" };
        writeln!(
            self.out,
            "{} {} over {span:.1} s{stopped}",
            self.paint(BOLD, "capture:"),
            counted(capture.frames, "frame")
        )?;
        let messages: Vec<String> = capture
            .messages
            .iter()
            .map(|(protocol, count)| format!("{count} {protocol}"))
            .collect();
        self.row(
            "messages",
            if messages.is_empty() { "none".into() } else { messages.join(", ") },
        )?;
        let (unread, read): (Vec<&Account>, Vec<&Account>) =
            capture.accounts.iter().partition(|account| account.content.is_unread());
        let read: Vec<String> =
            read.iter().map(|account| format!("{} {}", account.frames, account.content)).collect();
        if !read.is_empty() {
            self.row("frames", read.join(", "))?;
        }
        for (place, clock) in capture.clocks.iter().enumerate() {
            let (label, tap) = (if place == 0 { "clocks" } else { "" }, Printable(&clock.tap));
            self.row(label, format_args!("{tap}: {}", offset(clock)))?;
        }
        for account in unread {
            let examples: Vec<String> =
                account.examples.iter().map(|frame| self.place(*frame)).collect();
            self.row(
                "not read",
                format_args!(
                    "{}: {}, such as {}",
                    account.content,
                    counted(account.frames, "frame"),
                    examples.join(", ")
                ),
            )?;
        }
        if let Some(gaps) = capture.losses.get(&LossReason::Gap) {
            self.row(
                "not read",
                format_args!("{} where the capture lost signalling", counted(*gaps, "gap")),
            )?;
        }
        if totals.ciphered_nas_messages > 0 {
            self.row(
                "not read",
                format_args!(
                    "{}, which may hold LPP",
                    counted(totals.ciphered_nas_messages, "ciphered NAS message")
                ),
            )?;
        }
        for warning in &capture.warnings {
            let (word, frame) = (
                self.paint(AnsiColor::Yellow.on_default().bold(), "warning"),
                self.place(warning.frame),
            );
            let times = if warning.count > 1 {
                format!(" ({} times)", warning.count)
            } else {
                String::new()
            };
            writeln!(self.out, "  {word}: frame {frame}: {}{times}", Printable(&warning.message))?;
        }
        self.advise(totals, capture)?;
        if statistics.suggested_suite == Some(Suite::Ims) {
            self.row("to try", "this is an IMS: --suite ims holds its nodes to TS 24.229 too")?;
        }
        writeln!(
            self.out,
            "\n{}: {}",
            self.verdict(totals.verdict()),
            tally(totals, statistics.talk_sessions)
        )
    }

    pub(in crate::report) fn file_outcome(
        &mut self,
        file: u32,
        outcome: Result<(&Totals, &Summary), &str>,
        talk_sessions: u64,
    ) -> io::Result<()> {
        let (verdict, text) = match outcome {
            Ok((totals, _)) => (totals.verdict(), tally(totals, talk_sessions)),
            Err(error) => (Verdict::Inconclusive, Printable(error).to_string()),
        };
        let name = Printable(self.files.get(file as usize).map_or("", String::as_str));
        let heading = self.paint(BOLD, format!("file {name}:"));
        writeln!(self.out, "{heading} {}: {text}", self.verdict(verdict))?;
        outcome.iter().try_for_each(|(totals, capture)| self.advise(totals, capture))?;
        writeln!(self.out)
    }

    fn advise(&mut self, totals: &Totals, capture: &Summary) -> io::Result<()> {
        advice(totals, capture).into_iter().try_for_each(|line| self.row("to try", line))
    }
}

fn offset(TapClock { basis, ahead, at_least, at_most, .. }: &TapClock) -> String {
    let offset = match ahead {
        0.0 => "not corrected".into(),
        ..0.0 => format!("{:.3} s behind", -ahead),
        _ => format!("{ahead:.3} s ahead"),
    };
    let bounds = format!("{at_least:+.3} to {at_most:+.3} s");
    match basis {
        ClockBasis::Reference => "the reference".into(),
        ClockBasis::Stated if *ahead == 0.0 => "on time, as the profile states".into(),
        ClockBasis::Stated => format!("{offset}, as the profile states"),
        ClockBasis::SharedFrames => format!("{offset} ({bounds}, by frames that two taps saw)"),
        ClockBasis::Causes => format!("{offset} ({bounds}, by cause and effect)"),
        ClockBasis::Unknown => format!("{offset} ({bounds}; nothing ties it to another tap)"),
    }
}

fn tally(totals: &Totals, talk_sessions: u64) -> String {
    let Totals { pass, fail, inconclusive, .. } = totals;
    let kinds = [
        (totals.calls().saturating_sub(talk_sessions), "emergency call"),
        (talk_sessions, "push-to-talk session"),
    ];
    let counts =
        kinds.into_iter().filter(|(count, _)| *count > 0).map(|(count, noun)| counted(count, noun));
    let calls = Vec::from_iter(counts).join(" and ");
    let calls = format!("{calls}; {pass} passed, {fail} failed, {inconclusive} inconclusive");
    match (totals.calls(), totals.files_without_call) {
        (0, 0) => NO_CALL.into(),
        (0, _) => "no file holds an emergency call".into(),
        (_, 0) => calls,
        (_, files) => format!("{calls}; {} without a call", counted(files, "file")),
    }
}
