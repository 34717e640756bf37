//! The JSON report: one call a line, and the verdict after them, so that it can be streamed.

use std::io::{self, Write};

use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};
use serde_json::json;

use super::advice::advice;
use super::statistics::Statistics;
use super::{CallReport, Finding, Renderer, Totals};
use crate::capture::Summary;

/// Rises only if a field changes its meaning or goes. New fields may come at any time.
pub(super) const SCHEMA: u32 = 1;

/// Writes the JSON report.
#[derive(Debug)]
pub struct Json<W> {
    out: W,
    has_calls: bool,
    files: Vec<serde_json::Value>,
    statistics: Statistics,
}

impl<W: Write> Json<W> {
    /// A report that goes to `out`.
    pub fn new(out: W) -> Self {
        Self { out, has_calls: false, files: Vec::new(), statistics: Statistics::default() }
    }

    fn begin(&mut self) -> io::Result<()> {
        write!(self.out, "{{\"schema\":{SCHEMA},\"calls\":[")
    }

    fn member(&mut self, name: &str, value: &impl Serialize) -> io::Result<()> {
        write!(self.out, ",\n\"{name}\":")?;
        Ok(serde_json::to_writer(&mut self.out, value)?)
    }
}

impl<W: Write> Renderer for Json<W> {
    fn call(&mut self, call: &CallReport) -> io::Result<()> {
        if std::mem::replace(&mut self.has_calls, true) {
            self.out.write_all(b",")?;
        } else {
            self.begin()?;
        }
        self.statistics.count(call);
        self.out.write_all(b"\n")?;
        Ok(serde_json::to_writer(&mut self.out, call)?)
    }

    fn file(&mut self, file: u32, outcome: Result<(&Totals, &Summary), &str>) -> io::Result<()> {
        let totals = outcome.map_or(Totals::default(), |(totals, _)| *totals);
        let advice = outcome.map(|(totals, capture)| advice(totals, capture)).unwrap_or_default();
        self.files.push(json!({
            "file": file,
            "verdict": totals.verdict(),
            "totals": totals,
            "advice": advice,
            "error": outcome.err(),
        }));
        Ok(())
    }

    fn finish(&mut self, totals: &Totals, capture: &Summary) -> io::Result<()> {
        if !self.has_calls {
            self.begin()?;
        }
        self.out.write_all(b"\n]")?;
        self.member("verdict", &totals.verdict())?;
        self.member("totals", totals)?;
        self.member("advice", &advice(totals, capture))?;
        let files = std::mem::take(&mut self.files);
        if !files.is_empty() {
            self.member("files", &files)?;
        }
        let statistics = std::mem::take(&mut self.statistics);
        self.member("statistics", &statistics)?;
        self.member("capture", capture)?;
        self.out.write_all(b"}\n")?;
        self.flush()
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

impl Serialize for Finding {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (files, frames): (Vec<u32>, Vec<u64>) =
            self.frames.iter().map(|frame| (frame.file, frame.number)).unzip();
        let mut finding = serializer.serialize_struct("Finding", 12)?;
        finding.serialize_field("rule", self.rule.name())?;
        finding.serialize_field("severity", &self.severity)?;
        finding.serialize_field("step", &self.step)?;
        finding.serialize_field("frames", &frames)?;
        finding.serialize_field("files", &files)?;
        finding.serialize_field("message", &self.message())?;
        finding.serialize_field("expected", &self.expected)?;
        finding.serialize_field("found", &self.found)?;
        finding.serialize_field("occurrences", &self.occurrences)?;
        finding.serialize_field("evidence", &self.evidence)?;
        finding.serialize_field("source", self.source)?;
        finding.serialize_field("blamed", &self.blamed)?;
        finding.end()
    }
}
