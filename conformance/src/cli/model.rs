//! `sostrace model`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde_json::json;
use sostrace::tracking::{Measures, Model, Polling, Sweep, Tally};

use crate::format::Format;
use crate::measures::write_table;
use crate::outcome::{Outcome, Status};

const STAYS_IN_A_SWEEP: u64 = 200_000;
/// With fewer occurrences of an outcome, its share has a standard error above 1%.
const FEW_OUTCOMES: u64 = 10_000;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub struct Arguments {
    /// Queries for each mean residence time (λ in units of μ); with --plot, a list
    #[arg(long, value_name = "R", value_delimiter = ',', required_unless_present = "plot")]
    rate: Vec<f64>,
    /// Variance of the residence time, in units of 1/μ²; with --plot, a list
    #[arg(long, value_name = "V", value_delimiter = ',', required_unless_present = "plot")]
    variance: Vec<f64>,
    /// How the PSAP spaces its queries
    #[arg(long, default_value = "exponential", value_parser = polling_parser())]
    polling: Polling,
    /// How to print the measures
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
    /// Seed of the simulation
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Stays to simulate [default: until precise, at most 30 million; 200,000 for each point of a plot]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    stays: Option<u64>,
    /// Sweep the rate and the variance, and draw every measure in this SVG file
    #[arg(long, value_name = "FILE", visible_alias = "sweep")]
    plot: Option<PathBuf>,
}

pub fn polling_parser() -> impl TypedValueParser<Value = Polling> {
    PossibleValuesParser::new(["exponential", "fixed"])
        .map(|name| if name == "fixed" { Polling::Fixed } else { Polling::Exponential })
}

pub fn run(arguments: &Arguments) -> Outcome {
    match (&arguments.plot, &arguments.rate[..], &arguments.variance[..]) {
        (Some(path), ..) => plot(arguments, path),
        (None, &[rate], &[variance]) => predict(arguments, rate, variance),
        _ => bail!("several rates or variances need --plot; write a fraction with a decimal point"),
    }
}

fn predict(arguments: &Arguments, rate: f64, variance: f64) -> Outcome {
    let model = Model::new(rate, variance, arguments.polling)?;
    let tally = model.simulate(arguments.seed, arguments.stays);
    let mut out = io::stdout().lock();
    if arguments.format == Format::Json {
        let report = json!({
            "analytic": model.analytic(),
            "simulated": tally.measures(),
            "active_reporting": Measures::ACTIVE_REPORTING,
            "model": model,
            "seed": arguments.seed,
            "stays": tally.stays(),
        });
        writeln!(out, "{report}")?;
    } else {
        writeln!(
            out,
            "Polling: {}, λ = {rate}μ. Residence times: Gamma, V = {variance}/μ².",
            arguments.polling
        )?;
        write_prediction(&mut out, model.analytic(), &tally, arguments.seed)?;
    }
    Ok(Status::Success)
}

fn write_prediction(
    out: &mut impl Write,
    analytic: Measures,
    tally: &Tally,
    seed: u64,
) -> io::Result<()> {
    let columns = [
        ("analytic", analytic),
        ("simulated", tally.measures()),
        ("active", Measures::ACTIVE_REPORTING),
    ];
    write_table(out, "1/μ", &columns)?;
    writeln!(
        out,
        "Simulated {} stays with seed {seed}. The last column is active location reporting.",
        tally.stays()
    )?;
    if analytic.alpha.is_none() {
        writeln!(out, "Fixed polling has closed forms only for V = 1.")?;
    }
    if tally.rarest_outcome() < FEW_OUTCOMES {
        let count = tally.rarest_outcome();
        writeln!(
            out,
            "The rarer of N = 0 and N > 1 occurred {count} times, so its figures are rough."
        )?;
    }
    Ok(())
}

fn plot(arguments: &Arguments, path: &Path) -> Outcome {
    let rates = if arguments.rate.is_empty() { &Sweep::RATES } else { &arguments.rate[..] };
    let variances =
        if arguments.variance.is_empty() { &Sweep::variances() } else { &arguments.variance };
    if variances.contains(&0.0) {
        bail!("a plot's axis of variance is logarithmic, and cannot show 0");
    }
    let stays = arguments.stays.unwrap_or(STAYS_IN_A_SWEEP);
    let sweep = Sweep::new(rates, variances, arguments.polling, arguments.seed, stays)?;
    std::fs::write(path, sweep.to_string())
        .with_context(|| format!("cannot write {}", path.display()))?;
    if arguments.format == Format::Json {
        writeln!(io::stdout(), "{}", json!(sweep))?;
    }
    Ok(Status::Success)
}
