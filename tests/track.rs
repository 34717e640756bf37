//! `sostrace track`. The tests of `synth` hold it against `model`.

use serde_json::{Value, json};

use crate::support::run;

/// The exit status, the calls and the standard error.
fn track(capture: &str, route: Option<&str>) -> (i32, Value, String) {
    let file = tempfile::NamedTempFile::new().unwrap();
    let capture = format!("{capture}.pcap");
    let mut arguments = vec!["track", "--format", "json", &capture];
    if let Some(route) = route {
        std::fs::write(&file, route).unwrap();
        arguments.extend(["--route", file.path().to_str().unwrap()]);
    }
    let run = run(&arguments);
    let report: Value = serde_json::from_str(&run.out).unwrap_or_default();
    (run.status, report["calls"].clone(), run.err)
}

fn counts(call: &Value) -> Value {
    json!([call["polls"], call["reports"], call["failed"], call["redundant_polls"]])
}

#[test]
fn updates_and_their_messages_are_counted() {
    let [polling, failing, active] =
        ["pass-polling", "pass-polling-positioning-fails", "pass-active"]
            .map(|name| track(name, None).1[0].clone());
    assert_eq!(
        [&polling, &failing, &active].map(counts),
        [json!([4, 0, 0, 2]), json!([3, 0, 1, 1]), json!([0, 3, 0, 0])]
    );
    assert_eq!(polling["messages_per_update"], 8.0);
    assert!(active["messages_per_update"].as_f64() < Some(8.0));
}

#[test]
fn active_reports_miss_nothing_even_if_the_log_lags() {
    // The radio network reports at 92.1, 119.4 and 159.1 s.
    let (status, calls, _) = track("pass-active", Some("0,a\n93,b\n120,c\n160,d"));
    let quality = &calls[0]["quality"];
    assert_eq!(
        (status, json!([quality["alpha"], quality["beta"], quality["invalid_mean"]])),
        (0, json!([0.0, 0.0, 0.0]))
    );
}

#[test]
fn a_route_gives_the_measures_of_polling() {
    // The radio network answers polls at 73.041, 83.472, 93.891 and 104.320 s.
    let (_, calls, _) = track("pass-polling", Some("time,sai\n0,a\n70,b\n85,c\n90,d\n100,e"));
    for (key, expected) in [
        ("stays", 3.0),
        ("alpha", 1.0 / 3.0),
        ("beta", 1.0 / 3.0),
        ("queries_when_redundant", 2.0),
        ("invalid_mean", 3.466),
    ] {
        assert!((calls[0]["quality"][key].as_f64().unwrap() - expected).abs() < 0.002, "{key}");
    }
}

#[test]
fn a_route_of_another_time_is_inconclusive_and_a_broken_one_unusable() {
    let (status, calls, errors) =
        track("pass-polling", Some("2025-01-01 10:00,a\n2025-01-01 10:01,b\n2025-01-01 10:02,c"));
    assert_eq!((status, &calls[0]["quality"]), (3, &Value::Null));
    assert!(errors.contains("the route runs from 2025-01-01T10:00:00Z"), "{errors}");
    let (status, _, errors) = track("pass-polling", Some("time,sai\nsoon,a"));
    assert!(status == 2 && errors.contains("line 2"), "{errors}");
}
