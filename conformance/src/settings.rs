//! What a profile holds: the settings that fit the checker to a network.

mod stated_clock;

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::time::Duration;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer};

pub(crate) use stated_clock::StatedClock;

use crate::message::Endpoint;
use crate::vocabulary::{Interface, Number, Role, Rule, Severity, Suite, Target, Timer};

const FORMAT: u32 = 1;
const LONGEST_TIMER: Duration = Duration::from_secs(24 * 3600);

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Settings {
    #[serde(rename = "format", deserialize_with = "known_format")]
    _format: (),
    pub tapped: Vec<Interface>,
    /// Whether any LPP session counts as a call.
    pub all_lpp: bool,
    pub suites: Vec<Suite>,
    timers: Timers,
    pub location: LocationSettings,
    pub map_extension: MapExtension,
    pub sip: SipSettings,
    pub vcc: VccSettings,
    #[serde(rename = "node")]
    pub nodes: Vec<NamedNode>,
    #[serde(rename = "tap")]
    pub clocks: Vec<StatedClock>,
    rules: BTreeMap<String, Level>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
struct Timers {
    #[serde(deserialize_with = "seconds")]
    location_answer: Duration,
    #[serde(deserialize_with = "seconds")]
    answer: Duration,
    #[serde(deserialize_with = "seconds")]
    lrf_wait: Duration,
    #[serde(deserialize_with = "seconds")]
    ringing: Duration,
    #[serde(deserialize_with = "seconds")]
    pass_on: Duration,
    #[serde(deserialize_with = "seconds")]
    transport_margin: Duration,
    #[serde(deserialize_with = "seconds")]
    outer_step_margin: Duration,
}

impl Default for Timers {
    fn default() -> Self {
        Self {
            location_answer: Duration::from_secs(60),
            answer: Duration::from_secs(32),
            lrf_wait: Duration::from_secs(2),
            ringing: Duration::from_secs(15),
            pass_on: Duration::from_secs(10),
            transport_margin: Duration::from_secs(2),
            outer_step_margin: Duration::from_secs(10),
        }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct LocationSettings {
    #[serde(deserialize_with = "non_negative")]
    pub same_within_metres: f64,
    pub push_first: bool,
}

impl Default for LocationSettings {
    fn default() -> Self {
        Self { same_within_metres: 5.0, push_first: true }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct MapExtension {
    pub initiate_active_report: u16,
    pub terminate_active_report: u16,
    pub active_reporting: u16,
}

impl Default for MapExtension {
    fn default() -> Self {
        Self { initiate_active_report: 6, terminate_active_report: 7, active_reporting: 6 }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct SipSettings {
    pub emergency_numbers: Vec<Number>,
}

impl Default for SipSettings {
    fn default() -> Self {
        let numbers = ["112", "911", "000", "110", "119", "999"];
        Self { emergency_numbers: numbers.into_iter().filter_map(Number::parse).collect() }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct VccSettings {
    pub option_tag: String,
    pub vdn_attribute: String,
    pub vdi_attribute: String,
    pub transfer_user: String,
    pub vdn: Vec<Number>,
    pub vdi: Vec<Target>,
}

impl Default for VccSettings {
    fn default() -> Self {
        Self {
            option_tag: "vcc".into(),
            vdn_attribute: "vdn".into(),
            vdi_attribute: "vdi".into(),
            transfer_user: "vcc-transfer".into(),
            vdn: Vec::new(),
            vdi: Vec::new(),
        }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct NamedNode {
    pub name: String,
    pub role: Option<Role>,
    addresses: Vec<NodeAddress>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
enum NodeAddress {
    Ip(IpAddr),
    PointCode(u32),
    GlobalTitle(Number),
    Host(String),
}

impl TryFrom<String> for NodeAddress {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let text = text.trim().to_ascii_lowercase();
        let is_host = text.contains(|c: char| c.is_ascii_alphabetic())
            && text.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '.' | '-'));
        let address = match text.split_once(':') {
            Some(("pc", code)) => code.trim().parse().ok().map(Self::PointCode),
            Some(("gt", digits)) => Number::parse(digits).map(Self::GlobalTitle),
            _ if is_host => Some(Self::Host(text.clone())),
            _ => text.trim_matches(['[', ']']).parse().ok().map(Self::Ip),
        };
        address.ok_or_else(|| {
            format!("`{text}` is no IP address, host name, `pc:NUMBER` or `gt:DIGITS`")
        })
    }
}

impl NamedNode {
    pub fn has_endpoint(&self, endpoint: &Endpoint) -> bool {
        let title = endpoint.global_title.map(Number::from_global_title);
        title.is_some_and(|title| self.has_number(title))
            || self.addresses.iter().any(|address| match address {
                NodeAddress::Ip(ip) => endpoint.ip == Some(*ip),
                NodeAddress::PointCode(code) => endpoint.point_code == Some(*code),
                _ => false,
            })
    }

    pub fn has_number(&self, number: Number) -> bool {
        let is_it = |own: &_| matches!(own, NodeAddress::GlobalTitle(own) if own.matches(number));
        self.addresses.iter().any(is_it)
    }

    pub fn has_host(&self, host: &str) -> bool {
        self.addresses.iter().any(|address| match address {
            NodeAddress::Host(own) => own == host,
            NodeAddress::Ip(ip) => host.parse() == Ok(*ip),
            _ => false,
        })
    }
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Level {
    Error,
    Warning,
    Note,
    Off,
}

impl Settings {
    pub fn duration(&self, timer: Timer) -> Duration {
        let timers = &self.timers;
        match timer {
            Timer::LocationAnswer => timers.location_answer,
            Timer::Answer => timers.answer,
            Timer::LrfWait => timers.lrf_wait,
            Timer::PassOn => timers.pass_on,
            Timer::Transport => timers.transport_margin,
            Timer::OuterMargin => timers.outer_step_margin,
            Timer::UnseenLocating => timers.location_answer + timers.outer_step_margin,
            Timer::BehindProxy => timers.answer + self.duration(Timer::UnseenLocating),
            Timer::NewLeg => timers.answer + timers.outer_step_margin,
            Timer::LppRetransmission => Duration::from_millis(250),
            Timer::Ringing => timers.ringing,
            Timer::Stored => Duration::from_secs(600),
            Timer::Endless => Duration::MAX,
        }
    }

    pub fn runs(&self, suite: Suite) -> bool {
        self.suites.contains(&suite)
    }

    /// The rules that it gives a level.
    pub fn rule_names(&self) -> impl Iterator<Item = &str> {
        self.rules.keys().map(String::as_str)
    }

    /// None for a rule that is switched off.
    pub fn severity(&self, rule: &Rule) -> Option<Severity> {
        match self.rules.get(rule.name()) {
            None => Some(rule.severity()),
            Some(Level::Error) => Some(Severity::Error),
            Some(Level::Warning) => Some(Severity::Warning),
            Some(Level::Note) => Some(Severity::Note),
            Some(Level::Off) => None,
        }
    }

    pub fn node(&self, endpoint: &Endpoint) -> Option<&NamedNode> {
        self.nodes.iter().find(|node| node.has_endpoint(endpoint))
    }

    pub fn names_as(&self, endpoint: &Endpoint, role: Role) -> bool {
        self.nodes.iter().any(|node| node.role == Some(role) && node.has_endpoint(endpoint))
    }

    /// Whether two endpoints are one node: by address, or because the profile says so.
    pub fn same_node(&self, one: &Endpoint, other: &Endpoint) -> bool {
        one.address() == other.address()
            || self.nodes.iter().any(|node| node.has_endpoint(one) && node.has_endpoint(other))
    }

    pub fn is_emergency_number(&self, number: Number) -> bool {
        self.sip.emergency_numbers.contains(&number)
    }
}

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        Self::parse(&text).ok_or_else(|| D::Error::custom(format!("`{text}` is no phone number")))
    }
}

impl<'de> Deserialize<'de> for Target {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        Self::parse(&text).ok_or_else(|| D::Error::custom(format!("`{text}` is no SIP URI")))
    }
}

fn known_format<'de, D: Deserializer<'de>>(deserializer: D) -> Result<(), D::Error> {
    match u32::deserialize(deserializer)? {
        FORMAT => Ok(()),
        other => Err(D::Error::custom(format!("this release reads format {FORMAT}, not {other}"))),
    }
}

fn non_negative<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
    let value = f64::deserialize(deserializer)?;
    if value.is_finite() && value >= 0.0 {
        Ok(value)
    } else {
        Err(D::Error::custom("expected a number that is not negative"))
    }
}

fn seconds<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Duration, D::Error> {
    Duration::try_from_secs_f64(non_negative(deserializer)?)
        .ok()
        .filter(|timer| *timer <= LONGEST_TIMER)
        .ok_or_else(|| D::Error::custom("a timer is in seconds, and at most a day"))
}
