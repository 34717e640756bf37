//! How an estimate differs from the one that it was made from.

use std::mem::discriminant;

use crate::event::{Point, Region};

/// A region may be this many times smaller or larger.
const SIZE_FACTOR: f64 = 3.0;
/// What two roundings to whole metres come to.
const METRES_ROUNDED: f64 = 2.0;
/// What two roundings to the 2° of TS 23.032 come to.
const DEGREES_ROUNDED: f32 = 4.0;
/// An ellipse whose axes are closer than one step of the uncertainty code has no direction.
const CODE_RATIO: f64 = 1.1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Difference {
    Moved,
    /// It has the same antenna or centre, and a region that does not touch the other.
    Displaced,
    Shrunk,
    Grown,
    Turned,
    UncertaintyLost,
    AltitudeLost,
    AltitudeChanged,
    ConfidenceChanged,
}

/// Whether both have one centre, give or take `tolerance` metres and their rounding.
pub fn is_same_place(one: Point, other: Point, tolerance: f64) -> bool {
    let distance = one.metres_to(other);
    distance <= tolerance
        || distance <= tolerance + one.rounding(other)
        || is_centred_on(one, other)
        || is_centred_on(other, one)
}

/// The centre of an arc is its antenna, and that of a polygon a matter of method. A shape of another
/// kind that stands for one has its centre in the middle of the region.
fn is_centred_on(stand_in: Point, original: Point) -> bool {
    matches!(original.region, Region::Arc { .. } | Region::Polygon { .. })
        && !is_same_kind(stand_in, original)
        && {
            let (middle, radius) = bounding_circle(original);
            distance(middle, original.offset_of(stand_in.centre)) <= radius / 2.0
        }
}

fn is_same_kind(one: Point, other: Point) -> bool {
    discriminant(&one.region) == discriminant(&other.region)
}

fn distance(one: [f64; 2], other: [f64; 2]) -> f64 {
    (one[0] - other[0]).hypot(one[1] - other[1])
}

fn bounding_circle(estimate: Point) -> ([f64; 2], f64) {
    let outline = estimate.outline();
    let middle = [0, 1].map(|axis| {
        let along = || outline.iter().map(|vertex| vertex[axis]);
        f64::midpoint(along().fold(f64::MAX, f64::min), along().fold(f64::MIN, f64::max))
    });
    (middle, outline.iter().map(|vertex| distance(middle, *vertex)).fold(0.0, f64::max))
}

/// Half the region's length, and half its width.
fn size(estimate: Point) -> (f64, f64) {
    let radius = estimate.radius();
    match estimate.region {
        Region::Point | Region::Circle => (radius, radius),
        Region::Ellipse { semi_minor, .. } => (radius, semi_minor.into()),
        Region::Arc { inner_radius, .. } => {
            let band = (radius - f64::from(inner_radius)) / 2.0;
            (bounding_circle(estimate).1, band.min(half_width(estimate)))
        }
        Region::Polygon { .. } => (bounding_circle(estimate).1, half_width(estimate)),
    }
}

/// Across its narrowest way, which is at a right angle to one of its sides.
fn half_width(estimate: Point) -> f64 {
    let outline = estimate.outline();
    let across = |(one, next): (&[f64; 2], &[f64; 2])| {
        let side = Some(distance(*one, *next)).filter(|side| *side > 0.0)?;
        let offsets = outline
            .iter()
            .map(|own| (own[0] * (next[1] - one[1]) - own[1] * (next[0] - one[0])) / side);
        Some(offsets.clone().fold(f64::MIN, f64::max) - offsets.fold(f64::MAX, f64::min))
    };
    let sides = outline.iter().zip(outline.iter().cycle().skip(1));
    sides.filter_map(across).reduce(f64::min).unwrap_or_default() / 2.0
}

/// Whether one is an arc that lies wholly beyond the other.
fn is_displaced(given: Point, sent: Point, tolerance: f64) -> bool {
    let lies_beyond = |arc: Point, other: Point| match arc.region {
        Region::Arc { inner_radius, .. } if other.uncertainty.is_some() => {
            arc.metres_to(other) + other.radius() + tolerance < f64::from(inner_radius)
        }
        _ => false,
    };
    lies_beyond(given, sent) || lies_beyond(sent, given)
}

/// By how much a region grows from one confidence to another, if its errors are normal.
fn scaling(given: Point, sent: Point) -> f64 {
    let sigmas = |percent: u8| (-(1.0 - f64::from(percent.min(99)) / 100.0).ln()).sqrt();
    given.confidence.zip(sent.confidence).map_or(1.0, |(from, to)| sigmas(to) / sigmas(from))
}

