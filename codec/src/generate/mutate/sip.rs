//! Changes to one header of a SIP message, or to the position in its body.

use std::ops::Range;

use super::{Change, Mutant, Mutation, Random, Subject};
use crate::pidf::Presence;
use crate::sip::{Message, Name};

pub(super) fn is_legal(bytes: &[u8]) -> bool {
    Message::parse(bytes).is_ok_and(|message| {
        let decoded = message.decode_body();
        let message = message.with_decoded_body(decoded.as_ref());
        let mut locations = message.parts().filter(|part| part.is(Presence::MEDIA_TYPE));
        message.defects().is_empty()
            && locations
                .all(|part| Presence::parse(part.body()).is_ok_and(|own| own.faults.is_empty()))
    })
}

pub(super) struct Lines<'a> {
    start: &'a str,
    headers: Vec<(&'a str, &'a str)>,
    body: &'a [u8],
}

/// What stands in the place of one header.
struct Plan {
    headers: Vec<String>,
    detail: String,
    is_legal: bool,
}

impl<'a> Lines<'a> {
    pub fn of(bytes: &'a [u8]) -> Option<Self> {
        let message = Message::parse(bytes).ok()?;
        let start = bytes.trim_ascii_start().split(|&byte| byte == b'\r').next()?;
        let headers = message.headers().map(|header| (header.name(), header.value())).collect();
        Some(Self { start: std::str::from_utf8(start).ok()?, headers, body: message.body() })
    }

    /// The message with this body, and with other lines for the header at `place`.
    fn write(&self, place: usize, instead: &[String], body: &[u8]) -> Vec<u8> {
        let mut head = format!("{}\r\n", self.start);
        for (index, (name, value)) in self.headers.iter().enumerate() {
            let line = match Name::lookup(name) {
                Some(Name::ContentLength) => [format!("{name}: {}", body.len())],
                _ => [format!("{name}: {value}")],
            };
            let lines = if index == place { instead } else { &line };
            head.extend(lines.iter().flat_map(|line| [line, "\r\n"]));
        }
        [head.as_bytes(), b"\r\n", body].concat()
    }

    fn change_header(&self, change: Change, place: usize, random: &mut Random) -> Option<Plan> {
        let (name, value) = self.headers[place];
        let line = format!("{name}: {value}");
        let plan = |headers, detail: &str, is_legal| {
            Some(Plan { headers, detail: detail.into(), is_legal })
        };
        let set = |value: String, detail: &str, is_legal| {
            plan(vec![format!("{name}: {value}")], detail, is_legal)
        };
        use Name::*;
        match (change, Name::lookup(name)?) {
            (Change::Bound | Change::PastBound, known) => {
                let (number, greatest) = bounded_number(known, value)?;
                let (new, detail) = match change {
                    Change::Bound if known != Via && random.one_in(2) => {
                        (0, "0, its least value".into())
                    }
                    Change::Bound => (greatest, format!("{greatest}, its greatest value")),
                    _ => (greatest + 1, format!("{}, outside 0..{greatest}", greatest + 1)),
                };
                let value = format!("{}{new}{}", &value[..number.start], &value[number.end..]);
                set(value, &detail, change == Change::Bound)
            }
            (Change::Missing, Via | From | To | CallId | CSeq | ContentType | GeolocationError) => {
                plan(vec![], "left out, though it is mandatory", false)
            }
            (
                Change::Missing,
                Geolocation | GeolocationRouting | PAccessNetworkInfo | PAssertedIdentity
                | PPreferredIdentity | ResourcePriority | Priority | Route | CallInfo | Expires
                | Supported | Reason,
            ) => plan(vec![], "left out, as it may be", true),
            (
                Change::Doubled,
                Via | Route | Geolocation | PAccessNetworkInfo | CallInfo | Supported,
            ) => plan(vec![line.clone(), line], "twice, as it may be", true),
            (
                Change::Doubled,
                From | To | CallId | CSeq | MaxForwards | ContentLength | ContentType
                | GeolocationRouting | Expires,
            ) => plan(vec![line.clone(), line], "twice, though it may stand once", false),
            (Change::WrongLength, ContentLength) => {
                let (value, detail) = match random.below(4) {
                    0 => ("-1".into(), "negative"),
                    1 => (u32::MAX.to_string(), "far more than follows"),
                    _ => ((self.body.len() + 1).to_string(), "one more than follows"),
                };
                set(value, detail, false)
            }
            (Change::WrongTag, CSeq) => {
                let number = value.split_ascii_whitespace().next()?;
                set(format!("{number} OPTIONS"), "another method than the request's", false)
            }
            (Change::WrongTag, Via) => set(
                value.replacen("SIP/2.0/", "SIP/2.0 ", 1),
                "no slash before its transport",
                false,
            ),
            (Change::WrongTag, Geolocation | CallInfo) if value.contains("cid:") => {
                set(value.replacen("cid:", "cid:x", 1), "names a part that is not there", false)
            }
            (Change::WrongTag, ContentType) if value.contains("boundary=") => set(
                value.replacen("boundary=", "boundary=x", 1),
                "another boundary than the body's",
                false,
            ),
            (
                Change::UnknownExtension,
                Via | From | To | Contact | Geolocation | CallInfo | PAccessNetworkInfo,
            ) => set(
                format!("{value};x-{}={}", random.word(4), random.word(8)),
                "an unknown parameter",
                true,
            ),
            (Change::UnknownExtension, CallId) => {
                let unknown = format!("X-{}: {}", random.word(6), random.word(16));
                plan(vec![line, unknown], "an unknown header after it", true)
            }
            _ => None,
        }
    }

