//! Times the codecs beside their peers and prints the ratios. Arguments select rows by substring.
//!
//! Both sides of a row get the same input and must give the same result, or the run stops.

mod digest;
mod lpp;
mod map;
mod race;
mod sip;

use std::process::ExitCode;

fn main() -> ExitCode {
    let mut races = race::Races::new(std::env::args().skip(1).collect());
    lpp::run(&mut races);
    map::run(&mut races);
    sip::run(&mut races);
    if races.all_met() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
