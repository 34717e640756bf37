//! A document as a flat index of its elements.

use std::borrow::Cow;
use std::ops::Range;
use std::str::FromStr;

use quick_xml::Reader;
use quick_xml::escape::{resolve_xml_entity, unescape_with};
use quick_xml::events::attributes::{Attribute, Attributes};
use quick_xml::events::{BytesRef, BytesStart, Event};

use super::{Error, ErrorKind, Faults};

/// How deep elements may nest.
pub const MAX_DEPTH: usize = 64;

const BYTE_ORDER_MARK: &[u8] = b"\xEF\xBB\xBF";

/// The local name of the root element, read from as little as the start of a UTF-8 document.
pub fn root_name(document: &[u8]) -> Option<&str> {
    let document = document.strip_prefix(BYTE_ORDER_MARK).unwrap_or(document);
    let mut reader = Reader::from_reader(document);
    loop {
        let offset = reader.buffer_position() as usize;
        match reader.read_event().ok()? {
            Event::Start(tag) | Event::Empty(tag) => {
                return std::str::from_utf8(document.get(Node::new(&tag, offset, None).name)?).ok();
            }
            Event::Text(text) if !text.trim_ascii().is_empty() => return None,
            Event::Eof => return None,
            _ => {}
        }
    }
}

/// An element, as ranges of the source.
struct Node {
    offset: usize,
    name: Range<usize>,
    attributes: Range<usize>,
    content: Range<usize>,
    parent: Option<usize>,
    /// The index that follows its last descendant.
    end: usize,
}

impl Node {
    fn new(tag: &BytesStart<'_>, offset: usize, parent: Option<usize>) -> Self {
        let name_end = offset + 1 + tag.name().as_ref().len();
        let tag_end = offset + 1 + tag.len();
        Self {
            offset,
            name: name_end - tag.local_name().as_ref().len()..name_end,
            attributes: name_end..tag_end,
            content: tag_end + 1..tag_end + 1,
            parent,
            end: 0,
        }
    }
}

pub(crate) struct Document<'a> {
    source: Cow<'a, str>,
    nodes: Vec<Node>,
}

impl<'a> Document<'a> {
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Error> {
        match Self::parse_start(bytes)? {
            (document, None) => Ok(document),
            (_, Some(fault)) => Err(fault),
        }
    }

    /// The elements before the first fault, if there are any, and that fault.
    pub fn parse_start(bytes: &'a [u8]) -> Result<(Self, Option<Error>), Error> {
        let source = decode(bytes).map_err(|offset| Error {
            path: String::new(),
            offset,
            kind: ErrorKind::Encoding,
        })?;
        let mut indexer =
            Indexer { nodes: Vec::with_capacity(32), open: None, depth: 0, offset: 0 };
        let outcome = indexer.read(&source);
        let (innermost, offset) = (indexer.open, indexer.offset);
        // An element that was left open keeps its children, but no text that may be cut.
        indexer.offset = 0;
        (0..indexer.depth).for_each(|_| indexer.leave());
        let document = Self { source, nodes: indexer.nodes };
        match outcome.err().map(|kind| Error { path: document.path(innermost), offset, kind }) {
            Some(fault) if document.nodes.is_empty() => Err(fault),
            fault => Ok((document, fault)),
        }
    }

    /// The faults to start a reading with: white space before the declaration is let pass.
    pub fn faults(&self) -> Faults {
        let mut faults = Faults::default();
        let offset = self.source.len() - self.source.trim_ascii_start().len();
        if offset > 0 && self.source[offset..].starts_with("<?xml ") {
            let kind = malformed("the XML declaration is not at the very start");
            faults.deviations.push(Error { path: String::new(), offset, kind });
        }
        faults
    }

    pub fn root(&self) -> Element<'_, 'a> {
        Element { document: self, index: 0 }
    }

    /// The root, which must have this name.
    pub fn root_named(&self, name: &'static str) -> Result<Element<'_, 'a>, Error> {
        let root = self.root();
        if root.name() == name { Ok(root) } else { Err(root.invalid(name, root.name())) }
    }

    fn path(&self, innermost: Option<usize>) -> String {
        let outwards = std::iter::successors(innermost, |&index| self.nodes[index].parent);
        let shortened = |index| Element { document: self, index }.name().chars().take(40).collect();
        let mut names: Vec<String> = outwards.map(shortened).collect();
        names.reverse();
        names.join("/")
    }

