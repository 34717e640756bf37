//! `check` as a command: bad input, several files, pipes, and the profile.

use std::io::{BufRead, BufReader, Read, Write};

use crate::support::{Recording, capture, command, outlines, root, run, run_with};

const PCAP_HEADER: usize = 24;

fn bytes(name: &str) -> Vec<u8> {
    std::fs::read(capture(name)).unwrap()
}

/// The records of a little-endian pcap file.
fn records(mut rest: &[u8]) -> Vec<&[u8]> {
    rest = &rest[PCAP_HEADER..];
    std::iter::from_fn(|| {
        let length = u32::from_le_bytes(rest.get(8..12)?.try_into().unwrap());
        rest.split_off(..16 + length as usize)
    })
    .collect()
}

fn with_profile(profile: impl AsRef<[u8]>, name: &str) -> crate::support::Run {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(profile.as_ref()).unwrap();
    run(&["check", "--profile", file.path().to_str().unwrap(), name])
}

#[test]
fn a_file_that_is_no_capture_is_named_for_what_it_is() {
    let run = run(&["check", "expected.json"]);
    assert_eq!((run.status, run.out.as_str()), (2, ""));
    insta::assert_snapshot!(run.err);
    assert_eq!(run_with(&["check", "-"], b"").status, 2);
    assert_eq!(crate::support::run(&["check", "absent.pcap"]).status, 2);
}

#[test]
fn a_capture_that_breaks_off_is_judged_as_far_as_it_goes() {
    let whole = bytes("fail-polling--request-type.pcap");
    let run = run_with(&["check", "-"], &whole[..whole.len() / 2]);
    assert_eq!(run.status, 1);
    insta::assert_snapshot!(run.out);
}

#[test]
fn a_capture_without_a_call_says_what_it_holds() {
    let whole = bytes("pass-polling.pcap");
    let run = run_with(
        &["check", "-"],
        &[&whole[..PCAP_HEADER], &records(&whole)[..7].concat()].concat(),
    );
    assert_eq!(run.status, 3);
    insta::assert_snapshot!(run.out);
}

#[test]
fn findings_name_the_file_where_there_are_several() {
    let (whole, folder) =
        (bytes("fail-polling--invite-other-psap.pcap"), tempfile::tempdir().unwrap());
    let records = records(&whole);
    for (name, part) in [("first.pcap", &records[..22]), ("second.pcap", &records[22..])] {
        std::fs::write(folder.path().join(name), [&whole[..PCAP_HEADER], &part.concat()].concat())
            .unwrap();
    }
    let output =
        command(&["check", "second.pcap", "first.pcap"]).current_dir(&folder).output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(
        text.contains("--> frame second.pcap:4 at") && text.contains("::: frame first.pcap:20 at"),
        "{text}"
    );
}

#[test]
fn strict_makes_a_warning_fail() {
    assert_eq!(run(&["check", "warn-polling--poll-skips-hss.pcap"]).status, 0);
    assert_eq!(run(&["check", "--strict", "warn-polling--poll-skips-hss.pcap"]).status, 1);
}

#[test]
fn the_output_never_overwrites_the_profile() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "all-lpp = true").unwrap();
    let path = file.path().to_str().unwrap();
    for command in [&["check"][..], &["cut", "--call", "1"]] {
        let refused =
            run(&[command, &["--profile", path, "-o", path, "pass-active.pcap"]].concat());
        assert!(refused.err.contains("would overwrite the profile"), "{}", refused.err);
        assert_eq!(std::fs::read(path).unwrap(), b"all-lpp = true");
    }
}

#[test]
fn a_warning_on_standard_error_names_its_file() {
    let folder = tempfile::tempdir().unwrap();
    let [broken, excerpt] = ["broken.pcap", "excerpt.pcapng"].map(|own| folder.path().join(own));
    let whole = bytes("pass-active.pcap");
    std::fs::write(&broken, &whole[..whole.len() - 5]).unwrap();
    let [broken, excerpt] = [&broken, &excerpt].map(|own| own.to_str().unwrap());
    for command in [&["list"][..], &["track"], &["cut", "--call", "1", "-o", excerpt]] {
        let warned = run(&[command, &["pass-polling.pcap", broken]].concat()).err;
        assert!(warned.contains(&format!("warning: frame {broken}:")), "{command:?}: {warned}");
    }
}

