//! Which service a URI asks for.

use sostrace_codec::sip::Uri;

use super::party;
use crate::event::Service;
use crate::settings::Settings;

const SERVICE: &str = "urn:service:";

pub fn of(settings: &Settings, uri: Uri<'_>) -> Service {
    let text = uri.as_str();
    if !text.get(..4).is_some_and(|scheme| scheme.eq_ignore_ascii_case("urn:")) {
        let is_dialled = party::number(uri).is_some_and(|own| settings.is_emergency_number(own));
        return if is_dialled { Service::EmergencyNumber } else { Service::None };
    }
    match text.bytes().any(|byte| byte.is_ascii_uppercase()) {
        true => of_urn(&text.to_ascii_lowercase()),
        false => of_urn(text),
    }
}

fn of_urn(urn: &str) -> Service {
    // An invalid sub-service is a fault of the call, and does not make it an ordinary one.
    let begins_with = |text: &str, service: &str| {
        let continues = |next: char| next.is_ascii_alphanumeric() || next == '-';
        text.strip_prefix(service).is_some_and(|rest| !rest.starts_with(continues))
    };
    let is_near = |(at, _): (usize, &str)| {
        begins_with(&urn[at..], "sos") && strsim::damerau_levenshtein(&urn[..at], SERVICE) <= 2
    };
    match urn.strip_prefix(SERVICE) {
        Some(service) if begins_with(service, "sos") => Service::Sos,
        Some(service) if begins_with(service, "test.sos") => Service::SosTest,
        Some(_) => Service::Other,
        None if urn.match_indices("sos").next().is_some_and(is_near) => Service::Misspelt,
        // Other namespaces, such as NENA's, route within the emergency network.
        None => Service::None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_urn_is_sos_a_test_a_near_miss_or_another_service() {
        for (urn, service) in [
            ("urn:service:sos", Service::Sos),
            ("urn:service:sos.fire", Service::Sos),
            ("urn:service:test.sos.police", Service::SosTest),
            ("urn:services:sos", Service::Misspelt),
            ("urn:serivce:sos.fire", Service::Misspelt),
            ("urn:service.sos", Service::Misspelt),
            ("urn:service:sossy", Service::Other),
            ("urn:service:counseling", Service::Other),
            ("urn:service:test.counseling", Service::Other),
            ("urn:nena:service:sos", Service::None),
        ] {
            assert_eq!(of_urn(urn), service, "{urn}");
        }
    }
}
