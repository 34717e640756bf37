//! The table of tracking measures that `model` and `track` print.

use std::io::{self, Write};

use sostrace::tracking::Measures;

const SIGNIFICANT_DIGITS: i32 = 5;

/// One column for each set of measures, whose times are in `unit`.
pub fn write_table(
    out: &mut impl Write,
    unit: &str,
    columns: &[(&str, Measures)],
) -> io::Result<()> {
    let mut row = |symbol: &str, meaning: &str, cell: &dyn Fn(&(&str, Measures)) -> String| {
        write!(out, "  {symbol:<14}{meaning:<39}")?;
        columns.iter().try_for_each(|column| write!(out, "{:>12}", cell(column)))?;
        writeln!(out)
    };
    row("", "", &|(heading, _)| (*heading).to_owned())?;
    row("α", "stays that are missed", &|(_, m)| figure(m.alpha))?;
    row("Tᵢ", &format!("mean invalid period ({unit})"), &|(_, m)| figure(m.invalid_mean))?;
    row("Vᵢ", &format!("variance of the invalid period ({unit}²)"), &|(_, m)| {
        figure(m.invalid_variance)
    })?;
    row("β", "stays with redundant queries", &|(_, m)| figure(m.beta))?;
    row("E[N | N > 1]", "queries in those stays", &|(_, m)| figure(m.queries_when_redundant))
}

fn figure(value: Option<f64>) -> String {
    match value {
        None => "-".to_owned(),
        Some(0.0) => "0".to_owned(),
        Some(value) if !(1e-4..1e9).contains(&value) => format!("{value:.4e}"),
        Some(value) => {
            let decimals = SIGNIFICANT_DIGITS - 1 - value.log10().floor() as i32;
            format!("{value:.*}", decimals.max(0) as usize)
        }
    }
}