    /// Changes a coordinate of the first `pos`.
    fn change_position(&self, change: Change, random: &mut Random) -> Option<Mutant> {
        let text = std::str::from_utf8(self.body).ok()?;
        let start = text.find("pos>")? + "pos>".len();
        let end = start + text[start..].find('<')?;
        let mut coordinates: Vec<_> = text[start..end].split(' ').map(str::to_owned).collect();
        let (axis, name, greatest) = random.pick(&[(0, "latitude", 90), (1, "longitude", 180)]);
        let (sign, which) = random.pick(&[(1, "greatest"), (-1, "least")]);
        let (new, detail) = match change {
            Change::Bound => (sign * greatest, format!("its {which} value")),
            Change::PastBound => {
                (sign * (greatest + 1), format!("outside -{greatest}..{greatest}"))
            }
            _ => return None,
        };
        *coordinates.get_mut(axis)? = new.to_string();
        let body = [&text[..start], &coordinates.join(" "), &text[end..]].concat();
        let (field, detail) = (format!("PIDF-LO {name}"), format!("{new}, {detail}"));
        let mutation = Mutation { change, field, detail, is_legal: change == Change::Bound };
        Some((self.write(usize::MAX, &[], body.as_bytes()), mutation))
    }
}

/// Where the number of a header stands in its value, and the greatest that it may be.
fn bounded_number(name: Name, value: &str) -> Option<(Range<usize>, u64)> {
    let (start, greatest) = match name {
        Name::CSeq => (0, i32::MAX as u64),
        Name::MaxForwards => (0, u8::MAX.into()),
        Name::Expires => (0, u32::MAX.into()),
        Name::Via => (value.split(';').next()?.rfind(':')? + 1, u16::MAX.into()),
        _ => return None,
    };
    let digits = value[start..].bytes().take_while(u8::is_ascii_digit).count();
    (digits > 0).then_some((start..start + digits, greatest))
}

impl Subject for Lines<'_> {
    /// Each header, and then the body.
    fn places(&self) -> usize {
        self.headers.len() + 1
    }

    fn change(&self, change: Change, place: usize, random: &mut Random) -> Option<Mutant> {
        let Some((name, _)) = self.headers.get(place) else {
            return self.change_position(change, random);
        };
        let Plan { headers, detail, is_legal } = self.change_header(change, place, random)?;
        let mutation = Mutation { change, field: (*name).to_owned(), detail, is_legal };
        Some((self.write(place, &headers, self.body), mutation))
    }
}