#[test]
fn the_output_never_overwrites_a_capture() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes("pass-active.pcap")).unwrap();
    let path = file.path().to_str().unwrap();
    assert_eq!(run(&["check", "-o", path, path]).status, 2);
    assert_eq!(std::fs::read(path).unwrap(), bytes("pass-active.pcap"));
}

#[test]
fn colour_is_only_for_terminals() {
    assert!(!run(&["check", "fail-polling--no-ack.pcap"]).out.contains('\x1b'));
    let forced = command(&["check", "fail-polling--no-ack.pcap"])
        .env("CLICOLOR_FORCE", "1")
        .env_remove("NO_COLOR")
        .output()
        .unwrap();
    assert!(forced.stdout.contains(&0x1b));
}

#[test]
fn text_from_the_trace_cannot_steer_a_terminal() {
    let mut hostile = bytes("fail-polling--invite-other-psap.pcap");
    let name = b"Route: <sip:psap.ims";
    let at = hostile.windows(name.len()).position(|own| own == name).unwrap();
    hostile[at + 12..at + 16].copy_from_slice(b"\x1b[2j");
    for command in ["check", "list"] {
        assert!(!run_with(&[command, "-"], &hostile).out.contains('\x1b'));
    }
    assert!(run_with(&["check", "-"], &hostile).out.contains("\\u{1b}"));
}

#[cfg(unix)]
#[test]
fn a_live_pipe_shows_a_call_when_it_ends_and_ctrl_c_gives_the_report() {
    let whole = bytes("pass-polling.pcap");
    let mut child = command(&["check", "-"]).spawn().unwrap();
    let mut pipe = child.stdin.take().unwrap();
    pipe.write_all(&[&whole[..PCAP_HEADER], &records(&whole)[..89].concat()].concat()).unwrap();

    let (mut out, mut first, mut rest) =
        (BufReader::new(child.stdout.take().unwrap()), String::new(), String::new());
    out.read_line(&mut first).unwrap();
    assert!(first.starts_with("call 1: PASS"), "{first}");

    let interrupt = std::process::Command::new("sh")
        .arg("-c")
        .arg(format!("kill -INT {}", child.id()))
        .status();
    assert!(interrupt.unwrap().success());
    out.read_to_string(&mut rest).unwrap();
    assert!(
        !rest.contains("call 1") && rest.contains("89 frames") && rest.contains("interrupted"),
        "{rest}"
    );
    assert_eq!(child.wait().unwrap().code(), Some(0));
}

#[test]
fn a_closed_pipe_is_no_panic() {
    for subcommand in ["check", "list"] {
        let mut child = command(&[subcommand, "-"]).spawn().unwrap();
        drop(child.stdout.take());
        // The command may be gone before it has read everything.
        child.stdin.take().unwrap().write_all(&bytes("pass-polling.pcap")).ok();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), output.stderr.as_slice()), (Some(141), &b""[..]));
    }
}

#[test]
fn the_profile_sets_timers_severities_and_names() {
    assert_eq!(with_profile("[timers]\ntransport-margin = 6.5", "part-lpp-only.pcap").status, 0);
    assert_eq!(with_profile("[rules]\nearly-fix-late = 'warning'", "part-lpp-only.pcap").status, 0);
    assert_eq!(
        with_profile("[rules]\nhss-query-skipped = 'error'", "warn-polling--poll-skips-hss.pcap")
            .status,
        1
    );
    assert!(
        !with_profile("[rules]\nearly-fix-late = 'off'", "part-lpp-only.pcap")
            .out
            .contains("early-fix-late")
    );
    assert_eq!(
        with_profile(
            "[location]\nsame-within-metres = 5000",
            "fail-polling--poll-stale-answer.pcap"
        )
        .status,
        0
    );
    let named =
        with_profile("[[node]]\nname = 'smlc-1'\naddresses = ['192.0.2.72']", "part-lpp-only.pcap");
    assert!(named.out.contains("→ E-SMLC smlc-1"), "{}", named.out);
}

