//! What a rule is, and how a procedure declares its own.

use std::fmt;

use serde::Serialize;

/// How much a finding weighs. The heavier one is the greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// Legal, and worth knowing.
    Note,
    /// Allowed by some reading, and probably not meant.
    Warning,
    /// It fails the call.
    Error,
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// What a finding rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Basis {
    /// The cited messages alone.
    Cited,
    /// Also that nothing between or before them was lost.
    Context,
}

/// One thing that the checker looks for.
#[derive(Debug, PartialEq, Eq)]
pub struct Rule {
    pub(crate) name: &'static str,
    pub(crate) severity: Severity,
    pub(crate) basis: Basis,
    pub(crate) steps: &'static str,
    pub(crate) summary: &'static str,
    pub(crate) explanation: &'static str,
    pub(crate) source: &'static str,
}

impl Rule {
    /// Every rule, procedure by procedure.
    pub fn all() -> impl Iterator<Item = &'static Self> {
        super::RULES.iter().flat_map(|rules| rules.iter().copied())
    }

    /// The rule of this name.
    pub fn named(name: &str) -> Option<&'static Self> {
        Self::all().find(|rule| rule.name == name)
    }

    /// Its name, which no later release changes.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Its severity unless a profile sets another.
    pub fn severity(&self) -> Severity {
        self.severity
    }

    /// The steps at which it applies, for people to read.
    pub fn steps(&self) -> &'static str {
        self.steps
    }

    /// What it finds, in one line.
    pub fn summary(&self) -> &'static str {
        self.summary
    }

    /// When it applies and when it does not.
    pub fn explanation(&self) -> &'static str {
        self.explanation.trim_start()
    }

    /// The document that it rests on.
    pub fn source(&self) -> &'static str {
        self.source
    }
}

/// Declares a file's rules, and `RULES` to list them. A rule's comment is its explanation.
macro_rules! rules {
    ($($(#[doc = $line:literal])+
       $rule:ident = $name:literal, $severity:ident, $basis:ident, $steps:literal,
       $summary:literal, $source:expr;)+) => {
        $(pub static $rule: $crate::procedure::Rule = $crate::procedure::Rule {
            name: $name,
            severity: $crate::procedure::Severity::$severity,
            basis: $crate::procedure::rule::Basis::$basis,
            steps: $steps,
            summary: $summary,
            explanation: concat!($($line),+),
            source: $source,
        };)+
        pub static RULES: &[&$crate::procedure::Rule] = &[$(&$rule),+];
    };
}
pub(crate) use rules;

/// The documents that define the procedures; `docs/procedures.md` has their full titles.
pub(crate) mod source {
    pub const SETUP: &str = "Tsai, Lin and Wang (2009), emergency call setup";
    pub const POLLING: &str = "Tsai, Lin and Wang (2009), location polling";
    pub const ACTIVE: &str = "Tsai, Lin and Wang (2009), active location reporting";
    pub const EARLY_FIX: &str = "3GPP contribution on the LPP early fix, annex A.2";
    pub const CELL_ID: &str = "3GPP contribution to TR 23.842, section 6.1.2";
    pub const VCC_IMS: &str = "3GPP contribution on VCC for emergency calls, figure 3";
    pub const VCC_CS: &str = "3GPP contribution on VCC for emergency calls, figure 4";
    pub const TRANSFER: &str = "3GPP contribution on VCC for emergency calls, figures 7 to 10";
    pub const OWN: &str = "sostrace's rule for partial captures";
}
