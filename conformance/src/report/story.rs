//! A call's summary in words, as every report for people shows it.

use std::time::Duration;

use super::{
    CallReport, CallSummary, CallTransfer, GivenLocation, LocationWay, Moment, Outcome, Party,
};
use crate::message::Frame;
use crate::vocabulary::Procedure;

/// A label, and the line after it. The line holds text from the trace as it is.
pub type StoryLine = (&'static str, String);

/// How many of a long call's first locations are told, and how many of its last.
const LOCATIONS_TOLD: (usize, usize) = (3, 2);

pub struct Story<'a> {
    pub call: &'a CallReport,
    pub files: &'a [String],
    pub tells_all: bool,
}

/// Who called: by identities and SIP name, or else by the Call-ID.
pub fn caller(call: &CallReport) -> String {
    let CallSummary { caller, call_id, .. } = &call.summary;
    let identities = Some(&call.identities).filter(|own| **own != Default::default());
    match (caller, identities, call_id) {
        (Some(name), Some(identities), _) => format!("{name}, {identities}"),
        (Some(name), None, _) => name.clone(),
        (None, None, Some(call_id)) => format!("unidentified caller, Call-ID {call_id}"),
        (None, ..) => call.identities.to_string(),
    }
}

pub fn procedures(call: &CallReport) -> String {
    Vec::from_iter(call.procedures.iter().map(|name| title(name))).join(", ")
}

fn title(name: &str) -> &str {
    Procedure::ALL.iter().find(|own| own.name() == name).map_or(name, |own| own.title())
}

/// Names a frame, with its file where there are several.
pub fn place(files: &[String], frame: Frame) -> String {
    match files.get(frame.file as usize).filter(|_| files.len() > 1) {
        Some(file) => format!("{file}:{}", frame.number),
        None => frame.number.to_string(),
    }
}

pub fn tenths(time: Duration) -> String {
    format!("{:.1} s", time.as_secs_f64())
}

