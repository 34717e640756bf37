//! What a program that builds on the library does: its own rules, and reports and profiles as data.

use sostrace::capture::Summary;
use sostrace::report::{Html, Json, Junit, Renderer, Report, Text, Totals};
use sostrace::{CallReport, Checker, Finding, Profile, Rule, Severity, Verdict};

use crate::support::{Recording, capture, expectations, root, run};

static PRIORITY: Rule = Rule::custom("acme-priority", Severity::Error, "no <Priority>", "ACME 4.2")
    .explained("Our PSAPs queue by it.");

fn call_with_own_finding() -> CallReport {
    let checker = Checker::new(Profile::default()).keep_messages(true);
    let mut call = Recording::of("pass-polling.pcap").judge_with(checker).remove(0);
    assert_eq!(call.verdict, Verdict::Pass);
    let invite = call.messages.iter().find(|message| message.step == Some("CS-2"));
    call.add(Finding::new(&PRIORITY, invite, "emergency", "none"));
    call
}

fn rendered(call: &CallReport, format: &str) -> String {
    let (mut out, mut totals) = (Vec::new(), Totals::default());
    totals.count(call.verdict);
    let mut renderer: Box<dyn Renderer> = match format {
        "text" => Box::new(Text::new(&mut out, Vec::new())),
        "junit" => Box::new(Junit::new(&mut out, Vec::new())),
        "html" => Box::new(Html::new(&mut out, Vec::new())),
        _ => Box::new(Json::new(&mut out)),
    };
    renderer.call(call).and_then(|()| renderer.finish(&totals, &Summary::default())).unwrap();
    drop(renderer);
    String::from_utf8(out).unwrap()
}

#[test]
fn a_vendors_finding_fails_the_call_and_is_in_every_format() {
    let mut call = call_with_own_finding();
    assert_eq!(call.verdict, Verdict::Fail);
    let finding = call.findings.iter().find(|own| *own.rule == PRIORITY).unwrap();
    assert_eq!(
        finding.to_string(),
        "error[acme-priority] CS-2: no <Priority>: expected emergency; found none"
    );
    assert_eq!(call.messages.iter().filter(|own| own.severity == Some(Severity::Error)).count(), 1);
    for format in ["text", "json", "junit", "html"] {
        let report = rendered(&call, format);
        assert!(report.contains("acme-priority") && report.contains("ACME 4.2"), "{format}");
        assert_eq!(report.contains("<Priority>"), matches!(format, "text" | "json"), "{format}");
    }
    call.add(Finding::new(&PRIORITY, None, "any", "none"));
    assert_eq!(call.findings[0].frames, [call.first_frame]);
}

#[test]
fn a_vendors_finding_comes_back_from_json() {
    let call = call_with_own_finding();
    let read = Report::from_json(rendered(&call, "json").as_bytes()).unwrap();
    assert_eq!((read.verdict, &read.calls[0].findings), (Verdict::Fail, &call.findings));
    assert_eq!(rendered(&read.calls[0], "json"), rendered(&call, "json"));
    assert_eq!(rendered(&read.calls[0], "text"), rendered(&call, "text"));
}

#[test]
fn a_json_report_is_written_again_as_it_was_read() {
    for prefix in ["fail-early", "part-", "pass-vcc-b", "tap-mirror", "warn-"] {
        for (name, _) in expectations(prefix) {
            let written = run(&["check", "--format", "json", capture(&name).to_str().unwrap()]).out;
            let mut again = Vec::new();
            Report::from_json(written.as_bytes())
                .unwrap()
                .render(&mut Json::new(&mut again))
                .unwrap();
            assert_eq!(String::from_utf8(again).unwrap(), written, "{name}");
        }
    }
}

#[test]
fn a_report_of_the_first_release_is_read_and_a_wrong_one_is_refused() {
    let stored = std::fs::read_to_string(root().join("tests/stored/report-0.1.0.json")).unwrap();
    let report = Report::from_json(stored.as_bytes()).unwrap();
    assert_eq!((report.verdict, report.totals.fail), (Verdict::Fail, 1));
    assert_eq!(Some(report.calls[0].findings[0].rule), Rule::named("report-to-other-psap"));
    for (old, new, cause) in [
        ("\"schema\":1", "\"schema\":2", "expected schema 1, found 2 at line 1"),
        ("\"ALR-5\"", "\"\\u001b[2J\"", "without control characters at line 2"),
        ("\"start\":", "\"start\":-", "negative at line 2"),
    ] {
        let error = Report::from_json(stored.replacen(old, new, 1).as_bytes()).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn a_profile_is_read_from_json_too() {
    let profile = |rule: &str| {
        serde_json::from_str::<Profile>(&format!(r#"{{"rules": {{"{rule}": "off"}}}}"#))
    };
    let checker = Checker::new(profile("report-to-other-psap").unwrap());
    let calls = Recording::of("fail-active--report-other-psap.pcap").judge_with(checker);
    assert_eq!(calls[0].verdict, Verdict::Pass);
    assert!(profile("nothing").unwrap_err().to_string().contains("there is no rule `nothing`"));
}

#[test]
fn list_gives_the_octets_of_each_message_and_of_the_lpp_in_it() {
    let listed = run(&["list", "--hex", "--format", "json", "pass-early-fix-s1ap.pcap"]).out;
    let lines: Vec<serde_json::Value> =
        listed.lines().map(|own| serde_json::from_str(own).unwrap()).collect();
    let hex = |line: &serde_json::Value| line["hex"].as_str().unwrap().to_owned();
    let (carried, own): (Vec<_>, Vec<_>) = lines.iter().partition(|line| line["protocol"] == "lpp");
    let messages = Recording::of("pass-early-fix-s1ap.pcap").messages;
    let octets = Vec::from_iter(messages.iter().map(|message| hex::encode(&message.bytes)));
    assert_eq!(Vec::from_iter(own.into_iter().map(hex)), octets);
    assert!(carried.len() >= 3);
    for line in carried {
        let tree = run(&["decode", "--as", "lpp", &hex(line)]);
        let name = line["name"].as_str().unwrap().split(' ').next().unwrap();
        assert!(tree.status == 0 && tree.out.contains(&name[1..]), "{line}");
    }
    let text = run(&["list", "--hex", "pass-early-fix-s1ap.pcap"]).out;
    assert!(text.lines().zip(&lines).all(|(text, line)| text.ends_with(&hex(line))));
}
