//! JSON values out of lines: one a line, or each spread over several.

use sostrace_codec::asn1::Jer;

/// The octets of one value.
const MAX_TEXT: u64 = 256 << 20;

/// The number of a value's first line, and the value or what is wrong with it.
pub type Numbered = (usize, Result<Jer, String>);

/// Takes a text line by line.
#[derive(Default)]
pub struct Values {
    /// The lines of a value whose brackets are still open.
    lines: Vec<(usize, String)>,
    size: u64,
    depth: isize,
}

impl Values {
    /// Takes a line that is not empty, and gives the values that it ends.
    pub fn push(&mut self, number: usize, line: String) -> Vec<Numbered> {
        // After a line that was cut off, the next value must still be read.
        let awaits_value = |(_, last): &(usize, String)| last.ends_with(['[', ',', ':']);
        let starts_anew = line.starts_with('{') && !self.lines.last().is_some_and(awaits_value);
        let mut values = if starts_anew { self.finish() } else { Vec::new() };
        let change = depth_change(&line);
        self.depth += change.unwrap_or(0);
        self.size += line.len() as u64;
        self.lines.push((number, line));
        if change.is_none() || self.depth <= 0 || self.size > MAX_TEXT {
            values.extend(self.finish());
        }
        values
    }

    /// Gives what is left.
    pub fn finish(&mut self) -> Vec<Numbered> {
        let lines = std::mem::take(self).lines;
        let is_object = |(_, line): &(usize, String)| {
            line.starts_with('{') && depth_change(line) == Some(0) && line.ends_with('}')
        };
        match &lines[..] {
            [] => Vec::new(),
            [(first, _), rest @ ..] => match parse(&lines) {
                Err(_) if rest.iter().all(is_object) => {
                    lines.chunks(1).map(|line| (line[0].0, parse(line))).collect()
                }
                value => vec![(*first, value)],
            },
        }
    }
}

/// How many more brackets a line opens than it closes, unless it ends inside a string.
fn depth_change(line: &str) -> Option<isize> {
    let (mut change, mut is_quoted, mut octets) = (0, false, line.bytes());
    while let Some(octet) = octets.next() {
        match (octet, is_quoted) {
            (b'"', _) => is_quoted = !is_quoted,
            (b'\\', true) => _ = octets.next(),
            (b'{' | b'[', false) => change += 1,
            (b'}' | b']', false) => change -= 1,
            _ => {}
        }
    }
    (!is_quoted).then_some(change)
}

fn parse(lines: &[(usize, String)]) -> Result<Jer, String> {
    let text = lines.iter().map(|(_, line)| line.as_str()).collect::<Vec<_>>().join("\n");
    serde_json::from_str(&text).map_err(|error| {
        // The parser counts only the lines that it was given.
        let (counted, cause) = (format!(" at line {} column", error.line()), error.to_string());
        let place = match lines.get(error.line().wrapping_sub(1)).filter(|_| lines.len() > 1) {
            Some((number, _)) => format!(" at line {number} column"),
            None => " at column".into(),
        };
        format!("expected a whole JER value: {}", cause.replace(&counted, &place))
    })
}
