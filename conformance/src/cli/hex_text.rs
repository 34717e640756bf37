//! Hexadecimal as people paste it: plain, with separators or prefixes, or as a dump with offsets.

use anyhow::{Context, Result, bail, ensure};

/// One message, from text of any number of lines.
pub fn parse(text: &str) -> Result<Vec<u8>> {
    let mut lines = (1..).zip(text.split(['\n', '\r'])).filter(|(_, line)| !is_blank(line));
    let Some(mut dump) = lines.clone().next().and_then(|(_, line)| Dump::starting_with(line))
    else {
        return plain(&lines.map(|(_, line)| line).collect::<Vec<_>>().join("\n"));
    };
    lines.try_for_each(|(_, line)| dump.add(line))?;
    Ok(dump.octets)
}

/// Whether a line is empty or a comment.
pub fn is_blank(line: &str) -> bool {
    let line = line.trim_start_matches(is_space);
    line.is_empty() || line.starts_with('#')
}

/// White space, and the invisible characters that come along when text is copied.
fn is_space(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{feff}' | '\u{200b}' | '\u{1a}')
}

pub fn plain(text: &str) -> Result<Vec<u8>> {
    let text = text.trim_matches(is_space);
    // As ASN.1 writes it.
    let text = text.strip_prefix('\'').and_then(|text| text.strip_suffix("'H")).unwrap_or(text);
    let mut digits = String::with_capacity(text.len());
    for word in text.split(|c| is_space(c) || ":,;-.\"'{}[]\\".contains(c)) {
        let prefixed = ["0x", "0X", "x"].iter().find_map(|prefix| word.strip_prefix(prefix));
        let own = prefixed.unwrap_or(word);
        if let Some(other) = own.chars().find(|c| !c.is_ascii_hexdigit()) {
            bail!(
                "expected a hexadecimal digit after {} octets, found {other:?}",
                digits.len() / 2
            );
        }
        if own.len() == 1 {
            ensure!(
                prefixed.is_some(),
                "`{own}`, after {} octets, is half an octet",
                digits.len() / 2
            );
            digits.push('0');
        }
        digits += own;
    }
    ensure!(!digits.is_empty(), "there are no hexadecimal digits");
    hex::decode(&digits)
        .ok()
        .with_context(|| format!("{} hexadecimal digits are no whole octets", digits.len()))
}

/// The lines that Wireshark, tcpdump, xxd, hexdump and od print: an offset, octets, perhaps text.
#[derive(Default)]
pub struct Dump {
    pub octets: Vec<u8>,
}

impl Dump {
    /// An empty dump, if `line` is the first of one.
    pub fn starting_with(line: &str) -> Option<Self> {
        let (offset, rest) = split_offset(line)?;
        let first = rest.split_whitespace().next()?;
        // `0000 1234` is four octets, unless a colon or a wider gap sets the offset apart.
        let set_apart = rest.starts_with([':', '\t']) || rest.starts_with("  ") || first.len() == 2;
        (offset == 0 && set_apart).then(Self::default)
    }

    /// Whether `line` is a later line of a dump, and not a message of its own.
    pub fn goes_on_with(&self, line: &str) -> bool {
        split_offset(line).is_some_and(|(offset, rest)| {
            offset == self.octets.len()
                || (offset > 0 && (rest.starts_with(':') || rest.starts_with("  ")))
        })
    }

    pub fn add(&mut self, line: &str) -> Result<()> {
        let start = self.octets.len();
        let Some((_, rest)) = split_offset(line).filter(|(offset, _)| *offset == start) else {
            bail!(
                "expected the dump to go on at offset {start:04x}, found {:?}",
                line.get(..20).unwrap_or(line)
            );
        };
        let mut rest = rest.trim_start_matches(':').trim_end();
        while !rest.is_empty() && !is_text_column(rest, &self.octets[start..]) {
            let word = rest.trim_start();
            let (word, after) = word.split_at(word.find(char::is_whitespace).unwrap_or(word.len()));
            let octets = hex::decode(word).ok();
            self.octets.extend(octets.with_context(|| {
                format!("{word:?}, at offset {start:04x} of the dump, is no octets")
            })?);
            rest = after;
        }
        Ok(())
    }
}

