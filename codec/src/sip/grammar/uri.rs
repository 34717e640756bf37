//! The grammars of URIs.

use std::net::Ipv6Addr;

use nom::Parser;
use nom::bytes::complete::{take_while, take_while1};
use nom::character::complete::{char, satisfy};
use nom::combinator::{opt, verify};
use nom::multi::many0_count;
use nom::sequence::{delimited, preceded};

use super::{Checked, Fault, Step, checked, fail, must, number_up_to, some_of, whole};
use crate::sip::escape::escape_at;
use crate::sip::{Uri, scan};

const URI_CHARACTER: &str = "a character that a URI may hold here";

static UNRESERVED: scan::Class = scan::Class::alphanumeric_or(b"-_.!~*'()");

/// A run of unreserved characters, escapes and the characters in `also`.
fn run<'a>(also: &'static [u8]) -> impl FnMut(&'a str) -> Step<'a, &'a str> {
    move |input: &'a str| {
        let bytes = input.as_bytes();
        let allowed = |at: usize| match bytes[at] {
            byte if UNRESERVED.has(byte) => true,
            b'%' => escape_at(&bytes[at..]).is_some(),
            byte => also.contains(&byte),
        };
        let (taken, rest) = input.split_at((0..bytes.len()).take_while(|&at| allowed(at)).count());
        Ok((rest, taken))
    }
}

fn some<'a>(
    expected: &'static str,
    also: &'static [u8],
) -> impl FnMut(&'a str) -> Step<'a, &'a str> {
    must(expected, verify(run(also), |taken: &str| !taken.is_empty()))
}

pub(super) fn ipv6_address(input: &str) -> Step<'_, &str> {
    let text = take_while1(|c: char| c.is_ascii_hexdigit() || c == ':' || c == '.');
    verify(text, |text: &str| text.parse::<Ipv6Addr>().is_ok())(input)
}

pub(super) fn ipv6_reference(input: &str) -> Step<'_, &str> {
    delimited(char('['), must("an IPv6 address", ipv6_address), must("`]`", char(']')))(input)
}

/// Underscores pass: resolvers take them, and containers are often named so.
pub(super) fn host(input: &str) -> Step<'_, &str> {
    static NAME: scan::Class = scan::Class::alphanumeric_or(b"-._");
    let name =
        verify(|input| some_of(&NAME, input), |name: &str| is_host_name(name) || is_ipv4(name));
    must("a host name or IP address", ipv6_reference.or(name))(input)
}

fn is_host_name(name: &str) -> bool {
    let mut labels = name.strip_suffix('.').unwrap_or(name).as_bytes().rsplit(|byte| *byte == b'.');
    let is_label = |label: &[u8]| !matches!(label, [] | [b'-', ..] | [.., b'-']);
    labels.next().is_some_and(|top| is_label(top) && top[0].is_ascii_alphabetic())
        && labels.all(is_label)
}

fn is_ipv4(text: &str) -> bool {
    let is_octet = |digits: &[u8]| match digits.len() {
        1..=3 => digits.iter().all(u8::is_ascii_digit) && (digits.len() < 3 || digits <= b"255"),
        _ => false,
    };
    let mut parts = text.as_bytes().split(|byte| *byte == b'.');
    parts.try_fold(0, |count, part| is_octet(part).then_some(count + 1)) == Some(4)
}

pub(super) fn port(input: &str) -> Step<'_, &str> {
    number_up_to(u16::MAX.into(), "a port number")(input)
}

fn parameters(input: &str) -> Step<'_, usize> {
    let part = |expected| some(expected, b"[]/:&+$");
    let value = opt(preceded(char('='), part("a URI parameter value")));
    many0_count(preceded(char(';'), part("a URI parameter name")).and(value))(input)
}

fn embedded_header(input: &str) -> Step<'_> {
    const ALSO: &[u8] = b"[]/?:+$";
    some("a header name", ALSO).and(must("`=`", char('='))).and(run(ALSO)).map(drop).parse(input)
}

/// What follows `sip:`, up to any embedded headers.
fn sip_target(mut input: &str) -> Step<'_> {
    if input.contains('@') {
        let password = opt(preceded(char(':'), run(b"&=+$,")));
        (input, _) = some("a user", b"&=+$,;?/")
            .and(password)
            .and(must(URI_CHARACTER, char('@')))
            .parse(input)?;
    }
    host.and(opt(preceded(char(':'), port))).and(parameters).map(drop).parse(input)
}

/// Matches all of `text` as a URI, and gives the embedded headers of a SIP URI.
fn any_uri(text: &str) -> Step<'_, &str> {
    let Some(target) =
        scan::strip_prefix(text, "sip:").or_else(|| scan::strip_prefix(text, "sips:"))
    else {
        let letters =
            take_while(|c: char| c.is_ascii_alphanumeric() || matches!(c, '+' | '-' | '.'));
        let scheme =
            must("a URI", satisfy(|c| c.is_ascii_alphabetic()).and(letters).and(char(':')));
        // `#` is for local tel numbers, brackets for IPv6 hosts.
        whole(text, scheme.and(some(URI_CHARACTER, b";/?:@&=+$,[]#")), URI_CHARACTER)?;
        return Ok(("", ""));
    };
    let (headers, ()) = sip_target(target)?;
    let more = many0_count(preceded(char('&'), embedded_header));
    whole(headers, opt(preceded(char('?'), embedded_header).and(more)), URI_CHARACTER)?;
    Ok(("", headers))
}

pub(super) fn uri(text: &str) -> Step<'_> {
    any_uri.map(drop).parse(text)
}

pub(super) fn request_uri(text: &str) -> Step<'_> {
    match any_uri(text)? {
        (rest, "") => Ok((rest, ())),
        (_, headers) => fail(headers, "a Request-URI without embedded headers"),
    }
}

/// Holds a service URN against RFC 5031 4.1. Any other URI passes.
pub(in crate::sip) fn check_service(uri: Uri<'_>) -> Checked<'_> {
    const MAX_TOP_LEVEL: usize = 27;
    let Some(service) = uri.as_service() else { return Ok(()) };
    for (index, label) in service.service().split('.').enumerate() {
        let is_label = label.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-')
            && !label.is_empty()
            && label.trim_matches('-') == label;
        if !is_label {
            return Err(Fault {
                at: label,
                expected: "a service label of letters, digits and inner hyphens",
            });
        }
        if index == 0 && label.len() > MAX_TOP_LEVEL {
            return Err(Fault {
                at: label,
                expected: "a top-level service of at most 27 characters",
            });
        }
    }
    Ok(())
}

/// Holds a tel URI against RFC 3966 3. Any other URI passes.
pub(in crate::sip) fn check_tel(uri: Uri<'_>) -> Checked<'_> {
    let Some(tel) = uri.as_tel() else { return Ok(()) };
    let at = tel.number().as_str();
    let is_digit = |byte: u8| match tel.is_global() {
        true => byte.is_ascii_digit(),
        false => byte.is_ascii_hexdigit() || b"*#".contains(&byte),
    };
    let mut digits = tel
        .number()
        .bytes()
        .skip(tel.is_global().into())
        .filter(|b| !b"-.()".contains(b))
        .peekable();
    if digits.peek().is_none() || !digits.all(is_digit) {
        return Err(Fault { at, expected: "a telephone number" });
    }
    if !tel.is_global() && tel.param("phone-context").is_none() {
        return Err(Fault { at, expected: "a global number, or a local one with phone-context" });
    }
    let params = &uri.without_headers().as_str()["tel:".len() + at.len()..];
    checked(params, whole(params, parameters, URI_CHARACTER))
}
