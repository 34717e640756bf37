//! A location estimate as one message gives it: the shape, the altitude, the confidence and the age.

use std::fmt;
use std::time::Duration;

use sostrace_codec::gad::{self, Field, Shape};
use sostrace_codec::pidf::Location;

use crate::message::Timestamp;
use crate::vocabulary::report::Position;

const METRES_PER_DEGREE: f64 = 111_195.0;
/// TS 23.032 codes a longitude in steps of this many degrees, and a latitude in half of that.
const CODE_STEP: f64 = 360.0 / (1 << 24) as f64;
/// Fewer decimals than three are a choice of place, and no rounding.
const COARSEST_STEP: f64 = 0.001;
/// As many as TS 23.032 has room for. A longer polygon is thinned out.
const MOST_VERTICES: usize = 15;

/// A position with all that is said of its quality.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    pub centre: gad::Point,
    /// The radius in metres of the circle around the centre that holds the region.
    pub uncertainty: Option<f32>,
    /// Whether the shape says only that its uncertainty is more than that.
    pub is_unbounded: bool,
    pub region: Region,
    pub altitude: Option<f32>,
    pub vertical_uncertainty: Option<f32>,
    /// In percent.
    pub confidence: Option<u8>,
    pub dating: Dating,
    /// The degrees that the last digit or bit of its coordinates stands for; zero if unknown.
    step: f32,
}

/// What a shape has besides its centre and its radius. Angles are degrees clockwise from north.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Region {
    Point,
    Circle,
    Ellipse {
        semi_minor: f32,
        orientation: f32,
    },
    Arc {
        inner_radius: f32,
        start: f32,
        opening: f32,
    },
    /// Its vertices east and north of the centre, in 127ths of the radius.
    Polygon {
        count: u8,
        vertices: [[i8; 2]; MOST_VERTICES],
    },
}

/// What a message says of when its estimate was made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Dating {
    #[default]
    Undated,
    /// In whole minutes.
    Age(u16),
    /// In seconds since 1970.
    Stamp(u32),
}

impl Dating {
    pub fn of_age(minutes: Option<impl TryInto<u16>>) -> Self {
        minutes.map_or(Self::Undated, |own| Self::Age(own.try_into().unwrap_or(u16::MAX)))
    }

    pub fn of_stamp(time: Option<jiff::Timestamp>) -> Self {
        let seconds = |time: jiff::Timestamp| time.as_second().clamp(0, u32::MAX.into()) as u32;
        time.map(seconds).map_or(Self::Undated, Self::Stamp)
    }

    /// The time that it stands for in a message sent `now`.
    pub fn time(self, now: Timestamp) -> Option<Timestamp> {
        match self {
            Self::Undated => None,
            Self::Age(minutes) => Some(now.saturating_sub(Duration::from_mins(minutes.into()))),
            Self::Stamp(seconds) => Some(Duration::from_secs(seconds.into())),
        }
    }
}

impl Point {
    pub fn of_pidf(location: &Location<'_>) -> Option<Self> {
        let stamp = location.timestamp.as_deref().and_then(|own| own.parse().ok());
        Some(Self::from(location.position.as_ref()?).dated(Dating::of_stamp(stamp)))
    }

    pub fn dated(self, dating: Dating) -> Self {
        Self { dating, ..self }
    }

    pub fn without_region(self) -> Self {
        Self { uncertainty: None, region: Region::Point, ..self }
    }

    pub fn metres_to(self, other: Self) -> f64 {
        self.centre.distance_to(other.centre)
    }

    /// Zero for a point.
    pub fn radius(self) -> f64 {
        self.uncertainty.unwrap_or_default().into()
    }

    /// How many metres apart the same centre can be in these two forms. A sender may cut digits off.
    pub fn rounding(self, other: Self) -> f64 {
        if self.step == other.step {
            return 0.0;
        }
        let diagonal = self.centre.latitude().to_radians().cos().hypot(1.0);
        f64::from(self.step + other.step) * METRES_PER_DEGREE * diagonal
    }

    /// How many metres east and north of its centre `other` is.
    pub fn offset_of(self, other: gad::Point) -> [f64; 2] {
        offset(self.centre, other)
    }

