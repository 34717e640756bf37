//! The forms in which a trace is given: ciphered, compressed, in folders, and as text.

use std::fs;
use std::path::Path;

use serde_json::{Value, json};
use sostrace::OwnedMessage;
use sostrace::capture::Input;

use crate::pasted::INVITE;
use crate::support::{AsText, Recording, root, run, run_with, utf16};

fn vector(name: &str) -> String {
    root().join("vectors/inputs").join(name).display().to_string()
}

fn put(folder: &Path, name: &str, content: impl AsRef<[u8]>) -> String {
    let path = folder.join(name);
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(&path, content).unwrap();
    path.display().to_string()
}

fn read(name: &str) -> Vec<u8> {
    fs::read(vector(name)).unwrap()
}

/// The exit status and the calls.
fn check(arguments: &[&str]) -> (i32, Value) {
    let run = run(&[&["check", "--format", "json"], arguments].concat());
    assert_ne!(run.status, 2, "{}", run.err);
    (run.status, run.json()["calls"].clone())
}

#[test]
fn a_key_log_and_embedded_secrets_give_the_same_call() {
    let embedded = check(&[&vector("sos-tls-embedded-keys.pcapng")]);
    assert_eq!((embedded.0, &embedded.1[0]["identities"]["msisdn"]), (0, &"99912345001".into()));
    let (folder, keys) = (tempfile::tempdir().unwrap(), read("sos-tls.keys"));
    let text = String::from_utf8(keys.clone()).unwrap();
    let wide = utf16(&text);
    let in_syslog = format!("Jan  1 10:00:00 proxy[7]: {}\r\n", text.trim().to_uppercase());
    for form in [keys.clone(), wide, in_syslog.into(), [&b"# caf\xe9\n"[..], &keys].concat()] {
        let log = put(folder.path(), "keys", form);
        assert_eq!(check(&["--keylog", &log, &vector("sos-tls.pcapng")]), embedded);
    }
}

#[test]
fn no_output_shows_a_secret() {
    let (folder, keys) = (tempfile::tempdir().unwrap(), read("sos-tls.keys"));
    let keys = String::from_utf8(keys).unwrap();
    let secret = &keys.split_whitespace().last().unwrap()[..32];
    let capture = vector("sos-tls-embedded-keys.pcapng");
    for format in ["text", "json", "junit", "html"] {
        let run =
            run(&["check", "--format", format, "--keylog", &vector("sos-tls.keys"), &capture]);
        assert!(run.status == 0 && !(run.out + &run.err).contains(secret));
    }
    let damaged = put(folder.path(), "keys", &keys[..keys.len() - 9]);
    let refusal = run(&["list", "--keylog", &damaged, &capture]);
    assert!(refusal.status == 2 && refusal.err.contains("line 1 lacks"), "{}", refusal.err);
    assert!(!refusal.err.contains(secret));

    let excerpt = put(folder.path(), "call.pcapng", "");
    assert_eq!(run(&["cut", "--call", "1", "-o", &excerpt, &capture]).status, 0);
    assert!(!String::from_utf8_lossy(&fs::read(&excerpt).unwrap()).contains(secret));
    assert_eq!(check(&[&excerpt]).0, 0);
}

#[test]
fn every_compression_gives_the_same_call_and_a_cut_file_a_warning() {
    let expected = check(&[&vector("sos-websocket.pcap")]);
    assert_eq!(expected.0, 0);
    for ending in ["xz", "bz2", "lz4"] {
        let name = format!("sos-websocket.pcap.{ending}");
        assert_eq!(check(&[&vector(&name)]), expected, "{name}");
        let packed = read(&name);
        let cut = run_with(&["list", "-"], &packed[..packed.len() / 2]);
        assert!(cut.err.contains("cannot"), "{name}: {}", cut.err);
        // The second copy starts with a file header where a frame should be.
        let twice = run_with(&["list", "-"], &packed.repeat(2));
        assert!(twice.out.lines().count() == 7 && !twice.err.is_empty(), "{name}");
    }
}

