//! From the lines of a text to the octets of a message.
//!
//! The head's lines end with CRLF. A body's may not have, so its Content-Length decides.

use super::{Line, Misfit, Pasted, banner};

const CRLF: &[u8] = b"\r\n";
/// How far a boundary, a root element or an unexpected end is looked for.
const SEARCHED_LINES: usize = 32;

pub(super) fn is_method(word: &[u8]) -> bool {
    word.len() >= 3 && word.iter().all(|octet| octet.is_ascii_uppercase() || *octet == b'-')
}

fn is_start_line(line: &[u8]) -> bool {
    if let Some(status) = line.strip_prefix(b"SIP/2.0 ") {
        return status.get(..3).is_some_and(|code| code.iter().all(u8::is_ascii_digit));
    }
    let line = line.trim_ascii_end();
    (line.ends_with(b" SIP/2.0") || line.ends_with(b" SIP/2.0."))
        && line.split(|&octet| octet == b' ').next().is_some_and(is_method)
}

/// A line without the time that a console has put before it.
fn unstamped(line: &[u8]) -> &[u8] {
    let is_stamped = line.trim_ascii_start().starts_with(b"[")
        && banner::leading_time(&String::from_utf8_lossy(line)).is_some();
    let end = memchr::memchr(b']', line).filter(|_| is_stamped);
    end.map_or(line, |end| line[end + 1..].strip_prefix(b" ").unwrap_or(&line[end + 1..]))
}

/// The indentation or the quotation marks of a line that starts with a word, and the rest of it.
fn split_margin(line: &[u8]) -> (&[u8], &[u8]) {
    line.split_at(line.iter().position(u8::is_ascii_alphanumeric).unwrap_or(line.len()))
}

/// What has been added to every line of a message.
struct Marks<'a> {
    margin: &'a [u8],
    /// Whether CR is shown as a dot.
    is_dotted: bool,
    /// Whether spaces follow, as in a copy of a terminal's screen.
    is_padded: bool,
}

impl Marks<'_> {
    fn remove<'l>(&self, line: &'l [u8]) -> &'l [u8] {
        let line = unstamped(line);
        let shared = line.iter().zip(self.margin).take_while(|(own, mark)| own == mark).count();
        let line = if self.is_padded { line[shared..].trim_ascii_end() } else { &line[shared..] };
        line.strip_suffix(b".").filter(|_| self.is_dotted).unwrap_or(line)
    }
}

/// Whether a line is a start line, a Via or a CSeq, which a log prints only as part of a message.
pub(super) fn is_of_a_head(line: &[u8]) -> bool {
    let (_, line) = split_margin(unstamped(line));
    let is_via = |value: &[u8]| value.get(..3).is_some_and(|it| it.eq_ignore_ascii_case(b"SIP"));
    is_start_line(line)
        || value_of(line, ["via", "v"]).is_some_and(is_via)
        || value_of(line, ["cseq"]).is_some()
}

/// The lines before the first message, that message, and the lines behind it.
pub(super) fn first_message(lines: &[Line]) -> Option<(&[Line], Pasted, &[Line])> {
    let (start, first, marks) = lines.windows(2).enumerate().find_map(|(index, pair)| {
        let (_, first) = split_margin(unstamped(&pair[0]));
        // A selection often starts at the first word, so the second line shows the margin.
        let (margin, second) = split_margin(unstamped(&pair[1]));
        let is_padded =
            [first, second].iter().all(|it| it.last().is_some_and(u8::is_ascii_whitespace));
        let is_dotted = [first, second].iter().all(|it| it.trim_ascii_end().ends_with(b"."));
        (is_start_line(first) && second.contains(&b':')).then_some((
            index,
            first,
            Marks { margin, is_dotted, is_padded },
        ))
    })?;
    let rest = lines[start + 1..].iter().map(|line| marks.remove(line));
    let is_field = |line: &&[u8]| !line.trim_ascii().is_empty() && !is_divider(line);
    let head: Vec<_> = rest.clone().take_while(is_field).collect();

    let mut bytes = [marks.remove(first), CRLF].concat();
    let mut stated = None;
    for line in &head {
        if let Some(digits) = value_of(line, ["content-length", "l"]).filter(|_| stated.is_none()) {
            let end = bytes.len() + line.trim_ascii_end().len();
            let length = str::from_utf8(digits).ok().and_then(|it| it.parse::<usize>().ok());
            stated = length.map(|length| (length, end - digits.len()..end));
        }
        bytes.extend([line, CRLF].concat());
    }
    bytes.extend(CRLF);

    let kind = head.iter().find_map(|line| value_of(line, ["content-type", "c"]));
    let has_body = stated.as_ref().map_or(kind.is_some(), |(length, _)| *length > 0);
    let following = rest.skip(head.len() + 1);
    let mut body = if has_body { body_lines(following.clone()) } else { Vec::new() };
    let fitted = stated.as_ref().and_then(|&(length, _)| {
        fit(&body, length).or_else(|| run_on(&mut body, following, length))
    });
    let is_misfit = fitted.is_none();
    let content = fitted.unwrap_or_else(|| joined(&body, &[]));
    let misfit = (stated.filter(|_| is_misfit)).map(|(stated, digits)| Misfit {
        stated,
        found: content.len(),
        digits,
    });
    bytes.extend(content);
    let used = start + 1 + head.len() + usize::from(!body.is_empty()) + body.len();
    Some((&lines[..start], Pasted { bytes, banner: None, misfit }, &lines[used..]))
}

