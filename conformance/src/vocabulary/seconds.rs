//! A time in a report: seconds, to the microsecond.

use std::time::Duration;

use serde::Serializer;
use serde::de::{Deserialize, Deserializer, Error};

pub fn serialize<S: Serializer>(time: &Duration, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_f64(time.as_micros() as f64 / 1e6)
}

pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Duration, D::Error> {
    from_number(f64::deserialize(deserializer)?)
}

pub fn from_number<E: Error>(seconds: f64) -> Result<Duration, E> {
    let time = Duration::try_from_secs_f64(seconds).map_err(E::custom)?;
    let micros = (time.subsec_nanos() + 500) / 1000;
    Ok(Duration::from_secs(time.as_secs()).saturating_add(Duration::from_micros(micros.into())))
}
