//! What a rule is, and how a procedure declares its own.

use std::fmt;
use std::hash::{Hash, Hasher};

use serde::{Deserialize, Serialize};

use super::Suite;

/// How much a finding weighs. The heavier one is the greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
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
    /// The encoding of one message. Findings with different causes are not folded into one.
    Encoding,
    /// The cited messages alone.
    Cited,
    /// Also that nothing between or before them was lost.
    Context,
}

/// Another fault that a finding only follows from, so that it is not reported.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Excuse {
    /// A finding of this rule anywhere in the call.
    InCall(&'static Rule),
    /// A finding of this rule against one of the cited messages.
    InCited(&'static Rule),
    /// A finding of this rule against the offending message.
    AgainstOffender(&'static Rule),
}

/// One thing that the checker looks for.
#[derive(Debug)]
pub struct Rule {
    pub(crate) name: &'static str,
    pub(crate) severity: Severity,
    pub(crate) basis: Basis,
    pub(crate) summary: &'static str,
    pub(crate) explanation: &'static str,
    pub(crate) source: &'static str,
    pub(crate) excuses: &'static [Excuse],
    /// Whether its findings at different steps are one fault.
    pub(crate) spans_steps: bool,
    pub(crate) suite: Option<Suite>,
}

impl PartialEq for Rule {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Eq for Rule {}

impl Hash for Rule {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

/// Its name.
impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name)
    }
}

impl Rule {
    /// A rule of your own, for [`CallReport::add`](crate::CallReport::add). Rules are equal if their
    /// names are, so begin the name with your own.
    pub const fn custom(
        name: &'static str,
        severity: Severity,
        summary: &'static str,
        source: &'static str,
    ) -> Self {
        let (basis, explanation) = (Basis::Cited, "");
        Self {
            name,
            severity,
            basis,
            summary,
            explanation,
            source,
            excuses: &[],
            spans_steps: false,
            suite: None,
        }
    }

    /// The same with an [`explanation`](Self::explanation).
    #[must_use]
    pub const fn explained(self, explanation: &'static str) -> Self {
        Self { explanation, ..self }
    }

    pub(crate) const fn excused_by(self, excuses: &'static [Excuse]) -> Self {
        Self { excuses, ..self }
    }

    pub(crate) const fn spanning_steps(self) -> Self {
        Self { spans_steps: true, ..self }
    }

    pub(crate) const fn in_suite(self, suite: Suite) -> Self {
        Self { suite: Some(suite), ..self }
    }

    /// The suite that it runs in; none for a rule that always runs.
    pub fn suite(&self) -> Option<Suite> {
        self.suite
    }

    /// Its name, which no later release changes.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Its severity unless a profile sets another.
    pub fn severity(&self) -> Severity {
        self.severity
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

/// Declares a file's rules, and `RULES` to list them. A rule's comment is its explanation. After
/// its source may come `in_suite(..)`, `excused_by(..)` and `spanning_steps()`.
macro_rules! rules {
    ($($(#[doc = $line:literal])+
       $rule:ident = $name:literal, $severity:ident, $basis:ident,
       $summary:literal, $source:expr $(, $option:ident($($argument:expr)?))*;)+) => {
        $(pub static $rule: $crate::vocabulary::Rule = $crate::vocabulary::Rule {
            name: $name,
            severity: $crate::vocabulary::Severity::$severity,
            basis: $crate::vocabulary::rule::Basis::$basis,
            summary: $summary,
            explanation: concat!($($line),+),
            source: $source,
            excuses: &[],
            spans_steps: false,
            suite: None,
        }$(.$option($($argument)?))*;)+
        pub static RULES: &[&$crate::vocabulary::Rule] = &[$(&$rule),+];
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
    pub const EPC_MT_LR: &str = "TS 23.271, clause 9.1.16";
    pub const EPC_NI_LR: &str = "TS 23.271, clause 9.1.17.2";
    pub const LPP_FIELDS: &str = "TS 37.355, clause 6.4.2";
    pub const WAY: &str = "sostrace's rule for the location's way";
    pub const OWN: &str = "sostrace's rule for partial captures";
}