fn angle_between(one: f32, other: f32, full_turn: f32) -> f32 {
    let turn = (one - other).rem_euclid(full_turn);
    turn.min(full_turn - turn)
}

fn is_turned(given: Point, sent: Point) -> bool {
    match (given.region, sent.region) {
        (Region::Ellipse { semi_minor, orientation }, Region::Ellipse { orientation: new, .. }) => {
            given.radius() > CODE_RATIO * f64::from(semi_minor) + METRES_ROUNDED
                && angle_between(orientation, new, 180.0) > DEGREES_ROUNDED
        }
        (Region::Arc { start, opening, .. }, Region::Arc { start: new, opening: width, .. }) => {
            // Some servers take MLP's `stopAngle` by its name, and count it from north.
            let is_kept = |meant: f32| angle_between(meant, width, 360.0) <= DEGREES_ROUNDED;
            !(is_kept(opening) || is_kept(start + opening))
                || (opening < 360.0 && angle_between(start, new, 360.0) > DEGREES_ROUNDED)
        }
        _ => false,
    }
}

impl Difference {
    /// The gravest one. `tolerance` is in metres.
    pub fn between(given: Point, sent: Point, tolerance: f64) -> Option<Self> {
        if !is_same_place(given, sent, tolerance) {
            return Some(Self::Moved);
        }
        if is_displaced(given, sent, tolerance) {
            return Some(Self::Displaced);
        }
        let ((length, width), (new_length, new_width)) = (size(given), size(sent));
        let scaling = scaling(given, sent);
        let is_far_below = |small: f64, large: f64| (small + METRES_ROUNDED) * SIZE_FACTOR < large;
        let has_shrunk = |(old, new): (f64, f64)| is_far_below(new, old * scaling.min(1.0));
        let has_grown = |(old, new): (f64, f64)| is_far_below(old * scaling.max(1.0), new);
        let have_regions = given.uncertainty.is_some() && sent.uncertainty.is_some();
        let widths = (width, new_width);
        let heights = given.vertical_uncertainty.zip(sent.vertical_uncertainty);
        let heights = heights.map(|(old, new)| (f64::from(old), f64::from(new)));
        let altitudes = given.altitude.zip(sent.altitude);
        let confidences = given.confidence.zip(sent.confidence);

        let is_shrunk = have_regions
            && [(length, new_length), widths].into_iter().chain(heights).any(has_shrunk);
        // A circle around another shape is as wide as that is long.
        let own_widths = is_same_kind(given, sent).then_some(widths);
        let is_grown = have_regions
            && !given.is_unbounded
            && [(given.radius(), new_length)]
                .into_iter()
                .chain(own_widths)
                .chain(heights)
                .any(has_grown);
        let loses_uncertainty = (given.radius() > METRES_ROUNDED && sent.uncertainty.is_none())
            || (altitudes.is_some() && given.vertical_uncertainty.is_some() && heights.is_none());
        // Between two close confidences, rounding hides whether the size has changed.
        let keeps_size = is_same_kind(given, sent)
            && (length - new_length).abs() <= METRES_ROUNDED / 2.0
            && (length * scaling - length).abs() > METRES_ROUNDED;
        let differences = [
            (is_shrunk, Self::Shrunk),
            (loses_uncertainty, Self::UncertaintyLost),
            (is_grown, Self::Grown),
            (is_turned(given, sent), Self::Turned),
            (given.altitude.is_some() && sent.altitude.is_none(), Self::AltitudeLost),
            (
                altitudes.is_some_and(|(old, new)| f64::from((old - new).abs()) > METRES_ROUNDED),
                Self::AltitudeChanged,
            ),
            (
                keeps_size && confidences.is_some_and(|(old, new)| old.abs_diff(new) > 1),
                Self::ConfidenceChanged,
            ),
        ];
        differences.into_iter().find(|(holds, _)| *holds).map(|(_, difference)| difference)
    }
}

#[cfg(test)]
mod tests {
    use sostrace_codec::gad::{self, Polygon, Position, Shape};

    use super::Difference::{self, *};

    /// So many metres east and north of the equator's origin.
    fn at(east: f64, north: f64) -> gad::Point {
        gad::Point::new(north / 111_195.0, east / 111_195.0).unwrap()
    }

    fn circle(radius: f64) -> Position {
        Position::circle(at(0.0, 0.0), radius).unwrap()
    }

