//! Writing a message into a caller's buffer.

use std::fmt::{self, Display};
use std::io::Write;

use memchr::{memchr2, memmem};

use super::address::EMERGENCY_CALL_DATA;
use super::{AccessNetwork, Address, Cell, Method, Name, Part, Uri, grammar, scan};
use crate::identity::Imei;

/// Why a message was not written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum WriteError {
    /// The buffer has no room for the message.
    #[error("the message does not fit in {0} octets")]
    BufferFull(usize),
    /// A value breaks its grammar.
    #[error("{field} at offset {offset}: expected {expected}")]
    #[non_exhaustive]
    Invalid {
        /// The name of the header, or which other part of the message it is.
        field: &'static str,
        /// Where the fault is in the buffer.
        offset: usize,
        /// What should stand there.
        expected: &'static str,
    },
}

/// The line that is being written, to which parameters may still be added.
#[derive(Clone, Copy, Debug)]
enum Line {
    Start,
    Header { name: Option<Name>, value_start: usize },
    Unchecked,
}

/// Writes one message, header by header, without allocating.
///
/// Each line is held against its grammar. The first fault is kept and returned by whichever
/// `finish` method ends the message; those also write Content-Length, and give the message's length.
#[derive(Debug)]
pub struct Writer<'b> {
    buffer: &'b mut [u8],
    length: usize,
    line: Line,
    error: Option<WriteError>,
}

impl<'b> Writer<'b> {
    /// Starts a request.
    pub fn request(buffer: &'b mut [u8], method: Method<'_>, uri: impl Display) -> Self {
        Self::start(buffer, format_args!("{method} {uri} SIP/2.0"))
    }

    /// Starts a response.
    pub fn response(buffer: &'b mut [u8], status: u16, reason: &str) -> Self {
        Self::start(buffer, format_args!("SIP/2.0 {status} {reason}"))
    }

    fn start(buffer: &'b mut [u8], line: fmt::Arguments<'_>) -> Self {
        let mut writer = Self { buffer, length: 0, line: Line::Start, error: None };
        writer.put(line);
        writer
    }

    /// Adds a header. `name` is a [`Name`] or any text.
    pub fn header(&mut self, name: impl AsRef<str>, value: impl Display) -> &mut Self {
        let name = name.as_ref();
        self.end_line();
        if let Err(fault) = grammar::check_header_name(name) {
            self.refuse("header name", self.length, fault.expected);
        }
        self.put_bytes(name.as_bytes()).put_bytes(b": ");
        self.line = Line::Header { name: Name::lookup(name), value_start: self.length };
        self.put(format_args!("{value}"))
    }

    /// Adds a header as it is, however wrong: for testing the receivers of messages.
    pub fn unchecked_header(&mut self, name: impl AsRef<str>, value: impl Display) -> &mut Self {
        self.end_line();
        self.put(format_args!("{}: {value}", name.as_ref()))
    }

    /// Adds `;name=value` to the last header.
    pub fn param(&mut self, name: &str, value: impl Display) -> &mut Self {
        self.put(format_args!(";{name}={value}"))
    }

    /// Adds `;name="value"` to the last header, escaping the value as needed.
    pub fn quoted_param(&mut self, name: &str, value: &str) -> &mut Self {
        self.param(name, Quoted(value))
    }

    /// Adds `;name` to the last header.
    pub fn flag(&mut self, name: &str) -> &mut Self {
        self.put(format_args!(";{name}"))
    }

    /// Adds the `+sip.instance` of a handset to the last header, a Contact.
    pub fn imei(&mut self, imei: Imei) -> &mut Self {
        self.param("+sip.instance", format_args!("\"<{}>\"", imei.urn()))
    }

    /// Adds a header that holds a URI in angle brackets, such as Contact or Geolocation.
    pub fn address(&mut self, name: Name, uri: impl Display) -> &mut Self {
        self.header(name, format_args!("<{uri}>"))
    }

    /// The same with a display name.
    pub fn named_address(
        &mut self,
        name: Name,
        display_name: &str,
        uri: impl Display,
    ) -> &mut Self {
        self.header(name, format_args!("{} <{uri}>", Quoted(display_name)))
    }

    /// Adds a Via.
    pub fn via(
        &mut self,
        transport: &str,
        sent_by: impl Display,
        branch: impl Display,
    ) -> &mut Self {
        self.header(Name::Via, format_args!("SIP/2.0/{transport} {sent_by}"))
            .param("branch", branch)
    }

