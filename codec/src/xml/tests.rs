use super::*;
use crate::gad::{Position, Shape};
use crate::pidf::Presence;
use crate::seeded::{damaged, for_any_input, shared_files};
use crate::{held, mlp};

/// What every format keeps of a position, to within its rounding.
fn assert_same_place(read: Option<&Position>, written: Option<&Position>) {
    assert_eq!(read.is_some(), written.is_some());
    let (Some(read), Some(written)) = (read, written) else { return };
    assert!(read.distance_to(written) < 1.0, "{read} {written}");
    assert_eq!(read.confidence(), written.confidence());
    assert!((read.altitude().unwrap_or(0.0) - written.altitude().unwrap_or(0.0)).abs() <= 0.5);
    match (read.shape(), written.shape()) {
        (Shape::Polygon(read), Shape::Polygon(written)) => {
            assert!(read.vertices().zip(written.vertices()).all(|(a, b)| a.distance_to(b) < 0.05));
        }
        (read, written) => assert_eq!(read.axes(), written.axes()),
    }
}

#[test]
fn presence_documents_come_back() {
    for_any_input(|input| {
        let written: Presence<'_> = input.arbitrary()?;
        let document = written.to_string();
        let read = Presence::parse(document.as_bytes()).unwrap();
        assert!(read.faults.is_empty(), "{:?}", read.faults);
        assert_same_place(read.position(), written.position());
        assert_eq!((read.civic(), read.to_string()), (written.civic(), document.clone()));
        Ok(())
    });
}

#[test]
fn held_documents_come_back() {
    for_any_input(|input| {
        let written: held::Message<'_> = input.arbitrary()?;
        let document = written.to_string();
        match (held::Message::parse(document.as_bytes()).unwrap(), written) {
            (held::Message::Response(read), held::Message::Response(written)) => {
                assert!(read.faults.is_empty() && read.uris == written.uris);
                assert_same_place(read.position(), written.position());
            }
            (read, written) => assert_eq!(read, written),
        }
        Ok(())
    });
}

#[test]
fn mlp_documents_come_back() {
    for_any_input(|input| {
        let mut written: mlp::Message<'_> = input.arbitrary()?;
        let document = written.to_string();
        let read = mlp::Message::parse(document.as_bytes()).unwrap();
        for (read, written) in read.reports.iter().zip(&mut written.reports) {
            assert_same_place(read.position.as_ref(), written.position.as_ref());
            let speeds = read
                .velocity
                .zip(written.velocity)
                .map(|(a, b)| (a.bearing() == b.bearing(), a.speed().abs_diff(b.speed())));
            assert!(matches!((speeds, written.velocity), (Some((true, 0..=2)), _) | (None, None)));
            (written.position, written.velocity) = (read.position.clone(), read.velocity);
        }
        assert_eq!(read, written);
        Ok(())
    });
}

