//! A vendor's private extensions.

use asn1_rs::{Any, Oid, ToDer};

use super::{ExtensionContainer, PrivateExtension};
use crate::asn1::{Error, Scratch, opaque};

impl<'a> PrivateExtension<'a> {
    /// The extension with this identifier and value, which is encoded into `scratch`.
    pub fn with_value(
        id: &'a Oid<'_>,
        value: &impl ToDer,
        scratch: &mut Scratch<'a>,
    ) -> Result<Self, Error> {
        Ok(Self { ext_id: id.into(), ext_type: Some(scratch.encode_der(value)?) })
    }

    /// Its value, if it has one, for asn1-rs to read further.
    pub fn value(&self) -> Result<Option<Any<'a>>, Error> {
        self.ext_type.map(|encoding| opaque::read("extType", encoding)).transpose()
    }
}

impl<'a> ExtensionContainer<'a> {
    /// The first private extension with this identifier.
    pub fn private_extension(&self, id: &Oid<'_>) -> Option<PrivateExtension<'a>> {
        self.private_extension_list?.iter().find(|own| own.ext_id.as_bytes() == id.as_bytes())
    }
}
