//! The JUnit XML report: one test case for each call.

use std::io::{self, Write};

use askama::Template;

use super::{CallReport, Renderer, Text, Totals, Verdict};
use crate::capture::Summary;
use crate::text::Printable;

/// Writes the JUnit report. Its totals come first, so it holds the cases until the end.
#[derive(Debug)]
pub struct Junit<W> {
    out: W,
    files: Vec<String>,
    cases: Vec<Case>,
}

#[derive(Debug)]
struct Case {
    name: String,
    seconds: f64,
    verdict: Verdict,
    /// The gravest finding's rule and message.
    rule: &'static str,
    message: String,
    /// The call as the text report has it.
    text: String,
}

#[derive(Template)]
#[template(path = "junit.xml")]
struct Suite<'a> {
    name: Printable<'a>,
    cases: &'a [Case],
    failures: u64,
    skipped: u64,
    summary: String,
}

impl<W: Write> Junit<W> {
    /// A report on the captures named `files` that goes to `out`.
    pub fn new(out: W, files: Vec<String>) -> Self {
        Self { out, files, cases: Vec::new() }
    }
}

impl<W: Write> Renderer for Junit<W> {
    fn call(&mut self, call: &CallReport) -> io::Result<()> {
        let gravest = call.findings.iter().rev().max_by_key(|finding| finding.severity);
        self.cases.push(Case {
            name: format!("call {}: {}", call.number, call.identities),
            seconds: call.end.saturating_sub(call.start).as_secs_f64(),
            verdict: call.verdict,
            rule: gravest.map_or("", |finding| finding.rule.name()),
            message: gravest
                .map(|finding| Printable(&finding.message()).to_string())
                .unwrap_or_default(),
            text: Text::to_string(&self.files, |text| text.call(call))?,
        });
        Ok(())
    }

    fn finish(&mut self, totals: &Totals, capture: &Summary) -> io::Result<()> {
        let mut skipped = totals.inconclusive;
        // A suite without a case would count as a pass.
        if self.cases.is_empty() {
            let (name, message) =
                ("emergency calls".into(), "the capture holds no emergency call".into());
            self.cases.push(Case {
                name,
                seconds: 0.0,
                verdict: Verdict::Inconclusive,
                rule: "",
                message,
                text: String::new(),
            });
            skipped = 1;
        }
        let summary = Text::to_string(&self.files, |text| text.finish(totals, capture))?;
        let name = self.files.join(", ");
        Suite {
            name: Printable(&name),
            cases: &self.cases,
            failures: totals.fail,
            skipped,
            summary,
        }
        .write_into(&mut self.out)?;
        self.flush()
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
