//! The HTML report: one file with a ladder diagram for each call, which loads nothing.
//!
//! The list of calls is plain HTML. A call's details are JSON that the page's script draws when the
//! call is opened, so that a thousand calls cost the browser little.

mod filter;

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::sync::Arc;

use askama::Template;
use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::Compression;
use flate2::write::ZlibEncoder;
use serde::Serialize;

use super::statistics::Statistics;
use super::story::{self, Story, StoryLine};
use super::text::{Clock, DateTime};
use super::{CallReport, MessageRecord, Renderer, Text, Totals};
use crate::capture::Summary;
use crate::dissect::{Node, dissect};
use crate::message::{Frame, Protocol};
use crate::text::Printable;
use crate::vocabulary::Severity;
use crate::vocabulary::report::HandoverRecord;

/// Writes the HTML report. Its ladders need [`Checker::keep_messages`](crate::Checker::keep_messages).
#[derive(Debug)]
pub struct Html<W> {
    out: W,
    files: Arc<[String]>,
    has_begun: bool,
    /// What each file came to, where they are judged each by itself.
    outcomes: String,
    statistics: Statistics,
}

#[derive(Template)]
#[template(path = "head.html")]
struct Head<'a> {
    title: Printable<'a>,
}

#[derive(Template)]
#[template(path = "call.html")]
struct CallEntry<'a> {
    call: &'a CallReport,
    caller: String,
    start: Clock,
    /// The rules of its warnings and errors.
    rules: Vec<&'static str>,
    details: String,
}

#[derive(Template)]
#[template(path = "tail.html")]
struct Tail<'a> {
    totals: &'a Totals,
    summary: String,
}

#[derive(Serialize)]
struct Details<'a> {
    call: &'a CallReport,
    caller: String,
    story: Vec<StoryLine>,
    procedures: String,
    began: String,
    /// Those that hold the call, by their index, if the report has several.
    files: BTreeMap<u32, &'a str>,
    titles: Vec<&'static str>,
    /// Of each finding's rule: the summary and the explanation.
    rules: Vec<[&'static str; 2]>,
    arrows: Vec<Arrow<'a>>,
    handovers: &'a [HandoverRecord],
    filters: Vec<filter::DisplayFilter>,
    /// The decoded messages, as JSON, deflated, in Base64: they are nine tenths of a report.
    trees: String,
}

#[derive(Serialize)]
struct Arrow<'a> {
    name: &'a str,
    step: Option<&'static str>,
    from: usize,
    to: Option<usize>,
    /// Seconds since the call's first message.
    after: f64,
    severity: Option<Severity>,
    protocol: Option<Protocol>,
    /// Why it belongs to the call, in words.
    joined: Option<String>,
    /// None for a missing message.
    at: Option<Frame>,
}

impl<W: Write> Html<W> {
    /// A report on the captures named `files` that goes to `out`.
    pub fn new(out: W, files: Vec<String>) -> Self {
        Self {
            out,
            files: files.into(),
            has_begun: false,
            outcomes: String::new(),
            statistics: Statistics::default(),
        }
    }

    fn begin(&mut self) -> io::Result<()> {
        if std::mem::replace(&mut self.has_begun, true) {
            return Ok(());
        }
        let title = match &self.files[..] {
            [first, _, _, _, ..] => format!("{first} and {} more", self.files.len() - 1),
            files => files.join(", "),
        };
        Head { title: Printable(&title) }.write_into(&mut self.out)
    }

    fn files_of(&self, call: &CallReport) -> BTreeMap<u32, &str> {
        let cited = call.findings.iter().flat_map(|finding| finding.frames.iter().copied());
        let named =
            |frame: Frame| Some((frame.file, self.files.get(frame.file as usize)?.as_str()));
        call.frames().into_iter().chain(cited).filter_map(named).collect()
    }

    fn details(&self, call: &CallReport) -> io::Result<String> {
        let details = Details {
            call,
            caller: story::caller(call),
            story: Story { call, files: &self.files, tells_all: false }.lines(),
            procedures: story::procedures(call),
            began: DateTime(call.start).to_string(),
            files: if self.files.len() > 1 { self.files_of(call) } else { BTreeMap::new() },
            titles: call.steps.iter().map(|step| step.title).collect(),
            rules: call
                .findings
                .iter()
                .map(|finding| [finding.rule.summary(), finding.rule.explanation()])
                .collect(),
            arrows: call.messages.iter().map(|message| arrow(call, message)).collect(),
            handovers: &call.handovers,
            filters: filter::display_filters(call.frames()),
            trees: trees(&call.messages)?,
        };
        // Inside a script element only `<` can end the text, and JSON has it only in strings.
        Ok(serde_json::to_string(&details)?.replace('<', "\\u003c"))
    }
}

fn arrow<'a>(call: &CallReport, message: &'a MessageRecord) -> Arrow<'a> {
    let MessageRecord { name, step, from, to, severity, joined, captured, time } = message;
    Arrow {
        name,
        step: *step,
        from: *from,
        to: *to,
        after: time.saturating_sub(call.start).as_millis() as f64 / 1e3,
        severity: *severity,
        joined: joined.map(|reason| reason.to_string()),
        protocol: captured.as_ref().map(|captured| captured.protocol),
        at: captured.as_ref().map(|captured| captured.frame),
    }
}

fn trees(messages: &[MessageRecord]) -> io::Result<String> {
    let tree = |message: &MessageRecord| {
        message.captured.as_ref().map(|captured| dissect(captured.protocol, &captured.bytes))
    };
    let trees: Vec<Option<Node>> = messages.iter().map(tree).collect();
    let mut deflated = ZlibEncoder::new(Vec::new(), Compression::default());
    deflated.write_all(&serde_json::to_vec(&trees)?)?;
    Ok(BASE64_STANDARD.encode(deflated.finish()?))
}

impl<W: Write> Renderer for Html<W> {
    fn call(&mut self, call: &CallReport) -> io::Result<()> {
        self.begin()?;
        let faults = call.findings.iter().filter(|finding| finding.severity > Severity::Note);
        let mut rules: Vec<&'static str> = faults.map(|finding| finding.rule.name()).collect();
        rules.dedup();
        self.statistics.count(call);
        let caller = Printable(&story::caller(call)).to_string();
        CallEntry { call, caller, start: Clock(call.start), rules, details: self.details(call)? }
            .write_into(&mut self.out)
    }

    fn file(&mut self, file: u32, outcome: Result<(&Totals, &Summary), &str>) -> io::Result<()> {
        let talk_sessions = std::mem::take(&mut self.statistics.talk_sessions_in_file);
        self.outcomes +=
            &Text::to_string(&self.files, |text| text.file_outcome(file, outcome, talk_sessions))?;
        Ok(())
    }

    fn finish(&mut self, totals: &Totals, capture: &Summary) -> io::Result<()> {
        self.begin()?;
        let summary =
            Text::to_string(&self.files, |text| text.summary(totals, &self.statistics, capture))?;
        let summary = std::mem::take(&mut self.outcomes) + &summary;
        Tail { totals, summary }.write_into(&mut self.out)?;
        self.flush()
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
