//! `decode`, `encode` and the field tree.

use sostrace::Protocol;
use sostrace::dissect::{dissect, dissect_as};
use sostrace_codec::{Codec, lcsap, lpp, ngap, ranap, s1ap, tcap, ulp};

use crate::support::{run_with, utf16};

const ABORT: &str = "d001003040";
const INVITE: &str = "INVITE urn:service:sos.fire SIP/2.0\r\n\
    v: SIP/2.0/UDP 192.0.2.1;branch=z9hG4bK1\r\nMax-Forwards: 70\r\n\
    From: <tel:+15550100>;tag=1\r\nTo: <urn:service:sos.fire>\r\nCall-ID: a\r\nCSeq: 1 INVITE\r\n\
    Contact: <sip:192.0.2.1;sos>;+sip.instance=\"<urn:gsma:imei:00440000-000001-0>\"\r\n\
    Geolocation: <https://lis.example.net/1>\r\nX-Note: a\r\n b\r\n\
    P-Access-Network-Info: 3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=0010100070019B01\r\n\
    Content-Length: 0\r\n\r\n";

/// The exit status and the standard output.
fn run(arguments: &[&str], input: impl AsRef<[u8]>) -> (i32, String) {
    let run = run_with(arguments, input.as_ref());
    (run.status, run.out)
}

fn tree(protocol: Protocol, hex: &str) -> String {
    dissect(protocol, &hex::decode(hex.replace(' ', "")).unwrap()).to_string()
}

#[test]
fn each_line_gives_a_line_and_encode_gives_it_back() {
    let dump = "0000  d0 01 00   ...\n0003  30 40      0@";
    let input = format!("{ABORT}\n\nzz\nd001\n{dump}\nD0:01:00:30:40");
    let (status, output) = run(&["decode", "--as", "LPP-Message", "--format", "json"], input);
    assert_eq!(status, 1);
    insta::assert_snapshot!(output);
    let (status, encoded) = run(&["encode", "--as", "LPP-Message"], output);
    let hex: Vec<_> =
        encoded.lines().map(|line| (!line.contains("$error")).then_some(line)).collect();
    assert_eq!((status, hex), (1, vec![Some(ABORT), None, None, Some(ABORT), Some(ABORT)]));
}

#[test]
fn a_message_is_the_same_however_it_is_handed_over() {
    let expected = run(&["decode", "--as", "LPP-Message", ABORT], "");
    assert_eq!(expected.0, 0);
    assert_eq!(run(&["decode", "--as", "lpp", "0xD0", "01", "00", "30", "40"], ""), expected);
    let windows = format!("{ABORT}\r\n");
    for input in [utf16(&windows), format!("\u{feff}{windows}").into_bytes()] {
        assert_eq!(run(&["decode", "--as", "lpp"], &input), expected);
        assert_eq!(run(&["decode", "--as", "lpp", "--file", "-"], &input), expected);
    }
    assert_eq!(
        run(&["decode", "--as", "lpp", "--file", "-"], hex::decode(ABORT).unwrap()),
        expected
    );
}

#[test]
fn wrong_usage_exits_2() {
    for arguments in [
        &["decode", "--as", "LPP-Massage", ABORT][..],
        &["decode", "--as", "ResponseTime", "00"],
        &["decode", "--as", "lpp", "xyz"],
        &["decode", "--as", "lpp", "--file", "no-such-file"],
        &["decode", "--as", "lpp"],
        &["encode", "--as", "sip"],
    ] {
        assert_eq!(run(arguments, ""), (2, String::new()), "{arguments:?}");
    }
    assert_eq!(run(&["decode", "--as", "lpp.ResponseTime", "00"], "").0, 0);
}

#[test]
fn sip_is_shown_with_its_typed_headers_even_when_invalid() {
    let sip = ["decode", "--as", "sip", "--file", "-"];
    let valid = run(&sip, INVITE);
    insta::assert_snapshot!(valid.1);
    assert_eq!((valid.0, run(&sip, utf16(INVITE))), (0, valid.clone()));
    let (status, output) = run(&sip, INVITE.replace("1 INVITE", "1 BYE\x1b[2J"));
    assert_eq!(status, 1);
    assert!(
        output.contains("CSeq: 1 BYE\\u{1b}[2J") && output.contains("\nerror: CSeq"),
        "{output}"
    );
}

