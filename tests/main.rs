//! End-to-end tests of the command and the library.

mod decode;
mod model;
mod track;
