//! Legal PIDF-LO, HELD and MLP documents from unstructured input.

use std::borrow::Cow;
use std::net::IpAddr;
use std::time::Duration;

use arbitrary::{Arbitrary, Result, Unstructured};

use crate::gad::{Position, Shape};
use crate::held::{self, Identifier, ResponseTime};
use crate::identity::{E164, Imei, Imsi};
use crate::mlp::{self, Kind, Msid, MsidType, Outcome, Report, Time, Trigger};
use crate::pidf::{CivicAddress, Location, Presence, crosses_itself};

const DATE: &str = "2026-01-01T10:00:00Z";

/// Text with the characters that XML must escape, and no white space at its ends.
fn text(input: &mut Unstructured<'_>) -> Result<Cow<'static, str>> {
    let pieces = ["a", "Z", "7", "<", ">", "&", "\"", "'", "é", "x y", "]]>"];
    (0..input.int_in_range(1..=6)?)
        .map(|_| input.choose(&pieces).copied())
        .collect::<Result<String>>()
        .map(Cow::Owned)
}

fn maybe<'a, T>(
    input: &mut Unstructured<'a>,
    make: impl FnOnce(&mut Unstructured<'a>) -> Result<T>,
) -> Result<Option<T>> {
    bool::arbitrary(input)?.then(|| make(input)).transpose()
}

fn some<'a, T>(
    input: &mut Unstructured<'a>,
    make: impl Fn(&mut Unstructured<'a>) -> Result<T>,
) -> Result<Vec<T>> {
    (0..input.int_in_range(1..=3)?).map(|_| make(input)).collect()
}

fn digits(input: &mut Unstructured<'_>) -> Result<Cow<'static, str>> {
    Ok(E164::arbitrary(input)?.to_string().into())
}

impl<'a> Arbitrary<'a> for CivicAddress<'_> {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        let mut fields = vec![("country".into(), (*input.choose(&["AT", "TW", "US"])?).into())];
        for name in ["A1", "A3", "RD", "HNO", "FLR", "PC"] {
            fields.extend(maybe(input, text)?.map(|value| (name.into(), value)));
        }
        Ok(Self { language: maybe(input, |_| Ok("en".into()))?, fields })
    }
}

/// RFC 5491 forbids a polygon whose edges cross, so that one gives way to its centre.
fn without_crossing(position: Position) -> Position {
    match position.shape() {
        Shape::Polygon(polygon) if crosses_itself(&Vec::from_iter(polygon.vertices())) => {
            position.centre().into()
        }
        _ => position,
    }
}

impl<'a> Arbitrary<'a> for Location<'_> {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        let civic = Option::<CivicAddress<'_>>::arbitrary(input)?;
        let position = if civic.is_some() { input.arbitrary()? } else { Some(input.arbitrary()?) };
        Ok(Self {
            position: position.map(without_crossing),
            civic,
            velocity: input.arbitrary()?,
            method: maybe(input, text)?,
            timestamp: maybe(input, |_| Ok(DATE.into()))?,
            retransmission_allowed: input.arbitrary()?,
            retention_expiry: maybe(input, |_| Ok(DATE.into()))?,
        })
    }
}

impl<'a> Arbitrary<'a> for Presence<'_> {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        let entity = format!("pres:{}@example.net", digits(input)?).into();
        Ok(Self { entity, locations: some(input, Location::arbitrary)?, ..Self::default() })
    }
}

fn device_identifier(input: &mut Unstructured<'_>) -> Result<(Identifier, Cow<'static, str>)> {
    let (kind, value) = match input.int_in_range(0..=3)? {
        0 => (Identifier::Ip, IpAddr::arbitrary(input)?.to_string()),
        1 => (Identifier::Imsi, Imsi::arbitrary(input)?.to_string()),
        2 => (Identifier::Imei, Imei::arbitrary(input)?.to_string()),
        _ => (Identifier::Uri, format!("tel:+{}", digits(input)?)),
    };
    Ok((kind, value.into()))
}