    /// `part`, a slice of the source, with the lifetime of the input where the source is that.
    fn lend(&self, part: &str) -> Cow<'a, str> {
        let start = part.as_ptr().addr().wrapping_sub(self.source.as_ptr().addr());
        let borrowed = match self.source {
            Cow::Borrowed(source) => source.get(start..).and_then(|rest| rest.get(..part.len())),
            Cow::Owned(_) => None,
        };
        borrowed.map_or_else(|| Cow::Owned(part.to_owned()), Cow::Borrowed)
    }
}

/// The document as UTF-8 without a byte order mark, or the offset at which it does not decode.
fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, usize> {
    let (units, unit): (_, fn([u8; 2]) -> u16) = match bytes {
        [0xFF, 0xFE, units @ ..] => (units, u16::from_le_bytes),
        [0xFE, 0xFF, units @ ..] => (units, u16::from_be_bytes),
        _ => {
            return match std::str::from_utf8(bytes.strip_prefix(BYTE_ORDER_MARK).unwrap_or(bytes)) {
                Ok(text) => Ok(Cow::Borrowed(text)),
                Err(_) if declares_latin_1(bytes) => {
                    Ok(bytes.iter().copied().map(char::from).collect())
                }
                Err(error) => Err(error.valid_up_to()),
            };
        }
    };
    let mut text = String::with_capacity(units.len() / 2);
    for decoded in char::decode_utf16(units.as_chunks().0.iter().copied().map(unit)) {
        text.push(decoded.map_err(|_| text.len())?);
    }
    Ok(Cow::Owned(text))
}

fn declares_latin_1(bytes: &[u8]) -> bool {
    let Ok(Event::Decl(declaration)) = Reader::from_reader(bytes.trim_ascii_start()).read_event()
    else {
        return false;
    };
    declaration
        .encoding()
        .and_then(Result::ok)
        .is_some_and(|name| name.eq_ignore_ascii_case(b"ISO-8859-1"))
}

struct Indexer {
    nodes: Vec<Node>,
    open: Option<usize>,
    depth: usize,
    /// Where the event in hand starts.
    offset: usize,
}

fn malformed(reason: impl ToString) -> ErrorKind {
    ErrorKind::NotWellFormed(reason.to_string().chars().take(200).collect())
}

impl Indexer {
    fn read(&mut self, source: &str) -> Result<(), ErrorKind> {
        // The reader would skip a second mark without counting it, and so shift every offset.
        if source.as_bytes().starts_with(BYTE_ORDER_MARK) {
            return Err(malformed("text stands outside the root element"));
        }
        let mut reader = Reader::from_str(source);
        loop {
            self.offset = reader.buffer_position() as usize;
            let event = reader.read_event().map_err(|error| match error {
                quick_xml::Error::Syntax(_)
                    if reader.buffer_position() as usize >= source.len() =>
                {
                    malformed("the markup that starts here never ends")
                }
                _ => malformed(error),
            })?;
            match event {
                Event::Start(tag) => self.enter(&tag)?,
                Event::Empty(tag) => self.enter(&tag).map(|()| self.leave())?,
                Event::End(_) => self.leave(),
                Event::Text(text)
                    if self.open.is_some()
                        || text.iter().all(|&b| b.is_ascii_whitespace() || b == 0) => {}
                Event::Text(_) | Event::CData(_) | Event::GeneralRef(_) if self.open.is_none() => {
                    return Err(malformed("text stands outside the root element"));
                }
                Event::GeneralRef(reference) => resolve(&reference).map(drop)?,
                Event::Eof if self.open.is_some() || self.nodes.is_empty() => {
                    return Err(ErrorKind::CutShort);
                }
                Event::Eof => return Ok(()),
                _ => {}
            }
        }
    }