fn split_offset(line: &str) -> Option<(usize, &str)> {
    let line = line.trim_matches(is_space);
    let line = line.strip_prefix("0x").unwrap_or(line);
    let (digits, rest) =
        line.split_at(line.find(|c: char| !c.is_ascii_hexdigit()).unwrap_or(line.len()));
    let ends =
        rest.is_empty() || rest.strip_prefix(':').unwrap_or(rest).starts_with(char::is_whitespace);
    let offset = usize::from_str_radix(digits, 16)
        .ok()
        .filter(|_| ends && (4..=8).contains(&digits.len()))?;
    Some((offset, rest))
}

/// Whether `rest` shows `octets` as text. Only that tells the column from octets such as `61 62`.
fn is_text_column(rest: &str, octets: &[u8]) -> bool {
    let shows = |text: &str| {
        let mut shown = text.chars().filter(|c| !c.is_whitespace());
        let is_shown = |octet: &u8| {
            shown.next().is_some_and(|c| c == char::from(*octet) || !c.is_ascii_alphanumeric())
        };
        octets.iter().filter(|octet| **octet != b' ').all(is_shown) && shown.next().is_none()
    };
    let framed =
        rest.trim_start().strip_prefix(['|', '>']).and_then(|text| text.strip_suffix(['|', '<']));
    (rest.starts_with("  ") || rest.starts_with('\t')) && (shows(rest) || framed.is_some_and(shows))
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn separators_prefixes_and_case_do_not_matter() {
        for text in [
            "00000aff",
            "00 00 0A FF\r\n",
            "00:00:0a:ff",
            "0x00000AFF",
            "{ 0x0, 0x00, 0xa, 0xFF };",
            r#""\x00\x00\x0a\xff""#,
            "'00000AFF'H",
            "0000 0aff",
            "0000:0aff",
            "\u{feff}# a comment\n000\n00aff",
        ] {
            assert_eq!(parse(text).unwrap(), [0, 0, 0x0a, 0xff], "{text}");
        }
    }

    #[test]
    fn dumps_lose_their_offsets_and_their_text_even_where_it_looks_like_octets() {
        for text in [
            "0000   30 10 20 00 01 02 03 04 05 06 07 08 09 0a 0b 0c   0. .............\n0010   61 62                                             ab",
            "0000  30 10 20 00 01 02 03 04  05 06 07 08 09 0a 0b 0c   0· ····· ········\r\n0010  61 62\r\n",
            "00000000: 3010 2000 0102 0304 0506 0708 090a 0b0c  0. .............\n00000010: 6162  ab",
            "00000000  30 10 20 00 01 02 03 04  05 06 07 08 09 0a 0b 0c  |0. .............|\n00000010  61 62   |ab|\n00000012",
            "\t0x0000:  3010 2000 0102 0304 0506 0708 090a 0b0c\n\t0x0010:  6162",
            "000000 30 10 20 00 01 02 03 04 05 06 07 08 09 0a 0b 0c\n000010 61 62\n000012",
        ] {
            assert_eq!(
                hex::encode(parse(text).unwrap()),
                "301020000102030405060708090a0b0c6162",
                "{text}"
            );
        }
    }

    #[test]
    fn what_is_not_hexadecimal_is_refused_with_its_place() {
        for (text, message) in [
            ("30 4g", "expected a hexadecimal digit after 1 octets, found 'g'"),
            ("304", "3 hexadecimal digits are no whole octets"),
            ("30:4:1", "`4`, after 1 octets, is half an octet"),
            (" ", "there are no hexadecimal digits"),
            (
                "0000  30 41\n0010  00",
                "expected the dump to go on at offset 0002, found \"0010  00\"",
            ),
        ] {
            assert_eq!(parse(text).unwrap_err().to_string(), message);
        }
    }
}
