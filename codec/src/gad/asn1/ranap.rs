//! The shapes and velocities of RANAP (TS 25.413 9.2.3.11).

use super::{carriers, shapes, velocities};
use crate::ranap::*;

shapes! {
    GeographicalArea, GaPolygonItem<'a>,
    Point: Point,
    PointWithUnCertainty: Circle,
    PointWithUncertaintyEllipse: Ellipse,
    PointWithAltitude: PointWithAltitude,
    PointWithAltitudeAndUncertaintyEllipsoid: Ellipsoid,
    EllipsoidArc: Arc,
}

// The misspellings are those of the standard's module.
velocities! {
    VelocityEstimate: HorizontalVelocity, HorizontalWithVerticalVelocity,
    HorizontalVelocityWithUncertainty, HorizontalWithVeritcalVelocityAndUncertainty
}

carriers! {
    GeographicalCoordinates<'_> { latitude_sign: south, latitude: latitude, longitude: longitude }
    GaAltitudeAndDirection<'_> { direction_of_altitude: depth, altitude: altitude }
    GaUncertaintyEllipse<'_> {
        uncertainty_semi_major: semi_major, uncertainty_semi_minor: semi_minor,
        orientation_of_major_axis: half_orientation
    }
    GaPoint<'_> { + geographical_coordinates }
    GaPolygonItem<'_> { + geographical_coordinates }
    GaPointWithUnCertainty<'_> { uncertainty_code: uncertainty + geographical_coordinates }
    GaPointWithUnCertaintyEllipse<'_> {
        confidence: confidence + uncertainty_ellipse, geographical_coordinates
    }
    GaPointWithAltitude<'_> { + altitude_and_direction, geographical_coordinates }
    GaPointWithAltitudeAndUncertaintyEllipsoid<'_> {
        uncertainty_altitude: altitude_uncertainty, confidence: confidence
        + geographical_coordinates, altitude_and_direction, uncertainty_ellipse
    }
    GaEllipsoidArc<'_> {
        inner_radius: inner_radius, uncertainty_radius: uncertainty, offset_angle: offset_angle,
        included_angle: included_angle, confidence: confidence + geographical_coordinates
    }

    HorizontalSpeedAndBearing { bearing: bearing, horizontal_speed: speed }
    VerticalVelocity { veritcal_speed: vertical_speed, veritcal_speed_direction: downward }
    HorizontalVelocity<'_> { + horizontal_speed_and_bearing }
    HorizontalWithVerticalVelocity<'_> { + horizontal_speed_and_bearing, veritcal_velocity }
    HorizontalVelocityWithUncertainty<'_> {
        uncertainty_speed: speed_uncertainty + horizontal_speed_and_bearing
    }
    HorizontalWithVerticalVelocityAndUncertainty<'_> {
        horizontal_uncertainty_speed: speed_uncertainty,
        vertical_uncertainty_speed: vertical_speed_uncertainty
        + horizontal_speed_and_bearing, veritcal_velocity
    }
}
