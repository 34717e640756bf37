//! Line charts as SVG.

use std::fmt;

pub(super) const WIDTH: f64 = 400.0;
pub(super) const HEIGHT: f64 = 330.0;

const LEFT: f64 = 62.0;
const RIGHT: f64 = WIDTH - 22.0;
const TOP: f64 = 56.0;
const BOTTOM: f64 = HEIGHT - 52.0;

/// The Okabe-Ito colours, which stay apart under colour blindness.
const COLOURS: [&str; 6] = ["#0072b2", "#d55e00", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
const IDEAL_COLOUR: &str = "#009e73";

pub(super) struct Curve {
    pub label: String,
    pub line: Vec<(f64, f64)>,
    pub dots: Vec<(f64, f64)>,
}

/// One panel. Its x axis is logarithmic.
pub(super) struct Chart {
    pub title: String,
    pub x_label: &'static str,
    /// A probability goes from 0 to 1, with active reporting drawn at 0; anything else is logarithmic.
    pub is_probability: bool,
    pub curves: Vec<Curve>,
}

#[derive(Clone, Copy)]
enum Axis {
    Probability,
    /// From one power of ten to a greater one.
    Decades(i32, i32),
}

impl Axis {
    fn around(values: impl Iterator<Item = f64> + Clone) -> Self {
        let exponents = values.filter(|value| *value > 0.0).map(f64::log10);
        // The margin keeps a value that is a power of ten but for rounding from adding a decade.
        let low = (exponents.clone().reduce(f64::min).unwrap_or(0.0) + 1e-9).floor() as i32;
        let high = (exponents.reduce(f64::max).unwrap_or(0.0) - 1e-9).ceil() as i32;
        Self::Decades(low, high.max(low + 1))
    }

    /// Where `value` lies, from 0 to 1.
    fn share(self, value: f64) -> f64 {
        match self {
            Self::Probability => value,
            Self::Decades(low, high) => (value.log10() - f64::from(low)) / f64::from(high - low),
        }
    }

    /// The share and the label of each grid line.
    fn ticks(self) -> Vec<(f64, String)> {
        let Self::Decades(low, high) = self else {
            return (0..=5)
                .map(|fifth| f64::from(fifth) / 5.0)
                .map(|value| (value, value.to_string()))
                .collect();
        };
        let label = |exponent: i32| match exponent {
            -4..=4 => {
                format!("{:.*}", exponent.min(0).unsigned_abs() as usize, 10_f64.powi(exponent))
            }
            _ => format!("1e{exponent}"),
        };
        let step = (high - low) as usize / 8 + 1;
        (low..=high)
            .step_by(step)
            .map(|exponent| (self.share(10_f64.powi(exponent)), label(exponent)))
            .collect()
    }
}

fn across(share: f64) -> f64 {
    LEFT + share * (RIGHT - LEFT)
}

fn down(share: f64) -> f64 {
    BOTTOM - share * (BOTTOM - TOP)
}

impl Chart {
    fn write_frame(&self, f: &mut fmt::Formatter<'_>, x_axis: Axis, y_axis: Axis) -> fmt::Result {
        writeln!(f, r#"<text x="{LEFT}" y="22" class="title">{}</text>"#, self.title)?;
        for (share, label) in x_axis.ticks() {
            let (x, y) = (across(share), BOTTOM + 18.0);
            writeln!(f, r#"<path d="M{x:.1} {TOP}V{BOTTOM}" class="grid"/>"#)?;
            writeln!(f, r#"<text x="{x:.1}" y="{y}" text-anchor="middle">{label}</text>"#)?;
        }
        for (share, label) in y_axis.ticks() {
            let (x, y) = (LEFT - 8.0, down(share));
            writeln!(f, r#"<path d="M{LEFT} {y:.1}H{RIGHT}" class="grid"/>"#)?;
            writeln!(f, r#"<text x="{x}" y="{y:.1}" dy="4" text-anchor="end">{label}</text>"#)?;
        }
        writeln!(
            f,
            r#"<text x="{}" y="{}" text-anchor="middle">{}</text>"#,
            across(0.5),
            BOTTOM + 38.0,
            self.x_label
        )
    }

    fn write_legend(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, r#"<text x="{LEFT}" y="42">"#)?;
        let curves =
            self.curves.iter().map(|curve| curve.label.as_str()).zip(COLOURS.into_iter().cycle());
        for (label, colour) in curves.chain(self.is_probability.then_some(("active", IDEAL_COLOUR)))
        {
            write!(f, r#"<tspan fill="{colour}">●</tspan> {label}&#8195;"#)?;
        }
        writeln!(f, "</text>")
    }
}

impl fmt::Display for Chart {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let points = self.curves.iter().flat_map(|curve| curve.line.iter().chain(&curve.dots));
        let x_axis = Axis::around(points.clone().map(|point| point.0));
        let y_axis = if self.is_probability {
            Axis::Probability
        } else {
            Axis::around(points.map(|point| point.1))
        };
        let place = |&(x, y): &(f64, f64)| {
            Some((across(x_axis.share(x)), down(y_axis.share(y))))
                .filter(|(x, y)| x.is_finite() && y.is_finite())
        };
        self.write_frame(f, x_axis, y_axis)?;
        self.write_legend(f)?;
        if self.is_probability {
            writeln!(
                f,
                r#"<path d="M{LEFT} {BOTTOM}H{RIGHT}" class="line" stroke="{IDEAL_COLOUR}"/>"#
            )?;
        }
        for (curve, colour) in self.curves.iter().zip(COLOURS.into_iter().cycle()) {
            write!(f, r#"<polyline class="line" stroke="{colour}" points=""#)?;
            curve
                .line
                .iter()
                .filter_map(place)
                .try_for_each(|(x, y)| write!(f, "{x:.1},{y:.1} "))?;
            writeln!(f, r#""/>"#)?;
            for (dot, (x, y)) in curve.dots.iter().filter_map(|dot| Some((dot, place(dot)?))) {
                let tip = format!("{}: {:.4} at {:.4}", curve.label, dot.1, dot.0);
                writeln!(
                    f,
                    r#"<circle cx="{x:.1}" cy="{y:.1}" r="2.8" fill="{colour}"><title>{tip}</title></circle>"#
                )?;
            }
        }
        Ok(())
    }
}
