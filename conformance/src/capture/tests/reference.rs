//! The reader and the writer on whole captures, and against tshark.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::*;
use crate::capture::write::Writer;

fn vector(name: &str) -> Found {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../vectors/captures");
    Found::in_inputs(vec![Input::file(folder.join(name))])
}

#[test]
fn the_same_calls_through_different_taps_give_the_same_messages() {
    let protocols = |name| {
        let found = vector(name);
        assert!(found.summary.losses.is_empty() && found.summary.warnings.is_empty());
        let mut protocols = found.each(|message| message.protocol);
        protocols.sort();
        protocols
    };
    let expected = protocols("tap-ipv6-pcapng.pcapng");
    assert_eq!(expected.len(), 306);
    for name in ["tap-mirror-port.pcap", "tap-segmented-sccp.pcap", "tap-sip-over-tcp.pcap"] {
        assert_eq!(protocols(name), expected, "{name}");
    }
}

/// A field that tshark gives once for each message of a protocol.
const FIELDS: [(Protocol, &str); 8] = [
    (Protocol::Sip, "sip.CSeq"),
    (Protocol::Diameter, "diameter.length"),
    (Protocol::S1ap, "s1ap.S1AP_PDU"),
    (Protocol::Ngap, "ngap.NGAP_PDU"),
    (Protocol::Ranap, "ranap.RANAP_PDU"),
    (Protocol::Isup, "isup.message_type"),
    (Protocol::Lcsap, "lcsap.LCS_AP_PDU"),
    (Protocol::Ulp, "ulp.length"),
];

pub(super) fn tshark(path: &Path, options: &str, filter: &str, fields: &[&str]) -> String {
    let mut command = Command::new("tshark");
    command.arg("-r").arg(path).args(options.split_whitespace());
    command.args(["-Y", filter, "-T", "fields", "-E", "aggregator=|"]);
    let output = command.args(fields.iter().flat_map(|field| ["-e", field])).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).into()
}

/// What tshark has to be told, and the reader finds out by itself.
const HINTS: &str = "-o esp.enable_null_encryption_decode_heuristic:TRUE
    -d tcp.port==3869-3871,diameter -d tcp.port==6060,sip";
const CHECKSUMS: &str = "-o ip.check_checksum:TRUE -o tcp.check_checksum:TRUE
    -o udp.check_checksum:TRUE -o sctp.checksum:CRC-32C";

type Counts = BTreeMap<(u64, Protocol), usize>;

/// The messages that tshark finds in each frame.
fn tshark_counts(path: &Path) -> Counts {
    let fields: Vec<_> = ["frame.number"].into_iter().chain(FIELDS.map(|field| field.1)).collect();
    let mut counts = Counts::new();
    for line in tshark(path, HINTS, "!icmp && !icmpv6 && !bicc", &fields).lines() {
        let mut columns = line.split('\t');
        let frame = columns.next().unwrap().parse().unwrap();
        let present = FIELDS.iter().zip(columns).filter(|(_, column)| !column.is_empty());
        counts.extend(present.map(|(field, column)| ((frame, field.0), column.split('|').count())));
    }
    counts
}

fn own_counts(found: &Found) -> Counts {
    let compared =
        |it: &&OwnedMessage| it.cut.is_none() && FIELDS.iter().any(|field| field.0 == it.protocol);
    let mut counts = Counts::new();
    for message in found.messages.iter().filter(compared) {
        *counts.entry((message.frame.number, message.protocol)).or_default() += 1;
    }
    counts
}

#[test]
#[ignore = "needs tshark and SOSTRACE_SHARED"]
fn public_captures_give_what_tshark_finds_frame_by_frame_but_for_copies() {
    let folder = PathBuf::from(std::env::var_os("SOSTRACE_SHARED").unwrap()).join("captures");
    let mut differences = Vec::new();
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_name().unwrap().to_string_lossy();
        // tshark 4.0 reads neither HEP nor the drafts of M3UA.
        if !name.contains(".pcap") || name.starts_with("hep3") || name.contains("draft") {
            continue;
        }
        let found = Found::in_inputs(vec![Input::file(&path)]);
        let (own, theirs) = (own_counts(&found), tshark_counts(&path));
        let extra = own.iter().filter(|&(key, count)| theirs.get(key) != Some(count));
        differences.extend(extra.map(|extra| format!("{name}: only we have {extra:?}")));
        let missed = theirs.keys().filter(|key| !own.contains_key(key)).count() as u64;
        if missed > found.summary.frames_with(Content::Duplicate) {
            differences.push(format!("{name}: {missed} frames are missed"));
        }
    }
    assert_eq!(differences, [""; 0]);
}

#[test]
#[ignore = "needs tshark"]
fn tshark_finds_no_fault_in_what_is_written() {
    let original = vector("busy-hour.pcap");
    for options in written::VARIANTS.into_iter().filter(|options| !options.mirror) {
        let file = tempfile::NamedTempFile::new().unwrap();
        let mut writer = Writer::new(file.as_file(), options);
        original.messages.iter().for_each(|kept| writer.message(&kept.get()).unwrap());
        writer.finish().unwrap();

        let filter = "_ws.malformed || _ws.expert.severity >= warning";
        let faults =
            tshark(file.path(), CHECKSUMS, filter, &["frame.number", "_ws.expert.message"]);
        assert_eq!(faults, "", "{options:?}");
        let found = Found::in_inputs(vec![Input::file(file.path())]);
        assert_eq!(found.each(|it| it.bytes.clone()), original.each(|it| it.bytes.clone()));
        assert_eq!(own_counts(&found), tshark_counts(file.path()), "{options:?}");
    }
}
