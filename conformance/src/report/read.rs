//! Reading a JSON report back.

use std::collections::BTreeMap;
use std::io::{self, BufReader, Read};
use std::sync::{Mutex, PoisonError};

use serde::Deserialize;
use serde::de::{Deserializer, Error};

use super::json::SCHEMA;
use super::{CallReport, Citation, Finding, Renderer, StepReport, StepStatus, Totals, Verdict};
use crate::capture::Summary;
use crate::message::Frame;
use crate::vocabulary::{Rule, Severity, Step, kept};

/// A whole JSON report, of this release or an earlier one.
///
/// The JSON has no [`messages`](CallReport::messages), and its times end at the microsecond. A rule
/// that this release lacks, such as a vendor's own, comes back with its name, summary and source.
///
/// ```no_run
/// use std::{fs::File, io};
/// use sostrace::report::{Junit, Report};
///
/// let report = Report::from_json(File::open("report.json")?)?;
/// report.render(&mut Junit::new(io::stdout(), report.capture.files.clone()))?;
/// # Ok::<(), io::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// The version of its format.
    #[serde(deserialize_with = "known_schema")]
    pub schema: u32,
    /// Its calls.
    pub calls: Vec<CallReport>,
    /// The worst of their verdicts.
    pub verdict: Verdict,
    /// What the trace came to.
    pub totals: Totals,
    /// What the trace held.
    pub capture: Summary,
}

impl Report {
    /// Reads what [`Json`](super::Json) wrote. An error names the cause, the line and the column.
    pub fn from_json(json: impl Read) -> io::Result<Self> {
        Ok(serde_json::from_reader(BufReader::new(json))?)
    }

    /// Writes it in any format.
    pub fn render(&self, renderer: &mut dyn Renderer) -> io::Result<()> {
        self.calls.iter().try_for_each(|call| renderer.call(call))?;
        renderer.finish(&self.totals, &self.capture)
    }
}

fn known_schema<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u32, D::Error> {
    match u32::deserialize(deserializer)? {
        SCHEMA => Ok(SCHEMA),
        other => Err(Error::custom(format_args!("expected schema {SCHEMA}, found {other}"))),
    }
}

#[derive(Deserialize)]
struct StoredFinding {
    rule: String,
    severity: Severity,
    step: Option<String>,
    frames: Vec<u64>,
    files: Vec<u32>,
    message: String,
    expected: String,
    found: String,
    occurrences: u64,
    evidence: Vec<Citation>,
    source: String,
    blamed: Option<usize>,
}

impl StoredFinding {
    /// Our rule of that name, or else one made from the first finding that has it.
    fn rule<E: Error>(&self) -> Result<&'static Rule, E> {
        static OTHERS: Mutex<BTreeMap<&str, &Rule>> = Mutex::new(BTreeMap::new());
        let mut others = OTHERS.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = Rule::named(&self.rule).or(others.get(&*self.rule).copied()) {
            return Ok(known);
        }
        let tail = format!(": expected {}; found {}", self.expected, self.found);
        let summary = kept::name(self.message.strip_suffix(&tail).unwrap_or_default())?;
        let rule = Rule::custom(
            kept::name(&self.rule)?,
            self.severity,
            summary,
            kept::name(&self.source)?,
        );
        Ok(others.entry(rule.name()).or_insert(Box::leak(Box::new(rule))))
    }
}

impl<'de> Deserialize<'de> for Finding {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let stored = StoredFinding::deserialize(deserializer)?;
        if stored.frames.is_empty() || stored.files.len() != stored.frames.len() {
            return Err(Error::custom("expected a finding with frames, and a file for each"));
        }
        let frames = stored.files.iter().zip(&stored.frames);
        Ok(Self {
            rule: stored.rule()?,
            severity: stored.severity,
            blamed: stored.blamed,
            source: kept::name(&stored.source)?,
            step: stored.step.as_deref().map(kept::name).transpose()?,
            frames: frames.map(|(&file, &number)| Frame::new(file, number)).collect(),
            evidence: stored.evidence,
            expected: stored.expected,
            found: stored.found,
            occurrences: stored.occurrences,
        })
    }
}

impl<'de> Deserialize<'de> for StepReport {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        struct Stored {
            step: String,
            status: StepStatus,
            frames: Vec<Frame>,
        }
        let Stored { step, status, frames } = Stored::deserialize(deserializer)?;
        let title = Step::all().find(|own| own.name() == step).map_or("", Step::title);
        Ok(Self { step: kept::name(&step)?, title, status, frames })
    }
}
