//! The model over ranges of λ and V, as six charts.

use std::fmt;

use serde::Serialize;

use super::chart::{Chart, Curve, HEIGHT, WIDTH};
use super::{Measures, Model, ModelError, Polling};

const COLUMNS: usize = 3;
const HEADING_HEIGHT: f64 = 62.0;
const STYLE: &str = "text{font:12px sans-serif;fill:#333}.title{font-size:14px;font-weight:600}\
    .heading{font-size:18px;font-weight:600}.grid{stroke:#ddd}.line{fill:none;stroke-width:1.8}";

type Measure = fn(&Measures) -> Option<f64>;

/// The title of each chart against V, whether it shows a probability, and its measure.
const BY_VARIANCE: [(&str, bool, Measure); 5] = [
    ("α: stays that are missed", true, |measures| measures.alpha),
    ("Tᵢ: mean invalid period (1/μ)", false, |measures| measures.invalid_mean),
    ("Vᵢ: variance of the invalid period (1/μ²)", false, |measures| measures.invalid_variance),
    ("β: stays with redundant queries", true, |measures| measures.beta),
    ("E[N | N &gt; 1]: queries in those stays", false, |measures| measures.queries_when_redundant),
];

#[derive(Clone, Debug, Serialize)]
struct Sample {
    #[serde(flatten)]
    model: Model,
    analytic: Measures,
    simulated: Measures,
}

/// The measures for several rates and variances. It is shown as a self-contained SVG document.
#[derive(Clone, Debug, Serialize)]
pub struct Sweep {
    polling: Polling,
    stays: u64,
    /// For each rate, a sample for each variance.
    by_variance: Vec<Vec<Sample>>,
    /// For exponential and for fixed polling, a sample for each of a range of rates at V = 1.
    by_rate: Vec<Vec<Sample>>,
}

impl Sweep {
    /// The rates λ/μ to draw where nothing else is asked for.
    pub const RATES: [f64; 3] = [0.1, 1.0, 10.0];

    /// The variances Vμ² to draw where nothing else is asked for: 0.01 to 100.
    pub fn variances() -> Vec<f64> {
        four_per_decade(-2, 2).collect()
    }

    /// Simulates `stays` stays for each pair of a rate and a variance.
    pub fn new(
        rates: &[f64],
        variances: &[f64],
        polling: Polling,
        seed: u64,
        stays: u64,
    ) -> Result<Self, ModelError> {
        let sample = |rate, variance, polling| {
            let model = Model::new(rate, variance, polling)?;
            Ok(Sample {
                model,
                analytic: model.analytic(),
                simulated: model.simulate(seed, Some(stays)).measures(),
            })
        };
        let mut variances = variances.to_vec();
        variances.sort_by(f64::total_cmp);
        let for_rate =
            |&rate| variances.iter().map(|&variance| sample(rate, variance, polling)).collect();
        let for_polling =
            |polling| four_per_decade(-1, 2).map(|rate| sample(rate, 1.0, polling)).collect();
        Ok(Self {
            polling,
            stays,
            by_variance: rates.iter().map(for_rate).collect::<Result<_, _>>()?,
            by_rate: [Polling::Exponential, Polling::Fixed]
                .into_iter()
                .map(for_polling)
                .collect::<Result<_, _>>()?,
        })
    }

    fn charts(&self) -> impl Iterator<Item = Chart> {
        let schemes = self.by_rate.iter().zip([Polling::Exponential, Polling::Fixed]);
        let comparison = Chart {
            title: "α by kind of polling, at V = 1/μ²".into(),
            x_label: "query rate λ (μ)",
            is_probability: true,
            curves: schemes
                .map(|(samples, polling)| {
                    curve(polling.to_string(), samples, |model| model.rate, |m| m.alpha)
                })
                .collect(),
        };
        let against_variance = BY_VARIANCE.into_iter().map(|(title, is_probability, measure)| {
            let for_rate = |samples: &Vec<Sample>| {
                let label = format!("λ = {}μ", samples.first()?.model.rate);
                Some(curve(label, samples, |model| model.variance, measure))
            };
            let curves = self.by_variance.iter().filter_map(for_rate).collect();
            Chart {
                title: title.into(),
                x_label: "variance V of the residence time (1/μ²)",
                is_probability,
                curves,
            }
        });
        std::iter::once(comparison).chain(against_variance)
    }
}

fn four_per_decade(low: i32, high: i32) -> impl Iterator<Item = f64> {
    (4 * low..=4 * high).map(|quarter| 10_f64.powf(f64::from(quarter) / 4.0))
}

/// The line follows the formulas where every sample has one, and else the dots of the simulation.
fn curve(label: String, samples: &[Sample], x: fn(&Model) -> f64, measure: Measure) -> Curve {
    let point = |sample: &Sample, measures| Some((x(&sample.model), measure(measures)?));
    let dots: Vec<_> =
        samples.iter().filter_map(|sample| point(sample, &sample.simulated)).collect();
    let line: Option<Vec<_>> =
        samples.iter().map(|sample| point(sample, &sample.analytic)).collect();
    Curve { label, line: line.unwrap_or_else(|| dots.clone()), dots }
}

impl fmt::Display for Sweep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (width, height) = (COLUMNS as f64 * WIDTH, HEADING_HEIGHT + 2.0 * HEIGHT);
        let heading = format!("Tracking a caller by {} polling", self.polling);
        writeln!(
            f,
            r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" height="{height}">"#
        )?;
        writeln!(
            f,
            r#"<title>{heading}</title><style>{STYLE}</style><rect width="100%" height="100%" fill="white"/>"#
        )?;
        writeln!(f, r#"<text x="24" y="30" class="heading">{heading}</text>"#)?;
        writeln!(
            f,
            r#"<text x="24" y="50">Dots: {} simulated stays each. Lines: the formulas, where they exist. Smaller is better; active reporting has α = β = Tᵢ = Vᵢ = 0.</text>"#,
            self.stays
        )?;
        for (index, chart) in self.charts().enumerate() {
            let (x, y) = (
                (index % COLUMNS) as f64 * WIDTH,
                HEADING_HEIGHT + (index / COLUMNS) as f64 * HEIGHT,
            );
            writeln!(f, "<g transform=\"translate({x} {y})\">\n{chart}</g>")?;
        }
        writeln!(f, "</svg>")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_a_logarithmic_axis_cannot_show_is_not_drawn() {
        let plot = Sweep::new(&[1.0], &[4.0, 0.0], Polling::Fixed, 1, 500).unwrap().to_string();
        assert_eq!(plot.matches("<g ").count(), 6);
        // Thirteen rates for both kinds of polling, and V = 4 in each of the other five charts.
        assert_eq!(plot.matches("<circle").count(), 2 * 13 + 5);
        assert!(!plot.contains("NaN") && !plot.contains("inf"));
    }
}
