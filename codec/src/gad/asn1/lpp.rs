//! The shapes and velocities of LPP (TS 37.355 6.4.1).

use super::{carriers, shapes, velocities};
use crate::lpp::*;

shapes! {
    LocationCoordinates, PolygonPoints,
    EllipsoidPoint: Point,
    EllipsoidPointWithUncertaintyCircle: Circle,
    EllipsoidPointWithUncertaintyEllipse: Ellipse,
    EllipsoidPointWithAltitude: PointWithAltitude,
    EllipsoidPointWithAltitudeAndUncertaintyEllipsoid: Ellipsoid,
    EllipsoidArc: Arc,
    HighAccuracyEllipsoidPointWithUncertaintyEllipseV1510: HighAccuracyEllipse,
    HighAccuracyEllipsoidPointWithAltitudeAndUncertaintyEllipsoidV1510: HighAccuracyEllipsoid,
    HaEllipsoidPointWithScalableUncertaintyEllipseV1680: ScalableEllipse,
    HaEllipsoidPointWithAltitudeAndScalableUncertaintyEllipsoidV1680: ScalableEllipsoid,
}

velocities! {
    Velocity: HorizontalVelocity, HorizontalWithVerticalVelocity,
    HorizontalVelocityWithUncertainty, HorizontalWithVerticalVelocityAndUncertainty
}

carriers! {
    EllipsoidPoint {
        latitude_sign: south, degrees_latitude: latitude, degrees_longitude: longitude
    }
    PolygonPoints {
        latitude_sign: south, degrees_latitude: latitude, degrees_longitude: longitude
    }
    EllipsoidPointWithUncertaintyCircle {
        latitude_sign: south, degrees_latitude: latitude, degrees_longitude: longitude,
        uncertainty: uncertainty
    }
    EllipsoidPointWithUncertaintyEllipse {
        latitude_sign: south, degrees_latitude: latitude, degrees_longitude: longitude,
        uncertainty_semi_major: semi_major, uncertainty_semi_minor: semi_minor,
        orientation_major_axis: orientation, confidence: confidence
    }
    EllipsoidPointWithAltitude {
        latitude_sign: south, degrees_latitude: latitude, degrees_longitude: longitude,
        altitude_direction: depth, altitude: altitude
    }
    EllipsoidPointWithAltitudeAndUncertaintyEllipsoid {
        latitude_sign: south, degrees_latitude: latitude, degrees_longitude: longitude,
        altitude_direction: depth, altitude: altitude, uncertainty_altitude: altitude_uncertainty,
        uncertainty_semi_major: semi_major, uncertainty_semi_minor: semi_minor,
        orientation_major_axis: orientation, confidence: confidence
    }
    EllipsoidArc {
        latitude_sign: south, degrees_latitude: latitude, degrees_longitude: longitude,
        inner_radius: inner_radius, uncertainty_radius: uncertainty,
        offset_angle: offset_angle, included_angle: included_angle, confidence: confidence
    }
    HighAccuracyEllipsoidPointWithUncertaintyEllipseR15 {
        degrees_latitude_r15: latitude, degrees_longitude_r15: longitude,
        uncertainty_semi_major_r15: semi_major, uncertainty_semi_minor_r15: semi_minor,
        orientation_major_axis_r15: orientation, confidence_r15: confidence
    }
    HighAccuracyEllipsoidPointWithAltitudeAndUncertaintyEllipsoidR15 {
        degrees_latitude_r15: latitude, degrees_longitude_r15: longitude, altitude_r15: altitude,
        uncertainty_semi_major_r15: semi_major, uncertainty_semi_minor_r15: semi_minor,
        orientation_major_axis_r15: orientation, horizontal_confidence_r15: confidence,
        uncertainty_altitude_r15: altitude_uncertainty, vertical_confidence_r15: vertical_confidence
    }
    HaEllipsoidPointWithScalableUncertaintyEllipseR16 {
        degrees_latitude_r16: latitude, degrees_longitude_r16: longitude,
        uncertainty_semi_major_r16: semi_major, uncertainty_semi_minor_r16: semi_minor,
        orientation_major_axis_r16: orientation, confidence_r16: confidence,
        ha_extended_uncertainty_range_used_r16: extended
    }
    HaEllipsoidPointWithAltitudeAndScalableUncertaintyEllipsoidR16 {
        degrees_latitude_r16: latitude, degrees_longitude_r16: longitude, altitude_r16: altitude,
        uncertainty_semi_major_r16: semi_major, uncertainty_semi_minor_r16: semi_minor,
        orientation_major_axis_r16: orientation, horizontal_confidence_r16: confidence,
        uncertainty_altitude_r16: altitude_uncertainty, vertical_confidence_r16: vertical_confidence,
        ha_horizontal_extended_range_used_r16: extended,
        ha_vertical_extended_range_used_r16: vertical_extended
    }
    HorizontalVelocity { bearing: bearing, horizontal_speed: speed }
    HorizontalWithVerticalVelocity {
        bearing: bearing, horizontal_speed: speed,
        vertical_direction: downward, vertical_speed: vertical_speed
    }
    HorizontalVelocityWithUncertainty {
        bearing: bearing, horizontal_speed: speed, uncertainty_speed: speed_uncertainty
    }
    HorizontalWithVerticalVelocityAndUncertainty {
        bearing: bearing, horizontal_speed: speed,
        vertical_direction: downward, vertical_speed: vertical_speed,
        horizontal_uncertainty_speed: speed_uncertainty,
        vertical_uncertainty_speed: vertical_speed_uncertainty
    }
}