    /// Adds CSeq.
    pub fn cseq(&mut self, number: u32, method: Method<'_>) -> &mut Self {
        self.header(Name::CSeq, format_args!("{number} {method}"))
    }

    /// Adds Geolocation-Routing.
    pub fn geolocation_routing(&mut self, allowed: bool) -> &mut Self {
        self.header(Name::GeolocationRouting, if allowed { "yes" } else { "no" })
    }

    /// Adds Geolocation-Error.
    pub fn geolocation_error(&mut self, code: u16, text: &str) -> &mut Self {
        self.header(Name::GeolocationError, code).quoted_param("code", text)
    }

    /// Adds a Resource-Priority, such as `esnet` and 1.
    pub fn resource_priority(&mut self, namespace: &str, priority: impl Display) -> &mut Self {
        self.header(Name::ResourcePriority, format_args!("{namespace}.{priority}"))
    }

    /// Adds a Call-Info for a block of additional data, such as `ProviderInfo`.
    pub fn emergency_call_data(&mut self, uri: impl Display, block: &str) -> &mut Self {
        self.address(Name::CallInfo, uri)
            .param("purpose", format_args!("{EMERGENCY_CALL_DATA}{block}"))
    }

    /// Adds a P-Access-Network-Info. Follow it with `flag("network-provided")` where that applies.
    pub fn access_network(&mut self, access: &str, cell: Cell) -> &mut Self {
        self.header(Name::PAccessNetworkInfo, format_args!("{access};{cell}"));
        if AccessNetwork::parse(self.open_value()).cell() != Some(cell) {
            self.refuse(
                Name::PAccessNetworkInfo.as_str(),
                self.length,
                "a cell that fits the access type",
            );
        }
        self
    }

    /// Adds P-Charging-Vector.
    pub fn charging_vector(&mut self, icid: impl Display) -> &mut Self {
        self.header(Name::PChargingVector, format_args!("icid-value={icid}"))
    }

    /// Ends a message that has no body.
    pub fn finish(&mut self) -> Result<usize, WriteError> {
        self.end_head(0).outcome()
    }

    /// Ends the message with a body.
    pub fn finish_with(&mut self, content: Part<'_>) -> Result<usize, WriteError> {
        self.part_headers(content)
            .end_head(content.body().len())
            .put_bytes(content.body())
            .outcome()
    }

    /// Ends the message with a `multipart/mixed` body. The boundary must be a token.
    pub fn finish_multipart(
        &mut self,
        boundary: &str,
        parts: &[Part<'_>],
    ) -> Result<usize, WriteError> {
        self.header(Name::ContentType, "multipart/mixed").param("boundary", boundary).end_line();
        if parts.is_empty()
            || !(1..=70).contains(&boundary.len())
            || !boundary.bytes().all(scan::is_token)
        {
            self.refuse(
                "body",
                self.length,
                "at least one part, and a token of up to 70 characters as boundary",
            );
        }
        let body_start = self.length;
        for &part in parts {
            if memmem::find_iter(part.body(), boundary).any(|at| part.body()[..at].ends_with(b"--"))
            {
                self.refuse("body", self.length, "a boundary that no part holds");
            }
            self.put(format_args!("--{boundary}")).part_headers(part).end_line();
            self.put_bytes(b"\r\n").put_bytes(part.body()).put_bytes(b"\r\n");
        }
        self.put(format_args!("--{boundary}--\r\n"));
        // The body's length is known only now: write it last, and rotate it into place.
        let body_length = self.length - body_start;
        self.put(format_args!("{}: {body_length}\r\n\r\n", Name::ContentLength));
        self.buffer[body_start..self.length].rotate_left(body_length);
        self.outcome()
    }

    fn part_headers(&mut self, part: Part<'_>) -> &mut Self {
        if let Some(content_type) = part.content_type {
            self.header(Name::ContentType, content_type);
        }
        if let Some(id) = part.id {
            self.address(Name::ContentId, id);
        }
        if let Some(disposition) = part.disposition {
            self.header(Name::ContentDisposition, disposition);
        }
        self
    }

    fn end_head(&mut self, body_length: usize) -> &mut Self {
        self.header(Name::ContentLength, body_length).end_line();
        self.put_bytes(b"\r\n")
    }

    fn open_value(&self) -> &str {
        let start = match self.line {
            Line::Start => 0,
            Line::Header { value_start, .. } => value_start,
            Line::Unchecked => self.length,
        };
        scan::utf8_prefix(&self.buffer[start..self.length])
    }

    fn end_line(&mut self) {
        let text = self.open_value();
        let (field, checked) = match self.line {
            Line::Start => ("start line", check_start_line(text)),
            Line::Header { name, .. } => {
                (name.map_or("header", Name::as_str), check_value(name, text))
            }
            Line::Unchecked => ("", Ok(())),
        };
        if let Err(fault) = checked {
            let (offset, expected) =
                (scan::offset_in(self.buffer, fault.at.as_bytes()), fault.expected);
            self.refuse(field, offset, expected);
        }
        self.line = Line::Unchecked;
        self.put_bytes(b"\r\n");
    }

    fn refuse(&mut self, field: &'static str, offset: usize, expected: &'static str) {
        self.error.get_or_insert(WriteError::Invalid { field, offset, expected });
    }

    fn put(&mut self, text: fmt::Arguments<'_>) -> &mut Self {
        self.append(|room| room.write_fmt(text))
    }

    fn put_bytes(&mut self, bytes: &[u8]) -> &mut Self {
        self.append(|room| room.write_all(bytes))
    }

    fn append(&mut self, write: impl FnOnce(&mut &mut [u8]) -> std::io::Result<()>) -> &mut Self {
        let capacity = self.buffer.len();
        let mut room = &mut self.buffer[self.length..];
        if write(&mut room).is_err() {
            self.error.get_or_insert(WriteError::BufferFull(capacity));
        }
        self.length = capacity - room.len();
        self
    }

    fn outcome(&self) -> Result<usize, WriteError> {
        self.error.map_or(Ok(self.length), Err)
    }
}

fn check_start_line(line: &str) -> grammar::Checked<'_> {
    grammar::check_start_line(line)?;
    line.split(' ').nth(1).map_or(Ok(()), |target| grammar::check_service(Uri::new(target)))
}