impl<'a> Arbitrary<'a> for held::Message<'_> {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        let within = ResponseTime::Within(Duration::from_millis(u16::arbitrary(input)?.into()));
        Ok(match input.int_in_range(0..=2)? {
            0 => Self::Request(held::Request {
                response_time: *input.choose(&[
                    None,
                    Some(within),
                    Some(ResponseTime::EmergencyRouting),
                    Some(ResponseTime::EmergencyDispatch),
                ])?,
                location_types: vec![input.arbitrary()?],
                exact: input.arbitrary()?,
                device: maybe(input, |input| some(input, device_identifier))?.unwrap_or_default(),
                ..held::Request::default()
            }),
            1 => {
                let uris = maybe(input, |input| {
                    some(
                        input,
                        |input| Ok(format!("https://lis.example/{}", digits(input)?).into()),
                    )
                })?;
                let expires = uris.as_ref().map(|_| DATE.into());
                Self::Response(held::Response {
                    uris: uris.unwrap_or_default(),
                    expires,
                    ..held::Response::new(input.arbitrary()?)
                })
            }
            _ => {
                let code = *input.choose(&["locationUnknown", "timeout", "notLocatable"])?;
                Self::Error(held::Failure { code: code.into(), message: maybe(input, text)? })
            }
        })
    }
}

impl<'a> Arbitrary<'a> for Msid<'_> {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        Ok(match input.int_in_range(0..=2)? {
            0 => Self::new(MsidType::Msisdn, digits(input)?),
            1 => Self::new(MsidType::Imsi, Imsi::arbitrary(input)?.to_string()),
            _ => Self::new(MsidType::Imei, Imei::arbitrary(input)?.to_string()),
        })
    }
}

fn failure(input: &mut Unstructured<'_>) -> Result<Outcome<'static>> {
    let &(code, name) = input.choose(&[
        (1, "SYSTEM FAILURE"),
        (4, "UNKNOWN SUBSCRIBER"),
        (6, "POSITION METHOD FAILURE"),
    ])?;
    Ok(Outcome { detail: maybe(input, text)?, ..Outcome::new(code, name) })
}

fn report(input: &mut Unstructured<'_>, kind: Kind) -> Result<Report<'static>> {
    let (msid, time) = (input.arbitrary()?, Time::utc("20260101100000"));
    let mut report = match input.ratio(1, 4)? {
        true => Report::failed(msid, time, failure(input)?),
        false => Report {
            civic: input.arbitrary()?,
            velocity: input.arbitrary()?,
            ..Report::located(msid, time, input.arbitrary()?)
        },
    };
    if kind.is_emergency() {
        (report.esrd, report.esrk) = (maybe(input, digits)?, maybe(input, digits)?);
    }
    Ok(report)
}

impl<'a> Arbitrary<'a> for mlp::Quality {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        let mut number = || Option::<u16>::arbitrary(input);
        Ok(Self {
            response_timer: number()?.map(|seconds| Duration::from_secs(seconds.into())),
            horizontal_accuracy: number()?.map(f64::from),
            altitude_accuracy: number()?.map(f64::from),
            max_age: number()?.map(|seconds| Duration::from_secs(seconds.into())),
            response: input.arbitrary()?,
        })
    }
}

impl<'a> Arbitrary<'a> for mlp::Message<'_> {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        use Kind::*;
        let kind = *input.choose(&[EmeLir, Slir, EmeLia, Slia, Emerep, Slrep, Tlrep, Slra, Gem])?;
        let mut message = Self { version: Some("3.5.0".into()), ..Self::new(kind) };
        match kind {
            EmeLir | Slir => {
                message.client = Some(mlp::Client {
                    id: text(input)?,
                    password: maybe(input, text)?,
                    service_id: maybe(input, digits)?,
                });
                message.targets = some(input, Msid::arbitrary)?;
                message.esrk = maybe(input, digits)?.filter(|_| kind == EmeLir);
                (message.quality, message.location_type, message.asynchronous) =
                    input.arbitrary()?;
            }
            Slra | Gem => message.result = Some(failure(input)?),
            _ => message.reports = some(input, |input| report(input, kind))?,
        }
        match kind {
            Emerep => {
                message.trigger = Some(*input.choose(&[
                    Trigger::Origination,
                    Trigger::Release,
                    Trigger::Handover,
                ])?)
            }
            Tlrep => {
                (message.trigger, message.request_id) =
                    (Some(Trigger::Periodic), Some(digits(input)?))
            }
            _ => {}
        }
        Ok(message)
    }
}
