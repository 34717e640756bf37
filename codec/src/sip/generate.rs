//! Legal SIP messages from unstructured input.

use std::net::{Ipv4Addr, Ipv6Addr};

use arbitrary::{Arbitrary, Error, Result, Unstructured};

use super::{Cell, Method, Name, Part, UriBuilder, Writer};
use crate::gad::Position;
use crate::identity::E164;
use crate::pidf::{Location, Presence};

const ALPHANUMERIC: &str = "abcdefghijklmnopqrstuvwxyzABCXYZ0123456789";
const TOKEN: &str = "abcxyzABC0189-.!%*_+`'~";
const USER: &str = "abcxyzABC0189-_.!~*'()&=+$,;/";
const QUOTED: &str = "ab \t\"\\<>,;:@=éß漢";
const LOCATION_ID: &str = "location@example.net";
const SDP: &[u8] = b"v=0\r\no=- 1 1 IN IP4 192.0.2.1\r\ns=-\r\nc=IN IP4 192.0.2.1\r\nt=0 0\r\nm=audio 4000 RTP/AVP 0\r\n";

/// The octets of a message without any defect, in the many spellings that the grammar allows.
///
/// It owns them, which a [`Message`](super::Message) cannot: parse [`as_bytes`](Self::as_bytes).
#[derive(Clone, PartialEq, Eq)]
pub struct LegalMessage(Vec<u8>);

impl LegalMessage {
    /// The message.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }
}

impl std::fmt::Debug for LegalMessage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "LegalMessage(\"{}\")", self.0.escape_ascii())
    }
}

impl<'a> Arbitrary<'a> for Cell {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        let long_tac = u32::arbitrary(input)? >> 8;
        Ok(match input.int_in_range(0..=5)? {
            0 => Self::Geran(input.arbitrary()?),
            1 => Self::ServiceArea(input.arbitrary()?),
            2 => Self::Utran {
                plmn: input.arbitrary()?,
                lac: input.arbitrary()?,
                cell: u32::arbitrary(input)? >> 4,
            },
            3 => Self::Eutran { tac: input.arbitrary()?, ecgi: input.arbitrary()? },
            4 => Self::Eutran5gc { tac: long_tac, ecgi: input.arbitrary()? },
            _ => Self::Nr { tac: long_tac, ncgi: input.arbitrary()? },
        })
    }
}

impl<'a> Arbitrary<'a> for LegalMessage {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        let mut buffer = vec![0; 16_384];
        let extension = text(input, TOKEN)?;
        let method = Method::new(
            input.choose(&["INVITE", "REGISTER", "NOTIFY", "MESSAGE", "BYE", &extension])?,
        );
        let mut writer = match input.arbitrary()? {
            false => Writer::request(&mut buffer, method, uri(input)?),
            true => Writer::response(
                &mut buffer,
                *input.choose(&[100, 183, 200, 300, 380, 488, 699])?,
                &text(input, QUOTED)?,
            ),
        };
        dialog_headers(&mut writer, method, input)?;
        for _ in 0..input.int_in_range(0..=8)? {
            repeatable_header(&mut writer, input)?;
        }
        let length = finish(&mut writer, input)?;
        respell(&buffer[..length], input).map(Self)
    }
}

fn text(input: &mut Unstructured<'_>, alphabet: &str) -> Result<String> {
    let alphabet: Vec<char> = alphabet.chars().collect();
    (0..input.int_in_range(1..=10)?).map(|_| input.choose(&alphabet).copied()).collect()
}

fn host_port(input: &mut Unstructured<'_>) -> Result<String> {
    let host = match input.int_in_range(0..=2)? {
        0 => format!("{}.example", text(input, ALPHANUMERIC)?),
        1 => Ipv4Addr::arbitrary(input)?.to_string(),
        _ => format!("[{}]", Ipv6Addr::arbitrary(input)?),
    };
    Ok(Option::<u16>::arbitrary(input)?.map_or(host.clone(), |port| format!("{host}:{port}")))
}

fn sip_uri(input: &mut Unstructured<'_>) -> Result<String> {
    let user =
        if input.arbitrary()? { format!("{}%20@", text(input, USER)?) } else { String::new() };
    let params = input.choose(&["", ";lr", ";transport=tcp;user=phone"])?;
    Ok(format!("{}:{user}{}{params}", input.choose(&["sip", "sips", "SIP"])?, host_port(input)?))
}

fn uri(input: &mut Unstructured<'_>) -> Result<String> {
    match input.int_in_range(0..=2)? {
        0 => Ok(format!(
            "urn:service:{}",
            input.choose(&["sos", "sos.fire", "SOS.ecall.manual", "test.sos"])?
        )),
        1 => Ok(format!("tel:+{}", E164::arbitrary(input)?)),
        _ => sip_uri(input),
    }
}

