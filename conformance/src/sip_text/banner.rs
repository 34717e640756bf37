//! The line with which a log announces a message: its time and its addresses.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use jiff::civil::DateTime;
use jiff::tz::Offset;

use crate::Timestamp;

/// Stands for the server that wrote a log, which names only its peers.
const LOGGER: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::UNSPECIFIED), 0);
/// For a date without a year. It has a 29 February.
const SOME_YEAR: &str = "2000";
/// A banner names its addresses within so many octets.
const LONGEST: usize = 512;

/// What a log says of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Banner {
    /// The log's time, taken as UTC.
    pub time: Option<Timestamp>,
    /// The sender and the receiver.
    pub ends: [SocketAddr; 2],
    pub(super) is_of_ngrep: bool,
    pub(crate) is_of_icmp: bool,
}

impl Banner {
    /// The banner that a line is, and the packet if that stands in the same line.
    pub(super) fn read(line: &str) -> Option<(Self, &str)> {
        let start = &line[..line.floor_char_boundary(LONGEST)];
        if start.contains(" -> ") {
            return Self::of_packet(line);
        }
        let is_of_asterisk = ["<--- ", "Transmitting (", "Retransmitting #"];
        is_of_asterisk.iter().find(|mark| start.contains(*mark))?;
        let words: Vec<_> = start.split_whitespace().collect();
        let ends = words.windows(2).find_map(|pair| match pair[0] {
            "from" => Some([socket(pair[1])?, LOGGER]),
            "to" => Some([LOGGER, socket(pair[1])?]),
            _ => None,
        })?;
        Some((Self { time: None, ends, is_of_ngrep: false, is_of_icmp: false }, ""))
    }

    /// As sngrep and ngrep write it: `[U ]DATE TIME SOURCE -> DESTINATION[ notes]`.
    fn of_packet(line: &str) -> Option<(Self, &str)> {
        let (before, after) = line.split_once(" -> ")?;
        let mut before: Vec<_> = before.split_whitespace().collect();
        let source = before.pop()?;
        let kind = before.first().copied().filter(|word| word.len() == 1);
        let is_of_ngrep = kind.is_some();
        let time = match before[usize::from(is_of_ngrep)..] {
            [date, time] => parse_time(&format!("{date} {time}")),
            [] | [_] if is_of_ngrep => None,
            _ => return None,
        };
        let (destination, mut rest) = first_word(after);
        if kind.is_some_and(|kind| !matches!(kind, "U" | "T")) {
            // ICMP or a tunnel: what is shown of it cannot be placed.
            let ends =
                [source, destination].map(|end| end.parse().map(|ip| SocketAddr::new(ip, 0)).ok());
            let (ends, is_of_icmp) = ([ends[0]?, ends[1]?], kind == Some("I"));
            return Some((Self { time: None, ends, is_of_ngrep: false, is_of_icmp }, ""));
        }
        let mut is_later_fragment = false;
        while let (note, after) = first_word(rest)
            && (note.starts_with(['[', '#']) || is_fragment_note(note))
        {
            is_later_fragment |= note.starts_with('+');
            rest = after;
        }
        let end = |word: &str| match word.parse() {
            Ok(ip) if is_later_fragment => Some(SocketAddr::new(ip, 0)),
            _ => socket(word),
        };
        let ends = [end(source)?, end(destination)?];
        let banner = Self { time, ends, is_of_ngrep, is_of_icmp: false };
        Some((banner, if is_of_ngrep { rest } else { "" }))
    }

    /// Whether `next` may announce a further segment or fragment of this one's message.
    pub(super) fn may_go_on_in(&self, next: &Self) -> bool {
        let is_same = |(own, next): (&SocketAddr, &SocketAddr)| {
            own == next || (own.ip() == next.ip() && next.port() == 0)
        };
        self.is_of_ngrep && next.is_of_ngrep && self.ends.iter().zip(&next.ends).all(is_same)
    }
}

/// Whether a line has the shape of a banner of ngrep, whatever its time and addresses.
pub(super) fn looks_like_ngrep(line: &str) -> bool {
    (line.starts_with("U ") || line.starts_with("T "))
        && line.split_once(" -> ").is_some_and(|(_, after)| first_word(after).0.contains(':'))
}

fn first_word(text: &str) -> (&str, &str) {
    text.split_once(' ').unwrap_or((text, ""))
}

/// `ID@OFFSET:LENGTH`, with a plus sign if it is not the first fragment.
fn is_fragment_note(word: &str) -> bool {
    word.contains('@') && word.chars().all(|c| c.is_ascii_digit() || "+@:".contains(c))
}

/// An address with its port, perhaps behind a transport. ngrep puts no brackets around IPv6.
fn socket(word: &str) -> Option<SocketAddr> {
    let is_transport = |name: &str| {
        ["UDP", "TCP", "TLS", "WS", "WSS"]
            .iter()
            .any(|it| name.trim_end_matches('6').eq_ignore_ascii_case(it))
    };
    let word = word.split_once(':').filter(|(name, _)| is_transport(name)).map_or(word, |it| it.1);
    let (host, port) = word.trim_end_matches(':').rsplit_once(':')?;
    Some(SocketAddr::new(host.trim_matches(['[', ']']).parse().ok()?, port.parse().ok()?))
}

#[derive(Clone, Copy)]
pub(super) struct Stamp {
    pub time: Timestamp,
    pub lacks_year: bool,
}

/// The time in brackets with which Asterisk starts a line.
pub(super) fn leading_time(line: &str) -> Option<Stamp> {
    let (text, _) = line.trim_start().strip_prefix('[')?.split_once(']')?;
    let words: Vec<_> = text.split_whitespace().take(4).collect();
    let lacks_year = words.len() == 3;
    let time = match lacks_year {
        true => DateTime::strptime("%Y %b %d %T%.f", format!("{SOME_YEAR} {}", words.join(" ")))
            .ok()
            .and_then(since_epoch),
        false => parse_time(text),
    };
    Some(Stamp { time: time?, lacks_year })
}

/// A time whose date starts with the year.
fn parse_time(text: &str) -> Option<Timestamp> {
    since_epoch(text.replace('/', "-").parse().ok()?)
}

fn since_epoch(time: DateTime) -> Option<Timestamp> {
    // The year is bounded as in pcap, so that adding a timer to a time cannot overflow.
    let time =
        Offset::UTC.to_timestamp(time).ok().filter(|it| it.as_second() <= u32::MAX.into())?;
    time.as_duration().try_into().ok()
}
