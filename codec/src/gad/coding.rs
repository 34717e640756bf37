//! Between codes and quantities (TS 23.032 clause 6).

#[allow(unused_imports, reason = "needed only where `std` is not linked")]
use super::float::Float;
use super::layout::Slot;
use super::scale::Scale;
use super::shape::Vertices;
use super::{Error, Field, Kind, Octets, Point, Polygon, Position, Shape};

const INNER_RADIUS_STEP: f64 = 5.0;
const ANGLE_STEP: f64 = 2.0;

/// The degrees in one step of latitude, and in one of longitude.
fn degree_steps(kind: Kind) -> (f64, f64) {
    let steps = if kind.is_high_accuracy() { 2_f64.powi(31) } else { 2_f64.powi(23) };
    (90.0 / steps, 180.0 / steps)
}

fn altitude_step(kind: Kind) -> f64 {
    if kind.is_high_accuracy() { 1.0 / 128.0 } else { 1.0 }
}

fn scale(kind: Kind, extended: bool, ordinary: Scale) -> Scale {
    match (kind.is_high_accuracy(), extended) {
        (false, _) => ordinary,
        (true, false) => Scale::HIGH_ACCURACY,
        (true, true) => Scale::EXTENDED,
    }
}

/// The one point of a shape, or the vertices of a polygon.
pub(super) fn points(octets: &Octets) -> impl Iterator<Item = Point> + Clone {
    let (latitude_step, longitude_step) = degree_steps(octets.kind());
    let (mut sign, mut latitude) = (1, 0);
    octets.codes().filter_map(move |(field, code)| {
        match field {
            Field::South => sign = 1 - 2 * code,
            Field::Latitude => latitude = sign * code,
            _ => {}
        }
        (field == Field::Longitude).then(|| Point {
            latitude: f64::from(latitude) * latitude_step,
            longitude: f64::from(code) * longitude_step,
        })
    })
}

pub(super) fn decode(octets: Octets) -> Position {
    let kind = octets.kind();
    let mut codes = [None; Field::VerticalExtendedRange as usize + 1];
    octets.codes().for_each(|(field, code)| codes[field as usize] = Some(code));
    let find = |field: Field| codes[field as usize];
    let code = |field| find(field).unwrap_or(0);
    let metres =
        |field| scale(kind, code(Field::ExtendedRange) == 1, Scale::HORIZONTAL).metres(code(field));
    let percent = |field| Some(code(field) as u8).filter(|percent| (1..=100).contains(percent));

    let centre = points(&octets).next().unwrap_or(Point { latitude: 0.0, longitude: 0.0 });
    let inner_radius = f64::from(code(Field::InnerRadius)) * INNER_RADIUS_STEP;
    let shape = match kind {
        Kind::Point | Kind::PointWithAltitude => Shape::Point(centre),
        Kind::Circle => Shape::Circle { centre, radius: metres(Field::Uncertainty) },
        Kind::Polygon => Shape::Polygon(Polygon(Vertices::Coded(octets))),
        Kind::Arc => Shape::Arc {
            centre,
            inner_radius,
            outer_radius: inner_radius + metres(Field::Uncertainty),
            start_angle: f64::from(code(Field::OffsetAngle)) * ANGLE_STEP,
            opening_angle: f64::from(code(Field::IncludedAngle) + 1) * ANGLE_STEP,
        },
        _ => Shape::Ellipse {
            centre,
            semi_major: metres(Field::SemiMajor),
            semi_minor: metres(Field::SemiMinor),
            orientation: code(Field::Orientation).into(),
        },
    };
    let vertical = scale(kind, code(Field::VerticalExtendedRange) == 1, Scale::VERTICAL);
    Position {
        text_step: None,
        shape,
        altitude: find(Field::Altitude)
            .map(|steps| f64::from(steps * (1 - 2 * code(Field::Depth))) * altitude_step(kind)),
        vertical_uncertainty: find(Field::AltitudeUncertainty).map(|code| vertical.metres(code)),
        confidence: percent(Field::Confidence),
        vertical_confidence: percent(Field::VerticalConfidence),
        octets: Some(octets),
    }
}

