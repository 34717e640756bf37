use super::*;
use crate::gad::{Point, Polygon, Position, Shape};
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
            let is_same = |read: &[Point]| {
                read.iter().zip(written.vertices()).all(|(a, b)| a.distance_to(b) < 0.05)
            };
            let mut vertices = Vec::from_iter(read.vertices());
            let is_in_order = is_same(&vertices);
            vertices[1..].reverse();
            assert!(is_in_order || is_same(&vertices));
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

const CRS: &str = r#"srsName="urn:ogc:def:crs:EPSG::4326""#;

#[test]
fn pidf_faults_are_named() {
    const METRES: &str = r#"uom="urn:ogc:def:uom:EPSG::9001""#;
    for (info, expected) in [
        (String::new(), "defect: a location is missing"),
        (point("634137.1 -1001139.7"), "defect: latitude: expected -90 to 90, found 634137.1"),
        (point("10N 20W"), r#"defect: expected a latitude, found "10N""#),
        (
            format!("<Point {CRS}><pos>150.8 -34.4</pos></Point>"),
            "defect: latitude: expected -90 to 90, found 150.8",
        ),
        (
            format!("<Point {CRS}><pos>1</pos></Point>"),
            r#"defect: expected two or three coordinates, found "1""#,
        ),
        (format!("<gs:Circle {CRS}><pos>1 2</pos></gs:Circle>"), "defect: radius is missing"),
        (
            format!(
                "<gs:Circle {CRS}><pos>1 2</pos><gs:radius {METRES}>NaN</gs:radius></gs:Circle>"
            ),
            r#"defect: expected a number, found "NaN""#,
        ),
        (
            r#"<Point srsName="EPSG:3857"><pos>1 2</pos></Point>"#.into(),
            r#"defect: expected EPSG 4326 or 4979 as srsName, found "EPSG:3857""#,
        ),
        (
            format!("<gs:Circle {CRS}><pos>1 2</pos><gs:radius>3</gs:radius></gs:Circle>"),
            "1.000000 N 2.000000 E, circle of 3.0 m; deviation: uom is missing",
        ),
        (
            format!(
                "<Polygon {CRS}><exterior><LinearRing><posList>1 2 3 4 1 2</posList></LinearRing></exterior></Polygon>"
            ),
            "defect: a polygon needs three points, and has 2",
        ),
    ] {
        assert_eq!(read_presence(&tuple(&info)), expected);
    }
}

fn geopriv(info: &str) -> String {
    format!(
        r#"<gp:geopriv><gp:location-info xmlns="http://www.opengis.net/gml">{info}</gp:location-info><gp:usage-rules/></gp:geopriv>"#
    )
}

fn tuple(info: &str) -> String {
    format!("<tuple><status>{}</status></tuple>", geopriv(info))
}

fn point(pos: &str) -> String {
    format!("<Point {CRS}><pos>{pos}</pos></Point>")
}

fn read_presence(content: &str) -> String {
    let document = format!(
        r#"<presence entity="e" xmlns="urn:ietf:params:xml:ns:pidf" xmlns:dm="urn:ietf:params:xml:ns:pidf:data-model"
        xmlns:gp="urn:ietf:params:xml:ns:pidf:geopriv10" xmlns:gs="http://www.opengis.net/pidflo/1.0">{content}</presence>"#
    );
    let presence = Presence::parse(document.as_bytes()).unwrap();
    summary(presence.position(), &presence.faults)
}

#[test]
fn each_spelling_of_a_pidf_point_tells_how_finely_it_is_written() {
    for (element, text, step) in [
        ("pos", "63.692 -100.184", 1e-3),
        ("pos", "6.3692649E1 -1.00184369E2", 1e-6),
        ("pos", "63.692,-100.184", 1e-3),
        ("coordinates", "63.692,-100.184", 1e-3),
        ("coordinates", "63:41:30N 100:11:04W", 1.0 / 3600.0),
    ] {
        let shape = format!("<Point><{element}>{text}</{element}></Point>");
        let document = format!("<presence>{}</presence>", tuple(&shape));
        let presence = Presence::parse(document.as_bytes()).unwrap();
        let read = presence.position().and_then(Position::text_step).unwrap();
        assert!((read / step - 1.0).abs() < 1e-6, "{text}: {read}");
    }
}

#[test]
fn a_device_goes_before_a_tuple_and_a_person_comes_last() {
    let person = format!("<dm:person>{}</dm:person>", geopriv(&point("1 1")));
    let device = format!("<dm:device>{}</dm:device>", geopriv(&point("3 3")));
    let tuple = tuple(&point("2 2"));
    assert_eq!(read_presence(&format!("{person}{tuple}{device}")), "3.000000 N 3.000000 E");
    assert_eq!(read_presence(&format!("{person}{tuple}")), "2.000000 N 2.000000 E");
}

#[test]
fn pidf_is_held_to_its_namespaces() {
    let foreign = r#"<Point xmlns="urn:example"><pos>5 5</pos></Point>"#;
    for (content, expected) in [
        (tuple(&format!("{foreign}{}", point("1 2"))), ""),
        (
            tuple(&format!("<gs:Point {CRS}><pos>1 2</pos></gs:Point>")),
            r#"; defect: expected the namespace http://www.opengis.net/gml, found "http://www.opengis.net/pidflo/1.0""#,
        ),
        (
            format!(r#"<note xmlns:g="urn:a"/>{}"#, tuple(&point("1 2").replace("pos", "g:pos"))),
            r#"; defect: expected a prefix that xmlns declares, found "g""#,
        ),
    ] {
        assert_eq!(read_presence(&content), format!("1.000000 N 2.000000 E{expected}"));
    }
    assert_eq!(
        read_presence(&format!("<tuple><status><box>{}</box></status></tuple>", geopriv(""))),
        r#"defect: expected geopriv directly in status, device or person, found "box""#
    );
}

#[test]
fn pidf_polygons_go_counter_clockwise_and_do_not_cross() {
    let faults = |list: &str| {
        let ring =
            format!("<exterior><LinearRing><posList>{list}</posList></LinearRing></exterior>");
        let read = read_presence(&tuple(&format!("<Polygon {CRS}>{ring}</Polygon>")));
        read.split_once("; ").map(|(_, faults)| faults.to_owned()).unwrap_or_default()
    };
    assert_eq!(faults("0 179.5 0 -179.5 1 -179.5 0 179.5"), "");
    assert!(faults("0 0 1 1 0 1 0 0").contains("counter-clockwise"));
    assert!(faults("0 0 1 1 1 0 0 1 0 0").contains("do not cross"));

    let clockwise = [(0.0, 0.0), (1.0, 1.0), (0.0, 1.0)].map(|(n, e)| Point::new(n, e).unwrap());
    let position = Position::new(Shape::Polygon(Polygon::new(clockwise.into()).unwrap())).unwrap();
    let document = Presence::new("e", crate::pidf::Location::at(position)).to_string();
    assert_eq!(Presence::parse(document.as_bytes()).unwrap().faults, Faults::default());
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
        (format!("<LineString>{COORD}</LineString>"), "defect: a second coord is missing"),
        (
            format!(
                "<MultiLineString><LineString>{COORD}<coord><X>-1.502</X><Y>2.5</Y></coord></LineString></MultiLineString>"
            ),
            "1.501000 S 2.500000 E, circle of 111.2 m",
        ),
        (
            format!(
                "<CircularArcArea>{COORD}<inRadius>1</inRadius><outRadius>2</outRadius><startAngle>0</startAngle><stopAngle>6.2832</stopAngle><angularUnit>Radians</angularUnit></CircularArcArea>"
            ),
            "1.500000 S 2.500000 E, arc from 1.0 m to 2.0 m, 360° wide from 0°",
        ),
    ] {
        let document = mlp_report(&shape);
        let message = mlp::Message::parse(document.as_bytes()).unwrap();
        assert_eq!(summary(message.position(), &message.faults), expected);
    }
}

fn mlp_report(shape: &str) -> String {
    format!(
        "<slrep><pos><msid>1</msid><pd><time>20260101100000</time><shape>{shape}</shape></pd></pos></slrep>"
    )
}

/// The expected degrees are those that PROJ gives.
#[test]
fn mlp_converts_utm_and_leaves_other_systems_alone() {
    for (system, x, y, expected) in [
        ("www.epsg.org#32627", "500000", "1160000", "10.493713 N 21.000000 W"),
        ("EPSG:32756", "334369", "6250948", "33.868803 S 151.209304 E"),
        ("urn:ogc:def:crs:EPSG::32633", "80000", "7800000", "69.963941 N 3.963587 E"),
        ("EPSG:32660", "850000", "100000", "0.903360 N 179.855839 W"),
        ("www.epsg.org#27700", "530034", "180331", ""),
        ("WGS 84", "1", "2", "1.000000 N 2.000000 E"),
    ] {
        let point = format!("<Point><coord><X>{x}</X><Y>{y}</Y></coord></Point>");
        let document =
            mlp_report(&format!(r#"<MultiPoint srsName="{system}">{point}</MultiPoint>"#));
        let message = mlp::Message::parse(document.as_bytes()).unwrap();
        assert_eq!(summary(message.position(), &message.faults), expected);
        assert!(message.reports[0].has_location());
        assert_eq!(message.reports[0].is_unconverted(), expected.is_empty());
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