fn value_of<'l, const N: usize>(line: &'l [u8], names: [&str; N]) -> Option<&'l [u8]> {
    let (name, value) = line.split_at(memchr::memchr(b':', line)?);
    let is_named = names.iter().any(|it| name.trim_ascii_end().eq_ignore_ascii_case(it.as_bytes()));
    is_named.then(|| value[1..].trim_ascii())
}

/// The line of dashes or the fence with which a log or a page ends a message.
fn is_divider(line: &[u8]) -> bool {
    let line = line.trim_ascii();
    line.len() >= 3 && line.iter().all(|octet| b"<->`".contains(octet))
}

/// The lines of a body, which ends where its own syntax says, since a log goes on behind it.
fn body_lines<'l>(lines: impl Iterator<Item = &'l [u8]> + Clone) -> Vec<&'l [u8]> {
    let is_blank = |line: &&[u8]| line.trim_ascii().is_empty();
    let start: Vec<_> = lines.clone().take(SEARCHED_LINES).filter(|line| !is_blank(line)).collect();
    let delimiter = start.iter().take(2).find(|line| line.starts_with(b"--") && !is_divider(line));
    let closing = match (delimiter, start.first()) {
        (Some(delimiter), _) => Some([delimiter.trim_ascii_end(), b"--"].concat()),
        (None, Some(first)) if first.trim_ascii_start().starts_with(b"<") => closing_tag(&start),
        _ => None,
    };
    let (mut body, mut lines) = (Vec::new(), lines.peekable());
    while let Some(line) = lines.next() {
        let has_via = lines.peek().is_some_and(|next| value_of(next, ["via", "v"]).is_some());
        // A damaged start line counts too, so that its message does not hide in this body.
        let may_start = || is_start_line(line) || line.starts_with(b"SIP/");
        let is_next_message = has_via && may_start() && delimiter.is_none() && !body.is_empty();
        if is_divider(line) || is_next_message || (closing.is_none() && is_blank(&line)) {
            break;
        }
        body.push(line);
        if closing.as_ref().is_some_and(|closing| line.trim_ascii_end().ends_with(closing)) {
            break;
        }
    }
    while body.pop_if(|last| is_blank(last)).is_some() {}
    body
}

/// Extends `body` beyond what seemed its end, if that gives it exactly `length` octets.
fn run_on<'l>(
    body: &mut Vec<&'l [u8]>,
    lines: impl Iterator<Item = &'l [u8]>,
    length: usize,
) -> Option<Vec<u8>> {
    let mut longer: Vec<_> = lines.take(body.len() + SEARCHED_LINES).collect();
    let mut sizes = longer.iter().scan(0, |size, line| {
        *size += line.len() + CRLF.len();
        Some(*size)
    });
    longer.truncate(1 + sizes.position(|size| size == length || size - CRLF.len() == length)?);
    let content = fit(&longer, length).filter(|_| longer.len() > body.len())?;
    *body = longer;
    Some(content)
}

/// The tag that ends the root element of an XML document.
fn closing_tag(lines: &[&[u8]]) -> Option<Vec<u8>> {
    let mut tags = lines.iter().flat_map(|line| line.split(|&octet| octet == b'<').skip(1));
    let root = tags.find(|tag| tag.first().is_some_and(u8::is_ascii_alphabetic))?;
    let name = root.split(|octet| b" \t/>".contains(octet)).next()?;
    Some([b"</", name, b">"].concat())
}

/// The lines with CRLF, except those whose indices are in `bare`, which is sorted.
fn joined(lines: &[&[u8]], bare: &[usize]) -> Vec<u8> {
    let end = |index| if bare.binary_search(&index).is_ok() { &b"\n"[..] } else { CRLF };
    lines
        .iter()
        .enumerate()
        .flat_map(|(index, line)| [*line, end(index)])
        .flatten()
        .copied()
        .collect()
}

/// The body with the line ends that give it `length` octets, if there are such.
///
/// Its last line may have no end, empty lines may follow it, and XML and SDP may end theirs with LF.
fn fit(lines: &[&[u8]], length: usize) -> Option<Vec<u8>> {
    let mut body = joined(lines, &[]);
    let Some(excess) = body.len().checked_sub(length) else {
        let lacking = length - body.len();
        body.extend(CRLF.repeat(lacking.min(4) / 2));
        return (body.len() == length && !lines.is_empty()).then_some(body);
    };
    // The line end before a boundary belongs to that boundary.
    let free = |is_kind: fn(&[u8]) -> bool| {
        let precedes_boundary =
            |index| lines.get(index + 1).is_some_and(|it: &&[u8]| it.starts_with(b"--"));
        (0..lines.len()).filter(move |&index| is_kind(lines[index]) && !precedes_boundary(index))
    };
    let mut bare: Vec<_> = free(is_xml).collect();
    if excess == CRLF.len() && bare.len() != excess {
        bare.clear();
    } else if excess != bare.len() + CRLF.len() {
        bare.extend(free(is_sdp));
        bare.truncate(excess);
        bare.sort_unstable();
    }
    body = joined(lines, &bare);
    let surplus = body.split_off(length);
    (surplus.len() <= CRLF.len() && surplus.trim_ascii().is_empty()).then_some(body)
}

fn is_xml(line: &[u8]) -> bool {
    line.starts_with(b"<") || line.starts_with(b" ") || line.starts_with(b"\t")
}

fn is_sdp(line: &[u8]) -> bool {
    matches!(line, [b'a'..=b'z', b'=', ..])
}
