//! Saying what a file is, when it is no capture that can be read.

const OTHER_CAPTURES: &[(&[u8], &str)] = &[
    (b"snoop\0\0\0", "a snoop"),
    (b"GMBU", "a Microsoft Network Monitor"),
    (b"RTSS", "a Microsoft Network Monitor"),
    (b"XCP\0", "a NetXRay"),
    (b"TRSNIFF data", "a Sniffer"),
    (b"iptrace ", "an AIX iptrace"),
    (b"\x7fver", "a Peek"),
    (b"btsnoop\0", "a Bluetooth snoop"),
    (b"\0\0\x02\0\x12\x05\0\x10", "a Tektronix K12"),
];

const ARCHIVES: &[(&[u8], &str)] = &[
    (b"PK\x03\x04", "a zip archive"),
    (b"7z\xbc\xaf", "a 7z archive"),
    (b"Rar!", "a RAR archive"),
    (b"\xfd7zXZ\0", "compressed twice"),
    (b"BZh", "compressed twice"),
    (b"\x04\x22\x4d\x18", "compressed twice"),
    (b"\x1f\x8b", "compressed twice"),
    (b"\x28\xb5\x2f\xfd", "compressed twice"),
];

const OTHER_FILES: &[(&[u8], &str)] = &[
    (b"%PDF", "a PDF document"),
    (b"\x89PNG", "a PNG image"),
    (b"\xff\xd8\xff", "a JPEG image"),
    (b"GIF8", "a GIF image"),
    (b"\x7fELF", "a program"),
    (b"SQLite format 3", "an SQLite database"),
    (b"\xd0\xcf\x11\xe0", "an Office document"),
    (b"version https://git-lfs", "a Git LFS pointer to a file that was not fetched"),
    (b"\xff\xfe", "UTF-16 text, as PowerShell's `>` makes of a capture"),
    (b"\xfe\xff", "UTF-16 text"),
    (b"\n\r\r\n", "a pcapng file whose header is cut off or damaged"),
    (b"\r\n\r\r\r\n", "a pcapng file that was damaged by a transfer in text mode"),
    (b"\r\n\r\r\n", "a pcapng file that was damaged by a transfer in text mode"),
    (b"\n\r\n", "a pcapng file that was damaged by a transfer in text mode"),
];

/// How much of a file [`describe`] wants to see.
pub(super) const SAMPLE: usize = 512;

pub(super) const UNPLACED_SIP: &str = "it is SIP text that does not give each message's date, time \
    and addresses; `sostrace decode --as sip --file` shows its messages";

/// Whether a file starts with text in any encoding. A console's log has colour codes.
pub(super) fn may_be_log(start: &[u8]) -> bool {
    let is_text = |byte: &u8| *byte >= b' ' || byte.is_ascii_whitespace() || *byte == 0x1b;
    crate::text::is_wide(start) || start.iter().take(SAMPLE).all(is_text)
}

pub(super) fn is_markup(start: &[u8]) -> bool {
    let text = start.strip_prefix("\u{feff}".as_bytes()).unwrap_or(start);
    matches!(text.trim_ascii_start(), [b'<', b'!' | b'?' | b'a'..=b'z' | b'A'..=b'Z', ..])
}

/// Whether a file is an archive, or a capture in another format.
pub(super) fn may_hide_a_capture(start: &[u8]) -> bool {
    let is_known = ARCHIVES.iter().chain(OTHER_CAPTURES).any(|(magic, _)| start.starts_with(magic));
    (is_known && !is_office_document(start)) || is_tar(start)
}

fn is_tar(start: &[u8]) -> bool {
    start.get(257..262) == Some(b"ustar")
}

/// Such a document is a zip archive, and is known by the name of its first member.
fn is_office_document(start: &[u8]) -> bool {
    let name = start.get(30..).filter(|_| start.starts_with(b"PK")).unwrap_or_default();
    ["[Content_Types].xml", "_rels/", "mimetype"].iter().any(|it| name.starts_with(it.as_bytes()))
}

/// What a file that begins with `start` seems to be.
pub(super) fn describe(start: &[u8]) -> String {
    let find = |table: &[(&[u8], &'static str)]| {
        table.iter().find(|(magic, _)| start.starts_with(magic)).map(|&(_, name)| name)
    };
    if start.is_empty() {
        "it is empty".into()
    } else if let Some(name) = find(ARCHIVES).or(is_tar(start).then_some("a tar archive")) {
        format!("it seems to be {name}; unpack it first")
    } else if let Some(name) = find(OTHER_FILES).or_else(|| text(start)) {
        format!("it seems to be {name}")
    } else if let Some(name) = find(OTHER_CAPTURES).or(is_erf(start).then_some("an ERF")) {
        format!("it seems to be {name} capture; convert it with `editcap -F pcapng`")
    } else {
        format!("it starts with the unknown octets {}", hex::encode(&start[..start.len().min(8)]))
    }
}

fn text(start: &[u8]) -> Option<&'static str> {
    let sample = &start[..start.len().min(SAMPLE)];
    let is_utf8 = std::str::from_utf8(sample).err().is_none_or(|error| error.error_len().is_none());
    if !is_utf8 || sample.iter().any(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace())
    {
        return None;
    }
    Some(match sample.trim_ascii_start() {
        [b'<', ..] => "XML or HTML text",
        [b'{' | b'[', ..] => "JSON text",
        [b'0', b'0', b'0', b'0', ..] => "a hex dump in text; convert it with `text2pcap`",
        _ => "text",
    })
}

/// ERF has no magic number: look for a record with a time in this century and a known type.
fn is_erf(start: &[u8]) -> bool {
    let Some(&[_, _, _, _, _, _, _, era, kind, _, high, low, ..]) = start.first_chunk::<16>()
    else {
        return false;
    };
    let length = u16::from_be_bytes([high, low]);
    (0x38..0x90).contains(&era)
        && (1..=48).contains(&(kind & 0x7f))
        && (16..10_000).contains(&length)
}
