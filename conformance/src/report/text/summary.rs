//! The end of the text report: what the capture held, what could not be read, and the verdict.

use std::io::{self, Write};

use anstyle::AnsiColor;

use super::{BOLD, Text};
use crate::capture::{Account, Summary};
use crate::message::LossReason;
use crate::report::Totals;
use crate::text::Printable;

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl<W: Write> Text<W> {
    pub(super) fn summary(&mut self, totals: &Totals, capture: &Summary) -> io::Result<()> {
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
        let verdict = self.verdict(totals.verdict());
        match totals.calls() {
            0 => writeln!(self.out, "\n{verdict}: the capture holds no emergency call"),
            calls => {
                let Totals { pass, fail, inconclusive, .. } = totals;
                let calls = counted(calls, "emergency call");
                writeln!(
                    self.out,
                    "\n{verdict}: {calls}; {pass} passed, {fail} failed, {inconclusive} inconclusive"
                )
            }
        }
    }
}
