//! The shapes of MLP, in WGS 84.

use std::fmt::{self, Write};

use crate::gad::{Point, Polygon, Position, Shape};
use crate::xml::{Axis, Element, Error, ErrorKind, Faults, Tags};

const WGS_84: &str = "www.epsg.org#4326";

/// Reads the content of a `shape` element, or of a collection.
pub(super) fn read(parent: Element<'_, '_>, faults: &mut Faults) -> Result<Position, Error> {
    let element =
        parent.children().next().ok_or_else(|| parent.error(ErrorKind::Missing("a shape")))?;
    let shape = match element.name() {
        "MultiPoint" | "MultiPolygon" => return read(element, faults),
        "Polygon" => {
            // Some servers send their only ring as an inner boundary.
            let boundary = faults.or_misplaced(
                element.required("outerBoundaryIs"),
                element.child("innerBoundaryIs"),
            )?;
            ring(boundary.required("LinearRing")?)?
        }
        "LinearRing" => ring(element)?,
        "Box" => rectangle(element)?,
        "Point" | "CircularArea" | "EllipticalArea" | "CircularArcArea" => {
            return centred(element, faults);
        }
        other => return Err(element.invalid("a point or an area", other)),
    };
    element.locate(Position::new(shape))
}

/// Where only the extent is at fault, the centre is still worth having.
fn centred(element: Element<'_, '_>, faults: &mut Faults) -> Result<Position, Error> {
    let coord = element.required("coord")?;
    let centre = point(coord)?;
    let area = extent(element, centre).and_then(|shape| element.locate(Position::new(shape)));
    let position = faults.keep(area).unwrap_or_else(|| centre.into());
    match coord.child("Z").and_then(|altitude| faults.keep(altitude.number())) {
        Some(altitude) => coord.locate(position.with_altitude(altitude, None)),
        None => Ok(position),
    }
}

fn extent(element: Element<'_, '_>, centre: Point) -> Result<Shape, Error> {
    const LENGTHS: &[(&str, f64)] = &[
        ("meter", 1.0),
        ("metre", 1.0),
        ("m", 1.0),
        ("kilometer", 1000.0),
        ("kilometre", 1000.0),
        ("foot", 0.3048),
        ("surveyfoot", 1200.0 / 3937.0),
    ];
    const ANGLES: &[(&str, f64)] = &[("degree", 1.0), ("radian", 1_f64.to_degrees())];
    let (metres, degrees) =
        (unit(element, "distanceUnit", LENGTHS)?, unit(element, "angularUnit", ANGLES)?);
    let length = |name| Ok::<_, Error>(element.required(name)?.number()? * metres);
    let angle = |name| Ok::<_, Error>(element.required(name)?.number()? * degrees);
    Ok(match element.name() {
        "CircularArea" => Shape::Circle { centre, radius: length("radius")? },
        "EllipticalArea" => Shape::Ellipse {
            centre,
            semi_major: length("semiMajor")?,
            semi_minor: length("semiMinor")?,
            orientation: angle("angle")?,
        },
        // Despite its name, `stopAngle` is measured from the start angle.
        "CircularArcArea" => Shape::Arc {
            centre,
            inner_radius: length("inRadius")?,
            outer_radius: length("outRadius")?,
            start_angle: angle("startAngle")?,
            opening_angle: angle("stopAngle")?,
        },
        _ => Shape::Point(centre),
    })
}

fn unit(shape: Element<'_, '_>, name: &str, known: &[(&str, f64)]) -> Result<f64, Error> {
    let Some(element) = shape.child(name) else { return Ok(1.0) };
    let text = element.text();
    let singular = text.strip_suffix(['s', 'S']).unwrap_or(&text);
    let found = known.iter().find(|(unit, _)| unit.eq_ignore_ascii_case(singular));
    found.map(|&(_, factor)| factor).ok_or_else(|| element.invalid("a known unit", &text))
}

fn point(coord: Element<'_, '_>) -> Result<Point, Error> {
    coord.point(&coord.required("X")?.text(), &coord.required("Y")?.text())
}

fn points(parent: Element<'_, '_>) -> Result<Vec<Point>, Error> {
    parent.children_named("coord").map(point).collect()
}

fn ring(element: Element<'_, '_>) -> Result<Shape, Error> {
    let mut vertices = points(element)?;
    if vertices.len() > 3 && vertices.first() == vertices.last() {
        vertices.pop();
    }
    element.locate(Polygon::new(vertices)).map(Shape::Polygon)
}

fn rectangle(element: Element<'_, '_>) -> Result<Shape, Error> {
    let [one, other] = points(element)?[..] else {
        return Err(element.error(ErrorKind::Missing("a pair of coord")));
    };
    let corner = |a: Point, b: Point| element.locate(Point::new(a.latitude(), b.longitude()));
    element
        .locate(Polygon::new(vec![one, corner(one, other)?, other, corner(other, one)?]))
        .map(Shape::Polygon)
}

pub(super) fn write(out: &mut impl Write, shape: &Shape) -> fmt::Result {
    let mut around = |name, centre: Point, measures: &[(&str, f64)]| {
        out.element(name, &[("srsName", Some(WGS_84))], |out| {
            write_coord(out, centre)?;
            measures.iter().try_for_each(|(name, value)| out.leaf(name, &[], value))
        })
    };
    match *shape {
        Shape::Point(point) => around("Point", point, &[]),
        Shape::Circle { centre, radius } => around("CircularArea", centre, &[("radius", radius)]),
        Shape::Ellipse { centre, semi_major, semi_minor, orientation } => around(
            "EllipticalArea",
            centre,
            &[("angle", orientation), ("semiMajor", semi_major), ("semiMinor", semi_minor)],
        ),
        Shape::Arc { centre, inner_radius, outer_radius, start_angle, opening_angle } => {
            let measures = [
                ("inRadius", inner_radius),
                ("outRadius", outer_radius),
                ("startAngle", start_angle),
                ("stopAngle", opening_angle),
            ];
            around("CircularArcArea", centre, &measures)
        }
        Shape::Polygon(ref polygon) => {
            out.element("Polygon", &[("srsName", Some(WGS_84))], |out| {
                out.write_str("<outerBoundaryIs><LinearRing>")?;
                polygon
                    .vertices()
                    .chain(polygon.vertices().take(1))
                    .try_for_each(|vertex| write_coord(out, vertex))?;
                out.write_str("</LinearRing></outerBoundaryIs>")
            })
        }
    }
}

fn write_coord(out: &mut impl Write, point: Point) -> fmt::Result {
    out.element("coord", &[], |out| {
        out.element("X", &[], |out| write_dms(out, point.latitude(), Axis::Latitude))?;
        out.element("Y", &[], |out| write_dms(out, point.longitude(), Axis::Longitude))
    })
}

/// To a thousandth of a second, which is 3 cm.
fn write_dms(out: &mut impl Write, degrees: f64, axis: Axis) -> fmt::Result {
    let thousandths = (degrees.abs() * 3_600_000.0).round() as u32;
    let (minutes, seconds) = (thousandths / 60_000, f64::from(thousandths % 60_000) / 1000.0);
    let hemisphere = axis.letters()[usize::from(degrees < 0.0)];
    write!(out, "{} {:02} {seconds:06.3}{hemisphere}", minutes / 60, minutes % 60)
}
