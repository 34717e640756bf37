//! The modules of a protocol, indexed by the names that they assign.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use crate::lexer::{self, Token};
use crate::protocols::{Modules, Protocol};

#[derive(Default)]
pub struct Source {
    tokens: Vec<Token>,
    pub assignments: Vec<Assignment>,
    by_name: BTreeMap<String, Vec<usize>>,
}

#[derive(Clone)]
pub struct Assignment {
    pub name: String,
    pub module: String,
    pub implicit_tags: bool,
    /// The tokens after `::=`.
    pub body: std::ops::Range<usize>,
}

impl Source {
    pub fn load(protocol: &Protocol, root: &Path) -> Result<Self> {
        let mut text = match protocol.modules {
            Modules::Ours(text) => text.to_owned(),
            Modules::Published => read_folder(&root.join(protocol.name))?,
        };
        for (wrong, right) in protocol.repairs {
            text = text.replace(wrong, right);
        }
        Ok(Self::new(&text))
    }

    pub fn new(text: &str) -> Self {
        let mut source = Self { tokens: lexer::tokens(text), ..Self::default() };
        let (mut module, mut implicit_tags, mut module_start) = (String::new(), false, 0);
        for at in 1..source.tokens.len() {
            match source.text(at) {
                "END" => module_start = at + 1,
                "::=" if source.text(at + 1) == "BEGIN" => {
                    module = source.text(module_start).to_owned();
                    implicit_tags = (module_start..at).any(|at| source.text(at) == "IMPLICIT");
                }
                "::=" => source.add_assignment(at, &module, implicit_tags),
                _ => {}
            }
        }
        source
    }

    /// An assignment starts a line in all the published modules, which spares parsing the many that
    /// are never used just to find where they end.
    fn add_assignment(&mut self, sign: usize, module: &str, implicit_tags: bool) {
        let line = self.tokens[sign - 1].line;
        let start = self.tokens[..sign].partition_point(|token| token.line < line);
        if let Some(previous) = self.assignments.last_mut() {
            previous.body.end = start.max(previous.body.start);
        }
        let name = self.text(start).to_owned();
        self.by_name.entry(name.clone()).or_default().push(self.assignments.len());
        let body = sign + 1..self.tokens.len();
        self.assignments.push(Assignment { name, module: module.to_owned(), implicit_tags, body });
    }

    pub fn text(&self, at: usize) -> &str {
        self.tokens.get(at).map_or("", |token| &token.text)
    }

    pub fn words(&self, assignment: &Assignment) -> Vec<&str> {
        assignment.body.clone().map(|at| self.text(at)).collect()
    }

    pub fn has(&self, name: &str) -> bool {
        self.by_name.contains_key(name)
    }

    /// The assignment of `name` in `module` or, failing that, the only one elsewhere.
    pub fn find(&self, name: &str, module: &str) -> Result<&Assignment> {
        let indices = self.by_name.get(name).with_context(|| format!("{name} is not defined"))?;
        let mut candidates = indices.iter().map(|&index| &self.assignments[index]);
        match (candidates.find(|own| own.module == module), &indices[..]) {
            (Some(own), _) => Ok(own),
            (None, &[only]) => Ok(&self.assignments[only]),
            (None, _) => bail!("several modules define {name}"),
        }
    }

    /// A number, or the value of the constant with this name.
    pub fn number(&self, word: &str, module: &str) -> Result<i64> {
        word.parse().or_else(|_| {
            let constant = self.find(word, module)?;
            self.number(self.text(constant.body.start), &constant.module)
        })
    }
}

fn read_folder(folder: &Path) -> Result<String> {
    let entries = fs::read_dir(folder).with_context(|| format!("reading {}", folder.display()))?;
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "asn"));
    paths.sort();
    ensure!(!paths.is_empty(), "{} holds no .asn file", folder.display());
    paths
        .iter()
        .map(|path| Ok(String::from_utf8_lossy(&fs::read(path)?).into_owned() + "\n"))
        .collect()
}
