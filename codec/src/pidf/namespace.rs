//! The namespaces of PIDF-LO. A receiver that heeds them finds no location in the wrong one.

use crate::xml::{Element, Error, ErrorKind, Namespaces};

pub(super) const PIDF: &str = "urn:ietf:params:xml:ns:pidf";
pub(super) const GEOPRIV: &str = "urn:ietf:params:xml:ns:pidf:geopriv10";
pub(super) const GML: &str = "http://www.opengis.net/gml";
pub(super) const SHAPES: &str = "http://www.opengis.net/pidflo/1.0";
pub(super) const CIVIC: &str = "urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr";
const DATA_MODEL: &str = "urn:ietf:params:xml:ns:pidf:data-model";
const RFC_4119_GML: &str = "urn:opengis:specification:gml:schema-xsd:feature:v3.0";
const RFC_4119_CIVIC: &str = "urn:ietf:params:xml:ns:pidf:geopriv10:civicLoc";

/// The namespaces that an element on the way to a location may have, today's first.
fn allowed(name: &str) -> &'static [&'static str] {
    match name {
        "presence" | "tuple" | "status" => &[PIDF],
        "device" | "person" => &[DATA_MODEL],
        "geopriv" | "location-info" => &[GEOPRIV],
        "civicAddress" => &[CIVIC, RFC_4119_CIVIC],
        "Point" | "Polygon" | "exterior" | "LinearRing" | "pos" | "posList" | "coordinates" => {
            &[GML, RFC_4119_GML]
        }
        "Circle" | "Ellipse" | "ArcBand" | "Sphere" | "Ellipsoid" | "Prism" | "radius"
        | "semiMajorAxis" | "semiMinorAxis" | "verticalAxis" | "orientation" | "innerRadius"
        | "outerRadius" | "startAngle" | "openingAngle" | "base" | "height" => &[SHAPES],
        _ => &[],
    }
}

/// Whether PIDF-LO has an element of this name, and in the namespace that this one has.
pub(super) fn is_proper(element: Element<'_, '_>, namespaces: &Namespaces<'_>) -> bool {
    allowed(element.name()).contains(&namespaces.of(element))
}

/// The first of `elements` that has a name of PIDF-LO in another namespace.
pub(super) fn first_fault<'d, 'a: 'd>(
    mut elements: impl Iterator<Item = Element<'d, 'a>>,
    namespaces: &Namespaces<'_>,
) -> Option<Error> {
    elements.find_map(|element| {
        let expected = *allowed(element.name()).first()?;
        (!is_proper(element, namespaces)).then(|| {
            let found = namespaces.of(element).chars().take(100).collect();
            element.error(ErrorKind::Namespace { expected, found })
        })
    })
}
