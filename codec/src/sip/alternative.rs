//! The body of the 380 response with which IMS turns an emergency call away (TS 24.229).

use std::borrow::Cow;
use std::fmt;

use crate::xml::{DECLARATION, Document, Element, Error, Tags};

const EMERGENCY: &str = "emergency";
const EMERGENCY_REGISTRATION: &str = "emergency-registration";

/// The `alternative-service` of an `ims-3gpp` document, which is how it is shown.
///
/// See [`xml`](crate::xml) for what allocates.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct AlternativeService<'a> {
    /// Its `type`, such as `emergency`.
    pub kind: Cow<'a, str>,
    /// Why, in words for the user.
    pub reason: Cow<'a, str>,
    /// What the handset should do, such as `emergency-registration`.
    pub action: Option<Cow<'a, str>>,
}

impl<'a> AlternativeService<'a> {
    /// The media type of these documents.
    pub const MEDIA_TYPE: &'static str = "application/3gpp-ims+xml";

    /// Says that the call is an emergency call, and whether to register for it first.
    pub fn emergency(reason: impl Into<Cow<'a, str>>, register: bool) -> Self {
        Self {
            kind: EMERGENCY.into(),
            reason: reason.into(),
            action: register.then(|| EMERGENCY_REGISTRATION.into()),
        }
    }

    /// Reads a document. A type or action may be text or, as early releases had it, an empty element.
    pub fn parse(document: &'a [u8]) -> Result<Self, Error> {
        let document = Document::parse(document)?;
        let service = document.root_named("ims-3gpp")?.required("alternative-service")?;
        let keyword = |element: Element<'_, 'a>| {
            element.children().next().map_or_else(|| element.text(), Element::lent_name)
        };
        Ok(Self {
            kind: keyword(service.required("type")?),
            reason: service.child_text("reason").unwrap_or_default(),
            action: service.child("action").map(keyword),
        })
    }

    /// Whether the network took the call for an emergency call.
    pub fn is_emergency(&self) -> bool {
        self.kind == EMERGENCY
    }

    /// Whether the handset is to make an emergency registration before it tries again.
    pub fn asks_for_registration(&self) -> bool {
        self.action.as_deref() == Some(EMERGENCY_REGISTRATION)
    }
}

impl fmt::Display for AlternativeService<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(DECLARATION)?;
        f.element("ims-3gpp", &[("version", Some("1"))], |f| {
            f.element("alternative-service", &[], |f| {
                f.leaf("type", &[], &self.kind)?;
                f.leaf("reason", &[], &self.reason)?;
                f.optional("action", self.action.as_ref())
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_spellings_read_alike() {
        let expected = AlternativeService::emergency("a < b", true);
        let early =
            b"<ims-3gpp><alternative-service><type><emergency/></type><reason>a &lt; b</reason>\
            <action><emergency-registration/></action></alternative-service></ims-3gpp>";
        assert_eq!(AlternativeService::parse(early).unwrap(), expected);
        assert_eq!(AlternativeService::parse(expected.to_string().as_bytes()).unwrap(), expected);
        assert!(expected.is_emergency() && expected.asks_for_registration());
    }
}