#[test]
fn a_zip_archive_stands_for_its_captures() {
    let (folder, archive) = (tempfile::tempdir().unwrap(), vector("two-runs.zip"));
    let mut others = Vec::new();
    let inputs = Input::all_in(&archive, |name| others.push(name.to_owned())).unwrap();
    let names: Vec<_> = inputs.iter().map(|input| &input.name()[archive.len()..]).collect();
    assert_eq!(names, ["/a.pcap", "/day/b.pcap.xz"]);
    assert_eq!(others, [format!("{archive}/notes.txt")]);
    assert!(inputs.into_iter().all(|input| Recording::read(input).messages.len() == 7));

    let mut damaged = read("two-runs.zip");
    let checksum = {
        let at = damaged.windows(6).position(|name| name == b"a.pcap").unwrap();
        damaged[at - 16..at - 12].to_vec()
    };
    while let Some(at) = damaged.windows(4).position(|octets| octets == checksum) {
        damaged[at] ^= 1;
    }
    assert!(run(&["list", &put(folder.path(), "a.zip", &damaged)]).err.contains("checksum"));
    let cut = run(&["list", &put(folder.path(), "b.zip", &damaged[..3000])]);
    assert!(cut.status == 2 && cut.err.contains("b.zip"), "{}", cut.err);
}

#[test]
fn a_directory_stands_for_its_captures_and_names_the_rest() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().to_str().unwrap();
    put(folder.path(), "notes.txt", "what was tested");
    put(folder.path(), ".hidden.pcap", "x");
    assert!(run(&["check", path]).err.contains("a directory with none in it"));
    let capture = put(folder.path(), "monday/trace", read("sos-websocket.pcap"));
    let checked = run(&["check", path]);
    assert!(checked.status == 0 && checked.err.contains("notes.txt"), "{}", checked.err);
    assert!(run(&["check", "-o", &capture, path]).err.contains("would overwrite"));
    put(folder.path(), "broken.pcap", "x");
    assert_eq!(run(&["check", path]).status, 2);
}

fn sip_of(name: &str) -> Vec<OwnedMessage> {
    let mut messages = Recording::read(Input::file(name)).messages;
    messages.retain(|own| own.protocol == sostrace::Protocol::Sip);
    messages
}

#[test]
fn ngrep_s_output_gives_the_messages_of_its_capture() {
    let outline = |own: &OwnedMessage| {
        let text = own.text();
        (
            own.time.as_millis(),
            own.source,
            own.destination,
            own.cut,
            text.len(),
            text.replace('\r', ""),
        )
    };
    let expected: Vec<_> = sip_of(&vector("sos-proxies.pcap")).iter().map(outline).collect();
    assert!(expected.len() > 10);
    for name in ["sos-proxies.ngrep-byline.txt", "sos-proxies.ngrep.txt"] {
        let found = sip_of(&vector(name));
        assert_eq!(found.len(), expected.len());
        for (own, expected) in found.iter().zip(&expected) {
            assert_eq!(&outline(own), expected, "{name}");
        }
        assert_eq!(check(&[&vector(name)]).0, 0);
    }
}

/// The call of `sos-websocket.pcap` as its proxy would log it, with LF line ends.
fn asterisk_log() -> String {
    let messages = sip_of(&vector("sos-websocket.pcap"));
    let proxy = messages[0].destination;
    let entry = |own: &OwnedMessage| {
        let (verb, word, peer) = match own.source == proxy {
            true => ("Transmitting", "to", own.destination),
            false => ("Received", "from", own.source),
        };
        format!(
            "[2026-01-01 10:00:{:02}] VERBOSE[7] res_pjsip_logger.c: <--- {verb} SIP message \
             (1 bytes) {word} WS:{}:{} --->\n{}\n    -- Executing [sos@default:1]\n",
            (own.time - messages[0].time).as_secs(),
            peer.ip.unwrap(),
            peer.port,
            own.text().replace('\r', "")
        )
    };
    messages.iter().map(entry).collect()
}

#[test]
fn a_server_s_log_is_judged_where_it_gives_times() {
    let log = asterisk_log();
    let wide: Vec<_> = log.encode_utf16().flat_map(u16::to_le_bytes).collect();
    for form in [log.as_bytes(), &wide] {
        let run = run_with(&["check", "-"], form);
        assert!(run.status == 0 && run.out.contains("7 sip"), "{}{}", run.out, run.err);
    }
    let stampless: String =
        log.split_inclusive('\n').map(|line| line.split("logger.c: ").last().unwrap()).collect();
    let refusal = run_with(&["check", "-"], stampless.as_bytes());
    assert!(refusal.status == 2 && refusal.err.contains("decode --as sip"), "{}", refusal.err);
    let shown = run_with(&["decode", "--as", "sip", "--format", "json"], stampless.as_bytes());
    assert_eq!((shown.status, shown.out.lines().count()), (0, 7));
}

