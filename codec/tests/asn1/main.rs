//! The ASN.1 protocols through their public API.

mod allocation;
mod ber;
mod helpers;
mod ies;
mod interop;
mod owned;
mod per;
mod properties;
mod vectors;

use serde_json::Value;
use sostrace_codec::asn1::{Error, Type};
use sostrace_codec::{Codec, lcsap, lpp, map, ngap, ranap, s1ap, tcap, ulp};

/// A message type, with its generated code behind function pointers.
struct Message {
    of: &'static Type,
    /// Decodes, and encodes again into the buffer.
    recode: fn(&[u8], &mut [u8]) -> Result<usize, Error>,
    /// Whether two encodings decode to equal values.
    same: fn(&[u8], &[u8]) -> bool,
}

macro_rules! messages {
    ($($message:ty),* $(,)?) => {
        vec![$(Message {
            of: <$message>::asn1_type(),
            recode: |bytes, buffer| <$message>::decode(bytes)?.encode(buffer),
            same: |a, b| <$message>::decode(a).unwrap() == <$message>::decode(b).unwrap(),
        }),*]
    };
}

fn messages() -> Vec<Message> {
    messages![
        lpp::LppMessage,
        ulp::UlpPdu,
        ranap::RanapPdu,
        lcsap::LcsApPdu,
        s1ap::S1apPdu,
        ngap::NgapPdu,
        tcap::TcMessage,
        tcap::DialoguePdu,
        tcap::UniDialoguePdu,
        map::ProvideSubscriberLocationArg,
        map::ProvideSubscriberLocationRes,
        map::SubscriberLocationReportArg,
        map::SubscriberLocationReportRes,
        map::RoutingInfoForLcsArg,
        map::RoutingInfoForLcsRes,
        map::SystemFailureParam,
        map::DataMissingParam,
        map::UnexpectedDataParam,
        map::FacilityNotSupParam,
        map::UnknownSubscriberParam,
        map::UnidentifiedSubParam,
        map::IllegalSubscriberParam,
        map::IllegalEquipmentParam,
        map::AbsentSubscriberParam,
        map::ResourceLimitationParam,
        map::UnauthorizedRequestingNetworkParam,
        map::UnauthorizedLcsClientParam,
        map::PositionMethodFailureParam,
        map::UnknownOrUnreachableLcsClientParam,
    ]
}

impl Message {
    fn named(name: &str) -> Option<Self> {
        messages().into_iter().find(|message| message.of.name() == name)
    }

    fn recoded(&self, bytes: &[u8]) -> Result<Vec<u8>, Error> {
        let mut buffer = vec![0; bytes.len() * 2 + 64];
        let len = (self.recode)(bytes, &mut buffer)?;
        buffer.truncate(len);
        Ok(buffer)
    }
}

fn octets(text: &str) -> Vec<u8> {
    hex::decode(text.replace(' ', "")).unwrap()
}

fn to_json(of: &'static Type, bytes: &[u8]) -> Result<Value, Error> {
    Ok(serde_json::to_value(of.decode_to_jer(bytes)?).unwrap())
}

fn from_json(of: &'static Type, value: &Value) -> Result<Vec<u8>, Error> {
    of.encode_from_jer(&serde_json::from_value(value.clone()).unwrap())
}
