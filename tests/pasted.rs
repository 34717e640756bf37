//! `decode` and `encode` on text as people paste it.

use serde_json::Value;

use crate::support::{run, run_with};

pub const INVITE: &str = "INVITE urn:service:sos SIP/2.0\r\nVia: SIP/2.0/UDP 192.0.2.1;branch=z9hG4bK1\r\n\
    Max-Forwards: 70\r\nFrom: <tel:+15550100>;tag=1\r\nTo: <urn:service:sos>\r\nCall-ID: a\r\n\
    CSeq: 1 INVITE\r\nContact: <sip:192.0.2.1>\r\nContent-Type: text/plain\r\n\
    Content-Length: 6\r\n\r\nhelp\r\n";

#[test]
fn pasted_sip_is_read_as_on_the_wire_unless_it_is_called_raw() {
    let decode = |more: &[&str], text: &str| {
        run_with(&[&["decode", "--as", "sip"], more].concat(), text.as_bytes())
    };
    let (wire, pasted) = (decode(&["--input", "raw"], INVITE), INVITE.replace('\r', ""));
    assert_eq!(wire.status, 0);
    for more in [&[][..], &["--file", "-"], &["--input", "text"]] {
        let run = decode(more, &pasted);
        assert_eq!((run.status, &run.out), (0, &wire.out));
    }
    assert_eq!(decode(&["--input", "raw"], &pasted).status, 1);
    assert_eq!(decode(&[], &pasted.replace(": 6", ": 60")).status, 1);
    assert_eq!(decode(&["--input", "text"], "no SIP").status, 2);
}

#[test]
fn no_pasted_message_is_left_out_in_silence() {
    let decode =
        |text: &str| run_with(&["decode", "--as", "sip", "--format", "json"], text.as_bytes());
    let damaged = INVITE.replacen("INVITE urn:service:sos SIP/2.0", "SIP/2.0 4x1 No", 1);
    for (line_end, between) in [("\r\n", ""), ("\r\n", "\r\n"), ("\n", ""), ("\n", "\r\n")] {
        for (second, status) in [(INVITE, 0), (&damaged[..], 1), (&INVITE[..60], 1)] {
            let text = [INVITE, between, second].concat().replace("\r\n", line_end);
            let run = decode(&text);
            assert_eq!((run.status, run.out.lines().count()), (status, 2), "{text}{}", run.out);
        }
    }
    let datagram = decode(&[INVITE, INVITE, "x"].concat());
    assert_eq!((datagram.status, datagram.out.lines().count()), (0, 1));
    assert!(datagram.err.contains("left out"), "{}", datagram.err);
}

#[test]
fn a_pidf_lo_document_is_read_alone() {
    let document = r#"<presence xmlns="urn:ietf:params:xml:ns:pidf" entity="pres:a@example.net">
        <tuple id="t"><status><geopriv xmlns="urn:ietf:params:xml:ns:pidf:geopriv10"><location-info>
        <Point xmlns="http://www.opengis.net/gml" srsName="urn:ogc:def:crs:EPSG::4326">
        <pos>10.5 -20.25</pos></Point></location-info><usage-rules/></geopriv></status></tuple></presence>"#;
    let run = run_with(&["decode", "--as", "pidf-lo"], document.as_bytes());
    assert!(run.status == 0 && run.out.contains("10.500000 N 20.250000 W"), "{}", run.out);
    assert_eq!(run_with(&["decode", "--as", "pidf-lo"], b"<svc_init/>").status, 1);
}

#[test]
fn a_legal_lpp_message_of_two_printable_octets_is_read_as_its_octets() {
    use sostrace_codec::{Codec, lpp::LppMessage};
    let decode = |more: &[&str], input: &[u8]| {
        run_with(&[&["decode", "--as", "lpp", "--format", "json"], more].concat(), input)
    };
    // A sample keeps the number of processes small.
    let printable = (b' '..=b'~').flat_map(|a| (b' '..=b'~').map(move |b| [a, b]));
    let legal = printable.filter(|octets| LppMessage::decode(octets).is_ok()).step_by(97);
    let is_hexadecimal_too =
        |text: &[u8; 2]| hex::decode(text).is_ok_and(|octets| LppMessage::decode(&octets).is_ok());
    for octets in legal.chain([*b"H8"]).filter(|text| !is_hexadecimal_too(text)) {
        let expected = decode(&[&hex::encode(octets)], b"").out;
        assert_eq!(decode(&["--file", "-"], &octets).out, expected, "{octets:?}");
        assert_eq!(decode(&["--input", "raw"], &octets).out, expected, "{octets:?}");
    }
    assert!(decode(&["--file", "-"], b"04").err.contains("the octets are a message too"));
    assert_eq!(decode(&["--file", "-", "--input", "hex"], b"H8").status, 2);
}

#[test]
fn offsets_and_lengths_are_those_on_the_wire() {
    let lines = |of: &str, input: &[u8]| {
        run_with(&["decode", "--offsets", "--input", "raw", "--as", of], input).out
    };
    // Four presence bits; two extension bits, the initiator's bit and eight of the number.
    let lpp = lines("lpp", &hex::decode("d001003040").unwrap());
    for line in ["transactionID  [bit 4, length 11]", "true  [bit 15, length 1]"] {
        assert!(lpp.contains(line), "{lpp}");
    }
    let tcap = lines("tcap", &hex::decode("6206480400000001").unwrap());
    assert!(tcap.contains("[bit 0, length 64]") && tcap.contains("[bit 16, length 48]"), "{tcap}");
    let start = 8 * INVITE.find("Call-ID").unwrap();
    assert!(lines("sip", INVITE.as_bytes()).contains(&format!("a  [bit {start}, length 80]")));
}

#[test]
fn encode_takes_values_that_span_lines_and_goes_on_after_a_broken_one() {
    let one_line = run(&["decode", "--as", "lpp", "--format", "json", "d001003040"]).out;
    let spread = format!("{:#}\n", serde_json::from_str::<Value>(&one_line).unwrap());
    let input =
        format!("{spread}{{\"a\":\n{one_line}{one_line}{{\"a\": 1\n{spread}{{\n\"a\" 1\n}}\n");
    let run = run_with(&["encode", "--as", "lpp"], input.as_bytes());
    let is_encoded: Vec<_> = run.out.lines().map(|line| line == "d001003040").collect();
    assert_eq!((run.status, is_encoded), (1, vec![true, false, true, true, false, true, false]));
    assert!(run.out.contains(&format!("at line {} column", input.lines().count() - 1)));
}
