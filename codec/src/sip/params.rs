//! The `;name=value` parameters of header values.

use std::borrow::Cow;

use super::scan;

/// The parameters of a header value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Params<'a>(&'a str);

impl<'a> Params<'a> {
    pub(super) fn new(text: Option<&'a str>) -> Self {
        Self(text.unwrap_or_default())
    }

    /// Each parameter, in order.
    pub fn iter(self) -> impl Iterator<Item = Param<'a>> + Clone {
        scan::split_outside(self.0, b';').map(|param| {
            let (name, value) = scan::cut(param, b'=');
            Param { name: name.trim_ascii_end(), value: value.map(str::trim_ascii_start) }
        })
    }

    /// The value of the first parameter of this name, in any case; empty for a bare flag.
    pub fn get(self, name: &str) -> Option<&'a str> {
        let param = self.iter().find(|param| param.name.eq_ignore_ascii_case(name))?;
        Some(param.value().unwrap_or_default())
    }

    /// Whether a parameter of this name is there.
    pub fn has(self, name: &str) -> bool {
        self.get(name).is_some()
    }
}

/// One parameter of a header value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Param<'a> {
    name: &'a str,
    value: Option<&'a str>,
}

impl<'a> Param<'a> {
    /// Its name as written.
    pub fn name(self) -> &'a str {
        self.name
    }

    /// Its value without the quotes around it; backslash escapes stay.
    pub fn value(self) -> Option<&'a str> {
        self.value.map(|value| scan::unwrap(value, '"', '"'))
    }

    /// Its value with backslash escapes resolved. Allocates if there are any.
    pub fn text(self) -> Option<Cow<'a, str>> {
        self.value().map(resolve_quoted_pairs)
    }
}

pub(super) fn resolve_quoted_pairs(text: &str) -> Cow<'_, str> {
    if !text.contains('\\') {
        return Cow::Borrowed(text);
    }
    let mut chars = text.chars();
    std::iter::from_fn(|| chars.next().and_then(|c| if c == '\\' { chars.next() } else { Some(c) }))
        .collect()
}
