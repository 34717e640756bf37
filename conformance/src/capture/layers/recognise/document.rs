//! Telling MLP, HELD and LoST from other HTTP bodies, by the root element alone, and 5G's
//! services by their members.

use memchr::{memchr, memmem};
use sostrace_codec::sbi;

use crate::Protocol;

/// What an HTTP body is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::capture::layers) enum Document {
    Location(Protocol),
    Other,
    /// It is empty, or ends before the name of its root does.
    Untold,
}

pub(in crate::capture::layers) fn document(body: &[u8]) -> Document {
    if matches!(body, [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [b'<', 0, ..] | [0, b'<', ..]) {
        // The names that matter are ASCII, which UTF-16 only interleaves with zeros.
        let ascii: Vec<_> = body.iter().copied().filter(|byte| (1..0x80).contains(byte)).collect();
        return document(&ascii);
    }
    let text = body.strip_prefix(b"\xef\xbb\xbf").unwrap_or(body).trim_ascii_start();
    if text.first().is_some_and(|&first| first != b'<') {
        return Document::Other;
    }
    let Some(name) = root(text) else { return Document::Untold };
    let mentions = |namespace: &[u8]| memmem::find(text, namespace).is_some();
    match name.rsplit(|&byte| byte == b':').next().unwrap_or(name) {
        // MLP's two envelopes, and each service element, which may come without one.
        b"svc_init" | b"svc_result" | b"eme_lir" | b"eme_lia" | b"eme_lirep" | b"emerep"
        | b"slir" | b"slia" | b"slirep" | b"slrep" | b"slra" | b"tlrr" | b"tlra" | b"tlrep"
        | b"tlrsr" | b"tlrsa" | b"tlrpr" | b"tlrqr" | b"tlrqa" | b"tlqrep" | b"hlir" | b"hlia"
        | b"hlirep" | b"gem" => Document::Location(Protocol::Mlp),
        b"locationRequest" | b"locationResponse" => Document::Location(Protocol::Held),
        b"error" if mentions(b"geopriv:held") => Document::Location(Protocol::Held),
        b"presence" if mentions(b"geopriv") => Document::Location(Protocol::Held),
        b"findService" | b"findServiceResponse" | b"errors" | b"redirect"
            if mentions(b"ns:lost") =>
        {
            Document::Location(Protocol::Lost)
        }
        _ => Document::Other,
    }
}

/// Whether a body is that of a 5G core's service, where its path does not tell.
pub(in crate::capture::layers) fn is_service_body(body: &[u8]) -> bool {
    const SIGNS: [&str; 6] = [
        "vnd.3gpp.",
        "\"supi\"",
        "\"nfInstanceId\"",
        "\"plmnId\"",
        "\"locationEstimate\"",
        "\"N1_N2_TRANSFER_",
    ];
    matches!(body.trim_ascii_start(), [b'{' | b'-', ..])
        && (SIGNS.iter().any(|sign| memmem::find(body, sign.as_bytes()).is_some())
            || (sbi::may_concern_location(body)
                && sbi::Message::parse(body).is_ok_and(|it| it.operation(None).is_some())))
}

/// Whether `body` ends with the end tag of its root.
pub(in crate::capture::layers) fn is_closed(body: &[u8]) -> bool {
    let tag = body.trim_ascii_end().strip_suffix(b">");
    tag.and_then(|tag| tag.strip_suffix(root(body)?)).is_some_and(|before| before.ends_with(b"</"))
}

/// The name of the first element, behind any declarations and comments.
fn root(mut text: &[u8]) -> Option<&[u8]> {
    loop {
        text = &text[memchr(b'<', text)? + 1..];
        match text {
            [b'!', b'-', b'-', comment @ ..] => text = &comment[memmem::find(comment, b"-->")?..],
            [b'!' | b'?', ..] => {}
            _ => {
                let ends = |byte: &u8| byte.is_ascii_whitespace() || b">/".contains(byte);
                return Some(&text[..text.iter().position(ends)?]);
            }
        }
    }
}
