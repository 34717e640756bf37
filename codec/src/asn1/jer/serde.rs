//! JER through serde.

use std::fmt;

use serde::de::{Deserialize, Deserializer, Error as _, MapAccess, SeqAccess, Visitor};
use serde::ser::{Error as _, Serialize, Serializer};

use super::{Jer, Json};
use crate::asn1::{Codec, Encoded};

impl Serialize for Jer {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Jer {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Json::deserialize(deserializer).map(Self)
    }
}

impl<'a, T: Codec<'a>> Serialize for Encoded<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        T::TYPE.decode_to_jer(self.as_bytes()).map_err(S::Error::custom)?.serialize(serializer)
    }
}

impl<'a, 'de, T: Codec<'a>> Deserialize<'de> for Encoded<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_jer(&Jer::deserialize(deserializer)?).map_err(D::Error::custom)
    }
}

/// Whole messages serialize directly; any other type does through [`Codec::to_jer`].
macro_rules! messages {
    ($($feature:literal $module:ident: $($message:ident)*;)*) => {$($(
        #[cfg(feature = $feature)]
        impl Serialize for crate::$module::$message<'_> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                self.to_jer().map_err(S::Error::custom)?.serialize(serializer)
            }
        }
    )*)*};
}

messages! {
    "map" map: ProvideSubscriberLocationArg ProvideSubscriberLocationRes
        SubscriberLocationReportArg SubscriberLocationReportRes
        RoutingInfoForLcsArg RoutingInfoForLcsRes;
    "map" tcap: TcMessage;
    "lpp" lpp: LppMessage;
    "ulp" ulp: UlpPdu;
    "ranap" ranap: RanapPdu;
    "lcsap" lcsap: LcsApPdu;
    "s1ap" s1ap: S1apPdu;
    "ngap" ngap: NgapPdu;
}

impl Serialize for Json {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Null => serializer.serialize_unit(),
            Self::Boolean(value) => serializer.serialize_bool(*value),
            Self::Number(value) => serializer.serialize_i64(*value),
            Self::String(text) => serializer.serialize_str(text),
            Self::Array(elements) => serializer.collect_seq(elements),
            Self::Object(members) => {
                serializer.collect_map(members.iter().map(|(name, value)| (name, value)))
            }
        }
    }
}

impl<'de> Deserialize<'de> for Json {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(JsonVisitor)
    }
}

struct JsonVisitor;

impl<'de> Visitor<'de> for JsonVisitor {
    type Value = Json;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a JER value, whose numbers are integers of at most 64 bits")
    }

    fn visit_unit<E>(self) -> Result<Json, E> {
        Ok(Json::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Json, E> {
        Ok(Json::Boolean(value))
    }

    fn visit_i64<E>(self, value: i64) -> Result<Json, E> {
        Ok(Json::Number(value))
    }

    fn visit_u64<E: serde::de::Error>(self, value: u64) -> Result<Json, E> {
        let too_large = |_| E::invalid_value(serde::de::Unexpected::Unsigned(value), &self);
        i64::try_from(value).map(Json::Number).map_err(too_large)
    }

    fn visit_str<E>(self, text: &str) -> Result<Json, E> {
        Ok(Json::text(text))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut access: A) -> Result<Json, A::Error> {
        let elements = std::iter::from_fn(|| access.next_element().transpose());
        elements.collect::<Result<_, _>>().map(Json::Array)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<Json, A::Error> {
        let members = std::iter::from_fn(|| access.next_entry().transpose());
        members.collect::<Result<_, _>>().map(Json::Object)
    }
}
