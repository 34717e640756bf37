//! The JUnit XML report: one test case for each call.

use std::io::{self, Write};
use std::sync::Arc;

use askama::Template;

use super::statistics::Statistics;
use super::story;
use super::{CallReport, NO_CALL, Renderer, Text, Totals, Verdict};
use crate::capture::Summary;
use crate::text::Printable;

const CLASS: &str = "sostrace";

/// Writes the JUnit report. Its totals come first, so it holds the cases until the end.
#[derive(Debug)]
pub struct Junit<W> {
    out: W,
    files: Arc<[String]>,
    cases: Vec<Case>,
    /// The cases whose files have been named, where files are judged each by itself.
    classified: usize,
    statistics: Statistics,
}

#[derive(Debug)]
struct Case {
    class: String,
    is_error: bool,
    name: String,
    seconds: f64,
    verdict: Verdict,
    /// The gravest finding's rule and message.
    rule: &'static str,
    message: String,
    /// The call as the text report has it.
    text: String,
}

impl Case {
    /// Stands for a trace without a call, since a suite without a case would count as a pass.
    fn without_call(message: &str, text: String) -> Self {
        Self {
            class: CLASS.into(),
            is_error: false,
            name: "emergency calls".into(),
            seconds: 0.0,
            verdict: Verdict::Inconclusive,
            rule: "",
            message: Printable(message).to_string(),
            text,
        }
    }
}

#[derive(Template)]
#[template(path = "junit.xml")]
struct Suite<'a> {
    name: Printable<'a>,
    cases: &'a [Case],
    failures: u64,
    errors: usize,
    skipped: usize,
    summary: String,
}

impl<W: Write> Junit<W> {
    /// A report on the captures named `files` that goes to `out`.
    pub fn new(out: W, files: Vec<String>) -> Self {
        Self {
            out,
            files: files.into(),
            cases: Vec::new(),
            classified: 0,
            statistics: Statistics::default(),
        }
    }
}

impl<W: Write> Renderer for Junit<W> {
    fn call(&mut self, call: &CallReport) -> io::Result<()> {
        let gravest = call.findings.iter().rev().max_by_key(|finding| finding.severity);
        self.statistics.count(call);
        self.cases.push(Case {
            class: CLASS.into(),
            is_error: false,
            name: format!("call {}: {}", call.number, Printable(&story::caller(call))),
            seconds: call.end.saturating_sub(call.start).as_secs_f64(),
            verdict: call.verdict,
            rule: gravest.map_or("", |finding| finding.rule.name()),
            message: gravest
                .map(|finding| Printable(&finding.message()).to_string())
                .unwrap_or_default(),
            text: Text::to_string(&self.files, |text| text.write_call(call))?,
        });
        Ok(())
    }

    fn file(&mut self, file: u32, outcome: Result<(&Totals, &Summary), &str>) -> io::Result<()> {
        if self.cases.len() == self.classified {
            let text = Text::to_string(&self.files, |text| text.file(file, outcome))?;
            let case = Case::without_call(outcome.err().unwrap_or(NO_CALL), text);
            self.cases.push(Case { is_error: outcome.is_err(), ..case });
        }
        let name = Printable(self.files.get(file as usize).map_or(CLASS, String::as_str));
        self.cases[self.classified..].iter_mut().for_each(|case| case.class = name.to_string());
        self.classified = self.cases.len();
        Ok(())
    }

    fn finish(&mut self, totals: &Totals, capture: &Summary) -> io::Result<()> {
        if self.cases.is_empty() {
            self.cases.push(Case::without_call(NO_CALL, String::new()));
        }
        let errors = self.cases.iter().filter(|case| case.is_error).count();
        let undecided = self.cases.iter().filter(|case| case.verdict == Verdict::Inconclusive);
        let skipped = undecided.count() - errors;
        let summary =
            Text::to_string(&self.files, |text| text.summary(totals, &self.statistics, capture))?;
        let name = if self.classified > 0 { CLASS.into() } else { self.files.join(", ") };
        Suite {
            name: Printable(&name),
            cases: &self.cases,
            failures: totals.fail,
            errors,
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