    fn enter(&mut self, tag: &BytesStart<'_>) -> Result<(), ErrorKind> {
        if self.open.is_none() && !self.nodes.is_empty() {
            return Err(malformed("a second root element"));
        }
        if self.depth == MAX_DEPTH {
            return Err(ErrorKind::TooDeep);
        }
        let is_name =
            |byte: &u8| byte.is_ascii_alphanumeric() || !byte.is_ascii() || b":_-.".contains(byte);
        if tag.name().as_ref().is_empty() || !tag.name().as_ref().iter().all(is_name) {
            return Err(malformed("a tag has no valid name"));
        }
        // The check for repeated attributes takes quadratic time, so the first of a name counts.
        for attribute in tag.attributes().with_checks(false) {
            let value = attribute.map_err(malformed)?.value;
            if value.contains(&b'&') {
                unescape_with(&String::from_utf8_lossy(&value), resolve_xml_entity)
                    .map_err(malformed)?;
            }
        }
        self.nodes.push(Node::new(tag, self.offset, self.open));
        self.open = Some(self.nodes.len() - 1);
        self.depth += 1;
        Ok(())
    }

    fn leave(&mut self) {
        let end = self.nodes.len();
        let Some(node) = self.open.map(|index| &mut self.nodes[index]) else { return };
        node.content.end = self.offset.max(node.content.start);
        node.end = end;
        self.open = node.parent;
        self.depth -= 1;
    }
}

fn resolve(reference: &BytesRef<'_>) -> Result<char, ErrorKind> {
    let name = String::from_utf8_lossy(reference);
    let predefined = || resolve_xml_entity(&name)?.chars().next();
    let character = reference.resolve_char_ref().map_err(malformed)?.or_else(predefined);
    character.ok_or_else(|| ErrorKind::Entity(name.into_owned()))
}

#[derive(Clone, Copy)]
pub(crate) struct Element<'d, 'a> {
    document: &'d Document<'a>,
    index: usize,
}