    fn ellipse(semi_major: f64, semi_minor: f64, orientation: f64) -> Position {
        Position::new(Shape::Ellipse { centre: at(0.0, 0.0), semi_major, semi_minor, orientation })
            .unwrap()
    }

    fn arc(start_angle: f64) -> Position {
        let (centre, inner_radius, outer_radius, opening_angle) =
            (at(0.0, 0.0), 4000.0, 4500.0, 10.0);
        Position::new(Shape::Arc { centre, inner_radius, outer_radius, start_angle, opening_angle })
            .unwrap()
    }

    fn band(inner_radius: f64, outer_radius: f64) -> Position {
        let (centre, start_angle, opening_angle) = (at(0.0, 0.0), 85.0, 10.0);
        Position::new(Shape::Arc { centre, inner_radius, outer_radius, start_angle, opening_angle })
            .unwrap()
    }

    fn polygon(corners: [[f64; 2]; 4]) -> Position {
        let polygon = Polygon::new(corners.map(|[east, north]| at(east, north)).into()).unwrap();
        Position::new(Shape::Polygon(polygon)).unwrap()
    }

    fn sure(position: Position, percent: u8) -> Position {
        position.with_confidence(percent).unwrap()
    }

    fn high(altitude: f64, uncertainty: Option<f64>) -> Position {
        circle(50.0).with_altitude(altitude, uncertainty).unwrap()
    }

    #[test]
    fn each_change_is_named_and_each_legal_form_is_none() {
        let square = polygon([[-300.0, -300.0], [-300.0, 300.0], [300.0, 300.0], [300.0, -300.0]]);
        let away = |east, north, radius| Position::circle(at(east, north), radius).unwrap();
        let cases = [
            (circle(488.0), away(0.0, 4.0, 490.0), None),
            (circle(488.0), away(0.0, 12.0, 488.0), Some(Moved)),
            (circle(488.0), circle(10.0), Some(Shrunk)),
            (circle(488.0), circle(200.0), None),
            (circle(488.0), ellipse(488.0, 50.0, 0.0), Some(Shrunk)),
            (circle(488.0), circle(1500.0), Some(Grown)),
            (circle(488.0), at(0.0, 0.0).into(), Some(UncertaintyLost)),
            (at(0.0, 0.0).into(), circle(488.0), None),
            (ellipse(488.0, 57.0, 40.0), circle(488.0), None),
            (ellipse(488.0, 57.0, 40.0), ellipse(488.0, 57.0, 130.0), Some(Turned)),
            (ellipse(488.0, 57.0, 40.0), ellipse(57.0, 488.0, 130.0), None),
            (ellipse(488.0, 57.0, 179.0), ellipse(488.0, 57.0, 1.0), None),
            (ellipse(57.0, 57.0, 40.0), ellipse(57.0, 57.0, 0.0), None),
            (arc(85.0), away(4250.0, 0.0, 470.0), None),
            (arc(85.0), circle(4500.0), None),
            (arc(85.0), away(0.0, 4250.0, 470.0), Some(Moved)),
            (arc(85.0), arc(175.0), Some(Turned)),
            (arc(85.0), circle(3000.0), Some(Displaced)),
            (circle(653.0), arc(85.0), Some(Displaced)),
            (arc(85.0), band(4250.0, 4251.0), Some(Shrunk)),
            (
                circle(425.0),
                polygon([[-400.0, -1.0], [-400.0, 1.0], [400.0, 1.0], [400.0, -1.0]]),
                Some(Shrunk),
            ),
            (square.clone(), circle(425.0), None),
            (square, circle(100.0), Some(Shrunk)),
            (high(120.0, Some(10.0)), high(121.0, Some(10.0)), None),
            (high(120.0, Some(10.0)), high(12.0, Some(10.0)), Some(AltitudeChanged)),
            (high(120.0, Some(10.0)), high(120.0, None), Some(UncertaintyLost)),
            (high(120.0, Some(30.0)), high(120.0, Some(1.0)), Some(Shrunk)),
            (high(120.0, Some(10.0)), circle(50.0), Some(AltitudeLost)),
            (sure(circle(100.0), 39), sure(circle(320.0), 99), None),
            (sure(circle(100.0), 67), sure(circle(100.0), 68), None),
            (sure(circle(100.0), 67), sure(circle(100.0), 95), Some(ConfidenceChanged)),
        ];
        for (given, sent, expected) in cases {
            assert_eq!(
                Difference::between((&given).into(), (&sent).into(), 5.0),
                expected,
                "{given} as {sent}"
            );
        }
    }
}
