//! Bodies with a Content-Encoding (RFC 3261 20.12) or a Content-Transfer-Encoding (RFC 2045 6).

use std::borrow::Cow;
use std::io::Read;

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use flate2::bufread::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};

use super::field::Fields;
use super::{DefectKind, MAX_NESTING, Message, Name, Part};

pub(super) const TRANSFER_ENCODING: &[u8] = b"Content-Transfer-Encoding";

/// How many octets the encoded parts of one message may decode to.
pub const MAX_DECODED_LEN: usize = 1 << 20;

/// The parts of a body with their encodings undone. See [`Message::decode_body`].
#[derive(Clone, Debug)]
pub struct DecodedBody {
    /// Depth first, each with the number of parts around it.
    parts: Vec<(OwnedPart, usize)>,
    /// Why the first part that is left out could not be decoded.
    pub(super) fault: Option<DefectKind<'static>>,
    room: usize,
}

#[derive(Clone, Debug)]
struct OwnedPart {
    /// Content-Type, Content-ID and Content-Disposition.
    headers: [Option<Box<str>>; 3],
    body: Vec<u8>,
}

impl<'a> Message<'a> {
    /// Undoes gzip, deflate, base64 and quoted-printable, if the body or a part of it is encoded.
    /// Allocates only then. A part that does not decode is left out, and is a defect.
    ///
    /// ```
    /// # let invite = sostrace_codec::sip::Message::parse(b"MESSAGE sip:a@b SIP/2.0\r\n\
    /// #     Content-Transfer-Encoding: base64\r\n\r\naGVscA==")?;
    /// let decoded = invite.decode_body();
    /// let invite = invite.with_decoded_body(decoded.as_ref());
    /// assert_eq!(invite.parts().next().unwrap().body(), b"help");
    /// # Ok::<(), sostrace_codec::sip::NotSip>(())
    /// ```
    pub fn decode_body(&self) -> Option<DecodedBody> {
        let content = self.content()?;
        // Few messages name a coding, and the others' fields need no second reading.
        let names_coding =
            self.has_transfer_encoding || self.header(Name::ContentEncoding).is_some();
        let head = if names_coding { self.fields } else { &[] };
        is_encoded(head, content, 0).then(|| {
            let mut decoded = DecodedBody { parts: Vec::new(), fault: None, room: MAX_DECODED_LEN };
            decoded.add(self.fields, content, 0);
            decoded
        })
    }

    /// The same message, whose [`parts`](Self::parts) come from `body` if there is one.
    #[must_use]
    pub fn with_decoded_body(mut self, body: Option<&'a DecodedBody>) -> Self {
        self.decoded = body;
        self
    }
}

/// The codings that a head names, in the order in which they are undone.
fn codings(head: &[u8]) -> Vec<&str> {
    let (mut content, mut transfer) = (Vec::new(), None);
    for header in (Fields { rest: head }) {
        if header.known_name() == Some(Name::ContentEncoding) {
            content.extend(header.value().split(',').map(str::trim_ascii));
        } else if header.name.eq_ignore_ascii_case(TRANSFER_ENCODING) {
            transfer = Some(header.value());
        }
    }
    let changes_nothing = |coding: &str| {
        ["", "identity", "binary", "8bit", "7bit"]
            .iter()
            .any(|own| own.eq_ignore_ascii_case(coding))
    };
    transfer
        .into_iter()
        .chain(content.into_iter().rev())
        .filter(|own| !changes_nothing(own))
        .collect()
}

/// The head and the part of each section of a multipart body.
fn inner_parts(part: Part<'_>, depth: usize) -> impl Iterator<Item = (&[u8], Part<'_>)> {
    part.sections().filter(|_| depth < MAX_NESTING).into_iter().flatten().map(|section| {
        let inner = Part::parse(section).0;
        (&section[..section.len() - inner.body().len()], inner)
    })
}

