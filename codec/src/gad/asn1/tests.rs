use crate::gad::{Error, Field, Kind, Point, Position, Velocity};
use crate::seeded::for_any_input;
use crate::{Codec, lcsap, lpp, ranap, ulp};

/// The position that comes back over the wire, if the protocol has its type of shape.
macro_rules! over_the_wire {
    ($choice:ty, $position:expr) => {
        <$choice>::from_position($position, &mut Vec::new()).map(|shape| {
            let mut buffer = [0; 256];
            let length = shape.encode(&mut buffer).unwrap();
            Position::try_from(&<$choice>::decode(&buffer[..length]).unwrap()).unwrap()
        })
    };
}

#[test]
fn every_shape_keeps_its_codes_in_every_protocol() {
    for_any_input(|input| {
        let position: Position = input.arbitrary()?;
        let octets = position.to_octets().unwrap();
        assert_eq!(
            over_the_wire!(lpp::LocationCoordinates<'_>, &position).unwrap().to_octets(),
            Ok(octets)
        );

        let coarse = |(field, code)| {
            if field == Field::Orientation && !octets.kind().is_high_accuracy() {
                code & !1
            } else {
                code
            }
        };
        let codes = |position: Position| {
            position.to_octets().unwrap().codes().map(|(_, code)| code).collect::<Vec<_>>()
        };
        let expected: Vec<_> = octets.codes().map(coarse).collect();
        assert_eq!(
            codes(over_the_wire!(lcsap::GeographicalArea<'_>, &position).unwrap()),
            expected
        );
        match over_the_wire!(ranap::GeographicalArea<'_>, &position) {
            Err(Error::NotAllowed { kind, .. }) => assert!(kind.is_high_accuracy()),
            other => assert_eq!(codes(other.unwrap()), expected),
        }
        Ok(())
    });
}

#[test]
fn every_velocity_comes_back_from_every_protocol() {
    for_any_input(|input| {
        let velocity: Velocity = input.arbitrary()?;
        assert_eq!(Velocity::try_from(&lpp::Velocity::from(velocity)), Ok(velocity));
        assert_eq!(Velocity::try_from(&lcsap::VelocityEstimate::from(velocity)), Ok(velocity));
        assert_eq!(Velocity::try_from(&ranap::VelocityEstimate::from(velocity)), Ok(velocity));
        assert_eq!(Velocity::try_from(&ulp::Velocity::from(velocity)), Ok(velocity));
        Ok(())
    });
}

#[test]
fn lpp_offsets_the_longitude_that_map_has_in_twos_complement() {
    for (latitude, longitude, in_map, in_lpp) in [
        (45.0, 90.0, "400000400000", "400000c00000"),
        (45.0, -90.0, "400000c00000", "400000400000"),
        (-45.0, 5.0, "c00000038e38", "c00000838e38"),
        (-45.0, -4.9999, "c00000fc71cb", "c000007c71cb"),
        (90.0, 0.0, "7fffff000000", "7fffff800000"),
        (-90.0, -180.0, "ffffff800000", "ffffff000000"),
    ] {
        let position = Position::from(Point::new(latitude, longitude).unwrap());
        assert_eq!(hex::encode(&position.to_octets().unwrap()[1..]), in_map);
        let point = lpp::EllipsoidPoint::decode(&hex::decode(in_lpp).unwrap()).unwrap();
        let coordinates = lpp::LocationCoordinates::EllipsoidPoint(point);
        assert_eq!(
            lpp::LocationCoordinates::from_position(&position, &mut Vec::new()),
            Ok(coordinates)
        );
        assert!(Position::try_from(&coordinates).unwrap().distance_to(&position) < 3.0);
    }
}

#[test]
fn lcsap_counts_orientation_in_two_degrees() {
    let position = Position::from_octets(&hex::decode("304000004000001e125a44").unwrap()).unwrap();
    let mut vertices = Vec::new();
    let area = lcsap::GeographicalArea::from_position(&position, &mut vertices).unwrap();
    let lcsap::GeographicalArea::EllipsoidPointWithUncertaintyEllipse(ellipse) = area else {
        panic!("{area:?}")
    };
    assert_eq!(ellipse.uncertainty_ellipse, lcsap::UncertaintyEllipse::new(30, 18, 45));
}

#[test]
fn a_supl_estimate_is_the_shape_that_its_members_make() {
    let mut estimate =
        ulp::PositionEstimate::new(ulp::PositionEstimateLatitudeSign::South, 1 << 22, -(1 << 22));
    assert_eq!(Position::try_from(&estimate).unwrap().to_string(), "45.000000 S 90.000000 W");
    estimate.uncertainty = Some(ulp::PositionEstimateUncertainty::new(20, 1, 180));
    estimate.altitude_info =
        Some(ulp::AltitudeInfo::new(ulp::AltitudeInfoAltitudeDirection::Depth, 12, 20));
    estimate.confidence = Some(68);
    let position = Position::try_from(&estimate).unwrap();
    assert_eq!(position.kind(), Kind::Ellipsoid);
    assert!(
        position
            .to_string()
            .ends_with("57.3 m by 1.0 m at 0°, altitude -12.0 m ± 28.7 m, confidence 68%")
    );
}
