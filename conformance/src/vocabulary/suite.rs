//! The sets of rules that run only when asked for.

use std::fmt;
use std::str::FromStr;

use serde::de::IntoDeserializer;
use serde::de::value::Error;
use serde::{Deserialize, Serialize};

/// Rules that are off by default, since not every network claims to follow them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Suite {
    /// What TS 24.229 requires of the UE, the CSCFs and the LRF in an emergency session.
    Ims,
    /// Push-to-talk sessions with TBCP or MCPTT, each as an entry of its own in the report.
    Ptt,
}

/// Its name, as `--suite` and a profile have it.
impl fmt::Display for Suite {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

/// By its name, in either case.
impl FromStr for Suite {
    type Err = UnknownSuite;

    fn from_str(name: &str) -> Result<Self, UnknownSuite> {
        Self::deserialize(name.trim().to_lowercase().into_deserializer())
            .map_err(|cause: Error| UnknownSuite(cause.to_string().replace("variant", "suite")))
    }
}

/// No suite has this name. The message lists those that there are.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct UnknownSuite(String);
