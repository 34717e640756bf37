//! The `sostrace` command.

fn main() {}
