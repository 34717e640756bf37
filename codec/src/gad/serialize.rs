//! The serialized forms of positions and velocities: flat maps of quantities, with their units.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Error, Point, Polygon, Position, Shape, Velocity};

#[derive(Serialize, Deserialize)]
struct Degrees {
    latitude: f64,
    longitude: f64,
}

impl Serialize for Point {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Degrees { latitude: self.latitude, longitude: self.longitude }.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Point {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Degrees { latitude, longitude } = Degrees::deserialize(deserializer)?;
        Self::new(latitude, longitude).map_err(D::Error::custom)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "shape", rename_all = "lowercase")]
enum Extent {
    Point,
    Circle { radius_m: f64 },
    Ellipse { semi_major_m: f64, semi_minor_m: f64, orientation_deg: f64 },
    Arc { inner_radius_m: f64, outer_radius_m: f64, start_angle_deg: f64, opening_angle_deg: f64 },
    Polygon { vertices: Vec<Point> },
}

#[derive(Serialize, Deserialize)]
struct PositionForm {
    #[serde(flatten)]
    centre: Point,
    #[serde(flatten)]
    extent: Extent,
    #[serde(skip_serializing_if = "Option::is_none")]
    altitude_m: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    vertical_uncertainty_m: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    confidence: Option<u8>,
    #[serde(skip_serializing_if = "Option::is_none")]
    vertical_confidence: Option<u8>,
}

/// The quantities alone: to keep the raw codes, store [`Position::to_octets`].
impl Serialize for Position {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let extent = match self.shape {
            Shape::Point(_) => Extent::Point,
            Shape::Circle { radius, .. } => Extent::Circle { radius_m: radius },
            Shape::Ellipse { semi_major, semi_minor, orientation, .. } => Extent::Ellipse {
                semi_major_m: semi_major,
                semi_minor_m: semi_minor,
                orientation_deg: orientation,
            },
            Shape::Arc { inner_radius, outer_radius, start_angle, opening_angle, .. } => {
                Extent::Arc {
                    inner_radius_m: inner_radius,
                    outer_radius_m: outer_radius,
                    start_angle_deg: start_angle,
                    opening_angle_deg: opening_angle,
                }
            }
            Shape::Polygon(ref polygon) => {
                Extent::Polygon { vertices: polygon.vertices().collect() }
            }
        };
        let form = PositionForm {
            centre: self.centre(),
            extent,
            altitude_m: self.altitude,
            vertical_uncertainty_m: self.vertical_uncertainty,
            confidence: self.confidence,
            vertical_confidence: self.vertical_confidence,
        };
        form.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Position {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        PositionForm::deserialize(deserializer)?.into_position().map_err(D::Error::custom)
    }
}

impl PositionForm {
    fn into_position(self) -> Result<Position, Error> {
        let centre = self.centre;
        let mut position = Position::new(match self.extent {
            Extent::Point => Shape::Point(centre),
            Extent::Circle { radius_m } => Shape::Circle { centre, radius: radius_m },
            Extent::Ellipse { semi_major_m, semi_minor_m, orientation_deg } => Shape::Ellipse {
                centre,
                semi_major: semi_major_m,
                semi_minor: semi_minor_m,
                orientation: orientation_deg,
            },
            Extent::Arc { inner_radius_m, outer_radius_m, start_angle_deg, opening_angle_deg } => {
                Shape::Arc {
                    centre,
                    inner_radius: inner_radius_m,
                    outer_radius: outer_radius_m,
                    start_angle: start_angle_deg,
                    opening_angle: opening_angle_deg,
                }
            }
            Extent::Polygon { vertices } => Shape::Polygon(Polygon::new(vertices)?),
        })?;
        if let Some(altitude) = self.altitude_m {
            position = position.with_altitude(altitude, self.vertical_uncertainty_m)?;
        }
        position
            .with_confidence(self.confidence.unwrap_or(0))?
            .with_vertical_confidence(self.vertical_confidence.unwrap_or(0))
    }
}

#[derive(Serialize, Deserialize)]
struct VelocityForm {
    bearing_deg: u16,
    speed_kmh: u16,
    #[serde(skip_serializing_if = "Option::is_none")]
    vertical_speed_kmh: Option<i16>,
    #[serde(skip_serializing_if = "Option::is_none")]
    uncertainty_kmh: Option<u8>,
    #[serde(skip_serializing_if = "Option::is_none")]
    vertical_uncertainty_kmh: Option<u8>,
}

impl Serialize for Velocity {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let form = VelocityForm {
            bearing_deg: self.bearing,
            speed_kmh: self.speed,
            vertical_speed_kmh: self.vertical_speed(),
            uncertainty_kmh: self.uncertainty(),
            vertical_uncertainty_kmh: self.vertical_uncertainty(),
        };
        form.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Velocity {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        VelocityForm::deserialize(deserializer)?.into_velocity().map_err(D::Error::custom)
    }
}

impl VelocityForm {
    fn into_velocity(self) -> Result<Velocity, Error> {
        let mut velocity = Velocity::new(self.bearing_deg, self.speed_kmh)?;
        if let Some(speed) = self.vertical_speed_kmh {
            let speed = super::within("vertical speed", -255.0, 255.0, speed)?;
            velocity = velocity.with_vertical(speed < 0, speed.unsigned_abs() as u8);
        }
        velocity = self.uncertainty_kmh.map_or(velocity, |code| velocity.with_uncertainty(code));
        Ok(self
            .vertical_uncertainty_kmh
            .map_or(velocity, |code| velocity.with_vertical_uncertainty(code)))
    }
}
