//! Location polling of a caller whose residence times have a Gamma distribution.
//!
//! The mean residence time 1/μ is the unit of time throughout.

use std::fmt;
use std::ops::RangeInclusive;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Distribution, Exp1, Gamma, Poisson};
use serde::Serialize;

use super::{Measures, Tally};

/// Outside these the formulas lose their digits to cancellation.
const RATES: RangeInclusive<f64> = 1e-4..=1e4;
const VARIANCES: RangeInclusive<f64> = 0.0..=1e4;

/// Below this variance, residence times are as good as constant.
const NEGLIGIBLE_VARIANCE: f64 = 1e-12;

/// Seeing each outcome this often puts the standard error of every measure near 0.3% or below.
const ENOUGH_OUTCOMES: u64 = 1_000_000;
const MOST_STAYS: u64 = 30_000_000;

/// How the PSAP spaces its queries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Polling {
    /// At random, as a Poisson process.
    Exponential,
    /// At a constant interval.
    Fixed,
}

impl fmt::Display for Polling {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Exponential => "exponential",
            Self::Fixed => "fixed",
        })
    }
}

/// A parameter is outside the range in which the model is accurate.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("the {parameter} must be from {} to {}, and is {found}", .range.start(), .range.end())]
pub struct ModelError {
    parameter: &'static str,
    range: RangeInclusive<f64>,
    found: f64,
}

/// A caller's movement and a PSAP's polling. Its times are in units of the mean residence time 1/μ.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Model {
    pub(crate) rate: f64,
    pub(super) variance: f64,
    pub(crate) polling: Polling,
}

impl Model {
    /// Queries at `rate` λ in units of μ, and residence times of `variance` V in units of 1/μ².
    pub fn new(rate: f64, variance: f64, polling: Polling) -> Result<Self, ModelError> {
        for (parameter, range, found) in [("rate", RATES, rate), ("variance", VARIANCES, variance)]
        {
            if !range.contains(&found) {
                return Err(ModelError { parameter, range, found });
            }
        }
        Ok(Self { rate, variance, polling })
    }

    /// The measures by formula. Fixed polling has closed forms only for V = 1.
    pub fn analytic(&self) -> Measures {
        match self.polling {
            Polling::Exponential => self.exponential_forms(),
            Polling::Fixed if self.variance == 1.0 => self.fixed_forms(),
            Polling::Fixed => Measures::default(),
        }
    }

    /// From the Laplace transform f of the residence time and its derivatives, taken at λ.
    fn exponential_forms(&self) -> Measures {
        let Self { rate, variance, .. } = *self;
        let log_f = if variance < NEGLIGIBLE_VARIANCE {
            -rate
        } else {
            -(variance * rate).ln_1p() / variance
        };
        let (f, one_minus_f) = (log_f.exp(), -log_f.exp_m1());
        let slope = -f / (1.0 + variance * rate);
        let curvature = -slope * (1.0 + variance) / (1.0 + variance * rate);
        let beta = one_minus_f + rate * slope;
        let invalid_mean = 1.0 / rate + slope / one_minus_f;
        let second_moment = 2.0 / rate.powi(2) + (2.0 * slope / rate - curvature) / one_minus_f;
        Measures {
            alpha: Some(f),
            invalid_mean: Some(invalid_mean),
            invalid_variance: Some(second_moment - invalid_mean.powi(2)),
            beta: Some(beta),
            queries_when_redundant: Some(rate * (1.0 + slope) / beta),
        }
    }

    /// An exponential stay outlasts each further interval with the same chance, so N - 1 is
    /// geometric, and the invalid period is an exponential cut off at one interval.
    fn fixed_forms(&self) -> Measures {
        let interval = 1.0 / self.rate;
        let (outlasts, ends) = ((-interval).exp(), -(-interval).exp_m1());
        let queried = ends / interval;
        Measures {
            alpha: Some(1.0 - queried),
            invalid_mean: Some(1.0 - interval * outlasts / ends),
            invalid_variance: Some(1.0 - outlasts * (interval / ends).powi(2)),
            beta: Some(queried * outlasts),
            queries_when_redundant: Some(2.0 + outlasts / ends),
        }
    }

    /// The distribution of residence times, or `None` if they are constant.
    pub(crate) fn residence(&self) -> Option<Gamma<f64>> {
        let gamma = Gamma::new(1.0 / self.variance, self.variance).ok();
        gamma.filter(|_| self.variance >= NEGLIGIBLE_VARIANCE)
    }

    /// Simulates this many stays. With `None` it goes on until every outcome has been seen a
    /// million times, for at most 30 million stays. The same seed gives the same result.
    pub fn simulate(&self, seed: u64, stays: Option<u64>) -> Tally {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let residence = self.residence();
        let (most_stays, enough) =
            stays.map_or((MOST_STAYS, ENOUGH_OUTCOMES), |stays| (stays, u64::MAX));
        let mut tally = Tally::default();
        while tally.stays() < most_stays && tally.rarest_outcome() < enough {
            let length = residence.map_or(1.0, |gamma| gamma.sample(&mut random));
            let (queries, first) = self.poll(length * self.rate, &mut random);
            tally.add(queries, first / self.rate);
        }
        tally
    }

