//! `sostrace track`, and the library under it.

use std::fmt::Write;
use std::net::SocketAddr;
use std::process::Command;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Exp, Gamma};
use serde_json::{Value, json};
use sostrace::tracking::{Effort, Model, Polling, Quality, Route};
use sostrace::{Checker, Frame, Http, Message, Profile, Protocol, Timestamp};
use sostrace_codec::gad::Point;
use sostrace_codec::mlp::{self, Kind, Msid, MsidType, Report, Time};

/// The exit status, the calls and the standard error.
fn track(capture: &str, route: Option<&str>) -> (i32, Value, String) {
    let file = tempfile::NamedTempFile::new().unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_sostrace"));
    command.args(["track", "--format", "json", &format!("../vectors/captures/{capture}.pcap")]);
    if let Some(route) = route {
        std::fs::write(&file, route).unwrap();
        command.arg("--route").arg(file.path());
    }
    let output = command.output().unwrap();
    let report: Value = serde_json::from_slice(&output.stdout).unwrap_or_default();
    (
        output.status.code().unwrap(),
        report["calls"].clone(),
        String::from_utf8(output.stderr).unwrap(),
    )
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

/// Feeds one query of a PSAP and its answer, which has a latitude of its own for each area.
fn poll(checker: &mut Checker, number: u64, seconds: f64, area: usize) {
    let [psap, gmlc]: [SocketAddr; 2] =
        ["192.0.2.1:40000", "192.0.2.2:9210"].map(|node| node.parse().unwrap());
    let caller = Msid::new(MsidType::Msisdn, "999200000001");
    let (mut request, mut answer) =
        (mlp::Message::new(Kind::EmeLir), mlp::Message::new(Kind::EmeLia));
    request.targets.push(caller.clone());
    let place = Point::new(area as f64 / 100.0, 0.0).unwrap();
    answer.reports.push(Report::located(caller, Time::utc("20260101100000"), place.into()));
    for (frame, from, to, http, document) in [
        (2 * number, psap, gmlc, Http::Request("/"), request),
        (2 * number + 1, gmlc, psap, Http::Response(200), answer),
    ] {
        let document = document.to_string();
        let mut message = Message::new(
            Frame::new(0, frame),
            Timestamp::from_secs_f64(seconds),
            from,
            to,
            Protocol::Mlp,
            document.as_bytes(),
        );
        (message.connection, message.http) = (Some(number), Some(http));
        checker.feed(&message);
    }
}

#[test]
fn a_long_polling_call_agrees_with_the_model() {
    const MEAN_STAY: f64 = 4.0;
    let (rate, variance) = (1.5, 0.5);
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let (stay, interval) = (
        Gamma::new(1.0 / variance, variance * MEAN_STAY).unwrap(),
        Exp::new(rate / MEAN_STAY).unwrap(),
    );
    let (mut checker, mut log) = (Checker::new(Profile::default()), String::new());
    let (mut crossing, mut query, mut polls, mut redundant) = (0.0, 0.0, 0, 0);
    for area in 0..5000 {
        writeln!(log, "{crossing},{area}").unwrap();
        crossing += random.sample(stay);
        let before = polls;
        while query < crossing {
            polls += 1;
            poll(&mut checker, polls, query, area);
            query += random.sample(interval);
        }
        redundant += (polls - before).saturating_sub(1);
    }
    let calls: Vec<_> = checker.finish().collect();
    let [call] = &calls[..] else { panic!("{} calls", calls.len()) };
    let effort = Effort::of(call);
    assert_eq!((effort.polls, effort.redundant_polls), (polls, redundant));

    let quality =
        Quality::of(call, &Route::from_csv(log.as_bytes()).unwrap(), Timestamp::ZERO).unwrap();
    let (measured, predicted) =
        (quality.measures, Model::new(rate, variance, Polling::Exponential).unwrap().analytic());
    for (measured, predicted, unit, tolerance) in [
        (Some(quality.rate), Some(rate), 1.0, 0.05),
        (Some(quality.variance), Some(variance), 1.0, 0.1),
        (measured.alpha, predicted.alpha, 1.0, 0.05),
        (measured.beta, predicted.beta, 1.0, 0.05),
        (measured.queries_when_redundant, predicted.queries_when_redundant, 1.0, 0.05),
        (measured.invalid_mean, predicted.invalid_mean, MEAN_STAY, 0.05),
        (measured.invalid_variance, predicted.invalid_variance, MEAN_STAY.powi(2), 0.15),
    ] {
        assert!(
            (measured.unwrap() / unit / predicted.unwrap() - 1.0).abs() < tolerance,
            "{measured:?} {predicted:?}"
        );
    }
}