#[test]
fn damage_gives_errors_that_are_plain_text() {
    for_any_input(|input| {
        let mut seed = arbitrary::Unstructured::new(input.bytes(input.len() * 3 / 4)?);
        let mlp = damaged(seed.arbitrary::<mlp::Message<'_>>()?.to_string().as_bytes(), input)?;
        let pidf = damaged(seed.arbitrary::<Presence<'_>>()?.to_string().as_bytes(), input)?;
        let outcomes = [
            mlp::Message::parse_partial(&mlp).map(|read| read.faults),
            Presence::parse(&pidf).map(|read| read.faults),
        ];
        for outcome in outcomes {
            let errors = outcome.map_or_else(
                |error| vec![error],
                |faults| [faults.defects, faults.deviations].concat(),
            );
            assert!(
                errors.iter().all(|error| !error.to_string().contains(char::is_control)),
                "{errors:?}"
            );
        }
        Ok(())
    });
}

/// The position, then each fault without its place.
fn summary(position: Option<&Position>, faults: &Faults) -> String {
    let defects = faults.defects.iter().map(|defect| format!("defect: {}", defect.kind));
    let deviations =
        faults.deviations.iter().map(|deviation| format!("deviation: {}", deviation.kind));
    position
        .map(Position::to_string)
        .into_iter()
        .chain(defects)
        .chain(deviations)
        .collect::<Vec<_>>()
        .join("; ")
}

#[test]
fn pidf_faults_are_named() {
    const CRS: &str = r#"srsName="urn:ogc:def:crs:EPSG::4326""#;
    const METRES: &str = r#"uom="urn:ogc:def:uom:EPSG::9001""#;
    for (info, expected) in [
        (String::new(), "defect: a location is missing"),
        (
            format!("<Point {CRS}><pos>150.8 -34.4</pos></Point>"),
            "defect: latitude: expected -90 to 90, found 150.8",
        ),
        (
            format!("<Point {CRS}><pos>1</pos></Point>"),
            r#"defect: expected two or three coordinates, found "1""#,
        ),
        (format!("<Circle {CRS}><pos>1 2</pos></Circle>"), "defect: radius is missing"),
        (
            format!("<Circle {CRS}><pos>1 2</pos><radius {METRES}>NaN</radius></Circle>"),
            r#"defect: expected a number, found "NaN""#,
        ),
        (
            r#"<Point srsName="EPSG:3857"><pos>1 2</pos></Point>"#.into(),
            r#"defect: expected EPSG 4326 or 4979 as srsName, found "EPSG:3857""#,
        ),
        (
            format!("<Circle {CRS}><pos>1 2</pos><radius>3</radius></Circle>"),
            "1.000000 N 2.000000 E, circle of 3.0 m; deviation: uom is missing",
        ),
        (
            format!(
                "<Polygon {CRS}><exterior><LinearRing><posList>1 2 3 4 1 2</posList></LinearRing></exterior></Polygon>"
            ),
            "defect: a polygon needs three points, and has 2",
        ),
    ] {
        let document = format!(
            r#"<presence entity="e"><tuple><status><geopriv><location-info>{info}</location-info><usage-rules/></geopriv></status></tuple></presence>"#
        );
        let presence = Presence::parse(document.as_bytes()).unwrap();
        assert_eq!(summary(presence.position(), &presence.faults), expected);
    }
}

#[test]
fn a_presence_is_found_inside_a_held_response() {
    let presence = Presence::new(
        "e",
        crate::pidf::Location::at(crate::gad::Point::new(1.0, 2.0).unwrap().into()),
    );
    let document = held::Message::Response(held::Response::new(presence)).to_string();
    let read = Presence::parse(document.as_bytes()).unwrap();
    assert_eq!(
        summary(read.position(), &read.faults),
        r#"1.000000 N 2.000000 E; deviation: expected presence, found "locationResponse""#
    );
}

#[test]
fn mlp_shapes_read_in_their_units() {
    const COORD: &str = "<coord><X>1 30 00S</X><Y>2.5</Y></coord>";
    for (shape, expected) in [
        (
            format!(
                "<CircularArcArea>{COORD}<inRadius>1</inRadius><outRadius>2</outRadius><startAngle>1.5708</startAngle><stopAngle>0.5236</stopAngle><angularUnit>Radians</angularUnit><distanceUnit>kilometer</distanceUnit></CircularArcArea>"
            ),
            "1.500000 S 2.500000 E, arc from 1000.0 m to 2000.0 m, 30° wide from 90°",
        ),
        (
            format!("<Box>{COORD}<coord><X>1.5</X><Y>3.5</Y></coord></Box>"),
            "0.000000 N 3.000000 E, polygon of 4 points",
        ),
        (format!("<MultiPoint><Point>{COORD}</Point></MultiPoint>"), "1.500000 S 2.500000 E"),
        (
            format!("<CircularArea>{COORD}</CircularArea>"),
            "1.500000 S 2.500000 E; defect: radius is missing",
        ),
        (
            format!("<LineString>{COORD}</LineString>"),
            r#"defect: expected a point or an area, found "LineString""#,
        ),
    ] {
        let document = format!(
            "<slrep><pos><msid>1</msid><pd><time>2</time><shape>{shape}</shape></pd></pos></slrep>"
        );
        let message = mlp::Message::parse(document.as_bytes()).unwrap();
        assert_eq!(summary(message.position(), &message.faults), expected);
    }
}

#[test]
fn a_cut_mlp_document_gives_only_whole_identities() {
    let cut = br#"<svc_init><eme_lir><msids><msid type="IMSI">001010000000001</msid><msid>155501"#;
    assert_eq!(mlp::Message::parse(cut).unwrap_err().kind, ErrorKind::CutShort);
    let message = mlp::Message::parse_partial(cut).unwrap();
    assert_eq!(message.msids().find_map(mlp::Msid::imsi).unwrap().as_str(), "001010000000001");
    assert_eq!(
        (message.msids().find_map(mlp::Msid::number), message.faults.defects.len()),
        (None, 1)
    );
}

/// Holds each document of a folder against its row of `xml/expected.tsv`.
fn check_documents(folder: &str, describe: impl Fn(&[u8]) -> Result<String, Error>) {
    let table = include_str!("expected.tsv");
    for (name, bytes) in shared_files(folder) {
        let found = describe(&bytes).unwrap_or_else(|error| format!("error: {}", error.kind));
        let expected =
            table.lines().find_map(|row| row.strip_prefix(&format!("{folder}/{name}\t")));
        assert_eq!(Some(found.trim()), expected, "{folder}/{name}");
    }
}

#[test]
#[ignore = "needs the reference material"]
fn other_projects_documents_give_their_values() {
    check_documents("pidf", |bytes| {
        let presence = Presence::parse(bytes)?;
        let civic = presence.civic().map(|civic| {
            format!("civic of {} in {} ", civic.fields.len(), civic.get("country").unwrap_or("?"))
        });
        Ok(civic.unwrap_or_default() + &summary(presence.position(), &presence.faults))
    });
    for folder in ["mlp", "mlp/not-well-formed"] {
        check_documents(folder, |bytes| {
            let message = mlp::Message::parse(bytes)?;
            let mut words = vec![message.kind.to_string()];
            words.extend(message.msids().map(|msid| format!("{}={}", msid.kind, msid.value)));
            words.extend(message.routing_keys().map(|key| format!("key={key}")));
            words.extend(message.location_type.map(|wanted| wanted.to_string()));
            words.extend(message.failure().map(|failure| format!("result={}", failure.code)));
            Ok(format!("{} {}", words.join(" "), summary(message.position(), &message.faults)))
        });
    }
    for folder in ["held", "held/not-well-formed"] {
        check_documents(folder, |bytes| {
            Ok(match held::Message::parse(bytes)? {
                held::Message::Request(r) => format!(
                    "request {:?} {:?} exact={} {:?}",
                    r.response_time, r.location_types, r.exact, r.device
                ),
                held::Message::Response(r) => {
                    format!("response uris={} {}", r.uris.len(), summary(r.position(), &r.faults))
                }
                held::Message::Error(failure) => failure.code.into_owned(),
            })
        });
    }
}
