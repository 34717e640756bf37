//! The position and velocity of SUPL.

use super::{Carrier, Codes, carriers, velocities};
use crate::gad::{Error, Kind, Position};
use crate::ulp::{
    AltitudeInfo, Horandveruncert, Horandvervel, Horvel, Horveluncert, PositionEstimate,
    PositionEstimateUncertainty, Velocity,
};

velocities! { Velocity: Horvel, Horandvervel, Horveluncert, Horandveruncert }

carriers! {
    PositionEstimate<'_> { latitude_sign: south, latitude: latitude, longitude: longitude }
    PositionEstimateUncertainty {
        uncertainty_semi_major: semi_major, uncertainty_semi_minor: semi_minor,
        orientation_major_axis: orientation
    }
    AltitudeInfo<'_> {
        altitude_direction: depth, altitude: altitude, alt_uncertainty: altitude_uncertainty
    }
    Horvel<'_> { bearing: bearing, horspeed: speed }
    Horandvervel<'_> {
        bearing: bearing, horspeed: speed, verdirect: downward, verspeed: vertical_speed
    }
    Horveluncert<'_> { bearing: bearing, horspeed: speed, uncertspeed: speed_uncertainty }
    Horandveruncert<'_> {
        bearing: bearing, horspeed: speed, verdirect: downward, verspeed: vertical_speed,
        horuncertspeed: speed_uncertainty, veruncertspeed: vertical_speed_uncertainty
    }
}

/// Without a horizontal uncertainty it is a point, which has no confidence or other uncertainty.
impl TryFrom<&PositionEstimate<'_>> for Position {
    type Error = Error;

    fn try_from(estimate: &PositionEstimate<'_>) -> Result<Self, Error> {
        let mut codes = Codes::of(estimate);
        estimate.uncertainty.iter().for_each(|ellipse| ellipse.give(&mut codes));
        estimate.altitude_info.iter().for_each(|altitude| altitude.give(&mut codes));
        codes.confidence = estimate.confidence.unwrap_or(0).into();
        // SUPL also allows 180 degrees, which is the same axis as 0.
        codes.orientation %= 180;
        codes.position(match (estimate.uncertainty, estimate.altitude_info) {
            (None, None) => Kind::Point,
            (None, Some(_)) => Kind::PointWithAltitude,
            (Some(_), None) => Kind::Ellipse,
            (Some(_), Some(_)) => Kind::Ellipsoid,
        })
    }
}