#[test]
fn the_profile_sets_the_code_points() {
    let moved = with_profile(
        "[map-extension]\ninitiate-active-report = 9\nactive-reporting = 9",
        "pass-active.pcap",
    );
    assert!(
        moved.out.contains("locate-wrong-type") && moved.out.contains("found: type 6"),
        "{}",
        moved.out
    );
}

#[test]
fn the_profile_says_which_links_are_tapped_and_whether_the_gmlc_pushes() {
    let recording =
        Recording::of("pass-polling.pcap").without(|own| own.protocol == sostrace::Protocol::Mlp);
    let judge = |profile: &str| {
        outlines(&recording.judge_with(sostrace::Checker::new(profile.parse().unwrap())))
    };
    assert_eq!(judge(""), ["pass"]);
    assert_eq!(judge("tapped = ['Le']"), ["fail, first-location-missing at CS-15"]);
    assert_eq!(judge("tapped = ['Le']\n[location]\npush-first = false"), ["pass"]);
}

#[test]
fn a_profile_is_read_as_windows_saves_it() {
    let text = "\u{feff}[timers]\r\ntransport-margin = 7\r\n";
    let wide: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(with_profile(text, "part-lpp-only.pcap").status, 0);
    assert_eq!(with_profile(wide, "part-lpp-only.pcap").status, 0);
}

#[test]
fn a_mistake_in_a_profile_is_shown_at_its_line() {
    let mistakes = [
        "[timers]\nanswr = 3",
        "[timers]\nanswer = -3",
        "[timers]\nanswer = 1e30",
        "[rules]\nno-such-rule = 'off'",
        "[[node]]\nname = 'a'\naddresses = ['192.0.2.300']",
        "format = 2",
    ];
    let errors = mistakes.map(|text| text.parse::<sostrace::Profile>().unwrap_err().to_string());
    insta::assert_snapshot!(errors.join("\n"));
    assert_eq!(with_profile(mistakes[0], "pass-active.pcap").status, 2);
}

#[test]
fn the_manual_has_the_rules_of_the_code_and_a_profile_that_loads() {
    let page = |name| {
        std::fs::read_to_string(root().join("docs").join(name)).unwrap().replace("\r\n", "\n")
    };
    let generated = run(&["rules", "--format", "markdown"]).out;
    assert!(
        page("rules.md") == generated,
        "run `sostrace rules --format markdown > docs/rules.md`"
    );
    let command = ["rules", "--procedures", "--format", "markdown"];
    assert!(
        page("steps.md") == run(&command).out,
        "run `sostrace {} > docs/steps.md`",
        command.join(" ")
    );
    let profile = page("profile.md");
    let example = profile.split("```toml\n").nth(1).unwrap().split("```").next().unwrap();
    example.parse::<sostrace::Profile>().unwrap();
}

#[test]
fn rules_explains_one_and_suggests_a_name() {
    insta::assert_snapshot!(run(&["rules", "early-fix-late"]).out);
    let unknown = run(&["rules", "other-psap-report"]);
    assert_eq!(unknown.status, 2);
    assert!(unknown.err.contains("`report-to-other-psap`"), "{}", unknown.err);
    let names: std::collections::HashSet<_> =
        sostrace::Rule::all().map(sostrace::Rule::name).collect();
    assert_eq!(names.len(), run(&["rules"]).out.lines().count());
}

#[test]
fn rules_explains_a_procedure_and_a_step() {
    insta::assert_snapshot!(run(&["rules", "ALR"]).out);
    let step = run(&["rules", "cs-6"]).out;
    assert!(step.contains("provideSubscriberLocation") && step.contains("[locate-wrong-type]"));
    assert!(!step.contains("CS-7"), "{step}");
    assert_eq!(
        run(&["rules", "VCC"]).out.lines().filter(|line| line.starts_with("VCC-A: ")).count(),
        1
    );
    assert_eq!(run(&["rules", "--format", "json", "LP-9"]).json()["rules"][0], "query-unanswered");
    let unknown = run(&["rules", "CS-16"]);
    assert!(unknown.status == 2 && unknown.err.contains("`sostrace rules CS`"), "{}", unknown.err);
}
