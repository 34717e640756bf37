//! The five measures, and counting them from stays.

use serde::Serialize;

/// The quality of tracking; smaller is better. A measure that is unknown or undefined is `None`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Measures {
    /// α = P(N = 0): the share of stays that the PSAP never learns of.
    pub alpha: Option<f64>,
    /// Tᵢ: the mean time from a crossing to the next query, in stays that have one.
    pub invalid_mean: Option<f64>,
    /// Vᵢ: the variance of that time.
    pub invalid_variance: Option<f64>,
    /// β = P(N > 1): the share of stays with redundant queries.
    pub beta: Option<f64>,
    /// E[N | N > 1]: the mean number of queries in those stays.
    pub queries_when_redundant: Option<f64>,
}

impl Measures {
    /// Those of active location reporting without delay: one report at each crossing.
    pub const ACTIVE_REPORTING: Self = Self {
        alpha: Some(0.0),
        invalid_mean: Some(0.0),
        invalid_variance: Some(0.0),
        beta: Some(0.0),
        queries_when_redundant: None,
    };
}

/// Running counts over stays, from which the [`Measures`] follow.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Tally {
    stays: u64,
    queried: u64,
    redundant: u64,
    queries_in_redundant: u64,
    invalid_mean: f64,
    /// The sum of squared deviations from that mean, by Welford's method.
    invalid_squares: f64,
}

impl Tally {
    /// Counts the stays between `crossings`. Both lists are ascending times in any one unit.
    ///
    /// A query at the moment of a crossing belongs to the stay that begins. What comes before the
    /// first crossing or after the last is no whole stay, and does not count.
    pub fn of_events(crossings: &[f64], queries: &[f64]) -> Self {
        let mut tally = Self::default();
        let from = |time: f64| queries.partition_point(|&query| query < time);
        for stay in crossings.windows(2) {
            let inside = queries.get(from(stay[0])..from(stay[1])).unwrap_or_default();
            tally.add(inside.len() as u64, inside.first().map_or(0.0, |first| first - stay[0]));
        }
        tally
    }

    /// Adds a stay with this many queries, the first of them `invalid` after its start.
    pub(super) fn add(&mut self, queries: u64, invalid: f64) {
        self.stays += 1;
        if queries > 0 {
            self.queried += 1;
            let deviation = invalid - self.invalid_mean;
            self.invalid_mean += deviation / self.queried as f64;
            self.invalid_squares += deviation * (invalid - self.invalid_mean);
        }
        if queries > 1 {
            self.redundant += 1;
            self.queries_in_redundant += queries;
        }
    }

    /// How many stays it has counted.
    pub fn stays(&self) -> u64 {
        self.stays
    }

    /// How often the rarest of N = 0, N > 0 and N > 1 was seen, which bounds the precision.
    pub fn rarest_outcome(&self) -> u64 {
        (self.stays - self.queried).min(self.redundant)
    }

    /// The measures, with times in the unit of the events.
    pub fn measures(&self) -> Measures {
        let per = |sum: f64, count: u64| (count > 0).then(|| sum / count as f64);
        Measures {
            alpha: per((self.stays - self.queried) as f64, self.stays),
            invalid_mean: (self.queried > 0).then_some(self.invalid_mean),
            invalid_variance: per(self.invalid_squares, self.queried),
            beta: per(self.redundant as f64, self.stays),
            queries_when_redundant: per(self.queries_in_redundant as f64, self.redundant),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_stays_count() {
        let queries = [5.0, 10.0, 12.0, 19.0, 29.0, 31.0, 32.0, 45.0];
        let measures = Tally::of_events(&[10.0, 20.0, 25.0, 30.0, 40.0], &queries).measures();
        assert_eq!((measures.alpha, measures.beta), (Some(0.25), Some(0.5)));
        assert_eq!(measures.queries_when_redundant, Some(2.5));
        // The invalid periods are 0, 4 and 1.
        assert!((measures.invalid_mean.unwrap() - 5.0 / 3.0).abs() < 1e-12);
        assert!((measures.invalid_variance.unwrap() - 26.0 / 9.0).abs() < 1e-12);
    }

    #[test]
    fn without_a_stay_nothing_is_claimed() {
        assert_eq!(Tally::of_events(&[1.0], &[2.0]).measures(), Measures::default());
    }
}
