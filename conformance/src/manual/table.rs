//! One step as the manual and `sostrace rules` describe it.

use super::rows;
use crate::engine::{RowKind, RowOutline};
use crate::settings::Settings;
use crate::vocabulary::{Rule, Seconds, Step, Timer};

pub const MARKDOWN_HEAD: &str = "| Step | On the wire | Due | Faults |\n|---|---|---|---|\n";

pub struct StepEntry {
    step: Step,
    /// Such as `GMLC → HSS on Lh`.
    link: String,
    /// When each of its messages is due, in sentences.
    due: Vec<String>,
    rules: Vec<&'static Rule>,
}

impl StepEntry {
    pub fn of(step: Step) -> Self {
        let all = || rows().filter(move |row| row.steps().contains(&step));
        let (mut due, mut rules) = (Vec::new(), Vec::new());
        // A step that one machine requires may be optional in another, which judges stray messages.
        let is_required = all().any(|row| !row.head.is_aside && row.head.wait.is_some());
        for row in all() {
            due.extend(sentence(row, is_required).filter(|sentence| !due.contains(sentence)));
            for rule in row.rules() {
                rules.extend(Some(rule).filter(|rule| !rules.contains(rule)));
            }
        }
        Self { step, link: link(step).unwrap_or("on the radio only".into()), due, rules }
    }

    fn message(&self) -> String {
        format!("{}, {}. {}", self.step.title(), self.link, self.step.remark())
            .trim_end()
            .to_owned()
    }

    pub fn text(&self) -> String {
        let due: String = self.due.iter().map(|sentence| format!("  {sentence}\n")).collect();
        let rule =
            |rule: &&Rule| format!("  {}[{}]: {}\n", rule.severity(), rule.name(), rule.summary());
        let rules: String = self.rules.iter().map(rule).collect();
        format!("\n{}  {}\n{due}{rules}", self.step.name(), self.message())
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::json!({
            "procedure": self.step.procedure().name(),
            "step": self.step.name(),
            "message": self.message(),
            "due": self.due.join(" "),
            "rules": Vec::from_iter(self.rules.iter().map(|rule| rule.name())),
        })
    }

    pub fn markdown(&self) -> String {
        let rules = Vec::from_iter(
            self.rules.iter().map(|rule| format!("[{0}](rules.md#{0})", rule.name())),
        );
        format!(
            "| {} | {} | {} | {} |\n",
            self.step.name(),
            self.message(),
            self.due.join("<br>"),
            rules.join(", ")
        )
    }
}

fn link(step: Step) -> Option<String> {
    let (mut row, mut is_answer) = (own_row(step)?, false);
    while let RowKind::AnswerTo(request) = row.head.kind {
        (row, is_answer) = (own_row(request)?, !is_answer);
    }
    let wire = row.head.wire?;
    let (from, to) =
        if is_answer { (wire.receiver, wire.sender) } else { (wire.sender, wire.receiver) };
    Some(format!("{from} → {to} on {}", wire.interface))
}

/// The first row for the step's own message.
fn own_row(step: Step) -> Option<&'static RowOutline> {
    rows().find(|row| row.head.step == Some(step) && !row.head.is_aside)
}

pub fn default_time(timer: Timer) -> String {
    match timer {
        Timer::Endless => "no limit".into(),
        _ => Seconds(Settings::default().duration(timer)).to_string(),
    }
}

/// None for a row that only has checks.
fn sentence(row: &RowOutline, is_required: bool) -> Option<String> {
    let mut text = match (row.head.wait, row.head.kind) {
        (Some((timer, _)), _) if row.takes_asked_time => {
            format!("within the time that the request gives, or else {}", default_time(timer))
        }
        (Some((timer, _)), _) => format!("within {}", default_time(timer)),
        (None, RowKind::Radio) => "never captured".into(),
        _ if row.head.is_aside => return None,
        (None, RowKind::Optional) if is_required => return None,
        (None, RowKind::Optional) => "optional".into(),
        (None, _) if row.exceptions.is_empty() => return None,
        (None, _) => "required".into(),
    };
    for (timer, case) in &row.other_timers {
        text += &format!("; {} if {case}", default_time(*timer));
    }
    if !row.outlasts.is_empty() {
        let inner = Vec::from_iter(row.outlasts.iter().map(|step| step.name())).join(", ");
        text += &format!("; and {} beyond the time of {inner}", default_time(Timer::OuterMargin));
    }
    if row.head.accepts_late {
        text += ", or later without fault";
    }
    if let Some(name) =
        row.head.name.filter(|_| row.head.is_aside || row.head.name == Some("its answer"))
    {
        text = format!("{}{name} {text}", if row.head.is_aside { "also " } else { "" });
    }
    if !row.exceptions.is_empty() {
        let is_optional = row.head.kind == RowKind::Optional && row.head.wait.is_none();
        let lead = if is_optional { "not looked for if" } else { "not required if" };
        text += &format!(" ({lead} {})", row.exceptions.join("; or "));
    }
    let (first, rest) = text.split_at(1);
    Some(format!("{}{rest}.", first.to_uppercase()))
}
