use super::*;
use crate::gad::Position;

fn estimate(area: &str) -> Result<Option<Position>, Error> {
    Message::parse(format!(r#"{{"locationEstimate": {area}}}"#).as_bytes())?.estimate()
}

const POINT: &str = r#""point": {"lat": -33.5, "lon": 151.25}"#;
const ELLIPSE: &str = r#""uncertaintyEllipse": {"semiMajor": 40, "semiMinor": 12.5, "orientationMajor": 30}, "confidence": 68"#;

#[test]
fn every_shape_is_read_in_metres_and_written_again() {
    let corner = |lat| format!(r#"{{"lat": {lat}, "lon": 0}}"#);
    let arc = r#""innerRadius": 500, "uncertaintyRadius": 78, "offsetAngle": 10, "includedAngle": 120, "confidence": 90"#;
    for (shape, members, shown) in [
        ("POINT", String::new(), "151.250000 E"),
        ("POINT_ALTITUDE", r#", "altitude": -12"#.into(), "E, altitude -12.0 m"),
        ("POINT_UNCERTAINTY_CIRCLE", r#", "uncertainty": 21.4"#.into(), "circle of 21.4 m"),
        ("POINT_UNCERTAINTY_ELLIPSE", format!(", {ELLIPSE}"), "by 12.5 m at 30°, confidence 68%"),
        (
            "POINT_ALTITUDE_UNCERTAINTY",
            format!(r#", {ELLIPSE}, "altitude": 80, "uncertaintyAltitude": 9"#),
            "altitude 80.0 m ± 9.0 m, confidence 68%",
        ),
        (
            "ELLIPSOID_ARC",
            format!(", {arc}"),
            "500.0 m to 578.0 m, 120° wide from 10°, confidence 90%",
        ),
        (
            "POLYGON",
            format!(r#", "pointList": [{}, {}, {}]"#, corner(1), corner(2), corner(3)),
            "polygon of 3 points",
        ),
    ] {
        let read =
            estimate(&format!(r#"{{"shape": "{shape}", {POINT}{members}}}"#)).unwrap().unwrap();
        assert!(read.to_string().ends_with(shown), "{read}");
        assert!(geographic_area(&read).contains(&format!("\"{shape}\"")));
        assert_eq!(estimate(&geographic_area(&read)), Ok(Some(read)));
    }
    assert_eq!(estimate(r#"{"shape": "LOCAL_2D_POINT_UNCERTAINTY_ELLIPSE"}"#), Ok(None));
}

#[test]
fn a_wrong_shape_names_its_member() {
    let error = |area: &str| estimate(area).unwrap_err().to_string();
    assert_eq!(
        error(&format!(r#"{{"shape": "POINT_UNCERTAINTY_CIRCLE", {POINT}}}"#)),
        "locationEstimate.uncertainty is missing"
    );
    assert_eq!(
        error(r#"{"shape": "POINT", "point": {"lat": 91, "lon": 0}}"#),
        "locationEstimate.point.lat: expected -90 to 90, found 91"
    );
    assert_eq!(
        error(r#"{"shape": "POLYGON", "pointList": []}"#),
        "locationEstimate.pointList: expected 3 to 15 points, found []"
    );
}

const TRANSFER: &[u8] =
    br#"{"n1MessageContainer": {"n1MessageClass": "LPP", "n1MessageContent": {"contentId": "<a>"}}}"#;

#[test]
fn a_binary_part_keeps_every_octet() {
    for content in [&b"\x90\r"[..], b"\r\n--bb\n", b""] {
        let body = Body::new(TRANSFER, [Part::new(Part::NAS, "a", content)]).to_multipart("b");
        for preamble in [&b""[..], b"\r\n", b"This is multipart.\r\n"] {
            let body = [preamble, &body].concat();
            assert_eq!(Body::boundary(&body), Some("b"));
            assert_eq!(Message::parse(&body).unwrap().lpp(), Ok(Some(content)));
        }
        assert_eq!(Body::parse(&body[..body.len() - 7]), Err(Error::Unclosed));
    }
    assert_eq!(Message::parse(TRANSFER).unwrap().lpp(), Err(Error::NoPart("<a>".into())));
}

#[test]
fn nrppa_is_read_with_or_without_its_length() {
    let json = br#"{"n2InfoContainer": {"n2InformationClass": "NRPPa",
        "nrppaInfo": {"nrppaPdu": {"ngapData": {"contentId": "n"}}}}}"#;
    // Its first octet happens to be the length of the rest.
    let pdu = [&[0x20, 2, 0, 0, 1, 27][..], &[0; 27]].concat();
    for part in [pdu.clone(), [&[33][..], &pdu].concat()] {
        let body = Body::new(json, [Part::new(Part::NGAP, "n", &part)]).to_multipart("b");
        assert_eq!(Message::parse(&body).unwrap().nrppa(), Ok(Some(&pdu[..])));
    }
}

#[test]
fn an_operation_is_told_by_its_path_or_else_by_its_body() {
    use Operation::*;
    let transfer = "/prefix/namf-comm/v1/ue-contexts/cid-7/n1-n2-messages";
    for (path, body, expected) in [
        (Some(transfer), TRANSFER, Some(N1N2MessageTransfer)),
        (Some(transfer), br#"{"n1MessageContainer": {"n1MessageClass": "SM"}}"#, None),
        (Some("/any"), TRANSFER, Some(N1MessageNotify)),
        (None, TRANSFER, Some(N1N2MessageTransfer)),
        (None, br#"{"lcsLocation": "CURRENT_LOCATION"}"#, Some(ProvidePosInfo)),
        (None, br#"{"externalClientType": "x", "amfId": "020040"}"#, Some(ProvideLocation)),
        (None, br#"{"externalClientType": "x", "ncgi": {}}"#, Some(DetermineLocation)),
        (None, br#"{"supi": "imsi-001010000000001"}"#, None),
    ] {
        assert_eq!(Message::parse(body).unwrap().operation(path), expected, "{path:?}");
        assert_eq!(may_concern_location(body), expected.is_some());
    }
    assert_eq!(UeId::in_path(transfer), Some(UeId::Session("7")));
    assert!(is_service_path("/nnrf-disc/v1/nf-instances?a=/b") && !is_service_path("/news/v1/a"));
}
