//! A procedure's machines as one Mermaid state diagram.

use super::MACHINES;
use super::table::default_time;
use crate::engine::{MachineOutline, RowKind, RowOutline};
use crate::vocabulary::{Procedure, Step};

pub fn of(procedure: Procedure) -> String {
    let machines = MACHINES.iter().filter(|machine| machine.procedure == Some(procedure));
    let states: String = machines.zip('a'..).map(|(machine, id)| composite(machine, id)).collect();
    format!("\n```mermaid\nstateDiagram-v2\n{states}```\n")
}

fn composite(machine: &MachineOutline, id: char) -> String {
    // A row that only has checks is no state.
    let awaits =
        |row: &&RowOutline| !matches!(row.head.kind, RowKind::AnyOf(_)) || row.head.wait.is_some();
    let rows: Vec<&RowOutline> = machine.rows.iter().filter(awaits).collect();
    let state =
        |index: usize| if index < rows.len() { format!("{id}{index}") } else { "[*]".into() };
    let mut lines = vec![format!("[*] --> {}", state(0))];
    for (index, row) in rows.iter().enumerate() {
        let (own, next) = (state(index), state(index + 1));
        let title = row.head.step.map_or("the next report", Step::title);
        let steps = Vec::from_iter(row.steps().iter().map(|step| step.name())).join(", ");
        lines.push(format!("{own}: {steps} awaits {}", row.head.name.unwrap_or(title)));
        let way = match row.head.kind {
            RowKind::Radio => "not captured",
            RowKind::Optional => "seen, or left out",
            _ if row.exceptions.is_empty() => "seen",
            _ => "seen, or not required",
        };
        lines.push(format!("{own} --> {next}: {way}"));
        if let Some((timer, rule)) = row.head.wait {
            let time =
                if row.takes_asked_time { "the time is up".into() } else { default_time(timer) };
            lines.push(format!("{own} --> {next}: {time}, {}", rule.name()));
        }
    }
    let body: String = lines.iter().map(|line| format!("        {line}\n")).collect();
    format!("    state \"{}\" as {id} {{\n{body}    }}\n", machine.subject)
}