fn check_value(name: Option<Name>, value: &str) -> grammar::Checked<'_> {
    match memchr2(b'\r', b'\n', value.as_bytes()) {
        Some(at) => Err(grammar::Fault { at: &value[at..], expected: "a value on one line" }),
        None => grammar::check_header(name, value),
    }?;
    let holds_target = matches!(name, Some(Name::To | Name::Contact | Name::Route));
    scan::split_outside(value, b',')
        .take_while(|_| holds_target)
        .try_for_each(|item| grammar::check_service(Address::parse(item).uri()))
}

struct Quoted<'a>(&'a str);

impl Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("\"")?;
        for c in self.0.chars() {
            let needs_escape = c == '"' || c == '\\' || c.is_ascii_control();
            write!(f, "{}{c}", if needs_escape { "\\" } else { "" })?;
        }
        f.write_str("\"")
    }
}

/// Shows a URI with the `sos` parameter or with embedded headers, which it escapes.
///
/// ```
/// use sostrace_codec::sip::UriBuilder;
///
/// let contact = UriBuilder::new("sip:psap.example").headers(&[("P-Asserted-Identity", "<tel:+1555>")]);
/// assert_eq!(contact.to_string(), "sip:psap.example?P-Asserted-Identity=%3Ctel:+1555%3E");
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct UriBuilder<'a, U> {
    base: U,
    sos: bool,
    headers: &'a [(&'a str, &'a str)],
}

impl<'a, U: Display> UriBuilder<'a, U> {
    /// Starts from a SIP URI that has no embedded headers.
    pub fn new(base: U) -> Self {
        Self { base, sos: false, headers: &[] }
    }

    /// Marks it as the Contact of an emergency registration.
    pub fn sos(self) -> Self {
        Self { sos: true, ..self }
    }

    /// Embeds headers with these names and values.
    pub fn headers(self, headers: &'a [(&'a str, &'a str)]) -> Self {
        Self { headers, ..self }
    }
}

impl<U: Display> Display for UriBuilder<'_, U> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.base, if self.sos { ";sos" } else { "" })?;
        for (index, (name, value)) in self.headers.iter().enumerate() {
            for (mark, text) in [(if index == 0 { "?" } else { "&" }, name), ("=", value)] {
                f.write_str(mark)?;
                for byte in text.bytes() {
                    match byte.is_ascii_alphanumeric() || b"-_.!~*'()[]/?:+$".contains(&byte) {
                        true => write!(f, "{}", char::from(byte))?,
                        false => write!(f, "%{byte:02X}")?,
                    }
                }
            }
        }
        Ok(())
    }
}