    /// The border of its region, in metres east and north of the centre. A point has none.
    pub fn outline(self) -> Vec<[f64; 2]> {
        const SIDES: u8 = 36;
        let radius = self.radius();
        let towards = |degrees: f64, metres: f64| {
            let (east, north) = degrees.to_radians().sin_cos();
            [east * metres, north * metres]
        };
        let sweep = |start: f32, opening: f32| {
            let angle = move |side| start + opening * f32::from(side) / f32::from(SIDES);
            (0..=SIDES).map(angle).map(f64::from)
        };
        match self.region {
            Region::Point => Vec::new(),
            Region::Circle => sweep(0.0, 360.0).map(|angle| towards(angle, radius)).collect(),
            Region::Ellipse { semi_minor, orientation } => {
                let along = towards(orientation.into(), radius);
                let across = towards((orientation + 90.0).into(), semi_minor.into());
                let on_border = |[sine, cosine]: [f64; 2]| {
                    [0, 1].map(|axis| along[axis] * cosine + across[axis] * sine)
                };
                sweep(0.0, 360.0).map(|angle| on_border(towards(angle, 1.0))).collect()
            }
            Region::Arc { inner_radius, start, opening } => {
                let outer = sweep(start, opening).map(|angle| towards(angle, radius));
                let inner = sweep(start, opening).map(|angle| towards(angle, inner_radius.into()));
                outer.chain(inner.rev()).collect()
            }
            Region::Polygon { count, vertices } => {
                let in_metres = |share: i8| f64::from(share) * radius / f64::from(i8::MAX);
                vertices[..count.into()].iter().map(|vertex| vertex.map(in_metres)).collect()
            }
        }
    }

    /// All but its centre, in words.
    pub fn quality(self) -> String {
        let radius = self.radius();
        let mut text = match self.region {
            Region::Point => "a point without uncertainty".into(),
            _ if self.is_unbounded => format!("an uncertainty of more than {radius:.0} m"),
            Region::Circle => format!("a circle of {radius:.0} m"),
            Region::Ellipse { semi_minor, orientation } => {
                format!("an ellipse of {radius:.0} m by {semi_minor:.0} m at {orientation:.0}°")
            }
            Region::Arc { inner_radius, start, opening } => format!(
                "an arc from {inner_radius:.0} m to {radius:.0} m, {opening:.0}° wide from {start:.0}°"
            ),
            Region::Polygon { .. } => format!("a polygon within {radius:.0} m"),
        };
        text.extend(self.altitude.map(|metres| format!(", altitude {metres:.0} m")));
        text.extend(self.vertical_uncertainty.map(|metres| format!(" ±{metres:.0} m")));
        text.extend(self.confidence.map(|percent| format!(", confidence {percent}%")));
        text
    }
}

fn offset(origin: gad::Point, other: gad::Point) -> [f64; 2] {
    let east = (other.longitude() - origin.longitude() + 180.0).rem_euclid(360.0) - 180.0;
    let north = other.latitude() - origin.latitude();
    [east * origin.latitude().to_radians().cos(), north].map(|own| own * METRES_PER_DEGREE)
}

fn region(position: &gad::Position) -> Region {
    match *position.shape() {
        Shape::Point(_) => Region::Point,
        Shape::Ellipse { semi_major, semi_minor, orientation, .. } => {
            // Real nodes do not always keep the minor axis the shorter one.
            let turn = if semi_minor > semi_major { 90.0 } else { 0.0 };
            Region::Ellipse {
                semi_minor: semi_minor.min(semi_major) as f32,
                orientation: (orientation + turn).rem_euclid(180.0) as f32,
            }
        }
        Shape::Arc { inner_radius, start_angle, opening_angle, .. } => Region::Arc {
            inner_radius: inner_radius as f32,
            start: start_angle as f32,
            opening: opening_angle as f32,
        },
        Shape::Polygon(ref polygon) => {
            let (centre, total) = (position.centre(), polygon.vertices().count());
            let unit = position.horizontal_uncertainty().unwrap_or_default() / f64::from(i8::MAX);
            let kept = polygon.vertices().step_by(total.div_ceil(MOST_VERTICES));
            let (mut count, mut vertices) = (0, [[0; 2]; MOST_VERTICES]);
            for (slot, vertex) in vertices.iter_mut().zip(kept) {
                *slot = offset(centre, vertex).map(|metres| (metres / unit).round() as i8);
                count += 1;
            }
            Region::Polygon { count, vertices }
        }
        _ => Region::Circle,
    }
}

impl From<&gad::Position> for Point {
    fn from(position: &gad::Position) -> Self {
        let code_step = || position.code(Field::Latitude).map(|_| CODE_STEP);
        Self {
            centre: position.centre(),
            uncertainty: position.horizontal_uncertainty().map(|metres| metres as f32),
            is_unbounded: position.is_uncertainty_unbounded(),
            region: region(position),
            altitude: position.altitude().map(|metres| metres as f32),
            vertical_uncertainty: position.vertical_uncertainty().map(|metres| metres as f32),
            confidence: position.confidence(),
            dating: Dating::Undated,
            step: position.text_step().or_else(code_step).unwrap_or(0.0).min(COARSEST_STEP) as f32,
        }
    }
}

impl From<Point> for Position {
    fn from(Point { is_unbounded, centre, uncertainty, .. }: Point) -> Self {
        let (latitude, longitude) = (centre.latitude(), centre.longitude());
        Self { latitude, longitude, uncertainty_m: uncertainty, uncertainty_exceeded: is_unbounded }
    }
}

/// Its centre.
impl fmt::Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.centre.fmt(f)
    }
}
