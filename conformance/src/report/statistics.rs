//! What many calls come to: their outcomes, their findings by rule, and how long callers waited.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};

use super::{CallReport, Outcome};
use crate::vocabulary::{Severity, Suite};

#[derive(Debug, Default, Serialize)]
pub struct Statistics {
    pub outcomes: BTreeMap<Outcome, u64>,
    /// For each rule, how many calls have a finding of it.
    pub rules: BTreeMap<&'static str, RuleCount>,
    pub time_to_answer: Waits,
    pub time_to_first_location: Waits,
    #[serde(skip)]
    pub suggested_suite: Option<Suite>,
    #[serde(skip)]
    pub talk_sessions: u64,
    /// Those of them since the last file's outcome, where files are judged each by itself.
    #[serde(skip)]
    pub talk_sessions_in_file: u64,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct RuleCount {
    pub severity: Severity,
    pub calls: u64,
}

/// How many calls waited for each number of milliseconds, so that memory does not grow with the calls.
#[derive(Debug, Default)]
pub struct Waits(BTreeMap<u64, u64>);

impl Statistics {
    pub fn count(&mut self, call: &CallReport) {
        let summary = &call.summary;

        self.suggested_suite = self.suggested_suite.or(summary.suggested_suite);
        let rules: BTreeMap<_, _> =
            call.findings.iter().map(|own| (own.rule.name(), own.severity)).collect();
        for (rule, severity) in rules {
            self.rules.entry(rule).or_insert(RuleCount { severity, calls: 0 }).calls += 1;
        }
        if summary.push_to_talk.is_some() {
            self.talk_sessions += 1;
            self.talk_sessions_in_file += 1;
            return;
        }
        *self.outcomes.entry(summary.outcome).or_default() += 1;
        // Without the INVITE there is nothing to count the time from.
        let Some(answer) = summary.decided.filter(|_| summary.outcome == Outcome::Answered) else {
            return;
        };
        self.time_to_answer.add(answer.after);
        if let Some(first) = summary.locations.iter().find(|own| own.has_place()) {
            self.time_to_first_location.add(first.at.after);
        }
    }
}

impl Waits {
    fn add(&mut self, wait: Duration) {
        *self.0.entry(wait.as_millis().try_into().unwrap_or(u64::MAX)).or_default() += 1;
    }

    pub fn calls(&self) -> u64 {
        self.0.values().sum()
    }

    /// The median, of an even number the upper one; and the worst.
    pub fn median_and_worst(&self) -> Option<(Duration, Duration)> {
        let (middle, mut counted) = (self.calls() / 2, 0);
        let (median, _) = self.0.iter().find(|(_, count)| {
            counted += **count;
            counted > middle
        })?;
        let (worst, _) = self.0.last_key_value()?;
        Some((Duration::from_millis(*median), Duration::from_millis(*worst)))
    }
}

impl Serialize for Waits {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Some((median, worst)) = self.median_and_worst() else {
            return serializer.serialize_none();
        };
        let mut waits = serializer.serialize_struct("Waits", 3)?;
        waits.serialize_field("calls", &self.calls())?;
        waits.serialize_field("median_s", &median.as_secs_f64())?;
        waits.serialize_field("worst_s", &worst.as_secs_f64())?;
        waits.end()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_counts_equal_waits_one_by_one() {
        let mut waits = Waits::default();
        assert_eq!(waits.median_and_worst(), None);
        [9000, 100, 100, 2000, 100]
            .map(Duration::from_millis)
            .into_iter()
            .for_each(|own| waits.add(own));
        let expected = (Duration::from_millis(100), Duration::from_secs(9));
        assert_eq!((waits.calls(), waits.median_and_worst()), (5, Some(expected)));
    }
}