    /// The number of queries in a stay, and the time of the first, in mean polling intervals.
    ///
    /// The PSAP does not know of crossings, so a stay starts at a random point of its schedule.
    fn poll(&self, length: f64, random: &mut impl Rng) -> (u64, f64) {
        let first: f64 = match self.polling {
            Polling::Exponential => Exp1.sample(random),
            Polling::Fixed => random.random(),
        };
        if first >= length {
            return (0, first);
        }
        let further = match self.polling {
            Polling::Exponential => {
                Poisson::new(length - first).map_or(0.0, |count| count.sample(random))
            }
            Polling::Fixed => length - first,
        };
        (1 + further as u64, first)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn figures(measures: Measures) -> [f64; 5] {
        let Measures { alpha, invalid_mean, invalid_variance, beta, queries_when_redundant } =
            measures;
        [alpha, invalid_mean, invalid_variance, beta, queries_when_redundant].map(Option::unwrap)
    }

    #[track_caller]
    fn assert_within(share: f64, found: Measures, expected: [f64; 5]) {
        let is_near = figures(found)
            .iter()
            .zip(expected)
            .all(|(found, expected)| (found / expected - 1.0).abs() <= share);
        assert!(is_near, "{found:?} is not within {share} of {expected:?}");
    }

    fn model(rate: f64, variance: f64, polling: Polling) -> Model {
        Model::new(rate, variance, polling).unwrap()
    }

    #[test]
    fn the_formulas_give_table_i() {
        assert_within(
            6e-4,
            model(0.1, 1.0, Polling::Exponential).analytic(),
            [0.90909, 0.909, 0.8264, 0.00826, 2.1],
        );
        assert_within(
            2e-4,
            model(10.0, 1.0, Polling::Exponential).analytic(),
            [0.090909, 0.0909, 0.008265, 0.82645, 12.0],
        );
    }

    #[test]
    fn the_simulation_is_within_one_percent_of_table_i() {
        for (rate, stays) in [(0.1, 8_000_000), (10.0, 1_000_000)] {
            let model = model(rate, 1.0, Polling::Exponential);
            assert_within(
                0.01,
                model.simulate(1, Some(stays)).measures(),
                figures(model.analytic()),
            );
        }
    }

    #[test]
    fn the_simulation_agrees_for_other_variances_and_for_fixed_polling() {
        use Polling::{Exponential, Fixed};
        for (rate, variance, polling) in [
            (1.0, 0.0, Exponential),
            (2.0, 0.2, Exponential),
            (1.0, 5.0, Exponential),
            (2.0, 1.0, Fixed),
        ] {
            let model = model(rate, variance, polling);
            assert_within(
                0.02,
                model.simulate(1, Some(400_000)).measures(),
                figures(model.analytic()),
            );
        }
    }

    #[test]
    fn equations_5_and_6_hold() {
        for rate in [0.1_f64, 1.0, 3.0] {
            let equation_5 = 1.0 / (rate + 1.0);
            let equation_6 = 1.0 - rate * (1.0 - (-1.0 / rate).exp());
            for (polling, alpha) in
                [(Polling::Exponential, equation_5), (Polling::Fixed, equation_6)]
            {
                let model = model(rate, 1.0, polling);
                assert!((model.analytic().alpha.unwrap() - alpha).abs() < 1e-12);
                assert!(
                    (model.simulate(1, Some(200_000)).measures().alpha.unwrap() - alpha).abs()
                        < 0.004
                );
            }
            assert!(equation_6 < equation_5);
        }
    }

    #[test]
    fn one_long_timeline_gives_what_independent_stays_give() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let residence = Gamma::new(0.25, 4.0).unwrap();
        let step = |time: &mut f64, length: f64| Some(std::mem::replace(time, *time + length));
        let crossings: Vec<f64> =
            residence.sample_iter(&mut random).take(300_000).scan(0.0, step).collect();
        let queries: Vec<f64> = (0..700_000).map(|index| f64::from(index) / 2.0).collect();
        let simulated = model(2.0, 4.0, Polling::Fixed).simulate(2, Some(300_000)).measures();
        assert_within(0.02, Tally::of_events(&crossings, &queries).measures(), figures(simulated));
    }

    #[test]
    fn the_formulas_keep_their_digits_at_the_ends_of_the_ranges() {
        for rate in [*RATES.start(), *RATES.end()] {
            let sum = 1.0 + rate;
            let exact = [1.0 / sum, 1.0 / sum, sum.powi(-2), (rate / sum).powi(2), 2.0 + rate];
            assert_within(1e-5, model(rate, 1.0, Polling::Exponential).analytic(), exact);
        }
        assert_eq!(model(1.0, 2.0, Polling::Fixed).analytic(), Measures::default());
        let error = Model::new(f64::NAN, 1.0, Polling::Fixed).unwrap_err();
        assert_eq!(error.to_string(), "the rate must be from 0.0001 to 10000, and is NaN");
    }
}
