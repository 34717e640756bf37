//! The coordinate reference systems that `srsName` may name (MLP 3.5 5.3.14.2, 5.3.144).

use crate::gad::Point;
use crate::xml::{Element, Error, Notation, epsg_code};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum System {
    /// WGS 84 in degrees, where X is the latitude.
    Geographic,
    /// WGS 84 in metres, where X is the easting.
    Utm { zone: u32, is_south: bool },
}

impl System {
    /// The system of this name, if it is one that is converted.
    pub fn named(name: &str) -> Option<Self> {
        let code = epsg_code(name);
        match code.parse() {
            Ok(4326 | 4979) => Some(Self::Geographic),
            Ok(code @ 32601..=32660) => Some(Self::Utm { zone: code % 100, is_south: false }),
            Ok(code @ 32701..=32760) => Some(Self::Utm { zone: code % 100, is_south: true }),
            Ok(_) => None,
            Err(_) => {
                let word = code.replace([' ', '-', '_'], "");
                (word.is_empty() || word.eq_ignore_ascii_case("WGS84")).then_some(Self::Geographic)
            }
        }
    }

    /// A coordinate with a `Zone` is in UTM, whether or not `srsName` says so (MLP 3.5 5.3.147).
    fn with_zone_of(self, coord: Element<'_, '_>) -> Result<Self, Error> {
        let Some(element) = coord.child("Zone") else { return Ok(self) };
        let (text, hemisphere) = (element.text(), coord.child("Hemisphere"));
        let zone = text.parse().ok().filter(|zone| (1..=60).contains(zone));
        let zone = zone.ok_or_else(|| element.invalid("a zone from 1 to 60", &text))?;
        let is_south = match (hemisphere.map(Element::text).as_deref(), self) {
            (None, Self::Utm { is_south, .. }) => is_south,
            (None, Self::Geographic) => return coord.required("Hemisphere").map(|_| self),
            (Some("NORTH"), _) => false,
            (Some("SOUTH"), _) => true,
            (Some(other), _) => return Err(coord.invalid("the Hemisphere NORTH or SOUTH", other)),
        };
        let own = Self::Utm { zone, is_south };
        if self != Self::Geographic && self != own {
            return Err(element.invalid("the zone and hemisphere of srsName", &text));
        }
        Ok(own)
    }

    pub fn point(self, coord: Element<'_, '_>) -> Result<Point, Error> {
        let (x, y) = (coord.required("X")?, coord.required("Y")?);
        let Self::Utm { zone, is_south } = self.with_zone_of(coord)? else {
            return coord.point(&x.text(), &y.text(), Notation::Packed);
        };
        let metres = |element: Element<'_, '_>, most: f64, expected| {
            let inside = Some(element.number()?).filter(|metres| (0.0..=most).contains(metres));
            inside.ok_or_else(|| element.invalid(expected, &element.text()))
        };
        // Countries stretch one zone over their neighbours', so an easting may pass 1,000 km.
        let easting = metres(x, 2e6, "a UTM easting in metres")? - FALSE_EASTING;
        let northing = metres(y, SOUTHERN_FALSE_NORTHING, "a UTM northing in metres")?
            - if is_south { SOUTHERN_FALSE_NORTHING } else { 0.0 };
        let (latitude, east) = inverse_transverse_mercator(easting, northing);
        let longitude = (f64::from(zone) * 6.0 - 3.0 + east).rem_euclid(360.0) - 180.0;
        coord.locate(Point::new(latitude, longitude))
    }
}

const FALSE_EASTING: f64 = 500_000.0;
const SOUTHERN_FALSE_NORTHING: f64 = 10_000_000.0;

/// The latitude, and the degrees east of the central meridian, by Krüger's series to the third
/// order, which is right to a millimetre within a zone.
fn inverse_transverse_mercator(easting: f64, northing: f64) -> (f64, f64) {
    const EQUATORIAL_RADIUS: f64 = 6_378_137.0;
    const FLATTENING: f64 = 1.0 / 298.257_223_563;
    const CENTRAL_SCALE: f64 = 0.9996;
    let n = FLATTENING / (2.0 - FLATTENING);
    let (n2, n3) = (n * n, n * n * n);
    let radius = CENTRAL_SCALE * EQUATORIAL_RADIUS / (1.0 + n) * (1.0 + n2 / 4.0 + n2 * n2 / 64.0);
    let beta =
        [n / 2.0 - n2 * 2.0 / 3.0 + n3 * 37.0 / 96.0, n2 / 48.0 + n3 / 15.0, n3 * 17.0 / 480.0];
    let delta =
        [2.0 * n - n2 * 2.0 / 3.0 - 2.0 * n3, n2 * 7.0 / 3.0 - n3 * 8.0 / 5.0, n3 * 56.0 / 15.0];
    let series = |factors: [f64; 3], term: &dyn Fn(f64) -> f64| -> f64 {
        factors.into_iter().zip([2.0, 4.0, 6.0]).map(|(factor, k)| factor * term(k)).sum()
    };

    let (north, east) = (northing / radius, easting / radius);
    let sphere_north = north - series(beta, &|k| (k * north).sin() * (k * east).cosh());
    let sphere_east = east - series(beta, &|k| (k * north).cos() * (k * east).sinh());
    let conformal = (sphere_north.sin() / sphere_east.cosh()).asin();
    let latitude = conformal + series(delta, &|k| (k * conformal).sin());
    (latitude.to_degrees(), sphere_east.sinh().atan2(sphere_north.cos()).to_degrees())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::xml::Document;

    fn point(system: &str, zone: &str) -> Result<Point, Error> {
        let coord = format!("<coord><X>602065</X><Y>5340354</Y>{zone}</coord>");
        System::named(system).unwrap().point(Document::parse(coord.as_bytes())?.root())
    }

    #[test]
    fn a_zone_makes_a_coordinate_utm_and_must_agree_with_the_system() {
        let zone = "<Zone>33</Zone><Hemisphere>NORTH</Hemisphere>";
        let vienna = point("EPSG:32633", "").unwrap();
        assert!((vienna.latitude() - 48.2085).abs() < 1e-3, "{vienna}");
        assert_eq!(point("", zone).unwrap(), vienna);
        assert_eq!(point("EPSG:32633", zone).unwrap(), vienna);
        assert!(point("EPSG:32734", zone).is_err() && point("", "<Zone>33</Zone>").is_err());
    }
}
