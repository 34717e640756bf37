use serde_json::Value;

use super::*;
use crate::seeded::{for_any_input, json_lines, own_vectors, shared_messages};

fn octets_of(vector: &Value) -> Vec<u8> {
    hex::decode(vector["hex"].as_str().unwrap()).unwrap()
}

fn point(latitude: f64, longitude: f64) -> Point {
    Point::new(latitude, longitude).unwrap()
}

#[cfg(feature = "serde")]
fn assert_near(found: &Value, expected: &Value) {
    match (found, expected) {
        (Value::Number(a), Value::Number(b)) => {
            assert!((a.as_f64().unwrap() - b.as_f64().unwrap()).abs() < 1e-8, "{a} {b}")
        }
        (Value::Array(a), Value::Array(b)) if a.len() == b.len() => {
            a.iter().zip(b).for_each(|(a, b)| assert_near(a, b))
        }
        (Value::Object(a), Value::Object(b)) if a.len() == b.len() => {
            a.iter().for_each(|(key, a)| assert_near(a, &expected[key]))
        }
        _ => assert_eq!(found, expected),
    }
}

#[cfg(feature = "serde")]
#[test]
fn the_vectors_give_their_values() {
    for vector in own_vectors("gad.jsonl").iter().filter(|vector| vector["error"].is_null()) {
        let (octets, value) = (octets_of(vector), &vector["value"]);
        if vector["type"] == "velocity" {
            let velocity = Velocity::from_octets(&octets).unwrap();
            assert_eq!(&serde_json::json!(velocity), value);
            assert_eq!(
                serde_json::from_value::<Velocity>(value.clone()).unwrap().to_octets(&mut [0; 7]),
                octets
            );
        } else {
            assert_near(&serde_json::json!(Position::from_octets(&octets).unwrap()), value);
            assert_near(
                &serde_json::json!(serde_json::from_value::<Position>(value.clone()).unwrap()),
                value,
            );
        }
    }
}

#[test]
fn the_invalid_vectors_give_their_errors() {
    let invalid: Vec<_> =
        own_vectors("gad.jsonl").into_iter().filter(|vector| !vector["error"].is_null()).collect();
    assert!(!invalid.is_empty());
    for vector in invalid {
        let error = match vector["type"].as_str() {
            Some("velocity") => Velocity::from_octets(&octets_of(&vector)).unwrap_err(),
            _ => Position::from_octets(&octets_of(&vector)).unwrap_err(),
        };
        assert_eq!(error.to_string(), vector["error"]);
    }
}

#[test]
fn hemispheres_and_poles_have_their_codes() {
    for (latitude, longitude, expected) in [
        (45.0, 90.0, "00400000400000"),
        (45.0, -90.0, "00400000c00000"),
        (-45.0, 90.0, "00c00000400000"),
        (-45.0, -5.0, "00c00000fc71c7"),
        (90.0, 180.0, "007fffff800000"),
        (-90.0, -180.0, "00ffffff800000"),
    ] {
        assert_eq!(
            hex::encode(Position::from(point(latitude, longitude)).to_octets().unwrap()),
            expected
        );
    }
}

#[test]
fn quantities_alone_are_coded_to_the_same_position() {
    for_any_input(|input| {
        let read: Position = input.arbitrary()?;
        assert_eq!(Position::from_octets(&read.to_octets().unwrap()).as_ref(), Ok(&read));
        let recoded = Position::from(
            Position { octets: None, ..read.clone() }.to_octets_as(read.kind()).unwrap(),
        );
        if matches!(read.kind(), Kind::ScalableEllipse | Kind::ScalableEllipsoid) {
            // A short distance moves from the extended range to the finer one.
            let (before, after) =
                (read.horizontal_uncertainty().unwrap(), recoded.horizontal_uncertainty().unwrap());
            assert!(
                recoded.centre() == read.centre()
                    && (before * 0.995..=before * 1.03 + 0.01).contains(&after)
            );
        } else {
            assert_eq!(recoded, read);
        }
        Ok(())
    });
}

#[test]
fn velocities_come_back_from_their_octets() {
    for_any_input(|input| {
        let velocity: Velocity = input.arbitrary()?;
        assert_eq!(Velocity::from_octets(velocity.to_octets(&mut [0; 7])), Ok(velocity));
        Ok(())
    });
}

#[test]
fn whatever_reads_is_written_as_it_came() {
    for_any_input(|input| {
        let length = *input.choose(&[7, 8, 9, 11, 13, 14, 18, 19])?;
        let octets: Vec<u8> = (0..length).map(|_| input.arbitrary()).collect::<Result<_, _>>()?;
        if let Ok(position) = Position::from_octets(&octets) {
            assert_eq!(*position.to_octets().unwrap(), *octets);
        }
        Ok(())
    });
}

#[test]
fn map_allows_five_shapes() {
    let with_altitude = hex::decode("804000004000000064").unwrap();
    let error = Position::from_ext_geographical_information(&with_altitude).unwrap_err();
    assert_eq!(error.to_string(), "Ext-GeographicalInformation cannot hold a point with altitude");
    assert!(Position::from_ext_geographical_information(&[0; 7]).is_ok());
}

