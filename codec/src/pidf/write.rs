//! Writing a presence document.

use std::fmt::{self, Write};

use super::namespace::{CIVIC, GEOPRIV, GML, PIDF, SHAPES};
use super::shape::{CRS_2D, CRS_3D, DEGREES, METRES};
use super::{CivicAddress, Location, Presence, ring};
use crate::gad::{Point, Polygon, Position, Shape};
use crate::xml::{DECLARATION, Tags};

const NAMESPACES: [(&str, Option<&str>); 4] = [
    ("xmlns", Some(PIDF)),
    ("xmlns:gp", Some(GEOPRIV)),
    ("xmlns:gml", Some(GML)),
    ("xmlns:gs", Some(SHAPES)),
];
const CIVIC_EXTENSIONS: &str = "urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr:ext";
const CONFIDENCE: &str = "urn:ietf:params:xml:ns:geopriv:conf";
const DYNAMIC: &str = "urn:ietf:params:xml:ns:pidf:geopriv10:dynamic";
const POLICY: &str = "urn:ietf:params:xml:ns:pidf:geopriv10:basicPolicy";

impl fmt::Display for Presence<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(DECLARATION)?;
        self.write(f)
    }
}

impl Presence<'_> {
    pub(crate) fn write(&self, out: &mut impl Write) -> fmt::Result {
        let [a, b, c, d] = NAMESPACES;
        out.element("presence", &[a, b, c, d, ("entity", Some(&self.entity))], |out| {
            self.locations.iter().enumerate().try_for_each(|(index, location)| {
                write!(out, "<tuple id=\"location{index}\"><status>")?;
                out.element("gp:geopriv", &[], |out| location.write(out))?;
                out.write_str("</status>")?;
                out.optional("timestamp", location.timestamp.as_ref())?;
                out.write_str("</tuple>")
            })
        })
    }
}

impl Location<'_> {
    /// What an element around [`write_bare`](Self::write_bare) has to declare.
    pub(crate) const SHAPE_NAMESPACES: [(&'static str, Option<&'static str>); 2] =
        [NAMESPACES[2], NAMESPACES[3]];

    /// Writes the shape and the address alone.
    pub(crate) fn write_bare(&self, out: &mut impl Write) -> fmt::Result {
        self.position.iter().try_for_each(|position| write_position(out, position))?;
        self.civic.iter().try_for_each(|civic| write_civic(out, civic))
    }

    fn write(&self, out: &mut impl Write) -> fmt::Result {
        out.element("gp:location-info", &[], |out| {
            self.write_bare(out)?;
            let Some(velocity) = self.velocity else { return Ok(()) };
            out.element("Dynamic", &[("xmlns", Some(DYNAMIC))], |out| {
                out.leaf("speed", &[], format_args!("{:.2}", velocity.metres_per_second()))?;
                out.leaf("heading", &[], velocity.bearing())
            })
        })?;
        out.element("gp:usage-rules", &[("xmlns:gbp", Some(POLICY))], |out| {
            out.optional("gbp:retransmission-allowed", self.retransmission_allowed)?;
            out.optional("gbp:retention-expiry", self.retention_expiry.as_ref())
        })?;
        out.optional("gp:method", self.method.as_ref())
    }
}

/// A field whose name is no XML name cannot be written, and is left out.
fn write_civic(out: &mut impl Write, civic: &CivicAddress<'_>) -> fmt::Result {
    let is_name = |name: &str| {
        name.starts_with(char::is_alphabetic)
            && name.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c))
    };
    out.element(
        "civicAddress",
        &[("xmlns", Some(CIVIC)), ("xml:lang", civic.language.as_deref())],
        |out| {
            civic.fields.iter().filter(|(name, _)| is_name(name)).try_for_each(|(name, value)| {
                let is_extension = ["PN", "MP", "STP", "HNP"].contains(&&**name);
                out.leaf(name, &[("xmlns", is_extension.then_some(CIVIC_EXTENSIONS))], value)
            })
        },
    )
}

