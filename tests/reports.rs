//! The JSON Schema, the JUnit and HTML reports, `cut` and completions.

use std::process::Command;

use serde_json::{Value, json};
use sostrace::capture::{Input, Trace};
use sostrace::report::{Html, Junit, Renderer, Totals};
use sostrace::{Checker, Profile};

use crate::support::{AsText, Recording, capture, expectations, outlines, root, run, run_with};

const HOSTILE: &str = "</script><img src=x onerror=document.title=1>]]>&amp;\u{1}\u{ffff}";

/// Forbids the members that the schema does not describe, so that it cannot fall behind.
fn close(schema: &mut Value) {
    if let Some(members) = schema.as_object_mut() {
        members.values_mut().for_each(close);
        if members.contains_key("properties") {
            members.insert("additionalProperties".into(), false.into());
        }
    }
}

#[test]
#[ignore = "needs the jsonschema command"]
fn json_reports_follow_the_schema() {
    let folder = tempfile::tempdir().unwrap();
    let mut schema =
        serde_json::from_slice(&std::fs::read(root().join("docs/report.schema.json")).unwrap())
            .unwrap();
    close(&mut schema);
    std::fs::write(folder.path().join("schema.json"), schema.to_string()).unwrap();
    let validate = |report: &str| {
        std::fs::write(folder.path().join("report.json"), report).unwrap();
        let mut validator = Command::new("jsonschema");
        let output = validator
            .args(["-i", "report.json", "schema.json"])
            .current_dir(&folder)
            .output()
            .unwrap();
        output
            .status
            .success()
            .then_some(())
            .ok_or_else(|| String::from_utf8(output.stderr).unwrap())
    };

    let whole = std::fs::read(capture("pass-active.pcap")).unwrap();
    let cut = [24, 5000]
        .map(|length| run_with(&["check", "--format", "json", "-"], &whole[..length]).out);
    let names =
        ["busy-", "part-lpp", "part-starts", "tap-mirror"].into_iter().flat_map(expectations);
    for report in names.map(|(name, _)| run(&["check", "--format", "json", &name]).out).chain(cut) {
        validate(&report).unwrap();
    }
    assert!(
        validate(r#"{"schema": 1, "verdict": "fine"}"#)
            .unwrap_err()
            .contains("'fine' is not one of")
    );
}

/// A report on a call with hostile text in a header and in a finding, `copies` times over.
fn hostile_report(renderer: &mut dyn Renderer, copies: u64) {
    let mut recording = Recording::of("fail-active--report-not-forwarded.pcap");
    recording.frame(8).replace("Max-Forwards", &format!("Geolocation: {HOSTILE}\r\nMax-Forwards"));
    let mut call =
        recording.judge_with(Checker::new(Profile::default()).keep_messages(true)).remove(0);
    let mut totals = Totals::default();
    for number in 1..=copies {
        call.number = number;
        totals.count(call.verdict);
        renderer.call(&call).unwrap();
        // The rest need only fill the list.
        call.messages.truncate(2);
    }
    let trace = Trace::open(vec![Input::file(capture("part-lpp-only.pcap"))]).unwrap();
    renderer.finish(&totals, &trace.read(&mut Recording::default()).unwrap()).unwrap();
}

#[test]
fn junit_has_a_case_for_each_call() {
    let outcomes = |xml: &str| {
        let document = roxmltree::Document::parse(xml).unwrap();
        let count = |name| document.descendants().filter(|node| node.has_tag_name(name)).count();
        let suite = document.descendants().find(|node| node.has_tag_name("testsuite")).unwrap();
        let counted = ["testcase", "failure", "skipped"].map(count);
        assert_eq!(
            ["tests", "failures", "skipped"].map(|name| suite
                .attribute(name)
                .unwrap()
                .parse::<usize>()
                .unwrap()),
            counted
        );
        counted
    };
    let junit = |name| run(&["check", "--format", "junit", name]).out;
    assert_eq!(outcomes(&junit("busy-hour.pcap")), [27, 8, 0]);
    assert_eq!(outcomes(&junit("part-starts-mid-call.pcap")), [1, 0, 1]);
    let header = &std::fs::read(capture("pass-active.pcap")).unwrap()[..24];
    assert_eq!(outcomes(&run_with(&["check", "--format", "junit", "-"], header).out), [1, 0, 1]);
    insta::assert_snapshot!(junit("part-lpp-only.pcap"));

    let mut hostile = Vec::new();
    hostile_report(&mut Junit::new(&mut hostile, vec![HOSTILE.into()]), 1);
    assert_eq!(outcomes(str::from_utf8(&hostile).unwrap()), [1, 1, 0]);
}

fn hostile_page(calls: u64) -> String {
    let mut page = Vec::new();
    hostile_report(&mut Html::new(&mut page, vec![HOSTILE.into()]), calls);
    String::from_utf8(page).unwrap()
}

#[test]
fn html_holds_no_markup_from_the_trace_and_names_nothing_to_load() {
    let page = hostile_page(2);
    assert_eq!(page.matches("</script>").count(), 3);
    assert!(!page.contains("<img"));
    assert!(!page.contains(" src=\"") && !page.contains("url(") && !page.contains("href=\"http"));
    assert!(page.contains("default-src 'none'"));
}

/// Runs `script`, the body of an async function, in the page, and gives what it returns.
fn in_chromium(page: &str, script: &str) -> Value {
    let folder = tempfile::tempdir().unwrap();
    let show = "(result) => (document.documentElement.textContent = JSON.stringify(result))";
    let probe = format!(
        "<script>(async () => {{ {script} }})().catch(String).then({show})</script></body>"
    );
    let path = folder.path().join("report.html");
    std::fs::write(&path, page.replace("</body>", &probe)).unwrap();
    let mut chromium = Command::new("chromium");
    chromium.args([
        "--headless",
        "--disable-gpu",
        "--no-first-run",
        "--disable-background-networking",
    ]);
    chromium.args(["--disable-component-update", "--disable-sync", "--disable-quic"]);
    chromium.args(["--window-size=1600,1000", "--virtual-time-budget=600000", "--dump-dom"]);
    // Chromium's sandbox does not start as root.
    if Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout == b"0\n") {
        chromium.arg("--no-sandbox");
    }
    chromium.arg(format!("--user-data-dir={}", folder.path().join("profile").display()));
    let document = chromium.arg(&path).output().expect("chromium is on the PATH").stdout;
    let document = String::from_utf8(document).unwrap();
    let result =
        document.split_once("<html lang=\"en\">").and_then(|(_, rest)| rest.split_once("</html>"));
    let result = result.unwrap().0;
    serde_json::from_str(result).unwrap_or_else(|_| panic!("the script did not end: {result:.300}"))
}

