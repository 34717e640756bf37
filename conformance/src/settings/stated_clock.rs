//! The offsets that a profile states for the clocks of taps.

use serde::Deserialize;

use crate::tap::{Micros, Tap};

/// Enough for a clock that was never set.
const MOST_SECONDS: f64 = 4e9;

#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "Written")]
pub(crate) struct StatedClock {
    file: Option<String>,
    interface: Option<u32>,
    agent: Option<u32>,
    /// What to add to the tap's times.
    pub correction: Micros,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Written {
    file: Option<String>,
    interface: Option<u32>,
    agent: Option<u32>,
    ahead: f64,
}

impl TryFrom<Written> for StatedClock {
    type Error = &'static str;

    fn try_from(Written { file, interface, agent, ahead }: Written) -> Result<Self, Self::Error> {
        if agent.is_some() == (file.is_some() || interface.is_some()) {
            return Err("a tap is named by `file`, `interface` or both, or else by `agent`");
        }
        if !(-MOST_SECONDS..=MOST_SECONDS).contains(&ahead) {
            return Err("`ahead` is in seconds, from -4e9 to 4e9");
        }
        Ok(Self { file, interface, agent, correction: (-ahead * 1e6).round() as Micros })
    }
}

impl StatedClock {
    pub fn is_for(&self, tap: &Tap) -> bool {
        let tails = tap.file.match_indices(['/', '\\']).map(|(at, _)| &tap.file[at + 1..]);
        let mut names = tails.chain([tap.file.as_str()]);
        self.agent == tap.agent
            && self.interface.is_none_or(|own| tap.interface == Some(own))
            && self.file.as_ref().is_none_or(|own| names.any(|name| matches(own, name)))
    }

    /// Whether it is for whole files, which the reader can then merge by their true times.
    pub fn is_for_files(&self) -> bool {
        self.interface.is_none() && self.agent.is_none()
    }

    /// What to add to the times of `tap`, by the first entry that is for it.
    pub fn correction_of(stated: &[Self], tap: &Tap) -> Option<Micros> {
        stated.iter().find(|own| own.is_for(tap)).map(|own| own.correction)
    }
}

/// `*` stands for any text.
fn matches(pattern: &str, name: &str) -> bool {
    let Some((head, rest)) = pattern.split_once('*') else { return pattern == name };
    let (middle, tail) = rest.rsplit_once('*').unwrap_or(("", rest));
    let inner = name.strip_prefix(head).and_then(|name| name.strip_suffix(tail));
    inner.is_some_and(|inner| {
        middle.split('*').try_fold(inner, |left, part| Some(left.split_once(part)?.1)).is_some()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_is_named_by_the_end_of_its_path() {
        let is_for = |file: &str| {
            let stated: StatedClock =
                toml::from_str(&format!("file = '{file}'\nahead = 1")).unwrap();
            stated.is_for(&Tap::new(0, "lab/core-07.pcap"))
        };
        assert!(
            ["core-07.pcap", "lab/core-07.pcap", "core-*", "c*-*.pcap"].into_iter().all(is_for)
        );
        assert!(!["07.pcap", "core", "sip-*", "c*x*.pcap"].into_iter().any(is_for));
    }
}