/// A circle, ellipse or arc has no altitude in RFC 5491, unless its uncertainty makes it a solid.
fn write_position(out: &mut impl Write, position: &Position) -> fmt::Result {
    let solid = position.altitude().zip(position.vertical_uncertainty());
    let (major, minor, orientation) = position.shape().axes();
    let axes = [("gs:semiMajorAxis", METRES, major), ("gs:semiMinorAxis", METRES, minor)];
    let orientation = ("gs:orientation", DEGREES, orientation);
    let mut around = |name, altitude, measures: &[_]| {
        write_centred(out, name, (position.centre(), altitude), measures)
    };
    match (position.shape(), solid) {
        (Shape::Point(_), _) => around("gml:Point", position.altitude(), &[]),
        (&Shape::Arc { inner_radius, outer_radius, start_angle, opening_angle, .. }, _) => {
            let measures = [
                ("gs:innerRadius", METRES, inner_radius),
                ("gs:outerRadius", METRES, outer_radius),
                ("gs:startAngle", DEGREES, start_angle),
                ("gs:openingAngle", DEGREES, opening_angle),
            ];
            around("gs:ArcBand", None, &measures)
        }
        (Shape::Polygon(polygon), None) => write_polygon(out, polygon, position.altitude(), true),
        (Shape::Polygon(polygon), Some((middle, half))) => {
            out.element("gs:Prism", &[("srsName", Some(CRS_3D))], |out| {
                out.element("gs:base", &[], |out| {
                    write_polygon(out, polygon, Some(middle - half), false)
                })?;
                out.leaf("gs:height", &[("uom", Some(METRES))], 2.0 * half)
            })
        }
        (Shape::Circle { .. }, None) => around("gs:Circle", None, &[("gs:radius", METRES, major)]),
        (Shape::Circle { .. }, Some((altitude, vertical))) if vertical == major => {
            around("gs:Sphere", Some(altitude), &[("gs:radius", METRES, major)])
        }
        (_, None) => around("gs:Ellipse", None, &[axes[0], axes[1], orientation]),
        (_, Some((altitude, vertical))) => around(
            "gs:Ellipsoid",
            Some(altitude),
            &[axes[0], axes[1], ("gs:verticalAxis", METRES, vertical), orientation],
        ),
    }?;
    position
        .confidence()
        .map_or(Ok(()), |percent| out.leaf("confidence", &[("xmlns", Some(CONFIDENCE))], percent))
}

fn reference_system(altitude: Option<f64>) -> &'static str {
    if altitude.is_some() { CRS_3D } else { CRS_2D }
}

fn write_centred(
    out: &mut impl Write,
    name: &str,
    (centre, altitude): (Point, Option<f64>),
    measures: &[(&str, &str, f64)],
) -> fmt::Result {
    out.element(name, &[("srsName", Some(reference_system(altitude)))], |out| {
        write_pos(out, centre, altitude)?;
        measures
            .iter()
            .try_for_each(|&(name, unit, value)| out.leaf(name, &[("uom", Some(unit))], value))
    })
}

fn write_polygon(
    out: &mut impl Write,
    polygon: &Polygon,
    altitude: Option<f64>,
    is_outermost: bool,
) -> fmt::Result {
    // TS 23.032 goes round a polygon clockwise, and RFC 5491 the other way.
    let mut vertices: Vec<_> = polygon.vertices().collect();
    if ring::is_clockwise(&vertices) {
        vertices[1..].reverse();
    }
    out.element(
        "gml:Polygon",
        &[("srsName", is_outermost.then(|| reference_system(altitude)))],
        |out| {
            out.element("gml:exterior", &[], |out| {
                out.element("gml:LinearRing", &[], |out| {
                    let mut ring = vertices.iter().chain(vertices.first());
                    ring.try_for_each(|&vertex| write_pos(out, vertex, altitude))
                })
            })
        },
    )
}

fn write_pos(out: &mut impl Write, point: Point, altitude: Option<f64>) -> fmt::Result {
    out.element("gml:pos", &[], |out| {
        write!(out, "{} {}", point.latitude(), point.longitude())?;
        altitude.map_or(Ok(()), |altitude| write!(out, " {altitude}"))
    })
}
