//! `Debug` and `Display` of the generated types.

use core::fmt;

use super::{Enumerated, Extensions};

/// `Debug` for a SEQUENCE, with `..` in place of the members that are absent.
macro_rules! debug {
    ($name:ident $(<$lifetime:lifetime>)?: $($field:ident $when:ident),*) => {
        impl core::fmt::Debug for $name $(<$lifetime>)? {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                use $crate::asn1::show;
                let fields = [$((stringify!($field), show::$when(&self.$field))),*];
                show::sequence(f, stringify!($name), &fields)
            }
        }
    };
}

/// `Display` for an ENUMERATED.
macro_rules! display {
    ($name:ident) => {
        /// Its identifier in the standard.
        impl core::fmt::Display for $name {
            fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
                $crate::asn1::show::enumerated(f, *self)
            }
        }
    };
}

pub(crate) use {debug, display};

pub trait Optional: fmt::Debug {
    fn is_present(&self) -> bool;
}

impl<T: fmt::Debug> Optional for Option<T> {
    fn is_present(&self) -> bool {
        self.is_some()
    }
}

/// `NULL OPTIONAL`.
impl Optional for bool {
    fn is_present(&self) -> bool {
        *self
    }
}

impl Optional for Extensions<'_> {
    fn is_present(&self) -> bool {
        !self.is_empty()
    }
}

pub fn always(field: &dyn fmt::Debug) -> Option<&dyn fmt::Debug> {
    Some(field)
}

pub fn if_present(field: &dyn Optional) -> Option<&dyn fmt::Debug> {
    field.is_present().then_some(field as &dyn fmt::Debug)
}

pub fn sequence(
    f: &mut fmt::Formatter<'_>,
    name: &str,
    fields: &[(&str, Option<&dyn fmt::Debug>)],
) -> fmt::Result {
    let mut out = f.debug_struct(name);
    for (name, value) in fields.iter().filter_map(|&(name, value)| Some((name, value?))) {
        out.field(name, value);
    }
    if fields.iter().all(|field| field.1.is_some()) {
        out.finish()
    } else {
        out.finish_non_exhaustive()
    }
}

pub fn enumerated(f: &mut fmt::Formatter<'_>, value: impl Enumerated) -> fmt::Result {
    match value.name() {
        Some(name) => f.pad(name),
        None => write!(f, "unrecognized ({})", value.number()),
    }
}
