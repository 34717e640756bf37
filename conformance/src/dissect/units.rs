//! Coded values as people read them.

use std::fmt::Display;

use sostrace_codec::gad::{Position, Velocity};
use sostrace_codec::identity::{Cgi, E164, Ecgi, Imei, Imsi, Plmn};

/// What an octet string holds.
#[derive(Clone, Copy)]
pub enum Coding {
    Imsi,
    Imei,
    Address,
    Plmn,
    /// A PLMN of RANAP, S1AP, NGAP or LCS-AP.
    TbcdPlmn,
    /// A cell or a service area, which are coded alike.
    Area,
    Ecgi,
    Position,
    Velocity,
    Ip,
    Text,
}

impl Coding {
    /// The meaning of `octets`, then the octets themselves.
    pub fn show(self, octets: &[u8]) -> String {
        let meaning = match self {
            Self::Imsi => shown(Imsi::from_tbcd(octets)),
            Self::Imei => shown(Imei::from_tbcd(octets)),
            Self::Address => shown(E164::from_address_string(octets)),
            Self::Plmn => shown(Plmn::from_octets(octets)),
            Self::TbcdPlmn => shown(Plmn::from_tbcd(octets)),
            Self::Area => shown(Cgi::from_octets(octets)),
            Self::Ecgi => shown(Ecgi::from_octets(octets)),
            Self::Position => shown(Position::from_octets(octets)),
            Self::Velocity => shown(Velocity::from_octets(octets)),
            Self::Ip => match (<[u8; 4]>::try_from(octets), <[u8; 16]>::try_from(octets)) {
                (Ok(v4), _) => Ok(std::net::IpAddr::from(v4).to_string()),
                (_, Ok(v6)) => Ok(std::net::IpAddr::from(v6).to_string()),
                _ => Err("no IP address".to_owned()),
            },
            Self::Text => return String::from_utf8_lossy(octets).into_owned(),
        };
        match meaning {
            Ok(meaning) => format!("{meaning} ({})", hex::encode(octets)),
            Err(why) => format!("{} (not readable: {why})", hex::encode(octets)),
        }
    }
}

fn shown(read: Result<impl Display, impl Display>) -> Result<String, String> {
    read.map(|value| value.to_string()).map_err(|error| error.to_string())
}

/// A horizontal uncertainty code in metres, by way of a circle that has it.
pub fn horizontal(code: i64) -> Option<String> {
    let circle = [0x10, 0, 0, 0, 0, 0, 0, code.try_into().ok()?];
    Some(metres(Position::from_octets(&circle).ok()?.horizontal_uncertainty()?, code))
}

/// A vertical uncertainty code in metres, by way of an ellipsoid that has it.
pub fn vertical(code: i64) -> Option<String> {
    let ellipsoid = [0x90, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, code.try_into().ok()?, 0];
    Some(metres(Position::from_octets(&ellipsoid).ok()?.vertical_uncertainty()?, code))
}

fn metres(metres: f64, code: i64) -> String {
    format!("{metres:.1} m (code {code})")
}

/// A coordinate whose code counts `1 / 2^bits` of `full_scale` degrees.
pub fn degrees(code: i64, full_scale: f64, bits: i32) -> String {
    let decimals = if bits > 24 { 8 } else { 6 };
    format!("{:.decimals$}° (code {code})", code as f64 * full_scale / 2_f64.powi(bits))
}