impl Story<'_> {
    pub fn lines(&self) -> Vec<StoryLine> {
        let summary = &self.call.summary;
        if let Some(talk) = &summary.push_to_talk {
            return super::talk_story::lines(summary, talk, &|at| self.when(at));
        }
        let mut lines = vec![("outcome", self.outcome())];
        lines.extend(summary.bearer_refusal.iter().map(|own| {
            let causes = if own.causes.is_empty() { "no cause" } else { &own.causes };
            ("no bearer", format!("{} to the emergency {}: {causes}", own.reject, own.request))
        }));
        let test = if summary.test { " (a test call)" } else { "" };
        lines.extend(summary.dialled.iter().map(|uri| ("dialled", format!("{uri}{test}"))));
        if !summary.path.is_empty() {
            let nodes = Vec::from_iter(summary.path.iter().map(|node| self.node(*node)));
            lines.push(("path", nodes.join(" → ")));
        }
        lines.extend(summary.also_tried.iter().map(|branch| {
            let end = match branch.status {
                None => "no final response".into(),
                Some(487) => "cancelled".into(),
                Some(status) => status.to_string(),
            };
            ("also tried", format!("{}: {end}", self.node(branch.node)))
        }));
        self.add_locations(&mut lines);
        lines.extend(summary.transfers.iter().map(|own| ("transfer", self.transfer(own))));
        lines.extend(summary.hang_up.map(|end| {
            let who = match end.by {
                Party::Caller => "the caller".into(),
                Party::Psap => "the PSAP".into(),
                Party::Network => self.node(end.node),
            };
            ("hung up", format!("{who}, {}", self.when(end.at)))
        }));
        lines.extend(summary.callbacks.iter().map(|callback| {
            let end = match callback.status {
                None => "no final response".into(),
                Some(..300) => "answered".into(),
                Some(487) => "cancelled by the PSAP".into(),
                Some(status) => format!("ended with {status}"),
            };
            ("callback", format!("{}: {end}", self.when(callback.at)))
        }));
        lines
    }

    fn node(&self, index: usize) -> String {
        self.call.nodes.get(index).map(ToString::to_string).unwrap_or_default()
    }

    fn when(&self, Moment { frame, after }: Moment) -> String {
        format!("after {} (frame {})", tenths(after), place(self.files, frame))
    }

    fn outcome(&self) -> String {
        let summary = &self.call.summary;
        let when = summary.decided.map(|own| format!(" {}", self.when(own))).unwrap_or_default();
        if let Some(own) =
            summary.bearer_refusal.as_ref().filter(|own| Some(own.at) == summary.decided)
        {
            return format!("refused by {}{when}", self.node(own.node));
        }
        match (summary.outcome, &summary.refusal, summary.psap) {
            (Outcome::Answered, _, Some(psap)) => format!("answered by {}{when}", self.node(psap)),
            (Outcome::Answered, ..) => {
                format!("answered{when}; the PSAP's own hop is not captured")
            }
            (outcome, Some(refusal), _) => {
                let status = format!("{} {}", refusal.status, refusal.reason);
                format!("{outcome} by {} with {}{when}", self.node(refusal.node), status.trim_end())
            }
            (Outcome::Cancelled, ..) => format!("cancelled by the caller{when}"),
            (Outcome::Unanswered, ..) => "unanswered: the caller got no final response".into(),
            _ if summary.path.is_empty() => "unknown".into(),
            _ => "unknown: the capture holds no final response to the caller".into(),
        }
    }

    fn add_locations(&self, lines: &mut Vec<StoryLine>) {
        let CallSummary { locations, last_seen_location, psap, outcome, .. } = &self.call.summary;
        let (first, last) = LOCATIONS_TOLD;
        let left_out =
            if self.tells_all { 0 } else { locations.len().saturating_sub(first + last + 1) };
        let untold = if left_out > 0 { first..locations.len() - last } else { 0..0 };
        for (index, location) in locations.iter().enumerate() {
            if !untold.contains(&index) {
                let label = if index == 0 { "PSAP's location" } else { "" };
                lines.push((label, self.location(location)));
            } else if index == first {
                lines.push(("", format!("and {} more", untold.len())));
            }
        }
        match last_seen_location {
            Some(seen) if locations.is_empty() => {
                lines.push(("location sent", self.location(seen)))
            }
            _ if locations.is_empty() && psap.is_some() && *outcome == Outcome::Answered => {
                lines.push(("PSAP's location", "none in the capture".into()));
            }
            _ => {}
        }
    }

    fn location(&self, location: &GivenLocation) -> String {
        let position = location.position.map(|own| {
            let hemisphere = |degrees: f64, sides: [char; 2]| {
                format!("{:.5} {}", degrees.abs(), sides[usize::from(degrees < 0.0)])
            };
            let sign = if own.uncertainty_exceeded { "± more than " } else { "±" };
            let radius = own.uncertainty_m.map(|metres| format!(" {sign}{metres:.0} m"));
            let (north, east) =
                (hemisphere(own.latitude, ['N', 'S']), hemisphere(own.longitude, ['E', 'W']));
            format!("{north} {east}{}", radius.unwrap_or_default())
        });
        let uri = location.uri.as_ref().map(|uri| format!("a reference to {uri}"));
        let parts = [position, location.civic.clone(), location.area.clone(), uri];
        let way = match location.way {
            LocationWay::Invite => "in the INVITE",
            LocationWay::InDialog => "in the dialog",
            LocationWay::Presence => "by presence NOTIFY",
            LocationWay::Held => "by HELD",
            LocationWay::MlpAnswer => "by MLP answer",
            LocationWay::MlpReport => "by MLP report",
        };
        let place = Vec::from_iter(parts.into_iter().flatten()).join("; ");
        format!("{place}, {way} {}", self.when(location.at))
    }

    fn transfer(&self, transfer: &CallTransfer) -> String {
        let what = match transfer.to {
            Some(node) => format!("by REFER to {}", self.node(node)),
            None => title(transfer.procedure).trim_start_matches("transfer ").into(),
        };
        let end = match transfer.status {
            _ if transfer.completed => String::new(),
            _ if transfer.called_off => "; the handover was called off".into(),
            Some(status) => format!("; failed with {status}"),
            None => "; not seen to complete".into(),
        };
        format!("{what}, {}{end}", self.when(transfer.at))
    }
}
