//! The grammars of header values, and what else the standards say of each header.

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{tag, take, take_till, take_while_m_n, take_while1};
use nom::character::complete::char;
use nom::combinator::{consumed, eof, opt, recognize, verify};
use nom::multi::many0_count;
use nom::sequence::{preceded, tuple};

use super::uri::{host, ipv6_address, ipv6_reference, port, uri};
use super::{
    Checked, Rule, Step, checked, fail, free_text, must, number_up_to, quoted_string, separator,
    some_of, some_space, space, token, whole,
};
use crate::sip::address::thousandths;
use crate::sip::{Name, ResourcePriority, Scope, scan};

const SECONDS: &str = "a number of seconds below 2^32";

/// Holds a trimmed value against the grammar of its header; `None` is an extension header.
pub(in crate::sip) fn check_header(name: Option<Name>, value: &str) -> Checked<'_> {
    let step = match name {
        Some(name) => whole(value, |input| known_header(name, input), "the end of the value"),
        None => whole(value, free_text, "text without control characters"),
    };
    checked(value, step)
}

fn known_header(name: Name, input: &str) -> Step<'_> {
    use Name::*;
    match name {
        Via => list(via)(input),
        From | To => address.and(params(tag_param)).map(drop).parse(input),
        Contact if input == "*" => Ok(("", ())),
        Contact => list(address.and(params(contact_param)))(input),
        Route | RecordRoute | Path | ServiceRoute | HistoryInfo => {
            list(name_addr.and(any_params))(input)
        }
        PAssociatedUri | Supported | Allow if input.is_empty() => Ok((input, ())),
        PAssociatedUri => list(name_addr.and(any_params))(input),
        PAssertedIdentity | PPreferredIdentity => list(identity)(input),
        Geolocation | CallInfo => {
            list(must("a URI in angle brackets", bracketed).and(any_params))(input)
        }
        CallId => call_id(input),
        CSeq => cseq(input),
        MaxForwards => number_up_to(255, "a number from 0 to 255").map(drop).parse(input),
        Expires | MinExpires => number_up_to(u32::MAX.into(), SECONDS).map(drop).parse(input),
        RetryAfter => number_up_to(u32::MAX.into(), SECONDS).and(free_text).map(drop).parse(input),
        ContentLength => number_up_to(u32::MAX.into(), "a number of octets").map(drop).parse(input),
        ContentType => media_type(input),
        Date => date(input),
        Warning => list(warning)(input),
        Allow | AllowEvents | ContentEncoding | ProxyRequire | Require | Supported
        | Unsupported => list(must("a token", token))(input),
        Priority => must("a token", token).map(drop).parse(input),
        ContentDisposition | Event | SubscriptionState => token_with_params(input),
        PAccessNetworkInfo | Reason => list(token_with_params)(input),
        GeolocationRouting => param(input, |_, _| None),
        GeolocationError => must("a code of up to three digits", digits(1, 3))
            .and(any_params)
            .map(drop)
            .parse(input),
        ResourcePriority => list(resource_priority)(input),
        PChargingVector => charging_vector(input),
        Accept | ContentId | Subject => free_text(input),
    }
}

/// Whose rules the grammar of a header is.
pub(in crate::sip) fn scope(name: Name) -> Scope {
    use Name::*;
    match name {
        Geolocation | GeolocationError | GeolocationRouting | ResourcePriority | Priority
        | CallInfo | PAccessNetworkInfo => Scope::Emergency,
        AllowEvents | ContentId | Event | HistoryInfo | PAssertedIdentity | PAssociatedUri
        | PChargingVector | PPreferredIdentity | Path | Reason | ServiceRoute
        | SubscriptionState => Scope::Extension,
        _ => Scope::Core,
    }
}

/// Whether a message may have only one field of this name.
pub(in crate::sip) fn is_single(name: Name) -> bool {
    use Name::*;
    matches!(
        name,
        CallId
            | ContentDisposition
            | ContentId
            | ContentLength
            | ContentType
            | CSeq
            | Date
            | Event
            | Expires
            | From
            | GeolocationError
            | GeolocationRouting
            | MaxForwards
            | MinExpires
            | PChargingVector
            | Priority
            | RetryAfter
            | Subject
            | SubscriptionState
            | To
    )
}

fn list<'a, T>(mut item: impl Rule<'a, T>) -> impl FnMut(&'a str) -> Step<'a> {
    move |mut input| {
        loop {
            let (rest, _) = item.parse(input)?;
            match separator(',')(rest) {
                Ok((next, ())) => input = next,
                Err(_) => return Ok((rest, ())),
            }
        }
    }
}

fn digits<'a>(least: usize, most: usize) -> impl FnMut(&'a str) -> Step<'a, &'a str> {
    take_while_m_n(least, most, |c: char| c.is_ascii_digit())
}

/// Given a parameter's name and value, says what the value should have been.
type Constraint = fn(&str, &str) -> Option<&'static str>;

fn param(input: &str, constraint: Constraint) -> Step<'_> {
    let (rest, name) = must("a parameter name", token)(input)?;
    let Ok((at, ())) = separator('=')(rest) else {
        return constraint(name, "").map_or(Ok((rest, ())), |expected| fail(rest, expected));
    };
    if let (true, Ok((rest, _))) = (name.eq_ignore_ascii_case("received"), ipv6_address(at)) {
        return Ok((rest, ()));
    }
    let (rest, value) =
        must("a parameter value", alt((token, recognize(quoted_string), ipv6_reference)))(at)?;
    constraint(name, value).map_or(Ok((rest, ())), |expected| fail(at, expected))
}

fn params<'a>(constraint: Constraint) -> impl FnMut(&'a str) -> Step<'a, usize> {
    many0_count(preceded(separator(';'), move |input| param(input, constraint)))
}

