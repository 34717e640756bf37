//! `sostrace synth`, and the checker against every flow and fault.

use std::collections::HashSet;
use std::io::{self, Cursor, Write};
use std::process::Command;
use std::time::Duration;

use serde_json::Value;
use sostrace::capture::{Content, Input, Summary, Trace};
use sostrace::synth::{Drive, Fault, Flow, Synth, SynthError, Transport};
use sostrace::tracking::{Model, Polling};
use sostrace::{CallReport, Severity, Suite, Verdict};

use crate::support::{capture, checker, command, run, run_with};

const RTP: Content = Content::Other("RTP");

/// The plain transport, each option alone, and all of them together.
fn transports() -> [Transport; 7] {
    [0, 1, 2, 4, 8, 16, 31].map(|bits| {
        let mut own = Transport::default();
        [own.ipv6, own.sip_over_tcp, own.segmented_sccp, own.mirror_port, own.pcapng] =
            [1, 2, 4, 8, 16].map(|bit| bits & bit != 0);
        own
    })
}

fn all_options() -> Transport {
    transports()[6]
}

fn synth(flow: &str) -> Synth {
    Synth::new(flow).unwrap()
}

/// The flow with a short drive, if it has one.
fn brief(flow: &Flow) -> Synth {
    let model = Model::new(2.0, 1.0, Polling::Exponential).unwrap();
    let (synth, drive) = (synth(flow.name()), Drive::new(model, 4, Drive::MEAN_STAY).unwrap());
    synth.drive(drive).unwrap_or(synth)
}

/// So many calls that begin within a second or so.
fn overlapping(synth: Synth, calls: usize) -> Synth {
    synth.calls(calls as u64).rate(20.0).unwrap()
}

fn bytes(synth: Synth) -> Vec<u8> {
    synth.write(Vec::new()).unwrap()
}

fn judge(synth: Synth) -> (Vec<CallReport>, Summary) {
    judge_in(None, synth)
}

fn judge_in(suite: Option<Suite>, synth: Synth) -> (Vec<CallReport>, Summary) {
    let (input, mut checker) = (Cursor::new(bytes(synth)), checker(suite));
    let summary =
        Trace::open(vec![Input::new("synth", input)]).unwrap().read(&mut checker).unwrap();
    assert!(summary.losses.is_empty() && summary.warnings.is_empty(), "{summary:?}");
    (checker.finish().collect(), summary)
}

/// The verdict, and the rule and the step of every finding, notes included.
fn outline(call: &CallReport) -> (Verdict, Vec<(&str, &str)>) {
    let findings = call.findings.iter().map(|own| (own.rule.name(), own.step.unwrap_or("any")));
    (call.verdict, findings.collect())
}

fn assert_distinct_callers(calls: &[CallReport]) {
    let all = calls.iter().map(|call| &call.identities);
    let all: Vec<_> = all.flat_map(|own| [&own.imsi, &own.msisdn, &own.imei]).flatten().collect();
    assert_eq!(all.iter().collect::<HashSet<_>>().len(), all.len());
    assert!(all.iter().all(|own| ["00101", "9992", "00440"].iter().any(|it| own.starts_with(it))));
}

#[test]
fn each_flow_passes_over_every_transport_alone_and_overlapping() {
    for flow in Flow::all() {
        for (seed, transport) in (1..).zip(transports()) {
            let is_extreme = seed == 1 || transport == all_options();
            for count in [1].into_iter().chain(is_extreme.then_some(3)) {
                let case = format!("{}, seed {seed}, {count} calls, {transport:?}", flow.name());
                let (calls, _) = judge_in(
                    flow.suite(),
                    overlapping(brief(flow).seed(seed).transport(transport), count),
                );
                let outlines: Vec<_> = calls.iter().map(outline).collect();
                assert_eq!(outlines, vec![(Verdict::Pass, vec![]); count], "{case}");
                for procedure in flow.procedures() {
                    assert!(
                        calls.iter().all(|call| call.procedures.contains(procedure)),
                        "{procedure}: {case}"
                    );
                }
                assert_distinct_callers(&calls);
            }
        }
    }
}

