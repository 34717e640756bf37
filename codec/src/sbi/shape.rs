//! `GeographicArea` (TS 29.572 6.1.6.2.5 to .15): the shapes of TS 23.032 in degrees and metres.

use std::ops::RangeInclusive;

use serde_json::{Value, json};

use super::Error;
use crate::gad::{self, Point, Polygon, Position, Shape};

const ALTITUDE: RangeInclusive<f64> = -32767.0..=32767.0;
const UNCERTAINTY: RangeInclusive<f64> = 0.0..=f64::INFINITY;
const ANGLE: RangeInclusive<f64> = 0.0..=360.0;
const VERTICES: RangeInclusive<usize> = 3..=15;

/// A value with the path that leads to it.
struct Member<'a> {
    path: String,
    value: &'a Value,
}

impl Member<'_> {
    fn get(&self, name: &str) -> Result<Self, Error> {
        let path = format!("{}.{name}", self.path);
        match self.value.get(name) {
            None | Some(Value::Null) => Err(Error::Missing(path)),
            Some(value) => Ok(Self { path, value }),
        }
    }

    fn invalid(&self, expected: impl Into<String>) -> Error {
        const QUOTED: usize = 40;
        let found = self.value.to_string().chars().take(QUOTED).collect();
        Error::Invalid { path: self.path.clone(), expected: expected.into(), found }
    }

    fn number(&self, name: &str, range: RangeInclusive<f64>) -> Result<f64, Error> {
        let member = self.get(name)?;
        member.value.as_f64().filter(|number| range.contains(number)).ok_or_else(|| {
            member.invalid(match range.into_inner() {
                (least, f64::INFINITY) => format!("a number from {least}"),
                (least, most) => format!("{least} to {most}"),
            })
        })
    }

    fn checked<T>(&self, result: Result<T, gad::Error>) -> Result<T, Error> {
        result.map_err(|error| self.invalid(format!("a shape on Earth ({error})")))
    }

    fn point(&self) -> Result<Point, Error> {
        let latitude = self.number("lat", -90.0..=90.0)?;
        self.checked(Point::new(latitude, self.number("lon", -180.0..=180.0)?))
    }

    fn ellipse(&self) -> Result<Shape, Error> {
        let (centre, ellipse) = (self.get("point")?.point()?, self.get("uncertaintyEllipse")?);
        Ok(Shape::Ellipse {
            centre,
            semi_major: ellipse.number("semiMajor", UNCERTAINTY)?,
            semi_minor: ellipse.number("semiMinor", UNCERTAINTY)?,
            orientation: ellipse.number("orientationMajor", 0.0..=180.0)?,
        })
    }

    fn arc(&self) -> Result<Shape, Error> {
        let centre = self.get("point")?.point()?;
        let inner_radius = self.number("innerRadius", 0.0..=327_675.0)?;
        Ok(Shape::Arc {
            centre,
            inner_radius,
            outer_radius: inner_radius + self.number("uncertaintyRadius", UNCERTAINTY)?,
            start_angle: self.number("offsetAngle", ANGLE)?,
            opening_angle: self.number("includedAngle", ANGLE)?,
        })
    }

    fn polygon(&self) -> Result<Shape, Error> {
        let list = self.get("pointList")?;
        let points = list.value.as_array().filter(|points| VERTICES.contains(&points.len()));
        let points = points.ok_or_else(|| list.invalid("3 to 15 points"))?.iter().enumerate();
        let vertices = points.map(|(index, value)| {
            Member { path: format!("{}[{index}]", list.path), value }.point()
        });
        self.checked(Polygon::new(vertices.collect::<Result<_, _>>()?)).map(Shape::Polygon)
    }
}

pub(super) fn read(name: &str, value: &Value) -> Result<Option<Position>, Error> {
    let area = Member { path: name.into(), value };
    let kind = area.get("shape")?;
    let kind = kind.value.as_str().ok_or_else(|| kind.invalid("the name of a shape"))?;
    let centre = || area.get("point")?.point();
    let shape = match kind {
        "POINT" | "POINT_ALTITUDE" => Shape::Point(centre()?),
        "POINT_UNCERTAINTY_CIRCLE" => {
            Shape::Circle { centre: centre()?, radius: area.number("uncertainty", UNCERTAINTY)? }
        }
        "POINT_UNCERTAINTY_ELLIPSE" | "POINT_ALTITUDE_UNCERTAINTY" => area.ellipse()?,
        "ELLIPSOID_ARC" => area.arc()?,
        "POLYGON" => area.polygon()?,
        _ => return Ok(None),
    };
    let has_confidence = matches!(shape, Shape::Ellipse { .. } | Shape::Arc { .. });
    let mut position = area.checked(Position::new(shape))?;
    if kind.starts_with("POINT_ALTITUDE") {
        let altitude = area.number("altitude", ALTITUDE)?;
        let uncertainty = has_confidence.then(|| area.number("uncertaintyAltitude", UNCERTAINTY));
        position = area.checked(position.with_altitude(altitude, uncertainty.transpose()?))?;
    }
    if has_confidence {
        let percent = area.number("confidence", 0.0..=100.0)?;
        position = area.checked(position.with_confidence(percent.round() as u8))?;
    }
    Ok(Some(position))
}

/// The JSON of a `GeographicArea`. What its shape has no member for is left out.
pub fn geographic_area(position: &Position) -> String {
    let coordinates = |point: Point| json!({"lon": point.longitude(), "lat": point.latitude()});
    let (point, confidence) = (coordinates(position.centre()), position.confidence().unwrap_or(0));
    let whole = |number: f64| number.round() as u32;
    let ellipse = || {
        let (major, minor, orientation) = position.shape().axes();
        let orientation = whole(orientation.rem_euclid(180.0));
        json!({"semiMajor": major, "semiMinor": minor, "orientationMajor": orientation})
    };
    let area = match (position.shape(), position.altitude(), position.vertical_uncertainty()) {
        (Shape::Point(_), None, _) => json!({"shape": "POINT", "point": point}),
        (Shape::Point(_), Some(altitude), _) => {
            json!({"shape": "POINT_ALTITUDE", "point": point, "altitude": altitude})
        }
        (Shape::Polygon(polygon), ..) => {
            json!({"shape": "POLYGON", "pointList": polygon.vertices().map(coordinates).collect::<Value>()})
        }
        (&Shape::Arc { inner_radius, outer_radius, start_angle, opening_angle, .. }, ..) => json!({
            "shape": "ELLIPSOID_ARC",
            "point": point,
            "innerRadius": whole(inner_radius.floor()),
            "uncertaintyRadius": outer_radius - inner_radius.floor(),
            "offsetAngle": whole(start_angle.rem_euclid(360.0)),
            "includedAngle": whole(opening_angle),
            "confidence": confidence,
        }),
        (_, Some(altitude), Some(uncertainty)) => json!({
            "shape": "POINT_ALTITUDE_UNCERTAINTY",
            "point": point,
            "altitude": altitude,
            "uncertaintyEllipse": ellipse(),
            "uncertaintyAltitude": uncertainty,
            "confidence": confidence,
        }),
        (Shape::Circle { radius, .. }, ..) => {
            json!({"shape": "POINT_UNCERTAINTY_CIRCLE", "point": point, "uncertainty": radius})
        }
        (Shape::Ellipse { .. }, ..) => json!({
            "shape": "POINT_UNCERTAINTY_ELLIPSE",
            "point": point,
            "uncertaintyEllipse": ellipse(),
            "confidence": confidence,
        }),
    };
    area.to_string()
}