impl<'d, 'a> Element<'d, 'a> {
    fn node(self) -> &'d Node {
        &self.document.nodes[self.index]
    }

    fn source(self, range: &Range<usize>) -> &'d str {
        self.document.source.get(range.clone()).unwrap_or_default()
    }

    /// Its local name.
    pub fn name(self) -> &'d str {
        self.source(&self.node().name)
    }

    /// Its local name, to keep.
    pub fn lent_name(self) -> Cow<'a, str> {
        self.document.lend(self.name())
    }

    pub fn children(self) -> impl Iterator<Item = Self> + Clone {
        let inside = move |index| (index < self.node().end).then_some(Self { index, ..self });
        std::iter::successors(inside(self.index + 1), move |child| inside(child.node().end))
    }

    /// Its place in the document's order.
    pub fn index(self) -> usize {
        self.index
    }

    pub fn parent(self) -> Option<Self> {
        self.node().parent.map(|index| Self { index, ..self })
    }

    /// Every element inside it, in the document's order.
    pub fn descendants(self) -> impl Iterator<Item = Self> {
        (self.index + 1..self.node().end).map(move |index| Self { index, ..self })
    }

    /// The prefix of its name, or else the empty string.
    pub fn prefix(self) -> &'d str {
        let node = self.node();
        self.source(&(node.offset + 1..node.name.start)).trim_end_matches(':')
    }

    /// Its attributes as they are written, namespace declarations among them.
    pub fn raw_attributes(self) -> impl Iterator<Item = Attribute<'d>> {
        let mut attributes = Attributes::new(self.source(&self.node().attributes), 0);
        attributes.with_checks(false);
        attributes.map_while(Result::ok)
    }

    pub fn children_named(self, name: &str) -> impl Iterator<Item = Self> + Clone {
        self.children().filter(move |child| child.name() == name)
    }

    pub fn child(self, name: &str) -> Option<Self> {
        self.children_named(name).next()
    }

    pub fn required(self, name: &'static str) -> Result<Self, Error> {
        self.child(name).ok_or_else(|| self.error(ErrorKind::Missing(name)))
    }

    pub fn child_text(self, name: &str) -> Option<Cow<'a, str>> {
        self.child(name).map(Self::text)
    }

    /// The trimmed value of the attribute with this local name.
    pub fn attribute(self, name: &str) -> Option<Cow<'a, str>> {
        let found = self.raw_attributes().find(|attribute| {
            attribute.key.local_name().as_ref() == name.as_bytes()
                && attribute.key.as_namespace_binding().is_none()
        })?;
        let raw = std::str::from_utf8(&found.value).ok()?.trim_ascii();
        Some(match unescape_with(raw, resolve_xml_entity).ok()? {
            Cow::Borrowed(value) => self.document.lend(value),
            Cow::Owned(value) => Cow::Owned(value.trim_ascii().to_owned()),
        })
    }

    pub fn required_attribute(self, name: &'static str) -> Result<Cow<'a, str>, Error> {
        self.attribute(name).ok_or_else(|| self.error(ErrorKind::Missing(name)))
    }

    /// All the text inside it, trimmed.
    pub fn text(self) -> Cow<'a, str> {
        let content = self.source(&self.node().content).trim_ascii();
        if !content.bytes().any(|byte| byte == b'<' || byte == b'&') {
            return self.document.lend(content);
        }
        // The reader would take U+FEFF at the start for a byte order mark, and drop it.
        let rest = content.trim_start_matches('\u{feff}');
        let mut text = content[..content.len() - rest.len()].to_owned();
        let mut reader = Reader::from_str(rest);
        loop {
            match reader.read_event() {
                Ok(Event::Text(piece)) => text.push_str(&String::from_utf8_lossy(&piece)),
                Ok(Event::CData(piece)) => text.push_str(&String::from_utf8_lossy(&piece)),
                Ok(Event::GeneralRef(reference)) => text.extend(resolve(&reference)),
                Ok(Event::Eof) | Err(_) => return Cow::Owned(text.trim_ascii().to_owned()),
                Ok(_) => {}
            }
        }
    }

    /// Reads `text`, which is this element's or one of its attributes'.
    pub fn read<T: FromStr>(self, text: &str, expected: &'static str) -> Result<T, Error> {
        text.parse().map_err(|_| self.invalid(expected, text))
    }

    pub fn invalid(self, expected: &'static str, found: &str) -> Error {
        self.error(ErrorKind::Invalid { expected, found: found.chars().take(100).collect() })
    }

    pub fn error(self, kind: ErrorKind) -> Error {
        Error { path: self.document.path(Some(self.index)), offset: self.node().offset, kind }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fault(document: &str) -> Error {
        Document::parse(document.as_bytes()).err().unwrap()
    }

    #[test]
    fn text_is_borrowed_unless_it_must_be_joined() {
        let xml = b"\xEF\xBB\xBF<p:a xmlns:k='u' p:k='1&lt;'><b> x </b><e/><c>&#65;&amp;<!-- - --><![CDATA[<]]></c></p:a>";
        let document = Document::parse(xml).unwrap();
        let root = document.root_named("a").unwrap();
        assert_eq!(root.attribute("k").unwrap(), "1<");
        assert!(matches!(root.child_text("b"), Some(Cow::Borrowed("x"))));
        assert_eq!(root.child_text("e").unwrap(), "");
        assert_eq!(root.child_text("c").unwrap(), "A&<");
    }

    #[test]
    fn other_encodings_are_converted() {
        let utf_16: Vec<u8> =
            "\u{FEFF}<a>ö</a>".encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [&utf_16[..], b"<?xml version='1.0' encoding='iso-8859-1'?><a>\xF6</a>"] {
            assert_eq!(Document::parse(bytes).unwrap().root().text(), "ö");
        }
        assert_eq!(Document::parse(b"<a>\xF6</a>").err().unwrap().kind, ErrorKind::Encoding);
    }

    #[test]
    fn declared_entities_are_never_expanded() {
        let error = fault("<!DOCTYPE a [<!ENTITY e 'text'>]><a><b>&e;</b></a>");
        assert_eq!(
            (error.kind, &*error.path, error.offset),
            (ErrorKind::Entity("e".into()), "a/b", 39)
        );
    }

    #[test]
    fn broken_documents_say_how() {
        assert_eq!(fault(&"<a>".repeat(100_000)).kind, ErrorKind::TooDeep);
        for cut in ["", "<a><b>1"] {
            assert_eq!(fault(cut).kind, ErrorKind::CutShort, "{cut}");
        }
        for broken in [
            "<a></b>",
            "<a/><a/>",
            "<a><b c='",
            "<a/>x",
            "<a b=c/>",
            "<a>1 < 2</a>",
            "<a b='&c;'/>",
        ] {
            assert!(matches!(fault(broken).kind, ErrorKind::NotWellFormed(_)), "{broken}");
        }
    }
}
