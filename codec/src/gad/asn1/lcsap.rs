//! The shapes and velocities of LCS-AP (TS 29.171 7.4).

use super::{Carrier, Code, Codes, carriers, shapes, velocities};
use crate::lcsap::*;

shapes! {
    GeographicalArea, PolygonPoint<'a>,
    Point: Point,
    PointWithUncertainty: Circle,
    EllipsoidPointWithUncertaintyEllipse: Ellipse,
    EllipsoidPointWithAltitude: PointWithAltitude,
    EllipsoidPointWithAltitudeAndUncertaintyEllipsoid: Ellipsoid,
    EllipsoidArc: Arc,
    HighAccuracyEllipsoidPointWithUncertaintyEllipse: HighAccuracyEllipse,
    HighAccuracyEllipsoidPointWithAltitudeAndUncertaintyEllipsoid: HighAccuracyEllipsoid,
    HighAccuracyEllipsoidPointWithScalableUncertaintyEllipse: ScalableEllipse,
    HighAccuracyEllipsoidPointWithAltitudeAndScalableUncertaintyEllipsoid: ScalableEllipsoid,
}

velocities! {
    VelocityEstimate: HorizontalVelocity, HorizontalWithVerticalVelocity,
    HorizontalVelocityWithUncertainty, HorizontalWithVerticalVelocityAndUncertainty
}

carriers! {
    GeographicalCoordinates<'_> {
        latitude_sign: south, degrees_latitude: latitude, degrees_longitude: longitude
    }
    AltitudeAndDirection<'_> { direction_of_altitude: depth, altitude: altitude }
    UncertaintyEllipse {
        uncertainty_semi_major: semi_major, uncertainty_semi_minor: semi_minor,
        orientation_major_axis: half_orientation
    }
    Point<'_> { + geographical_coordinates }
    PolygonPoint<'_> { + geographical_coordinates }
    PointWithUncertainty<'_> { uncertainty_code: uncertainty + geographical_coordinates }
    EllipsoidPointWithUncertaintyEllipse<'_> {
        confidence: confidence + geographical_coordinates, uncertainty_ellipse
    }
    EllipsoidPointWithAltitude<'_> { + geographical_coordinates, altitude_and_direction }
    EllipsoidPointWithAltitudeAndUncertaintyEllipsoid<'_> {
        uncertainty_altitude: altitude_uncertainty, confidence: confidence
        + geographical_coordinates, altitude_and_direction, uncertainty_ellipse
    }
    EllipsoidArc<'_> {
        inner_radius: inner_radius, uncertainty_radius: uncertainty, offset_angle: offset_angle,
        included_angle: included_angle, confidence: confidence + geographical_coordinates
    }

    HighAccuracyGeographicalCoordinates<'_> {
        high_accuracy_degrees_latitude: latitude, high_accuracy_degrees_longitude: longitude
    }
    HighAccuracyUncertaintyEllipse<'_> {
        high_accuracy_uncertainty_semi_major: semi_major,
        high_accuracy_uncertainty_semi_minor: semi_minor, orientation_major_axis: orientation
    }
    HighAccuracyExtendedUncertaintyEllipse<'_> {
        high_accuracy_extended_uncertainty_semi_major: semi_major,
        high_accuracy_extended_uncertainty_semi_minor: semi_minor,
        orientation_major_axis: orientation
    }
    HighAccuracyEllipsoidPointWithUncertaintyEllipse<'_> {
        confidence: confidence
        + high_accuracy_geographical_coordinates, high_accuracy_uncertainty_ellipse
    }
    HighAccuracyEllipsoidPointWithAltitudeAndUncertaintyEllipsoid<'_> {
        high_accuracy_altitude: altitude, high_accuracy_uncertainty_altitude: altitude_uncertainty,
        confidence: confidence, vertical_confidence: vertical_confidence
        + high_accuracy_geographical_coordinates, high_accuracy_uncertainty_ellipse
    }
    HighAccuracyEllipsoidPointWithScalableUncertaintyEllipse<'_> {
        confidence: confidence
        + high_accuracy_geographical_coordinates, high_accuracy_scalable_uncertainty_ellipse
    }
    HighAccuracyEllipsoidPointWithAltitudeAndScalableUncertaintyEllipsoid<'_> {
        high_accuracy_altitude: altitude, confidence: confidence,
        vertical_confidence: vertical_confidence
        + high_accuracy_geographical_coordinates, high_accuracy_scalable_uncertainty_ellipse,
        high_accuracy_scalable_uncertainty_altitude
    }

    HorizontalSpeedAndBearing { bearing: bearing, horizontal_speed: speed }
    VerticalVelocity { vertical_speed: vertical_speed, vertical_speed_direction: downward }
    HorizontalVelocity<'_> { + horizontal_speed_and_bearing }
    HorizontalWithVerticalVelocity<'_> { + horizontal_speed_and_bearing, vertical_velocity }
    HorizontalVelocityWithUncertainty<'_> {
        uncertainty_speed: speed_uncertainty + horizontal_speed_and_bearing
    }
    HorizontalWithVerticalVelocityAndUncertainty<'_> {
        horizontal_uncertainty_speed: speed_uncertainty,
        vertical_uncertainty_speed: vertical_speed_uncertainty
        + horizontal_speed_and_bearing, vertical_velocity
    }
}

impl Carrier for HighAccuracyScalableUncertaintyEllipse<'_> {
    fn give(&self, codes: &mut Codes) {
        match self {
            Self::HighAccuracyUncertaintyEllipse(ellipse) => ellipse.give(codes),
            Self::HighAccuracyExtendedUncertaintyEllipse(ellipse) => {
                ellipse.give(codes);
                codes.extended = 1;
            }
        }
    }

    fn take(codes: &Codes) -> Self {
        match codes.extended {
            0 => Self::HighAccuracyUncertaintyEllipse(Carrier::take(codes)),
            _ => Self::HighAccuracyExtendedUncertaintyEllipse(Carrier::take(codes)),
        }
    }
}

impl Carrier for HighAccuracyScalableUncertaintyAltitude {
    fn give(&self, codes: &mut Codes) {
        (codes.vertical_extended, codes.altitude_uncertainty) = match *self {
            Self::HighAccuracyUncertaintyAltitude(code) => (0, code.into()),
            Self::HighAccuracyExtendedUncertaintyAltitude(code) => (1, code.into()),
        };
    }

    fn take(codes: &Codes) -> Self {
        let code = Code::from_code(codes.altitude_uncertainty);
        match codes.vertical_extended {
            0 => Self::HighAccuracyUncertaintyAltitude(code),
            _ => Self::HighAccuracyExtendedUncertaintyAltitude(code),
        }
    }
}
