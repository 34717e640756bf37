//! End-to-end tests of the command and the library.

mod check;
mod decode;
mod flows;
mod model;
mod properties;
mod reports;
mod support;
mod track;
mod variations;
