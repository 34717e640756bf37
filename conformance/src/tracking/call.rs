//! How one call of a trace was tracked.

use serde::Serialize;

use super::{Measures, Route, Tally};
use crate::report::{LocationUpdate, Trigger};
use crate::{CallReport, Timestamp};

/// How many seconds after the network a drive test may log the same crossing.
const LOGGING_DELAY: f64 = 2.0;

/// What tracking a caller cost, from the trace alone. The location at setup is no update.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Effort {
    /// The polls that gave a location.
    pub polls: u64,
    /// The serving node's reports that gave one.
    pub reports: u64,
    /// The polls and reports that gave none.
    pub failed: u64,
    /// The polls that found the caller in the area that was known, or else at the same position.
    pub redundant_polls: u64,
    /// The signalling messages captured for all of these.
    pub messages: u64,
    /// Those messages for each poll or report that gave a location.
    pub messages_per_update: Option<f64>,
}

impl Effort {
    /// Counts the location updates of a call.
    pub fn of(call: &CallReport) -> Self {
        let mut effort = Self::default();
        let mut known = None;
        for update in &call.locations {
            match update.trigger {
                Trigger::Setup => {}
                _ if !has_location(update) => effort.failed += 1,
                Trigger::Report => effort.reports += 1,
                Trigger::Poll => {
                    effort.polls += 1;
                    effort.redundant_polls +=
                        u64::from(known.is_some_and(|known| is_same_place(known, update)));
                }
            }
            if update.trigger != Trigger::Setup {
                effort.messages += u64::from(update.messages);
            }
            known = Some(update).filter(|update| has_location(update)).or(known);
        }
        let updates = effort.polls + effort.reports;
        Self {
            messages_per_update: (updates > 0).then(|| effort.messages as f64 / updates as f64),
            ..effort
        }
    }
}

fn has_location(update: &LocationUpdate) -> bool {
    update.area.is_some() || update.position.is_some()
}

fn is_same_place(one: &LocationUpdate, other: &LocationUpdate) -> bool {
    match (&one.area, &other.area) {
        (Some(one), Some(other)) => one == other,
        _ => one.position == other.position,
    }
}

/// How well a call's location updates followed the caller's true route. Times are seconds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Quality {
    /// The whole stays within the call.
    pub stays: u64,
    /// Their mean length, 1/μ.
    pub mean_stay: f64,
    /// The updates for each stay: the rate of the [`Model`](super::Model) that compares.
    pub rate: f64,
    /// The variance of the stays in units of 1/μ², likewise.
    pub variance: f64,
    /// The measures, in which every update that gave a location counts as a query.
    #[serde(flatten)]
    pub measures: Measures,
}

impl Quality {
    /// `None` if the route has no whole stay within the call. `capture_start` places a route
    /// whose times count from the first frame.
    pub fn of(call: &CallReport, route: &Route, capture_start: Timestamp) -> Option<Self> {
        let crossings = route.crossings_between(call.start, call.end, capture_start);
        let (&first, &last) =
            crossings.first().zip(crossings.last()).filter(|(first, last)| first < last)?;
        let located = call.locations.iter().filter(|update| has_location(update));
        let mut queries: Vec<_> = located.map(|update| query_time(update, &crossings)).collect();
        queries.sort_by(f64::total_cmp);

        let tally = Tally::of_events(&crossings, &queries);
        let stays = tally.stays() as f64;
        let mean_stay = (last - first) / stays;
        let squares: f64 =
            crossings.windows(2).map(|stay| ((stay[1] - stay[0]) / mean_stay - 1.0).powi(2)).sum();
        let inside = queries.iter().filter(|time| (first..last).contains(time)).count();
        Some(Self {
            stays: tally.stays(),
            mean_stay,
            rate: inside as f64 / stays,
            variance: squares / stays,
            measures: tally.measures(),
        })
    }
}

/// A report comes of a crossing, so one that is just ahead of the logged crossing is moved to it.
fn query_time(update: &LocationUpdate, crossings: &[f64]) -> f64 {
    let time = update.time.as_secs_f64();
    let (before, after) =
        crossings.split_at(crossings.partition_point(|&crossing| crossing <= time));
    let since_previous = before.last().map_or(f64::INFINITY, |previous| time - previous);
    let is_its_cause = |next: &f64| {
        update.trigger == Trigger::Report && next - time < since_previous.min(LOGGING_DELAY)
    };
    after.first().copied().filter(is_its_cause).unwrap_or(time)
}
