//! Reading the GML shapes of RFC 5491 5.2.

use super::ring;
use crate::gad::{Point, Polygon, Position, Shape};
use crate::xml::{Element, Error, ErrorKind, Faults, Notation, epsg_code, text_step};

pub(super) const CRS_2D: &str = "urn:ogc:def:crs:EPSG::4326";
pub(super) const CRS_3D: &str = "urn:ogc:def:crs:EPSG::4979";
pub(super) const METRES: &str = "urn:ogc:def:uom:EPSG::9001";
pub(super) const DEGREES: &str = "urn:ogc:def:uom:EPSG::9102";
const RADIANS: &str = "urn:ogc:def:uom:EPSG::9101";

/// A point with its altitude, if it has one.
type Place = (Point, Option<f64>);

/// The position of `element`, if that is a shape.
pub(super) fn read(
    element: Element<'_, '_>,
    faults: &mut Faults,
) -> Option<Result<Position, Error>> {
    let read = match element.name() {
        "Point" => Reader::point,
        "Circle" | "Sphere" => Reader::circle,
        "Ellipse" | "Ellipsoid" => Reader::ellipse,
        "ArcBand" => Reader::arc_band,
        "Polygon" | "Prism" => Reader::polygon,
        _ => return None,
    };
    let first =
        element.descendants().find(|own| matches!(own.name(), "pos" | "posList" | "coordinates"));
    let step = first.and_then(|own| text_step(words(&own.text())));
    let position = Reader::new(element, faults).and_then(|mut reader| read(&mut reader));
    Some(position.map(|position| position.written_in_steps_of(step)))
}

struct Reader<'d, 'a, 'f> {
    shape: Element<'d, 'a>,
    is_solid: bool,
    /// Whether the reference system has altitudes.
    is_3d: bool,
    faults: &'f mut Faults,
}

impl<'d, 'a, 'f> Reader<'d, 'a, 'f> {
    fn new(shape: Element<'d, 'a>, faults: &'f mut Faults) -> Result<Self, Error> {
        let is_solid = matches!(shape.name(), "Sphere" | "Ellipsoid" | "Prism");
        let name = faults.tolerate(shape.required_attribute("srsName"));
        let is_3d = match name.as_deref().map(epsg_code) {
            None => is_solid,
            Some(code) if code == epsg_code(CRS_2D) => false,
            Some(code) if code == epsg_code(CRS_3D) => true,
            Some(_) => {
                return Err(
                    shape.invalid("EPSG 4326 or 4979 as srsName", &name.unwrap_or_default())
                );
            }
        };
        let may_be_3d = is_solid || (is_3d && matches!(shape.name(), "Point" | "Polygon"));
        let proper = if may_be_3d { CRS_3D } else { CRS_2D };
        if let Some(name) = name.filter(|name| !name.eq_ignore_ascii_case(proper)) {
            faults.deviations.push(shape.invalid(proper, &name));
        }
        if let Some((inner, name)) =
            shape.descendants().find_map(|inner| Some((inner, inner.attribute("srsName")?)))
        {
            faults.deviations.push(inner.invalid("srsName on the outermost shape only", &name));
        }
        Ok(Self { shape, is_solid, is_3d, faults })
    }

    fn point(&mut self) -> Result<Position, Error> {
        let (point, altitude) = self.centre()?;
        self.position(Shape::Point(point), altitude, None)
    }

    fn circle(&mut self) -> Result<Position, Error> {
        let (centre, altitude) = self.centre()?;
        let radius = self.length("radius")?;
        self.position(Shape::Circle { centre, radius }, altitude, self.is_solid.then_some(radius))
    }

    fn ellipse(&mut self) -> Result<Position, Error> {
        let (centre, altitude) = self.centre()?;
        let (semi_major, semi_minor) =
            (self.length("semiMajorAxis")?, self.length("semiMinorAxis")?);
        let vertical = self.is_solid.then(|| self.length("verticalAxis")).transpose()?;
        let orientation = self.angle("orientation")?;
        self.position(
            Shape::Ellipse { centre, semi_major, semi_minor, orientation },
            altitude,
            vertical,
        )
    }

    fn arc_band(&mut self) -> Result<Position, Error> {
        let (centre, altitude) = self.centre()?;
        let (inner_radius, outer_radius) =
            (self.length("innerRadius")?, self.length("outerRadius")?);
        let (start_angle, opening_angle) = (self.angle("startAngle")?, self.angle("openingAngle")?);
        self.position(
            Shape::Arc { centre, inner_radius, outer_radius, start_angle, opening_angle },
            altitude,
            None,
        )
    }

