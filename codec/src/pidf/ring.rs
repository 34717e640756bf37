//! What RFC 5491 5.1 asks of a polygon's outline.

use crate::gad::Point;

/// Looking for a crossing takes quadratic time. RFC 5491 recommends at most 15 vertices.
const MOST_VERTICES: usize = 256;
/// Beyond this many degrees from a vertex or towards a pole, a plane is no model of the ground.
const WIDEST: f64 = 10.0;

/// Degrees east and north of the first vertex, unless the outline is too large for a plane.
fn on_plane(vertices: &[Point]) -> Option<Vec<[f64; 2]>> {
    let origin = vertices.first().filter(|origin| origin.latitude().abs() < 90.0 - WIDEST)?;
    let project = |vertex: &Point| {
        let east = (vertex.longitude() - origin.longitude() + 180.0).rem_euclid(360.0) - 180.0;
        let north = vertex.latitude() - origin.latitude();
        (east.abs() < WIDEST && north.abs() < WIDEST).then_some([east, north])
    };
    vertices.iter().map(project).collect()
}

fn edges(points: &[[f64; 2]]) -> impl Iterator<Item = [[f64; 2]; 2]> {
    points.iter().zip(points.iter().cycle().skip(1)).map(|(from, to)| [*from, *to])
}

/// Positive if `point` is to the left of the edge.
fn side([from, to]: [[f64; 2]; 2], point: [f64; 2]) -> f64 {
    (to[0] - from[0]) * (point[1] - from[1]) - (to[1] - from[1]) * (point[0] - from[0])
}

pub(super) fn is_clockwise(vertices: &[Point]) -> bool {
    // Twice the area in square degrees. Rounding alone gives a straight line less than this.
    const NO_AREA: f64 = 1e-13;
    on_plane(vertices).is_some_and(|points| {
        edges(&points).map(|edge| side(edge, [0.0; 2])).sum::<f64>() < -NO_AREA
    })
}

pub(crate) fn crosses_itself(vertices: &[Point]) -> bool {
    let Some(points) = on_plane(vertices).filter(|points| points.len() <= MOST_VERTICES) else {
        return false;
    };
    let separates = |edge, [from, to]: [[f64; 2]; 2]| side(edge, from) * side(edge, to) < 0.0;
    edges(&points)
        .any(|one| edges(&points).any(|other| separates(one, other) && separates(other, one)))
}