#[test]
fn what_a_log_has_lost_is_told_and_is_no_fault() {
    let edited = asterisk_log().replacen("a=sendrecv\n", "", 1) + "\n" + &asterisk_log()[100..400];
    let unannounced = edited + "\nBYE sip:a SIP/2.0\nCSeq: 9 BYE\n";
    let run = run_with(&["check", "-"], unannounced.as_bytes());
    assert_ne!(run.status, 1, "{}", run.out);
    assert!(
        run.out.contains("does not fit its body") && run.out.contains("is not read"),
        "{}",
        run.out
    );
}

#[test]
fn a_call_with_a_message_that_a_log_does_not_place_is_inconclusive() {
    let log = asterisk_log();
    let entries: Vec<_> = log.split_inclusive("[sos@default:1]\n").collect();
    let damages: [fn(&str) -> String; 5] = [
        |entry| entry.replacen("2026-01-01", "01.01.2026", 1),
        |entry| entry.split_once("logger.c: ").unwrap().1.to_owned(),
        |entry| entry.replacen(" WS:", " WS:host", 1),
        |entry| entry.replacen("SIP/2.0", "SIP/2,0", 1),
        |entry| entry.replace('\n', "\nproxy[1]: ").replace("CSeq:", "cseq :") + "\n",
    ];
    for (kind, damage) in damages.iter().enumerate() {
        for lost in 0..entries.len() {
            let text =
                entries[..lost].concat() + &damage(entries[lost]) + &entries[lost + 1..].concat();
            let run = run_with(&["check", "-"], text.as_bytes());
            let is_told = run.out.contains("a SIP message is not read");
            assert!(run.status == 3 && is_told, "damage {kind} to {lost}: {}{}", run.out, run.err);
        }
    }
}

#[test]
fn a_packet_of_ngrep_does_not_take_the_addresses_of_the_one_before() {
    for name in ["sos-proxies.ngrep-byline.txt", "sos-proxies.ngrep.txt"] {
        let log = String::from_utf8(read(name)).unwrap();
        let banners: Vec<_> = log.lines().filter(|line| line.contains(" -> ")).collect();
        let banner = banners[banners.len() - 2];
        let text = log.replacen(banner, &banner.replace(" -> ", " -> host"), 1);
        let run = run_with(&["check", "-"], text.as_bytes());
        assert!(run.status == 3 && run.out.contains("a SIP message is not read"), "{}", run.out);
    }
}

#[test]
fn a_code_page_is_refused_only_where_its_text_is_used() {
    let folder = tempfile::tempdir().unwrap();
    let with = |command: &str, option: &str, content: &[u8]| {
        run(&[command, option, &put(folder.path(), "file", content), "pass-polling.pcap"])
    };
    assert_eq!(with("check", "--profile", b"# Z\xfcrich\n[timers] # \xb5s\n").status, 0);
    let refusal = with("check", "--profile", b"# Z\xfcrich\n\nname = \"# Z\xfcrich\"\n");
    assert!(refusal.err.contains("line 3 is not valid UTF-8"), "{}", refusal.err);

    let plain = with(
        "track",
        "--route",
        b"time,area,street\n0,1,a\n9,2,b\n20,3,b\n30,4,b\n40,5,b\n900,5,c\n",
    );
    let odd = with(
        "track",
        "--route",
        b"time,area,Stra\xdfe\n0,1,\xe4\n9,2,b\n20,3,b\n30,4,b\n40,5,b\n900,5,\xe9\n",
    );
    assert!(plain.out.contains("stays"), "{}", plain.err);
    assert_eq!((odd.status, odd.out), (plain.status, plain.out));
    let refusal = with("track", "--route", b"time,area\n0,1\n9,Z\xfcrich\n");
    assert!(refusal.err.contains("line 3 is not valid UTF-8"), "{}", refusal.err);
}

#[test]
fn supl_mlp_and_websocket_are_read_inside_tls() {
    for (ciphered, plain) in [
        ("early-fix-supl-tls.pcapng", "../captures/pass-early-fix-supl.pcap"),
        ("sos-websocket-tls.pcapng", "sos-websocket.pcap"),
    ] {
        let messages = |name| {
            let messages = Recording::read(Input::file(vector(name))).messages.into_iter();
            messages.map(|own| (own.time, own.source, own.bytes)).collect::<Vec<_>>()
        };
        assert_eq!(messages(ciphered), messages(plain));
        assert_eq!(check(&[&vector(ciphered)]).0, 0);
    }
}