fn expected(fault: &Fault) -> (Verdict, Vec<(&str, &str)>) {
    let verdict = match fault.rule().severity() {
        Severity::Error => Verdict::Fail,
        _ if fault.name() == "sip-body-not-read" => Verdict::Inconclusive,
        _ => Verdict::Pass,
    };
    (verdict, vec![(fault.rule().name(), fault.step())])
}

/// Runs every fault in each of these settings, and names the first in which it goes wrong.
fn assert_one_finding_each(count: usize, transports: &[Transport]) {
    let faults = Flow::all().flat_map(|flow| flow.faults().map(move |fault| (flow, fault)));
    // These take away all that tells whose a message is, which a crowd of alike callers leaves open.
    let is_nameless = |flow: &Flow, fault: &Fault| {
        matches!(
            (flow.name(), fault.rule().name()),
            ("5g-nrppa", "n2-notify-no-correlation-id") | ("srvcc-no-sim", "srvcc-imei-wrong")
        )
    };
    let faults = faults.filter(|(flow, fault)| count <= 2 || !is_nameless(flow, fault));
    let wrong = faults.filter_map(|(flow, fault)| {
        let synth = overlapping(synth(flow.name()).fault(fault.name()).unwrap(), count);
        (1..).zip(transports).find_map(|(seed, &transport)| {
            let (calls, _) = judge_in(flow.suite(), synth.seed(seed).transport(transport));
            let mut found: Vec<_> = calls.iter().map(outline).collect();
            if fault.name() == "esqk-in-use" {
                // Each has the key of a correct call.
                assert_eq!(found.extract_if(.., |own| own.1.is_empty()).count(), count);
            }
            if fault.name() == "ims-retry-other-urn" {
                // Each follows a call that was turned away.
                let redirected =
                    found.extract_if(.., |own| own.1 == [("call-redirected", "CS-13")]);
                assert_eq!(redirected.count(), count);
            }
            (found != vec![expected(fault); count]).then(|| {
                format!(
                    "{} --fault {}, seed {seed}, {transport:?}: {found:?}\n",
                    flow.name(),
                    fault.name()
                )
            })
        })
    });
    let wrong: String = wrong.collect();
    assert!(wrong.is_empty(), "{wrong}");
}

#[test]
fn each_fault_gives_its_one_finding_in_overlapping_calls_over_the_most_awkward_transport() {
    assert_one_finding_each(2, &[all_options()]);
}

#[test]
#[ignore = "needs a minute in a debug build"]
fn each_fault_gives_its_one_finding_over_every_transport() {
    assert_one_finding_each(1, &transports());
}

#[test]
#[ignore = "needs a minute in a debug build"]
fn each_fault_gives_its_one_finding_in_each_of_many_overlapping_calls() {
    assert_one_finding_each(10, &[Transport::default()]);
}

#[test]
#[ignore = "needs half a minute in a debug build"]
fn the_anonymous_iams_of_busy_mscs_join_no_other_call() {
    let (calls, _) = judge(overlapping(synth("vcc-no-sim"), 1000));
    assert_eq!(calls.iter().filter(|call| call.verdict == Verdict::Pass).count(), 1000);
}

#[test]
#[ignore = "needs half a minute in a debug build"]
fn paged_callers_who_are_sent_the_same_lpp_keep_their_own_sessions() {
    let (calls, _) = judge(synth("5g-paging").calls(400).rate(4.0).unwrap());
    assert_eq!(calls.iter().map(outline).collect::<Vec<_>>(), vec![(Verdict::Pass, vec![]); 400]);
}

#[test]
fn no_two_faults_of_a_flow_share_a_name() {
    for flow in Flow::all() {
        let names: HashSet<_> = flow.faults().map(Fault::name).collect();
        assert_eq!(names.len(), flow.faults().count(), "{}", flow.name());
    }
}

#[test]
fn a_mix_has_every_procedure_and_its_ordinary_traffic_is_no_call() {
    let count = Flow::all().count();
    let (calls, summary) = judge(overlapping(synth("mix"), count));
    assert_eq!(calls.iter().map(outline).collect::<Vec<_>>(), vec![(Verdict::Pass, vec![]); count]);
    assert_distinct_callers(&calls);
    for procedure in Flow::all().filter(|flow| flow.suite().is_none()).flat_map(Flow::procedures) {
        assert!(calls.iter().any(|call| call.procedures.contains(procedure)), "{procedure}");
    }
    assert!(summary.frames_with(RTP) > summary.frames / 2);
}