fn dialog_headers(
    writer: &mut Writer<'_>,
    method: Method<'_>,
    input: &mut Unstructured<'_>,
) -> Result<()> {
    writer.via("UDP", host_port(input)?, format_args!("z9hG4bK{}", text(input, TOKEN)?));
    writer
        .named_address(Name::From, &text(input, QUOTED)?, uri(input)?)
        .param("tag", text(input, TOKEN)?);
    writer.address(Name::To, uri(input)?).header(Name::CallId, text(input, TOKEN)?);
    writer
        .cseq(u32::arbitrary(input)? >> 1, method)
        .header(Name::MaxForwards, u8::arbitrary(input)?);
    if input.arbitrary()? {
        writer.geolocation_routing(input.arbitrary()?).header(Name::Priority, "emergency");
    }
    if input.arbitrary()? {
        writer.charging_vector(text(input, TOKEN)?).geolocation_error(100, &text(input, QUOTED)?);
    }
    Ok(())
}

fn repeatable_header(writer: &mut Writer<'_>, input: &mut Unstructured<'_>) -> Result<()> {
    match input.int_in_range(0..=9)? {
        0 => writer.via("TCP", host_port(input)?, text(input, TOKEN)?).flag("rport"),
        1 => writer
            .address(Name::Contact, UriBuilder::new(sip_uri(input)?).sos())
            .imei(input.arbitrary()?),
        2 => writer.address(
            Name::Contact,
            UriBuilder::new(sip_uri(input)?).headers(&[("Subject", &text(input, QUOTED)?)]),
        ),
        3 => writer
            .header(Name::Contact, format_args!("sip:{}", host_port(input)?))
            .quoted_param("x", &text(input, QUOTED)?),
        4 => writer.header(Name::Route, format_args!("<{}> , <{}>", sip_uri(input)?, uri(input)?)),
        5 => writer.address(
            *input.choose(&[Name::Geolocation, Name::PAssertedIdentity])?,
            sip_uri(input)?,
        ),
        6 => writer.resource_priority("esnet", input.int_in_range(0..=4)?),
        7 => writer.emergency_call_data(
            format_args!("https://{}/data", host_port(input)?),
            "ProviderInfo",
        ),
        8 => {
            let cell = input.arbitrary()?;
            let access = match cell {
                Cell::Geran(_) => "3GPP-GERAN",
                Cell::ServiceArea(_) | Cell::Utran { .. } => "3GPP-UTRAN-FDD",
                Cell::Eutran { .. } | Cell::Eutran5gc { .. } => "3GPP-E-UTRAN-TDD",
                Cell::Nr { .. } => "3GPP-NR-FDD",
            };
            writer.access_network(access, cell)
        }
        _ => writer.header(format!("X-{}", text(input, TOKEN)?), text(input, QUOTED)?),
    };
    Ok(())
}

fn finish(writer: &mut Writer<'_>, input: &mut Unstructured<'_>) -> Result<usize> {
    let sdp = Part::new("application/sdp", SDP);
    let written = match input.int_in_range(0..=2)? {
        0 => writer.finish(),
        1 => writer.finish_with(sdp),
        _ => {
            let document =
                Presence::new("pres:caller@example.net", Location::at(Position::arbitrary(input)?))
                    .to_string();
            let location =
                Part::new(Presence::MEDIA_TYPE, document.as_bytes()).with_id(LOCATION_ID);
            writer.address(Name::Geolocation, format_args!("cid:{LOCATION_ID}"));
            writer.finish_multipart(&text(input, ALPHANUMERIC)?, &[sdp, location])
        }
    };
    written.map_err(|_| Error::IncorrectFormat)
}

/// Gives some headers their compact name, another case, or a fold.
fn respell(message: &[u8], input: &mut Unstructured<'_>) -> Result<Vec<u8>> {
    let parsed = super::Message::parse(message).map_err(|_| Error::IncorrectFormat)?;
    let mut out = parsed.line.to_vec();
    for header in parsed.headers() {
        let compact = (b'a'..=b'z').find(|&letter| {
            Name::lookup([letter]).is_some_and(|name| Some(name) == header.known_name())
        });
        out.extend(b"\r\n");
        match (input.int_in_range(0..=2)?, compact) {
            (1, Some(letter)) => out.push(letter),
            (2, _) => out.extend(header.name.to_ascii_uppercase()),
            _ => out.extend(header.name),
        }
        out.extend(input.choose(&[": ", ":", " \t: ", ":\r\n\t"])?.bytes());
        out.extend(header.raw_value());
    }
    out.extend(b"\r\n\r\n".iter().chain(parsed.body()));
    Ok(out)
}