fn any_params(input: &str) -> Step<'_, usize> {
    params(|_, _| None)(input)
}

fn tag_param(name: &str, value: &str) -> Option<&'static str> {
    (name.eq_ignore_ascii_case("tag") && token(value).is_err()).then_some("a token as the tag")
}

fn contact_param(name: &str, value: &str) -> Option<&'static str> {
    if name.eq_ignore_ascii_case("q") {
        return thousandths(value)
            .is_none()
            .then_some("a q from 0 to 1 with at most three decimals");
    }
    (name.eq_ignore_ascii_case("expires") && scan::decimal::<u32>(value).is_none())
        .then_some(SECONDS)
}

fn token_with_params(input: &str) -> Step<'_> {
    must("a token", token).and(any_params).map(drop).parse(input)
}

fn bracketed(input: &str) -> Step<'_> {
    let (inside, _) = char('<')(input)?;
    let (text, rest) = inside.split_at(scan::cut(inside, b'>').0.len());
    uri(text)?;
    must("`>`", char('>')).map(drop).parse(rest)
}

fn display_name(input: &str) -> Step<'_> {
    quoted_string.and(space).map(drop).or(many0_count(token.and(space)).map(drop)).parse(input)
}

fn name_addr(input: &str) -> Step<'_> {
    must("a URI in angle brackets, after any display name", preceded(display_name, bracketed))(
        input,
    )
}

fn starts_with_scheme(input: &str) -> bool {
    token(input).is_ok_and(|(rest, _)| rest.starts_with(':'))
}

fn address(input: &str) -> Step<'_> {
    if !starts_with_scheme(input) {
        return name_addr(input);
    }
    let (rest, text) = take_till(|c: char| c == ';' || c == ',' || c.is_ascii_whitespace())(input)?;
    match text.find('?') {
        Some(at) => fail(&text[at..], "angle brackets around a URI with `?`"),
        None => uri(text).map(|_| (rest, ())),
    }
}

/// An address of a header without parameters, in which a bare URI keeps its own.
fn identity(input: &str) -> Step<'_> {
    match starts_with_scheme(input) {
        true => take_till(|c: char| c == ',' || c.is_ascii_whitespace()).and_then(uri).parse(input),
        false => name_addr(input),
    }
}

fn via(input: &str) -> Step<'_> {
    let protocol = tuple((token, separator('/'), token, separator('/'), token));
    let (rest, _) =
        must("a protocol such as SIP/2.0/UDP", protocol).and(some_space).parse(input)?;
    host.and(opt(preceded(separator(':'), port))).and(any_params).map(drop).parse(rest)
}

fn call_id(input: &str) -> Step<'_> {
    static WORD: scan::Class = scan::TOKEN.or(br#"()<>:\"/[]?{}"#);
    let word = || must("a word of a Call-ID", |input| some_of(&WORD, input));
    word().and(opt(preceded(char('@'), word()))).map(drop).parse(input)
}

fn cseq(input: &str) -> Step<'_> {
    let number = number_up_to(u32::MAX.into(), "a sequence number below 2^32");
    tuple((number, some_space, must("a method", token))).map(drop).parse(input)
}

fn media_type(input: &str) -> Step<'_> {
    let needs_value: Constraint = |_, value| value.is_empty().then_some("`=` and a value");
    must("a media type", tuple((token, separator('/'), token)))
        .and(params(needs_value))
        .map(drop)
        .parse(input)
}

fn date(input: &str) -> Step<'_> {
    let one_of = |names: &'static str| {
        verify(take(3_usize), move |found: &str| {
            names.split(' ').any(|name| name.eq_ignore_ascii_case(found))
        })
    };
    let two_digits =
        |max: u8| verify(digits(2, 2), move |n: &str| n.parse().is_ok_and(|n: u8| n <= max));
    let weekday = one_of("Mon Tue Wed Thu Fri Sat Sun");
    let month = one_of("Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec");
    let day =
        tuple((weekday, tag(", "), two_digits(31), char(' '), month, char(' '), digits(4, 4)));
    let time = tuple((
        char(' '),
        two_digits(23),
        char(':'),
        two_digits(59),
        char(':'),
        two_digits(60),
        char(' '),
    ));
    let (rest, _) = must("a date such as Sat, 13 Nov 2010 23:29:00 GMT", day.and(time))(input)?;
    must("GMT", one_of("GMT")).map(drop).parse(rest)
}

fn warning(input: &str) -> Step<'_> {
    let code = must("a warning code of three digits", digits(3, 3).and(char(' ')));
    let agent =
        must("a warning agent", ipv6_reference.or(token)).and(opt(preceded(char(':'), port)));
    tuple((code, agent, some_space, must("a quoted text", quoted_string))).map(drop).parse(input)
}

fn resource_priority(input: &str) -> Step<'_> {
    let part = || take_while1(|c: char| c != '.' && u8::try_from(c).is_ok_and(scan::is_token));
    let (rest, (value, (namespace, ..))) = must(
        "a namespace, a dot and a priority",
        consumed(tuple((part(), char('.'), part()))),
    )(input)?;
    let level = ResourcePriority::parse(value).and_then(ResourcePriority::esnet);
    if namespace.eq_ignore_ascii_case("esnet") && level.is_none() {
        return fail(input, "esnet.0 to esnet.4");
    }
    Ok((rest, ()))
}

fn charging_vector(input: &str) -> Step<'_> {
    let is_icid = |name: &str| name.eq_ignore_ascii_case("icid-value");
    must("icid-value and its value first", verify(token, is_icid).and(separator('=')))(input)?;
    let (rest, ()) = param(input, |_, _| None)?;
    any_params.and(must("`;` or the end of the value", eof)).map(drop).parse(rest)
}
