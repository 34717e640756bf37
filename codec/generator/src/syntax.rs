//! Parses one type, with its constants looked up.

use anyhow::{Result, bail, ensure};

use crate::model::{Bounds, Names, Tag};
use crate::source::{Assignment, Source};

pub struct Type {
    /// The tag, and whether it is explicit.
    pub tag: Option<(Tag, bool)>,
    pub body: Body,
    pub constraints: Constraints,
}

#[derive(Clone, Default)]
pub struct Constraints {
    pub range: Option<Bounds>,
    pub size: Option<Bounds>,
    pub alphabet: Option<String>,
}

pub enum Body {
    Null,
    Boolean,
    Integer(Names),
    Bits(Names),
    Octets,
    /// With the name of its `Alphabet` in the runtime.
    Text(&'static str),
    ObjectIdentifier,
    Open,
    Enumerated(Extensible<(i64, String)>),
    Sequence(Extensible<Member>),
    Choice(Extensible<Member>),
    List(Box<Type>),
    Reference(String),
}

/// Items, of which the first `root` come before the extension marker, if there is one.
pub struct Extensible<T> {
    pub items: Vec<T>,
    pub root: usize,
    pub extensible: bool,
}

pub struct Member {
    pub name: String,
    pub of: Type,
    pub optional: bool,
    pub default: Option<String>,
    /// Which extension addition it is in, and whether that is a group.
    pub addition: Option<(usize, bool)>,
}

pub fn parse(source: &Source, assignment: &Assignment) -> Result<Type> {
    let mut parser = Parser { source, assignment, at: assignment.body.start };
    let parsed = parser.type_()?;
    let ended = parser.at == assignment.body.end || parser.peek() == "END";
    ensure!(ended, "`{}` follows the type", parser.peek());
    Ok(parsed)
}

struct Parser<'s> {
    source: &'s Source,
    assignment: &'s Assignment,
    at: usize,
}