#[test]
fn distances_and_centres_cross_the_180th_meridian() {
    assert!((point(0.0, 179.5).distance_to(point(0.0, -179.5)) - 111_195.0).abs() < 1.0);
    assert!(point(90.0, 0.0).distance_to(point(90.0, 120.0)) < 1e-6);
    let corners =
        vec![point(1.0, 179.0), point(1.0, -179.0), point(-1.0, -179.0), point(-1.0, 179.0)];
    let square = Position::new(Shape::Polygon(Polygon::new(corners).unwrap())).unwrap();
    assert!(square.centre().distance_to(point(0.0, 180.0)) < 1e-3);
    assert!((square.horizontal_uncertainty().unwrap() - 157_250.0).abs() < 10.0);
}

#[test]
fn nonsense_is_refused_by_name() {
    let message = |error: Error| error.to_string();
    assert_eq!(
        message(Point::new(91.0, 0.0).unwrap_err()),
        "latitude: expected -90 to 90, found 91"
    );
    assert!(Position::circle(point(0.0, 0.0), f64::NAN).is_err());
    let wide = Position::circle(point(0.0, 0.0), 50.0).unwrap();
    assert_eq!(
        message(wide.to_octets_as(Kind::HighAccuracyEllipse).unwrap_err()),
        "semi-major axis: expected 0 to 46, found 50"
    );
    assert_eq!(wide.to_octets_as(Kind::Ellipsoid), Err(Error::NotConvertible(Kind::Ellipsoid)));
}

#[test]
fn octets_are_read_and_written_without_allocating() {
    let polygon = hex::decode("53400000400000410000400000400000410000").unwrap();
    let counted = allocation_counter::measure(|| {
        let position = Position::from_octets(&polygon).unwrap();
        assert!(position.to_octets_as(Kind::Circle).is_ok());
    });
    assert_eq!(counted.count_total, 0);
}

fn quantity(octets: &[u8], is_velocity: bool, name: &str) -> Option<f64> {
    if is_velocity {
        let velocity = Velocity::from_octets(octets).unwrap();
        return match name {
            "bearing" => Some(velocity.bearing().into()),
            "horizontal_speed" => Some(velocity.speed().into()),
            "vertical_speed" => velocity.vertical_speed().map(f64::from),
            "uncertainty_horizontal_speed" => velocity.uncertainty().map(f64::from),
            "uncertainty_vertical_speed" => velocity.vertical_uncertainty().map(f64::from),
            _ => None,
        };
    }
    let position = Position::from_ext_geographical_information(octets).unwrap();
    match (name, position.shape()) {
        ("latitude", _) => Some(position.centre().latitude()),
        ("longitude", _) => Some(position.centre().longitude()),
        ("latitude_sign", _) => position.code(Field::South).map(f64::from),
        ("latitude_code", _) => position.code(Field::Latitude).map(f64::from),
        ("longitude_code", _) => position.code(Field::Longitude).map(f64::from),
        ("altitude_m", _) => position.altitude(),
        ("confidence", _) => position.confidence().map(f64::from),
        ("uncertainty_m", Shape::Circle { radius: value, .. })
        | ("semi_major_m", Shape::Ellipse { semi_major: value, .. })
        | ("semi_minor_m", Shape::Ellipse { semi_minor: value, .. })
        | ("offset_angle_deg", Shape::Arc { start_angle: value, .. }) => Some(*value),
        ("uncertainty_radius_m", Shape::Arc { inner_radius, outer_radius, .. }) => {
            Some(outer_radius - inner_radius)
        }
        // The source gives 2N, the open lower end of the range 2N < a <= 2(N + 1) of TS 23.032 6.7.
        ("included_angle_deg", Shape::Arc { opening_angle, .. }) => Some(opening_angle - 2.0),
        _ => None,
    }
}

#[test]
#[ignore = "needs the reference material"]
fn other_projects_vectors_give_their_values() {
    for vector in json_lines(&shared_messages("gad.jsonl")) {
        let values = vector["value"].as_object().unwrap();
        for (name, expected) in values.iter().filter(|(name, _)| !name.ends_with("tolerance")) {
            let found = quantity(&octets_of(&vector), vector["type"] == "VelocityEstimate", name)
                .expect(name);
            let tolerance = if name.ends_with("_m") {
                0.01
            } else {
                vector["value"]["tolerance"].as_f64().unwrap_or(1e-5)
            };
            assert!(
                (found - expected.as_f64().unwrap()).abs() <= tolerance,
                "{} {name}: {found}",
                vector["id"]
            );
        }
    }
}

#[test]
fn the_last_extended_code_is_more_than_200_metres() {
    let with = |major, minor| {
        let octets = [0xD0, 0x5A, 0x96, 0x80, 0, 0xB8, 0xC0, 0x40, 0, major, minor, 0, 0xC4];
        Position::from_octets(&octets).unwrap()
    };
    let (bounded, unbounded) = (with(254, 254), with(255, 254));
    assert!(unbounded.to_string().contains("ellipse of more than 200 m by 200.0 m"));
    assert!(unbounded.is_uncertainty_unbounded() && !bounded.is_uncertainty_unbounded());
    let recoded = unbounded.with_confidence(50).unwrap().to_octets_as(Kind::ScalableEllipse);
    assert_eq!(recoded.unwrap()[9..11], [255, 254]);
}
