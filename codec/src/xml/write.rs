//! Writing elements, with their text and attributes escaped.

use std::fmt::{self, Display, Write};

pub(crate) const DECLARATION: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";

/// Names and values; an attribute without a value is left out.
type Attributes<'a> = &'a [(&'a str, Option<&'a str>)];

pub(crate) trait Tags: Write + Sized {
    /// An element whose content `inside` writes.
    fn element(
        &mut self,
        name: &str,
        attributes: Attributes<'_>,
        inside: impl FnOnce(&mut Self) -> fmt::Result,
    ) -> fmt::Result {
        write!(self, "<{name}")?;
        for (name, value) in attributes {
            if let Some(value) = value {
                write!(self, " {name}=\"")?;
                Escaping(self).write_str(value)?;
                self.write_char('"')?;
            }
        }
        self.write_char('>')?;
        inside(self)?;
        write!(self, "</{name}>")
    }

    /// An element that holds only text.
    fn leaf(&mut self, name: &str, attributes: Attributes<'_>, text: impl Display) -> fmt::Result {
        self.element(name, attributes, |out| write!(Escaping(out), "{text}"))
    }

    /// The same without attributes, if there is any text.
    fn optional(&mut self, name: &str, text: Option<impl Display>) -> fmt::Result {
        text.map_or(Ok(()), |text| self.leaf(name, &[], text))
    }
}

impl<W: Write> Tags for W {}

struct Escaping<'w, W>(&'w mut W);

impl<W: Write> Write for Escaping<'_, W> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        text.chars().try_for_each(|c| match c {
            '<' => self.0.write_str("&lt;"),
            '>' => self.0.write_str("&gt;"),
            '&' => self.0.write_str("&amp;"),
            '"' => self.0.write_str("&quot;"),
            // XML 1.0 has no way to write the other control characters.
            c if c < ' ' && !matches!(c, '\t' | '\n' | '\r') => {
                self.0.write_char(char::REPLACEMENT_CHARACTER)
            }
            c => self.0.write_char(c),
        })
    }
}

/// Defines an enum of keywords with `as_str`, `Display` and a look-up that ignores case.
macro_rules! keywords {
    ($(#[$doc:meta])* $name:ident { $($variant:ident $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name {
            $(#[doc = concat!("`", $text, "`")] $variant,)*
        }

        impl $name {
            pub(crate) const ALL: &[Self] = &[$(Self::$variant),*];

            /// The keyword as documents spell it.
            pub const fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)*
                }
            }

            pub(crate) fn lookup(text: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|keyword| keyword.as_str().eq_ignore_ascii_case(text))
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.as_str())
            }
        }

        #[cfg(any(test, feature = "arbitrary"))]
        impl<'a> arbitrary::Arbitrary<'a> for $name {
            fn arbitrary(input: &mut arbitrary::Unstructured<'a>) -> arbitrary::Result<Self> {
                input.choose(Self::ALL).copied()
            }
        }
    };
}

pub(crate) use keywords;