    fn polygon(&mut self) -> Result<Position, Error> {
        let base = if self.is_solid {
            self.shape.required("base")?.required("Polygon")?
        } else {
            self.shape
        };
        let ring = base.required("exterior")?.required("LinearRing")?;
        let mut places = match ring.child("posList") {
            Some(list) => self.places(list)?,
            None => {
                ring.children_named("pos").map(|pos| self.place(pos)).collect::<Result<_, _>>()?
            }
        };
        match places[..] {
            [first, .., last] if first.0 == last.0 => _ = places.pop(),
            _ => self
                .faults
                .deviations
                .push(ring.error(ErrorKind::Missing("the first point again at the end"))),
        }
        let vertices: Vec<_> = places.iter().map(|place| place.0).collect();
        let mut deviates =
            |expected, found| self.faults.deviations.push(ring.invalid(expected, found));
        if ring::crosses_itself(&vertices) {
            deviates("edges that do not cross", "a crossing");
        } else if ring::is_clockwise(&vertices) {
            deviates("vertices in counter-clockwise order", "clockwise");
        }
        if places.iter().any(|place| place.1 != places[0].1) {
            deviates("one altitude for all vertices", "several");
        }
        let polygon = ring.locate(Polygon::new(vertices))?;
        let half_height =
            self.is_solid.then(|| self.length("height")).transpose()?.map(|height| height / 2.0);
        let middle = places[0].1.map(|base| base + half_height.unwrap_or(0.0));
        self.position(Shape::Polygon(polygon), middle, half_height.map(f64::abs))
    }

    fn position(
        &self,
        shape: Shape,
        altitude: Option<f64>,
        uncertainty: Option<f64>,
    ) -> Result<Position, Error> {
        let position = self.shape.locate(Position::new(shape))?;
        match altitude {
            Some(altitude) => self.shape.locate(position.with_altitude(altitude, uncertainty)),
            None => Ok(position),
        }
    }

    fn centre(&mut self) -> Result<Place, Error> {
        // RFC 4119 used `gml:coordinates`, which RFC 5491 replaced.
        let pos = self.shape.child("coordinates").map_or_else(|| self.shape.required("pos"), Ok)?;
        self.place(pos)
    }

    fn place(&mut self, pos: Element<'_, '_>) -> Result<Place, Error> {
        let text = pos.text();
        let mut words = words(&text);
        let (Some(latitude), Some(longitude), altitude, None) =
            (words.next(), words.next(), words.next(), words.next())
        else {
            return Err(pos.invalid("two or three coordinates", &text));
        };
        if altitude.is_some() != self.is_3d {
            self.faults.deviations.push(pos.invalid("as many coordinates as srsName has", &text));
        }
        if pos.name() == "pos" && text.contains(',') {
            self.faults.deviations.push(pos.invalid("white space between coordinates", &text));
        }
        place(pos, latitude, longitude, altitude)
    }

    fn places(&self, list: Element<'_, '_>) -> Result<Vec<Place>, Error> {
        let text = list.text();
        let words: Vec<_> = words(&text).collect();
        let places = words.chunks_exact(if self.is_3d { 3 } else { 2 });
        if !places.remainder().is_empty() {
            return Err(list.invalid("as many coordinates for each point as srsName has", &text));
        }
        places.map(|words| place(list, words[0], words[1], words.get(2).copied())).collect()
    }

    fn length(&mut self, name: &'static str) -> Result<f64, Error> {
        self.measure(name, &[METRES])
    }

    fn angle(&mut self, name: &'static str) -> Result<f64, Error> {
        self.measure(name, &[DEGREES, RADIANS])
    }

    /// In the first of `units`, which is also assumed where none is given.
    fn measure(&mut self, name: &'static str, units: &[&'static str]) -> Result<f64, Error> {
        let element = self.shape.required(name)?;
        let given = self.faults.tolerate(element.required_attribute("uom"));
        let given = given.unwrap_or(units[0].into());
        let unit = units.iter().find(|known| epsg_code(known) == epsg_code(&given));
        let unit = *unit.ok_or_else(|| element.invalid(units[0], &given))?;
        if !unit.eq_ignore_ascii_case(&given) {
            self.faults.deviations.push(element.invalid(unit, &given));
        }
        if unit == RADIANS { element.radians() } else { element.number() }
    }
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| c.is_ascii_whitespace() || c == ',').filter(|word| !word.is_empty())
}

fn place(
    element: Element<'_, '_>,
    latitude: &str,
    longitude: &str,
    altitude: Option<&str>,
) -> Result<Place, Error> {
    let altitude = altitude.map(|text| element.read(text, "an altitude")).transpose()?;
    // Only RFC 4119's `coordinates` had minutes and seconds.
    let notation =
        if element.name() == "coordinates" { Notation::Sexagesimal } else { Notation::Decimal };
    Ok((element.point(latitude, longitude, notation)?, altitude))
}
