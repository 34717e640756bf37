//! A profile as users write it.

use std::collections::BTreeMap;
use std::str::FromStr;

use serde::Deserialize;
use serde::de::{Deserializer, Error, IgnoredAny};

use crate::procedure;
use crate::settings::Settings;

/// Timers, code points, node names and rule severities. Parse it from TOML, or take the default.
///
/// ```
/// let profile: sostrace::Profile = "[timers]\nanswer = 16".parse()?;
/// # Ok::<(), sostrace::ProfileError>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Profile(pub(crate) Settings);

/// A profile is not valid. The message gives the line and the cause.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct ProfileError(toml::de::Error);

impl FromStr for Profile {
    type Err = ProfileError;

    fn from_str(text: &str) -> Result<Self, ProfileError> {
        let settings = toml::from_str(text).map_err(ProfileError)?;
        // The settings know no procedure, so a second reading finds a wrong rule name and its line.
        toml::from_str::<RuleNames>(text).map_err(ProfileError)?;
        Ok(Self(settings))
    }
}

/// From any format with the keys of the TOML.
impl<'de> Deserialize<'de> for Profile {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let settings = Settings::deserialize(deserializer)?;
        let unknown =
            settings.rule_names().find_map(|name| RuleName::try_from(name.to_owned()).err());
        unknown.map_or(Ok(Self(settings)), |cause| Err(D::Error::custom(cause)))
    }
}

#[derive(Deserialize)]
struct RuleNames {
    #[serde(default, rename = "rules")]
    _names: BTreeMap<RuleName, IgnoredAny>,
}

#[derive(PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
struct RuleName(String);

impl TryFrom<String> for RuleName {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        match procedure::rules().find(|rule| rule.name() == name) {
            Some(_) => Ok(Self(name)),
            None => Err(format!("there is no rule `{name}`; `sostrace rules` lists them")),
        }
    }
}