impl<'s> Parser<'s> {
    fn peek(&self) -> &'s str {
        self.source.text(self.at)
    }

    fn next(&mut self) -> &'s str {
        self.at += 1;
        self.source.text(self.at - 1)
    }

    fn eat(&mut self, word: &str) -> bool {
        let found = self.peek() == word;
        self.at += usize::from(found);
        found
    }

    fn expect(&mut self, word: &str) -> Result<()> {
        ensure!(self.eat(word), "expected `{word}`, found `{}`", self.peek());
        Ok(())
    }

    fn number(&mut self) -> Result<i64> {
        match self.next() {
            "MAX" => Ok(i64::MAX),
            word => self.source.number(word, &self.assignment.module),
        }
    }

    /// Passes over `open ... close`, if that is next.
    fn skip_balanced(&mut self, open: &str, close: &str) {
        let mut depth = usize::from(self.eat(open));
        while depth > 0 && !self.peek().is_empty() {
            let word = self.next();
            depth = depth + usize::from(word == open) - usize::from(word == close);
        }
    }

    fn type_(&mut self) -> Result<Type> {
        let tag = self.tag()?;
        let mut constraints = Constraints::default();
        let body = self.body(&mut constraints)?;
        while self.peek() == "(" {
            self.constraint(&mut constraints)?;
        }
        Ok(Type { tag, body, constraints })
    }

    fn tag(&mut self) -> Result<Option<(Tag, bool)>> {
        if !self.eat("[") {
            return Ok(None);
        }
        let class = match () {
            () if self.eat("APPLICATION") => "application",
            () if self.eat("UNIVERSAL") => "universal",
            () => "context",
        };
        let number = self.number()?;
        ensure!(number < 128, "tag numbers above 127 are not supported");
        self.expect("]")?;
        let explicit =
            self.eat("EXPLICIT") || !(self.eat("IMPLICIT") || self.assignment.implicit_tags);
        Ok(Some((Tag { class, number }, explicit)))
    }

    fn body(&mut self, constraints: &mut Constraints) -> Result<Body> {
        Ok(match self.next() {
            "NULL" => Body::Null,
            "BOOLEAN" => Body::Boolean,
            "INTEGER" => Body::Integer(self.names()?),
            "BIT" if self.eat("STRING") => Body::Bits(self.names()?),
            "OCTET" if self.eat("STRING") => Body::Octets,
            "OBJECT" if self.eat("IDENTIFIER") => Body::ObjectIdentifier,
            "VisibleString" => Body::Text("Visible"),
            "IA5String" => Body::Text("Ia5"),
            "UTCTime" => Body::Text("Time"),
            "ANY" if self.eat("DEFINED") && self.eat("BY") => {
                self.next();
                Body::Open
            }
            "ENUMERATED" => Body::Enumerated(self.braced(Self::item)?),
            "CHOICE" => Body::Choice(self.braced(Self::members)?),
            "SEQUENCE" if self.peek() == "{" => Body::Sequence(self.braced(Self::members)?),
            "SEQUENCE" => self.list(constraints)?,
            _ if self.eat(".") => self.class_field()?,
            name => {
                // Parameters are object sets, which say nothing of the encoding.
                self.skip_balanced("{", "}");
                Body::Reference(name.to_owned())
            }
        })
    }

    fn list(&mut self, constraints: &mut Constraints) -> Result<Body> {
        match self.peek() {
            "(" => self.constraint(constraints)?,
            "SIZE" => self.constraint_body(constraints)?,
            _ => {}
        }
        self.expect("OF")?;
        Ok(Body::List(Box::new(self.type_()?)))
    }

    /// The two fields of `MAP-EXTENSION`, the only class that a reachable type uses.
    fn class_field(&mut self) -> Result<Body> {
        self.expect("&")?;
        let body = match self.next() {
            "extensionId" => Body::ObjectIdentifier,
            "ExtensionType" => Body::Open,
            other => bail!("the class field &{other} is not supported"),
        };
        self.skip_balanced("(", ")");
        Ok(body)
    }

    /// A list in braces, of which `entry` parses each entry; it is told the addition's index.
    fn braced<T>(
        &mut self,
        entry: fn(&mut Self, &mut Vec<T>, Option<usize>) -> Result<()>,
    ) -> Result<Extensible<T>> {
        self.expect("{")?;
        let (mut items, mut root, mut additions) = (Vec::new(), None, 0..);
        while !self.eat("}") {
            if self.eat("...") {
                ensure!(root.replace(items.len()).is_none(), "two extension markers");
            } else {
                entry(self, &mut items, root.and_then(|_| additions.next()))?;
            }
            if self.peek() != "}" {
                self.expect(",")?;
            }
        }
        Ok(Extensible { root: root.unwrap_or(items.len()), extensible: root.is_some(), items })
    }

    fn names(&mut self) -> Result<Names> {
        Ok(if self.peek() == "{" { self.braced(Self::item)?.items } else { Vec::new() })
    }

    fn item(&mut self, items: &mut Names, _: Option<usize>) -> Result<()> {
        let name = self.next().to_owned();
        let mut number = items.iter().map(|item| item.0 + 1).max().unwrap_or(0);
        if self.eat("(") {
            number = self.number()?;
            self.expect(")")?;
        }
        items.push((number, name));
        Ok(())
    }

    fn members(&mut self, members: &mut Vec<Member>, addition: Option<usize>) -> Result<()> {
        let grouped = self.eat("[[");
        loop {
            let (name, of) = (self.next().to_owned(), self.type_()?);
            let optional = self.eat("OPTIONAL");
            let default = self.eat("DEFAULT").then(|| self.next().to_owned());
            let addition = addition.map(|index| (index, grouped));
            members.push(Member { name, of, optional, default, addition });
            if !grouped || self.eat("]]") {
                return Ok(());
            }
            self.expect(",")?;
        }
    }

    fn constraint(&mut self, constraints: &mut Constraints) -> Result<()> {
        self.expect("(")?;
        self.constraint_body(constraints)?;
        self.expect(")")
    }

    fn constraint_body(&mut self, constraints: &mut Constraints) -> Result<()> {
        if self.eat("SIZE") {
            self.expect("(")?;
            constraints.size = Some(self.bounds()?);
            self.expect(")")
        } else if self.eat("FROM") {
            self.expect("(")?;
            constraints.alphabet = Some(self.alphabet());
            self.expect(")")
        } else {
            constraints.range = Some(self.bounds()?);
            Ok(())
        }
    }

    fn bounds(&mut self) -> Result<Bounds> {
        let min = self.number()?;
        let max = if self.eat("..") { self.number()? } else { min };
        let extensible = self.eat(",") && self.eat("...");
        // PER encodes any value outside the root alike, whether or not an addition lists it.
        if extensible && self.eat(",") {
            self.bounds()?;
        }
        Ok(Bounds { min, max, extensible })
    }

    fn alphabet(&mut self) -> String {
        let mut characters = std::collections::BTreeSet::new();
        loop {
            let first = self.next().trim_matches('"');
            let last = if self.eat("..") { self.next().trim_matches('"') } else { first };
            match (first.as_bytes(), last.as_bytes()) {
                (&[first], &[last]) => characters.extend(first..=last),
                _ => characters.extend(first.bytes()),
            }
            if !self.eat("|") {
                return characters.into_iter().map(char::from).collect();
            }
        }
    }
}
