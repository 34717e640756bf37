//! The shapes of MLP.

use std::borrow::Cow;
use std::fmt::{self, Write};

use super::reference::System;
use crate::gad::{Point, Polygon, Position, Shape};
use crate::xml::{Axis, Element, Error, ErrorKind, Faults, Tags, text_step};

const WGS_84: &str = "www.epsg.org#4326";

/// The shape in a `shape` element; of a collection, the first.
fn first_shape<'d, 'a>(parent: Element<'d, 'a>) -> Result<Element<'d, 'a>, Error> {
    let element =
        parent.children().next().ok_or_else(|| parent.error(ErrorKind::Missing("a shape")))?;
    match element.name() {
        "MultiPoint" | "MultiPolygon" | "MultiLineString" => first_shape(element),
        _ => Ok(element),
    }
}

pub(super) fn is_line(parent: Element<'_, '_>) -> bool {
    first_shape(parent).is_ok_and(|shape| shape.name() == "LineString")
}

/// The `srsName` that holds for a `shape` element: its shape's, or else its collection's.
pub(super) fn reference_system<'a>(parent: Element<'_, 'a>) -> Option<Cow<'a, str>> {
    let shape = first_shape(parent).ok()?;
    let ring = shape.child("outerBoundaryIs").and_then(|boundary| boundary.child("LinearRing"));
    std::iter::successors(ring.or(Some(shape)), |inner| inner.parent())
        .find_map(|element| element.attribute("srsName"))
}

/// Reads the content of a `shape` element.
pub(super) fn read(
    parent: Element<'_, '_>,
    system: System,
    faults: &mut Faults,
) -> Result<Position, Error> {
    let element = first_shape(parent)?;
    let is_in_degrees =
        |coord: &Element<'_, '_>| system == System::Geographic && coord.child("Zone").is_none();
    let first = element.descendants().find(|own| own.name() == "coord").filter(is_in_degrees);
    let texts = ["X", "Y"].map(|axis| first.and_then(|coord| coord.child_text(axis)));
    let step = text_step(texts.iter().filter_map(Option::as_deref));
    Ok(position(element, system, faults)?.written_in_steps_of(step))
}

fn position(
    element: Element<'_, '_>,
    system: System,
    faults: &mut Faults,
) -> Result<Position, Error> {
    let shape = match element.name() {
        "Polygon" => {
            // Some servers send their only ring as an inner boundary.
            let boundary = faults.or_misplaced(
                element.required("outerBoundaryIs"),
                element.child("innerBoundaryIs"),
            )?;
            ring(boundary.required("LinearRing")?, system)?
        }
        "LinearRing" => ring(element, system)?,
        "LineString" => line(element, system)?,
        "Box" => rectangle(element, system)?,
        "Point" | "CircularArea" | "EllipticalArea" | "CircularArcArea" => {
            return centred(element, system, faults);
        }
        other => return Err(element.invalid("a point, a line or an area", other)),
    };
    element.locate(Position::new(shape))
}

/// Where only the extent is at fault, the centre is still worth having.
fn centred(
    element: Element<'_, '_>,
    system: System,
    faults: &mut Faults,
) -> Result<Position, Error> {
    let coord = element.required("coord")?;
    let centre = system.point(coord)?;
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
    let metres = unit(element, "distanceUnit", LENGTHS)?.unwrap_or(1.0);
    let in_radians = unit(element, "angularUnit", &[("degree", false), ("radian", true)])?;
    let length = |name| Ok::<_, Error>(element.required(name)?.number()? * metres);
    let angle = |name| match in_radians {
        Some(true) => element.required(name)?.radians(),
        _ => element.required(name)?.number(),
    };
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

fn unit<T: Copy>(
    shape: Element<'_, '_>,
    name: &str,
    known: &[(&str, T)],
) -> Result<Option<T>, Error> {
    let Some(element) = shape.child(name) else { return Ok(None) };
    let text = element.text();
    let singular = text.strip_suffix(['s', 'S']).unwrap_or(&text);
    let found = known.iter().find(|(unit, _)| unit.eq_ignore_ascii_case(singular));
    found.map(|&(_, unit)| Some(unit)).ok_or_else(|| element.invalid("a known unit", &text))
}

fn points(parent: Element<'_, '_>, system: System) -> Result<Vec<Point>, Error> {
    parent.children_named("coord").map(|coord| system.point(coord)).collect()
}

/// The circle around a line, which is that around the polygon that runs along it twice.
fn line(element: Element<'_, '_>, system: System) -> Result<Shape, Error> {
    let outline = Polygon::new(points(element, system)?.repeat(2))
        .map_err(|_| element.error(ErrorKind::Missing("a second coord")))?;
    let outline = element.locate(Position::new(Shape::Polygon(outline)))?;
    let radius = outline.horizontal_uncertainty().unwrap_or_default();
    Ok(Shape::Circle { centre: outline.centre(), radius })
}

fn ring(element: Element<'_, '_>, system: System) -> Result<Shape, Error> {
    let mut vertices = points(element, system)?;
    if vertices.len() > 3 && vertices.first() == vertices.last() {
        vertices.pop();
    }
    element.locate(Polygon::new(vertices)).map(Shape::Polygon)
}

fn rectangle(element: Element<'_, '_>, system: System) -> Result<Shape, Error> {
    let [one, other] = points(element, system)?[..] else {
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
