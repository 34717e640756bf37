//! Positions, velocities and identities, and the files that users write.

use sostrace::Profile;
use sostrace::tracking::Route;
use sostrace_codec::gad::{Position, Velocity};
use sostrace_codec::identity::{Cgi, E164, Ecgi, Imei, Imsi, Ncgi, Plmn, Sai};

use super::Group;
use crate::output::assert_printable;

/// TS 23.032, identities, profiles and routes.
pub const VALUES: Group = Group {
    target: "values",
    decoders: &[
        ("shape", shape),
        ("velocity", velocity),
        ("position-json", position_json),
        ("identity", identity),
        ("profile", |bytes| _ = String::from_utf8_lossy(bytes).parse::<Profile>()),
        ("route", |bytes| _ = Route::from_csv(bytes).map_err(assert_printable)),
    ],
};

pub(crate) fn shape(bytes: &[u8]) {
    let Ok(position) = Position::from_octets(bytes).map_err(assert_printable) else { return };
    assert_eq!(Position::from_octets(&position.to_octets().unwrap()).as_ref(), Ok(&position));
    assert!(position.distance_to(&position) < 1.0);
    assert_printable(position);
}

pub(crate) fn velocity(bytes: &[u8]) {
    let Ok(velocity) = Velocity::from_octets(bytes).map_err(assert_printable) else { return };
    assert_eq!(Velocity::from_octets(velocity.to_octets(&mut [0; 7])), Ok(velocity));
    assert_printable(velocity);
}

fn position_json(text: &[u8]) {
    if let Ok(Ok(octets)) = serde_json::from_slice::<Position>(text).map(|own| own.to_octets()) {
        Position::from_octets(&octets).expect("what is coded reads");
    }
    if let Ok(velocity) = serde_json::from_slice::<Velocity>(text) {
        assert_eq!(Velocity::from_octets(velocity.to_octets(&mut [0; 7])), Ok(velocity));
    }
}

/// Reads the input as each identity, both as octets and as text.
fn identity(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    macro_rules! round_trip {
        ($($identity:ident $read:ident $write:ident,)*) => {$(
            for identity in $identity::$read(bytes).into_iter().chain(text.parse()) {
                assert_eq!($identity::$read(&identity.$write()), Ok(identity));
                assert_eq!(identity.to_string().parse(), Ok(identity));
            }
        )*};
    }
    round_trip! {
        Imsi from_tbcd to_tbcd,
        Imei from_tbcd to_tbcd,
        E164 from_tbcd to_tbcd,
        E164 from_address_string to_address_string,
        Plmn from_octets to_octets,
        Sai from_octets to_octets,
        Cgi from_octets to_octets,
        Ecgi from_octets to_octets,
        Ncgi from_octets to_octets,
    }
    if let Ok(imei) = Imei::from_urn(&text) {
        assert_eq!(Imei::from_urn(&imei.urn().to_string()), Ok(imei));
    }
    _ = E164::from_uri(&text);
}