/// Two runs with one test SIM at one time, and a capture without a call.
fn folder_of_runs() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name).display().to_string();
    run(&["synth", "polling", "-o", &path("a.pcap")]);
    fs::copy(path("a.pcap"), path("b.pcap")).unwrap();
    put(folder.path(), "c.pcapng", read("sos-tls.pcapng"));
    folder
}

#[test]
fn each_file_is_a_trace_of_its_own_and_one_without_a_call_cannot_pass() {
    let folder = folder_of_runs();
    let path = folder.path().to_str().unwrap();
    let report = run(&["check", "--each", "--format", "json", path]);
    let json = report.json();
    let of = |list: &str, pointer: &str| -> Vec<String> {
        json[list]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it.pointer(pointer).unwrap().to_string())
            .collect()
    };
    assert_eq!((report.status, &json["verdict"]), (3, &"inconclusive".into()));
    assert_eq!(json["calls"][0]["identities"], json["calls"][1]["identities"]);
    assert_eq!(
        [of("calls", "/number"), of("calls", "/first_frame/file")],
        [["1", "2"], ["0", "1"]]
    );
    assert_eq!(of("files", "/verdict"), ["\"pass\"", "\"pass\"", "\"inconclusive\""]);
    assert!(of("files", "/advice")[2].contains("--keylog"));
    assert_eq!(json["capture"]["warnings"][0]["frame"]["file"], 2);

    for format in ["text", "html"] {
        let with_keys = run(&[
            "check",
            "--each",
            "--format",
            format,
            "--keylog",
            &vector("sos-tls.keys"),
            path,
        ]);
        assert!(with_keys.status == 0 && with_keys.out.contains("c.pcapng: PASS"));
    }
}

