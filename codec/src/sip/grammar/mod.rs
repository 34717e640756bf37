//! The strict grammar of RFC 3261 25.1, for validation and for refusing to write nonsense.

mod header;
mod uri;

use nom::branch::alt;
use nom::bytes::complete::{tag, tag_no_case, take_while, take_while1};
use nom::character::complete::{char, digit1, none_of};
use nom::combinator::{eof, opt, recognize, verify};
use nom::error::{ErrorKind, ParseError};
use nom::multi::many0_count;
use nom::{IResult, Parser};

pub(super) use header::{check_header, is_single, scope};
pub(super) use uri::{check_service, check_tel};

use super::scan;

/// Where text leaves the grammar, and what should stand there.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fault<'a> {
    pub at: &'a str,
    pub expected: &'static str,
}

impl<'a> ParseError<&'a str> for Fault<'a> {
    fn from_error_kind(at: &'a str, _: ErrorKind) -> Self {
        Self { at, expected: "something else" }
    }

    fn append(_: &'a str, _: ErrorKind, other: Self) -> Self {
        other
    }
}

pub(super) type Checked<'a> = Result<(), Fault<'a>>;
type Step<'a, T = ()> = IResult<&'a str, T, Fault<'a>>;

trait Rule<'a, T>: Parser<&'a str, T, Fault<'a>> {}
impl<'a, T, P: Parser<&'a str, T, Fault<'a>>> Rule<'a, T> for P {}

/// Commits to `rule`: if it does not match, `expected` is the fault.
fn must<'a, T>(
    expected: &'static str,
    mut rule: impl Rule<'a, T>,
) -> impl FnMut(&'a str) -> Step<'a, T> {
    move |at| match rule.parse(at) {
        Err(nom::Err::Error(_)) => fail(at, expected),
        other => other,
    }
}

fn fail<'a, T>(at: &'a str, expected: &'static str) -> Step<'a, T> {
    Err(nom::Err::Failure(Fault { at, expected }))
}

/// Matches all of `text`; `expected` is what could go on where `rule` stops.
fn whole<'a, T>(text: &'a str, mut rule: impl Rule<'a, T>, expected: &'static str) -> Step<'a> {
    let (rest, _) = rule.parse(text)?;
    must(expected, eof).map(drop).parse(rest)
}

fn checked<'a>(text: &'a str, step: Step<'a>) -> Checked<'a> {
    step.map(drop).map_err(|error| match error {
        nom::Err::Error(fault) | nom::Err::Failure(fault) => fault,
        nom::Err::Incomplete(_) => Fault { at: text, expected: "more text" },
    })
}

/// Optional white space, in which a line break must be a fold.
#[inline]
fn space(mut input: &str) -> Step<'_> {
    loop {
        input = match input.as_bytes() {
            [b' ' | b'\t', ..] => &input[1..],
            [b'\r' | b'\n', ..] if let Ok((rest, _)) = fold(input) => rest,
            _ => return Ok((input, ())),
        };
    }
}

/// A bare LF counts, since it is reported once for the whole message.
fn fold(input: &str) -> Step<'_, &str> {
    alt((tag("\r\n "), tag("\r\n\t"), tag("\n "), tag("\n\t")))(input)
}

fn some_space(input: &str) -> Step<'_> {
    match space(input)? {
        (rest, ()) if rest.len() == input.len() => fail(input, "a space"),
        spaced => Ok(spaced),
    }
}

/// `symbol` with optional white space around it.
fn separator<'a>(symbol: char) -> impl FnMut(&'a str) -> Step<'a> {
    move |input| space(char(symbol)(space(input)?.0)?.0)
}

fn token(input: &str) -> Step<'_, &str> {
    some_of(&scan::TOKEN, input)
}

#[inline]
fn some_of<'a>(class: &scan::Class, input: &'a str) -> Step<'a, &'a str> {
    match input.split_at(class.run(input.as_bytes())) {
        ("", _) => Err(nom::Err::Error(Fault::from_error_kind(input, ErrorKind::TakeWhile1))),
        (taken, rest) => Ok((rest, taken)),
    }
}

fn number_up_to<'a>(max: u64, expected: &'static str) -> impl FnMut(&'a str) -> Step<'a, &'a str> {
    must(expected, verify(digit1, move |digits: &str| digits.parse().is_ok_and(|n: u64| n <= max)))
}

fn quoted_string(input: &str) -> Step<'_> {
    let (mut rest, _) = char('"')(input)?;
    loop {
        (rest, _) =
            take_while(|c: char| c == '\t' || !(c.is_ascii_control() || c == '"' || c == '\\'))(
                rest,
            )?;
        rest = match rest.as_bytes() {
            [b'"', ..] => return Ok((&rest[1..], ())),
            [b'\\', escaped, ..] if escaped.is_ascii() && !b"\r\n".contains(escaped) => &rest[2..],
            [] => return fail(input, "a quoted string with its closing quote"),
            _ => must("text or a closing quote", fold)(rest)?.0,
        };
    }
}

/// Any text without control characters, but for those of folds and quoted pairs.
fn free_text(input: &str) -> Step<'_> {
    let plain = take_while1(|c: char| c == '\t' || !(c.is_ascii_control() || c == '\\'));
    let backslash = recognize(char('\\').and(opt(none_of("\r\n"))));
    many0_count(alt((plain, fold, backslash))).map(drop).parse(input)
}

fn version(input: &str) -> Step<'_, &str> {
    must("SIP/2.0", tag_no_case("SIP/2.0"))(input)
}

fn one_space(input: &str) -> Step<'_, char> {
    must("one space", char(' '))(input)
}

fn request_line(input: &str) -> Step<'_> {
    let (rest, _) = must("a method", token).and(one_space).parse(input)?;
    let (rest, target) = must("a Request-URI", take_while1(|c| c != ' '))(rest)?;
    uri::request_uri(target)?;
    one_space.and(version).map(drop).parse(rest)
}

fn status_line(input: &str) -> Step<'_> {
    let code = verify(digit1, |code: &str| code.len() == 3 && ("100"..="699").contains(&code));
    let (rest, _) =
        version.and(one_space).and(must("a status code from 100 to 699", code)).parse(input)?;
    one_space.and(take_while(|c: char| c == '\t' || !c.is_ascii_control())).map(drop).parse(rest)
}

pub(super) fn check_start_line(line: &str) -> Checked<'_> {
    let rule = if scan::strip_prefix(line, "SIP/").is_some() { status_line } else { request_line };
    checked(line, whole(line, rule, "the end of the line"))
}

pub(super) fn check_header_name(name: &str) -> Checked<'_> {
    checked(name, whole(name, must("a header name", token), "a colon after the header name"))
}
