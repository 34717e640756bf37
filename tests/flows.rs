//! The captures of `vectors/captures` against their expected verdicts.

use serde_json::Value;

use crate::support::{expectations, run};

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn assert_call(name: &str, expected: &Value, calls: &[Value]) {
    let identities = expected["identities"].as_object().unwrap();
    let is_it =
        |call: &&Value| identities.iter().any(|(kind, digits)| call["identities"][kind] == *digits);
    let [call] = calls.iter().filter(is_it).collect::<Vec<_>>()[..] else {
        panic!("{name}: not one call for {identities:?}")
    };
    for (kind, digits) in call["identities"].as_object().unwrap() {
        assert_eq!(*digits, identities[kind], "{name}");
    }
    assert_eq!(call["verdict"], expected["verdict"], "{name}: {call}");
    for procedure in list(&expected["procedures"]) {
        assert!(list(&call["procedures"]).contains(procedure), "{name}: {procedure} in {call}");
    }
    let faults: Vec<_> =
        list(&call["findings"]).iter().filter(|finding| finding["severity"] != "note").collect();
    if expected["fault"].is_null() {
        return assert_eq!(faults, [&Value::Null; 0], "{name}");
    }
    // The GMLC in this capture also pushes another position than the wrong result gave it.
    let own = if name == "fail-polling--answer-other-area.pcap" { &faults[..1] } else { &faults };
    let [fault] = own[..] else { panic!("{name}: one fault gave {faults:#?}") };
    assert!(list(&expected["steps"]).contains(&fault["step"]), "{name}: {fault}");
    let frames = list(&expected["frames"]);
    assert!(
        frames.is_empty() || frames.iter().any(|frame| list(&fault["frames"]).contains(frame)),
        "{name}: {fault}"
    );
}

#[test]
fn each_capture_gets_its_verdict_and_each_fault_one_finding() {
    for (name, expected) in expectations("") {
        let run = run(&["check", "--format", "json", &name]);
        let report = run.json();
        assert_eq!(list(&report["calls"]).len(), list(&expected["calls"]).len(), "{name}");
        for call in list(&expected["calls"]) {
            assert_call(&name, call, list(&report["calls"]));
        }
        let status = [("pass", 0), ("fail", 1), ("inconclusive", 3)]
            .into_iter()
            .find(|own| expected["verdict"] == own.0);
        assert_eq!(
            (&report["verdict"], run.status),
            (&expected["verdict"], status.unwrap().1),
            "{name}"
        );
    }
}

#[test]
fn text_reports() {
    for name in [
        "pass-active",
        "pass-early-fix-control-plane",
        "pass-vcc-d",
        "fail-active--report-other-psap",
        "fail-polling--ber-overrun",
        "part-lpp-only",
        "part-ends-during-setup",
    ] {
        insta::assert_snapshot!(name, run(&["check", &format!("{name}.pcap")]).out);
    }
}

#[test]
fn json_report() {
    let report = run(&["check", "--format", "json", "part-lpp-only.pcap"]).json();
    insta::assert_snapshot!(serde_json::to_string_pretty(&report).unwrap());
}

#[test]
fn list_gives_a_carrier_and_its_lpp_a_line_each() {
    insta::assert_snapshot!(run(&["list", "pass-early-fix-supl.pcap"]).out);
    let lines = run(&["list", "--format", "json", "pass-polling.pcap"]).out;
    let lines: Vec<Value> = lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let at = |frame: u64| lines.iter().find(|line| line["frame"] == frame).unwrap();
    let sip = |frame| {
        ["call_id", "cseq", "method", "status"].map(|key| at(frame)[key].to_string()).join(" ")
    };
    assert_eq!(sip(8), r#""aa23ab4f01e7@10.45.0.2" 1 "INVITE" null"#);
    assert_eq!(sip(20), r#""aa23ab4f01e7@10.45.0.2" 1 "INVITE" 300"#);
    assert_eq!(
        [5, 6, 14, 36].map(|frame| at(frame)["protocol"].as_str().unwrap()),
        ["ranap", "gtp", "map", "mlp"]
    );
}