#[test]
fn rtp_lasts_as_long_as_is_asked_and_no_longer_than_the_call() {
    let rtp = |limit| {
        let (calls, summary) = judge(synth("polling").rtp(limit));
        (summary.frames_with(RTP) as f64 / 100.0, (calls[0].end - calls[0].start).as_secs_f64())
    };
    assert_eq!(rtp(Duration::from_secs(2)).0, 2.0);
    let (talk, call) = rtp(Duration::MAX);
    assert!((call - 4.0..call).contains(&talk), "{talk} s of {call} s");
}

#[test]
fn the_same_seed_gives_the_same_bytes_and_another_does_not() {
    let mix = overlapping(synth("mix").rtp(Duration::ZERO), 35);
    assert!(bytes(mix.seed(7)) == bytes(mix.seed(7)));
    assert!(bytes(mix.seed(7)) != bytes(mix.seed(8)));
}

#[test]
fn an_endless_capture_is_written_as_a_stream() {
    let model = Model::new(1.0, 1.0, Polling::Fixed).unwrap();
    let drive = Drive::new(model, u32::MAX, Drive::MEAN_STAY).unwrap();
    for endless in [synth("mix").calls(u64::MAX), synth("long-polling").drive(drive).unwrap()] {
        let error = endless.write(&mut vec![0; 200_000][..]).err();
        assert!(
            matches!(error, Some(SynthError::Io(error)) if error.kind() == io::ErrorKind::WriteZero)
        );
    }
}

#[test]
fn the_command_writes_what_the_library_does_and_check_reads_it_from_a_pipe() {
    let line = "synth active --fault report-other-area --calls 2 --seed 9 --call-rate 20 -o - \
                --ipv6 --sip-over-tcp --segmented-sccp --mirror-port --pcapng";
    let written = command(&line.split_whitespace().collect::<Vec<_>>()).output().unwrap().stdout;
    let same = synth("active").fault("report-other-area").unwrap().seed(9).transport(all_options());
    assert!(written == bytes(overlapping(same, 2)));
    let checked = run_with(&["check", "--format", "json", "-"], &written);
    assert_eq!(checked.status, 1);
    assert_eq!(checked.json()["calls"][1]["findings"][0]["rule"], "report-other-area");
}

#[test]
fn the_list_and_the_manual_name_every_flow() {
    let list = run(&["synth", "--list"]).out;
    let manual = std::fs::read_to_string(capture("../../docs/synth.md")).unwrap();
    for flow in Flow::all() {
        assert!(list.lines().any(|line| line.split(' ').next() == Some(flow.name())));
        assert!(manual.contains(&format!("| `{}` |", flow.name())), "{}", flow.name());
    }
    insta::assert_snapshot!(run(&["synth", "--list", "active-terminated"]).out);
}

#[test]
fn wrong_usage_is_explained_and_leaves_the_file_alone() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "kept").unwrap();
    let mut errors = String::new();
    for line in [
        "poling",
        "polling --fault no-such",
        "polling --fault report-same-area",
        "polling --call-rate 0",
        "polling --call-rate NaN",
        "polling --stays 5",
        "long-polling --mean-stay 0",
        "long-polling --variance -1",
        "long-polling --calls 2 --route -",
    ] {
        let mut arguments = vec!["synth", "-o", file.path().to_str().unwrap()];
        arguments.extend(line.split(' '));
        let run = run(&arguments);
        assert_eq!(run.status, 2, "{line}");
        errors += &format!("{line}\n  {}", run.err);
    }
    assert_eq!(std::fs::read(&file).unwrap(), b"kept");
    insta::assert_snapshot!(errors);
}

/// What `track` measures of a synthesized drive, against its true route.
fn track(options: &str) -> Value {
    let folder = tempfile::tempdir().unwrap();
    let [trace, route] =
        ["drive.pcap", "route.csv"].map(|name| folder.path().join(name).display().to_string());
    let mut arguments = vec!["synth", "-o", &trace, "--route", &route];
    arguments.extend(options.split(' '));
    assert_eq!(run(&arguments).status, 0);
    run(&["track", "--format", "json", "--route", &route, &trace]).json()["calls"][0]["quality"]
        .take()
}