#[test]
fn a_broken_map_parameter_is_shown_up_to_its_fault() {
    let begin = "6227 480101 6c22 a120 020101 020153 3018 3003800106 0403919921 8206000101000010 a70480091400";
    insta::assert_snapshot!(tree(Protocol::Tcap, begin));
}

#[test]
fn lpp_inside_lcsap_has_its_times_and_positions_in_their_units() {
    use sostrace_codec::ap::{MessageKind, ProtocolIe};
    let seconds = std::time::Duration::from_secs;
    let request =
        lpp::RequestLocationInformationR9Ies::with_early_fix(seconds(200), seconds(10)).unwrap();
    let circle =
        lpp::EllipsoidPointWithUncertaintyCircle::new(Default::default(), 1 << 22, -233_013, 20);
    let estimate = lpp::LocationCoordinates::EllipsoidPointWithUncertaintyCircle(circle);
    let fix = lpp::ProvideLocationInformationR9Ies::fix(
        estimate,
        Some(lpp::EarlyFixReportR12::NoMoreMessages),
    );
    let encoded = [request.into(), fix.into()].map(|body: lpp::LppMessageBody| {
        lpp::LppMessage::in_transaction(lpp::Initiator::LocationServer, 1, false, body)
            .to_vec()
            .unwrap()
    });
    let (apdus, mut room) = (encoded.each_ref().map(Into::into), [0; 64]);
    let scratch = &mut sostrace_codec::asn1::Scratch::new(&mut room);
    let ies = [ProtocolIe::new(lcsap::ie::MultipleApdus, &(&apdus).into(), scratch).unwrap()];
    let pdu = lcsap::LcsApPdu::new(
        MessageKind::Initiating,
        lcsap::procedure::LOCATION_SERVICE_REQUEST,
        &ies,
    );
    insta::assert_snapshot!(dissect(Protocol::Lcsap, &pdu.to_vec().unwrap()));
}

#[test]
fn random_legal_messages_have_no_fault_and_their_halves_have_one() {
    for of in [
        lpp::LppMessage::asn1_type(),
        ulp::UlpPdu::asn1_type(),
        tcap::TcMessage::asn1_type(),
        ranap::RanapPdu::asn1_type(),
        lcsap::LcsApPdu::asn1_type(),
        s1ap::S1apPdu::asn1_type(),
        ngap::NgapPdu::asn1_type(),
    ] {
        for seed in 1..60_u32 {
            let entropy: Vec<u8> = (1..600_u32)
                .map(|n| ((n * n * seed).wrapping_mul(2_654_435_761) >> 24) as u8)
                .collect();
            let value = of.arbitrary(&mut arbitrary::Unstructured::new(&entropy)).unwrap();
            let bytes = of.encode_from_jer(&value).unwrap();
            assert_eq!(dissect_as(of, &bytes).fault, None);
            assert!(dissect_as(of, &bytes[..bytes.len() / 2]).fault.is_some());
        }
    }
}

#[test]
fn the_other_protocols_have_trees_too() {
    let diameter = "01000038 c080000c 01000027 00000001 00000002 \
        000004da c0000014 000028af 10b02a5c6b86d114 000002bd c0000010 000028af 992900f1";
    let mlp = br#"<svc_init ver="3.1.0"><eme_lir ver="3.1.0"><msids><msid>15550100</msid></msids></eme_lir></svc_init>"#;
    insta::assert_snapshot!(
        [
            tree(Protocol::Diameter, diameter),
            tree(Protocol::Isup, "0100 0c 02 00 02 8090"),
            tree(Protocol::Gtp, "3201 0004 00000000 0007 0000"),
            tree(Protocol::NasEps, &format!("0769 01 0005 {ABORT}")),
            dissect(Protocol::Mlp, mlp).to_string(),
            dissect(Protocol::Held, b"<locationRequest").to_string(),
        ]
        .concat()
    );
}