#[test]
fn one_junit_report_has_every_file_even_one_that_cannot_be_read() {
    let folder = folder_of_runs();
    put(folder.path(), "a0.pcap", "damaged");
    put(folder.path(), "d.pcap", read("../captures/fail-polling--setup-estimate-type.pcap"));
    let report = run(&["check", "--each", "--format", "junit", folder.path().to_str().unwrap()]);
    assert!(report.status == 2 && report.err.contains("a0.pcap"), "{}", report.err);
    let document = roxmltree::Document::parse(&report.out).unwrap();
    let outline = |case: roxmltree::Node| {
        let file = Path::new(case.attribute("classname").unwrap()).file_stem().unwrap();
        format!("{} {}", file.display(), case.first_element_child().unwrap().tag_name().name())
    };
    let cases: Vec<_> =
        document.descendants().filter(|it| it.has_tag_name("testcase")).map(outline).collect();
    assert_eq!(cases, ["a system-out", "a0 error", "b system-out", "c skipped", "d failure"]);
    assert!(report.out.contains(r#"tests="5" failures="1" errors="1" skipped="1""#));
}

#[test]
fn what_may_hold_calls_and_is_not_read_is_an_error_of_its_file() {
    let (archive, log) = (read("two-runs.zip"), asterisk_log());
    let tar = [&[0; 257][..], b"ustar", &[0; 250]].concat();
    for (name, content, is_error) in [
        ("cut-zip", &archive[..3000], true),
        ("tape", &tar, true),
        ("run.tgz", b"", true),
        ("run.log", log.replace("2026-01-01", "01.01.2026").as_bytes(), true),
        ("b.pcap3.gz", b"x", true),
        ("b.PCAPNG.2026-01-01.bz2", b"x", true),
        ("a.pcap.keys", &read("sos-tls.keys"), false),
        ("a.pcap.xml", format!("<scenario>\n{INVITE}\n{INVITE}").as_bytes(), false),
        ("a.captions", b"x", false),
        ("invite.sip", INVITE.as_bytes(), false),
    ] {
        let folder = tempfile::tempdir().unwrap();
        put(folder.path(), "a.pcap", read("sos-websocket.pcap"));
        put(folder.path(), name, content);
        let report = run(&["check", "--each", "--format", "json", folder.path().to_str().unwrap()]);
        let files = &report.json()["files"];
        assert_eq!(files[0]["verdict"], "pass", "{name}");
        assert_eq!(files[1]["error"].is_string(), is_error, "{name}");
        assert_eq!(report.status, if is_error { 2 } else { 0 }, "{name}");
    }
}

#[test]
fn an_argument_that_stands_for_no_capture_does_not_prevent_the_report() {
    let (empty, folder) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let cut = put(folder.path(), "cut.zip", &read("two-runs.zip")[..3000]);
    let paths = [empty.path().to_str().unwrap(), &cut, "pass-polling.pcap"];
    let report = run(&[&["check", "--each", "--format", "json"][..], &paths].concat());
    let files = &report.json()["files"];
    assert!(files[0]["error"].as_str().unwrap().contains("a directory with none in it"));
    assert!(files[1]["error"].as_str().unwrap().contains("cut.zip"));
    assert_eq!((report.status, &files[2]["verdict"]), (2, &"pass".into()));
}

#[test]
fn a_report_without_a_call_says_what_to_try() {
    let capture = vector("sos-tls.pcapng");
    for format in ["text", "json", "junit", "html"] {
        let report = run(&["check", "--format", format, &capture]);
        assert!(report.status == 3 && report.out.contains("TLS needs --keylog"), "{format}");
        assert!(report.out.contains("127.0.0.20:5061"), "{format}");
        assert!(!report.out.contains("right interface"), "{format}");
    }
    assert!(!run(&["check", "--suite", "ims", "pass-polling.pcap"]).out.contains("to try"));
}

/// A modem log of these LPP messages, each with its second and whether the handset sent it.
fn modem_log(messages: &[(u32, bool, &str)]) -> Vec<u8> {
    let mut file = hex::decode("d4c3b2a1020004000000000000000000ffff000065000000").unwrap();
    for &(second, is_uplink, lpp) in messages {
        let nas = format!("07{:02x}01{:04x}{lpp}650107", 0x68 + u8::from(is_uplink), lpp.len() / 2);
        let size = 44 + nas.len() as u32 / 2;
        let headers = format!(
            "4500{size:04x}00000000401100007f0000017f0000013419127900000000020412{:026}",
            0
        );
        file.extend([second, 0, size, size].map(u32::to_le_bytes).as_flattened());
        file.extend(hex::decode(headers + &nas).unwrap());
    }
    file
}

#[test]
fn an_ordinary_lpp_session_is_judged_when_that_is_asked_for() {
    let lpp = |ends: bool, name: &str, ies: Value| {
        let body = json!({"criticalExtensions": {"c1": {format!("{name}-r9"): ies}}});
        let message = json!({
            "transactionID": {"initiator": "locationServer", "transactionNumber": 1},
            "endTransaction": ends,
            "lpp-MessageBody": {"c1": {name: body}},
        });
        run_with(&["encode", "--as", "lpp"], message.to_string().as_bytes()).out.trim().to_owned()
    };
    let qos = json!({"verticalCoordinateRequest": false, "responseTime": {"time": 10}, "velocityRequest": false});
    let request = json!({"commonIEsRequestLocationInformation": {"locationInformationType": "locationEstimateRequired", "qos": qos}});
    let point = json!({"latitudeSign": "north", "degreesLatitude": 1, "degreesLongitude": 1});
    let estimate = json!({"commonIEsProvideLocationInformation": {"locationEstimate": {"ellipsoidPoint": point}}});
    let request = lpp(false, "requestLocationInformation", request);
    let answer = lpp(true, "provideLocationInformation", estimate);
    let answered_after = |seconds| modem_log(&[(0, false, &request), (seconds, true, &answer)]);

    let plain = run_with(&["check", "-"], &answered_after(5));
    assert!(plain.status == 3 && plain.out.contains("--all-lpp"), "{}", plain.out);
    let folder = tempfile::tempdir().unwrap();
    let profile = put(folder.path(), "profile", "all-lpp = true");
    for option in [&["--all-lpp"][..], &["--profile", &profile]] {
        let check =
            |seconds| run_with(&[&["check", "-"], option].concat(), &answered_after(seconds));
        assert_eq!(check(5).status, 0, "{}", check(5).out);
        let late = check(30);
        assert!(late.status == 1 && late.out.contains("final-fix-late"), "{}", late.out);
    }

    let log = put(folder.path(), "modem.pcap", answered_after(5));
    let excerpt = put(folder.path(), "call.pcapng", "");
    assert_eq!(run(&["cut", "--call", "1", "-o", &excerpt, &log]).status, 2);
    let cut = run(&["cut", "--all-lpp", "--call", "1", "-o", &excerpt, &log]);
    assert!(cut.out.starts_with("2 frames") && cut.err.is_empty(), "{}{}", cut.out, cut.err);
}