fn is_encoded(head: &[u8], part: Part<'_>, depth: usize) -> bool {
    !codings(head).is_empty()
        || inner_parts(part, depth).any(|(head, inner)| is_encoded(head, inner, depth + 1))
}

impl DecodedBody {
    pub(super) fn walk(&self) -> impl Iterator<Item = (Part<'_>, usize)> + Clone {
        self.parts.iter().map(|(OwnedPart { headers, body }, depth)| {
            let [content_type, id, disposition] = headers.each_ref().map(Option::as_deref);
            (Part { content_type, id, disposition, body }, *depth)
        })
    }

    fn add(&mut self, head: &[u8], part: Part<'_>, depth: usize) {
        let undone =
            codings(head).into_iter().try_fold(Cow::Borrowed(part.body), |body, coding| {
                self.undo(coding, &body).map(Cow::Owned)
            });
        let body = match undone {
            Ok(body) => body,
            Err(fault) => {
                self.fault.get_or_insert(fault);
                return;
            }
        };
        let headers = [part.content_type, part.id, part.disposition].map(|own| own.map(Box::from));
        self.parts.push((OwnedPart { headers, body: body.to_vec() }, depth));
        for (head, inner) in inner_parts(Part { body: &body, ..part }, depth) {
            self.add(head, inner, depth + 1);
        }
    }

    fn undo(&mut self, coding: &str, bytes: &[u8]) -> Result<Vec<u8>, DefectKind<'static>> {
        let (name, plain) = match coding.to_ascii_lowercase().as_str() {
            "gzip" | "x-gzip" => ("gzip", self.inflate(MultiGzDecoder::new(bytes))),
            // Some senders leave out the zlib wrapper.
            "deflate" => {
                let wrapped = self.inflate(ZlibDecoder::new(bytes));
                ("deflate", wrapped.or_else(|| self.inflate(DeflateDecoder::new(bytes))))
            }
            "base64" => ("base64", from_base64(bytes)),
            "quoted-printable" => ("quoted-printable", from_quoted_printable(bytes)),
            _ => return Err(DefectKind::UnknownEncoding),
        };
        let plain = plain.ok_or(DefectKind::BadEncoding(name))?;
        let left = self.room.checked_sub(plain.len());
        self.room = left.unwrap_or(0);
        left.map(|_| plain).ok_or(DefectKind::DecodesTooLong)
    }

    /// What a stream gives before it fails uses up room too, so that many bad parts cost little.
    fn inflate(&mut self, decoder: impl Read) -> Option<Vec<u8>> {
        let mut plain = Vec::new();
        if decoder.take(self.room as u64 + 1).read_to_end(&mut plain).is_err() {
            self.room = self.room.saturating_sub(plain.len());
            return None;
        }
        Some(plain)
    }
}

fn from_base64(bytes: &[u8]) -> Option<Vec<u8>> {
    const LENIENT: GeneralPurposeConfig = GeneralPurposeConfig::new()
        .with_decode_padding_mode(DecodePaddingMode::Indifferent)
        .with_decode_allow_trailing_bits(true);
    let joined: Vec<u8> =
        bytes.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).collect();
    GeneralPurpose::new(&base64::alphabet::STANDARD, LENIENT).decode(joined).ok()
}

