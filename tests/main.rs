//! End-to-end tests of the command and the library.

mod bearer;
mod check;
mod decode;
mod flows;
mod generate;
mod hang_up;
mod inputs;
mod invariance;
mod library;
mod limits;
mod location;
mod lpp;
mod messages;
mod model;
mod outcome;
mod partial;
mod pasted;
mod properties;
mod regressions;
mod reports;
mod rules;
mod structure;
mod support;
mod synth;
mod track;
mod variations;