#[test]
#[ignore = "needs Chromium"]
fn html_draws_a_call_and_filters_a_thousand() {
    let script = r##"
        const all = (selector) => [...document.querySelectorAll(selector)];
        const texts = (selector) => all(selector).map((element) => element.textContent);
        const click = (element) => element.dispatchEvent(new MouseEvent("click", { bubbles: true, cancelable: true }));
        const shown = () => all("#calls > li").filter((row) => !row.hidden).length;
        async function open(arrow) {
            click(arrow);
            while (!document.querySelector("aside .field")) await new Promise((resume) => setTimeout(resume, 1));
            return document.querySelector("aside").textContent;
        }
        const result = {
            columns: texts(".heads b"),
            missing: texts(".arrow.missing"),
            positions: all(".plot .uncertainty").length,
            filter: document.querySelector(".filter input").value.slice(0, 27),
            map: (await open(all(".arrow").find((arrow) => arrow.textContent.includes("CS-6")))).includes("initiateActiveReport"),
            hostile: (await open(all(".arrow.error")[0])).includes("<\/script><img src=x onerror=document.title=1>"),
            images: all("img").length,
            loaded: performance.getEntriesByType("resource").length,
            rows: [shown()],
        };
        const search = document.querySelector("#search");
        search.value = "call 1000 ALR";
        search.dispatchEvent(new Event("input"));
        click(document.querySelector("#call-1000 a"));
        result.opened = document.querySelector("h2").textContent.slice(0, 14);
        search.value = "vcc";
        search.dispatchEvent(new Event("input"));
        result.rows.push(shown());
        search.value = "";
        click(document.querySelector("#totals .pass"));
        result.rows.push(shown());
        click(document.querySelector("#totals .fail"));
        result.rows.push(shown());
        return result;
    "##;
    let expected = json!({
        "columns": ["UE", "RAN", "SGSN", "GGSN", "P-CSCF", "E-CSCF", "HSS", "GMLC/LRF", "PSAP"],
        "missing": ["ALR-4 missing: subscriberLocationReport"],
        "positions": 3,
        "filter": "frame.number in {5..32, 36,",
        "map": true,
        "hostile": true,
        "images": 0,
        "loaded": 0,
        "rows": [1000, 0, 1000, 0],
        "opened": "fail call 1000",
    });
    assert_eq!(in_chromium(&hostile_page(1000), script), expected);
}

#[test]
fn a_call_that_is_cut_out_is_judged_as_it_was() {
    let folder = tempfile::tempdir().unwrap();
    let excerpt = folder.path().join("call.pcapng");
    for name in ["tap-sip-over-tcp.pcap", "tap-segmented-sccp.pcap"] {
        for call in Recording::of(name).judge() {
            let cut = run(&[
                "cut",
                "--call",
                &call.number.to_string(),
                "-o",
                excerpt.to_str().unwrap(),
                name,
            ]);
            assert_eq!((cut.status, cut.err.as_str()), (0, ""));
            let alone = Recording::read(Input::file(&excerpt)).judge();
            assert_eq!(
                outlines(&alone),
                outlines(std::slice::from_ref(&call)),
                "{name}, call {}",
                call.number
            );
            assert_eq!(
                (&alone[0].identities, &alone[0].procedures),
                (&call.identities, &call.procedures)
            );
        }
    }
}

#[test]
fn cut_finds_a_caller_and_says_when_the_excerpt_tells_less() {
    let folder = tempfile::tempdir().unwrap();
    let excerpt = folder.path().join("call.pcapng");
    let cut = |caller| {
        run(&[
            "cut",
            "--caller",
            caller,
            "-o",
            excerpt.to_str().unwrap(),
            "fail-polling--no-release.pcap",
        ])
    };
    assert_eq!(cut("12345").status, 2);
    assert!(!excerpt.exists());
    let found = cut("+999 2393 00001");
    assert_eq!(found.status, 0);
    assert!(
        found.err.contains("`fail` in the whole capture and `inconclusive` in the excerpt"),
        "{}",
        found.err
    );
}

#[test]
fn completions_know_the_commands() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        let script = run(&["completions", shell]).out;
        assert!(script.contains("check") && script.contains("strict"), "{shell}");
    }
}
