//! As much of a session description (RFC 8866) as tells where media goes.

use std::net::IpAddr;

use super::scan;

/// A session description, read line by line on demand. Lines that make no sense are passed over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sdp<'a>(&'a [u8]);

/// A line's type letter and its value, which is checked for UTF-8 only if it is wanted.
type RawLine<'a> = (u8, &'a [u8]);

/// One `m=` line, with the connection address that applies to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Media<'a> {
    /// Such as `audio`.
    pub kind: &'a str,
    /// The first port; 0 for a stream that is refused or removed.
    pub port: u16,
    /// Such as `RTP/AVP`.
    pub protocol: &'a str,
    /// The address of its own `c=` line, or else of the session's.
    pub address: Option<&'a str>,
}

impl Media<'_> {
    /// The address, if it is not a host name.
    pub fn ip(&self) -> Option<IpAddr> {
        self.address?.parse().ok()
    }
}

impl<'a> Sdp<'a> {
    /// The media type of a session description.
    pub const MEDIA_TYPE: &'static str = "application/sdp";

    /// Takes any octets as a session description.
    pub const fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    /// The type letter and the value of each line. Indentation, as inside XML, is skipped.
    pub fn lines(self) -> impl Iterator<Item = (char, &'a str)> + Clone {
        self.raw_lines().map(|(letter, value)| (char::from(letter), scan::utf8_prefix(value)))
    }

    fn raw_lines(self) -> impl Iterator<Item = RawLine<'a>> + Clone {
        let mut rest = self.0;
        std::iter::from_fn(move || {
            while !rest.is_empty() {
                let line;
                (line, rest) =
                    rest.split_at(scan::find_near([b'\n'], rest).map_or(rest.len(), |at| at + 1));
                if let [letter, b'=', value @ ..] = line.trim_ascii() {
                    return Some((*letter, value));
                }
            }
            None
        })
    }

    /// The address of every `c=` line, of the session and of its media.
    pub fn connection_addresses(self) -> impl Iterator<Item = &'a str> + Clone {
        self.raw_lines().filter_map(connection_address)
    }

    /// The media descriptions.
    pub fn media(self) -> impl Iterator<Item = Media<'a>> + Clone {
        let mut lines = self.raw_lines();
        let session = first_address(lines.clone());
        std::iter::from_fn(move || {
            loop {
                let (_, line) = lines.find(|&(letter, _)| letter == b'm')?;
                let mut words = scan::utf8_prefix(line).split_ascii_whitespace();
                let (Some(kind), Some(ports)) = (words.next(), words.next()) else { continue };
                let Some(port) = scan::decimal(scan::cut(ports, b'/').0) else { continue };
                let address = first_address(lines.clone()).or(session);
                return Some(Media {
                    kind,
                    port,
                    protocol: words.next().unwrap_or_default(),
                    address,
                });
            }
        })
    }

    /// The name and value of every `a=` line; the value of a property is empty.
    pub fn attributes(self) -> impl Iterator<Item = (&'a str, &'a str)> + Clone {
        self.raw_lines().filter(|&(letter, _)| letter == b'a').map(|(_, attribute)| {
            let (name, value) = scan::cut(scan::utf8_prefix(attribute), b':');
            (name, value.unwrap_or_default().trim_ascii_start())
        })
    }

    /// The value of the first attribute of this name, at any level.
    pub fn attribute(self, name: &str) -> Option<&'a str> {
        self.attributes()
            .find(|(found, _)| found.eq_ignore_ascii_case(name))
            .map(|(_, value)| value)
    }
}

/// The connection address before the next `m=` line.
fn first_address<'a>(lines: impl Iterator<Item = RawLine<'a>>) -> Option<&'a str> {
    lines.take_while(|&(letter, _)| letter != b'm').find_map(connection_address)
}

fn connection_address((letter, value): RawLine<'_>) -> Option<&str> {
    let address =
        (letter == b'c').then(|| scan::utf8_prefix(value).split_ascii_whitespace().nth(2))??;
    Some(scan::unwrap(scan::cut(address, b'/').0, '[', ']'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn media_take_their_own_address_or_the_sessions() {
        let sdp = Sdp::new(
            b"v=0\r\ns=\xff\r\nc=IN IP4 192.0.2.1/127\r\nm=audio 4000/2 RTP/AVP 0\r\n\
              a=vdn:+5550100\n  m=video 0 RTP/AVP 31\nc=IN IP6 2001:db8::1",
        );
        let media: Vec<_> = sdp.media().map(|m| (m.kind, m.port, m.address.unwrap())).collect();
        assert_eq!(media, [("audio", 4000, "192.0.2.1"), ("video", 0, "2001:db8::1")]);
        assert_eq!(sdp.attribute("vdn"), Some("+5550100"));
    }
}
