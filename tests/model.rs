//! `sostrace model`.

use serde_json::Value;

use crate::support::{Run, run};

fn model(arguments: &str) -> Run {
    run(&Vec::from_iter(["model"].into_iter().chain(arguments.split(' '))))
}

fn json(arguments: &str) -> Value {
    model(&format!("{arguments} --format json --stays 50000")).json()
}

#[test]
fn both_sets_of_measures_are_given_and_agree() {
    let report = json("--rate 2 --variance 0.5");
    assert!((report["analytic"]["alpha"].as_f64().unwrap() - 0.25).abs() < 1e-12);
    for key in ["alpha", "invalid_mean", "invalid_variance", "beta", "queries_when_redundant"] {
        let [analytic, simulated] =
            ["analytic", "simulated"].map(|set| report[set][key].as_f64().unwrap());
        assert!((simulated / analytic - 1.0).abs() < 0.05, "{key}");
    }
}

#[test]
fn a_figure_without_a_closed_form_is_null() {
    let report = json("--rate 2 --variance 0.5 --polling fixed");
    assert_eq!(report["analytic"].get("beta"), Some(&Value::Null));
    assert!(report["simulated"]["beta"].is_f64());
}

#[test]
fn the_seed_decides_the_simulation() {
    let simulated =
        |seed: u8| json(&format!("--rate 1 --variance 1 --seed {seed}"))["simulated"].clone();
    assert_eq!(simulated(7), simulated(7));
    assert_ne!(simulated(7), simulated(8));
}

#[test]
fn wrong_parameters_exit_2_and_are_named() {
    for (arguments, cause) in [
        ("--rate 0 --variance 1", "the rate must be from"),
        ("--rate 1 --variance -1", "the variance must be from"),
        ("--rate 0,5 --variance 1", "decimal point"),
        ("--rate 1", "--variance"),
    ] {
        let run = model(arguments);
        assert_eq!(run.status, 2);
        assert!(run.err.contains(cause), "{}", run.err);
    }
}