fn from_quoted_printable(bytes: &[u8]) -> Option<Vec<u8>> {
    let mut pieces = bytes.split(|&byte| byte == b'=');
    let mut plain = pieces.next()?.to_vec();
    for piece in pieces {
        let blanks = piece.iter().take_while(|byte| matches!(byte, b' ' | b'\t' | b'\r')).count();
        match (&piece[blanks..], piece) {
            // A soft line break.
            ([b'\n', rest @ ..] | rest @ [], _) => plain.extend(rest),
            (_, [high, low, rest @ ..]) => {
                let digit = |digit: &u8| char::from(*digit).to_digit(16);
                plain.push((digit(high)? << 4 | digit(low)?) as u8);
                plain.extend(rest);
            }
            _ => return None,
        }
    }
    Some(plain)
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use flate2::Compression;
    use flate2::write::{GzEncoder, ZlibEncoder};

    use super::*;

    const PIDF: &str = "Content-Type: application/pidf+xml\r\nContent-ID: <here@b>\r\n";

    fn invite(headers: &str, body: &[u8]) -> Vec<u8> {
        let head = format!(
            "INVITE urn:service:sos SIP/2.0\r\nVia: SIP/2.0/UDP a;branch=z9hG4bK1\r\n\
             From: <sip:a@b>;tag=1\r\nTo: <urn:service:sos>\r\nCall-ID: 1\r\nCSeq: 1 INVITE\r\n\
             Geolocation: <cid:here@b>\r\n{headers}\r\n"
        );
        [head.as_bytes(), body].concat()
    }

    fn multipart(headers: &str, body: &str) -> Vec<u8> {
        format!("--b\r\n{PIDF}{headers}\r\n{body}\r\n--b--\r\n").into_bytes()
    }

    fn gzip(plain: &[u8]) -> Vec<u8> {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
        encoder.write_all(plain).unwrap();
        encoder.finish().unwrap()
    }

    fn defects(bytes: &[u8]) -> Vec<DefectKind<'_>> {
        Message::parse(bytes).unwrap().defects().iter().map(|defect| defect.kind).collect()
    }

    #[test]
    fn a_location_is_found_under_every_encoding() {
        const MIXED: &str = "Content-Type: multipart/mixed;boundary=b\r\n";
        let base64 = multipart("Content-Transfer-Encoding: BASE64\r\n", "PHAgYT0i\r\nMSIvPg==");
        let quoted =
            multipart("Content-Transfer-Encoding: quoted-printable\r\n", "<p a=3D=\r\n\"1\"/>");
        let mut deflated = ZlibEncoder::new(Vec::new(), Compression::default());
        deflated.write_all(b"<p a=\"1\"/>").unwrap();
        for bytes in [
            invite(MIXED, &base64),
            invite(MIXED, &quoted),
            invite(&format!("{PIDF}content-transfer-encoding: base64\r\n"), b"PHAgYT0iMSIvPg=="),
            invite(&format!("{MIXED}e: gzip\r\n"), &gzip(&base64)),
            invite(
                &format!("{PIDF}Content-Encoding: deflate, gzip\r\n"),
                &gzip(&deflated.finish().unwrap()),
            ),
        ] {
            assert_eq!(defects(&bytes), []);
            let message = Message::parse(&bytes).unwrap();
            let decoded = message.decode_body();
            let message = message.with_decoded_body(decoded.as_ref());
            let part = message.part_for(message.geolocations().next().unwrap().uri());
            assert_eq!(part.unwrap().body(), b"<p a=\"1\"/>");
        }
    }

    #[test]
    fn a_body_that_does_not_decode_says_why() {
        let with =
            |coding: &str, body| invite(&format!("{PIDF}Content-Encoding: {coding}\r\n"), body);
        let lost = DefectKind::DanglingCid("cid:here@b");
        assert_eq!(defects(&with("gzip", b"<p/>")), [lost, DefectKind::BadEncoding("gzip")]);
        // The location may well be in these two.
        assert_eq!(defects(&with("br", b"?")), [DefectKind::UnknownEncoding]);
        let huge = gzip(&vec![b' '; MAX_DECODED_LEN + 1]);
        assert_eq!(defects(&with("gzip", &huge)), [DefectKind::DecodesTooLong]);
    }

    #[test]
    fn geolocation_must_name_a_location_object() {
        let bytes = invite("Content-Type: application/sdp\r\nContent-ID: <here@b>\r\n", b"v=0\r\n");
        assert_eq!(defects(&bytes), [DefectKind::NotALocation("cid:here@b")]);
    }
}
