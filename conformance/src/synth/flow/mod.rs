//! The flows, one file for each procedure.
//!
//! A flow is a script that sends the messages of one call in order. A fault is a row in the file's
//! table, and a `call.breaks(name)` at the place where the script deviates. After it the script
//! goes on as real nodes would.

pub(super) mod access;
pub(super) mod active;
pub(super) mod bearer;
pub(super) mod cell_id;
pub(super) mod control_plane;
pub(super) mod early_fix;
pub(super) mod epc;
pub(super) mod five_g;
pub(super) mod ims;
pub(super) mod locate;
pub(super) mod location;
pub(super) mod ordinary;
pub(super) mod periodic;
pub(super) mod polling;
pub(super) mod routing;
pub(super) mod session;
pub(super) mod setup;
pub(super) mod srvcc;
pub(super) mod talk;
pub(super) mod vcc;

mod subscription;

pub(super) type Script = fn(&mut super::call::Call);

/// Seconds after which a node gives up on an answer: beyond the checker's default timers for an
/// ordinary one and for a location.
const TIMEOUT: f64 = 35.0;
const LOCATION_TIMEOUT: f64 = 65.0;