#[test]
fn tracking_of_a_long_polling_call_agrees_with_the_model() {
    for (polling, rate, variance) in [("exponential", 1.5, 0.5), ("fixed", 1.0, 1.0)] {
        let shared = format!("--polling {polling} --variance {variance}");
        let measured =
            track(&format!("long-polling --stays 2500 --mean-stay 60 --poll-rate {rate} {shared}"));
        let line = format!("model --format json --stays 1 --rate {rate} {shared}");
        let mut predicted = run(&line.split(' ').collect::<Vec<_>>()).json()["analytic"].take();
        (predicted["rate"], predicted["variance"]) = (rate.into(), variance.into());
        assert_eq!(measured["stays"], 2500);
        // Each tolerance is about three standard errors.
        for (key, unit, tolerance) in [
            ("rate", 1.0, 0.07),
            ("variance", 1.0, 0.12),
            ("alpha", 1.0, 0.09),
            ("beta", 1.0, 0.11),
            ("queries_when_redundant", 1.0, 0.05),
            ("invalid_mean", 60.0, 0.07),
            ("invalid_variance", 3600.0, 0.2),
        ] {
            let ratio = measured[key].as_f64().unwrap() / unit / predicted[key].as_f64().unwrap();
            assert!((ratio - 1.0).abs() < tolerance, "{polling} {key}: {ratio}");
        }
    }
}

#[test]
fn active_reports_of_a_long_call_miss_no_stay() {
    let measured = track("long-active --stays 50 --variance 0.25");
    assert_eq!(
        [&measured["stays"], &measured["alpha"], &measured["beta"]].map(Value::as_f64),
        [50.0, 0.0, 0.0].map(Some)
    );
}

/// The protocols of each frame that passes the filter.
fn tshark(synth: Synth, filter: &str) -> String {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(&bytes(synth)).unwrap();
    let mut tshark = Command::new("tshark");
    tshark.arg("-r").arg(file.path()).args(["-Y", filter, "-Tfields", "-eframe.protocols"]);
    tshark.args(["-onas-5gs.null_decipher:TRUE", "-osctp.checksum:CRC-32C"]);
    tshark.args(["ip", "udp", "tcp"].map(|layer| format!("-o{layer}.check_checksum:TRUE")));
    let output = tshark.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
#[ignore = "needs tshark"]
fn tshark_reads_every_flow_without_a_complaint() {
    // AMF-Instance-Id is newer than the dictionary of tshark 4.0.
    const COMPLAINT: &str = "_ws.malformed || (_ws.expert.severity >= warning \
        && !(diameter.avp.code == 2566 && count(_ws.expert.severity) == 1))";
    for flow in Flow::all() {
        assert_eq!(tshark(brief(flow), COMPLAINT), "", "{}", flow.name());
    }
    // tshark rightly warns of the copies that a mirror port makes.
    for transport in transports().into_iter().filter(|transport| !transport.mirror_port) {
        let mix = synth("mix").calls(Flow::all().count() as u64).transport(transport);
        assert_eq!(tshark(mix, COMPLAINT), "", "{transport:?}");
    }
    let broken = synth("polling").fault("message-undecodable").unwrap();
    assert!(tshark(broken, COMPLAINT).contains("gsm_map"));
}

#[test]
#[ignore = "needs tshark"]
fn tshark_sees_the_early_fix_in_every_carrier() {
    let filter =
        "lpp.responseTimeEarlyFix_r12 == 8 || lpp.earlyFixReport_r12 || lpp.locationEstimate";
    for (flow, carrier) in [
        ("early-fix", "lcsap"),
        ("early-fix-supl", "ulp"),
        ("early-fix-s1ap", "s1ap:nas-eps"),
        ("early-fix-ngap", "ngap:nas-5gs"),
        ("early-fix-bare", "exported_pdu"),
        ("5g-mt-lr", "http2"),
    ] {
        let frames = tshark(synth(flow), filter);
        assert_eq!(
            frames.lines().filter(|line| line.contains(carrier)).count(),
            3,
            "{flow}: {frames}"
        );
    }
}
