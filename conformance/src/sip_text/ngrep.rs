//! ngrep's ways to print a packet. It shows CR as a dot, and without `-W byline` LF too.

use super::{Line, restore};

/// What ngrep puts before each line of a packet that it wraps.
const MARGIN: &[u8] = b"  ";

/// The packet that `-W single` has put behind its banner.
pub(super) fn as_wrapped(payload: &str) -> Line {
    [MARGIN, payload.as_bytes()].concat()
}

pub(super) fn starts_message(line: &[u8]) -> bool {
    // A wrapped line may end before the start line does.
    let mut words = line.trim_ascii_start().split(|&octet| octet == b' ');
    let (first, second) = (words.next().unwrap_or_default(), words.next().unwrap_or_default());
    let has_scheme =
        [&b"sip:"[..], b"sips:", b"tel:", b"urn:"].iter().any(|it| second.starts_with(it));
    (first == b"SIP/2.0" && second.len() == 3) || (restore::is_method(first) && has_scheme)
}

/// Adds the first line of a further segment or fragment, which goes on where the last one ended.
pub(super) fn join(lines: &mut Vec<Line>, line: &[u8]) {
    drop_separator(lines);
    let is_wrapped = is_wrapped(lines);
    match lines.last_mut() {
        Some(last) if is_wrapped => {
            last.truncate(last.trim_ascii_end().len());
            lines.push(line.to_vec());
        }
        Some(last) => last.extend(line),
        None => lines.push(line.to_vec()),
    }
}

/// The lines of the packet that a block shows.
pub(super) fn unwrap(mut lines: Vec<Line>) -> Vec<Line> {
    drop_separator(&mut lines);
    if !is_wrapped(&lines) {
        return lines;
    }
    let parts = lines.iter().map_while(|line| line.strip_prefix(MARGIN));
    let packet: Vec<u8> = parts.flatten().copied().collect();
    let (mut unwrapped, mut line) = (Vec::new(), Line::new());
    let (mut rest, mut is_in_head) = (packet.trim_ascii_end(), true);
    while !rest.is_empty() {
        let text = rest.iter().take_while(|&&octet| octet != b'.').count();
        let dots = rest[text..].iter().take_while(|&&octet| octet == b'.').count();
        line.extend(&rest[..text]);
        rest = &rest[text + dots..];
        let ends = match dots / 2 {
            // Tags and branches have dots of their own.
            1 if is_in_head && !starts_field(rest) => 0,
            pairs => pairs,
        };
        // A single dot behind an XML tag is a line that ends with LF alone.
        let has_bare_end = !is_in_head && dots % 2 == 1 && line.ends_with(b">");
        line.resize(line.len() + dots - 2 * ends - usize::from(has_bare_end), b'.');
        for _ in 0..ends + usize::from(has_bare_end) {
            is_in_head = (is_in_head && !line.is_empty()) || starts_message(&line);
            unwrapped.push(std::mem::take(&mut line));
        }
    }
    unwrapped.push(line);
    unwrapped
}

/// Whether a header field or its continuation starts here, or the packet ends.
fn starts_field(rest: &[u8]) -> bool {
    let name =
        rest.iter().take_while(|it| it.is_ascii_alphanumeric() || b"-_".contains(it)).count();
    rest.get(name).is_none_or(|next| b": ".contains(next))
}

fn is_wrapped(lines: &[Line]) -> bool {
    lines.first().is_some_and(|first| first.starts_with(MARGIN))
}

/// Before a banner stands an empty line, or a mark for each packet.
fn drop_separator(lines: &mut Vec<Line>) {
    lines.pop_if(|last| last.iter().all(|&octet| octet == b'#'));
}
