//! The `--as` option of `decode` and `encode`.

use sostrace::Protocol;
use sostrace::dissect::{Node, dissect, dissect_as, dissect_pidf_lo};
use sostrace_codec::asn1::Type;
use sostrace_codec::{Codec, lcsap, lpp, map, ngap, ranap, s1ap, tcap, ulp};

pub const HELP: &str = "The message's type: sip, pidf-lo, or an ASN.1 name such as LPP-Message, TCMessage, \
ProvideSubscriberLocation-Arg, SubscriberLocationReport-Res, RoutingInfoForLCS-Arg, RANAP-PDU, \
LCS-AP-PDU, S1AP-PDU, NGAP-PDU or ULP-PDU, or a protocol as `list` names it";

#[derive(Clone, Copy)]
pub enum MessageType {
    Asn1(&'static Type),
    PidfLo,
    Other(Protocol),
}

impl MessageType {
    pub fn is_text(self) -> bool {
        matches!(
            self,
            Self::PidfLo
                | Self::Other(
                    Protocol::Sip | Protocol::Mlp | Protocol::Held | Protocol::Lost | Protocol::Sbi
                )
        )
    }

    pub fn dissect(self, bytes: &[u8]) -> Node {
        match self {
            Self::Asn1(of) => dissect_as(of, bytes),
            Self::PidfLo => dissect_pidf_lo(bytes),
            Self::Other(protocol) => dissect(protocol, bytes),
        }
    }
}

/// Each ASN.1 protocol's name, its outermost type and its other types.
fn protocols() -> [(&'static str, &'static Type, &'static [&'static Type]); 8] {
    [
        ("map", tcap::TcMessage::asn1_type(), map::TYPES),
        ("lpp", lpp::LppMessage::asn1_type(), lpp::TYPES),
        ("tcap", tcap::TcMessage::asn1_type(), tcap::TYPES),
        ("lcsap", lcsap::LcsApPdu::asn1_type(), lcsap::TYPES),
        ("ulp", ulp::UlpPdu::asn1_type(), ulp::TYPES),
        ("ranap", ranap::RanapPdu::asn1_type(), ranap::TYPES),
        ("s1ap", s1ap::S1apPdu::asn1_type(), s1ap::TYPES),
        ("ngap", ngap::NgapPdu::asn1_type(), ngap::TYPES),
    ]
}

pub fn parse(name: &str) -> Result<MessageType, String> {
    if let Some((_, outermost, _)) = protocols().iter().find(|row| row.0.eq_ignore_ascii_case(name))
    {
        return Ok(MessageType::Asn1(outermost));
    }
    if ["pidf-lo", "pidf"].iter().any(|own| own.eq_ignore_ascii_case(name)) {
        return Ok(MessageType::PidfLo);
    }
    name.parse().map(MessageType::Other).or_else(|_| asn1_type(name).map(MessageType::Asn1))
}

/// A type by its name, which may follow its protocol's: `lpp.ResponseTime`.
fn asn1_type(qualified: &str) -> Result<&'static Type, String> {
    let (scope, name) =
        qualified.split_once('.').map_or((None, qualified), |(scope, name)| (Some(scope), name));
    let mut found = Vec::new();
    for (protocol, outermost, types) in protocols() {
        let own =
            types.iter().chain([&outermost]).find(|own| own.name().eq_ignore_ascii_case(name));
        let in_scope = scope.is_none_or(|scope| scope.eq_ignore_ascii_case(protocol));
        found.extend(own.filter(|_| in_scope).map(|own| (protocol, *own)));
    }
    found.dedup_by(|a, b| std::ptr::eq(a.1, b.1));
    match found[..] {
        [] => Err(format!("no such type. {HELP}")),
        [(_, only)] => Ok(only),
        _ => {
            let names: Vec<_> =
                found.iter().map(|(protocol, own)| format!("{protocol}.{}", own.name())).collect();
            Err(format!("several protocols have this type; say {}", names.join(" or ")))
        }
    }
}
