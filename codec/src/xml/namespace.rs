//! The namespace of each element.

use std::borrow::Cow;
use std::collections::BTreeMap;

use quick_xml::name::PrefixDeclaration;

use super::{Element, Error};

pub(crate) struct Namespaces<'d> {
    /// By the index of the element; empty for no namespace.
    names: Vec<&'d [u8]>,
    /// The first prefix that no declaration binds. A parser that heeds namespaces stops there.
    pub unbound: Option<Error>,
}

/// For each prefix, what the open elements bind it to, innermost last.
type Bindings<'d> = BTreeMap<&'d [u8], Vec<&'d [u8]>>;

impl<'d> Namespaces<'d> {
    /// Those of the whole document that `element` stands in.
    pub fn around(element: Element<'d, '_>) -> Self {
        let root = std::iter::successors(Some(element), |inner| inner.parent()).last();
        let mut namespaces = Self { names: Vec::new(), unbound: None };
        let mut bindings = Bindings::from([(&b""[..], vec![&b""[..]]), (b"xml", vec![b""])]);
        namespaces.visit(root.unwrap_or(element), &mut bindings);
        namespaces
    }

    /// The namespace of `element`; empty if it has none.
    pub fn of(&self, element: Element<'_, '_>) -> &'d str {
        std::str::from_utf8(self.names[element.index()]).unwrap_or_default()
    }

    /// The document's own bound on nesting ends the recursion.
    fn visit(&mut self, element: Element<'d, '_>, bindings: &mut Bindings<'d>) {
        let (mut declared, mut used) = (Vec::new(), Vec::new());
        for attribute in element.raw_attributes() {
            let prefix = match attribute.key.as_namespace_binding() {
                Some(PrefixDeclaration::Named(_)) => attribute.key.local_name().into_inner(),
                Some(PrefixDeclaration::Default) => b"",
                None => {
                    used.extend(attribute.key.prefix().map(|prefix| prefix.into_inner()));
                    continue;
                }
            };
            if let Cow::Borrowed(name) = attribute.value {
                bindings.entry(prefix).or_default().push(name.trim_ascii());
                declared.push(prefix);
            }
        }
        let lookup = |prefix: &[u8]| bindings.get(prefix)?.last().copied();
        let own = element.prefix().as_bytes();
        self.names.push(lookup(own).unwrap_or_default());
        if self.unbound.is_none() {
            let unbound = std::iter::once(own).chain(used).find(|prefix| lookup(prefix).is_none());
            self.unbound = unbound.map(|prefix| {
                element.invalid("a prefix that xmlns declares", &String::from_utf8_lossy(prefix))
            });
        }
        element.children().for_each(|child| self.visit(child, bindings));
        for prefix in declared {
            bindings.entry(prefix).or_default().pop();
        }
    }
}
