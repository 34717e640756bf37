//! The procedures, each declared as state machines with its rules beside them.
//!
//! A machine says which message of the call model stands for which step, and what holds for it. It
//! searches no events, does no time arithmetic, and does not ask what another rule found.

mod active;
mod bearer;
mod cell_id;
mod control_plane;
mod conveyance;
mod delivery;
mod five_g;
mod ims;
mod induced;
mod integrity;
mod locating;
mod location;
mod lpp;
mod naming;
mod outcome;
mod polling;
mod release;
mod relocation;
mod remote_update;
mod setup;
mod srvcc;
mod talk;
mod vcc;

use crate::engine::{self, AnyMachine};
use crate::model::CallModel;
use crate::vocabulary::Rule;

/// What every procedure's file uses.
mod prelude {
    pub use crate::engine::{AnyMachine, Breach, Machine, breach, machine};
    pub use crate::event::Method;
    pub use crate::vocabulary::Interface::*;
    pub use crate::vocabulary::Role::*;
    pub(crate) use crate::vocabulary::rule::Excuse::*;
    pub(crate) use crate::vocabulary::rule::{rules, source};
    pub use crate::vocabulary::step::*;
    pub use crate::vocabulary::{Procedure, Rule, Suite, Timer};
}

static RULES: &[&[&Rule]] = &[
    outcome::RULES,
    bearer::RULES,
    conveyance::RULES,
    location::RULES,
    naming::RULES,
    setup::RULES,
    locating::RULES,
    polling::RULES,
    active::RULES,
    delivery::RULES,
    release::RULES,
    lpp::early_fix::RULES,
    lpp::periodic::RULES,
    lpp::transaction::RULES,
    lpp::transport::RULES,
    control_plane::RULES,
    induced::RULES,
    relocation::RULES,
    five_g::session::RULES,
    five_g::induced::RULES,
    five_g::terminated::RULES,
    five_g::positioning::RULES,
    five_g::handover::RULES,
    cell_id::RULES,
    vcc::origination::RULES,
    vcc::access::RULES,
    vcc::handover::RULES,
    vcc::continuity::RULES,
    srvcc::sv::RULES,
    srvcc::session::RULES,
    ims::registration::RULES,
    ims::handset::RULES,
    ims::network::RULES,
    talk::RULES,
    integrity::RULES,
    engine::RULES,
];

pub fn rules() -> impl Iterator<Item = &'static Rule> {
    RULES.iter().flat_map(|rules| rules.iter().copied())
}

/// In the order of the manual. For judging, the order does not matter.
pub fn machines<'a>() -> Vec<AnyMachine<'a>> {
    machines_where(None)
}

/// Building a machine takes time, so the larger groups are left out where a call has nothing of them.
pub fn machines_for<'a>(call: &CallModel<'a>) -> Vec<AnyMachine<'a>> {
    machines_where(Some(call))
}

fn machines_where<'a>(call: Option<&CallModel<'a>>) -> Vec<AnyMachine<'a>> {
    let group = |has_instances: fn(&CallModel<'a>) -> bool, build: fn() -> Vec<AnyMachine<'a>>| {
        if call.is_none_or(has_instances) { build() } else { Vec::new() }
    };
    let procedures = [
        setup::machines(),
        outcome::machines(),
        polling::machines(),
        conveyance::machines(),
        active::machines(),
        group(|call| !call.positioning.is_empty(), lpp::machines),
        bearer::machines(),
        group(|call| !call.control_plane.is_empty(), control_plane::machines),
        group(|call| !call.control_plane.is_empty(), induced::machines),
        group(
            |call| !call.relocations.is_empty() || !call.overtaken.is_empty(),
            relocation::machines,
        ),
        group(|call| !call.five_g.is_empty(), five_g::machines),
        cell_id::machines(),
        group(|call| !call.vcc.is_empty() || !call.continuity.is_empty(), vcc::machines),
        group(|call| !call.srvcc.transfers.is_empty(), srvcc::machines),
        group(|call| call.ims.is_some(), ims::machines),
        group(|call| call.talk.is_some(), talk::machines),
        location::machines(),
        naming::machines(),
        integrity::machines(),
    ];
    procedures.into_iter().flatten().collect()
}