pub(super) fn encode(position: &Position, kind: Kind) -> Result<Octets, Error> {
    let polygon = match (kind, &position.shape) {
        (Kind::Polygon, Shape::Polygon(polygon)) => Some(polygon),
        (Kind::Polygon, _) => return Err(Error::NotConvertible(kind)),
        _ => None,
    };
    let mut vertices = polygon.into_iter().flat_map(Polygon::vertices);
    let count = vertices.clone().count();
    let mut point = position.centre();
    Octets::build(kind, count, |slot| {
        if slot.field == Field::South {
            point = vertices.next().unwrap_or(point);
        }
        match slot.field {
            Field::South | Field::Latitude | Field::Longitude => {
                Ok(coordinate_code(point, kind, slot))
            }
            Field::Confidence => Ok(position.confidence.unwrap_or(0).into()),
            Field::VerticalConfidence => Ok(position.vertical_confidence.unwrap_or(0).into()),
            Field::Depth
            | Field::Altitude
            | Field::AltitudeUncertainty
            | Field::VerticalExtendedRange => vertical_code(position, kind, slot),
            _ if kind == Kind::Arc => arc_code(&position.shape, slot),
            _ => ellipse_code(&position.shape, kind, slot.field),
        }
    })
}

fn coordinate_code(point: Point, kind: Kind, slot: Slot) -> i32 {
    let (latitude_step, longitude_step) = degree_steps(kind);
    match slot.field {
        Field::South => (point.latitude < 0.0).into(),
        Field::Latitude => {
            let degrees =
                if kind.is_high_accuracy() { point.latitude } else { point.latitude.abs() };
            ((degrees / latitude_step).floor() as i32).min(slot.most)
        }
        _ if point.longitude == 180.0 => slot.least,
        _ => (point.longitude / longitude_step).floor() as i32,
    }
}

/// Whether a scalable shape needs the extended range for this distance.
fn is_extended(kind: Kind, metres: f64) -> bool {
    matches!(kind, Kind::ScalableEllipse | Kind::ScalableEllipsoid)
        && metres > Scale::HIGH_ACCURACY.metres(255)
}

fn vertical_code(position: &Position, kind: Kind, slot: Slot) -> Result<i32, Error> {
    let altitude = position.altitude.ok_or(Error::NotConvertible(kind))?;
    let uncertainty = position.vertical_uncertainty.ok_or(Error::NotConvertible(kind));
    match slot.field {
        Field::Depth => Ok((altitude < 0.0).into()),
        Field::Altitude if kind.is_high_accuracy() => {
            Ok((altitude / altitude_step(kind)).floor() as i32)
        }
        Field::Altitude => Ok((altitude.abs() as i32).min(slot.most)),
        Field::VerticalExtendedRange => Ok(is_extended(kind, uncertainty?).into()),
        field => {
            scale(kind, is_extended(kind, uncertainty?), Scale::VERTICAL).code(field, uncertainty?)
        }
    }
}

fn arc_code(shape: &Shape, slot: Slot) -> Result<i32, Error> {
    let Shape::Arc { inner_radius, outer_radius, start_angle, opening_angle, .. } = *shape else {
        return Err(Error::NotConvertible(Kind::Arc));
    };
    let inner_steps = (inner_radius / INNER_RADIUS_STEP).floor().min(u16::MAX.into());
    match slot.field {
        Field::InnerRadius => Ok(inner_steps as i32),
        Field::OffsetAngle => Ok((start_angle.rem_euclid(360.0) / ANGLE_STEP) as i32 % 180),
        Field::IncludedAngle => Ok(((opening_angle / ANGLE_STEP).ceil() as i32 - 1).max(0)),
        field => Scale::HORIZONTAL.code(field, outer_radius - inner_steps * INNER_RADIUS_STEP),
    }
}

fn ellipse_code(shape: &Shape, kind: Kind, field: Field) -> Result<i32, Error> {
    let reach = shape.reach().ok_or(Error::NotConvertible(kind))?;
    let (semi_major, semi_minor, orientation) = shape.axes();
    let scale = scale(kind, is_extended(kind, reach), Scale::HORIZONTAL);
    match field {
        Field::ExtendedRange => Ok(is_extended(kind, reach).into()),
        Field::Orientation => Ok(orientation.round().rem_euclid(180.0) as i32),
        Field::SemiMajor => scale.code(field, semi_major),
        Field::SemiMinor => scale.code(field, semi_minor),
        _ => scale.code(field, reach),
    }
}
